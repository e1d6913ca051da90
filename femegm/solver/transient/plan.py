"""What is settled before a run in time: its unknown, its timeline, and a mesh to start from."""

from dataclasses import dataclass, replace

import numpy as np

from femegm.arrays import Array
from femegm.equations.equations import Equations
from femegm.equations.fields import Boundary, Region
from femegm.equations.formulations import Classical
from femegm.equations.iterate import Iterate
from femegm.equations.terms import Outlook
from femegm.equations.variables import Variable
from femegm.errors import Notice, located
from femegm.fem.dofs import count_unknowns
from femegm.model.problem import Problem
from femegm.model.settings import DEFAULT, Settings, Transient
from femegm.solver import feedback
from femegm.solver.accuracy import marking, refinement, tips
from femegm.solver.accuracy.divergence import Divergence
from femegm.solver.accuracy.estimate import dense_rule
from femegm.solver.start import middle_temperature, with_other_fields_balanced
from femegm.solver.steady import solve_system, steady_system
from femegm.solver.system import State, System
from femegm.solver.transient import early_layers
from femegm.solver.transient.evolution import Evolution
from femegm.solver.transient.marching import Care, March, Watcher
from femegm.solver.transient.radau import Radau
from femegm.solver.transient.timeline import Timeline
from femegm.solver.transient.tr_bdf2 import TrBdf2
from femegm.values.value import Value, Where

MELTING_TOLERANCE = 1e-3  # The error at a front goes only as the size of the cells, so each digit costs ten times more.
_SAMPLED_TIMES = 33
# Past this ratio of temperatures, a small undershoot of a polynomial T is a large error in 1/T.
_WIDE_RATIO = 12
_LONGEST_OPENING = 1e-3  # Of the shortest time of interest
# Jumps in space are looked for in so many stretches of the run: at the end of each, and at an irregular share of it,
# which a periodic input will not pass through zero at.
_SEARCHED_SEGMENTS, _SEARCHED_SHARES = 20, (0.37, 1.0)
_INITIAL_HEAT_SHARE = 0.03  # Of the tolerance, for the error in the heat that the initial field holds
_MOST_FOR_INITIAL_FIELD = 15_000  # Unknowns
_PILOT_TOLERANCE, _PILOT_OPENING = 1e-2, 3e-3
_STEPS_IF_UNTIL = 16
_LAYERS_IF_ABRUPT = 2  # A sudden flux needs cells this much thinner than a gradual one.


@dataclass(frozen=True)
class Plan:
    system: System  # On the mesh to start from
    transient: Transient
    timeline: Timeline
    tolerance: float
    mesh_tolerance: float | None
    opening: float  # The length of the first step after a jump
    diffusion_time: float  # Through the whole body
    divergence: Divergence
    starts_with_a_jump: bool  # In a prescribed temperature, which makes the first entropy rate infinite
    starts_smoothly: bool  # So that no opening step is needed
    one_dimensional: bool
    notices: tuple[Notice, ...]
    watcher: Watcher | None = None  # Of a condition that ends it

    @property
    def mesh_is_in_doubt(self) -> bool:
        """Layers along the boundaries suit most runs, but not one with a spot or a front."""
        return self.system.equations.varies_in_space or bool(self.system.equations.melting)

    def care(self, strictness: float) -> Care:
        """A condition may be met late in a decay, which steps that are held to the whole range would stride over."""
        longest = self.transient.end / _STEPS_IF_UNTIL if self.transient.until else np.inf
        return Care(
            strictness * self.tolerance, self.opening, self.starts_smoothly, longest, follows_warming=strictness < 1
        )

    @property
    def care_of_a_pilot(self) -> Care:
        opening = self.opening * max(_PILOT_OPENING / self.transient.tolerance, 1)
        return Care(max(self.tolerance, _PILOT_TOLERANCE), opening, self.starts_smoothly, closes=False)

    def march(self, system: System, care: Care) -> March:
        return March(
            (TrBdf2 if system.equations.melting else Radau)(Evolution(system)),
            self.timeline,
            care,
            self.watcher(system) if self.watcher else None,
        )

    def initial(self, system: System) -> tuple[Array, Iterate]:
        """Nodal values near the initial field, and the field itself."""
        given = self.transient.initial_value
        if given is None:
            state = _steady_start(system.problem, system.equations, system)
            u = state.u.copy()
            u[system.thermal.unknowns] = system.variable.unknown(state.temperature)
            return u, system.at(u)
        u = with_other_fields_balanced(system, _interpolated(system, given))
        return u, system.at(u, dense_rule(system) if given.varies_in_space else None, given)


