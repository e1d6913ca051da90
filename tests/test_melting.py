"""Melting and freezing, against exact solutions."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from models import write
from pytest import approx
from scipy.special import exp1

import femegm as fe
from femegm.fem import cut
from femegm.fem.elements import element
from femegm.solver.transient.steps import Step

WATER = {"density": 1000, "latent_heat": 334e3, "melting_point": 273.15}
LIQUID = {"conductivity": 0.6, "specific_heat": 4200}


def water(**more):
    return fe.Material(**{"conductivity": 2.2, "specific_heat": 2100, "liquid": LIQUID, **WATER, **more})


def closes(run):
    totals = run.run
    return abs(totals.heat_imbalance) < 1e-9 * abs(totals.heat_stored) and (
        abs(totals.entropy_imbalance) < 1e-3 * run.entropy_generated
    )


def test_the_exact_solutions():
    """The figures are from an independent quadrature of the local generation."""
    ice = fe.analytic.Neumann(wall=253.15, initial=283.15, near=(2.2, 2100), far=(0.6, 4200), **WATER)
    assert (ice.constant, ice.heat(3600), ice.entropy_generated(3600)) == approx((0.22443719, -1.1685591e7, 3472.9851))
    assert ice.temperature([0.005, 0.05], 3600) == approx([256.83660, 280.09934])
    body = fe.analytic.LumpedBody(capacity=1000, conductance=5, first=300, last=900, time=1000)
    assert (body.least_entropy, body.constant_bath_entropy) == approx((197.906, 434.947), abs=1e-3)
    with pytest.raises(ValueError, match="0 K takes"):
        fe.analytic.LumpedBody(capacity=1000, conductance=5, first=900, last=300, time=100)


@pytest.mark.parametrize("more", [{}, {"melting_range": "0.02 degC"}])
def test_ice_melts_from_a_wall(more):
    exact = fe.analytic.Neumann(wall=303.15, initial=263.15, near=(0.6, 4200), far=(2.2, 2100), **WATER)
    problem = fe.Problem(fe.slab(0.4), water(**more), {"left": fe.Temperature(exact.wall)})
    run = fe.solve_transient(problem, initial=exact.initial, times=[0, 900, 1800])
    assert [0.4 * each.liquid_fraction for each in run.history] == approx([0, *map(exact.front, (900, 1800))], rel=3e-3)
    x = np.array([0.003, 0.006, 0.03, 0.06])
    assert run.temperature(x, 0.3) == approx(exact.temperature(x, 1800), abs=0.05)
    assert (run.run.heat_stored, run.entropy_generated) == approx(
        (exact.heat(1800), exact.entropy_generated(1800)), rel=1e-3
    )
    assert (run.entropy.total, run.heat.boundaries["left"]) == approx(
        (exact.entropy_generated(1800) / 3600, exact.heat(1800) / 3600), rel=5e-3
    )
    assert closes(run)
    assert run.field("liquid_fraction")(exact.front(1800) * np.array([0.97, 1.03]), 0.5) == approx([1, 0])


def test_a_line_sink():
    """Paterson's solution, outside a bore whose heat is the exact one."""
    drawn = fe.Heat("-where(t < 338.5994, 23.646742 * exp(-43.75 / t), 100 * exp(-5.9659091 / t))")
    run = fe.solve_transient(fe.Problem(fe.annulus(0.005, 0.6), water(), {"inner": drawn}), initial=278.15, end=36000)
    constant, spread = 0.13273799, 4 * 2.2 / 2.1e6 * 36000
    front = math.sqrt(0.005**2 + (1 - run.liquid_fraction) * (0.6**2 - 0.005**2))
    assert front == approx(constant * spread**0.5, rel=5e-3)
    r = np.array([0.005, 0.02])
    in_ice = 273.15 - 100 / (4 * math.pi * 2.2) * (exp1(r**2 / spread) - exp1(constant**2))
    assert run.temperature(r, 0) == approx(in_ice, abs=0.1)
    assert run.run.heat_stored == approx(-3.5687482e6, rel=1e-5)
    assert run.entropy_generated == approx(706.3591, rel=1e-3)
    assert closes(run)


def test_a_corner():
    """The figures are from enthalpy volumes, 640 to a side."""
    material = fe.Material(1, density=1000, specific_heat=1000, latent_heat=25e3, melting_point=300)
    cold = dict.fromkeys(("left", "bottom"), fe.Temperature(200))
    run = fe.solve_transient(fe.Problem(fe.square(0.4), material, cold), initial=330, end=2500)
    assert 1 - run.liquid_fraction == approx(0.3297, rel=5e-3)
    diagonal = np.array([0.05, 0.1, 0.15])
    assert run.temperature(diagonal, diagonal) == approx([242.07, 305.5, 323.83], abs=0.3)
    assert (run.run.heat_stored, run.entropy_generated) == approx((-6.1774e6, 9504), rel=1e-3)
    assert closes(run)


def block(**more):
    keys = {"density": 1000, "specific_heat": 1000, "latent_heat": 1e5, "melting_point": 300, **more}
    return fe.Problem(fe.rod(0.01, 0.01), fe.Material(100, **keys))


