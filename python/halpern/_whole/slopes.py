"""The partial derivatives of the functions that act entry by entry.

A rule gets a factor t, the result y and the operands, and gives t times the partial derivative.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from .external import Derivative
from .maps import Map, apply, minus, over, plus, times
from .node import Node

Rule = Callable[..., Node]


def _square(a: Node) -> Node:
    return apply("square", a)


def _one_less_square(a: Node) -> Node:
    return times(minus(1, a), plus(1, a))


def _bell(a: Node) -> Node:
    return times(2 / math.sqrt(math.pi), apply("exp", times(-1, _square(a))))


def _first(y: Node, a: Node) -> Node:
    """Where an extreme is its first operand, to which a tie goes."""
    return apply("equal", y, a)


_OF_ONE: dict[str, Rule] = {
    "absolute": lambda t, y, a: times(t, minus(1, times(2, apply("less", a, 0)))),
    "square": lambda t, y, a: times(times(2, t), a),
    "sqrt": lambda t, y, a: over(times(0.5, t), y),
    "cbrt": lambda t, y, a: over(times(1 / 3, t), _square(y)),
    "exp": lambda t, y, a: times(t, y),
    "exp2": lambda t, y, a: times(times(math.log(2), t), y),
    "expm1": lambda t, y, a: times(t, apply("exp", a)),
    "log": lambda t, y, a: over(t, a),
    "log2": lambda t, y, a: over(times(1 / math.log(2), t), a),
    "log10": lambda t, y, a: over(times(1 / math.log(10), t), a),
    "log1p": lambda t, y, a: over(t, plus(1, a)),
    "sin": lambda t, y, a: times(t, apply("cos", a)),
    "cos": lambda t, y, a: times(times(-1, t), apply("sin", a)),
    "tan": lambda t, y, a: times(t, plus(1, _square(y))),
    "arcsin": lambda t, y, a: over(t, apply("sqrt", _one_less_square(a))),
    "arccos": lambda t, y, a: over(times(-1, t), apply("sqrt", _one_less_square(a))),
    "arctan": lambda t, y, a: over(t, plus(1, _square(a))),
    "sinh": lambda t, y, a: times(t, apply("cosh", a)),
    "cosh": lambda t, y, a: times(t, apply("sinh", a)),
    "tanh": lambda t, y, a: times(t, minus(1, _square(y))),
    "arcsinh": lambda t, y, a: over(t, apply("cosh", y)),
    "arccosh": lambda t, y, a: over(t, apply("sinh", y)),
    "arctanh": lambda t, y, a: over(t, _one_less_square(a)),
    "erf": lambda t, y, a: times(t, _bell(a)),
    "erfc": lambda t, y, a: times(times(-1, t), _bell(a)),
    "expit": lambda t, y, a: times(t, times(y, apply("expit", times(-1, a)))),
}

SLOPES: dict[str, tuple[Rule | None, ...]] = {
    **{name: (rule,) for name, rule in _OF_ONE.items()},
    "add": (lambda t, *_: t, lambda t, *_: t),
    "subtract": (lambda t, *_: t, lambda t, *_: times(-1, t)),
    **dict.fromkeys(
        ["multiply", "times"], (lambda t, y, a, b: times(t, b), lambda t, y, a, b: times(t, a))
    ),
    **dict.fromkeys(
        ["divide", "over"],
        (lambda t, y, a, b: over(t, b), lambda t, y, a, b: times(y, over(times(-1, t), b))),
    ),
    "power": (
        lambda t, y, a, b: times(times(t, b), apply("power", a, minus(b, 1))),
        lambda t, y, a, b: times(times(t, apply("log", a)), y),
    ),
    "fmod": (
        lambda t, *_: t,
        lambda t, y, a, b: times(t, apply("rint", over(minus(y, a), b))),
    ),
    "arctan2": (
        lambda t, y, a, b: times(t, over(b, plus(_square(a), _square(b)))),
        lambda t, y, a, b: times(times(-1, t), over(a, plus(_square(a), _square(b)))),
    ),
    "logaddexp": (
        lambda t, y, a, b: times(t, apply("expit", minus(a, b))),
        lambda t, y, a, b: times(t, apply("expit", minus(b, a))),
    ),
    **dict.fromkeys(
        ["minimum", "maximum"],
        (
            lambda t, y, a, b: times(t, _first(y, a)),
            lambda t, y, a, b: times(t, minus(1, _first(y, a))),
        ),
    ),
    "select": (
        None,
        lambda t, y, test, a, b: times(t, apply("not_equal", test, 0)),
        lambda t, y, test, a, b: times(t, apply("equal", test, 0)),
    ),
}
"""For each operand its rule. A function or an operand without one is piecewise constant."""


def slopes_of(op: Map) -> tuple[Rule | None, ...]:
    if isinstance(op, Derivative):
        return (op.slope,) if op.order < op.function.highest else ()
    return SLOPES.get(op.name, ())
