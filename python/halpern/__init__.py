"""Certified solutions of equilibria and complementarity problems written in NumPy.

>>> import halpern as hp
>>> hp.solve(lambda price: price**3 - 8, [1.0], lower=0).x.round(9)
array([2.])
"""

from . import _core
from ._batch import Batch
from ._check import Comparison, DerivativeCheck, check_derivatives
from ._derivatives import Derivatives, derivatives
from ._diagnosis import Diagnosis, Finding, diagnose
from ._errors import (
    InvalidInput,
    NoSolution,
    NotDifferentiable,
    NotFinite,
    NotMonotone,
    NotProved,
    SolveError,
    Unfinished,
    UntracedWarning,
)
from ._interpolate import interpolate
from ._models import minimax, minimize, nash
from ._primitive import primitive
from ._problem import Problem, solve
from ._proof import Proof, prove
from ._results import (
    Counts,
    Equilibrium,
    Iteration,
    Minimum,
    Progress,
    SaddlePoint,
    Schedule,
    Solution,
)
from ._sensitivity import Sensitivity
from ._sets import Ball, Bounds, Convex, Equal, Linear, Product, SecondOrderCone, Simplex, Whole

__version__ = _core.VERSION

__all__ = [
    "Ball",
    "Batch",
    "Bounds",
    "Comparison",
    "Convex",
    "Counts",
    "DerivativeCheck",
    "Derivatives",
    "Diagnosis",
    "Equal",
    "Equilibrium",
    "Finding",
    "InvalidInput",
    "Iteration",
    "Linear",
    "Minimum",
    "NoSolution",
    "NotDifferentiable",
    "NotFinite",
    "NotMonotone",
    "NotProved",
    "Problem",
    "Product",
    "Progress",
    "Proof",
    "SaddlePoint",
    "Schedule",
    "SecondOrderCone",
    "Sensitivity",
    "Simplex",
    "Solution",
    "SolveError",
    "Unfinished",
    "UntracedWarning",
    "Whole",
    "check_derivatives",
    "derivatives",
    "diagnose",
    "interpolate",
    "minimax",
    "minimize",
    "nash",
    "primitive",
    "prove",
    "solve",
]
