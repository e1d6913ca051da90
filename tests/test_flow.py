"""Laminar flow. Figures that are no closed form are published, or from an independent solver of order 4 or 5."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from models import codes, write
from pytest import approx
from scipy.integrate import quad, solve_bvp

import femegm as fe
from femegm.equations.formulations import Classical
from femegm.solver.steady import steady_system
from femegm.verification.flows import AIR, WATER, cavity, cavity_side, couette, fluid, heated_pipe, schaefer_turek
from femegm.view.courses import suits_a_chart
from femegm.view.streamlines import lines_that_fit

Held, Inflow, Outflow, Slip, Velocity = fe.Temperature, fe.Inflow, fe.Outflow, fe.Slip, fe.Velocity
UNHEATED, DOWN = fe.Flow(viscous_heating=False), fe.Flow(gravity=[0, -9.81])
OIL = {"conductivity": 0.15, "viscosity": 0.05, "density": 900, "specific_heat": 2000}


def channel(material=None, flow=UNHEATED, mesh=None, **conditions):
    usual = {"left": Inflow(0.5) + Held(300), "right": Outflow()}
    return fe.Problem(mesh or fe.rectangle(0.2, 0.01), material or fluid(OIL), usual | conditions, flow=flow)


def test_poiseuille_and_its_fields():
    solution = fe.solve(channel())
    inlet = solution.flow["left"]
    assert (inlet.force_x, inlet.pressure, inlet.mass, inlet.bulk_temperature) == approx((-6, 600, 4.5, 300))
    assert solution.flow["top"].force == approx([3, 60])
    assert (solution.flow["top"].mass, solution.flow["top"].bulk_temperature, solution.bejan) == (0, None, approx(0))
    assert solution.entropy.viscous == approx(600 * 0.005 / 300)
    assert solution.probe((0.1, 0.005), "velocity") == approx([0.75, 0], abs=1e-9)
    assert solution.probe((0.1, 0.005), "pressure") == approx(300)
    assert solution.probe((0.1, 0.005), "stream_function") == approx(0.0025)
    assert solution.probe((0.1, 0), "viscous_generation") == approx(0.05 * 300**2 / 300)


def test_bejans_plates_with_viscous_heating():
    e, slope = "((y - 0.005) / 0.005)", (500 + 3 * 0.05 * 0.25 / 0.005) / (900 * 2000 * 0.5 * 0.005)
    shape = f"{1.5 * 0.5 * slope * 25e-6 * 1.8e6 / 0.15} * ({e}^2/2 - {e}^4/12) - {0.75 * 0.05 * 0.25 / 0.15} * {e}^4"
    developed = Held(f"297.649107 + {slope} * x + {shape}")
    ends = {"left": Inflow(0.5) + developed, "right": Outflow() + developed}
    solution = fe.solve(channel(flow=None, top=fe.Flux(500), bottom=fe.Flux(500), **ends))
    found = solution.entropy.conduction, solution.entropy.viscous, solution.bejan
    assert found == approx((1.783541e-2, 9.858176e-3, 0.644027), rel=1e-5)
    assert (solution.heat.viscous, solution.heat.stream) == approx((3, -203), rel=1e-5)
    local = 0.15 * ((500 / 0.15) ** 2 + slope**2) / solution.temperature(0.1, 0)
    assert solution.probe((0.1, 0), "bejan") == approx(local / (local + 0.05 * 300**2), rel=1e-3)


def test_a_known_flow_needs_no_solve():
    solved = heated_pipe()
    known = fluid(OIL, velocity=lambda r: (0 * r, 1 - (r / 0.005) ** 2))
    conditions = {name: list(each.parts[-1:]) for name, each in solved.boundaries.items()}
    solution = fe.solve(fe.Problem(solved.mesh, known, conditions, flow={"viscous_heating": False}))
    assert (solution.entropy.conduction, solution.entropy.viscous) == approx((2.611403e-4, 2.065725e-4), rel=1e-5)
    assert solution.flow["top"].bulk_temperature == approx(300 + 0.2 / 4.5, abs=1e-4)


@pytest.mark.parametrize(
    ("conditions", "mesh", "drop"),
    [
        ({"bottom": Slip()}, fe.rectangle(0.2, 0.01), 150),
        (
            {"bottom": Slip(), "top": Slip(), "left": Inflow(0.5) + Held("300 + cos(100 * pi * y)")},
            fe.rectangle(0.2, 0.01),
            0,
        ),
        ({}, fe.tube(0.005, 0.01, 0.2), 8 * 0.05 * 0.5 * 0.2 / (1.25e-4 - 0.75e-4 / np.log(2))),
    ],
)
def test_an_inflow_is_developed(conditions, mesh, drop):
    inlet, outlet = ("bottom", "top") if mesh.axisymmetric else ("left", "right")
    ends = {inlet: Inflow(0.5) + Held(300), outlet: Outflow()}
    solution = fe.solve(fe.Problem(mesh, fluid(OIL), ends | conditions, flow=UNHEATED))
    assert solution.flow[inlet].pressure == approx(drop, rel=1e-5, abs=1e-8)


def test_a_turning_shaft_and_a_curved_slip_wall():
    def solved(**outer):
        shaft = Velocity("-10 * y", "10 * x") + Held(300)
        return fe.solve(fe.Problem(fe.annulus(0.01, 0.02), fluid(OIL), {"inner": shaft, **outer}, flow=UNHEATED))

    solution, work = solved(), 4 * np.pi * 0.05 * 100 * 1e-4 * 4 / 3
    assert abs(solution.entropy.viscous - work / 300) <= solution.entropy.error <= 1e-5 * work / 300
    assert solved(outer=Slip() + Held(301)).probe((0.02, 0), "velocity") == approx([0, 0.2], abs=1e-5)


def test_a_viscosity_that_falls_with_temperature():
    def slopes(_, state, stress):
        mu = 0.3 * np.exp((300 - state[0]) / 30)
        return np.array([state[1], -1e-6 * stress[0] ** 2 / (0.15 * mu), 1e-3 * stress[0] / mu])

    def ends(low, high, _):
        return [low[0] - 300, high[0] - 320, low[2], high[2] - 10]

    y = np.linspace(0, 1, 50)
    exact = solve_bvp(slopes, ends, y, [300 + 20 * y, 20 + 0 * y, 10 * y], [1500], tol=1e-8)
    solution = fe.solve(couette("0.3 * exp((300 - T) / 30)"))
    assert solution.flow["bottom"].force_x == approx(exact.p[0], rel=1e-5)
    assert solution.temperature(0, 5e-4) == approx(exact.sol(0.5)[0], abs=1e-3)


def test_friction_that_does_not_heat_is_left_out_of_the_second_law():
    heated = couette()
    solution = fe.solve(fe.Problem(heated.mesh, heated.materials, heated.boundaries, flow=UNHEATED))
    assert (solution.entropy.conduction, solution.entropy.viscous) == approx((0.625, 96.807782))
    assert solution.entropy.imbalance == approx(0, abs=1e-8)


def test_friction_and_pressure_work_in_a_cavity():
    """With Ra 1e4, g beta L / cp = 0.01 and T0 / dT = 30."""
    gravity = 0.01 * 300
    mu = (0.71 * gravity / 300 * 10 / 1e4) ** 0.5
    air = fe.Material(mu / 0.71, viscosity=mu, density=1, specific_heat=1, expansion=1 / 300)
    flow = fe.Flow(gravity=[0, -gravity], viscous_heating=True)
    solution = fe.solve(fe.Problem(fe.square(1), air, {"left": Held(305), "right": Held(295)}, flow=flow), order=4)
    heat = 2.433588 * 10 * mu / 0.71
    assert (solution.heat.boundaries["left"], -solution.heat.boundaries["right"]) == approx((heat, heat), rel=1e-5)
    assert (solution.entropy.total, solution.bejan) == approx((heat * (1 / 295 - 1 / 305), 0.891225), rel=1e-5)


def test_a_cavity_with_a_conducting_wall():
    side = 0.04541257
    shapes = {"wall": fe.Rectangle((-0.2 * side, 0), (0, side)), "air": fe.Rectangle((0, 0), (side, side))}
    mesh = fe.draw(shapes, lines={"hot": [(-0.2 * side, 0), (-0.2 * side, side)], "cold": [(side, 0), (side, side)]})
    materials = {"wall": fe.Material(0.125), "air": fluid(AIR, viscosity=1.75e-5, expansion=1 / 300)}
    problem = fe.Problem(
        mesh.with_boundary("face", between=["wall", "air"]), materials, {"hot": Held(305), "cold": Held(295)}, flow=DOWN
    )
    solution = fe.solve(problem, order=4, tolerance=1e-4)
    heat = solution.heat.boundaries["hot"], -solution.heat.boundaries["cold"], solution.heat.crossing["face"]
    assert heat == approx([3.404449 / 4] * 3, rel=1e-4)
    assert heat[0] == approx(heat[1], rel=1e-10)
    assert (solution.entropy.regions["wall"], solution.entropy.viscous) == approx(
        (1.416041e-5, 1.68617e-9), rel=1e-4, abs=0
    )
    assert solution.probe((-0.1 * side, side / 2), "bejan") == 1


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.booleans(), st.floats(0.002, 0.03), st.floats(-9.81, 9.81), st.floats(280, 340))
def test_both_laws_close_past_a_step(axisymmetric, speed, gravity, wall):
    duct = fe.Polygon([(0, 0), (0.005, 0), (0.005, 0.01), (0.008, 0.012), (0.008, 0.04), (0, 0.04)])
    lines = {"in": [(0, 0), (0.005, 0)], "out": [(0, 0.04), (0.008, 0.04)], "wall": [(0.008, 0.012), (0.008, 0.04)]}
    conditions = {"in": Inflow(speed) + Held(300), "out": Outflow(), "wall": fe.Convection(20, wall)}
    mesh, flow = fe.draw({"duct": duct}, lines=lines, axisymmetric=axisymmetric), fe.Flow([0, gravity / 30], 300)
    problem = fe.Problem(mesh, fluid(AIR, conductivity="T / 12000", expansion=1 / 300), conditions, flow=flow)
    solution = fe.solve(problem, tolerance=1e-3)
    inlet, outlet, heat = solution.flow["in"], solution.flow["out"], solution.heat
    assert inlet.mass == approx(speed * (np.pi * 25e-6 if axisymmetric else 0.005)) == -outlet.mass
    carried = 1000 * inlet.mass * (outlet.bulk_temperature - 300)
    assert heat.boundaries["in"] + heat.boundaries["wall"] == approx(carried, rel=1e-5, abs=1e-9)
    assert abs(solution.entropy.imbalance) <= 1e-3 * solution.entropy.conduction + 1e-12


@pytest.mark.parametrize("axisymmetric", [False, True])
def test_the_tangent_is_the_slope_of_the_residual(axisymmetric):
    conditions = {"bottom": Inflow(0.1) + Held(300), "top": Outflow(), "right": Slip() + fe.Flux(10)}
    material = fluid(OIL, viscosity="15 / T", expansion=1e-3)
    mesh = fe.rectangle(0.01, 0.02, axisymmetric=axisymmetric)
    problem = fe.Problem(mesh, material, conditions, flow=fe.Flow([0, -9.81], 300, viscous_heating=True))
    system, random = steady_system(problem, problem.equations(), Classical, 3), np.random.default_rng(0)
    u, step = system.with_prescribed(0.1 * random.normal(size=system.size)), 1e-7 * random.normal(size=system.free)
    above, below = (system.residual(system.moved(u, sign * step)).vector[: system.free] for sign in (1, -1))
    for handler in system.handlers:
        expected = ((above - below) / 2)[handler.free]
        assert (system.tangent(u) @ step)[handler.free] == approx(expected, abs=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize(("reynolds", "is_unstable"), [(40, False), (100, True)])
def test_vortices_are_shed(reynolds, is_unstable, recwarn):
    solution = fe.solve(schaefer_turek(reynolds), tolerance=0.03)
    assert codes(solution) == ["flow-unstable"] * is_unstable
    assert not is_unstable or "oscillates at 2." in solution.warnings[0].message


def test_a_square_that_is_heated_from_below():
    """It rolls from Ra 2585. At Ra 1e4 one roll has Nu 2.15808."""
    assert fe.solve(cavity(2500, "bottom", "top")).heat.boundaries["bottom"] == approx(0.25)
    with pytest.warns(fe.ResultWarning, match="flow-unstable.*another form"):
        fe.solve(cavity(2700, "bottom", "top"))
    level = cavity(1e4, "bottom", "top")
    tilted = fe.Problem(level.mesh, level.materials, level.boundaries, flow=fe.Flow(gravity=[0.01, -9.81]))
    assert fe.solve(tilted, tolerance=1e-3).heat.boundaries["bottom"] == approx(2.15808 / 4, rel=2e-3)


def test_one_that_is_heated_from_above_is_at_rest():
    solution = fe.solve(cavity(1e5, "top", "bottom"))
    assert (solution.heat.boundaries["top"], solution.bejan) == approx((0.25, 1))


def buoyant(mesh, material=AIR, flow=DOWN, **conditions):
    return fe.Problem(mesh, fluid(material, expansion=1 / 300), conditions, flow=flow)


def gap_for(rayleigh, prandtl=0.71):
    return cavity_side(rayleigh * prandtl / 0.71)


def layer(rayleigh, aspect, prandtl=0.71, shape=fe.rectangle, flow=DOWN, **more):
    gap, material = gap_for(rayleigh, prandtl), AIR | {"viscosity": 2.5e-5 * prandtl}
    return buoyant(shape(aspect * gap, gap), material, flow, bottom=Held(305), top=Held(295), **more)


def test_convection_between_two_tubes():
    gap = gap_for(1e4)
    solution = fe.solve(buoyant(fe.annulus(0.625 * gap, 1.625 * gap), inner=Held(305), outer=Held(295)), tolerance=1e-2)
    assert solution.heat.boundaries["inner"] == approx(1.980 * 2 * np.pi * 0.25 / np.log(2.6), rel=5e-3)
    assert len(solution.mesh.triangles) < 1000


@pytest.mark.parametrize("grashof", [7000, 7800])
def test_a_tall_slot_is_steady_until_it_rolls(grashof):
    """That is at Gr 8040 or later. Half-way up, the velocity is a cubic."""
    gap = gap_for(0.71 * grashof)
    solution = fe.solve(buoyant(fe.rectangle(gap, 40 * gap), left=Held(305), right=Held(295)), tolerance=1e-2)
    assert not codes(solution)
    assert solution.probe((gap / 4, 20 * gap), "velocity")[1] == approx(grashof * 1.775e-5 / gap / 128, rel=1e-3)


@pytest.mark.parametrize(
    ("rayleigh", "aspect", "prandtl", "rolls"),
    [(1690, 60, 0.71, False), (2500, 60, 0.71, True), (2550, 1, 1e5, False), (2620, 1, 1e5, True)],
)
def test_a_long_layer_and_an_oil_that_are_heated_from_below(rayleigh, aspect, prandtl, rolls, recwarn):
    """A layer rolls from Ra 1708 and a square from 2585, whatever the fluid."""
    assert codes(fe.solve(layer(rayleigh, aspect, prandtl), tolerance=1e-2)) == ["flow-unstable"] * rolls


def test_a_very_slow_roll():
    """Blankenbach's mantle at Ra 1e4. It moves a millimetre in a year."""
    rock = fe.Material(5, viscosity=1e23, density=4000, specific_heat=1250, expansion=2.5e-5)
    walls = {"bottom": Held(1273) + Slip(), "top": Held(273) + Slip(), "left": Slip(), "right": Slip()}
    solution = fe.solve(fe.Problem(fe.square(1e6), rock, walls, flow=fe.Flow(gravity=[0.01, -10])), tolerance=1e-2)
    assert solution.heat.boundaries["bottom"] == approx(4.884409 * 5000, rel=2e-3)


