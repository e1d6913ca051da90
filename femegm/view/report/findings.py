"""What the report says first, and where the losses lie."""

from collections.abc import Iterator

import numpy as np

from femegm.equations.integrals import FACES, STREAM
from femegm.geometry.charts import CENTRE
from femegm.results.history import TransientSolution
from femegm.text import Section, number
from femegm.view.html import lines_html
from femegm.view.report.page import Tile, tables
from femegm.view.summary import Summary

_MOST_TILES = 4  # Of outputs, and of heat flows. The tables have them all.
_MOST_LOSSES = 12
_PREFIXES = {"n": 1e-9, "µ": 1e-6, "k": 1e3, "M": 1e6, "G": 1e9}
_SAME = 1e-6  # In K. A whole boundary that is this near an extreme is named as its place.
_NO_HEAT = 1e-9  # Of the largest rate


def headlines(summary: Summary) -> Iterator[Tile]:
    outputs = summary.analysis.outputs
    for name, unit in list(summary.output_units().items())[:_MOST_TILES]:
        yield Tile(name, unit.text(outputs[name], summary.digits))
    yield from _heat_flows(summary)
    yield from _temperatures(summary)
    yield from _second_law(summary)


def _prefixed(summary: Summary, value: float, si_unit: str) -> str:
    """1.6 MJ, where a table has 1.6e+06 J."""
    plain = summary.quantity(value, si_unit)
    if summary.display.unit(si_unit).label == si_unit and "e" in plain:
        for prefix, size in _PREFIXES.items():
            if size <= abs(value) < 1000 * size:
                return f"{number(value / size, summary.digits)} {prefix}{si_unit}"
    return plain


def _heat_flows(summary: Summary) -> Iterator[Tile]:
    first = summary.analysis.classical
    when = "at the end" if isinstance(first, TransientSolution) else ""
    if heating := sum(first.heat.inside.values()):
        yield Tile("Heating inside", _prefixed(summary, heating, "W"), when)
    rates = {name: first.heat.boundaries[name] for name in summary.conditioned()}
    rates |= {f"the {entry}": first.heat.heating[entry] for entry in (FACES, STREAM) if entry in first.heat.heating}
    largest = sorted(rates, key=lambda name: -abs(rates[name]))[:_MOST_TILES]
    for name in (name for name in rates if name in largest and abs(rates[name]) > _NO_HEAT * abs(rates[largest[0]])):
        way = "in" if rates[name] > 0 else "out"
        yield Tile(f"Heat {way} through {name}", _prefixed(summary, abs(rates[name]), "W"), when)


def _temperatures(summary: Summary) -> Iterator[Tile]:
    first = summary.analysis.classical
    body, is_run = first.temperature, isinstance(first, TransientSolution)
    for label, kelvin, point in (("Hottest", body.max, body.max_at), ("Coldest", body.min, body.min_at)):
        faces = [name for name, face in body.boundaries.items() if max(face.max - kelvin, kelvin - face.min) < _SAME]
        place = f"on {faces[0]}" if faces else f"at {summary.place(point)}"
        yield Tile(f"{label} at the end" if is_run else label, summary.quantity(kelvin, "K"), place)


def _second_law(summary: Summary) -> Iterator[Tile]:
    first, avoidable = summary.analysis.classical, summary.analysis.avoidable
    dead_state = f"dead state {summary.quantity(first.about.dead_state, 'K')}"

    def total(value: float, unit: str) -> str:
        return "diverges" if first.diverges else _prefixed(summary, value, unit)

    if isinstance(first, TransientSolution):
        yield Tile("Entropy generated", total(first.entropy_generated, "J/K"), "over the run")
        yield Tile("Exergy destroyed", total(first.run.exergy_destroyed, "J"), f"over the run, {dead_state}")
        return
    share = ""
    if avoidable is not None and first.entropy.total:
        share = f"{number(100 * max(avoidable, 0) / first.entropy.total, 3)}% is avoidable"
    yield Tile("Entropy generated", total(first.entropy.total, "W/K"), share)
    yield Tile("Exergy destroyed", total(first.exergy_destroyed, "W"), dead_state)


def losses(summary: Summary) -> str:
    """Regions and boundaries ranked by the exergy that they destroy, and the spot where it is densest."""
    first, watts = summary.analysis.classical, summary.display.unit("W")
    if first.diverges:
        return lines_html(["Without bound, at the jump named above."])
    if not first.entropy.total:
        return lines_html(["None is destroyed."])
    places = {f"in the region {name}": rate for name, rate in first.entropy.regions.items()}
    places |= {f"at the boundary {name}": rate for name, rate in first.entropy.boundaries.items() if rate}
    if between := first.entropy.parts.get("enclosure"):
        places["between radiating surfaces"] = between
    rows = [
        [name, watts.number(first.about.dead_state * rate, 4), f"{100 * rate / first.entropy.total:.3g}%"]
        for name, rate in sorted(places.items(), key=lambda item: -item[1])[:_MOST_LOSSES]
    ]
    density = first.entropy_generation.in_cells(np.arange(len(first.mesh.triangles)), np.array([CENTRE]))
    densest = first.mesh.centres()[np.argmax(density)]
    when = ", at the end of the run" * isinstance(first, TransientSolution)
    remark = f"Inside the body it is densest near {summary.place((densest.real, densest.imag), digits=3)}."
    return tables(Section([f"Place{when}", watts.heading("destroyed"), "share"], rows)) + lines_html([remark])
