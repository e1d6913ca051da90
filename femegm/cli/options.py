"""From the text of flags to values."""

from argparse import Namespace
from collections.abc import Iterable, Sequence

import numpy as np

from femegm.errors import InputError, located, quoted
from femegm.io.case import Case, load_case
from femegm.values.whole import whole_number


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


def sweep_values(texts: Iterable[str]) -> dict[str, Sequence[float | str]]:
    from femegm.studies.quantities import Span
    from femegm.studies.sweep import MAX_POINTS

    values: dict[str, Sequence[float | str]] = {}
    for name, text in assignments(texts, "--vary", "R=0.03:0.08:21").items():
        parts = text.split(":")
        with located(f"--vary {name}"):
            if len(parts) == 1:
                values[name] = [word.strip() for word in text.split(",")]
                continue
            if len(parts) < 3 or parts[3:] not in ([], ["log"]):
                raise InputError("write FIRST:LAST:COUNT, with :log for equal ratios, or a list with commas.")
            span = Span.between(*parts[:2])
            if parts[3:] and not span.first * span.last > 0:
                raise InputError("a log range cannot reach or cross zero. Change its ends.")
            spaced = (np.geomspace if parts[3:] else np.linspace)(
                span.first, span.last, whole_number(parts[2], "count", 1, MAX_POINTS)
            )
            # Rounding turns 0.035000000000000003 into the 0.035 that was meant.
            values[name] = [span.measured(float(f"{value:.14g}")) for value in spaced]
    return values
