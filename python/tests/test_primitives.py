"""Functions that bring their own derivatives, against SciPy and closed forms."""

import copy
import math
import pickle

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special
from test_whole_arrays import NOTHING, check_cost, check_operator, whole

import halpern as hp

pytestmark = pytest.mark.filterwarnings("error::halpern.UntracedWarning")

X = np.array([0.3, 1.1, 2.5])
BESSEL = [special.i0, *(lambda x, k=k: special.ivp(0, x, k) for k in range(1, 7))]
bessel = hp.primitive(special.i0, special.i1)


def diagonal(F, x, order):
    d = hp.derivatives(F, x, order)
    return [d.contract(*[np.ones(len(x))] * k) if k else d.value for k in range(order + 1)]


def test_plain_arguments_reach_the_function():
    assert bessel(2) == special.i0(2) and (bessel([[1, 2]]) == special.i0([[1, 2]])).all()
    with pytest.raises(TypeError, match="derivative of order 1 must be callable"):
        hp.primitive(np.sin, 1.0)


@pytest.mark.parametrize(
    "apply",
    [
        lambda f, x: f(x),
        lambda f, x: f(x[:, None]).ravel(),
        lambda f, x: [f(t) for t in x],
        lambda f, x: f(list(x)),
        lambda f, x: f(np.asarray(x)),
        lambda f, x: f(np.concatenate([x[:1], [1.0], x[1:]]))[[0, 2, 3]] + f(x[:0]).sum(),
        lambda f, x: np.where(x < 1, f(x), f(x + 0)),
    ],
)
def test_given_derivatives_of_every_order(apply):
    f = hp.primitive(*BESSEL)
    for found, exact in zip(diagonal(lambda x: apply(f, x), X, 6), BESSEL, strict=True):
        assert found == approx(exact(X), rel=1e-13)


def test_a_primitive_of_itself():
    sine = hp.primitive(np.sin, np.cos, lambda x: -np.sin(x))
    found, exact = (diagonal(lambda x, f=f: f(f(x)), X, 2) for f in (sine, np.sin))
    assert np.array(found) == approx(np.array(exact))


@pytest.mark.parametrize("given", [1, 2, 3])
@pytest.mark.parametrize("order", [1, 2, 3, 6])
def test_solves_with_any_number_of_derivatives(given, order):
    f, slopes = hp.primitive(*BESSEL[:given]), special.i1(X)
    s = hp.solve(lambda x: f(x) - special.i0(X), np.ones(3), lower=0.1, order=order)
    assert s.x == approx(X, rel=1e-7)
    assert hp.minimize(lambda x: f(x).sum() - slopes @ x, np.ones(3), order=order).x == approx(X)
    inside = hp.Convex(lambda x: f(x[0]) - special.i0(2))
    s = hp.minimize(lambda x: -x[0], [1.0], constraints=[inside], order=order)
    assert s.x == approx(2) and s.multipliers == approx(1 / special.i1(2))


def test_a_derivative_that_was_not_given_is_never_passed_off():
    with pytest.raises(ValueError, match="`i0` was given no derivative of order 2"):
        hp.derivatives(bessel, X, 2)
    with pytest.warns(hp.UntracedWarning, match="finite differences"):
        d = hp.derivatives(hp.primitive(special.i0), X)
    assert d.jacobian == approx(np.diag(special.i1(X)), rel=1e-10)


@pytest.mark.parametrize(
    "f, slope, x",
    [
        (np.log, np.reciprocal, [1e-12, 1e-4, 1, 1e9]),
        (np.sin, np.cos, [0, 1e-20, 3, 1e4]),
        (np.exp, np.exp, [-300, 0, 300]),
        (lambda x: np.where(x < 0, np.nan, np.exp(x)), np.exp, [0, 1e-20, 1]),
        (np.vectorize(lambda x: math.exp(math.sqrt(x) ** 2)), np.exp, [0, 1]),
    ],
)
def test_differences_suit_each_entry(f, slope, x):
    x = np.array(x, float)
    with pytest.warns(hp.UntracedWarning, match="was given no derivative"):
        found = hp.derivatives(hp.primitive(f), x).jacobian
    assert np.diag(found) == approx(slope(x), rel=1e-8, abs=0)


def test_an_infinite_derivative_spoils_no_lower_one():
    f = hp.primitive(lambda x: x**1.5, lambda x: 1.5 * x**0.5, lambda x: 0.75 * x**-0.5)
    assert diagonal(lambda x: f(x) + x, [0.0, 4.0], 1)[1] == approx([1, 4])
    assert hp.solve(lambda x: f(x) + x - [-1, 2], [0, 0], lower=0, order=3).x == approx([0, 1])


def test_an_asymptote_is_no_root():
    decay = hp.primitive(lambda x: -np.exp(-x), lambda x: np.exp(-x))
    for start in (0.0, 800.0):
        with pytest.raises(hp.SolveError):
            hp.solve(decay, [start], lower=0)


def test_a_flat_stretch_holds_roots():
    ramp = hp.primitive(lambda x: np.maximum(x, 0) ** 3, lambda x: 3 * np.maximum(x, 0) ** 2)
    assert hp.solve(lambda x: ramp(x) + x + 1, [2.0]).x == approx(-1)
    assert hp.solve(ramp, [-1.0]).x <= 0


