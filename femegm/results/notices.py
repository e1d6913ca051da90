"""Warnings that can only be given once the temperatures are known."""

from collections.abc import Iterator

import numpy as np

from femegm.equations.fields import Boundary
from femegm.equations.integrals import FACES, Integrals
from femegm.equations.iterate import Iterate
from femegm.errors import ConvergenceError, InputError, Notice, located
from femegm.model.library.fits import COPPER_HELD_AT, Span
from femegm.model.material import Material
from femegm.results.budgets import EntropyBudget
from femegm.solver.system import State, System
from femegm.values.value import Value, Where

_HOTTER_THAN_ANY_SOLID = 1e4
_FAR_TOO_COARSE = 0.25  # The second law's imbalance, over what is generated inside the body
_ROUNDING = 1e-9
_SAME_TIME = 1e-6  # A share of the run, for the rounding of times in a file
_HELD_RESISTIVITY = " The resistivity is held at its value for {:g} K, which can hide a thermal runaway."
Ranges = dict[str, Span]


def temperature_ranges(system: System, at: Iterate, earlier: Ranges | None = None, starting: bool = False) -> Ranges:
    """The lowest and highest temperature, now or `earlier`, of each part that has a table or a fit."""
    thermal, ranges = system.thermal, dict(earlier or {})
    equations, limited = system.equations, {place for place, value in system.problem.values() if value.span}
    dofs = {
        region.place: thermal.dofs[region.cells(system.mesh)] for region in equations.regions if region.place in limited
    }
    dofs |= {b.place: thermal.face_dofs(thermal.faces_of(b.name)) for b in equations.boundaries if b.place in limited}
    possible = (-np.inf, np.inf)
    if dofs and not equations.has_loads:
        # With no load the temperature stays between the given ones, and anything beyond is a polynomial's overshoot.
        given = np.append(
            equations.given_samples(at.time), ranges.get("", system.temperatures(at.u) if starting else [])
        )
        ranges[""] = possible = (given.min(), given.max())
    for place, numbers in dofs.items():
        (low, high), kelvin = (
            ranges.get(place, (np.inf, 0.0)),
            np.clip(system.temperatures(at.u, numbers), *possible),
        )
        ranges[place] = (kelvin.min(initial=low), kelvin.max(initial=high))
    for term in (term for term in equations.terms if term.owner.place in limited):
        for value, kelvin in term.temperatures_met(at).items():
            low, high = ranges.get(place := f"{term.owner.place} {value.place}", (np.inf, 0.0))
            ranges[place] = (kelvin.min(initial=low), kelvin.max(initial=high))
    return ranges


def range_notices(system: System, ranges: Ranges, in_time: bool = False) -> Iterator[Notice]:
    """About the values that the equations use. Those of one library material that share a range share a warning."""
    names: dict[tuple[str, Span, Span], list[str]] = {}
    refuse_beyond_data(system, ranges, in_time)
    hidden: dict[str, str] = {}
    for place, value, reached in _used_values(system, ranges, in_time):
        low, high = reached
        if value.kind.name == "resistivity" and value.span:
            held_at = COPPER_HELD_AT if place.endswith(" library") else value.span[1]
            hidden[place] = _HELD_RESISTIVITY.format(held_at) * bool(high > held_at * 1.001)
        # The allowance is for the small overshoot of a polynomial beside a boundary held at the limit.
        if value.span and low <= high and (low < value.span[0] * 0.999 or high > value.span[1] * 1.001):
            names.setdefault((place, value.span, reached), []).append(value.kind.name)
    for (place, (first, last), (low, high)), listed in names.items():
        *others, final = dict.fromkeys(listed)
        guess = f"{', '.join(others)} and {final} are guesses" if others else f"{final} is a guess"
        yield Notice(
            "out-of-range",
            f"{place}: the temperature runs from {low:.5g} to {high:.5g} K, but the data only from {first:g} to "
            f"{last:g} K. Outside that the {guess}. Give data that cover the range.{hidden.get(place, '')}",
        )


def _used_values(system: System, ranges: Ranges, in_time: bool) -> Iterator[tuple[str, Value, Span]]:
    """Each that has a range, with its place and the temperatures at which it was used."""
    for region, material, key, value, reached in _used_properties(system, ranges, in_time):
        is_blanket = key == "conductivity" and material.mli
        written = "library" if key in material.from_library else "mli" if is_blanket else value.place
        yield f"{region} {written}", value, reached
    for name, condition in system.problem.boundaries.items():
        for value in (value for value in condition.values if value.span):
            place = f"{Boundary(name).place} {value.place}"
            if met := ranges.get(place) or ranges.get(Boundary(name).place):
                yield place, value, met


