"""A trace with the function's values but not its slopes is found out, and an honest one is not."""

import numpy as np
import pytest
from pytest import approx
from scipy import special

import halpern as hp
from halpern._arrays import NOTHING
from halpern._function import Function, Output
from halpern._trace import Obstacle


def by_bisection(x, steps=60):
    low, high = 0.0, 8.0
    for _ in range(steps):
        middle = (low + high) / 2
        low, high = (middle, high) if middle * middle < x else (low, middle)
    return low


def by_where(x):
    low, high = np.zeros(np.shape(x)), np.full(np.shape(x), 8.0)
    for _ in range(60):
        middle = (low + high) / 2
        is_low = middle * middle < x
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    return low


def by_newton(x):
    """At x = 1 it takes no step."""
    root = 1.0
    while abs(root * root - x) > 1e-14:
        root = (root + x / root) / 2
    return root


ROOTS = {
    "bisection": lambda x: by_bisection(x[0]),
    "where": lambda x: by_where(x)[0],
    "round": lambda x: np.round(np.sqrt(x), 15)[0],
    "floor of a scalar": lambda x: np.floor(np.sqrt(x[0]) * 2.0**52) / 2.0**52,
    "newton": lambda x: by_newton(x[0]),
}


def verify(F, x, lower=-np.inf, upper=np.inf, **options):
    x = np.array(x, float)
    function = Function(lambda x, _: F(x), Output("F", None, ""), F)
    function.project = lambda x: np.clip(x, lower, upper)
    core = function.start(x, NOTHING, True)
    assert function.is_traced
    function.verify(core, x, NOTHING, True, **options)
    return function


@pytest.mark.parametrize("name", ROOTS)
def test_a_cost_with_an_inner_root(name):
    with pytest.warns(hp.UntracedWarning, match="(?s)slope.*bisection") as caught:
        s = hp.minimize(lambda x: (ROOTS[name](x) - 2) ** 2, [1.0])
    assert len(caught) == 1 and s.x == pytest.approx([4], rel=1e-6)


@pytest.mark.parametrize("name", ["bisection", "where", "round"])
def test_a_sensitivity_through_an_inner_root(name):
    problem = hp.Problem(lambda x, p: x - ROOTS[name](p), [1.0], params=[4.0])
    s = problem.solve()
    with pytest.warns(hp.UntracedWarning, match="slope"):
        assert problem.sensitivity(s).jacobian().item() == pytest.approx(0.25, rel=1e-5)


@pytest.mark.parametrize("steps", [22, 30, 60])
@pytest.mark.parametrize("bounds", [(0, 9), (2, 9), (0, 2)])
def test_a_loose_bisection_and_one_at_a_bound(steps, bounds):
    def F(x):
        assert bounds[0] <= x[0] <= bounds[1]
        return x**2 + by_bisection(x[0], steps)

    with pytest.raises(Obstacle, match="slope"):
        verify(F, [2.0], *bounds)
    verify(F, [2.0], *bounds, slopes=False)


def test_whole_arrays_lose_slopes_too():
    x = np.linspace(1, 2, 600)
    A = np.cos(np.outer(x, 50 * x))
    with pytest.raises(Obstacle, match="slope"):
        verify(lambda x: A @ x + by_where(x), x)
    assert verify(lambda x: A @ x + np.floor(3 * x) + abs(x - 1), x).whole


def test_the_last_of_many_rows():
    def F(x):
        f = x**2
        f[-1] += by_bisection(x[-1])
        return f

    with pytest.raises(Obstacle, match="entry 29999"):
        verify(F, np.full(30_000, 2.0))


HONEST = [
    lambda x: [t if t > 0 else 0 * t for t in x],
    lambda x: [t**3 if t >= 0 else t * t * t for t in x],
    lambda x: [t * t if t > 1 else -5 * t for t in x],
    lambda x: [max(x[0], 0) - max(x[1], 0), max(x) + min(x), abs(x).sum()],
    lambda x: np.floor(x) + np.round(x, 2) * x + x % 0.5,
    lambda x: np.sort(x) * np.sin(40 * x) + np.median(x),
    lambda x: np.sqrt(abs(x)) + np.cbrt(x) + int(x[0]),
    lambda x: (x + 1e12) - 1e12 + np.ceil(x),
    lambda x: np.floor(x) + np.sin(1e5 * x),
    lambda x: [by_newton(t * t + 2) if abs(t) < 3 else t for t in x],
]


