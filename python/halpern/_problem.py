"""Variational inequalities: one solve, and a problem that is solved many times."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _core, _sets
from ._arrays import NOTHING, Reals
from ._errors import SolveError, Translated
from ._function import Call, Function, Output, check_callable, positional
from ._results import Solution
from ._session import Session, Statement

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._options import Options


def solve(
    F: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    *,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    over: _sets.ConvexSet | None = None,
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
    x0 : array_like
        The start, which is projected on the set.
    args : tuple
        Further arguments of F and of `jac`.
    lower, upper : scalar or array_like
        Bounds on x.
    over : set
        In place of bounds: a `Simplex`, `Ball`, `SecondOrderCone`, `Bounds` or `Product`.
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
    """`F(x, params, *args)`, traced once and solved for many values of `params`.

    The other arguments are those of `solve`. Without `params`, F does not get them.
    """

    _is_single = False

    def __init__(
        self,
        F: Callable[..., Any],
        x0: ArrayLike,
        params: ArrayLike | None = None,
        *,
        args: Any = (),
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        over: _sets.ConvexSet | None = None,
        constraints: _sets.Constraints = None,
        jac: Callable[..., Any] | None = None,
        sparsity: Any = None,
        trace: bool = True,
        **options: Unpack[Options],
    ) -> None:
        self._x0 = _arrays.point("x0", x0)
        self._params = None if params is None else _arrays.finite("params", params)
        self._theta = NOTHING if self._params is None else self._params.ravel()
        self._warm, shape = self._x0.ravel(), self._x0.shape
        domain = _sets.domain(shape, lower, upper, over)
        statement = Statement("operator", shape, domain, constraints, options=options)
        self._session = Session(statement, self._x0, trace, self._is_single)
        output = Output("F", shape, f"x0 has shape {shape}")
        function = Function(self._flat("F", F, args), output, F)
        jacobian = None if jac is None else self._flat("jac", jac, args)
        self._session.open(function, self._theta, jacobian, sparsity)

    def _flat(self, name: str, function: Callable[..., Any], args: Any) -> Call:
        check_callable(name, function)
        shape, more = self._x0.shape, positional(args)
        if self._params is None:
            return lambda x, _: function(x.reshape(shape), *more)
        own = self._params.shape
        return lambda x, theta: function(x.reshape(shape), theta.reshape(own)[()], *more)

    def _parameters(self, params: ArrayLike) -> Reals:
        if self._params is None:
            raise ValueError(
                "this problem has no parameters; make it with Problem(..., params=...)"
            )
        return _arrays.shaped("params", _arrays.finite("params", params), self._params, "the first")

    def _start(self, x0: ArrayLike) -> Reals:
        return _arrays.shaped("x0", _arrays.reals("x0", x0), self._x0, "the first")

    def solve(
        self,
        params: ArrayLike | None = None,
        x0: ArrayLike | None = None,
        *,
        multipliers: ArrayLike | None = None,
    ) -> Solution:
        """Solves at these parameters, or at the last ones, from x0 or from the last solution.

        The `multipliers` of the constraints also start from those of the last solution by default.
        """
        given = None if multipliers is None else _arrays.finite("multipliers", multipliers).ravel()
        theta = self._theta if params is None else self._parameters(params)
        solution = self._session.solve(self._warm if x0 is None else self._start(x0), theta, given)
        self._theta, self._warm = theta, solution.x.flatten()
        return solution

    @overload
    def solve_batch(
        self,
        params: Iterable[ArrayLike],
        x0: ArrayLike | None = None,
        *,
        errors: Literal["raise"] = "raise",
    ) -> list[Solution]: ...

    @overload
    def solve_batch(
        self, params: Iterable[ArrayLike], x0: ArrayLike | None = None, *, errors: Literal["return"]
    ) -> list[Solution | SolveError]: ...

    def solve_batch(
        self, params: Iterable[ArrayLike], x0: ArrayLike | None = None, *, errors: str = "raise"
    ) -> list[Solution] | list[Solution | SolveError]:
        """Solves for each of the `params` in parallel, from x0 or from the problem's start.

        The first failure is raised. With `errors="return"` each takes its place in the list.
        A batch prints nothing and calls no callback.
        """
        if errors not in ("raise", "return"):
            raise ValueError(f'errors is {errors!r}, but must be "raise" or "return"')
        rows = np.asarray(params) if hasattr(params, "__array__") else params
        thetas = [self._parameters(row) for row in rows]
        start = self._x0.ravel() if x0 is None else self._start(x0)
        results = self._session.solve_batch(start, thetas)
        for k, result in enumerate(results):
            if errors == "raise" and isinstance(result, SolveError):
                result.args = (f"for params[{k}], {result}",)
                raise result
        return results

    def sensitivity(self, solution: Solution) -> Sensitivity:
        """The derivative in the parameters of a solution of this problem.

        Raises `NotDifferentiable` if the solution is degenerate or not isolated.
        """
        if self._params is None:
            raise ValueError(
                "this problem has no parameters; make it with Problem(..., params=...)"
            )
        core = self._session.sensitivity(solution)
        return Sensitivity(core, self._x0, self._params, solution.multipliers.size)

    def __repr__(self) -> str:
        return f"Problem({self._x0.size} variables, {self._theta.size} parameters)"


class _Single(Problem):
    _is_single = True


class Sensitivity:
    """How a solution moves with the parameters. Each product costs one linear solve."""

    def __init__(self, core: _core.Sensitivity, x: Reals, params: Reals, multipliers: int) -> None:
        self._core, self._x, self._params, self._multipliers = core, x, params, multipliers

    def jacobian(self) -> Reals:
        """dx/dparams, with the axes of x and then those of the parameters."""
        with Translated():
            return self._matrix(self._core.jacobian(), self._x.shape)

    def multiplier_jacobian(self) -> Reals:
        """The same for the multipliers."""
        with Translated():
            return self._matrix(self._core.multiplier_jacobian(), (self._multipliers,))

    def jvp(self, direction: ArrayLike) -> Reals:
        """How x moves when the parameters move along `direction`."""
        given = _arrays.finite("direction", direction)
        with Translated():
            moved = self._core.jvp(_arrays.shaped("direction", given, self._params, "params"))
        return moved.reshape(self._x.shape)

    def vjp(self, weights: ArrayLike) -> Reals:
        """The gradient in the parameters of a loss whose gradient in x is `weights`."""
        given = _arrays.finite("weights", weights)
        with Translated():
            gradient = self._core.vjp(_arrays.shaped("weights", given, self._x, "x"))
        return gradient.reshape(self._params.shape)

    def _matrix(self, by_columns: Reals, shape: tuple[int, ...]) -> Reals:
        matrix = by_columns.reshape(self._params.size, int(np.prod(shape))).T
        return matrix.reshape(shape + self._params.shape)

    def __repr__(self) -> str:
        return f"Sensitivity({self._x.size} variables, {self._params.size} parameters)"
