"""Solve, estimate and refine, until the entropy meets the tolerance."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace

from femegm import progress
from femegm.arrays import Array
from femegm.equations.equations import Equations
from femegm.equations.formulations import Formulation
from femegm.equations.integrals import Integrals
from femegm.errors import ConvergenceError, Notice
from femegm.fem.dofs import count_unknowns
from femegm.geometry.mesh import Mesh
from femegm.model.inputs import inputs_of
from femegm.model.problem import Problem
from femegm.model.settings import Settings
from femegm.solver import feedback
from femegm.solver.accuracy import features, marking, own_errors, tips
from femegm.solver.accuracy.divergence import Divergence
from femegm.solver.accuracy.estimate import ROUNDING, Estimate, estimate
from femegm.solver.accuracy.own_errors import OwnShares
from femegm.solver.accuracy.refiner import Refiner
from femegm.solver.flow import limits as flow_limits, stability
from femegm.solver.flow.continuation import started_up
from femegm.solver.flow.developing import developed
from femegm.solver.steady import solve_system, steady_system
from femegm.solver.system import State, System, check_unknowns
from femegm.values.value import Value

_MAX_ROUNDS = 60
_MAX_LAYERS = 45  # Each halves the thinnest cells, and rounding allows no more.
_SMALL = 2000  # Unknowns that can be solved for dozens of times, unnoticed
_CLEARLY = 4  # The limit on the temperatures is itself only good to about this factor.
# Refinement has stalled if four rounds keep this share of the error, near rounding or for so many times the cells.
_STALLED_SHARE, _NEAR_ROUNDING, _STALLED_GROWTH = 0.7, 1e-9, 8
_SHORT_STRIDE = 2.5  # The errors of the cells are scaled to so many times the tolerance.
_ALL_NOISE = 0.1  # The error of a total, over the total
_NO_GAIN = "more refinement brings no more accuracy. Loosen the tolerance."


@dataclass(frozen=True)
class Outcome:
    state: State
    sums: Integrals
    error: float | None
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class _Refined:
    state: State
    sums: Integrals
    estimate: Estimate
    obstacle: str  # Why refinement stopped, if that was before the goal
    modest: State  # The last that was small enough for a quick look at its stability


def solve_steady(problem: Problem, kind: type[Formulation], settings: Settings) -> Outcome:
    check_unknowns(problem.mesh, settings.order + (settings.tolerance is not None))
    equations, notices = fitted_equations(problem, settings, keep_mesh=settings.tolerance is None)
    system = steady_system(problem, equations, kind, settings.order if settings.tolerance is None else 1)
    divergence = Divergence.of(system)
    notices = (*divergence.notices(system.mesh.extent), *notices)
    if equations.solves_a_flow:
        return _solve_flow(system, divergence, settings, notices)
    if settings.tolerance is None:
        state = solve_system(system)
        return Outcome(state, state.system.integrals(state.u), None, (*notices, *feedback.other_state_notices(state)))
    mesh = divergence.graded(with_layers(system, divergence, settings), lambda finer: is_allowed(finer, settings))
    mesh = tips.graded(equations, mesh, settings.tolerance, lambda finer: is_allowed(finer, settings))
    system, tolerance = system.on(mesh, settings.order), divergence.tolerance(max(settings.tolerance, ROUNDING))
    refined = _refine_until(system, divergence, tolerance, settings.max_unknowns)
    if feedback.is_past_a_cooler_state(refined.state):
        refined = _refine_until(refined.state.system, divergence, tolerance, settings.max_unknowns)
    if feedback.feedback_of(system):
        is_small = refined.state.system.size <= _SMALL
        notices += tuple(feedback.other_state_notices(refined.state if is_small else solve_system(system)))
    notices += tuple(_shortfalls(refined, divergence, settings.tolerance))
    return Outcome(refined.state, refined.sums, None if divergence else refined.estimate.total, notices)


def _solve_flow(system: System, divergence: Divergence, settings: Settings, notices: tuple[Notice, ...]) -> Outcome:
    """The mesh is refined while the flow is brought up to its full strength, and then to the tolerance."""
    most = flow_limits.most_nodes(system.mesh, settings)

    def fits(mesh: Mesh) -> bool:
        return obstacle_to(mesh, settings.order, most) is None

    def finished(start: State) -> tuple[Outcome, complex | None]:
        """With the rate of any disturbance that grows."""
        if settings.tolerance is None:
            return Outcome(start, start.system.integrals(start.u), None, notices), stability.growing_mode(start)
        tolerance = divergence.tolerance(max(settings.tolerance, ROUNDING))
        refined = _refine_until(start.system, divergence, tolerance, most, start.u)
        refined = replace(refined, obstacle=flow_limits.reworded(refined.obstacle, most, settings))
        error = None if divergence else refined.estimate.total
        doubts = (*notices, *_shortfalls(refined, divergence, settings.tolerance))
        return Outcome(refined.state, refined.sums, error, doubts), stability.growing_mode(refined.modest)

    if settings.tolerance is None:
        start = solve_system(system)
    else:
        start = developed(system.on(divergence.graded(system.mesh, fits), settings.order), divergence, fits)
    outcome, rate = finished(start)
    if rate and not stability.oscillates(rate) and (other := started_up(start, rate.real)):
        outcome, rate = finished(other)
    return replace(outcome, notices=(*outcome.notices, *stability.notices(rate)))


def fitted_equations(
    problem: Problem, settings: Settings, keep_mesh: bool, initial: Value | None = None, end: float = 0.0
) -> tuple[Equations, tuple[Notice, ...]]:
    """On a mesh that follows the problem's expressions, up to the time `end`."""
    inputs = inputs_of(problem, initial)
    if keep_mesh:
        equations = problem.equations(is_steady=not end)
        equations.first_level = own_errors.possible_level(equations, equations.mesh, equations.first_level)
        return equations, tuple(features.unfitted_notices(problem.mesh, inputs, end))
    fit = features.fitted(
        problem.mesh, inputs, end, lambda mesh: count_unknowns(mesh, settings.order) <= settings.max_unknowns
    )
    equations = problem.equations(fit.mesh, fit.has_edges, is_steady=not end)
    equations.first_level = own_errors.FIRST_LEVEL + 2 * bool(end)  # A run is dear to repeat.
    return equations, fit.notices


