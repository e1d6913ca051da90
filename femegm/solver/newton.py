"""Newton's method with a line search, and continuation for when that is not enough.

The line search is the error-oriented one of Deuflhard, Newton Methods for Nonlinear Problems (2004), section 3.3.
"""

from dataclasses import dataclass

import numpy as np

from femegm import progress
from femegm.arrays import Array
from femegm.errors import OutOfRange
from femegm.solver import anisotropy, linear
from femegm.solver.system import Residual, State, System

# Sizes of a step, relative to the spread of each field:
_CONVERGED = 1e-10
_LOST_IN_ROUNDING = 1e-7  # A step this small that does not help has met rounding, or the corner of a table.
_ROUNDING = 2e-15  # Of T itself. It sets a floor, however small the differences are.
_LEAST_SPREAD = 1e-3  # Of the field's size, for one that is nearly uniform

# One step may change ln T by this much, or else raise T by the second factor, or lower it by the third share.
_LARGEST_LOG_STEP, _LARGEST_RISE, _LARGEST_FALL = 2.0, 4.0, 0.8
_SHORTEST_LENGTH = 1e-3
_CLEAR_CONTRACTION = 0.2  # A step that leaves no more than this is taken without a look at the entropy.
_SUFFICIENT_DECREASE = 1e-2  # Armijo's share of the predicted fall
_KEEP_TANGENT = 0.02  # While each step leaves less than this, the same factorisation serves.
_KEEP_TANGENT_OF_A_FLOW = 0.3  # Its factorisation costs as much as dozens of steps.
# What an iterative linear solver is asked for: on a linear problem, and the range for the steps of a nonlinear one.
_LINEAR_ACCURACY, _FINEST_STEP, _COARSEST_STEP = 3e-11, 1e-5, 1e-2
_BALANCED = 1e-10  # The first law's imbalance, over all that flows


class NotConverged(ArithmeticError):
    """`u` is the last point reached, `reached` the share of the load solved there, `cause` any value that gave out."""

    def __init__(self, u: Array, cause: OutOfRange | None = None, reached: float = 0.0) -> None:
        self.u, self.cause, self.reached = u, cause, reached


@dataclass(frozen=True)
class _Point:
    u: Array
    residual: Residual


def _solver_at(system: System, u: Array) -> linear.Solver:
    anisotropic = system.free > linear.DIRECT_UNKNOWNS and anisotropy.is_strong(anisotropy.metric_of(system, u))
    return system.tangent_solver(u, system.is_symmetric, anisotropic)


