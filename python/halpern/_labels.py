"""The labels of pandas objects. pandas is asked only if the user has loaded it."""

from __future__ import annotations

import sys
from typing import Any, TypeAlias

import numpy as np

Axes: TypeAlias = tuple[Any, ...]
"""An index for each axis, or none at all."""

_SHOWN = 4


def axes_of(value: object) -> Axes:
    """Those of a Series, a DataFrame, or a stand-in for one."""
    is_labelled = hasattr(type(value), "axes") and hasattr(type(value), "to_numpy")
    return tuple(getattr(value, "axes")) if is_labelled else ()  # noqa: B009


def labelled(array: Any, axes: Axes, name: Any = None) -> Any:
    """A Series or a DataFrame, if there are labels."""
    if len(axes) == 1:
        return sys.modules["pandas"].Series(array, axes[0], name=name)
    return sys.modules["pandas"].DataFrame(array, *axes) if len(axes) == 2 else array


def _is_default(index: Any) -> bool:
    return isinstance(index, sys.modules["pandas"].RangeIndex) and index.name is None


def _have_same_labels(a: Any, b: Any) -> bool:
    return bool(a.equals(b) or (len(a) == len(b) and a.is_unique and a.isin(b).all()))


def _order(name: str, index: Any, wanted: Any, other: str) -> Any:
    """The places in `index` of the `wanted` labels."""
    if index.equals(wanted):
        return slice(None)
    if _have_same_labels(index, wanted):
        return index.get_indexer(wanted)
    if _is_default(index) or _is_default(wanted):
        return slice(None)
    missing, extra = list(wanted[~wanted.isin(index)]), list(index[~index.isin(wanted)])
    faults = [f"lacks {missing[:_SHOWN]}"] * bool(missing) + [f"has {extra[:_SHOWN]}"] * bool(extra)
    fault = " and ".join(faults) or "repeats some"
    raise ValueError(f"{name} must have the labels of {other}, but {fault}")


def aligned(name: str, value: Any, wanted: Axes, other: str) -> Any:
    """A labelled value as an array in the order of the `wanted` labels. Any other is left alone.

    A Series goes with the columns of a table, as in pandas, unless it has the labels of its rows.
    """
    axes = axes_of(value)
    if not axes or len(axes) > len(wanted):
        return value
    array = value.to_numpy()
    if len(axes) < len(wanted):
        rows, columns = (_have_same_labels(axes[0], index) for index in wanted)
        if rows and not columns:
            return array[_order(name, axes[0], wanted[0], other), np.newaxis]
        wanted = wanted[1:]
    for axis, (index, labels) in enumerate(zip(axes, wanted)):
        array = array[(slice(None),) * axis + (_order(name, index, labels, other),)]
    return array


def entry(place: int, shape: tuple[int, ...], axes: Axes) -> str:
    """The subscript of an entry, such as [north, coal]."""
    index = np.unravel_index(place, shape)
    labels = [labels[k] for labels, k in zip(axes, index)] if axes else index
    parts = (part for label in labels for part in (label if type(label) is tuple else (label,)))
    return f"[{', '.join(map(str, parts))}]" if shape else ""