def _steady_start(problem: Problem, equations: Equations, like: System | None = None) -> State:
    with located('initial = "steady"'):
        system = steady_system(problem, equations, Classical, 1)
        return solve_system(system if like is None else replace(system, space=like.space))


def _interpolated(system: System, given: Value) -> Array:
    u, nodes = np.zeros(system.size), system.thermal.unknowns
    u[nodes] = system.variable.unknown(given(Where(system.thermal.positions(nodes), system.mesh.axisymmetric)))
    return u


def _tolerance_of(problem: Problem, transient: Transient) -> float:
    melts = any(material.latent_heat for material in problem.materials.values())
    return MELTING_TOLERANCE if melts and not transient.has_own_tolerance else transient.tolerance


def _prepared(equations: Equations, tolerance: float, surroundings: Array, first: Value | State) -> list[Notice]:
    def first_in(region: Region) -> Array:
        cells = region.cells(equations.mesh)
        if isinstance(first, State):
            return first.system.temperatures(first.u, first.system.thermal.dofs[cells]).ravel()
        return np.ravel(first(Where(equations.mesh.inner_points(cells), equations.mesh.axisymmetric)))

    return [notice for term in equations.terms for notice in term.prepare(Outlook(tolerance, surroundings, first_in))]


def plan_of(problem: Problem, transient: Transient, settings: Settings) -> Plan:
    given = transient.initial_value
    in_time = _tolerance_of(problem, transient)
    tolerance = in_time if transient.mesh_tolerance is DEFAULT else transient.mesh_tolerance
    equations, notices = refinement.fitted_equations(problem, settings, not tolerance, given, transient.end)
    start = given or _steady_start(problem, equations)
    mesh, steady = equations.mesh, start if isinstance(start, State) else None
    if isinstance(start, State):
        first, notices = start.temperature, (*notices, *feedback.other_state_notices(start))
    else:
        first = np.ravel(start(Where(mesh.inner_points(), mesh.axisymmetric)))
    times = np.linspace(0, transient.end, _SAMPLED_TIMES)
    reached = np.concatenate([first, *map(equations.held_samples, times)])
    surroundings = np.concatenate([equations.given_samples(time) for time in times])
    notices += tuple(_prepared(equations, in_time, surroundings, start))
    is_abrupt = equations.melting or early_layers.changes_abruptly(equations, np.append(first, surroundings))
    equations.is_smooth = not (is_abrupt or any(region.varies_in_space for region in equations.regions))
    system = System.of(problem, equations, Classical(_variable(equations, first, reached, surroundings)), 1)

    timeline = Timeline(problem, mesh, transient, system.variable.reference)
    scales = early_layers.diffusion_scales(equations, reached)
    shortest = min(mesh.extent**2 / scales.diffusivity, *(segment.first_interval for segment in timeline.segments))
    sudden = [] if given is None else _starting_suddenly(equations, given, timeline.segments[0].start)
    divergence = _worst_divergence(system, timeline)
    plan = Plan(
        system,
        transient,
        timeline,
        tolerance=in_time,
        mesh_tolerance=tolerance,
        opening=min(transient.tolerance, _LONGEST_OPENING) * shortest,
        diffusion_time=mesh.extent**2 / scales.diffusivity,
        divergence=divergence,
        starts_with_a_jump=any(held.boundary in sudden for held in equations.held),
        starts_smoothly=bool(
            given
            and not (given.varies_in_space or sudden or transient.until or equations.melting)
            and len(equations.fields) == 1
        ),
        one_dimensional=marking.is_one_dimensional(problem, *([given] if given else [])),
        notices=(*divergence.notices(mesh.extent), *notices, *timeline.notices),
    )
    if tolerance:
        mesh = refinement.with_layers(steady.system, divergence, settings) if steady else mesh
        layered = early_layers.layered(mesh, _layer_thicknesses(plan, scales, shortest, sudden))
        mesh = layered if refinement.is_allowed(layered, settings) else mesh
        mesh = tips.graded(equations, mesh, tolerance, lambda finer: refinement.is_allowed(finer, settings))
    plan = replace(plan, system=system.on(mesh, settings.order))
    return _resolving(plan, given, first, tolerance) if tolerance and given and given.varies_in_space else plan


