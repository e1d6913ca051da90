"""Warnings that can only be given once the temperatures are known."""

from collections.abc import Iterator

import numpy as np

from femegm.equations.integrals import Integrals
from femegm.equations.iterate import Iterate
from femegm.errors import Notice
from femegm.model.problem import Problem
from femegm.results.budgets import EntropyBudget
from femegm.solver.system import State, System
from femegm.values.value import Value, Where

_HOTTER_THAN_ANY_SOLID = 1e4
_FAR_TOO_COARSE = 0.25  # The second law's imbalance, over what is generated inside the body
_SAME_TIME = 1e-6  # A share of the run, for the rounding of times in a file
Ranges = dict[str, tuple[float, float]]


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
    return ranges


def range_notices(problem: Problem, ranges: Ranges) -> Iterator[Notice]:
    materials = {f"[materials.{name}]": material for name, material in problem.materials.items()}
    for place, value in ((place, value) for place, value in problem.values() if value.span):
        key = "conductivity" if value.place == "library" else value.place
        lowest, highest = materials[place].used_between(key) if place in materials else (0, np.inf)
        low, high = max(ranges[place][0], lowest), min(ranges[place][1], highest)
        # The allowance is for the small overshoot of a polynomial beside a boundary held at the limit.
        if value.span and low <= high and (low < value.span[0] * 0.999 or high > value.span[1] * 1.001):
            yield Notice(
                "out-of-range",
                f"{place} {value.place}: the temperature runs from {low:.5g} to {high:.5g} K, "
                f"but the data only from {value.span[0]:g} to {value.span[1]:g} K. Outside that the {value.kind.name} "
                "is a guess. Give data that cover the range.",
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
    given = state.system.equations.given_samples(state.system.time)
    if hottest > max(_HOTTER_THAN_ANY_SOLID, 2 * given.max(initial=0)):
        yield Notice(
            "implausible-temperature",
            f"the temperature reaches {hottest:.3g} K, which no solid survives. Check the units of the heating, the "
            "lengths, and the film and contact conductances.",
        )


def budget_notices(state: State, sums: Integrals, entropy: EntropyBudget, diverges: bool) -> Iterator[Notice]:
    system = state.system
    is_free, generated_inside = not system.formulation.keeps_surface_laws, sums.dissipated.any()
    if is_free and not generated_inside and not np.ptp(system.equations.given_samples(0.0)):
        yield Notice(
            "minimum-trivial",
            "with one reference temperature and no dissipation, the minimum is a uniform body that generates nothing: "
            'all heat is taken away where it enters. For a comparison that keeps the surface laws, use "imposed".',
        )
    measurable = np.ptp(state.temperature) > 1e-6 * state.temperature.max()
    unchecked = entropy.error is None and not diverges and measurable
    if unchecked and abs(entropy.imbalance) > _FAR_TOO_COARSE * (entropy.conduction + entropy.contact):
        yield Notice(
            "under-resolved",
            f"the second law is out by {abs(entropy.imbalance):.2g} W/K, so this mesh is too coarse for the entropy to "
            "mean much. Give a tolerance, or a finer mesh.",
        )
