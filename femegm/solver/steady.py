"""Solving on one mesh."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from femegm.arrays import Array
from femegm.equations.equations import Equations
from femegm.equations.formulations import Classical, Formulation
from femegm.equations.variables import Variable
from femegm.errors import ConvergenceError, InputError, located
from femegm.model.problem import Problem
from femegm.solver import diagnosis, feedback, linear, posedness, start
from femegm.solver.flow import continuation as flow
from femegm.solver.newton import NotConverged, continuation, newton
from femegm.solver.system import State, System

# A polynomial T this far below the coldest prescribed temperature, with nothing to cool it, is an undershoot.
_UNDERSHOOT = 0.5
_HOT_START = 3.0  # Times the hottest given temperature
_PUSH = 0.1  # Of the range of ln T
_LAST_CLASSICAL: WeakKeyDictionary[Equations, State] = WeakKeyDictionary()  # By the equations of a minimum


def steady_system(problem: Problem, equations: Equations, kind: type[Formulation], order: int) -> System:
    """The steady equations, with a suitable unknown, once they are known to be well posed."""
    if equations.at_absolute_zero and kind.minimises:
        raise InputError("the entropy generated in giving heat to 0 K is infinite, so it has no minimum.")
    equations = equations.of_the_minimum() if kind.minimises else equations
    samples = equations.held_samples(0.0) if equations.held else equations.given_samples(0.0)
    logarithmic = kind.minimises or (equations.conductivity_varies and not equations.at_absolute_zero)
    system = System.of(problem, equations, kind(Variable(start.middle_temperature(samples), logarithmic)), order)
    posedness.check_anchored(system)
    posedness.check_conductivity(system)
    if not equations.held and system.formulation.keeps_surface_laws:
        return system.formulated(kind(Variable(start.lumped_temperature(system), logarithmic)))
    return system


def solve_system(system: System, guess: Array | None = None) -> State:
    """Solve in the system's own unknown, or in ln T if a polynomial T would undershoot."""
    if system.formulation.minimises and any(term.keeps_classical for term in system.equations.terms):
        _keep_classical(system)
    if system.equations.solves_a_flow:
        state = flow.solved(system, guess)
        if diagnosis.is_unstable(system, state.u):
            raise ConvergenceError(diagnosis.RUNAWAY)
        return state
    if system.variable.logarithmic or system.equations.at_absolute_zero:
        return _solve(system, guess)
    logarithmic = system.formulated(system.formulation.in_variable(replace(system.variable, logarithmic=True)))
    try:
        state = _solve(system, guess)
    except ConvergenceError:
        if system.is_linear or diagnosis.draws_heat(system):
            raise
        return _solve(logarithmic, None)
    coldest = state.temperature.min()
    if coldest > (0 if system.step else _UNDERSHOOT * diagnosis.coldest_given(system)):
        return state
    if not diagnosis.draws_heat(system):
        return _solve(logarithmic, None)
    if min(coldest, system.integrals(state.u).coldest) <= 0:
        where = diagnosis.coldest_place(system, state.u)
        raise ConvergenceError(diagnosis.frozen(f"The equations give {coldest:.4g} K at {where}."))
    return state


def _keep_classical(system: System) -> None:
    """On the same mesh and of the same order, so that the minimum's estimated error includes its effect."""
    discretisation, equations = system.space.discretisation, system.equations
    if discretisation.classical is not None:
        return
    with located("the classical solution, which the minimum needs"):
        last = _LAST_CLASSICAL.get(equations)
        like = last.system if last else steady_system(system.problem, equations.classical, Classical, 1)
        if equations.classical is equations:
            state = solve_system(replace(like, space=system.space))
        else:
            classical = like.on(system.mesh, system.order, system.level)
            state = _LAST_CLASSICAL[equations] = solve_system(classical, classical.guess_from(last) if last else None)
    discretisation.classical = state.system.space.discretisation, state.system.formulation, state.u


def _solve(system: System, guess: Array | None) -> State:
    variants = _variants(system)
    for variant in variants:
        for u in _starts(variant, guess):
            with contextlib.suppress(NotConverged):
                return _stable(newton(variant, u))
    if system.is_linear:
        raise ConvergenceError(
            "the equations overflow, or are singular to rounding error. Look for a property, a load or a length that "
            "is many orders of magnitude off."
        )
    if feedback.runs_away(system):  # Continuation would take long to say the same.
        with contextlib.suppress(NotConverged):
            return _from_hot(system)
        raise ConvergenceError(diagnosis.RUNAWAY)
    try:
        return _stable(continuation(variants[0], guess if system.step and guess is not None else np.zeros(system.size)))
    except _Unstable:
        raise ConvergenceError(diagnosis.RUNAWAY) from None
    except NotConverged as failure:
        with contextlib.suppress(NotConverged):
            if diagnosis.dissipates(system) and not (system.formulation.minimises or system.step):
                return _from_hot(system)
        raise ConvergenceError(diagnosis.explain(system, failure)) from None


def _variants(system: System) -> list[System]:
    if not system.equations.varies_with_temperature:
        return [system]
    has_corners = any(region.conductor.components[0].is_table for region in system.equations.regions)
    return [system.formulated(formulation) for formulation in system.formulation.fallbacks(has_corners)]


def _starts(system: System, guess: Array | None) -> Iterator[Array]:
    if guess is not None and not system.is_linear:
        yield system.with_prescribed(guess)
    found = feedback.feedback_of(system)
    if found and (near := feedback.approached(system, found, found.rest)) is not None:
        yield system.with_prescribed(near)
    try:
        with np.errstate(all="ignore"):
            fresh = start.first_guess(system)
    except linear.SingularMatrix:
        return
    yield fresh


def _from_hot(system: System) -> State:
    """Past the end of the cool states, an overloaded conductor may settle at a much hotter one."""
    hottest = system.given_temperatures().max(initial=system.variable.reference)
    return _stable(newton(system, system.with_prescribed(system.uniform(_HOT_START * hottest))))


class _Unstable(NotConverged):
    """The equations are solved, but by a state that no real body would stay in."""


def _stable(state: State) -> State:
    if diagnosis.is_unstable(state.system, state.u):
        raise _Unstable(state.u)
    return _off_saddle(state) if state.indefinite else state


def _off_saddle(state: State) -> State:
    """A symmetric start can end on a ridge between two minima. A smooth push in either direction finds the lower."""
    system = state.system
    solver = linear.prepare(system.definite_tangent(state.u), system.handlers, symmetric=True)
    push = solver.solve(np.random.default_rng(0).random(system.free), 1e-3)
    push *= _PUSH * np.ptp(state.u) / np.abs(push).max()
    found = [state]
    for sign in (1, -1):
        with contextlib.suppress(NotConverged):
            found.append(newton(system, system.moved(state.u, sign * push)))
    return min(found, key=lambda each: system.integrals(each.u).total)
