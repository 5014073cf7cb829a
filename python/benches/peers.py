"""Times the package beside SciPy, CasADi and Optimistix, each on one thread and to 10⁻¹⁰.

A first solve includes tracing or compiling. A repeat starts from the same point again, with
whatever the solver can keep. Peers that are not installed are left out. An argument names the
solver to run alone.
"""

import os

os.environ.update(
    dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"], "1")
)

# ruff: noqa: E402
import importlib.util
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import root

import halpern as hp

TOLERANCE = 1e-10
BUDGET = 2.0
SIDE = 100

Solve = Callable[[], Any]


def cournot(q: Any, xp: Any = np) -> Any:
    """The five firms of Murphy, Sherali and Soyster."""
    cost, beta = np.array([10, 8, 6, 4, 2.0]), np.array([1.2, 1.1, 1, 0.9, 0.8])
    total = xp.sum(q)
    price = (5000 / total) ** (1 / 1.1)
    return cost + (q / 5) ** (1 / beta) - price + q * price / (1.1 * total)


def broyden(x: Any, xp: Any = np) -> Any:
    padded = xp.concatenate([np.zeros(1), x, np.zeros(1)])
    return (3 - 2 * x) * x - padded[:-2] - 2 * padded[2:] + 1


def laplacian(grid: Any, xp: Any) -> Any:
    u = xp.pad(grid, 1)
    return 4 * grid - u[:-2, 1:-1] - u[2:, 1:-1] - u[1:-1, :-2] - u[1:-1, 2:]


def bratu(x: Any, xp: Any = np) -> Any:
    grid = x.reshape((SIDE, SIDE))
    return (laplacian(grid, xp) - 6 / (SIDE + 1) ** 2 * xp.exp(grid)).reshape((SIDE * SIDE,))


@dataclass
class Case:
    name: str
    F: Callable[..., Any]
    x0: Any


CASES = [
    Case("Cournot", cournot, np.full(5, 10.0)),
    Case("Broyden", broyden, np.full(1000, -1.0)),
    Case("Bratu", bratu, np.zeros(SIDE * SIDE)),
]


def with_halpern(case: Case) -> Solve:
    problem = hp.Problem(case.F, case.x0, tolerance=TOLERANCE)
    return lambda: problem.solve(x0=case.x0).x


def with_hybr(case: Case) -> Solve | None:
    solve = lambda: root(case.F, case.x0, tol=1e-12).x
    return solve if len(case.x0) <= 1000 else None


def with_krylov(case: Case) -> Solve:
    return lambda: root(case.F, case.x0, method="krylov", options={"fatol": TOLERANCE}).x


def with_casadi(case: Case) -> Solve:
    import casadi as ca

    x = ca.SX.sym("x", len(case.x0))
    if case.F is bratu:
        grid, u = ca.reshape(x, SIDE, SIDE), ca.SX(SIDE + 2, SIDE + 2)
        u[1:-1, 1:-1] = grid
        sums = u[:-2, 1:-1] + u[2:, 1:-1] + u[1:-1, :-2] + u[1:-1, 2:]
        f = ca.vec(4 * grid - sums - 6 / (SIDE + 1) ** 2 * ca.exp(grid))
    else:
        xp = type("xp", (), {"sum": ca.sum1, "concatenate": lambda parts: ca.vertcat(*parts)})
        f = case.F(x, xp)
    newton = ca.rootfinder("newton", "newton", {"x": x, "g": f}, {"abstol": TOLERANCE})
    return lambda: newton(case.x0, []).full().ravel()


def with_optimistix(case: Case) -> Solve:
    import jax
    import lineax
    import optimistix

    jax.config.update("jax_enable_x64", True)
    jax.clear_caches()
    is_large = case.F is bratu
    linear = lineax.CG(1e-10, 1e-14) if is_large else lineax.LU()
    tags = frozenset([lineax.positive_semidefinite_tag] if is_large else [])
    newton = optimistix.Newton(TOLERANCE, TOLERANCE, linear_solver=linear)
    F = lambda x, _: case.F(x, jax.numpy)
    compiled = jax.jit(lambda x0: optimistix.root_find(F, newton, x0, tags=tags).value)
    return lambda: np.asarray(compiled(case.x0))


SOLVERS: dict[str, tuple[str, Callable[[Case], Solve | None]]] = {
    "halpern": ("halpern", with_halpern),
    "hybr": ("scipy", with_hybr),
    "krylov": ("scipy", with_krylov),
    "CasADi": ("casadi", with_casadi),
    "Optimistix": ("optimistix", with_optimistix),
}


def least(work: Callable[[], object]) -> float:
    """The least time of the runs that fit in the budget."""
    times: list[float] = []
    while sum(times) < BUDGET:
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def obstacle(side: int) -> None:
    """The problem of `cargo bench --bench compare -- obstacle`, with slices."""
    h = 1 / (side + 1)
    offset = np.linspace(h, 1 - h, side) - 0.5
    lower = 0.3 - 2 * np.add.outer(offset**2, offset**2)
    F = lambda u: laplacian(u, np) + h * h * np.exp(u)
    solve = lambda: hp.solve(F, np.maximum(lower, 0), lower=lower, tolerance=TOLERANCE)
    print(f"obstacle {side}², tracing included: {least(solve):.3f} s")


def main() -> None:
    print(f"{'':10}{'':12}{'first, ms':>12}{'repeat, ms':>12}{'residual':>10}")
    for case in CASES:
        for name in sys.argv[1:] or SOLVERS:
            module, prepare = SOLVERS[name]
            solve: Any = importlib.util.find_spec(module) and prepare(case)
            if solve:
                first = least(lambda: prepare(case)())  # noqa: B023
                residual = np.abs(case.F(solve())).max()
                repeat = least(solve)
                times = f"{first * 1e3:12.3f}{repeat * 1e3:12.3f}"
                print(f"{case.name:10}{name:12}{times}{residual:10.1e}")
    obstacle(316)


if __name__ == "__main__":
    main()
