"""The trace of whole arrays, against the real function and the trace of scalars."""

import math
import time
import tracemalloc

import dense
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from idioms import TRACED, UNTRACED, A, B, T  # noqa: F401  (the sources below use them)
from scipy import special
from test_tracing import expressions

import halpern as hp
from halpern import _trace
from halpern._whole import WholeArrays

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

NOTHING = np.zeros(0)

# What reaches the operations on whole arrays by other ways than the common idioms do.
IDIOMS = dict(TRACED)
for _source in """
    np.sinh(x) * np.cosh(x) + np.tan(x / 2) + np.exp2(x) * np.log2(x) + np.log10(x) + np.fabs(x - 1)
    np.arcsin(x / 2) * np.arccos(x / 3) + np.arctanh(x / 2) * np.arccosh(x + 1) + np.arctan(x)
    np.fmod(3 * x, x[::-1]) + np.floor(3 * x) * x + x**0.5 + x**0 + np.float_power(x, 1)
    (T[:3, :2] * x) @ (T[:2, None, :, :2] * x[:2])
    np.einsum("bij,bjk->kbi", T[:2, :2] * x, (T + x)[:2, :, :3])
    np.einsum("ijk,j->ki", T[:2], x**2)
    np.einsum("ij,kl->jl", A * x, A[:2] + x) + np.einsum("ij,ij->j", x[None], A * x)
    np.einsum("...j,...j->...", T * x, A + x) + np.einsum("i...,i", T, x**2)
    np.kron(A[:2, :3] * x[0], x) + np.kron(B[:3], x[:2, None] * x)
    (T * x[:, None]).max((0, 2)) * (T + x).min(1) + (T[:3, :5] * x).prod(1).sum(0)
    np.subtract.reduce(x**2) * np.divide.accumulate(x) + np.logaddexp.reduce(x)
    np.concatenate([A[:2] * x, (A + x).T[:2, ::-2], np.zeros((2, 1))], axis=1) ** 2
    np.broadcast_to(x, (3, 6)).sum(0) ** 2 + np.broadcast_to(x[0], (6, 6)) @ x
    np.lib.stride_tricks.sliding_window_view(x**2, 3) @ x[:3] + x[[1, 1, 1, 1]]
    np.linalg.solve(A * x, np.outer(x, x[:2])) * np.linalg.slogdet(A[::-1] * x)[0]
    np.linalg.det(np.kron(A[:3, :3] / 4, A[3:, 3:] * x[:3] / 4)[::-1] + x[5])
    np.linalg.cholesky(np.kron(x[:3, None] * x[:3], np.eye(3) + x[3]) + np.tri(9).T * x[4]).sum(1)
    x[:0].sum() + np.concatenate([x[:0] ** 2, x]) + A[:, :0] @ x[:0]
    x
    B
""".strip().splitlines():
    IDIOMS[_source.strip()] = eval(f"lambda x: {_source}")


def whole(F, x, owners=None, **options):
    x = np.asarray(x, float)
    return WholeArrays(lambda x, _: F(x), x, NOTHING, lambda shape: None, owners, **options)


def close(found, expected):
    expected = np.ravel(expected)
    scale = np.abs(expected).max(initial=1)
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-9 * scale, equal_nan=False)


def check_operator(F, points, random):
    traced = whole(F, points[0])
    for x in points:
        real, d = np.asarray(F(x.copy()), float), hp.derivatives(F, x, order=5)
        close(traced.outputs(x, NOTHING), real)
        close(traced.value(x, NOTHING), real)
        at, J = traced.at(x, NOTHING), d.jacobian.reshape(-1, x.size)
        v, w = random.normal(size=x.size), random.normal(size=real.size)
        close(at.product(v), J @ v)
        close(at.transposed(w), w @ J)
        terms = np.zeros(real.shape)
        for k in range(2, 6):
            terms = terms + d.contract(*[v] * k) / math.factorial(k)
            close(at.terms(v, k), terms)


