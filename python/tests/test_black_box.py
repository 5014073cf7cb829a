"""Functions that are only called."""

import math
import time

import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx

import halpern as hp


def test_differences_stay_within_the_bounds():
    def F(x):
        assert (x >= 0).all() and (x <= 1).all()
        return np.sqrt(x) + [1, -0.5, -2]

    assert hp.solve(F, [1, 0, 0], lower=0, upper=1, trace=False).x == approx([0, 0.25, 1])
    cost = lambda x: F(x) @ F(x)
    assert hp.minimize(cost, [0.5] * 3, lower=0.01, upper=1, trace=False).x == approx(
        [0.01, 0.25, 1]
    )


def test_a_trial_point_outside_the_domain_of_math():
    assert hp.solve(lambda x: math.log(x[0]) + 3, [9], trace=False).x == approx([math.exp(-3)])
    assert hp.solve(lambda x: math.exp(x[0]) - 2, [-9], trace=False).x == approx([math.log(2)])


@pytest.mark.parametrize("known", [True, False])
def test_sparsity_saves_calls(known):
    n, calls = 500, []

    def F(x):
        calls.append(None)
        return 3 * x + x**3 - np.roll(x, 1) - 1

    way = {"sparsity": sp.eye(n) + sp.eye(n, k=-1) + sp.eye(n, k=n - 1)} if known else {}
    s = hp.solve(F, np.linspace(0, 9, n), trace=False, **way)
    assert len(calls) < (150 if known else n + 200) and np.abs(F(s.x)).max() < 1e-9


@pytest.mark.parametrize("tolerance", [None, 1e-8])
@pytest.mark.parametrize(
    "F", [lambda x: -np.exp(-x), lambda x: np.tanh(x) - 1, lambda x: -1 / (1 + x)]
)
def test_an_asymptote_is_no_solution(F, tolerance):
    with pytest.raises(hp.SolveError):
        hp.solve(F, [0], lower=0, tolerance=tolerance, trace=False)


def test_costs_and_constraints():
    rosenbrock = lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2 + 5
    assert hp.minimize(rosenbrock, [-1.2, 1], trace=False).x == approx([1, 1])
    point = hp.minimax(lambda u, v: u * v + np.cosh(u - 1) - v**2, 0, 0, trace=False)
    assert point.v == approx(point.u / 2) and point.v == approx(-np.sinh(point.u - 1))
    assert hp.nash(lambda q: q * (q.sum() - 9), [0, 0], lower=0, trace=False).x == approx([3, 3])
    disc = hp.Convex(lambda x: math.pow(x[0], 2) + math.pow(x[1], 2) - 1)
    with pytest.warns(hp.UntracedWarning, match="g cannot"):
        s = hp.solve(lambda x: x - [3, 4], [0, 0], constraints=[disc])
    assert s.x == approx([0.6, 0.8]) and s.multipliers == approx([2])


def test_batches_and_sensitivities():
    problem = hp.Problem(lambda x, t: x**3 - t, [1.0], params=1.0, trace=False)
    roots = problem.solve_batch([8, 27])
    assert [s.x[0] for s in roots] == approx([2, 3])
    assert problem.sensitivity(roots[0]).jacobian() == approx([1 / 12])


@pytest.mark.parametrize("slow", ["cost", "constraint"])
def test_differences_hear_the_time_limit(slow):
    calls = []

    def square(x):
        calls.append(None)
        time.sleep(0.06 if len(calls) == 10 else 0)
        return x @ x - 1

    cost, g = (square, np.sum) if slow == "cost" else (np.sum, square)
    with pytest.raises(hp.Unfinished) as caught:
        hp.minimize(cost, np.ones(30), constraints=hp.Convex(g), trace=False, time_limit=0.05)
    assert caught.value.reason == "time" and caught.value.best.x.shape == (30,)
    assert len(calls) < 60
