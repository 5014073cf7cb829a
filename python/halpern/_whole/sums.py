"""Sums, extremes and contractions along axes."""

from __future__ import annotations

import math
import string
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Shape
from .maps import TIMES, has_nan, times
from .moves import broadcast, permute, reshape
from .node import Linear, Node, Op, make

LABELS = string.ascii_letters


def _without(shape: Shape, axes: Sequence[int]) -> Shape:
    return tuple(n for k, n in enumerate(shape) if k not in axes)


@dataclass(frozen=True)
class Sum(Linear):
    axes: tuple[int, ...]

    def run(self, *values: Any) -> Any:
        (a,), count = values, len(self.axes)
        # BLAS is faster than NumPy over the first or last axes, most of all if rows are short.
        if count < a.ndim and a.size > 1024 and a.flags.c_contiguous:
            width = math.prod(a.shape[k] for k in self.axes)
            if self.axes[-1] == count - 1:
                return (np.ones(width) @ a.reshape(width, -1)).reshape(a.shape[count:])
            if self.axes[0] == a.ndim - count:
                return (a.reshape(-1, width) @ np.ones(width)).reshape(a.shape[:-count])
        return np.add.reduce(a, self.axes)

    def along(self, node: Node, tangents: list[Any]) -> Node:
        return total(tangents[0], self.axes)

    def transposed(self, node: Node, k: int, adjoint: Node) -> Node:
        shape = node.operands[0].shape
        kept = tuple(1 if k in self.axes else n for k, n in enumerate(shape))
        return broadcast(reshape(adjoint, kept if adjoint.size != 1 else ()), shape)


@dataclass(frozen=True)
class Cumulative(Linear):
    """Running sums along the last axis, in the direction of the step."""

    step: int = 1

    def run(self, *values: Any) -> Any:
        return values[0][..., :: self.step].cumsum(-1)[..., :: self.step]

    def transposed(self, node: Node, k: int, adjoint: Node) -> Node:
        return make(Cumulative(-self.step), node.shape, adjoint)


@dataclass(frozen=True)
class Extreme(Op):
    name: str
    axes: tuple[int, ...]

    def run(self, *values: Any) -> Any:
        return getattr(np, self.name).reduce(values[0], self.axes)

    def along(self, node: Node, tangents: list[Any]) -> Node:
        """Between ties it is linear."""
        (a,) = node.operands
        return total(times(make(Attained(self), a.shape, a, node), tangents[0]), self.axes)


@dataclass(frozen=True)
class Attained(Op):
    """1 at the first entry that attains an extreme, and 0 elsewhere."""

    extreme: Extreme

    def run(self, *values: Any) -> Any:
        (a, best), axes = values, self.extreme.axes
        equal = a == np.expand_dims(best, axes)
        if np.count_nonzero(equal) == best.size:
            return equal.astype(np.float64)
        last = range(-len(axes), 0)
        moved = np.moveaxis(a, axes, last)
        rows = moved.reshape(-1, math.prod(moved.shape[-len(axes) :]))
        first = rows.argmax(1) if self.extreme.name == "maximum" else rows.argmin(1)
        found = np.zeros(rows.shape)
        found[np.arange(len(rows)), first] = 1
        return np.moveaxis(found.reshape(moved.shape), last, axes)


