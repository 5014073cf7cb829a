"""A problem that refers to its owner is freed with it."""

import gc
import weakref

import numpy as np
import pytest

import halpern as hp


class Model:
    def __init__(self, n, by):
        self.A = np.eye(n) + np.cos(np.outer(range(n), range(n))) / n
        options = {
            "trace": {},
            "differences": {"trace": False},
            "jac": {"jac": self.jac},
            "constraint": {"constraints": [hp.Convex(self.g)]},
        }
        self.problem = hp.Problem(self.F, np.ones(n), **options[by])

    def F(self, x):
        return self.A @ x - 1

    def jac(self, x):
        return self.A

    def g(self, x):
        return x @ x - 100


@pytest.mark.parametrize(
    "n, by", [(3, "trace"), (3, "differences"), (3, "jac"), (3, "constraint"), (600, "trace")]
)
def test_a_problem_is_freed_with_its_owner(n, by):
    model = Model(n, by)
    gc.collect()
    solution = model.solution = model.problem.solve()
    alive = weakref.ref(model)
    del model
    gc.collect()
    assert alive() is None and solution.success
