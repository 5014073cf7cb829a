"""Why a function cannot be traced, and the user's line at which that showed."""

from __future__ import annotations

import linecache
import sys
import traceback
from collections.abc import Iterable
from types import FrameType
from typing import Any

from .._arrays import Reals
from .advice import on_pandas, on_scipy

_LIBRARIES = {"halpern", "numpy", "scipy", "pandas"}

NUMPY_ONLY = "Use NumPy's functions in place of `math`, `float()` and compiled code"
ZEROS_LIKE = "Make the array by `np.zeros_like(x)`, or by `np.zeros(n, like=x)`"


def _is_users(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).partition(".")[0] not in _LIBRARIES


def depth_of_user() -> int:
    """The `stacklevel` at which the caller's warning points at the user's call."""
    frames = enumerate(traceback.walk_stack(sys._getframe(1)), 1)
    return next((depth for depth, (frame, _) in frames if _is_users(frame)), 1)


class TooLarge(Exception):
    """The trace would pass its budget of scalar operations."""


class OutOfTime(Exception):
    """The trace has passed its deadline."""


class Obstacle(Exception):
    owner: Any = None
    """The function whose trace has failed."""
    where: tuple[Reals, Reals] | None = None
    """The x and θ at which a trace differs from its function, if that is the cause."""

    def __init__(
        self, cause: str, remedy: str, frames: Iterable[tuple[FrameType, int]] = ()
    ) -> None:
        """`frames` begins with the innermost."""
        below: list[FrameType] = []
        self._place = None
        for frame, line in frames:
            if _is_users(frame):
                self._place = frame.f_code.co_filename, line
                break
            below.append(frame)
        self.cause, self.remedy = on_scipy(below[::-1]) or on_pandas(below) or (cause, remedy)
        super().__init__(self.cause)

    @classmethod
    def here(cls, cause: str, remedy: str) -> Obstacle:
        return cls(cause, remedy, traceback.walk_stack(sys._getframe(1)))

    @classmethod
    def of(cls, error: Exception) -> Obstacle:
        frames = reversed(list(traceback.walk_tb(error.__traceback__)))
        remedy = "Keep to NumPy's functions, and to arrays made from x, as by `np.zeros_like(x)`"
        return cls(
            f"it raises {type(error).__name__} ({error}) on a stand-in for x", remedy, frames
        )

    def describe(self, function: object) -> str:
        """The cause, the line or else that on which the function begins, and the remedy."""
        code = getattr(function, "__code__", None)
        place = self._place or (code and (code.co_filename, code.co_firstlineno))
        if not place:
            return f"{self.cause}. {self.remedy}."
        text = linecache.getline(*place).strip()
        quoted = f"\n    {text}" if text else ""
        return f'{self.cause}, at "{place[0]}", line {place[1]}:{quoted}\n{self.remedy}.'
