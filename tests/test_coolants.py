"""Streams along a boundary."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from models import codes, write
from pytest import approx
from scipy.integrate import solve_ivp

import femegm as fe
from femegm.verification.electric import helium_vapour, lead, vapour_cooled_support

Held, Coolant = fe.Temperature, fe.Coolant
STORES = {"density": 8900, "specific_heat": 385}


def plate(material=None, **conditions):
    return fe.Problem(fe.rectangle(1, 0.1), material or fe.Material(10), conditions)


def water(h=None, start=(0, 0), flow=0.01, specific_heat=1000, inlet=300):
    return Coolant(flow, specific_heat, inlet, start, h)


@pytest.mark.parametrize("transfer_units", [0.01, 3, 100])
def test_along_a_wall_at_one_temperature(transfer_units):
    solution = fe.solve(plate(top=Held(400) + water(10 * transfer_units)))
    outlet = 400 - 100 * np.exp(-transfer_units)
    assert solution.coolants["top"] == approx({"flow": 0.01, "outlet": outlet}, abs=1e-4)
    assert solution.entropy.film == approx(10 * (np.log(outlet / 300) - (outlet - 300) / 400), rel=1e-6)


@pytest.mark.parametrize("transfer_units", [*np.geomspace(1, 1e4, 9), 1e12])
def test_no_wiggles_even_on_a_coarse_mesh(transfer_units):
    problem = fe.Problem(fe.rectangle(1, 0.1, size=1), fe.Material(10), {"top": Held(400) + water(10 * transfer_units)})
    assert 360 < fe.solve(problem, tolerance=None).coolants["top"].outlet <= 400 + 1e-9


@pytest.mark.parametrize("h", [1e3, 1e9, None])
def test_the_wall_warms_steadily_downstream(h):
    solution = fe.solve(plate(bottom=Held(400), top=water(h, start=(1, 0))), tolerance=1e-4)
    wall = solution.sample((1, 0.1), (0, 0.1), 400).values
    assert np.diff(wall).min() > -1e-3
    assert 300 < wall.min() < solution.coolants["top"].outlet <= 400
    assert -solution.heat.boundaries["top"] == approx(10 * (solution.coolants["top"].outlet - 300), rel=1e-12)


def test_a_specific_heat_that_varies():
    solution = fe.solve(plate(top=Held(400) + water("20 + 10 * x", specific_heat="3 * T")))
    outlet = solve_ivp(lambda x, S: (20 + 10 * x) * (400 - S) / (0.03 * S), (0, 1), [300], rtol=1e-11).y[0, -1]
    assert solution.coolants["top"].outlet == approx(outlet, abs=1e-4)
    assert solution.entropy.film == approx(0.03 * (outlet - 300 - (outlet**2 - 300**2) / 800), rel=1e-6)


def test_a_table_is_held_to_the_range_of_the_stream():
    def solved(low):
        return fe.solve(plate(top=Held(400) + water(1, specific_heat=fe.Table(T=[low, 320], values=[1000, 1000]))))

    assert codes(solved(290)) == []
    with pytest.warns(fe.ResultWarning, match=r"coolant.specific_heat: the temperature runs from 300 to 309\.5"):
        solved(305)


def test_counterflow():
    """A sheet that conducts only across itself, between two equal streams: the effectiveness is N / (1 + N)."""
    conditions = {"bottom": water(100, inlet=400), "top": water(100, start=(1, 0))}
    solution = fe.solve(plate(fe.Material([1e-9, 10]), **conditions))
    units = 1 / (2 / 100 + 0.1 / 10) / 10
    gain = 100 * units / (1 + units)
    assert [solution.coolants[name].outlet for name in conditions] == approx([400 - gain, 300 + gain], abs=1e-3)
    assert solution.entropy.total == approx(10 * np.log((400 - gain) / 400 * (300 + gain) / 300), rel=1e-5)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.booleans(), st.floats(-1, 3), st.floats(-3, -1), st.floats(77, 500), st.booleans())
def test_both_laws_close_round_a_bend(axisymmetric, log_h, log_flow, inlet, is_reversed):
    body = fe.Polygon([(0.1, 0), (0.5, 0), (0.5, 0.2, 90), (0.3, 0.4), (0.1, 0.4)])
    lines = {"wet": [(0.5, 0), (0.5, 0.2, 90), (0.3, 0.4)], "hot": [(0.1, 0), (0.1, 0.4)]}
    stream = Coolant(10**log_flow, "1000 + T", inlet, lines["wet"][-is_reversed], 10**log_h)
    mesh = fe.draw({"body": body}, lines=lines, axisymmetric=axisymmetric)
    result = fe.analyze(fe.Problem(mesh, fe.Material("T / 30"), {"wet": stream, "hot": Held("300 K")}))
    heat, outlet = result.classical.heat.boundaries["hot"], result.classical.coolants["wet"].outlet
    assert heat == approx(10**log_flow * (outlet - inlet) * (1000 + (outlet + inlet) / 2), rel=1e-8, abs=1e-8)
    gained = 10**log_flow * (1000 * np.log(outlet / inlet) + outlet - inlet)
    assert result.classical.entropy.total == approx(gained - heat / 300, rel=2e-5, abs=1e-10)
    assert result.minimum.entropy.total == approx(0, abs=1e-12)


def test_kolendas_flow_makes_the_classical_field_the_minimum():
    result = fe.analyze(vapour_cooled_support())
    heights = np.linspace(0, 1, 50)
    assert result.classical.temperature(0 * heights, heights) == approx(4.2 * (300 / 4.2) ** heights, rel=1e-4)
    assert abs(result.avoidable) < 1e-5 * result.minimum.entropy.total
    assert result.minimum.heat.added == approx(result.classical.heat.boundaries["right"], rel=1e-4)
    assert all(fe.analyze(vapour_cooled_support(factor)).avoidable > 1e-4 for factor in (0.8, 1.25))


def support(bath, material=None, latent_heat=20700, **more):
    vapour = Coolant(specific_heat=5193, inlet=4.2, start=(0, 0), boil_off=fe.BoilOff("bottom", latent_heat))
    conditions = {"bottom": bath, "top": Held(300), "right": vapour, **more}
    return fe.Problem(fe.rectangle(1e-4, 1), material or fe.Material(10), conditions)


SELF_COOLED = 10 * 1e-4 / 5193 * np.log(1 + 5193 * 295.8 / 20700)  # kg/s


@pytest.mark.parametrize("bath", [Held(4.2), fe.Convection(1e7, 4.2)])
def test_a_support_cooled_by_its_own_boil_off(bath):
    solution = fe.solve(support(bath))
    assert solution.coolants["right"].flow == approx(SELF_COOLED, rel=1e-4)
    assert solution.coolants["right"].flow * 20700 == approx(-solution.heat.boundaries["bottom"], rel=1e-9)


def test_a_nitrogen_cooled_lead():
    """The references are from an integration in one dimension."""
    vapour = Coolant(
        specific_heat=1040, inlet=77.4, start=(0, 0), boil_off={"boundary": "bottom", "latent_heat": 199e3}
    )
    solution = fe.solve(lead(500 / 4.280572e6, 77.4, vapour=vapour))
    found = solution.coolants["outer"].flow, solution.probes["middle"], solution.entropy.dissipation
    assert found == approx((1.276902e-4, 220.6237, 0.261436), rel=1e-3)


def test_a_bath_that_gives_heat_does_not_boil():
    with pytest.warns(fe.ResultWarning, match="nothing boils"):
        solution = fe.solve(support(Held(400)))
    assert (solution.coolants["right"].flow, solution.heat.boundaries["bottom"]) == approx((0, 0.1))


def test_a_block_cools_in_time():
    problem = plate(fe.Material(1e7, **STORES), top=water(20, flow="where(t < 1e4, 0.01, 0.02)"))
    run = fe.solve_transient(problem, initial=400, end=3e4)
    exponent = (1e4 * 10 * (1 - np.exp(-2)) + 2e4 * 20 * (1 - np.exp(-1))) / (0.1 * 8900 * 385)
    assert run.temperature.mean == approx(300 + 100 * np.exp(-exponent), abs=0.01)
    assert run.coolants["top"].outlet == approx(300 + 100 * np.exp(-exponent) * (1 - np.exp(-1)), abs=0.01)


def test_boil_off_in_time():
    problem = support(Held(4.2), fe.Material(10, density=1000, specific_heat=100))
    run = fe.solve_transient(problem, initial="4.2 + 295.8 * y", end=1e5, times=[100, 1000, 1e5])
    for instant in run.history:
        flow = instant.to_dict()["coolants"]["right"]["flow"]
        assert flow * 20700 == approx(-instant.heat.boundaries["bottom"], rel=1e-4)
    assert run.coolants["right"].flow == approx(SELF_COOLED, rel=1e-4)
    assert abs(run.run.heat_imbalance) < 1e-6 * abs(run.run.heat_stored)


def test_a_body_that_only_a_coolant_holds_has_no_minimum():
    with pytest.warns(fe.ResultWarning, match="that of the body without it"):
        result = fe.analyze(plate(bottom=fe.Heat(100), top=water(50)))
    assert (result.classical.coolants["top"].outlet, result.minimum) == (approx(310), None)


TEE = fe.draw({"a": fe.Rectangle((0, 0), (2, 1))}, lines={"stem": [(1, 0), (1, 1)]})


def on(mesh, name, coolant, **others):
    return fe.Problem(mesh, fe.Material(1), {name: coolant, **others})


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (lambda: on(fe.annulus(1, 2), "outer", water()), r"boundaries.outer.*closed loop with no ends"),
        (lambda: on(TEE.with_edges("tee", np.append(TEE.edges_of("stem"), TEE.edges_of("exterior"))), "tee", water()),
         r"branches at \(1, [01]\)"),
        (lambda: on(fe.square(1).with_boundary("two", where="abs(x - 0.5) > 0.499"), "two", water()), "2 separate"),
        (lambda: plate(top=water(start=(0.5, 0))), "equally near both ends"),
        (lambda: Coolant(specific_heat=1, inlet=300, start=(0, 0)), "either flow"),
        (lambda: Coolant(1, 1, 300), "start is missing"),
        (lambda: water(flow=-1), "cannot be negative"),
        (lambda: plate(top=water(flow=0), bottom=fe.Flux(1)), "no reference temperature"),
        (lambda: support(fe.Flux(0)), 'no heat can leave through "bottom"'),
        (lambda: support(Held(4.2), left=Held("4.2 + 295.8 * y")), '"bottom" touches "left"'),
        (lambda: support(Held(4.2), left=helium_vapour()), "two coolants"),
        (lambda: on(TEE, "stem", helium_vapour()), "boil_off.*bottom"),
    ],
)  # fmt: skip
def test_refusals(problem, words):
    with pytest.raises(fe.InputError, match=words):
        fe.solve(problem())


CASE = """
[parameters]
m = "36 kg/h"
[mesh]
unit = "mm"
regions.plate.rectangle = [[1000, 0], [2000, 100]]
lines.wet = [[1000, 100], [2000, 100]]
[materials.plate]
conductivity = 10
[boundaries.wet]
temperature = 400
coolant = { flow = "m", specific_heat = "1 kJ/(kg K)", inlet = 300, start = START, h = 10 }
"""


def test_a_case_and_its_studies(cli):
    outcome = cli("solve", write("plate.toml", CASE.replace("START", '["1000 mm", "100 mm"]')), "--report", "a.html")
    assert all(words in outcome.out for words in ("Coolants", "flow [kg/s]", "outlet [K]"))
    swept = fe.sweep(fe.load_case("plate.toml"), {"m": [0.01, 0.02]}).to_pandas()
    assert list(swept["coolants.wet.outlet"]) == approx(400 - 100 * np.exp([-1, -0.5]))
    most = fe.optimize(
        fe.load_case("plate.toml"),
        {"m": (0.001, 0.1)},
        objective="coolants.wet.flow",
        subject_to=["coolants.wet.outlet <= 350 K"],
    )
    assert most.parameters["m"] == approx(0.01 / np.log(2), rel=1e-3)


def test_a_start_in_the_wrong_unit_is_refused():
    with pytest.raises(fe.InputError, match=r'is in metres.*"1000 mm"'):
        fe.load_case(write("plate.toml", CASE.replace("START", "[1000, 100]")))


def test_a_stall_at_a_peak_of_specific_heat_is_not_called_runaway():
    peaked = fe.Table(T=[200, 304.98, 305, 305.02, 500], values=[2000, 2000, 5.002e6, 2000, 2000])
    conditions = {"top": Coolant(1e-3, peaked, 290, (0, 0.01), 2000), "bottom": fe.Heat(200)}
    with pytest.raises(fe.ConvergenceError, match="steps or peaks"):
        fe.solve(fe.Problem(fe.rectangle(0.2, 0.01, depth=0.1), fe.Material(200), conditions))
