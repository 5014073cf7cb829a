"""The stand-in for an array, and the tape that it writes to."""

from __future__ import annotations

import functools
import math
import numbers
import sys
import time
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any, NoReturn, TypeAlias, TypeVar

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from .. import _core
from .._arrays import Shape, is_sparse
from .._core import Scalar
from . import keywords
from .aliases import Aliases
from .obstacle import NUMPY_ONLY, ZEROS_LIKE, Obstacle, OutOfTime, TooLarge
from .scalar import Entry

Ids: TypeAlias = NDArray[np.uint32]
Rule = TypeVar("Rule", bound=Callable[..., Any])

FUNCTIONS: dict[Any, Callable[..., Any]] = {}
"""How each of NumPy's functions is traced. A rule gets the tape, and then the arguments."""

# The most entries of a sparse matrix that is made dense to meet a traced array entry by entry.
_DENSE_ENTRIES = 1 << 24

# The most operations of one NumPy call on an array of objects. Differences cost far less than more.
_ON_OBJECTS = 1 << 22

# So many comparisons in turn can make a staircase of a thousand steps.
STAIRS = 10

# NumPy's own code for these brings in no rounded constant, as that of `multi_dot` may.
_EXACT_ON_OBJECTS = """apply_along_axis apply_over_axes argpartition array2string array_equal
    array_equiv array_repr array_str astype can_cast choose correlate cross cumulative_prod
    cumulative_sum diag_indices_from diagonal digitize ediff1d extract fix imag iscomplex isin
    isreal lexsort linspace matmul matrix_power matrix_transpose may_share_memory nancumsum nanmax
    nanmean nanmin nanprod outer pad partition polyadd polyder polyint polymul polysub result_type
    shares_memory tensordot trace tril_indices_from trim_zeros triu_indices_from unique vander
    vecdot"""

_SCALARS = (Scalar, Entry)

numbers.Real.register(Scalar)
# pandas then leaves its operators to ours, which align by label.
Scalar.__pandas_priority__ = Entry.__pandas_priority__ = 10_000


def traces(*functions: Any) -> Callable[[Rule], Rule]:
    def register(rule: Rule) -> Rule:
        FUNCTIONS.update(dict.fromkeys(functions, rule))
        return rule

    return register


def is_traced(value: Any) -> bool:
    """Whether it is a stand-in, or may hold some."""
    if isinstance(value, list | tuple):
        return any(map(is_traced, value))
    return isinstance(value, _STAND_INS) or getattr(value, "dtype", None) == np.object_


def lone_object(caller: FrameType) -> bool:
    """Whether a stand-in must convert to a lone object for this caller.

    SciPy's sparse operators defer to their operand only then. Its `dot` refuses such an operand,
    and passes any other on to `@`.
    """
    is_sparse_code = str(caller.f_globals.get("__name__")).startswith("scipy.sparse")
    return is_sparse_code and caller.f_code.co_name != "dot"


class Deferred:
    """A traced matrix whose entries are made only if something needs them."""

    def toarray(self) -> Tracer:
        raise NotImplementedError


