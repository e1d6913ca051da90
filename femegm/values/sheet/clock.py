"""A column of timestamps as seconds since its first row."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo

import numpy as np

from femegm.arrays import Array
from femegm.errors import InputError, Notice, quoted
from femegm.values.sheet.stamps import Clock, Day, Stamp, read_stamp

ORDERS = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}
HOUR, DAY = 3600, 86400
_FIRST_SHORT_YEAR = 1969  # As in POSIX, the years 69 to 99 are of the last century.
# Hours from UTC. Only the difference between a zone's winter and summer matters, so a shared name does no harm.
_ZONES = {
    "Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2,
    "EEST": 3, "AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8,
    "PDT": -7, "AKST": -9, "AKDT": -8, "AEST": 10, "AEDT": 11, "ACST": 9.5, "ACDT": 10.5, "NZST": 12, "NZDT": 13,
}  # fmt: skip
_ORDER_IN_HEADING = {
    "dmy": re.compile(r"(?i)\b(?:dd?|tt|jj)[-/.]mm?[-/.][yja]{2}"),
    "mdy": re.compile(r"(?i)\bmm?[-/.]dd?[-/.]yy"),
    "ymd": re.compile(r"(?i)\by{2,4}[-/.]mm?[-/.]d"),
}
_ELAPSED = re.compile(r"(?i)elapsed|duration|run ?time|dauer|durée|laufzeit")
_IN_HOURS = re.compile(r"(?i)(?<![a-z])(?:hh?|hrs?|hours?)\]?:m")
_IN_MINUTES = re.compile(r"(?i)(?<![a-z:])(?:mm?|min)\]?:s")


@dataclass(frozen=True)
class Log:
    """The `cells` under `heading`. `place` names the one with a given index, for messages."""

    heading: str
    cells: Sequence[str]
    place: Callable[[int], str]

    def at(self, index: int) -> str:
        return f"{self.place(index)}: {quoted(self.cells[index])}"


def elapsed(log: Log, dates: str | None, timezone: str | None) -> tuple[Array, list[Notice]]:
    """Seconds since the earliest row. `dates` is a key of ORDERS, and `timezone` a name such as Europe/Berlin."""
    stamps = _stamps(log)
    if stamps[0].day is None:
        if timezone:
            raise InputError("timezone needs dates, but the column holds only times. Remove it, or add the dates.")
        return _without_dates(log, stamps)
    clocks = np.array([_seconds(stamp.clock) for stamp in stamps], dtype=float)
    for index in np.flatnonzero(clocks > DAY).tolist():
        raise InputError(f"{log.at(index)} is not a time of day. Correct that cell.")
    days = _day_numbers(log, [stamp.day for stamp in stamps if stamp.day], dates)
    times = (days - days[0]) * DAY + clocks
    if any(stamp.zone for stamp in stamps):
        times -= _offsets(log, stamps)
    elif timezone:
        times -= _local_offsets(log, int(days[0]), times, _zone_named(timezone))
    _check_direction(log, times)
    is_on_known_clock = timezone or stamps[0].zone or re.search("UTC|GMT", log.heading)
    return np.round(times - times.min(), 9), [] if is_on_known_clock else _summer_time(log, days, clocks, times)


def counted_dates(times: Array) -> list[Notice]:
    """Doubt plain numbers of seconds that look like dates between about 1990 and 2060."""
    first, last = times.min(), times.max()
    if 6e8 < first <= last < 3e9 or 6e11 < first <= last < 3e12:
        form, key = "Unix timestamps", "unix"
    elif 33_000 < first <= last < min(first + 1000, 58_000):
        form, key = "a spreadsheet's dates", "serial"
    else:
        return []
    message = f'the times look like {form}, but are read as seconds of the run. Add dates = "{key}" to the table'
    return [Notice("table-header", f'{message}, or put "[s]" in their heading.')]


def _stamps(log: Log) -> list[Stamp]:
    stamps: list[Stamp] = []
    for index, cell in enumerate(log.cells):
        if not (stamp := read_stamp(cell)):
            raise InputError(f'{log.at(index)} is not a date or a time. Write it like "2024-03-01 14:30:00".')
        if stamps and (stamp.day is None) != (stamps[0].day is None):
            raise InputError(
                f"{log.at(index)} is not written like the first row. Give a date in every row, or in none."
            )
        stamps.append(stamp)
    return stamps


def _seconds(clock: Clock | None, in_minutes: bool = False) -> float:
    if clock is None:
        return 0.0
    if clock.second is None and (in_minutes or clock.fraction is not None):
        return 60 * clock.hour + clock.minute + (clock.fraction or 0)
    return HOUR * clock.hour + 60 * clock.minute + (clock.second or 0) + (clock.fraction or 0)


def _without_dates(log: Log, stamps: list[Stamp]) -> tuple[Array, list[Notice]]:
    """Durations are taken as they are. A time of day that falls by half a day or more has passed midnight."""
    clocks = [stamp.clock for stamp in stamps if stamp.clock]
    short = [clock for clock in clocks if clock.second is None and not clock.has_meridiem]
    in_minutes = bool(short) and (
        bool(_IN_MINUTES.search(log.heading)) or any(clock.fraction is not None for clock in short)
    )
    times = np.array([_seconds(clock, in_minutes) for clock in clocks], dtype=float)
    is_duration = bool(_ELAPSED.search(log.heading)) or all(stamp.is_duration for stamp in stamps)
    notices = []
    is_headed_so = re.search(r"(?i)\b(?:min|minutes|s|sec|seconds)\b", log.heading)
    might_be_minutes = is_duration or is_headed_so or times.max() > DAY or len(short) < len(clocks)
    if short and might_be_minutes and not in_minutes and not _IN_HOURS.search(log.heading):
        message = (
            f"{log.at(clocks.index(short[-1]))} is read as hours and minutes, but could be minutes and seconds. Put "
            '"[h:mm]" or "[mm:ss]" in the heading.'
        )
        notices.append(Notice("table-header", message))
    if not is_duration:
        period = HOUR if in_minutes else DAY
        if any(stamp.zone for stamp in stamps):
            times = (times - _offsets(log, stamps)) % DAY
        if times.max() <= period:
            times[1:] += period * np.cumsum(np.diff(times) <= -period / 2)
        times -= times[0]
    for index in np.flatnonzero(np.diff(times) < 0).tolist():
        raise InputError(
            f"{log.at(index + 1)} is earlier than the row before it, {quoted(log.cells[index])}. Put the rows in "
            "order. If a day or noon has passed, add the dates, or AM and PM."
        )
    return np.round(times, 9), notices


def _day_numbers(log: Log, days: list[Day], dates: str | None) -> Array:
    """The days, in the one order of day and month that they allow. Orders that give the same times count as one."""
    stated = (
        [ORDERS[dates]] if dates else [order for order, sign in _ORDER_IN_HEADING.items() if sign.search(log.heading)]
    )
    numbers = {day: {order: _day_number(day, order) for order in ORDERS.values()} for day in set(days)}
    readings = {order: np.array([numbers[day][order] for day in days]) for order in stated or ORDERS.values()}
    possible = {order: reading for order, reading in readings.items() if reading.all()}
    if not possible:
        order, index = max(
            ((order, int(np.argmin(each))) for order, each in readings.items()), key=lambda pair: pair[1]
        )
        name = next(name for name, letters in ORDERS.items() if letters == order)
        reason = f" when read {name}" if any(numbers[days[index]].values()) else ""
        raise InputError(f"{log.at(index)} is not a date{reason}. Correct it, and write all the dates in one order.")
    # Nearly any date like 13/03/24 could start with its year, but a log does not leap a year each night.
    if "ymd" in possible and any(np.ptp(reading) < np.ptp(possible["ymd"]) for reading in possible.values()):
        del possible["ymd"]
    first, *others = possible.values()
    for differs in (other - other[0] != first - first[0] for other in others):
        if differs.any():
            raise InputError(_ambiguity(log, int(np.argmax(differs)), possible))
    return first


def _day_number(day: Day, order: str) -> int:
    """0 if there is no such day. A date that shows its own order is read in that."""
    order = day.orders[0] if len(day.orders) == 1 else order
    if order not in day.orders:
        return 0
    year, month, number = (day.fields[order.index(letter)] for letter in "ymd")
    if year < 100:
        year = _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100
    try:
        return date(year, month, number).toordinal()
    except ValueError:
        return 0


def _ambiguity(log: Log, index: int, readings: dict[str, Array]) -> str:
    meant = dict.fromkeys(date.fromordinal(int(reading[index])) for reading in readings.values())
    named = " or ".join(f"{day.day} {day:%B %Y}" for day in meant)
    keys = " or ".join(f'dates = "{name}"' for name, order in ORDERS.items() if order in readings)
    found = f"could be {named}" if len(meant) > 1 else "follows a date that can be read in two ways"
    return f"{log.at(index)} {found}, so the order of day and month is ambiguous. Add {keys} to the table."


def _offsets(log: Log, stamps: list[Stamp]) -> Array:
    """Seconds ahead of UTC. Where all rows have the same zone, it need not be a known one."""
    offsets = np.zeros(len(stamps))
    if len({stamp.zone for stamp in stamps}) == 1:
        return offsets
    for index, stamp in enumerate(stamps):
        if signed := re.search(r"([-+])(\d\d?):?(\d\d)?$", stamp.zone):
            offsets[index] = int(f"{signed[1]}1") * (HOUR * int(signed[2]) + 60 * int(signed[3] or 0))
        elif stamp.zone in _ZONES:
            offsets[index] = HOUR * _ZONES[stamp.zone]
        else:
            raise InputError(f"{log.at(index)} has no known time zone, unlike other rows. Give each one like +01:00.")
    return offsets


def _zone_named(name: str) -> tzinfo:
    import zoneinfo

    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f'there is no timezone {quoted(name)}. Name one like "Europe/Berlin" or "America/New_York", or "UTC" for '
            "a clock that never changes. On Windows, install the package tzdata."
        ) from None


def _local_offsets(log: Log, first_day: int, times: Array, zone: tzinfo) -> Array:
    """An hour that comes twice is taken as the earlier one, until that would not move the log forward."""
    offsets, midnight = np.zeros(len(times)), datetime.fromordinal(first_day)
    oldest_first = range(len(times))[:: 1 if times[0] <= times[-1] else -1]
    latest = -np.inf
    for index in oldest_first:
        local = midnight + timedelta(seconds=float(times[index]))
        before, after = ((zone.utcoffset(local.replace(fold=fold)) or timedelta()).total_seconds() for fold in (0, 1))
        if before < after:
            raise InputError(
                f'{log.at(index)} was skipped in {zone}. If the clock never changes, give timezone = "UTC".'
            )
        offsets[index] = before if times[index] - before > latest else after
        latest = times[index] - offsets[index]
    return offsets


def _check_direction(log: Log, times: Array) -> None:
    """A log may have its newest row first. One that turns round has a clock that was set back, or a wrong date."""
    steps = np.diff(times)
    against = steps > 0 if (steps < 0).sum() > (steps > 0).sum() else steps < 0
    for index in np.flatnonzero(against).tolist():
        raise InputError(
            f"{log.at(index + 1)} follows {quoted(log.cells[index])}, so the clock goes back. If summer time ended, "
            'add the zone to the table, like timezone = "Europe/Berlin". If not, sort the rows or correct the date.'
        )


def _summer_time(log: Log, days: Array, clocks: Array, times: Array) -> list[Notice]:
    """Doubt a step that is just an hour longer than the usual one, early on a Sunday in a month when clocks go on."""
    steps = np.abs(np.diff(times))
    usual = np.median(steps) if len(steps) else 0
    for index in np.flatnonzero(np.abs(steps - usual - HOUR) <= 1).tolist():
        later = index + int(times[index + 1] > times[index])
        day = date.fromordinal(int(days[later]))
        if day.isoweekday() == 7 and day.month in (3, 4, 9, 10) and HOUR <= clocks[later] <= 4 * HOUR + usual:
            message = (
                f"{log.at(later)} comes an hour late, as if summer time began. The hour is counted. Add the zone to "
                'the table, like timezone = "Europe/Berlin", or "UTC" for a clock that never changes.'
            )
            return [Notice("table-rows", message)]
    return []
