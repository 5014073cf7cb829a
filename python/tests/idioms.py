"""Functions of six positive variables, written as users write them."""

import copy  # noqa: F401  (the sources below use it)
import inspect
import math

import numpy as np
import pandas as pd
import scipy.linalg
import scipy.sparse as sp
from scipy import special

_random = np.random.default_rng(0)
A = _random.normal(size=(6, 6)) + 4 * np.eye(6)
T = _random.normal(size=(6, 6, 6))
B = _random.uniform(1, 2, 6)
INDEX = np.array([0, 2, 2, 5, 1, 0])
KNOTS, HEIGHTS = [0.5, 0.9, 1.3, 1.6], [1.0, 3.0, 2.0, 7.0]
SERIES = pd.Series(B, list("abcdef"))
FRAME = pd.DataFrame(A[:3], columns=SERIES.index)
SPARSE = sp.diags([-1.0, 2.0, -3.0], [-1, 0, 1], shape=(6, 6))

TRACED, UNTRACED = {}, {}


def traced(function):
    TRACED[function.__name__] = function


def untraced(function):
    UNTRACED[function.__name__] = function


for _source in """
    x[::-1] * x
    x[INDEX] ** 2
    [x[0] * x[1], 2.0, np.exp(x[2]), 1]
    (x[0], x[1] / x[2], 2 ** x[3], -x[4] % 0.37, x[5] // 0.37)
    np.array([x[0] * x[1], np.sin(x[2]), 3.0])
    np.exp(np.array([x[0], x[1]])) * np.float64(2) + x[:2]
    np.array([x[:3], x[3:] ** 2]).sum(0)
    np.array([[x[0], 1], [0, x[1]]]) @ x[:2]
    np.concatenate([x[:2], [1.0, x[3]], x[4:] ** 3])
    np.concatenate(([0], x, [0]))[2:] * x
    np.hstack([x[0], x[1:] ** 2, 4])
    np.vstack([x, B]).prod(axis=0)
    np.stack(np.split(x, 2), axis=1) ** 2
    np.column_stack([x, x**2]).T[1]
    np.block([[x[:2], x[2:4] ** 2], [B[:4]]])
    np.r_[x[0] ** 2, x[1:], 1.0]
    np.append(x, x.sum() - 1) * np.insert(x, 0, 1.0)
    np.delete(x, 2) * np.array_split(np.tile(x, 2), 5)[0][0]
    x.reshape(2, 3).T.ravel() * np.reshape(x, (3, 2), order="F").flatten()
    np.roll(x, 1) * np.roll(x, -2) + np.flip(x) * np.repeat(x[:3], 2)
    np.diff(x**2) + np.diff(x, 2, prepend=0)
    np.diff(x.reshape(2, 3), axis=0, append=x[None, :3]) ** 2
    np.pad(x, 1) * np.pad(x, (2, 0), constant_values=(3, 4)) + np.pad(x, 1, mode="edge")
    np.pad(x.reshape(2, 3), 1, "reflect") * np.pad(x.reshape(2, 3), 1, constant_values=x[0])
    np.cumsum(x) * x.cumprod() + np.cumsum(x.reshape(2, 3), axis=1).ravel()
    x * x.sum() + sum(x) * np.mean(x) + np.prod(x) + math.prod(x[:2])
    x.reshape(2, 3) / x.reshape(2, 3).sum(axis=1, keepdims=True)
    x.std() + np.var(x, ddof=1) + np.average(x, weights=B) + np.ptp(x)
    np.sum([x[0] ** 2, x[1]]) + np.sum(x, where=x > 1)
    np.dot(x, x) * x.dot(B) + B.dot(x) + np.inner(x, B) + np.vdot(B, x) + x @ A @ x
    A @ x**2 + x @ A + np.dot(A, x) + A.dot(x) + A.tolist() @ x
    np.outer(x, x) @ x + np.diag(x) @ A @ x + np.trace(np.outer(x, B))
    T @ x @ x + np.tensordot(T, np.outer(x, x)) + np.dot(x, T)[0]
    np.kron(x[:2], x[2:5]) + np.cross(x[:3], x[3:])[0]
    np.linalg.norm(x) + np.linalg.norm(x - 1, 1) + np.linalg.norm(x, np.inf) * x
    np.linalg.norm(x.reshape(3, 2), axis=1) + np.linalg.norm(x, 3)
    np.einsum("ij,j->i", A, x) + np.einsum("ijk,j,k->i", T, x, x) + np.einsum("i,i", x, x)
    np.einsum("i,ij,j", x, A, x) + np.einsum("ii->i", np.outer(x, x))
    np.einsum("ij,ij->j", A, A * x)
    np.einsum("i,j->ji", x, B) + np.einsum("...i,i", A, x) + np.einsum("ij,ik,k->", A, A, x)
    SPARSE @ x**2 + SPARSE.tocsr().dot(x) + x @ SPARSE + SPARSE.tocsc() * x
    sp.csr_array(SPARSE) @ np.exp(x) + sp.coo_array(SPARSE).T.dot(x)
    SPARSE.tocsr()[:, :3] @ x.reshape(3, 2) ** 2
    np.linalg.solve(A, x**2) + np.linalg.solve(A + np.diag(x), B)
    np.linalg.inv(A * x) @ x + np.linalg.det(A[:3, :3] * x[:3]) + np.linalg.slogdet(A * x)[1]
    np.where(x > 1, x**2, np.sqrt(1 - x)) + np.where(B > 1.5, x, 0)
    np.maximum(x, 1) ** 2 + np.minimum(B, 2 * x) + np.max(x) * x.min() + np.fmax(x, 1)
    np.clip(x, 0.8, 1.2) ** 2 + x.clip(min=1) + np.clip(x, None, B)
    abs(x - 1) ** 3 + np.abs(x - B) * np.sign(x - 1) + np.copysign(x, x - 1)
    (x > 1) * x + ((x > 0.8) & ~(x > 1.5)) * x**2 + ((x < 1) + (x < 1.2)) * x
    np.select([x < 0.8, x < 1.3], [x, x**2], x**3) + np.heaviside(x - 1, 0.5)
    np.piecewise(x, [x < 1], [np.sin, lambda t: t**2])
    np.bincount(INDEX, weights=x**2, minlength=7)
    np.interp(x, KNOTS, HEIGHTS) * x + np.interp(B, np.arange(6) / 2, x**2)
    np.interp(x[0], KNOTS, HEIGHTS, left=0) * x
    np.interp(x, np.arange(6) / 2 + x / 9, x**2, right=3) + np.interp(3 * x, B, x, period=1.3)
    special.gamma(x) * special.gammaln(x[0]) + special.digamma(x) * special.ndtri(x / 9)
    np.asarray(x) ** 2 + np.sqrt(np.asarray(x)) + A @ np.array(x) + np.atleast_1d(x)
    special.expit(3 * x - 4) + special.erf(x) * special.ndtr(x - 1) + special.erfc(x[0])
    special.xlogy(x, x) + special.logit(x / 3) + special.log_ndtr(x - 1)
    special.entr(x) + special.rel_entr(x, B) + special.log_expit(x)
    np.logaddexp(x, 1) + np.hypot(x, x[0]) + np.arctan2(x, 1 - x) + np.sinc(x - 1)
    np.log1p(x) * np.expm1(x) + np.cbrt(x) * np.tanh(x) + np.square(x) + np.reciprocal(x)
    x**x + 2.0**x + np.power(x, -1.5) + (-x) ** 5 + x ** np.arange(6)
    np.sort(x) * B + x[np.argmax(x)] * x[x.argsort()] + np.median(x)
    x[x > 1].sum() * x + B[x < 1].sum() + len(np.nonzero(x > 1)[0]) * x
    [max(t, 1.0) * min(x) if t > 0.7 else -t for t in x]
    B[int(x[0])] * x + math.floor(x[1]) + round(x[2]) + B[(2 * x).astype(int)]
    np.polyval([1, -2, 3], x) + np.polynomial.Polynomial([1, 2, 3])(x) + np.polyval(x, 0.5)
    np.convolve(x**2, [1, -2, 3], "same") + np.convolve([1, 2], x, "valid").sum()
    np.gradient(x**2, 0.1) + np.gradient(x, np.cumsum(B), edge_order=2)
    np.subtract.outer(x, x) ** 2 @ B + np.add.reduce(x) + np.maximum.accumulate(x)
    np.add.reduceat(x**2, [0, 2, 5])
    np.tril(x[:, None] * x).sum(1) + np.full_like(x, 2) * np.ones_like(x) + np.take(x, INDEX)
    np.linspace(0, 1, x.size) * x + np.arange(len(x)) + np.ones(x.shape) + x.astype(float)
    np.divide(x, x - 1, out=np.zeros_like(x), where=x > 1.2) + np.nan_to_num(np.sqrt(x - 1))
    pd.Series(B) * x + x / pd.Series(B) + np.float32(B) * x + np.arange(6) * x[0]
    (SERIES * x + SERIES[::-1] * x[0] + x[1] * SERIES.iloc[[2, 0, 1, 5, 4, 3]]) ** 2 * x
    (SERIES[::-1] * x + SERIES).to_numpy() + (SERIES * x)["c"] + np.exp(x * SERIES).mean()
    (SERIES * x).groupby(np.arange(6) % 2).sum().prod() * x + (x - SERIES).loc["a":"c"].sum()
    (FRAME * x * SERIES[::-1]).sum() + (FRAME / x).mean(axis=1).values.sum()
    (x * FRAME)["b"].sum() * x
    np.linalg.cholesky(np.outer(x, x) + np.diag(x) + np.triu(A, 1)) @ x
    np.linalg.cholesky(np.eye(2) + x[:, None, None] * [[1, 0.5], [0.5, 2]])[:, 1, 1]
    np.cov(A * x) @ x + np.cov(A * x, rowvar=False, bias=True)[0]
    np.cov(x, x**2)[0, 1] + np.cov(x) * x
    np.corrcoef(A + x**2)[1] * np.corrcoef(x, B)[0, 1]
    copy.deepcopy(x) * x.tolist() + x[0].item() + np.sum(x[1]) + x[2] * B
    x[0] * SPARSE @ x + x @ (x[1] * SPARSE) + (x[2] * SPARSE.tocsr()) * x + (x[3] * SPARSE).dot(B)
    (SPARSE - x[0] * sp.csr_array(SPARSE).T / 3 + 2 * (x[1] * sp.eye(6))).T @ x**2
    -(x[0] * SPARSE) @ (x[1] * SPARSE) @ x + SPARSE @ (x[2] * SPARSE) @ x + B @ (x[3] * SPARSE)
    (x[0] * SPARSE).toarray() @ x + (x[1] * SPARSE.tocsr())[1:].dot(x).sum()
    x * sp.csr_matrix(SPARSE) + (x * sp.csr_array(SPARSE)) @ x
    SPARSE @ np.stack([x[0] * x[1], x[1], 1.0, x[3], x[4], x[5]])
    np.linalg.solve(T[:3, :2, :2] + x.reshape(3, 2, 1) * 3, x.reshape(3, 2, 1) ** 2)
    np.linalg.solve(T[:2, :3, :3], x.reshape(1, 3, 2))
    np.linalg.solve(A[:3, :3] * x[0], T[:2, :3, :2])
    np.linalg.det(T[:4, :3, :3].reshape(2, 2, 3, 3) * x[:3] + x[3])
    np.linalg.inv(T[:2, :2, :2] * x[:2])
    np.linalg.slogdet(T[:, :3, :3] * x[:3]).logabsdet * np.linalg.slogdet(T[:, :3, :3] * x[3:]).sign
    np.linalg.slogdet(A * x).logabsdet * np.linalg.slogdet(A[::-1] * x).sign * x
    np.cumsum(x, dtype=float) * x.cumprod(0, float) + np.trace(np.outer(x, x), dtype="float64")
    np.mean(x, where=B > 1.5) * x.mean(where=x > 0.9)
    np.var(x, None, float, None, 1, where=B > 1.1)
    np.std(A * x, axis=1, dtype=float, where=A > -1) + np.average(x, weights=x, returned=True)[1]
    np.ptp(A * x, 1, keepdims=True) * np.median(A * x, 0, keepdims=True) + np.median(T * x, (0, -1))
    np.take_along_axis(A * x, np.argmax(A * x, 1, keepdims=True), 1)
    x[np.argmin(x, keepdims=True)]
    np.subtract.reduce(x**2, initial=3) * np.divide.reduce(x.reshape(2, 3), 1, initial=2.0)
    np.subtract.reduce(x, initial=1, where=B > 1.5)
    np.logaddexp.reduce(x, initial=1, where=B > 1.5)
    np.piecewise(x, [x < 1, x > 1.3], [lambda t: t - t.mean(), lambda t: t[::-1] ** 2, 4.0])
    np.piecewise(x, np.array([B < 1.5, B < 1.2]), [lambda t, a: a * t * x[0], lambda t, a: t**a], 3)
    np.piecewise(x, x < 1, [np.exp, np.cumsum]) + np.piecewise(x[0], [x[0] < 1], [2.0, np.sin])
    (x[0] * sp.csr_matrix(SPARSE)) ** 2 @ x + (x[0] * sp.csr_array(SPARSE)) ** 1 @ x
    np.cumsum(x > 1, dtype=int) * x + np.isclose(x, 1, 0.2, equal_nan=True) * x
    np.nan_to_num(np.sqrt(x - 1), copy=False) + np.nan_to_num(np.log(x - 1), True, 2.0)
    np.exp(x - np.logaddexp.reduce(x)) + special.log_ndtr(-30 * x) / 100
""".strip().splitlines():
    TRACED[_source.strip()] = eval(f"lambda x: {_source}")