class Recording(_core.Tape):
    """A tape of scalar operations. Another kind replaces the rules that are `singledispatch`."""

    scalar: Any = Scalar
    """The stand-in for one number."""
    budget: float = math.inf
    deadline: float | None = None
    rounded: str | None = None
    """A function that is traced with rounded constants or by a series, so that no proof holds."""

    def __init__(self, is_exact: bool = False) -> None:
        self.operations, self._fitting = 0, _ON_OBJECTS // 4
        self._place: object = None
        self._arrived = 0
        """The count of single operations when they began to come from that place."""
        self.steps = 0
        """The comparisons of arrays so far, among which a rounding counts as `STAIRS`."""
        self.aliases = Aliases()
        self.memo: dict[Any, Any] = {}
        """The numbers of the tables and external functions that it has."""
        self.refusal: Exception | None = None
        self.is_open = True
        """False once the trace has ended. A stand-in that the user has kept is then its value."""

    @property
    def has_stairs(self) -> bool:
        """Whether the graph may be a staircase so fine that it stands for a slope."""
        return self.steps >= STAIRS

    def refuse(self, cause: str, remedy: str) -> NoReturn:
        self.refusal = self.refusal or Obstacle.here(cause, remedy)
        raise TypeError(f"a traced value cannot be used so: {cause}")

    def spend(self, operations: int) -> None:
        """Counts scalar operations, before they are built."""
        self.operations += operations
        if self.operations > self.budget:
            self._stop(TooLarge(f"the trace has more than {self.budget} operations"))
        if self.deadline is not None and time.monotonic() > self.deadline:
            self._stop(OutOfTime("the trace has passed its deadline"))

    def review(self, singles: int) -> None:
        """Called now and then during operations on single numbers, with their count so far."""
        self.spend(0)
        caller = sys._getframe(1)
        if self._place != (place := (caller.f_code, caller.f_lasti)):
            self._place, self._arrived = place, singles
        if singles - self._arrived > _ON_OBJECTS:
            cause = "millions of operations act on an array of objects"
            self.refuse(cause, "Leave out `np.array` and `np.asarray` around what depends on x")
        if singles > self._fitting:
            self._fitting = min(2 * singles, _core.most_operations())
            if singles > self._fitting:
                self.refuse("its operations do not fit in memory", "Write it with whole arrays")

    def _stop(self, error: Exception) -> None:
        if self.is_open:
            self.refusal = self.refusal or error
            raise error

    def constant(self, array: NDArray[Any]) -> Tracer:
        self.spend(array.size)
        ids = self.constants(np.ascontiguousarray(array, np.float64).ravel())
        return Tracer(self, ids.reshape(array.shape), array.dtype.kind == "b")

    def lift(self, value: Any) -> Tracer:
        """Anything like an array, as a stand-in on this tape."""
        if isinstance(value, _SCALARS):
            value = Tracer(value.tape, np.array(value.id, np.uint32))
        elif isinstance(value, Deferred):
            value = value.toarray()
        if isinstance(value, Tracer):
            value.reconcile()
            is_own = value.tape is self
            return value.unlabelled() if is_own else self.lift(np.asarray(value, dtype=float))
        if is_sparse(value) and value.shape[0] * value.shape[-1] <= _DENSE_ENTRIES:
            self.spend(value.shape[0] * value.shape[-1])
            value = value.toarray()
        if isinstance(value, list | tuple) and any(isinstance(item, Tracer) for item in value):
            stacked: Tracer = FUNCTIONS[np.stack](self, value)
            return stacked
        array = np.asarray(value)
        if array.dtype.kind == "O":
            ids = np.array([self.id_of(item) for item in array.flat], np.uint32)
            return Tracer(self, ids.reshape(array.shape))
        if array.dtype.kind not in "biuf" or isinstance(value, np.ma.MaskedArray):
            self.refuse(
                f"it computes with {type(value).__name__} of {array.dtype}", "Use real numbers"
            )
        return self.constant(array)

    def id_of(self, item: Any) -> int:
        if type(item) is self.scalar and item.tape is self:
            return int(item.id)
        return int(self.lift(item if isinstance(item, Tracer) else float(item)).ids.item())

    def known(self, value: Any) -> Any:
        """An index or a condition with its present value, on which the trace then relies."""
        if isinstance(value, tuple):
            return tuple(map(self.known, value))
        return value.decided() if isinstance(value, Tracer) and value.is_mask else value

    def function(self, function: Any, arguments: Any, options: Any) -> Any:
        if (rule := FUNCTIONS.get(function)) is None:
            return self.on_objects(function, *arguments, **options)
        arguments, options, dtype, out = keywords.split(function, rule, arguments, options)
        # A count is exact in floats too.
        is_count = dtype is not None and np.dtype(dtype) == int and self.lift(arguments[0]).is_mask
        self.check_type(function.__name__, None if is_count else dtype)
        written = [a for a in arguments[:1] if isinstance(a, Tracer)] if self.aliases else []
        found = result(rule(self, *arguments, **options))
        for array in written:
            array.reconcile()
        if out is None:
            return found
        if is_traced(found) and not is_traced(out):
            self.refuse("a result that depends on x is written to an array of floats", ZEROS_LIKE)
        out[...] = found
        return out

    def check_type(self, name: str, dtype: Any) -> None:
        if dtype is not None and np.dtype(dtype) not in (np.float64, np.object_):
            self.refuse(f"`{name}` is asked for another type", "Keep to float64")

    def on_objects(self, function: Any, /, *arguments: Any, **options: Any) -> Any:
        """Lets NumPy's own code run on arrays of traced scalars, which is slow but general."""

        def lower(value: Any) -> Any:
            if isinstance(value, list | tuple):
                return type(value)(map(lower, value))
            if isinstance(value, _SCALARS):
                return np.array(value, dtype=object)
            return np.asarray(value) if isinstance(value, Tracer) else value

        def lift(value: Any) -> Any:
            if type(value) in (list, tuple):
                return type(value)(map(lift, value))
            is_objects = isinstance(value, np.ndarray) and is_traced(value)
            return result(self.lift(value)) if is_objects else value

        if function.__name__ not in _EXACT_ON_OBJECTS.split():
            self.rounded = f"`{function.__name__}`"
        lowered = {name: lower(value) for name, value in options.items()}
        try:
            return lift(function(*lower(arguments), **lowered))
        except TypeError:
            if not function.__module__.startswith(("numpy.linalg", "numpy.fft")):
                raise
        remedy = (
            "Write it with products, `solve` or `cholesky`, or else give `jac` or `trace=False`"
        )
        self.refuse(f"`{function.__name__}` takes only arrays of floats", remedy)

    def ufunc(self, ufunc: Any, method: str, inputs: Any, **options: Any) -> Any:
        return FUNCTIONS[np.ufunc](self, ufunc.__name__, method, inputs, **options)

    def operate(self, name: str, a: Any, b: Any) -> Any:
        """An operator of a scalar that Rust leaves to Python."""
        if any(isinstance(item, str | type(None)) for item in (a, b)):
            return NotImplemented
        return FUNCTIONS[np.ufunc](self, name, "__call__", (a, b))

    def as_float(self, scalar: Scalar) -> float:
        ids = np.array([scalar.id], np.uint32)
        if self.is_open and not self.are_constant(ids):
            cause = (
                "a value that depends on x is turned into a float, or stored in an array of them"
            )
            self.refuse(cause, f"{ZEROS_LIKE}. {NUMPY_ONLY}")
        return float(self.values(ids)[0])

    def attribute(self, scalar: Scalar, name: str) -> Any:
        if isinstance(getattr(np, name, None), np.ufunc):
            return functools.partial(getattr(np, name), scalar)
        return getattr(self.lift(scalar), name)


