"""Problems that are stated by costs: minima, saddle points and Nash equilibria."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _core, _sets
from ._arrays import NOTHING, Reals
from ._errors import SolveError
from ._function import Function, Output, check_callable, positional
from ._results import Equilibrium, Minimum, SaddlePoint, Solution
from ._session import Session, Statement

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._options import Options

Result = TypeVar("Result", bound=Solution)
Over = _sets.ConvexSet | Sequence[_sets.ConvexSet | None] | None

_ONE_NUMBER = "it must give one number, of shape ()"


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
    function = Function(flat(phi), Output("phi", (), _ONE_NUMBER), phi)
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
    check_callable("payoff", payoff)
    sides, more = _Parts({"u0": u0, "v0": v0}), positional(args)
    function = Function(
        lambda x, _: payoff(*sides.split(x), *more), Output("payoff", (), _ONE_NUMBER), payoff
    )

    def result(found: Solution, value: Reals) -> SaddlePoint:
        u, v = sides.split(found.x.copy())
        return SaddlePoint(**_fields(found), u=u, v=v, value=float(value[0]))

    statement = sides.statement("payoff", (lower, upper, over), constraints, options)
    return _solve(statement, function, sides.start, trace, result)


def nash(
    costs: Sequence[Callable[..., Any]] | Callable[..., Any],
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
    players, more = _Parts({f"starts[{k}]": x0 for k, x0 in enumerate(starts)}), positional(args)
    count = len(players.sizes)

    def flat(cost: Callable[..., Any]) -> Callable[[Any, Any], Any]:
        check_callable("a cost", cost)
        if _has_room(cost, count + len(more)):
            return lambda x, _: cost(*players.split(x), *more)
        return lambda x, _: cost(x, *more)

    output = Output("costs", (count,), f"starts has shape {(count,)}")
    if callable(costs):
        function = Function(flat(costs), output, costs)
    elif len(costs) == count:
        calls = [flat(cost) for cost in costs]
        function = Function(lambda x, _: [_one(call(x.copy(), _)) for call in calls], output, None)
    else:
        raise ValueError(f"costs has shape {(len(costs),)}, but starts has shape {(count,)}")

    def result(found: Solution, values: Reals) -> Equilibrium:
        return Equilibrium(**_fields(found), strategies=players.split(found.x.copy()), costs=values)

    statement = players.statement("game", (lower, upper, over), constraints, options)
    return _solve(statement, function, players.start, trace, result)


def _has_room(function: Callable[..., Any], count: int) -> bool:
    """Whether it takes so many arguments, and needs more than a flat x would leave."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return True
    needed = [p for p in parameters if p.default is p.empty and p.kind < p.VAR_POSITIONAL]
    return len(needed) >= count or any(p.kind is p.VAR_POSITIONAL for p in parameters)


def _one(cost: Any) -> Any:
    Output("a cost", (), _ONE_NUMBER).check(np.shape(cost))
    return np.ravel(cost)[0]


class _Parts:
    """The variables of several sides or players, in one flat x."""

    def __init__(self, starts: Mapping[str, ArrayLike]) -> None:
        if not starts:
            raise ValueError("starts is empty, but must have a start for each player")
        points = [_arrays.point(name, start) for name, start in starts.items()]
        self._names, self._shapes = list(starts), [point.shape for point in points]
        self.sizes = [math.prod(shape) for shape in self._shapes]
        self.start = np.concatenate([point.ravel() for point in points])

    def split(self, x: Any) -> list[Any]:
        spans = pairwise(accumulate(self.sizes, initial=0))
        return [x[a:b].reshape(shape) for (a, b), shape in zip(spans, self._shapes)]

    def statement(
        self,
        kind: str,
        limits: tuple[Any, Any, Any],
        constraints: _sets.Constraints,
        options: Mapping[str, Any],
    ) -> Statement:
        domain = self._domain(*limits)
        return Statement(kind, self.start.shape, domain, constraints, self.sizes, options=options)

    def _domain(self, lower: Any, upper: Any, over: Any) -> _core.Set:
        count = len(self.sizes)
        if not isinstance(over, list | tuple):
            lower, upper = (
                self._joined("lower", lower, -math.inf),
                self._joined("upper", upper, math.inf),
            )
            return _sets.domain(self.start.shape, lower, upper, over, "x")
        if len(over) != count:
            raise ValueError(f"over has shape {(len(over),)}, but must have {(count,)}")
        each = [side if self._is_each(side) else [side] * count for side in (lower, upper)]
        return _core.Set.product(list(map(_sets.domain, self._shapes, *each, over, self._names)))

    def _is_each(self, limits: Any) -> bool:
        return isinstance(limits, list | tuple) and len(limits) == len(self.sizes)

    def _joined(self, name: str, limits: Any, default: float) -> Any:
        if not self._is_each(limits):
            return limits
        parts = zip(limits, self._shapes, self._names)
        return np.concatenate(
            [_arrays.spread(name, own, default, shape, part) for own, shape, part in parts]
        )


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
