"""Variational inequalities: one solve, and a problem that is solved many times."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, overload

from numpy.typing import ArrayLike

from . import _arrays, _batch, _core, _options, _sets
from ._arrays import NOTHING, Reals
from ._batch import Batch
from ._diagnosis import Diagnosis, diagnosis
from ._errors import SolveError
from ._layout import Layout, of_params, of_start
from ._proof import Proof, proof
from ._results import Origin, Solution
from ._sensitivity import NO_PARAMETERS, Sensitivity
from ._session import Session
from ._statement import Statement, field_of, flat_call

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._options import Options

# The members of a stacked batch at which the trace is compared with F, beside as many failures.
_COMPARED = 8


def solve(
    F: Callable[..., Any],
    x0: Any,
    args: Any = (),
    *,
    lower: Any = None,
    upper: Any = None,
    over: _sets.Over = None,
    constraints: _sets.Constraints = None,
    jac: Callable[..., Any] | None = None,
    sparsity: Any = None,
    trace: bool = True,
    **options: Unpack[Options],
) -> Solution:
    """Finds x in a set X with ⟨F(x), y − x⟩ ≥ 0 for all y in X.

    Without a set that is F(x) = 0. With bounds, Fᵢ is 0 between them, ≥ 0 at a lower one and
    ≤ 0 at an upper one.

    Parameters
    ----------
    F : callable
        `F(x, *args)` gives an array in the shape of x. It is run once on a stand-in for x, which
        gives its exact derivatives of every order.
    x0 : array_like or dict
        The start, which is projected on the set. A dict names blocks of variables, each a number,
        an array, a Series or a DataFrame. F then takes and gives a dict with those keys, and sees
        each block as an array in the order of its labels.
    args : tuple
        Further arguments of F and of `jac`.
    lower, upper : scalar, array_like or dict
        Bounds on x. Labels are matched with those of x0. A block that is left out has none.
    over : set
        In place of bounds: a `Simplex`, `Ball`, `SecondOrderCone`, `Bounds` or `Product`, or a
        dict of them for some blocks.
    constraints : list of Linear, Convex or Equal
        They join through multipliers, so F is evaluated anywhere in the set.
    jac : callable
        `jac(x, *args)` gives the Jacobian: dense, sparse or a `LinearOperator`. F is then not
        traced.
    sparsity : matrix
        Nonzero wherever the Jacobian may be. F is then differenced, and not traced.
    trace : bool
        False takes finite differences without a warning.
    order : int
        From 1 to 6: each step uses derivatives up to the one below. The default is 2, which is
        also the most for an F that is not traced.
    tolerance : float
        A bound on the residual. By default each row is compared with its own terms.
    residual_only : bool
        Succeeds as soon as the residual meets `tolerance`, which must be given. Nothing then
        tells a root from an asymptote, and there is no `error_estimate`.
    method : str
        "auto" (the default), "extragradient", "npe", "restarted-npe", "proximal-point", "atm",
        "halpern-npe", "halpern-atm", "halpern-triple-loop" or "accelerated-halpern".
    time_limit, max_oracle_calls : float, int
        Limits in seconds and in steps.
    verbose : bool
        Prints a table of the iterations.
    callback : callable
        Gets a `Progress` after each iteration. It stops the solve by returning True or by
        raising `StopIteration`.
    lipschitz, distance, strong_monotonicity, iterations
        The constants from which a method other than "auto" takes its theorem's schedule.
    threads, storage, factor_memory
        The most threads, "dense", "sparse" or "matrix-free" Jacobians, and the most bytes of a
        sparse factor.

    Raises
    ------
    SolveError
        One of its subclasses, with the `best` point, unless a solution is certified.
    """
    return _Single(
        F,
        x0,
        args=args,
        lower=lower,
        upper=upper,
        over=over,
        constraints=constraints,
        jac=jac,
        sparsity=sparsity,
        trace=trace,
        **options,
    ).solve()


class Problem:
    """`F(x, params, *args)`, traced once and solved for many values of `params` and of the bounds.

    `params` may be a dict of blocks, as x0 may. Without them, F does not get them. The other
    arguments are those of `solve`. It can be pickled if F can, and is then traced again.
    """

    _is_single = False

    def __init__(
        self,
        F: Callable[..., Any],
        x0: Any,
        params: Any = None,
        *,
        args: Any = (),
        lower: Any = None,
        upper: Any = None,
        over: _sets.Over = None,
        constraints: _sets.Constraints = None,
        jac: Callable[..., Any] | None = None,
        sparsity: Any = None,
        trace: bool = True,
        **options: Unpack[Options],
    ) -> None:
        self._x, self._params = of_start("x0", x0), None if params is None else of_params(params)
        self._theta, self._warm = self._params.first if self._params else NOTHING, self._x.first
        self._multipliers: Reals | None = None
        self._limits = lower, upper, over
        self._model = F, args, _sets.listed(constraints), jac, sparsity, trace, dict(options)
        self._opened: tuple[Session, _core.Set] | None = None
        self._open()

    def _open(self) -> tuple[Session, _core.Set]:
        """The session, and the set of the last solve."""
        if self._opened is None:
            F, args, constraints, jac, sparsity, trace, options = self._model
            x, params, domain = self._x, self._params, self._x.domain(*self._limits)
            statement = Statement("operator", x, field_of("F", F, x, args, params))
            session = Session(
                statement.under(constraints),
                domain,
                options,
                self._theta,
                trace=trace,
                jac=None if jac is None else flat_call("jac", jac, x, args, params),
                sparsity=sparsity,
                is_single=self._is_single,
            )
            self._opened = session, domain
        return self._opened

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_opened": None}

    def _parameters(self) -> Layout:
        if self._params is None:
            raise ValueError(NO_PARAMETERS)
        return self._params

    def _with_bounds(self, lower: Any, upper: Any) -> tuple[Any, Any, Any]:
        """The present limits, with these in the place of theirs."""
        *last, over = self._limits
        if isinstance(over, _sets.Bounds) and over.n is None:
            last, over = [over.lower, over.upper], None

        def merged(new: Any, old: Any) -> Any:
            if isinstance(new, Mapping) and self._x.has_names:
                every = dict.fromkeys(getattr(self._x, "blocks", ()), old)
                return {**(old if isinstance(old, Mapping) else every), **new}
            return old if new is None else new

        return merged(lower, last[0]), merged(upper, last[1]), over

    def solve(
        self,
        params: Any = None,
        x0: Any = None,
        *,
        multipliers: ArrayLike | None = None,
        lower: Any = None,
        upper: Any = None,
        **options: Unpack[Options],
    ) -> Solution:
        """Solves at these parameters and bounds, from x0, without tracing again.

        What is left out, be it only a block, is as in the last solve that succeeded, and x0 and the
        `multipliers` of the constraints are its solution. The `options` hold for this solve alone.
        """
        (session, domain), limits = self._open(), self._limits
        if lower is not None or upper is not None:
            limits = self._with_bounds(lower, upper)
            domain = self._x.domain(*limits)
        given = self._multipliers
        if multipliers is not None:
            given = _arrays.finite("multipliers", multipliers).ravel()
        theta = self._theta
        if params is not None:
            theta = self._parameters().flat("params", params, theta)
        start = self._warm if x0 is None else self._x.flat("x0", x0, self._warm)
        solution = session.solve(domain, start, theta, given, _options.checked(options))
        self._theta, self._warm = theta, self._origin(solution).x
        self._limits, self._opened = limits, (session, domain)
        self._multipliers = solution.multipliers.copy() if solution.multipliers.size else None
        return solution

    @overload
    def solve_batch(
        self,
        params: Iterable[Any] | None = None,
        x0: Any = None,
        *,
        lower: Any = None,
        upper: Any = None,
        errors: Literal["raise"] = "raise",
        **options: Unpack[Options],
    ) -> list[Solution]: ...

    @overload
    def solve_batch(
        self,
        params: Iterable[Any] | None = None,
        x0: Any = None,
        *,
        lower: Any = None,
        upper: Any = None,
        errors: Literal["return"],
        **options: Unpack[Options],
    ) -> list[Solution | SolveError]: ...

    def solve_batch(
        self,
        params: Iterable[Any] | None = None,
        x0: Any = None,
        *,
        lower: Any = None,
        upper: Any = None,
        errors: str = "raise",
        **options: Unpack[Options],
    ) -> list[Solution] | list[Solution | SolveError]:
        """Solves for each of the `params` in parallel, from x0 or from the problem's start.

        x0 and the bounds may have a further first axis, with an entry for each member. So may each
        block of a dict. The first failure is raised, unless `errors="return"` puts each in its
        place in the list. A batch prints nothing, calls no callback and changes no default.
        """
        if errors not in ("raise", "return"):
            raise ValueError(f'errors is {errors!r}, but must be "raise" or "return"')
        results = list(self._solve_many(params, x0, (lower, upper), options, None))
        for k, result in enumerate(results):
            if errors == "raise" and isinstance(result, SolveError):
                result.args = (f"for params[{k}], {result}",)
                raise result
        return results

    def solve_stacked(
        self,
        params: Iterable[Any] | None = None,
        x0: Any = None,
        *,
        lower: Any = None,
        upper: Any = None,
        **options: Unpack[Options],
    ) -> Batch:
        """As `solve_batch`, but gives arrays, with a `status` in the place of each failure.

        It does no work in Python for each member, so the trace is compared with F at only a few.
        """
        return self._solve_many(params, x0, (lower, upper), options, _COMPARED)

    def _solve_many(
        self,
        params: Any,
        x0: Any,
        bounds: tuple[Any, Any],
        options: Mapping[str, Any],
        compared: int | None,
    ) -> Batch:
        (session, domain), x = self._open(), self._x
        given = {"params": self._theta, "x0": x.first}
        if params is not None:
            given["params"] = _batch.parameters(params, self._parameters(), self._theta)
        if x0 is not None:
            given["x0"] = _batch.rows("x0", x0, x, x.first)
        if any(limits is not None for limits in bounds):
            *last, over = self._with_bounds(None, None)
            if over is not None:
                raise ValueError("the members of a batch can have bounds only in place of `over`")
            for name, new, old, none in zip(
                ("lower", "upper"), bounds, last, (-math.inf, math.inf)
            ):
                given[name] = x.limits(name, old, none)
                if new is not None:
                    given[name] = _batch.rows(name, new, x, given[name], none)
        return _batch.solve(session, domain, given, _options.checked(options), compared)

    def _origin(self, solution: Solution) -> Origin:
        origin = solution._origin if isinstance(solution, Solution) else None
        if origin is None or origin.token is not self._open()[0].token:
            raise ValueError("solution must be a result of this problem's solve or solve_batch")
        return origin

    def sensitivity(self, solution: Solution) -> Sensitivity:
        """The derivative of a solution of this problem, in the parameters and in the bounds.

        Raises `NotDifferentiable` if the solution is degenerate or not isolated.
        """
        if self._params is None and all(limits is None for limits in self._limits):
            raise ValueError(NO_PARAMETERS)
        session, (_, outcome, domain, x, theta) = self._open()[0], self._origin(solution)
        if not solution.success:
            raise ValueError("solution is only the best point of an error, and has no derivative")
        core = session.examine(lambda engine: engine.sensitivity(outcome), domain, x, theta)
        return Sensitivity(core, self._x, self._params, solution.multipliers.size, session)

    def diagnose(self, x: Any = None, params: Any = None) -> Diagnosis:
        """`diagnose` at a point, or at the last solution, or else at the start.

        x may be a result of this problem, or the `best` of its error. It then brings its own
        parameters and bounds.
        """
        (session, domain), point, theta = self._open(), self._warm, self._theta
        if isinstance(x, Solution):
            _, _, domain, point, theta = self._origin(x)
        elif x is not None:
            point = self._x.flat("x", x, point)
        if params is not None:
            theta = self._parameters().flat("params", params, theta)
        return diagnosis(session, domain, point, theta)

    def prove(self, solution: Solution) -> Proof:
        """`prove` for a result of this problem, at its own parameters and bounds."""
        session, (_, _, domain, x, theta) = self._open()[0], self._origin(solution)
        return proof(session, domain, x, theta, solution.multipliers)

    def __repr__(self) -> str:
        return f"Problem({self._x.size} variables, {self._theta.size} parameters)"


class _Single(Problem):
    _is_single = True
