"""A run through time on one mesh, with automatic steps."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Protocol

import numpy as np

from femegm.arrays import Array, position
from femegm.equations.steps import switches_in
from femegm.errors import ConvergenceError, InputError
from femegm.solver.steady import solve_system
from femegm.solver.system import System, TimeStep
from femegm.solver.transient.step_lengths import StepLengths
from femegm.solver.transient.stepper import Stepper
from femegm.solver.transient.steps import EULER, Start, Step
from femegm.solver.transient.timeline import Segment, Timeline

MAX_STEPS = 1_000_000
_FAILED = 10.0  # The error of a step that could not be taken, which about halves the next
_SHORTEST_STEP = 1e-11  # Of the time since the last jump
_OPENING_GROWTH, _LONGEST_OPENING = 8, 0.1  # The second is of the time to the first stop.
_FIRST_STEP = 1 / 3  # After a smooth start, of the shortest time of interest
_LANDING, _LANDING_OF_A_PILOT = 1e-8, 1e-2  # Of the time, where a condition ends the run
_ATTEMPTS_PER_CHECK, _LEAST_PROGRESS = 150, 0.02
_STUBBORN = 3  # Failed attempts at one step
_BESIDE = 0.1  # K
_FROZEN = 1e-3  # Of the reference temperature
# An iteration stops at changes of this share of the tolerance. At the end it goes on, so that the budgets close.
_ITERATED, _ITERATED_AT_END, _LOOSEST_ITERATION = 0.1, 1e-10, 3e-5
_WARMING_FACTOR, _UNEVEN_WARMING = 0.1, 0.01  # Measured: they keep the second law within the tolerance.


@dataclass(frozen=True)
class Taken:
    """An accepted step. `age` is the time since the last jump, and `scale` the range of temperatures so far."""

    step: Step
    age: float
    scale: float
    report_as: float | None
    meets_the_condition: bool = False  # That ends the run
    closing_speed: float = np.inf  # At which its quantity came to the limit, per second

    @property
    def is_opening(self) -> bool:
        return self.step.tableau is EULER


class Watch(Protocol):
    """On the condition that ends a run."""

    def gaps(self, step: Step) -> list[float]:
        """How far it is from being met, at each stage or only at the last."""

    def reading(self, step: Step) -> str:
        """The quantity at the end, in words."""


Watcher = Callable[[System], Watch]


class MetAtOnce(InputError):
    def __init__(self, time: float) -> None:
        super().__init__("until: the condition is met from the start. Check its sign, < or >, and its unit.")
        self.time = time


@dataclass(frozen=True)
class Care:
    """How a run is to be stepped."""

    tolerance: float
    opening: float  # The length of the first step after a jump
    starts_smoothly: bool  # So that no such step is needed at the start
    longest: float = np.inf  # Of any step
    closes: bool = True  # Whether its budgets at the end must close to rounding
    follows_warming: bool = False  # Whether steps must be short wherever a heat capacity bends


class March:
    def __init__(self, stepper: Stepper, timeline: Timeline, care: Care, watch: Watch | None) -> None:
        self._attempts, self._checked_at = 0, 0.0
        self._watch, self._gap = watch, np.inf  # The gap is that at the end of the last step.
        self.stepper, self._timeline, self._care, self._tolerance = stepper, timeline, care, care.tolerance
        self._system, self._steps, self._heat_moved = stepper.system, 0, 0.0
        self.accuracy = 0.0 if stepper.evolution.is_linear else min(_ITERATED * care.tolerance, _LOOSEST_ITERATION)

    def run(self, u: Array, enthalpy: Array) -> Iterator[Taken]:
        """`enthalpy` is that of the initial field itself, which `u` only has to resemble unless it starts smoothly."""
        self._now, kelvin = Start(u, enthalpy, np.zeros_like(u)), self._system.temperatures(u)
        self._coldest, self._hottest = kelvin.min(), kelvin.max()
        lasted = np.inf
        for segment in self._timeline.segments:
            # What a short pulse has left behind matters for about as long as it lasted.
            self._of_interest, lasted = min(segment.first_interval, lasted), segment.end - segment.start
            self._foreseen = self._range_by(segment.stops[0][0])
            if self._care.starts_smoothly and segment is self._timeline.segments[0]:
                self._now, age = Start(u, enthalpy, self._evaluated(segment.start, u)[0]), 0.0
                length = _FIRST_STEP * min(segment.first_interval, self._timeline.fastest)
            else:
                opening = self._opened(segment)
                age = length = opening.length
                self._gap = self._watch.gaps(opening)[-1] if self._watch else np.inf
                if self._gap <= 0 and segment is self._timeline.segments[0]:
                    raise MetAtOnce(age)
                yield self._accepted(opening, age, None)
            for taken in self._through(segment, age, length):
                yield taken
                if taken.meets_the_condition:
                    return

    def _range_by(self, time: float) -> float:
        """Of the temperatures. After a smooth start there is none yet, and steps would be held to nothing."""
        return float(np.ptp([self._coldest, self._hottest, *self._system.equations.held_samples(time)]))

    def _evaluated(self, time: float, u: Array) -> tuple[Array, Array]:
        evolution = self.stepper.evolution
        residual, enthalpy = evolution.evaluate(evolution.inputs(np.array([time])), u[None])
        return residual[0], enthalpy[0]

    def _opened(self, segment: Segment) -> Step:
        """A short backward Euler step, which unlike those of higher order cannot undershoot after a sudden change."""
        length, now = self._care.opening, self._now
        while True:
            system = self._system.at_time(segment.start + length, TimeStep(1 / length, now.enthalpy / length))
            try:
                state = solve_system(system, now.u)
                if state.system.formulation == system.formulation:
                    break
                failure = ConvergenceError(
                    "the temperature undershoots after a sudden change. Start from a finer mesh."
                )
            except ConvergenceError as error:
                failure = error
            # A longer step makes a thicker layer, which the mesh may be able to hold.
            if (length := _OPENING_GROWTH * length) > _LONGEST_OPENING * segment.first_interval:
                raise failure
        residual, enthalpy = self._evaluated(system.time, state.u)
        rows = (np.array(pair) for pair in [(now.u, state.u), (now.enthalpy, enthalpy), (now.residual, residual)])
        return Step(EULER, segment.start + length * EULER.nodes, length, *rows)

    def _through(self, segment: Segment, age: float, length: float) -> Iterator[Taken]:
        # Time is counted from the start of the segment, so that the first short steps are not lost to rounding.
        previous, lengths, failures = None, StepLengths(self.stepper), 0
        for stop, report_as in segment.stops:
            while (left := stop - segment.start - age) > 0:
                length = min(length, self._care.longest, self._timeline.longest_step(segment.start + age))
                count = max(np.ceil(left / length - 1e-9), 1)
                is_last = count == 1 and stop == self._timeline.end
                step, error = self._attempt(segment, age, left / count, previous, is_last)
                self._check_progress(segment.start + age)
                length = lengths.after(left / count, error, segment.end - segment.start - age)
                failures = failures + 1 if step is None or error > 1 else 0
                if failures == _STUBBORN and self._system.equations.melting:
                    self._spread_excess()
                if step is None or error > 1:
                    previous = previous if step else None
                    if length < _SHORTEST_STEP * max(age, self._care.opening) or self._steps > MAX_STEPS:
                        raise ConvergenceError(self._explain(segment.start + age))
                    continue
                if ending := self._ending(segment, age, step, previous):
                    yield replace(ending, report_as=float(ending.step.times[-1]), meets_the_condition=True)
                    return
                age, previous = stop - segment.start if count == 1 else age + step.length, step
                yield self._accepted(step, age, report_as if count == 1 else None)

    def _spread_excess(self) -> None:
        """Make good the heat that the last iteration left undone over the whole body, and not where it was left.

        At a node that has just finished melting it is a jump in temperature, and the shorter the step, the larger.
        """
        now, system, free = self._now, self._system, self._system.thermal.free
        enthalpy, actual = now.enthalpy.copy(), system.enthalpy(system.at(now.u))[free]
        shares = system.capacity(now.u)[free, free].sum(axis=1)
        enthalpy[free] = actual + (enthalpy[free] - actual).sum() * shares / shares.sum()
        self._now = replace(now, enthalpy=enthalpy)

    def _check_progress(self, time: float) -> None:
        """Heat that switches at a temperature can hold the body there, by switching infinitely often."""
        self._attempts += 1
        if self._attempts % _ATTEMPTS_PER_CHECK:
            return
        is_stuck, self._checked_at = time < (1 + _LEAST_PROGRESS) * self._checked_at, time
        kelvin = self._system.temperatures(self._now.u)
        laws = [(term.owner, value) for term in self._system.equations.terms if term.law for value in term.values]
        for owner, value in laws if is_stuck else ():
            for edge in switches_in(value):
                if kelvin.min() - _BESIDE < edge < kelvin.max() + _BESIDE:
                    raise ConvergenceError(
                        f"the run cannot go past t = {time:.6g} s: {owner.place} {value.place} switches at {edge:.6g} "
                        f"K, and keeps switching there. Round it off, as with tanh((T - {edge:.6g}) / 0.5)."
                    )

    def _ending(self, segment: Segment, age: float, step: Step, previous: Step | None) -> Taken | None:
        """If the condition is met during `step`, a step that ends just where it first is."""
        if not (watch := self._watch):
            return None
        if min(gaps := watch.gaps(step)) > 0:
            self._gap = gaps[-1]
            return None
        from scipy.optimize import brentq  # It is slow to import, and few runs need it.

        met = {step.length: step} if gaps[-1] <= 0 else {}

        @cache
        def gap_after(length: float) -> float:
            tried = self._attempt(segment, age, length, previous, is_last=True)[0] if length else None
            gap = watch.gaps(tried)[-1] if tried else self._gap
            met.update({length: tried} if tried and gap <= 0 else {})
            return gap or -np.finfo(float).tiny  # A quantity may rest on its limit, and only the first time counts.

        longest = step.length * step.tableau.nodes[-len(gaps) :][np.argmax(np.array(gaps) <= 0)]
        if self._gap > 0 and gap_after(longest) <= 0:
            accuracy = _LANDING if self._care.closes else _LANDING_OF_A_PILOT
            brentq(gap_after, 0, longest, xtol=accuracy * (age + longest), disp=False)
        if not met:
            self._gap = gaps[-1]
            return None
        speed = self._gap / min(met) if self._gap > 0 else np.inf
        return replace(self._accepted(met[min(met)], age + min(met), None), closing_speed=speed)

    def _accepted(self, step: Step, age: float, report_as: float | None) -> Taken:
        kelvin = self._system.temperatures(step.u[-1])
        self._coldest, self._hottest = min(self._coldest, kelvin.min()), max(self._hottest, kelvin.max())
        self._now, self._steps = step.end(self._system.thermal.free), self._steps + 1
        self._heat_moved += abs(step.heat_gained(self._system.thermal.unknowns))
        return Taken(step, age, self._hottest - self._coldest, report_as)

    def _attempt(
        self, segment: Segment, age: float, length: float, previous: Step | None, is_last: bool
    ) -> tuple[Step | None, float]:
        """A step, with its error as a share of what is allowed."""
        system, stepper = self._system, self.stepper
        spans = length * stepper.tableau.nodes
        times = np.minimum(segment.start + age + spans, segment.end)
        if not self._timeline.follows(times):
            return None, _FAILED
        if previous and not stepper.evolution.is_linear:
            guess = stepper.guess(previous, spans[1:])
        else:
            guess = self._now.u[None].repeat(len(spans) - 1, axis=0)
        accuracy = _ITERATED_AT_END if is_last and self._care.closes else self.accuracy
        step = stepper.step(times, length, self._now, guess, self._hottest - self._coldest, accuracy)
        if step is None or not (coldest := (kelvin := system.temperatures(step.u)).min()) > 0:
            return None, _FAILED
        reached = max(kelvin.max(), self._hottest) - min(coldest, self._coldest)
        scale = max(reached, self._foreseen) + 1e-9 * system.variable.reference
        # An error made in the thin layer just after a jump has faded long before the first reported time.
        in_decay = stepper.error_in_a_decay * (length / (age + length)) ** 2 / self._tolerance
        error = max(stepper.error(step, scale, self._tolerance), in_decay)
        error /= stepper.leniency(max(self._of_interest / (age + length), 1))
        if system.equations.has_loads:
            # Steady heating is followed exactly by a step of any length, but the entropy that it carries is not.
            error = max(error, self._error_in_warming(step, np.log(kelvin / kelvin[0]).mean(axis=1), scale))
        return step, float(error)

    def _error_in_warming(self, step: Step, warming: Array, scale: float) -> float:
        """`warming` is the mean rise of ln T at each node of the step. Where c(T) has a corner, so has that."""
        error = warming[-1] ** 4 / (_WARMING_FACTOR * self._tolerance ** (2 / 3))
        if not self._care.follows_warming:
            return error
        moved = abs(step.heat_gained(self._system.thermal.unknowns))
        share = moved / (moved + self._heat_moved + 1e-300)
        allowed = _UNEVEN_WARMING * self._tolerance * scale / self._hottest
        return max(error, abs(step.tableau.highest_power @ warming) * share / allowed)

    def _explain(self, time: float) -> str:
        system, kelvin = self._system, self._system.temperatures(self._now.u)
        extremes = np.arange(system.size)[system.thermal.unknowns][[kelvin.argmax(), kelvin.argmin()]]
        hot, cold = (position(z, system.mesh.extent) for z in system.thermal.positions(extremes))
        reference, opening = system.variable.reference, f"the run cannot go past t = {time:.6g} s"
        if self._steps > MAX_STEPS:
            return f"{opening}, the limit of {MAX_STEPS:,} steps. Run for less time, or loosen the tolerance."
        if self.stepper.cause:
            return f"{opening}, because a value gives out. {self.stepper.cause}"
        if kelvin.min() < _FROZEN * reference:
            return f"{opening}: a sink or an outward flux drives the temperature to 0 K at {cold}. Reduce it."
        if kelvin.max() >= self._hottest and kelvin.max() > reference:
            return (
                f"{opening}: thermal runaway, with {kelvin.max():.4g} K at {hot}. Reduce the heating or cool it more."
            )
        if place := self._timeline.moving_edge:
            return f"{opening}: {place} jumps along an edge that moves. Round it off, as with tanh."
        return f"{opening}: the steps shrink to nothing. Look for a property that changes abruptly with T."