@pytest.mark.parametrize(
    "problem", [lambda: layer(8000, 0.5, shape=fe.rod), lambda: layer(5000, 0.5, left=Slip())], ids=["round", "half"]
)
def test_a_rest_that_only_its_symmetry_keeps(problem):
    """Either whole vessel would hold one roll."""
    solution = fe.solve(problem(), tolerance=1e-3)
    assert (codes(solution), solution.bejan) == (["flow-symmetric"], approx(1))


def test_a_stratified_tank_needs_no_fine_mesh():
    water = fluid(WATER | {"conductivity": "T / 500"}, expansion=2e-4)
    tank = fe.Problem(fe.square(0.02), water, {"bottom": Held(295), "top": Held(345)}, flow=DOWN)
    solution = fe.solve(tank, tolerance=1e-3)
    assert solution.heat.boundaries["top"] == approx((345**2 - 295**2) / 1000, rel=1e-5)
    assert len(solution.mesh.triangles) < 1000


def test_a_chimney_needs_the_temperature_of_what_it_draws_in():
    still = fe.Flow(gravity=[0, -9.81], reference_temperature=300)
    ends = {"bottom": Outflow(), "top": Outflow()}
    with pytest.warns(fe.ResultWarning, match="inlet-temperature"):
        fe.solve(buoyant(fe.rectangle(0.003, 0.03), flow=still, left=Held(310), **ends), tolerance=1e-2)


