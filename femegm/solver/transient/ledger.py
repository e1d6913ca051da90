"""The heat and the entropy of a run, summed over its steps.

Steps are entered several at a time, since on a small mesh each call costs far more than its arithmetic.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femegm.arrays import Array
from femegm.equations.integrals import CONDUCTION, Integrals
from femegm.equations.iterate import Iterate
from femegm.solver.accuracy.estimate import spread_like
from femegm.solver.system import State, System
from femegm.solver.transient.fronts import Fronts
from femegm.solver.transient.marching import Taken
from femegm.solver.transient.steps import Step

_MOST_STEPS = 200  # In one passage


@dataclass(frozen=True)
class Totals:
    """Since the start: entropy in J/K, and heat in J."""

    steps: int = 0
    generated: float = 0.0  # By the second law: what is stored, less what came in
    conducted: float = 0.0  # The part of that from conduction
    entropy_imbalance: float = 0.0  # The time integral of the budget's rates, less `generated`
    stored: float = 0.0
    heat_imbalance: float = 0.0
    coldest: float = np.inf  # In K, over the nodes at the end of each step
    hottest: float = 0.0
    swing: float = 0.0  # The farthest that the mean temperature has been from its start


@dataclass(frozen=True)
class Moment:
    """The end of a step."""

    system: System
    taken: Taken
    totals: Totals
    conduction: float  # Its entropy rate
    at_fronts: float = 0.0  # The part of that which fronts of melting hide

    @property
    def step(self) -> Step:
        return self.taken.step

    @property
    def time(self) -> float:
        return float(self.step.times[-1])

    @cached_property
    def state(self) -> State:
        return State(self.system.at_time(self.time), self.step.u[-1], self.step.balances[-1])

    @cached_property
    def sums(self) -> Integrals:
        sums = self.state.system.integrals(self.state.u)
        if self.at_fronts:
            cells = np.concatenate([region.cells(self.system.mesh) for region in self.system.equations.melting])
            sums.generate_in_cells(CONDUCTION, cells, spread_like(sums.conducted[cells], self.at_fronts))
        return sums

    @property
    def heat_stored(self) -> float:
        """In W."""
        return float(self.step.slope(self.step.enthalpy)[self.system.thermal.unknowns].sum())

    @property
    def entropy_stored(self) -> float:
        """In W/K."""
        stages, terms = self.stages, self.system.equations.terms
        return sum(term.stored_entropy_rate(stages, self.step.slope_weights) for term in terms)

    @cached_property
    def heat_capacity(self) -> float:
        """Of the body, in J/K."""
        slope = self.system.variable.slope(self.state.temperature.mean())
        return float(self.system.capacity(self.state.u)[self.system.thermal.free].sum() / slope)

    @property
    def sudden_entropy(self) -> float:
        """About what a sudden change of the body's mean temperature, as large as any so far, would generate."""
        return self.heat_capacity * float(self.totals.swing / self.totals.hottest) ** 2

    @property
    def stages(self) -> list[Iterate]:
        return [self.state.system.at(u) for u in self.step.u]


@dataclass(frozen=True)
class Rates:
    """The budgets of several moments, in W and W/K. Each array has a value for each."""

    entropy: Mapping[str, Array]  # By part
    boundaries: Mapping[str, Array]  # Heat through those that have a law
    supplied: Array  # All the heat that is not conducted in through a prescribed temperature
    carried: Array  # The entropy that comes with it
    mean_temperature: Array
    liquid_fraction: Array | None

    @classmethod
    def of(cls, system: System, times: Array, u: Array) -> "Rates":
        batches = [(len(np.atleast_2d(at.u)), system.integrals_at(at)) for at in system.moments(times, u)]

        def joined(values: Iterable[Array | float]) -> Array:
            return np.concatenate([np.broadcast_to(each, n) for each, (n, _) in zip(values, batches, strict=True)])

        found = [sums for _, sums in batches]
        return cls(
            {part: joined(sums.entropy[part] for sums in found) for part in list(found[0].entropy)},
            {name: joined(sums.boundaries[name] for sums in found) for name in list(found[0].boundaries)},
            joined(sum(sums.boundaries.values()) + sum(sums.heating.values()) for sums in found),
            joined(sums.carried for sums in found),
            joined(sums.temperature_by_cell.sum(axis=-1) / sums.volume for sums in found),
            joined(sums.liquid_fraction or 0.0 for sums in found) if found[0].meltable else None,
        )

    @property
    def total(self) -> Array:
        return np.sum(list(self.entropy.values()), axis=0)

    def __getitem__(self, rows: Array) -> "Rates":
        entropy, boundaries = (
            {name: each[rows] for name, each in named.items()} for named in (self.entropy, self.boundaries)
        )
        melted = None if self.liquid_fraction is None else self.liquid_fraction[rows]
        return Rates(entropy, boundaries, self.supplied[rows], self.carried[rows], self.mean_temperature[rows], melted)


