"""Elementwise functions that the graph calls in Python, and their derivatives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import singledispatch

import numpy as np

from .._arrays import Reals
from .array import Recording, Tracer


@dataclass(frozen=True, eq=False)
class External:
    name: str
    derivatives: Callable[[Reals, range], Sequence[Reals]]
    """Those of these orders at flat points, each in an array of its own."""
    known: int
    """The highest order that is exact."""
    highest: int
    """The highest order that it gives. The Taylor model of a step has no terms above it."""

    def expand(self, points: Reals, order: int) -> Reals:
        """The derivatives from order 0 on, one after another."""
        with np.errstate(all="ignore"):
            return np.concatenate(self.derivatives(points, range(min(order, self.highest) + 1)))


@singledispatch
def call(tape: Recording, function: External, a: Tracer) -> Tracer:
    if function not in tape.memo:
        tape.memo[function] = tape.declare(function.name, function.known, function.expand)
    tape.spend(a.size)
    values = function.expand(tape.values(a.flat_ids), 0)
    return a.numbers(tape.call(tape.memo[function], a.flat_ids, values))
