"""A graph of operations on whole arrays, in which equal operations share a node."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Container, Iterable
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from .._arrays import Shape

# A constant of up to this many entries is copied, since the function may reuse its buffer.
COPIED = 1 << 16

_SERIALS = itertools.count()
_SHARED: WeakValueDictionary[Any, Node] = WeakValueDictionary()


class Op:
    """An operation. Unless it is of one of the kinds below, it is piecewise constant."""

    is_view = False
    """Whether the result may share the memory of the first operand."""
    takes_out = False
    """Whether the kernel can use an array `out`, apart from its operands, for the result."""
    holds_data = False
    """Whether it refers to data of the user's."""

    def kernel(self, careful: bool) -> Callable[..., Any]:
        """What computes it. With care, a factor 0 in a derivative annuls one that is not finite."""
        return self.run

    def run(self, *values: Any) -> Any:
        raise NotImplementedError

    def transposed(self, node: Node, k: int, adjoint: Node) -> Node:
        """The share of operand k, in which the operation is linear."""
        raise NotImplementedError


class Linear(Op):
    """Linear in all its operands together."""

    def along(self, node: Node, tangents: list[Any]) -> Node:
        """The operation on other operands, of which some but not all may be None for 0."""
        return make(self, node.shape, *tangents)


class Node:
    """Without an operation it is a constant, or an input if it has no value either."""

    __slots__ = ("__weakref__", "op", "operands", "serial", "shape", "size", "value")

    def __init__(
        self, shape: Shape, op: Any = None, operands: tuple[Node, ...] = (), value: Any = None
    ) -> None:
        self.shape, self.op, self.operands, self.value = shape, op, operands, value
        self.size, self.serial = math.prod(shape), next(_SERIALS)

    @property
    def number(self) -> float | None:
        """The value of a constant without axes."""
        return None if self.value is None or self.shape else float(self.value)


def constant(value: Any) -> Node:
    array = np.asarray(value, np.float64)
    if array.size > COPIED:
        return Node(array.shape, value=array)
    shape, data = key = array.shape, array.tobytes()
    node = _SHARED.get(key)
    if node is None:
        node = _SHARED[key] = Node(shape, value=np.frombuffer(data).reshape(shape))
    return node


def identity(n: int) -> Node:
    """One node however large, so that all derivatives share an inverse."""
    node = _SHARED.get(n)
    if node is None:
        node = _SHARED[n] = constant(np.eye(n))
    return node


def make(op: Op, shape: Shape, *operands: Node) -> Node:
    # Nothing is folded from data held by reference. If the user changes them, the derivatives must
    # follow the values, since only the values are compared with the function's own.
    if all(a.value is not None and a.size <= COPIED for a in operands) and not op.holds_data:
        with np.errstate(all="ignore"):
            value = op.kernel(True)(*(operand.value for operand in operands))
        return Node(shape, value=value) if isinstance(value, tuple) else constant(value)
    key = (op, *(operand.serial for operand in operands))
    node = _SHARED.get(key)
    if node is None:
        node = _SHARED[key] = Node(shape, op, operands)
    return node


def ancestors(targets: Iterable[Node], given: Container[Node] = ()) -> list[Node]:
    """The targets and what they need, as far back as the given nodes, with operands first."""
    found = set(targets)
    stack = list(found)
    while stack:
        node = stack.pop()
        for operand in () if node in given else node.operands:
            if operand not in found:
                found.add(operand)
                stack.append(operand)
    return sorted(found, key=lambda node: node.serial)


def descendants(source: Node, nodes: list[Node]) -> set[Node]:
    """The source, and those of these ordered nodes that depend on it."""
    found = {source}
    for node in nodes:
        if not found.isdisjoint(node.operands):
            found.add(node)
    return found


ZERO, ONE = constant(0.0), constant(1.0)
