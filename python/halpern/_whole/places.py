"""Places in a flat array: evenly spaced along each axis, or listed."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Shape


@dataclass(frozen=True)
class Strided:
    """Distinct places, which a view can address."""

    shape: Shape
    start: int
    steps: tuple[int, ...]

    def read(self, flat: Any) -> Any:
        strides = [8 * step for step in self.steps]
        return np.ndarray(self.shape, np.float64, flat, 8 * self.start, strides)

    def add(self, flat: Any, values: Any) -> None:
        view = self.read(flat)
        view += values

    def put(self, flat: Any, values: Any) -> None:
        self.read(flat)[...] = values

    def order(self) -> list[int]:
        """The axes, from the longest step to the shortest."""
        return sorted(range(len(self.shape)), key=lambda k: -abs(self.steps[k]))

    def covers(self, size: int) -> bool:
        """Whether it is a whole array of this size, with its axes in some order."""
        return math.prod(self.shape) == size and all(step >= 0 for step in self.steps)


class Listed:
    def __init__(self, index: Any) -> None:
        self.index, self.shape = np.array(index, np.intp), np.shape(index)

    def read(self, flat: Any) -> Any:
        return flat.take(self.index)

    def add(self, flat: Any, values: Any) -> None:
        np.add.at(flat, self.index.ravel(), values.ravel())

    def put(self, flat: Any, values: Any) -> None:
        flat[self.index] = values


Places = Strided | Listed


def run(start: int, stop: int) -> Strided:
    return Strided((stop - start,), start, (1,))


def strided(index: Any, origin: int = 0) -> Strided | None:
    """The places `index - origin`, of which there are some, if a view can address them."""
    first = index.item(0)
    steps = tuple(
        index.item((0,) * k + (1,) + (0,) * (index.ndim - k - 1)) - first if n > 1 else 0
        for k, n in enumerate(index.shape)
    )
    found, reach = Strided(index.shape, first - origin, steps), 0
    for k in reversed(found.order()):
        if index.shape[k] > 1:
            if abs(steps[k]) <= reach:
                return None
            reach += abs(steps[k]) * (index.shape[k] - 1)
    # Each axis is checked on the first face of those before it. Unsigned differences wrap.
    for n, step in zip(index.shape, steps):
        if n > 1 and not (index[1:] - index[:-1] == np.array(step).astype(index.dtype)).all():
            return None
        index = index[0]
    return found


def places(index: Any, origin: int = 0) -> Places:
    return (strided(index, origin) if index.size else None) or Listed(index - origin)
