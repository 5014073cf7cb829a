"""SciPy's gamma functions and normal quantile, with their derivatives of every order."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from .._arrays import Reals
from .external import External

# A graph asks for no more.
_ORDERS = 7


@functools.cache
def _cotangent(k: int) -> Any:
    """Qₖ, where the k-th derivative of cot is Qₖ(cot)."""
    return polynomial.polymul([-1, 0, -1], polynomial.polyder(_cotangent(k - 1))) if k else [0, 1]


def _polygamma(k: int, x: Reals) -> Any:
    """The k-th derivative of ψ. Below 0 it is that of ψ(x) = ψ(1 − x) − π cot πx."""
    from scipy import special

    if not k:
        return special.digamma(x)
    is_negative = x < 0
    found = math.factorial(k) * special.zeta(k + 1, np.where(is_negative, 1 - x, x))
    if not is_negative.any():
        return found if k % 2 else -found
    cotangent = 1 / np.tan(math.pi * (x - np.rint(x)))
    reflected = -found - math.pi ** (k + 1) * polynomial.polyval(cotangent, _cotangent(k))
    return np.where(is_negative, reflected, found if k % 2 else -found)


def _digamma(x: Reals, orders: range) -> list[Reals]:
    return [_polygamma(k, x) for k in orders]


def _gammaln(x: Reals, orders: range) -> list[Reals]:
    from scipy import special

    return [_polygamma(k - 1, x) if k else special.gammaln(x) for k in orders]


def _gamma(x: Reals, orders: range) -> list[Reals]:
    """Leibniz's rule on Γ′ = ψΓ."""
    from scipy import special

    found, psi = [special.gamma(x)], _digamma(x, range(orders[-1]))
    for n in range(orders[-1]):
        terms = [math.comb(n, k) * psi[k] * found[n - k] for k in range(n + 1)]
        found.append(np.sum(terms, 0))
    return found[orders[0] :]


@functools.cache
def _quantile(k: int) -> Any:
    """Pₖ, where the k-th derivative of the quantile y is Pₖ(y)·y′ᵏ. It follows from y″ = y·y′²."""
    if k == 1:
        return np.ones(1)
    last = _quantile(k - 1)
    return polynomial.polyadd(polynomial.polyder(last), (k - 1) * polynomial.polymulx(last))


def _ndtri(p: Reals, orders: range) -> list[Reals]:
    from scipy import special

    y = special.ndtri(p)
    slope = math.sqrt(2 * math.pi) * np.exp(y * y / 2)
    return [polynomial.polyval(y, _quantile(k)) * slope**k if k else y for k in orders]


SPECIAL = {
    ufunc: External(name, derivatives, _ORDERS, _ORDERS)
    for ufunc, name, derivatives in [
        ("gamma", "gamma", _gamma),
        ("gammaln", "gammaln", _gammaln),
        ("psi", "digamma", _digamma),
        ("digamma", "digamma", _digamma),
        ("ndtri", "ndtri", _ndtri),
    ]
}
"""By the names of their ufuncs."""
