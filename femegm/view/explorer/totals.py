"""The few numbers of a result that stand beside its picture."""

from femegm.results.analysis import Analysis
from femegm.results.history import Instant, TransientSolution
from femegm.results.solution import Solution
from femegm.text import Section
from femegm.values.display import Display
from femegm.view.summary import Summary

_DIGITS = 5


def totals_of(analysis: Analysis, time: float | None, display: Display) -> Section:
    """In a run they are those at `time`. Its outputs belong to the end, and say so."""
    summary, first = Summary(analysis, display, _DIGITS), analysis.classical
    moments: list[Solution | Instant] = [*analysis.solutions]
    if isinstance(first, TransientSolution) and time is not None:
        moments = [min(first.history, key=lambda instant: abs(instant.time - time))]
    kelvin, watts, rate = map(display.unit, ("K", "W", "W/K"))
    when = "" if time is None else " at the end"
    rows = [
        [unit.heading(name + when), unit.number(analysis.outputs[name], _DIGITS)]
        for name, unit in summary.output_units().items()
    ]
    entropy = [
        "diverges" if solution.diverges else rate.number(each.entropy.total, _DIGITS) if each.entropy else "infinite"
        for solution, each in zip(analysis.solutions, moments, strict=True)
    ]
    rows += [
        [rate.heading("Entropy generated"), *entropy],
        [kelvin.heading("Hottest"), *(kelvin.number(each.temperature.max, _DIGITS) for each in moments)],
        [kelvin.heading("Coldest"), *(kelvin.number(each.temperature.min, _DIGITS) for each in moments)],
    ]
    for name in summary.conditioned():
        heat = (each.heat.boundaries.get(name) if each.heat else None for each in moments)
        rows.append([watts.heading(f"Heat in, {name}"), *(watts.number(each, _DIGITS) for each in heat)])
    for name in first.probes:
        rows.append([kelvin.heading(f"At {name}"), *(kelvin.number(each.probes[name], _DIGITS) for each in moments)])
    return Section(["", *(solution.source.title for solution in analysis.solutions)], rows)
