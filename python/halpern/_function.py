"""A user's function of flat arrays: traced where it can be, and else called as a black box."""

from __future__ import annotations

import math
import warnings
import weakref
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from . import _arrays, _core, _trace
from ._arrays import Entries, Reals, Shape
from ._errors import UntracedWarning, not_proved
from ._slopes import Lost, Probe
from ._trace import Obstacle, OutOfTime, TooLarge
from ._whole import Owner, WholeArrays

Call = Callable[[Any, Any], Any]

# Whole arrays take a sweep for each cost, so a game of more players is better traced by scalars.
_PLAYERS = 8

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


def _many_operations(n: int) -> int:
    """More than these show dense intermediates, or a dense Jacobian that is dear to factor."""
    return max(1 << 16, min(8 * n * n, 1 << 18) if n < 512 else 50 * n)


def _weak(method: Callable[..., Any]) -> Callable[..., Any]:
    """For the extension, whose references the garbage collector cannot follow round a cycle."""
    reference = weakref.WeakMethod(method)

    def call(*arguments: Any) -> Any:
        if (bound := reference()) is None:
            raise ReferenceError("the problem to which this belongs has been freed")
        return bound(*arguments)

    return call


class _Late(Obstacle):
    """It needs no warning, since the solve ends at once."""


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
    """`call` takes flat x and θ, which are arrays or their stand-ins.

    It gives the operator, or else the costs of its `owners`, or constraints if there are none.
    The cores that it makes refer to it weakly, so it must be kept for as long as they are used.
    """

    def __init__(
        self, call: Call, output: Output, source: object, owners: Sequence[Owner] | None = None
    ) -> None:
        self._call, self.output, self._source = call, output, source
        self._value_name = f"the value of {output.name}"
        self._jacobian: Call | None = None
        self._linear: dict[bytes, Any] | None = None
        self._pattern: Any = None
        self.owners = owners
        self.deadline: float | None = None
        """For the first trace."""
        self.project: Callable[[Reals], Reals] = lambda x: x
        """On the set, inside which a check of slopes must stay."""
        self._has_stairs = False
        self._rounded: str | None = None
        self._complaint = f"{output.name} is a black box; let it be traced"
        self.whole: WholeArrays | None = None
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
        if jac is not None and hasattr(self._given(x, theta), "matvec"):
            self._linear = {}
            self._product(x, theta, x)
        elif jac is not None:
            self._entries(x, theta)
        if sparsity is not None:
            self._pattern = self._matrix("sparsity", sparsity, x.size)[:2]
        if not trace or jac is not None or sparsity is not None:
            return self.opaque()
        core, self.deadline = self._traced(x, theta, real), None
        return core

    def opaque(self, obstacle: Obstacle | None = None) -> _core.Function:
        self.is_traced, self.obstacle, self.whole = False, obstacle, None
        jacobian = self._jacobian and _weak(self._entries)
        product = None if self._linear is None else _weak(self._product)
        return _core.Function.opaque(
            self.size, _weak(self._defined), jacobian, product, self._pattern
        )

    def retraced(self, x: Reals, theta: Reals) -> _core.Function:
        with np.errstate(all="ignore"):
            return self._traced(x, theta, self._defined(x, theta))

    def warn(self, consequence: str) -> None:
        """Tells the user, once, why the function is a black box."""
        if self.obstacle is not None and not isinstance(self.obstacle, _Late):
            obstacle, self.obstacle = self.obstacle, None
            self._complaint = self.complaint(obstacle)
            message = f"{self._complaint} {consequence}"
            warnings.warn(message, UntracedWarning, stacklevel=_trace.depth_of_user())

    def complaint(self, obstacle: Obstacle) -> str:
        return f"{self.output.name} cannot be traced: {obstacle.describe(self._source)}"

    def values(self, x: Reals, theta: Reals) -> Reals:
        value = _arrays.reals(self._value_name, self._call(x.copy(), theta.copy()))
        if value.shape != self.output.shape:
            self.output.check(value.shape)
        return value.ravel()

    def verify(
        self, core: _core.Function, x: Reals, theta: Reals, strict: bool, slopes: bool = True
    ) -> None:
        """Raises an `Obstacle` if the trace is not the function at this point.

        A `strict` check is of an answer, which does not depend on the slopes in θ.
        """
        with np.errstate(all="ignore"):
            real = self._defined(x, theta)
        self._compare(core, x, theta, real, strict)
        if not slopes:
            return
        has_stairs = self.whole.has_stairs if self.whole else self._has_stairs
        if has_stairs:
            self._check_stairs(core, x, theta, real, in_theta=theta.size > 0 and not strict)

    def _check_stairs(
        self, core: _core.Function, x: Reals, theta: Reals, real: Reals, in_theta: bool
    ) -> None:
        for of in range(2 if in_theta else 1):
            if lost := self._lost_slope(core, [x, theta], of, real):
                obstacle = Obstacle(
                    f"its trace has the slope {lost.traced:.3g} for entry {lost.entry}, and the "
                    f"function itself {lost.real:.3g}, since comparisons and rounding pass on no "
                    "slope",
                    "Look for an inner bisection, search or iteration. End it with a step of "
                    "Newton's method, or make its unknown part of x",
                )
                obstacle.owner, obstacle.where = self, (x, theta)
                raise obstacle

    def _lost_slope(
        self, core: _core.Function, inputs: list[Reals], of: int, real: Reals
    ) -> Lost | None:
        """Tests the slopes in x for 0, and in θ for 1."""

        def at(point: Reals) -> tuple[Reals, Reals]:
            return (inputs[0], point) if of else (point, inputs[1])

        def slopes(point: Reals, direction: Reals) -> tuple[Reals, Reals]:
            if self.whole:
                return self.whole.slopes(*at(point), of, direction), np.zeros(self.size)
            still = np.zeros(inputs[1 - of].size)
            both = np.concatenate([still, direction] if of else [direction, still])
            return core.slopes(*at(point), both)

        probe = Probe(lambda z: self._defined(*at(z)), slopes, np.asarray if of else self.project)
        try:
            with np.errstate(all="ignore"):
                return probe.lost(inputs[of], real)
        except Exception:
            # The solve has not asked for these points, so a failure there must not end it.
            return None

    def exact(self, x: Reals, theta: Reals) -> _core.Function:
        """A trace for a proof at x, which has rounded no constant. Else raises `NotProved`."""
        if not self.is_traced:
            raise not_proved("black_box", self._complaint)
        trace = partial(self._trace, is_exact=True)
        core = _core.Function.traced(self.size, trace(x, theta), trace)
        if self._rounded:
            message = f"there is no enclosure of {self._rounded}, whose trace is rounded"
            raise not_proved("no_enclosure", f"{message}; write it in elementary functions")
        with np.errstate(all="ignore"):
            real = self._defined(x, theta)
            found = core.mismatch(x, theta, real, True)
        if found:
            given = f"{self.output.name} gives {float(real[found[0]])!r} for entry {found[0]}"
            raise not_proved("undefined", f"{given}, and its trace {found[1]!r}")
        return core

    def _note(self, has_stairs: bool, rounded: str | None) -> None:
        self._has_stairs |= has_stairs
        self._rounded = self._rounded or rounded

    def _called(self, x: Any, theta: Any) -> Any:
        return self._call(x, theta)

    def _traced(self, x: Reals, theta: Reals, real: Reals) -> _core.Function:
        try:
            core = self._first_trace(x, theta)
            self._compare(core, x, theta, real, strict=False)
        except Obstacle as obstacle:
            return self.opaque(obstacle)
        self.is_traced = True
        return core

    def _first_trace(self, x: Reals, theta: Reals) -> _core.Function:
        """By scalars, unless those are many and whole arrays are the better way."""
        self.whole = None
        try:
            first = self._trace(x, theta, _many_operations(x.size))
        except TooLarge:
            self.whole = self._whole_arrays(x, theta)
            if self.whole:
                return _core.Function.whole(self.size, x.size, self.whole, _weak(self._trace))
            first = self._trace(x, theta)
        return _core.Function.traced(self.size, first, _weak(self._trace))

    def _whole_arrays(self, x: Reals, theta: Reals) -> WholeArrays | None:
        if self.owners is not None and not self.owners:
            return None
        try:
            whole = WholeArrays(
                _weak(self._called), x, theta, self.output.check, self.owners, self.deadline
            )
            with np.errstate(all="ignore"):
                is_worse = len(self.owners or ()) > _PLAYERS or whole.is_sparse(x, theta)
        except (Obstacle, OutOfTime):
            return None
        whole.owner = weakref.ref(self)
        return None if is_worse and whole.operations <= _core.most_operations() else whole

    def _trace(
        self, x: Reals, theta: Reals, budget: int | None = None, is_exact: bool = False
    ) -> _core.Trace:
        """Raises `TooLarge` past a `budget`. Without one, memory is the limit and an obstacle."""
        most = budget or _core.most_operations()
        try:
            return _trace.trace(
                self._call, x, theta, self.output.check, most, self.deadline, self._note, is_exact
            )
        except TooLarge:
            if budget:
                raise
            failed = Obstacle(
                f"it has more than the {most} operations that fit in memory",
                "Write it with few operations on large arrays, or give `jac`",
            )
        except OutOfTime:
            failed = _Late("the time limit has passed", "Raise `time_limit`")
        except Obstacle as obstacle:
            failed = obstacle
        failed.owner = self
        # The function itself may raise here, which is no obstacle.
        with np.errstate(all="ignore"):
            self._defined(x, theta)
        raise failed

    def _compare(
        self, core: _core.Function, x: Reals, theta: Reals, real: Reals, strict: bool
    ) -> None:
        with np.errstate(all="ignore"):
            found = (
                self.whole.mismatch(x, theta, real)
                if self.whole
                else core.mismatch(x, theta, real, strict)
            )
        if found:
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

    def _given(self, x: Reals, theta: Reals) -> Any:
        """The user's Jacobian, or `_UNDEFINED` outside the domain of `math`."""
        assert self._jacobian is not None
        try:
            with np.errstate(all="ignore"):
                return self._jacobian(x.copy(), theta.copy())
        except (ValueError, ArithmeticError) as error:
            if not _is_undefined(error):
                raise
            return _UNDEFINED

    def _entries(self, x: Reals, theta: Reals) -> Entries:
        if (matrix := self._given(x, theta)) is _UNDEFINED:
            corner = np.zeros(1, np.uintp)
            return corner, corner, np.full(1, np.nan)
        return self._matrix("the Jacobian", matrix, x.size)

    def _product(self, x: Reals, theta: Reals, v: Reals) -> Reals:
        """With the user's `LinearOperator`, which is made once at each point."""
        key, shape = x.tobytes() + theta.tobytes(), (self.size, x.size)
        if not self._linear or key not in self._linear:
            self._linear = {key: self._given(x, theta)}
        if (linear := self._linear[key]) is _UNDEFINED:
            return np.full(self.size, np.nan)
        if np.shape(linear) != shape:
            raise ValueError(f"the Jacobian has shape {np.shape(linear)}, but must have {shape}")
        return _arrays.reals("a product with the Jacobian", linear @ v).ravel()

    def _matrix(self, name: str, matrix: Any, n: int) -> Entries:
        shape, entries = _arrays.entries(name, matrix)
        if shape != (self.size, n):
            raise ValueError(f"{name} has shape {np.shape(matrix)}, but must have {(self.size, n)}")
        return entries


def _is_undefined(error: Exception) -> bool:
    if type(error) is ZeroDivisionError:
        return True
    return type(error) in (ValueError, OverflowError) and str(error).startswith(_UNDEFINED)
