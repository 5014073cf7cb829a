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

# Importing these registers the rules for the tape.
from . import external, lookups, rules  # noqa: F401
from .plan import Owner, Plan
from .tape import WholeTape

__all__ = ["Linearisation", "Owner", "WholeArrays"]

# A column is dense if more than one entry in so many is not 0.
_DENSE = 10
# A mesh has no more entries in a column, and no more operations for a variable. Dense blocks have.
_MESH = 32, 1000
# The share of its terms by which a replay may differ from the function.
_ROUNDING = 1e-10


@dataclass
class _Point:
    plan: Plan
    inputs: list[Reals]
    careful: bool
    value: Reals
    handed: list[Any]


def _key(x: Reals, theta: Reals) -> bytes:
    return x.tobytes() + theta.tobytes()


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
        self.owner: Callable[[], object] = lambda: None
        """Gives that of its obstacles."""
        self._last: dict[bytes, _Point] = {}
        self._near: dict[bytes, Linearisation] = {}
        self._plan = self._traced(x, theta, deadline)

    @property
    def operations(self) -> int:
        """About how many nodes and terms a trace of scalars would have."""
        return self._plan.operations

    @property
    def is_branched_gradient(self) -> bool:
        """Whether F is the gradient of costs that compare."""
        return self._owners is not None and self._plan.has_branches

    @property
    def has_stairs(self) -> bool:
        """Whether the latest trace has steps enough to hide a slope."""
        return self._plan.has_stairs

    def slopes(self, x: Reals, theta: Reals, of: int, direction: Reals) -> Reals:
        """Those of `outputs`, along a direction of x for 0 and of θ for 1."""
        # This traces again if a decided value has changed.
        self.outputs(x, theta)
        return self._plan.output_slopes([x.copy(), theta.copy()], of, direction.copy())

    def outputs(self, x: Reals, theta: Reals) -> Reals:
        """What `call` gives, as replayed."""
        inputs, plan = [np.array(x, np.float64), np.array(theta, np.float64)], self._plan
        holds, results = plan.past_guards(plan.outputs.run(inputs))
        if not holds:
            self._plan = plan = self._traced(x, theta)
            results = plan.outputs.run(inputs)
        return np.array(results[-1])

    def value(self, x: Reals, theta: Reals) -> Reals:
        self._last.clear()
        point = self._last[_key(x, theta)] = self._point(x, theta)
        return point.value.copy()

    def at(self, x: Reals, theta: Reals) -> Linearisation:
        """The last point of each kind is remembered, and freed before the next is made."""
        key = _key(x, theta)
        near, point = self._near.get(key), self._last.get(key)
        self._near.clear()
        self._last.clear()
        near = self._near[key] = near or Linearisation(point or self._point(x, theta))
        return near

    def forget(self) -> None:
        """Frees the remembered points."""
        self._near, self._last = {}, {}

    def is_sparse(self, x: Reals, theta: Reals) -> bool:
        """Whether the first, the middle and the last column are as sparse as those of a mesh."""
        v = np.zeros(x.size)
        v[[0, x.size // 2, -1]] = 0.9, -0.7, 0.4
        # A start such as the identity has zeros of its own.
        general = x + 1e-4 * np.cos(np.arange(x.size)) ** 2 * np.where(x == 0, 1.0, x)
        entries = int(np.count_nonzero(abs(self.at(general, theta).product(v)) > 0))
        is_light = self.operations <= _MESH[1] * x.size
        return is_light and 0 < entries < min(x.size // _DENSE, 3 * _MESH[0])

    def mismatch(self, x: Reals, theta: Reals, real: Reals) -> tuple[int, float] | None:
        """The first output whose replay differs from the `real` one, and its replayed value."""
        found = self.outputs(x, theta)
        is_close = np.isclose(found, real, _ROUNDING, 0) | ~(np.isfinite(found) | np.isfinite(real))
        if not is_close.all():
            if self._owners is None:
                near = self.at(x, theta)
                terms = sum(abs(near.product(v)) for v in (x, np.cos(np.arange(x.size)) * (x + 1)))
            else:
                terms = abs(self.value(x, theta)) @ (abs(x) + 1)
            is_close |= abs(found - real) <= _ROUNDING * terms
        return next(((int(i), float(found[i])) for i in np.flatnonzero(~is_close)), None)

    def _traced(self, x: Reals, theta: Reals, deadline: float | None = None) -> Plan:
        tape = WholeTape()
        tape.deadline = deadline
        try:
            output = _trace.record(
                tape,
                self._call,
                x,
                theta,
                self._check,
                lambda *ids: tape.node(Tracer(tape, ids[2])),
            )
        except _trace.Obstacle as obstacle:
            obstacle.owner = self.owner()
            raise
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
