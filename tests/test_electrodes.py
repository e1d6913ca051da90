"""Current between electrodes, and thermoelectricity."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from models import codes, write
from pytest import approx
from scipy.optimize import brentq

import femegm as fe
from femegm.verification.electric import IDEAL_METAL, LORENZ, bent_strip, couple, jaegle_leg, lead

Held, Volts, Amperes, box = fe.Temperature, fe.Voltage, fe.Current, fe.Rectangle
STORES = {"density": 8900, "specific_heat": 385}
R, K, ALPHA = 1e-5 * 5e-3 / 4e-6, 1.5 * 4e-6 / 5e-3, 2e-4


def leg(base, top, seebeck=ALPHA, **more):
    material = fe.Material(1.5, resistivity=1e-5, seebeck=seebeck, **more)
    mesh = fe.rod((4e-6 / np.pi) ** 0.5, 5e-3)
    return fe.Problem(mesh, material, {"bottom": base, "top": top}, probes={"middle": (0, 2.5e-3)})


def work_of(solution):
    return sum(each.voltage * each.current for each in solution.electrodes.values())


def test_kohlrausch_at_a_point_and_its_fields():
    solution = fe.solve(bent_strip())
    assert solution.probe((0.015, 0.005), "voltage") == approx(0.01719143, rel=1e-4)
    assert solution.probe((0.015, 0.005)) == approx(385.0617, abs=0.01)
    assert solution.integrate("current_density", boundary="ground") == approx(1635.3745, rel=1e-4)
    assert solution.entropy_generation.integral() == approx(0.5451248, rel=1e-5)
    assert abs(solution.entropy.total - 0.5451248) <= solution.entropy.error + 1e-7


def test_a_cooler():
    solution = fe.solve(leg(Held(300) + Volts(0), Held(270) + Amperes(2)))
    assert (solution.heat.boundaries["top"], solution.electrodes["top"].voltage) == approx((0.047, 0.031))
    assert (solution.entropy.total, solution.entropy.dissipation) == approx((1.892593e-4, 1.734907e-4), rel=1e-5)
    assert (solution.heat.dissipation, solution.heat.thermoelectric) == approx((4 * R, 2 * ALPHA * 30))
    assert solution.integrate("heat_flux", boundary="top") == approx(-0.047, rel=1e-5)


@pytest.mark.parametrize("ohms", [0, 0.01796988, 1e9])
@pytest.mark.parametrize("ground", [0, 0.01])
def test_a_generator_on_a_load(ohms, ground):
    solution = fe.solve(leg(Held(300) + fe.Load(ohms), Held(500) + Volts(ground)))
    amperes = (ALPHA * 200 + ground) / (R + ohms)
    assert solution.electrodes["bottom"] == approx(
        {"voltage": ohms * amperes, "current": -amperes}, rel=1e-6, abs=1e-12
    )
    assert solution.heat.boundaries["top"] == approx(ALPHA * 500 * amperes - amperes**2 * R / 2 + K * 200)


@pytest.mark.parametrize(
    ("amperes", "volts", "heat", "middle", "joule"),
    [(2, 0.003492717, 0.2689863, 357.2875, 1.418631e-4), (-2, -0.04650728, -0.07843104, 353.1232, 1.429880e-4)],
)
def test_thomson_heat(amperes, volts, heat, middle, joule):
    """The references are from an integration in one dimension."""
    solution = fe.solve(leg(Held(300) + Volts(0), Held(400) + Amperes(amperes), "2e-4 + 1e-4 * log(T/300)"))
    found = solution.electrodes["top"].voltage, solution.heat.boundaries["top"], solution.probes["middle"]
    assert (*found, solution.entropy.dissipation) == approx((volts, heat, middle, joule), rel=1e-5)


def test_an_open_thermocouple_and_one_at_rest():
    solution = fe.solve(leg(Held(300) + Volts(0), Held(400) + Amperes(0), "1e-6 * T"))
    assert solution.electrodes["top"].voltage == approx(-1e-6 * (400**2 - 300**2) / 2)
    at_rest = fe.solve(leg(Held(300) + Volts(2), Amperes(0)))
    assert (at_rest.electrodes["top"].voltage, at_rest.entropy.total) == approx((2, 0))


def test_shifting_every_voltage_changes_no_temperature():
    plain, shifted = fe.solve(jaegle_leg()), fe.solve(jaegle_leg(1e4))
    assert shifted.temperature.min == approx(plain.temperature.min, rel=1e-12)
    assert shifted.probe((0, 0.003), "voltage") - 1e4 == approx(plain.probe((0, 0.003), "voltage"), rel=1e-8)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.booleans(), st.floats(-3, 3), st.floats(-3e-4, 3e-4), st.floats(-1, 1), st.floats(250, 350))
def test_both_laws_close_with_the_work(axisymmetric, amperes, seebeck, ground, hot):
    mesh = fe.draw(
        {"a": box((1e-3, 0), (3e-3, 2e-3)), "b": box((1e-3, 2e-3), (5e-3, 4e-3))},
        lines={"foot": [(1e-3, 0), (3e-3, 0)], "side": [(5e-3, 2e-3), (5e-3, 4e-3)]},
        axisymmetric=axisymmetric,
        depth=None if axisymmetric else 0.01,
    ).with_boundary("joint", between=["a", "b"])
    materials = {"a": fe.Material(2, resistivity="1e-5*T/300", seebeck=seebeck), "b": fe.Material(9, resistivity=1e-6)}
    conditions = {"foot": Held(300) + Volts(ground), "side": Held(hot) + Amperes(amperes), "joint": fe.Contact(1e4)}
    result = fe.analyze(fe.Problem(mesh, materials, conditions), tolerance=1e-4)
    solution, heat = result.classical, result.classical.heat.boundaries
    assert heat["foot"] + heat["side"] == approx(-work_of(solution), abs=1e-9)
    assert solution.entropy.total == approx(-heat["foot"] / 300 - heat["side"] / hot, rel=1e-4, abs=1e-12)
    assert result.minimum.entropy.total <= solution.entropy.total * (1 + 1e-4) + 1e-15


def test_the_voltage_is_controlled_though_its_heat_is_negligible():
    problem = bent_strip()
    conditions = {"ground": Held(300) + Volts(0), "live": Held(400) + Amperes(1e-3)}
    solution = fe.solve(fe.Problem(problem.mesh, fe.Material(400, resistivity=2e-8), conditions))
    assert solution.electrodes["live"].voltage == approx(2e-8 * 2.5585231, rel=1e-5)


def test_runaway_at_a_given_current_but_not_at_a_voltage():
    def ends(top):
        return fe.Problem(fe.slab(0.5), IDEAL_METAL, {"left": Held(300) + Volts(0), "right": Held(300) + top})

    most = np.pi * 400 / 0.5 / LORENZ**0.5
    assert fe.solve(ends(Amperes(0.95 * most))).temperature.max == approx(300 / np.cos(0.475 * np.pi), rel=1e-5)
    with pytest.raises(fe.ConvergenceError, match="runaway"):
        fe.solve(ends(Amperes(1.05 * most)))
    assert fe.solve(ends(Volts(1))).temperature.max == approx((300**2 + 1 / (4 * LORENZ)) ** 0.5, rel=1e-5)


def test_of_two_states_the_stable_one():
    metal = fe.Material(1e6, resistivity="1e-8 * exp((T - 300) / 100)")
    conditions = {"left": Volts(0) + fe.Convection(1, 300), "right": Amperes(6e4)}
    stable = brentq(lambda T: 36 * np.exp((T - 300) / 100) - (T - 300), 300, 400)
    assert fe.solve(fe.Problem(fe.slab(1), metal, conditions)).temperature.mean == approx(stable, abs=0.01)


def test_a_superconductor_in_series():
    materials = {"a": fe.Material(10, resistivity=0), "b": fe.Material(10, resistivity=1e-8)}
    conditions = {"left": Held(4.2) + Amperes(1e4), "right": Held(4.2) + Volts(0)}
    solution = fe.solve(fe.Problem(fe.layered_wall({"a": 0.1, "b": 0.1}), materials, conditions))
    assert (solution.electrodes["left"].voltage, solution.electrodes["right"].current) == approx((1e-5, -1e4))


@pytest.mark.parametrize(("good", "poor"), [(0, 1e-4), (1.7e-8, 1e3)])
def test_the_current_into_a_very_good_conductor_at_a_given_voltage(good, poor):
    materials = {"a": fe.Material(10, resistivity=good), "b": fe.Material(10, resistivity=poor)}
    conditions = {"right": Held(300) + Volts(0), "left": Held(300) + Volts(1e-3)}
    solution = fe.solve(fe.Problem(fe.layered_wall({"a": 0.1, "b": 0.1}), materials, conditions))
    assert solution.electrodes["left"].current == approx(1e-2 / (good + poor), rel=1e-9)


def between_resistors(rho):
    regions = {"a": box((0, 0), (10, 30)), "s": box((0, 30), (10, 60)), "b": box((0, 60), (10, 90))}
    mesh = fe.draw(regions, lines={"low": [(0, 0), (10, 0)], "high": [(0, 90), (10, 90)]}, unit="mm", depth=10)
    materials = {name: fe.Material(10, resistivity=0 if name == "s" else rho) for name in regions}
    return fe.Problem(mesh, materials, {"low": Held(300) + Volts(0), "high": Held(300) + Amperes((6e4 * rho) ** -0.5)})


@pytest.mark.parametrize("rho", [1e-3, 1e6])
@pytest.mark.filterwarnings("error::femegm.ResultWarning")
def test_voltages_lost_in_rounding_are_neither_runaway_nor_silent(rho):
    with pytest.raises((fe.ConvergenceError, fe.ResultWarning), match="lost in rounding"):
        fe.solve(between_resistors(rho))


def partly_superconducting(resistivity):
    conditions = {"bottom": Held(77) + Volts(0), "top": Held(120) + Amperes(20)}
    return fe.Problem(fe.rectangle(0.01, 0.1, depth=0.01), fe.Material(10, resistivity=resistivity), conditions)


def test_the_error_covers_a_transition_inside_a_cell():
    """T is linear up to 90 K, and a parabola beyond. The transition's width changes the entropy by under 1e-5."""
    cold = brentq(lambda a: 90 + 13 / a * (0.1 - a) - 2000 * (0.1 - a) ** 2 - 120, 1e-4, 0.1)
    heat_out, joule = 1e-3 * 13 / cold, 4 * (0.1 - cold)
    solution = fe.solve(partly_superconducting("1e-6 * (1 + tanh((T - 90) / 0.1)) / 2"), tolerance=0.1)
    assert abs(solution.entropy.total - (heat_out / 77 - (heat_out - joule) / 120)) < solution.entropy.error


