"""Results are shown in the units of their case, or in those asked for. Their numbers stay in SI."""

import pytest
from models import WALL, write
from pytest import approx

import femegm as fe

US_WALL = """
[parameters]
L = "6 in"

[mesh]
shape = "rectangle"
width = "L"
height = "1 ft"
depth = "2 ft"

[materials.body]
conductivity = "0.5 Btu/(hr ft degF)"

[boundaries.left]
temperature = "170 degF"

[boundaries.right]
temperature = "70 degF"
"""


def rows(text):
    return {" ".join(line.split()) for line in text.splitlines()}


def test_a_case_in_us_units_is_answered_in_them(cli):
    text = cli("solve", write("wall.toml", US_WALL)).out
    entropy = 200 * (1 / 529.67 - 1 / 629.67)
    assert all(words in text for words in ("0 to 0.5 ft", "[°F]", "[Btu/h]", "[Btu/(h °R)]", f"{entropy:.6g}"))
    assert any(row.startswith("through left 200 ") for row in rows(text))
    assert any(row.startswith("body 70 120 170 (0.5, ") for row in rows(text))
    assert cli("solve", "wall.toml", "--json").json["classical"]["heat"]["boundaries"]["left"] == approx(58.6142)


@pytest.mark.parametrize(
    ("units", "row"),
    [
        ("si", "body 300 350 400 x = 0.1 m x = 0 m"),
        ("degC, cm", "body 26.85 76.85 126.85 x = 10 cm x = 0 cm"),
        ("°F", "body 80.33 170.33 260.33 x = 100 mm x = 0 mm"),
    ],
)
def test_units_can_be_asked_for(cli, units, row):
    assert row in rows(cli("solve", write("wall.toml", WALL), "--units", units).out)
    assert row in rows(fe.solve(fe.load_case("wall.toml")).summary(units))
    listed = [word.strip() for word in units.split(",")]
    assert row in rows(cli("solve", write("shown.toml", f"{WALL}[display]\nunits = {listed}")).out)


def test_a_sweep_is_printed_in_the_units_and_stored_in_si(cli):
    arguments = "--vary", "L=3in,6in", "--quantity", "heat.boundaries.left", "--jobs", 1
    text = cli("sweep", write("wall.toml", US_WALL), *arguments, "--output", "t.csv").out
    assert "L [in]" in text and [line.split()[:2] for line in text.splitlines()[1:3]] == [["3", "400"], ["6", "200"]]
    again = cli("sweep", "wall.toml", *arguments, "--output", "t.csv", "--units", "si").out
    assert "0.0762" in again and "2 were already in the table" in again


@pytest.mark.parametrize(("end", "shown"), [(600, "t = 600 s"), (36_000, "t = 10 h"), ("30 day", "t = 30 d")])
def test_time_has_a_unit_that_suits_the_run(end, shown):
    slab = fe.Problem(fe.slab(1), fe.Material(1, density=1000, specific_heat=1000, source=1), {})
    assert shown in str(fe.solve_transient(slab, initial=300, end=end))


@pytest.mark.parametrize("units", ["metric", "kg", "delta_degC", "5 mm"])
def test_what_is_no_unit_for_a_result_is_refused(cli, units):
    outcome = cli("solve", write("wall.toml", WALL), "--units", units)
    assert (outcome.status, "degC" in outcome.err) == (2, True)
