"""Interpolation, against NumPy's and SciPy's."""

import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import CubicSpline
from test_whole_arrays import NOTHING, check_cost, check_operator, whole

import halpern as hp
from halpern import _trace

pytestmark = pytest.mark.filterwarnings("error::halpern.UntracedWarning")

EXACT = {"linear": np.interp, "cubic": lambda x, knots, values: CubicSpline(knots, values)(x)}


def table(n):
    random = np.random.default_rng(n)
    knots = np.cumsum(random.uniform(0.3, 1, n))
    return random.uniform(-0.5, knots[-1] + 1, 9), knots, random.normal(size=n)


@pytest.mark.parametrize("n", [2, 3, 4, 5, 6, 9, 100])
def test_the_spline_is_scipys(n):
    x, knots, values = table(n)
    x, spline = np.concatenate([x, knots[:9]]), CubicSpline(knots, values)
    assert hp.interpolate(x[:, None], knots, values) == approx(spline(x[:, None]))
    assert np.ndim(hp.interpolate(1.0, knots, values)) == 0
    d = hp.derivatives(lambda x: hp.interpolate(x, knots, values), x, 4)
    for k in range(1, 5):
        assert d.contract(*[np.ones(x.size)] * k) == approx(spline(x, k), abs=1e-9)


@pytest.mark.parametrize("kind", EXACT)
@pytest.mark.parametrize("n", [2, 3, 4, 5, 6, 7, 12])
def test_derivatives_in_points_knots_and_values(kind, n):
    def F(z):
        return hp.interpolate(z[:9], z[9 : 9 + n], z[9 + n :], kind)

    def exact(z):
        return EXACT[kind](*np.split(z, [9, 9 + n]))

    z, random = np.concatenate(table(n)), np.random.default_rng(0)
    differences = [(exact(z + h) - exact(z - h)) / 2e-6 for h in 1e-6 * np.eye(z.size)]
    d = hp.derivatives(F, z)
    assert d.value == approx(exact(z)) and d.jacobian.T == approx(np.array(differences), 1e-6, 1e-7)
    v = random.normal(size=z.size)
    assert whole(F, z).at(z, NOTHING).product(v) == approx(d.jacobian @ v)
    if n > 5:
        return
    check_operator(F, [z, z + np.where(np.arange(z.size) < 9, 0.8, 0.01)], random)
    check_cost(lambda z: np.sin(F(z) / 9).sum(), [z], random)


@pytest.mark.parametrize(
    "knots, values", [([1], [3]), ([0, 1, 1, 2], [0, 1, 3, 5]), ([0, 0, 2, 2], [1, 2, 3, 4])]
)
def test_knots_that_repeat_or_stand_alone(knots, values):
    def F(x):
        return np.interp(x, knots, values)

    x = np.arange(-1, 3, 0.5)
    with np.errstate(all="ignore"):
        assert (whole(F, x).value(x, NOTHING) == F(x)).all()
    assert (hp.derivatives(F, x).value == F(x)).all()


@pytest.mark.parametrize("kind", EXACT)
def test_a_problem_is_traced_once_for_all_tables(kind):
    traces, targets = [], np.linspace(0.2, 0.9, 20)

    def F(x, table):
        traces.extend([] if x.dtype == float else [x])
        return hp.interpolate(x, *table, kind) - targets

    grid = np.linspace(0, 1, 50)
    problem = hp.Problem(F, np.full(20, 0.5), [grid, grid], lower=0, upper=1)
    for power in (1.0, 1.5, 0.7):
        knots, values = grid**power, np.sinh(grid)
        s = problem.solve([knots, values])
        assert EXACT[kind](s.x, knots, values) == approx(targets, abs=1e-8)
    # Moving all the knots moves the solution with them.
    assert problem.sensitivity(s).jvp([np.ones(50), np.zeros(50)]) == approx(1)
    assert len(traces) == 1


@pytest.mark.parametrize("kind", EXACT)
def test_a_loop_shares_one_table(kind):
    knots = np.linspace(0, 1, 1000)

    def F(x, values):
        return [hp.interpolate(t, knots, values, kind) for t in x]

    _trace.trace(F, np.linspace(0, 1, 500), knots**2, lambda shape: None, budget=50_000)


def test_a_buffer_that_changes_is_another_table():
    def F(x):
        values = np.array([0.0, 1.0])
        first = np.interp(x, [0, 1], values)
        values *= 2
        return first + np.interp(x, [0, 1], values)

    assert hp.derivatives(F, [0.5]).jacobian == approx(3)


@pytest.mark.parametrize(
    "arguments, message",
    [
        (([0, 1], [0, 1], "spline"), "kind is 'spline'"),
        (([0], [0]), "at least 2"),
        (([0, 1], [0, 1, 2]), "values has shape"),
        (([0, 2, 1], [0, 1, 2]), r"knots\[1:3\]"),
    ],
)
def test_bad_tables(arguments, message):
    with pytest.raises(ValueError, match=message):
        hp.solve(lambda x: hp.interpolate(x, *arguments), [0.5])
