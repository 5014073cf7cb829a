"""Products with a constant sparse matrix, linear systems and factors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .maps import times
from .node import Linear, Node, Op, constant, identity, make
from .sums import contract, total


class Sparse(Linear):
    holds_data = True

    def __init__(self, matrix: Any) -> None:
        self._matrix = matrix

    def run(self, *values: Any) -> Any:
        return self._matrix @ values[0]

    def transposed(self, node: Node, k: int, adjoint: Node) -> Node:
        return make(Sparse(self._matrix.T), node.operands[0].shape, adjoint)


@dataclass(frozen=True)
class Factor(Linear):
    """A matrix, held as its LU factors. Its derivatives are those of the matrix."""

    def run(self, *values: Any) -> Any:
        from scipy.linalg import lapack

        return lapack.dgetrf(values[0])[:2]

    def along(self, node: Node, tangents: list[Any]) -> Node:
        tangent: Node = tangents[0]
        return tangent


@dataclass(frozen=True)
class Solve(Op):
    """A⁻¹B or A⁻ᵀB, from the factors of A. It is not finite if A is singular."""

    is_transposed: bool = False

    def run(self, *values: Any) -> Any:
        from scipy.linalg import lapack

        (factors, pivots), sides = values
        # SciPy's wrapper shifts the pivots in place.
        return lapack.dgetrs(factors, np.array(pivots), sides, int(self.is_transposed))[0]

    def applied(self, matrix: Node, columns: Node) -> Node:
        """The product that it undoes, with another matrix."""
        return contract(matrix, "ji" if self.is_transposed else "ij", columns, "jk", "ik", True)

    def transposed(self, node: Node, k: int, adjoint: Node) -> Node:
        return make(Solve(not self.is_transposed), node.shape, node.operands[0], adjoint)


@dataclass(frozen=True)
class Determinant(Op):
    """The sign of det A, or else ln |det A|, from the factors of A."""

    is_sign: bool

    def run(self, *values: Any) -> Any:
        factors, pivots = values[0]
        if not self.is_sign:
            return np.log(abs(factors.diagonal())).sum()
        swaps = np.count_nonzero(pivots != np.arange(len(pivots)))
        return (-1) ** swaps * np.sign(factors.diagonal()).prod()


LOG_DETERMINANT = Determinant(False)


@dataclass(frozen=True)
class Cholesky(Op):
    """The lower factor of a symmetric matrix. It is NaN unless that is positive definite."""

    def run(self, *values: Any) -> Any:
        try:
            return np.linalg.cholesky(values[0])
        except np.linalg.LinAlgError:
            return np.full(values[0].shape, np.nan)


def outer(a: Node, b: Node) -> Node:
    """ABᵀ."""
    return contract(a, "ij", b, "kj", "ik", True)


def cholesky_change(factor: Node, change: Node) -> Node:
    """The lower X with XLᵀ + LXᵀ = S: L times the lower half of L⁻¹SL⁻ᵀ."""
    n = factor.shape[0]
    inverse = make(Solve(), (n, n), make(Factor(), (n, n), factor), identity(n))
    upper = times(constant(np.tri(n).T - np.eye(n) / 2), outer(inverse, outer(inverse, change)))
    return outer(factor, upper)


def log_determinant_slope(factor: Node) -> Node:
    """A⁻ᵀ."""
    return make(Solve(True), factor.shape, factor, identity(factor.shape[0]))


def inner(a: Node, b: Node) -> Node:
    return total(times(a, b), (0, 1))
