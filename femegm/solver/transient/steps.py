"""One step of an implicit Runge-Kutta method whose last stage is its end.

It is taken in enthalpy, so that it conserves heat. A field that stores nothing is simply in balance at each stage.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femegm.arrays import Array


@dataclass(frozen=True, eq=False)
class Tableau:
    """Butcher's matrix. Its `nodes` are the start and then the stages, as shares of the step."""

    matrix: Array
    first: Array | None = None  # The column for the slope at the start, if the method uses that

    @cached_property
    def nodes(self) -> Array:
        return np.array([0, *(self.matrix.sum(axis=1) + (0 if self.first is None else self.first))[:-1], 1])

    @property
    def weights(self) -> Array:
        return self.matrix[-1]

    @property
    def first_weight(self) -> float:
        return 0.0 if self.first is None else float(self.first[-1])

    @cached_property
    def slopes(self) -> Array:
        """From what a quantity has gained at each stage to its slope there, for a step of length 1."""
        return np.linalg.inv(self.matrix)

    def slopes_from(self, rows: Array, first_slope: Array | None, length: float) -> Array:
        """At each stage, of a quantity that has a row for each node."""
        gains = (rows[1:] - rows[0]) / length
        if self.first is not None and first_slope is not None:
            gains -= np.outer(self.first, first_slope)
        return self.slopes @ gains

    @cached_property
    def _to_powers(self) -> Array:
        return np.linalg.inv(np.vander(self.nodes, increasing=True))

    @property
    def highest_power(self) -> Array:
        """From values at the nodes to the coefficient of that, in the polynomial through them."""
        return self._to_powers[-1]

    def interpolation(self, shares: Array) -> Array:
        """From values at the nodes to those at `shares` of the step."""
        return shares[:, None] ** np.arange(len(self.nodes)) @ self._to_powers


EULER = Tableau(np.ones((1, 1)))  # Backward


@dataclass(frozen=True)
class Start:
    """Of a step."""

    u: Array
    enthalpy: Array  # All that has come in. That of `u` differs by what the last iteration left undone.
    residual: Array  # Of the steady equations
    slope: Array | None = None  # Of the enthalpy, if a step ended here


@dataclass(frozen=True, eq=False)
class Step:
    """Rows are the start and then the stages."""

    tableau: Tableau
    times: Array
    length: float
    u: Array
    enthalpy: Array
    residual: Array  # Of the steady equations
    first_slope: Array | None = None

    @property
    def slopes(self) -> Array:
        """Of the enthalpy, at each stage."""
        return self.tableau.slopes_from(self.enthalpy, self.first_slope, self.length)

    @cached_property
    def balances(self) -> Array:
        """The residual of the transient equations at each stage. At a prescribed unknown it is what flows in."""
        return self.residual[1:] + self.slopes

    def heat_gained(self, temperatures: slice | Array) -> float:
        return float((self.enthalpy[-1, temperatures] - self.enthalpy[0, temperatures]).sum())

    def excess(self, free: slice) -> Array:
        """The enthalpy of the `free` temperatures at the end, beyond what has come in."""
        return (self.length * self.tableau.weights) @ self.balances[:, free]

    def end(self, free: slice) -> Start:
        """The next step makes good the excess, so that an iteration may stop early and still lose no heat."""
        enthalpy, slope = self.enthalpy[-1].copy(), self.balances[-1] - self.residual[-1]
        slope[free] = -self.residual[-1, free]
        enthalpy[free] -= self.excess(free)
        return Start(self.u[-1], enthalpy, self.residual[-1], slope)

    @property
    def slope_weights(self) -> Array:
        """Times a quantity at each row, they sum to its rate of change at the end."""
        last = self.tableau.slopes[-1] / self.length
        return np.array([-last.sum(), *last])

    def slope(self, rows: Array | Sequence[Array]) -> Array:
        """At the end."""
        return self.slope_weights[1:] @ (np.asarray(rows[1:]) - rows[0])