def _variable(equations: Equations, first: Array, reached: Array, surroundings: Array) -> Variable:
    """Surroundings may be far colder than the body ever gets, so only hotter ones count."""
    hottest = np.append(first, surroundings).max()
    is_wide = hottest > _WIDE_RATIO * first.min() or reached.max() > _WIDE_RATIO * reached.min()
    return Variable(middle_temperature(first), bool(equations.conductivity_varies or is_wide))


def _worst_divergence(system: System, timeline: Timeline) -> Divergence:
    times = [
        segment.start + share * (segment.end - segment.start)
        for segment in timeline.segments[:_SEARCHED_SEGMENTS]
        for share in _SEARCHED_SHARES
    ]
    return max((Divergence.of(system.at_time(time)) for time in times), key=lambda found: len(found.jumps))


def _starting_suddenly(equations: Equations, initial: Value, time: float) -> list[Boundary]:
    """The boundaries that the initial field is not in balance with."""
    sudden = []
    for boundary in equations.boundaries:
        where = equations.points_on(boundary, time)
        kelvin = initial(Where(where.z, where.axisymmetric))
        with located(boundary.place):
            held = [each.value(where) for each in equations.held if each.boundary == boundary]
            jumps = any(not np.allclose(value, kelvin, rtol=1e-6, atol=0) for value in held)
            lawless = (term for term in equations.terms if term.owner == boundary and not term.law)
            jumps |= any(np.any(value(where) != kelvin) for term in lawless for value in term.surroundings)
            if jumps or any(np.any(law.heat(where, kelvin)) for law in equations.laws_on(boundary)):
                sudden.append(boundary)
    return sudden


def _layer_thicknesses(
    plan: Plan, scales: early_layers.DiffusionScales, shortest: float, sudden: list[Boundary]
) -> dict[str, float]:
    """Each is a depth that heat diffuses to: in the opening step, or in the shortest time of interest."""
    equations, thicknesses = plan.system.equations, {}
    in_opening = (scales.diffusivity * plan.opening) ** 0.5
    in_shortest = (scales.diffusivity * min(shortest, plan.timeline.fastest)) ** 0.5
    for boundary in equations.boundaries:
        if boundary not in sudden and not plan.timeline.has_jumps:
            thicknesses[boundary.name] = in_shortest / 2
        elif any(held.boundary == boundary for held in equations.held):
            thicknesses[boundary.name] = 2 * in_opening * scales.steepness
        else:
            thicknesses[boundary.name] = (
                in_opening if plan.system.variable.logarithmic else in_shortest / 2 / _LAYERS_IF_ABRUPT
            )
    return thicknesses


def _resolving(plan: Plan, initial: Value, samples: Array, tolerance: float) -> Plan:
    """Refine where two rules disagree on the initial field's integral, as they do where it steps inside a cell."""
    system = plan.system
    allowed = system.mesh.volume() * (_INITIAL_HEAT_SHARE * tolerance * np.ptp(samples) + 1e-11 * samples.max())
    while True:
        u, dense = _interpolated(system, initial), dense_rule(system)
        first, second = (
            _integral(system, system.at(u, rule, initial)) for rule in (dense, replace(dense, count=dense.count - 1))
        )
        errors = (first - second) / allowed
        if (excess := max(abs(errors.sum()), np.linalg.norm(errors))) <= 1:
            return replace(plan, system=system)
        finer = marking.refine(system.thermal, u, np.abs(errors), plan.one_dimensional)[-1][0]
        if count_unknowns(finer, system.order) > _MOST_FOR_INITIAL_FIELD:
            advice = "the initial temperature changes abruptly inside cells. Draw a region along that step."
            reached = 3 * _INITIAL_HEAT_SHARE * excess * tolerance
            notices = [refinement.shortfall(tolerance, reached, advice)] * bool(reached > tolerance)
            return replace(plan, system=system, notices=(*plan.notices, *notices))
        system = system.on(finer, system.order)


def _integral(system: System, at: Iterate) -> Array:
    by_cell = np.zeros(len(system.mesh.triangles))
    for on in (on for region in system.equations.regions for on in at.cells(region)):
        by_cell[on.cells] = on.integral(on.temperature)
    return by_cell
