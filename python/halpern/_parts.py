"""The sides of a saddle function and the players of a game, as parts of one flat x."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _core, _sets
from ._function import Function, Output, check_callable

Costs = Sequence[Callable[..., Any]] | Callable[..., Any]

ONE_NUMBER = "it must give one number, of shape ()"


def _has_room(function: Callable[..., Any], count: int) -> bool:
    """Whether it takes so many arguments, and needs more than a flat x would leave."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return True
    needed = [p for p in parameters if p.default is p.empty and p.kind < p.VAR_POSITIONAL]
    return len(needed) >= count or any(p.kind is p.VAR_POSITIONAL for p in parameters)


def _one(cost: Any) -> Any:
    Output("a cost", (), ONE_NUMBER).check(np.shape(cost))
    return np.ravel(cost)[0]


class Parts:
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

    def payoff(self, payoff: Callable[..., Any], more: tuple[Any, ...]) -> Function:
        check_callable("payoff", payoff)
        output = Output("payoff", (), ONE_NUMBER)
        return Function(lambda x, _: payoff(*self.split(x), *more), output, payoff)

    def costs(self, costs: Costs, more: tuple[Any, ...]) -> Function:
        """Those of all players, from one function or from one for each."""
        count = len(self.sizes)

        def flat(cost: Callable[..., Any]) -> Callable[[Any, Any], Any]:
            check_callable("a cost", cost)
            if _has_room(cost, count + len(more)):
                return lambda x, _: cost(*self.split(x), *more)
            return lambda x, _: cost(x, *more)

        output = Output("costs", (count,), f"starts has shape {(count,)}")
        if callable(costs):
            return Function(flat(costs), output, costs)
        if len(costs) != count:
            raise ValueError(f"costs has shape {(len(costs),)}, but starts has shape {(count,)}")
        calls = [flat(cost) for cost in costs]
        return Function(lambda x, _: [_one(call(x.copy(), _)) for call in calls], output, None)

    def domain(self, lower: Any, upper: Any, over: Any) -> _core.Set:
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