if hasattr(np, "vecdot"):
    TRACED["vecdot"] = lambda x: np.vecdot(A * x, T[:2] + x, axis=-2)

# Older SciPy refuses all but floats there.
if "_asarray_validated" not in inspect.getsource(special.softmax):
    TRACED["softmax"] = special.softmax


@traced
def results_written_to_out(x):
    f, g, h, total = np.empty_like(x), np.empty_like(x), np.empty_like(x), np.zeros_like(x)
    np.dot(A, x**2, out=f)
    np.einsum("ij,j,j->i", A, x, x, out=g, casting="same_kind")
    np.cumsum(f * g, 0, None, h)
    np.sum(A * x, axis=1, out=total)
    np.concatenate([h[3:], h[:3]], out=g)
    return f + g / 10 + np.clip(total, -1, 5, total) * total


@traced
def writes_through_conversions(x):
    f = x * 2
    alias, copied = np.asarray(f), np.array(f)
    alias[1:3] = x[:2] ** 2
    copied[0] = 9
    f[4] = f[1] * x[5]
    alias[5] = alias[4] * x[0]
    f.astype(float, copy=False)[0] *= x[3]
    f.astype(float)[1] = 7
    return f * alias + copied


@traced
def writes_through_flat(x):
    grid, other = np.outer(x[:2], x[3:]), np.zeros_like(x)
    grid.T.flat[1:4] = x[:3] ** 2
    grid.T.flat[5] *= x[0]
    other.flat = x[:2]
    return grid.ravel() * other