def check_cost(f, points, random):
    n = len(points[0])
    traced = whole(f, points[0], [(0, n, 0, 1.0)])
    for x in points:
        d, v = hp.derivatives(f, x, order=6), random.normal(size=n)
        close(traced.outputs(x, NOTHING), f(x.copy()))
        close(traced.value(x, NOTHING), d.jacobian)
        at = traced.at(x, NOTHING)
        close(at.product(v), d[2] @ v)
        for w in random.normal(size=(2, n)):
            terms = sum(d.contract(w, *[v] * k) / math.factorial(k) for k in range(2, 6))
            close(at.terms(v, 5) @ w, terms)


@pytest.mark.parametrize("name", IDIOMS)
def test_an_idiom_as_an_operator(name):
    random = np.random.default_rng(1)
    check_operator(IDIOMS[name], random.uniform(0.4, 1.8, (3, 6)), random)


@pytest.mark.parametrize("name", IDIOMS)
def test_an_idiom_within_a_cost(name):
    def f(x):
        return np.sum(np.arcsinh(np.ravel(np.array(IDIOMS[name](x), like=x))))

    random = np.random.default_rng(2)
    check_cost(f, random.uniform(0.4, 1.8, (2, 6)), random)


@pytest.mark.parametrize("name", IDIOMS)
def test_an_idiom_of_the_parameters(name):
    def F(z):
        return IDIOMS[name](z[:6] * z[6:])

    random = np.random.default_rng(3)
    first, z = random.uniform(0.7, 1.3, (2, 12))
    traced = WholeArrays(lambda x, t: IDIOMS[name](x * t), first[:6], first[6:], lambda shape: None)
    at, J = traced.at(z[:6], z[6:]), hp.derivatives(F, z).jacobian.reshape(-1, 12)[:, 6:]
    v, w = random.normal(size=6), random.normal(size=len(J))
    close(at.in_parameters(v), J @ v)
    close(at.transposed_in_parameters(w), w @ J)


@pytest.mark.parametrize("name", UNTRACED)
def test_an_untraceable_function_is_an_obstacle(name):
    with pytest.raises(_trace.Obstacle):
        whole(UNTRACED[name], np.ones(6))


@pytest.mark.parametrize("model", [dense.merger(4, 6), dense.gravity(4), dense.tariffs(3, 2)])
def test_a_dense_model(model):
    random, x0 = np.random.default_rng(4), model["x0"]
    check_operator(model["F"], x0 + random.uniform(0, 0.2, (2, x0.size)), random)


@pytest.mark.parametrize(
    "model",
    [
        dense.logistic(300, 4),
        dense.softmax(20, 2, 3),
        dense.network(20, 2, 2),
        dense.transport(4),
    ],
)
def test_a_dense_cost(model):
    random, x0 = np.random.default_rng(5), model["x0"]
    check_cost(model["phi"], [x0, x0 + random.uniform(0, 0.2, x0.size)], random)


def slope(F, x, v, h=1e-5):
    return (F(x + h * v) - F(x - h * v)) / (2 * h)


def transposes_and_views(n):
    K = np.random.default_rng(6).random((n, n)) / n

    def F(x):
        e = np.exp(K.T * x)
        s = np.tanh(e + e.T) * e[::-1]
        s[5] = x**2
        e = np.hstack([e[:, 1:], np.zeros((n, 1))])
        return np.where(s > 1, s, s**2).T @ x + (s @ e).max(0) + sp.csr_array(K) @ s[3]

    return dict(F=F, x0=np.linspace(-1, 1, n))


@pytest.mark.parametrize(
    "model",
    [
        dense.merger(40, 2000),
        dense.gravity(300),
        dense.tariffs(31, 20),
        transposes_and_views(270),
        dense.softmax(20_000, 5, 4),
        dense.network(5000, 20, 15),
        dense.transport(300),
    ],
)
def test_large_arrays_are_reused_without_harm_to_any_linearisation(model):
    random, x0 = np.random.default_rng(7), model["x0"]
    x, (v, w) = x0 + random.uniform(0, 0.1, x0.size), random.normal(size=(2, x0.size))
    F = model.get("F") or model["phi"]
    traced = whole(F, x0, None if "F" in model else [(0, x.size, 0, 1.0)])
    value, at = traced.value(x, NOTHING), traced.at(x, NOTHING)
    product = at.product(v)
    traced.at(x0, NOTHING).terms(w, 3)
    close(traced.outputs(x, NOTHING), F(x))
    close(traced.value(x, NOTHING), value)
    close(at.transposed(w) @ v, w @ product)
    second = slope(lambda y: traced.at(y, NOTHING).product(v), x, v, 1e-7)
    for found, expected in [
        (product, slope(lambda y: traced.value(y, NOTHING), x, v, 1e-7)),
        (2 * at.terms(v, 2), second),
    ]:
        np.testing.assert_allclose(found, expected, atol=1e-5 * abs(expected).max())
    np.testing.assert_array_equal(at.product(v), product)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(expressions, st.integers(0, 1000))
