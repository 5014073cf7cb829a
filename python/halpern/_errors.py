"""One exception for each way in which a solve can fail."""

from __future__ import annotations

import re
from types import TracebackType
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _core

if TYPE_CHECKING:
    from ._layout import Layout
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
    point: Any


class NotMonotone(SolveError):
    """Every strategy has failed, and ⟨F(x) − F(y), x − y⟩ = `product` is negative."""

    x: Any
    y: Any
    product: float


class NoSolution(SolveError):
    """The iterates run away along `direction`, or the constraints are `infeasible`."""

    direction: Any
    distance: float
    infeasible: bool


class Unfinished(SolveError):
    """The solve stopped before it could certify a point."""

    reason: str
    """One of "oracle_calls", "iterations", "time", "callback", "stalled" and "rounding"."""


class NotDifferentiable(SolveError):
    """A solution has no derivative in its parameters, or none that can be trusted."""


class NotProved(SolveError):
    """`prove` has found no proof. That does not mean that there is no solution."""

    cause: str
    """One of "black_box", "no_enclosure", "branch", "undefined", "singular" and "too_large"."""


def not_proved(cause: str, message: str) -> NotProved:
    error = NotProved(f"not proved: {message}")
    error.cause = cause
    return error


def snake_case(name: str, joint: str = "_") -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", joint, name).lower()


_SHOWN = 6
_KINDS = {kind.__name__: kind for kind in SolveError.__subclasses__()}


def _keyword(match: re.Match[str]) -> str:
    value = snake_case(match[2], "-")
    return f'{match[1].lower()}="{value}"'


def translate(
    failure: _core.Failure, layout: Layout | None = None, best: Solution | None = None
) -> SolveError:
    """The exception for an error of the library, with its message in Python's terms."""
    kind, message, fields = failure.args
    message = re.sub(r"`(Method|Storage)::(\w+)`", _keyword, message)
    if layout is not None and layout.has_names:
        message, fields = _named(message, dict(fields), layout)
    error = _KINDS.get(kind, SolveError)(message)
    vars(error).update(fields, best=best)
    if isinstance(error, NotProved):
        error.cause = snake_case(error.cause)
    return error


def _named(message: str, fields: dict[str, Any], layout: Layout) -> tuple[str, dict[str, Any]]:
    """Puts names in the place of indices, and blocks in that of vectors."""

    def entry(match: re.Match[str]) -> str:
        name = layout.name(int(match[2])) if int(match[2]) < layout.size else match[0]
        return {"F": f"the row of {name}", "x": name, "y": f"{name}′"}[match[1]]

    message = re.sub(r"\b([Fxy])\[(\d+)\]", entry, message)
    vectors = [key for key in ("point", "x", "y", "direction") if key in fields]
    for key in () if fields.get("infeasible") else vectors:
        vector = fields[key]
        order = (
            np.argsort(-abs(vector), kind="stable") if key == "direction" else range(len(vector))
        )
        shown = [f"{layout.name(j)}: {vector[j]:.6g}" for j in order[:_SHOWN]]
        listed = ", ".join(shown + ["…"] * (len(vector) > _SHOWN))
        message = re.sub(
            r"(?<= )\[[^]]*\]", f"{{{listed}}}".replace("\\", "\\\\"), message, count=1
        )
        fields[key] = layout.show(vector)
    return message, fields


class Translated:
    """A block from which the library's errors leave as the exceptions above."""

    def __init__(self, layout: Layout | None = None) -> None:
        self._layout = layout

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        if isinstance(error, _core.Failure):
            raise translate(error, self._layout) from None
