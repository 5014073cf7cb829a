"""The sides of a saddle function and the players of a game, as parts of one flat x."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _arrays, _core
from ._arrays import Reals
from ._layout import Sequential, of_start


class Parts(Sequential):
    """Constraints and results see the flat x, and costs see each part as its start was given."""

    def __init__(self, starts: Mapping[str, Any]) -> None:
        if not starts:
            raise ValueError("starts is empty, but must have a start for each player")
        super().__init__("x", [of_start(name, start) for name, start in starts.items()])
        self.has_names = any(part.has_names for part in self.parts)

    def view(self, flat: Any) -> Any:
        return flat

    def split(self, flat: Any) -> list[Any]:
        return [part.view(piece) for part, piece in zip(self.parts, self.pieces(flat))]

    def shown(self, flat: Reals) -> list[Any]:
        return [part.show(piece) for part, piece in zip(self.parts, self.pieces(flat.copy()))]

    def name(self, place: int) -> str:
        part, place = self.locate(place)
        return f"{part.title}.{part.name(place)}" if part.has_names else part.name(place)

    def flat(self, name: str, value: Any, rest: Reals | None = None) -> Reals:
        return _arrays.shaped(name, _arrays.finite(name, value), self.first, self.title)

    def limits(self, name: str, value: Any, default: float) -> Reals:
        if not (self._is_each(value) or isinstance(value, Mapping)):
            return _arrays.spread(name, value, default, self.shape, self.title)
        each = zip(self.parts, self._each(name, value))
        return np.concatenate([part.limits(name, own, default) for part, own in each])

    def domain(self, lower: Any, upper: Any, over: Any) -> _core.Set:
        if not isinstance(over, list | tuple):
            return super().domain(lower, upper, over)
        if len(over) != len(self.parts):
            raise ValueError(f"over has shape {(len(over),)}, but must have {(len(self.parts),)}")
        each = zip(self.parts, self._each("lower", lower), self._each("upper", upper), over)
        return _core.Set.product([part.domain(*own) for part, *own in each])

    def _is_each(self, limits: Any) -> bool:
        return isinstance(limits, list | tuple) and len(limits) == len(self.parts)

    def _each(self, name: str, limits: Any) -> list[Any]:
        """One dict serves every part that has its keys."""
        if self._is_each(limits):
            return list(limits)
        if not isinstance(limits, Mapping):
            return [limits] * len(self.parts)
        keys = [getattr(part, "blocks", ()) for part in self.parts]
        if unknown := [key for key in limits if not any(key in own for own in keys)]:
            raise ValueError(f"{name} has {unknown}, but no start has such a block")
        return [{key: limits[key] for key in own if key in limits} or None for own in keys]
