"""The whole public API.

It is frozen: a change that needs an edit to these tests breaks users' programs. A new item gets a
new line here.
"""

import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx

import halpern as hp

COST = np.array([10.0, 8.0, 6.0])


def market(q, cost):
    return q**3 + q + q.sum() + cost - 100


def market_jacobian(q, cost):
    return np.diag(3 * q**2 + 1) + 1


def test_names():
    names = """Ball Bounds Comparison Convex Counts DerivativeCheck Derivatives Equilibrium
        InvalidInput Iteration Linear Minimum NoSolution NotDifferentiable NotFinite NotMonotone
        Problem Product Progress SaddlePoint Schedule SecondOrderCone Sensitivity Simplex Solution
        SolveError Unfinished UntracedWarning Whole check_derivatives derivatives minimax minimize
        nash solve"""
    assert set(names.split()) <= set(hp.__all__) <= set(dir(hp)) and hp.__version__


@pytest.mark.parametrize("order", range(1, 7))
def test_a_solution(order):
    s = hp.solve(market, np.ones(3), args=(COST,), lower=0, order=order)
    assert np.abs(market(s.x, COST)).max() < 1e-6 and s.f == approx(market(s.x, COST), abs=1e-12)
    assert s.success and s.residual < 1e-6 and s.multipliers.shape == (0,) and s.elapsed > 0
    assert s.counts.oracle_calls > 0 and s.counts.evaluations > 0 and s.counts.factorizations >= 0
    first, last = s.history[0], s.history[-1]
    assert (first.event, first.step_length, last.residual) == ("start", 0, s.residual)
    assert last.counts.oracle_calls == s.counts.oracle_calls and s.schedule is None


@pytest.mark.parametrize(
    "method",
    """auto extragradient npe restarted-npe proximal-point atm halpern-npe halpern-atm
    halpern-triple-loop accelerated-halpern""".split(),
)
def test_methods(method):
    s = hp.solve(market, np.ones(3), (COST,), lower=0, upper=9, tolerance=1e-8, method=method)
    assert np.linalg.norm(market(s.x, COST)) <= 1.01e-8


def test_options(capsys):
    seen = []
    limits = {"time_limit": 60, "max_oracle_calls": 100, "threads": 1, "factor_memory": 1 << 30}
    s = hp.solve(
        F=market,
        x0=[1, 1, 1],
        args=COST,
        verbose=True,
        callback=seen.append,
        storage="sparse",
        **limits,
    )
    assert len(capsys.readouterr().out.splitlines()) == len(seen) + 1 == len(s.history) + 1
    now = seen[-1]
    assert now.x == approx(s.x) and now.residual == s.residual and now.counts == s.counts
    assert now.event and now.step_length >= 0 and now.elapsed > 0


def test_a_schedule():
    wave = lambda x: x - np.sin(x) - 1
    plan = hp.solve(
        wave, [0], method="halpern-npe", tolerance=1e-3, lipschitz=1, distance=2
    ).schedule
    assert (plan.iterations, plan.step, plan.lipschitz, plan.distance) == (129, 64.5, 1, 2)
    assert plan.regularization > 0 and plan.bound <= 1e-3
    with pytest.raises(hp.Unfinished) as caught:
        hp.solve(lambda x: x + x**3, [1], method="atm", strong_monotonicity=1, iterations=1)
    assert caught.value.reason == "iterations"


def test_sets():
    over = hp.Product(
        hp.Simplex(n=2, total=2),
        hp.Ball(center=[1, 0], radius=1),
        hp.SecondOrderCone(n=2),
        hp.Bounds(lower=0, upper=[1, 9]),
        hp.Bounds(upper=-1, n=1),
        hp.Whole(n=1),
    )
    s = hp.solve(lambda x: x - [3, 2, 1, 5, 0, 2, 4, -4, 0, 7], np.zeros(over.dim), over=over)
    assert s.x == approx([1.5, 0.5, 1, 1, 1, 1, 1, 0, -1, 7])


def test_constraints():
    constraints = [
        hp.Linear(A=sp.eye(1, 3), lower=1, upper=None),
        hp.Convex(g=lambda x, r: x[1] ** 2 - r, args=(4,)),
        hp.Linear([0, 0, 1], upper=[1]),
    ]
    s = hp.solve(lambda x: x - [-1, 6, 4], np.zeros(3), constraints=constraints)
    assert s.x == approx([1, 2, 1]) and s.multipliers == approx([-2, 1, 3])


