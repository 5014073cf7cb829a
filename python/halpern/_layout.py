"""How a user's value lies in the flat vector of the solver: as one array, or in named blocks."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Mapping
from itertools import accumulate
from typing import Any

import numpy as np

from . import _arrays, _core, _labels, _sets
from ._arrays import Reals, Shape


class Layout(ABC):
    """That of a start, or of the first parameters. Every later value is matched with it."""

    first: Reals
    """The entries of that value."""
    shape: Shape
    """That in which the solver's side gets a function's value."""
    title: str
    has_names = False

    @property
    def size(self) -> int:
        return self.first.size

    @abstractmethod
    def view(self, flat: Any) -> Any:
        """What the user's function gets, from an array or its stand-in."""

    def output(self, name: str, value: Any) -> Any:
        """What a function has given in this form, as an array or its stand-in."""
        return value

    def show(self, flat: Reals) -> Any:
        """What a result holds."""
        return self.view(flat)

    @abstractmethod
    def flat(self, name: str, value: Any, rest: Reals | None = None) -> Reals:
        """The entries of another value. Blocks that it leaves out have those of `rest`."""

    @abstractmethod
    def limits(self, name: str, value: Any, default: float) -> Reals:
        """The entries of bounds, which broadcast."""

    @abstractmethod
    def name(self, place: int) -> str:
        """That of an entry."""

    def domain(self, lower: Any, upper: Any, over: Any) -> _core.Set:
        """The set that the arguments of a solve describe, without constraints."""
        if isinstance(over, _sets.Bounds) and over.n is None and lower is None and upper is None:
            lower, upper, over = over.lower, over.upper, None
        if lower is None and upper is None or over is not None:
            return _sets.domain(self.shape, lower, upper, over, self.title)
        least, most = self.limits("lower", lower, -math.inf), self.limits("upper", upper, math.inf)
        if self.has_names and (crossed := np.flatnonzero(~(least <= most))).size:
            j = int(crossed[0])
            raise ValueError(f"{self.name(j)} has the bounds {least[j]} and {most[j]}, so no value")
        return _sets.domain(least.shape, least, most, None, self.title)

    def columns(self, A: Any) -> Any:
        """The matrix of a `Linear` constraint, with a column for each entry."""
        return A


class Array(Layout):
    """A number, an array, a Series or a DataFrame."""

    def __init__(self, title: str, value: Any, array: Reals) -> None:
        self.title, self.first, self.shape = title, array.ravel(), array.shape
        self.axes, self._series = _labels.axes_of(value), None
        if len(self.axes) == 1:
            self._series = value.name

    def view(self, flat: Any) -> Any:
        return flat.reshape(self.shape) if self.shape else flat.reshape(())[()]

    def as_given(self, flat: Reals) -> Any:
        if not self.shape:
            return float(flat[0])
        return _labels.labelled(flat.reshape(self.shape), self.axes, self._series)

    def aligned(self, name: str, value: Any) -> Any:
        return _labels.aligned(name, value, self.axes, self.title) if self.axes else value

    def flat(self, name: str, value: Any, rest: Reals | None = None) -> Reals:
        array = _arrays.finite(name, self.aligned(name, value))
        return _arrays.shaped(name, array, self.first.reshape(self.shape), self.title)

    def limits(self, name: str, value: Any, default: float) -> Reals:
        return _arrays.spread(name, self.aligned(name, value), default, self.shape, self.title)

    def domain(self, lower: Any, upper: Any, over: Any) -> _core.Set:
        if not self.axes and (axes := _labels.axes_of(lower)):
            upper = _labels.aligned("upper", upper, axes, "lower")
        return super().domain(lower, upper, over)

    def name(self, place: int) -> str:
        return self.title + _labels.entry(place, self.shape, self.axes)

    def columns(self, A: Any) -> Any:
        axes = _labels.axes_of(A)
        if not axes or len(self.axes) != 1:
            return A
        return _labels.aligned("A", A, (*axes[:-1], *self.axes), self.title)


class Sequential(Layout):
    """Parts that follow each other."""

    def __init__(self, title: str, parts: list[Layout]) -> None:
        self.title, self.parts = title, parts
        self.sizes = [part.size for part in parts]
        self.starts = list(accumulate(self.sizes, initial=0))
        if self.starts[-1] > _core.MAX_DIM:
            limit = f"past the limit of {_core.MAX_DIM}"
            raise ValueError(f"{title} has {self.starts[-1]} entries, {limit}")
        self.first = np.concatenate([part.first for part in parts])
        self.shape = self.first.shape

    def pieces(self, flat: Any) -> list[Any]:
        return [flat[a:b] for a, b in zip(self.starts, self.starts[1:])]

    def locate(self, place: int) -> tuple[Layout, int]:
        k = bisect_right(self.starts, place) - 1
        return self.parts[k], place - self.starts[k]


