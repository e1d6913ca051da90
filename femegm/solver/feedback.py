"""Several steady states. They need feedback: a law that heats more, or cools less, as the temperature rises.

A boiling curve past its peak is one, and so is a resistivity that grows with T. Newton's method may land on any of
the states, so here it is slowed down until it follows the path of a real body whose load is raised from rest.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from femegm.arrays import Array
from femegm.equations.equations import Equations
from femegm.equations.laws import Law
from femegm.errors import Notice, OutOfRange
from femegm.solver import diagnosis, linear
from femegm.solver.newton import NotConverged, newton
from femegm.solver.start import with_other_fields_balanced
from femegm.solver.system import State, System
from femegm.values.value import Where

_HOTTEST = 5000.0  # No solid is in a steady state above this.
_SCAN_STEP = 5e-4  # In ln T: 0.2 K in boiling water
_SCAN_BLOCK = 200
# The most that ln T may change in one step: anywhere, near a turn of a law, and on passing one.
_STRIDE, _STRIDE_NEAR_A_TURN, _STRIDE_AT_A_TURN = 0.25, 0.03, 0.005
_GROWTH = 1.5
_MARGIN = 4  # Laws are scanned to this factor beyond the given temperatures.
_JUST_OFF = 1.01  # A factor that moves off a temperature at which a law may be zero, or give out
_RUN_AWAY = 10
_NUDGE = 1e-6  # The share of a step over which the fixed unknowns' pull is differenced
_SETTLED = 1e-3  # In ln T
_STUCK = 1e-6  # A stride
_MAX_STEPS = 400
_STEPS_OF_A_LOOK = 40  # For another state, where a current or a coolant makes each step dear
_DISTINCT = 0.01  # In ln T


@dataclass(frozen=True)
class Feedback:
    rest: float  # The temperature of the body with no load
    turns: Array  # The temperatures at which feedback begins or ends
    coldest: float
    hottest: float  # The laws can be evaluated between these two.


_KNOWN: WeakKeyDictionary[Equations, Feedback | None] = WeakKeyDictionary()


def feedback_of(system: System) -> Feedback | None:
    if not diagnosis.may_have_feedback(system) or system.equations.at_absolute_zero:
        return None
    if system.equations not in _KNOWN:
        _KNOWN[system.equations] = _scan(system)
    return _KNOWN[system.equations]


def _scan(system: System) -> Feedback | None:
    given = np.append(system.given_temperatures(), system.variable.reference)
    rest, turns, limits = None, [], np.array([given.min() / _MARGIN, max(_HOTTEST, _MARGIN * given.max())])
    for law, where in _strongest_points(system).items():
        kelvin, heat = _curve(law, where, system.variable.reference, limits)
        rising = np.diff(heat) > 1e-12 * np.abs(heat[1:])
        if rising.any():
            turns.append(kelvin[1:-1][rising[1:] != rising[:-1]])
            surroundings = law.reference_temperature
            rest = float(np.min(surroundings(where))) if surroundings else rest or float(given.min())
        if len(kelvin):
            limits = kelvin[[0, -1]]
    return None if rest is None else Feedback(rest, np.unique(np.concatenate(turns)), *limits)


def _strongest_points(system: System) -> dict[Law, Where]:
    """For each law, the point at which it acts most strongly."""
    points, strengths = {}, dict[Law, float]()
    for law, on in system.laws(np.zeros(system.size)):
        with contextlib.suppress(OutOfRange):
            heat = np.abs(law.heat(on.where, np.full((1, 1), _JUST_OFF * system.variable.reference)))
            heat, z = (each.ravel() for each in np.broadcast_arrays(heat, on.where.z))
            if heat.max() > strengths.get(law, -1.0):
                strengths[law], points[law] = heat.max(), Where(z[[heat.argmax()]], on.where.axisymmetric, system.time)
    return points


def _curve(law: Law, where: Where, start: float, limits: Array) -> tuple[Array, Array]:
    """The heat of a law against temperature, outward from `start` as far as its values are possible."""
    kelvin = np.exp(np.arange(np.log(limits[0]), np.log(limits[1]), _SCAN_STEP))

    def heat(temperatures: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.broadcast_to(law.heat(where, temperatures), temperatures.shape)

    with contextlib.suppress(OutOfRange):
        return kelvin, heat(kelvin)
    low = high = int(np.searchsorted(kelvin, start))
    with contextlib.suppress(OutOfRange):
        while high < len(kelvin):
            high += len(heat(kelvin[high : high + _SCAN_BLOCK]))
    with contextlib.suppress(OutOfRange):
        while low > 0:
            low -= len(heat(kelvin[max(low - _SCAN_BLOCK, 0) : low]))
    return kelvin[low:high], heat(kelvin[low:high]) if high > low else kelvin[:0]


def approached(system: System, feedback: Feedback, start: float) -> Array | None:
    """A field close to the stable state that a body at the uniform temperature `start` is drawn to."""
    u, has_settled = _marched(system, feedback, start)
    return u if has_settled else None


def runs_away(system: System) -> bool:
    """Whether a body that starts from rest grows far hotter than any solid."""
    if (feedback := feedback_of(system)) is None or diagnosis.is_lost_in_rounding(system):
        return False
    return bool(system.temperatures(_marched(system, feedback, feedback.rest)[0]).max() > _RUN_AWAY * _HOTTEST)


def _marched(system: System, feedback: Feedback, start: float) -> tuple[Array, bool]:
    """The last field reached, and whether it has settled. A failure asks for it twice, so it is kept."""
    memo, key = system.space.discretisation.memo, (system.equations, system.variable, system.time, start)
    if key not in memo:
        memo[key] = _march(system, feedback, start)
    return memo[key]


def _march(system: System, feedback: Feedback, start: float) -> tuple[Array, bool]:
    u = with_other_fields_balanced(system, system.uniform(start))
    target, nodes = system.prescribed(), system.thermal.unknowns
    acted_on = np.unique(np.concatenate([on.dofs().ravel() for _, on in system.laws(u)]))
    turns, stride, previous = np.log(feedback.turns), _STRIDE, np.zeros_like(u)
    is_only_a_look = len(system.handlers) > 1 and start != feedback.rest
    with contextlib.suppress(OutOfRange, linear.SingularMatrix), np.errstate(all="ignore"):
        for _ in range(_STEPS_OF_A_LOOK if is_only_a_look else _MAX_STEPS):
            (step, is_stable), kelvin, change = _step(system, u, target), system.temperatures(u), np.zeros_like(u)
            change[nodes] = step[nodes] * system.variable.slope(kelvin) / kelvin
            size, theta = np.abs(change).max(), np.log(system.temperatures(u, acted_on))
            if size < _SETTLED and is_stable:
                return u + step, True
            if not size > 0 or kelvin.max() > _RUN_AWAY * feedback.hottest:
                break
            if change @ previous < 0:  # It overshot.
                stride = min(stride, np.abs(previous).max() / 2)
                if stride < _STUCK and len(system.handlers) > 1:  # At a fold, where neither step leads on
                    break
            is_near = ((theta.min() - _STRIDE < turns) & (turns < theta.max() + _STRIDE)).any()
            length = min(1.0, (min(stride, _STRIDE_NEAR_A_TURN) if is_near else stride) / size)
            to_turn = _share_to_next_turn(theta, change[acted_on], turns)
            stride = _STRIDE_AT_A_TURN if to_turn < length else min(_GROWTH * stride, _STRIDE)
            u, previous = u + min(length, to_turn) * step, min(length, to_turn) * change
            # A short step leaves the voltage behind, and the wrong current then heats the body the wrong way.
            u = with_other_fields_balanced(system, u)
    return u, False


def _step(system: System, u: Array, target: Array) -> tuple[Array, bool]:
    """Newton's step towards the full load. From an unstable state that leads backwards, so feedback is left out."""
    free, step = system.free, np.zeros_like(u)
    step[free:] = target - u[free:]
    residual = system.residual(u).vector
    if step.any():
        residual = residual + (system.residual(u + _NUDGE * step).vector - residual) / _NUDGE
    solver = system.tangent_solver(u)
    is_stable = not diagnosis.has_a_growing_mode(system, u, solver)
    if not is_stable:
        solver = linear.prepare(system.definite_tangent(u), system.handlers, symmetric=False)
    step[:free] = system.change(u, solver.solve(-residual[:free], _SETTLED / 100))
    return step, is_stable


