"""What a user may say about how to read a table file."""

from dataclasses import dataclass
from numbers import Integral

from femegm.errors import InputError, lookup, quoted
from femegm.values.sheet.clock import ORDERS

COUNTED_DATES = ("unix", "serial")  # Dates as numbers: seconds, or a spreadsheet's days


@dataclass
class Choice:
    """The arguments of `Table` that go with a file, checked. `molar_mass` is in kg/mol."""

    column: str | int | None = None
    against: str | int | None = None
    sheet: str | int | None = None
    dates: str | None = None
    timezone: str | None = None
    molar_mass: float | None = None

    def __post_init__(self) -> None:
        self.column = _name_or_number("column", self.column)
        self.against = _name_or_number("against", self.against)
        self.sheet = _name_or_number("sheet", self.sheet)
        if self.dates is not None:
            spelled = str(self.dates).replace("_", "-").replace(" ", "-")
            self.dates = lookup(spelled, [*ORDERS, *COUNTED_DATES], "dates cannot be")
        if self.timezone is not None:
            self.timezone = str(self.timezone)


def _name_or_number(key: str, given: object) -> str | int | None:
    if given is None:
        return None
    if isinstance(given, str) and given.strip():
        return str(given)
    if isinstance(given, Integral) and not isinstance(given, bool) and int(given) >= 1:
        return int(given)
    raise InputError(f"{key} cannot be {quoted(given)}. Give a name in quotes, or a position counted from 1.")