def test_quadratic_elements_need_no_fine_mesh_on_the_way():
    solution = fe.solve(cavity(1e5), order=2, tolerance=0.03)
    assert solution.heat.boundaries["left"] == approx(1.130409, rel=1e-2)
    assert len(solution.mesh.triangles) < 1500


def rod_in_a_channel(material, speed):
    shapes = {"fluid": fe.Rectangle((-0.02, 0), (0.04, 0.01)), "rod": fe.Circle((0, 0), 0.005, hole=True)}
    mesh = fe.draw(shapes, lines={"in": [(-0.02, 0), (-0.02, 0.01)], "out": [(0.04, 0), (0.04, 0.01)]})
    conditions = {"in": Inflow(speed) + Held(300), "out": Outflow(), "rod": Held(350), "middle": Slip()}
    return fe.Problem(mesh.with_boundary("middle", where="y < 1e-9"), material, conditions, flow=UNHEATED)


def test_oil_at_a_peclet_number_of_ten_thousand():
    solution = fe.solve(rod_in_a_channel(fluid(OIL), 1e4 * 0.15 / 1.8e6 / 0.01), tolerance=1e-3)
    assert (solution.temperature.min, solution.temperature.max) == approx((300, 350), abs=0.05)
    carried = solution.integrate(np.log(solution.temperature / 300) * solution.field("velocity"), boundary="out")
    leaving = 1.8e6 * carried - solution.heat.boundaries["rod"] / 350
    assert abs(solution.entropy.conduction - leaving) <= solution.entropy.error


