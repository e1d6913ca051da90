"""The results of a transient run."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from femegm.equations.integrals import Reading, sections_of
from femegm.errors import InputError
from femegm.files import PathLike
from femegm.model.settings import Transient
from femegm.results.about import About
from femegm.results.budgets import USUAL_PARTS, EntropyBudget, HeatBudget
from femegm.results.extremes import Known, Temperatures
from femegm.results.field_set import Frame
from femegm.results.fields import TemperatureField
from femegm.results.solution import Findings, Solution, flattened
from femegm.results.trace import Trace
from femegm.tabular import Columns, Tabular, columns_from
from femegm.values import kinds
from femegm.values.given import NumberLike
from femegm.values.value import as_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SAME_TIME = 1e-9  # Of the run


@dataclass(frozen=True)
class Instant:
    """One reported time. `entropy` and `heat` hold rates; `entropy_generated` is in J/K since the start.

    At t = 0 `heat` is None, and so is `entropy` if a sudden step makes the rate infinite.
    """

    time: float
    probes: Mapping[str, float]
    temperature: Temperatures
    heat: HeatBudget | None
    entropy: EntropyBudget | None
    entropy_generated: float
    liquid_fraction: float | None = None
    readings: tuple[Reading, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        unbounded = dict.fromkeys((*USUAL_PARTS, "total", "error", "imbalance", "regions"))
        return {
            "time": self.time,
            "probes": dict(self.probes),
            "temperature": self.temperature.to_dict(),
            "heat": self.heat and self.heat.to_dict(),
            "entropy": self.entropy.to_dict() if self.entropy else unbounded,
            "entropy_generated": self.entropy_generated,
            **({} if self.liquid_fraction is None else {"liquid_fraction": self.liquid_fraction}),
            **(self.entropy.bejan if self.entropy else {}),
            **sections_of(self.readings),
        }


class History(Tabular, tuple[Instant, ...]):
    """An Instant for each reported time."""

    def _columns(self) -> Columns:
        rows = [dict(flattened(instant.to_dict())) for instant in self]
        return columns_from([{name: row.get(name) for name in rows[-1]} for row in rows])


@dataclass(frozen=True)
class RunTotals:
    """Over the whole run, in K, J and J/K. The imbalances say how well the first and the second law close."""

    temperature_min: float
    temperature_max: float
    heat_stored: float
    heat_imbalance: float
    entropy_imbalance: float
    exergy_destroyed: float
    steps: int
    factorisations: int


@dataclass(frozen=True)
class Course:
    """What a run adds to the Findings at its end."""

    history: History
    run: RunTotals
    trace: Trace
    frames: tuple[Frame, ...]


class TransientSolution(Solution):
    """The solution at the end `time`, with the `history` of the reported times and the totals of the `run`.

    `trace` has a few numbers from every step. `frames` has the fields at the start and at the reported times, or at
    some of those if there are very many.
    """

    time: float
    history: History
    entropy_generated: float
    run: RunTotals
    trace: Trace
    frames: tuple[Frame, ...]
    transient: Transient | None  # How it was run; None if it was read from a file

    def __init__(self, findings: Findings, course: Course, origin: Transient | About) -> None:
        super().__init__(findings, origin if isinstance(origin, About) else None)
        self.history, self.run, self.trace = course.history, course.run, course.trace
        known = {instant.time: Known(instant.temperature) for instant in self.history}
        self.frames = tuple(
            Frame(each.source, TemperatureField(each.source, known[each.time])) if each.time in known else each
            for each in course.frames
        )
        self.time, self.entropy_generated = self.history[-1].time, self.history[-1].entropy_generated
        self.transient = origin if isinstance(origin, Transient) else None

    @cached_property
    def about(self) -> About:
        return About.of(self.problem, self.transient)

    def at(self, time: NumberLike) -> Frame:
        """The fields at the start, or at a reported time."""
        seconds = as_number(time, kinds.TIME, "time")
        nearest = min(self.frames, key=lambda frame: abs(frame.time - seconds))
        if abs(nearest.time - seconds) > _SAME_TIME * self.time:
            raise InputError(
                f"the fields at t = {seconds:.10g} s were not kept. The nearest are at {nearest.time:.10g} s. Put the "
                "time among `times`, with few others, or write a .pvd series."
            )
        return nearest

    def to_dict(self) -> dict[str, Any]:
        return {
            **super().to_dict(),
            "time": self.time,
            "entropy_generated": self.entropy_generated,
            "run": dict(vars(self.run)),
            "history": [instant.to_dict() for instant in self.history],
        }

    def _columns(self) -> Columns:
        return self.history._columns()

    def plot_history(self, file: PathLike | None = None, **options: Any) -> "Figure":
        """Chart the temperatures, the heat and the entropy against time. The options are `ax`, `units`, `dpi`."""
        from femegm.view.histories import history_chart

        return history_chart(self, file, **options)
