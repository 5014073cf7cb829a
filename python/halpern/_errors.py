"""One exception for each way in which a solve can fail."""

from __future__ import annotations

import re
from types import TracebackType
from typing import TYPE_CHECKING

from . import _core

if TYPE_CHECKING:
    from ._arrays import Reals
    from ._results import Solution


class UntracedWarning(UserWarning):
    """A function cannot be traced, and is solved more slowly as a black box."""


class SolveError(Exception):
    """There is no certified solution. The message names the cause and what to try."""

    best: Solution | None = None
    """The point of least residual, if the solve got that far. It is not a solution."""


class InvalidInput(SolveError, ValueError):
    """An argument breaks a rule."""

    name: str


class NotFinite(SolveError):
    """F is NaN or infinite at `point`, and no way around that was found."""

    component: int
    point: Reals


class NotMonotone(SolveError):
    """Every strategy has failed, and ⟨F(x) − F(y), x − y⟩ = `product` is negative."""

    x: Reals
    y: Reals
    product: float


class NoSolution(SolveError):
    """The iterates run away along `direction`, or the constraints are `infeasible`."""

    direction: Reals
    distance: float
    infeasible: bool


class Unfinished(SolveError):
    """The solve stopped before it could certify a point."""

    reason: str
    """One of "oracle_calls", "iterations", "time", "callback", "stalled" and "rounding"."""


class NotDifferentiable(SolveError):
    """A solution has no derivative in its parameters, or none that can be trusted."""


_KINDS = {kind.__name__: kind for kind in SolveError.__subclasses__()}


def _keyword(match: re.Match[str]) -> str:
    value = re.sub(r"(?<!^)(?=[A-Z])", "-", match[2]).lower()
    return f'{match[1].lower()}="{value}"'


def translate(failure: _core.Failure, best: Solution | None = None) -> SolveError:
    """The exception for an error of the library, with its message in Python's terms."""
    kind, message, fields = failure.args
    error = _KINDS.get(kind, SolveError)(re.sub(r"`(Method|Storage)::(\w+)`", _keyword, message))
    vars(error).update(fields, best=best)
    return error


class Translated:
    """A block from which the library's errors leave as the exceptions above."""

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        if isinstance(error, _core.Failure):
            raise translate(error) from None