@pytest.mark.parametrize(
    "resistivity", ["where(T > 90, 1e-6, 0)", fe.Table(T=[4, 89.99, 90.1, 400], values=[0, 0, 1e-6, 1e-6])]
)
def test_a_jump_in_resistivity_is_refused(resistivity):
    with pytest.raises(fe.ConvergenceError, match=r"materials.body.*jumps at about 90 K"):
        fe.solve(partly_superconducting(resistivity))


def test_a_filament_that_radiates_to_a_cold_wall():
    conditions = {"bottom": Volts(0), "top": Amperes(3), "outer": fe.Radiation(0.3, 4)}
    material = fe.Material(1e4, resistivity="5e-8 * (T / 300)^1.2")
    solution = fe.solve(fe.Problem(fe.rod(1e-4, 0.1), material, conditions))
    heated, cooled = 9 * 5e-8 / 300**1.2 / (np.pi * 1e-8), 2e-4 * np.pi * 0.3 * 5.670374419e-8
    assert solution.temperature.mean == approx((heated / cooled) ** (1 / 2.8), rel=1e-5)


def sandwich(outer, joint=None, **conditions):
    mesh = fe.layered_wall({"metal": 0.01, "glass": 0.01, "sink": 0.01})
    mesh = mesh.with_boundary("joint", between=["metal", "glass"])
    materials = {"metal": fe.Material(10, resistivity=1e-6), "glass": fe.Material(1), "sink": outer}
    usual = {"left": Held(300) + Volts(0), "joint": joint or Volts(0.01)}
    return fe.Problem(mesh, materials, usual | conditions)


