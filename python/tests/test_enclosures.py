"""The enclosure of each operation, and of its slope, beside mpmath."""

import operator

import mpmath as mp
import numpy as np
import pytest
from scipy import special

import halpern as hp

UNARY = {
    **{getattr(np, name): getattr(mp, name) for name in ["sqrt", "exp", "expm1", "log", "log1p"]},
    **{getattr(np, name): getattr(mp, name) for name in ["sin", "cos", "tan", "log10"]},
    **{getattr(np, name): getattr(mp, name) for name in ["sinh", "cosh", "tanh"]},
    **{getattr(np, f"arc{name}"): getattr(mp, f"a{name}") for name in ["sin", "cos", "tan"]},
    **{getattr(np, f"arc{name}"): getattr(mp, f"a{name}") for name in ["sinh", "cosh", "tanh"]},
    np.cbrt: lambda x: mp.sign(x) * mp.cbrt(abs(x)),
    np.exp2: lambda x: mp.power(2, x),
    np.log2: lambda x: mp.log(x, 2),
    np.abs: abs,
    special.erf: mp.erf,
    special.erfc: lambda x: mp.erfc(min(max(x, -100), 100)),
    special.expit: mp.sigmoid,
}
STEPS = {np.floor: mp.floor, np.ceil: mp.ceil, np.sign: mp.sign, np.rint: mp.nint, np.trunc: int}
BINARY = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.power: mp.power,
    np.maximum: max,
    np.minimum: min,
    np.arctan2: mp.atan2,
    np.hypot: mp.hypot,
    np.fmod: lambda a, b: a - b * int(a / b),
}
EDGES = [0, 5e-324, 3e-320, 2.2250738585072014e-308, 1e-280, 1e-162, 1e-17, 0.25, 0.5, 0.5**0.5]
EDGES += [
    1,
    np.pi / 2,
    2,
    3,
    np.pi,
    26.5,
    28,
    708.5,
    709.78,
    745.1,
    746,
    1e6 * np.pi,
    2.0**53,
    1e154,
]


@pytest.fixture(autouse=True)
def precision():
    with mp.workprec(2200), np.errstate(all="ignore"):
        yield


def points(random):
    edges = np.array(EDGES)
    near = [edges, np.nextafter(edges, 0), np.nextafter(edges, np.inf)]
    sizes = np.concatenate([*near, 10.0 ** random.uniform(-320, 308, 20), random.gamma(1, 2, 60)])
    return np.concatenate([sizes, -sizes])


def count_enclosed(function, exact, arguments):
    """With its arguments fixed, y − f has the root f, and a radius reaches the far end of its
    enclosure. So each end is tested from the other side."""
    count, k = 0, len(arguments)
    F = lambda z: np.concatenate([0 * z[:k], z[k:] - function(*z[:k].reshape(k, 1))])
    for given in zip(*arguments):
        value = function(*given)
        if not abs(value) < 1e308:
            continue
        y = [np.nextafter(value, -np.inf), value, np.nextafter(value, np.inf)]
        bounds = {"lower": [*given, *[-np.inf] * 3], "upper": [*given, *[np.inf] * 3]}
        try:
            radii = hp.prove(F, [*given, *y], **bounds).radius[k:]
        except hp.NotProved:
            continue
        true = exact(*map(mp.mpf, given))
        assert all(abs(mp.mpf(y) - true) <= r for y, r in zip(y, radii)), given
        count += radii[1] <= 1e-12 * abs(value) + 1e-289
    return count


@pytest.mark.parametrize("function", UNARY | STEPS, ids=lambda f: f.__name__)
def test_a_function_of_one_argument(function):
    x = points(np.random.default_rng(0))
    assert count_enclosed(function, (UNARY | STEPS)[function], [x]) > 60


@pytest.mark.parametrize("function", BINARY, ids=lambda f: f.__name__)
def test_a_function_of_two(function):
    random = np.random.default_rng(1)
    a, b = (random.permutation(points(random)) for _ in range(2))
    assert count_enclosed(function, BINARY[function], [a, b]) > 60


@pytest.mark.parametrize("function", UNARY, ids=lambda f: f.__name__)
def test_slopes_bound_the_distance_from_a_moved_point(function):
    random = np.random.default_rng(2)
    for root in random.uniform(0.1, 0.9, 6) + (function is np.arccosh):
        target, x = function(root), root + random.choice([-1, 1]) * 10 ** random.uniform(-12, -4)
        (radius,) = hp.prove(lambda x, c: function(x) - c, [x], target).radius
        with mp.workprec(200):
            distance = abs(mp.findroot(lambda x, c=target: UNARY[function](x) - c, (root, x)) - x)
        assert distance <= radius <= 1.2 * distance + 1e-14