def test_random_expressions(F, seed):
    x, v, w = np.random.default_rng(seed).uniform(-1.5, 1.5, (3, 4))
    d = hp.derivatives(F, x, order=2)
    at = whole(F, x).at(x, NOTHING)
    close(at.product(v), d.jacobian @ v)
    close(at.terms(v, 2), d[2] @ v @ v / 2)
    close(whole(lambda y: F(y) @ w, x, [(0, 4, 0, 1.0)]).at(x, NOTHING).product(v), w @ (d[2] @ v))


@pytest.mark.parametrize(
    "owners",
    [[(0, 2, 1, 1.0), (2, 6, 1, -1.0)], [(0, 1, 0, 1.0), (1, 4, 1, 1.0), (4, 6, 2, 1.0)]],
)
def test_a_pseudo_gradient(owners):
    def costs(x):
        return [x @ A @ x, np.exp(x).prod(), x[0] * special.expit(x).sum()]

    x, v = np.random.default_rng(8).normal(size=(2, 6))
    traced, d = whole(costs, x, owners), hp.derivatives(costs, x, order=2)
    for found, order in [
        (traced.value(x, NOTHING), d[1]),
        (traced.at(x, NOTHING).product(v), d[2] @ v),
    ]:
        close(found, np.concatenate([sign * order[k, a:b] for a, b, k, sign in owners]))


def test_the_gradient_is_undefined_where_the_cost_is():
    traced = whole(lambda x: np.log(x).sum(), [1, 2], [(0, 2, 0, 1.0)])
    assert np.isnan(traced.value(np.array([-1.0, 2.0]), NOTHING)).all()
    close(traced.value(np.array([4.0, 2.0]), NOTHING), [0.25, 0.5])


def test_zero_times_infinity_is_zero_in_a_derivative():
    x, v = np.array([0.0, 4.0]), np.array([0.0, 1.0])
    at = whole(lambda x: np.triu(np.ones((2, 2))) @ np.sqrt(x), x).at(x, NOTHING)
    close(at.product(v), [0.25, 0.25])
    close(at.transposed(v), [0, 0.25])
    close(at.terms(v, 2), [-1 / 64, -1 / 64])
    assert at.product(1 - v).tolist() == [np.inf, 0]

    x = np.array([-1.0, 0.0, 2.0])
    cost = whole(lambda x: np.where(x > 0, x * np.log(x), x**2).sum(), x, [(0, 3, 0, 1.0)])
    close(cost.value(x, NOTHING), [-2, 0, 1 + np.log(2)])
    close(cost.at(x, NOTHING).product(np.ones(3)), [2, 2, 0.5])


def test_an_entry_that_is_overwritten_may_have_been_infinite():
    def F(x):
        forces = 1 / (x[:, None] - x)
        np.fill_diagonal(forces, 0)
        return forces.sum(1)

    check_operator(F, [np.arange(6.0)], np.random.default_rng(9))


def test_a_bound_has_the_slope_of_x():
    at = whole(lambda x: np.maximum(0, x) + abs(x), [0.0]).at(np.zeros(1), NOTHING)
    close(at.product(np.ones(1)), 2)


def test_a_function_is_traced_again_only_where_a_guard_fails():
    calls = []

    def F(x):
        calls.append(x)
        return x**2 if x.sum() > 0 else x**3

    one, traced = np.ones(2), whole(F, [1, 1])
    before = traced.at(2 * one, NOTHING)
    assert len(calls) == 1
    close(traced.at(-2 * one, NOTHING).product(one), 12 * one)
    close(traced.value(-3 * one, NOTHING), -27 * one)
    assert len(calls) == 2
    close(before.product(one), 4 * one)
    close(traced.outputs(3 * one, NOTHING), 9 * one)