def shortfall(tolerance: float, reached: float, obstacle: str) -> Notice:
    return Notice(
        "tolerance-not-met",
        f"the estimated relative error is {reached:.1e}, above the tolerance of {tolerance:g}: {obstacle}",
    )


def _shortfalls(refined: _Refined, divergence: Divergence, asked: float) -> Iterator[Notice]:
    found, total, obstacle = refined.estimate, refined.sums.total, refined.obstacle
    of_total = found.total / total if total > 0 and not divergence else 0.0
    if refined.state.system.problem.moves and of_total > _ALL_NOISE and found.relative <= asked:
        return  # A fluid at rest, or moving as one, generates nothing but rounding.
    if of_total > _CLEARLY * max(found.relative, ROUNDING):
        obstacle = "so little entropy is generated that rounding swamps it."
    reached = max(found.relative, of_total, ROUNDING)
    if reached > divergence.tolerance(asked) * (1 + 1e-9):
        yield shortfall(asked, reached, obstacle)
    elif found.excess > _CLEARLY and not divergence:
        message = f"the entropy is within the tolerance, but the temperatures are less exact than it asks: {obstacle}"
        yield Notice("tolerance-not-met", message)


def obstacle_to(mesh: Mesh, order: int, max_unknowns: int) -> str | None:
    """Why refinement may not go on to `mesh`."""
    if count_unknowns(mesh, order) > max_unknowns:
        higher = "Use a higher order, or raise" if order < 4 else "Raise"
        return f"refining further would pass the size limit of {max_unknowns:,} unknowns. {higher} max_unknowns."
    if mesh.edge_lengths().min() < mesh.shortest_possible_edge:
        return "the cells at a singular point are as small as rounding allows. Round off the sharpest corner."
    return None


