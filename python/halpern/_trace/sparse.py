"""Sparse matrices with traced factors, which stay sparse until they meet a vector."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .._arrays import Shape, is_sparse
from .array import Deferred, Recording, Tracer, is_traced, lone_object


class Scaled(Deferred, NDArrayOperatorsMixin):
    """Σ tₖ·Sₖ, for numbers tₖ and constant sparse matrices Sₖ."""

    __array_priority__ = 10_000
    ndim = 2

    def __init__(self, tape: Recording, terms: list[tuple[Any, Any]]) -> None:
        self.tape, self.terms = tape, terms

    @property
    def shape(self) -> Shape:
        return tuple(self.terms[0][1].shape)

    @property
    def T(self) -> Scaled:
        return Scaled(self.tape, [(t, matrix.T) for t, matrix in self.terms])

    def transpose(self) -> Scaled:
        return self.T

    def dot(self, other: Any) -> Any:
        return self @ other if np.ndim(other) else self * other

    def toarray(self) -> Tracer:
        return self.tape.lift(sum(t * self.tape.lift(matrix) for t, matrix in self.terms))

    def tocsr(self) -> Scaled:
        return self

    tocsc = tocoo = tocsr

    def __pow__(self, power: Any) -> Any:
        if not _is_matrix(self.terms):
            return self.toarray() ** power
        return self @ self ** (power - 1) if power > 1 else self if power == 1 else NotImplemented

    def __getitem__(self, key: Any) -> Any:
        parts = [t * matrix.tocsr()[key] for t, matrix in self.terms]
        return sum(parts[1:], parts[0])

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.toarray(), name)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return (
            np.array(None) if lone_object(sys._getframe(1)) else np.asarray(self.toarray(), dtype)
        )

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        # SciPy's own operators in place bind the name to a new matrix too.
        if options.get("out", (None,))[0] is self:
            del options["out"]
        return self.tape.ufunc(ufunc, method, inputs, **options)


def _terms(value: Any) -> list[tuple[Any, Any]]:
    if isinstance(value, Scaled):
        return value.terms
    return [(1.0, value)] if is_sparse(value) and value.ndim == 2 else []


def _is_matrix(terms: list[tuple[Any, Any]]) -> bool:
    """For SciPy's matrices, unlike its arrays, * is the matrix product."""
    return bool(terms) and isinstance(terms[0][1], sys.modules["scipy.sparse"].spmatrix)


def _is_number(value: Any) -> bool:
    return not _terms(value) and np.ndim(value) == 0


def operate(tape: Recording, name: str, a: Any, b: Any = None) -> Any:
    """An operator with a sparse operand, or None if it needs no rule of its own."""
    left, right = _terms(a), _terms(b)
    if not (left or right):
        return None
    if name == "negative":
        return Scaled(tape, [(-t, matrix) for t, matrix in left])
    if name in ("add", "subtract") and left and right and a.shape == b.shape:
        right = [(t if name == "add" else -t, matrix) for t, matrix in right]
        # With a traced term first, no two constants are added to each other.
        return Scaled(tape, left + right if isinstance(a, Scaled) else right + left)
    # Products of constants are taken here in another order than the user's.
    factors = [t for t, _ in left + right]
    is_scaled = isinstance(a, Scaled) or isinstance(b, Scaled)
    if is_scaled and (left and right or name != "matmul" and not all(map(is_traced, factors))):
        tape.rounded = "a product of sums of sparse matrices"
    if name == "divide" and _is_number(b):
        return Scaled(tape, [(t / b, matrix) for t, matrix in left])
    if name == "multiply" and (_is_number(a) or _is_number(b)):
        return Scaled(tape, [(t * (b if left else a), matrix) for t, matrix in left + right])
    if name == "multiply" and _is_matrix(left or right):
        return np.matmul(a, b)
    if name != "matmul" or not any(isinstance(operand, Scaled) for operand in (a, b)):
        return None
    if left and right:
        return Scaled(tape, [(s * t, first @ second) for s, first in left for t, second in right])
    other = b if left else a
    if not is_traced(other):
        tape.rounded = "a scaled sparse matrix times constants"
    other = tape.lift(other) if is_traced(other) else np.asarray(other)
    parts = [t * (matrix @ other if left else other @ matrix) for t, matrix in left + right]
    return sum(parts[1:], parts[0])
