"""Truncated Taylor arithmetic along a line (Griewank and Walther, chapter 13)."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from .maps import Map, added, over, times
from .matrices import (
    LOG_DETERMINANT,
    Cholesky,
    Solve,
    cholesky_change,
    inner,
    log_determinant_slope,
    outer,
)
from .moves import broadcast
from .node import ONE, ZERO, Linear, Node, ancestors, make
from .slopes import slopes_of
from .sums import Contract, Extreme

Product = Callable[[Node, Node], Node]


def higher_terms(output: Node, source: Node, step: Node, degree: int) -> Node:
    """The sum of the coefficients of degrees 2 to `degree`."""
    series = _Series(source, step)
    # All degrees of one node come before the next, so that few arrays are alive at once.
    for node in ancestors([output]):
        for k in range(1, degree + 1):
            series.term(node, k)
    terms = (series.term(output, k) for k in range(degree, 1, -1))
    return added(terms) or broadcast(ZERO, output.shape)


class _Series:
    def __init__(self, source: Node, step: Node) -> None:
        self._terms: dict[tuple[Node, int], Node | None] = {(source, 1): step}

    def term(self, node: Node, k: int) -> Node | None:
        """The coefficient of degree k, or None for 0."""
        if k == 0:
            return node
        if (node, k) not in self._terms:
            found = self._derived(node, k)
            self._terms[node, k] = found and broadcast(found, node.shape)
        return self._terms[node, k]

    def _derived(self, node: Node, k: int) -> Node | None:
        op, operands = node.op, node.operands
        if isinstance(op, Linear | Extreme):
            terms = [self.term(operand, k) for operand in operands]
            return op.along(node, terms) if any(terms) else None
        if isinstance(op, Contract):
            return self._cauchy(partial(op.of, node), operands[0], operands[1], k, 0)
        if isinstance(op, Solve):
            sides = self._remainder(op.applied, operands[1], operands[0], node, k)
            return sides and make(op, node.shape, operands[0], sides)
        if isinstance(op, Cholesky):
            pairs = ((self.term(node, j), self.term(node, k - j)) for j in range(1, k))
            known = (times(-1, outer(a, b)) for a, b in pairs if a and b)
            change = added([self.term(operands[0], k), *known])
            return change and cholesky_change(node, change)
        if op == LOG_DETERMINANT:
            return self._chain(inner, log_determinant_slope(operands[0]), operands[0], k)
        if not isinstance(op, Map):
            return None
        if op.name in ("multiply", "times"):
            return self._cauchy(times, operands[0], operands[1], k, 0)
        if op.name in ("divide", "over"):
            rest = self._remainder(times, operands[0], operands[1], node, k)
            return rest and over(rest, operands[1])
        return added(
            self._chain(times, rule(ONE, node, *operands), operand, k)
            for operand, rule in zip(operands, slopes_of(op))
            if rule and self.term(operand, 1)
        )

    def _cauchy(self, product: Product, a: Node, b: Node, k: int, first: int) -> Node | None:
        """Σ aⱼ·bₖ₋ⱼ from j = first."""
        pairs = ((self.term(a, j), self.term(b, k - j)) for j in range(first, k + 1))
        return added(product(left, right) for left, right in pairs if left and right)

    def _remainder(self, product: Product, a: Node, b: Node, y: Node, k: int) -> Node | None:
        """b₀·yₖ, where b·y = a."""
        known = self._cauchy(product, b, y, k, 1)
        return added([self.term(a, k), known and times(-1, known)])

    def _chain(self, product: Product, slope: Node, a: Node, k: int) -> Node | None:
        """From y′ = s·a′ for an operand a with slope s: Σ (j/k)·sₖ₋ⱼ·aⱼ."""
        pairs = ((j, self.term(slope, k - j), self.term(a, j)) for j in range(1, k + 1))
        return added(
            times(j / k, product(left, right)) for j, left, right in pairs if left and right
        )
