"""The ufuncs of NumPy and SciPy, in terms of the functions that a graph has."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import singledispatch
from typing import Any

import numpy as np

from .array import FUNCTIONS, Ids, Recording, Tracer, traces
from .external import call
from .special import SPECIAL


@singledispatch
def primitive(tape: Recording, name: str, a: Tracer, b: Tracer | None = None) -> Tracer:
    """One of the graph's own functions, with NumPy's broadcasting."""
    if b is None:
        tape.spend(a.size)
        return a.numbers(tape.unary(name, a.flat_ids))
    left, right = a.ids.shape, b.ids.shape
    is_plain = left == right or not (left and right)
    shape = (left or right) if is_plain else np.broadcast_shapes(left, right)
    size = math.prod(shape)
    tape.spend(size)
    first, second = (
        ids if ids.size == size or (ids.size == 1 and size) else np.broadcast_to(ids, shape)
        for ids in (a.ids, b.ids)
    )
    return a.numbers(tape.binary(name, first.ravel(), second.ravel()), shape)


@singledispatch
def choose(tape: Recording, test: Tracer, a: Tracer, b: Tracer) -> Ids:
    ids = np.broadcast_arrays(test.ids, a.ids, b.ids)
    tape.spend(ids[0].size)
    return tape.select(*(each.ravel() for each in ids)).reshape(ids[0].shape)


@traces(np.where)
def where(tape: Recording, condition: Any, *branches: Any) -> Any:
    if not branches:
        return np.nonzero(tape.lift(condition).astype(bool).decided())
    test, a, b = map(tape.lift, (condition, *branches))
    return Tracer(tape, choose(tape, test, a, b), a.is_mask and b.is_mask)


def _mask(name: str, a: Tracer, b: Any) -> Tracer:
    return Tracer(a.tape, primitive(a.tape, name, a, a.tape.lift(b)).ids, True)


def _not(a: Tracer) -> Tracer:
    return _mask("equal", a, 0.0)


def _and(a: Tracer, b: Tracer) -> Tracer:
    return _mask("minimum", a.astype(bool), b.astype(bool))


def _or(a: Tracer, b: Tracer) -> Tracer:
    return _mask("maximum", a.astype(bool), b.astype(bool))


def _xor(a: Tracer, b: Tracer) -> Tracer:
    return _not(_mask("equal", _not(a), _not(b)))


def _expit(x: Any) -> Any:
    small = np.exp(np.where(x < 0, x, -x))
    return np.where(x < 0, small, 1.0) / (1 + small)


def _logaddexp(a: Any, b: Any) -> Any:
    high, low = np.where(a < b, b, a), np.where(a < b, a, b)
    return np.where(low == -np.inf, high, high + np.log1p(np.exp(low - high)))


def _hypot(a: Any, b: Any) -> Any:
    """A power of 2 keeps the squares in range, and changes no digit."""
    size = abs(a) + abs(b)
    scale = np.where(size > 1e150, 2.0**-600, np.where(size < 1e-150, 2.0**600, 1.0))
    back = np.where(size > 1e150, 2.0**600, np.where(size < 1e-150, 2.0**-600, 1.0))
    return np.sqrt((a * scale) ** 2 + (b * scale) ** 2) * back


def _log_ndtr(x: Any) -> Any:
    """Far to the left, where Φ underflows, by the asymptotic series of Mills's ratio."""
    far, near = np.where(x < -12, x, -12.0), np.where(x < -12, -12.0, x)
    series, small = 1.0, far**-2
    for k in range(31, 0, -2):
        series = 1 - k * small * series
    tail = np.log(series / (far * -math.sqrt(2 * math.pi))) - far**2 / 2
    return np.where(x < -12, tail, np.where(x < 0, np.log(_ndtr(near)), np.log1p(-_ndtr(-near))))


def _remainder(a: Any, b: Any) -> Any:
    left = np.fmod(a, b)
    return np.where((left != 0) & ((left < 0) != (b < 0)), left + b, left)


def _ndtr(x: Any) -> Any:
    x.tape.rounded = "ndtr"
    return 0.5 * primitive(x.tape, "erfc", x * -math.sqrt(0.5))


def _times_log(x: Any, logarithm: Any) -> Any:
    """0·ln 0 is 0, with the slope −∞ in x that −√x has too."""
    return np.where((x == 0) & np.isinf(logarithm), 0.0 - np.sqrt(x), x * logarithm)


def _rel_entr(x: Any, y: Any) -> Any:
    return np.where(y < 0, np.inf, np.where(x == 0, 0.0 - np.sqrt(x), x * np.log(x / y)))


def _logaddexp2(a: Any, b: Any) -> Any:
    return _rounded("logaddexp2", _logaddexp(a * math.log(2), b * math.log(2)) / math.log(2))


def _rounded(name: str, value: Any) -> Any:
    value.tape.rounded = name
    return value


