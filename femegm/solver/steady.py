"""Solving on one mesh, and saying why when that fails."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from femegm.arrays import Array, position
from femegm.errors import ConvergenceError, OutOfRange
from femegm.geometry.mesh import Mesh
from femegm.solver import start
from femegm.solver.formulations import FORMULATIONS, Classical, Variable
from femegm.solver.linear import SingularMatrix
from femegm.solver.newton import NotConverged, State, continuation, newton
from femegm.solver.physics import Physics
from femegm.solver.system import System

# A polynomial T this far below the coldest prescribed temperature, with nothing to cool it, is an undershoot.
_UNDERSHOOT = 0.5


def checked_system(physics: Physics, mesh: Mesh, order: int, form: str) -> System:
    """The steady equations, with a suitable unknown, once they are known to be well posed."""
    samples = physics.temperature_samples(0.0, fixed_only=bool(physics.fixed))
    variable = Variable(start.middle_temperature(samples), form != "classical" or physics.conductivity_varies)
    system = System(physics, mesh, order, FORMULATIONS[form](variable))
    start.check_anchored(system)
    start.check_conductivity(system)
    if not physics.fixed and form != "free":
        system = system.but(form=FORMULATIONS[form](replace(variable, reference=start.lumped_temperature(system))))
    return system


def solve_system(system: System, guess: Array | None = None) -> State:
    """Solve in the system's own unknown, or in ln T if a polynomial T would undershoot."""
    variable = system.form.variable
    if variable.logarithmic:
        return _solve(system, guess)
    logarithmic = system.but(form=Classical(replace(variable, logarithmic=True)))
    try:
        state = _solve(system, guess)
    except ConvergenceError:
        if _draws_heat(system):
            raise
        return _solve(logarithmic, None)
    temperature = state.temperature
    coldest = temperature.min()
    if coldest > (0 if system.step else _UNDERSHOOT * _coldest_given(system)):
        return state
    if not _draws_heat(system):
        return _solve(logarithmic, None)
    if min(coldest, *(variable.temperature(patch.values(state.u)).min() for _, patch in system.cell_patches())) <= 0:
        where = position(system.space.positions(np.array([temperature.argmin()]))[0])
        raise ConvergenceError(_frozen(f"The equations give {coldest:.4g} K at {where}."))
    return state


def _coldest_given(system: System) -> float:
    return float(system.physics.temperature_samples(system.time).min(initial=system.form.variable.reference))


def _draws_heat(system: System) -> bool:
    """Whether a source or a flux can cool the body below all the given temperatures."""
    cold = np.full((1, 1), _UNDERSHOOT * _coldest_given(system))
    try:
        return any(
            np.any(term.heat(patch.where(system.time), cold) < 0)
            for owner, patch in system.patches_with_terms()
            for term in owner.terms
            if not term.part
        )
    except OutOfRange:
        return True


def _starts(system: System, guess: Array | None) -> Iterator[Array]:
    if guess is not None and not system.is_linear:
        yield system.with_prescribed(guess)
    try:
        with np.errstate(all="ignore"):
            fresh = start.first_guess(system)
    except SingularMatrix:
        return
    yield fresh


def _solve(system: System, guess: Array | None) -> State:
    for u in _starts(system, guess):
        try:
            return newton(system, u)
        except NotConverged:
            continue
    try:
        if system.is_linear:
            raise ConvergenceError(
                "the equations are singular to rounding error. Look for a conductivity, film coefficient or length "
                "that is many orders of magnitude off."
            )
        return continuation(system, guess if system.step and guess is not None else np.zeros(system.space.size))
    except NotConverged as failure:
        raise ConvergenceError(_explain(system, failure)) from None


def _frozen(detail: str) -> str:
    return (
        "there is no solution: a sink or an outward flux draws more heat than can reach it, and drives the "
        "temperature "
        f"to 0 K. {detail} Reduce it, or check its sign and units."
    )


def _explain(system: System, failure: NotConverged) -> str:
    temperature = system.form.variable.temperature(failure.u)
    known = np.append(system.physics.temperature_samples(system.time), system.form.variable.reference)
    hot, cold = (position(z) for z in system.space.positions(np.array([temperature.argmax(), temperature.argmin()])))
    share = f"about {100 * failure.reached:.3g}% of the load"
    subject = "steady state" if system.form.name == "classical" else f"{system.form.name} minimum"
    if failure.cause:
        return f"no {subject} was found past {share}, because a value gives out on the way. {failure.cause}"
    if temperature.min() < 0.9 * known.min() and _draws_heat(system):
        return _frozen(f"At {share} it is {temperature.min():.4g} K at {cold}.")
    if temperature.max() > known.max():
        return (
            f"there is no {subject}: thermal runaway. The heating outgrows what conduction and cooling can carry away. "
            f"Solutions end at {share}, with {temperature.max():.4g} K at {hot}. Reduce the heating or cool it more."
        )
    return (
        f"no {subject} was found: Newton's method stalled at {share}, between {temperature.min():.4g} K and "
        f"{temperature.max():.4g} K. Look for a property that changes abruptly with T, or start from a finer mesh."
    )