def test_a_half_model_says_what_it_hides():
    solution = fe.solve(rod_in_a_channel(fluid(AIR), 0.1), tolerance=1e-2)
    assert codes(solution) == ["flow-symmetric"]
    assert "shedding" in solution.warnings[0].message


def test_a_sliding_lid():
    """Ghia, Ghia and Shin (1982) have -0.103423 in the eddy at Re 100, which finer solutions make -0.10352."""
    material = fe.Material(1, viscosity=0.01, density=1, specific_heat=1)
    problem = fe.Problem(fe.square(1), material, {"top": Velocity(1, 0) + Held(300)}, flow=UNHEATED)
    with pytest.warns(fe.ResultWarning, match=r"entropy-diverges.*velocity jumps at \([01], 1\) and \([01], 1\)"):
        solution = fe.solve(problem, tolerance=1e-3)
    assert solution.probe((0.6172, 0.7344), "stream_function") == approx(-0.1035, abs=2e-4)
    assert solution.entropy.error is None


def test_graetz():
    lines = {"in": [(0, 0), (0.002, 0)], "wall": [(0.002, 0), (0.002, 0.06)], "at": [(0.002, 0.056), (0, 0.056)]}
    mesh = fe.draw({"water": fe.Rectangle((0, 0), (0.002, 0.06))}, lines=lines, axisymmetric=True)
    known = fluid(WATER, velocity=[0, "0.1 * (1 - (r / 0.002)^2)"])
    with pytest.warns(fe.ResultWarning, match="entropy-diverges"):
        solution = fe.solve(fe.Problem(mesh, known, {"in": Held(300), "wall": Held(350)}, flow=UNHEATED))
    assert solution.flow["at"].mass == approx(1000 * 0.05 * np.pi * 4e-6)
    assert solution.flow["at"].bulk_temperature == approx(312.44108, abs=0.002)


