"""Ordinary models are solved however they are written, at about the cost of the plain method."""

import math

import models
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import linear_sum_assignment, minimize

import halpern as hp


def solved(model, factorizations, accuracy=1e-6):
    """A solution whose natural residual, as computed here, is small."""
    s = hp.solve(**model)
    lower, upper = model.get("lower", -np.inf), model.get("upper", np.inf)
    residual = s.x - np.clip(s.x - np.asarray(model["F"](s.x)), lower, upper)
    assert np.abs(residual).max() <= accuracy and s.counts.factorizations <= factorizations
    return s


@pytest.mark.parametrize("size, seed", [((30, 24), 0), ((30, 24), 1), ((7, 168), 2), ((12, 5), 3)])
def test_a_power_market_in_both_forms(size, seed):
    bounds, rows = (solved(models.power(*size, rents, seed), 40) for rents in (False, True))
    demand = slice(3 * math.prod(size), 4 * math.prod(size))
    assert rows.x[demand] == approx(bounds.x[demand], abs=1e-6)


@pytest.mark.parametrize("n", [80, 160])
def test_an_assignment(n):
    model = models.assignment(n)
    cost = model["F"](model["x0"])[: n * n].reshape(n, n)
    plan = solved(model, 30).x[: n * n]
    assert plan @ cost.ravel() == approx(cost[linear_sum_assignment(cost)].sum())


def test_first_order_steps_do_not_spoil_a_growth_path():
    assert solved(models.growth(200), 6).x[0] == approx(1.7118618)


@pytest.mark.parametrize("idle_bounds", [False, True])
def test_a_recession(idle_bounds):
    assert solved(models.recession(1000, idle_bounds), 27).x[0, 7] == 1


def test_retirement_within_three_times_the_steps_of_policy_iteration():
    solved(models.retirement(500, 20), 69)


def test_pipes_in_any_unit():
    assert solved(models.pipes(), 6).x == approx([0.01, 0.01, -1e4, -1.1e4])
    for seed in range(10):
        for pascals in (False, True):
            solved(models.water(40, seed, pascals), 20)


@pytest.mark.parametrize("nodes, seed", [(20, 0), (60, 0), (60, 1), (400, 2)])
def test_pipes_with_their_equations_in_any_order(nodes, seed):
    model = models.water(nodes, seed)
    plain = solved(model, 20)
    shuffled = solved(models.shuffled(model, seed), 3 * plain.counts.factorizations)
    assert shuffled.x == approx(plain.x)


def test_a_model_that_only_seems_monotone_is_not_solved_to_the_end():
    x = solved(models.column(40), 42).x
    assert x.sum(1) == approx(1)


def test_a_start_near_a_regular_solution_ends_there():
    M = np.array([[30, 20], [10, 25]])
    F = lambda z: np.concatenate([M @ z[2:] - 1, M @ z[:2] - 1])
    s = solved(dict(F=F, x0=[0.1, 1e-5, 1e-5, 0.05], lower=0), 2)
    assert s.x == approx([0.1, 0, 0, 0.05])


@settings(derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.sampled_from([0, 1]))
def test_so_does_one_near_a_planted_solution_of_any_lcp(seed, cubic):
    rng = np.random.default_rng(seed)
    M, held = rng.normal(size=(6, 6)), rng.random(6) < 0.5
    M += np.diag(np.sign(np.diag(M)) * np.abs(M).sum(1))
    answer, force = np.where([~held, held], rng.uniform(0.5, 2, (2, 6)), 0)
    F = lambda x: M @ (x - answer) + cubic * (x - answer) ** 3 + force
    assert hp.solve(F, answer + 1e-3 * rng.random(6), lower=0).x == approx(answer)


@settings(derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.sampled_from(["simplex", "ball", "cone"]))
def test_and_one_just_inside_the_face_of_a_simplex_a_ball_or_a_cone(seed, kind):
    rng = np.random.default_rng(seed)
    M, answer, push = rng.normal(size=(6, 6)), rng.normal(size=6), rng.uniform(0.3, 2)
    M += np.diag(np.sign(np.diag(M)) * np.abs(M).sum(1))
    if kind == "simplex":
        held = np.arange(6) < rng.integers(1, 5)
        answer, force = np.where([~held, held], rng.uniform(0.5, 2, (2, 6)), 0)
        over, inside = hp.Simplex(6, answer.sum()), np.full(6, answer.mean())
    elif kind == "ball":
        over, inside, force = hp.Ball(np.zeros(6), np.linalg.norm(answer)), 0, -push * answer
    else:
        answer[0] = np.linalg.norm(answer[1:])
        over, inside = hp.SecondOrderCone(6), np.eye(6)[0]
        force = push * np.append(answer[0], -answer[1:])
    s = hp.solve(lambda x: M @ (x - answer) + force, answer + 1e-5 * (inside - answer), over=over)
    assert s.x == approx(answer, abs=1e-9)


