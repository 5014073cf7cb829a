"""A proof that an exact solution lies near a point."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

from . import _arrays, _core, _sets
from ._arrays import NOTHING, Reals
from ._diagnosis import opened
from ._errors import UntracedWarning
from ._results import Solution
from ._session import Session
from ._statement import Costs, Kind


@dataclass(frozen=True, repr=False)
class Proof:
    """The result of `prove`: an exact solution, with its multipliers, lies within these radii."""

    radius: Any
    """For each variable, in the shape or the blocks of x."""
    multiplier_radius: Reals
    is_unique: bool
    """Whether it is also proved that no other solution lies within them."""
    _report: str

    def __repr__(self) -> str:
        return self._report


def prove(
    F: Costs,
    x: Any,
    args: Any = (),
    *,
    lower: Any = None,
    upper: Any = None,
    over: Any = None,
    constraints: _sets.Constraints = None,
    multipliers: Any = None,
    of: Kind = "operator",
) -> Proof:
    """Proves by interval arithmetic that an exact solution lies near x, a result or a point.

    The claim is about the trace of F, in real arithmetic on the doubles that it holds. With
    `constraints`, a point needs its `multipliers`. The other arguments are those of `diagnose`.

    Raises `NotProved` with the cause, which never means that there is no solution.
    """
    if multipliers is None:
        multipliers = x.multipliers if isinstance(x, Solution) else NOTHING
    with warnings.catch_warnings():
        # The error says why there is no trace.
        warnings.simplefilter("ignore", UntracedWarning)
        session, domain = opened(F, x, args, (lower, upper, over), constraints, of)
        given = _arrays.reals("multipliers", multipliers).ravel()
        return proof(session, domain, session.statement.layout.first, NOTHING, given)


def proof(session: Session, domain: _core.Set, x: Reals, theta: Reals, multipliers: Reals) -> Proof:
    inside = domain.project(x)

    def work(_: _core.Engine) -> tuple[Reals, Reals, bool, str]:
        return session.exact(domain, inside, theta).prove(x, theta, multipliers)

    radius, of_multipliers, is_unique, report = session.examine(work, domain, inside, theta)
    return Proof(session.statement.layout.show(radius), of_multipliers, is_unique, report)
