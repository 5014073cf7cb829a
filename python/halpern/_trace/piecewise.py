"""`np.piecewise`, whose pieces each see only their own entries."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .array import Recording, traces
from .elementwise import where


def _acts_by_entry(tape: Recording, piece: Callable[[Any], Any], near: float) -> bool:
    """Whether it gives for a few numbers together what it gives for each alone."""
    samples = near * np.array([1.0, 1.01, 0.97]) + [0.0, 0.02, 0.01]
    try:
        together = tape.lift(piece(samples.copy())).present()
        alone = [tape.lift(piece(np.array([sample]))).present().item() for sample in samples]
        return np.allclose(together, alone, 1e-12, 0, equal_nan=True)
    except (ValueError, IndexError):
        return False


@traces(np.piecewise)
def _piecewise(tape: Recording, x: Any, condlist: Any, funclist: Any, *args: Any, **kw: Any) -> Any:
    points: Any = tape.lift(x)
    masks = tape.lift(condlist).astype(bool).reshape(-1, points.size)
    flat, conditions = points.reshape(-1), list(masks)
    if len(funclist) == len(conditions) + 1:
        conditions.append(~masks.any(0))
    found, present = np.zeros_like(flat, float), flat.present()
    for condition, piece in zip(conditions, funclist, strict=True):

        def call(own: Any, piece: Any = piece) -> Any:
            return piece(own, *args, **kw) if callable(piece) else piece

        # A choice in the graph needs no new trace when an entry moves to another piece.
        if flat.size and _acts_by_entry(tape, call, present[np.argmax(condition.present())]):
            found = where(tape, condition, call(flat.copy()), found)
        elif (own := condition.decided()).any():
            found[own] = call(flat[own])
    return found.reshape(points.shape)
