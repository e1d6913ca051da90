"""Tables in .xlsx workbooks."""

import zipfile
from datetime import date, datetime, time, timedelta
from pathlib import Path

import pytest
from models import WALL, held, write
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900
from pytest import approx
from table_files import check, read, rewritten, workbook

import femegm as fe
from femegm.studies.fingerprint import fingerprint
from femegm.values import kinds

K, TEMPERATURE = kinds.CONDUCTIVITY, kinds.TEMPERATURE
STEEL = [["T", "k", "cp"], [300, 1.5, 400], [400, 2.5, 500]]
BRASS = [["T", "k", "rho"], [300, 6, 8500], [400, 6, 8400]]
FORMULAS = [["T", "k"], [300, 1.5], [400, "=B2+1"]]


def check_steel(file, **keys):
    check(read(file, K, **keys), [300, 400], [1.5, 2.5])


def formatted(column, number_format):
    def change(book):
        for cell in book.active[column][1:]:
            cell.number_format = number_format

    return change


@pytest.mark.parametrize(
    "rows",
    [
        [[300, 1.5], [400, 2.5]],
        [["k [W/mK]", "T [K]"], [1.5, 300], [2.5, 400]],
        [[None, *row] for row in (["Steel", None, 2024], [], "Tk", ["°C", "mW/mK"], [26.85, 1500], [126.85, 2500])],
        [["T\n[°C]", "k"], ["26,85", " 1,5"], [126.85, 2.5], [], ["From the data sheet"]],
        [["T", "k", "Remark"], ["300", "1.5", "measured"], [400, 2.5]],
    ],
)  # fmt: skip
def test_layouts(rows):
    check_steel(workbook(Steel=rows))


def test_a_number_keeps_its_point_beside_text_with_commas():
    check(read(workbook(A=[["T", "k"], [300, 1.234], [400, "2,5"]]), K), [300, 400], [1.234, 2.5])


def test_sheets():
    name = workbook(About=[["Measured in 2024"]], Brass=BRASS, Steel=STEEL)
    check_steel(name, column="k", sheet="steel")
    check_steel(name, column="k", sheet=3)
    check(read(name, kinds.SPECIFIC_HEAT, column="cp"), [300, 400], [400, 500])
    for keys, words in (
        ({}, '"Brass", "Steel".*sheet ='),
        ({"sheet": "Stel"}, "Did you mean"),
        ({"sheet": 1}, "no rows"),
    ):
        with pytest.raises(fe.InputError, match=words):
            read(name, K, column="k", **keys)
    hidden = workbook(Steel=STEEL, Old=BRASS, change=lambda book: setattr(book["Old"], "sheet_state", "hidden"))
    check_steel(hidden, column="k")


def test_merged_cells():
    rows = [["Metals"], ["T [°C]", "k"], [None, "brass", "steel"], [None, "mW/mK"], [26.85, 9, 1500], [126.85, 9, 2500]]
    ranges = ("A1:XFD1", "A2:A4", "B2:C2", "B4:C4")
    name = workbook(A=rows)
    merges = "".join(f'<mergeCell ref="{cells}"/>' for cells in ranges)
    check_steel(rewritten(name, ("</sheetData>", f"</sheetData><mergeCells>{merges}</mergeCells>")), column="steel")


def test_a_wrong_stated_size_loses_no_rows():
    check_steel(rewritten(workbook(A=STEEL), ('ref="A1:C3"', 'ref="A1:A1"')), column="k")


def test_formulas():
    check_steel(rewritten(workbook(A=FORMULAS), ("<v />", "<v>2.5</v>")))
    for replacements in ([], [("<v />", "<v>0</v>")]):
        with pytest.raises(fe.InputError, match='sheet "A": cell B3: the formula has no saved result'):
            read(rewritten(workbook(A=FORMULAS), *replacements), K, column="k")
    check_steel(workbook(A=[[*row, "=1+1"] for row in STEEL]), column="k")
    blank = workbook(A=[*STEEL, [500, '=""', 600]])
    check_steel(rewritten(blank, ('<c r="B4">', '<c r="B4" t="str">')), column="k")


@pytest.mark.parametrize(
    ("cell", "words"), [("#DIV/0!", "the error #DIV/0!"), (True, '"TRUE"'), (date(2024, 5, 1), "2024-05-01")]
)
def test_a_bad_cell_is_named(cell, words):
    with pytest.raises(fe.InputError, match=f"cell B4.*{words}"):
        read(workbook(A=[*STEEL, [500, cell, 600]]), K, column="k")


