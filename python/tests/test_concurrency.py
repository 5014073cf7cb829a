"""Threads, processes and Ctrl-C."""

import multiprocessing
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
import pytest

import halpern as hp

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and fork")


def market(q, cost):
    return q**3 + q + q.sum() + cost - 100


def branching(q, cost):
    return market(q, cost) if q[0] > 2 else market(q, cost) + (q[0] - 2) ** 3


COSTS = np.random.default_rng(0).uniform(0, 120, (40, 5))


@pytest.mark.parametrize("F, trace", [(market, True), (branching, True), (market, False)])
def test_threads_agree_with_solves_in_turn(F, trace):
    one = lambda cost: hp.solve(F, np.ones(5), (cost,), lower=0, trace=trace).x
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(one, COSTS)), list(map(one, COSTS)))
        problem = hp.Problem(F, np.ones(5), params=COSTS[0], lower=0, trace=trace)
        for found in [pool.map(problem.solve, COSTS), problem.solve_batch(COSTS)]:
            np.testing.assert_allclose([s.x for s in found], list(map(one, COSTS)), atol=1e-9)


def test_a_failure_in_a_batch():
    problem = hp.Problem(lambda x, t: t + 0 * x, [1.0], params=1.0, lower=0)
    with pytest.raises(hp.NoSolution, match=r"params\[1\]"):
        problem.solve_batch([1, -1])
    solved, failed = problem.solve_batch([1, -1], errors="return")
    assert solved.x == [0] and isinstance(failed, hp.NoSolution)


def test_other_threads_run_during_a_solve():
    endless = {"method": "extragradient", "max_oracle_calls": 10**12, "time_limit": 0.3}
    problem = hp.Problem(lambda x: [1, 1e-9] * x - 1, [0, 0], **endless)
    with ThreadPoolExecutor(1) as pool:
        solving, turns = pool.submit(problem.solve), 0
        while not wait([solving], timeout=1e-3).done:
            turns += 1
    assert turns > 10 and isinstance(solving.exception(), hp.Unfinished)


def batch(_=None):
    return len(hp.Problem(market, np.ones(5), params=COSTS[0], lower=0).solve_batch(COSTS))


@posix
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_process_does_not_wait_for_its_parents_threads():
    batch()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(batch).get(timeout=60) == len(COSTS)


ENDLESS = """
import sys, threading, numpy as np, halpern as hp
scale = np.geomspace(1, 1e-9, int(sys.argv[1]))
F = lambda x: scale * x - 1
problem = hp.Problem(F, 0 * scale, method="extragradient", max_oracle_calls=10**12)
threading.Timer(0.2, lambda: print("solving", flush=True)).start()
try:
    problem.solve()
except KeyboardInterrupt:
    print(hp.solve(lambda x: x - 2, [0]).x[0])
"""


@posix
@pytest.mark.parametrize("n", [2, 5000])
def test_ctrl_c_stops_a_solve(n):
    command = [sys.executable, "-c", ENDLESS, str(n)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        try:
            child.stdout.readline()
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == "2.0\n"
        finally:
            child.kill()