def test_another_branch_may_be_an_obstacle():
    traced = whole(lambda x: x if x[0] > 0 else [float(x[0])], [1])
    with pytest.raises(_trace.Obstacle):
        traced.value(-np.ones(1), NOTHING)


def test_the_caller_may_reuse_its_arrays():
    x, traced = np.full(2, 3.0), whole(lambda x: x * x, [1, 1])
    traced.value(x, NOTHING)[:] = 0
    at = traced.at(x, NOTHING)
    traced.value(x, NOTHING)
    x[:] = 5
    close(at.product(np.ones(2)), [6, 6])
    close(traced.at(x, NOTHING).product(np.ones(2)), [10, 10])


def test_the_gradient_follows_data_that_are_held_by_reference():
    data, x = np.ones((300, 300)), np.ones(300)
    traced = whole(
        lambda x: x @ (data @ x) - (data * x).sum() - B @ (data[:6] @ x), x, [(0, 300, 0, 1.0)]
    )
    data[6:] *= 2
    close(traced.value(x, NOTHING), data.sum(1) - B.sum())


def peak(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_large_constant_is_neither_copied_nor_numbered():
    model = dense.gravity(1000)
    x = model["x0"]
    assert peak(lambda: whole(model["F"], x).at(x, NOTHING).product(x)) < 2e6


def test_a_loop_over_scalars_is_an_obstacle():
    K = np.ones((2000, 2000))
    with pytest.raises(_trace.Obstacle, match="many small operations"):
        whole(lambda x: [t * t + 1 for t in K @ x], np.ones(2000))


@pytest.mark.parametrize("end", [np.sum, lambda M: M[0] if M[0, 0] > 0 else M[1]])
def test_a_long_iteration_on_large_arrays_is_an_obstacle(end):
    def F(x):
        M = np.outer(x, x)
        for _ in range(80):
            M = np.sin(M) @ M
        return end(M)

    with pytest.raises(_trace.Obstacle, match="too many large arrays"):
        whole(F, np.ones(1000))


def scalars(F, x, **limits):
    return _trace.trace(lambda x, _: F(x), x, NOTHING, lambda shape: None, **limits)


@pytest.mark.parametrize("model", [dense.merger(10, 50), dense.gravity(50), dense.tariffs(5, 4)])
def test_the_count_of_operations_foretells_the_budget(model):
    F, x = model["F"], model["x0"]
    operations = whole(F, x).operations
    scalars(F, x, budget=2 * operations)
    with pytest.raises(_trace.TooLarge):
        scalars(F, x, budget=operations // 2)


@pytest.mark.parametrize(
    "F",
    [
        lambda x: np.outer(x, x),
        lambda x: np.broadcast_to(1.0, (3000, 3000)) @ x,
        lambda x: np.broadcast_to(1.0, (3000, 3000)) * x,
        lambda x: np.broadcast_to(x, (3000, 3000)).ravel(),
        lambda x: np.where(x[:, None] > 0, x, 0),
        lambda x: np.zeros((3000, 3000), like=x),
        lambda x: np.einsum("...,j", x, x),
        lambda x: np.tile(x, 3000),
        lambda x: x.repeat(3000),
        lambda x: np.kron(x, x),
        np.diag,
    ],
)
def test_the_budget_stops_a_trace_before_it_takes_the_memory(F):
    def stopped():
        with pytest.raises(_trace.TooLarge):
            scalars(F, np.ones(3000), budget=100_000)

    assert peak(stopped) < 1e6


def catches_everything(x):
    try:
        return np.outer(x, x).sum(0)
    except Exception:
        return x


def test_a_limit_gets_through_a_handler():
    x, past = np.ones(100), time.monotonic() - 1
    with pytest.raises(_trace.TooLarge):
        scalars(catches_everything, x, budget=1000)
    with pytest.raises(_trace.OutOfTime):
        scalars(catches_everything, x, deadline=past)
    with pytest.raises(_trace.OutOfTime):
        whole(catches_everything, x, deadline=past)
