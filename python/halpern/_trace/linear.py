"""Products and linear systems. A constant factor becomes the coefficients of sums."""

from __future__ import annotations

import math
import string
from collections import Counter
from collections.abc import Callable
from functools import singledispatch
from typing import Any

import numpy as np

from .._arrays import is_sparse
from .array import Recording, Tracer, is_traced, traces
from .elementwise import apply
from .reductions import reduce

# A pivot serves for as long as it is this share of the largest in its column. It is a power of 2,
# so that the test rounds no constant.
PIVOT = 0.125


def operand(tape: Recording, value: Any) -> Any:
    """A stand-in, a sparse matrix or a real array."""
    if is_sparse(value):
        return value
    if is_traced(value) or np.iscomplexobj(value):
        return tape.lift(value)
    return np.asarray(value, np.float64)


@singledispatch
def product(tape: Recording, a: Any, b: Any) -> Tracer:
    """Of two matrices, at least one of which is traced."""
    shape = (a.shape[0], b.shape[1])
    if a.shape[1] != b.shape[0]:
        raise ValueError(f"the shapes {a.shape} and {b.shape} have no product")
    if a.shape[1] == 0 or 0 in shape:
        return Tracer(tape, np.zeros(shape, np.uint32))
    if isinstance(a, Tracer) and not isinstance(b, Tracer):
        return product(tape, b.T, a.T).T
    if isinstance(a, Tracer):
        return reduce(tape, "add", Tracer(tape, a.ids[:, None, :]) * b.T.astype(float), -1)
    columns = tape.lift(b).T
    tape.spend((a.size + shape[0]) * shape[1])
    if not is_sparse(a):
        return columns.numbers(tape.products(a.ravel(), columns.flat_ids, a.shape[1]), shape)
    rows = a.tocsr()
    if a.format == "coo" and rows.nnz < a.nnz:
        tape.rounded = "a COO matrix with repeated entries"
    values, ends = np.ascontiguousarray(rows.data, np.float64), rows.indptr[1:].astype(np.uintp)
    each = [tape.combinations(column[rows.indices], values, ends) for column in columns.ids]
    return Tracer(tape, np.stack(each, 1))


@singledispatch
def scatter(tape: Recording, values: Tracer, places: Any, size: int) -> Tracer:
    """For each of `size` places, the sum of the values that are sent to it."""
    tape.spend(values.size + size)
    ids = values.flat_ids[np.argsort(places, kind="stable")]
    ends = np.cumsum(np.bincount(places, minlength=size)).astype(np.uintp)
    return Tracer(tape, tape.combinations(ids, np.ones(ids.size), ends))


@traces(np.bincount)
def _bincount(tape: Recording, x: Any, weights: Any = None, minlength: int = 0) -> Tracer:
    return scatter(tape, tape.lift(weights), np.asarray(x), minlength)


@singledispatch
def stacked(tape: Recording, a: Any, b: Any) -> Tracer:
    """The products of two stacks of matrices."""
    return reduce(tape, "add", apply(tape, "multiply", a[..., None], b[..., None, :, :]), -2)


def matmul(tape: Recording, a: Any, b: Any) -> Tracer:
    left, right = operand(tape, a), operand(tape, b)
    rows = left.reshape(1, -1) if left.ndim == 1 else left
    columns = right.reshape(-1, 1) if right.ndim == 1 else right
    if rows.ndim == columns.ndim == 2:
        found = product(tape, rows, columns)
    else:
        found = stacked(tape, rows, columns)
    axes = [axis for axis, factor in [(-2, left), (-1, right)] if factor.ndim == 1]
    return found.like(found.ids.squeeze(tuple(axes)))


def _vecdot(tape: Recording, a: Any, b: Any, axis: int = -1) -> Tracer:
    left, right = (Tracer(tape, np.moveaxis(tape.lift(x).ids, axis, -1)) for x in (a, b))
    return reduce(tape, "add", apply(tape, "multiply", left, right), -1)


PRODUCTS: dict[str, Callable[..., Any]] = {
    "matmul": matmul,
    "vecdot": _vecdot,
    "matvec": lambda tape, a, b: matmul(tape, a, operand(tape, b)[..., None])[..., 0],
}


