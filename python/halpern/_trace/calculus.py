"""Differences, integrals and polynomials."""

from __future__ import annotations

from typing import Any

import numpy as np

from .array import FUNCTIONS, Recording, Tracer, traces
from .linear import matmul


def _rows(tape: Recording, a: Any, axis: int) -> Any:
    """A stand-in with that axis last."""
    array = tape.lift(a)
    return array.like(np.moveaxis(array.ids, axis, -1))


@traces(np.diff)
def _diff(
    tape: Recording, a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None
) -> Any:
    rows: Any = _rows(tape, a, axis)
    edge = (*rows.shape[:-1], 1)
    parts = [
        _rows(tape, part, axis) if np.ndim(part) else np.broadcast_to(tape.lift(part), edge)
        for part in (prepend, a, append)
        if part is not None
    ]
    rows = np.concatenate(parts, -1)
    for _ in range(n):
        rows = rows[..., 1:] != rows[..., :-1] if rows.is_mask else rows[..., 1:] - rows[..., :-1]
    return np.moveaxis(rows, -1, axis)


@traces(np.gradient)
def _gradient(tape: Recording, f: Any, *spacing: Any, axis: Any = None, edge_order: Any = 1) -> Any:
    """NumPy's weights are read from its result on every third unit vector."""
    array = tape.lift(f)
    tape.rounded = "`gradient` with a spacing" if spacing else tape.rounded
    axes = range(array.ndim) if axis is None else np.atleast_1d(axis)
    steps = spacing if len(spacing) == len(axes) else (spacing or (1.0,)) * len(axes)
    slopes = []
    for along, step in zip(axes, steps):
        rows = _rows(tape, array, along)
        places = np.arange(rows.shape[-1])
        first = np.clip(places - 1, 0, max(len(places) - 3, 0))
        total: Any = 0.0
        for k in range(min(3, len(places))):
            weights = np.gradient((places % 3 == k) * 1.0, step, edge_order=edge_order)
            total = total + rows[..., np.minimum(first + (k - first) % 3, places[-1])] * weights
        slopes.append(np.moveaxis(total, -1, along))
    return slopes[0] if len(slopes) == 1 else tuple(slopes)


def _trapezoid(tape: Recording, y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    rows = _rows(tape, y, axis)
    steps = dx if x is None else np.diff(_rows(tape, x, axis if np.ndim(x) > 1 else -1))
    return (steps * (rows[..., 1:] + rows[..., :-1]) / 2).sum(-1)


FUNCTIONS[vars(np).get("trapezoid") or vars(np)["trapz"]] = _trapezoid


@traces(np.polyval)
def _polyval(tape: Recording, p: Any, x: Any) -> Any:
    point: Any = tape.lift(x)
    value = np.zeros_like(point)
    for coefficient in tape.lift(p):
        value = value * point + coefficient
    return value


@traces(np.convolve)
def _convolve(tape: Recording, a: Any, v: Any, mode: str = "full") -> Any:
    long, short = (a, v) if len(a) >= len(v) else (v, a)
    n, m = len(long), len(short)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(tape.lift(long).ids, m - 1), m)
    kept = {
        "full": slice(None),
        "same": slice((m - 1) // 2, (m - 1) // 2 + n),
        "valid": slice(m - 1, n),
    }
    return matmul(tape, Tracer(tape, windows[kept[mode], ::-1]), short)
