"""The materials of materials.toml, with each property as a Value that knows its range and its source."""

import difflib
import math
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib import resources
from typing import Any

from femegm.arrays import FrozenMap
from femegm.errors import InputError, quoted
from femegm.model.library import multilayer
from femegm.model.library.fits import CopperResistivity, Fit, PiecewiseFit, Span
from femegm.values import kinds
from femegm.values.value import Value, as_value

CRYOGENIC, ROOM_TEMPERATURE = "cryogenic", "room-temperature"
KINDS = {
    "conductivity": kinds.CONDUCTIVITY,
    "density": kinds.DENSITY,
    "specific_heat": kinds.SPECIFIC_HEAT,
    "resistivity": kinds.RESISTIVITY,
    "emissivity": kinds.EMISSIVITY,
}
_MARGIN = 1.05  # So that the bend where a fit is held lies clear of a boundary at the end of its range
# Only suggested, never taken: each covers products that differ. The keys are patterns.
_TRADE_NAMES = {
    "teflon": "ptfe", "polyimide": "kapton", "g-?10|fr-?4": "g10", "ofhc|etp|rrr": "copper-rrr", "ss": "stainless",
    "(?:rock|stone|glass)-?wool": "mineral-wool", "pur|pir": "polyurethane", "drywall": "plasterboard",
    "(?:wood|timber)$": "wood",
}  # fmt: skip
_Row = Mapping[str, Any]


@dataclass(frozen=True)
class Datum:
    value: Value
    credit: str  # The source in a word or two
    source: str
    error: float | None = None  # Of a fit against its data, in percent
    refused_above: float = math.inf  # K


@dataclass(frozen=True)
class LibraryEntry:
    name: str
    title: str
    group: str
    data: Mapping[str, Datum]  # By the keys of a Material
    note: str = ""


@cache
def _document() -> _Row:
    return tomllib.loads((resources.files("femegm.model.library") / "materials.toml").read_text("utf-8"))


class _Library(Mapping[str, LibraryEntry]):
    """It reads the file on first use, and makes only the entries that are asked for."""

    def __getitem__(self, name: str) -> LibraryEntry:
        return _entry(name)

    def __iter__(self) -> Iterator[str]:
        return iter((*_document()[CRYOGENIC], multilayer.NAME, *_document()[ROOM_TEMPERATURE]))

    def __len__(self) -> int:
        return sum(1 for _ in self)


LIBRARY = _Library()


def library_entry(name: object) -> LibraryEntry:
    """In any letter case, with spaces or underscores for hyphens, and in either spelling of aluminium."""
    wanted = re.sub(r"[-_\s]+", "-", str(name).strip().lower()).replace("aluminum", "aluminium")
    if wanted in LIBRARY:
        return LIBRARY[wanted]
    alike = _alike(wanted[:100])
    guess = f"Did you mean {' or '.join(map(quoted, alike))}? " if alike else ""
    raise InputError(f'there is no built-in material {quoted(name)}. {guess}"femegm materials" lists them all.')


def _alike(wanted: str) -> list[str]:
    """By a grade such as 304, then by a trade name or a part of the name, then by spelling."""
    grades = set(re.findall(r"\d{3,}", wanted))
    parts = [part for trade, part in _TRADE_NAMES.items() if re.search(rf"(?<![a-z]){trade}", wanted)]
    return (
        [known for known in LIBRARY if grades.intersection(re.findall(r"\d+", known))]
        or [known for known in LIBRARY if any(part in known for part in parts)]
        or [known for known in LIBRARY if len(wanted) > 2 and (wanted in known or known in wanted)]
        or difflib.get_close_matches(wanted, list(LIBRARY))
    )


@cache
def _entry(name: str) -> LibraryEntry:
    if name == multilayer.NAME:
        example = Datum(multilayer.EXAMPLE.conductivity()[0], "Lockheed", multilayer.SOURCE)
        return LibraryEntry(name, multilayer.TITLE, CRYOGENIC, FrozenMap({"conductivity": example}), multilayer.NOTE)
    group = CRYOGENIC if name in _document()[CRYOGENIC] else ROOM_TEMPERATURE
    row = _document()[group][name]
    shared = {key: row[key] for key in ("source", "range") if key in row}
    data = FrozenMap[Datum]((key, _datum(name, key, shared | row[key])) for key in KINDS if key in row)
    return LibraryEntry(name, row["title"], group, data, row.get("note", ""))


def _datum(name: str, key: str, row: _Row) -> Datum:
    kind, cited = KINDS[key], _document()["sources"][row["source"]]
    credit, source = cited["credit"], cited["text"]
    place = {"conductivity": "library", "emissivity": "library emissivity"}.get(key, key)
    if "value" in row:
        constant = as_value(row["value"], kind, place)
        # The mass of a body is what it was at room temperature, where it was drawn.
        span = None if key == "density" else _span(row["range"])
        return Datum(replace(constant, text=f"{constant.text}, the library's for {name}", span=span), credit, source)
    if "rrr" in row:
        text = f"NIST fit for copper of RRR {row['rrr']} [{kind.unit}]"
        function = CopperResistivity(row["rrr"])
        return Datum(Value(function, frozenset("T"), kind, place, text, span=_span(row["range"])), credit, source)
    pieces = row.get("pieces", [row])
    fits, text = tuple(map(_fit, pieces)), f"NIST fit for {name} [{kind.unit}]"
    span = fits[0].span[0], fits[-1].span[1]
    value = Value(PiecewiseFit(fits) if len(fits) > 1 else fits[0], frozenset("T"), kind, place, text, span=span)
    error = max(piece.get("error", 0) for piece in pieces) or None
    return Datum(value, credit, source, error, fits[-1].followed[1] if row.get("is_strict") else math.inf)


def _span(ends: list[float]) -> Span:
    return float(ends[0]), float(ends[1])


def _fit(row: _Row) -> Fit:
    low, high = span = _span(row["range"])
    followed = _span(row.get("followed", [low / _MARGIN, high * _MARGIN]))
    centre = 0.0 if row.get("is_frozen") else round(math.log10(low * high) / 2, 1)
    return Fit(tuple(row["coefficients"]), tuple(row.get("divisor", ())), span, followed, centre)
