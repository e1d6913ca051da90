"""Keeping what a run reports, as it goes."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from femegm.arrays import FrozenMap
from femegm.equations.integrals import VIEW_FACTORS, Integrals
from femegm.errors import Notice
from femegm.model.settings import Transient
from femegm.results import notices
from femegm.results.budgets import EntropyBudget, HeatBudget, added_up, budgets, held_rates
from femegm.results.extremes import Extremes
from femegm.results.field_set import Frame
from femegm.results.gauges import Gauges
from femegm.results.history import Course, History, Instant, RunTotals, TransientSolution
from femegm.results.solution import Findings
from femegm.results.sources import FieldSource, SolvedFields
from femegm.results.trace import TraceRecorder
from femegm.solver.system import State
from femegm.solver.transient.ledger import Passage, Rates
from femegm.solver.transient.run import Run
from femegm.values.display import Display

OnField = Callable[[int, FieldSource], None]  # It takes the number of each reported time, and its fields.
MAX_FRAMES = 50
_MOST_FRAME_VALUES = 10_000_000  # 80 MB


class HistoryRecorder:
    """Keeps the numbers of each reported time and the fields of some. All the fields go to `on_field`."""

    def __init__(self, transient: Transient, display: Display, on_field: OnField | None) -> None:
        self._transient, self._display, self._on_field = transient, display, on_field

    def begin(self, initial: State, sudden: bool) -> None:
        system, reported = initial.system, self._transient.reported
        self.ranges = notices.temperature_ranges(system, initial.iterate, starting=True)
        notices.refuse_beyond_data(system, self.ranges, in_time=True)
        self.notices: dict[str, Notice] = {}
        self._instants: list[Instant] = []
        self._frames = [Frame(SolvedFields(initial, self._display, 0.0))]
        later = [time for time in reported if time > 0]
        stride = -(-len(later) // int(np.clip(_MOST_FRAME_VALUES // system.size, 1, MAX_FRAMES)))
        self._framed = set(later[::-stride])
        self._gauges, times, u = Gauges(system), np.zeros(1), initial.u[None]
        rates = Rates.of(system, times, u)
        first = self._gauges.of_the_body(times, u, rates) | ({} if sudden else self._gauges.of_entropy(rates))
        self._trace = TraceRecorder({name: values[0] for name, values in first.items()} | {"entropy_generated": 0.0})
        if reported[0] == 0:
            sums = system.integrals(initial.u)
            self._report(0.0, initial, sums, None, None if sudden else budgets(initial, sums, None)[1], generated=0.0)

    def record(self, passage: Passage) -> None:
        system, moments = passage.moments[0].system, passage.moments
        for at in system.moments(passage.times, passage.u):
            self.ranges = notices.temperature_ranges(system, at, self.ranges)
            for notice in notices.term_notices(system, at):
                self.notices.setdefault(notice.code + notice.message.partition(" is ")[0], notice)
        notices.refuse_beyond_data(system, self.ranges, in_time=True)
        conditions = system.problem.boundaries.keys() - {*system.equations.cuts}
        heat = added_up(passage.rates.boundaries, held_rates(moments))
        self._trace.add(
            {
                **self._gauges.of_the_body(passage.times, passage.u, passage.rates),
                **{f"heat.boundaries.{name}": rates for name, rates in heat.items() if name in conditions},
                **self._gauges.of_entropy(passage.rates),
                "entropy_generated": np.array([moment.totals.generated for moment in moments]),
            }
        )
        if (time := (last := moments[-1]).taken.report_as) is not None:
            self._report(
                time, last.state, last.sums, *budgets(last.state, last.sums, None, last), last.totals.generated
            )

    def _report(
        self,
        time: float,
        state: State,
        sums: Integrals,
        heat: HeatBudget | None,
        entropy: EntropyBudget | None,
        generated: float,
    ) -> None:
        fields = SolvedFields(replace(state, u=state.u.copy(), residual=np.zeros(0)), self._display, time)
        if self._on_field:
            self._on_field(len(self._instants), fields)
        if time in self._framed:
            self._frames.append(Frame(fields))
        probes = {name: float(values[0]) for name, values in self._gauges.probes(state.u[None]).items()}
        temperatures = Extremes(state, sums).temperatures
        readings = tuple(reading for reading in sums.readings if reading.section != VIEW_FACTORS)
        self._instants.append(
            Instant(
                time, FrozenMap(probes), temperatures, heat, entropy, float(generated), sums.liquid_fraction, readings
            )
        )

    def solution(self, run: Run, warnings: Iterable[Notice], given: Transient) -> TransientSolution:
        instants, totals, last = self._instants, run.last.totals, self._instants[-1]
        assert last.heat and last.entropy
        fields = SolvedFields(run.last.state, self._display, last.time)
        summed = RunTotals(
            temperature_min=float(min(totals.coldest, *(instant.temperature.min for instant in instants))),
            temperature_max=float(max(totals.hottest, *(instant.temperature.max for instant in instants))),
            heat_stored=float(totals.stored),
            heat_imbalance=float(totals.heat_imbalance),
            entropy_imbalance=float(totals.entropy_imbalance),
            exergy_destroyed=float(run.last.state.system.problem.dead_state * totals.generated),
            steps=totals.steps,
            factorisations=run.factorisations,
        )
        frames = (*(frame for frame in self._frames if frame.time < last.time), Frame(fields))
        course = Course(History(instants), summed, self._trace.result(), frames)
        findings = Findings.of(fields, run.last.sums, last.heat, last.entropy, warnings)
        return TransientSolution(findings, course, given)
