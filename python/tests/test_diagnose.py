"""Mistakes planted in the example's general equilibrium, and in other models."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import halpern as hp

EXAMPLE = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "economy.py"))
ECONOMY = EXAMPLE["Economy"](EXAMPLE["ACCOUNTS"])
POLICY = {"tax": np.array([0, 0.2, 0]), "rebate": np.array([0.7, 0.3])}
NUMERAIRE = {"lower": {"rent": [1, 0]}, "upper": {"rent": [1, np.inf]}}
NOMINAL = ["price[food]", "price[energy]", "price[services]", "rent[labour]", "rent[capital]"]
NOMINAL += ["income[workers]", "income[owners]"]


def correct(x):
    return ECONOMY(x, POLICY)


SOLUTION = hp.solve(correct, ECONOMY.benchmark, **NUMERAIRE).x


def places(found, symptom):
    return [f.rows + f.variables for f in found.findings if f.symptom == symptom]


def changed(key, k, value):
    def F(x):
        f = correct(x)
        f[key][k] = value(x, f)
        return f

    return F


def test_the_example(tmp_path, capsys):
    EXAMPLE["main"](tmp_path / "economy.svg")
    assert (
        "Nothing was found" in capsys.readouterr().out
        and "<svg" in (tmp_path / "economy.svg").read_text()
    )
    # With Cobb-Douglas households, each sector's sales to them are fixed shares of their incomes.
    x = EXAMPLE["problem"](ECONOMY).solve(EXAMPLE["energy_tax"](0.25)).x
    revenue = 0.25 / 1.25 * x["price"]["energy"] * x["output"]["energy"]
    assert x["income"].sum() == approx(140 + 110 * x["rent"]["capital"] + revenue)
    assert x["output"]["energy"] < 75 and x["price"]["energy"] > 1.2


@pytest.mark.parametrize("trace", [True, False])
def test_the_correct_model_has_no_finding(trace):
    assert hp.diagnose(correct, SOLUTION, **NUMERAIRE, trace=trace).findings == []


@pytest.mark.parametrize("x", [SOLUTION, ECONOMY.benchmark])
def test_a_row_that_was_never_filled_and_a_repeated_one(x):
    found = hp.diagnose(changed("price", 1, lambda x, f: 0), x, **NUMERAIRE)
    assert places(found, "empty_row") == [found.dependent] == [["price[energy]"]]
    found = hp.diagnose(changed("price", 1, lambda x, f: 3 * f["price"][0]), x, **NUMERAIRE)
    assert found.dependent == ["price[food]", "price[energy]"] and found.undetermined
    assert "price[food], price[energy]" in str(found) and "repeated" in found.findings[0].remedy


@pytest.mark.parametrize("trace", [True, False])
def test_no_numeraire(trace):
    s = hp.solve(correct, ECONOMY.benchmark, lower=0)
    found = hp.diagnose(correct, s, lower=0, trace=trace)
    assert places(found, "free_scale") == [found.undetermined] == [NOMINAL]
    assert "numeraire" in str(found) and "diagnose" in repr(s)


def test_two_mistakes_are_told_apart():
    F = changed("output", 1, lambda x, f: f["output"][0])
    assert places(hp.diagnose(F, SOLUTION), "dependent")[0] == ["output[food]", "output[energy]"]


def test_a_leak_of_income():
    leaky = lambda x: ECONOMY(x, {**POLICY, "rebate": np.array([0.7, 0.2])})
    s = hp.solve(leaky, ECONOMY.benchmark, **NUMERAIRE)
    (finding,) = hp.diagnose(leaky, s, **NUMERAIRE).findings
    leak = 0.1 * 0.2 / 1.2 * s.x["price"]["energy"] * s.x["output"]["energy"]
    assert (finding.symptom, finding.rows) == ("fixed_row", ["rent[labour]"])
    assert finding.values == approx([leak]) and "Walras" in finding.remedy
    assert places(hp.diagnose(leaky, SOLUTION, **NUMERAIRE), "residual") == [["income[owners]"]]


def test_nan_in_the_data_and_outside_a_domain():
    problem = hp.Problem(
        lambda x: ECONOMY(x, {**POLICY, "rebate": np.array([np.nan, 0.3])}), SOLUTION
    )
    with pytest.raises(hp.NotFinite, match="nor at any other point.*diagnose"):
        problem.solve()
    assert places(problem.diagnose(), "never_finite") == [["income[workers]"]]
    assert places(hp.diagnose(np.log, [1, -1]), "not_finite") == [[1]]
    assert places(hp.diagnose(np.sqrt, [1, 0], lower=0), "infinite_slope") == [[1]]
    with pytest.raises(hp.NotFinite, match="start elsewhere"):
        hp.solve(np.log, [-5])


def test_a_variable_in_no_row():
    F = lambda x: {**correct(x), "stock": x["output"][0] - SOLUTION["output"]["food"]}
    found = hp.diagnose(F, {**SOLUTION, "stock": 1}, **NUMERAIRE)
    assert places(found, "empty_column") == [found.undetermined] == [["stock"]]


def test_bad_units_are_blamed_on_their_row_or_variable():
    (finding,) = hp.diagnose(
        changed("price", 2, lambda x, f: 1e9 * f["price"][2]), SOLUTION, **NUMERAIRE
    ).findings
    assert (finding.symptom, finding.rows) == ("row_scale", ["price[services]"])
    unit = pd.Series([1, 1e10], SOLUTION["income"].index)
    F = lambda x: correct({**x, "income": x["income"] * unit.to_numpy()})
    (finding,) = hp.diagnose(
        F, {**SOLUTION, "income": SOLUTION["income"] / unit}, **NUMERAIRE
    ).findings
    assert (finding.symptom, finding.variables) == ("column_scale", ["income[owners]"])


def test_sets_constraints_and_costs():
    cost = lambda x: np.sum((x[:2] - [3, 1]) ** 2) + x[2]
    circle, row = hp.Equal(lambda x: x @ x - 1), hp.Linear([1, 0, 0], upper=0.5)
    for limits in [
        {"constraints": [circle, row]},
        {"over": hp.Ball(np.zeros(3))},
        {"over": hp.Simplex(3)},
    ]:
        s = hp.minimize(cost, [0.1, 0.5, -0.5], **limits)
        assert hp.diagnose(cost, s, of="cost", **limits).findings == []
    s = hp.minimize(cost, [0.1, 0.5, -0.5], constraints=[circle, row])
    found = hp.diagnose(cost, s, of="cost", constraints=[circle, row, circle])
    assert found.dependent == [3, 5] and "constraint 0, constraint 2" in str(found)


def test_a_large_sparse_model():
    side = 316

    def grid(u, ground):
        f, across, down = ground * u, np.diff(u, axis=1), np.diff(u, axis=0)
        f[:, 1:] += across
        f[:, :-1] -= across
        f[1:] += down
        f[:-1] -= down
        return f

    def repeated(u):
        f = grid(u, 1e-4)
        f[7, 9] = f[200, 3]
        return f

    u = np.zeros((side, side))
    assert places(hp.diagnose(grid, u, args=0.0), "free_level") == [list(range(side**2))]
    found = hp.diagnose(repeated, u)
    assert found.dependent == [7 * side + 9, 200 * side + 3] and "F[7, 9], F[200, 3]" in str(found)


def test_bounds_that_hold_at_the_start_empty_no_row():
    cost = np.array([[2.5, 1.7], [2.4, 1.9]])

    def F(x):
        ship, rent, price = x.values()
        return dict(
            ship=rent[:, None] + cost - price,
            rent=[350, 600] - ship.sum(1),
            price=ship.sum(0) - 300 / price,
        )

    start = dict(ship=0 * cost, rent=np.ones(2), price=np.ones(2))
    found = hp.diagnose(F, start, lower=0)
    assert not found.dependent and not found.undetermined
