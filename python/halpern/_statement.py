"""A problem as the extension takes it: a function of flat arrays, what it is, and its set."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any, Literal

import numpy as np

from . import _core, _sets
from ._function import Call, Function, Output, check_callable, positional
from ._layout import Layout, of_start
from ._parts import Parts

Costs = Sequence[Callable[..., Any]] | Callable[..., Any]
Kind = Literal["operator", "cost", "payoff", "game"]

_ONE_NUMBER = "it must give one number, of shape ()"


@dataclass
class Statement:
    kind: Kind
    layout: Layout
    function: Function
    parts: Sequence[int] = ()
    """The number of variables of each side or player."""
    constraints: list[_sets.Constraint] = field(default_factory=list)
    gradient: Function | None = None

    def __post_init__(self) -> None:
        spans = enumerate(pairwise(accumulate(self.parts, initial=0)))
        if self.kind == "payoff":
            self.function.owners = [(a, b, 0, (1.0, -1.0)[k]) for k, (a, b) in spans]
        elif self.kind != "operator":
            self.function.owners = [(a, b, k, 1.0) for k, (a, b) in spans]

    def under(self, constraints: _sets.Constraints) -> Statement:
        self.constraints = _sets.listed(constraints)
        return self

    def smooth(self) -> list[Function]:
        """New functions for the constraints that are not linear."""
        functions = []
        for constraint in self.constraints:
            if not isinstance(constraint, _sets.Linear):
                is_equal = isinstance(constraint, _sets.Equal)
                name = "h" if is_equal else "g"
                g = getattr(constraint, name)
                call = flat_call(name, g, self.layout, constraint.args)
                functions.append(Function(call, Output(name, None, ""), g, owners=()))
        return functions

    def restricted(self, domain: _core.Set, cores: Sequence[_core.Function]) -> _core.Set:
        """The set under the constraints, of which the smooth ones have these `cores`."""
        smooth = iter(cores)
        for constraint in self.constraints:
            if isinstance(constraint, _sets.Linear):
                domain = constraint._restrict(domain, self.layout.columns(constraint.A))
            else:
                domain = domain.with_smooth(next(smooth), isinstance(constraint, _sets.Equal))
        return domain


def flat_call(name: str, f: Any, x: Layout, args: Any, params: Layout | None = None) -> Call:
    """The user's function as one of flat arrays."""
    check_callable(name, f)
    more = positional(args)
    if params is None:
        return lambda flat, _: f(x.view(flat), *more)
    return lambda flat, theta: f(x.view(flat), params.view(theta), *more)


def field_of(name: str, f: Any, x: Layout, args: Any, params: Layout | None = None) -> Function:
    """A function whose value has the form of x."""
    call, output = flat_call(name, f, x, args, params), Output(name, x.shape, "")
    output.reason = f"{x.title} has shape {x.shape}"
    if not x.has_names:
        return Function(call, output, f)
    return Function(lambda flat, theta: x.output(name, call(flat, theta)), output, f)


def of_cost(phi: Any, x: Layout, args: Any) -> Statement:
    function = Function(flat_call("phi", phi, x, args), Output("phi", (), _ONE_NUMBER), phi)
    return Statement("cost", x, function, [x.size])


def of_payoff(payoff: Any, sides: Parts, args: Any) -> Statement:
    check_callable("payoff", payoff)
    more, output = positional(args), Output("payoff", (), _ONE_NUMBER)
    function = Function(lambda x, _: payoff(*sides.split(x), *more), output, payoff)
    return Statement("payoff", sides, function, sides.sizes)


def of_game(costs: Costs, players: Parts, args: Any) -> Statement:
    """The costs come from one function, or from one for each player."""
    count, more = len(players.sizes), positional(args)

    def flat(cost: Callable[..., Any]) -> Call:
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
    return Statement("game", players, function, players.sizes)


def of_kind(kind: Kind, F: Costs, x: Any, args: Any) -> Statement:
    """For the functions that examine a point, and are told by `of` what F is."""
    if kind == "operator":
        layout = of_start("x", x)
        return Statement(kind, layout, field_of("F", F, layout, args))
    if kind == "cost":
        return of_cost(F, of_start("x", x), args)
    if kind not in ("payoff", "game"):
        raise ValueError(f'of is {kind!r}, but must be "operator", "cost", "payoff" or "game"')
    parts = Parts({f"x[{k}]": own for k, own in enumerate(x)})
    if kind == "payoff" and len(parts.sizes) != 2:
        raise ValueError(f"x has {len(parts.sizes)} parts, but for a payoff must be (u, v)")
    return (of_game if kind == "game" else of_payoff)(F, parts, args)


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
