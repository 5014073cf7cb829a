"""The keywords that every solve takes."""

from __future__ import annotations

import difflib
import sys
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypedDict

from . import _arrays

if TYPE_CHECKING:
    from ._results import Progress


class Options(TypedDict, total=False):
    """`solve` describes them. None is the default of each."""

    order: int | None
    tolerance: float | None
    residual_only: bool | None
    method: str | None
    time_limit: float | None
    max_oracle_calls: int | None
    verbose: bool | None
    callback: Callable[[Progress], object] | None
    lipschitz: float | None
    distance: float | None
    strong_monotonicity: float | None
    iterations: int | None
    threads: int | None
    storage: Literal["auto", "dense", "sparse", "matrix-free"] | None
    factor_memory: int | None


_COUNTS = {"order", "max_oracle_calls", "iterations", "threads", "factor_memory"}
_SCIPY = {"tol": "tolerance", "maxiter": "max_oracle_calls", "bounds": "lower", "disp": "verbose"}


def checked(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are given, with the types that the extension takes."""
    if not options:
        return {}
    for name in options.keys() - Options.__annotations__.keys():
        known = [*Options.__annotations__, "lower", "upper", "over", "constraints", "args"]
        near = [_SCIPY[name]] if name in _SCIPY else difflib.get_close_matches(name, known, 1)
        hint = f"did you mean {near[0]!r}?" if near else "see help(halpern.solve)"
        raise TypeError(f"unexpected keyword argument {name!r}; {hint}")
    return {name: _value(name, value) for name, value in options.items() if value is not None}


def _value(name: str, value: Any) -> Any:
    if name in _COUNTS:
        return _arrays.whole(name, value, 0 if name == "factor_memory" else 1, sys.maxsize)
    if name in ("verbose", "residual_only"):
        return bool(value)
    if name == "callback" and not callable(value):
        raise TypeError(f"callback must be callable, but is {value!r}")
    if name == "method" and not isinstance(value, str):
        raise TypeError(f'method must be a name such as "halpern-npe", but is {value!r}')
    if name == "storage" and value not in ("auto", "dense", "sparse", "matrix-free"):
        raise ValueError(
            f'storage is {value!r}, but must be "auto", "dense", "sparse" or "matrix-free"'
        )
    if name in ("callback", "method", "storage"):
        return value
    number = _arrays.number(name, value)
    if name == "time_limit" and not number >= 0:
        raise ValueError(f"time_limit is {number}, but must be a number of seconds")
    return number
