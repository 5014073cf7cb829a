"""Evaluates some nodes from others, and reuses the memory of each array after its last use."""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from .node import Node, ancestors

# The sizes from which an array is worth overwriting, and worth keeping for later.
_OVERWRITTEN, _POOLED = 1 << 8, 1 << 14
_SPARES = 6


class Pool:
    """A few spare arrays. Fresh memory costs more in page faults than a sum or a product does."""

    def __init__(self) -> None:
        self._spares: list[Any] = []
        self._lock = threading.Lock()

    def take(self, node: Node) -> Any:
        with self._lock:
            for k in reversed(range(len(self._spares))):
                if self._spares[k].size == node.size:
                    return self._spares.pop(k).reshape(node.shape)
        return np.empty(node.shape)

    def give(self, array: Any) -> None:
        if isinstance(array, np.ndarray) and array.flags.forc:
            with self._lock:
                self._spares.append(array.ravel("K"))
                del self._spares[:-_SPARES]


class Program:
    def __init__(self, given: Sequence[Node], targets: Sequence[Node], pool: Pool) -> None:
        known = set(given)
        rest = [node for node in ancestors(targets, known) if node not in known]
        self._slots = {node: k for k, node in enumerate([*given, *rest])}
        self._constants = [node.value for node in rest]
        self._targets = [self._slots[node] for node in targets]
        self._computed = [node for node in rest if node.op is not None]
        self._own = {node for node in self._computed if not node.op.is_view}
        self._steps: dict[bool, list[Any]] = {}
        self._pool = pool

        # An array is in use for as long as any view of it is.
        self._bases: dict[Node, Node] = {}
        last: dict[Node, Node | None] = {}
        for node in self._computed:
            for operand in node.operands:
                last[operand] = last[self._base(operand)] = node
            if node.op.is_view:
                self._bases[node] = self._base(node.operands[0])
        for node in targets:
            last[node] = last[self._base(node)] = None
        self._freed: dict[Node | None, list[Node]] = defaultdict(list)
        for node, user in last.items():
            self._freed[user].append(node)

    def _base(self, node: Node) -> Node:
        return self._bases.get(node, node)

    def _step(self, node: Node, careful: bool) -> tuple[Any, ...]:
        kernel, slots, freed = node.op.kernel(careful), self._slots, self._freed[node]
        spare, out = [dead for dead in freed if dead in self._own], None
        if isinstance(kernel, np.ufunc) and node.size >= _OVERWRITTEN:
            viewed = {self._bases.get(operand) for operand in node.operands}
            out = next((a for a in spare if a.shape == node.shape and a not in viewed), None)
        takes_out = isinstance(kernel, np.ufunc) or node.op.takes_out
        return (
            kernel,
            slots[node],
            [slots[operand] for operand in node.operands],
            slots[out] if out else None,
            node if takes_out and node.size >= _POOLED else None,
            [slots[dead] for dead in spare if dead.size >= _POOLED and dead is not out],
            [slots[dead] for dead in freed],
        )

    def run(self, given: Sequence[Any], careful: bool = False) -> list[Any]:
        """The given arrays are not changed, but a result may be a view of one."""
        if careful not in self._steps:
            self._steps[careful] = [self._step(node, careful) for node in self._computed]
        values = [*given, *self._constants]
        at, pool = values.__getitem__, self._pool
        with np.errstate(all="ignore"):
            for kernel, slot, operands, out, pooled, spare, freed in self._steps[careful]:
                if out is not None:
                    values[slot] = kernel(*map(at, operands), out=values[out])
                elif pooled and not any(_is_transposed(values[k], pooled) for k in operands):
                    values[slot] = kernel(*map(at, operands), out=pool.take(pooled))
                else:
                    values[slot] = kernel(*map(at, operands))
                for dead in spare:
                    pool.give(values[dead])
                for dead in freed:
                    values[dead] = None
        return [values[slot] for slot in self._targets]


def _is_transposed(operand: Any, node: Node) -> bool:
    """Whether NumPy would do better to lay out the result as this operand is."""
    return operand.shape == node.shape and not operand.flags.c_contiguous
