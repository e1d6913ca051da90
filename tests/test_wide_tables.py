"""Columns picked from wider files. The numbers are made up, in the layouts that programs write."""

import numpy as np
import pandas
import pytest
from hypothesis import given, strategies as st
from models import codes, held, write
from pytest import approx
from table_files import check, read, read_text
from test_tables import EDIT, HEADERS, POINTS, VALUES, check as check_units

import femegm as fe
from femegm.values import kinds

K, CP, FLUX, TEMPERATURE = kinds.CONDUCTIVITY, kinds.SPECIFIC_HEAT, kinds.FLUX, kinds.TEMPERATURE
STEEL = "T,k,cp\n300,1.5,400\n400,2.5,500\n"
ISOBAR = """\
Temperature (K)|Pressure (MPa)|Density (mol/l)|Entropy (J/g*K)|Cv (J/g*K)|Cp (J/g*K)|Joule-Thomson (K/MPa)|\
Therm. Cond. (W/m*K)|Phase
60.000|0.10000|30.0|2.6|1.1|2.0|-0.3|undefined|liquid
70.000|0.10000|29.0|2.7|1.1|2.1|-0.3|0.16|liquid
80.000|0.10000|28.0|2.8|1.0|2.2|-0.3|0.14|liquid
80.000|0.10000|0.16|5.4|0.8|1.2|30.|0.008|vapor
100.00|0.10000|0.12|5.7|0.7|1.1|20.|0.010|vapor
""".replace("|", "\t")
SATURATION = """\
Temperature (C)|Pressure (bar)|Cp (l, J/mol*K)|Therm. Cond. (l, W/m*K)|Cp (v, J/mol*K)|Therm. Cond. (v, W/m*K)
-200|1|56|0.14|28|0.007
-180|5|84|0.11|42|0.009
-147|34|undefined|undefined|undefined|undefined
""".replace("|", "\t")


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (STEEL, {"column": "k"}),
        (STEEL, {"column": "K", "against": "T"}),
        (STEEL, {"column": 2, "against": 1}),
        (STEEL, {"column": "k", "against": "temperature"}),
        ("300,400,1.5\n400,500,2.5", {"column": 3}),
        ("300,1.5\n400,2.5", {"against": "T"}),
        ("cp,k,T\n400,1.5,300\n500,2.5,400", {"column": "k"}),
        ("t,k,cp\n300,1.5,400\n400,2.5,500", {"column": "k"}),
        ("x,k,cp\n300,1.5,400\n400,2.5,500", {"column": "k", "against": "x"}),
        ("Steel, 2nd batch\n\nT [°C];cp;k [mW/(m K)];\n26,85;400;1.500;\n;;;\n126,85;500;2.500;", {"column": "k"}),
        ("T;k;cp\n300;1,500;400,5\n400;2,500;500,5", {"column": "k"}),
        ("T,cp,k\n°C,kJ/kgK,mW/mK\n26.85,0.4,1500\n126.85,0.5,2500", {"column": "k"}),
        ('"T\n[°C]",cp,"k\n[mW/mK]"\n26.85,0.4,1500\n126.85,0.5,2500', {"column": "k"}),
        ("T_C,cp_J_kgK,k_mW_mK\n26.85,400,1500\n126.85,500,2500", {"column": "k", "against": "T"}),
        ("# T (K)  cp (J/kg K)  k (mW/m K)\n300 400 1500\n400 500 2500", {"column": "k"}),
        ("T cp k\n300 400,5 1,5\n400 500,5 2,5", {"column": "k"}),
        ("| T | k | cp |\n|---|--:|---|\n| 300 | 1.5 | 400 |\n| 400 | 2.5 | 500 |", {"column": "k"}),
        ("# k in mW/(m K)\nT,cp,k\n300,400,1500\n# 350,1,1\n400,500,2500", {"column": "k"}),
        ("T,cp,k\n300,400,1500\n400,500,2500\nMean,450,2000\nk in mW/(m K),,", {"column": "k"}),
        ("T,k,cp\n200,,300\n300,1.5,400\n400,2.5,\n500,,600", {"column": "k"}),
        ("T,cp,T,k\n100,300,300,1.5\n200,400,400,2.5\n300,500,,", {"column": "k", "against": "T"}),
        ("cp,T,,k,T\n300,100,,1.5,300\n400,200,,2.5,400", {"column": "k"}),
        ("T [K],T [°C],k\n300,26.85,1.5\n400,126.85,2.5", {}),
        ("T,dT [K],k\n300,1,1.5\n400,2,2.5", {"column": "k"}),
        ("T,50,100\n300,9,1.5\n400,9,2.5", {"column": "100"}),
        ("Copper,,Steel,\nT,k,T,k\n100,9,300,1.5\n200,9,400,2.5", {"column": "Steel k"}),
        ("T,Conductivity [mW/mK],\n,copper,steel\n300,9,1500\n400,9,2500", {"column": "steel"}),
        (",Conductivity [mW/mK],\nT,copper,steel\n300,9,1500\n400,9,2500", {"column": "steel"}),
        ("Grade,T,k\n304,300,1.5\n304,400,2.5", {"column": "k"}),
        ("Material,T,k\nsteel,300,1.5\nsteel,400,2.5", {}),
        ("Serial,Batch,Size\n1234,7,9\nT,k,cp\n300,1.5,400\n400,2.5,500", {"column": "k"}),
        ("Channels,1,2\nT,k,cp\n300,1.5,400\n400,2.5,500", {"column": "k"}),
        ("T,k\n26.85 °C,1500 mW/mK\n126.85 °C,2500 mW/mK", {}),
        ("T,k+,k-\n300,9,1.5\n400,9,2.5", {"column": "k-"}),
        ("Unnamed: 0,T,k\n7,300,1.5\n3,400,2.5", {}),
    ],
)
def test_layouts(text, keys):
    check(read_text(text, K, **keys), [300, 400], [1.5, 2.5])


