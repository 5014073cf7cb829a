"""Dense models, which are solved by products with their Jacobians."""

import subprocess
import sys
import time
from pathlib import Path

import dense
import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize
from scipy.sparse.linalg import LinearOperator

import halpern as hp


def events(solution):
    return {row.event for row in solution.history}


def is_matrix_free(solution):
    return "krylov" in events(solution) and solution.counts.factorizations == 0


def natural_residual(model, x):
    return abs(np.minimum(x - model.get("lower", -np.inf), model["F"](x))).max()


def kernel(n):
    K = np.random.default_rng(0).random((n, n)) / n
    return K, lambda x, rate=0.5: x - rate * np.log(1 + K @ np.exp(x))


MODELS = {
    "merger": lambda: dense.merger(60, 1000),
    "gravity": lambda: dense.gravity(600),
    "tariffs": lambda: dense.tariffs(21, 25),
}


@pytest.mark.parametrize("order", [2, 3, 5])
@pytest.mark.parametrize("name", MODELS)
def test_equilibria_take_few_products(name, order):
    model = MODELS[name]()
    s = hp.solve(**model, order=order)
    assert is_matrix_free(s) and natural_residual(model, s.x) < 1e-10 and s.error_estimate < 1e-8
    assert s.counts.evaluations <= (220 if order == 2 else 500)


def test_a_cost_on_a_ball_with_a_constraint():
    model = dense.logistic(20000, 20)
    rows = hp.Linear(np.ones((1, 20)), lower=0.5)
    s = hp.minimize(**model, over=hp.Ball(np.zeros(20), 0.4), constraints=[rows])
    limits = [lambda w: 0.16 - w @ w, lambda w: w.sum() - 0.5]
    constraints = [{"type": "ineq", "fun": limit} for limit in limits]
    other = minimize(model["phi"], model["x0"], constraints=constraints, tol=1e-14)
    assert is_matrix_free(s) and s.x == approx(other.x, abs=1e-5)


def test_a_saddle_function_and_a_game():
    rng, n = np.random.default_rng(0), 600
    A, b = rng.normal(size=(n, n)) / (4 * n**0.5), rng.normal(size=n)

    def payoff(u, v):
        return u @ u / 2 + v @ (A @ u - b) - v @ v / 2

    u = np.linalg.solve(np.eye(n) + A.T @ A, A.T @ b)
    s = hp.minimax(payoff, np.zeros(n), np.zeros(n))
    assert is_matrix_free(s) and s.u == approx(u, abs=1e-10)
    s = hp.nash([payoff, lambda u, v: -payoff(u, v)], [np.zeros(n)] * 2)
    assert is_matrix_free(s) and s.strategies[1] == approx(A @ u - b, abs=1e-10)


def test_order_1_takes_no_jacobian():
    (_, F), calls = kernel(2000), []
    s = hp.solve(lambda x: calls.append(0) or F(x), np.zeros(2000), order=1, trace=False)
    assert abs(F(s.x)).max() < 1e-8 and len(calls) < 100


def test_a_linear_operator_as_the_jacobian():
    (K, F), points = kernel(300), []

    def jac(x):
        points.append(x.tobytes())
        e = np.exp(x)
        return LinearOperator(K.shape, lambda v: v - 0.5 * K @ (e * v) / (1 + K @ e), dtype=float)

    s = hp.solve(F, np.zeros(300), jac=jac)
    assert is_matrix_free(s) and abs(F(s.x)).max() < 1e-12 and len(points) < 20
    with pytest.raises(ValueError, match="has shape"):
        hp.solve(F, np.zeros(300), jac=lambda x: LinearOperator((2, 2), lambda v: v, dtype=float))


def test_storage_forces_either_way(capsys):
    model = MODELS["merger"]()
    assert hp.solve(**model, storage="dense").counts.factorizations > 0
    s = hp.solve(lambda x: x**3 + x - 10, [1], storage="matrix-free", verbose=True)
    assert is_matrix_free(s) and s.x == approx([2]) and "krylov" in capsys.readouterr().out


