"""Keeps a stand-in equal to what `np.asarray` has made of it, as if they shared their memory."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

# Each use of a stand-in compares it with its aliases, so their number and that work are limited.
# A write that is missed makes the trace differ from the function, which is found out.
_KEPT, _COMPARED = 8, 1 << 27


def _memory(ids: NDArray[Any]) -> Any:
    return ids if ids.base is None else ids.base


class _Alias:
    def __init__(self, ids: NDArray[Any], objects: NDArray[Any]) -> None:
        self.ids, self.objects = ids, objects
        self._note()

    def _note(self) -> None:
        self._ids, self._objects = self.ids.copy(), self.objects.copy()

    def reconcile(self, tape: Any) -> None:
        # The bytes of an array of objects are their addresses.
        now, before = (np.frombuffer(a.tobytes(), np.uintp) for a in (self.objects, self._objects))
        written, assigned = np.flatnonzero(now != before), np.flatnonzero(self.ids != self._ids)
        for k in written.tolist():
            self.ids.flat[k] = tape.id_of(self.objects.flat[k])
        for k in assigned.tolist():
            self.objects.flat[k] = tape.scalar(tape, int(self.ids.flat[k]))
        if written.size or assigned.size:
            self._note()


class Aliases(list[_Alias]):
    _compared = 0

    def add(self, tape: Any, ids: NDArray[Any], objects: NDArray[Any]) -> None:
        if ids.flags.writeable and self._compared < _COMPARED:
            self.append(_Alias(ids, objects))
        if len(self) > _KEPT:
            self.pop(0).reconcile(tape)

    def reconcile(self, tape: Any, ids: NDArray[Any]) -> None:
        """Carries over the writes to these node numbers, and those to their aliases."""
        for alias in self:
            if _memory(alias.ids) is _memory(ids):
                # A small comparison costs as much as one of a thousand entries.
                self._compared += alias.ids.size + 1000
                alias.reconcile(tape)
        if self._compared >= _COMPARED:
            self.clear()
