"""One cell as a date, a time of day, both, or a duration. What depends on the other rows is left to `clock`."""

import re
from functools import lru_cache
from typing import NamedTuple

from femegm.values.sheet import words

_LONGEST = 60  # Characters
_MERIDIEM = r"(?i:[ap]\.? ?m\b\.?)"
_ZONE = r"(?:UTC|GMT)?[-+]\d\d:?\d\d|(?:UTC|GMT)[-+]\d\d?|(?<=\d)[-+]\d\d|Z|UTC|[A-Z]{2,4}T|MES?Z"
AFTER_CLOCK = re.compile(f"{_MERIDIEM}|{_ZONE}")
_CLOCK = re.compile(
    rf"(?<![\d:])(?P<hour>\d{{1,5}})(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?))?(?P<fraction>[.,]\d++|:\d{{3}})?"
    rf"|(?= ?{_MERIDIEM}))(?![\d:]) ?(?P<meridiem>{_MERIDIEM})? ?(?:(?P<zone>{_ZONE})(?![\w:]))?"
)
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)[T_ ](\d\d):?(\d\d):?(\d\d)")
_DOTTED_CLOCK = re.compile(r"(?<=\d )(\d\d?)\.(\d\d)\.(\d\d)$")
_DAYS = re.compile(r"(\d{1,5}) days?,?")  # As pandas and Python write a duration
_IN_FIGURES = re.compile(r"(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)")
_EAST_ASIAN = re.compile(r"(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일]")
_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio januari janeiro",
    "february februar février febrero febbraio februari fevereiro",
    "march märz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_WEEKDAY = re.compile(r"(?i)^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b\.?,? ?")


class Day(NamedTuple):
    """Three numbers as they are written. `orders` are those that they could be in, such as "dmy"."""

    fields: tuple[int, int, int]
    orders: tuple[str, ...]


class Clock(NamedTuple):
    """With no `second`, the two other fields may be minutes and seconds. `fraction` belongs to the last field."""

    hour: int
    minute: int
    second: int | None
    fraction: float | None
    has_meridiem: bool

    @property
    def is_midnight(self) -> bool:
        return not (self.hour or self.minute or self.second or self.fraction)


class Stamp(NamedTuple):
    day: Day | None
    clock: Clock | None
    zone: str = ""
    is_duration: bool = False


def read_stamp(cell: str) -> Stamp | None:
    """None if the cell has not the form of one. Whether its day exists is not checked."""
    if len(cell) > _LONGEST:
        return None
    text = _DOTTED_CLOCK.sub(r"\1:\2:\3", _COMPACT.sub(r"\1-\2-\3 \4:\5:\6", " ".join(cell.split())))
    if not (found := _CLOCK.search(text)):
        return Stamp(day, None) if (day := _day(text)) else None
    rest = f"{text[: found.start()].removesuffix('T')} {text[found.end() :]}".strip(" ,_-")
    if not (clock := _clock(found)) or text.startswith(("-", "+")):
        return None
    if days := _DAYS.fullmatch(rest):
        return Stamp(None, clock._replace(hour=clock.hour + 24 * int(days[1])), is_duration=True)
    day = _day(rest)
    return Stamp(day, clock, found["zone"] or "") if day or not rest else None


@lru_cache(maxsize=1024)
def without_clock(cell: str) -> str:
    """The date of a cell such as "2024-03-01T00:00:00"."""
    return _CLOCK.sub("", cell).strip().removesuffix("T")


def _clock(found: re.Match[str]) -> Clock | None:
    hour, minute = int(found["hour"]), int(found["minute"] or 0)
    second = int(found["second"]) if found["second"] else None
    if minute > 59 or (second or 0) > 60 or (found["meridiem"] and hour > 12):  # 60 is a leap second.
        return None
    if found["meridiem"]:
        hour = hour % 12 + 12 * (found["meridiem"][0] in "pP")
    fraction = float(f"0.{found['fraction'][1:]}") if found["fraction"] else None
    return Clock(hour, minute, second, fraction, bool(found["meridiem"]))


@lru_cache(maxsize=1024)
def _day(text: str) -> Day | None:
    text = _EAST_ASIAN.sub(r"\1-\2-\3", _WEEKDAY.sub("", text)).removesuffix(" at").rstrip(".")
    if not (figures := _IN_FIGURES.fullmatch(text)):
        return _day_with_month_name(text)
    first, _, middle, last = figures.groups()
    fields = int(first), int(middle), int(last)
    if len(first) == 4:
        return Day(fields, ("ymd",)) if len(last) < 4 else None
    if len(last) == 1:
        return None
    return Day(fields, ("dmy", "mdy", "ymd") if len(first) == len(last) == 2 else ("dmy", "mdy"))


def _day_with_month_name(text: str) -> Day | None:
    parts = re.split(
        r"[-/., ]++(?:de )?|(?<=\d)(?=[^\W\d])|(?<=[^\W\d])(?=\d)", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)
    )
    names = [index for index, part in enumerate(parts) if not part.isdecimal()]
    if len(parts) != 3 or names not in ([0], [1]) or not (month := _month(parts[names[0]])):
        return None
    first, middle, last = (int(part) if part.isdecimal() else month for part in parts)
    if names == [0]:
        return Day((first, middle, last), ("mdy",))
    orders = ("ymd",) if first > 31 else ("dmy",) if last > 31 else ("dmy", "ymd")
    return Day((first, middle, last), orders)


def _month(word: str) -> int:
    """From 1, or 0 if `word` is not the name of just one month, or its first three letters or more."""
    start = words.plain(word)
    found = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(name.startswith(start) for name in words.plain(names).split())
    ]
    return found[0] if len(found) == 1 and len(start) >= 3 else 0
