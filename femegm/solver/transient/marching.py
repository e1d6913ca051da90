"""A run through time on one mesh, with automatic steps and running totals of heat and entropy."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from femegm.arrays import Array, position
from femegm.equations.integrals import Integrals
from femegm.equations.iterate import Iterate
from femegm.errors import ConvergenceError
from femegm.solver.steady import solve_system
from femegm.solver.system import State, System, TimeStep
from femegm.solver.transient.radau import NODES, WEIGHTS, Start, Step, Stepper
from femegm.solver.transient.timeline import Segment, Timeline

MAX_STEPS = 1_000_000
# The estimate is of order 3 and the method of order 5, so it is held to this factor times this power of the tolerance.
_ALLOWED_FACTOR, _ALLOWED_POWER = 0.1, 2 / 3
_SAFETY, _LEAST_FACTOR, _GREATEST_FACTOR = 0.9, 0.2, 4.0  # For the next step's length
# A new length costs two factorisations, so it has to be so much longer. A nonlinear run makes new ones often anyway.
_WORTH_IT_IF_LINEAR, _WORTH_IT = 2.0, 1.2
_EQUAL_STEPS = 8  # So few steps before a stop are made equal, to share one factorisation.
_FAILED = 10.0  # The error of a step that could not be taken, which halves the next
_SHORTEST_STEP = 1e-11  # Of the time since the last jump
_OPENING_GROWTH, _LONGEST_OPENING = 8, 0.1  # The second is of the time to the first stop.
_GREATEST_LENIENCY = 10
_FROZEN = 1e-3  # Of the reference temperature


@dataclass(frozen=True)
class Totals:
    """Since the start: entropy in J/K, and heat in J."""

    generated: float = 0.0  # By the second law: what is stored, less what came in
    conducted: float = 0.0  # The part of that from conduction
    entropy_imbalance: float = 0.0  # The time integral of the budget's rates, less `generated`
    stored: float = 0.0
    heat_imbalance: float = 0.0
    steps: int = 0
    coldest: float = np.inf  # In K, over the nodes at the end of each step
    hottest: float = 0.0


@dataclass(frozen=True)
class Moment:
    """The end of a step. `age` is the time since the last jump, and `scale` the range of temperatures so far."""

    step: Step
    state: State
    sums: Integrals
    totals: Totals
    age: float
    scale: float
    report_as: float | None

    @property
    def heat_stored(self) -> float:
        """In W."""
        return float(self.step.slope(self.step.enthalpy).sum())

    @property
    def entropy_stored(self) -> float:
        """In W/K."""
        stages, terms = self.stages, self.state.system.equations.terms
        return sum(term.stored_entropy_rate(stages, self.step.slope_weights) for term in terms)

    @property
    def stages(self) -> list[Iterate]:
        return [self.state.system.at(u) for u in self.step.u]


class March:
    def __init__(self, system: System, timeline: Timeline, tolerance: float, opening: float) -> None:
        self._system, self._timeline, self._opening = system, timeline, opening
        self.stepper = Stepper(system)
        self._allowed = _ALLOWED_FACTOR * tolerance**_ALLOWED_POWER

    def run(self, u: Array, enthalpy: Array, entropy: float) -> Iterator[Moment]:
        """`enthalpy` and `entropy` are those of the initial field itself, which `u` only has to resemble."""
        self._now, self._entropy, self._totals = Start(u, enthalpy, np.zeros_like(u)), entropy, Totals()
        self._range = np.quantile(self._system.temperatures(u), [0, 1])
        for segment in self._timeline.segments:
            yield from self._through(segment)

    def _open(self, segment: Segment) -> float:
        """A short backward Euler step, which unlike Radau's stages cannot undershoot after a sudden change."""
        length = self._opening
        while True:
            system = self._system.at_time(segment.start + length, TimeStep(1 / length, self._now.enthalpy / length))
            try:
                state = solve_system(system, self._now.u)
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
        residual, enthalpy = self._system.at_time(system.time).residual_and_enthalpy(state.u)
        self._advance(Start(state.u, enthalpy, residual), [(length, state)], checked=False)
        return length

    def _advance(self, end: Start, stages: list[tuple[float, State]], checked: bool = True) -> Integrals:
        """Add a step to the totals. Each stage comes with the length of time that it stands for."""
        system, fixed = self._system, self._system.thermal.fixed
        entropy, stored = system.stored_entropy(system.at(end.u)), float((end.enthalpy - self._now.enthalpy).sum())
        conducted, by_rates, others, supplied = entropy - self._entropy, 0.0, 0.0, 0.0
        for weight, state in stages:
            sums, inflow = state.system.integrals(state.u), state.residual[fixed]
            conducted -= weight * (sums.carried + (inflow / system.temperatures(state.u, fixed)).sum())
            by_rates, others = by_rates + weight * sums.conduction, others + weight * (sums.total - sums.conduction)
            supplied += weight * (sum(sums.boundaries.values()) + sum(sums.heating.values()) + inflow.sum())
        totals, kelvin = self._totals, stages[-1][1].temperature
        self._totals = Totals(
            generated=totals.generated + max(conducted + others, 0.0),
            conducted=totals.conducted + conducted,
            entropy_imbalance=totals.entropy_imbalance + (by_rates - conducted if checked else 0.0),
            stored=totals.stored + stored,
            heat_imbalance=totals.heat_imbalance + supplied - stored,
            steps=totals.steps + 1,
            coldest=min(totals.coldest, kelvin.min()),
            hottest=max(totals.hottest, kelvin.max()),
        )
        self._now, self._entropy = end, entropy
        self._range = np.array([min(self._range[0], kelvin.min()), max(self._range[1], kelvin.max())])
        return sums

    def _through(self, segment: Segment) -> Iterator[Moment]:
        # Time is counted from the start of the segment, so that the first short steps are not lost to rounding.
        age = self._open(segment)
        length, previous = age, None
        for stop, report_as in segment.stops:
            while (left := stop - segment.start - age) > 0:
                length = min(length, self._timeline.longest_step(segment.start + age))
                count = np.ceil(left / length - 1e-9)
                taken = left / max(count, 1) if count < _EQUAL_STEPS else length
                step, error = self._attempt(segment, age, taken, previous)
                length = self._next_length(taken, error)
                if step is None or error > 1:
                    previous = previous if step else None
                    if length < _SHORTEST_STEP * age or self._totals.steps > MAX_STEPS:
                        raise ConvergenceError(self._explain(segment.start + age))
                    continue
                age, previous = stop - segment.start if count <= 1 else age + taken, step
                yield self._accepted(step, age, report_as if count <= 1 else None)

    def _next_length(self, taken: float, error: float) -> float:
        factor = float(np.clip(_SAFETY * max(error, 1e-10) ** -0.25, _LEAST_FACTOR, _GREATEST_FACTOR))
        worth_it = _WORTH_IT_IF_LINEAR if self.stepper.is_linear else _WORTH_IT
        return taken if _SAFETY <= factor < worth_it else taken * factor

    def _accepted(self, step: Step, age: float, report_as: float | None) -> Moment:
        states = [State(self._system.at_time(float(step.times[n])), step.u[n], step.balance(n)) for n in (1, 2, 3)]
        sums = self._advance(step.end, list(zip(step.length * WEIGHTS, states, strict=True)))
        return Moment(step, states[-1], sums, self._totals, age, np.ptp(self._range), report_as)

    def _attempt(self, segment: Segment, age: float, length: float, previous: Step | None) -> tuple[Step | None, float]:
        """A step, with its error as a share of what is allowed."""
        system, times = self._system, np.minimum(segment.start + age + length * NODES, segment.end)
        if not self._timeline.follows(times):
            return None, _FAILED
        guess = (
            previous.extrapolated(length) if previous and not self.stepper.is_linear else np.array([self._now.u] * 3)
        )
        step = self.stepper.step(times, length, self._now, guess, np.ptp(self._range))
        if step is None or (kelvin := system.variable.temperature(step.u[:, system.thermal.unknowns])).min() <= 0:
            return None, _FAILED
        scale = max(kelvin.max(), self._range[1]) - min(kelvin.min(), self._range[0]) + 1e-9 * system.variable.reference
        at_end = system.temperatures(step.u[-1], system.thermal.free)
        error = np.abs(self.stepper.error(step) * system.variable.slope(at_end) / np.minimum(scale, at_end)).max(
            initial=0
        )
        # An error made in the thin layer just after a jump has faded long before the first reported time.
        leniency = np.clip((segment.first_interval / (age + length)) ** (1 / 3), 1, _GREATEST_LENIENCY)
        # Steady heating is followed exactly by a step of any length, but the entropy that it carries, q / T, is not.
        warming = abs(np.log(kelvin[-1] / kelvin[0]).mean()) * system.equations.has_loads
        return step, float(max(error / leniency, warming**4) / self._allowed)

    def _explain(self, time: float) -> str:
        system, kelvin = self._system, self._system.temperatures(self._now.u)
        extremes = np.arange(system.size)[system.thermal.unknowns][[kelvin.argmax(), kelvin.argmin()]]
        hot, cold = (position(z, system.mesh.extent) for z in system.thermal.positions(extremes))
        reference, opening = system.variable.reference, f"the run cannot go past t = {time:.6g} s"
        if self._totals.steps > MAX_STEPS:
            return f"{opening}, the limit of {MAX_STEPS:,} steps. Run for less time, or loosen the tolerance."
        if self.stepper.cause:
            return f"{opening}, because a value gives out. {self.stepper.cause}"
        if kelvin.min() < _FROZEN * reference:
            return f"{opening}: a sink or an outward flux drives the temperature to 0 K at {cold}. Reduce it."
        if kelvin.max() >= self._range[1] and kelvin.max() > reference:
            return (
                f"{opening}: thermal runaway, with {kelvin.max():.4g} K at {hot}. Reduce the heating or cool it more."
            )
        if place := self._timeline.moving_edge:
            return f"{opening}: {place} jumps along an edge that moves. Round it off, as with tanh."
        return f"{opening}: the steps shrink to nothing. Look for a property that changes abruptly with T."
