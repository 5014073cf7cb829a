"""Solves one problem, perhaps many times, and checks each trace against its function."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from . import _core, _options
from ._arrays import NOTHING, Reals
from ._errors import SolveError, Translated, translate
from ._function import Call, nearby
from ._results import Counts, Origin, Progress, Record, Row, Solution
from ._statement import Statement
from ._table import Table
from ._trace import Obstacle

T = TypeVar("T")

_BLACK_BOX = "It is solved as a black box, by finite differences at order 2 at most."


def _beside(domain: _core.Set, x: Reals) -> Reals:
    """A point of the set near x, in which the variables on either bound have moved too."""
    step = nearby(x) - x
    return (domain.project(x + 3 * step) + domain.project(x - step)) / 2


class Session:
    def __init__(
        self,
        statement: Statement,
        domain: _core.Set,
        options: Mapping[str, Any],
        theta: Reals = NOTHING,
        *,
        trace: bool = True,
        jac: Call | None = None,
        sparsity: Any = None,
        is_single: bool = False,
    ) -> None:
        """Starts the functions inside the set. The time limit of a single solve covers that.

        `jac` is the Jacobian of the statement's gradient, if it has one.
        """
        self.statement, self._options = statement, _options.checked(options)
        self.token, self._lock = object(), threading.RLock()
        limit = self._options.get("time_limit")
        deadline = time.monotonic() + limit if is_single and limit is not None else None
        start = domain.project(statement.layout.first)
        self._gradient = None
        if statement.gradient:
            self._gradient = statement.gradient.start(start, NOTHING, False, jac)
            trace, jac = False, None
        self._functions = main, *smooth = [statement.function, *statement.smooth()]
        for function in self._functions:
            function.deadline = deadline
        self._cores = [main.start(start, theta, trace, jac, sparsity)]
        self._cores += [g.start(start, NOTHING, trace) for g in smooth]
        if deadline is not None:
            self._options["time_limit"] = max(deadline - time.monotonic(), 0.0)
        self._is_fresh = True
        self._made: tuple[_core.Engine, _core.Set, dict[str, Any]] | None = None
        self._is_outdated = False
        self._is_lowered = False
        """Whether a function that could not be traced has limited the order."""
        self._engine(domain, {})

    def _engine(self, domain: _core.Set, options: Mapping[str, Any]) -> _core.Engine:
        """That of the present traces, for this set and these changes to the options.

        It takes over what the last one has learnt.
        """
        given = {**self._options, **options}.items()
        settings = {name: value for name, value in given if name not in ("callback", "verbose")}
        last = self._made
        if last and last[1] is domain and last[2] == settings and not self._is_outdated:
            return last[0]
        for function in self._functions:
            function.project = domain.project
        asked, main = dict(settings), self._functions[0]
        self._is_lowered |= any(function.obstacle for function in self._functions)
        if self._is_lowered and settings.get("order", 2) in range(3, 7):
            settings["order"] = 2
        for function in self._functions:
            function.warn(_BLACK_BOX)
        self._is_traced = not main.whole and all(f.is_traced for f in self._functions)
        statement, gradient = self.statement, None if main.is_traced else self._gradient
        with Translated(statement.layout):
            whole = self.restricted(domain)
            engine = _core.Engine(
                statement.kind, self._cores[0], gradient, statement.parts, whole, settings
            )
        if last and last[2] == asked and not self._is_outdated:
            engine.take_over(last[0])
        self._made, self._is_outdated = (engine, domain, asked), False
        return engine

    def restricted(self, domain: _core.Set) -> _core.Set:
        return self.statement.restricted(domain, self._cores[1:])

    def solve(
        self,
        domain: _core.Set,
        x0: Reals,
        theta: Reals = NOTHING,
        multipliers: Reals | None = None,
        options: Mapping[str, Any] = {},
    ) -> Solution:
        def attempt(engine: _core.Engine) -> Solution | SolveError:
            given = {**self._options, **options}
            table, callback = Table() if given.get("verbose") else None, given.get("callback")
            watch = self._watcher(table, callback) if table or callback else None
            outcome = engine.solve(x0, theta, multipliers, watch)
            if table:
                table.flush()
            self.verify(outcome, domain, theta)
            return self.result(outcome, domain, theta)

        result = self.faithfully(attempt, domain, options)
        if isinstance(result, SolveError):
            raise result
        return result

    def examine(
        self, work: Callable[[_core.Engine], T], domain: _core.Set, x: Reals, theta: Reals
    ) -> T:
        """Work on the derivatives at a point, so that the traces are compared beside it too."""

        def attempt(engine: _core.Engine) -> T:
            self._compare(x, theta, strict=False)
            self._compare(_beside(domain, x), nearby(theta), strict=False)
            with Translated(self.statement.layout):
                return work(engine)

        return self.faithfully(attempt, domain, {})

    def exact(self, domain: _core.Set, x: Reals, theta: Reals) -> _core.Engine:
        """An engine for a proof at x. Raises `NotProved` unless each trace is exact."""
        statement, (main, *smooth) = self.statement, self._functions
        core = main.exact(x, theta)
        whole = statement.restricted(domain, [g.exact(x, NOTHING) for g in smooth])
        return _core.Engine(statement.kind, core, None, statement.parts, whole, {})

    def _compare(self, x: Reals, theta: Reals, strict: bool) -> None:
        for function, core in zip(self._functions, self._cores):
            if function.is_traced:
                function.verify(core, x, theta, strict)
            theta = NOTHING

    def faithfully(
        self, attempt: Callable[[_core.Engine], T], domain: _core.Set, options: Mapping[str, Any]
    ) -> T:
        """Repeats the work without each trace that proves not to be its function."""
        with self._lock:
            # A trace from an earlier solve may only be stale, and is made again first.
            stale = [] if self._is_fresh else list(self._functions)
            self._is_fresh = False
            while True:
                engine = self._engine(domain, options)
                try:
                    if self._is_traced:
                        return attempt(engine)
                    with np.errstate(all="ignore"):
                        return attempt(engine)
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
                    self._is_outdated = True
                finally:
                    if whole := self._functions[0].whole:
                        whole.forget()

    def verify(self, outcome: _core.Outcome, domain: _core.Set, theta: Reals) -> None:
        """Raises an `Obstacle` unless the traces are the functions where a solve has ended."""
        x, is_solved = outcome.point()
        if x is not None:
            self._compare(x, theta, strict=is_solved)
            # An answer rests on the values of an operator, but on the slopes of anything else.
            if not is_solved or any(f.owners is not None for f in self._functions):
                self._compare(_beside(domain, x), theta, strict=False)

    def result(
        self, outcome: _core.Outcome, domain: _core.Set, theta: Reals
    ) -> Solution | SolveError:
        fields, failure, layout = outcome.fields(), outcome.error(), self.statement.layout
        if fields is None:
            assert failure is not None
            return translate(failure, layout)
        x, f, multipliers, residual, work, elapsed, rows, plan = fields
        estimate, accuracy = outcome.accuracy()
        record = Record(work, rows, plan, failure is None, accuracy)
        origin = Origin(self.token, outcome, domain, x.copy(), theta)
        point = Solution(layout.show(x), layout.show(f), multipliers, residual, elapsed, record)
        point.error_estimate, point._origin = estimate, origin
        return point if failure is None else translate(failure, layout, point)

    def _watcher(
        self, table: Table | None, callback: Callable[[Progress], object] | None
    ) -> Callable[[Reals, Row, float], bool]:
        def watch(x: Reals, row: Row, elapsed: float) -> bool:
            now = Progress(*row[:3], Counts(*row[3]), self.statement.layout.show(x), elapsed)
            if table:
                table.add(now)
            try:
                answer = callback(now) if callback else None
            except StopIteration:
                return True
            return answer is True or answer is np.True_

        return watch
