"""Solves, inverses, determinants and factors, of one matrix or of a whole stack at once."""

from __future__ import annotations

from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np

from . import linear
from .array import Recording, Tracer, result, traces


class _LogDeterminant(NamedTuple):
    sign: Any
    logabsdet: Any


def _eliminate(rows: Any) -> Any:
    """Makes the leading squares of a flat stack upper triangular. Gives the signs of the swaps."""
    each, signs = np.arange(len(rows)), np.ones(len(rows))
    for k in range(rows.shape[1] - 1):
        pivots = k + np.argmax(abs(rows[:, k:, k].present()), 1)
        rows[each, k], rows[each, pivots] = rows[each, pivots], rows[each, k]
        signs[pivots != k] *= -1
        (abs(rows[:, k, k]) >= linear.PIVOT * abs(rows[:, k:, k]).max(1)).decided()
        factors = rows[:, k + 1 :, k] / rows[:, k, k, None]
        rows[:, k + 1 :, k + 1 :] -= factors[:, :, None] * rows[:, None, k, k + 1 :]
    return signs


def _pivots(stack: Tracer) -> tuple[Any, Any]:
    """The signs and the diagonals whose products are the determinants."""
    rows = stack.copy().reshape(-1, *stack.shape[-2:])
    signs = _eliminate(rows)
    return signs.reshape(stack.shape[:-2]), rows.diagonal(0, 1, 2).reshape(stack.shape[:-1])


def _solutions(tape: Recording, stack: Any, sides: Tracer) -> Any:
    if not isinstance(stack, Tracer):
        tape.rounded = "`solve` with a constant matrix"
        return linear.matmul(tape, np.linalg.inv(stack), sides)
    n, shape = stack.shape[-1], np.broadcast_shapes(stack.shape[:-2], sides.shape[:-2])
    both = [np.broadcast_to(part.ids, shape + part.shape[-2:]) for part in (stack, sides)]
    rows: Any = Tracer(tape, np.concatenate(both, -1).reshape(-1, n, n + sides.shape[-1]))
    _eliminate(rows)
    found = rows[:, :, n:]
    for k in reversed(range(n)):
        known = (rows[:, k, k + 1 : n, None] * found[:, k + 1 :]).sum(1)
        found[:, k] = (found[:, k] - known) / rows[:, k, k, None]
    return found.reshape(shape + sides.shape[-2:])


@traces(np.linalg.solve)
def _solve(tape: Recording, a: Any, b: Any) -> Any:
    matrix, sides = linear.operand(tape, a), tape.lift(b)
    if matrix.ndim == 2 and sides.ndim <= 2:
        return linear.solution(tape, matrix, sides)
    # Before NumPy 2, sides with one axis less than the stack are a stack of vectors.
    is_old = np.lib.NumpyVersion(np.__version__) < "2.0.0"
    if sides.ndim == (matrix.ndim - 1 if is_old else 1):
        return _solutions(tape, matrix, sides[..., None])[..., 0]
    return _solutions(tape, matrix, sides)


@traces(np.linalg.inv)
def _inv(tape: Recording, a: Any) -> Any:
    matrix = tape.lift(a)
    solve = linear.solution if matrix.ndim == 2 else _solutions
    return solve(tape, matrix, tape.lift(np.eye(matrix.shape[-1])))


@singledispatch
def lower_factor(tape: Recording, rest: Tracer) -> Tracer:
    """That of Cholesky, from the lower triangle."""
    found = Tracer(tape, np.zeros(rest.shape, np.uint32))
    for k in range(rest.shape[-1]):
        found[..., k:, k] = column = rest[..., 0] / np.sqrt(rest[..., :1, 0])
        rest = rest[..., 1:, 1:] - column[..., 1:, None] * column[..., None, 1:]
    return found


@traces(np.linalg.cholesky)
def _cholesky(tape: Recording, a: Any, upper: bool = False) -> Tracer:
    return lower_factor(tape, tape.lift(a).mT).mT if upper else lower_factor(tape, tape.lift(a))


@traces(np.linalg.det)
def _det(tape: Recording, a: Any) -> Any:
    matrix = tape.lift(a)
    if matrix.ndim == 2:
        return linear.determinant(tape, matrix)
    signs, pivots = _pivots(matrix)
    return signs * pivots.prod(-1)


@traces(np.linalg.slogdet)
def _slogdet(tape: Recording, a: Any) -> _LogDeterminant:
    matrix = tape.lift(a)
    if matrix.ndim == 2:
        return _LogDeterminant(*map(result, linear.log_determinant(tape, matrix)))
    signs, pivots = _pivots(matrix)
    return _LogDeterminant(signs * np.sign(pivots).prod(-1), np.log(abs(pivots)).sum(-1))
