"""The [parameters] of a case, which may name one another in any order."""

import graphlib
import math
from collections.abc import Mapping
from typing import Any

from femegm.errors import InputError, choices, located, quoted
from femegm.model.conditions import FLUIDS
from femegm.model.library import LIBRARY
from femegm.values import kinds, units
from femegm.values.expression import names_in
from femegm.values.value import Formula, Parameter, as_parameter


def overridden(declared: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    for name in overrides:
        if name not in declared:
            raise InputError(f"[parameters]: there is no parameter {quoted(name)}. {choices(name, declared, 'It has')}")
    return {**declared, **overrides}


def resolve(given: Mapping[str, Any]) -> tuple[dict[str, Parameter], dict[str, str]]:
    """The numeric parameters, and those that name a built-in material or fluid."""
    words = {
        name: item
        for name, item in given.items()
        if isinstance(item, str) and item not in given and item in {*LIBRARY, *FLUIDS}
    }
    needs = {name: _needs(item) & given.keys() - words.keys() for name, item in given.items() if name not in words}
    numbers: dict[str, Parameter] = {}
    try:
        order = list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        raise InputError(
            f"[parameters]: {' -> '.join(error.args[1])} depend on each other. Give one a number."
        ) from None
    for name in order:
        with located(f"[parameters] {name}"):
            if name in {*kinds.VARIABLES, "pi", "and", "or", "not"} or not name.isidentifier():
                raise InputError(
                    "expressions could not use this name. Use letters, digits and _, other than x y z r t T pi."
                )
            item = given[name]
            parsed = as_parameter(Formula.of(item, numbers) if isinstance(item, str) else item)
            if not isinstance(parsed, Parameter):
                raise InputError(
                    f"a parameter is one number, so it cannot depend on {min(parsed.variables)}. Write that where "
                    "it is used."
                )
            if not math.isfinite(parsed.si):
                raise InputError(f"{quoted(item)} is NaN or overflows. Give a finite number.")
            numbers[name] = parsed
    return {name: numbers[name] for name in needs}, words


def _needs(item: Any) -> set[str]:
    return names_in(item) if isinstance(item, str) and not units.split_quantity(item) else set()