def result(value: Any) -> Any:
    """As in NumPy, a result without dimensions is a scalar."""
    if not isinstance(value, Tracer) or value.ids.ndim:
        return value
    return value.decided()[()] if value.is_mask else value.tape.scalar(value.tape, value.ids.item())


def _methods(*functions: Callable[..., Any]) -> list[Callable[..., Any]]:
    return [_method(function) for function in functions]


def _method(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda self, *arguments, **options: function(self, *arguments, **options)


def _view(name: str) -> Callable[..., Any]:
    def view(self: Tracer, *arguments: Any, **options: Any) -> Tracer:
        self.reconcile()
        return self.like(getattr(self.ids, name)(*arguments, **options))

    return view


class Tracer(NDArrayOperatorsMixin):
    """An array of nodes. Views share their numbers, so assignment works as on the real array."""

    __slots__ = ("ids", "is_mask", "tape")
    __array_priority__ = __pandas_priority__ = 10_000

    def __init__(self, tape: Recording, ids: Ids, is_mask: bool = False) -> None:
        self.tape, self.ids, self.is_mask = tape, ids, is_mask

    def reconcile(self) -> None:
        """Takes up the writes to what `np.asarray` has made of it, and passes on its own."""
        if self.tape.aliases:
            self.tape.aliases.reconcile(self.tape, self.ids)

    def unlabelled(self) -> Tracer:
        return self

    def like(self, ids: Any) -> Tracer:
        return Tracer(self.tape, np.asarray(ids), self.is_mask)

    def numbers(self, flat: Ids, shape: Shape | None = None) -> Tracer:
        """New nodes, in this shape or in that of the array."""
        return Tracer(self.tape, flat.reshape(self.shape if shape is None else shape))

    def present(self) -> NDArray[Any]:
        return self.tape.values(self.flat_ids).reshape(self.shape)

    def decided(self) -> NDArray[Any]:
        """The present values, on which the trace then relies."""
        values = self.tape.decide(self.flat_ids).reshape(self.shape)
        return np.asarray(values != 0) if self.is_mask else values

    @property
    def flat_ids(self) -> Ids:
        return self.ids.ravel()

    @property
    def shape(self) -> Shape:
        return self.ids.shape

    @property
    def ndim(self) -> int:
        return self.ids.ndim

    @property
    def size(self) -> int:
        return self.ids.size

    @property
    def dtype(self) -> np.dtype[Any]:
        """Objects, so that `np.zeros(n, dtype=x.dtype)` can hold traced scalars."""
        return np.dtype(bool if self.is_mask else object)

    @property
    def T(self) -> Tracer:
        return self.like(self.ids.T)

    @property
    def mT(self) -> Tracer:
        return self.like(self.ids.swapaxes(-1, -2))

    @property
    def real(self) -> Tracer:
        return self

    @property
    def flat(self) -> Tracer:
        return _Flat(self)

    @flat.setter
    def flat(self, value: Any) -> None:
        _Flat(self)[:] = value

    def __len__(self) -> int:
        return len(self.ids)

    def __iter__(self) -> Iterator[Any]:
        self.reconcile()
        if self.ndim == 1 and not self.is_mask:
            return (self.tape.scalar(self.tape, node) for node in self.ids.tolist())
        return (self[k] for k in range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        if self.tape.aliases:
            self.reconcile()
        picked = self.ids[key if type(key) is int else self.tape.known(key)]
        if type(picked) is np.uint32 and not self.is_mask:
            return self.tape.scalar(self.tape, int(picked))
        if not isinstance(picked, np.ndarray):
            return result(self.like(picked))
        if picked.size > self.ids.size:
            self.tape.spend(picked.size)
        return self.like(picked)

    def __setitem__(self, key: Any, value: Any) -> None:
        if (
            type(key) is int
            and type(value) is Scalar
            and value.tape is self.tape
            and not (self.is_mask or self.tape.aliases)
        ):
            self.ids[key] = value.id
            return
        self.reconcile()
        new = self.tape.lift(value)
        new = self.tape.lift(new.astype(bool)) if self.is_mask and not new.is_mask else new
        if isinstance(key, Tracer) and key.is_mask and key.shape == self.shape and not new.ndim:
            self.ids[...] = FUNCTIONS[np.where](self.tape, key, new, self).ids
        else:
            self.ids[self.tape.known(key)] = new.ids
        self.reconcile()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        self.reconcile()
        if self.is_mask:
            return self.decided().astype(dtype or bool)
        if not self.tape.is_open:
            return self.present().astype(dtype or float)
        if dtype is not None and dtype != np.object_:
            if not self.tape.are_constant(self.flat_ids):
                cause = (
                    f"an array that depends on x is turned into {dtype}, or stored in such an array"
                )
                self.tape.refuse(cause, f"Leave out `dtype=float`. {ZEROS_LIKE}")
            return self.present().astype(dtype)
        if lone_object(sys._getframe(1)):
            return np.array(None)
        self.tape.spend(self.size)
        objects = np.empty(self.size, object)
        objects[:] = [self.tape.scalar(self.tape, node) for node in self.flat_ids.tolist()]
        objects = objects.reshape(self.shape)
        if not copy:
            self.tape.aliases.add(self.tape, self.ids, objects)
        return objects

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return self.tape.ufunc(ufunc, method, inputs, **options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return self.tape.function(function, arguments, options)

    def __bool__(self) -> bool:
        return bool(self.astype(bool).decided())

    def __float__(self) -> float:
        return float(self.item())

    def __repr__(self) -> str:
        return f"traced {self.present()!r}"

    def __format__(self, specification: str) -> str:
        return format(self.present(), specification)

    def __copy__(self) -> Tracer:
        self.reconcile()
        return self.like(self.ids.copy())

    def __deepcopy__(self, memo: object) -> Tracer:
        return self.__copy__()

    def astype(self, dtype: Any, *_: Any, copy: bool = True, **__: Any) -> Any:
        self.reconcile()
        kind = np.dtype(dtype).kind
        if kind == "b":
            if self.is_mask:
                return self.__copy__() if copy else self
            return FUNCTIONS["not_equal"](self, self.tape.lift(0))
        if kind in "iu":
            return self.tape.lift(np.trunc(self)).decided().astype(dtype)
        if np.dtype(dtype) not in (np.float64, np.object_):
            self.tape.refuse(f"it computes in {np.dtype(dtype)}", "Keep to float64")
        return Tracer(self.tape, self.ids.copy()) if copy or self.is_mask else self

    def item(self, *index: Any) -> Any:
        return result(self.like(np.uint32(self.ids.item(*index))))

    def tolist(self) -> Any:
        return np.asarray(self).tolist()

    def fill(self, value: Any) -> None:
        self[...] = value

    def sort(self, axis: int = -1) -> None:
        self[...] = FUNCTIONS[np.sort](self.tape, self, axis)

    def clip(self, min: Any = None, max: Any = None, **options: Any) -> Any:
        return self.tape.function(np.clip, (self, min, max), options)

    copy, flatten, ravel, reshape = map(_view, ["copy", "flatten", "ravel", "reshape"])
    squeeze, swapaxes, transpose = map(_view, ["squeeze", "swapaxes", "transpose"])
    diagonal, repeat, take, trace = _methods(np.diagonal, np.repeat, np.take, np.trace)
    sum, prod, mean, var, std = _methods(np.sum, np.prod, np.mean, np.var, np.std)
    min, max, all, any = _methods(np.min, np.max, np.all, np.any)
    argmin, argmax, argsort = _methods(np.argmin, np.argmax, np.argsort)
    cumsum, cumprod, dot, round = _methods(np.cumsum, np.cumprod, np.dot, np.round)
    conj, conjugate, nonzero = _methods(np.conj, np.conj, np.nonzero)


class _Flat(Tracer):
    """`array.flat`, whose writes reach the array even where no view can be flat."""

    __slots__ = ("_array",)

    def __init__(self, array: Tracer) -> None:
        array.reconcile()
        super().__init__(array.tape, array.ids.reshape(-1), array.is_mask)
        self._array = array

    def __setitem__(self, key: Any, value: Any) -> None:
        self._array.ids.flat[self.tape.known(key)] = self.tape.lift(value).ids
        self._array.reconcile()
        self.ids = self._array.ids.reshape(-1)


_STAND_INS = (Tracer, Deferred, *_SCALARS)
