"""The arguments that many of NumPy's functions share, so that no rule has to take them."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

# These change no value in float64.
_IDLE = ("casting", "order", "overwrite_input", "stable", "subok")


@functools.cache
def _tail(function: Any) -> tuple[int, list[str]]:
    """The place of the first of `dtype` and `out`, and the names of the arguments from there."""
    try:
        parameters = inspect.signature(function).parameters.values()
        names = [p.name for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD]
    except ValueError:
        names = ["a", "b", "out"] if function is np.dot else []
    first = next((k for k, name in enumerate(names) if name in ("dtype", "out")), len(names))
    return first, names[first:]


@functools.cache
def _takes(rule: Callable[..., Any], name: str) -> bool:
    parameters = inspect.signature(rule).parameters.values()
    return any(p.name == name or p.kind is p.VAR_KEYWORD for p in parameters)


def split(
    function: Any, rule: Callable[..., Any], arguments: Any, options: Any
) -> tuple[Any, dict[str, Any], Any, Any]:
    """The arguments and options for the rule, a `dtype` that it does not take, and `out`."""
    first, names = _tail(function) if len(arguments) > 1 else (0, [])
    options = dict(options)
    if names:
        options.update(zip(names, arguments[first:]))
        arguments = arguments[:first]
    # `clip` passes them on to a ufunc, whose `where` keeps entries of `out`.
    if function is np.clip:
        return arguments, options, None, None
    left = {
        name: options.pop(name)
        for name in list(options)
        if name == "out" or (name in ("dtype", *_IDLE) and not _takes(rule, name))
    }
    return arguments, options, left.get("dtype"), left.get("out")
