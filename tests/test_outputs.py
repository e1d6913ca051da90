"""The user's own quantities, in a solve and in every study."""

import numpy as np
import pytest
from models import WALL, codes, held, write
from pytest import approx

import femegm as fe

U = 'U = "heat.boundaries.left / (1 m^2 * (hot - 300 K))"'


def wall(*outputs):
    return write("wall.toml", WALL + "\n[outputs]\n" + "\n".join(outputs))


def test_outputs_use_quantities_parameters_and_each_other(cli):
    case = wall('R = "1 / U"', U, 'saving = "1 - minimum.entropy.total / entropy.total"')
    found = cli("solve", case, "--json").json["outputs"]
    assert found == approx({"U": 20, "R": 0.05, "saving": 1 - 12 * np.log(4 / 3) ** 2}, rel=1e-4)
    assert fe.solve(fe.load_case(wall(U))).outputs == approx({"U": 20})


def test_an_output_is_shown_in_its_own_unit(cli):
    case = wall(U, 'drop = "temperature.max - temperature.min"', 'q = { value = "heat.boundaries.left", unit = "kW" }')
    rows = [" ".join(line.split()) for line in cli("solve", case, "--units", "us").out.splitlines()]
    assert {"U [Btu/(h ft² °F)] 3.5222", "drop [°F] 180", "q [kW] 2"} <= set(rows)


def test_names_with_spaces_and_hyphens():
    mesh = fe.slab(1).with_boundary("warm side-1", where="x < 1e-9")
    conditions = {"warm side-1": fe.Temperature(400), "right": fe.Temperature(300)}
    outputs = {"a": "heat.boundaries.warm side-1-1", "b": "temperature.boundaries.'warm side-1'.mean"}
    assert fe.solve(fe.Problem(mesh, fe.Material(1), conditions, outputs=outputs)).outputs == approx(
        {"a": 99, "b": 400}
    )


def test_an_output_works_in_every_study(cli):
    case = wall(U)
    printed = cli("sweep", case, "--vary", "L=100mm,200mm", "--quantity", "U", "--output", "t.csv", "--jobs", 1).out
    assert [line.split()[:2] for line in printed.splitlines()[1:3]] == [["100", "20"], ["200", "10"]]
    assert fe.sweep(fe.load_case(case), {"L": [0.1, 0.2]}, output="t.csv", jobs=1)["U"] == approx([20, 10])
    best = cli("optimize", case, "--vary", "L=0.05:0.5", "--objective", "U", "--subject-to", "U>=8", "--json").json
    assert best["parameters"]["L"] == approx(0.25, rel=1e-3)
    assert cli("converge", case, "--quantity", "U", "--json").json["levels"][-1]["value"] == approx(20)


def test_a_function_is_an_objective():
    def model(L):
        return held(fe.slab(L), fe.Material(2), left=400, right=300)

    best = fe.optimize(
        model, {"L": (0.1, 2)}, lambda result: result.heat.boundaries["left"] + 800 * result.mesh.volume()
    )
    assert (best.parameters["L"], best.objective) == approx((0.5, 800), rel=1e-2)


def test_an_output_of_a_run():
    material = fe.Material(1, density=1, specific_heat=1, source=2)
    slab = fe.Problem(fe.slab(1), material, {}, outputs={"rate": "(run.temperature_max - 300 K) / time"})
    assert fe.solve_transient(slab, initial=300, end=10).outputs == approx({"rate": 2})


@pytest.mark.filterwarnings("ignore::femegm.ResultWarning")
def test_an_output_with_no_value_is_null_and_warned_of():
    analysis = fe.analyze(fe.load_case(wall('ratio = "1 / heat.source"')))
    assert (analysis.to_dict()["outputs"], codes(analysis)) == ({"ratio": None}, ["output-undefined"])


def test_adding_watts_to_kelvin_is_warned_of(cli):
    warnings = cli("solve", wall('U = "heat.boundaries.left + temperature.max"'), "--json").json["warnings"]
    assert [each["code"] for each in warnings] == ["wrong-dimensions"]


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (['U = "heat.boundaries.lft"'], "left"),
        (['U = "entropy.totl"'], "entropy.total"),
        (['U = "temperature.boundaries.left"'], ".mean"),
        (['U = "x"'], "one number"),
        (['a = "b"', 'b = "a"'], "each other"),
        (['L = "1"'], "parameter"),
        (['U = { value = "heat.boundaries.left", unit = "m" }'], "unit"),
        (["U = [1]"], "not an expression"),
    ],
)
def test_slips_are_refused(cli, lines, words):
    outcome = cli("solve", wall(*lines))
    assert (outcome.status, words in outcome.err) == (2, True), outcome.err


HEATED_WALL = """
[parameters]
q = "100 W/m^2"
cold = "20 degC"
[mesh]
shape = "slab"
thickness = 0.1
[materials.body]
conductivity = 1
[boundaries]
left = { flux = "q" }
right = { temperature = "cold" }
[outputs]
rise = "temperature.max - cold"
above_nitrogen = "temperature.max - 77 K"
middle = { value = "(temperature.max + cold) / 2", unit = "degC" }
"""


@pytest.mark.parametrize("limit", ["rise <= 15 degC", "rise <= 27 degF", "rise <= 15 K", "middle <= 27.5 degC"])
def test_degrees_in_a_limit_follow_what_the_output_measures(limit):
    case = fe.load_case(write("wall.toml", HEATED_WALL))
    best = fe.optimize(case, {"q": (50, 5000)}, "q", maximize=True, subject_to=limit)
    assert best.parameters["q"] == approx(150, rel=1e-4)


def test_what_may_be_a_temperature_or_a_difference_stays_in_kelvin():
    case = fe.load_case(write("wall.toml", HEATED_WALL))
    rows = [line.split() for line in fe.analyze(case, minimum=False).summary("us").splitlines()]
    for expected in (["above_nitrogen", "[K]", "226.15"], ["rise", "[°F]", "18"], ["middle", "[°C]", "25"]):
        assert expected in rows
    for limit, cause in [("above_nitrogen <= 15 degC", "cannot tell"), ("rise <= 15 W", "Check the units")]:
        with pytest.raises(fe.InputError, match=cause):
            fe.optimize(case, {"q": (50, 5000)}, "q", subject_to=limit)
    with pytest.raises(fe.InputError, match="one argument"):
        fe.optimize(case, {"q": (50, 5000)}, lambda: 3)


def test_a_swept_range_keeps_its_unit(cli):
    shown = cli("sweep", write("wall.toml", HEATED_WALL), "--vary", "cold=0degC:40degC:2", "--jobs", "1").out
    assert "cold [°C]" in shown
