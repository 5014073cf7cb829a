"""Functions whose results are indices. Each records the comparisons that keep those the same."""

from __future__ import annotations

from typing import Any

import numpy as np

from .array import FUNCTIONS, Recording, Tracer, traces


def _along(tape: Recording, a: Any, axis: int | None) -> tuple[Tracer, int]:
    array = tape.lift(a)
    return (array.ravel(), 0) if axis is None else (array, axis)


@traces(np.argsort)
def _argsort(tape: Recording, a: Any, axis: int | None = -1, kind: Any = None) -> Any:
    array, axis = _along(tape, a, axis)
    order = np.argsort(array.present(), axis, "stable")
    rows = array.like(np.moveaxis(np.take_along_axis(array.ids, order, axis), axis, 0))
    tape.known(rows[:-1] <= rows[1:])
    return order


@traces(np.sort)
def _sort(tape: Recording, a: Any, axis: int | None = -1, kind: Any = None) -> Tracer:
    array, axis = _along(tape, a, axis)
    return array.like(np.take_along_axis(array.ids, _argsort(tape, array, axis), axis))


@traces(np.median)
def _median(tape: Recording, a: Any, axis: Any = None, keepdims: bool = False) -> Any:
    array = tape.lift(a)
    axes = list(range(array.ndim) if axis is None else np.atleast_1d(axis) % array.ndim)
    ids = np.moveaxis(array.ids, axes, range(len(axes)))
    rows = _sort(tape, Tracer(tape, ids.reshape(-1, *ids.shape[len(axes) :])), 0)
    middle = tape.lift((rows[(len(rows) - 1) // 2] + rows[len(rows) // 2]) / 2)
    return middle.like(np.expand_dims(middle.ids, axes)) if keepdims else middle


def _extreme(index: Any, value: Any) -> Any:
    def rule(tape: Recording, a: Any, axis: int | None = None, keepdims: bool = False) -> Any:
        array = tape.lift(a)
        is_extreme = tape.known(array == value(array, axis, keepdims=True))
        return index(is_extreme, axis, keepdims=keepdims)

    return rule


FUNCTIONS[np.argmax] = _extreme(np.argmax, np.max)
FUNCTIONS[np.argmin] = _extreme(np.argmax, np.min)

for _function in (np.nonzero, np.flatnonzero, np.argwhere, np.count_nonzero):
    FUNCTIONS[_function] = lambda tape, a, *more, _f=_function, **options: _f(
        tape.lift(a).astype(bool).decided(), *more, **options
    )


@traces(np.searchsorted)
def searchsorted(tape: Recording, a: Any, v: Any, side: Any = "left") -> Any:
    table, values = tape.lift(a), tape.lift(v)
    places = np.searchsorted(table.present(), values.present(), side)
    ends = tape.lift([-np.inf, np.inf]).ids
    edges = np.concatenate([ends[:1], table.ids, ends[1:]])
    for edge in (edges[np.ravel(places)], edges[np.ravel(places) + 1]):
        compare = np.less if side == "left" else np.less_equal
        tape.known(compare(Tracer(tape, edge), values.ravel()))
    return places
