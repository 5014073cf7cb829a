"""One traced number, for a tape that is kept in Python. It behaves as `_core.Scalar` does."""

from __future__ import annotations

import numbers
from typing import Any, ClassVar

import numpy as np


def _operator(name: str) -> Any:
    return lambda self, other: self.tape.operate(name, self, other)


def _operators(name: str) -> tuple[Any, Any]:
    return _operator(name), lambda self, other: self.tape.operate(name, other, self)


class Entry:
    __slots__ = ("id", "tape")
    __pandas_priority__: ClassVar[int]

    def __init__(self, tape: Any, id: int) -> None:
        self.tape, self.id = tape, id

    __add__, __radd__ = _operators("add")
    __sub__, __rsub__ = _operators("subtract")
    __mul__, __rmul__ = _operators("multiply")
    __truediv__, __rtruediv__ = _operators("divide")
    __floordiv__, __rfloordiv__ = _operators("floor_divide")
    __mod__, __rmod__ = _operators("remainder")
    __pow__, __rpow__ = _operators("power")
    __lt__, __le__, __eq__ = map(_operator, ["less", "less_equal", "equal"])
    __gt__, __ge__, __ne__ = map(_operator, ["greater", "greater_equal", "not_equal"])

    def _whole(self, rounding: Any) -> int:
        return int(self.tape.lift(rounding(self)).decided())

    def __neg__(self) -> Any:
        return self * -1.0

    def __pos__(self) -> Entry:
        return self

    def __abs__(self) -> Any:
        return self.tape.ufunc(np.absolute, "__call__", (self,))

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __float__(self) -> float:
        return float(self.tape.as_float(self))

    def __int__(self) -> int:
        return self._whole(np.trunc)

    def __floor__(self) -> int:
        return self._whole(np.floor)

    def __ceil__(self) -> int:
        return self._whole(np.ceil)

    def __round__(self, digits: int | None = None) -> Any:
        return self._whole(np.rint) if digits is None else self.round(digits)

    def __format__(self, specification: str) -> str:
        return format(float(self.tape.lift(self).present()), specification)

    def __repr__(self) -> str:
        return format(self)

    def __copy__(self) -> Entry:
        return self

    def __deepcopy__(self, memo: object) -> Entry:
        return self

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self.tape.attribute(self, name)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return self.tape.ufunc(ufunc, method, inputs, **options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return self.tape.function(function, arguments, options)


numbers.Real.register(Entry)
