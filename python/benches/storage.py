"""Time iteration on a model of commodity storage, beside Newton's method on NumPy arrays.

At each availability a, storage s ≥ 0 is complementary to P(a − s) + k − β E p((1 − δ)s + y) ≥ 0.
P is inverse demand, y the next harvest, and p the last iteration's price, read by `np.interp`.
Times are CPU times on one thread, and the least of several runs.
"""

import os

os.environ.update(
    dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"], "1")
)

# ruff: noqa: E402
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import halpern as hp

NODES, RUNS = 1000, 9
DISCOUNT, DECAY, COST, ELASTICITY = 0.95, 0.02, 0.01, 0.4
TOLERANCE, CONVERGED = 1e-10, 1e-8

AVAILABLE = np.linspace(0.5, 3.0, NODES)
SHOCKS, WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
HARVESTS, WEIGHTS = np.exp(0.15 * SHOCKS)[:, None], WEIGHTS / WEIGHTS.sum()

Step = Callable[[Any, Any], Any]


def demand(consumption: Any) -> Any:
    return consumption ** (-1 / ELASTICITY)


def arbitrage(storage: Any, price: Any) -> Any:
    expected = WEIGHTS @ np.interp((1 - DECAY) * storage + HARVESTS, AVAILABLE, price)
    return demand(AVAILABLE - storage) + COST - DISCOUNT * expected


def newton() -> Step:
    """Projected Newton on all nodes at once, with the diagonal Jacobian derived by hand."""

    def step(storage: Any, price: Any) -> Any:
        secants = np.diff(price) / np.diff(AVAILABLE)
        for _ in range(50):
            later = np.minimum((1 - DECAY) * storage + HARVESTS, AVAILABLE[-1])
            j = np.searchsorted(AVAILABLE[1:-1], later, "right")
            secant, consumption = secants[j], AVAILABLE - storage
            expected = WEIGHTS @ (price[j] + secant * (later - AVAILABLE[j]))
            now = demand(consumption)
            f = now + COST - DISCOUNT * expected
            if abs(np.minimum(storage, f)).max() <= TOLERANCE:
                return storage
            change = WEIGHTS @ (secant * (later < AVAILABLE[-1]))
            slope = now / (ELASTICITY * consumption) - DISCOUNT * (1 - DECAY) * change
            storage = np.clip(storage - f / slope, 0, storage + 0.5 * consumption)
        raise RuntimeError("Newton's method has not converged")

    return step


def halpern(**options: Any) -> Step:
    start = np.zeros(NODES)
    problem = hp.Problem(arbitrage, start, demand(AVAILABLE), lower=0, **options)
    return lambda _, price: problem.solve(price).x


def iterate(step: Step) -> tuple[Any, int]:
    """The policy, and the count of iterations."""
    storage, count = np.zeros(NODES), 0
    while True:
        last, storage, count = storage, step(storage, demand(AVAILABLE - storage)), count + 1
        if abs(storage - last).max() <= CONVERGED:
            return storage, count


def main() -> None:
    solvers: dict[str, Callable[[], Step]] = {
        "Newton on arrays": newton,
        "halpern": lambda: halpern(tolerance=TOLERANCE),
        "halpern, residual_only": lambda: halpern(tolerance=TOLERANCE, residual_only=True),
    }
    least, (policy, count) = dict.fromkeys(solvers, np.inf), iterate(newton())
    for _ in range(RUNS):
        for name, make in solvers.items():
            start = time.process_time()
            found, _ = iterate(make())
            least[name] = min(least[name], time.process_time() - start)
            assert abs(found - policy).max() < 10 * CONVERGED
    print(f"{count} iterations on {NODES} nodes, with tracing")
    for name, seconds in least.items():
        print(f"{name:24}{1e3 * seconds:7.1f} ms{seconds / least['Newton on arrays']:6.1f}×")


if __name__ == "__main__":
    main()
