"""The formulas of interpolation, for arrays and for their stand-ins alike."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._arrays import Reals


def pieces(knots: Reals, x: Reals) -> Any:
    """For each x the knot at or before it, from the first to the last but one."""
    return np.searchsorted(knots[1:-1], x, "right")


def hermite(t: Any, width: Any, secant: Any, start: Any, first: Any, second: Any) -> Any:
    """The cubic at t from the start of a piece, at whose ends it has these two slopes."""
    excess = (first + second - 2 * secant) / width
    return ((excess / width * t + ((secant - first) / width - excess)) * t + first) * t + start


def spline_slopes(knots: Any, values: Any) -> Any:
    """Those at the knots of the cubic spline whose first two and last two pieces are one cubic."""
    h = knots[1:] - knots[:-1]
    m = (values[1:] - values[:-1]) / h
    if len(h) == 1:
        return np.concatenate([m, m])
    if len(h) == 2:
        middle = (h[1:] * m[:1] + h[:1] * m[1:]) / (h[:1] + h[1:])
        return np.concatenate([2 * m[:1] - middle, middle, 2 * m[1:] - middle])

    def end(outer: slice, inner: slice) -> Any:
        """The right side of h₁s₀ + (h₀ + h₁)s₁, which makes the third derivative continuous."""
        a, b = h[outer], h[inner]
        return ((3 * a + 2 * b) * b * m[outer] + a * a * m[inner]) / (a + b)

    # Continuity of the second derivative is hᵢsᵢ₋₁ + 2(hᵢ₋₁ + hᵢ)sᵢ + hᵢ₋₁sᵢ₊₁ = rᵢ. Subtracting
    # the conditions at the ends removes the outer slopes, and leaves the diagonal dominant.
    first, last = end(np.s_[:1], np.s_[1:2]), end(np.s_[-1:], np.s_[-2:-1])
    span, r = h[:-1] + h[1:], 3 * (h[1:] * m[:-1] + h[:-1] * m[1:])
    diagonal = np.concatenate([span[:1], 2 * span[1:-1], span[-1:]])
    sides = np.concatenate([r[:1] - first, r[1:-1], r[-1:] - last])
    s = _tridiagonal(h[2:], diagonal, h[:-2], sides)
    outer = (first - span[:1] * s[:1]) / h[1:2], (last - span[-1:] * s[-1:]) / h[-2:-1]
    return np.concatenate([outer[0], s, outer[1]])


def _tridiagonal(below: Any, diagonal: Any, above: Any, sides: Any) -> Any:
    """Stand-ins take cyclic reduction, which is O(n) work in O(log n) operations on arrays."""
    if isinstance(diagonal, np.ndarray) and isinstance(sides, np.ndarray):
        from scipy.linalg.lapack import dgtsv

        return dgtsv(below, diagonal, above, sides)[3]
    return _reduced(np.concatenate([[0.0], below]), diagonal, np.concatenate([above, [0.0]]), sides)


def _reduced(a: Any, b: Any, c: Any, d: Any) -> Any:
    """Solves aᵢsᵢ₋₁ + bᵢsᵢ + cᵢsᵢ₊₁ = dᵢ, by eliminating the unknowns of even index."""
    n = len(b)
    if n == 1:
        return d / b
    if n % 2 == 0:
        a, b, c, d = (np.concatenate([v, [x]]) for v, x in zip((a, b, c, d), (0.0, 1.0, 0.0, 0.0)))
    left, right = -a[1::2] / b[:-1:2], -c[1::2] / b[2::2]
    odd = _reduced(
        left * a[:-1:2],
        b[1::2] + left * c[:-1:2] + right * a[2::2],
        right * c[2::2],
        d[1::2] + left * d[:-1:2] + right * d[2::2],
    )
    around = np.concatenate([[0.0], odd, [0.0]])
    even = (d[::2] - a[::2] * around[:-1] - c[::2] * around[1:]) / b[::2]
    places = np.arange(n)
    return np.concatenate([even, odd])[places // 2 + places % 2 * len(even)]
