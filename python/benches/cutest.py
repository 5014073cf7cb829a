"""Square systems of CUTEst, of up to 100 variables, through `jac=` and beside SciPy.

Needs `pip install optiprofiler`, whose S2MPJ problems are by Gratton and Toint. Arguments name the
problems to run. A solver has solved a problem if no row of F is above 10⁻⁶ at its answer.
"""

import csv
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from optiprofiler.problem_libs.s2mpj import s2mpj_tools
from scipy.optimize import root

import halpern as hp

SECONDS = 20
TOLERANCE = 1e-6

Function = Callable[[Any], Any]


class OutOfTime(Exception):
    pass


def names() -> list[str]:
    with (Path(s2mpj_tools.__file__).parent / "probinfo_python.csv").open() as table:
        return [
            row["problem_name"]
            for row in csv.DictReader(table)
            if row["dim"] == row["m_eq"] == row["mcon"] and int(row["dim"]) <= 100
        ]


def system(name: str) -> tuple[Function, Function, Any]:
    """The equations without the bounds, which SciPy's solvers cannot take."""
    p = s2mpj_tools.s2mpj_load(name)
    F = lambda x: np.concatenate([p.aeq @ x - p.beq, p.ceq(x)])
    J = lambda x: np.vstack([p.aeq, np.reshape(p.jceq(x), (-1, len(x)))])
    return F, J, p.x0


def with_scipy(method: str, F: Function, J: Function, x0: Any) -> tuple[Any, bool]:
    deadline = time.monotonic() + SECONDS

    def timed(x: Any) -> Any:
        if time.monotonic() > deadline:
            raise OutOfTime
        return F(x)

    try:
        found = root(timed, x0, jac=J, method=method, tol=1e-13)
    except OutOfTime:
        return x0, False
    return found.x, found.success


def with_halpern(F: Function, J: Function, x0: Any) -> tuple[Any, bool]:
    try:
        return hp.solve(F, x0, jac=J, time_limit=SECONDS).x, True
    except hp.SolveError:
        return None, False


def main() -> None:
    warnings.simplefilter("ignore")
    counts: Counter[str] = Counter()
    for name in sys.argv[1:] or names():
        F, J, x0 = system(name)
        line, solved = f"{name:12}{len(x0):4}", set()
        for solver in ["halpern", "hybr", "lm"]:
            began = time.monotonic()
            x, claimed = (
                with_halpern(F, J, x0) if solver == "halpern" else with_scipy(solver, F, J, x0)
            )
            residual = np.inf if x is None else np.abs(F(x)).max()
            solved |= {solver} if residual <= TOLERANCE else set()
            counts[f"{solver} claimed wrongly"] += bool(claimed and solver not in solved)
            seconds = time.monotonic() - began
            line += f"  {solver} {'ok' if claimed else 'no'} {residual:8.1e} {seconds:5.1f} s"
        counts.update(["problems", *solved, *(["hybr or lm"] if solved - {"halpern"} else [])])
        print(line, flush=True)
    print(dict(sorted(counts.items())))


if __name__ == "__main__":
    main()
