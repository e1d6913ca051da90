"""The summary of a result as tables of text, which the terminal, notebooks and the report all show."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from femegm.equations.integrals import FACES, STREAM, VISCOUS
from femegm.geometry import courses
from femegm.geometry.mesh import Mesh
from femegm.geometry.summary import mesh_line
from femegm.results.analysis import Analysis
from femegm.results.extremes import Temperatures
from femegm.results.history import TransientSolution
from femegm.results.solution import Solution
from femegm.text import Section, number, paragraphs, warning_lines
from femegm.values.display import Display, Unit, UnitsLike
from femegm.view.readings import reading_tables

_MOST_HISTORY_ROWS = 25  # So that the table fits a terminal
_UNIFORM = 1e-5  # A part whose temperature varies by a smaller share of the body's range has no hottest place.
_UNIFORM_IF_MELTING = 1e-3
_ROUNDING = 1e-9
_ONE_WAY = 0.9  # A line whose normals agree this well is crossed in one direction.
_Row = list[str]


def title_of(solution: Solution) -> str:
    return solution.source.title


@dataclass(frozen=True)
class _Table:
    """Makes the rows of a table that has one unit, and a column for each solution."""

    solutions: Sequence[Solution]
    unit: Unit
    digits: int

    def section(self, heading: str, rows: Sequence[_Row]) -> Section:
        return Section([self.unit.heading(heading), *map(title_of, self.solutions)], rows)

    def row(self, label: str, pick: Callable[[Solution], float | None], digits: int | None = None) -> _Row:
        return [label, *(self.unit.number(pick(solution), digits or self.digits) for solution in self.solutions)]

    def row_that_may_diverge(self, label: str, pick: Callable[[Solution], float]) -> _Row:
        cells = zip(self.solutions, self.row(label, pick)[1:], strict=True)
        return [label, *("diverges" if solution.diverges else cell for solution, cell in cells)]

    def rows(
        self, names: Iterable[str], pick: Callable[[Solution], Mapping[str, float]], label: str = "{}"
    ) -> list[_Row]:
        return [
            [label.format(name), *(self.unit.number(pick(each).get(name), self.digits) for each in self.solutions)]
            for name in names
        ]


def _nonzero(rows: Iterable[_Row]) -> list[_Row]:
    return [cells for cells in rows if set(cells[1:]) != {"0"}]


@dataclass(frozen=True)
class Summary:
    analysis: Analysis
    display: Display
    digits: int = 6

    @classmethod
    def of(cls, result: Solution | Analysis, units: "UnitsLike | None" = None, digits: int = 6) -> "Summary":
        analysis = Analysis.of(result)
        return cls(analysis, analysis.classical.display.overridden(units), digits)

    @property
    def _first(self) -> Solution:
        return self.analysis.classical

    def _table(self, si_unit: str) -> _Table:
        return _Table(self.analysis.solutions, self.display.unit(si_unit), self.digits)

    def quantity(self, value: float, si_unit: str, digits: int | None = None) -> str:
        return self.display.unit(si_unit).text(value, digits or self.digits)

    def place(self, point: Sequence[float], digits: int = 5) -> str:
        """With its unit. Across a wall or a pipe, one coordinate says all."""
        mesh, length, faces = self._first.mesh, self.display.length, self._first.temperature.boundaries
        if not mesh.profile or not all(self._is_uniform(faces[name]) for name in faces if name != "exterior"):
            return f"{self.display.point(point, mesh.extent)} {length.label}"
        if mesh.charts and mesh.curved:
            radius = abs(complex(*point) - mesh.charts.center)
            return f"r = {length.text(radius * (radius > _UNIFORM * mesh.extent), digits)}"
        return f"x = {length.text(point[0], digits)}"

    def _is_uniform(self, part: Temperatures) -> bool:
        body = self._first.temperature
        share = _UNIFORM if self._first.liquid_fraction is None else _UNIFORM_IF_MELTING
        return part.max - part.min <= share * (body.max - body.min) + _ROUNDING * body.max

    def text(self) -> str:
        tables = ([section.text()] for section in self.sections())
        return paragraphs(self.opening_lines(), *tables, self.closing_lines(), warning_lines(self.analysis.warnings))

    def opening_lines(self) -> list[str]:
        first = self._first
        volume, heating = self.quantity(first.mesh.volume(), "m^3"), sum(first.heat.inside.values())
        lines = [
            mesh_line(first.mesh, self.display),
            f"Volume {volume}, with {self.quantity(heating, 'W')} of heating inside",
        ]
        if isinstance(first, TransientSolution):
            lines[1] += " at the end"
            lines.append(f"The budgets are for the end of the run, t = {self.quantity(first.time, 's')}")
            until = next((each.typed for each in first.about.inputs if each.key == "until"), "")
            is_met = until and all(notice.code != "until-not-met" for notice in first.warnings)
            lines[-1] += f", when {until}" if is_met else ""
        if first.liquid_fraction is not None:
            lines.append(f"Liquid fraction {number(first.liquid_fraction, 4)}, by volume of what can melt")
        return lines

    def sections(self) -> Iterator[Section]:
        first = self._first
        unknowns = self._table("").row(f"unknowns at order {first.order}", lambda s: s.unknowns, digits=12)
        yield from self.outputs()
        yield self.temperatures()
        yield from self.parts()
        yield self.heat()
        yield self.entropy()
        yield self.exergy()
        yield from self.readings()
        yield self._table("").section("Finite elements", [unknowns])
        yield from self.history()

    def output_units(self) -> dict[str, Unit]:
        names = self.analysis.outputs
        return {name: self._first.about.output_units[name].shown(self.display) for name in names}

    def outputs(self) -> Iterator[Section]:
        if shown := self.output_units():
            rows = [
                [unit.heading(name), unit.number(self.analysis.outputs[name], self.digits)]
                for name, unit in shown.items()
            ]
            is_bare = not all(unit.label for unit in shown.values())
            yield Section(["Outputs (in SI unless stated)" if is_bare else "Outputs", "value"], rows)

    def temperatures(self) -> Section:
        table = self._table("K")
        whole = table.rows(("min", "mean", "max"), lambda s: vars(s.temperature.statistics))
        return table.section("Temperature", [*whole, *table.rows(self._first.probes, lambda s: s.probes, "at {}")])

    def parts(self) -> Iterator[Section]:
        """The temperatures of the regions and the boundaries, in the first solution."""
        first, unit = self._first, self.display.temperature
        named = {"Regions": first.temperature.regions, "Boundaries": dict(first.temperature.boundaries)}
        if "exterior" not in first.about.conditions and len(first.mesh.boundaries) > 1:
            named["Boundaries"] = {name: each for name, each in named["Boundaries"].items() if name != "exterior"}
        for heading, parts in named.items():
            title = f"{heading}, {title_of(first)}" if self.analysis.minimum else heading
            rows = [[name, *self._statistics(each)] for name, each in parts.items()]
            yield Section([unit.heading(title), "min", "mean", "max", "coldest at", "hottest at"], rows, narrowest=8)

    def _statistics(self, part: Temperatures) -> _Row:
        numbers = [self.display.temperature.number(each, self.digits) for each in (part.min, part.mean, part.max)]
        is_uniform = self._is_uniform(part)
        return [*numbers, *("-" if is_uniform else self.place(at) for at in (part.min_at, part.max_at))]

    def conditioned(self) -> list[str]:
        """The boundaries through which heat can enter."""
        heat = self._first.heat
        return [name for name in heat.boundaries if name in self._first.about.conditions and name not in heat.contacts]

    def heat(self) -> Section:
        table, heat = self._table("W"), self._first.heat
        inside = [
            *table.rows(heat.inside, lambda s: s.heat.heating),
            table.row("added (cooling is negative)", lambda s: s.heat.added),
            table.row("less the heat being stored", lambda s: s.heat.stored),
        ]
        rows = [
            *table.rows(self.conditioned(), lambda s: s.heat.boundaries, "through {}"),
            *table.rows(heat.heating.keys() & {FACES}, lambda s: s.heat.heating, "through the {}"),
            *table.rows(heat.heating.keys() & {STREAM}, lambda s: s.heat.heating, "with the {}, net"),
            *_nonzero(inside),
            table.row("imbalance", lambda s: s.heat.imbalance, digits=1),
        ]
        for name, (_, *cells) in zip(heat.crossing, table.rows(heat.crossing, lambda s: s.heat.crossing), strict=True):
            rows.append([f"(across {name}, {direction_across(self._first.mesh, name)})", *cells])
        return table.section("Heat into the body", rows)

    def entropy(self) -> Section:
        table, entropy = self._table("W/K"), self._first.entropy
        bounded = [part for part in list(entropy.parts)[1:] if part != VISCOUS]
        viscous = table.row_that_may_diverge(VISCOUS, lambda s: s.entropy.parts.get(VISCOUS, 0.0))
        rows = [
            table.row_that_may_diverge("conduction", lambda s: s.entropy.conduction),
            *_nonzero(table.rows(bounded, lambda s: s.entropy.parts)),
            *([viscous] if VISCOUS in entropy.parts else []),
            table.row_that_may_diverge("total", lambda s: s.entropy.total),
            table.row("estimated error", lambda s: s.entropy.error, digits=1),
        ]
        if len(entropy.regions) > 1 and not self._first.diverges:
            rows += table.rows(entropy.regions, lambda s: s.entropy.regions, "(in {})")
        return table.section("Entropy generated", rows)

    def exergy(self) -> Section:
        table, label = self._table("W"), f"dead state {self.quantity(self._first.about.dead_state, 'K')}"
        return table.section("Exergy destroyed", [table.row_that_may_diverge(label, lambda s: s.exergy_destroyed)])

    def readings(self) -> Iterator[Section]:
        return reading_tables(self.analysis.solutions, self.display, self.digits)

    def history(self) -> Iterator[Section]:
        if not isinstance(run := self._first, TransientSolution):
            return
        kelvin, rate, total = map(self.display.unit, ("K", "W/K", "J/K"))
        rows = [
            [
                f"t = {self.quantity(instant.time, 's')}",
                *(kelvin.number(each, self.digits) for each in (instant.temperature.mean, *instant.probes.values())),
                *([] if instant.liquid_fraction is None else [number(instant.liquid_fraction, 4)]),
                rate.number(instant.entropy.total, self.digits) if instant.entropy and not run.diverges else "infinite",
                "infinite" if run.diverges else total.number(instant.entropy_generated, self.digits),
            ]
            for instant in run.history[:: -len(run.history) // _MOST_HISTORY_ROWS][::-1]
        ]
        temperatures = map(kelvin.heading, ("mean T", *run.probes))
        yield Section(
            [
                "History",
                *temperatures,
                *["liquid"] * (run.liquid_fraction is not None),
                rate.heading("entropy rate"),
                total.heading("in all"),
            ],
            rows,
        )

    def closing_lines(self) -> list[str]:
        return [*self.bejan_lines(), *self.avoidable_lines(), *self.run_lines()]

    def bejan_lines(self) -> list[str]:
        first = self._first
        has_bejan = first.bejan is not None and not first.diverges
        return [f"Bejan number {number(first.bejan, 6)}: conduction over conduction plus viscous."] * has_bejan

    def avoidable_lines(self) -> list[str]:
        first, avoidable, lines = self._first, self.analysis.avoidable, []
        if avoidable is not None and first.entropy.total > 0:
            share = number(100 * max(avoidable, 0.0) / first.entropy.total, 3)
            is_imposed = self.analysis.minimum and self.analysis.minimum.kind == "imposed"
            against = ", measured against the free minimum" if is_imposed else ""
            amount = self.quantity(max(avoidable, 0.0), "W/K", 5)
            lines.append(f"Avoidable: {amount}, or {share}% of the classical total{against}.")
        return lines

    def run_lines(self) -> list[str]:
        first, lines = self._first, []
        if isinstance(first, TransientSolution) and not first.diverges:
            run, unit = first.run, self.display.temperature
            span = f"{unit.number(run.temperature_min, 5)} to {unit.text(run.temperature_max, 5)}"
            lines += [
                f"During the run the temperature ranged from {span}.",
                f"Over the run: {self.quantity(first.entropy_generated, 'J/K')} generated, and "
                f"{self.quantity(run.exergy_destroyed, 'J')} of exergy destroyed.",
                f"In {run.steps} steps the first law closes to {self.quantity(abs(run.heat_imbalance), 'J', 1)}, and "
                f"the second to {self.quantity(abs(run.entropy_imbalance), 'J/K', 1)}.",
            ]
        return lines


def direction_across(mesh: Mesh, line: str) -> str:
    """In words, the way in which the heat across an inner line counts as positive."""
    course = mesh.course_of(line)
    faces = courses.faces_beside(course, mesh.triangles, mesh.topology)
    sides = [
        next((name for name, cells in mesh.regions.items() if np.isin(side, cells).all()), "")
        for side in faces[(faces >= 0).all(axis=1)].T // 3
    ]
    if all(sides) and sides[0] != sides[1]:
        return f"{sides[0]} to {sides[1]}"
    start, end = mesh.z[course].T
    rightward, length = -1j * (end - start).sum(), np.abs(end - start).sum()
    for axis, part in zip("rz" if mesh.axisymmetric else "xy", (rightward.real, rightward.imag), strict=True):
        if abs(part) > _ONE_WAY * length:
            return f"towards {'+' if part > 0 else '-'}{axis}"
    if abs(rightward) < _ROUNDING * length:
        return "outward" if ((start - start[0]).conj() * (end - start[0])).imag.sum() > 0 else "inward"
    return "from its left to its right"