class _Newton:
    def __init__(self, system: System, shift: Array | None, roughly: float) -> None:
        self._roughly = roughly
        self._keep_tangent = _KEEP_TANGENT_OF_A_FLOW if system.equations.solves_a_flow else _KEEP_TANGENT
        self._system, self._free, self._shift = system, system.free, shift
        self._descends = system.formulation.descends and shift is None and not system.is_linear
        self._solver: linear.Solver | None = None
        self._accuracy = _LINEAR_ACCURACY if system.is_linear else _FINEST_STEP
        self._cause: OutOfRange | None = None
        self._iterations, self._indefinite = 0, False

    def run(self, u: Array, limit: int) -> State:
        if (point := self._evaluated(u)) is None:
            raise NotConverged(u, self._cause)
        count, is_done = 0, not point.residual.vector[: self._free].any()
        while not is_done:
            if count >= limit:
                raise NotConverged(point.u, self._cause)
            progress.report(f"solving for {self._free:,} unknowns" + (f", Newton step {count + 1}" if count else ""))
            count += self._solver is None or not self._system.equations.solves_a_flow  # Its other steps are cheap.
            point, is_done = self._advanced(point)
        return State(self._system, point.u, self._settled(point), self._iterations, self._indefinite)

    def _advanced(self, point: _Point) -> tuple[_Point, bool]:
        """The next point, and whether it is the solution."""
        is_fresh = self._solver is None
        step = self._step(point)
        size = self._size(point.u, step)
        if not np.isfinite(size):
            raise NotConverged(point.u, self._cause)
        if size <= _CONVERGED:
            u = self._system.moved(point.u, step)
            return self._evaluated(u) or _Point(u, point.residual), True
        if found := self._search(point, step):
            return found[0], self._is_solution(*found, size)
        if not is_fresh and not self._system.is_linear:
            self._solver = None
            return point, False
        if size <= _LOST_IN_ROUNDING or self._gains_nothing(point, step):
            return point, True
        raise NotConverged(point.u, self._cause)

    def _evaluated(self, u: Array) -> _Point | None:
        try:
            residual = self._system.residual(u)
        except OutOfRange as error:
            self._cause = error
            return None
        if self._shift is not None:
            residual.vector[: self._free] -= self._shift
        return _Point(u, residual) if np.isfinite(residual.vector).all() else None

    def _step(self, point: _Point) -> Array:
        system, residual = self._system, point.residual.vector[: self._free]
        is_fresh = self._solver is None
        solver = self._solver = self._solver or _solver_at(system, point.u)
        before = solver.iterations
        step = solver.solve(-residual, self._accuracy)
        self._iterations += solver.iterations - before
        if self._descends:
            self._indefinite = solver.is_indefinite if is_fresh else self._indefinite
            if not residual @ step < 0:  # It leads uphill.
                self._solver = linear.prepare(system.definite_tangent(point.u), system.handlers, symmetric=True)
                step = self._solver.solve(-residual, self._accuracy)
        return step

    def _spreads(self, u: Array) -> list[float]:
        variable, values = self._system.variable, u[self._system.thermal.unknowns]
        rounding = _ROUNDING / _CONVERGED * variable.reference / variable.slope(variable.reference)
        return [max(np.ptp(values), _LEAST_SPREAD * np.abs(values).max()) + rounding, *self._system.spreads(u)]

    def _size(self, u: Array, step: Array) -> float:
        change = self._system.change(u, step)
        by_field = zip(self._system.handlers, self._spreads(u), strict=True)
        return float(np.max([np.abs(change[handler.free]).max(initial=0) / spread for handler, spread in by_field]))

    def _weights(self, u: Array, step: Array) -> Array | float:
        """They make the fields count alike in a norm."""
        handlers = self._system.handlers
        if len(handlers) == 1:
            return 1.0
        parts = [step[handler.free] for handler in handlers]
        scales = [np.abs(part).max(initial=spread) for part, spread in zip(parts, self._spreads(u), strict=True)]
        return 1 / np.repeat(np.maximum(scales, np.finfo(float).tiny ** 0.25), [len(part) for part in parts])

    def _longest(self, u: Array, step: Array) -> float:
        """The share of `step` that changes no temperature by more than a modest factor."""
        system, free = self._system, self._system.thermal.free
        if system.is_linear:
            return 1.0
        change = system.change(u, step)[free]
        if system.variable.logarithmic:
            return _LARGEST_LOG_STEP / np.abs(change).max(initial=_LARGEST_LOG_STEP)
        kelvin = system.temperatures(u, free)
        share = change / (
            np.maximum(kelvin, system.variable.reference) if system.equations.at_absolute_zero else kelvin
        )
        return 1 / max(1.0, share.max(initial=0) / _LARGEST_RISE, -share.min(initial=0) / _LARGEST_FALL)

    def _search(self, point: _Point, step: Array) -> tuple[_Point, Array] | None:
        """A point along `step` that is nearer the solution, and a cheap estimate of the step from there.

        Nearness is judged by the size of that next step, which unlike the residual does not depend on how the
        equations are scaled; or where the residual is the entropy's slope, by the entropy itself.
        """
        assert self._solver is not None
        weights, entropy = self._weights(point.u, step), None
        slope = 2 * point.residual.vector[: self._free] @ step
        length = longest = self._longest(point.u, step)
        while length >= _SHORTEST_LENGTH * longest:
            if trial := self._evaluated(self._system.moved(point.u, length * step)):
                following = self._solver.estimate(-trial.residual.vector[: self._free])
                contraction = np.linalg.norm(weights * following) / np.linalg.norm(weights * step)
                if self._descends and contraction > _CLEAR_CONTRACTION:
                    entropy = self._entropy(point) if entropy is None else entropy
                    if self._entropy(trial) < entropy + _SUFFICIENT_DECREASE * length * slope:
                        return trial, following
                elif contraction <= 1 - length / 4:
                    return trial, following
                elif length == 1 and (found := self._corrected(trial, following, step, weights)):
                    return found
            length /= 2
        return None

    def _corrected(
        self, trial: _Point, following: Array, step: Array, weights: Array | float
    ) -> tuple[_Point, Array] | None:
        """One step further, if that is clearly nearer.

        A step in the pressure alone, as in a fluid at rest, comes with an error in the velocity that the next removes.
        """
        assert self._solver is not None
        system = self._system
        if not system.equations.solves_a_flow or self._longest(trial.u, following) < 1:
            return None
        if not (further := self._evaluated(system.moved(trial.u, following))):
            return None
        left = self._solver.estimate(-further.residual.vector[: self._free])
        is_nearer = np.linalg.norm(weights * left) <= _CLEAR_CONTRACTION * np.linalg.norm(weights * step)
        return (further, left) if is_nearer else None

    def _entropy(self, point: _Point) -> float:
        return self._system.integrals(point.u).total

    def _gains_nothing(self, point: _Point, step: Array) -> bool:
        gain = abs(float(point.residual.vector[: self._free] @ step))
        return self._descends and gain <= 10 * _CONVERGED * self._entropy(point)

    def _imbalance(self, point: _Point) -> float:
        return abs(point.residual.vector[self._system.thermal.free].sum())

    def _is_solution(self, point: _Point, following: Array, last_size: float) -> bool:
        """If it is not, this also chooses how the next step is solved for."""
        remaining = self._size(point.u, following)
        if remaining <= self._roughly:
            return True
        # A factorisation makes one more step so cheap that it is held to a tenth.
        if remaining <= _CONVERGED and self._imbalance(point) <= _BALANCED * point.residual.scale / (
            1 if self._iterations else 10
        ):
            return True
        self._accuracy = float(np.clip(0.1 * _CONVERGED / max(remaining, _ROUNDING), _FINEST_STEP, _COARSEST_STEP))
        if remaining > self._keep_tangent * last_size and not self._system.is_linear:
            self._solver = None
        return False

    def _settled(self, point: _Point) -> Array:
        """The residual after one more step, too small to add to `u`.

        Across a very thin, very good conductor the last digit of T carries real heat, which would spoil the rates.
        The step is magnified until it shows, and its effect is scaled back.
        """
        vector = point.residual.vector
        if self._solver is None or self._roughly or self._imbalance(point) <= _BALANCED * point.residual.scale:
            return vector
        step = self._solver.solve(-vector[: self._free], _FINEST_STEP / 10)
        gain = _LOST_IN_ROUNDING * np.abs(point.u).max() / np.abs(step).max()
        probe = (
            self._evaluated(self._system.moved(point.u, gain * step)) if gain > _LOST_IN_ROUNDING / _CONVERGED else None
        )
        return vector if probe is None else vector + (probe.residual.vector - vector) / gain