def test_the_check_finds_a_wrong_derivative():
    assert hp.check_derivatives(bessel, X, 2)
    assert hp.check_derivatives(lambda x: bessel(x).sum(), X, of="cost")
    assert not hp.check_derivatives(hp.primitive(special.i0, special.i0), X)
    wrong = hp.primitive(special.i0, special.i1, special.i0)
    assert hp.check_derivatives(wrong, X) and not hp.check_derivatives(wrong, X, 2)


def test_calls_are_on_whole_arrays():
    sizes = []
    f = hp.primitive(lambda x: sizes.append(x.size) or np.sinh(x), np.cosh)
    b = np.linspace(1, 2, 300)
    assert hp.solve(lambda x: f(x) - b, np.zeros(300)).x == approx(np.arcsinh(b))
    assert set(sizes) == {300} and len(sizes) < 100


@pytest.mark.parametrize("n", [2, 2000])
def test_exceptions_pass_through(n):
    def broken(x):
        raise KeyError("slope")

    def bounded(x):
        if (x > 1).any():
            raise ValueError("far")
        return x

    with pytest.raises(KeyError, match="slope"):
        hp.solve(lambda x: hp.primitive(np.sinh, broken)(x) - 2, np.zeros(n))
    f = hp.primitive(bounded, lambda x: 1)
    problem = hp.Problem(lambda x, b: f(x) - b, np.zeros(n), 2.0)
    with pytest.raises(ValueError, match="far"):
        problem.solve()
    assert problem.solve(0.999).x == approx(0.999)
    with pytest.raises(ValueError, match="derivative 1 of the primitive `sinh` gives shape"):
        hp.solve(hp.primitive(np.sinh, lambda x: x[1:]), np.ones(n))


def test_branches_batches_and_sensitivities():
    def F(x, b):
        return (bessel(x) if bessel(x[0]) > 1.5 else bessel(x + 0)) - b

    problem = hp.Problem(F, [0.5], 2.0, lower=0.1)
    for s, x in zip(problem.solve_batch(special.i0(X)), X, strict=True):
        assert s.x == approx(x)
        assert problem.sensitivity(s).jacobian() == approx(1 / special.i1(x))


def test_it_pickles():
    for f in (pickle.loads(pickle.dumps(bessel)), copy.deepcopy(bessel)):
        assert diagonal(f, X, 1)[1] == approx(special.i1(X))


def test_whole_arrays():
    f, random = hp.primitive(*BESSEL), np.random.default_rng(0)
    check_operator(lambda x: f(x * x[0]) * f(x[1]), [X], random)
    check_cost(lambda x: f(np.outer(x, x) / 4).sum(), [X], random)
    for given in (1, 2):
        f = hp.primitive(*BESSEL[:given])
        at = whole(lambda x, f=f: f(x).sum(), X, [(0, 3, 0, 1.0)]).at(X, NOTHING)
        assert at.product(np.ones(3)) == approx(BESSEL[2](X), rel=1e-8)
        assert np.isfinite(at.terms(np.ones(3), 5)).all()


def test_a_dense_problem_stays_whole():
    n, knots = 600, np.linspace(0, 3, 40)
    A, x = np.random.default_rng(0).normal(size=(n, n)) / n, np.linspace(1, 2, n)

    def G(x):
        return A @ special.gammaln(x) + bessel(x) + hp.interpolate(x, knots, np.exp(knots))

    problem = hp.Problem(lambda x, b: G(x) - b, np.ones(n), G(x), lower=0.5, order=3)
    assert problem._open()[0]._functions[0].whole and problem.solve().x == approx(x)
    with pytest.raises(ValueError, match="no derivative of order 2"):
        hp.derivatives(lambda x: A @ bessel(x), x, 2)


def test_the_gamma_functions():
    x = np.array([-3.3, -0.5, 0.01, 1.0, 7.5, 120.0])
    psi = np.array([special.polygamma(k, x) for k in range(7)])
    assert np.array(diagonal(special.digamma, x, 6)) == approx(psi, rel=1e-10)
    assert np.array(diagonal(special.gammaln, x, 6)[1:]) == approx(psi[:6], rel=1e-10)
    for k, found in enumerate(diagonal(special.gamma, [3.5], 6)):
        exact = integrate.quad(lambda t, k=k: t**2.5 * np.exp(-t) * np.log(t) ** k, 0, 99)[0]
        assert found == approx(exact)
    ratio = diagonal(lambda x: special.gamma(x + 1) / special.gamma(x), [-2.4, 0.6, 9.0], 4)
    assert ratio[1] == approx(1) and np.array(ratio[2:]) == approx(0, abs=1e-9)
    assert special.digamma(hp.minimize(lambda x: special.gammaln(x[0]), [3], lower=1).x) == approx(
        0, abs=1e-9
    )


def test_the_normal_quantile_inverts_the_distribution():
    x = np.array([-4.0, -1.0, 0.0, 0.7])
    found = diagonal(lambda x: special.ndtri(special.ndtr(x)), x, 6)
    assert found[0] == approx(x) and found[1] == approx(1)
    assert np.array(found[2:]) == approx(0, abs=1e-7)
    assert hp.solve(lambda p: special.ndtri(p) - x, np.full(4, 0.5)).x == approx(special.ndtr(x))
