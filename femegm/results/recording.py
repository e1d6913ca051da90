"""Keeping what a run reports, as it goes."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from femegm.arrays import FrozenMap
from femegm.equations.integrals import Integrals
from femegm.errors import Notice
from femegm.model.settings import Transient
from femegm.results import notices
from femegm.results.budgets import EntropyBudget, HeatBudget, boundary_rates, budgets
from femegm.results.extremes import Extremes
from femegm.results.field_set import Frame
from femegm.results.history import Course, History, Instant, RunTotals, TransientSolution
from femegm.results.solution import Findings
from femegm.results.sources import FieldSource, SolvedFields
from femegm.results.trace import TraceRecorder
from femegm.solver.system import State
from femegm.solver.transient.marching import Moment
from femegm.solver.transient.run import Run
from femegm.values.display import Display

MAX_FRAMES = 50
_MOST_FRAME_VALUES = 10_000_000  # 80 MB


class HistoryRecorder:
    """Keeps the numbers of each reported time and the fields of some. All the fields go to `on_field`."""

    def __init__(
        self, transient: Transient, display: Display, on_field: Callable[[int, FieldSource], None] | None
    ) -> None:
        self._transient, self._display, self._on_field = transient, display, on_field

    def begin(self, initial: State, sudden: bool) -> None:
        system, reported = initial.system, self._transient.reported
        self.ranges = notices.temperature_ranges(initial, starting=True)
        self.notices: dict[str, Notice] = {}
        self._instants: list[Instant] = []
        self._frames = [Frame(SolvedFields(initial, self._display, 0.0))]
        later = [time for time in reported if time > 0]
        stride = -(-len(later) // int(np.clip(_MOST_FRAME_VALUES // system.size, 1, MAX_FRAMES)))
        self._framed = set(later[::-stride])
        self._probes = system.mesh.locator.require(np.array([complex(*at) for at in system.problem.probes.values()]))
        sums = system.integrals(initial.u)
        entropy = None if sudden else budgets(initial, sums, None)[1]
        rates = {} if sudden else _entropy_rates(sums)
        self._trace = TraceRecorder({**self._temperatures(initial, sums), **rates, "entropy_generated": 0.0})
        if reported[0] == 0:
            self._report(0.0, initial, sums, None, entropy, generated=0.0)

    def record(self, moment: Moment) -> None:
        state, sums, generated = moment.state, moment.sums, moment.totals.generated
        self.ranges = notices.temperature_ranges(state, self.ranges)
        for notice in notices.term_notices(state):
            self.notices.setdefault(notice.code + notice.message.partition(" is ")[0], notice)
        conditions = state.system.problem.boundaries.keys() - {*state.system.equations.cuts}
        heat = {
            f"heat.boundaries.{name}": rate for name, rate in boundary_rates(state, sums).items() if name in conditions
        }
        self._trace.add(
            {**self._temperatures(state, sums), **heat, **_entropy_rates(sums), "entropy_generated": generated}
        )
        if moment.report_as is not None:
            self._report(moment.report_as, state, sums, *budgets(state, sums, None, moment), generated)

    def _probed(self, state: State) -> dict[str, float]:
        cells, reference = self._probes
        kelvin = SolvedFields(state).evaluate("temperature", cells, reference[:, None])[:, 0]
        return dict(zip(state.system.problem.probes, kelvin.tolist(), strict=True))

    def _temperatures(self, state: State, sums: Integrals) -> dict[str, float]:
        """The extremes are those of the nodes."""
        kelvin = state.temperature
        return {
            "time": state.system.time,
            "temperature.min": kelvin.min(),
            "temperature.mean": sums.mean_temperature,
            "temperature.max": kelvin.max(),
            **{f"probes.{name}": value for name, value in self._probed(state).items()},
        }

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
        temperatures = Extremes(state, sums).temperatures
        self._instants.append(
            Instant(time, FrozenMap(self._probed(state)), temperatures, heat, entropy, float(generated))
        )

    def solution(self, run: Run, warnings: Iterable[Notice]) -> TransientSolution:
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
        course = Course(History(instants), summed, self._trace.result(), (*self._frames[:-1], Frame(fields)))
        findings = Findings.of(fields, run.last.sums, last.heat, last.entropy, warnings)
        return TransientSolution(findings, course, self._transient)


def _entropy_rates(sums: Integrals) -> dict[str, float]:
    return {**{f"entropy.{part}": rate for part, rate in sums.entropy.items()}, "entropy.total": sums.total}
