"""The search for mistakes in a model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from typing import Any

from . import _core, _sets
from ._arrays import NOTHING, Reals
from ._errors import snake_case
from ._layout import Array
from ._results import Equilibrium, SaddlePoint, Solution
from ._session import Session
from ._statement import Costs, Kind, flat_call, of_kind


@dataclass(frozen=True)
class Finding:
    """One suspect part of a model. Rows and variables are flat indices, or with blocks names."""

    symptom: str
    """One of "never_finite", "not_finite", "infinite_slope", "empty_row", "empty_column",
    "dependent", "free_scale", "free_level", "undetermined", "row_scale", "column_scale", "residual"
    and "fixed_row"."""
    rows: list[Any]
    """Of n variables, constraint i counts as row n + i."""
    variables: list[Any]
    values: list[float]
    """For each of those, its residual, or its slopes as a multiple of the usual ones."""
    remedy: str


@dataclass(frozen=True, repr=False)
class Diagnosis:
    """The result of `diagnose`. It prints as a report."""

    findings: list[Finding]
    """Causes come before their effects. A correct model has none at its solution."""
    dependent: list[Any]
    """The rows that are empty or depend on others."""
    undetermined: list[Any]
    """The variables that F leaves free."""
    _report: str

    def __repr__(self) -> str:
        return self._report

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{escape(self._report)}</pre>'


def diagnose(
    F: Costs,
    x: Any,
    args: Any = (),
    *,
    lower: Any = None,
    upper: Any = None,
    over: Any = None,
    constraints: _sets.Constraints = None,
    jac: Callable[..., Any] | None = None,
    sparsity: Any = None,
    trace: bool = True,
    of: Kind = "operator",
) -> Diagnosis:
    """Looks for mistakes in a model at any point: a start, a result, or the `best` of an error.

    It finds rows that are not finite, empty rows and columns, rows that depend on each other,
    variables that F leaves free, badly scaled rows and columns, the largest residuals, and rows of
    fixed variables that do not hold (Walras's law). A missing numeraire shows only at a solution.

    The arguments are those of `solve`, and `of` is that of `check_derivatives`.
    """
    session, domain = opened(
        F, x, args, (lower, upper, over), constraints, of, trace, jac, sparsity
    )
    return diagnosis(session, domain, session.statement.layout.first, NOTHING)


def opened(
    F: Costs,
    x: Any,
    args: Any,
    limits: tuple[Any, Any, Any],
    constraints: _sets.Constraints,
    of: Kind,
    trace: bool = True,
    jac: Callable[..., Any] | None = None,
    sparsity: Any = None,
) -> tuple[Session, _core.Set]:
    """A session whose start is the point x, which may be a result."""
    if isinstance(x, SaddlePoint | Equilibrium) and of != "operator":
        x = (x.u, x.v) if isinstance(x, SaddlePoint) else x.strategies
    statement = of_kind(of, F, x.x if isinstance(x, Solution) else x, args).under(constraints)
    if of != "operator" and not (jac is None and sparsity is None):
        raise ValueError("jac and sparsity are those of an operator; pass the gradient as F")
    domain = statement.layout.domain(*limits)
    jacobian = None if jac is None else flat_call("jac", jac, statement.layout, args)
    return Session(statement, domain, {}, trace=trace, jac=jacobian, sparsity=sparsity), domain


def diagnosis(session: Session, domain: _core.Set, x: Reals, theta: Reals) -> Diagnosis:
    layout, x = session.statement.layout, domain.project(x)
    found = session.examine(lambda engine: engine.diagnose(x, theta), domain, x, theta)

    def name(letter: str) -> Callable[[int], str]:
        def of(i: int) -> str:
            if i >= layout.size:
                return f"constraint {i - layout.size}"
            own = layout.name(i)
            return letter + own.removeprefix(layout.title) if isinstance(layout, Array) else own

        return of

    def listed(places: list[int]) -> list[Any]:
        return list(map(name(""), places)) if layout.has_names else places

    findings = [
        Finding(
            snake_case(kind),
            listed(rows),
            listed(variables),
            values,
            remedy,
        )
        for kind, rows, variables, values, remedy in found.findings()
    ]
    report = found.report(name("F"), name("x"))
    return Diagnosis(findings, listed(found.dependent()), listed(found.undetermined()), report)
