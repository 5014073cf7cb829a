"""What users pass, right and wrong."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import halpern as hp


def cube(x, target=8):
    return x**3 - target


@pytest.mark.parametrize(
    "make",
    [
        list,
        tuple,
        np.array,
        pd.Series,
        lambda v: pd.Series(v, index=["a", "b", "c"], dtype="Int64"),
        lambda v: np.array(v, np.float32),
        lambda v: np.array(v, ">f8"),
        lambda v: np.repeat(np.array(v, float), 2)[::2],
        lambda v: np.array(v[::-1], float)[::-1],
    ],
)
def test_arrays_of_every_kind(make):
    bounds = {"lower": make([0, 3, 0]), "upper": make([9, 9, 2])}
    rows = hp.Linear(np.eye(3, dtype=int), upper=make([9, 9, 9]))
    s = hp.solve(cube, make([1, 1, 1]), (make([1, 8, 27]),), constraints=rows, **bounds)
    assert s.x == approx([1, 3, 2]) and s.x.dtype == np.float64
    problem = hp.Problem(cube, make([1, 1, 1]), params=make([1, 1, 1]))
    response = problem.sensitivity(problem.solve(make([1, 8, 27])))
    assert response.vjp(make([3, 12, 27])) == approx([1, 1, 1])


def test_the_start_gives_the_shape_and_is_left_alone():
    start, target = np.asfortranarray(np.ones((2, 3))), np.arange(1.0, 7).reshape(2, 3)
    problem = hp.Problem(cube, start, params=target**3, lower=[0, 0, 4])
    s = problem.solve()
    assert s.x == approx(np.maximum(target, [0, 0, 4])) and (start == 1).all()
    assert problem.sensitivity(s).jacobian()[1, 0, 1, 0] == approx(1 / 48)
    assert hp.solve(lambda x: x[0] ** 3 - 8, 1).x == approx([2])


@pytest.mark.parametrize(
    "call, shapes",
    [
        (lambda: hp.solve(lambda x: x[:2], np.ones(3)), ["(2,)", "(3,)"]),
        (lambda: hp.solve(lambda x: x[:, None], np.ones(3)), ["(3, 1)", "(3,)"]),
        (lambda: hp.solve(np.sum, np.ones(3)), ["()", "(3,)"]),
        (lambda: hp.solve(cube, np.ones(3), lower=[0, 0]), ["(2,)", "(3,)"]),
        (lambda: hp.solve(cube, np.ones(3), over=hp.Simplex(4)), ["(4,)", "(3,)"]),
        (lambda: hp.solve(cube, np.ones(3), jac=lambda x: np.eye(2)), ["(2, 2)", "(3, 3)"]),
        (lambda: hp.solve(cube, np.ones(3), sparsity=np.eye(2)), ["(2, 2)", "(3, 3)"]),
        (lambda: hp.solve(cube, [1, 1], constraints=hp.Linear(np.eye(3))), ["(3, 3)", "(2,)"]),
        (lambda: hp.solve(cube, [1], constraints=hp.Linear([[1]], [0, 0])), ["(2,)", "(1,)"]),
        (lambda: hp.solve(lambda x: x[x < 5] - 7, [1, 1]), ["(0,)", "(2,)"]),
        (lambda: hp.minimize(cube, np.ones(3)), ["(3,)", "()"]),
        (lambda: hp.nash([cube], [1, 1]), ["(1,)", "(2,)"]),
        (lambda: hp.Problem(cube, [1], params=[8]).solve([1, 2]), ["(2,)", "(1,)"]),
    ],
)
def test_a_wrong_shape_names_both(call, shapes):
    with pytest.raises(ValueError) as caught:
        call()
    assert all(shape in str(caught.value) for shape in shapes)


@pytest.mark.parametrize(
    "kind, part, arguments",
    [
        (ValueError, "empty", {"x0": []}),
        (ValueError, "finite", {"x0": [math.nan]}),
        (ValueError, "limit", {"x0": np.broadcast_to(1.0, 10**12)}),
        (ValueError, "one length", {"x0": [[1], [1, 2]]}),
        (TypeError, "real", {"x0": [1j]}),
        (TypeError, "real", {"x0": "1"}),
        (TypeError, "None", {"F": lambda x: None}),
        (TypeError, "callable", {"F": 3}),
        (ValueError, "lower", {"lower": 2, "upper": 1}),
        (ValueError, "NaN", {"lower": math.nan}),
        (ValueError, "combined", {"lower": 0, "over": hp.Whole(1)}),
        (TypeError, "set", {"over": (0, 1)}),
        (TypeError, "Linear", {"constraints": [{"type": "eq"}]}),
        (ValueError, "order", {"order": -1}),
        (ValueError, "order", {"order": 10**30}),
        (TypeError, "order", {"order": 2.5}),
        (ValueError, "order 1 or 2", {"order": 3, "jac": np.diag}),
        (ValueError, 'method="halpern-npe"', {"order": 3, "method": "halpern-npe"}),
        (ValueError, "halpern-atm", {"method": "newton"}),
        (ValueError, "tolerance", {"tolerance": 0}),
        (ValueError, "time_limit", {"time_limit": -1}),
        (TypeError, "'tolerance'", {"tol": 1e-6}),
        (TypeError, "callback", {"callback": 1}),
    ],
)
def test_bad_arguments(kind, part, arguments):
    with pytest.raises(kind, match=part):
        hp.solve(**{"F": cube, "x0": [1.0], **arguments})


def test_bad_sets():
    for make in [lambda: hp.Simplex(10**15), lambda: hp.Simplex(2, -1), lambda: hp.Ball([0], -1)]:
        with pytest.raises(ValueError):
            make()


class Mine(Exception):
    pass


def later(x):
    if x[0] > 1.5:
        raise Mine
    return x**3 - 8


def always(*_):
    raise Mine


@pytest.mark.parametrize(
    "arguments",
    [
        {"F": always},
        {"F": later},
        {"F": later, "trace": False},
        {"jac": lambda x: np.diag(3 * x**2 + 0 * later(x))},
        {"callback": always},
        {"constraints": hp.Convex(lambda x: later(x) - 100)},
    ],
)
def test_an_exception_passes_through(arguments):
    with pytest.raises(Mine):
        hp.solve(**{"F": cube, "x0": [1.0], **arguments})


def test_results_read_well_and_cross_processes():
    s = hp.minimize(lambda x: ((x - 2) ** 2).sum(), np.ones(1000))
    for shown in [str(s), s._repr_html_()]:
        assert len(shown) < 1200 and all(word in shown for word in ["value", "residual", "calls"])
    assert pickle.loads(pickle.dumps(s)).counts == s.counts
    with pytest.raises(hp.Unfinished) as caught:
        hp.solve(cube, [9], max_oracle_calls=1)
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.reason == "oracle_calls" and "no solution" in repr(error.best)


def test_a_plot():
    import matplotlib

    matplotlib.use("agg")
    s = hp.solve(cube, [9])
    assert s.plot(label="cube").lines[0].get_ydata()[0] == s.history[0].residual
