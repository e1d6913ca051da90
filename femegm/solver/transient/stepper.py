"""What every method of stepping has: a way to take a step, and an estimate of its error."""

from typing import ClassVar

import numpy as np

from femegm.arrays import Array
from femegm.errors import OutOfRange
from femegm.solver.linear import Ordering
from femegm.solver.transient.evolution import Evolution
from femegm.solver.transient.steps import Start, Step, Tableau

_GREATEST_LENIENCY = 10
_LEAST_RANGE = 1e-4  # Of the temperature itself


class Stepper:
    tableau: ClassVar[Tableau]
    # The share of a step's entropy that is miscounted in the decay after a jump, over (its length / its age)^2
    error_in_a_decay: ClassVar[float] = 0.0
    error_order: ClassVar[int]  # The power of the step's length that its estimated error goes with

    def __init__(self, evolution: Evolution) -> None:
        self.evolution, self.system = evolution, evolution.system
        self.factorisations = 0
        self.cause: OutOfRange | None = None  # The last value that gave out
        self._ordering = Ordering()

    def step(
        self, times: Array, length: float, start: Start, guess: Array, scale: float, accuracy: float
    ) -> Step | None:
        """None if the iteration fails. It stops at changes of `accuracy` times `scale`, the range of temperatures."""
        raise NotImplementedError("each method takes its own steps")

    def error(self, step: Step, scale: float, tolerance: float) -> float:
        """Of the step just taken, as a share of what is allowed."""
        raise NotImplementedError("each method estimates its own error")

    def guess(self, previous: Step, spans: Array) -> Array:
        """The unknowns so long after the end of the last step."""
        return self.tableau.interpolation(1 + spans / previous.length) @ previous.u

    def leniency(self, earliness: float) -> float:
        """For the error of a step that comes so many times earlier than the first reported time."""
        return min(earliness ** (1 / 3), _GREATEST_LENIENCY)

    def _relative(self, u: Array, change: Array, scale: float) -> Array:
        """Changes of the free temperatures, over the range, or over the temperature itself where that is less."""
        variable, free = self.system.variable, self.system.thermal.free
        kelvin = variable.temperature(u[..., free])
        return np.abs(change[..., free]) * (variable.slope(kelvin) / np.minimum(kelvin, scale))

    def _size(self, stages: Array, corrections: Array, scale: float) -> float:
        """The largest relative change that the corrections make to any field."""
        system = self.system
        if system.equations.stepped:
            corrections = np.array([system.change(*pair) for pair in zip(stages, corrections, strict=True)])
        sizes = [self._relative(stages, corrections, max(scale, _LEAST_RANGE * system.variable.reference))]
        for other, spread in zip(system.handlers[1:], system.spreads(stages), strict=True):
            sizes.append(np.abs(corrections[:, other.free]) / spread)
        return float(np.max([size.max(initial=0) for size in sizes]))

    def _moved(self, stages: Array, corrections: Array) -> Array:
        return np.array([self.system.moved(*pair) for pair in zip(stages, corrections, strict=True)])
