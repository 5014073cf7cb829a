"""A function that brings its own derivatives, as an operation on whole arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._trace import external
from .._trace.array import Tracer
from .maps import Map, times
from .moves import broadcast, compact
from .node import Node, make
from .tape import WholeTape


@dataclass(frozen=True)
class Derivative(Map):
    """That of one order, where order 0 is the function."""

    function: external.External
    order: int

    def kernel(self, careful: bool) -> Any:
        return self.run

    def run(self, *values: Any) -> Any:
        orders = range(self.order, self.order + 1)
        (found,) = self.function.derivatives(np.ravel(values[0]), orders)
        return found.reshape(np.shape(values[0]))

    def slope(self, t: Node, y: Node, a: Node) -> Node:
        return times(t, _derivative(self.function, self.order + 1, a))


def _derivative(function: external.External, order: int, a: Node) -> Node:
    return make(Derivative("external", function, order), a.shape, a)


@external.call.register(WholeTape)
def _call(tape: WholeTape, function: external.External, a: Tracer) -> Tracer:
    found = _derivative(function, 0, compact(tape.node(a)))
    return tape.record(found if found.shape == a.shape else broadcast(found, a.shape))
