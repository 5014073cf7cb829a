"""How a solution moves with the parameters and the bounds."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from . import _core, _labels
from ._arrays import Reals
from ._errors import Translated
from ._layout import Array, Blocks, Layout

Cause = Literal["params", "lower", "upper"]

NO_PARAMETERS = "this problem has no parameters; make it with Problem(..., params=...)"


class Sensitivity:
    """The derivative of a solution. Each product costs one linear solve.

    `wrt` says in what: the "params", or the "lower" or the "upper" bounds. A variable whose bounds
    are equal follows the lower one if its row is not negative, and else the upper one.
    """

    def __init__(
        self,
        core: _core.Sensitivity,
        x: Layout,
        params: Layout | None,
        multipliers: int,
        source: object = None,
    ) -> None:
        """Products may call the functions of the `source`, which is kept for that."""
        self._core, self._x, self._params, self._source = core, x, params, source
        self._multipliers = Array("multipliers", None, np.zeros(multipliers))

    def jacobian(self, wrt: Cause = "params") -> Any:
        """dx/dparams, with the axes of x and then those of the parameters.

        Blocks make it a dict: `jacobian()["output"]["tax"]`.
        """
        cause = self._cause(wrt)
        with Translated(self._x):
            return _arranged(self._core.jacobian(wrt, False), self._x, cause)

    def multiplier_jacobian(self, wrt: Cause = "params") -> Any:
        """The same for the multipliers."""
        cause = self._cause(wrt)
        with Translated(self._x):
            return _arranged(self._core.jacobian(wrt, True), self._multipliers, cause)

    def jvp(self, direction: Any, wrt: Cause = "params") -> Any:
        """How x moves when the parameters move along `direction`. Blocks left out are 0."""
        cause = self._cause(wrt)
        given = cause.flat("direction", direction, np.zeros(cause.size))
        with Translated(self._x):
            return self._x.show(self._core.jvp(wrt, given))

    def vjp(self, weights: Any, wrt: Cause = "params") -> Any:
        """The gradient in the parameters of a loss whose gradient in x is `weights`."""
        cause = self._cause(wrt)
        given = self._x.flat("weights", weights, np.zeros(self._x.size))
        with Translated(self._x):
            gradient = self._core.vjp(wrt, given)
        return cause.show(gradient) if cause.has_names else gradient.reshape(cause.shape)

    def _cause(self, wrt: str) -> Layout:
        if wrt not in ("params", "lower", "upper"):
            raise ValueError(f'wrt is {wrt!r}, but must be "params", "lower" or "upper"')
        if wrt != "params":
            return self._x
        if self._params is None:
            raise ValueError(NO_PARAMETERS)
        return self._params

    def __repr__(self) -> str:
        parameters = self._params.size if self._params else 0
        return f"Sensitivity({self._x.size} variables, {parameters} parameters)"


def _arranged(by_columns: Reals, effect: Layout, cause: Layout) -> Any:
    is_named = effect.has_names or cause.has_names

    def part(matrix: Reals, effect: Layout, cause: Layout) -> Any:
        if isinstance(effect, Blocks):
            rows = zip(effect.blocks.items(), effect.pieces(matrix))
            return {key: part(piece, block, cause) for (key, block), piece in rows}
        if isinstance(cause, Blocks):
            columns = zip(cause.blocks.items(), cause.pieces(matrix.T))
            return {key: part(piece.T, effect, block) for (key, block), piece in columns}
        array = matrix.reshape(effect.shape + cause.shape)
        if not is_named:
            return array
        axes = [getattr(side, "axes", ()) for side in (effect, cause)]
        if any(axes) and array.ndim <= 2:
            sides = zip(axes, (effect, cause))
            filled = [own or tuple(map(range, side.shape)) for own, side in sides]
            return _labels.labelled(array, filled[0] + filled[1])
        return array if array.ndim else float(array)

    return part(by_columns.reshape(cause.size, effect.size).T, effect, cause)
