"""A current in amperes, normal to a plane section."""

import math

import numpy as np
import pytest
from models import held, write
from pytest import approx
from scipy.integrate import solve_bvp

import femegm as fe
from femegm.equations.formulations import Classical
from femegm.solver.steady import steady_system

RISING = "1e-6 * (1 + (T - 300) / 100)"


def test_a_resistivity_with_no_current_heats_nothing():
    solution = fe.solve(held(fe.slab(1), fe.Material(2, resistivity=1e-8), left=400, right=300))
    assert (solution.heat.dissipation, solution.heat.boundaries["left"]) == approx((0, 200))


def test_a_cable_in_a_case_file(cli):
    case = """
    [mesh]
    shape = "layered_pipe"
    inner_radius = 0
    layers = { core = "5 mm", sheath = "2 mm" }
    depth = 3
    [materials.core]
    conductivity = 400
    resistivity = "1.7 microohm cm"
    current = "0.3 kA"
    [materials.sheath]
    conductivity = 0.3
    [boundaries.outer]
    temperature = 300
    """
    result = cli("solve", write("cable.toml", case), "--json").json["classical"]
    per_metre = 300**2 * 1.7e-8 / (math.pi * 0.005**2)
    assert result["heat"]["dissipation"] == approx(3 * per_metre)
    assert result["temperature"]["max"] == approx(300 + per_metre / (2 * math.pi) * (math.log(1.4) / 0.3 + 1 / 800))
    assert result["entropy"]["total"] == approx(3 * per_metre / 300, rel=1e-5)


@pytest.mark.parametrize(
    ("resistivity", "ohms"),
    [("1e-6 * (1 + x)", 1e-6 / math.log(2)), ("where(x < 0.3, 1e-6, 1e12)", 1e-6 / 0.3), ("where(x < 0.3, 0, 1)", 0)],
)
def test_parts_of_a_section_carry_the_current_in_parallel(resistivity, ohms):
    material = fe.Material(1, resistivity=resistivity, current=1e4)
    result = fe.analyze(fe.Problem(fe.slab(1), material, {"right": fe.Convection(10, 300)}))
    assert result.heat.dissipation == approx(1e8 * ohms, rel=1e-5, abs=1e-12)
    assert result.minimum.heat.dissipation == approx(1e8 * ohms, rel=1e-5, abs=1e-12)


def test_copper_from_the_library_needs_only_its_current():
    """Annealed copper has about 1.7e-8 ohm m at room temperature."""
    solution = fe.solve(held(fe.disc(1e-3), fe.Material(library="copper-rrr100", current=10), outer=293))
    assert solution.heat.dissipation == approx(100 * 1.7e-8 / (math.pi * 1e-6), rel=0.02)


def busbar(current):
    """T'' = -E^2 / resistivity in a slab, with T'(0) = 0 and T(1) = 300. The third unknown sums the current."""

    def slopes(x, y, field):
        density = field[0] / (1e-6 * (1 + (y[0] - 300) / 100))
        return np.vstack([y[1], -field[0] * density, density / current])

    def ends(left, right, field):
        return [left[1], right[0] - 300, left[2], right[2] - 1]

    x = np.linspace(0, 1, 200)
    found = solve_bvp(
        slopes, ends, x, np.vstack([300 + 50 * (1 - x**2), -100 * x, x]), [1e-6 * current], tol=1e-8, max_nodes=20000
    )
    assert found.success
    return found


@pytest.mark.parametrize("current", [1e4, 2.5e4])
def test_the_current_crowds_to_the_cool_side(current):
    """At a uniform density the second would run away, as any current above 15.7 kA does."""
    exact = busbar(current)
    solution = fe.solve(held(fe.slab(1), fe.Material(1, resistivity=RISING, current=current), right=300))
    assert solution.temperature.max == approx(exact.y[0, 0], rel=2e-5)
    assert solution.heat.dissipation == approx(current * exact.p[0], rel=1e-5)
    assert solution.entropy.total == approx(current * exact.p[0] / 300, rel=1e-5)


