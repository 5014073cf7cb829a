"""Runs a function once on a stand-in for x, which builds its graph.

The stand-in is an array of node numbers. NumPy's own indexing and views act on those, and its
dispatch protocols bring every computation here. Nothing in NumPy is patched.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .. import _core
from .._arrays import Reals, Shape

# Importing these fills the tables of what can be traced.
from . import (  # noqa: F401
    arrange,
    calculus,
    elementwise,
    interpolation,
    linear,
    order,
    piecewise,
    reductions,
    stacks,
    ufuncs,
)
from .array import Ids, Recording, Tracer
from .obstacle import Obstacle, OutOfTime, TooLarge, depth_of_user

__all__ = ["Obstacle", "OutOfTime", "TooLarge", "depth_of_user", "record", "trace"]

T = TypeVar("T")


def trace(
    call: Callable[[Any, Any], Any],
    x: Reals,
    theta: Reals,
    check: Callable[[Shape], None],
    budget: int | None = None,
    deadline: float | None = None,
    note: Callable[[bool, str | None], None] | None = None,
    is_exact: bool = False,
) -> _core.Trace:
    """The graph of `call` at a point. Raises an `Obstacle` if there is none.

    Raises `TooLarge` before its operations on arrays come to more than `budget` scalar ones, and
    `OutOfTime` at the first of them after `time.monotonic()` has passed `deadline`. Tells
    `note` whether the graph has steps enough to hide a slope, and any function that it rounds. An
    exact graph keeps its operations on constants.
    """
    tape = Recording(is_exact)
    tape.deadline = deadline
    if budget is not None:
        tape.budget = budget
    found = record(tape, call, x, theta, check, tape.finish)
    if note:
        note(tape.has_stairs or found.has_guards(), tape.rounded)
    return found


def record(
    tape: Recording,
    call: Callable[[Any, Any], Any],
    x: Reals,
    theta: Reals,
    check: Callable[[Shape], None],
    finish: Callable[[Ids, Ids, Ids], T],
) -> T:
    """What `finish` makes of the variables, parameters and outputs of `call` on this tape."""
    variables, parameters = tape.inputs(x), tape.inputs(theta)
    try:
        with np.errstate(all="ignore"):
            value = call(Tracer(tape, variables.copy()), Tracer(tape, parameters.copy()))
            outputs = tape.lift(value)
        check(outputs.shape)
        # The function may have caught a refusal, and gone another way.
        if tape.refusal is None:
            return finish(variables, parameters, outputs.flat_ids)
    except Exception as error:
        raise (tape.refusal or Obstacle.of(error)) from None
    finally:
        tape.is_open = False
        tape.aliases.clear()
    raise tape.refusal
