"""Results as text, as HTML and as a plot."""

from __future__ import annotations

from collections.abc import Iterator
from html import escape
from typing import Any

import numpy as np

from ._labels import axes_of

FEW = 10
_INDENT = 14


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


def unpacked(lines: list[tuple[str, object]]) -> Iterator[tuple[str, object]]:
    """A line for each block of a dict."""
    for name, value in lines:
        if not isinstance(value, dict):
            yield name, value
            continue
        for key, block in value.items():
            yield (f"{key} " if name == "x" else f"{name}.{key} "), block


def _cell(value: Any, indent: int) -> str:
    if axes_of(value):
        return str(value.to_string(max_rows=FEW)).replace("\n", "\n" + " " * indent)
    if isinstance(value, float):
        return f"{value:.10g}"
    if not isinstance(value, np.ndarray):
        return str(value)
    return np.array2string(value, precision=9, threshold=2 * FEW, prefix=" " * indent)


def text(title: str, lines: list[tuple[str, object]]) -> str:
    rows = (f"  {name}".ljust(_INDENT) + _cell(value, _INDENT) for name, value in lines)
    return "\n".join([title, *rows])


def html(title: str, lines: list[tuple[str, object]]) -> str:
    rows = "".join(
        f'<tr><th>{escape(name)}</th><td style="text-align: left; white-space: pre; '
        f'font-family: monospace">{escape(_cell(value, 0))}</td></tr>'
        for name, value in lines
    )
    return f"<table><caption>{escape(title)}</caption>{rows}</table>"


def convergence(calls: list[int], residuals: list[float], ax: Any, style: dict[str, Any]) -> Any:
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("a plot needs matplotlib; run `pip install matplotlib`") from error
        ax = pyplot.subplots()[1]
    # A logarithmic axis has no 0, so an exact solution is drawn at the level of rounding.
    floor = min((r for r in residuals if r > 0), default=1.0)
    floor = min(floor, np.finfo(float).eps * (residuals[0] or 1.0))
    ax.semilogy(calls, np.maximum(residuals, floor), **{"marker": ".", **style})
    ax.set(xlabel="oracle calls", ylabel="residual")
    ax.locator_params(axis="x", integer=True)
    return ax