@pytest.mark.parametrize("joint", [Volts(0.01), Volts(0.01) + fe.Contact(100), Amperes(1e6)])
def test_insulators_and_copper_that_carries_nothing(joint):
    solution = fe.solve(sandwich(fe.Material(library="copper"), joint))
    assert solution.temperature.max == approx(300 + 0.01**2 / (2 * 10 * 1e-6))
    assert np.isnan(solution.probe([(0.015, 0.5), (0.025, 0.5)], "voltage")).all()
    assert solution.probe((0.015, 0.5), "current_density") == approx([0, 0])


def test_no_current_crosses_a_gap():
    mesh = fe.layered_wall({"a": 0.01, "b": 0.01}).with_boundary("gap", between=["a", "b"])
    conditions = {"left": Held(300) + Volts(0), "right": Held(300) + Volts(1)}
    gap = fe.ResidualGas("helium", pressure=0.01, accommodation=[0.5, 0.5])
    solution = fe.solve(fe.Problem(mesh, fe.Material(1, resistivity=1), conditions | {"gap": gap}))
    assert solution.electrodes["right"].current == approx(0, abs=1e-9)


def test_the_minimum_of_a_lead_keeps_its_current():
    minimum = fe.minimize_entropy(lead(500 / 3.480405e6, 77))
    assert minimum.entropy.total == approx(2000 * LORENZ**0.5 * np.log(300 / 77), rel=1e-5)
    assert minimum.probes["middle"] == approx((300 * 77) ** 0.5, rel=1e-5)
    assert minimum.electrodes["bottom"] == approx({"current": -1000})
    assert minimum.probe((0, 0.1), "current_density")[1] == approx(-3.480405e6 / 0.5, rel=1e-5)


