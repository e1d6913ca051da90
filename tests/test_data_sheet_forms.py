"""Films and contacts as resistances and as totals, and residual gas."""

import math
import pickle

import pint
import pytest
from models import codes, write
from pytest import approx

import femegm as fe
from femegm.physics.residual_gas import ResidualGas

JOINT = """
[parameters]
G = "4 W/K"
area = "0.02 m^2"
[mesh]
shape = "layered_wall"
layers = { a = 0.1, b = 0.1 }
depth = 0.02
[materials.a]
conductivity = 10
[materials.b]
conductivity = 10
[boundaries.left]
temperature = 400
[boundaries.right]
temperature = 300
[boundaries.joint]
between = ["a", "b"]
"""


def joint(line, **parameters):
    return fe.load_case(write("joint.toml", JOINT + line), parameters)


def joined(mesh, condition, k=10, **temperatures):
    boundaries = {name: fe.Temperature(kelvin) for name, kelvin in temperatures.items()} | {"joint": condition}
    return fe.Problem(mesh.with_boundary("joint", between=["a", "b"]), fe.Material(k), boundaries)


@pytest.mark.parametrize(
    "written",
    [
        *("200", '"200 W/(m2 K)"', "{ conductance = 200 }", "{ T = [200, 500], values = [200, 200] }", '"G / area"'),
        *('"4 W/K"', '"G"', '"G + G - G"', "{ total = 4 }", '{ Total = "4000 mW/K" }'),
        *('"0.005 m2K/W"', '"50 K cm^2/W"', '"7.7500155 °C-in²/W"', "{ resistance = 0.005 }"),
        *('"0.25 K/W"', '"0.25 °C/W"', '{ resistance = "0.25 C/W" }', "{ total_resistance = 0.25 }"),
        "{ total = { T = [200, 500], values = [4, 4] } }",
    ],
)
def test_one_joint_in_every_form(written):
    """The layers have 1 K/W in all, and the joint 0.25 K/W."""
    solution = fe.solve(joint(f"contact = {written}"), tolerance=None)
    assert solution.heat.boundaries["left"] == approx(80)
    assert solution.entropy.contact == approx(80 * (1 / 340 - 1 / 360))
    assert not solution.warnings


def test_a_bare_value_for_a_parameter_keeps_its_meaning():
    assert fe.solve(joint('contact = "G"', G=1)).heat.boundaries["left"] == approx(50)


def test_a_bare_divisor_may_be_the_area_so_the_value_stays_per_area():
    with pytest.warns(fe.ResultWarning, match="wrong-dimensions"):
        assert fe.solve(joint('contact = "G / 0.02"')).heat.boundaries["left"] == approx(80)


@pytest.mark.parametrize("contact", [fe.Contact(total=5), fe.Contact(pint.Quantity(0.2, "K/W"))])
@pytest.mark.parametrize("shape", [{"length": 0.3}, {"depth": 0.3}])
def test_a_total_round_a_pipe(contact, shape):
    problem = joined(fe.layered_pipe(0.01, {"a": 0.01, "b": 0.02}, **shape), contact, inner=400, outer=300)
    resistance = math.log(4) / (2 * math.pi * 10 * 0.3) + 0.2
    assert fe.solve(pickle.loads(pickle.dumps(problem))).heat.contacts["joint"] == approx(100 / resistance, rel=1e-5)


def test_a_resistance_that_follows_the_mean_temperature():
    problem = joined(fe.layered_wall({"a": 1, "b": 1}), fe.Contact(resistance="T / 7000"), left=400, right=300)
    assert fe.solve(problem).heat.contacts["joint"] == approx(100 / 0.25)


@pytest.mark.parametrize(
    "film",
    [
        {"resistance": 0.13},
        {"resistance": "0.738174 hr ft^2 F/Btu"},
        {"resistance": "0.26 K/W"},
        {"total_resistance": 0.26},
        {"total": 1 / 0.26},
    ],
)
def test_a_film_as_a_resistance_or_a_total(film):
    sides = {"left": fe.Convection(ambient=300, **film), "right": fe.Temperature(277)}
    problem = fe.Problem(fe.slab(0.1, depth=0.5), fe.Material(1), sides)
    same = fe.Problem(problem.mesh, fe.Material(1), sides | {"left": fe.Convection(1 / 0.13, 300)})
    result = fe.analyze(problem)
    assert result.heat.boundaries["left"] == approx(50, rel=1e-5)
    assert result.entropy.film == approx(50 * (1 / 287 - 1 / 300), rel=1e-5)
    assert result.minimum.entropy.total == approx(fe.minimize_entropy(same).entropy.total, rel=1e-5)


