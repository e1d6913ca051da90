"""Whether a quantity in degC or degF within a sum is a temperature, as in T - 20 degC, or a step, as in T0 + 10 degC.

The rule is that temperatures do not add: a sum should come to one temperature, or to a difference.
"""

import enum
import re
from dataclasses import dataclass, replace

from femegm.errors import Notice
from femegm.values import noticing
from femegm.values.terms import WARM, Meaning, Term

_NAME_OF_A_DIFFERENCE = re.compile(
    r"^(?:[dDΔ]_?T|DT|[Dd]elta)|(?i:(?:^|_)T?(?:rise|swing|amp|amplitude|diff|difference|drop|superheat)(?:_|\d|$))"
)
_ZEROS_OF_SCALES = (273, 273.15, 273.16, 459.67, 460)  # What people add to convert by hand


class Wanted(enum.Enum):
    """What the place of a sum says about it."""

    TEMPERATURE = enum.auto()  # It is the value of a temperature, or is compared with one.
    MEAN = enum.auto()  # It is divided by the number of its terms.
    WEIGHTED_MEAN = enum.auto()  # It is divided by some other number, which may be the sum of weights in it.
    PARAMETER = enum.auto()  # It could be used as anything.
    OTHER = enum.auto()


@dataclass(frozen=True)
class Addend:
    sign: int
    term: Term


@dataclass(frozen=True)
class _Guess:
    """How many temperatures an addend holds, and the other number that it might hold."""

    likely: int
    possible: int


def _guess(addends: list[Addend], index: int, others_hold_one: bool) -> _Guess:
    """Kelvin and bare numbers do not say whether they are temperatures, so their size and their place must."""
    sign, term = addends[index].sign, addends[index].term
    if term.step is not None:
        return _Guess(0, 0)
    if term.meaning.levels is not None:
        return _Guess(term.meaning.levels, term.meaning.levels)
    if sign > 0 and others_hold_one:
        return _Guess(0, 0)
    if term.constant is None:
        return _Guess(int(term.meaning.warm), 0)
    is_warm = term.constant >= WARM
    if index == 0:
        return _Guess(int(term.constant > 0), int(is_warm))
    if sign < 0:
        return _Guess(int(is_warm), int(is_warm or not term.is_literal))
    return _Guess(0, int(is_warm and not term.is_literal))


def _steps(addends: list[Addend], held: list[int], wanted: Wanted) -> set[int]:
    """Which of the quantities in degrees are steps, if the other addends hold these numbers of temperatures."""
    count, any_held = sum(addend.sign * levels for addend, levels in zip(addends, held, strict=True)), any(held)
    needed, steps = int(wanted is Wanted.TEMPERATURE), set()
    for index, addend in enumerate(addends):
        if addend.term.step is None or wanted is Wanted.MEAN:
            continue
        if addend.sign > 0:
            is_step = count > 0 or (count == 0 and any_held and not needed and index > 0)
        else:
            is_step = count <= needed and (any_held or bool(needed))
        if is_step:
            steps.add(index)
        else:
            count, any_held = count + addend.sign, True
    return steps


def settled(addends: list[Addend], wanted: Wanted) -> tuple[list[Term], Meaning]:
    """The terms with their steps made differences, and a Meaning that holds what the sum is as a temperature."""
    holds_one = any(a.sign > 0 and a.term.step is None and a.term.meaning.levels == 1 for a in addends)
    guesses = [_guess(addends, index, holds_one) for index in range(len(addends))]
    likely, possible = [guess.likely for guess in guesses], [guess.possible for guess in guesses]
    steps = _steps(addends, likely, wanted)
    doubtful = steps ^ _steps(addends, possible, wanted)
    if wanted is Wanted.PARAMETER and not all(addend.term.step is not None for addend in addends):
        doubtful |= steps ^ _steps(addends, likely, Wanted.TEMPERATURE)
    for index in sorted(doubtful):
        warn_of_reading(addends[index].term, index in steps)
    terms = [addend.term.as_difference() if index in steps else addend.term for index, addend in enumerate(addends)]
    _check_sum(addends, terms, wanted)
    count = sum(
        addend.sign * (levels if term.step is None else 1)
        for addend, term, levels in zip(addends, terms, likely, strict=True)
    )
    is_known = likely == possible and any(term.meaning.levels is not None for term in terms)
    is_warm = count > 0 and (is_known or any(term.meaning.warm or (term.constant or 0) >= WARM for term in terms))
    misused = _misused([Addend(addend.sign, term) for addend, term in zip(addends, terms, strict=True)], count)
    less_kelvin = any(term.meaning.less_kelvin for term in terms) or any(
        addend.sign < 0 and term.meaning.levels is None and not levels
        for addend, term, levels in zip(addends, terms, likely, strict=True)
    )
    return terms, Meaning(
        levels=count if is_known else None, warm=is_warm, less_kelvin=less_kelvin and count > 0, misused=misused
    )