@pytest.mark.parametrize(
    "way",
    [
        {"jac": market_jacobian},
        {"jac": market_jacobian, "order": 1},
        {"jac": lambda q, cost: sp.csr_matrix(market_jacobian(q, cost))},
        {"sparsity": np.ones((3, 3))},
        {"trace": False},
    ],
)
def test_black_boxes(way):
    s = hp.solve(lambda q, cost: market(np.asarray(q, float), cost), [1, 1, 1], (COST,), **way)
    assert np.abs(market(s.x, COST)).max() < 1e-6


def test_minimize():
    entropy = lambda p: p @ np.log(p)
    for way in [
        {},
        {"jac": lambda p: np.log(p) + 1, "hess": lambda p: np.diag(1 / p)},
        {"trace": False},
    ]:
        m = hp.minimize(phi=entropy, x0=[0.7, 0.2, 0.1], over=hp.Simplex(3), **way)
        assert isinstance(m, hp.Solution) and m.x == approx([1 / 3] * 3)
        assert m.value == m.fun == approx(-np.log(3))


def test_minimax():
    pennies = lambda u, v, heads: heads * u[0] * v[0] + u[1] * v[1]
    for over in [(hp.Simplex(2), hp.Simplex(2)), hp.Product(hp.Simplex(2), hp.Simplex(2))]:
        point = hp.minimax(payoff=pennies, u0=[1, 0], v0=[1, 0], args=(3,), over=over)
        assert point.u == approx([0.25, 0.75]) == point.v and point.value == approx(0.75)


def test_nash():
    forms = [
        [lambda a, b: a * (a + b - 9), lambda a, b: b * (a + b - 9)],
        [lambda q: q[0] * (q.sum() - 9), lambda q: q[1] * (q.sum() - 9)],
        lambda q: q * (q.sum() - 9),
    ]
    for costs in forms:
        free = hp.nash(costs=costs, starts=[[0], [0]], lower=0)
        assert free.x == approx([3, 3]) and free.costs == approx([-9, -9])
        assert hp.nash(costs, [0, 0], upper=[1, None]).strategies[1] == approx([4])
        shared = hp.nash(costs, [0, 0], constraints=hp.Linear([[1, 1]], upper=4))
        assert shared.multipliers == approx([3])


def test_a_problem():
    problem = hp.Problem(market, np.ones(3), params=COST, lower=0)
    cold = problem.solve()
    warm = problem.solve(params=COST * 1.01)
    assert np.abs(market(warm.x, COST * 1.01)).max() < 1e-9
    assert warm.counts.oracle_calls < cold.counts.oracle_calls
    assert problem.solve(COST, x0=np.ones(3)).x == approx(cold.x)

    response, exact = problem.sensitivity(warm), -np.linalg.inv(market_jacobian(warm.x, COST))
    assert response.jacobian() == approx(exact) and response.multiplier_jacobian().shape == (0, 3)
    assert response.jvp([1, 2, 3]) == approx(exact @ [1, 2, 3]) == response.vjp([1, 2, 3])

    batch = problem.solve_batch([COST, COST * 1.01], x0=[2, 2, 2], errors="return")
    assert batch[0].x == approx(cold.x) and batch[1].x == approx(warm.x)


def test_derivatives():
    field = lambda x, a: [a * x[0] ** 3 * x[1], np.exp(x[1])]
    d = hp.derivatives(field, [2, 0], order=3, args=(1,))
    assert d.order == 3 and d.value == approx([0, 1]) and d.jacobian.tolist() == [[0, 8], [0, 1]]
    assert d[3][0, 0, 1, 0] == 12 and d.contract([1, 0], [0, 2]) == approx([24, 0])
    assert [tensor.ndim for tensor in d] == [1, 2, 3, 4]


def test_check_derivatives():
    assert hp.check_derivatives(market, [1, 2, 3], order=3, args=(COST,)).passed
    assert hp.check_derivatives(market, [1, 2, 3], args=(COST,), jac=market_jacobian).passed
    assert hp.check_derivatives(abs, [0], lower=0, upper=1) and not hp.check_derivatives(abs, [0])
    check = hp.check_derivatives(lambda x: x**2, [1, 2], jac=np.diag, over=hp.Whole(2))
    worst = check.worst[0]
    assert not check.passed and check.unchecked == 0 and not worst.agrees and worst.error < 1e-6
    assert worst.order == 1 and worst.index == [worst.component]
    assert worst.difference == approx(2 * worst.derivative)


