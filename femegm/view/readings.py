"""Tables of what the phenomena report beside the budgets."""

from collections.abc import Iterator, Sequence

from femegm.equations.integrals import FLOW, SURFACES, VIEW_FACTORS, Reading
from femegm.results.solution import Solution
from femegm.text import Section, number
from femegm.values.display import Display

_TITLES = {SURFACES: "Radiating surfaces"}
_COLUMNS = {
    (SURFACES, "heat"): "net heat in",
    (SURFACES, "temperature"): "mean T",
    (FLOW, "force_x"): "force x",
    (FLOW, "force_y"): "force y",
    (FLOW, "mass"): "mass in",
    (FLOW, "bulk_temperature"): "bulk T",
}
_MOST_VIEWS_ABREAST = 6  # So that the table fits a terminal


def reading_tables(solutions: Sequence[Solution], display: Display, digits: int) -> Iterator[Section]:
    """One for each section and solution, with a row for each name."""
    for section in dict.fromkeys(reading.section for solution in solutions for reading in solution.readings):
        for solution in solutions[:1] if section == VIEW_FACTORS else solutions:
            readings = [reading for reading in solution.readings if reading.section == section]
            title = _TITLES.get(section, section.capitalize()) + f", {solution.source.title}" * (len(solutions) > 1)
            if section == VIEW_FACTORS:
                yield from _view_factors(readings, digits)
            elif readings:
                yield _table(title, readings, display, digits)


def _table(title: str, readings: Sequence[Reading], display: Display, digits: int) -> Section:
    cells: dict[str, dict[str, str]] = {}
    for reading in readings:
        unit, label = display.unit(reading.unit), _COLUMNS.get((reading.section, reading.quantity), reading.quantity)
        cells.setdefault(reading.name, {})[unit.heading(label)] = unit.number(reading.value, digits)
    columns = list(dict.fromkeys(column for row in cells.values() for column in row))
    return Section(
        [title, *columns], [[name, *(row.get(each, "-") for each in columns)] for name, row in cells.items()]
    )


def _view_factors(readings: Sequence[Reading], digits: int) -> Iterator[Section]:
    """The same for a minimum. Rows that see none of a table's columns are left out of it."""
    factors = {(reading.name, reading.quantity): round(reading.value or 0.0, digits) for reading in readings}
    sources, targets = (list(dict.fromkeys(names)) for names in zip(*factors, strict=True))
    for start in range(0, len(targets), _MOST_VIEWS_ABREAST):
        shown = targets[start : start + _MOST_VIEWS_ABREAST]
        rows = {source: [factors.get((source, target), 0.0) for target in shown] for source in sources}
        cells = [[f"from {name}", *(number(each, digits) for each in row)] for name, row in rows.items() if any(row)]
        yield Section(["View factors, to", *shown], cells, narrowest=8)
