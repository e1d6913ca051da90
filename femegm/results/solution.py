"""What a solve returns."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from femegm.arrays import FrozenMap, read_only
from femegm.equations.integrals import (
    COOLANTS,
    ELECTRODES,
    FLOW,
    SURFACES,
    VIEW_FACTORS,
    Integrals,
    Number,
    Reading,
    sections_of,
)
from femegm.errors import InputError, Notice
from femegm.files import PathLike
from femegm.model.problem import Problem
from femegm.model.settings import Settings
from femegm.results.about import About
from femegm.results.budgets import EntropyBudget, HeatBudget
from femegm.results.extremes import Extremes
from femegm.results.field_set import FieldSet
from femegm.results.fields import Field, TemperatureField
from femegm.results.sources import SolvedFields
from femegm.solver.system import State
from femegm.tabular import Columns, Tabular, columns_from
from femegm.values.display import Display, UnitsLike


def probe_temperatures(temperature: Field, problem: Problem) -> Mapping[str, float]:
    values = temperature(np.array(list(problem.probes.values()))) if problem.probes else []
    return FrozenMap(zip(problem.probes, map(float, values), strict=True))


def flattened(items: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, float | None]]:
    """The numbers of some JSON, by their paths."""
    for name, item in items.items():
        if isinstance(item, Mapping):
            yield from flattened(item, f"{prefix}{name}.")
        elif not isinstance(item, list):
            yield f"{prefix}{name}", item


class Members(FrozenMap[Number]):
    """Numbers by name, which are attributes too."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self:
            raise AttributeError(f"there is no {name!r} here")
        return self[name]


@dataclass(frozen=True)
class Findings:
    """What a Solution is made of, whether it has just been solved or has been read from a file."""

    kind: str
    unknowns: int
    temperature: TemperatureField
    probes: Mapping[str, float]
    heat: HeatBudget
    entropy: EntropyBudget
    readings: tuple[Reading, ...]
    warnings: tuple[Notice, ...]
    dead_state: float
    liquid_fraction: float | None

    @classmethod
    def of(
        cls, fields: SolvedFields, sums: Integrals, heat: HeatBudget, entropy: EntropyBudget, warnings: Iterable[Notice]
    ) -> "Findings":
        system, temperature = fields.state.system, TemperatureField(fields, Extremes(fields.state, sums))
        read_only(fields.state.u)
        probes, notices = probe_temperatures(temperature, system.problem), tuple(dict.fromkeys(warnings))
        numbers = system.size, temperature, probes, heat, entropy, tuple(sums.readings)
        return cls(system.formulation.name, *numbers, notices, system.problem.dead_state, sums.liquid_fraction)


