"""The methods and keywords of a ufunc."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import labelled, linear, reductions, sparse
from .array import STAIRS, Recording, Tracer, is_traced, result, traces
from .elementwise import apply, where
from .obstacle import ZEROS_LIKE

_ROUNDINGS = {"floor", "ceil", "rint", "trunc", "floor_divide", "remainder", "fmod"}
_COMPARISONS = {"less", "less_equal", "greater", "greater_equal", "sign", "signbit", "heaviside"}
# A comparison with so many times the entries of an operand searches a grid.
_GRID = 1000


def _steps(name: str, inputs: Any, found: Any) -> int:
    """What the ufunc adds to `Recording.steps`."""
    if name not in _COMPARISONS:
        return STAIRS if name in _ROUNDINGS else 0
    least = min((np.size(operand) for operand in inputs if is_traced(operand)), default=0)
    return STAIRS if found.size >= _GRID * least else 1


@traces(np.ufunc)
def _dispatch(tape: Recording, name: str, method: str, inputs: Any, **options: Any) -> Any:
    (out,) = options.pop("out", (None,))
    tape.check_type(name, options.pop("dtype", None))
    for idle in ("casting", "order", "subok"):
        options.pop(idle, None)
    if method == "at":
        return _at(tape, name, *inputs)
    mask = options.pop("where", True) if method == "__call__" else True
    before = tape.steps
    found = _METHODS[method](tape, name, *inputs, **options)
    # The comparisons within a smooth function such as `expit` are no steps.
    tape.steps = before + _steps(name, inputs, found)
    if mask is not True:
        found = where(tape, mask, found, 0.0 if out is None else out)
    if out is None:
        return result(found)
    if isinstance(out, Tracer) or out.dtype == np.object_:
        out[...] = found
        return out
    # A real array cannot hold the result. But `a += x` binds the name to what is returned, as
    # does `a = np.divide(..., out=np.zeros(n), where=...)`. Any other use of `out` will make the
    # trace differ from the function.
    if out is not inputs[0] and mask is True:
        tape.refuse("a result that depends on x is written to an array of floats", ZEROS_LIKE)
    return found


def _call(tape: Recording, name: str, *inputs: Any, **options: Any) -> Any:
    if len(inputs) <= 2 and (found := sparse.operate(tape, name, *inputs)) is not None:
        return found
    if name in linear.PRODUCTS:
        return linear.PRODUCTS[name](tape, *inputs, **options)
    inputs, axes = labelled.aligned(tape, inputs)
    found = apply(tape, name, *inputs, **options)
    return labelled.Labelled(found, axes) if axes and len(axes) == np.ndim(found) else found


def _outer(tape: Recording, name: str, a: Any, b: Any) -> Any:
    first, second = tape.lift(a), tape.lift(b)
    return apply(tape, name, first.reshape(first.shape + (1,) * second.ndim), second)


def _reduceat(tape: Recording, name: str, a: Any, indices: Any, axis: int = 0) -> Any:
    rows = np.moveaxis(tape.lift(a).ids, axis, 0)
    ends = [max(end, start + 1) for start, end in zip(indices, [*indices[1:], len(rows)])]
    parts = [Tracer(tape, rows[start:end]) for start, end in zip(indices, ends)]
    return Tracer(tape, np.stack([reductions.reduce(tape, name, p).ids for p in parts], axis))


def _at(tape: Recording, name: str, target: Any, index: Any, values: Any) -> None:
    """Each entry is combined with all the values that are sent to it."""
    if not isinstance(target, Tracer) and target.dtype != np.object_:
        tape.refuse("a value that depends on x is added to an array of floats", ZEROS_LIKE)
    whole: Any = tape.lift(target).flatten()
    places = np.arange(whole.size).reshape(target.shape)[tape.known(index)]
    sent = Tracer(tape, np.broadcast_to(tape.lift(values).ids, np.shape(places)).ravel())
    if name in ("add", "subtract"):
        whole = apply(tape, name, whole, linear.scatter(tape, sent, np.ravel(places), whole.size))
    else:
        for place, value in zip(np.ravel(places).tolist(), sent):
            whole[place] = apply(tape, name, whole[place], value)
    target[...] = whole.reshape(target.shape)


_METHODS: dict[str, Any] = {
    "__call__": _call,
    "outer": _outer,
    "reduce": reductions.reduce,
    "accumulate": reductions.accumulate,
    "reduceat": _reduceat,
}
