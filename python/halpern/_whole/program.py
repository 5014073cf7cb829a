"""Evaluates some nodes from others, and frees or overwrites each array after its last use."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .node import Node, ancestors

# Overwriting a smaller array saves nothing.
_REUSED = 256


class Program:
    def __init__(self, given: Sequence[Node], targets: Sequence[Node]) -> None:
        known = set(given)
        rest = [node for node in ancestors(targets, known) if node not in known]
        slots = {node: k for k, node in enumerate([*given, *rest])}
        self._constants = [node.value for node in rest]
        self._targets = [slots[node] for node in targets]
        computed = [node for node in rest if node.op is not None]

        # An array is in use for as long as any view of it is.
        owner: dict[Node, Node] = {}
        last: dict[Node, Node | None] = {}
        for node in computed:
            for operand in node.operands:
                last[operand] = last[owner.get(operand, operand)] = node
            if node.op.is_view:
                owner[node] = owner.get(node.operands[0], node.operands[0])
        for node in targets:
            last[node] = last[owner.get(node, node)] = None
        freed: dict[Node | None, list[Node]] = {}
        for node, user in last.items():
            freed.setdefault(user, []).append(node)

        def spare(node: Node) -> int | None:
            for dead in freed.get(node, ()) if node.size >= _REUSED else ():
                is_own = dead.op is not None and dead not in known and dead not in owner
                is_viewed = any(owner.get(operand) is dead for operand in node.operands)
                if is_own and dead.shape == node.shape and not is_viewed:
                    return slots[dead]
            return None

        self._ops = [(node.op, spare(node)) for node in computed]
        self._slots = [
            (
                slots[node],
                [slots[a] for a in node.operands],
                [slots[a] for a in freed.get(node, ())],
            )
            for node in computed
        ]
        self._steps: dict[bool, list[Any]] = {}

    def run(self, given: Sequence[Any], careful: bool = False) -> list[Any]:
        """The given arrays are not changed, but a result may be a view of one."""
        if careful not in self._steps:
            kernels = [(op.kernel(careful), out) for op, out in self._ops]
            self._steps[careful] = [
                (kernel, out if isinstance(kernel, np.ufunc) else None, *slots)
                for (kernel, out), slots in zip(kernels, self._slots)
            ]
        values = [*given, *self._constants]
        at = values.__getitem__
        with np.errstate(all="ignore"):
            for kernel, out, slot, operands, freed in self._steps[careful]:
                if out is None:
                    values[slot] = kernel(*map(at, operands))
                else:
                    values[slot] = kernel(*map(at, operands), out=values[out])
                for dead in freed:
                    values[dead] = None
        return [values[slot] for slot in self._targets]