@dataclass(frozen=True)
class Passage:
    """The ends of some steps in a row, with a row of `u` for each. Opening steps are too rough to be among them."""

    moments: list[Moment]
    times: Array
    u: Array
    rates: Rates
    latent_heat: float  # Taken up since the start, by the end of the last step


class Ledger:
    def __init__(self, system: System, initial: Iterate) -> None:
        self._system, self._entropy, self._totals = system, system.stored_entropy(initial), Totals()
        self._last_rates = np.zeros(4)  # Those that are summed over time, at the end of the last step
        self._fronts = Fronts(system, initial)
        self._first_latent = self._fronts.heat
        self._first_mean = system.integrals(initial.u).mean_temperature

    def passages(self, run: Iterable[Taken]) -> Iterator[Passage]:
        """One ends at each reported time, so that what is reported is never held back."""
        waiting: list[Taken] = []
        most = min(self._system.moments_per_stack, _MOST_STEPS)
        for taken in run:
            waiting.append(taken)
            if not taken.is_opening and (len(waiting) >= most or taken.report_as is not None):
                yield self._entered(waiting)
                waiting = []
        if waiting:
            yield self._entered(waiting)

    def _entered(self, taken: Sequence[Taken]) -> Passage:
        system, thermal, steps = self._system, self._system.thermal, [each.step for each in taken]
        times, u = np.concatenate([step.times[1:] for step in steps]), np.vstack([step.u[1:] for step in steps])
        durations = np.concatenate([step.length * step.tableau.weights for step in steps])
        ends = np.cumsum([len(step.times) - 1 for step in steps]) - 1

        first_durations = np.array([step.length * step.tableau.first_weight for step in steps])
        rates, balances = Rates.of(system, times, u), np.vstack([step.balances for step in steps])
        kelvin, conduction = system.temperatures(u), rates.entropy[CONDUCTION]
        inflow, left_over = balances[:, thermal.fixed], balances[:, thermal.free]
        by_stage = np.array(
            [
                conduction,
                rates.total - conduction,
                rates.supplied + inflow.sum(axis=1),
                rates.carried + (inflow / system.temperatures(u, thermal.fixed)).sum(axis=1),
            ]
        )
        at_starts, self._last_rates = np.column_stack([self._last_rates, by_stage[:, ends[:-1]]]), by_stage[:, -1]
        firsts = np.append(0, ends[:-1] + 1)
        by_rates, others, supplied, brought = (
            np.add.reduceat(durations * by_stage, firsts, axis=1) + first_durations * at_starts
        )
        # What an iteration leaves in the balance of the free nodes is heat too, until the next step takes it back.
        brought += np.add.reduceat(durations * (left_over / system.temperatures(u, thermal.free)).sum(axis=1), firsts)
        excess = np.array([step.excess(thermal.free) for step in steps])
        held = np.hstack([system.stored_entropy(at) for at in system.moments(times[ends], u[ends])])
        owed = (excess / system.temperatures(u[ends], thermal.free)).sum(axis=1)
        conducted = held - np.append(self._entropy, (held - owed)[:-1]) - brought
        self._entropy = held[-1] - owed[-1]
        stored = np.array([step.heat_gained(thermal.unknowns) for step in steps]) - excess.sum(axis=1)
        is_checked = ~np.array([each.is_opening for each in taken])
        hidden, at_fronts = np.array([self._fronts.hidden(step) for step in steps]).T
        at_fronts = np.maximum(at_fronts, -conduction[ends])
        by_rates, conduction[ends] = by_rates + hidden, conduction[ends] + at_fronts
        generated, mismatch = np.maximum(conducted + others, 0), (by_rates - conducted) * is_checked
        gains = np.column_stack([generated, conducted, mismatch, stored, supplied - stored])
        totals = self._running_totals(gains, kelvin[ends], rates.mean_temperature[ends])
        moments = [
            Moment(system, *each)
            for each in zip(taken, totals, conduction[ends].tolist(), at_fronts.tolist(), strict=True)
        ]
        rows = ends[is_checked]
        return Passage(
            [each for each in moments if not each.taken.is_opening],
            times[rows],
            u[rows],
            rates[rows],
            self._fronts.heat - self._first_latent,
        )

    def _running_totals(self, gains: Array, kelvin: Array, means: Array) -> list[Totals]:
        """`gains` has a row for each step, and a column for each of the sums in Totals."""
        before = self._totals
        sums = [before.generated, before.conducted, before.entropy_imbalance, before.stored, before.heat_imbalance]
        coldest = np.minimum.accumulate(np.minimum(kelvin.min(axis=1), before.coldest))
        hottest = np.maximum.accumulate(np.maximum(kelvin.max(axis=1), before.hottest))
        swing = np.maximum.accumulate(np.maximum(np.abs(means - self._first_mean), before.swing))
        rows = np.column_stack([sums + np.cumsum(gains, axis=0), coldest, hottest, swing]).tolist()
        totals = [Totals(steps, *row) for steps, row in enumerate(rows, before.steps + 1)]
        self._totals = totals[-1]
        return totals
