"""The derivatives of a function."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from . import _arrays, _core
from ._arrays import NOTHING, Reals, Shape
from ._errors import Translated
from ._function import Function, Output, nearby
from ._layout import Layout, of_start
from ._primitive import check_order
from ._statement import flat_call
from ._trace import Obstacle

T = TypeVar("T")


class Derivatives:
    """F and its derivatives at one point.

    `d[k]` is the derivative of order k, with the axes of F and then k times those of x.
    """

    def __init__(self, core: _core.Tensors, order: int, output: Shape, x: Layout) -> None:
        self._core, self._output, self._x = core, output, x
        self.order = order

    @property
    def names(self) -> list[str]:
        """That of each entry of x, in the order of a flat row."""
        return list(map(self._x.name, range(self._x.size)))

    @property
    def value(self) -> Reals:
        return self[0]

    @property
    def jacobian(self) -> Reals:
        return self[1]

    def __len__(self) -> int:
        return self.order + 1

    def __getitem__(self, order: int) -> Reals:
        if not -len(self) <= order < len(self):
            raise IndexError(f"the order is {order}, but derivatives go up to {self.order} here")
        order %= len(self)
        with Translated():
            return self._core.dense(order).reshape(self._output + self._x.shape * order)

    def contract(self, *directions: Any) -> Reals:
        """The derivative of order m along m directions, without forming its tensor."""
        flat = [self._x.flat("a direction", v, np.zeros(self._x.size)) for v in directions]
        with Translated():
            return self._core.contract(flat).reshape(self._output)

    def __repr__(self) -> str:
        return f"Derivatives(orders 0 to {self.order} of F{self._output} in x{self._x.shape})"


def derivatives(F: Callable[..., Any], x: Any, order: int = 1, *, args: Any = ()) -> Derivatives:
    """The derivatives of `F(x, *args)` of orders 0 to `order`, exact up to rounding.

    F may give any shape. If it cannot be traced, only the first is available, by differences.
    With blocks, an axis runs over all their entries, in the order of `names`.
    """
    layout, order = of_start("x", x), _arrays.whole("order", order, 0, 6)
    point, function = layout.first.reshape(layout.shape), flat_function(F, layout, args)

    def take(core: _core.Function) -> _core.Tensors:
        if function.obstacle is not None and order > 1:
            raise untraced(function, function.obstacle, "So it has no derivatives above order 1.")
        function.warn("Its Jacobian is taken by finite differences.")
        tensors = _core.Tensors(core, point.ravel(), order)
        check_order(core, order)
        return tensors

    core = function.start(point.ravel(), NOTHING, True)
    tensors = _with_faithful(function, core, nearby(point.ravel()), take)
    return Derivatives(tensors, order, function.output.shape or (), layout)


def flat_function(F: Any, layout: Layout, args: Any) -> Function:
    """One whose value has any shape, or the blocks of x."""
    call = flat_call("F", F, layout, args)

    def joined(x: Any, theta: Any) -> Any:
        value = call(x, theta)
        return layout.output("F", value) if isinstance(value, Mapping) else value

    return Function(joined, Output("F", None, ""), F)


def _with_faithful(
    function: Function, core: _core.Function, near: Reals, work: Callable[[_core.Function], T]
) -> T:
    with Translated(), np.errstate(all="ignore"):
        try:
            if function.is_traced:
                function.verify(core, near, NOTHING, strict=False)
            return work(core)
        except Obstacle as obstacle:
            core = function.opaque(obstacle)
        return work(core)


def untraced(function: Function, obstacle: Obstacle, consequence: str) -> ValueError:
    return ValueError(f"{function.complaint(obstacle)} {consequence}")