def test_a_baffle_bears_a_difference_of_pressure():
    lines = {"left": [(0, 0), (0, 0.01)], "upper": [(0, 0.01), (0, 0.02)], "plate": [(0, 0.01), (0.2, 0.01)]}
    mesh = fe.draw({"oil": fe.Rectangle((0, 0), (0.2, 0.02))}, lines=lines | {"right": [(0.2, 0), (0.2, 0.02)]})
    solution = fe.solve(channel(mesh=mesh, upper=Inflow(0.25) + Held(300), plate=Velocity(0, 0)))
    assert solution.flow["plate"].force == approx([3 + 1.5, 60 - 30])


def moving_bar(speed, **conditions):
    bar = fe.Material(1, density=1, specific_heat=1, velocity=[speed, 0])
    return fe.Problem(fe.slab(1), bar, conditions, probes={"middle": (0.5, 0.5)})


@pytest.mark.parametrize("peclet", [3, 1e4])
def test_a_moving_solid(peclet):
    solution = fe.solve(moving_bar(peclet, left=Held(300), right=Held(400)))
    x = 1 - np.array([0.1, 0.5, 2]) / peclet
    exact = 300 + 100 * (np.exp(peclet * (x - 1)) - np.exp(-peclet)) / -np.expm1(-peclet)
    assert solution.temperature(x, 0.5) == approx(exact, abs=0.01)
    assert (solution.heat.stream, solution.temperature.min) == (approx(-100 * peclet), approx(300, abs=0.01))
    assert "bejan" not in solution.to_dict()