def test_an_ill_conditioned_function_gets_its_matrix():
    rng, n = np.random.default_rng(0), 700
    Q = np.linalg.qr(rng.normal(size=(n, n)))[0]
    A, x = (Q * np.logspace(-7, 0, n)) @ Q.T, rng.normal(size=n)
    s = hp.solve(lambda y: A @ y - A @ x + 1e-7 * (y**3 - x**3), np.zeros(n))
    assert {"krylov", "jacobian"} <= events(s) and s.x == approx(x, abs=1e-6)


def test_a_sparse_function_keeps_its_matrix():
    def F(x):
        for _ in range(40):
            x = x + 0.01 * np.tanh(x - np.roll(x, 1))
        return x - 1

    assert "krylov" not in events(hp.solve(F, np.zeros(3000)))


def test_sensitivities():
    K, F = kernel(800)
    problem = hp.Problem(
        lambda x, p: F(x, p[0]) - p[1:], np.zeros(800), np.full(801, 0.5), upper=0.9
    )
    s = problem.solve()
    free, e = s.x < 0.9, np.exp(s.x)
    assert is_matrix_free(s) and 0 < free.sum() < 800
    J = np.eye(800) - 0.5 * K * e / (1 + K @ e)[:, None]
    expected = np.zeros((800, 801))
    B = np.column_stack([np.log(1 + K @ e), np.eye(800)])
    expected[free] = np.linalg.solve(J[np.ix_(free, free)], B[free])
    response, v = problem.sensitivity(s), np.cos(np.arange(801))
    assert response.jvp(v) == approx(expected @ v, abs=1e-9)
    assert response.vjp(v[1:]) == approx(v[1:] @ expected, abs=1e-9)


def test_the_time_limit_covers_tracing():
    def F(x):
        for _ in range(50):
            x = x + 0 * np.tanh(x)
            time.sleep(0 if isinstance(x, np.ndarray) else 0.01)
            passes.append(not isinstance(x, np.ndarray))
        return x - 1

    passes = []
    with pytest.raises(hp.Unfinished) as caught:
        hp.solve(F, np.zeros(3), time_limit=0.02)
    assert sum(passes) <= 3 and caught.value.best is not None


OVERSIZED = """
import resource, warnings, dense, numpy as np, halpern as hp
pages = int(open("/proc/self/statm").read().split()[0])
resource.setrlimit(resource.RLIMIT_AS, (4096 * pages + (800 << 20),) * 2)
model = dense.merger(200, 5000)
assert abs(model["F"](hp.solve(**model, threads=1).x)).max() < 1e-12
K = np.random.default_rng(0).random((3000, 3000)) / 3000
warnings.simplefilter("ignore", hp.UntracedWarning)
for lift in np.exp, lambda x: np.exp(np.asarray(x)):
    s = hp.solve(lambda x: x - np.log(1 + K @ lift(x)) / 2, np.zeros(3000), threads=1)
    assert abs(s.x - np.log(1 + K @ np.exp(s.x)) / 2).max() < 1e-9
try:
    hp.solve(**model, storage="sparse", threads=1)
except hp.InvalidInput as error:
    assert "storage" in str(error)
else:
    raise AssertionError("a sparse Jacobian does not fit")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
def test_oversized_functions_under_a_cap_on_memory():
    subprocess.run([sys.executable, "-c", OVERSIZED], cwd=Path(__file__).parent, check=True)


def test_a_matrix_of_unknowns_needs_no_jacobian():
    random = np.random.default_rng(0)
    A, Y = random.normal(size=(400, 60)), random.normal(size=(400, 40))
    s = hp.minimize(lambda X: np.sum((A @ X - Y) ** 2), np.zeros((60, 40)), lower=0)
    assert s.counts.factorizations == 0
    assert abs(np.minimum(s.x, A.T @ (A @ s.x - Y))).max() < 1e-8


def test_a_precision_matrix_with_a_free_skew_part_needs_no_jacobian():
    S = np.cov(np.random.default_rng(0).normal(size=(40, 500)))

    def cost(P):
        P = (P + P.T) / 2
        return np.trace(S @ P) - np.linalg.slogdet(P)[1] + 0.1 * np.sum(P**2)

    s = hp.minimize(cost, np.eye(40))
    P = (s.x + s.x.T) / 2
    assert abs(S - np.linalg.inv(P) + 0.2 * P).max() < 1e-10 and s.counts.factorizations == 0