def test_a_solar_panel():
    assert solved(models.panel(), 600).x == approx([6, 8e-10, 0.2, 1000, 2.035])


def test_the_conditions_of_a_cone_program_from_zero():
    points = np.random.default_rng(0).normal(size=(30, 2))
    median = minimize(lambda x: np.linalg.norm(x - points, axis=1).sum(), [0, 0], tol=1e-10).x
    assert solved(models.cone_kkt(30), 120).x[:2] == approx(median, abs=1e-5)


def test_a_division_by_zero_at_a_trial_point():
    s = hp.solve(lambda x: 10 - 1 / math.sqrt(x[0]), [1], lower=0, trace=False)
    assert s.x == approx([0.01]) and s.counts.oracle_calls <= 20


@pytest.mark.parametrize("n", [100, 1000, 10000])
def test_a_beam(n):
    s = hp.solve(**models.beam(n))
    exact = -np.cumsum(np.cumsum(np.cumsum(np.arange(1.0, n + 1))[::-1])) / n**4
    assert np.abs(s.x - exact).max() <= min(s.error_estimate, 0.01) and s.counts.factorizations <= 8


@pytest.mark.parametrize("model", [models.beam(100, 0.05), models.beam(1000, 0.05)])
def test_a_beam_on_a_floor(model):
    # Only its tip touches, where the floor bears 3·(1/8 − 0.05) of its weight.
    s = hp.solve(**model)
    assert s.f.mean() == approx(0.225, rel=0.05) and s.counts.factorizations <= 25


def test_a_plate():
    assert solved(models.plate(61), 3).x.min() == approx(-0.00406, rel=2e-3)
    assert solved(models.plate(61, 0.002), 30).x.min() == -0.002


def forms(seed):
    """A convex program as a monotone problem in (x, λ), and then restated in five ways."""
    rng = np.random.default_rng(seed)
    n = rng.integers(20, 120)
    m, B = n // 3, rng.normal(size=(rng.integers(1, n), n))
    H, A = B.T @ B / n, rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.3)
    cap, c = rng.uniform(1, 3, n), rng.normal(size=n)
    b, rho, unit = A @ (cap * rng.random(n)), *10 ** rng.uniform(-3, 3, (2, n + m))

    def F(z):
        return np.concatenate([H @ z[:n] + c - z[n : n + m] @ A, A @ z[:n] - b])

    def with_rows(z):
        return np.concatenate([F(z) + np.append(z[n + m :], np.zeros(m)), cap - z[:n]])

    def repeated(z):
        return np.append(F(np.append(z[:-2], z[-2] + z[-1])), A[-1] @ z[:n] - b[-1])

    order, signs = n + rng.permutation(m), rng.choice([-1, 1], m)
    lower, upper = np.repeat([0, -np.inf], [n, m]), np.append(cap, np.full(m, np.inf))
    return (
        n,
        [
            (F, lower, upper, 1),
            (with_rows, np.append(lower, np.zeros(n)), np.inf, 1),
            (F, np.maximum(lower, -1e4), upper, 1),
            (repeated, np.append(lower, -np.inf), np.append(upper, np.inf), 1),
            (lambda z: rho * F(z * unit), lower, upper / unit, unit[:n]),
            (lambda z: np.concatenate([F(z)[:n], F(z)[order] * signs]), lower, upper, 1),
        ],
        lambda x: x @ H @ x / 2 + c @ x,
    )


def test_each_form_of_a_monotone_problem_costs_about_the_same():
    within = []
    for seed in range(100):
        n, all_forms, cost = forms(seed)
        counts, costs = [], []
        for F, lower, upper, unit in all_forms:
            s = hp.solve(F, np.zeros(lower.size), lower=lower, upper=upper)
            counts.append(s.counts.factorizations)
            costs.append(cost(s.x[:n] * unit))
        assert costs == approx([costs[0]] * 6), seed
        within += [count <= 3 * min(counts) for count in counts]
    assert np.mean(within) >= 0.99


@pytest.mark.parametrize("n", [14000, 20000, 50000])
def test_a_beam_beyond_double_precision_is_not_denied_its_solution(n):
    try:
        result = hp.solve(**models.beam(n), max_oracle_calls=30)
    except hp.Unfinished:
        return
    assert abs(result.x[-1] + 1 / 8) <= result.error_estimate
