"""Ways of writing a value that engineers use, and slips that must not pass in silence."""

import pytest
from models import WALL, write
from pytest import approx
from test_tables import table
from test_unit_arithmetic import read

import femegm as fe
from femegm.values import kinds

DECLARED = {
    "L": "1 m", "D": "0.5 m", "v": "2 m/s", "Rv": "4 m2K/W", "Rth": "4 K/W", "P": "8 W", "n": 2, "twice": "2 * L",
    "T0": "20 degC", "T1": "80 degC", "A": "90 deg", "speed": "60 rpm",
}  # fmt: skip
K, FILM, FLUX, LENGTH, KELVIN = kinds.CONDUCTIVITY, kinds.FILM, kinds.FLUX, kinds.LENGTH, kinds.TEMPERATURE
INCH = 0.0254


@pytest.mark.parametrize(
    ("text", "kind", "expected"),
    [
        ("2*L", K, 2),
        ("twice", K, 2),
        ("twice / 4", K, 0.5),
        ("2*L + 2*D", K, 3),
        ("(L / 2)^2", K, 0.25),
        ("1 / Rth", FILM, 0.25),
        ("P / (2 * pi * D) * pi", FLUX, 8),
        ("5.7 * v", FILM, 11.4),
        ("100 W / 0.01", FLUX, 1e4),
        ("n/16 in", LENGTH, 2 / (16 * INCH)),
    ],
)
def test_a_number_that_would_need_a_unit_is_doubted(text, kind, expected):
    assert read(text, kind, DECLARED) == (approx(expected), {"wrong-dimensions"})


@pytest.mark.parametrize(
    ("text", "kind", "expected"),
    [
        ("2 * L", LENGTH, 2),
        ("2 / Rv", FILM, 0.5),
        ("n * L", K, 2),
        ("2 * L * T", K, 800),
        ("5.7 + 3.8 * v", FILM, 13.3),
        ("5.7 J/(m3 K) * v", FILM, 11.4),
        ("15 * D / L", K, 7.5),
        ("10 * v^0.8", FILM, 10 * 2**0.8),
        ("25 * (T1 - T0)", FLUX, 1500),
        ("5.67e-8 * T0^4", FLUX, 5.67e-8 * 293.15**4),
    ],
)
def test_sound_products_are_not_doubted(text, kind, expected):
    assert read(text, kind, DECLARED) == (approx(expected), set())


@pytest.mark.parametrize(
    "text", ["1/2 * (20 degC + 80 degC)", "(20 degC + 80 degC) / n", "(T0 + 80 degC) * (1/2)", "(T0 + T1) / n"]
)
def test_a_mean_however_its_factor_is_written(text):
    assert read(text, KELVIN, DECLARED) == (approx(323.15), set())


@pytest.mark.parametrize(
    ("text", "kind", "code"),
    [
        ("(20 degC + 2 * 80 degC) / 3", KELVIN, "temperature-or-difference"),
        ("sqrt(20 degC * 80 degC)", KELVIN, "temperature-or-difference"),
        ("T0 + 273.15", KELVIN, "temperature-or-difference"),
        ("70 F + 459.67", KELVIN, "temperature-or-difference"),
        ("10 + 5 mm", LENGTH, "bare-length"),
        ("1 + 1/2 in", LENGTH, "bare-length"),
        ("2 * pi * L * A / 360", LENGTH, "angle-unit"),
        ("10 Nm * 2 * pi * speed", kinds.POWER, "angle-unit"),
        ("P * sin(2 * pi * speed * t)", kinds.HEAT, "angle-unit"),
    ],
)
def test_a_conversion_left_out_or_made_twice(text, kind, code):
    assert read(text, kind, DECLARED)[1] == {code}


@pytest.mark.parametrize(
    ("text", "kind", "expected"),
    [
        ("273.15 + 20 degC", KELVIN, 293.15),
        ("(T0 + 2 * T1) / 3", KELVIN, 333.15),
        ("1 + 0.01 * (T0 - 273.15)", K, 1.2),
        ("1 - D", LENGTH, 0.5),
        ("0.1 + 5 mm", LENGTH, 0.105),
        ("2 * pi * L * A / (360 deg)", LENGTH, 1.5707963),
        ("10 Nm * speed", kinds.POWER, 62.831853),
    ],
)
def test_sound_conversions_are_not_doubted(text, kind, expected):
    assert read(text, kind, DECLARED) == (approx(expected), set())


