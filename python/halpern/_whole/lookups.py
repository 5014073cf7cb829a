"""Interpolation on whole arrays: a search for the pieces, and reads from them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _splines
from .._trace import interpolation
from .._trace.array import Tracer
from .node import Linear, Node, Op, make
from .tape import WholeTape


@dataclass(frozen=True)
class Search(Op):
    """From the knots and the points to the number of each point's piece."""

    def run(self, *values: Any) -> Any:
        return _splines.pieces(*values).astype(np.float64)


class _Indexed(Linear):
    """Linear in the first operand. The second holds indices, and is piecewise constant."""

    def along(self, node: Node, tangents: list[Any]) -> Node:
        return make(self, node.shape, tangents[0], node.operands[1])


@dataclass(frozen=True)
class Gather(_Indexed):
    def run(self, *values: Any) -> Any:
        return values[0][values[1].astype(np.intp)]

    def transposed(self, node: Node, k: int, adjoint: Node) -> Node:
        column, indices = node.operands
        return make(Scatter(column.size), column.shape, adjoint, indices)


@dataclass(frozen=True)
class Scatter(_Indexed):
    size: int

    def run(self, *values: Any) -> Any:
        return np.bincount(values[1].astype(np.intp), values[0], self.size)

    def transposed(self, node: Node, k: int, adjoint: Node) -> Node:
        return make(Gather(), node.operands[1].shape, adjoint, node.operands[1])


@interpolation.lookup.register(WholeTape)
def _lookup(tape: WholeTape, x: Tracer, knots: Any, values: Any, is_cubic: bool) -> Any:
    columns: list[Any] = interpolation.columns(tape, knots, values, is_cubic)
    (knots, values, *slopes), points = columns, x.reshape(-1)
    if len(knots) == 1 or not x.size:
        return x.like(np.broadcast_to(values.ids[0], x.shape).copy())
    pieces = make(Search(), points.shape, tape.node(knots), tape.node(points))

    def read(column: Tracer) -> Any:
        return tape.record(make(Gather(), points.shape, tape.node(column), pieces))

    widths = knots[1:] - knots[:-1]
    t, secant, start = points - read(knots), read((values[1:] - values[:-1]) / widths), read(values)
    if is_cubic:
        ends = read(slopes[0]), read(slopes[0][1:])
        return _splines.hermite(t, read(widths), secant, start, *ends).reshape(x.shape)
    # A last piece of no width has no secant.
    is_past = (knots[-1:] < points) | (knots[-1:] <= np.minimum(points, knots[-2:-1]))
    inside = np.where(is_past, values[-1:], secant * t + start)
    return np.where(points < knots[:1], values[:1], inside).reshape(x.shape)
