"""What is taken from a drawing, and what is left out of it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import shapely

from femegm.arrays import as_points, position
from femegm.errors import Notice, quoted
from femegm.geometry.curves import Curve, points_along

NO_LAYER = "0"


@dataclass(frozen=True)
class Stroke:
    """The curves of one entity, from end to end."""

    layer: str
    curves: Sequence[Curve]
    is_added: bool = False  # By the user, as a boundary. It outlines nothing.

    @property
    def start(self) -> complex:
        return self.curves[0].start

    @property
    def end(self) -> complex:
        return self.curves[-1].end

    @cached_property
    def trace(self) -> shapely.LineString:
        return shapely.linestrings(as_points(points_along(self.curves)))

    def scaled(self, factor: float) -> "Stroke":
        return replace(self, curves=[Curve(each.start * factor, each.end * factor, each.angle) for each in self.curves])


@dataclass(frozen=True)
class Reason:
    """Why entities are left out, and what to do about it. If `is_serious`, they may be part of the section."""

    why: str
    fix: str = ""
    is_serious: bool = False


@dataclass(frozen=True)
class Skipped:
    kind: str
    layer: str
    place: complex | None  # In the drawing's units
    reason: Reason

    def to_dict(self) -> dict[str, object]:
        at = None if self.place is None else [self.place.real, self.place.imag]
        return {"type": self.kind, "layer": self.layer, "at": at, "reason": self.reason.why}


def listed(items: Sequence[str], separator: str = ", ", most: int = 6) -> str:
    more = f"{separator}and {len(items) - most:,} more" if len(items) > most else ""
    return separator.join(items[:most]) + more


def skipped_notices(skipped: Sequence[Skipped]) -> Iterator[Notice]:
    """One for each reason. It counts each type of entity on each layer, and gives the place of the first."""
    by_reason: dict[Reason, list[Skipped]] = {}
    for each in skipped:
        by_reason.setdefault(each.reason, []).append(each)
    for reason, group in by_reason.items():
        counts = Counter((each.kind, each.layer) for each in group)
        places = {(each.kind, each.layer): each.place for each in reversed(group)}
        parts = []
        for (kind, layer), count in counts.items():
            place = places[kind, layer]
            at = "" if place is None else f" {'at' if count == 1 else 'starting with that at'} {position(place)}"
            parts.append(f"{count:,} {kind} on layer {quoted(layer)}{at}")
        message = f"left out {reason.why}: {listed(parts, '; ', 20)}. {reason.fix}".strip()
        yield Notice("dxf-unread", message) if reason.is_serious else Notice("dxf-skipped", message)