def _share_to_next_turn(theta: Array, change: Array, turns: Array) -> float:
    """How much of a step takes the leading point up to a turn, but not past it."""
    shares = [np.inf]
    for sign in (1, -1):
        ahead = sign * turns[sign * turns > (sign * theta).max() + 2 * _SCAN_STEP]
        if len(ahead) and (moving := sign * change > 0).any():
            shares.append(((ahead.min() - _SCAN_STEP - sign * theta[moving]) / (sign * change[moving])).min())
    return float(min(shares))


def _state_from(system: System, feedback: Feedback, start: float) -> State | None:
    if (near := approached(system, feedback, start)) is not None:
        with contextlib.suppress(NotConverged):
            state = newton(system, system.with_prescribed(near))
            return None if diagnosis.is_unstable(system, state.u) else state
    return None


def _are_distinct(first: State, second: State) -> bool:
    return bool(np.abs(np.log(first.temperature / second.temperature)).max() > _DISTINCT)


def is_past_a_cooler_state(state: State) -> bool:
    """A coarse mesh can pass the peak of a boiling curve that the body stays below, and hand its state on."""
    feedback = feedback_of(state.system)
    if feedback is None or not ((feedback.rest < feedback.turns) & (feedback.turns < state.temperature.max())).any():
        return False
    from_rest = _state_from(state.system, feedback, feedback.rest)
    return from_rest is not None and _are_distinct(from_rest, state)


def other_state_notices(state: State) -> Iterator[Notice]:
    """Looks for another stable state, by letting the body settle from very hot and from very cold."""
    if (feedback := feedback_of(state.system)) is None:
        return
    for start in (feedback.hottest / _JUST_OFF, *[feedback.coldest * _JUST_OFF] * diagnosis.draws_heat(state.system)):
        other = _state_from(state.system, feedback, start)
        if other is not None and _are_distinct(other, state):
            yield Notice(
                "several-steady-states",
                f"this is the steady state reached by raising the load from rest at {feedback.rest:.5g} K. There is "
                f"another stable one, from about {other.temperature.min():.4g} to {other.temperature.max():.4g} K, "
                "which the body could stay in after an overload, or if it starts hot or cold. A run in time shows "
                "which one a given start leads to.",
            )
            return
