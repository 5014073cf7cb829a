"""Functions that only make, join and move entries. NumPy applies them to the node numbers.

The number 0 is the constant 0, so what they fill with zeros is right too.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .array import FUNCTIONS, Recording, Tracer, result, traces
from .elementwise import where

_OF_ONE_ARRAY = """array_split broadcast_to compress copy delete diag diagflat diagonal dsplit
    expand_dims flip fliplr flipud hsplit matrix_transpose moveaxis ravel real repeat reshape resize
    roll rollaxis rot90 split squeeze swapaxes take take_along_axis tile transpose tril triu unstack
    vsplit"""
_OF_A_LIST = "block column_stack concatenate dstack hstack stack vstack"
_OF_ALL_ARGUMENTS = "atleast_1d atleast_2d atleast_3d broadcast_arrays meshgrid"


def _size(shape: Any) -> int:
    return math.prod(map(int, shape)) if np.iterable(shape) else int(shape)


# About the size of a new array that may be far larger than the argument.
_GROWTH: dict[Any, Any] = {
    np.tile: lambda a, reps: a.size * _size(reps),
    np.repeat: lambda a, repeats, axis=None: int(
        a.size * np.sum(repeats) / max(np.size(repeats), 1)
    ),
    np.resize: lambda a, new_shape: _size(new_shape),
    np.diag: lambda v, k=0: (v.size + abs(k)) ** 2 if v.ndim == 1 else 0,
    np.diagflat: lambda v, k=0: (v.size + abs(k)) ** 2,
}


def _wrap(tape: Recording, ids: Any, is_mask: bool) -> Any:
    if isinstance(ids, list | tuple):
        return type(ids)(_wrap(tape, part, is_mask) for part in ids)
    return Tracer(tape, np.asarray(ids), is_mask)


def _moving(function: Any, place: int = 0) -> Any:
    def rule(tape: Recording, *arguments: Any, **options: Any) -> Any:
        array, others = (
            tape.lift(arguments[place]),
            list(tape.known(arguments[:place] + (None,) + arguments[place + 1 :])),
        )
        others[place] = array.ids
        foreseen = _GROWTH[function](*others, **options) if function in _GROWTH else 0
        tape.spend(foreseen)
        moved = function(*others, **options)
        if not foreseen and isinstance(moved, np.ndarray) and moved.size > array.size:
            tape.spend(moved.size)
        return _wrap(tape, moved, array.is_mask)

    return rule


def _joining(function: Any) -> Any:
    def rule(tape: Recording, arrays: Any, *arguments: Any, **options: Any) -> Any:
        parts: list[Tracer] = []

        def ids(value: Any) -> Any:
            if function is np.block and isinstance(value, list):
                return [ids(item) for item in value]
            parts.append(tape.lift(value))
            return parts[-1].ids

        if options.get("dtype") in (float, np.float64, object):
            del options["dtype"]
        joined = function([ids(array) for array in arrays], *arguments, **options)
        return _wrap(tape, joined, all(part.is_mask for part in parts))

    return rule


def _spreading(function: Any) -> Any:
    def rule(tape: Recording, *arrays: Any, **options: Any) -> Any:
        parts = [tape.lift(array) for array in arrays]
        found = function(*(part.ids for part in parts), **options)
        if len(parts) == 1 and isinstance(found, np.ndarray):
            return parts[0].like(found)
        tape.spend(sum(ids.size for part, ids in zip(parts, found) if ids.size > part.size))
        return type(found)(part.like(ids) for part, ids in zip(parts, found))

    return rule


for _names, _rule in [
    (_OF_ONE_ARRAY, _moving),
    (_OF_A_LIST, _joining),
    (_OF_ALL_ARGUMENTS, _spreading),
]:
    for _name in filter(vars(np).__contains__, _names.split()):
        FUNCTIONS[getattr(np, _name)] = _rule(getattr(np, _name))

_WINDOWS = np.lib.stride_tricks.sliding_window_view
FUNCTIONS.update({np.compress: _moving(np.compress, 1), _WINDOWS: _moving(_WINDOWS)})

for _query in (np.shape, np.ndim, np.size, np.iscomplexobj, np.isrealobj):
    FUNCTIONS[_query] = lambda tape, a, *more, query=_query: query(tape.lift(a).ids, *more)


@traces(np.append)
def _append(tape: Recording, arr: Any, values: Any, axis: int | None = None) -> Tracer:
    return Tracer(tape, np.append(tape.lift(arr).ids, tape.lift(values).ids, axis))


@traces(np.insert)
def _insert(tape: Recording, arr: Any, obj: Any, values: Any, axis: int | None = None) -> Tracer:
    return Tracer(tape, np.insert(tape.lift(arr).ids, obj, tape.lift(values).ids, axis))


@traces(np.pad)
def _pad(
    tape: Recording, array: Any, pad_width: Any, mode: Any = "constant", **options: Any
) -> Any:
    copies = mode in ("constant", "edge", "wrap", "reflect", "symmetric")
    if not copies or options.get("reflect_type") == "odd":
        return tape.on_objects(np.pad, array, pad_width, mode, **options)
    if "constant_values" in options:
        options["constant_values"] = tape.lift(options["constant_values"]).ids
    padded = tape.lift(array)
    return padded.like(np.pad(padded.ids, pad_width, mode, **options))


@traces(np.full)
def _full(tape: Recording, shape: Any, fill_value: Any, dtype: Any = None, order: Any = "C") -> Any:
    if dtype is not None and np.dtype(dtype) not in (np.float64, np.object_, np.bool_):
        return np.full(shape, fill_value, dtype)
    tape.spend(_size(shape))
    filled = Tracer(tape, np.zeros(shape, np.uint32), dtype is not None and np.dtype(dtype) == bool)
    filled[...] = fill_value
    return filled


@traces(np.full_like)
def _full_like(
    tape: Recording, a: Any, fill_value: Any, dtype: Any = None, *, shape: Any = None, **_: Any
) -> Any:
    like = tape.lift(a)
    return _full(tape, like.shape if shape is None else shape, fill_value, dtype or like.dtype)


for _plain, _like, _value in [
    (np.zeros, np.zeros_like, 0.0),
    (np.empty, np.empty_like, 0.0),
    (np.ones, np.ones_like, 1.0),
]:
    FUNCTIONS[_plain] = lambda tape, shape, *a, _v=_value, **k: _full(tape, shape, _v, *a, **k)
    FUNCTIONS[_like] = lambda tape, like, *a, _v=_value, **k: _full_like(tape, like, _v, *a, **k)


@traces(np.array, np.asarray, np.asanyarray)
def _array(tape: Recording, value: Any, dtype: Any = None) -> Any:
    """With `like=x`."""
    return tape.lift(value).astype(dtype or float)


@traces(np.copyto)
def _copyto(tape: Recording, dst: Any, src: Any, casting: Any = None, **options: Any) -> None:
    dst[...] = result(where(tape, options.get("where", True), src, dst))


@traces(np.putmask)
def _putmask(tape: Recording, a: Any, mask: Any, values: Any) -> None:
    a[...] = where(tape, mask, Tracer(tape, np.resize(tape.lift(values).ids, a.shape)), a)


@traces(np.put)
def _put(tape: Recording, a: Tracer, ind: Any, v: Any) -> None:
    np.put(a.ids, ind, tape.lift(v).ids)


@traces(np.place)
def _place(tape: Recording, arr: Tracer, mask: Any, vals: Any) -> None:
    np.place(arr.ids, tape.known(mask), tape.lift(vals).ids)


@traces(np.put_along_axis)
def _put_along_axis(tape: Recording, arr: Tracer, indices: Any, values: Any, axis: int) -> None:
    np.put_along_axis(arr.ids, indices, tape.lift(values).ids, axis)


@traces(np.fill_diagonal)
def _fill_diagonal(tape: Recording, a: Tracer, val: Any, wrap: bool = False) -> None:
    np.fill_diagonal(a.ids, tape.lift(val).ids, wrap)
