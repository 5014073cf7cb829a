"""The primitive rules of tracing, for a tape of whole arrays. All others are built on these."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._arrays import is_sparse
from .._trace import elementwise, linear, reductions, stacks
from .._trace.array import Ids, Tracer
from . import maps, sums
from .matrices import Cholesky, Determinant, Factor, Solve, Sparse
from .moves import compact, reshape, write
from .node import make
from .places import Listed
from .tape import WholeTape

_SYNONYMS = {"fabs": "absolute", "float_power": "power"}
_ASSOCIATIVE = ("multiply", "minimum", "maximum", "logaddexp")
# Up to this order a determinant is found by elimination, which has slopes where it is 0 too.
_ELIMINATED = 8


@elementwise.primitive.register(WholeTape)
def _primitive(tape: WholeTape, name: str, *operands: Tracer) -> Tracer:
    nodes = [tape.node(operand) for operand in operands]
    # A tie goes to the first operand, and max(0, x) on x ≥ 0 must have the slope of x.
    if name in ("minimum", "maximum") and compact(nodes[0]).value is not None:
        nodes.reverse()
    return tape.record(maps.apply(_SYNONYMS.get(name, name), *nodes))


@elementwise.choose.register(WholeTape)
def _choose(tape: WholeTape, test: Tracer, a: Tracer, b: Tracer) -> Ids:
    return _primitive(tape, "select", test, a, b).ids


@reductions.running.register(WholeTape)
def _running(tape: WholeTape, name: str, rows: Tracer) -> Tracer:
    if name == "add":
        return tape.record(make(sums.Cumulative(), rows.shape, tape.node(rows)))
    if name not in _ASSOCIATIVE:
        return reductions.one_by_one(tape, name, rows)
    # The scan of Hillis and Steele.
    for k in range(max(rows.shape[-1] - 1, 0).bit_length()):
        rows[..., 1 << k :] = _primitive(tape, name, rows[..., : -(1 << k)], rows[..., 1 << k :])
    return rows


@reductions.fold.register(WholeTape)
def _fold(tape: WholeTape, name: str, array: Tracer, axes: list[int]) -> Ids:
    if name == "add":
        return tape.record(sums.total(tape.node(array), axes), array.size).ids
    if name in ("minimum", "maximum"):
        return tape.record(sums.extreme(name, tape.node(array), sorted(axes)), array.size).ids
    if name not in _ASSOCIATIVE:
        return reductions.fold.dispatch(object)(tape, name, array, axes)
    width = math.prod(array.shape[k] for k in axes)
    rows = np.moveaxis(array.ids, axes, range(len(axes))).reshape(width, -1)
    while half := len(rows) // 2:
        pairs = _primitive(tape, name, Tracer(tape, rows[:half]), Tracer(tape, rows[-half:]))
        rows = np.concatenate([pairs.ids, rows[half:-half]])
    return rows


def _contracted(tape: WholeTape, a: Any, left: str, b: Any, right: str, result: str) -> Tracer:
    sizes: dict[str, int] = {}
    for label, n in zip(left + right, a.shape + b.shape, strict=True):
        (sizes[label],) = np.broadcast_shapes(sizes.get(label, 1), n)
    if 0 in sizes.values():
        return Tracer(tape, np.zeros([sizes[label] for label in result], np.uint32))
    node = sums.contract(tape.node(a), left, tape.node(b), right, result, False)
    # A product of two traced entries is a node as well as a term.
    each = 1 + (isinstance(a, Tracer) and isinstance(b, Tracer))
    return tape.record(node, each * math.prod(sizes.values()))


def _check_product(a: Any, b: Any) -> None:
    if a.shape[-1] != b.shape[-2]:
        raise ValueError(f"the shapes {a.shape} and {b.shape} have no product")


@linear.product.register(WholeTape)
def _product(tape: WholeTape, a: Any, b: Any) -> Tracer:
    _check_product(a, b)
    if is_sparse(b):
        return _product(tape, b.T, a.T).T
    if not is_sparse(a):
        return _contracted(tape, a, "ij", b, "jk", "ik")
    matrix = (a if a.format == "csc" else a.tocsr()).astype(np.float64, copy=False)
    node = make(Sparse(matrix), (a.shape[0], b.shape[1]), tape.node(b))
    return tape.record(node, matrix.nnz * b.shape[1])


@linear.stacked.register(WholeTape)
def _stacked(tape: WholeTape, a: Any, b: Any) -> Tracer:
    _check_product(a, b)
    left, right, result = (
        sums.LABELS[3 : n + 1][::-1] for n in (a.ndim, b.ndim, max(a.ndim, b.ndim))
    )
    return _contracted(tape, a, left + "ab", b, right + "bc", result + "ac")


@linear.contract.register(WholeTape)
def _contract(
    tape: WholeTape, first: tuple[Any, str], second: tuple[Any, str], needed: str
) -> tuple[Tracer, str]:
    labels = "".join(k for k in dict.fromkeys(needed) if k in first[1] + second[1])
    return _contracted(tape, *first, *second, labels), labels


@linear.scatter.register(WholeTape)
def _scatter(tape: WholeTape, values: Tracer, places: Any, size: int) -> Tracer:
    shape = np.bincount(places, minlength=size).shape
    node = write(shape, [(Listed(places), reshape(tape.node(values), places.shape))])
    return tape.record(node, values.size)


@linear.solution.register(WholeTape)
def _solution(tape: WholeTape, matrix: Any, sides: Tracer) -> Any:
    n = len(matrix)
    if matrix.shape != (n, n) or sides.ndim > 2 or len(sides) != n or not sides.size:
        return linear.solution.dispatch(object)(tape, matrix, sides)
    columns = reshape(tape.node(sides), (n, sides.size // n))
    node = make(Solve(), columns.shape, make(Factor(), (n, n), tape.node(matrix)), columns)
    elimination = 2 * n**3 // 3 + 2 * n * sides.size if isinstance(matrix, Tracer) else 0
    return tape.record(reshape(node, sides.shape), n * sides.size + elimination)


@linear.log_determinant.register(WholeTape)
def _log_determinant(tape: WholeTape, matrix: Tracer) -> Any:
    n = len(matrix)
    if matrix.shape != (n, n) or not n:
        return linear.log_determinant.dispatch(object)(tape, matrix)
    factor = make(Factor(), (n, n), tape.node(matrix))
    parts = (make(Determinant(is_sign), (), factor) for is_sign in (True, False))
    return tuple(tape.record(part, n**3 // 3)[()] for part in parts)


@stacks.lower_factor.register(WholeTape)
def _lower_factor(tape: WholeTape, matrix: Tracer) -> Tracer:
    n = len(matrix)
    if matrix.shape != (n, n) or n <= _ELIMINATED:
        return stacks.lower_factor.dispatch(object)(tape, matrix)
    symmetric = Tracer(tape, np.where(np.tri(n, dtype=bool), matrix.ids, matrix.ids.T))
    return tape.record(make(Cholesky(), (n, n), tape.node(symmetric)), 2 * n**3 // 3)


@linear.determinant.register(WholeTape)
def _determinant(tape: WholeTape, matrix: Tracer) -> Any:
    if len(matrix) <= _ELIMINATED:
        return linear.determinant.dispatch(object)(tape, matrix)
    sign, logarithm = _log_determinant(tape, matrix)
    return sign * np.exp(logarithm)