def _check_sum(addends: list[Addend], terms: list[Term], wanted: Wanted) -> None:
    """Warn of two slips in a sum that holds a temperature in degrees. `terms` are the addends as they are read."""
    if not any(term.meaning.on_scale for term in terms):
        return
    if wanted is Wanted.WEIGHTED_MEAN and any(term.is_literal and term.meaning.levels == 0 for term in terms):
        message = (
            "a sum of temperatures is scaled, and a quantity in degrees in it is read as a difference. For a weighted "
            "mean, write the temperatures in K, or make parameters of them."
        )
        noticing.offer([Notice("temperature-or-difference", message)])
    for addend in addends:
        if addend.sign > 0 and addend.term.is_typed_number and addend.term.constant in _ZEROS_OF_SCALES:
            message = (
                f"{addend.term.constant:g} is added to a temperature that has a unit, and so is in kelvin already. "
                "Leave it out, or write it with K if it is a rise."
            )
            noticing.offer([Notice("temperature-or-difference", message)])


def warn_of_reading(term: Term, is_step: bool) -> None:
    step, level = f"a difference of {term.step:.6g} K", f"a temperature of {term.constant:.6g} K"
    message = (
        f"a quantity in degrees is read as {step if is_step else level}, though it could be "
        f"{level if is_step else step}. Write it in K, or make a parameter of it."
    )
    noticing.offer([Notice("temperature-or-difference", message)])


def _misused(addends: list[Addend], count: int) -> str:
    """The parameter in degrees that is added to a temperature as if it were a difference, as in T0 + dT."""
    first, *later = (addend.term for addend in addends)
    starts_warm = first.meaning.levels == 1 or (first.meaning.levels is None and (first.constant or 0) >= WARM)
    whole = [term.meaning.celsius for term in later if term.meaning.celsius and term.meaning.levels == 1]
    scaled = {term.meaning.celsius for term in later if term.meaning.celsius and term.meaning.levels is None}
    if starts_warm and whole and sum(a.sign * (a.term.meaning.levels or 0) for a in addends[1:]) != 0:
        return whole[-1]
    # T0 + T1 * x - T0 * x is sound, and so is T0 + 0.1 * T0.
    if starts_warm and len(scaled) == 1 and first.meaning.celsius not in scaled:
        return min(scaled)
    return "" if count == 1 else next((a.term.meaning.misused for a in addends if a.term.meaning.misused), "")


def compared(terms: list[Term]) -> list[Term]:
    """Beside a difference, as in T - T0 > 5 degC, a quantity in degrees is one too."""
    return [term.as_difference() for term in terms] if any(term.meaning.levels == 0 for term in terms) else terms


def chosen_from(terms: list[Term], meaning: Meaning) -> Meaning:
    """`meaning` with what is known of a temperature that is one of `terms`."""
    known = {term.meaning.levels for term in terms} - {None}
    return replace(
        meaning,
        levels=known.pop() if len(known) == 1 else None,
        warm=any(term.meaning.warm or (term.constant or 0) >= WARM for term in terms),
        less_kelvin=any(term.meaning.less_kelvin for term in terms),
        misused=next((term.meaning.misused for term in terms if term.meaning.misused), ""),
    )


def is_named_as_difference(name: str) -> bool:
    return bool(_NAME_OF_A_DIFFERENCE.search(name))


def warn_of_misuse(name: str) -> None:
    message = (
        f"{name} is written in degrees Celsius or Fahrenheit, so it is a temperature, and 10 degC is 283.15 K. Here "
        'it seems to be used as a difference. Write a difference in K, like "10 K", or in delta_degF.'
    )
    noticing.offer([Notice("temperature-or-difference", message)])
