"""A logger's timestamps, as time since its first row."""

from datetime import datetime, timedelta

import pytest
from hypothesis import given, strategies as st
from models import write
from pytest import approx
from table_files import check, read_text

import femegm as fe
from femegm.values import kinds

HOUR, DAY = 3600, 86400


def log(cells, heading="Time", **keys):
    rows = [f"{cell};{300 + row}" for row, cell in enumerate(cells.split("|"))]
    return read_text("\n".join([f"{heading};T [K]", *rows]), kinds.TEMPERATURE, **keys)


def check_times(value, times, warnings=()):
    check(value, times, range(300, 300 + len(times)), warnings)


@pytest.mark.parametrize(
    ("cells", "times"),
    [
        ("2024-02-28 23:00|2024-03-01 01:00:30", [0, DAY + 2 * HOUR + 30]),
        ("2024-03-01T10:00:00.25Z|2024-03-01T10:00:01,5Z", [0, 1.25]),
        ("2024-10-27T02:30+02:00|2024-10-27T02:10+01:00|2024-10-27T07:30+0530", [0, 2400, 5400]),
        ("2024-11-03 01:30 EDT|2024-11-03 01:30 EST", [0, HOUR]),
        ("2024-03-01 10:00 NPT|2024-03-01 11:00 NPT", [0, HOUR]),
        ("20240301T100000|20240302T100001", [0, DAY + 1]),
        ("2024/3/1 23:00|2024/3/1 24:00|2024/3/2 1:00", [0, HOUR, 2 * HOUR]),
        ("2024-03-01 23:00|2024-03-02|2024-03-02 01:00", [0, HOUR, 2 * HOUR]),
        ("12/03/2024|13/03/2024", [0, DAY]),
        ("03/12/24 11:30:00 PM|03/13/24 12:30:00 AM|03/13/24 12:30:00 p.m.", [0, HOUR, 13 * HOUR]),
        ("31.12.99 23.59.00|01.01.00 00.01.00", [0, 120]),
        ("01/02/2024 10:00|01/02/2024 11:00", [0, HOUR]),
        ("1 Mar 2024 10:00|02-MAR-24 10:00|March 3rd, 2024 at 10 am", [0, DAY, 2 * DAY]),
        ("Fri Mar  1 10:00:00 2024|Sat Mar  2 10:00:00 2024", [0, DAY]),
        ("31. Mai 2024|1. Juni 2024|1 juillet 2024", [0, DAY, 31 * DAY]),
        ("2024年3月1日 10:00|2024年3月2日 10:00", [0, DAY]),
        ("23:50|00:10|12:00|23:00|01:00", [0, 1200, 12 * HOUR + 600, 23 * HOUR + 600, 25 * HOUR + 600]),
        ("11:59:30 PM|12:00:30 AM", [0, 60]),
        ("0:00:00|30:00:00", [0, 30 * HOUR]),
        ("59:58.5|00:01.0", [0, 2.5]),
        ("0 days 00:05:00|1 days 00:05:00", [300, DAY + 300]),
    ],
)
def test_forms(cells, times):
    check_times(log(cells), times)