@pytest.mark.parametrize(("header", "kind", "axis_unit", "value_unit"), HEADERS, ids=[row[0] for row in HEADERS])
def test_a_header_means_the_same_beside_an_index(header, kind, axis_unit, value_unit):
    rows = [f"{row},{point},{value}" for row, (point, value) in enumerate(zip(POINTS, VALUES, strict=True))]
    text = "\n".join([*(f",{line}" for line in header.split("\n")), *rows])
    check_units(read_text(text, kind, column=3), axis_unit, value_unit)


@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t"}, {"encoding": "utf-16"}])
def test_pandas_with_its_index(options):
    frame = pandas.DataFrame({"T": [400.0, 300.0], "k": [2.5, 1.5]})
    frame.sort_values("T").to_csv("a.csv", **options)
    check(read("a.csv", K), [300, 400], [1.5, 2.5])
    frame.to_excel("a.xlsx")
    check(read("a.xlsx", K), [300, 400], [1.5, 2.5])
    pandas.DataFrame(frame.to_numpy()).to_csv("a.csv", **options)
    check(read("a.csv", K, against=2, column=3), [300, 400], [1.5, 2.5])


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (STEEL, {}, 'several columns.*column = "k".*"T", "k", "cp"'),
        (ISOBAR, {}, 'column = "Therm. Cond. \\(W/m\\*K\\)".*"Phase"'),
        (STEEL, {"column": "kk"}, 'no column "kk". Did you mean "k".*"cp"'),
        (STEEL, {"column": 4}, "no column 4"),
        (STEEL, {"column": 0}, "counted from 1"),
        (STEEL, {"column": "T", "against": "T"}, "both name"),
        (STEEL, {"column": "k", "against": "t"}, "against says time"),
        (STEEL, {"column": "k", "sheet": "Steel"}, "no sheets"),
        (STEEL, {"column": "k", "dates": "day-first"}, "not timestamps"),
        (STEEL, {"column": "k", "molar_mass": "4 g/mol"}, "Remove molar_mass"),
        (SATURATION, {"column": "Therm. Cond."}, "columns 4 and 6"),
        (ISOBAR, {"column": "Cp"}, "wrong dimensions"),
        (ISOBAR, {"column": "Phase"}, 'line 2.*"liquid"'),
        ("300,1.5\n400,2.5", {"column": "k"}, "no headings"),
        (",k,cp\n4,1.5,400\n77,2.5,500", {"column": "cp", "against": "k2"}, 'no column "k2"'),
        ("T_hot,T_cold,k\n300,200,1.5\n400,300,2.5", {"column": "k"}, "T_hot.*T_cold.*against"),
        ("k,T,cp,T\n1.5,300,400,100\n2.5,400,500,200", {"column": "cp"}, "against"),
        ("T,k\n300,1,5\n400,2,5", {"column": "k"}, "line 2.*decimal commas"),
        ("T k cp\n200 300\n300 1.5 400\n400 2.5 500", {"column": "k"}, "line 2.*empty cell"),
        ("T,k,cp\nRT,1,300\n300,1.5,400\n400,2.5,500", {"column": "k"}, 'line 2.*"RT"'),
        ("T,k,cp\n200,1x,300\n300,1.5,400\n400,2.5,500", {"column": "k"}, 'line 2.*"1x"'),
        ("T,k,cp\n,1,300\n300,1.5,400\n400,2.5,500", {"column": "k"}, "line 2.*empty cell"),
        (STEEL + "500,#REF!,3", {"column": "k"}, "line 4.*#REF!"),
        (STEEL + ">500,<2,<3", {"column": "k"}, "line 4"),
        ("T,k,cp\n~200,~1,~2\n300,1,2\n400,2,3", {"column": "k"}, "line 2"),
        (STEEL + "RT,2,3", {"column": "k"}, "line 4"),
        (STEEL + "\nT,k,cp\n500,2,3", {"column": "k"}, "line 5.*another table"),
        ("T,k,cp\n300,1,2\n300,2,3\n400,3,4", {"column": "k"}, "two values at T = 300"),
        ("T,k,cp\n300,,2\n400,,3", {"column": "k"}, "holds no numbers"),
        ("T;k;cp\n300;1,500;400\n400;2,500;500", {"column": "k"}, "line 2.*decimals or thousands"),
        ("T,k,cp\n20 °C,1,2\n400,2,3", {"column": "k"}, "unit of other cells"),
    ],
)
def test_refusals(text, keys, words):
    with pytest.raises(fe.InputError, match=f"a.csv.*{words}" if keys.get("column") != 0 else words):
        read_text(text, K, **keys)


