"""The sets in which x may lie, and constraints on it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _core, _labels
from ._arrays import Shape
from ._errors import Translated


class ConvexSet:
    """A closed convex set of `dim` variables."""

    def _build(self) -> _core.Set:
        raise NotImplementedError

    def __post_init__(self) -> None:
        with Translated():
            self._build()

    @property
    def dim(self) -> int:
        return self._build().dim


def _dimension(n: int) -> int:
    return _arrays.whole("n", n, 1, _core.MAX_DIM)


@dataclass(frozen=True, eq=False)
class Whole(ConvexSet):
    """n free variables."""

    n: int

    def _build(self) -> _core.Set:
        return _core.Set.whole(_dimension(self.n))


@dataclass(frozen=True, eq=False)
class Bounds(ConvexSet):
    """lower ≤ x ≤ upper. Where both are scalars, `n` is the number of variables."""

    lower: ArrayLike | None = None
    upper: ArrayLike | None = None
    n: int | None = None

    def _build(self) -> _core.Set:
        given = max((np.asarray(side).shape for side in (self.lower, self.upper)), key=len)
        shape = given if self.n is None else (_dimension(self.n),)
        return box(self.lower, self.upper, shape, "the set")


@dataclass(frozen=True, eq=False)
class Simplex(ConvexSet):
    """n variables that are not negative and add up to `total`."""

    n: int
    total: float = 1.0

    def _build(self) -> _core.Set:
        return _core.Set.simplex(_dimension(self.n), _arrays.number("total", self.total))


@dataclass(frozen=True, eq=False)
class Ball(ConvexSet):
    """‖x − center‖ ≤ radius."""

    center: ArrayLike
    radius: float = 1.0

    def _build(self) -> _core.Set:
        center = _arrays.point("center", self.center).ravel()
        return _core.Set.ball(center, _arrays.number("radius", self.radius))


@dataclass(frozen=True, eq=False)
class SecondOrderCone(ConvexSet):
    """n variables with ‖x[1:]‖ ≤ x[0]."""

    n: int

    def _build(self) -> _core.Set:
        return _core.Set.cone(_dimension(self.n))


class Product(ConvexSet):
    """The variables of each factor in turn."""

    def __init__(self, *factors: ConvexSet) -> None:
        for factor in factors:
            if not isinstance(factor, ConvexSet):
                raise TypeError(f"a factor must be a set such as Simplex(3), but is {factor!r}")
        self.factors = factors

    def _build(self) -> _core.Set:
        return _core.Set.product([factor._build() for factor in self.factors])

    def __repr__(self) -> str:
        return f"Product({', '.join(map(repr, self.factors))})"


@dataclass(frozen=True, eq=False)
class Linear:
    """lower ≤ A @ x ≤ upper, for a dense or a sparse A. Equal limits make an equation.

    Each row has a multiplier, which is ≥ 0 at its upper limit and ≤ 0 at its lower one. With
    blocks, A may be a dict of the columns of some of them.
    """

    A: Any
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None

    def _restrict(self, base: _core.Set, matrix: Any) -> _core.Set:
        """`matrix` is A with its columns in the order of the variables."""
        shape, entries = _arrays.entries("A", matrix)
        if shape[1] != base.dim:
            raise ValueError(f"A has shape {shape}, but x has shape {(base.dim,)}")
        rows = _labels.axes_of(self.A)[:-1] or _labels.axes_of(self.lower)
        lower, upper = (
            _arrays.spread(
                name, _labels.aligned(name, limits, rows, "A"), default, shape[:1], "A @ x"
            )
            for name, limits, default in [
                ("lower", self.lower, -math.inf),
                ("upper", self.upper, math.inf),
            ]
        )
        return base.with_rows(entries, lower, upper)


@dataclass(frozen=True, eq=False)
class Convex:
    """g(x, *args) ≤ 0, for a smooth convex g that gives a number or an array.

    Each entry has a multiplier ≥ 0.
    """

    g: Callable[..., Any]
    args: Any = ()


@dataclass(frozen=True, eq=False)
class Equal:
    """h(x, *args) = 0, for a smooth h that gives a number or an array.

    Each entry has a multiplier of either sign. Unless h is linear the set is not convex, and a
    solution is a point that meets the first-order conditions.
    """

    h: Callable[..., Any]
    args: Any = ()


Over = ConvexSet | Mapping[Any, ConvexSet] | None
Constraint = Linear | Convex | Equal
Constraints = Constraint | Iterable[Constraint] | None


def box(lower: Any, upper: Any, shape: Shape, other: str) -> _core.Set:
    return _core.Set.bounds(
        _arrays.spread("lower", lower, -math.inf, shape, other),
        _arrays.spread("upper", upper, math.inf, shape, other),
    )


def domain(shape: Shape, lower: Any, upper: Any, over: Any, name: str = "x0") -> _core.Set:
    """The set that the arguments of a solve describe, without constraints."""
    size, is_bounded = math.prod(shape), lower is not None or upper is not None
    with Translated():
        if over is None:
            return box(lower, upper, shape, name) if is_bounded else _core.Set.whole(size)
        if not isinstance(over, ConvexSet):
            raise TypeError(f"over must be a set such as Simplex(3), but is {over!r}")
        if is_bounded:
            raise ValueError(
                "over cannot be combined with lower or upper; make the bounds a factor of a "
                "Product, or a Linear constraint"
            )
        built = over._build()
    if built.dim != size:
        raise ValueError(f"over has shape {(built.dim,)}, but {name} has shape {shape}")
    return built


def listed(constraints: Constraints) -> list[Constraint]:
    several = constraints if isinstance(constraints, Iterable) else [constraints]
    found = [constraint for constraint in several if constraint is not None]
    for constraint in found:
        if not isinstance(constraint, Constraint):
            raise TypeError(
                f"a constraint must be a Linear or a Convex or an Equal, but is {constraint!r}"
            )
    return found
