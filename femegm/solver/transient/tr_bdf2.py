"""The TR-BDF2 method, of order 2 and L-stable, for a body that melts (Hosea and Shampine, Appl. Numer. Math. 20, 1996).

As a front passes a point, the temperature there has a corner in time, so a higher order gains nothing. And each stage
is one system by itself, which Newton's method with a line search solves however narrow the band of melting is. The
stages are of order 2 as well. With less, the latent heat is released behind the front, and each instant is wrong.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from femegm.arrays import Array
from femegm.errors import OutOfRange
from femegm.solver.linear import Direct, SingularMatrix
from femegm.solver.transient.evolution import Evolution, Inputs
from femegm.solver.transient.stepper import Stepper
from femegm.solver.transient.steps import Start, Step, Tableau
from femegm.solver.updates import updated

_OWN, _EARLIER = 1 - 0.5**0.5, 0.5**1.5  # The weights of the slopes at a stage and before it
_TO_ERROR = np.array([1 - 4 * _EARLIER, 1, -2 * _OWN]) / 3  # What a method of order 3 adds to the weights
_MAX_ITERATIONS, _MAX_SEARCHES = 25, 8
_OVERSHOT = 0.3  # A step is shortened if the slope along it has turned, and kept this share of its size.
# It is lengthened if this share of the slope is left, as happens where the body is level at its melting point.
_SHORT, _FURTHER, _LONGEST = 0.15, 1.6, 4.0
_QUICK = 0.1  # While each change is this share of the last or less, the matrix is kept.
_LOST_IN_ROUNDING = 1e-7
# Just ahead of a front the polynomials ripple, and the last digits of that settle slowly and mean nothing.
_LOOSER_IN_KELVIN, _LOOSER_IN_HEAT = 30, 4
_GREATEST_LENIENCY = 20
# Measured on Neumann's problem: what the estimates may be, in heat and in temperature, over the tolerance.
_ALLOWED_IN_HEAT, _ALLOWED_IN_KELVIN = 2.0, 15.0


@dataclass(frozen=True)
class _Trial:
    u: Array
    residual: Array
    enthalpy: Array
    balance: Array  # At the free unknowns


@dataclass(frozen=True)
class _Stage:
    """The equation (enthalpy - `known`) * `rate` + residual = 0."""

    evolution: Evolution
    inputs: Inputs
    known: Array
    rate: float

    def at(self, u: Array) -> _Trial:
        (residual,), (enthalpy,) = self.evolution.evaluate(self.inputs, u[None])
        return _Trial(
            u, residual, enthalpy, ((enthalpy - self.known) * self.rate + residual)[: self.evolution.system.free]
        )

    def along(self, now: _Trial, change: Array) -> _Trial:
        """The balance is nearly the slope of a convex function. Go about as far along `change` as that falls."""
        first = float(change @ now.balance)
        (short, falling), (long, rising), share = (0.0, first), (np.inf, 0.0), 1.0
        for _ in range(_MAX_SEARCHES):
            trial = self.at(self.evolution.system.moved(now.u, share * change))
            slope = float(change @ trial.balance)
            if first >= 0 or _SHORT * first <= slope <= -_OVERSHOT * first or (share >= _LONGEST and slope < 0):
                break
            if slope < 0:
                short, falling = share, slope
            else:
                long, rising = share, slope if np.isfinite(slope) else -first
            if long < np.inf:
                share = short + (long - short) * np.clip(falling / (falling - rising), 0.1, 0.9)
            else:
                share *= _FURTHER
        return trial


class TrBdf2(Stepper):
    tableau = Tableau(np.array([[_OWN, 0], [_EARLIER, _OWN]]), first=np.array([_OWN, _EARLIER]))
    error_order, error_in_a_decay = 2, 0.03

    def __init__(self, evolution: Evolution) -> None:
        super().__init__(evolution)
        self._first: Array | None = None  # The enthalpy that the run began with

    def step(
        self, times: Array, length: float, start: Start, guess: Array, scale: float, accuracy: float
    ) -> Step | None:
        self._first = start.enthalpy if self._first is None else self._first
        try:
            with np.errstate(all="ignore"):
                stages = self._stages(self.evolution.inputs(times[1:]), length, start, guess[0], scale, accuracy)
        except OutOfRange as error:
            self.cause, stages = error, []
        except SingularMatrix:
            stages = []
        if not stages:
            return None
        rows = [(start.u, start.enthalpy, start.residual), *((each.u, each.enthalpy, each.residual) for each in stages)]
        u, enthalpy, residual = np.array(rows).swapaxes(0, 1)
        return Step(self.tableau, times, length, u, enthalpy, residual, start.slope)

    def _stages(
        self, inputs: Inputs, length: float, start: Start, guess: Array, scale: float, accuracy: float
    ) -> list[_Trial]:
        """By the trapezoidal rule, and then by backward differences. It is empty if either fails."""
        assert start.slope is not None
        rate, free = 1 / (_OWN * length), self.system.free
        stage = _Stage(self.evolution, inputs.row(0), start.enthalpy + start.slope / rate, rate)
        if (first := self._solved(stage, guess[:free], scale, accuracy)) is None:
            return []
        known = start.enthalpy + _EARLIER / _OWN * (first.enthalpy - start.enthalpy)
        ahead = start.u + (first.u - start.u) / self.tableau.nodes[1]
        last = self._solved(_Stage(self.evolution, inputs.row(1), known, rate), ahead[:free], scale, accuracy)
        return [first, last] if last else []

    def _factorise(self, stage: _Stage, u: Array) -> None:
        self._capacity: sparse.csr_array
        time = float(stage.inputs.times[0])
        self._capacity, tangent = self.evolution.matrices(time, u)
        sparse_part = Direct(self._capacity * stage.rate + tangent, self._ordering)
        self._solver = updated(sparse_part, self.evolution.dense_parts(time, u))
        self.factorisations += 1

    def _heat(self, change: Array, enthalpy: Array) -> float:
        """The heat that a change moves, over all that has moved in the run. Where a body melts, T hardly shows it."""
        assert self._first is not None
        free, moved = self.system.thermal.free, np.abs(enthalpy - self._first).sum()
        return float(np.abs((self._capacity @ change)[free]).sum() / (moved + 1e-9 * np.abs(enthalpy).sum() + 1e-300))

    def _size_of(self, change: Array, now: _Trial, scale: float) -> float:
        return max(
            self._size(now.u[None], change[None], scale) / _LOOSER_IN_KELVIN,
            self._heat(change, now.enthalpy) / _LOOSER_IN_HEAT,
        )

    def _solved(self, stage: _Stage, guess: Array, scale: float, accuracy: float) -> _Trial | None:
        now, previous = stage.at(np.concatenate([guess, stage.inputs.prescribed[0]])), np.inf
        for count in range(_MAX_ITERATIONS):
            if count:
                change = -self._solver.solve(now.balance)
                size = self._size_of(change, now, scale)
                if size <= accuracy or previous / 2 < size <= _LOST_IN_ROUNDING:
                    return now
            if not count or not size < _QUICK * previous:
                self._factorise(stage, now.u)
                change = -self._solver.solve(now.balance)
                size = self._size_of(change, now, scale)
            if not np.isfinite(size):
                break
            now, previous = stage.along(now, change), size
        return None

    def guess(self, previous: Step, spans: Array) -> Array:
        """A curve through a corner would lead astray, so it is a straight line."""
        return previous.u[-1] + np.outer(spans / previous.length, previous.u[-1] - previous.u[0])

    def leniency(self, earliness: float) -> float:
        """The error is relative to the heat that has moved, which grows at least as the root of the time."""
        return min(earliness**0.5, _GREATEST_LENIENCY)

    def error(self, step: Step, scale: float, tolerance: float) -> float:
        """The difference from a method of order 3, with its stiff parts damped."""
        assert step.first_slope is not None
        change = self._solver.solve((_TO_ERROR @ np.vstack([step.first_slope, step.slopes]))[: self.system.free] / _OWN)
        in_kelvin = self._relative(step.u[-1], self.system.change(step.u[-1], change), scale).max(initial=0)
        return float(
            max(self._heat(change, step.enthalpy[-1]) / _ALLOWED_IN_HEAT, in_kelvin / _ALLOWED_IN_KELVIN) / tolerance
        )
