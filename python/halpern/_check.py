"""The check of derivatives against finite differences."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from . import _arrays, _core, _sets
from ._arrays import NOTHING, Reals
from ._derivatives import flat_function, untraced
from ._errors import Translated
from ._function import Call, Function, nearby, positional
from ._parts import ONE_NUMBER, Costs, Parts
from ._session import constraint_function, restricted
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
    of: Literal["operator", "cost", "payoff", "game"] = "operator",
) -> DerivativeCheck:
    """Compares the derivatives of orders 1 to `order` with extrapolated finite differences.

    The check fails at a kink, at a jump, and where a derivative is not finite. With `jac` it is
    that Jacobian which is checked. F is evaluated only inside the set, if one is given, and the
    `constraints` are checked too.

    `of` says that F is the "cost" of `minimize`, the "payoff" of `minimax` with x as (u, v), or the
    costs of a "game" with x as the strategies of `nash`. The operator that is derived from it is
    then checked, and compared with differences of F. The report names what is at fault.
    """
    order = _arrays.whole("order", order, 1, 5 if jac is None else 1)
    more = positional(args)
    if of in ("payoff", "game"):
        parts = Parts({f"x[{k}]": own for k, own in enumerate(x)})
        if jac is not None or (of == "payoff" and len(parts.sizes) != 2):
            raise ValueError("a payoff is checked at x = (u, v), and only F or a cost has a jac")
        point, sizes, domain = parts.start, parts.sizes, parts.domain(lower, upper, over)
        function = parts.costs(F, more) if of == "game" else parts.payoff(_callable(F), more)
    elif of in ("operator", "cost"):
        point = _arrays.point("x", x)
        sizes, domain = [point.size], _sets.domain(point.shape, lower, upper, over, "x")
        function = flat_function(_callable(F), point.shape, args)
        if of == "cost":
            function.output.shape, function.output.reason = (), ONE_NUMBER
    else:
        raise ValueError(f'of is {of!r}, but must be "operator", "cost", "payoff" or "game"')

    inside, listed = domain.project(point.ravel()), _sets.listed(constraints)
    near = domain.project(nearby(inside))
    jacobian = None if jac is None else lambda x, _: jac(x.reshape(point.shape), *more)
    smooth = [
        constraint_function(c, point.shape) for c in listed if not isinstance(c, _sets.Linear)
    ]
    with Translated(), np.errstate(all="ignore"):
        try:
            core = _started(function, inside, near, jacobian)
            domain = restricted(domain, listed, [_started(g, inside, near) for g in smooth])
            kind = of if jac is None else "operator"
            found = _core.check_derivatives(core, domain, inside, order, kind, sizes)
        except Obstacle as obstacle:
            consequence = "So only a Jacobian from jac= can be checked."
            raise untraced(obstacle.owner, obstacle, consequence) from None
    passed, report, worst, unchecked = found
    return DerivativeCheck(passed, [Comparison(*row) for row in worst], unchecked, report)


def _callable(F: Costs) -> Callable[..., Any]:
    if not callable(F):
        raise TypeError(f"F must be callable, but is {F!r}")
    return F


def _started(function: Function, x: Reals, near: Reals, jac: Call | None = None) -> _core.Function:
    """Raises an `Obstacle` unless the function has a faithful trace, or a Jacobian."""
    # The check needs a trace of scalars.
    function.owners = ()
    core = function.start(x, NOTHING, True, jac)
    if function.obstacle is not None:
        function.obstacle.owner = function
        raise function.obstacle
    if function.is_traced:
        function.verify(core, near, NOTHING, strict=False)
    return core
