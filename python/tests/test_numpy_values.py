"""Traces at the edges of NumPy's and SciPy's behaviour, and the advice where there is none."""

import re
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from idioms import HEIGHTS, KNOTS, SPARSE, A
from scipy import interpolate, linalg, optimize, special, stats
from scipy.sparse.linalg import spsolve

import halpern as hp
from halpern._arrays import NOTHING
from halpern._whole import WholeArrays


def by_both_tracers(F, x):
    """The values, and the slopes of a function that acts entry by entry."""
    d, whole = hp.derivatives(F, x), WholeArrays(lambda x, _: F(x), x, NOTHING, lambda _: None)
    yield d.value, d.jacobian.diagonal()
    with np.errstate(all="ignore"):
        yield whole.value(x, NOTHING), whole.at(x, NOTHING).product(np.ones(x.size))


def test_log_ndtr_far_to_the_left():
    x = np.array([-1e8, -1e3, -40, -38, -12.001, -11.999, -3, 0, 5])
    mills = np.sqrt(2 / np.pi) / special.erfcx(-x / np.sqrt(2))
    for value, slope in by_both_tracers(special.log_ndtr, x):
        np.testing.assert_allclose(value, special.log_ndtr(x), rtol=1e-13)
        np.testing.assert_allclose(slope, mills, rtol=1e-11)


def test_hypot_neither_overflows_nor_underflows():
    x, other = np.array([1e200, -3e-200, 3, 1]), np.array([1, 4e-200, 4, 1e300])
    for value, slope in by_both_tracers(lambda x: np.hypot(x, other), x):
        np.testing.assert_allclose(value, np.hypot(x, other), rtol=1e-15)
        np.testing.assert_allclose(slope, x / np.hypot(x, other), rtol=1e-14, atol=1e-200)


def test_the_sign_of_a_determinant_that_underflows():
    d = hp.derivatives(lambda x: x * np.linalg.slogdet(np.diag(x) * 1e-200).sign, [1.0, -2.0])
    assert d.value.tolist() == [-1, 2]


@pytest.mark.parametrize("kind", [sp.csr_matrix, sp.csr_array])
def test_a_traced_multiple_of_a_sparse_matrix_stays_sparse(kind):
    n = 3000
    S = kind(sp.diags([-1.0, 3.0, -1.0], [-1, 0, 1], shape=(n, n)))
    tracemalloc.start()
    problem = hp.Problem(lambda x, t: t * S @ x - 1, np.zeros(n), params=2.0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    s = problem.solve()
    assert peak < 1e7
    np.testing.assert_allclose(s.x, spsolve(2 * S, np.ones(n)))
    np.testing.assert_allclose(problem.sensitivity(s).jacobian(), -s.x / 2)


S, LU = SPARSE.tocsr(), linalg.lu_factor(A)
CONVERTING = [
    ("CubicSpline", "hp.interpolate", interpolate.CubicSpline(KNOTS, HEIGHTS)),
    ("CubicSpline", "hp.interpolate", lambda x: interpolate.CubicSpline(range(6), x)(0.5)),
    ("interp1d", "np.interp", lambda x: interpolate.interp1d(KNOTS, HEIGHTS)(x)),
    ("special.logsumexp", "np.logaddexp.reduce", lambda x: special.logsumexp(x)),
    ("stats.norm.cdf", "special.ndtr", lambda x: stats.norm.cdf(x)),
    ("stats.norm.cdf", "special.ndtr", lambda x: stats.norm(1, 2).cdf(x)),
    ("stats.gamma.cdf", "hp.primitive", lambda x: stats.gamma.cdf(x, 2)),
    ("linalg.solve", "np.linalg.solve", lambda x: linalg.solve(A, x)),
    ("linalg.lu_solve", "np.linalg.solve", lambda x: linalg.lu_solve(LU, x)),
    ("linalg.det", "np.linalg.det", lambda x: linalg.det(A * x)),
    ("spsolve", "np.linalg.solve", lambda x: spsolve(S, x)),
    ("brentq", "part of x", lambda x: optimize.brentq(lambda r: r * r - x[0], 0, 3)),
    ("sparse.diags", "d * v", lambda x: sp.diags(x) @ x),
    ("__matmul__", "np.asarray", lambda x: S @ np.asarray(x)),
    ("__matmul__", "np.stack", lambda x: S @ np.array([x[0], x[1], 1, 2, 3, 4])),
    ("__mul__", "t * S", lambda x: (S * x[0]) @ x),
]


@pytest.mark.parametrize("call, remedy, F", CONVERTING)
def test_the_warning_names_the_call_and_a_replacement(call, remedy, F):
    pattern = rf"(?s)`scipy\.[\w.]*{re.escape(call)}`.*{re.escape(remedy)}"
    with pytest.warns(hp.UntracedWarning, match=pattern):
        hp.derivatives(F, np.linspace(0.6, 1.5, 6))
