"""Reaching a flow from no guess, by raising its inertia and buoyancy from nothing."""

import contextlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from femegm.arrays import Array
from femegm.errors import ConvergenceError, OutOfRange
from femegm.solver import linear
from femegm.solver.flow.stability import inertia_of, usual_rate
from femegm.solver.newton import NotConverged, newton
from femegm.solver.system import State, System

# Returns a state on a finer mesh, if one is needed or, after a failure, wanted. Its unknowns are only a guess.
Improver = Callable[[State, bool], State | None]
ROUGHLY = 2e-2
_FACTORISATIONS = 7  # In a stage
_FIRST_STRENGTH, _WEAKEST, _BACKING_OFF = 1.0, 1e-9, 30
_FIRST_RATIO, _LARGEST_RATIO, _SMALLEST_RATIO, _STRUGGLING = 6.0, 10.0, 1.02, 1.5
_MOST_STAGES = 80
_NEXT_TO_NONE = 1e-5  # A strength that is not worth giving as a percentage
_SHORT, _MOST_STEPS = 0.4, 80  # A step in time, over that in which a disturbance grows by e; and their number
_SLOW = 1e-3  # Of the speed that crosses the model at the flow's usual rate


def at_strength(system: System, strength: float) -> System:
    return system.formulated(replace(system.formulation, strength=strength))


def solved(system: System, guess: Array | None) -> State:
    if guess is not None:
        with contextlib.suppress(NotConverged):
            return newton(system, system.with_prescribed(guess), limit=2 * _FACTORISATIONS)
    near = continued(system, lambda state, has_failed: None)
    try:
        return newton(system, near.u)
    except NotConverged as failure:
        raise ConvergenceError(_explained(near, failure)) from None


def _creeping(system: System) -> State:
    """With no inertia the velocity is linear, and it is found first: without it there may be no steady temperature."""
    system = at_strength(system, 0.0)
    u, flow = system.with_prescribed(np.zeros(system.size)), slice(system.thermal.free.stop, system.free)
    still = np.where(np.isin(np.arange(system.size), np.r_[system.thermal.fixed]), 0.0, u)
    try:
        u[flow] -= linear.Direct(system.tangent(still)[flow, flow], pivots=False).solve(
            system.residual(still).vector[flow]
        )
        return newton(system, u, roughly=ROUGHLY / 10)
    except (linear.SingularMatrix, NotConverged) as failure:
        cause = failure.cause if isinstance(failure, NotConverged) else None
        advice = cause or "Check that a wall holds the fluid back, and that its heat has a way out."
        raise ConvergenceError(f"no steady state was found even for a creeping flow. {advice}") from None


def continued(system: System, improved: Improver) -> State:
    """Roughly the solution at full strength, on whatever mesh `improved` has made of the system's."""
    state, ratio, failure = _creeping(system), _FIRST_RATIO, None
    wanted = _FIRST_STRENGTH
    for _ in range(_MOST_STAGES):
        reached = state.system.formulation.strength
        try:
            state = _settled(at_strength(state.system, wanted), state.u, improved)
        except NotConverged as error:
            failure, ratio = error, (wanted / reached) ** 0.5 if reached else _FIRST_RATIO
            if ratio < _STRUGGLING and (finer := improved(state, True)):
                with contextlib.suppress(NotConverged):
                    state, ratio = newton(finer.system, finer.u, roughly=ROUGHLY), _STRUGGLING
            wanted = min(reached * ratio, 1.0) if reached else wanted / _BACKING_OFF
            if ratio < _SMALLEST_RATIO or wanted < _WEAKEST:
                break
            continue
        if wanted == 1:
            return state
        ratio = min(ratio**1.3, _LARGEST_RATIO)
        wanted = min(wanted * ratio, 1.0)
    raise ConvergenceError(_explained(state, failure))


def _settled(system: System, u: Array, improved: Improver) -> State:
    state = newton(system, u, limit=_FACTORISATIONS, roughly=ROUGHLY)
    while finer := improved(state, False):
        state = newton(finer.system, finer.u, limit=_FACTORISATIONS, roughly=ROUGHLY)
    return state


def started_up(unstable: State, rate: float) -> State | None:
    """Another steady flow, which the fluid settles to from a creeping one. A disturbance of this one grows at `rate`.

    Continuation can step across a fork onto its unstable branch. Steps in time cannot, as long as they are short.
    """
    system, inertia = unstable.system, inertia_of(unstable) * (rate / _SHORT)
    slow = _SLOW * usual_rate(unstable) * system.mesh.extent
    with contextlib.suppress(NotConverged, linear.SingularMatrix, OutOfRange), np.errstate(all="ignore"):
        u = _creeping(system).u
        for handler in (each for each in system.handlers if each.is_multiplier):
            u[handler.unknowns] = unstable.u[handler.unknowns]  # Finding it anew would stir a fluid at rest.
        for _ in range(_MOST_STEPS):
            solver = linear.of_a_flow(system.tangent(u) + inertia, system.thermal.free.stop)
            u, before = system.moved(u, -solver.solve(system.residual(u).vector[: system.free])), u
            if not _apart(system, u, before, slow) > ROUGHLY / 4:
                state = newton(system, u)
                return state if _apart(system, state.u, unstable.u, slow) > ROUGHLY else None
    return None


def _apart(system: System, u: Array, other: Array, slow: float) -> float:
    """The greatest difference of velocity, over the greatest speed, or over `slow` if that is more."""
    handlers = system.space.discretisation.handlers
    velocities = np.concatenate([np.r_[each.unknowns] for field, each in handlers.items() if field.unit == "m/s"])
    return float(np.abs(u - other)[velocities].max() / np.abs(u[velocities]).max(initial=slow))


def _explained(state: State, failure: NotConverged | None) -> str:
    strength = state.system.formulation.strength
    share = f"about {100 * strength:.3g}% of its inertia and buoyancy" if strength > _NEXT_TO_NONE else "a creeping one"
    if failure and failure.cause:
        return f"no steady flow was found past {share}, because a value gives out on the way. {failure.cause}"
    return (
        f"no steady flow was found past {share}. It is probably unsteady or turbulent: check the speeds, the heating "
        "and the viscosity, and that every inlet has a temperature. With no tolerance, a finer mesh may help."
    )
