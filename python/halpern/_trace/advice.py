"""What to write in place of the code of SciPy and pandas, which needs arrays of floats."""

from __future__ import annotations

import re
from collections.abc import Sequence
from types import FrameType

_ELEMENTWISE = "If it acts entry by entry, wrap it with its derivative as `hp.primitive(f, df)`"

# The first pattern that matches the name within SciPy gives the remedy.
_REMEDIES = {
    r"interpolate\.interp1d": (
        'Use `np.interp(x, knots, values)`, or `hp.interpolate(x, knots, values, kind="cubic")`'
    ),
    r"interpolate\..*": (
        'Use `hp.interpolate(x, knots, values, kind="cubic")` or `np.interp`, '
        "or wrap a spline s as `hp.primitive(s, s.derivative())`"
    ),
    r"special\.logsumexp": "Use `np.logaddexp.reduce(x)`",
    r"special\.softmax": "Use `np.exp(x - np.logaddexp.reduce(x))`",
    r"special\.log_softmax": "Use `x - np.logaddexp.reduce(x)`",
    r"stats\.norm\.cdf": "Use `scipy.special.ndtr(x)`",
    r"stats\.norm\.sf": "Use `scipy.special.ndtr(-x)`",
    r"stats\.norm\.logcdf": "Use `scipy.special.log_ndtr(x)`",
    r"stats\.norm\.ppf": "Use `scipy.special.ndtri(x)`",
    r"stats\.norm\.pdf": "Use `np.exp(-x**2 / 2) / np.sqrt(2 * np.pi)`",
    r"stats\.norm\.logpdf": "Use `-(x**2 + np.log(2 * np.pi)) / 2`",
    r"stats\.logistic\.cdf": "Use `scipy.special.expit(x)`",
    r"stats\.entropy": "Use `scipy.special.entr(p).sum()` or `scipy.special.rel_entr(p, q).sum()`",
    r"linalg\.(inv|det|norm)": r"Use `np.linalg.\1`",
    r"(sparse\.)?linalg\.(.*solve.*|lu|lu_factor|cho_factor)": (
        "Use `np.linalg.solve(A, b)`, with the dense matrix itself"
    ),
    r"integrate\.(trapezoid|trapz|simpson|cumulative_trapezoid)": "Write the weighted sum in NumPy",
    r"optimize\..*": "Make the inner unknowns part of x, and their equations part of F",
    r"sparse\.(sp)?diags(_array)?": "Write `d * v` for `diags(d) @ v`, or use `np.diag(d)`",
    r"sparse\.\w+\.(__r?matmul__|dot)": (
        "Multiply by x itself, or by `np.stack([a, b])` in place of `np.array([a, b])`, "
        "and leave out `np.asarray`"
    ),
    r"sparse\.\w+\.(__[ir]?mul__|__i?truediv__|multiply)": (
        "Put a number that depends on x first, as in `t * S` or `(1 / t) * S`, "
        "and leave out `np.array` and `np.asarray` around a vector"
    ),
    r"sparse\..*": (
        "Keep the matrix constant, or write its product as `np.bincount(rows, data * v[columns])`"
    ),
    r"(special|stats)\..*": _ELEMENTWISE,
    r".*": f"Write it in NumPy's functions. {_ELEMENTWISE}",
}


def _name(frame: FrameType) -> str | None:
    """The public name of the function or method that runs there, without `scipy.`."""
    module, name = str(frame.f_globals.get("__name__")), frame.f_code.co_name
    if name.endswith("wrapper"):
        wrapped = next(
            (frame.f_locals[k] for k in ("f", "func", "fun") if k in frame.f_locals), None
        )
        module, name = getattr(wrapped, "__module__", ""), getattr(wrapped, "__name__", "_")
    elif (owner := frame.f_locals.get("self")) is not None:
        module, kind = type(owner).__module__, type(owner).__name__
        if module.startswith("scipy.stats"):
            kind = getattr(getattr(owner, "dist", owner), "name", kind)
        name = kind if name in ("__call__", "__init__") else f"{kind}.{name}"
    package, *path = module.partition("._")[0].split(".")
    return ".".join([*path, name]) if package == "scipy" and path and name[0] != "_" else None


def _within(package: str, frames: Sequence[FrameType]) -> list[FrameType]:
    return [f for f in frames if str(f.f_globals.get("__name__")).startswith(f"{package}.")]


def on_pandas(frames: Sequence[FrameType]) -> tuple[str, str] | None:
    """The cause and the remedy, if any of these frames below the user's is pandas'."""
    if not _within("pandas", frames):
        return None
    return (
        "pandas needs floats here",
        "Make arrays of the data by `.to_numpy()`, before they meet x",
    )


def on_scipy(frames: Sequence[FrameType]) -> tuple[str, str] | None:
    """The cause and the remedy, if these frames below the user's, outermost first, are SciPy's."""
    name = next(filter(None, map(_name, _within("scipy", frames))), None)
    if name is None:
        return None
    matches = ((re.fullmatch(pattern, name), remedy) for pattern, remedy in _REMEDIES.items())
    remedy = next(match.expand(remedy) for match, remedy in matches if match)
    return f"`scipy.{name}` takes only arrays of floats", remedy
