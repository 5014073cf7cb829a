"""The first two derivatives of an elementwise function, by differences on whole arrays."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ._arrays import Reals

# Central, and one-sided for the edge of a domain. Each inverse takes the changes of a function at
# these multiples of h to the terms cₖ = hᵏf⁽ᵏ⁾/k! of its quartic interpolant.
_OFFSETS = np.array([[-2.0, -1, 1, 2], [1, 2, 3, 4], [-1, -2, -3, -4]])
_INVERSES = np.linalg.inv(_OFFSETS[..., None] ** np.arange(1, 5))

# The first step, beside max(|x|, 1). It is near ε^(1/6), which is best for a second derivative.
_STEP = 1.7e-3
# A step is short enough once c₃ and c₄ are this share of c₁ and c₂. The error is about its square.
_RESOLVED = 1e-6
# Below this share the terms fall with the step, unless the function's own errors have taken over.
_SMOOTH = 1e-2
_ROUNDS = 32


def slopes(function: Callable[[Reals], Reals], x: Reals, values: Reals) -> Reals:
    """The first and the second derivative at flat x. Each entry's step shrinks until it suits."""
    found, best = np.full((2, x.size), np.nan), np.full(x.size, np.inf)
    left = np.flatnonzero(np.isfinite(x) & np.isfinite(values))
    step = _STEP * np.maximum(abs(x), 1)
    for _ in range(_ROUNDS):
        if not left.size:
            break
        h = (x[left] + step[left]) - x[left]
        terms = _terms(function, x[left], values[left], h)
        high = abs(terms[2:]).sum(0) - 16 * np.finfo(float).eps * abs(values[left])
        share = np.where(high <= 0, 0, high / abs(terms[:2]).sum(0))
        is_better = (share < best[left] / 2) | np.isnan(found[0, left])
        found[:, left[is_better]] = np.array([terms[0] / h, 2 * terms[1] / h / h])[:, is_better]
        is_done = (share <= _RESOLVED) | (~is_better & (best[left] < _SMOOTH))
        best[left] = np.fmin(best[left], share)
        step[left] /= 4
        left = left[~is_done & (step[left] > 4 * np.spacing(abs(x[left])))]
    return found


def _terms(function: Callable[[Reals], Reals], x: Reals, values: Reals, h: Reals) -> Reals:
    """c₁ to c₄, from the first stencil on which the function is defined."""
    terms, left = np.full((4, x.size), np.nan), np.arange(x.size)
    for offsets, inverse in zip(_OFFSETS, _INVERSES):
        try:
            around = function((x[left] + offsets[:, None] * h[left]).ravel())
        except (ValueError, ArithmeticError):
            # The solver has not asked for these points, which may be outside the domain.
            continue
        terms[:, left] = inverse @ (around.reshape(4, -1) - values[left])
        left = left[~np.isfinite(terms[:, left]).all(0)]
        if not left.size:
            break
    terms[:, left] = np.nan
    return terms
