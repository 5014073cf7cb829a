"""A user's function of flat arrays: traced where it can be, and else called as a black box."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _arrays, _core, _trace
from ._arrays import Entries, Reals, Shape
from ._errors import UntracedWarning
from ._trace import Obstacle

Call = Callable[[Any, Any], Any]

# What the `math` module raises where NumPy gives NaN or infinity.
_UNDEFINED = (
    "math domain error",
    "math range error",
    "expected a positive input",
    "expected a nonnegative input",
    "expected a number in range",
    "(34, ",
)


def positional(args: Any) -> tuple[Any, ...]:
    """As in SciPy, `args` that are no tuple are one argument."""
    return args if isinstance(args, tuple) else (args,)


def check_callable(name: str, function: object) -> None:
    if not callable(function):
        raise TypeError(f"{name} must be callable, but is {function!r}")


def nearby(x: Reals) -> Reals:
    """A second point at which to compare a trace, since equal values do not show equal slopes."""
    return x + 1e-4 * np.cos(np.arange(x.size)) * np.where(x == 0, 1.0, x)


class Output:
    """The shape that a function must give, and why. None is whatever it gives first."""

    def __init__(self, name: str, shape: Shape | None, reason: str) -> None:
        self.name, self.shape, self.reason = name, shape, reason

    def check(self, found: Shape) -> None:
        if found == self.shape:
            return
        if self.shape is None:
            self.shape, self.reason = found, f"it gave shape {found} before"
        elif not _arrays.fits(found, self.shape, math.prod(self.shape)):
            raise ValueError(f"{self.name} gives shape {found}, but {self.reason}")


class Function:
    """`call` takes flat x and θ, which are arrays or their stand-ins."""

    def __init__(self, call: Call, output: Output, source: object) -> None:
        self._call, self.output, self._source = call, output, source
        self._value_name = f"the value of {output.name}"
        self._jacobian: Call | None = None
        self._pattern: Any = None
        self.is_traced = False
        self.size = 0
        self.obstacle: Obstacle | None = None
        """Why it is a black box, unless the user has asked for that."""

    def start(
        self, x: Reals, theta: Reals, trace: bool, jac: Call | None = None, sparsity: Any = None
    ) -> _core.Function:
        """Calls the function, and traces it unless the user has chosen another way."""
        with np.errstate(all="ignore"):
            real = self.values(x, theta)
        self.size, self._jacobian = real.size, jac
        if jac is not None:
            self._entries(x, theta)
        if sparsity is not None:
            self._pattern = self._matrix("sparsity", sparsity, x.size)[:2]
        if not trace or jac is not None or sparsity is not None:
            return self.opaque()
        return self._traced(x, theta, real)

    def opaque(self, obstacle: Obstacle | None = None) -> _core.Function:
        self.is_traced, self.obstacle = False, obstacle
        jacobian = self._jacobian and self._entries
        return _core.Function.opaque(self.size, self._defined, jacobian, self._pattern)

    def retraced(self, x: Reals, theta: Reals) -> _core.Function:
        with np.errstate(all="ignore"):
            return self._traced(x, theta, self._defined(x, theta))

    def warn(self, consequence: str) -> None:
        """Tells the user, once, why the function is a black box."""
        if self.obstacle is not None:
            obstacle, self.obstacle = self.obstacle, None
            message = f"{self.complaint(obstacle)} {consequence}"
            warnings.warn(message, UntracedWarning, stacklevel=_trace.depth_of_user())

    def complaint(self, obstacle: Obstacle) -> str:
        return f"{self.output.name} cannot be traced: {obstacle.describe(self._source)}"

    def values(self, x: Reals, theta: Reals) -> Reals:
        value = _arrays.reals(self._value_name, self._call(x.copy(), theta.copy()))
        if value.shape != self.output.shape:
            self.output.check(value.shape)
        return value.ravel()

    def verify(self, core: _core.Function, x: Reals, theta: Reals, strict: bool) -> None:
        """Raises an `Obstacle` if the trace is not the function at this point."""
        with np.errstate(all="ignore"):
            real = self._defined(x, theta)
        self._compare(core, x, theta, real, strict)

    def _traced(self, x: Reals, theta: Reals, real: Reals) -> _core.Function:
        try:
            core = _core.Function.traced(self.size, self._trace(x, theta), self._trace)
            self._compare(core, x, theta, real, strict=False)
        except Obstacle as obstacle:
            return self.opaque(obstacle)
        self.is_traced = True
        return core

    def _trace(self, x: Reals, theta: Reals) -> _core.Trace:
        try:
            return _trace.trace(self._call, x, theta, self.output.check)
        except Obstacle as obstacle:
            obstacle.owner = self
            failed = obstacle
        # The function itself may raise here, which is no obstacle.
        with np.errstate(all="ignore"):
            self._defined(x, theta)
        raise failed

    def _compare(
        self, core: _core.Function, x: Reals, theta: Reals, real: Reals, strict: bool
    ) -> None:
        if found := core.mismatch(x, theta, real, strict):
            obstacle = Obstacle(
                f"its trace gives {found[1]!r} for entry {found[0]}, and the function itself "
                f"{float(real[found[0]])!r}",
                "Look for a test of the argument's type, a caught exception, float32 arithmetic, "
                "or data that change between calls",
            )
            obstacle.owner, obstacle.where = self, (x, theta)
            raise obstacle

    def _defined(self, x: Reals, theta: Reals) -> Reals:
        """The values, which are NaN where a trial point is outside the domain of `math`."""
        try:
            return self.values(x, theta)
        except (ValueError, ArithmeticError) as error:
            if not _is_undefined(error):
                raise
            return np.full(self.size, np.nan)

    def _entries(self, x: Reals, theta: Reals) -> Entries:
        assert self._jacobian is not None
        try:
            with np.errstate(all="ignore"):
                matrix = self._jacobian(x.copy(), theta.copy())
        except (ValueError, ArithmeticError) as error:
            if not _is_undefined(error):
                raise
            corner = np.zeros(1, np.uintp)
            return corner, corner, np.full(1, np.nan)
        return self._matrix("the Jacobian", matrix, x.size)

    def _matrix(self, name: str, matrix: Any, n: int) -> Entries:
        shape, entries = _arrays.entries(name, matrix)
        if shape != (self.size, n):
            raise ValueError(f"{name} has shape {np.shape(matrix)}, but must have {(self.size, n)}")
        return entries


def _is_undefined(error: Exception) -> bool:
    if type(error) is ZeroDivisionError:
        return True
    return type(error) in (ValueError, OverflowError) and str(error).startswith(_UNDEFINED)