def next_level(system: System, mesh: Mesh, wanted: int) -> tuple[int, str | None]:
    """The level of sampling to go on to `mesh` with, and why there is no going on, if there is not."""
    level = own_errors.possible_level(system.equations, mesh, wanted)
    is_stuck = level < system.level or (level == system.level and mesh is system.mesh)
    return level, system.equations.obstacle_to(mesh, max(wanted, system.level) if is_stuck else level)


def is_allowed(mesh: Mesh, settings: Settings) -> bool:
    return obstacle_to(mesh, settings.order, settings.max_unknowns) is None


def with_layers(system: System, divergence: Divergence, settings: Settings) -> Mesh:
    """Slice the mesh until no cell spans a large ratio of temperatures. Linear elements are enough to find them."""
    one_dimensional = marking.is_one_dimensional(system.problem)
    for _ in range(_MAX_LAYERS):
        if not (allowed := divergence.may_be_layered(system.mesh)).any():
            break
        try:
            steep = allowed & marking.steep_edges(solve_system(system))
        except ConvergenceError:  # So coarse a model proves nothing. The real solve decides.
            break
        mesh = (system.mesh.sliced if one_dimensional else system.mesh.sliced_locally)(steep)[0]
        # The diagonal of a quad is never split, however steep it is.
        if len(mesh.points) == len(system.mesh.points) or not is_allowed(mesh, settings):
            break
        if system.equations.obstacle_to(mesh, system.level):
            break
        system = system.on(mesh, 1)
    return system.mesh


def _solve_pair(system: System, guess: Array | None) -> tuple[State, State]:
    """Solutions of this order and the next, in the same unknown."""
    state = solve_system(system, guess)
    higher = state.system.on(system.mesh, system.order + 1)
    better = solve_system(higher, higher.from_other_order(state.system, state.u))
    if better.system.variable.logarithmic != state.system.variable.logarithmic:
        state = solve_system(system.formulated(better.system.formulation))
    return state, better


def _is_stalled(history: list[Estimate]) -> bool:
    if len(history) < 5:
        return False
    now, before = history[-1], max(history[-5:-3], key=lambda found: found.excess)
    is_spent = now.relative < _NEAR_ROUNDING or len(now.shares) > _STALLED_GROWTH * len(before.shares)
    return now.excess > _STALLED_SHARE * before.excess and is_spent


def _refine_until(
    system: System, divergence: Divergence, tolerance: float, max_unknowns: int, guess: Array | None = None
) -> _Refined:
    obstacle, modest = None, None
    history: list[Estimate] = []
    refiner = Refiner(system)
    for _ in range(_MAX_ROUNDS):
        state, better = _solve_pair(system, guess)
        modest = modest if modest and system.size > stability.MODEST else state
        sums = state.system.integrals(state.u)
        of_the_mesh = estimate(state, sums, better, divergence, tolerance, history[-1] if history else None)
        own = OwnShares.of(state, sums, tolerance, tolerance * sums.total, is_steady=True)
        history.append(found := own.added_to(of_the_mesh, tolerance))
        progress.report(f"{system.size:,} unknowns, relative error {found.relative:.0e}")
        is_enough = found.relative <= tolerance and divergence.is_enough(system.size)
        if found.excess <= 1 or is_enough or _is_stalled(history):
            break
        shares = found.shares if of_the_mesh.excess > own_errors.LEFT_TO_THE_ELEMENTS else None
        rough, before = own.rough_edges(system.mesh), copy(refiner)
        mesh = refiner.finer(better, shares, rough, of_the_mesh.field)
        if system.problem.moves and shares is not None and count_unknowns(mesh, system.order) > max_unknowns:
            refiner = before  # Reshaping takes long strides, and a short one may still fit.
            mesh = refiner.finer(better, shares * min(_SHORT_STRIDE / shares.sum(), 1), rough, of_the_mesh.field)
        level, obstacle = next_level(
            system, mesh, own.wanted_level(system.level, own.share_of(of_the_mesh) + own.by_edge.sum())
        )
        if obstacle := obstacle or obstacle_to(mesh, system.order, max_unknowns):
            break
        system = state.system.on(mesh, system.order, level)
        guess = None if system.is_linear else refiner.carried(state, system)
    return _Refined(state, sums, found, obstacle or _NO_GAIN, modest or state)
