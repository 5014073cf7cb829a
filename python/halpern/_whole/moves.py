"""Linear operations that move entries, each with its transpose."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from .._arrays import Shape
from .node import ZERO, Linear, Node, make
from .places import Places, Strided


@dataclass(frozen=True)
class Reshape(Linear):
    shape: Shape
    is_view = True

    def run(self, *values: Any) -> Any:
        return values[0].reshape(self.shape)

    def transposed(self, node: Node, k: int, adjoint: Node) -> Node:
        return reshape(adjoint, node.operands[0].shape)


@dataclass(frozen=True)
class Permute(Linear):
    axes: tuple[int, ...]
    is_view = True

    def run(self, *values: Any) -> Any:
        return values[0].transpose(self.axes)

    def transposed(self, node: Node, k: int, adjoint: Node) -> Node:
        return permute(adjoint, _inverse(self.axes))


@dataclass(frozen=True)
class Broadcast(Linear):
    shape: Shape
    is_view = True

    def run(self, *values: Any) -> Any:
        return np.broadcast_to(values[0], self.shape)

    def transposed(self, node: Node, k: int, adjoint: Node) -> Node:
        """The reverse sweep sums every share down to the shape of its operand."""
        return adjoint


@dataclass(frozen=True)
class Read(Linear):
    places: Places
    is_view = True

    def run(self, *values: Any) -> Any:
        return self.places.read(values[0].ravel())

    def transposed(self, node: Node, k: int, adjoint: Node) -> Node:
        return write(
            node.operands[0].shape, [(self.places, adjoint)], isinstance(self.places, Strided)
        )


@dataclass(frozen=True)
class Write(Linear):
    """Adds each operand to its places in an array of zeros."""

    shape: Shape
    places: tuple[Places, ...]
    is_disjoint: bool
    takes_out = True

    def run(self, *values: Any, out: Any = None) -> Any:
        flat = np.empty(math.prod(self.shape)) if out is None else out.ravel()
        if not self.is_disjoint or sum(value.size for value in values) < flat.size:
            flat.fill(0)
        for where, value in zip(self.places, values):
            (where.put if self.is_disjoint else where.add)(flat, value)
        return flat.reshape(self.shape)

    def along(self, node: Node, tangents: list[Any]) -> Node:
        return write(
            self.shape, [part for part in zip(self.places, tangents) if part[1]], self.is_disjoint
        )

    def transposed(self, node: Node, k: int, adjoint: Node) -> Node:
        return read(adjoint, self.places[k])


@dataclass(frozen=True)
class Patch(Linear):
    """The first operand, with the second at some distinct places."""

    places: Places
    takes_out = True

    def run(self, *values: Any, out: Any = None) -> Any:
        found = np.empty(values[0].shape) if out is None else out
        found[...] = values[0]
        self.places.put(found.ravel(), values[1])
        return found

    def along(self, node: Node, tangents: list[Any]) -> Node:
        parts = (t or broadcast(ZERO, a.shape) for t, a in zip(tangents, node.operands))
        return make(self, node.shape, *parts)

    def transposed(self, node: Node, k: int, adjoint: Node) -> Node:
        return read(adjoint, self.places) if k else self.along(node, [adjoint, None])


def _inverse(axes: Sequence[int]) -> list[int]:
    return [axes.index(k) for k in range(len(axes))]


def _long(shape: Shape) -> list[int]:
    return [k for k, n in enumerate(shape) if n > 1]


def reshape(a: Node, shape: Shape) -> Node:
    a = a.operands[0] if isinstance(a.op, Reshape) else a
    return a if a.shape == shape else make(Reshape(shape), shape, a)


def permute(a: Node, axes: Sequence[int]) -> Node:
    shape, long = tuple(a.shape[k] for k in axes), [k for k in axes if a.shape[k] != 1]
    return reshape(a, shape) if long == sorted(long) else make(Permute(tuple(axes)), shape, a)


def broadcast(a: Node, shape: Shape) -> Node:
    if a.size == math.prod(shape) > 0:
        return reshape(a, shape)
    a = compact(a)
    # It is not folded, so that `compact` can undo it.
    return (
        make(Broadcast(shape), shape, a) if a.value is None else Node(shape, Broadcast(shape), (a,))
    )


def compact(a: Node) -> Node:
    """The array before it was broadcast."""
    return a.operands[0] if isinstance(a.op, Broadcast) else a


def read(a: Node, where: Places) -> Node:
    if isinstance(where, Strided) and where.covers(a.size):
        order = where.order()
        if all(where.steps[j] > where.steps[k] for j, k in pairwise(_long(where.shape))):
            return reshape(a, where.shape)
        return permute(reshape(a, tuple(where.shape[k] for k in order)), _inverse(order))
    return make(Read(where), where.shape, a)


def write(shape: Shape, parts: Iterable[tuple[Places, Node]], is_disjoint: bool = False) -> Node:
    where, nodes = zip(*parts)
    if len(nodes) == 1 and isinstance(where[0], Strided) and where[0].covers(math.prod(shape)):
        return reshape(permute(nodes[0], where[0].order()), shape)
    return make(Write(shape, where, is_disjoint), shape, *nodes)