@pytest.mark.parametrize(("speed", "shift"), [(20, 0.2), ("4000 * t", 0.2)])
def test_a_wave_is_carried_in_time(speed, shift):
    run = fe.solve_transient(moving_bar(speed, left=fe.Periodic("right")), initial="300 + 10 * sin(2*pi*x)", end=0.01)
    amplitude = 10 * np.exp(-0.04 * np.pi**2)
    assert run.probes["middle"] == approx(300 + amplitude * np.sin(2 * np.pi * (0.5 - shift)), abs=2e-3)
    assert run.entropy_generated == approx((100 - amplitude**2) / (4 * 300**2), rel=1e-3)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (lambda: moving_bar(1, right=Held(300), left=fe.Flux(5)), r"inlet-temperature.*enters near"),
        (lambda: moving_bar("x", right=Held(300)), "mass-not-conserved"),
    ],
)
def test_warnings(problem, words):
    with pytest.warns(fe.ResultWarning, match=words):
        fe.solve(problem(), tolerance=1e-2)


TWO = fe.layered_wall({"a": 1, "b": 1}).with_boundary("c", between=["a", "b"])
ARC = fe.disc(1).with_boundary("arc", where="x > 0")
WEDGE = fe.draw(
    {"w": fe.Polygon([(1, 0), (2, 0, 90), (0, 2), (0, 1, -90)])}, lines={"a": [(1, 0), (2, 0)], "b": [(0, 1), (0, 2)]}
)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (lambda: channel(fluid(WATER)), r"boundaries.left.*turbulent.*hydraulic diameter, is 1e\+04, past 2300"),
        (lambda: channel(fluid(WATER), left=Held(300), right=[], top=Velocity(1, 0)), "turbulent.*moving wall"),
        (lambda: cavity(1e10), r"turbulent: its Rayleigh number.* is 1e\+10"),
        (lambda: channel(right=[]), r'boundaries.left.*0.005 m³/s more enters.*no way out'),
        (lambda: channel(right=Inflow(-0.4)), "0.001 m³/s more enters"),
        (lambda: channel(left=Inflow(0.5), top=Held(300), bottom=fe.Flux(5)), "the inflow has no temperature"),
        (lambda: channel(fe.Material(1)), "inflow is for a fluid"),
        (lambda: channel(left=Inflow(1) + Slip()), "cannot be combined"),
        (lambda: channel(fluid(OIL, expansion=1e-3), DOWN), "reference_temperature is missing"),
        (lambda: fe.Problem(ARC, fluid(OIL), {"arc": Inflow(1e-3)}), "straight"),
        (lambda: fe.Problem(fe.rod(1, 1), fluid(OIL), {"top": Held(300)}, flow=fe.Flow([1, 0])), "along the axis"),
        (lambda: fe.Problem(fe.slab(1), fe.Material(1), {"left": Held(300)}, flow=DOWN), "nothing here moves"),
        (lambda: fe.Problem(TWO, {"a": fluid(OIL), "b": fluid(AIR)}), "would mix"),
        (lambda: fe.Problem(TWO, {"a": fluid(OIL), "b": fluid(AIR, velocity=[0, 1])}), "would see a still wall"),
        (lambda: fe.Problem(TWO, fluid(OIL), {"c": fe.Contact(1)}), "through this contact"),
        (lambda: fe.Problem(WEDGE, fluid(OIL), {"a": fe.Periodic("b")}), "not by a turn"),
        (lambda: fe.Material(1, viscosity=1), "Give its density and specific_heat"),
        (lambda: fluid(OIL, density="1000 - T / 10"), "must be constant"),
        (lambda: fluid(OIL, latent_heat=1, melting_point=300), "a melt does not move"),
        (lambda: fe.Material(1, expansion=1e-3), "Give a viscosity"),
        (lambda: Velocity(1), "not a vector"),
    ],
)  # fmt: skip
def test_refusals(problem, words):
    with pytest.raises(fe.InputError, match=words):
        fe.solve(problem())


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (fe.minimize_entropy, "has no minimum"),
        (lambda problem: fe.analyze(problem, minimum="free"), "has no minimum"),
        (lambda problem: fe.solve(problem, order=1), "order 2 or more"),
        (lambda problem: fe.solve(problem.on(problem.mesh.refined(4)), order=4), "limit of 600,000"),
        (lambda problem: fe.solve_transient(problem, initial=300, end=1), "only steady flows"),
    ],
)
def test_what_cannot_be_done_with_a_flow(call, words):
    with pytest.raises(fe.InputError, match=words):
        call(channel())