@traced
def assignment(x):
    f = np.zeros_like(x)
    f[1:-1] = x[2:] * x[:-2]
    f[0], f[-1] = x[0] ** 2, 7
    f[1:] += x[:-1]
    f *= x
    return f


@traced
def views_share_their_entries(x):
    grid = x.copy()
    view = grid.reshape(2, 3)[:, 1:]
    view **= 2
    view[0] -= x[:2]
    return grid


@traced
def changes_its_argument(x):
    x[0] = x[1] * x[2]
    x /= x.sum()
    return x


@traced
def loop(x):
    f = np.empty_like(x)
    for i in range(len(x)):
        f[i] = x[i] * np.cos(x[i - 1]) - B[i] * x[i] ** 2
    return f


@traced
def arrays_like_x(x):
    f, g = np.zeros(6, like=x), np.zeros(6, dtype=x.dtype)
    f[:3], g[2:] = x[:3] ** 2, x[2:] ** 3
    g += x
    return f + g


@traced
def adds_to_a_whole_array(x):
    total = np.zeros(6)
    for k in range(3):
        total += x**k
    return total


@traced
def add_at(x):
    f = np.zeros_like(x)
    np.add.at(f, INDEX, x**2)
    np.subtract.at(f, INDEX[::-1], x)
    np.maximum.at(f, INDEX, x)
    return f