def test_one_row_is_too_few():
    with pytest.raises(fe.InputError, match="two or more pairs"):
        read_text("time,q,T\n0,1,2", FLUX, column="q")


def test_options_need_a_file():
    with pytest.raises(fe.InputError, match="column says how to read a file"):
        fe.Material(fe.Table(T=[1, 2], values=[1, 2], column="k"))


def test_a_gap_is_bridged_with_a_warning():
    value = read_text("T,k,cp\n300,1.5,400\n350,NaN,450\n360,,460\n400,2.5,500", K, column="k")
    check(value, [300, 400], [1.5, 2.5], ["table-rows"])
    assert "line 3" in value.notices[0].message


def test_against_settles_the_variable_of_a_load():
    assert read_text("x,q\n300,1\n400,2", FLUX, against="T").variables == {"T"}
    text = "time,Temp [C],q\n0,20,1\n60,30,2"
    check(read_text(text, FLUX, column="q"), [0, 60], [1, 2])
    check(read_text(text, FLUX, column="q", against="T"), [293.15, 303.15], [1, 2])
    check(read_text("t,T,T2\n0,300,1\n60,310,2", TEMPERATURE, column="T", against="t"), [0, 60], [300, 310])


def test_several_sensors_in_one_column_are_doubted():
    value = read_text("time,sensor,T\n0,a,300\n0,b,350\n9,a,310\n9,b,360", TEMPERATURE)
    assert [notice.code for notice in value.notices] == ["table-rows"]


def test_webbook_isobar():
    check(
        read_text(ISOBAR, CP, column="Cp"), [60, 70, 80, 80.00008, 100], [2000, 2100, 2200, 1200, 1100], ["table-read"]
    )
    density = read_text(ISOBAR, kinds.DENSITY, column="Density", molar_mass="28 g/mol")
    assert density.function.values == approx([840, 812, 784, 4.48, 3.36])
    with pytest.raises(fe.InputError, match=r"by the mole.*molar_mass"):
        read_text(ISOBAR, kinds.DENSITY, column="Density")
    with pytest.raises(fe.InputError, match="28 kg/mol is too much"):
        read_text(ISOBAR, kinds.DENSITY, column="Density", molar_mass=28)


def test_webbook_saturation():
    vapor = read_text(SATURATION, K, column="Therm. Cond. (v, W/m*K)")
    check(vapor, [73.15, 93.15], [0.007, 0.009], ["table-read"])
    liquid = read_text(SATURATION, CP, column="Cp liquid", molar_mass=0.028)
    check(liquid, [73.15, 93.15], [2000, 3000], ["table-read"])


def test_heat_through_a_wall_that_spans_the_boiling_point():
    """The heat is the integral of k over the temperature, divided by the thickness."""
    fluid = fe.Material(fe.Table(file=write("n2.txt", ISOBAR), column="Therm. Cond."))
    solution = fe.solve(held(fe.slab(0.1), fluid, left=100, right=70))
    assert solution.heat.boundaries["left"] == approx((0.15 * 10 + 0.009 * 20) / 0.1, rel=1e-4)
    assert "table-read" in codes(solution)


