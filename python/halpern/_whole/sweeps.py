"""Forward and reverse mode, each of which adds the nodes of a derivative to the graph."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from .maps import Map, added, times
from .matrices import (
    LOG_DETERMINANT,
    Cholesky,
    Solve,
    cholesky_change,
    inner,
    log_determinant_slope,
)
from .moves import Write, broadcast, compact, write
from .node import ONE, ZERO, Linear, Node, ancestors, descendants, make
from .slopes import slopes_of
from .sums import Contract, Extreme, total_to

Scaled = tuple[Node, Node]
"""A tangent as the product of a factor, which is known at the point, and an earlier tangent."""


def forward(output: Node, source: Node, direction: Node) -> Node:
    """The derivative of the output along a direction of the source.

    Along a chain of functions that act entry by entry, only the factors are multiplied. So the
    whole chain costs one product for each direction.
    """
    tangents: dict[Node, Scaled] = {source: (ONE, direction)}

    def whole(node: Node) -> Node | None:
        return broadcast(times(*tangents[node]), node.shape) if node in tangents else None

    for node in ancestors([output]):
        if not any(operand in tangents for operand in node.operands):
            continue
        if isinstance(node.op, Map):
            if scaled := _through_map(node, tangents):
                tangents[node] = scaled
        elif tangent := _through(node, [whole(operand) for operand in node.operands]):
            tangents[node] = ONE, compact(tangent)
    return whole(output) or broadcast(ZERO, output.shape)


def _through_map(node: Node, tangents: dict[Node, Scaled]) -> Scaled | None:
    factors: dict[Node, Any] = {}
    for operand, rule in zip(node.operands, slopes_of(node.op)):
        if rule and operand in tangents:
            factor, tangent = tangents[operand]
            if operand.size < node.size:
                factor, tangent = ONE, times(factor, tangent)
            factors[tangent] = added([factors.get(tangent), rule(factor, node, *node.operands)])
    if len(factors) == 1:
        return factors.popitem()[::-1]
    found = added(times(factor, tangent) for tangent, factor in factors.items())
    return (ONE, found) if found else None


def _through(node: Node, tangents: list[Any]) -> Node | None:
    op = node.op
    if isinstance(op, Linear | Extreme):
        return op.along(node, tangents)
    if isinstance(op, Contract):
        (a, b), (da, db) = node.operands, tangents
        return added([da and op.of(node, da, b), db and op.of(node, a, db)])
    if isinstance(op, Solve):
        da, db = tangents
        sides = added([db, da and times(-1, op.applied(da, node))])
        return sides and make(op, node.shape, node.operands[0], sides)
    if isinstance(op, Cholesky):
        return cholesky_change(node, tangents[0])
    if op == LOG_DETERMINANT:
        return inner(log_determinant_slope(node.operands[0]), tangents[0])
    return None


def reverse(tangent: Node, direction: Node, weights: Node) -> Node:
    """The transpose of the linear map from a direction to its tangent, applied to the weights."""
    nodes = ancestors([tangent])
    linear = descendants(direction, nodes)
    shares: dict[Node, list[Node]] = defaultdict(list, {tangent: [weights]})
    for node in reversed(nodes):
        if node.op is None or node not in linear or not (adjoint := _gathered(shares[node])):
            continue
        is_needed = any(a in linear and a.shape == node.shape for a in node.operands)
        for k, operand in enumerate(node.operands):
            if operand in linear:
                share = total_to(node.op.transposed(node, k, adjoint), operand.shape, is_needed)
                if share.value is None or share.value.any():
                    shares[operand].append(share)
    return _gathered(shares[direction]) or broadcast(ZERO, direction.shape)


def _gathered(shares: list[Node]) -> Node | None:
    """The sum, in which all the shares of slices are written to one array."""
    writes = [share for share in shares if isinstance(share.op, Write)]
    parts = [part for share in writes for part in zip(share.op.places, share.operands)]
    others = [share for share in shares if not isinstance(share.op, Write)]
    return added([write(shares[0].shape, parts) if parts else None, *others])