@pytest.mark.parametrize(
    ("text", "kind", "expected"),
    [
        ("3'-6 1/2\"", LENGTH, 42.5 * INCH),
        ("3'-6\"", LENGTH, 42 * INCH),
        ("3' 6\"", LENGTH, 42 * INCH),
        ("2 * 3'6\" - L", LENGTH, 84 * INCH - 1),
        ("3 ft 6.5 in", LENGTH, 42.5 * INCH),
        ("3 ft - 6 in", LENGTH, 30 * INCH),
        ("1 h 30 min", kinds.TIME, 5400),
        ("1.5*10^-2 W/mK", K, 0.015),
        ("1.5 x 10^-2 W/mK", K, 0.015),
        ("1.5·10⁻² W/mK", K, 0.015),
        ("L / 2 * 10^-3", LENGTH, 5e-4),
        ("L + 10^2 mm", LENGTH, 1.1),
        ("2 * 10^2^0.5", K, 2 * 10**2**0.5),
        ("1e21 * 1e-10^2", K, 10),
        ("–196 °C", KELVIN, 77.15),
        ("20 Â°C", KELVIN, 293.15),
        ("0.1 kg/s * 4.18 kJ/kgK * 5 K", kinds.HEAT, 2090),
        ("60 cfm * 1 pcf * 1000 J/kg", kinds.HEAT, 453.59237),
        ("1 kcal/mh°C", K, 4184 / 3600),
        ("1 kcal/m2hC", FILM, 4184 / 3600),
        ("1 Btu/ft2hF", FILM, 5.678264),
        ("1 amps/sq in", kinds.CURRENT_DENSITY, INCH**-2),
    ],
)
def test_the_notation_of_drawings_and_data_sheets(text, kind, expected):
    assert read(text, kind, DECLARED) == (approx(expected), set())


@pytest.mark.parametrize("text", ["3' - 6\"", "3 ft-12/2 in"])
def test_a_dash_that_may_join_feet_and_inches(text):
    assert read(text, LENGTH, DECLARED) == (approx(30 * INCH), {"ambiguous-unit"})


@pytest.mark.parametrize(
    ("header", "kind"),
    [
        *((f"time_h,{name}", FLUX) for name in ("flux_suns", "Flux suns", "suns", "q_wsi", "flux_raw", "flux_blips")),
        *((f"T [C],{name}", K) for name in ("R-value", "thermal resistivity", "cp", "Specific heat", "k integral")),
        ("time_h,current", kinds.HEAT),
        ("time_h,Temperature rise (C)", KELVIN),
        ("time_h,ΔT (°C)", KELVIN),
        ("Sample,Temp_C", KELVIN),
    ],
)
def test_a_column_that_may_hold_something_else(header, kind):
    assert [notice.code for notice in table(header, kind).notices] == ["table-header"]


@pytest.mark.parametrize(
    ("header", "kind"),
    [
        *((f"time_h,{name}", FLUX) for name in ("flux_top", "solar gains", "flux density", "sun [W/m2]")),
        *((f"T [C],{name}", K) for name in ("k_glass", "k_copper", "conductivity values", "k low density foam")),
        ("T [C],current density", kinds.CURRENT_DENSITY),
        ("T [C],cp", kinds.SPECIFIC_HEAT),
        ("Sample time,Temp_C", KELVIN),
    ],
)
def test_a_column_with_a_plain_name(header, kind):
    assert table(header, kind).notices == ()


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        ("entropy.total <= 5 kg", "in W/K"),
        ("minimum.entropy.total <= 5 W", "in W/K"),
        ("Classical.Temperature.Max <= 5 W", "in K"),
        ("entropy_generated <= 5 W/K", "in J/K"),
        ("run.heat_stored <= 5 kW", "in J,"),
        ("avoidable <= 5 m", "in W/K"),
        ("L >= 3 kg", "L is a length"),
    ],
)
def test_a_limit_in_a_unit_of_something_else(constraint, message):
    with pytest.raises(fe.InputError, match=message):
        fe.optimize(fe.load_case(write("c.toml", WALL)), {"L": ("10 mm", "1 m")}, "L", subject_to=constraint)


def test_a_limit_on_entropy_in_its_own_unit():
    # The wall generates k (400 - 300)^2 / (400 * 300 L), with k = 2.
    case = fe.load_case(write("c.toml", WALL))
    best = fe.optimize(case, {"L": ("0.1 m", "1 m")}, "L", subject_to=["entropy.total <= 500 mW/K", "L >= 5 in"])
    assert best.parameters["L"] == approx(1 / 3, rel=1e-4)


def test_a_limit_on_entropy_per_square_metre_is_doubted():
    case = fe.load_case(write("c.toml", WALL))
    with pytest.warns(fe.ResultWarning, match="only for 1 m"):
        best = fe.optimize(case, {"L": ("0.1 m", "1 m")}, "L", subject_to="entropy.total <= 0.5 W/(m2 K)")
    assert best.parameters["L"] == approx(1 / 3, rel=1e-4)