def newton(system: System, u: Array, *, limit: int = 50, shift: Array | None = None, roughly: float = 0.0) -> State:
    """Solve from `u`, which holds the prescribed values. `shift` is taken off the residual.

    With `roughly`, it stops once no more than that share of each field is left to change.
    """
    try:
        with np.errstate(all="ignore"):
            return _Newton(system, shift, roughly).run(u, limit)
    except linear.SingularMatrix:
        raise NotConverged(u) from None


_MAX_STAGES, _STEPS_PER_STAGE = 120, 15
_FIRST_STRIDE = 0.25
_SHORTEST_STRIDE = 1e-3  # Of the distance to the nearer end. Shorter strides mean a fold, which none would pass.


def continuation(system: System, start: Array) -> State:
    """Bring in the prescribed values and the imbalance of `start` by degrees: Newton's homotopy, with secant steps."""
    free, thermal = system.free, system.thermal.free
    with np.errstate(all="ignore"):
        imbalance, target = system.residual(start).vector[:free], system.prescribed()
    u, slope, reached, stride, cause = start, np.zeros_like(start), 0.0, _FIRST_STRIDE, None
    for _ in range(_MAX_STAGES):
        share = min(1.0, reached + stride)
        trial = u + (share - reached) * slope
        if not system.variable.logarithmic:  # The guess may halve a temperature, but not take it to zero.
            trial[thermal] = np.maximum(trial[thermal], system.variable.unknown(system.temperatures(u, thermal) / 2))
        trial[free:] = start[free:] + share * (target - start[free:])
        try:
            state = newton(system, trial, limit=_STEPS_PER_STAGE, shift=None if share == 1 else (1 - share) * imbalance)
        except NotConverged as failure:
            cause, stride = failure.cause, stride / 4
            if stride < _SHORTEST_STRIDE * max(min(reached, 1 - reached), _SHORTEST_STRIDE / 10):
                break
            continue
        if share == 1:
            return state
        slope, u, reached, stride = (state.u - u) / (share - reached), state.u, share, 2 * stride
    raise NotConverged(u, cause, reached)
