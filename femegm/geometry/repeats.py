"""Rows and rings of copies of an outline."""

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from femegm.errors import InputError, lookup, quoted
from femegm.geometry.curves import MAX_CURVES, SNAP, Curve, extent_of
from femegm.geometry.shapes import as_point, in_unit
from femegm.values import kinds, noticing
from femegm.values.value import as_number
from femegm.values.whole import whole_number

# The keys count and step, or count, angle and center. Each of a list repeats all that those before it made.
RepeatLike: TypeAlias = Mapping[str, object] | Sequence[Mapping[str, object]]
KEYS = ("count", "step", "angle", "center")
_MOST_REPEATS = 10
_EXAMPLE = "{ count = 10, step = [6, 0] } for a row, or { count = 10, center = [0, 0] } for a ring"


@dataclass(frozen=True)
class _Row:
    count: int
    step: complex

    def placed(self, z: complex, number: int) -> complex:
        return z + number * self.step


@dataclass(frozen=True)
class _Ring:
    count: int
    degrees: float
    center: complex

    def placed(self, z: complex, number: int) -> complex:
        quarters, rest = divmod(number * self.degrees, 90)  # Quarter turns are exact, so upright sides stay so.
        turn = 1j ** int(quarters % 4) * cmath.exp(1j * math.radians(rest))
        return self.center + (z - self.center) * turn


def repeated(outline: list[Curve], repeat: RepeatLike | None, scale: float) -> list[list[Curve]]:
    """`outline` and its copies. `scale` is the size of a bare length."""
    given = [] if repeat is None else repeat if isinstance(repeat, list | tuple) else [repeat]
    if len(given) > _MOST_REPEATS:
        raise InputError(f"repeat: there are {len(given)} in the list, past the limit of {_MOST_REPEATS}.")
    copies = [outline]
    for number, keys in enumerate(given, 1):
        with noticing.within("repeat" if len(given) == 1 else f"repeat {number}"):
            pattern = _pattern(keys, scale)
            _check_room(pattern, copies)
            copies += [_placed(each, pattern, place) for place in range(1, pattern.count) for each in copies]
    return copies


def _placed(outline: Sequence[Curve], pattern: _Row | _Ring, number: int) -> list[Curve]:
    return [
        replace(curve, start=pattern.placed(curve.start, number), end=pattern.placed(curve.end, number))
        for curve in outline
    ]


def _pattern(given: object, scale: float) -> _Row | _Ring:
    if not isinstance(given, Mapping):
        raise InputError(f"{quoted(given)} is not a table of keys. Write it like {_EXAMPLE}.")
    keys = {lookup(key, KEYS, "there is no key"): item for key, item in given.items()}
    if "count" not in keys:
        raise InputError(f"count is missing. Write it like {_EXAMPLE}.")
    if ("step" in keys) == ("angle" in keys or "center" in keys):
        raise InputError(f"give either a step, or else a center, an angle or both. Write it like {_EXAMPLE}.")
    count = whole_number(keys["count"], "count", 1, MAX_CURVES // 2)
    if "step" in keys:
        return _Row(count, as_point(in_unit(keys["step"], scale), "step"))
    center = as_point(in_unit(keys.get("center", (0, 0)), scale), "center")
    return _Ring(count, _turn(count, as_number(keys.get("angle", 360), kinds.ANGLE, "angle")), center)


def _turn(count: int, degrees: float) -> float:
    """From one copy to the next. A whole turn would put them all in one place, so it can only mean a full ring."""
    if math.isclose(abs(degrees), 360):
        return degrees / count
    if (count - 1) * abs(degrees) > 360 * (1 - 1e-9):
        raise InputError(
            f"angle: {count} copies, each {degrees:g} degrees from the last, go all the way round and back to the "
            "first or past it. The angle is from one copy to the next. Leave it out for a full ring."
        )
    return degrees


def _check_room(pattern: _Row | _Ring, copies: Sequence[Sequence[Curve]]) -> None:
    edges = pattern.count * len(copies) * len(copies[0])
    if edges > MAX_CURVES:
        raise InputError(
            f"{pattern.count * len(copies):,} copies have {edges:,} edges, past the limit of {MAX_CURVES:,}. "
            "Draw fewer, or model one repeating cell."
        )
    first = copies[0]
    moves = (abs(pattern.placed(curve.start, 1) - curve.start) for each in copies for curve in each)
    if pattern.count > 1 and max(moves) <= SNAP * extent_of(first):
        raise InputError("the copies all lie in one place. Give a step or an angle that is not zero.")
    if isinstance(pattern, _Ring) and pattern.count > 1 and all(_is_round(each, pattern.center) for each in copies):
        raise InputError("the circle is centred on the ring, so its copies all lie in one place. Draw it on the ring.")


def _is_round(outline: Sequence[Curve], center: complex) -> bool:
    """Whether `outline` is a circle about `center`."""
    return all(curve.angle and abs(curve.center - center) <= SNAP * curve.radius for curve in outline)
