"""Sums, products, extremes and norms along axes."""

from __future__ import annotations

import math
from functools import singledispatch
from typing import Any

import numpy as np

from .array import FUNCTIONS, Ids, Recording, Tracer, traces
from .elementwise import apply
from .elementwise import where as choose

_IDENTITIES = {"add": 0.0, "multiply": 1.0, "logical_and": True, "logical_or": False}
# What leaves a running result as it is, and so stands for an entry that `where` leaves out.
_NEUTRAL = {
    **_IDENTITIES,
    **dict.fromkeys(["subtract", "hypot"], 0.0),
    **dict.fromkeys(["divide", "power", "float_power"], 1.0),
    **dict.fromkeys(["logaddexp", "logaddexp2"], -np.inf),
}
_COMMUTATIVE = {
    *_IDENTITIES,
    "minimum",
    "maximum",
    "fmin",
    "fmax",
    "hypot",
    "logaddexp",
    "logaddexp2",
}


def _axes(axis: Any, ndim: int) -> list[int]:
    return list(range(ndim)) if axis is None else [range(ndim)[k] for k in np.atleast_1d(axis)]


@singledispatch
def running(tape: Recording, name: str, rows: Tracer) -> Tracer:
    """The running results of a binary function along the last axis. It may overwrite the rows."""
    if not tape.has_function(name):
        return one_by_one(tape, name, rows)
    tape.spend(rows.size)
    return rows.numbers(tape.accumulate(name, rows.flat_ids, rows.shape[-1]))


def one_by_one(tape: Recording, name: str, rows: Tracer) -> Tracer:
    for k in range(1, rows.shape[-1]):
        rows[..., k] = apply(tape, name, rows[..., k - 1], rows[..., k])
    return rows