def failure(kind, F, x0, **options):
    with pytest.raises(kind) as caught:
        hp.solve(F, x0, **options)
    assert isinstance(caught.value, hp.SolveError)
    return caught.value


def test_errors():
    error = failure(hp.NoSolution, lambda x: [x[0] - 1, -1], [0, 0], lower=0)
    assert error.direction == approx([0, 1], abs=1e-6) and error.distance > 1e6
    assert not error.infeasible and not error.best.success and error.best.x[0] == approx(1)
    assert failure(
        hp.NoSolution, abs, [0], lower=0, constraints=hp.Linear([1], upper=-1)
    ).infeasible
    error = failure(hp.NotMonotone, lambda x: np.sin(x) - 2, [0.3])
    assert error.product < 0 and error.x.shape == error.y.shape == error.best.x.shape
    error = failure(hp.NotFinite, np.log, [-2], upper=-1)
    assert error.component == 0 and error.point == [-2] and error.best is None
    for reason, option in [
        ("oracle_calls", {"max_oracle_calls": 1}),
        ("time", {"time_limit": 0}),
        ("callback", {"callback": lambda now: True}),
        ("callback", {"callback": lambda now: next(iter([]))}),
        ("rounding", {"tolerance": 1e-30}),
    ]:
        assert failure(hp.Unfinished, lambda x: x**3 - 5, [9], **option).reason == reason
    error = failure(hp.InvalidInput, abs, [1], order=7)
    assert isinstance(error, ValueError) and error.name == "order"
    problem = hp.Problem(lambda x, t: x - t, [1], params=0, lower=0)
    with pytest.raises(hp.NotDifferentiable):
        problem.sensitivity(problem.solve())
    assert issubclass(hp.UntracedWarning, UserWarning)


def test_error_estimate():
    s = hp.solve(lambda x: x**3 + x - 10, [1])
    assert abs(s.x[0] - 2) <= s.error_estimate < 1e-12 and "error       about" in repr(s)
    s = hp.minimize(lambda x: (x[0] - x[1] - 2) ** 2, [0, 0])
    assert (
        s.error_estimate == np.inf and "not unique" in repr(s) and "not unique" in s._repr_html_()
    )
    assert failure(hp.Unfinished, np.exp, [9], max_oracle_calls=1).best.error_estimate is None


def test_residual_only():
    s = hp.solve(np.exp, [0], tolerance=1e-3, residual_only=True)
    assert s.residual <= 1e-3 and s.error_estimate is None and "error" not in repr(s)
    failure(hp.SolveError, np.exp, [0], tolerance=1e-3, residual_only=False)
    assert failure(hp.InvalidInput, np.exp, [0], residual_only=True).name == "residual_only"


def test_equations_as_constraints():
    circle = hp.Equal(h=lambda x, r: x @ x - r**2, args=(5,))
    problem = hp.Problem(lambda x: x - [6, 8], [1, 1], constraints=[circle])
    assert "Equal" in hp.__all__ and problem.solve(multipliers=[1]).x == approx([3, 4])


def test_steps_without_a_jacobian():
    from scipy.sparse.linalg import aslinearoperator

    assert hp.solve(lambda x: x**3 + x - 10, [1], storage="matrix-free").x == approx([2])
    s = hp.solve(lambda x: 2 * x - 4, [1], jac=lambda x: aslinearoperator(2 * np.eye(1)))
    assert s.x == approx([2])


def test_check_derivatives_of_costs_and_constraints():
    def smooth(u, v):
        return np.sum(np.exp(u)) * v[0]

    def stepped(u, v):
        """Its slope in u[1] is lost, since only comparisons see that."""
        low, high = 0.0, 4.0
        for _ in range(55):
            middle = (low + high) / 2
            low, high = (middle, high) if middle * middle < u[1] else (low, middle)
        return smooth(u, v) + low

    def flat(function):
        return lambda x: function(x[:2], x[2:])

    def checks(function):
        row = hp.Linear([[1, 1, 1]], upper=9)
        limits = [row, hp.Convex(flat(smooth)), hp.Equal(flat(function))]
        return {
            ("cost", 0): hp.check_derivatives(flat(function), [1, 2, 3], of="cost"),
            ("payoff", 0): hp.check_derivatives(function, ([1, 2], [3]), of="payoff"),
            ("player", 1): hp.check_derivatives([smooth, function], [[1, 2], [3]], of="game"),
            ("constraint", 2): hp.check_derivatives(np.sin, [1, 2, 3], constraints=limits),
        }

    assert all(checks(smooth).values())
    for place, check in checks(stepped).items():
        worst = check.worst[0]
        assert not check and (worst.subject, worst.component) == place and worst.index == [1]
        assert worst.difference - worst.derivative == approx(0.5 / 2**0.5) and place[0] in str(
            check
        )


