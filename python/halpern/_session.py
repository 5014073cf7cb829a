"""Solves one problem, perhaps many times, and checks each trace against its function."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from . import _core, _options, _sets
from ._arrays import NOTHING, Reals, Shape
from ._errors import SolveError, Translated, translate
from ._function import Call, Function, Output, check_callable, nearby, positional
from ._results import Counts, Progress, Record, Row, Solution
from ._table import Table
from ._trace import Obstacle

T = TypeVar("T")

_BLACK_BOX = "It is solved as a black box, by finite differences at order 2 at most."


@dataclass
class Statement:
    """A problem as the extension takes it."""

    kind: str
    shape: Shape
    domain: _core.Set
    constraints: _sets.Constraints
    parts: Sequence[int] = ()
    gradient: _core.Function | None = None
    options: Mapping[str, Any] = field(default_factory=dict)


class Session:
    def __init__(self, statement: Statement, x0: Reals, trace: bool, is_single: bool) -> None:
        """The time limit of a single solve covers its tracing."""
        self._statement, self._trace = statement, trace
        self._settings = _options.checked(statement.options)
        self._callback = self._settings.pop("callback", None)
        self._verbose = self._settings.pop("verbose", False)
        self._constraints = _sets.listed(statement.constraints)
        self._token = object()
        self._lock = threading.RLock()
        self.start = statement.domain.project(x0.ravel())
        """Where the functions are first called, which is inside the set."""
        limit = self._settings.get("time_limit")
        self._deadline = time.monotonic() + limit if is_single and limit is not None else None

    def open(
        self, function: Function, theta: Reals, jac: Call | None = None, sparsity: Any = None
    ) -> None:
        """Starts the function, and those of the constraints."""
        function.deadline = self._deadline
        self._functions = [function]
        self._cores = [function.start(self.start, theta, self._trace, jac, sparsity)]
        for constraint in self._constraints:
            if not isinstance(constraint, _sets.Linear):
                function = constraint_function(constraint, self._statement.shape)
                function.deadline = self._deadline
                self._functions.append(function)
                self._cores.append(function.start(self.start, NOTHING, self._trace))
        if self._deadline is not None:
            self._settings["time_limit"] = max(self._deadline - time.monotonic(), 0.0)
        self._is_fresh = True
        self._assemble()

    def _assemble(self) -> None:
        statement, settings, main = self._statement, dict(self._settings), self._functions[0]
        is_involuntary = any(function.obstacle for function in self._functions)
        if is_involuntary and settings.get("order", 2) in range(3, 7):
            settings["order"] = self._settings["order"] = 2
        for function in self._functions:
            function.warn(_BLACK_BOX)
        self._is_traced = not main.whole and all(f.is_traced for f in self._functions)
        with Translated():
            domain = restricted(statement.domain, self._constraints, self._cores[1:])
            gradient = None if main.is_traced else statement.gradient
            self._engine = _core.Engine(
                statement.kind, self._cores[0], gradient, statement.parts, domain, settings
            )

    def solve(self, x0: Reals, theta: Reals, multipliers: Reals | None = None) -> Solution:
        def attempt() -> Solution | SolveError:
            table = Table() if self._verbose else None
            watch = self._watcher(table) if table or self._callback else None
            outcome = self._engine.solve(x0, theta, multipliers, watch)
            if table:
                table.flush()
            return self._result(outcome, theta)

        result = self._until_faithful(attempt)
        if isinstance(result, SolveError):
            raise result
        return result

    def solve_batch(self, x0: Reals, thetas: list[Reals]) -> list[Solution | SolveError]:
        return self._until_faithful(
            lambda: list(map(self._result, self._engine.solve_batch(x0, thetas), thetas))
        )

    def sensitivity(self, solution: Solution) -> _core.Sensitivity:
        origin = solution._origin if isinstance(solution, Solution) else None
        if origin is None or origin[0] is not self._token:
            raise ValueError("solution must be a result of this problem's solve or solve_batch")
        _, outcome, x, theta = origin

        def attempt() -> _core.Sensitivity:
            self._verify(self._statement.domain.project(nearby(x)), nearby(theta), strict=False)
            with Translated():
                return self._engine.sensitivity(outcome)

        return self._until_faithful(attempt)

    def _verify(self, x: Reals, theta: Reals, strict: bool) -> None:
        for function, core in zip(self._functions, self._cores):
            if function.is_traced:
                function.verify(core, x, theta, strict)
            theta = NOTHING

    def _until_faithful(self, attempt: Callable[[], T]) -> T:
        """Repeats the work without each trace that proves not to be its function."""
        with self._lock:
            # A trace from an earlier solve may only be stale, and is made again first.
            stale = [] if self._is_fresh else list(self._functions)
            self._is_fresh = False
            while True:
                try:
                    if self._is_traced:
                        return attempt()
                    with np.errstate(all="ignore"):
                        return attempt()
                except Obstacle as obstacle:
                    function = obstacle.owner
                    if function not in self._functions:
                        raise
                    if obstacle.where is not None and function in stale:
                        stale.remove(function)
                        core = function.retraced(*obstacle.where)
                    else:
                        core = function.opaque(obstacle)
                    self._cores[self._functions.index(function)] = core
                finally:
                    if whole := self._functions[0].whole:
                        whole.forget()
                self._assemble()

    def _result(self, outcome: _core.Outcome, theta: Reals) -> Solution | SolveError:
        fields, failure = outcome.fields(), outcome.error()
        if fields is None:
            assert failure is not None
            if "point" in failure.args[2]:
                self._verify(failure.args[2]["point"], theta, strict=False)
            return translate(failure)
        x, f, multipliers, residual, work, elapsed, rows, plan = fields
        self._verify(x, theta, strict=failure is None)
        estimate, accuracy = outcome.accuracy()
        shape, record = self._statement.shape, Record(work, rows, plan, failure is None, accuracy)
        point = Solution(x.reshape(shape), f.reshape(shape), multipliers, residual, elapsed, record)
        if failure is not None:
            self._verify(self._statement.domain.project(nearby(x)), theta, strict=False)
            return translate(failure, point)
        point.error_estimate = estimate
        point._origin = (self._token, outcome, x.copy(), theta)
        return point

    def _watcher(self, table: Table | None) -> Callable[[Reals, Row, float], bool]:
        def watch(x: Reals, row: Row, elapsed: float) -> bool:
            now = Progress(*row[:3], Counts(*row[3]), x.reshape(self._statement.shape), elapsed)
            if table:
                table.add(now)
            try:
                answer = self._callback(now) if self._callback else None
            except StopIteration:
                return True
            return answer is True or answer is np.True_

        return watch


def restricted(
    domain: _core.Set, constraints: list[_sets.Constraint], cores: list[_core.Function]
) -> _core.Set:
    """The set under its constraints, of which those that are not linear have these `cores`."""
    smooth = iter(cores)
    for constraint in constraints:
        if isinstance(constraint, _sets.Linear):
            domain = constraint._restrict(domain)
        else:
            domain = domain.with_smooth(next(smooth), isinstance(constraint, _sets.Equal))
    return domain


def constraint_function(constraint: _sets.Convex | _sets.Equal, shape: Shape) -> Function:
    name, g = ("h", constraint.h) if isinstance(constraint, _sets.Equal) else ("g", constraint.g)
    check_callable(name, g)
    args = positional(constraint.args)
    return Function(lambda x, _: g(x.reshape(shape), *args), Output(name, None, ""), g, owners=())
