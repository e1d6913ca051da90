"""The conditions in a [boundaries.NAME] table of a case file."""

import inspect
from collections.abc import Callable, Iterator, Mapping

from femegm.equations.phenomena import CONDITIONS, Condition
from femegm.errors import located
from femegm.io.toml_tables import arguments_for, as_flag

_KEYS_OF_A_TABLE = {"t", "values", "file"}


def _is_value(given: object) -> bool:
    """As against a table of arguments."""
    return not isinstance(given, Mapping) or any(str(key).lower() in _KEYS_OF_A_TABLE for key in given)


def conditions_of(keys: Mapping[str, object]) -> Iterator[Condition]:
    """A class with no arguments is a flag, one with a single argument takes a value, and any other takes a table."""
    for key, given in keys.items():
        kind: Callable[..., Condition] = CONDITIONS[key]
        count = len(inspect.signature(kind).parameters)
        if count == 0 or (CONDITIONS[key].may_be_a_flag and isinstance(given, bool)):
            yield from [kind()] if as_flag(given, key) else []
        elif count == 1 or (CONDITIONS[key].has_short_form and _is_value(given)):
            yield kind(given)
        else:
            with located(key):
                arguments = arguments_for(kind, given)
                for name, inner in CONDITIONS[key].tables.items():
                    if isinstance(arguments.get(name), Mapping):
                        with located(name):
                            arguments[name] = inner(**arguments_for(inner, arguments[name]))
            yield kind(**arguments)
