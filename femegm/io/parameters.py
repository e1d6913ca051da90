"""The [parameters] of a case, which may name one another in any order."""

import graphlib
import math
from collections.abc import Mapping
from dataclasses import dataclass

from femegm.errors import InputError, choices, located, quoted
from femegm.io.toml_tables import as_flag, known_keys
from femegm.model.library import LIBRARY
from femegm.physics.crossflow import FLUIDS
from femegm.values import dimensions, noticing, tokens
from femegm.values.expression import check_length, spelled_as_declared
from femegm.values.parameter import Formula, Measured, Parameter, Parameters, as_parameter, in_place_of
from femegm.values.whole import NotWhole, is_whole


@dataclass(frozen=True)
class Resolved:
    numbers: Parameters
    words: Mapping[str, str]  # The parameters that name a built-in material or fluid

    @property
    def values(self) -> dict[str, float | str]:
        in_si = {name: Measured.of(number.si, number.meaning) for name, number in self.numbers.items()}
        return {**in_si, **self.words}


def resolve(declared: Mapping[str, object], overrides: Mapping[str, object]) -> Resolved:
    """The values of the `declared` parameters, with `overrides` in place of some."""
    for name in overrides:
        if name not in declared:
            raise InputError(f"[parameters]: there is no parameter {quoted(name)}. {choices(name, declared, 'It has')}")
    values, counts = _values_and_counts(declared)
    replaced = {name: number for name, number in _as_declared(values).items() if name in overrides} if overrides else {}
    resolved = _resolved({**values, **overrides}, replaced)
    for name in counts:
        _check_whole(name, resolved)
    return resolved


def _values_and_counts(declared: Mapping[str, object]) -> tuple[dict[str, object], list[str]]:
    """The value of each parameter, and the names of those written as { value = 8, whole = true }."""
    values, counts = dict(declared), []
    for name, item in declared.items():
        if isinstance(item, Mapping):
            with located(f"[parameters] {name}"):
                keys = known_keys(item, ("value", "whole"), ("value",))
                values[name] = keys["value"]
                counts += [name] if as_flag(keys.get("whole", False), "whole") else []
    return values, counts


def _check_whole(name: str, resolved: Resolved) -> None:
    with located(f"[parameters] {name}"):
        number = resolved.numbers.get(name)
        if number is None or number.meaning.dimension != dimensions.NONE:
            raise InputError("it is declared whole, so give it a bare number, like 8.")
        if not is_whole(number.si):
            raise NotWhole(f"it is declared whole, so {number.si:.13g} is not possible. Give a whole number.")


def _as_declared(declared: Mapping[str, object]) -> Parameters:
    try:
        with noticing.collected():
            return _resolved(declared, {}).numbers
    except InputError:  # An override may replace the very value that is wrong.
        return {}


def _resolved(given: Mapping[str, object], replaced: Parameters) -> Resolved:
    built_in = {*LIBRARY, *FLUIDS}
    words = {
        name: item for name, item in given.items() if isinstance(item, str) and item not in given and item in built_in
    }
    numeric = {name: item for name, item in given.items() if name not in words}
    # Until its turn each holds a stand-in, so that whether a word is a unit does not depend on the order.
    numbers = dict.fromkeys(numeric, Parameter(math.nan))
    for name in _in_order(numeric):
        with noticing.within(f"[parameters] {name}"):
            number = _number(name, numeric[name], numbers)
            numbers[name] = in_place_of(number, replaced[name], name) if name in replaced else number
    return Resolved(numbers, words)


def _in_order(given: Mapping[str, object]) -> list[str]:
    """Each name after those that its value uses."""
    needs: dict[str, set[str]] = {name: set() for name in given}
    for name, item in given.items():
        if isinstance(item, str):
            with located(f"[parameters] {name}"):
                check_length(item)
                used = {spelled_as_declared(other, given) for other in tokens.names_in(item, given)}
            needs[name] = {other for other in used if other in given}
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        raise InputError(
            f"[parameters]: {' -> '.join(error.args[1])} depend on each other. Give one a number."
        ) from None


def _number(name: str, item: object, numbers: Parameters) -> Parameter:
    if name in tokens.RESERVED or not name.isidentifier():
        raise InputError("expressions could not use this name. Use letters, digits and _, other than x y z r t T pi.")
    parsed = as_parameter(Formula.of(item, numbers) if isinstance(item, str) else item)
    if not isinstance(parsed, Parameter):
        raise InputError(
            f"a parameter is one number, so it cannot depend on {min(parsed.variables)}. Write that where it is used."
        )
    if not math.isfinite(parsed.si):
        raise InputError(f"{quoted(item)} is NaN or overflows. Give a finite number.")
    return parsed


def repeatable(overrides: Mapping[str, object]) -> dict[str, object]:
    """`overrides` in a form that means the same when it is printed after --set. There a bare arc is in degrees."""
    return {
        name: f"{item!r} rad" if isinstance(item, Measured) and item.meaning.is_angle else item
        for name, item in overrides.items()
    }