def test_a_resistance_that_changes_in_time():
    """dT/dt = -(T - 300) / (1 + t)."""
    material = fe.Material(1e6, density=1, specific_heat=1)
    problem = fe.Problem(fe.slab(1), material, {"left": fe.Convection(resistance="1 + t", ambient=300)})
    assert fe.solve_transient(problem, initial=340, end=3).temperature.mean == approx(310, abs=5e-3)


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("contact = { total = 4, resistance = 1 }", "resistance and total each state the same thing"),
        ("contact = {}", "conductance is missing. Give one of .* total in W/K"),
        ("contact = { resistence = 1 }", 'Did you mean "resistance"'),
        ('contact = { total = "200 W/(m2 K)" }', "contact.total: .* wrong dimensions"),
        ('contact = { resistance = "4 W/K" }', "contact.resistance: .* wrong dimensions"),
        ('contact = { total = "4 * x" }', "cannot depend on position"),
        ("contact = { resistance = 0 }", "must be above zero"),
        ("convection = { resistance = 0.13 }", "ambient is missing"),
        ("convection = { h = 7, resistance = 0.13, ambient = 300 }", "Keep one"),
        ('residual_gas = { gas = "xenon", pressure = 1, accommodation = [1, 1] }', "no built-in gas .* helium"),
        ('residual_gas = { gas = "air", pressure = 1 }', "accommodation is missing"),
        ('residual_gas = { gas = "air", pressure = 1, accommodation = 0.5 }', "one coefficient for each surface"),
        ('residual_gas = { gas = "air", pressure = 1, accommodation = [0, 1] }', "above 0"),
        ('residual_gas = { gas = "air", pressure = 1, accommodation = [1, 1], area_ratio = 2 }', "inner surface over"),
    ],
)
def test_slips(line, complaint):
    with pytest.raises(fe.InputError, match=rf"boundaries.joint.*{complaint}"):
        joint(line)


def test_a_sweep_tells_the_forms_apart():
    from femegm.studies.descriptions import describe

    assert not describe(fe.Contact(500)).added and not describe(fe.Convection(5, 300)).added
    for key in ("resistance", "total", "total_resistance"):
        assert [name for name, _ in describe(fe.Contact(**{key: 500})).added] == [key]
        assert [name for name, _ in describe(fe.Convection(ambient=300, **{key: 500})).added] == [key]


@pytest.mark.parametrize(("gas", "per_pascal"), [("helium", 2.0995), ("Nitrogen", 1.1904), ("air", 1.1707)])
def test_gases_that_accommodate_fully(gas, per_pascal):
    sides = {"left": fe.Temperature(200), "right": ResidualGas(gas, 0.01, (1, 1), ambient=300)}
    solution = fe.solve(fe.Problem(fe.slab(1), fe.Material(1e6), sides))
    assert solution.heat.boundaries["right"] == approx(per_pascal, rel=5e-5)


@pytest.mark.parametrize("pressure", [1e-3, "1e-5 mbar", "1e-5 mBar", "7.500617e-6 Torr", "7.500617e-3 mTorr", "1 mPa"])
def test_helium_between_cylinders(pressure):
    """Radii of 0.05 and 0.1 m. By Kennard's formula, worked apart from femegm."""
    gas = ResidualGas("helium", pressure, (0.6, 0.4), area_ratio=0.5, gap=0.05)
    solution = fe.solve(joined(fe.layered_pipe(0.049, {"a": 0.001, "b": 0.001}), gas, k=400, inner=77, outer=300))
    assert (solution.heat.contacts["joint"], solution.entropy.contact) == approx((0.0608644, 5.87565e-4), rel=1e-5)
    assert not solution.warnings


def test_a_cold_gauge_reads_less_for_the_same_gas():
    line = 'residual_gas = {{ gas = "helium", pressure = {}, accommodation = [0.6, 0.4], gauge_temperature = {} }}'
    warm, cold = (fe.solve(joint(line.format(*reading))) for reading in ((0.02, 300), (0.01, 75)))
    assert cold.heat.contacts["joint"] == approx(warm.heat.contacts["joint"])
    assert "residual_gas.pressure" in [each.key for each in cold.about.inputs]


@pytest.mark.filterwarnings("ignore::femegm.ResultWarning")
@pytest.mark.parametrize(
    ("pressure", "gap", "is_doubted"),
    [(0.01, "", False), (0.01, ", gap = 0.05", False), (0.1, ", gap = 0.05", True), (10, "", True), (0, "", False)],
)
def test_gas_that_is_too_dense_is_warned_of(pressure, gap, is_doubted):
    """The mean free path of air is about 7 mm at 1 Pa."""
    case = joint(f'residual_gas = {{ gas = "air", pressure = {pressure}, accommodation = [1, 1]{gap} }}')
    assert ("not-free-molecular" in codes(fe.solve(case))) == is_doubted


def test_a_vacuum_that_fails_in_time():
    """dT/dt = 2.0995 p (300 - T), with p = t."""
    gas = ResidualGas("helium", "t", (1, 1), gap=0.01, ambient=300)
    problem = fe.Problem(fe.slab(1), fe.Material(1e6, density=1, specific_heat=1), {"left": gas})
    with pytest.warns(fe.ResultWarning, match="not-free-molecular"):
        run = fe.solve_transient(problem, initial=200, end=1)
    assert run.temperature.mean == approx(300 - 100 * math.exp(-2.0995 / 2), abs=0.01)
    assert codes(run).count("not-free-molecular") == 1


def test_gas_on_the_outside_needs_a_wall_to_face():
    with pytest.raises(fe.InputError, match="as ambient"):
        fe.Problem(fe.slab(1), fe.Material(1), {"left": ResidualGas("air", 1, (1, 1))})