@pytest.mark.parametrize("heading", ["emissivity", "emissivity [%]"])
def test_a_percentage_is_scaled_once(heading):
    name = workbook(A=[["T", heading], [300, 0.07], [400, 0.9]], change=formatted("B", "0%"))
    check(read(name, kinds.EMISSIVITY), [300, 400], [0.07, 0.9])


def test_a_unit_in_the_number_format():
    check_steel(workbook(A=[["T", "k"], [26.85, 1.5], [126.85, 2.5]], change=formatted("A", '0.0" °C"')))


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
@pytest.mark.parametrize(
    ("cells", "number_format", "times"),
    [
        ([[datetime(2024, 2, 1)], [datetime(2024, 2, 2, 0, 0, 1, 500000)]], "", [0, 86401.5]),
        ([[date(2024, 2, 28), time(23)], [date(2024, 3, 1), time(0)]], "", [0, 90000]),
        ([[time(23, 30)], [time(0, 30)]], "", [0, 3600]),
        ([[timedelta(minutes=5)], [timedelta(hours=30)]], "", [300, 108000]),
        ([[0.75], [1.0], [2.5]], "h:mm", [0, 21600, 151200]),
    ],
)  # fmt: skip
def test_dates_times_and_durations(cells, number_format, times, epoch):
    def change(book):
        book.epoch = epoch
        if number_format:
            formatted("A", number_format)(book)

    rows = [["Date", "Time", "T"][-len(cells[0]) - 1 :], *([*row, 300 + index] for index, row in enumerate(cells))]
    check(read(workbook(Log=rows, change=change), TEMPERATURE), times, range(300, 300 + len(times)))


def test_other_formats_are_refused():
    Path("a.xls").write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(504))
    with zipfile.ZipFile("a.ods", "w") as archive:
        archive.writestr("content.xml", "<document-content/>")
    Path("cut.xlsx").write_bytes(Path(workbook(A=STEEL)).read_bytes()[:-99])
    write("page.xls", "<html><table><tr><td>1")
    for name, words in (
        ("a.xls", "old .xls"),
        ("a.ods", ".ods format"),
        ("cut.xlsx", "damaged"),
        ("page.xls", "web page"),
    ):
        with pytest.raises(fe.InputError, match=f"{name}.*{words}.*save it as .xlsx or .csv"):
            read(name, K)
    check_steel(write("text.xls", "T\tk\n300\t1.5\n400\t2.5"))


@pytest.mark.parametrize(
    ("markup", "words"),
    [
        (" " * 8_000_000, "unpacks to more than"),
        ("".join(f'<row r="{row}"><c r="XFD{row}"/></row>' for row in range(9, 300)), "limit of 3,000,000 cells"),
        ('<row r="99999999999"/>', "limit of 3,000,000 cells"),
    ],
    ids=["packed", "wide", "long"],
)
def test_limits(markup, words):
    with pytest.raises(fe.InputError, match=words):
        read(rewritten(workbook(A=STEEL), ("</sheetData>", f"{markup}</sheetData>")), K, column="k")


CASE = WALL.replace("= 2", '= { file = "metals.xlsx", sheet = "Steel", against = "T", column = "k" }')


def test_a_case_on_workers_and_in_the_record():
    workbook("metals.xlsx", Brass=BRASS, Steel=STEEL)
    case = fe.load_case(write("c.toml", CASE))
    assert fe.sweep(case, {"L": [0.1, 0.2]}, jobs=2)["heat.boundaries.left"] == approx([2000, 1000])
    recorded = [entry.typed for entry in fe.solve(case).about.inputs]
    assert 'metals.xlsx, sheet "Steel", column "k" against "T"' in recorded


def test_a_sweep_is_not_resumed_with_another_table():
    workbook("metals.xlsx", Brass=BRASS, Steel=STEEL)
    fe.sweep(fe.load_case(write("c.toml", CASE)), {"L": [0.1]}, jobs=1, output="t.csv")
    for text, steel in ((CASE.replace("Steel", "Brass"), STEEL), (CASE.replace('"k"', '"cp"'), STEEL), (CASE, BRASS)):
        workbook("metals.xlsx", Brass=BRASS, Steel=steel)
        with pytest.raises(fe.InputError, match="different case"):
            fe.sweep(fe.load_case(write("c.toml", text)), {"L": [0.1]}, jobs=1, output="t.csv")


def test_the_arguments_of_a_table_reach_the_fingerprint_of_a_function():
    def mark(**keys):
        table = fe.Table(file="metals.xlsx", **keys)
        return fingerprint(lambda L: held(fe.slab(L), fe.Material(table), left=400, right=300), ["L"], {}).text

    choices = [{}, {"column": "k"}, {"column": "cp"}, {"column": "k", "sheet": "Steel"}, {"dates": "day-first"}]
    assert len({mark(**keys) for keys in choices}) == len(choices)
