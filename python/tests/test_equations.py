"""Constraints that are nonlinear equations."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

import halpern as hp

CIRCLE = hp.Equal(lambda x: x @ x - 25)


@pytest.mark.parametrize("trace", [True, False])
@pytest.mark.parametrize("x0", [[1, 1], [3, 4], [0, 0], [-1, 5]])
def test_the_lowest_point_of_a_circle(x0, trace):
    s = hp.minimize(lambda x: 3 * x[0] + 4 * x[1], x0, constraints=CIRCLE, trace=trace)
    assert s.x == approx([-3, -4]) and s.multipliers == approx([0.5])


def test_a_multiplier_may_be_negative():
    s = hp.solve(lambda x: x - [0.3, 0.4], [1, 1], constraints=CIRCLE)
    assert s.x == approx([3, 4]) and s.multipliers == approx([-0.45])


def test_optimal_control():
    def defects(z):
        before = np.append(1.0, z[100:-1])
        return z[100:] - before - 0.1 * (np.sin(before) + z[:100])

    def by_shooting(u):
        x = [1.0]
        for control in u:
            x.append(x[-1] + 0.1 * (np.sin(x[-1]) + control))
        return u @ u + np.sum(np.square(x[1:]))

    s = hp.minimize(lambda z: z @ z, np.zeros(200), constraints=hp.Equal(defects))
    assert s.value == approx(by_shooting(s.x[:100])) and s.counts.evaluations <= 40
    assert minimize(by_shooting, s.x[:100]).fun == approx(s.value)


def test_a_saddle_point_and_a_game_on_a_curve():
    curve = hp.Equal(lambda z: z[0] - z[1] ** 3)
    s = hp.minimax(lambda u, v: (u[0] - 9) ** 2 - (v[0] + 4) ** 2, [1], [1], constraints=curve)
    u, v = s.x
    assert u == approx(v**3) and (u - 9) * 3 * v**2 + v + 4 == approx(0, abs=1e-8)
    costs = [lambda a, b: (a - 9) ** 2, lambda a, b: (b + 4) ** 2]
    assert hp.nash(costs, [1.0, 1.0], constraints=curve).x == approx(s.x)


def test_the_sensitivity_of_a_projection():
    problem = hp.Problem(lambda x, t: x - t, [1, 1], params=[6, 8], constraints=CIRCLE)
    slopes = problem.sensitivity(problem.solve())
    assert slopes.jacobian() == approx(0.5 * (np.eye(2) - np.outer([0.6, 0.8], [0.6, 0.8])))


def test_equations_that_no_point_meets_are_not_called_infeasible_without_proof():
    with pytest.raises((hp.NotMonotone, hp.Unfinished)):
        hp.solve(lambda x: x - 1, [1], constraints=hp.Equal(lambda x: x**2 + 1))


def test_multipliers_outlast_an_error_and_can_be_given():
    stop = []
    watch = lambda now: bool(stop)
    problem = hp.Problem(lambda x: x - [6, 8], [1, 1], constraints=CIRCLE, callback=watch)
    first = problem.solve()
    stop.append(True)
    with pytest.raises(hp.Unfinished):
        problem.solve(x0=[9, 1])
    stop.clear()
    assert problem.solve().history[0].residual < 1e-8
    assert problem.solve(multipliers=[7]).history[0].residual > 1
    assert problem.solve(x0=first.x, multipliers=first.multipliers).history[0].residual < 1e-8
    with pytest.raises(hp.InvalidInput, match="multipliers"):
        problem.solve(multipliers=[1, 2])