@pytest.mark.parametrize("k", range(len(HONEST)))
def test_kinks_branches_and_steps_raise_no_alarm(k):
    random = np.random.default_rng(k)
    special = [0.0, 1.0, -1.0, 1e-9, 1 - 1e-9, 1 - 5e-5, 0.5, 1e-300, 2.0]
    for x in [
        np.zeros(3),
        np.ones(3),
        *random.choice(special, (25, 3)),
        *random.normal(size=(9, 3)),
    ]:
        verify(HONEST[k], x)
        verify(HONEST[k], x, lower=x)


@pytest.mark.parametrize("size", [1e2, 1e4, 1e5])
def test_whole_numbers_are_steps(size):
    verify(lambda x: x + np.floor(x), [size, size + 0.3])


def test_the_check_stays_inside_the_set():
    seen = []

    def F(x):
        seen.extend([x.copy()] if isinstance(x, np.ndarray) else [])
        return np.floor(x) + x**2

    verify(F, [0.0, 1.0, 1 - 1e-9, 0.5], 0, 1)
    assert len(seen) > 2 and 0 <= np.min(seen) and np.max(seen) <= 1


def test_a_few_choices_cost_no_call():
    calls = []
    hp.solve(lambda x: calls.append(0) or np.where(x > 0, x, 2 * x) + np.hypot(x, 1) - 3, [5.0])
    assert len(calls) == 3


ENTROPIES = [
    lambda x: special.rel_entr(x, 1.0),
    lambda x: -special.entr(x),
    lambda x: special.xlogy(x, x),
]


def check_entropy(entropy, start):
    s = hp.minimize(lambda x: entropy(x).sum() + 5 * x[2], start, over=hp.Simplex(3))
    assert s.x == approx(special.softmax([0, 0, -5]), rel=1e-5)
    assert hp.minimize(lambda x: entropy(x).sum(), start, lower=0).x == approx(np.exp(-1))


@pytest.mark.parametrize("start", [[1.0, 0, 0], [0.3, 0.3, 3]])
@pytest.mark.parametrize("entropy", ENTROPIES)
def test_an_entropy_is_steep_at_0(entropy, start):
    check_entropy(entropy, start)


GUARDED = [
    lambda x: np.where(x > 0, x * np.log(x), 0),
    lambda x: np.array([p * np.log(p) if p > 0 else 0 * p for p in x]),
    lambda x: x[x > 0] * np.log(x[x > 0]),
]


@pytest.mark.parametrize("entropy", GUARDED)
def test_a_special_case_at_a_bound_is_no_minimum(entropy):
    check_entropy(entropy, [1.0, 0, 0])


def test_nor_is_it_among_whole_arrays():
    weights = np.ones((3000, 40))
    s = hp.minimize(lambda x: GUARDED[0](weights * x).mean(), np.zeros(40), lower=0)
    assert s.x == approx(np.exp(-1))


def test_a_convex_kink_and_a_concave_curve_at_the_answer_pass():
    hinge = lambda x: np.where(x > 0, x, 0).sum() + (x @ x)
    assert hp.minimize(hinge, [0.0, 0.0]).x == approx(0)
    dome = lambda x: np.where(x > -1, x - 1e3 * x**2, 0).sum()
    assert hp.minimize(dome, [0.0], lower=0, upper=1e-4).x == approx(0)


@pytest.mark.parametrize("rows", [3, 3000])
def test_entropies_of_structural_zeros(rows):
    weights = 1.0 * (np.arange(rows * 40).reshape(rows, 40) % 3 > 0)
    s = hp.minimize(lambda x: -special.entr(weights * x).sum(), np.ones(40), lower=0)
    assert s.x == approx(np.exp(-1))
    fit = lambda x: (weights * x - special.xlogy(2 * weights, weights * x)).sum()
    assert hp.minimize(fit, np.ones(40), lower=0).x == approx(2)
