"""Numbers that count something."""

from femegm.errors import InputError
from femegm.values import kinds
from femegm.values.value import as_number

_ROUNDING = 1e-12  # 0.3 / 0.1 falls short of 3 by less than this share.


class NotWhole(InputError):
    """A count has a fraction. This is how a study learns that a parameter is one."""


def is_whole(number: float) -> bool:
    return abs(number - round(number)) <= _ROUNDING * abs(number)


def whole_number(given: object, name: str, low: int, high: int) -> int:
    number = as_number(given, kinds.NUMBER, name)
    if not (is_whole(number) and low <= round(number) <= high):
        error = InputError if is_whole(number) else NotWhole
        raise error(f"{name}: {number:.13g} is not possible. Give a whole number from {low} to {high:,}.")
    return round(number)