def test_the_heat_that_holds_a_thermoelectric_minimum():
    """With a resistivity in proportion to T, ln T is linear in it."""
    material = fe.Material(1.5, resistivity="1e-5 * T / 300", seebeck="1e-6 * T")
    conditions = {"left": Held(300) + Volts(0), "right": Held(400) + Amperes(1e5)}
    minimum = fe.minimize_entropy(fe.Problem(fe.slab(0.01), material, conditions))
    slope = np.log(4 / 3) / 0.01
    assert minimum.heat.boundaries["right"] == approx(1.5 * 400 * slope + 1e-6 * 400**2 * 1e5, rel=1e-5)
    assert minimum.heat.added == approx(minimum.added_heat.integral(), rel=1e-5)
    of_a_couple = fe.minimize_entropy(couple())
    assert sum(band.heat_removed for band in fe.cooling_schedule(of_a_couple).bands) == approx(
        -of_a_couple.heat.added, rel=1e-3
    )


def test_a_pulse_of_current():
    metal = fe.Material(400, resistivity="1.7e-8 * T / 300", **STORES)
    problem = fe.Problem(fe.rod(0.002, 0.1), metal, {"bottom": Volts(0), "top": Amperes("where(t < 2, 500, 0)")})
    run = fe.solve_transient(problem, initial=300, end=3, times=[0, 1, 3])
    rate, ohms = 1.7e-8 / 300 * (500 / (np.pi * 4e-6)) ** 2 / (8900 * 385), 1.7e-9 / (np.pi * 4e-6)
    assert run.temperature.max == approx(300 * np.exp(2 * rate), rel=1e-5)
    volts = run.history.to_pandas()["electrodes.top.voltage"]
    assert list(volts) == approx([500 * ohms, 500 * ohms * np.exp(rate), 0], rel=1e-4, abs=1e-9)
    assert run.entropy_generated == approx(8900 * 385 * np.pi * 4e-7 * 2 * rate, rel=1e-4)


