"""A tape on which an operation on arrays is one node."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Reals, Shape
from .._trace.array import Ids, Recording, Tracer
from .._trace.scalar import Entry
from .node import COPIED, Node, ancestors, constant
from .numbering import Numbering

# Past so many operations their mean size must not be tiny. A large one counts only as ample.
_MANY, _TINY, _AMPLE = 3000, 32, 1024

# The arrays kept for one point may have so many entries, or else be so many of the largest.
_KEPT_ENTRIES, _KEPT_ARRAYS = 1 << 27, 32
TOO_LONG = ("its derivatives would keep too many large arrays", "Pass `trace=False`")


def is_too_much(nodes: Iterable[Node]) -> bool:
    """Whether their values are too many to keep, as those of a long iteration within F are."""
    sizes = [node.size for node in nodes if node.op is not None and not node.op.is_view]
    return sum(sizes) > max(_KEPT_ENTRIES, _KEPT_ARRAYS * max(sizes, default=0))


class Held(Tracer):
    """A constant, whose entries get numbers only if something asks for them."""

    __slots__ = ("node",)
    tape: WholeTape

    def __init__(self, tape: WholeTape, node: Node, is_mask: bool) -> None:
        self.tape, self.is_mask = tape, is_mask
        self.node: Node | None = node

    def __getattr__(self, name: str) -> Any:
        if name != "ids" or self.node is None:
            raise AttributeError(name)
        self.ids, self.node = self.tape.number(self.node), None
        return self.ids

    def reconcile(self) -> None:
        if self.node is None:
            super().reconcile()

    @property
    def shape(self) -> Shape:
        return (self.node or self.ids).shape

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return (self.node or self.ids).size


class WholeTape(Recording):
    """It computes no value until the function asks for one."""

    scalar = Entry

    def __init__(self) -> None:
        super().__init__()
        self.sources: list[Node] = []
        self.guards: dict[Node, Reals] = {}
        self._numbering, self._recorded, self._sizes = Numbering(), 0, 0
        self._values: dict[Node, Any] = {}
        self._large: dict[Any, tuple[Node, Any]] = {}

    @staticmethod
    def has_function(name: str) -> bool:
        return name in ("expit", "logaddexp") or Recording.has_function(name)

    @property
    def has_stairs(self) -> bool:
        return super().has_stairs or bool(self.guards)

    def number(self, node: Node) -> Ids:
        if self._numbering.count + node.size >= 1 << 32:
            self.refuse("its arrays have more than 2³² entries in all", "Pass `trace=False`")
        return self._numbering.ids(node)

    def node(self, value: Any) -> Node:
        """That of anything like an array."""
        array = self.lift(value)
        return (isinstance(array, Held) and array.node) or self._numbering.node(array.ids)

    def record(self, node: Node, terms: int = 0) -> Tracer:
        """The stand-in for the result of an operation, whose sums have this many terms."""
        self.spend(node.size + terms)
        self._recorded += 1
        self._sizes += min(node.size + terms, _AMPLE)
        if self._recorded > _MANY and self._sizes < _TINY * self._recorded and self.is_open:
            self.refuse("it is made of many small operations", "Compute on whole arrays")
        return Tracer(self, self.number(node))

    def constant(self, array: NDArray[Any]) -> Tracer:
        if array.size <= COPIED:
            return Held(self, constant(array), array.dtype.kind == "b")
        key = (array.ctypes.data, array.shape, array.strides, array.dtype)
        if key not in self._large:
            # The array is kept, so that no other takes its address.
            self._large[key] = constant(array), array
        return Held(self, self._large[key][0], array.dtype.kind == "b")

    def inputs(self, values: Reals) -> Ids:
        self.sources.append(Node(values.shape))
        self._values[self.sources[-1]] = values.copy()
        return self.number(self.sources[-1])

    def values(self, a: Ids) -> Reals:
        return self._evaluated(self._numbering.node(a))

    def decide(self, a: Ids) -> Reals:
        node = self._numbering.node(a)
        if node.value is None:
            self.guards[node] = self._evaluated(node)
        return self._evaluated(node)

    def are_constant(self, a: Ids) -> bool:
        return set(self.sources).isdisjoint(ancestors([self._numbering.node(a)]))

    def _evaluated(self, target: Node) -> Reals:
        known = self._values
        needed = ancestors([target], known)
        if self._numbering.count > _KEPT_ENTRIES and is_too_much({*known, *needed}):
            self.refuse(*TOO_LONG)
        for node in needed:
            if node.op is None:
                known.setdefault(node, node.value)
            elif node not in known:
                known[node] = node.op.kernel(False)(*(known[a] for a in node.operands))
        return np.array(known[target])
