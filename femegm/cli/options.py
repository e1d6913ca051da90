"""From the text of flags to values."""

from argparse import Namespace
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from femegm.errors import InputError, located, quoted
from femegm.io.case import Case, load_case
from femegm.values.whole import whole_number

if TYPE_CHECKING:
    from femegm.studies.spacing import Spaced


def assignments(texts: Iterable[str], flag: str, example: str) -> dict[str, str]:
    found = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"{flag} {quoted(text)}: write a name, = and a value, like {example}.")
        if name in found:
            raise InputError(f"{flag}: {name} is given twice. Keep one.")
        found[name] = value
    return found


def case_of(options: Namespace) -> Case:
    """The case, with the flags that change it."""
    case = load_case(options.case, assignments(options.set, "--set", "R=0.06"))
    probes = {
        name: text.strip("()[]").split(",") for name, text in assignments(options.probe, "--probe", "tip=0.1,0").items()
    }
    given = {
        name: text
        for name in ("order", "tolerance", "minimum", "max_unknowns")
        if (text := getattr(options, name, None)) is not None
    }
    settings = {name: None if text.lower() in ("false", "none") else text for name, text in given.items()}
    return case.with_options(probes, **settings).with_units(options.units)


def sweep_values(texts: Iterable[str]) -> dict[str, "Sequence[float | str] | Spaced"]:
    given = assignments(texts, "--vary", "R=0.03:0.08:21")
    return {
        name: _spaced(name, text) if ":" in text else [word.strip() for word in text.split(",")]
        for name, text in given.items()
    }


def _spaced(name: str, text: str) -> "Spaced":
    from femegm.studies.quantities import Span
    from femegm.studies.spacing import Spaced
    from femegm.studies.sweep import MAX_POINTS

    parts = [part.strip() for part in text.split(":")]
    with located(f"--vary {name}"):
        is_whole = len(parts) > 2 and parts[-1] == "whole"
        spacing = parts[2 : len(parts) - is_whole]
        if spacing[1:] not in ([], ["log"]):
            raise InputError("write FIRST:LAST:COUNT, with :log for equal ratios, or a list with commas.")
        count = whole_number(spacing[0], "count", 1, MAX_POINTS) if spacing else None
        return Spaced(Span.between(*parts[:2]), count, is_log=bool(spacing[1:]), is_whole=is_whole)