class Solution(FieldSet, Tabular):
    """A temperature field with its budgets. `kind` is "classical", or "free" or "imposed" for a minimum.

    Read `warnings` before you use a number. `mesh` is the refined one that the solution lives on.
    """

    kind: str
    unknowns: int
    temperature: TemperatureField
    probes: Mapping[str, float]
    heat: HeatBudget
    entropy: EntropyBudget
    exergy_destroyed: float
    liquid_fraction: float | None  # By volume, of the regions that can melt. None if there are none.
    outputs: Mapping[str, float | None] = FrozenMap()
    warnings: tuple[Notice, ...]
    readings: tuple[Reading, ...]  # What its phenomena report beside the budgets
    settings: Settings | None = None  # How it was solved; None if it was read from a file

    def __init__(self, findings: Findings, about: About | None = None) -> None:
        super().__init__(findings.temperature.source, findings.temperature)
        self.kind, self.unknowns, self.probes = findings.kind, findings.unknowns, findings.probes
        self.heat, self.entropy, self.readings = findings.heat, findings.entropy, findings.readings
        self.exergy_destroyed, self.warnings = findings.dead_state * findings.entropy.total, findings.warnings
        self.liquid_fraction = findings.liquid_fraction
        if about:
            self._set(about=about)

    def with_outputs(self, outputs: Mapping[str, float | None], notices: Iterable[Notice] = ()) -> Self:
        solution = object.__new__(type(self))
        solution._set(**{**vars(self), "outputs": FrozenMap(outputs), "warnings": (*self.warnings, *notices)})
        return solution

    @property
    def is_saved(self) -> bool:
        """Whether it was read from a file, and so has no `problem`."""
        return not isinstance(self.source, SolvedFields)

    @property
    def state(self) -> State:
        """The discrete solution, for the package's own use."""
        if not isinstance(self.source, SolvedFields):
            raise InputError("a saved result holds the answer, not the problem. Load the case, or build it, again.")
        return self.source.state

    @property
    def problem(self) -> Problem:
        return self.state.system.problem

    @cached_property
    def about(self) -> About:
        return About.of(self.problem)

    @property
    def display(self) -> Display:
        return self.source.display

    @property
    def diverges(self) -> bool:
        """Whether the true entropy generation is infinite, so that the totals only reflect the mesh."""
        return any(notice.code == "entropy-diverges" for notice in self.warnings)

    @property
    def surfaces(self) -> Mapping[str, Members]:
        """For each boundary of an enclosure: its net radiant `heat` in, its mean `temperature` and its `area`."""
        return self._section(SURFACES)

    @property
    def view_factors(self) -> Mapping[str, Members]:
        """By the boundary that the radiation leaves, and then by the one that it reaches."""
        return self._section(VIEW_FACTORS)

    @property
    def electrodes(self) -> Mapping[str, Members]:
        """For each: its `voltage`, and the `current` into the body. A minimum has only the current."""
        return self._section(ELECTRODES)

    @property
    def coolants(self) -> Mapping[str, Members]:
        """For each boundary with one: its `flow` in kg/s, and its `outlet` temperature."""
        return self._section(COOLANTS)

    @property
    def flow(self) -> Mapping[str, Members]:
        """For each boundary of a fluid: the `force` on it, and its `pressure`, `mass` in and `bulk_temperature`."""
        return self._section(FLOW)

    @property
    def bejan(self) -> float | None:
        """Conduction's share of the entropy that it and viscosity generate. None if there is no viscosity."""
        return self.entropy.bejan.get("bejan")

    def _section(self, section: str) -> Mapping[str, Members]:
        return FrozenMap((name, Members(each)) for name, each in sections_of(self.readings).get(section, {}).items())

    def to_dict(self) -> dict[str, Any]:
        return {
            "unknowns": self.unknowns,
            "temperature": self.temperature.to_dict(),
            "probes": dict(self.probes),
            "heat": self.heat.to_dict(),
            "entropy": self.entropy.to_dict(),
            "exergy_destroyed": self.exergy_destroyed,
            **({} if self.liquid_fraction is None else {"liquid_fraction": self.liquid_fraction}),
            **self.entropy.bejan,
            **sections_of(self.readings),
        }

    def quantities(self) -> dict[str, float | None]:
        """Every reported number, by names such as "outputs.U" and "entropy.total"."""
        return dict(flattened({"outputs": self.outputs, **self.to_dict()}))

    def _columns(self) -> Columns:
        return columns_from([self.quantities()])

    def save(self, file: PathLike) -> None:
        """Write x.femegm, which `load_result` opens; x.vtu, the fields for ParaView; or x.csv, the numbers."""
        from femegm.io.saving import save

        save(self, file)

    def report(self, file: PathLike, *, units: "UnitsLike | None" = None) -> None:
        """Write one self-contained HTML page."""
        from femegm.view.report import write_report

        write_report(self, file, units)

    def summary(self, units: "UnitsLike | None" = None) -> str:
        """What `print` shows, in other units if you like."""
        from femegm.view.summary import Summary

        return Summary.of(self, units).text()

    def explore(self, **options: Any) -> None:
        """Open the explorer's window. The options are those of `femegm.explore`."""
        from femegm.view.explorer import explore

        explore(self, **options)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        total = "diverges" if self.diverges else f"{self.entropy.total:.7g} W/K"
        return f"{type(self).__name__}({self.kind}, {self.unknowns} unknowns, entropy {total})"

    def _repr_html_(self) -> str:
        from femegm.view.notebook import summary_html

        return summary_html(self)