@traces(np.tensordot)
def _tensordot(tape: Recording, a: Any, b: Any, axes: Any = 2) -> Tracer:
    left, right = operand(tape, a), operand(tape, b)
    first, second = (range(-axes, 0), range(axes)) if isinstance(axes, int) else axes
    inner = [
        [k % x.ndim for k in np.atleast_1d(own)] for x, own in [(left, first), (right, second)]
    ]
    outer = [[k for k in range(x.ndim) if k not in own] for x, own in zip((left, right), inner)]
    sizes = [[x.shape[k] for k in own] for x, own in zip((left, right), outer)]
    width = math.prod(left.shape[k] for k in inner[0])
    rows = left.transpose(outer[0] + inner[0]).reshape(math.prod(sizes[0]), width)
    columns = right.transpose(inner[1] + outer[1]).reshape(width, math.prod(sizes[1]))
    found = product(tape, rows, columns)
    return found.like(found.ids.reshape(sizes[0] + sizes[1]))


@traces(np.dot)
def _dot(tape: Recording, a: Any, b: Any) -> Tracer:
    if np.ndim(a) == 0 or np.ndim(b) == 0:
        return apply(tape, "multiply", a, b)
    return _tensordot(tape, a, b, (-1, max(np.ndim(b) - 2, 0)))


@traces(np.inner)
def _inner(tape: Recording, a: Any, b: Any) -> Tracer:
    return _tensordot(tape, a, b, (-1, -1)) if np.ndim(a) and np.ndim(b) else _dot(tape, a, b)


@traces(np.vdot)
def _vdot(tape: Recording, a: Any, b: Any) -> Tracer:
    return matmul(tape, operand(tape, a).ravel(), operand(tape, b).ravel())


@traces(np.cov)
def _cov(
    tape: Recording,
    m: Any,
    y: Any = None,
    rowvar: bool = True,
    bias: bool = False,
    ddof: Any = None,
) -> Any:
    parts = (tape.lift(part) for part in (m, y) if part is not None)
    rows = np.vstack([part if rowvar else part.T for part in parts])
    rows = rows - rows.mean(1, keepdims=True)
    return np.squeeze(rows @ rows.T / (rows.shape[1] - (not bias if ddof is None else ddof)))


@traces(np.corrcoef)
def _corrcoef(tape: Recording, x: Any, y: Any = None, rowvar: bool = True) -> Any:
    covariance = _cov(tape, x, y, rowvar)
    deviations = np.sqrt(np.diag(covariance))
    return covariance / deviations[:, None] / deviations


@traces(np.outer)
def _outer(tape: Recording, a: Any, b: Any) -> Tracer:
    return apply(tape, "multiply", tape.lift(a).reshape(-1, 1), tape.lift(b).ravel())


@traces(np.kron)
def _kron(tape: Recording, a: Any, b: Any) -> Tracer:
    left, right = tape.lift(a), tape.lift(b)
    ndim = max(left.ndim, right.ndim)
    first, second = ((1,) * (ndim - x.ndim) + x.shape for x in (left, right))
    left = left.reshape([k for n in first for k in (n, 1)])
    right = right.reshape([k for n in second for k in (1, n)])
    found = apply(tape, "multiply", left, right)
    return found.like(found.ids.reshape([m * n for m, n in zip(first, second)]))


def _labels(subscripts: str, operands: Any) -> tuple[list[str], str]:
    """Those of each operand and of the result, with letters in place of an ellipsis."""
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")
    if not arrow:
        once = sorted(k for k, n in Counter(inputs).items() if n == 1 and k != ",")
        output = "..." + "".join(once)
    unused = "".join(k for k in string.ascii_letters if k not in subscripts)
    terms = inputs.split(",")
    counts = [
        np.ndim(x) - len(term) + 3 if "..." in term else 0 for term, x in zip(terms, operands)
    ]
    terms = [term.replace("...", unused[:n][::-1]) for term, n in zip(terms, counts, strict=True)]
    return terms, output.replace("...", unused[: max(counts)][::-1])