@traced
def branches(x):
    print(f"{x[0]:.3f} {x}")
    if x.sum() > 7 or np.any(x < 0.55):
        return x**2
    return np.log(x) if x[0] < x[1] else x**3


@traced
def masks(x):
    f = x.copy()
    high = x > 1
    f[high] = np.log(x[high])
    f[f < 0.2] = 0.2
    f[~high] *= 3
    return f


@traced
def diagonal_of_a_matrix(x):
    matrix = np.outer(x, x)
    np.fill_diagonal(matrix, 1 / x)
    return matrix @ B


@untraced
def into_zeros(x):
    f = np.zeros(6)
    f[0] = x[0] ** 3  # here
    f[1:] = x[1:] ** 3
    return f


@untraced
def slices_into_zeros(x):
    f = np.zeros(6)
    f[:] = x**3  # here
    return f


@untraced
def math_module(x):
    return [math.exp(3 * math.log(t)) for t in x]  # here


@untraced
def as_float(x):
    return np.array([float(t) ** 3 for t in x])  # here


@untraced
def dtype_float(x):
    return np.asarray(x, dtype=float) ** 3  # here


@untraced
def compiled(x):
    return scipy.linalg.solve_triangular(np.eye(6), x**3)  # here


@untraced
def special_function(x):
    return x**3 * special.i0(x) / special.i0(-x)  # here


@untraced
def catches_the_refusal(x):
    try:
        return np.array([float(t) ** 3 for t in x])  # here
    except TypeError:
        return x