def test_blocks_batches_and_diagnoses():
    assert {"Batch", "Diagnosis", "Finding", "diagnose"} <= set(hp.__all__)
    F = lambda x, p: {"a": x["a"] - p["t"], "b": 0 * x["b"]}
    problem = hp.Problem(F, {"a": 0, "b": [1]}, {"t": 2}, lower={"a": 0})
    s = problem.solve({"t": 3}, {"a": 1}, lower={"b": 1}, upper={"a": 2, "b": 1}, verbose=False)
    response = problem.sensitivity(s)
    assert s.x["a"] == 2 and response.jacobian(wrt="upper")["a"]["a"] == 1
    assert response.jvp({"a": 1}, wrt="upper")["a"] == response.vjp({"a": 1}, wrt="upper")["a"] == 1
    assert response.multiplier_jacobian(wrt="lower")["a"].size == 0

    batch = problem.solve_stacked({"t": [1, 5]}, {"a": 0}, lower=0, upper={"a": [2, 4]}, order=2)
    assert isinstance(batch, hp.Batch) and len(batch) == len(list(batch)) == 2
    assert batch.x["a"] == approx([1, 4]) and batch.f["a"] == approx([0, -1], abs=1e-9)
    assert batch.success.all() and list(batch.status) == ["solved"] * 2 and batch[0].success
    assert batch.residual.shape == batch.error_estimate.shape == batch.multipliers.shape[:1]

    assert problem.diagnose(s, {"t": 3}).findings == problem.diagnose().findings == []
    found = hp.diagnose(lambda x, c: x[0] * np.array([1, c]), [0, 0], args=2, lower=-1, upper=1)
    assert isinstance(found, hp.Diagnosis) and (found.dependent, found.undetermined) == (
        [0, 1],
        [1],
    )
    first = found.findings[0]
    assert (first.symptom, first.rows, first.variables, first.values) == (
        "empty_column",
        [],
        [1],
        [],
    )
    assert isinstance(first, hp.Finding) and first.remedy in str(found)


def test_a_primitive():
    from scipy import special

    bessel = hp.primitive(special.i0, special.i1)
    assert "primitive" in hp.__all__ and bessel(1.5) == special.i0(1.5)
    assert special.i0(hp.solve(lambda x: bessel(x) - 2, [1.0]).x) == approx(2)


def test_interpolation():
    knots, cubes = [0, 1, 2, 3], [0, 1, 8, 27]
    assert "interpolate" in hp.__all__ and hp.interpolate(1.5, knots, cubes) == approx(1.5**3)
    assert hp.interpolate(x=1.5, knots=knots, values=cubes, kind="linear") == 4.5
    s = hp.solve(lambda x: hp.interpolate(x, knots, cubes, kind="cubic") - 2, [1.0])
    assert s.x == approx(2 ** (1 / 3))


def test_a_proof():
    assert {"NotProved", "Proof", "prove"} <= set(hp.__all__)
    F, limit = lambda x, c: 3 * x - c, hp.Linear([1, 0], upper=0.25)
    s = hp.solve(F, [0, 0], args=1, lower=0, upper=1, constraints=limit)
    proof = hp.prove(F, s, args=1, lower=0, upper=1, constraints=limit, of="operator")
    assert isinstance(proof, hp.Proof) and proof.is_unique and repr(proof).startswith("proved")
    assert proof.radius.shape == (2,) and proof.multiplier_radius.shape == (1,)
    assert hp.prove(F, x=s.x, args=1, over=hp.Whole(2), constraints=limit, multipliers=[0.25])

    problem = hp.Problem(F, [0], 1)
    assert 0 < problem.prove(problem.solve(2)).radius[0] < 1e-12
    with pytest.raises(hp.NotProved) as raised:
        hp.prove(lambda x: x * x + 1e-30, [1e-16])
    assert isinstance(raised.value, hp.SolveError) and raised.value.cause == "singular"