class Blocks(Sequential):
    """A dict of arrays."""

    has_names = True

    def __init__(self, title: str, value: Mapping[Any, Any]) -> None:
        if not value:
            raise ValueError(f"{title} is empty, but must have at least one block")
        self.blocks = {
            key: Array(str(key), own, _arrays.finite(f"{title}[{key!r}]", own))
            for key, own in value.items()
        }
        super().__init__(title, list(self.blocks.values()))

    def view(self, flat: Any) -> dict[Any, Any]:
        pieces = zip(self.blocks.items(), self.pieces(flat))
        return {key: block.view(piece) for (key, block), piece in pieces}

    def show(self, flat: Reals) -> dict[Any, Any]:
        pieces = zip(self.blocks.items(), self.pieces(flat))
        return {key: block.as_given(piece) for (key, block), piece in pieces}

    def name(self, place: int) -> str:
        block, place = self.locate(place)
        return block.name(place)

    def keyed(self, name: str, value: Any, is_whole: bool = False) -> Mapping[Any, Any]:
        """Checks that a value is a dict with these keys, or with some of them."""
        if not isinstance(value, Mapping):
            raise TypeError(
                f"{name} must be a dict with the keys of {self.title}, {list(self.blocks)}, but is "
                f"of type {type(value).__name__}"
            )
        if unknown := [key for key in value if key not in self.blocks]:
            raise ValueError(f"{name} has {unknown}, but {self.title} has {list(self.blocks)}")
        if is_whole and (missing := [key for key in self.blocks if key not in value]):
            raise ValueError(f"{name} lacks {missing}, but must have every block of {self.title}")
        return value

    def output(self, name: str, value: Any) -> Any:
        given, pieces = self.keyed(f"the value of {name}", value, is_whole=True), []
        for key, block in self.blocks.items():
            own = block.aligned(f"{name}[{key!r}]", given[key])
            if own is None:
                raise TypeError(f"{name} gives None for {key!r}, but must give real numbers")
            if not _arrays.fits(np.shape(own), block.shape, block.size):
                found = f"{name} gives shape {np.shape(own)} for {key!r}"
                raise ValueError(f"{found}, but that block has shape {block.shape}")
            pieces.append(np.ravel(own))
        return np.concatenate(pieces)

    def flat(self, name: str, value: Any, rest: Reals | None = None) -> Reals:
        given = self.keyed(name, value, is_whole=rest is None)
        entries = np.empty(self.size) if rest is None else rest.copy()
        for (key, block), piece in zip(self.blocks.items(), self.pieces(entries)):
            if key in given:
                piece[:] = block.flat(f"{name}[{key!r}]", given[key])
        return entries

    def limits(self, name: str, value: Any, default: float) -> Reals:
        if value is None or np.isscalar(value):
            return _arrays.spread(name, value, default, self.shape, self.title)
        given = self.keyed(name, value)
        return np.concatenate(
            [
                b.limits(f"{name}[{key!r}]", given.get(key), default)
                for key, b in self.blocks.items()
            ]
        )

    def domain(self, lower: Any, upper: Any, over: Any) -> _core.Set:
        if not isinstance(over, Mapping):
            return super().domain(lower, upper, over)
        sets = self.keyed("over", over)

        def own(name: str, limits: Any, key: Any) -> Any:
            if limits is None or np.isscalar(limits):
                return None if key in sets else limits
            return self.keyed(name, limits).get(key)

        return _core.Set.product(
            [
                block.domain(own("lower", lower, key), own("upper", upper, key), sets.get(key))
                for key, block in self.blocks.items()
            ]
        )

    def columns(self, A: Any) -> Any:
        if not isinstance(A, Mapping):
            return A
        from scipy import sparse

        def matrix(key: Any) -> Any:
            own = self.blocks[key].columns(A[key])
            own = sparse.coo_matrix(own if _arrays.is_sparse(own) else np.atleast_2d(own))
            if own.shape[1] != self.blocks[key].size:
                size = self.blocks[key].size
                raise ValueError(f"A[{key!r}] has shape {own.shape}, but its block has size {size}")
            return own

        given = {key: matrix(key) for key in self.keyed("A", A)}
        rows = max((own.shape[0] for own in given.values()), default=0)
        return sparse.hstack(
            [given.get(key, sparse.coo_matrix((rows, b.size))) for key, b in self.blocks.items()]
        )


def of_start(title: str, value: Any) -> Layout:
    if not isinstance(value, Mapping):
        return Array(title, value, _arrays.point(title, value))
    blocks = Blocks(title, value)
    if not blocks.size:
        raise ValueError(f"{title} is empty, but must have at least one variable")
    return blocks


def of_params(value: Any) -> Layout:
    if isinstance(value, Mapping):
        return Blocks("the first params", value)
    return Array("the first", value, _arrays.finite("params", value))