CASE = f"""
[parameters]
g = 9.81
[mesh]
shape = "square"
side = {cavity_side(1e3)}
[materials.body]
conductivity = 0.025
viscosity = "17.75 uPa s"
density = 1
specific_heat = 1000
expansion = "1/300"
[boundaries]
left = {{ temperature = 305 }}
right = {{ temperature = 295 }}
[flow]
gravity = [0, "-g"]
[outputs]
Nu = "heat.boundaries.left / 0.25"
lift = "flow.left.force_y"
"""


def test_a_case_its_pictures_and_its_studies(cli):
    fields = [word for name in ("velocity", "pressure", "bejan", "viscous_generation") for word in ("--field", name)]
    flags = "--report", "a.html", "--output", "a.femegm", "--plot", "a.png"
    outcome = cli("solve", write("air.toml", CASE), *flags, *fields)
    assert all(words in outcome.out for words in ("viscous", "Bejan number 0.999997", "force y [N]"))
    assert "has no minimum" in cli("solve", "air.toml", "--minimum", "free").err
    report = Path("a.html").read_text(encoding="utf-8")
    assert all(words in report for words in ("streamlines", "Bejan number", "0.999997"))
    saved = fe.load_result("a.femegm")
    assert (saved.minimum, saved.outputs["Nu"]) == (None, approx(1.117790, rel=1e-5))
    assert saved.flow["left"].force[1] == saved.outputs["lift"] > 0
    rising = saved.sample((0, cavity_side(1e3) / 2), (cavity_side(1e3), cavity_side(1e3) / 2), 400, "velocity").values
    assert rising[:, 1].max() * cavity_side(1e3) / 2.5e-5 == approx(3.6974, rel=2e-3)
    assert saved.plot("temperature", "b.png", streamlines=True)
    swept = fe.sweep(fe.load_case("air.toml"), {"g": [98.1]}, order=4).to_pandas()
    assert (swept["outputs.Nu"][0], swept["bejan"][0]) == approx((2.244816, 1 - 1.0754e-5 * 100 ** (1 / 3)), rel=1e-5)
    assert fe.convergence(fe.load_case("air.toml"), "Nu", levels=3, order=2).extrapolated == approx(1.117790, rel=1e-4)