def _used_properties(system: System, ranges: Ranges, in_time: bool) -> Iterator[tuple[str, Material, str, Value, Span]]:
    for region in system.equations.regions:
        material = system.problem.materials[region.name]
        terms = [term for term in system.equations.terms if term.owner == region]
        used = {value.place for term in terms for value in (*term.values, *(term.storage_values if in_time else ()))}
        on_faces = [value for term in system.equations.terms if term.owner != region for value in term.values]
        used |= {key for key, value in material.properties.items() if any(value is each for each in on_faces)}
        keyed = [*(("conductivity", value) for value in material.conductivity), *material.properties.items()]
        for key, value in keyed:
            if value.span and (key == "conductivity" or {value.place, key.removeprefix("liquid.")} & used):
                (low, high), (lowest, highest) = ranges[region.place], material.used_between(key)
                yield region.place, material, key, value, (max(low, lowest), min(high, highest))


def refuse_beyond_data(system: System, ranges: Ranges, in_time: bool) -> None:
    """Where a library value that is held would decide the result, so that it is not even a guess."""
    for place, material, key, value, (_, hottest) in _used_properties(system, ranges, in_time):
        if not (material.entry and key in material.from_library and value.span):
            continue
        if hottest > material.entry.data[key].refused_above:
            with located(place):
                raise InputError(
                    f"the library has the {value.kind.name} of {material.entry.name} only up to "
                    f"{value.span[1]:g} K, and the temperature reaches {hottest:.5g} K. Give {key}."
                )
        melts = key == "resistivity" and not in_time and hottest > COPPER_HELD_AT
        if melts and system.given_temperatures().max(initial=0) < COPPER_HELD_AT:
            raise ConvergenceError(
                f"{place}: thermal runaway. The copper finds no steady state below {COPPER_HELD_AT:g} K, where it is "
                "about to melt. Lower the current or cool it more. A run in time shows how long it lasts."
            )


def time_range_notices(values: Iterator[tuple[str, Value]], end: float) -> Iterator[Notice]:
    for place, value in values:
        if not value.corners:
            continue
        first, last = value.corners[0], value.corners[-1]
        before, after = first > _SAME_TIME * end, last < (1 - _SAME_TIME) * end
        if not (before or after):
            continue
        enters = first < end and last > 0
        held = [float(value(Where(0j, time=time))) for time, outside in ((0.0, before), (end, after)) if outside]
        advice = "Give data that cover the run." if enters else "The run never enters it. Count its times from 0."
        yield Notice(
            # A ramp or a pulse that is typed out is usually meant to stay at its last value. A record is not.
            "table-held" if enters and not value.is_from_file else "out-of-range",
            f"{place} {value.place}: the run goes from 0 to {end:.10g} s, but the table only from {first:.10g} to "
            f"{last:.10g} s. Outside that the {value.kind.name} is held at "
            f"{' and '.join(dict.fromkeys(f'{number:.6g} {value.kind.unit}'.strip() for number in held))}. {advice}",
        )


def term_notices(system: System, at: Iterate) -> Iterator[Notice]:
    for term in system.equations.terms:
        yield from (Notice(notice.code, f"{term.owner.place} {notice.message}") for notice in term.notices(at))


def heat_notices(hottest: float, state: State) -> Iterator[Notice]:
    given = state.system.given_temperatures()
    if hottest > max(_HOTTER_THAN_ANY_SOLID, 2 * given.max(initial=0)):
        yield Notice(
            "implausible-temperature",
            f"the temperature reaches {hottest:.3g} K, which no solid survives. Check the units of the heating, the "
            "lengths, and the film and contact conductances.",
        )


def budget_notices(state: State, sums: Integrals, entropy: EntropyBudget, diverges: bool) -> Iterator[Notice]:
    system = state.system
    is_free = not system.formulation.keeps_surface_laws
    generated_inside = entropy.dissipation if FACES in sums.heating else sums.dissipated.any()
    if is_free and not generated_inside and not np.ptp(system.given_temperatures()):
        yield Notice(
            "minimum-trivial",
            "with one reference temperature and no dissipation, the minimum is a uniform body that generates nothing: "
            'all heat is taken away where it enters. For a comparison that keeps the surface laws, use "imposed".',
        )
    measurable = np.ptp(state.temperature) > 1e-6 * state.temperature.max()
    unchecked = entropy.error is None and not diverges and measurable
    inside = entropy.conduction + entropy.contact
    if unchecked and abs(entropy.imbalance) > _FAR_TOO_COARSE * inside + _ROUNDING * entropy.total:
        yield Notice(
            "under-resolved",
            f"the second law is out by {abs(entropy.imbalance):.2g} W/K, so this mesh is too coarse for the entropy to "
            "mean much. Give a tolerance, or a finer mesh.",
        )
