"""Named blocks and labels, in every entry point."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import halpern as hp

PLANTS = ["coal", "gas", "wind"]
COST = pd.Series([3.0, 2.0, 1.0], PLANTS)
CAPACITY = pd.Series({"wind": 1.0, "coal": 9.0, "gas": 2.0})


def market(x, cost=COST.to_numpy(), demand=10):  # noqa: B008
    return {
        "price": x["output"].sum() + x["price"] - demand,
        "output": x["output"] + cost - x["price"],
    }


START = {"output": pd.Series(0.0, PLANTS, name="MW"), "price": 1.0}
BOUNDS = {"lower": {"output": 0}, "upper": {"output": CAPACITY}}


def test_labelled_bounds_are_matched_by_label():
    F, start = (lambda q: q - 5), pd.Series(0.0, PLANTS)
    for found in [
        hp.solve(F, start, upper=CAPACITY),
        hp.solve(F, start, over=hp.Bounds(upper=CAPACITY)),
        hp.solve(F, np.zeros(3), lower=start, upper=CAPACITY),
        hp.minimize(lambda q: np.sum(F(q) ** 2), start, upper=CAPACITY),
        hp.Problem(F, start).solve(upper=CAPACITY),
        hp.solve(
            F,
            start,
            constraints=hp.Linear(
                pd.DataFrame(np.eye(3), PLANTS[::-1], PLANTS[::-1]), upper=CAPACITY
            ),
        ),
    ]:
        assert type(found.x) is np.ndarray and found.x == approx([5, 2, 1])
    game = hp.nash(
        [lambda a, b: np.sum(F(a) ** 2), lambda a, b: b @ b], [start, [1]], upper=[CAPACITY, 1]
    )
    assert game.strategies[0] == approx([5, 2, 1])
    with pytest.raises(ValueError, match=r"lacks \['gas'\] and has \['oil'\]"):
        hp.solve(F, start, upper=CAPACITY.rename({"gas": "oil"}))
    assert hp.Problem(lambda q, c: q - c, start, COST).solve(CAPACITY).x == approx([9, 2, 1])


def test_a_table_takes_bounds_by_either_axis():
    start = pd.DataFrame(0.0, ["day", "night"], PLANTS)
    s = hp.solve(lambda x: {"q": x["q"] - 5}, {"q": start}, upper={"q": CAPACITY})
    assert s.x["q"].loc["night"].to_dict() == {"coal": approx(5), "gas": 2, "wind": 1}
    s = hp.solve(lambda x: x - 5, start, upper=pd.Series({"night": 1, "day": 2}))
    assert s.x.tolist() == [[2] * 3, [1] * 3]


def test_blocks_come_back_as_they_were_given():
    seen = []
    s = hp.solve(market, START, **BOUNDS, callback=lambda now: seen.append(now.x["price"]))
    assert list(s.x) == list(s.f) == ["output", "price"] and type(s.x["price"]) is float
    assert s.x["output"].name == "MW" and s.x["output"].to_dict() == approx(
        {"coal": 2, "gas": 2, "wind": 1}
    )
    assert s.x["price"] == seen[-1] == approx(5) and s.f["output"]["wind"] == approx(-3)
    assert "wind" in repr(s) and "wind" in s._repr_html_()
    assert pickle.loads(pickle.dumps(s)).x["output"].equals(s.x["output"])
    assert hp.solve(market, s.x, **BOUNDS, trace=False).x["price"] == approx(5)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.data())
def test_blocks_give_the_flat_answer_in_any_order(seed, data):
    rng, rows, columns = np.random.default_rng(seed), ["u", "v"], ["p", "q", "r"]
    A = rng.normal(size=(12, 12))
    A, b, upper = A @ A.T + A - A.T + np.eye(12), 5 * rng.normal(size=12), rng.random(12)

    def F(x):
        return A @ x + x**3 + b

    def shuffled(items):
        return data.draw(st.permutations(list(items)))

    def blocks(flat):
        table = pd.DataFrame(flat[6:].reshape(2, 3), rows, columns)
        found = {
            "number": flat[0],
            "array": flat[1:3],
            "series": pd.Series(flat[3:6], columns)[shuffled(columns)],
            "table": table.loc[shuffled(rows), shuffled(columns)],
        }
        return {key: found[key] for key in shuffled(found)}

    places, order = blocks(np.arange(12)), shuffled(["number", "array", "series", "table"])
    back = np.argsort(np.concatenate([np.ravel(places[key]) for key in order]))

    def in_blocks(x):
        f = F(np.concatenate([np.ravel(x[key]) for key in order])[back])
        return {key: f[np.asarray(places[key])] for key in order}

    flat = hp.solve(F, np.zeros(12), lower=-1, upper=upper).x
    start = {key: 0 * own for key, own in places.items()}
    found = hp.solve(in_blocks, start, lower=-1, upper=blocks(upper)).x
    for key, own in places.items():
        assert type(found[key]) is (float if key == "number" else type(own))
        assert np.asarray(found[key]) == approx(flat[np.asarray(own)], abs=1e-9)


def test_costs_constraints_and_sets_take_blocks():
    def cost(x):
        return np.sum((x["mix"] - COST.to_numpy()) ** 2) + (x["level"] - 4) ** 2

    start = {"mix": COST / 6, "level": 0}
    s = hp.minimize(cost, start, over={"mix": hp.Simplex(3)}, upper={"level": 3})
    assert s.x["mix"]["coal"] == approx(1) and s.x["level"] == 3 and s.value == approx(10)
    limits = [
        hp.Linear({"mix": pd.Series({"wind": 0, "gas": 0, "coal": 1})}, upper=1),
        hp.Equal(lambda x: x["level"] - 2),
    ]
    s = hp.minimize(cost, start, constraints=limits)
    assert list(s.x["mix"]) == approx([1, 2, 1]) and s.multipliers == approx([4, 4])

    def slopes(x):
        return {"level": 2 * (x["level"] - 4), "mix": 2 * (x["mix"] - COST)}

    assert hp.minimize(cost, start, jac=slopes).x["level"] == approx(4)
    assert hp.check_derivatives(cost, start, jac=slopes, of="cost")

    def payoff(u, v):
        return cost(u) + v["price"] * (u["level"] - 1)

    s = hp.minimax(payoff, start, {"price": 0}, lower={"price": 0})
    assert s.u["level"] == approx(1) and s.v == {"price": approx(6)}
    s = hp.nash(
        [payoff, lambda u, v: -payoff(u, v)], [start, {"price": 0}], upper=[None, {"price": 2}]
    )
    assert s.strategies[0]["level"] == approx(3) and "player 1.price" in repr(s)


def test_sensitivities_have_names_and_labels():
    problem = hp.Problem(lambda x, p: market(x, **p), START, {"cost": COST, "demand": 10}, **BOUNDS)
    response = problem.sensitivity(problem.solve())
    slopes = response.jacobian()
    assert slopes["price"]["demand"] == approx(0.5) and slopes["output"]["cost"].loc[
        "coal", "coal"
    ] == approx(-0.5)
    assert slopes["price"]["cost"].to_dict() == approx({"coal": 0.5, "gas": 0, "wind": 0})
    assert response.jvp({"demand": 2})["output"]["coal"] == approx(1)
    assert response.vjp({"price": 1}, wrt="upper")["output"]["wind"] == approx(-0.5)
    assert problem.solve({"demand": 12}).x["price"] == approx(6)
    assert problem.solve({"cost": (COST + 2)[::-1]}).x["price"] == approx(7)


def test_messages_use_the_names():
    with pytest.raises(
        hp.NotFinite, match=r"the row of output\[gas\] is not finite.*output\[coal\]: 0"
    ) as caught:
        hp.solve(market, START, args=np.array([1, np.nan, 1]))
    assert caught.value.point["price"] == 1 and "any other point" in str(caught.value)
    with pytest.raises(hp.NoSolution, match=r"along \{price: 1") as caught:
        hp.solve(lambda x: {"output": x["output"], "price": -1}, START, lower=0)
    assert caught.value.direction["price"] == approx(1) and "price" in caught.value.best.x
    check = hp.check_derivatives(lambda x: {**x, "output": abs(x["output"] - [1, 0, 1])}, START)
    assert not check and "1 is output[gas]" in str(check)
    assert hp.derivatives(market, START).names[2:] == ["output[wind]", "price"]
    for kind, words, changes in [
        (ValueError, r"lacks \['price'\]", {"F": lambda x: {"output": x["output"]}}),
        (ValueError, r"has \['prize'\]", {"lower": {"prize": 0}}),
        (TypeError, "must be a dict", {"F": lambda x: np.zeros(4)}),
        (ValueError, r"shape \(2,\) for 'price'", {"F": lambda x: {**x, "price": np.ones(2)}}),
        (
            ValueError,
            r"output\[wind\] has the bounds",
            {"lower": 1.5, "upper": {"output": CAPACITY}},
        ),
        (ValueError, "empty", {"x0": {}}),
    ]:
        with pytest.raises(kind, match=words):
            hp.solve(**{"F": market, "x0": START, **changes})


def test_blocks_need_no_pandas():
    program = """
