"""Dense models, in evaluations of their own function, beside Newton's method with GMRES.

python benches/matrix_free.py [pattern] [order] [threads]
"""

from __future__ import annotations

import re
import resource
import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

import halpern as hp

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import dense

CASES: dict[str, Callable[[], dict[str, Any]]] = {
    "merger(100, 2000)": lambda: dense.merger(100, 2000),
    "merger(200, 5000)": lambda: dense.merger(200, 5000),
    "gravity(1000)": lambda: dense.gravity(1000),
    "gravity(3000)": lambda: dense.gravity(3000),
    "tariffs(31, 40)": lambda: dense.tariffs(31, 40),
    "logistic(100000, 100)": lambda: dense.logistic(100_000, 100),
    "softmax(10000, 100, 10)": lambda: dense.softmax(10_000, 100, 10),
    "transport(1000)": lambda: dense.transport(1000),
}


def newton(F: Any, x0: Any, lower: Any = -np.inf) -> None:
    """On min(x − lower, F), with differences, Eisenstat and Walker's forcing, and halving."""
    x, forcing = x0, 0.1
    r = np.minimum(x - lower, F(x))
    for _ in range(50):
        if (size := np.linalg.norm(r)) < 1e-10:
            return

        def product(v: Any, x: Any = x, r: Any = r) -> Any:
            h = 1e-8 * (1 + np.linalg.norm(x)) / (np.linalg.norm(v) or 1)
            return (np.minimum(x + h * v - lower, F(x + h * v)) - r) / h

        linear = LinearOperator((x.size, x.size), product, dtype=float)
        step = gmres(linear, -r, rtol=forcing, restart=200, maxiter=1)[0]
        while not np.linalg.norm(r := np.minimum(x + step - lower, F(x + step))) < size:
            step /= 2
        x, forcing = x + step, min(0.1, 0.9 * float(np.linalg.norm(r) / size) ** 2)


def peak() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measure(name: str, order: int, threads: int) -> None:
    model = CASES[name]()
    function, solve = (model["F"], hp.solve) if "F" in model else (model["phi"], hp.minimize)
    unit = min(timeit.repeat(lambda: function(model["x0"]), number=5, repeat=5)) / 5
    before, began = peak(), time.perf_counter()
    counts = solve(**model, order=order, threads=threads).counts
    ours, memory, peer = time.perf_counter() - began, peak() - before, ""
    if "F" in model:
        peer = f"; peer {timeit.timeit(lambda: newton(**model), number=1) / unit:.0f}"
    print(
        f"{name:24} {ours:6.2f} s = {ours / unit:4.0f} F{peer}; {memory:.0f} MB; "
        f"{counts.oracle_calls} steps, {counts.evaluations} values and products, "
        f"{counts.factorizations} factorisations"
    )


if __name__ == "__main__":
    pattern, order, threads = sys.argv[1:] + ["", "2", "1"][len(sys.argv) - 1 :]
    if pattern in CASES:
        measure(pattern, int(order), int(threads))
    else:
        # A process for each, so that the peak of memory is its own.
        for name in filter(re.compile(pattern).search, CASES):
            subprocess.run([sys.executable, __file__, name, order, threads], check=False)
