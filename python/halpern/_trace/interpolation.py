"""Interpolation as one operation, which finds its piece anew at each evaluation."""

from __future__ import annotations

from functools import singledispatch
from typing import Any

import numpy as np

from .._splines import spline_slopes
from .array import Recording, Tracer, traces
from .elementwise import where


def columns(tape: Recording, knots: Any, values: Any, is_cubic: bool) -> list[Tracer]:
    """Those of a table. Knots and values are arrays or stand-ins."""
    slopes = [spline_slopes(knots, values)] if is_cubic else []
    return [tape.lift(column) for column in (knots, values, *slopes)]


@singledispatch
def lookup(tape: Recording, x: Tracer, knots: Any, values: Any, is_cubic: bool) -> Tracer:
    """The interpolant at x. The lookups of a loop share one table."""
    key = (is_cubic, _contents(knots), _contents(values))
    tape.rounded = "a cubic spline" if is_cubic else tape.rounded
    if key not in tape.memo:
        entries = np.concatenate([column.ids for column in columns(tape, knots, values, is_cubic)])
        tape.spend(entries.size)
        tape.memo[key] = tape.table(entries, is_cubic), tape.are_constant(entries)
    table, is_constant = tape.memo[key]
    tape.spend(x.size)
    found = x.numbers(tape.lookup(table, x.flat_ids))
    return tape.lift(found.present()) if is_constant and tape.are_constant(x.flat_ids) else found


def _contents(column: Any) -> tuple[bool, bytes]:
    is_traced = isinstance(column, Tracer)
    return is_traced, (column.ids if is_traced else column).tobytes()


def column(tape: Recording, value: Any) -> Any:
    """A stand-in, or else an array of floats."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return np.asarray(value, float)
    return tape.lift(value)


@traces(np.interp)
def _interp(
    tape: Recording,
    x: Any,
    xp: Any,
    fp: Any,
    left: Any = None,
    right: Any = None,
    period: Any = None,
) -> Any:
    points: Any = tape.lift(x).reshape(-1)
    knots, values = column(tape, xp), column(tape, fp)
    if knots.ndim != 1 or knots.shape != values.shape or not knots.size:
        raise ValueError("xp and fp must have one dimension and the same length")
    if period is not None:
        tape.rounded = "`interp` with a period"
        period, left, right = abs(period), None, None
        order = np.argsort(knots % period)
        points, knots, values = points % period, (knots % period)[order], values[order]
        knots = np.concatenate([knots[-1:] - period, knots, knots[:1] + period])
        values = np.concatenate([values[-1:], values, values[:1]])
    found = lookup(tape, points, knots, values, False)
    if left is not None:
        found = where(tape, points < knots[0], left, found)
    if right is not None:
        found = where(tape, points > knots[-1], right, found)
    return found.reshape(np.shape(x))
