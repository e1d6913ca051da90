"""Where Newton's method starts: a reference temperature, and a first guess."""

import contextlib

import numpy as np

from femegm.arrays import Array
from femegm.equations.antiderivative import Antiderivative
from femegm.equations.equations import NEARLY_ZERO, ROOM_TEMPERATURE
from femegm.errors import OutOfRange, located
from femegm.fem.assembly import MatrixAndProduct
from femegm.solver import linear
from femegm.solver.system import System

_BRACKET_FACTOR, _BRACKET_STEPS, _BISECTIONS = 1.4, 40, 8
_TRANSFORM_STEP = 2e-3  # In ln T
_GUESS_ACCURACY, _BALANCING_STEPS = 1e-7, 8
_COLDEST_GUESS, _HOTTEST_GUESS = 0.5, 10.0  # Of the given temperatures. Further out, a linearisation is no guide.


def middle_temperature(samples: Array) -> float:
    samples = samples[samples > NEARLY_ZERO]
    if not len(samples):
        return ROOM_TEMPERATURE
    low, high = float(samples.min()), float(samples.max())
    return low if low == high else (low * high) ** 0.5


def lumped_temperature(system: System) -> float:
    """The nearest uniform temperature at which the heat balances, for a body with no prescribed temperature."""
    at = system.at(np.zeros(system.size))

    def net_heat(kelvin: float) -> float:
        total = 0.0
        for term in system.equations.terms:
            with located(term.owner.place):
                for on in term.batches(at) if (law := term.law) else ():
                    assert law is not None
                    total += on.integral(law.heat(on.where, np.full((1, 1), kelvin))).sum()
        return total

    near = system.variable.reference
    direction = np.sign(net_heat(near))
    with contextlib.suppress(OutOfRange):
        for _ in range(_BRACKET_STEPS if direction else 0):
            far = near * _BRACKET_FACTOR**direction
            if np.sign(net_heat(far)) != direction:
                for _ in range(_BISECTIONS):
                    middle = (near * far) ** 0.5
                    near, far = (middle, far) if np.sign(net_heat(middle)) == direction else (near, middle)
                return float(near)
            near = far
    return system.variable.reference


def first_guess(system: System) -> Array:
    """Solve the equations linearised about the reference, in the variable that makes conduction linear.

    That is Kirchhoff's integral of k dT for the classical problem, and the integral of sqrt(k) dT / T for the minimum.
    For one material between fixed temperatures it is the solution itself.
    """
    uniform, thermal = np.zeros(system.size), system.thermal
    u = system.with_prescribed(uniform)
    if system.is_linear or not system.free:
        return u
    transform, w = _transform(system) if system.variable.logarithmic else None, u.copy()
    if transform:
        w[thermal.fixed] = np.interp(u[thermal.fixed], transform.theta, transform.totals) / transform.slope_at_reference
    linearised = MatrixAndProduct(system.free, w)
    solver = linear.prepare(
        system.definite_tangent(uniform, linearised), system.handlers, system.equations.is_symmetric
    )
    pull = linearised.product[: system.free]
    imbalance = system.residual(uniform).vector[: system.free]
    imbalance += system.change(uniform, pull) if system.formulation.minimises else pull
    u[: system.free] = system.change(uniform, solver.solve(-imbalance, _GUESS_ACCURACY))
    guess = transform.inverse(u[thermal.free] * transform.slope_at_reference) if transform else u[thermal.free]
    known = np.append(system.given_temperatures(), system.variable.reference)
    limits = system.variable.unknown(np.array([_COLDEST_GUESS * known.min(), _HOTTEST_GUESS * known.max()]))
    u[thermal.free] = np.clip(guess, *limits)
    return with_other_fields_balanced(system, u)


def _transform(system: System) -> Antiderivative:
    """That of the poorest conductor, which takes most of the temperature drop."""
    mesh, reference = system.mesh, system.variable.reference
    points = {region: region.inner_point(mesh) for region in system.equations.regions if len(region.cells(mesh))}
    poorest = min(points, key=lambda region: np.min(region.conductor.mean(points[region], np.array([reference]))))

    def factor(T: Array) -> Array:
        return system.formulation.conduction_factor(poorest.conductor.mean(points[poorest], T), T)

    return Antiderivative(factor, reference, _TRANSFORM_STEP)


def with_other_fields_balanced(system: System, u: Array) -> Array:
    """The temperatures of `u`, with the voltages and the like that go with them."""
    others, u = slice(system.thermal.free.stop, system.free), u.copy()
    if len(system.handlers) == 1:
        return u
    fixed = slice(system.thermal.fixed.stop, system.size)
    u[fixed] = system.with_prescribed(u)[fixed]
    with contextlib.suppress(OutOfRange, linear.SingularMatrix):
        for _ in range(_BALANCING_STEPS if others.start < others.stop else 0):
            step = linear.Direct(system.tangent(u)[others, others]).solve(system.residual(u).vector[others])
            u[others] -= step
            if np.abs(step).max() <= _GUESS_ACCURACY * np.abs(u[others]).max():
                break
    return u