@singledispatch
def fold(tape: Recording, name: str, array: Tracer, axes: list[int]) -> Ids:
    """The result of a binary function over axes that are not empty, in any shape."""
    kept = [k for k in range(array.ndim) if k not in axes]
    width = math.prod(array.shape[k] for k in axes)
    if name == "add":
        tape.spend(array.size + array.size // width)
        return tape.sums(array.ids.transpose(kept + axes).ravel(), width)
    rows = Tracer(tape, array.ids.transpose(kept + axes).reshape(-1, width))
    return accumulate(tape, name, rows, 1).ids[:, -1]


def accumulate(tape: Recording, name: str, a: Any, axis: int = 0) -> Tracer:
    rows = Tracer(tape, np.moveaxis(tape.lift(a).ids, axis, -1).copy())
    return Tracer(tape, np.moveaxis(running(tape, name, rows).ids, -1, axis))


def reduce(
    tape: Recording,
    name: str,
    a: Any,
    axis: Any = 0,
    keepdims: bool = False,
    initial: Any = None,
    where: Any = True,
) -> Tracer:
    array = tape.lift(a)
    is_mask = name.startswith("logical") or (array.is_mask and name in ("maximum", "minimum"))
    neutral = _NEUTRAL.get(name, initial)
    array = array if where is True else choose(tape, where, array, neutral)
    if name.startswith("logical"):
        array, name = array.astype(bool), {"logical_and": "minimum", "logical_or": "maximum"}[name]
    axes = _axes(axis, array.ndim)
    shape = tuple(n for k, n in enumerate(array.shape) if k not in axes)
    if initial is not None and name not in _COMMUTATIVE:
        (along,) = axes
        array, initial = Tracer(tape, np.insert(array.ids, 0, tape.lift(initial).ids, along)), None
    if all(array.shape[k] for k in axes):
        ids = fold(tape, name, array, axes)
    else:
        ids = np.full(shape, tape.lift(neutral).ids)
    if keepdims:
        shape = tuple(1 if k in axes else n for k, n in enumerate(array.shape))
    found = Tracer(tape, ids.reshape(shape), is_mask)
    return found if initial is None else apply(tape, name, found, initial)


def _reduction(name: str) -> Any:
    def rule(
        tape: Recording,
        a: Any,
        axis: Any = None,
        keepdims: bool = False,
        initial: Any = None,
        where: Any = True,
    ) -> Tracer:
        return reduce(tape, name, a, axis, keepdims, initial, where)

    return rule


for _function, _name in [
    *[(np.sum, "add"), (np.prod, "multiply"), (np.all, "logical_and"), (np.any, "logical_or")],
    *[(np.max, "maximum"), (np.amax, "maximum"), (np.min, "minimum"), (np.amin, "minimum")],
]:
    FUNCTIONS[_function] = _reduction(_name)


@traces(np.cumsum)
def _cumsum(tape: Recording, a: Any, axis: int | None = None, name: str = "add") -> Tracer:
    return accumulate(tape, name, tape.lift(a).ravel() if axis is None else a, axis or 0)


@traces(np.cumprod)
def _cumprod(tape: Recording, a: Any, axis: int | None = None) -> Tracer:
    return _cumsum(tape, a, axis, "multiply")


@traces(np.nansum)
def _nansum(
    tape: Recording,
    a: Any,
    axis: Any = None,
    *,
    keepdims: bool = False,
    initial: Any = None,
    where: Any = True,
) -> Tracer:
    numbers = choose(tape, apply(tape, "isnan", a), 0.0, a)
    return reduce(tape, "add", numbers, axis, keepdims, initial, where)


def _count(tape: Recording, a: Any, axis: Any, keepdims: bool, where: Any) -> Any:
    shape = tape.lift(a).shape
    if where is True:
        return math.prod(shape[k] for k in _axes(axis, len(shape)))
    return np.sum(np.broadcast_to(where, shape), axis, keepdims=keepdims)


@traces(np.mean)
def _mean(
    tape: Recording, a: Any, axis: Any = None, *, keepdims: bool = False, where: Any = True
) -> Any:
    total = reduce(tape, "add", a, axis, keepdims, where=where)
    return total / _count(tape, a, axis, keepdims, where)


@traces(np.average)
def _average(
    tape: Recording,
    a: Any,
    axis: Any = None,
    weights: Any = None,
    returned: bool = False,
    *,
    keepdims: bool = False,
) -> Any:
    array = tape.lift(a)
    if weights is None and not returned:
        return _mean(tape, array, axis, keepdims=keepdims)
    ids = tape.lift(np.ones(array.shape) if weights is None else weights).ids
    if ids.shape != array.shape:
        ids = np.moveaxis(ids.reshape((-1,) + (1,) * (array.ndim - 1)), 0, axis)
    spread = Tracer(tape, np.broadcast_to(ids, array.shape))
    total = spread.sum(axis, keepdims=keepdims)
    mean = (array * spread).sum(axis, keepdims=keepdims) / total
    return (mean, total) if returned else mean


@traces(np.var)
def _var(
    tape: Recording,
    a: Any,
    axis: Any = None,
    *,
    ddof: float = 0,
    keepdims: bool = False,
    where: Any = True,
    mean: Any = None,
    correction: float = 0,
) -> Any:
    tape.rounded = "a fractional `ddof`" if ddof % 1 or correction % 1 else tape.rounded
    centre = _mean(tape, a, axis, keepdims=True, where=where) if mean is None else mean
    total = reduce(tape, "add", (tape.lift(a) - centre) ** 2, axis, keepdims, where=where)
    return total / (_count(tape, a, axis, keepdims, where) - ddof - correction)


@traces(np.std)
def _std(tape: Recording, *arguments: Any, dtype: Any = None, **options: Any) -> Any:
    tape.check_type("std", dtype)
    return np.sqrt(_var(tape, *arguments, **options))


@traces(np.ptp)
def _ptp(tape: Recording, a: Any, axis: Any = None, keepdims: bool = False) -> Any:
    return np.max(a, axis, keepdims=keepdims) - np.min(a, axis, keepdims=keepdims)


@traces(np.trace)
def _trace(tape: Recording, a: Any, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Any:
    return np.diagonal(a, offset, axis1, axis2).sum(-1)


@traces(np.linalg.norm)
def _norm(
    tape: Recording, x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False
) -> Any:
    array: Any = tape.lift(x)
    is_vector = len(_axes(axis, array.ndim)) == 1
    if ord in (None, "fro") or (ord == 2 and is_vector):
        return np.sqrt(np.sum(array**2, axis, keepdims=keepdims))
    if not is_vector:
        tape.refuse("it takes the norm of a matrix", "Use the Frobenius norm")
    if np.isinf(ord):
        return reduce(tape, "maximum" if ord > 0 else "minimum", abs(array), axis, keepdims)
    if ord == 0:
        return reduce(tape, "add", array != 0, axis, keepdims)
    tape.rounded = tape.rounded if ord in (1, -1, 4) else f"the norm of order {ord}"
    return np.sum(abs(array) ** ord, axis, keepdims=keepdims) ** (1 / ord)
