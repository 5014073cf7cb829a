"""Runs a function once on a stand-in for x, which builds its graph.

The stand-in is an array of node numbers. NumPy's own indexing and views act on those, and its
dispatch protocols bring every computation here. Nothing in NumPy is patched.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from .._arrays import Reals, Shape

# Importing these fills the tables of what can be traced.
from . import arrange, calculus, elementwise, linear, order, reductions, ufuncs  # noqa: F401
from .array import Recording, Tracer
from .obstacle import Obstacle, depth_of_user

__all__ = ["Obstacle", "depth_of_user", "trace"]


def trace(
    call: Callable[[Any, Any], Any], x: Reals, theta: Reals, check: Callable[[Shape], None]
) -> _core.Trace:
    """The graph of `call` at a point. Raises an `Obstacle` if there is none."""
    tape = Recording()
    variables, parameters = tape.inputs(x), tape.inputs(theta)
    try:
        with np.errstate(all="ignore"):
            value = call(Tracer(tape, variables.copy()), Tracer(tape, parameters.copy()))
            outputs = tape.lift(value)
        check(outputs.shape)
        # The function may have caught a refusal, and gone another way.
        if tape.refusal is None:
            return tape.finish(variables, parameters, outputs.flat_ids)
    except Exception as error:
        raise (tape.refusal or Obstacle.of(error)) from None
    finally:
        tape.is_open = False
    raise tape.refusal
