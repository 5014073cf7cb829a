"""The `halpern` command under Pyomo. HALPERN_EXECUTABLE names another than the package's own."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pyomo.environ as pe
import pytest
from pyomo.common.errors import ApplicationError
from pyomo.mpec import Complementarity, complements
from pytest import approx

EXECUTABLE = os.environ.get("HALPERN_EXECUTABLE") or shutil.which(
    "halpern", path=sysconfig.get_path("scripts")
)


@pytest.fixture(params=["halpern", "path"])
def solver(request, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(EXECUTABLE).parent), prepend=os.pathsep)
    if request.param == "path":
        return pe.SolverFactory("path", executable=EXECUTABLE)
    return pe.SolverFactory("halpern")


def outcome(solver, model, **options):
    return solver.solve(model, symbolic_solver_labels=True, **options).solver.termination_condition


def market():
    """Two plants with rising costs serve two towns. The balances are plain equations."""
    m = pe.ConcreteModel()
    m.plants, m.towns = pe.Set(initialize=["north", "south"]), pe.Set(initialize=["port", "hill"])
    m.freight = {
        ("north", "port"): 1,
        ("north", "hill"): 9,
        ("south", "port"): 9,
        ("south", "hill"): 2,
    }
    m.flow = pe.Var(m.plants, m.towns, within=pe.NonNegativeReals)
    m.cost, m.price = (
        pe.Var(m.plants, initialize=1),
        pe.Var(m.towns, bounds=(0.01, None), initialize=1),
    )
    m.route = Complementarity(
        m.plants,
        m.towns,
        rule=lambda m, i, j: complements(
            m.cost[i] + m.freight[i, j] >= m.price[j], m.flow[i, j] >= 0
        ),
    )
    m.supply = pe.Constraint(m.plants, rule=lambda m, i: sum(m.flow[i, :]) == m.cost[i])
    spending = {"port": 12, "hill": 8}
    m.demand = pe.Constraint(
        m.towns, rule=lambda m, j: spending[j] / m.price[j] == sum(m.flow[:, j])
    )
    return m


def test_a_market_with_equations(solver):
    m = market()
    assert outcome(solver, m) == pe.TerminationCondition.optimal
    # Each plant serves its own town, where q(q + freight) is the spending.
    assert [flow.value for flow in m.flow.values()] == approx([3, 0, 0, 2], abs=1e-8)


def test_an_economy(solver):
    """Labour, the numeraire, makes two goods. A dearer process for the first stays idle."""
    m = pe.ConcreteModel()
    shares, labour, processes = [0.3, 0.7], 10, [(0, 2.0), (0, 3.0), (1, 0.5)]
    m.price = pe.Var(range(2), initialize=1)
    m.level = pe.Var(range(3), initialize=1)
    m.income = pe.Var(initialize=1)
    m.demand = pe.Expression(range(2), rule=lambda m, g: shares[g] * m.income / m.price[g])
    m.profit = Complementarity(
        range(3),
        rule=lambda m, k: complements(processes[k][1] >= m.price[processes[k][0]], m.level[k] >= 0),
    )
    made = lambda g: sum(m.level[k] for k in range(3) if processes[k][0] == g)
    m.clears = Complementarity(
        range(2), rule=lambda m, g: complements(made(g) >= m.demand[g], m.price[g] >= 0)
    )
    m.budget = Complementarity(expr=complements(m.income == labour, m.income))
    options = {"order": 3, "convergence_tolerance": 1e-9, "crash_method": "none", "output": "no"}
    assert outcome(solver, m, options=options) == pe.TerminationCondition.optimal
    assert [level.value for level in m.level.values()] == approx([1.5, 0, 14], abs=1e-8)


def test_a_model_without_a_solution(solver):
    m = pe.ConcreteModel()
    m.price = pe.Var(initialize=1)
    m.clears = Complementarity(expr=complements(1 - pe.exp(-m.price) >= 2, m.price >= 0))
    assert outcome(solver, m) == pe.TerminationCondition.infeasible


def test_a_limit(solver):
    options = {"cumulative_iteration_limit": 0}
    assert outcome(solver, market(), options=options) == pe.TerminationCondition.maxIterations


@pytest.mark.parametrize("level", [1, 2])
def test_a_special_ordered_set_is_refused(solver, level, caplog):
    m = pe.ConcreteModel()
    m.x = pe.Var(range(3), bounds=(0, None))
    m.ones = pe.Constraint(range(3), rule=lambda m, i: m.x[i] == 1)
    m.few = pe.SOSConstraint(var=m.x, sos=level)
    with pytest.raises(ApplicationError):
        solver.solve(m)
    assert "SOS constraints" in caplog.text


def test_the_installed_command_starts_without_numpy():
    project = (Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8")
    module, function = re.search(r'^halpern = "(.+):(.+)"', project, re.M).groups()
    launch = ["-X", "importtime", "-c", f"import {module}; {module}.{function}()", "-v"]
    run = subprocess.run([sys.executable, *launch], capture_output=True, text=True, check=True)
    assert run.stdout.startswith("halpern ")
    assert "numpy" not in run.stderr and "scipy" not in run.stderr


def test_the_command_runs_as_a_module():
    version = subprocess.check_output([sys.executable, "-m", "halpern", "-v"], text=True)
    assert version.startswith("halpern ")


def economy(mistake):
    """Two Cobb-Douglas sectors, two factors and one household. Labour is the numeraire."""
    m = pe.ConcreteModel()
    goods, factors = ["food", "cloth"], ["labour", "capital"]
    uses = {"food": {"labour": 0.7, "capital": 0.3}, "cloth": {"labour": 0.2, "capital": 0.8}}
    spends = {"food": 0.4, "cloth": float("nan") if mistake == "nan" else 0.6}
    owns = {"labour": 45, "capital": 55}
    m.output, m.price = pe.Var(goods, initialize=50), pe.Var(goods, initialize=1)
    m.rent, m.income = pe.Var(factors, initialize=1), pe.Var(initialize=100)
    cost = lambda j: pe.prod(m.rent[k] ** uses[j][k] for k in factors)
    rows = {f"output[{j}]": cost(j) - m.price[j] for j in goods}
    rows |= {f"price[{j}]": m.output[j] - spends[j] * m.income / m.price[j] for j in goods}
    for k in factors:
        rows[f"rent[{k}]"] = (
            owns[k] - sum(uses[j][k] * cost(j) * m.output[j] for j in goods) / m.rent[k]
        )
    kept = 0.9 if mistake == "leak" else 1
    rows["income"] = m.income - kept * sum(owns[k] * m.rent[k] for k in factors)
    if mistake == "unfilled":
        del rows["price[cloth]"]
    if mistake == "repeated":
        rows["price[cloth]"] = 3 * rows["price[food]"]
    if mistake == "unused":
        m.stock = pe.Var(initialize=1)
        rows["stock"] = rows["price[food]"] ** 2 + rows["income"]
    for name in rows:
        m.find_component(name).setlb(1e-6)
    if mistake != "numeraire":
        m.rent["labour"].bounds = 1, 1
    pair = lambda m, name: complements(rows[name] >= 0, m.find_component(name) >= 1e-6)
    m.row = Complementarity(list(rows), rule=pair)
    return m


@pytest.mark.parametrize(
    "mistake, line",
    [
        (None, "Nothing was found"),
        ("unfilled", r"no row of their own.*price\[cloth\]"),
        ("repeated", r"depend on each other: .*price\[food\].*price\[cloth\]"),
        ("numeraire", r"scaled together: (?!.*output)(?=.*price\[food\])(?=.*rent\[labour\])"),
        ("leak", r"fixed variables that do not hold: row\[.?rent\[labour\]"),
        ("nan", r"(not finite at any point tried: row\[.?price\[cloth\]|NaN)"),
        ("unused", r"in no row: stock"),
    ],
)
def test_diagnose_names_each_mistake(mistake, line, tmp_path):
    m, file = economy(mistake), tmp_path / "economy.nl"
    pe.TransformationFactory("mpec.nl").apply_to(m)
    # Unless it is told to keep a variable that is in no row, Pyomo's writer fails on it.
    kept = [m.stock] if mistake == "unused" else []
    m.write(
        str(file), io_options={"symbolic_solver_labels": True, "export_nonlinear_variables": kept}
    )
    run = subprocess.run([EXECUTABLE, file, "--diagnose", "-q"], capture_output=True, text=True)
    assert re.search(line, run.stdout + run.stderr), run.stdout + run.stderr
    assert (run.returncode == 0) == (mistake is None)


@pytest.mark.parametrize("cap, status", [(3.5, 0), (3 - 1e-9, 1)])
@pytest.mark.parametrize("is_row", [False, True])
def test_a_proof_covers_the_limits_that_the_tolerance_excuses(cap, status, is_row, tmp_path):
    m, file = market(), tmp_path / "market.nl"
    if is_row:
        m.cap = pe.Constraint(expr=m.cost["north"] + m.flow["north", "hill"] <= cap)
    else:
        m.cost["north"].setub(cap)
    pe.TransformationFactory("mpec.nl").apply_to(m)
    m.write(str(file))
    run = subprocess.run([EXECUTABLE, file, "--prove", "-q"], capture_output=True, text=True)
    assert "solution found" in run.stdout and run.returncode == status, run.stdout
