"""Problems that are stated by costs: minima, saddle points and Nash equilibria."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from . import _sets
from ._arrays import NOTHING, Reals
from ._errors import SolveError
from ._layout import of_start
from ._parts import Parts
from ._results import Equilibrium, Minimum, SaddlePoint, Solution
from ._session import Session
from ._statement import Costs, Statement, field_of, flat_call, of_cost, of_game, of_payoff

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._options import Options

Result = TypeVar("Result", bound=Solution)
Over = _sets.Over | Sequence[_sets.Over]


def minimize(
    phi: Callable[..., Any],
    x0: Any,
    args: Any = (),
    *,
    lower: Any = None,
    upper: Any = None,
    over: _sets.Over = None,
    constraints: _sets.Constraints = None,
    jac: Callable[..., Any] | None = None,
    hess: Callable[..., Any] | None = None,
    trace: bool = True,
    **options: Unpack[Options],
) -> Minimum:
    """Minimises `phi(x, *args)` on a set. If it is not convex, the minimum is a local one.

    `jac` may give the gradient, and `hess` then the Hessian; phi is not traced in that case.
    The other arguments are those of `solve`.
    """
    layout = of_start("x0", x0)
    statement = of_cost(phi, layout, args).under(constraints)
    if jac is not None:
        statement.gradient = field_of("jac", jac, layout, args)
    elif hess is not None:
        raise ValueError("hess is used only together with jac")

    def result(found: Solution, value: Reals) -> Minimum:
        return Minimum(**_fields(found), value=float(value[0]))

    hessian = None if hess is None else flat_call("hess", hess, layout, args)
    return _solve(statement, (lower, upper, over), options, result, trace=trace, jac=hessian)


def minimax(
    payoff: Callable[..., Any],
    u0: Any,
    v0: Any,
    args: Any = (),
    *,
    lower: Any = None,
    upper: Any = None,
    over: Over = None,
    constraints: _sets.Constraints = None,
    trace: bool = True,
    **options: Unpack[Options],
) -> SaddlePoint:
    """Finds a saddle point of `payoff(u, v, *args)`, which u minimises and v maximises.

    `over` may be a pair of sets, and `lower` and `upper` a pair of bounds. Otherwise they and the
    constraints act on x, which is u and then v. The other arguments are those of `solve`.
    """
    sides = Parts({"u0": u0, "v0": v0})

    def result(found: Solution, value: Reals) -> SaddlePoint:
        u, v = sides.shown(found.x)
        return SaddlePoint(**_fields(found), u=u, v=v, value=float(value[0]))

    statement = of_payoff(payoff, sides, args).under(constraints)
    return _solve(statement, (lower, upper, over), options, result, trace=trace)


def nash(
    costs: Costs,
    starts: Sequence[Any],
    args: Any = (),
    *,
    lower: Any = None,
    upper: Any = None,
    over: Over = None,
    constraints: _sets.Constraints = None,
    trace: bool = True,
    **options: Unpack[Options],
) -> Equilibrium:
    """Finds strategies that meet each player's first-order conditions for a least cost.

    That is a Nash equilibrium if each cost is convex in its player's own strategy, which is not
    checked. So a profit must be negated: as it is, the result would be its stationary point or
    its minimum.

    `costs[k](x0, x1, ..., *args)` is the cost to player k. A cost that has room for only one
    strategy gets x, which is all of them in a flat row. `costs` may also be one such function
    that gives all the costs, which is far faster where many players share a term.

    `over`, `lower` and `upper` may have an entry for each player. Otherwise they and the
    constraints act on x. All players face the same multipliers. The other arguments are those of
    `solve`.
    """
    if isinstance(starts, Mapping):
        raise TypeError("starts must be a list with a start for each player, which may be a dict")
    players = Parts({f"starts[{k}]": x0 for k, x0 in enumerate(starts)})

    def result(found: Solution, values: Reals) -> Equilibrium:
        return Equilibrium(**_fields(found), strategies=players.shown(found.x), costs=values)

    statement = of_game(costs, players, args).under(constraints)
    return _solve(statement, (lower, upper, over), options, result, trace=trace)


def _fields(found: Solution) -> dict[str, Any]:
    return {name: value for name, value in vars(found).items() if name != "_origin"}


def _solve(
    statement: Statement,
    limits: tuple[Any, Any, Any],
    options: Mapping[str, Any],
    result: Callable[[Solution, Reals], Result],
    **derivatives: Any,
) -> Result:
    def with_values(found: Solution) -> Result:
        assert found._origin is not None
        with np.errstate(all="ignore"):
            return result(found, statement.function.values(found._origin.x, NOTHING))

    domain = statement.layout.domain(*limits)
    session = Session(statement, domain, options, is_single=True, **derivatives)
    try:
        found = session.solve(domain, statement.layout.first)
    except SolveError as error:
        error.best = error.best and with_values(error.best)
        raise
    return with_values(found)
