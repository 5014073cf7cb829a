"""A `Problem` under new bounds and options, in batches, in pickles and in other processes."""

import copy
import multiprocessing
import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import softmax

import halpern as hp

A = np.array([[2.0, 1, 0], [0, 2, 1], [1, 0, 2]])


def coupled(x, b):
    return A @ x + 0.1 * x**3 - b


def test_new_bounds_and_options_need_no_new_trace(capsys):
    traces = []

    def F(x, b):
        traces.extend([0] * (not isinstance(x, np.ndarray)))
        return x - b

    problem = hp.Problem(F, np.zeros(2), [3, 4], lower=0, constraints=hp.Linear([1, 1], upper=6))
    first = problem.solve()
    assert first.x == approx([2.5, 3.5]) and problem.solve(upper=[1, 9], verbose=True).x == approx(
        [1, 4]
    )
    assert "residual" in capsys.readouterr().out
    assert problem.solve([5, -1]).x == approx([1, 0]) and not capsys.readouterr().out
    with pytest.raises(hp.Unfinished):
        problem.solve([9, 9], upper=3, callback=lambda _: True)
    assert problem.solve(lower=-np.inf, order=3, tolerance=1e-9).x == approx([1, -1])
    assert problem.sensitivity(first).jacobian() == approx(np.eye(2) - 0.5) and len(traces) == 1


@pytest.mark.parametrize("wrt", ["lower", "upper"])
def test_sensitivities_in_the_bounds(wrt):
    bounds = {"lower": np.array([0.5, -9, -9]), "upper": np.array([9, 9, 1.0])}
    problem = hp.Problem(
        coupled, np.zeros(3), [-1, 2, 8], **bounds, constraints=hp.Convex(lambda x: x @ x - 1.4)
    )
    response = problem.sensitivity(s := problem.solve())
    assert s.x[0] == 0.5 and s.x[2] == 1 and s.multipliers[0] > 0.1

    def quotient(j):
        ends = [problem.solve(**{wrt: bounds[wrt] + h * np.eye(3)[j]}) for h in (1e-5, -1e-5)]
        return np.subtract(*(np.append(end.x, end.multipliers) for end in ends)) / 2e-5

    expected, v = np.transpose([quotient(j) for j in range(3)]), np.array([1.0, 2, 3])
    assert abs(expected).max() > 1 and response.jacobian(wrt) == approx(expected[:3], abs=1e-6)
    assert response.multiplier_jacobian(wrt) == approx(expected[3:], rel=1e-5, abs=1e-6)
    assert response.jvp(v, wrt) == approx(expected[:3] @ v, abs=1e-6)
    assert response.vjp(v, wrt) == approx(v @ expected[:3], abs=1e-6)


@pytest.mark.parametrize("tau", [0.5, 0.04, 0.03, 0.02, 0.01])
def test_an_idle_bound_leaves_the_derivative_of_softmax(tau):
    w, budget = np.array([1.0, 0.3, 2.0, 0.9]), hp.Linear(np.ones(4), upper=1)
    F = lambda x, w: tau * (np.log(x) + 1) - w
    problem = hp.Problem(F, np.full(4, 0.25), w, lower=0, upper=1, constraints=budget)
    p = softmax(w / tau)
    assert problem.sensitivity(problem.solve()).jacobian() == approx(
        (np.diag(p) - np.outer(p, p)) / tau, abs=1e-12
    )


def test_a_batch_has_a_start_and_bounds_for_each_member():
    problem, c = hp.Problem(lambda x, c: x**2 - c, 1.0, 1.0), np.linspace(1, 4, 50)
    starts, upper = np.where(np.arange(50) % 2, 1.0, -1.0), np.linspace(3, 1.5, 50)
    expected = np.minimum(starts * np.sqrt(c), upper)
    batch = problem.solve_stacked(c, starts, upper=upper)
    assert batch.x.shape == batch.f.shape == (50, 1) and batch.x[:, 0] == approx(expected)
    assert (
        batch.success.all()
        and batch.error_estimate.max() < 1e-12
        and repr(batch) == "Batch(50 solved)"
    )
    assert [s.x[0] for s in problem.solve_batch(c, starts, upper=upper)] == approx(expected)
    assert problem.sensitivity(batch[-1]).jacobian("upper") == approx(np.ones((1, 1)))
    assert (
        pickle.loads(pickle.dumps(batch)).x == approx(batch.x)
        and len(problem.solve_stacked([])) == 0
    )
    with pytest.raises(ValueError, match="number of members"):
        problem.solve_stacked(c, starts[:7])


def test_each_member_has_its_status():
    problem = hp.Problem(lambda x, p: p[0] * x - np.sqrt(p[1]), [0], [1, 1], lower=0)
    batch = problem.solve_stacked([[2, 4], [0, 1], [1, -1]])
    assert list(batch.status) == ["solved", "NoSolution", "NotFinite"] and batch.success.sum() == 1
    assert batch.x[0] == approx(1) and np.isnan(batch.x[2]) and isinstance(batch[1], hp.NoSolution)


def test_a_batch_in_blocks_under_constraints():
    start = {"q": pd.Series(0.0, ["a", "b"]), "r": 0}
    F = lambda x, p: {"q": x["q"] - p["want"], "r": x["r"] - p["rest"]}
    total = hp.Linear({"q": [1, 1]}, upper=5)
    problem = hp.Problem(
        F, start, {"want": start["q"], "rest": 7}, upper={"r": 6}, constraints=total
    )
    want = pd.DataFrame({"b": [2, 4], "a": [1, 4]})
    batch = problem.solve_stacked({"want": want}, upper={"q": np.array([[9, 1], [9, 9]])})
    assert batch.x["q"]["b"].tolist() == approx([1, 2.5]) and batch.x["r"] == approx([6, 6])
    assert batch.multipliers == approx(np.array([[0], [1.5]]))


class Owner:
    def __init__(self):
        self.target = 8.0
        self.problem = hp.Problem(self.F, [1.0], 0.0, lower=0)

    def F(self, x, shift):
        return x**3 - self.target - shift


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda item: pickle.loads(pickle.dumps(item))])
def test_a_problem_is_copied_with_its_state(clone):
    owner = Owner()
    owner.problem.solve(19, upper=2.5)
    other = clone(owner)
    assert other.problem.solve().x == [2.5] and other.problem.solve(upper=9).x == approx([3])
    assert owner.problem.solve().x == [2.5]


def dense_slope(threads):
    K = np.random.default_rng(0).random((1100, 1100)) / 1100
    problem = hp.Problem(
        lambda x, t: x + K @ x - t, np.zeros(1100), 1.0, storage="dense", threads=threads
    )
    return abs(problem.sensitivity(s := problem.solve()).jacobian() - s.x).max()


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_problems_and_sensitivities_work_in_a_forked_child():
    assert dense_slope(None) < 1e-10 and dense_slope(1) < 1e-10
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(dense_slope, [None]).get(60) < 1e-10
        assert pool.apply_async(Owner().problem.solve, [19]).get(60).x == approx([3])
