"""The check of derivatives against finite differences."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _arrays, _core, _sets
from ._arrays import NOTHING, Reals
from ._derivatives import flat_function, untraced
from ._errors import Translated
from ._function import Call, Function, nearby
from ._statement import Costs, Kind, of_kind
from ._trace import Obstacle


@dataclass(frozen=True)
class Comparison:
    """One derivative beside its finite difference. Indices count the entries of flat arrays."""

    order: int
    component: int
    index: list[int]
    """The variables, or none for a random direction."""
    derivative: float
    difference: float
    error: float
    """The estimated error of the difference."""
    agrees: bool
    subject: str = "operator"
    """Or "cost", "payoff", "player" or "constraint". The component then says which."""


@dataclass(frozen=True, repr=False)
class DerivativeCheck:
    """The result of `check_derivatives`. It is true if the check has passed."""

    passed: bool
    worst: list[Comparison]
    unchecked: int
    """How many derivatives no difference could resolve."""
    _report: str

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return self._report


def check_derivatives(
    F: Costs,
    x: Any,
    order: int = 1,
    *,
    args: Any = (),
    jac: Callable[..., Any] | None = None,
    lower: Any = None,
    upper: Any = None,
    over: Any = None,
    constraints: _sets.Constraints = None,
    of: Kind = "operator",
) -> DerivativeCheck:
    """Compares the derivatives of orders 1 to `order` with extrapolated finite differences.

    The check fails at a kink, at a jump, and where a derivative is not finite. With `jac` it is
    that Jacobian which is checked. F is evaluated only inside the set, if one is given, and the
    `constraints` are checked too.

    `of` says that F is the "cost" of `minimize`, the "payoff" of `minimax` with x as (u, v), or the
    costs of a "game" with x as the strategies of `nash`. Its derivatives are then checked to
    one order more. The report names what is at fault.
    """
    order = _arrays.whole("order", order, 1, 5 if jac is None else 1)
    statement = of_kind(of, F, x, args).under(constraints)
    layout = statement.layout
    function = flat_function(F, layout, args) if of == "operator" else statement.function
    if jac is not None and of in ("payoff", "game"):
        raise ValueError("only an operator or a cost has a jac")
    domain = layout.domain(lower, upper, over)
    inside = domain.project(layout.first)
    near = domain.project(nearby(inside))
    jacobian = None if jac is None else flat_function(jac, layout, args)._call
    constraining = statement.smooth()
    with Translated(layout), np.errstate(all="ignore"):
        try:
            core = _started(function, inside, near, jacobian)
            smooth = [_started(g, inside, near) for g in constraining]
            kind = of if jac is None else "operator"
            passed, report, rows, unchecked = _core.check_derivatives(
                core, statement.restricted(domain, smooth), inside, order, kind, statement.parts
            )
        except Obstacle as obstacle:
            consequence = "So only a Jacobian from jac= can be checked."
            raise untraced(obstacle.owner, obstacle, consequence) from None
    worst = [Comparison(*row) for row in rows]
    if layout.has_names and not passed:
        own = [
            c.component for c in worst if c.subject == "operator" and function.size == layout.size
        ]
        places = sorted({*own, *(j for c in worst for j in c.index)})
        report += "\nwhere " + ", ".join(f"{j} is {layout.name(j)}" for j in places)
    return DerivativeCheck(passed, worst, unchecked, report)


def _started(function: Function, x: Reals, near: Reals, jac: Call | None = None) -> _core.Function:
    """Raises an `Obstacle` unless the function has a faithful trace, or a Jacobian."""
    # The check needs a trace of scalars.
    function.owners = ()
    core = function.start(x, NOTHING, True, jac)
    if function.obstacle is not None:
        function.obstacle.owner = function
        raise function.obstacle
    if function.is_traced:
        function.verify(core, near, NOTHING, strict=False, slopes=False)
    return core
