"""Many solves of one problem: their arguments, and their results as arrays."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _core, _labels
from ._arrays import Reals
from ._errors import SolveError, Translated
from ._layout import Blocks, Layout
from ._results import Solution
from ._session import Session


def rows(name: str, value: Any, layout: Layout, rest: Reals, default: float | None = None) -> Reals:
    """A row for each member, or one that all share, as a vector. Bounds have a `default`.

    A value with one axis more than the problem's own has an entry for each member along its first.
    """
    if isinstance(layout, Blocks) and isinstance(value, Mapping):
        given, pieces = layout.keyed(name, value), layout.pieces(rest)
        parts = [
            rows(f"{name}[{key!r}]", given[key], block, piece, default) if key in given else piece
            for (key, block), piece in zip(layout.blocks.items(), pieces)
        ]
        members = count({f"{name}[{key!r}]": part for key, part in zip(layout.blocks, parts)})
        if members is None:
            return np.concatenate(parts)
        return np.hstack([np.broadcast_to(part, (members, part.shape[-1])) for part in parts])

    def one(value: Any) -> Reals:
        return (
            layout.flat(name, value, rest)
            if default is None
            else layout.limits(name, value, default)
        )

    is_listed = isinstance(value, list | tuple)
    if is_listed and any(isinstance(item, Mapping) or _labels.axes_of(item) for item in value):
        return np.array([one(item) for item in value])
    shape = np.shape(value)
    is_single = len(shape) <= len(layout.shape) and not (layout.size == 1 and shape[:1] > (1,))
    if is_single or layout.has_names:
        return one(value)
    return stacked(name, value, layout, default)


def parameters(params: Any, layout: Layout, rest: Reals) -> Reals:
    """A row for each member, from a list of their parameters or from arrays."""
    if isinstance(params, Mapping):
        return rows("params", params, layout, rest)
    if hasattr(params, "__array__") and not layout.has_names:
        return stacked("params", params, layout)
    each = [layout.flat("params", own, rest) for own in params]
    return np.array(each).reshape(len(each), layout.size)


def stacked(name: str, value: Any, layout: Layout, default: float | None = None) -> Reals:
    """The rows of an array or a table that has an entry for each member along its first axis."""
    axes, own = _labels.axes_of(value), getattr(layout, "axes", ())
    if len(axes) == 2 and len(own) == 1:
        value = _labels.aligned(name, value, (axes[0], *own), layout.title)
    array = (_arrays.finite if default is None else _arrays.reals)(name, value)
    if default is not None and array.ndim > len(layout.shape):
        try:
            array = np.broadcast_to(array, (len(array), *layout.shape))
        except ValueError:
            pass
    if len(array) and not _arrays.fits(array.shape[1:], layout.shape, layout.size):
        found = f"{name} has shape {array.shape[1:]} for each member"
        raise ValueError(f"{found}, but {layout.title} has shape {layout.shape}")
    return array.reshape(len(array), layout.size)


def count(given: Mapping[str, Reals]) -> int | None:
    """The members of a batch, unless all its arguments are shared."""
    counts = {name: len(array) for name, array in given.items() if array.ndim == 2}
    if len(set(counts.values())) > 1:
        raise ValueError(f"the arguments differ in their number of members: {counts}")
    return next(iter(counts.values()), None)


@dataclass(eq=False, repr=False)
class Batch:
    """The results of `Problem.solve_stacked`, with a first axis for the members.

    `batch[k]` is the `Solution` of a member, or its `SolveError`.
    """

    x: Any
    """The solution, or after a failure the best point, which is NaN if there is none."""
    f: Any
    multipliers: Reals
    residual: Reals
    error_estimate: Reals
    """NaN where there is none."""
    success: NDArray[np.bool_]
    """Whether each is certified."""
    status: NDArray[np.str_]
    """"solved", or the name of the error, such as "NoSolution"."""
    _source: tuple[Session, list[_core.Outcome], Sequence[_core.Set], Reals] | None = field(
        default=None, kw_only=True
    )

    def __len__(self) -> int:
        return len(self.success)

    def __getitem__(self, k: int) -> Solution | SolveError:
        if self._source is None:
            raise ValueError("a batch that was pickled holds only its arrays")
        session, outcomes, domains, thetas = self._source
        return session.result(outcomes[k], domains[k], thetas[k])

    def __iter__(self) -> Iterator[Solution | SolveError]:
        return (self[k] for k in range(len(self)))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_source": None}

    def __repr__(self) -> str:
        counts = zip(*np.unique(self.status, return_counts=True))
        return f"Batch({', '.join(f'{number} {status}' for status, number in counts)})"


def solve(
    session: Session,
    domain: _core.Set,
    given: Mapping[str, Reals],
    options: Mapping[str, Any],
    compared: int | None,
) -> Batch:
    """`given` has the params and x0, and perhaps both bounds.

    Traces are `compared` with their functions at so many members, or at all.
    """
    if (members := count(given)) is None:
        raise ValueError("a batch needs params, x0 or bounds with an entry for each member")
    thetas, starts, *bounds = (
        np.ascontiguousarray(np.broadcast_to(array, (members, array.shape[-1])))
        for array in given.values()
    )
    domains = [domain] * members
    if bounds:
        with Translated():
            domains = _core.Set.boxes(bounds[0].ravel(), bounds[1].ravel(), starts.shape[1])

    def attempt(engine: _core.Engine) -> Batch:
        sets: Sequence[_core.Set | None] = domains if bounds else [None] * members
        if bounds and session.statement.constraints:
            with Translated():
                sets = list(map(session.restricted, domains))
        outcomes = engine.solve_batch(starts.ravel(), thetas.ravel(), sets)
        batch, step = (
            gathered(session, outcomes, domains, thetas),
            members // (compared or math.inf),
        )
        failures = np.flatnonzero(~batch.success)[:compared].tolist()
        for k in {*range(0, members, max(int(step), 1)), *failures}:
            session.verify(outcomes[k], domains[k], thetas[k])
        return batch

    return session.faithfully(attempt, domain, options)


def gathered(
    session: Session, outcomes: list[_core.Outcome], domains: Sequence[_core.Set], thetas: Reals
) -> Batch:
    layout, members = session.statement.layout, len(outcomes)
    (x, f, multipliers, residual, estimate), failures = _core.stack(outcomes, layout.size)
    status = np.full(members, "solved", "U17")
    for k, kind in failures:
        status[k] = kind

    def shown(flat: Reals) -> Any:
        table = flat.reshape(members, layout.size)
        if not isinstance(layout, Blocks):
            return table.reshape(members, *layout.shape)
        found = {}
        for (key, block), piece in zip(layout.blocks.items(), layout.pieces(table.T)):
            axes = (range(members), *block.axes) if len(block.axes) == 1 else ()
            found[key] = _labels.labelled(piece.T.reshape(members, *block.shape), axes)
        return found

    multipliers = multipliers.reshape(members, multipliers.size // max(members, 1))
    source = (session, outcomes, domains, thetas)
    success = status == "solved"
    return Batch(
        shown(x), shown(f), multipliers, residual, estimate, success, status, _source=source
    )