@pytest.mark.parametrize("more", [{}, {"melting_range": 4, "liquid": {"specific_heat": 1000}}])
def test_a_body_that_melts_all_at_once(more):
    run = fe.solve_transient(block(dissipation=1e6, **more), initial=280, times=[70, 200])
    assert [(each.liquid_fraction, each.temperature.mean) for each in run.history] == [
        approx((0.5, 300), abs=1e-3),
        approx((1, 380)),
    ]
    mass = 1000 * math.pi * 1e-6
    assert run.entropy_generated == approx(mass * (1000 * math.log(380 / 280) + 1e5 / 300), rel=1e-3)


def test_which_phase_a_body_starts_in():
    for start, fraction in [(299.999, 0), (300.001, 1), ("290 + 4000 * z", 0.75)]:
        run = fe.solve_transient(block(), initial=start, end=1e-3, mesh_tolerance=None)
        assert run.liquid_fraction == approx(fraction, abs=1e-3)
        assert run.run.temperature_max < 330.01
    with pytest.warns(fe.ResultWarning, match="half-melted"):
        fe.solve_transient(block(source=1e6), initial=300, end=1)


def test_a_steady_wall_that_is_partly_frozen():
    ends = {"left": fe.Temperature(253.15), "right": fe.Temperature(283.15)}
    table = fe.Table(T=[250, 273.15], values=[2.2, 2.2])  # It need not cover the liquid.
    result = fe.analyze(fe.Problem(fe.slab(1), water(conductivity=table), ends))
    assert (result.classical.heat.boundaries["right"], result.classical.liquid_fraction) == approx((50, 6 / 50))
    assert result.warnings == ()


CASE = """
[mesh]
shape = "layered_wall"
layers = { steel = "1 mm", wax = "4 mm" }
[materials]
steel = { conductivity = 15, density = 7900, specific_heat = 480 }
[materials.wax]
conductivity = 0.25
density = 800
specific_heat = 2000
latent_heat = "200 kJ/kg"
melting_point = "28 degC"
melting_range = "9 degF"
[boundaries]
left = { flux = 500 }
[transient]
initial = "20 degC"
until = "liquid_fraction >= 0.5"
tolerance = 1e-2
"""


def test_the_liquid_fraction_is_reported_drawn_and_saved(cli):
    flags = ["--output", "a.femegm", "--output", "a.vtu", "--report", "a.html", "--animation", "a.gif"]
    data = cli("solve", write("a.toml", CASE), "--json", *flags, "--field", "liquid_fraction").json["classical"]
    assert (data["liquid_fraction"], data["run"]["heat_stored"]) == approx((0.5, 500 * data["time"]))
    assert 0 <= data["history"][0]["liquid_fraction"] < data["history"][-1]["liquid_fraction"]
    saved = fe.load_result("a.femegm").classical
    assert saved.to_dict() == {key: data[key] for key in saved.to_dict()}
    assert saved.integrate("liquid_fraction") == approx(0.5 * 0.004, rel=1e-2)
    assert "Liquid fraction 0.5" in saved.summary()
    assert "The liquid fraction" in Path("a.html").read_text()
    assert fe.load_case("a.toml").materials["wax"].melting_range.function() == approx(5)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"latent_heat": 1e5}, "Give melting_point"),
        ({"liquid": LIQUID}, "Give latent_heat"),
        ({**WATER, "liquid": {"density": 900}}, "no key"),
        ({**WATER, "liquid": 0.6}, "give a table"),
        ({**WATER, "melting_range": 275}, "width"),
        ({**WATER, "melting_range": [272, 274]}, "melting_range"),
        ({**WATER, "conductivity": [1, 2], "liquid": LIQUID}, "by direction"),
    ],
)
def test_what_is_refused(keys, cause):
    with pytest.raises(fe.InputError, match=cause):
        fe.Material(**{"conductivity": 1, **keys})


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_cut_integrals(order):
    nodes, random = element(order).nodes, np.random.default_rng(order)
    sizes = cut.Sizes(np.full((1, len(cut.lattice()[1])), 1 / len(cut.lattice()[1])), order)
    line = cut.BrokenLine(np.array([0.3, 0.3 + 1e-6]), np.array([0.0, 1.0]))
    assert cut.Cut(line, nodes.real[None], sizes).total() == approx(0.7**2, rel=1e-5)
    line = cut.BrokenLine(np.array([0.3, 0.4, 0.6]), np.array([0, 0.7, 1]))
    local, change = random.random((2, 1, len(nodes)))
    ahead, behind = (cut.Cut(line, local + step * change, sizes).vectors() for step in (1e-7, -1e-7))
    assert cut.Cut(line, local, sizes).matrices() @ change[0] == approx((ahead - behind) / 2e-7, abs=1e-6)


def test_heat_that_an_iteration_misplaces_makes_no_spike(monkeypatch):
    """As the last liquid freezes, what the band could hold unnoticed is suddenly many kelvin."""
    end, calls = Step.end, itertools.count()

    def misplacing(step, free):
        start = end(step, free)
        if next(calls) == 5:
            start.enthalpy[[0, free.stop - 1]] += [300, -300]
        return start

    monkeypatch.setattr(Step, "end", misplacing)
    ice = fe.Material(2, density=1000, specific_heat=2000, latent_heat=3e5, melting_point=400)
    problem = fe.Problem(fe.slab(0.01), ice, {"left": fe.Convection(100, 250)})
    run = fe.solve_transient(problem, initial=260, end=100, mesh_tolerance=None)
    assert 250 < run.run.temperature_min < run.run.temperature_max < 260.1
    assert abs(run.run.heat_imbalance) < 1e-8 * abs(run.run.heat_stored)
