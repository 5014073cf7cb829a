"""Finds the trace that is under way, for functions that NumPy does not dispatch."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._core import Scalar
from .array import Recording, Tracer, is_traced
from .scalar import Entry


def tape_of(*values: Any) -> Recording | None:
    """The open tape of the first stand-in among these, or in their lists and arrays of objects."""
    for value in values:
        if isinstance(value, Tracer | Scalar | Entry):
            if value.tape.is_open:
                return value.tape
        elif is_traced(value):
            items = value if isinstance(value, list | tuple) else np.asarray(value).flat
            if tape := tape_of(*items):
                return tape
    return None