def test_a_cooler_in_time_until_its_voltage_has_risen():
    problem = leg(Held(300) + Volts("5 + t"), Amperes(2), **STORES)
    run = fe.solve_transient(problem, initial=300, end=400)
    cold = (2**2 * R / 2 + K * 300) / (K + 2 * ALPHA)
    assert run.temperature.min == approx(cold, abs=0.01)
    assert run.electrodes["top"].voltage - 405 == approx(2 * R + ALPHA * (300 - cold), rel=1e-4)
    assert abs(run.run.heat_imbalance) < 1e-6 * abs(run.run.heat_stored)
    problem = leg(Held(300) + Volts(0), Amperes(2), **STORES)
    early = fe.solve_transient(problem, initial=300, until="electrodes.top.voltage >= 30 mV")
    assert early.temperature.min == approx(300 - (0.03 - 2 * R) / ALPHA, abs=0.02)


def bar(material=None, **conditions):
    material = material or fe.Material(1, resistivity=1)
    return fe.Problem(fe.square(1), material, {"top": Held(300), **conditions})


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (lambda: bar(left=Amperes(2), right=Amperes(-1)), r'materials.body.*"left" and "right", sum to 1 A'),
        (lambda: bar(left=Amperes(2), right=Amperes(-2)), r"materials.body.*no reference voltage"),
        (lambda: sandwich(fe.Material(1, resistivity=1)), r"materials.sink.*no reference voltage. No electrode"),
        (lambda: bar(fe.Material(1, resistivity=1, seebeck=1e-4)), "no reference voltage"),
        (lambda: bar(fe.Material(1), left=Volts(0)), r"boundaries.left.*nothing conducts"),
        (lambda: sandwich(fe.Material(1), right=Volts(1)), r"boundaries.right.*only insulators"),
        (lambda: bar(left=Volts(0), bottom=Volts(1)), r'touches the electrode "left" at \(0, 0\)'),
        (lambda: bar(left=Volts(0) + Amperes(1)), "cannot be combined"),
        (lambda: bar(fe.Material(1, resistivity=1, current=2), left=Volts(0)), "current prescribes a current"),
        (lambda: fe.Material(1, seebeck=1e-4), "needs a resistivity"),
        (lambda: fe.Load(-1), "cannot be negative"),
    ],
)
def test_refusals(problem, words):
    with pytest.raises(fe.InputError, match=words):
        fe.solve(problem())


def test_a_resistivity_that_does_nothing_is_pointed_out():
    assert codes(fe.solve(bar())) == ["no-current"]


def test_peltier_heat_has_no_imposed_minimum():
    with pytest.raises(fe.InputError, match="free minimum"):
        fe.minimize_entropy(couple(), boundaries="imposed")


CASE = """
[parameters]
I = "2 A"
[mesh]
shape = "slab"
thickness = "5 mm"
depth = 4e-6
[materials.body]
conductivity = 1.5
resistivity = "10 uohm m"
seebeck = "200 uV/K"
[boundaries]
left = { temperature = 300, voltage = 0 }
right = { temperature = 270, current = "I" }
[outputs]
cop = "heat.boundaries.right / (electrodes.right.voltage * I)"
"""


def test_a_case_its_pictures_and_its_best_current(cli):
    flags = ("--report", "leg.html", "--output", "leg.femegm", "--plot", "leg.png", "--field", "voltage")
    outcome = cli("solve", write("leg.toml", CASE), *flags, "--field", "current_density")
    assert all(words in outcome.out for words in ("Electrodes", "voltage [V]", "thermoelectric"))
    saved = fe.load_result("leg.femegm").classical
    assert (saved.electrodes["right"].voltage, saved.probe((0.005, 0.5), "voltage")) == approx((0.031, 0.031))
    best = fe.optimize(fe.load_case("leg.toml"), {"I": (1, 3)}, objective="cop", maximize=True)
    assert (best.parameters["I"], best.objective) == approx((1.469463, 0.8337521), rel=1e-3)


def test_a_result_can_be_pickled():
    minimum = fe.minimize_entropy(couple())
    assert pickle.loads(pickle.dumps(minimum)).entropy_generation(1e-3, 1e-3) == minimum.entropy_generation(1e-3, 1e-3)
