"""Gives the entries of each node a run of numbers, and finds the node for an array of numbers."""

from __future__ import annotations

import bisect
from typing import Any

import numpy as np

from .._trace.array import Ids
from .moves import Patch, broadcast, read, reshape, write
from .node import ZERO, Node, constant, make
from .places import Listed, places, strided


class Numbering:
    def __init__(self) -> None:
        self._nodes, self._starts, self.count = [ZERO], [0], 1
        self._start_of = {ZERO: 0}

    def ids(self, node: Node) -> Ids:
        if node.size and node not in self._start_of:
            self._nodes.append(node)
            self._starts.append(self.count)
            self._start_of[node] = self.count
            self.count += node.size
        start = self._start_of.get(node, 0)
        return np.arange(start, start + node.size, dtype=np.uint32).reshape(node.shape)

    def node(self, ids: Ids) -> Node:
        if not ids.size:
            return constant(np.zeros(ids.shape))
        if 0 in ids.strides:
            distinct = ids[tuple(slice(None if stride else 1) for stride in ids.strides)]
            if distinct.size < ids.size:
                return broadcast(self.node(distinct), ids.shape)
        k = self._owner(ids.item(0))
        start, node = self._starts[k], self._nodes[k]
        if view := strided(ids, start):
            reaches = [step * (n - 1) for step, n in zip(view.steps, view.shape)]
            low, high = (view.start + sum(end(r, 0) for r in reaches) for end in (min, max))
            if low >= 0 and high < node.size:
                return read(node, view)
        elif start <= ids.min() and ids.max() < start + node.size:
            if node.size == 1:
                return broadcast(self.node(np.array(start, np.uint32)), ids.shape)
            return read(node, Listed(ids - start))
        return self._patched(ids) or self._joined(ids)

    def _owner(self, id: int) -> int:
        return bisect.bisect_right(self._starts, id) - 1

    def _patched(self, ids: Ids) -> Node | None:
        """A whole node, a few of whose entries have been replaced."""
        for place in (ids.size * 2 // 5, ids.size * 4 // 7):
            k = self._owner(ids.item(place))
            start, node = self._starts[k], self._nodes[k]
            if node.size == ids.size and ids.item(place) == start + place:
                changed = np.flatnonzero(ids.ravel() != self.ids(node).ravel())
                if 4 * changed.size < ids.size:
                    parts = reshape(node, ids.shape), self.node(ids.ravel()[changed])
                    return make(Patch(places(changed)), ids.shape, *parts)
        return None

    def _joined(self, ids: Ids) -> Node:
        """An array with entries of several nodes."""
        flat = ids.ravel()
        low, high = self._owner(int(flat.min())), self._owner(int(flat.max()))
        owners = np.searchsorted(np.array(self._starts[low : high + 1], np.uint32), flat, "right")
        order = np.argsort(owners, kind="stable")
        parts = []
        group: Any
        for group in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1):
            # The number 0 is the constant 0.
            if flat[group[0]]:
                block = group.reshape(_box(group, ids.shape))
                parts.append((places(block), self.node(flat[block])))
        return write(ids.shape, parts, is_disjoint=True)


def _box(group: Any, shape: tuple[int, ...]) -> tuple[int, ...]:
    """The shape of the block that these sorted places may fill, as in a concatenation."""
    if len(shape) > 1:
        first, last = np.transpose(np.unravel_index(group[[0, -1]], shape))
        box = last - first + 1
        if box.min() > 0 and box.prod() == group.size:
            return tuple(box.tolist())
    return (group.size,)
