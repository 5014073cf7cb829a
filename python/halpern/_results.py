"""What a solve returns and reports."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from . import _core, _display
from ._arrays import Reals

Row = tuple[str, float, float, tuple[int, int, int]]


@dataclass(frozen=True)
class Counts:
    """The work done by a solve."""

    oracle_calls: int
    """Uses of F and its derivatives at one point: one for each step."""
    evaluations: int
    """Other calls of F, by the method and its stopping test, but not by finite differences."""
    factorizations: int

    def __str__(self) -> str:
        return (
            f"{self.oracle_calls} oracle calls, {self.evaluations} evaluations, "
            f"{self.factorizations} factorisations"
        )


@dataclass(frozen=True)
class Iteration:
    """One row of the history."""

    event: str
    """What the iteration did, such as "start", "step" or "rejected"."""
    residual: float
    step_length: float
    counts: Counts


@dataclass(frozen=True, eq=False)
class Progress(Iteration):
    """What a callback sees after each iteration."""

    x: Any
    elapsed: float
    __eq__ = object.__eq__
    __hash__ = object.__hash__


@dataclass(frozen=True)
class Schedule:
    """The parameters that a method's theorem derives from `lipschitz` and `distance`."""

    iterations: int
    step: float | None
    regularization: float
    lipschitz: float
    distance: float
    bound: float


class Record(NamedTuple):
    """The parts of a result that are unpacked only when they are asked for."""

    work: tuple[int, int, int]
    rows: list[Row]
    plan: tuple[int, float | None, float, float, float, float] | None
    is_certified: bool
    accuracy: str | None = None
    """The estimate of the error in words. A pickle may lack it."""


class Origin(NamedTuple):
    """What a result was solved from, for later work on it."""

    token: object
    outcome: _core.Outcome
    domain: _core.Set
    x: Reals
    theta: Reals


@dataclass(eq=False, repr=False)
class Solution:
    """A point with its certificate. As the `best` of an error, it is no solution."""

    x: Any
    """The point, in the shape of the start. Each block of a dict comes back as it was given."""
    f: Any
    """F(x)."""
    multipliers: Reals
    """One for each row of the constraints, in their order."""
    residual: float
    """A bound on the distance of −F(x) from the normal cone at x, constraints included."""
    elapsed: float
    """Seconds, without tracing."""
    _record: Record
    # A pickle that lacks a field gets the default of the class.
    error_estimate: float | None = field(default=None, kw_only=True)
    """An estimate of max |x − x*|, the distance from an exact solution.

    It is infinite if the solution is not isolated, or F does not determine x in double precision.
    It is None if the stopping test took no Jacobian, as under `residual_only`.
    """
    _origin: Origin | None = field(default=None, kw_only=True)

    @property
    def success(self) -> bool:
        """Whether the point is certified. Only the `best` of an error is not."""
        return self._record.is_certified

    @cached_property
    def counts(self) -> Counts:
        return Counts(*self._record.work)

    @cached_property
    def history(self) -> list[Iteration]:
        """The start and every iteration after it."""
        return [Iteration(*row[:3], Counts(*row[3])) for row in self._record.rows]

    @property
    def schedule(self) -> Schedule | None:
        """The theorem's schedule, if the method followed one."""
        return self._record.plan and Schedule(*self._record.plan)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draws the residual against the oracle calls, and gives matplotlib's axes."""
        rows = [row for row in self.history if row.event != "rejected"]
        calls = [row.counts.oracle_calls for row in rows]
        return _display.convergence(calls, [row.residual for row in rows], ax, style)

    def _own_lines(self) -> list[tuple[str, object]]:
        return [("x", self.x)]

    def _lines(self) -> list[tuple[str, object]]:
        return [
            *_display.unpacked(self._own_lines()),
            *([("multipliers", self.multipliers)] if self.multipliers.size else []),
            ("residual", f"{self.residual:.2e}"),
            *([("error", self._record.accuracy)] if self._record.accuracy else []),
            ("work", f"{self.counts} in {_display.duration(self.elapsed)}"),
        ]

    def _title(self) -> str:
        return f"{type(self).__name__} (certified)" if self.success else "Best point (no solution)"

    def __repr__(self) -> str:
        return _display.text(self._title(), self._lines())

    def _repr_html_(self) -> str:
        return _display.html(self._title(), self._lines())

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_origin": None}


@dataclass(eq=False, repr=False)
class Minimum(Solution):
    """The result of `minimize`, in which `f` is the gradient."""

    value: float

    @property
    def fun(self) -> float:
        """SciPy's name for `value`."""
        return self.value

    def _own_lines(self) -> list[tuple[str, object]]:
        return [("value", f"{self.value:.10g}"), ("x", self.x)]


@dataclass(eq=False, repr=False)
class SaddlePoint(Solution):
    """The result of `minimax`, in which `x` is u and then v."""

    u: Any
    v: Any
    value: float

    def _own_lines(self) -> list[tuple[str, object]]:
        return [("value", f"{self.value:.10g}"), ("u", self.u), ("v", self.v)]


@dataclass(eq=False, repr=False)
class Equilibrium(Solution):
    """The result of `nash`, in which `x` is the strategies in turn."""

    strategies: list[Any]
    costs: Reals

    def _own_lines(self) -> list[tuple[str, object]]:
        shown = self.strategies[: _display.FEW]
        lines: list[tuple[str, object]] = [(f"player {k}", own) for k, own in enumerate(shown)]
        if len(shown) < len(self.strategies):
            lines.append(("...", f"{len(self.strategies) - len(shown)} more"))
        return [*lines, ("costs", self.costs)]