def test_a_result_can_be_pickled():
    solution = fe.solve(channel())
    assert pickle.loads(pickle.dumps(solution)).probe((0.1, 0.005), "pressure") == approx(300)


@pytest.mark.parametrize("order", [2, 4])
def test_the_friction_of_a_given_velocity_is_controlled_beside_far_more_conduction(order):
    known = fluid(AIR, velocity=lambda y: (1e-3 * np.sin(40 * np.pi * y), 0 * y))
    conditions = {"exterior": Held("300 + 150 * y")}
    solution = fe.solve(fe.Problem(fe.square(1), known, conditions, flow=UNHEATED), order=order)
    shear_squared = quad(lambda y: (0.04 * np.pi * np.cos(40 * np.pi * y)) ** 2 / (2 + y), 0, 1, limit=200)[0]
    assert solution.entropy.viscous == approx(1.775e-5 * shear_squared / 150, rel=1e-5, abs=0)


def test_forces_pressures_and_flows_are_shown_in_their_own_units():
    plain = channel()
    outputs = {"drag": "flow.top.force_x + flow.bottom.force_x", "drop": "flow.left.pressure - flow.right.pressure"}
    solution = fe.solve(fe.Problem(plain.mesh, plain.materials, plain.boundaries, flow=UNHEATED, outputs=outputs))
    assert all(words in solution.summary() for words in ("drag [N]", "drop [Pa]"))
    assert all(words in solution.summary("us") for words in ("drag [lbf]", "pressure [psi]", "mass in [lb/h]"))


@pytest.mark.parametrize("problem", [
    lambda: channel(top=Slip(), bottom=Slip()),
    lambda: fe.Problem(fe.disc(0.01), fluid(AIR, expansion=1 / 300), {"outer": Held(310)}, flow=fe.Flow([0, -9], 300)),
])  # fmt: skip
def test_a_flow_that_generates_nothing_is_no_cause_for_a_warning(problem):
    assert fe.solve(problem(), tolerance=1e-3).entropy.total == approx(0, abs=1e-14)


def test_an_inlet_that_touches_a_solid_is_pointed_out():
    shapes = {"air": fe.Rectangle((0, 0), (20, 5)), "board": fe.Rectangle((0, -1), (20, 0))}
    mesh = fe.draw(shapes, lines={"left": [(0, 0), (0, 5)], "right": [(20, 0), (20, 5)]}, unit="mm")
    problem = channel({"air": fluid(AIR), "board": fe.Material(0.03, power=1)}, mesh=mesh)
    with pytest.warns(fe.ResultWarning, match=r"inlet touches a solid at \(0, 0\)"):
        fe.solve(problem, tolerance=0.1)


@pytest.mark.parametrize(("width", "lines"), [(1, 14), (0.11, 7), (0.001, 4)])
def test_a_thin_channel_gets_fewer_streamlines(width, lines):
    corners = np.array([[0, 1, 1 + width * 1j], [0, 1 + width * 1j, width * 1j]])
    assert lines_that_fit(corners) == lines_that_fit(1j * corners) == lines


@pytest.mark.parametrize(("heated", "is_a_chart"), [("top", False), ("right", True)])
def test_a_thin_stream_is_charted_only_if_the_heat_goes_along_it(heated, is_a_chart):
    case = f"""
[mesh]
shape = "rectangle"
width = 0.3
height = 0.01
[materials.body]
conductivity = 0.6
density = 1000
specific_heat = 4180
velocity = [{1e-6 if is_a_chart else 2e-3}, 0]
[boundaries]
left = {{ temperature = 300 }}
{heated} = {{ flux = 100 }}
[solve]
tolerance = 1e-2
"""
    assert suits_a_chart(fe.solve(fe.load_case(write("thin.toml", case)))) is is_a_chart
