"""Derivatives of a NumPy function whose operations stay whole arrays.

The function is traced once by the rules of `_trace`, on a tape with one node for each operation
on arrays. Derivatives are further nodes of that graph, and NumPy evaluates them all.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _trace
from .._arrays import Reals, Shape
from .._trace.array import Tracer

# Importing this registers the rules for the tape.
from . import rules  # noqa: F401
from .plan import Owner, Plan
from .tape import WholeTape

__all__ = ["Linearisation", "WholeArrays"]


@dataclass
class _Point:
    plan: Plan
    inputs: list[Reals]
    careful: bool
    value: Reals
    handed: list[Any]

    def is_at(self, x: Reals, theta: Reals) -> bool:
        return all(a.tobytes() == b.tobytes() for a, b in zip(self.inputs, (x, theta)))


class WholeArrays:
    """F of flat x and θ: the output of `call`, or with `owners` the pseudo-gradient of its costs.

    Raises an `Obstacle` if `call` cannot be traced, here or at a point where a decided value has
    changed. The deadline is for the first trace only. Large constants are held by reference.
    """

    def __init__(
        self,
        call: Callable[[Any, Any], Any],
        x: Reals,
        theta: Reals,
        check: Callable[[Shape], None],
        owners: Sequence[Owner] | None = None,
        deadline: float | None = None,
    ) -> None:
        self._call, self._check, self._owners = call, check, owners
        self._last: _Point | None = None
        self._plan = self._traced(x, theta, deadline)

    @property
    def operations(self) -> int:
        """About how many nodes and terms a trace of scalars would have."""
        return self._plan.operations

    def outputs(self, x: Reals, theta: Reals) -> Reals:
        """What `call` gives, as replayed."""
        inputs, plan = [np.array(x, np.float64), np.array(theta, np.float64)], self._plan
        holds, results = plan.past_guards(plan.outputs.run(inputs))
        if not holds:
            self._plan = plan = self._traced(x, theta)
            results = plan.outputs.run(inputs)
        return np.array(results[-1])

    def value(self, x: Reals, theta: Reals) -> Reals:
        self._last = None
        self._last = point = self._point(x, theta)
        return point.value.copy()

    def at(self, x: Reals, theta: Reals) -> Linearisation:
        point, self._last = self._last, None
        if point and not point.is_at(x, theta):
            point = None
        return Linearisation(point or self._point(x, theta))

    def _traced(self, x: Reals, theta: Reals, deadline: float | None = None) -> Plan:
        tape = WholeTape()
        tape.deadline = deadline
        output = _trace.record(
            tape, self._call, x, theta, self._check, lambda *ids: tape.node(Tracer(tape, ids[2]))
        )
        return Plan(tape, output, self._owners)

    def _point(self, x: Reals, theta: Reals) -> _Point:
        inputs, plan = [np.array(x, np.float64), np.array(theta, np.float64)], self._plan
        careful = plan.careful
        holds, results = plan.past_guards(plan.values.run(inputs, careful))
        if not holds:
            self._plan = plan = self._traced(x, theta)
            results = plan.past_guards(plan.values.run(inputs, careful))[1]
        if self._owners is not None and not np.isfinite(results[0]).all():
            results[1] = np.full(x.size, np.nan)
        elif self._owners is not None and not careful and np.isnan(results[1]).any():
            careful, results = True, plan.past_guards(plan.values.run(inputs, True))[1]
            plan.careful = not np.isnan(results[1]).any()
        return _Point(plan, inputs, careful, results[1], results[2:])


class Linearisation:
    """The derivatives of F at one point.

    Plain arithmetic turns 0·∞ into NaN, which shows in the result. Only then is care taken.
    """

    def __init__(self, point: _Point) -> None:
        self._plan, self._careful = point.plan, point.careful
        self._kept = point.plan.partials.run(point.inputs + point.handed, point.careful)

    def product(self, v: Reals) -> Reals:
        """DF·v."""
        return self._derivative("forward", 0, v)

    def transposed(self, w: Reals) -> Reals:
        """DFᵀ·w."""
        return self._derivative("reverse", 0, w)

    def in_parameters(self, dtheta: Reals) -> Reals:
        """(∂F/∂θ)·dθ."""
        return self._derivative("forward", 1, dtheta)

    def transposed_in_parameters(self, w: Reals) -> Reals:
        """(∂F/∂θ)ᵀ·w."""
        return self._derivative("reverse", 1, w)

    def terms(self, h: Reals, degree: int) -> Reals:
        """Σ DᵏF[h]ᵏ/k! over k = 2, …, degree."""
        return self._derivative("terms", degree, h)

    def _derivative(self, kind: str, of: int, seed: Reals) -> Reals:
        plan, seed = self._plan, np.asarray(seed, np.float64)
        found = plan.derivative(kind, of, self._kept, seed, self._careful)
        if self._careful or not np.isnan(found).any():
            return found
        inputs = self._kept[:2]
        handed = plan.past_guards(plan.values.run(inputs, True))[1][2:]
        self._kept, self._careful = plan.partials.run(inputs + handed, True), True
        found = plan.derivative(kind, of, self._kept, seed, True)
        plan.careful = plan.careful or not np.isnan(found).any()
        return found
