"""Ordinary models beside the plain method: damped Newton on Fischer and Burmeister's function.

That method gets its sparse Jacobian from differences, so its steps are compared and not its time.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

import halpern as hp

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import fields  # noqa: E402
import models  # noqa: E402

Map = Callable[[Any], Any]
STEPS = 100

GIVEN = {
    "power, bounds": partial(models.power, 30, 24, False),
    "power, rows": partial(models.power, 30, 24, True),
    "assignment": partial(models.assignment, 80),
    "growth": partial(models.growth, 200),
    "recession": partial(models.recession, 1000, False),
    "recession, idle": partial(models.recession, 1000, True),
    "retirement": partial(models.retirement, 500, 20),
    "water": partial(models.water, 200, 0),
    "panel": models.panel,
    "cone": partial(models.cone_kkt, 30),
    "beam": partial(models.beam, 1000, 0.05),
    "plate": partial(models.plate, 60, 0.002),
}


def differences(F: Map, x: Any) -> Map:
    """The Jacobian as a function, with the columns that share no row differenced together."""
    near = x + 0.01 * np.maximum(abs(x), 0.01) * np.random.default_rng(0).random(x.size)
    base, rows, groups = F(near), [], []
    for j in range(x.size):
        rows.append(np.flatnonzero(F(near + (np.arange(x.size) == j) * (1 + abs(near))) != base))
        group = next((group for group in groups if not group[0][rows[j]].any()), None)
        if group is None:
            groups.append(group := (np.zeros(x.size, bool), np.zeros(x.size, bool)))
        group[0][rows[j]], group[1][j] = True, True

    def jacobian(x: Any) -> Any:
        h, columns = 1e-6 * np.maximum(abs(x), 1e-2), [None] * x.size
        for _, moved in groups:
            change = F(x + h * moved) - F(x - h * moved)
            for j in np.flatnonzero(moved):
                columns[j] = change[rows[j]] / (2 * h[j])
        starts = np.cumsum([0, *map(len, rows)])
        matrix = sp.csc_matrix((np.concatenate(columns), np.concatenate(rows), starts))
        matrix.eliminate_zeros()
        return matrix

    return jacobian


def fischer(a: Any, b: Any) -> tuple[Any, Any, Any]:
    """a + b − |(a, b)| with its two slopes."""
    root, free = np.hypot(a, b) + 1e-300, np.isinf(a)
    return np.where(free, b, a + b - root), np.where(free, 0, 1 - a / root), 1 - b / root


def newton(model: dict[str, Any], seconds: float = 8) -> str:
    """The steps that cut the residual by 10⁹."""
    if "constraints" in model:
        return "no form"
    shape, began = np.shape(model["x0"]), time.perf_counter()
    x, F = np.ravel(model["x0"]), lambda x: np.ravel(model["F"](x.reshape(shape)))
    lower, upper = (
        np.broadcast_to(model.get(side, end), shape).ravel()
        for side, end in [("lower", -np.inf), ("upper", np.inf)]
    )

    def merit(x: Any) -> tuple[Any, Any, Any]:
        inner, of_room, of_f = fischer(upper - x, -F(x))
        value, of_x, of_inner = fischer(x - lower, -inner)
        return value, of_x + of_inner * of_room, of_inner * of_f

    jacobian, goal = differences(F, x), 1e-9 * np.linalg.norm(merit(x)[0])
    for step in range(STEPS):
        value, own, weight = merit(x)
        size = np.linalg.norm(value)
        if size <= goal:
            return str(step)
        if time.perf_counter() - began > seconds:
            break
        try:
            h = splu((sp.diags(own) + sp.diags(weight) @ jacobian(x)).tocsc()).solve(-value)
        except RuntimeError:
            return "singular"
        trials = (x + h * 0.5**k for k in range(40))
        x = next((y for y in trials if np.linalg.norm(merit(y)[0]) < size), None)
        if x is None:
            return "stalled"
    return f"over {step}"


def main() -> None:
    further = {f"{f.__name__} {k}": partial(f, k) for f in fields.FIELDS for k in (0, 1)}
    print(f"{'model':18}{'variables':>10}{'seconds':>9}{'factorisations':>16}{'Newton steps':>14}")
    for name, make in (GIVEN | further).items():
        model, began = make(), time.perf_counter()
        try:
            count = str(hp.solve(**model, threads=1, time_limit=30).counts.factorizations)
        except hp.SolveError as error:
            count = type(error).__name__
        seconds = time.perf_counter() - began
        with np.errstate(all="ignore"):
            plain = newton(model)
        print(f"{name:18}{np.size(model['x0']):10}{seconds:9.3f}{count:>16}{plain:>14}", flush=True)


if __name__ == "__main__":
    main()
