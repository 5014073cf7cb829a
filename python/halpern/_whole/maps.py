"""Functions that act entry by entry. A truth value is 0 or 1.

`times` and `over` are the product and quotient within a derivative, where 0·∞ is 0.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .moves import broadcast, compact
from .node import ONE, Node, Op, constant, make


def has_nan(values: Any) -> bool:
    return bool(values.size and np.isnan(values.min()))


def _careful_times(a: Any, b: Any) -> Any:
    found = a * b
    return np.where((a == 0) | (b == 0), 0.0, found) if has_nan(found) else found


def _careful_over(a: Any, b: Any) -> Any:
    found = a / b
    return np.where(a == 0, 0.0, found) if has_nan(found) else found


def _truth(compare: Any) -> Callable[..., Any]:
    return lambda a, b: compare(a, b).astype(np.float64)


_CAREFUL = {"times": _careful_times, "over": _careful_over}
_KERNELS: dict[str, Any] = {
    "times": np.multiply,
    "over": np.divide,
    # SciPy's formula, with NumPy's faster exponential.
    "expit": lambda a: 1 / (1 + np.exp(-a)),
    "select": lambda test, a, b: np.where(test != 0, a, b),
    **{name: _truth(getattr(np, name)) for name in ("less", "less_equal", "equal", "not_equal")},
}


@dataclass(frozen=True)
class Map(Op):
    name: str

    def kernel(self, careful: bool) -> Any:
        if careful and self.name in _CAREFUL:
            return _CAREFUL[self.name]
        if found := _KERNELS.get(self.name) or getattr(np, self.name, None):
            return found
        from scipy import special

        return getattr(special, self.name)

    def transposed(self, node: Node, k: int, adjoint: Node) -> Node:
        if self.name == "times":
            return times(node.operands[1 - k], adjoint)
        return times(-1, adjoint) if self.name == "subtract" and k else adjoint


TIMES = Map("times")


def apply(name: str, *operands: Node | float) -> Node:
    """Broadcasting is put off until after the function."""
    nodes = [a if isinstance(a, Node) else constant(a) for a in operands]
    small = [compact(a) for a in nodes]
    found = _simplified(name, *small) or make(Map(name), _shape(small), *small)
    shape = _shape(nodes)
    return found if found.shape == shape else broadcast(found, shape)


def _shape(nodes: list[Node]) -> tuple[int, ...]:
    shapes = {node.shape for node in nodes} - {()} or {()}
    return shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)


def _simplified(name: str, a: Node, b: Node = ONE, c: Node = ONE) -> Node | None:
    if name == "times":
        if b.number is not None and a.number is None:
            return times(b, a)
        if a.number == 1:
            return b
        if a.number is not None and b.op == TIMES and b.operands[0].number is not None:
            return times(a.number * b.operands[0].number, b.operands[1])
        if a.number is None and a.serial > b.serial:
            return times(b, a)
    elif name == "add":
        for first, second in [(a, b), (b, a)]:
            if second.op == TIMES and second.operands[0].number == -1:
                return apply("subtract", first, second.operands[1])
    elif name == "power" and b.number in (0, 1):
        return a if b.number else ONE
    elif name == "power" and b.number in (0.5, 2):
        return apply("square" if b.number == 2 else "sqrt", a)
    elif name == "select" and a.number is not None:
        return b if a.number else c
    return None


def times(a: Node | float, b: Node | float) -> Node:
    return apply("times", a, b)


def over(a: Node | float, b: Node | float) -> Node:
    return apply("over", a, b)


def plus(a: Node | float, b: Node | float) -> Node:
    return apply("add", a, b)


def minus(a: Node | float, b: Node | float) -> Node:
    return apply("subtract", a, b)


def added(terms: Iterable[Node | None]) -> Node | None:
    """The sum, where None is 0."""
    found = None
    for term in filter(None, terms):
        found = plus(found, term) if found else term
    return found