def test_the_minimum_keeps_the_classical_current_density():
    """With u = ln T, the least of u'^2 + J^2 resistivity / T has u'' = J^2 (T resistivity' - resistivity) / (2 T)."""
    classical = busbar(1e4)

    def density(x):
        return classical.p[0] / (1e-6 * (1 + (classical.sol(x)[0] - 300) / 100))

    def slopes(x, y):
        T = np.exp(y[0])
        return np.vstack([y[1], density(x) ** 2 * 1e-6 / T, y[1] ** 2 + density(x) ** 2 * 1e-6 * (T / 100 - 2) / T])

    x = np.linspace(0, 1, 50)
    start = np.vstack([np.full(50, math.log(300)), 0 * x, 0 * x])
    exact = solve_bvp(slopes, lambda a, b: [a[1], b[0] - math.log(300), a[2]], x, start, tol=1e-8)
    result = fe.analyze(held(fe.slab(1), fe.Material(1, resistivity=RISING, current=1e4), right=300))
    minimum = result.minimum
    assert minimum.entropy.total == approx(exact.y[2, -1], rel=1e-5)
    assert minimum.temperature.min == approx(np.exp(exact.y[0, 0]), rel=1e-5)
    assert minimum.integrate(minimum.entropy_generation) == approx(exact.y[2, -1], rel=1e-4)
    assert minimum.integrate(minimum.added_heat) == approx(minimum.heat.added, rel=1e-3)
    assert result.avoidable > 0


def wire(current, **more):
    """It conducts so well that it has one temperature: C dT/dt = I^2 (1 + (T - 300) / 100) - (T - 300), for I in kA."""
    material = fe.Material(1e5, resistivity=RISING, current=current, density=1, specific_heat=1, **more)
    return fe.Problem(fe.slab(1), material, {"right": fe.Convection(1, 300)})


def test_a_wire_just_short_of_runaway():
    assert fe.solve(wire(9500)).temperature.mean == approx(300 + 9.5**2 / (1 - 0.95**2), rel=1e-4)


def test_a_wire_past_runaway():
    with pytest.raises(fe.ConvergenceError, match="thermal runaway"):
        fe.solve(wire(10100))
    with pytest.raises(fe.ConvergenceError, match=r"classical solution, which the minimum needs.*runaway"):
        fe.minimize_entropy(wire(10100))


def test_a_short_circuit_that_is_cleared():
    run = fe.solve_transient(wire("where(t < 0.5, 20 kA, 0 A)"), initial=300, end=1)
    peak = 400 / 3 * math.expm1(1.5)
    assert (run.run.temperature_max, run.temperature.mean) == approx((300 + peak, 300 + peak / math.e**0.5), rel=1e-4)
    assert abs(run.run.heat_imbalance) < 1e-6 * run.run.heat_stored


def test_a_run_settles_at_the_steady_state():
    material = fe.Material(1, resistivity=RISING, current=2.5e4, density=1, specific_heat=1)
    run = fe.solve_transient(held(fe.slab(1), material, right=300), initial=300, end=30)
    assert run.temperature.max == approx(busbar(2.5e4).y[0, 0], rel=1e-4)


def test_a_fuse_melts():
    """It reaches 350 K at t = ln(1 + 3/8) / 3, and then takes up 550 W."""
    run = fe.solve_transient(wire(2e4, latent_heat=100, melting_point=350), initial=300, end=0.2)
    assert run.liquid_fraction == approx(5.5 * (0.2 - math.log(11 / 8) / 3), abs=5e-3)


@pytest.mark.parametrize("conductivity", [1, "T / 300", "where(T > 320, 3, 1)"])
def test_the_tangent_is_the_whole_derivative(conductivity):
    problem = held(
        fe.square(1, size=0.5),
        fe.Material(conductivity, resistivity="1e-6 * (1 + x) * (T / 300)^3", current=1e4),
        right=300,
    )
    system, random = steady_system(problem, problem.equations(), Classical, 2), np.random.default_rng(0)
    u = system.with_prescribed(system.variable.unknown(330 + 20 * random.random(system.size)))
    step = random.random(system.free)
    ahead, behind = (system.residual(system.moved(u, sign * 1e-6 * step)).vector for sign in (1, -1))
    assert system.tangent_solver(u).solve((ahead - behind)[: system.free] / 2e-6, 0) == approx(step, abs=1e-4)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"current": 1}, "needs a resistivity"),
        ({"current": 1, "current_density": 1, "resistivity": 1}, "Keep one"),
        ({"current": "1 + x", "resistivity": 1}, "cannot depend on position"),
        ({"current": "3 A/mm^2", "resistivity": 1}, "wrong dimensions"),
        ({"current": 1, "resistivity": 1}, "materials.body.*axisymmetric.*current_density"),
    ],
)
def test_slips(keys, complaint):
    with pytest.raises(fe.InputError, match=complaint):
        fe.solve(held(fe.rod(1, 1), fe.Material(1, **keys), outer=300))
