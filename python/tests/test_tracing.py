"""Traces against NumPy's own values, and their derivatives against differences."""

import inspect

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from idioms import TRACED, UNTRACED
from scipy import special

import halpern as hp

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def values(F, x):
    return np.asarray(F(x.copy()), dtype=float)


def slope(F, x, v, h=1e-6):
    return (values(F, x + h * v) - values(F, x - h * v)) / (2 * h)


@pytest.mark.parametrize("name", TRACED)
def test_an_idiom_traces(name):
    F, random = TRACED[name], np.random.default_rng(1)
    for x, v, w in zip(random.uniform(0.4, 1.8, (4, 6)), *random.normal(size=(2, 4, 6))):
        d = hp.derivatives(F, x, order=2)
        np.testing.assert_allclose(d.value, values(F, x), rtol=1e-11, atol=1e-12)
        np.testing.assert_allclose(d.jacobian @ v, slope(F, x, v), rtol=1e-5, atol=1e-6)
        second = slope(lambda y, v=v: hp.derivatives(F, y).contract(v), x, w)
        np.testing.assert_allclose(d[2] @ v @ w, second, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("name", TRACED)
def test_an_idiom_is_solved_across_its_branches(name):
    def F(x):
        return (
            x - np.linspace(0.45, 1.75, 6) + 1e-5 * np.tanh(np.sum(np.asarray(TRACED[name](x + 0))))
        )

    s = hp.solve(F, np.linspace(1.71, 0.43, 6), lower=0.4, upper=1.8, order=3)
    assert np.abs(F(s.x)).max() < 1e-10


@pytest.mark.parametrize("name", UNTRACED)
def test_an_untraceable_function_is_solved_with_one_warning_that_names_its_line(name):
    lines, first = inspect.getsourcelines(UNTRACED[name])
    line = first + next(k for k, text in enumerate(lines) if "# here" in text)
    with pytest.warns(hp.UntracedWarning, match=f'idioms.py", line {line}:') as caught:
        s = hp.solve(lambda x: UNTRACED[name](x) - np.arange(1, 7), np.ones(6), lower=0.1, order=3)
    assert len(caught) == 1 and caught[0].filename == __file__
    np.testing.assert_allclose(s.x, np.cbrt(np.arange(1, 7)), rtol=1e-9)


def test_the_warning_names_a_remedy():
    with pytest.warns(hp.UntracedWarning, match=r"np\.zeros_like\(x\)"):
        hp.solve(UNTRACED["into_zeros"], np.ones(6), lower=1)


def differs_at_once(x):
    return x - 2 if isinstance(x, np.ndarray) else x - 3


def differs_only_at_the_answer(x):
    return x**2 - 4 if isinstance(x, np.ndarray) else x - 4


def has_no_solution_as_traced(x):
    return x**2 - 4 if isinstance(x, np.ndarray) else 0 * x - 3


def writes_through_a_conversion(x):
    f = x - 4
    np.asarray(f)[...] = x**2 - 4
    return f


def cannot_be_traced_near_the_answer(x):
    return x - 4 if x[0] < 1.5 else np.array([float(x[0]) ** 2 - 4])


@pytest.mark.parametrize(
    "F",
    [
        differs_at_once,
        differs_only_at_the_answer,
        has_no_solution_as_traced,
        cannot_be_traced_near_the_answer,
    ],
)
def test_a_wrong_trace_is_found_out(F):
    with pytest.warns(hp.UntracedWarning) as caught:
        assert hp.solve(F, [1.0], lower=0).x == pytest.approx([2])
    assert len(caught) == 1


def test_a_write_through_a_conversion_is_traced():
    assert hp.solve(writes_through_a_conversion, [1.0], lower=0).x == pytest.approx([2])


def test_equal_values_do_not_excuse_wrong_slopes():
    with pytest.warns(hp.UntracedWarning):
        assert hp.derivatives(differs_only_at_the_answer, [1.0]).jacobian[0, 0] == pytest.approx(2)
    with pytest.raises(ValueError, match="above order 1"):
        hp.derivatives(differs_only_at_the_answer, [1.0], order=2)


def test_captured_data_may_change():
    target = np.array([8.0])
    problem = hp.Problem(lambda x: x**3 - target, [1.0])
    assert problem.solve().x == pytest.approx([2])
    target[0] = 27
    assert problem.solve().x == pytest.approx([3])


def test_a_function_without_branches_is_called_three_times():
    calls = []
    hp.solve(lambda x: calls.append(type(x)) or np.exp(x) - 2, [5.0], order=4)
    assert len(calls) == 3 and calls[0] is calls[2] is np.ndarray


def test_sparse_products_defer_to_an_operand_that_converts_to_a_lone_object():
    class Operand:
        def __array__(self, dtype=None, copy=None):
            return np.array(None)

        def __rmatmul__(self, other):
            return "deferred"

    assert sp.eye(2).tocsr() @ Operand() == sp.csr_array(np.eye(2)) @ Operand() == "deferred"


def test_a_solve_within_a_function():
    def outer(y):
        return hp.solve(lambda x: x**3 - y, [1.0]).x - 2

    with pytest.warns(hp.UntracedWarning):
        assert hp.solve(outer, [5.0], lower=1).x == pytest.approx([8])


def test_the_error_function_to_order_five():
    for t in [-3.0, 0.0, 0.7]:
        d = hp.derivatives(special.erf, [t], order=5)
        for k in range(1, 6):
            exact = 2 / np.sqrt(np.pi) * special.eval_hermite(k - 1, -t) * np.exp(-t * t)
            assert d[k].item() == pytest.approx(exact, rel=1e-12)
    with pytest.raises(hp.NoSolution):
        hp.solve(lambda x: -special.erfc(x), [0.0], lower=0)


UNARY = [
    *[np.sin, np.cos, np.tanh, np.arctan, np.arcsinh, np.abs, np.square, np.negative, np.cumsum],
    *[np.flip, np.sort, special.expit, special.erf, special.ndtr],
    lambda a: np.sqrt(1 + a**2),
    lambda a: np.log(np.cosh(a)),
    lambda a: np.exp(-abs(a)),
    lambda a: np.roll(a, 1),
    lambda a: a - a.mean(),
    lambda a: a / (1 + np.linalg.norm(a)),
    lambda a: np.clip(a, -0.5, 0.7),
    lambda a: np.diff(np.pad(a, (1, 0))),
    lambda a: np.arange(16).reshape(4, 4) / 8 @ a,
    lambda a: np.array([a[1], a[0] * a[3], 0.5, a[2] if a[2] > 0.1 else -a[0]]) + 0 * a,
]
BINARY = [
    *[np.add, np.subtract, np.multiply, np.maximum, np.minimum, np.logaddexp],
    lambda a, b: a / (2 + np.sin(b)),
    lambda a, b: (1 + a**2) ** np.tanh(b),
    lambda a, b: np.where(a > b, a * b, b),
    lambda a, b: np.concatenate([a[:1], b[1:]]),
    lambda a, b: (a @ b) * a,
    lambda a, b: (a.reshape(2, 2) @ b.reshape(2, 2)).ravel(),
]
expressions = st.recursive(
    st.one_of(st.just(lambda x: x), st.floats(-2, 2).map(lambda c: lambda x: c * x[::-1] + 0.3)),
    lambda inner: st.one_of(
        st.builds(lambda f, a: lambda x: f(a(x)), st.sampled_from(UNARY), inner),
        st.builds(lambda f, a, b: lambda x: f(a(x), b(x)), st.sampled_from(BINARY), inner, inner),
    ),
    max_leaves=8,
)


@settings(max_examples=400, deadline=None, derandomize=True, database=None)
@given(expressions, st.integers(0, 1000))
def test_random_expressions(F, seed):
    x, v = np.random.default_rng(seed).uniform(-1.5, 1.5, (2, 4))
    expected, wide = slope(F, x, v), slope(F, x + 1e-6 * v, v)
    # Away from kinks, and from sizes at which a difference has no digits.
    assume(np.allclose(expected, wide, rtol=1e-3, atol=1e-4) and np.abs(F(x)).max() < 1e3)
    d = hp.derivatives(F, x)
    np.testing.assert_allclose(d.value, F(x), rtol=1e-9, atol=1e-11)
    np.testing.assert_allclose(d.jacobian @ v, expected, rtol=1e-5, atol=1e-6)
