"""Finds slopes that a trace has lost.

A comparison or a rounding has no slope. So where x reaches a result only through many of those, as
in a bisection, the trace has the function's values but the slopes of one step of a fine staircase.
Differences of the function itself span many steps, and show the slope that was meant.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ._arrays import Reals

# The ends of segments along a ray. Their lengths differ, so that no period fits them all.
_ENDS = (1.0, 1.7, 3.0, 3.9)
# The shares of x by which the first segments move it. The coarse one spans the steps that a loose
# tolerance leaves. The fine one shows a small slope beside a large curvature.
_COARSE, _FINE = 1e-4, 1e-7
# Beyond this size the coarse segment grows no more, so that it never spans several whole numbers.
_LARGE = 1e3
# The rounding errors that a difference may have, in units of their estimate.
_NOISE = 100
# The share by which the slopes on two sides of a point differ at the least, if it is a kink.
_KINK = 1e-4
# The points round it at which the slopes must agree, if it is none.
_AROUND = 24


@dataclass(frozen=True)
class Lost:
    """An output, with its slopes along some direction."""

    entry: int
    traced: float
    real: float


@dataclass(frozen=True)
class Probe:
    """A function, and its trace, on a convex set."""

    values: Callable[[Reals], Reals]
    slopes: Callable[[Reals, Reals], tuple[Reals, Reals]]
    """The trace's at a point along a direction, and the rounding errors of its values."""
    project: Callable[[Reals], Reals]

    def lost(self, x: Reals, value: Reals) -> Lost | None:
        """An output whose slope at x the trace has lost. The function has this `value` there."""
        size, turn = np.abs(x), np.cos(np.arange(x.size))
        pattern = turn + np.copysign(0.5, turn)
        coarse = _COARSE * pattern * np.where(x == 0, 1.0, np.minimum(size, _LARGE))
        fine = _FINE * pattern * np.maximum(size, 1.0)
        return (
            self._on_stairs(x, value, fine, _FINE)
            or self._on_stairs(x, value, coarse, _COARSE)
            or self._at_point(x, value, fine)
        )

    def _inward(self, x: Reals, step: Reals) -> Reals:
        """A step of which `_ENDS` stay in the set, and which leaves a bound on either side."""
        forth, back = (self.project(x + reach * step) - x for reach in (8.0, -4.0))
        return np.asarray((forth + back) / 8)

    def _on_stairs(self, x: Reals, value: Reals, step: Reals, share: float) -> Lost | None:
        """By the mean value theorem, a difference lies among the slopes along its segment.

        A kink keeps to that, and a jump breaks it on one segment. A lost slope breaks it on each,
        by about the same amount.
        """
        step = self._inward(x, step)
        first, errors = self.slopes(x, step)
        low = high = first
        least, most = np.full(value.size, np.inf), np.full(value.size, -np.inf)
        start, suspects = 0.0, np.ones(value.size, bool)
        for end in _ENDS:
            point = self.project(x + end * step)
            reached = self.values(point)
            difference = (reached - value) / (end - start)
            least, most = np.minimum(least, difference), np.maximum(most, difference)
            # Rounding can hold a function still, but a staircase that matters rises.
            suspects &= reached != value
            # Allowing for a usual curvature spares most functions a second slope.
            noise = _noise(errors, reached, first) + 10 * share * abs(first)
            if not (suspects & (abs(difference - first) > noise)).any():
                return None
            slopes = self.slopes(point, step)[0]
            low, high = np.minimum(low, slopes), np.maximum(high, slopes)
            gap = np.maximum(least - high, low - most)
            suspects &= gap > noise + (high - low) + (most - least)
            if not suspects.any():
                return None
            start, value = end, reached
        return _first(suspects, first, (least + most) / 2, step)

    def _at_point(self, x: Reals, value: Reals, step: Reals) -> Lost | None:
        """An inner iteration that starts at its answer takes no step, and has no slope just there.

        The function then has one slope on both sides, unlike at a kink, and the trace another.
        """
        is_free = (self.project(x + step) == x + step) & (self.project(x - step) == x - step)
        step = np.where(is_free, step, 0.0)
        if any((self.project(point) != point).any() for point in (x + step, x - step)):
            return None
        here, errors = self.slopes(x, step)
        forth = self.values(x + step) - value
        gap, noise = abs(forth - here), _noise(errors, value, forth)
        allowed = _KINK * np.minimum(gap, abs(forth))
        suspects = gap > noise + _KINK * abs(here)
        if suspects.any():
            suspects &= abs(value - self.values(x - step) - forth) < allowed
        # A median at a tie, or x³ at 0, has equal differences too, but not one slope all round.
        for k in range(_AROUND):
            if not suspects.any():
                return None
            near = self.project(x + step * np.sin((k + 1) * (np.arange(x.size) + 1.0) ** 2))
            suspects &= abs(self.slopes(near, step)[0] - forth) < allowed
        return _first(suspects, here, forth, step) if suspects.any() else None


def _noise(errors: Reals, values: Reals, slopes: Reals) -> Reals:
    """That of a difference, in which the points are rounded too."""
    sizes = abs(values) + abs(slopes) / _FINE
    return np.asarray(_NOISE * (errors + np.finfo(float).eps * sizes) + np.finfo(float).tiny)


def _first(suspects: NDArray[np.bool_], traced: Reals, real: Reals, step: Reals) -> Lost:
    entry, length = int(np.argmax(suspects)), abs(step).max()
    return Lost(entry, float(traced[entry] / length), float(real[entry] / length))
