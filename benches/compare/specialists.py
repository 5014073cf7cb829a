#!/usr/bin/python3
"""Times the specialists for a convex program and for an American put, on one thread.

    specialists.py program FILE    PIQP (from pip) at 1e-9; prints seconds, steps, and yes if solved
    specialists.py put SIZE        policy iteration on LAPACK's dgtsv; prints seconds, solves, value

The time is the least of several runs. It includes the solver's set-up, but not reading the file.
"""

import json
import os
import sys
import time
from collections.abc import Callable

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

import numpy as np  # noqa: E402  (BLAS reads its thread count on import)
from scipy import sparse  # noqa: E402
from scipy.linalg.lapack import dgtsv  # noqa: E402

Result = tuple[int, object]
LIMIT = 10.0
STEPS = 500


def report(run: Callable[[], Result], seconds: float) -> None:
    times: list[float] = []
    while sum(times) < seconds:
        started = time.perf_counter()
        result = run()
        times.append(time.perf_counter() - started)
    print(f"{min(times):.6f}", *result, sep="\t")


def program(path: str) -> Callable[[], Result]:
    import piqp

    with open(path, encoding="utf-8") as file:
        data = json.load(file)
    q = np.array(data["q"], dtype=float)
    lower = np.array([-np.inf if v is None else v for v in data["l"]], dtype=float)
    upper = np.array([np.inf if v is None else v for v in data["u"]], dtype=float)
    n, m = len(q), len(lower) - len(q)

    def matrix(name: str, rows: int) -> sparse.csr_matrix:
        entries = data[name]
        return sparse.csr_matrix(
            (entries["v"], (entries["i"], entries["j"])), shape=(rows, n), dtype=float
        )

    p, rows = matrix("P", n).tocsc(), matrix("A", m + n)[:m]
    equal = lower[:m] == upper[:m]
    ranged = ~equal & (np.isfinite(lower[:m]) | np.isfinite(upper[:m]))
    a, g = rows[equal].tocsc(), rows[ranged].tocsc()
    arguments = (
        p,
        q,
        a,
        upper[:m][equal],
        g,
        lower[:m][ranged],
        upper[:m][ranged],
        lower[m:],
        upper[m:],
    )

    def run() -> Result:
        started, solver = time.perf_counter(), piqp.SparseSolver()
        for name in ("eps_abs", "eps_rel", "eps_duality_gap_abs", "eps_duality_gap_rel"):
            setattr(solver.settings, name, 1e-9)
        solver.setup(*arguments)
        solved = solver.solve() == piqp.PIQP_SOLVED and time.perf_counter() - started < LIMIT
        return solver.result.info.iter, "yes" if solved else "no"

    return run


def put(n: int) -> Result:
    """The model of `american_put` in tests/common/models.rs."""
    i = np.arange(n, dtype=float)
    diffusion, drift = 0.02 * i * i / STEPS, 0.025 * i / STEPS
    below, diagonal, above = drift - diffusion, 1 + 2 * diffusion + 0.05 / STEPS, -drift - diffusion
    payoff = np.maximum(100 - 400 * i / n, 0)
    value, held, solves = payoff, payoff > 0, 0
    for _ in range(STEPS):
        last = value
        while True:
            bands = (
                np.where(held, 0, below)[1:],
                np.where(held, 1, diagonal),
                np.where(held, 0, above)[:-1],
            )
            value = dgtsv(*bands, np.where(held, payoff, last))[3]
            solves += 1
            slack = diagonal * value - last
            slack[1:] += below[1:] * value[:-1]
            slack[:-1] += above[:-1] * value[1:]
            before, held = held, value - payoff < slack - 1e-12
            if np.array_equal(before, held):
                break
    return solves, f"{value[n // 4]:.6f}"


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["program", path]:
            report(program(path), 0.2)
        case ["put", size]:
            report(lambda: put(int(size)), 1.0)
        case _:
            sys.exit(__doc__)
