"""One trace, and the programs for its values and derivatives, each built when first needed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arrays import Reals
from .._trace import Obstacle
from . import sweeps
from .maps import times
from .moves import read, write
from .node import Node, ancestors, constant, descendants
from .places import run
from .program import Pool, Program
from .tape import TOO_LONG, WholeTape, is_too_much
from .taylor import higher_terms

Owner = tuple[int, int, int, float]
"""F[start:stop] is sign · ∂cost[output]/∂x[start:stop], for (start, stop, output, sign)."""


def _pseudo_gradient(costs: Node, x: Node, owners: Sequence[Owner]) -> Node:
    direction = Node(x.shape)
    tangent = sweeps.forward(costs, x, direction)
    gradients = {
        k: sweeps.reverse(tangent, direction, constant(np.arange(costs.size) == k))
        for k in dict.fromkeys(owner[2] for owner in owners)
    }
    parts = [
        (run(start, stop), times(sign, read(gradients[k], run(start, stop))))
        for start, stop, k, sign in owners
    ]
    return write(x.shape, parts)


def _border(inner: set[Node], outer: Sequence[Node], targets: Sequence[Node]) -> list[Node]:
    """The computed nodes among `inner` that the `outer` ones or the targets need."""
    needed = [*targets, *(operand for node in outer for operand in node.operands)]
    return [node for node in dict.fromkeys(needed) if node in inner and node.op is not None]


class Plan:
    """The work at a point has three stages: F, then the partial derivatives, then each product.

    Each stage hands on just those arrays that a later one needs.
    """

    def __init__(self, tape: WholeTape, output: Node, owners: Sequence[Owner] | None) -> None:
        self.operations, self._inputs = tape.operations, tape.sources
        self.has_stairs, self._output = tape.has_stairs, output
        self.has_branches = tape.steps > 0 or bool(tape.guards)
        self._decided = list(tape.guards.values())
        x = self._inputs[0]
        self._operator = output if owners is None else _pseudo_gradient(output, x, owners)
        self._direction = Node(x.shape)
        self._tangent = sweeps.forward(self._operator, x, self._direction)

        nodes = ancestors([self._tangent])
        linear = descendants(self._direction, nodes)
        varying = [node for node in nodes if node in linear]
        self._kept = [*self._inputs, *_border(set(nodes) - linear, varying, [])]
        results = [*tape.guards, output, self._operator]
        early = set(ancestors(results))
        late = [node for node in ancestors(self._kept, early) if node not in early]
        handed = _border(early, late, self._kept)
        if is_too_much(self._kept) or is_too_much(handed):
            raise Obstacle(*TOO_LONG)

        self._pool = pool = Pool()
        self.outputs = Program(self._inputs, results[:-1], pool)
        self.values = Program(self._inputs, results + handed, pool)
        self.partials = Program(self._inputs + handed, self._kept, pool)
        self._programs: dict[Any, Program] = {}
        self.careful = False
        """Whether a derivative has met 0·∞, so that later ones are likely to."""

    def past_guards(self, results: list[Any]) -> tuple[bool, list[Any]]:
        """Whether every decided value still holds, and the other results."""
        holds = all(np.array_equal(a, b, equal_nan=True) for a, b in zip(self._decided, results))
        return holds, results[len(self._decided) :]

    def derivative(self, kind: str, of: int, kept: list[Any], seed: Reals, careful: bool) -> Reals:
        """`of` is the degree of Taylor terms, or else 0 for x and 1 for θ."""
        if (kind, of) not in self._programs:
            source, target = self._derived(kind, of)
            self._programs[kind, of] = Program([*self._kept, source], [target], self._pool)
        return np.array(self._programs[kind, of].run([*kept, seed], careful)[0])

    def output_slopes(self, inputs: list[Reals], of: int, seed: Reals) -> Reals:
        """Those of the costs or of F, along a direction of x for 0 and of θ for 1."""
        if ("output", of) not in self._programs:
            direction = Node(seed.shape)
            tangent = sweeps.forward(self._output, self._inputs[of], direction)
            self._programs["output", of] = Program(
                [*self._inputs, direction], [tangent], self._pool
            )
        return np.array(self._programs["output", of].run([*inputs, seed], True)[0])

    def _derived(self, kind: str, of: int) -> tuple[Node, Node]:
        if kind == "terms":
            step = Node(self._direction.shape)
            return step, higher_terms(self._operator, self._inputs[0], step, of)
        direction, tangent = self._direction, self._tangent
        if of:
            direction = Node(self._inputs[1].shape)
            tangent = sweeps.forward(self._operator, self._inputs[1], direction)
        if kind == "forward":
            return direction, tangent
        weights = Node(tangent.shape)
        return weights, sweeps.reverse(tangent, direction, weights)
