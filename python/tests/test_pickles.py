"""Results and errors that users have stored."""

import os
import pickle
from pathlib import Path

import pytest

import halpern as hp

RELEASED = Path(os.environ.get("HALPERN_DATA", "../shared/data")) / "results-96eb33f.pickle"


@pytest.mark.skipif(not RELEASED.exists(), reason="reads HALPERN_DATA")
def test_those_of_the_first_release_open_without_an_estimate():
    stored = pickle.loads(RELEASED.read_bytes()).values()
    kinds = {hp.Solution, hp.Minimum, hp.SaddlePoint, hp.Equilibrium, hp.NoSolution}
    assert set(map(type, stored)) == kinds
    for item in stored:
        failed = isinstance(item, hp.SolveError)
        result = item.best if failed else item
        assert result.error_estimate is None and result.success != failed and str(item)
        assert result.history[0].event == "start" and result.counts.oracle_calls > 0
        for shown in [repr(result), result._repr_html_()]:
            assert f"{result.residual:.2e}" in shown and "error" not in shown


def test_the_estimate_is_stored():
    result = hp.minimize(lambda x: (x[0] - x[1] - 2) ** 2, [0, 0])
    again = pickle.loads(pickle.dumps(result))
    assert again.error_estimate == float("inf") and repr(again) == repr(result)
