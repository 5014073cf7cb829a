"""Problems that are stated by costs: minima, saddle points and Nash equilibria."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _sets
from ._arrays import NOTHING, Reals
from ._errors import SolveError
from ._function import Function, Output, check_callable, positional
from ._parts import ONE_NUMBER, Costs, Parts
from ._results import Equilibrium, Minimum, SaddlePoint, Solution
from ._session import Session, Statement

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._options import Options

Result = TypeVar("Result", bound=Solution)
Over = _sets.ConvexSet | Sequence[_sets.ConvexSet | None] | None


def minimize(
    phi: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    *,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    over: _sets.ConvexSet | None = None,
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
    check_callable("phi", phi)
    start, more = _arrays.point("x0", x0), positional(args)
    shape, domain = start.shape, _sets.domain(start.shape, lower, upper, over)

    def flat(given: Callable[..., Any]) -> Callable[[Any, Any], Any]:
        return lambda x, _: given(x.reshape(shape), *more)

    statement = Statement("cost", shape, domain, constraints, [start.size], options=options)
    if jac is not None:
        check_callable("jac", jac)
        gradient = Function(flat(jac), Output("jac", shape, f"x0 has shape {shape}"), jac)
        inside = domain.project(start.ravel())
        statement.gradient = gradient.start(inside, NOTHING, False, hess and flat(hess))
    elif hess is not None:
        raise ValueError("hess is used only together with jac")
    function = Function(flat(phi), Output("phi", (), ONE_NUMBER), phi)
    return _solve(
        statement,
        function,
        start,
        trace and jac is None,
        lambda found, value: Minimum(**_fields(found), value=float(value[0])),
    )


def minimax(
    payoff: Callable[..., Any],
    u0: ArrayLike,
    v0: ArrayLike,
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
    function = sides.payoff(payoff, positional(args))

    def result(found: Solution, value: Reals) -> SaddlePoint:
        u, v = sides.split(found.x.copy())
        return SaddlePoint(**_fields(found), u=u, v=v, value=float(value[0]))

    domain = sides.domain(lower, upper, over)
    statement = Statement(
        "payoff", sides.start.shape, domain, constraints, sides.sizes, options=options
    )
    return _solve(statement, function, sides.start, trace, result)


def nash(
    costs: Costs,
    starts: Sequence[ArrayLike],
    args: Any = (),
    *,
    lower: Any = None,
    upper: Any = None,
    over: Over = None,
    constraints: _sets.Constraints = None,
    trace: bool = True,
    **options: Unpack[Options],
) -> Equilibrium:
    """Finds strategies at which no player can lower their own cost.

    `costs[k](x0, x1, ..., *args)` is the cost to player k. A cost that has room for only one
    strategy gets x, which is all of them in a flat row. `costs` may also be one such function
    that gives all the costs, which is far faster where many players share a term.

    `over`, `lower` and `upper` may have an entry for each player. Otherwise they and the
    constraints act on x. All players face the same multipliers. The other arguments are those of
    `solve`.
    """
    players = Parts({f"starts[{k}]": x0 for k, x0 in enumerate(starts)})
    function = players.costs(costs, positional(args))

    def result(found: Solution, values: Reals) -> Equilibrium:
        return Equilibrium(**_fields(found), strategies=players.split(found.x.copy()), costs=values)

    domain = players.domain(lower, upper, over)
    statement = Statement(
        "game", players.start.shape, domain, constraints, players.sizes, options=options
    )
    return _solve(statement, function, players.start, trace, result)


def _fields(found: Solution) -> dict[str, Any]:
    return {name: value for name, value in vars(found).items() if name != "_origin"}


def _solve(
    statement: Statement,
    function: Function,
    start: Reals,
    trace: bool,
    result: Callable[[Solution, Reals], Result],
) -> Result:
    def with_values(found: Solution) -> Result:
        with np.errstate(all="ignore"):
            return result(found, function.values(found.x.ravel(), NOTHING))

    session = Session(statement, start, trace, is_single=True)
    spans = pairwise(accumulate(statement.parts, initial=0))
    function.owners = [
        (a, b, 0, (1.0, -1.0)[k]) if statement.kind == "payoff" else (a, b, k, 1.0)
        for k, (a, b) in enumerate(spans)
    ]
    session.open(function, NOTHING)
    try:
        found = session.solve(start.ravel(), NOTHING)
    except SolveError as error:
        error.best = error.best and with_values(error.best)
        raise
    return with_values(found)