# Each rule gets stand-ins of at least one dimension, so that a comparison decides nothing.
COMPOSED: dict[str, Callable[..., Any]] = {
    "less": lambda a, b: _mask("less", a, b),
    "less_equal": lambda a, b: _mask("less_equal", a, b),
    "greater": lambda a, b: _mask("less", b, a),
    "greater_equal": lambda a, b: _mask("less_equal", b, a),
    "equal": lambda a, b: _mask("equal", a, b),
    "not_equal": lambda a, b: _not(_mask("equal", a, b)),
    "isnan": lambda x: x != x,
    "isinf": lambda x: abs(x) == np.inf,
    "isfinite": lambda x: abs(x) < np.inf,
    "signbit": lambda x: x < 0,
    "logical_not": _not,
    "logical_and": _and,
    "logical_or": _or,
    "logical_xor": _xor,
    "negative": lambda x: x * -1.0,
    "positive": lambda x: x.copy(),
    "conjugate": lambda x: x.copy(),
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1.0 / x,
    "hypot": _hypot,
    "fmax": lambda a, b: np.where(np.isnan(a), b, np.where(a < b, b, a)),
    "fmin": lambda a, b: np.where(np.isnan(a), b, np.where(b < a, b, a)),
    "clip": lambda x, low, high: np.minimum(np.maximum(x, low), high),
    "remainder": _remainder,
    "floor_divide": lambda a, b: np.rint((a - _remainder(a, b)) / b),
    "copysign": lambda a, b: np.where(b < 0, -abs(a), abs(a)),
    "heaviside": lambda x, at_zero: np.where(x == 0, at_zero, (np.sign(x) + 1) / 2),
    "logaddexp": _logaddexp,
    "logaddexp2": _logaddexp2,
    **dict.fromkeys(["deg2rad", "radians"], lambda x: _rounded("deg2rad", x * (math.pi / 180))),
    **dict.fromkeys(["rad2deg", "degrees"], lambda x: _rounded("rad2deg", x * (180 / math.pi))),
    "exp10": lambda x: 10.0**x,
    "expit": _expit,
    "logit": lambda p: np.log(p / (1 - p)),
    "log_expit": lambda x: -_logaddexp(x.tape.lift([0.0]), -x),
    "ndtr": _ndtr,
    "log_ndtr": _log_ndtr,
    "xlogy": lambda x, y: _times_log(x, np.log(y)),
    "xlog1py": lambda x, y: _times_log(x, np.log1p(y)),
    "entr": lambda x: np.where(x < 0, -np.inf, -_times_log(x, np.log(x))),
    "rel_entr": _rel_entr,
}

# What these ufuncs are on booleans.
LOGICAL: dict[str, Callable[..., Tracer]] = {
    "invert": _not,
    "bitwise_xor": _xor,
    **dict.fromkeys(["bitwise_and", "multiply", "minimum"], _and),
    **dict.fromkeys(["bitwise_or", "add", "maximum"], _or),
}

FUNCTIONS["not_equal"] = COMPOSED["not_equal"]


def apply(tape: Recording, name: str, *inputs: Any) -> Tracer:
    """A ufunc that acts entry by entry."""
    operands = [tape.lift(operand) for operand in inputs]
    if name in LOGICAL and all(operand.is_mask for operand in operands):
        return LOGICAL[name](*operands)
    if tape.has_function(name):
        return primitive(tape, name, *operands)
    if name in SPECIAL:
        return call(tape, SPECIAL[name], *operands)
    if name not in COMPOSED:
        remedy = "Write it in elementary functions, or give its derivative to `hp.primitive`"
        tape.refuse(f"`{name}` has no rule for its derivatives", remedy)
    found = tape.lift(COMPOSED[name](*(x if x.ndim else x.reshape(1) for x in operands)))
    return found if any(x.ndim for x in operands) else found.like(found.ids.reshape(()))


@traces(np.clip)
def _clip(tape: Recording, a: Any, a_min: Any = None, a_max: Any = None, **options: Any) -> Any:
    low, high = options.pop("min", a_min), options.pop("max", a_max)
    raised = tape.lift(a).copy() if low is None else apply(tape, "maximum", a, low)
    return np.positive(raised, **options) if high is None else np.minimum(raised, high, **options)


@traces(np.round, np.around)
def _round(tape: Recording, a: Any, decimals: int = 0) -> Any:
    tape.rounded = tape.rounded if 0 <= decimals <= 22 else "`round` to those decimals"
    return np.rint(a * 10.0**decimals) / 10.0**decimals


@traces(np.select)
def _select(tape: Recording, condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = where(tape, condition, choice, default)
    return default


@traces(np.nan_to_num)
def _nan_to_num(
    tape: Recording,
    x: Any,
    copy: bool = True,
    nan: float = 0.0,
    posinf: Any = None,
    neginf: Any = None,
) -> Any:
    most, x = np.finfo(float).max, tape.lift(x)
    found = where(tape, apply(tape, "isnan", x), nan, x)
    for limit, value in [(np.inf, posinf), (-np.inf, neginf)]:
        value = math.copysign(most, limit) if value is None else value
        found = where(tape, apply(tape, "equal", x, limit), value, found)
    if not copy:
        x[...] = found
    return found


@traces(np.isclose)
def _isclose(
    tape: Recording, a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8, equal_nan: bool = False
) -> Any:
    close = abs(tape.lift(a) - b) <= atol + rtol * abs(tape.lift(b))
    return close | (np.isnan(a) & np.isnan(b)) if equal_nan else close


@traces(np.allclose)
def _allclose(tape: Recording, *arguments: Any, **options: Any) -> bool:
    return bool(np.all(_isclose(tape, *arguments, **options)))


@traces(np.sinc)
def _sinc(tape: Recording, x: Any) -> Any:
    # Near 0 the quotient's derivatives cancel, and the series has converged.
    t: Any = tape.lift(x).reshape(-1) * math.pi
    tape.rounded = "sinc"
    series: Any = 1.0
    for k in range(9, 0, -1):
        series = 1 - series * t**2 / (2 * k * (2 * k + 1))
    return where(tape, abs(t) < 0.5, series, np.sin(t) / t).reshape(np.shape(x))