@pytest.mark.parametrize(
    ("heading", "cells", "keys", "times"),
    [
        ("Time", "01/02/2024|02/02/2024", {"dates": "day-first"}, [0, DAY]),
        ("Time", "01/02/2024|02/02/2024", {"dates": "month-first"}, [0, 31 * DAY]),
        ("Time", "24/03/01|24/03/02", {"dates": "year-first"}, [0, DAY]),
        ("Date (dd/mm/yyyy)", "01/02/2024|02/02/2024", {}, [0, DAY]),
        ("Time [mm:ss]", "00:00|01:30", {}, [0, 90]),
        ("Elapsed", "0:05:00|0:10:00", {}, [300, 600]),
        ("Date;Time", "13/03/2024;23:00|14/03/2024;23:30", {}, [0, DAY + 1800]),
        ("Time;Date", "23:00;13/03/2024|23:30;14/03/2024", {"against": "Date"}, [0, DAY + 1800]),
        ("Date;Time", "2024-03-01;22:00|;23:00|2024-03-03;01:00", {}, [0, HOUR, 27 * HOUR]),
        ("Date;Time;", "3/13/2024;1:00;AM|3/13/2024;2:00;PM", {}, [0, 13 * HOUR]),
        ("#;Date Time, GMT-05:00", "1;03/13/24 01:00:00 AM|2;03/13/24 02:00:00 PM", {}, [0, 13 * HOUR]),
        ("epoch", "1709287200|1709290800", {"dates": "unix"}, [0, HOUR]),
        ("time [ms]", "1709287200000|1709287200500", {"dates": "unix"}, [0, 0.5]),
        ("Date", "45352.25|45353.5", {"dates": "serial"}, [0, 30 * HOUR]),
        ("Time", "2024-03-31 01:30|2024-03-31 03:30", {"timezone": "Europe/Berlin"}, [0, HOUR]),
        (
            "Time",
            "2024-10-27 02:00|2024-10-27 02:30|2024-10-27 02:00|2024-10-27 02:30|2024-10-27 03:00",
            {"timezone": "Europe/Berlin"},
            [0, 1800, 3600, 5400, 7200],
        ),
    ],
)
def test_what_headings_and_keys_settle(heading, cells, keys, times):
    check_times(log(cells, heading, **keys), times)


@pytest.mark.parametrize(
    ("cells", "keys", "words"),
    [
        ("01/02/2024 23:00|02/02/2024 00:00|02/03/2024 00:00", {}, 'line 3.*ambiguous.*dates = "day-first" or'),
        ("01.03.2024|02.03.2024", {}, "2 March 2024 or 3 February 2024"),
        ("24/03/01|24/03/02", {}, "year-first"),
        ("13/03/2024|03/14/2024", {}, "line 3.*one order"),
        ("13/03/2024|14/03/2024", {"dates": "month-first"}, "line 2.*month-first"),
        ("2023-02-28|2023-02-29", {}, "line 3.*not a date"),
        ("2024-03-01 10:00|soon|2024-03-01 11:00", {}, 'line 3.*"soon"'),
        ("2024-03-01 10:00|11:00", {}, "line 3.*every row"),
        ("2024-03-01 10:00Z|2024-03-01 11:00", {}, "line 3.*time zone"),
        ("2024-10-27 02:00|2024-10-27 02:50|2024-10-27 02:10|2024-10-27 03:00", {}, "line 4.*goes back.*timezone"),
        ("12:50|1:00|1:10", {}, "line 3.*AM and PM"),
        ("2024-03-31 01:30|2024-03-31 02:30", {"timezone": "Europe/Berlin"}, "line 3.*skipped"),
        ("2024-03-01|2024-03-02", {"timezone": "Berlin"}, 'no timezone "Berlin"'),
        ("2024-03-01|2024-03-02", {"dates": "european"}, "day-first, month-first"),
        ("1709287200000|1709287200500", {"dates": "unix"}, "too large for seconds"),
    ],
)
def test_refusals(cells, keys, words):
    with pytest.raises(fe.InputError, match=words):
        log(cells, **keys)


def test_times_are_not_read_without_their_days():
    with pytest.raises(fe.InputError, match="cannot be joined"):
        log("1;10:00|3;11:00", "Day;Time", column="T", against="Time")


@pytest.mark.parametrize(
    ("heading", "cells", "times", "code"),
    [
        ("Time", "2024-03-01 10:00|2024-03-01 10:00|2024-03-01 10:01", [0, 0, 60], "table-rows"),
        ("Time", "2024-03-31 1:30|2024-03-31 1:45|2024-03-31 3:00|2024-03-31 3:15", [0, 900, 5400, 6300], "table-rows"),
        ("Elapsed", "00:00|01:30", [0, 5400], "table-header"),
        ("Time [min]", "00:00|01:30", [0, 5400], "table-header"),
        ("No.;Timestamp", "1;45352.25|2;45353.5", [45352.25, 45353.5], "table-header"),
        ("No.;Timestamp", "1;1709287200|2;1709290800", [1709287200, 1709290800], "table-header"),
    ],
)
def test_doubts(heading, cells, times, code):
    check_times(log(cells, heading), times, [code])


