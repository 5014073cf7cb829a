"""The trace of whole arrays, against the real function and the trace of scalars."""

import math
import time
import tracemalloc

import dense
import numpy as np
import pytest
from idioms import TRACED, UNTRACED

import halpern as hp
from halpern import _trace
from halpern._whole import WholeArrays

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

NOTHING = np.zeros(0)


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


@pytest.mark.parametrize("name", TRACED)
def test_an_idiom_as_an_operator(name):
    random = np.random.default_rng(1)
    check_operator(TRACED[name], random.uniform(0.4, 1.8, (3, 6)), random)


@pytest.mark.parametrize("name", TRACED)
def test_an_idiom_within_a_cost(name):
    def f(x):
        return np.sum(np.arcsinh(np.ravel(np.array(TRACED[name](x), like=x))))

    random = np.random.default_rng(2)
    check_cost(f, random.uniform(0.4, 1.8, (2, 6)), random)


@pytest.mark.parametrize("name", TRACED)
def test_an_idiom_of_the_parameters(name):
    def F(z):
        return TRACED[name](z[:6] * z[6:])

    random = np.random.default_rng(3)
    first, z = random.uniform(0.7, 1.3, (2, 12))
    traced = WholeArrays(lambda x, t: TRACED[name](x * t), first[:6], first[6:], lambda shape: None)
    at, J = traced.at(z[:6], z[6:]), hp.derivatives(F, z).jacobian.reshape(-1, 12)[:, 6:]
    v, w = random.normal(size=6), random.normal(size=len(J))
    close(at.in_parameters(v), J @ v)
    close(at.transposed_in_parameters(w), w @ J)


@pytest.mark.parametrize("name", UNTRACED)
def test_an_untraceable_function_is_an_obstacle(name):
    with pytest.raises(_trace.Obstacle):
        whole(UNTRACED[name], np.ones(6))


@pytest.mark.parametrize("model", [dense.merger(9, 40), dense.gravity(4), dense.tariffs(3, 2)])
def test_a_dense_model(model):
    random, x0 = np.random.default_rng(4), model["x0"]
    check_operator(model["F"], x0 + random.uniform(0, 0.2, (2, x0.size)), random)


@pytest.mark.parametrize(
    "model",
    [
        dense.logistic(300, 4),
        dense.softmax(100, 3, 3),
        dense.network(90, 2, 3),
        dense.transport(4),
    ],
)
def test_a_dense_cost(model):
    random, x0 = np.random.default_rng(5), model["x0"]
    check_cost(model["phi"], [x0, x0 + random.uniform(0, 0.2, x0.size)], random)
