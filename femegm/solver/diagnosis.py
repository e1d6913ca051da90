"""Why there is no steady solution, in words."""

import numpy as np
from scipy.sparse import linalg

from femegm.arrays import Array, position
from femegm.errors import OutOfRange
from femegm.fem import forms
from femegm.fem.assembly import VectorSum
from femegm.fem.jet import first_of
from femegm.solver import linear
from femegm.solver.newton import NotConverged
from femegm.solver.system import System

RUNAWAY = (
    "there is no stable steady state: thermal runaway. The heating outgrows what conduction and cooling can carry "
    "away. Reduce the heating, or cool it more."
)
_LOST_IN_ROUNDING = (
    "the voltages are lost in rounding: a conductor is joined to its reference voltage only through a resistance some "
    "1e12 times its own, or more. Give the better conductor a larger resistivity, or leave out that of the poorer one. "
    "For a very large load, write current = 0 at one electrode and voltage = 0 at another."
)
_WORST_CONDITION = 1e13
_WIGGLE = 0.2  # High-order elements may dip this far below zero, relative to the peak, in a response that is positive.
_ROUGHLY = 1e-4
_KRYLOV_VECTORS, _RATIO_ACCURACY = 16, 1e-3
_CLEARLY_COLDER = 0.9


def frozen(detail: str) -> str:
    return (
        "there is no solution: a sink or an outward flux draws more heat than can reach it, and drives the "
        f"temperature to 0 K. {detail} Reduce it, or check its sign and units."
    )


def coldest_place(system: System, u: Array) -> str:
    dof = np.arange(system.size)[system.thermal.unknowns][[system.temperatures(u).argmin()]]
    return position(system.thermal.positions(dof)[0], system.mesh.extent)


def coldest_given(system: System) -> float:
    return float(system.given_temperatures().min(initial=system.variable.reference))


def draws_heat(system: System) -> bool:
    """Whether a load can cool the body well below all the given temperatures."""
    cold = np.full((1, 1), coldest_given(system) / 2)
    try:
        return any(
            np.any(law.heat(on.where, cold) < 0) for law, on in system.laws(np.zeros(system.size)) if law.is_load
        )
    except OutOfRange:
        return True


def dissipates(system: System) -> bool:
    laws = (law for region in system.equations.regions for law in system.equations.laws_on(region))
    return any(law.part and not law.reference_temperature for law in laws)


def may_have_feedback(system: System) -> bool:
    """Only a steady balance of heat, with values that depend on T, can run away or have several solutions."""
    is_steady_balance = not system.formulation.minimises and system.step is None
    return is_steady_balance and system.equations.varies_with_temperature and system.free > 0


def is_unstable(system: System, u: Array) -> bool:
    """Whether heating that grows with T makes a disturbance of `u` grow."""
    if not may_have_feedback(system):
        return False
    try:
        if not any(np.any(first_of(law.heat(on.where, on.jet(1))) > 0) for law, on in system.laws(u)):
            return False
        return has_a_growing_mode(system, u, system.tangent_solver(u))
    except (OutOfRange, linear.SingularMatrix):
        return False


def has_a_growing_mode(system: System, u: Array, tangent: linear.Solver) -> bool:
    """With other fields, heat can cool in a stable state too: by boiling more vapour, or by choking a current.

    It cannot cool every point, though. That sign shows feedback so strong that its ratio to cooling is lost.
    """
    response = _response_to_heat(system, tangent)
    if not -response.min(initial=0) > _WIGGLE * response.max(initial=0):
        return False
    return len(system.handlers) == 1 or response.max() < 0 or _feedback_wins(system, u, tangent)


def _feedback_wins(system: System, u: Array, tangent: linear.Solver) -> bool:
    """Whether the tangent answers some disturbance with the opposite sign to conduction and cooling alone."""
    thermal = system.thermal.free
    passive = system.definite_tangent(u)[thermal, thermal]

    def response(disturbance: Array) -> Array:
        loads = np.zeros(system.free)
        loads[thermal] = passive @ disturbance
        return tangent.solve(loads)[thermal]

    size = thermal.stop
    if size <= _KRYLOV_VECTORS:
        ratios = np.linalg.eigvals(np.array([response(row) for row in np.eye(size)]))
    else:
        operator, first = (
            linalg.LinearOperator((size, size), response, dtype=float),
            np.random.default_rng(0).random(size),
        )
        try:
            ratios = linalg.eigs(
                operator, 1, which="SR", v0=first, ncv=_KRYLOV_VECTORS, maxiter=2, tol=_RATIO_ACCURACY
            )[0]
        except linalg.ArpackError:  # An unstable mode would stand apart from the others, and be found at once.
            return False
    return bool(((ratios.real < -_RATIO_ACCURACY) & (np.abs(ratios.imag) < -_RATIO_ACCURACY * ratios.real)).any())


def _response_to_heat(system: System, tangent: linear.Solver) -> Array:
    """In a stable state, more heat warms every point."""
    at, warming = system.at(np.zeros(system.size)), VectorSum(system.size)
    for on in (on for region in system.equations.regions for on in at.cells(region)):
        on.add_vectors(warming, on.vectors(forms.load, density=1.0))
    return tangent.solve(warming.vector[: system.free], _ROUGHLY)[system.thermal.free]


def is_lost_in_rounding(system: System) -> bool:
    """Whether the equations of the other fields are all but singular, at the reference temperature."""
    others = slice(system.thermal.free.stop, system.free)
    if others.start == others.stop:
        return False
    try:
        matrix = system.tangent(np.zeros(system.size))[others, others]
        return bool(np.abs(linear.Direct(matrix).solve(matrix.diagonal())).max() > _WORST_CONDITION)
    except OutOfRange:
        return False
    except linear.SingularMatrix:
        return True


def _stream_varies(system: System, u: Array) -> bool:
    """Whether a coolant's specific heat does. A peak in that can stall Newton's method, with nothing running away."""
    at = system.at(u)
    return any("T" in value.variables for term in system.equations.terms for value in term.temperatures_met(at))


def explain(system: System, failure: NotConverged) -> str:
    temperature = system.temperatures(failure.u)
    known = np.append(system.given_temperatures(), system.variable.reference)
    share, subject = f"about {100 * failure.reached:.3g}% of the load", system.formulation.solution
    if is_lost_in_rounding(system):
        return _LOST_IN_ROUNDING
    if is_unstable(system, np.zeros(system.size)):
        return RUNAWAY
    if failure.cause:
        return f"no {subject} was found past {share}, because a value gives out on the way. {failure.cause}"
    for term in system.equations.terms:
        if reason := term.hard_between(np.append(temperature, known)):
            return f"no {subject} was found. {term.owner.place}: {reason}"
    if temperature.min() < _CLEARLY_COLDER * known.min() and draws_heat(system):
        return frozen(f"At {share} it is {temperature.min():.4g} K at {coldest_place(system, failure.u)}.")
    is_heated = temperature.max() > known.max() and not _stream_varies(system, failure.u)
    if system.equations.has_loads and (is_heated or dissipates(system)):
        return RUNAWAY
    return (
        f"no {subject} was found: Newton's method stalled at {share}, between {temperature.min():.4g} K and "
        f"{temperature.max():.4g} K. If a value steps or peaks at some temperature, spread that over a few kelvin."
    )
