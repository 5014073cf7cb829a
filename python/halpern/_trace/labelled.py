"""The stand-in for what pandas makes of x and a Series or a DataFrame, which aligns by label."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._labels import Axes, axes_of, labelled
from .array import Recording, Tracer, is_traced


class Labelled(Tracer):
    """What an array cannot do is left to pandas, on traced scalars."""

    __slots__ = ("axes",)

    def __init__(self, array: Tracer, axes: Axes) -> None:
        super().__init__(array.tape, array.ids, array.is_mask)
        self.axes = axes

    def unlabelled(self) -> Tracer:
        return self.like(self.ids)

    to_numpy, values = unlabelled, property(unlabelled)

    def to_pandas(self) -> Any:
        return labelled(np.array(self.to_numpy()), self.axes)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.to_pandas(), name)

    def __getitem__(self, key: Any) -> Any:
        is_label = isinstance(key, str | list) or self.ndim == 2 and not isinstance(key, slice)
        return self.to_pandas()[key] if is_label else super().__getitem__(key)

    def sum(self, axis: Any = 0) -> Any:
        return self._reduced(np.sum, axis)

    def mean(self, axis: Any = 0) -> Any:
        return self._reduced(np.mean, axis)

    def _reduced(self, function: Any, axis: Any) -> Any:
        axis = {"index": 0, "columns": 1}.get(axis, axis)
        found = function(self.to_numpy(), axis)
        return Labelled(found, (self.axes[1 - axis],)) if np.ndim(found) else found


def aligned(tape: Recording, inputs: Any) -> tuple[Any, Axes]:
    """The operands of an elementwise function as pandas pairs them, and its labels."""
    own = [axes for axes in map(axes_of, inputs) if axes]
    if not own:
        return inputs, ()
    if len(own) == 2 and not all(a.equals(b) for a, b in zip(*map(reversed, own))):
        a, b = (x.to_pandas() if isinstance(x, Labelled) else x for x in inputs)
        # A Series goes with the columns of a table.
        axis = None if a.ndim == b.ndim else 1
        inputs = a.align(b, axis=axis) if a.ndim >= b.ndim else b.align(a, axis=axis)[::-1]
        own = [axes_of(x) for x in inputs]
    arrays = [x.to_numpy() if axes_of(x) else x for x in inputs]
    return [tape.lift(x) if is_traced(x) else x for x in arrays], max(own, key=len)
