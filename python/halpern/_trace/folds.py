"""Finds the constants that a rule rounds, since the tape does operations on constants at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction

import numpy as np

from .array import Ids, Recording

_NEVER_ROUND = {"absolute", "sign", "minimum", "maximum", "less", "less_equal", "equal"}
_IS_EXACT: dict[str, Callable[..., bool]] = {
    "add": lambda found, *terms: found == sum(terms),
    "subtract": lambda found, a, b: found == a - b,
    "multiply": lambda found, a, b: found == a * b,
    "divide": lambda found, a, b: found * b == a,
    "log": lambda _, a: a == 1,
}


@contextmanager
def watching(tape: Recording, name: str) -> Iterator[None]:
    """Within it, an operation on arrays that rounds a constant sets `tape.rounded` to the name."""
    outer, tape.watched = tape.watched, name
    try:
        yield
    finally:
        tape.watched = outer


def check(tape: Recording, name: str, found: Ids, operands: Sequence[Ids] | Ids) -> None:
    """Takes the flat results of a function of the graph, and its operands, which broadcast."""
    if not tape.watched or tape.rounded or name in _NEVER_ROUND:
        return
    # Only a choice by a constant makes no new node.
    zeros = np.zeros_like(found)
    is_folded = tape.select(found, zeros, zeros) == 0
    if not is_folded.any():
        return
    ids = np.stack(np.broadcast_arrays(found, *operands), 1)[is_folded]
    rows = tape.values(ids.ravel()).reshape(ids.shape)
    cases = (map(Fraction, row) for row in set(map(tuple, rows.tolist())))
    is_known = name in _IS_EXACT and np.isfinite(rows).all()
    if not (is_known and all(_IS_EXACT[name](*case) for case in cases)):
        tape.rounded = tape.watched
