"""An elementwise function that cannot be traced, with the derivatives that are known."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from . import _arrays, _core, _differences
from ._arrays import Reals
from ._errors import UntracedWarning
from ._function import check_callable
from ._trace import depth_of_user, external
from ._trace.array import result
from ._trace.search import tape_of

Elementwise = Callable[[Any], Any]


def primitive(function: Elementwise, *derivatives: Elementwise) -> Elementwise:
    """An elementwise function that F, a cost or a constraint can call and still be traced.

    The `derivatives` are its first, its second and so on, as far as they are known. While it is
    traced, each is called with a flat array of floats. On plain arguments the result is `function`.

    A solve takes up to two further derivatives by differences of the last, and leaves higher ones
    out of its steps. `derivatives` raises a `ValueError` for an order that is not given, except
    that it warns of a Jacobian by differences. `check_derivatives` finds a wrong derivative.

    >>> from scipy import special
    >>> import halpern as hp
    >>> bessel = hp.primitive(special.i0, special.i1)
    >>> hp.solve(lambda x: bessel(x) - 2, [1.0]).x.round(6)
    array([1.807897])
    """
    check_callable("function", function)
    for order, derivative in enumerate(derivatives, 1):
        check_callable(f"the derivative of order {order}", derivative)
    return Primitive(function, *derivatives)


def check_order(core: _core.Function, order: int) -> None:
    """Raises or warns unless the primitives of the latest trace are exact up to this order."""
    name, known = core.least_known() or ("", order)
    if order <= known:
        return
    cause = f"the primitive `{name}` was given no derivative of order {known + 1}"
    if order > 1:
        raise ValueError(f"order is {order}, but {cause}")
    message = f"{cause}, which is taken by finite differences"
    warnings.warn(message, UntracedWarning, stacklevel=depth_of_user())


class Primitive:
    def __init__(self, *functions: Elementwise) -> None:
        self._functions, known = functions, len(functions) - 1
        name = self.__name__ = str(getattr(functions[0], "__name__", type(functions[0]).__name__))
        self._external = external.External(
            name, partial(_derivatives, name, functions), known, known + 2
        )

    def __call__(self, x: Any) -> Any:
        if (tape := tape_of(x)) is None:
            return self._functions[0](x)
        return result(external.call(tape, self._external, tape.lift(x)))

    def __reduce__(self) -> tuple[Any, ...]:
        return primitive, self._functions

    def __repr__(self) -> str:
        return f"primitive({', '.join(map(repr, self._functions))})"


def _derivatives(
    name: str, functions: tuple[Elementwise, ...], x: Reals, orders: range
) -> list[Reals]:
    known = len(functions) - 1

    def given(order: int, points: Reals) -> Reals:
        own = (
            f"derivative {order} of the primitive `{name}`" if order else f"the primitive `{name}`"
        )
        found = _arrays.reals(own, functions[order](points.copy()))
        if found.shape == points.shape:
            return found
        if found.ndim:
            raise ValueError(f"{own} gives shape {found.shape} for shape {points.shape}")
        return np.full(points.shape, found)

    found = {order: given(order, x) for order in orders if order <= known}
    if orders[-1] > known:
        last = found[known] if known in found else given(known, x)
        found.update(enumerate(_differences.slopes(partial(given, known), x, last), known + 1))
    return [found[order] for order in orders]
