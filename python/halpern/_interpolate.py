"""Interpolation that is traced as one operation."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from . import _arrays, _splines
from ._trace import interpolation
from ._trace.array import result
from ._trace.search import tape_of


def interpolate(x: Any, knots: Any, values: Any, kind: Literal["linear", "cubic"] = "cubic") -> Any:
    """The function through `values` at the increasing `knots`, at each entry of x.

    "linear" is `np.interp`, which is constant beyond the ends. "cubic" is SciPy's `CubicSpline`
    with its defaults: the not-a-knot spline, whose outer pieces go on beyond the ends.

    Any of the three arrays may depend on the variables or the parameters of a problem.

    >>> import halpern as hp
    >>> hp.interpolate([1.5, 4], [0, 1, 2, 3], [0, 1, 8, 27]).round(9).tolist()
    [3.375, 64.0]
    """
    if kind not in ("linear", "cubic"):
        raise ValueError(f'kind is {kind!r}, but must be "linear" or "cubic"')
    if tape := tape_of(x, knots, values):
        knots, values = interpolation.column(tape, knots), interpolation.column(tape, values)
        _check_shapes(knots, values)
        return result(interpolation.lookup(tape, tape.lift(x), knots, values, kind == "cubic"))

    knots, values = _arrays.reals("knots", knots), _arrays.reals("values", values)
    points = _arrays.reals("x", x).reshape(np.shape(x))
    _check_shapes(knots, values)
    widths = np.diff(knots)
    if (widths <= 0).any():
        k = int(np.argmax(widths <= 0))
        raise ValueError(f"knots must increase, but knots[{k}:{k + 2}] is {knots[k : k + 2]}")
    if kind == "linear":
        return np.interp(points, knots, values)
    slopes, j = _splines.spline_slopes(knots, values), _splines.pieces(knots, points)
    secant = (values[j + 1] - values[j]) / widths[j]
    return _splines.hermite(
        points - knots[j], widths[j], secant, values[j], slopes[j], slopes[j + 1]
    )


def _check_shapes(knots: Any, values: Any) -> None:
    if knots.ndim != 1 or knots.size < 2:
        raise ValueError(f"knots has shape {knots.shape}, but must be a row of at least 2")
    if values.shape != knots.shape:
        raise ValueError(f"values has shape {values.shape}, but knots has shape {knots.shape}")