def test_a_phase_beside_two_columns():
    text = "T,Therm. Cond. (W/m*K),Phase\n90,0.01,vapor\n80,0.008,vapor\n80,0.14,liquid\n70,0.16,liquid"
    check(read_text(text, K), [70, 80, 80.00008, 90], [0.16, 0.14, 0.008, 0.01], ["table-read"])


def test_a_date_in_several_columns_is_not_taken_for_the_time():
    text = "Year,Month,Day,Hour,T\n2024,1,1,22,300\n2024,1,1,23,301\n2024,1,2,0,302"
    with pytest.raises(fe.InputError, match="against"):
        read_text(text, TEMPERATURE, column="T")
    assert [each.code for each in read_text(text, TEMPERATURE, column="T", against="Hour").notices] == ["table-rows"]


@given(st.data())
def test_any_order_of_columns_gives_the_same_rows(data):
    columns = {"T [K]": [300, 350.5, 400], "k [W/mK]": [1.5, 2, 2.5], "cp": [400, None, 500.5], "Note": ["a", "", "b"]}
    frame = pandas.DataFrame(columns)[data.draw(st.permutations(list(columns)))]
    separator, decimal = data.draw(st.sampled_from([",.", ";,", "\t.", "\t,", "|.", ",,"]))
    frame.to_csv("a.csv", sep=separator, decimal=decimal, index=data.draw(st.booleans()))
    check(read("a.csv", K, column="k"), columns["T [K]"], columns["k [W/mK]"])


LOG = "Rig 2\nDate;Time;T [C];q\n13.03.2024;23:50;20,5;1\n14.03.2024;00:10;21;\n14.03.2024;00:30;22;3"


@given(
    st.sampled_from([STEEL, ISOBAR, LOG, LOG.replace(";", " ")]), st.lists(EDIT, max_size=3), st.sampled_from([K, FLUX])
)
def test_a_mutated_table_is_read_or_refused(text, edits, kind):
    for at, removed, piece, repeats in edits:
        text = text[:at] + piece * repeats + text[at + removed :]
    for column in (None, 3, "q"):
        try:
            value = read_text(text, kind, column=column)
        except fe.InputError as error:
            assert len(str(error)) < 5000
        else:
            assert np.isfinite(value.function.points).all()


@pytest.mark.parametrize("keys", [{}, {"column": "k"}])
@pytest.mark.parametrize("order", [["material", "T", "k"], ["T", "k", "material"]])
def test_two_materials_in_one_column_are_doubted(order, keys):
    frame = pandas.DataFrame({"material": ["steel"] * 2 + ["tin"] * 2, "T": [100, 300, 120, 280], "k": [9, 15, 80, 70]})
    for rows in (frame, frame.sort_values("T")):
        (notice,) = read_text(rows[order].to_csv(index=False), K, **keys).notices
        assert notice.code == "table-rows"
        assert '"steel" and "tin"' in notice.message


def test_two_isobars_are_doubted_but_not_sources_that_follow_each_other():
    isobars = "T,p,k\n100,1,1\n300,1,3\n150,5,6\n350,5,8"
    check(read_text(isobars, K, column="k"), [100, 150, 300, 350], [1, 6, 3, 8], ["table-rows"])
    for text in ("T,source,k\n300,b,3\n400,b,4\n100,a,1\n200,a,2", "T,error,k\n100,2,1\n200,5,2\n300,2,3\n400,5,4"):
        check(read_text(text, K, column="k"), [100, 200, 300, 400], [1, 2, 3, 4])


def test_entropy_is_doubted_as_a_specific_heat():
    assert "table-header" in {notice.code for notice in read_text(ISOBAR, CP, column=4).notices}


@pytest.mark.parametrize("others", [{}, {"cp [J/(kg K)]": [400, 500]}])
def test_a_frame_as_pandas_prints_it(others):
    frame = pandas.DataFrame({"T [degC]": [26.85, 126.85], "k [mW/(m K)]": [1500, 2500], **others})
    check(read_text(frame.to_string(), K, **({"column": "k"} if others else {})), [300, 400], [1.5, 2.5])


@pytest.mark.parametrize(("rows", "key"), [("1709300000,1\n1709303600,2", "unix"), ("45352.0,1\n45352.5,2", "serial")])
def test_counted_dates_are_doubted_in_two_columns_too(rows, key):
    (notice,) = read_text(f"time,q\n{rows}", FLUX).notices
    assert f'dates = "{key}"' in notice.message
