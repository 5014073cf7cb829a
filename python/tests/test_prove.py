"""`prove` on traces: blocks, branches, costs, and what it must refuse."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy import sparse, special

import halpern as hp


def holds(x, radius, exact):
    triples = zip(np.ravel(x), np.ravel(radius), exact, strict=True)
    return all(abs(Fraction(x) - Fraction(e)) <= r < 1e-8 for x, r, e in triples)


def test_blocks_and_shapes():
    F = lambda x: {"q": 3 * x["q"] - [[1, -1]], "p": 7 * x["p"] - x["q"].sum()}
    s = hp.solve(F, {"q": np.ones((1, 2)), "p": 0}, lower=0)
    radius = hp.prove(F, s, lower=0).radius
    assert radius["q"].shape == (1, 2) and holds(s.x["q"], radius["q"], ["1/3", 0])
    assert holds(s.x["p"], radius["p"], ["1/21"])


def test_costs_games_and_constraints():
    cost, disc = lambda x: np.sum((x - [3, 4]) ** 2), hp.Convex(lambda x: x @ x - 1)
    s = hp.minimize(cost, [0, 0], constraints=disc)
    proof = hp.prove(cost, s, constraints=disc, of="cost")
    assert holds(s.x, proof.radius, ["3/5", "4/5"]) and proof.is_unique
    assert holds(s.multipliers, proof.multiplier_radius, [4])

    A, over = np.array([[2.0, -1.0], [-1.0, 1.0]]), [hp.Simplex(2)] * 2
    s = hp.minimax(lambda u, v: u @ A @ v, [1, 0], [1, 0], over=over)
    proof = hp.prove(lambda u, v: u @ A @ v, s, over=over, of="payoff")
    assert holds(s.x, proof.radius, ["2/5", "3/5"] * 2) and proof.is_unique

    losses = [lambda a, b: a * (a + b - 10), lambda a, b: b * (a + b - 10)]
    s = hp.nash(losses, [1.0, 1.0], lower=0)
    assert holds(s.x, hp.prove(losses, s, lower=0, of="game").radius, ["10/3"] * 2)


@pytest.mark.parametrize(
    "F",
    [
        lambda x: 3 * x - 1 if x[0] > 0 else x - 1,
        lambda x: np.where(x > 0, 3 * x - 1, np.sqrt(-x) - 1),
        lambda x: np.maximum(3 * x - 1, 6 * x - 2),
        lambda x: np.interp(x, [0, 1, 2], [-1, 2, 9]),
        lambda x: np.linalg.solve(np.eye(2) + x * [[1, 1], [0, 0]], x * [4, 0])[:1] - 1,
    ],
)
def test_branches_that_the_box_decides(F):
    assert holds([0.33333333333], hp.prove(F, [0.33333333333]).radius, ["1/3"])


def test_a_model_whose_arrays_stay_whole():
    n = 400
    A = np.random.default_rng(0).integers(-3, 4, (n, n)) + 200.0 * np.eye(n)
    problem = hp.Problem(lambda x, c: A @ np.tanh(3 * x - c), np.full(n, 0.3), 1.0)
    s = problem.solve()
    assert holds(s.x, problem.prove(s).radius, ["1/3"] * n)


@pytest.mark.parametrize(
    "F, cause, words",
    [
        (lambda x: x * x - (2 if x[0] ** 2 < 2 else 1), "branch", "not decided"),
        (lambda x: x * x - np.where(x * x < 2, 2, 1), "branch", "not decided"),
        (lambda x: x * x - 2 + np.floor(x * x / 2), "branch", "not decided"),
        (lambda x: x * x - 2 + 0 / (x * x - 2), "undefined", "quotient"),
        (lambda x: [math.exp(x[0]) - 4], "black_box", "math.exp"),
        (lambda x: special.gamma(x) - 0.9, "no_enclosure", "gamma"),
        (lambda x: np.deg2rad(x) - 0.02, "no_enclosure", "deg2rad"),
        (lambda x: special.ndtr(x) - 0.9, "no_enclosure", "ndtr"),
        (lambda x: np.linalg.solve([[3.0]], x) - 0.5, "no_enclosure", "solve"),
    ],
)
def test_what_is_refused(F, cause, words):
    with pytest.raises(hp.NotProved, match=words) as raised:
        hp.prove(F, [np.nextafter(math.sqrt(2), 0)])
    assert raised.value.cause == cause


TINY, TENTH = 2.0**-60, sparse.csr_array([[0.1]])
SUM = Fraction(0.1) + Fraction(0.5)
trapezoid = vars(np).get("trapezoid") or vars(np)["trapz"]


@pytest.mark.parametrize(
    "g",
    [
        lambda x: np.einsum("i,i,i", [0.1], [0.3], x),
        lambda x: np.linalg.multi_dot([np.array([0.1]), np.array([[0.3]]), np.outer(x, [1, 1])])[0],
        lambda x: np.var(x * [1, -1], ddof=TINY),
        lambda x: (sparse.coo_array(([1, TINY], ([1, 1], [0, 0]))) @ x)[1],
        lambda x: (x[0] * TENTH) @ np.array([0.3]),
    ],
)
def test_a_rule_that_rounds_a_constant_is_refused(g):
    value = g(np.ones(1))
    with pytest.raises(hp.NotProved, match="rounded"):
        hp.prove(lambda x: g(x) - value, [1.0])


@pytest.mark.parametrize(
    "g, slope",
    [
        (lambda x: np.average(x * [1, 0], weights=[1, 2]), Fraction(1, 3)),
        (lambda x: trapezoid(x * [1, 0], [0.2, 0.3]), (Fraction(0.3) - Fraction(0.2)) / 2),
        (lambda x: np.linalg.det([[2, 1], [1, 0]] + np.diag(np.append(0, x))) + 1, 2),
        (lambda x: np.linspace(0, x[0], 4)[1], Fraction(1, 3)),
        (lambda x: (TENTH * 5 + (TENTH + 0 * x[0] * TENTH)).toarray()[0] * x, SUM),
    ],
)
def test_exact_constants_are_proved(g, slope):
    x = [float(1 / slope)]
    assert holds(x, hp.prove(lambda x: g(x) - 1, x).radius, [1 / Fraction(slope)])


PRODUCT = Fraction(0.1) * Fraction(0.3)
with mpmath.workdps(60):
    LOG3 = Fraction(str(mpmath.log(3)))


@pytest.mark.parametrize(
    "g, slope",
    [
        (lambda x: np.average(x * [1, 0], weights=[1, TINY]), 1 / (1 + Fraction(TINY))),
        (lambda x: trapezoid(x * [1, 1], [-TINY, 1]), 1 + Fraction(TINY)),
        (lambda x: np.linalg.det(np.diag(np.append([0.1, 0.3], x))), PRODUCT),
        (lambda x: np.prod(np.append([0.1, 0.3], x)), PRODUCT),
        (lambda x: np.cumsum(np.append([0.1, 0.5], x))[1] * x, SUM),
        (lambda x: np.linalg.slogdet(np.diag(np.append(3, x * 0 + 1))[None])[1] * x, LOG3),
        (lambda x: special.xlogy(x, 3), LOG3),
    ],
)
def test_operations_on_constant_entries_are_not_rounded(g, slope):
    value = np.ravel(g(np.ones(1)))
    radius = hp.prove(lambda x: g(x) - value, [1.0]).radius
    assert holds([1.0], radius, [Fraction(value[0]) / slope])


def test_a_term_with_the_coefficient_0_must_be_defined():
    with pytest.raises(hp.NotProved, match="nan") as raised:
        hp.prove(lambda x: np.array([[1.0, 0]]) @ np.append(x - 1, np.sqrt(-x)), [1.0])
    assert raised.value.cause == "undefined"


def test_rel_entr_is_infinite_for_negative_arguments():
    with pytest.raises(hp.NotProved):
        hp.prove(lambda x: special.rel_entr(x, -1.0) + x + 1, [-1.0])


@pytest.mark.parametrize(
    "cost",
    [
        lambda x: special.rel_entr(x, 1.0).sum(),
        lambda x: -np.fmax(0 * x, x).sum(),
        lambda x: 0 * x[0] if x[0] == 0 else -x[0],
    ],
)
def test_a_cost_has_no_gradient_at_a_tie(cost):
    with pytest.raises(hp.NotProved):
        hp.prove(cost, [0.0], lower=0, upper=1, of="cost")


def test_a_cost_whose_branches_are_decided():
    def cost(x):
        return np.where(x > 0, (3 * x - 1) ** 2, -x).sum() if x[0] < 5 else x[0]

    assert holds([0.3333333333], hp.prove(cost, [0.3333333333], of="cost").radius, ["1/3"])