import sys, halpern as hp
s = hp.solve(lambda x: {"a": x["a"] - 1, "b": x["b"] - x["a"]}, {"a": 0, "b": [0, 0]})
assert abs(s.x["b"] - 1).max() < 1e-9 and repr(s) and "pandas" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)


SALE = pd.Series({"a": 5.0, "b": 3.0, "c": 1.0})
OUTLAY = pd.Series({"c": 6.0, "b": 4.0, "a": 2.0})


@pytest.mark.parametrize("start", [0, 1])
def test_series_in_a_cost_are_aligned_by_label(start):
    s = hp.minimize(lambda q: ((0.1 * q - SALE + OUTLAY) * q).sum(), np.full(3, start), lower=0)
    assert np.allclose(s.x, [15, 0, 0])


def test_a_traced_series_is_matched_with_its_block():
    s = hp.solve(lambda x: {"q": OUTLAY - x["q"][::-1] ** -1}, {"q": SALE}, lower=1e-3)
    assert np.allclose(s.x["q"], 1 / OUTLAY[SALE.index])


def test_a_cost_whose_trace_agrees_only_at_the_start_and_the_answer():
    def cost(x):
        return x @ x + (x[1] if isinstance(x, np.ndarray) else -x[1]) * -2

    with pytest.warns(hp.UntracedWarning, match="its trace gives"):
        assert np.allclose(hp.minimize(cost, [0, 0], lower=0).x, [0, 1])


def test_the_remedy_for_pandas_is_an_array():
    data = pd.DataFrame([[1.0], [2.0]])
    with pytest.warns(hp.UntracedWarning, match="to_numpy"):
        assert np.allclose(hp.minimize(lambda b: ((data @ b - 1) ** 2).mean(), [0.0]).x, 0.6)