def test_the_newest_row_may_come_first():
    check(log("2024-03-01 12:00|2024-03-01 11:30|2024-03-01 10:00"), [0, 5400, 7200], [302, 301, 300])


def test_columns_share_the_first_row_as_their_start():
    text = "Time,T1,T2\n10:00,300,\n10:01,301,350\n10:02,302,351"
    check(read_text(text, kinds.TEMPERATURE, column="T2"), [60, 120], [350, 351])


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-01 10:00:00,293.15\n2024-03-01 11:00:00,303.15",
        "date time temp_C\n2024-03-01 10:00:00 20\n2024-03-01 11:00:00 30",
        "timestamp temp_C\n1 Mar 2024 10:00 AM 20\n1 Mar 2024 11:00 AM 30",
        ",Temp [C]\n2024-03-01 10:00:00,20\n2024-03-01 11:00:00,30",
        "Start time,2024-03-01,10:00\nInterval,3600\n\nNo.,Time,Temp [C]\n1,10:00,20\n2,11:00,30",
        "Start time,2024-03-01 10:00\nWhen,Oven\n,degC\n10:00,20\n11:00,30",
        '"Plot Title: 7"\n"#","Date Time, GMT-04:00","Temp, °F (LGR S/N: 7, SEN S/N: 7)","End Of File (LGR S/N: 7)"\n'
        "1,03/01/24 10:00:00 AM,68,\n2,03/01/24 11:00:00 AM,86,\n3,03/01/24 11:00:09 AM,,Logged",
        '"TOA5","Roof","CR1000","123","Std.32","CPU:a.CR1","456","Hourly"\n"TIMESTAMP","RECORD","AirT_Avg"\n'
        '"TS","RN","Deg C"\n"","","Avg"\n"2024-03-01 10:00:00",0,20\n"2024-03-01 11:00:00",1,30',
    ],
)
def test_loggers(text):
    check(read_text(text, kinds.TEMPERATURE), [0, HOUR], [293.15, 303.15])


def test_timestamps_beside_two_columns_of_numbers_are_pointed_out():
    text = ",T,when\n0,300,2024-03-01 10:00\n1,310,2024-03-01 11:00"
    check(read_text(text, kinds.TEMPERATURE), [0, 1], [300, 310], ["table-header"])
    check(read_text(text, kinds.TEMPERATURE, against="when"), [0, HOUR], [300, 310])


FORMATS = ["%Y-%m-%dT%H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%d.%m.%y %H:%M:%S", "%d %b %Y %X", "%c"]


@given(
    st.datetimes(datetime(1990, 1, 1), datetime(2060, 1, 1)),
    st.lists(st.integers(1, 3 * DAY), min_size=1, max_size=6, unique=True),
    st.sampled_from(FORMATS),
)
def test_a_log_is_read_rightly_or_refused_as_ambiguous(start, seconds, form):
    times = [0, *sorted(seconds)]
    cells = "|".join((start + timedelta(seconds=time)).strftime(form) for time in times)
    try:
        value = log(cells, timezone="UTC")
    except fe.InputError as error:
        assert "ambiguous" in str(error)
        value = log(cells, timezone="UTC", dates="month-first" if form.startswith("%m") else "day-first")
    check_times(value, times)


def test_a_thin_plate_follows_its_log():
    ramp = fe.Temperature(fe.Table(file=write("log.csv", "Time,Oven [°C]\n23:00,20\n01:00,140")))
    metal = fe.Material(100, density=2700, specific_heat=900)
    run = fe.solve_transient(fe.Problem(fe.slab(0.01), metal, {"left": ramp}), initial="20 degC", end="1 h")
    assert run.temperature.max == approx(353.15)
