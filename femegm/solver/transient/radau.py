"""The three-stage Radau IIA method, of order 5 and L-stable.

See Hairer and Wanner, Solving Ordinary Differential Equations II (1996), section IV.8.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from femegm.arrays import Array
from femegm.equations.dense import DensePart
from femegm.errors import OutOfRange
from femegm.solver.linear import Direct, SingularMatrix, Solver
from femegm.solver.transient.evolution import Evolution, Inputs
from femegm.solver.transient.stepper import Stepper
from femegm.solver.transient.steps import Start, Step, Tableau
from femegm.solver.updates import updated

_NODES = np.array([0, (4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1])
_POWERS = np.vander(_NODES, increasing=True)
# The slope at each node of the cubic through values at all four, for a step of length 1.
_SLOPES = (np.pad(_POWERS[:, :-1], ((0, 0), (1, 0))) * np.arange(4)) @ np.linalg.inv(_POWERS)
# In its eigenvectors, the system for the three stages falls into one real and one complex one.
_EIGENVALUES, _MODES = np.linalg.eig(_SLOPES[1:, 1:])
_REAL, _COMPLEX = np.argmin(np.abs(_EIGENVALUES.imag)), np.argmax(_EIGENVALUES.imag)
_INVERSE = np.linalg.inv(_MODES)
_TO_MODES = np.array([_INVERSE[_REAL].real, _INVERSE[_COMPLEX].real, _INVERSE[_COMPLEX].imag])
_FROM_MODES = np.linalg.inv(_TO_MODES)

# The estimate is of order 3 and the method of order 5, so it is held to this factor times this power of the tolerance.
_ALLOWED_FACTOR, _ALLOWED_POWER = 0.4, 2 / 3
_MAX_ITERATIONS = 30
_LOST_IN_ROUNDING = 1e-8  # The size of a change, relative to the range of temperatures
_STALLING, _DIVERGING = 0.7, 0.9  # The ratio of one change to the last
_SLOW = 3  # After more iterations than this, the matrices are made afresh.
_TILT, _MOST_TO_LEVEL = 0.3, 20  # Of the root of the accuracy, as entropy goes with the gradient squared; iterations
_NEAR_LENGTH = 1.25  # An iteration converges nearly as well with the factors of a length within this ratio.
_SAME_LENGTH = 1 + 1e-9
_KEPT_UNKNOWNS, _MOST_KEPT = 200_000, 40  # Over all the factors that are kept, and their number


@dataclass(frozen=True)
class _Factors:
    length: float
    real: Solver
    complex: Solver

    def solve(self, balances: Array) -> Array:
        modes = _TO_MODES @ balances
        paired = self.complex.solve(modes[1] + 1j * modes[2])
        return _FROM_MODES @ np.array([self.real.solve(modes[0]), paired.real, paired.imag])


class Radau(Stepper):
    """Keeps its matrices while the iteration converges quickly, and their factors for the latest lengths of step."""

    tableau = Tableau(np.linalg.inv(_SLOPES[1:, 1:]))
    error_order = 4

    def __init__(self, evolution: Evolution) -> None:
        super().__init__(evolution)
        self._matrices: tuple[sparse.csr_array, sparse.csr_array] | None = None
        self._dense_parts: list[DensePart] = []
        self._kept: list[_Factors] = []  # The last is in use.

    def _factorise(self, u: Array, time: float, length: float) -> None:
        if self._matrices is None:
            self._matrices, self._kept = self.evolution.matrices(time, u), []
            self._dense_parts = self.evolution.dense_parts(time, u)
        near = _SAME_LENGTH if self.evolution.is_linear else _NEAR_LENGTH
        for index in reversed(range(len(self._kept))):
            if 1 / near < self._kept[index].length / length < near:
                self._kept.append(self._kept.pop(index))
                return
        room = min(_KEPT_UNKNOWNS // self.system.size, _MOST_KEPT)
        del self._kept[: max(len(self._kept) + 1 - room, 0)]
        capacity, tangent = self._matrices
        rates = _EIGENVALUES[_REAL].real / length, _EIGENVALUES[_COMPLEX] / length
        solvers = (updated(Direct(capacity * rate + tangent, self._ordering), self._dense_parts) for rate in rates)
        self._kept.append(_Factors(length, *solvers))
        self.factorisations += 1

    def step(
        self, times: Array, length: float, start: Start, guess: Array, scale: float, accuracy: float
    ) -> Step | None:
        inputs = self.evolution.inputs(times[1:])
        stages = np.hstack([guess[:, : self.system.free], inputs.prescribed])
        for is_stale in (self._matrices is not None, False):
            try:
                with np.errstate(all="ignore"):
                    self._factorise(stages[1], times[2], length)
                    step = self._iterate(self._tried(times, length, start, inputs, stages), inputs, scale, accuracy)
            except OutOfRange as error:
                self.cause, step = error, None
            except SingularMatrix:
                step = None
            if step is not None:
                return step
            self._matrices = None
            if not is_stale:
                break
        return None

    def _tried(self, times: Array, length: float, start: Start, inputs: Inputs, stages: Array) -> Step:
        rows = np.empty((3, 4, self.system.size))
        rows[0, 0], rows[1, 0], rows[2, 0] = start.u, start.enthalpy, start.residual
        rows[0, 1:], (rows[2, 1:], rows[1, 1:]) = stages, self.evolution.evaluate(inputs, stages)
        return Step(self.tableau, times, length, *rows)

    def _iterate(self, step: Step, inputs: Inputs, scale: float, accuracy: float) -> Step | None:
        """Newton's method with the kept matrices, from the stages of `step`."""
        start, previous = Start(step.u[0], step.enthalpy[0], step.residual[0]), np.inf
        previous_tilt = np.inf
        for count in range(_MAX_ITERATIONS):
            corrections = -self._kept[-1].solve(step.balances[:, : self.system.free])
            if not self.evolution.is_linear:
                size = self._size(step.u[1:], corrections, scale)
                # A guess that was never corrected would pass its noise on to the next, enlarged.
                is_close = (count and size <= accuracy) or _STALLING * previous < size <= _LOST_IN_ROUNDING
                tilt = self._tilt(step.u[-1], corrections[-1])
                is_levelling = _TILT * accuracy**0.5 < tilt < _DIVERGING * previous_tilt and count < _MOST_TO_LEVEL
                if is_close and not is_levelling:
                    self._matrices = None if count > _SLOW else self._matrices
                    return step
                if not is_close and (not np.isfinite(size) or (count > 1 and not size < _DIVERGING * previous)):
                    break
                previous, previous_tilt = size, tilt
            step = self._tried(step.times, step.length, start, inputs, self._moved(step.u[1:], corrections))
            if self.evolution.is_linear:
                return step
        return None

    def _tilt(self, u: Array, correction: Array) -> float:
        """The change to the differences within the body, over those differences.

        In a thin part they may be a millionth of the run's range, and still wrong when the temperature is right.
        """
        thermal = self.system.thermal
        field, change = u[thermal.unknowns], correction[thermal.free]
        return float(np.ptp(change) / (np.ptp(field) + _LOST_IN_ROUNDING * np.abs(field).max())) if len(change) else 0.0

    def error(self, step: Step, scale: float, tolerance: float) -> float:
        """The collocation polynomial's defect at the start, with its stiff parts damped."""
        defect = step.residual[0] + (_SLOPES[0, 1:] / step.length) @ (step.enthalpy[1:] - step.enthalpy[0])
        change = self.system.change(step.u[-1], self._kept[-1].real.solve(defect[: self.system.free]))
        largest = self._relative(step.u[-1], change, scale).max(initial=0)
        return float(largest / (_ALLOWED_FACTOR * tolerance**_ALLOWED_POWER))