@dataclass(frozen=True)
class Contract(Op):
    """An `einsum` of two operands, in which each label occurs in two or all of the three terms."""

    left: str
    right: str
    result: str
    is_derivative: bool
    takes_out = True

    def kernel(self, careful: bool) -> Callable[..., Any]:
        plain = self._plain()

        def with_care(a: Any, b: Any, out: Any = None) -> Any:
            found = plain(a, b, out)
            if not has_nan(found):
                return found
            bad_a, bad_b = ~np.isfinite(a), ~np.isfinite(b)
            spoilt = plain(bad_a * 1.0, (b != 0) * 1.0) + plain((a != 0) * 1.0, bad_b * 1.0)
            return np.where(spoilt, found, plain(np.where(bad_a, 0, a), np.where(bad_b, 0, b)))

        return with_care if careful and self.is_derivative else plain

    def _plain(self) -> Callable[..., Any]:
        left, right, result = self.left, self.right, self.result
        batch = [k for k in result if k in left and k in right]
        inner = [k for k in left if k not in result]
        rows, columns = ([k for k in result if k not in other] for other in (right, left))
        # For a product with vectors, a copy in the order that BLAS needs would cost too much.
        is_ordered = not batch and all(_is_at_end(inner, labels) for labels in (left, right))
        if not inner or not (is_ordered or (rows and columns)):
            subscripts = f"{left},{right}->{result}"
            return lambda a, b, out=None: np.einsum(subscripts, a, b, out=out)
        if rows and columns and result.index(columns[0]) < result.index(rows[0]):
            swapped = Contract(right, left, result, False)._plain()
            return lambda a, b, out=None: swapped(b, a, out)
        first = [left.index(k) for k in batch + rows + inner]
        second = [right.index(k) for k in batch + inner + columns]
        back = [(batch + rows + columns).index(k) for k in result]
        i, j, k = len(batch), len(batch + rows), len(batch + inner)

        def by_blas(a: Any, b: Any, out: Any = None) -> Any:
            a, b = a.transpose(first), b.transpose(second)
            stack, width = a.shape[:i], math.prod(a.shape[j:])
            p, q = _dense(a.reshape(*stack, -1, width)), _dense(b.reshape(*stack, width, -1))
            found = np.matmul(p, q, out=out if out is None else out.reshape(*p.shape[:-1], -1))
            return found.reshape(a.shape[:j] + b.shape[k:]).transpose(back)

        return by_blas

    def of(self, node: Node, a: Node, b: Node) -> Node:
        """A term of a derivative, with other operands."""
        return make(Contract(self.left, self.right, self.result, True), node.shape, a, b)

    def transposed(self, node: Node, k: int, adjoint: Node) -> Node:
        labels = (self.left, self.right)
        return contract(adjoint, self.result, node.operands[1 - k], labels[1 - k], labels[k], True)


def _is_at_end(inner: list[str], labels: str) -> bool:
    return labels.startswith("".join(inner)) or labels.endswith("".join(inner))


def _dense(a: Any) -> Any:
    """Matrices as BLAS takes them: with adjacent entries along one axis, and no repeats."""
    strides = [stride for stride, n in zip(a.strides[-2:], a.shape[-2:]) if n > 1]
    return a if min(strides, default=8) == 8 else np.ascontiguousarray(a)


def contract(a: Node, left: str, b: Node, right: str, result: str, is_derivative: bool) -> Node:
    """As `einsum` has it, for arrays that are not empty. An axis of length 1 is broadcast."""
    sizes = {k: n for k, n in zip(left + right, a.shape + b.shape) if n != 1}
    shape = tuple(sizes.get(k, 1) for k in result)
    (a, left), (b, right) = _squeezed(a, left), _squeezed(b, right)
    (a, left), (b, right) = _summed(a, left, right + result), _summed(b, right, left + result)
    result = "".join(k for k in result if k in sizes)
    op = Contract(left, right, result, is_derivative)
    if is_derivative and set(left + right) == set(result):
        return reshape(times(_aligned(a, left, result), _aligned(b, right, result)), shape)
    return reshape(make(op, tuple(sizes[k] for k in result), a, b), shape)


def _squeezed(a: Node, labels: str) -> tuple[Node, str]:
    long = "".join(k for k, n in zip(labels, a.shape) if n != 1)
    return reshape(a, tuple(n for n in a.shape if n != 1)), long


def _summed(a: Node, labels: str, needed: str) -> tuple[Node, str]:
    axes = [axis for axis, k in enumerate(labels) if k not in needed]
    return total(a, axes), "".join(k for k in labels if k in needed)


def _aligned(a: Node, labels: str, result: str) -> Node:
    shape = tuple(a.shape[labels.index(k)] if k in labels else 1 for k in result)
    return reshape(permute(a, [labels.index(k) for k in result if k in labels]), shape)


def total(a: Node, axes: Sequence[int], is_needed: bool = False) -> Node:
    """`is_needed` says that the array of the terms is computed anyway."""
    shape = _without(a.shape, axes)
    if math.prod(shape) == a.size:
        return reshape(a, shape)
    if a.op == TIMES and a.size and not is_needed:
        labels, (b, c) = LABELS[: len(a.shape)], a.operands
        left, right = (labels[len(labels) - len(x.shape) :] for x in (b, c))
        result = "".join(k for axis, k in enumerate(labels) if axis not in axes)
        return contract(b, left, c, right, result, True)
    return make(Sum(tuple(sorted(axes))), shape, a)


def total_to(a: Node, shape: Shape, is_needed: bool) -> Node:
    """The transpose of broadcasting from this shape."""
    if a.shape == shape:
        return a
    padded = (1,) * (len(a.shape) - len(shape)) + shape
    axes = [k for k, n in enumerate(a.shape) if n != padded[k]]
    return reshape(total(a, axes, is_needed), shape)


def extreme(name: str, a: Node, axes: Sequence[int]) -> Node:
    return make(Extreme(name, tuple(axes)), _without(a.shape, axes), a) if axes else a