@traces(np.einsum)
def _einsum(tape: Recording, subscripts: Any, *operands: Any, optimize: Any = False) -> Any:
    """Contracts the operands in pairs, from the left."""
    if not isinstance(subscripts, str):
        return tape.on_objects(np.einsum, subscripts, *operands)
    terms, output = _labels(subscripts, operands)
    if len(operands) > 1 and not is_traced(operands[:2]):
        tape.rounded = "`einsum` that begins with two constants"
    found, labels = tape.lift(1.0), ""
    for k, (term, factor) in enumerate(zip(terms, operands, strict=True)):
        array, own = operand(tape, factor), "".join(dict.fromkeys(term))
        entries = np.einsum(f"{term}->{own}", array.ids if is_traced(array) else array)
        array = Tracer(tape, np.asarray(entries)) if is_traced(array) else entries
        needed = output + "".join(terms[k + 1 :])
        found, labels = contract(tape, (found, labels), (array, own), needed) if k else (array, own)
    summed = [k for k, label in enumerate(labels) if label not in output]
    left = [label for label in labels if label in output]
    total = reduce(tape, "add", found, summed) if summed else tape.lift(found)
    return total.transpose([left.index(label) for label in output])


@singledispatch
def contract(
    tape: Recording, first: tuple[Any, str], second: tuple[Any, str], needed: str
) -> tuple[Tracer, str]:
    """The product of two labelled arrays, summed over the labels they share that are not needed."""
    (a, mine), (b, theirs) = first, second
    shared = [label for label in mine if label in theirs]
    if not any(label in needed for label in shared):
        axes = [[own.index(label) for label in shared] for own in (mine, theirs)]
        labels = "".join(label for label in mine + theirs if label not in shared)
        return _tensordot(tape, a, b, [np.array(own, int) for own in axes]), labels
    labels = "".join(dict.fromkeys(mine + theirs))
    aligned = [
        x.transpose([own.index(label) for label in labels if label in own])[
            tuple(slice(None) if label in own else None for label in labels)
        ]
        for x, own in (first, second)
    ]
    summed = [k for k, label in enumerate(labels) if label not in needed]
    terms = apply(tape, "multiply", *aligned)
    found = reduce(tape, "add", terms, summed) if summed else terms
    return found, "".join(label for label in labels if label in needed)


def _eliminate(rows: Any) -> float:
    """Makes the leading square of the rows upper triangular, and gives the sign of its swaps."""
    # Its slopes are dense, so they cost far more than its operations.
    rows.tape.spend(3 * len(rows) ** 3)
    found = 1.0
    for k in range(len(rows)):
        pivot = k + int(np.argmax(abs(rows[k:, k].present())))
        if pivot != k:
            rows[[k, pivot]], found = rows[[pivot, k]], -found
        (abs(rows[k : k + 1, k]) >= PIVOT * abs(rows[k:, k]).max()).decided()
        rows[k + 1 :, k + 1 :] -= (rows[k + 1 :, k] / rows[k, k])[:, None] * rows[k, k + 1 :]
    return found


@singledispatch
def solution(tape: Recording, matrix: Any, sides: Tracer) -> Any:
    if not isinstance(matrix, Tracer):
        tape.rounded = "`solve` with a constant matrix"
        return matmul(tape, np.linalg.inv(matrix), sides)
    n = len(matrix)
    rows: Any = Tracer(tape, np.column_stack([matrix.ids, sides.ids]))
    _eliminate(rows)
    found = rows[:, n:]
    for k in reversed(range(n)):
        found[k] = (found[k] - rows[k, k + 1 : n] @ found[k + 1 :]) / rows[k, k]
    return found.reshape(sides.shape)


@singledispatch
def determinant(tape: Recording, matrix: Tracer) -> Any:
    rows = matrix.copy()
    return _eliminate(rows) * rows.diagonal().prod()


@singledispatch
def log_determinant(tape: Recording, matrix: Tracer) -> Any:
    rows = matrix.copy()
    # The product of the pivots may underflow, so the sign is taken from theirs.
    sign = _eliminate(rows) * np.sign(rows.diagonal()).prod()
    return sign, np.log(abs(rows.diagonal())).sum()
