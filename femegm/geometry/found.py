"""What was found in a drawing, for a user who has yet to name it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import shapely

from femegm.geometry.curves import Curve
from femegm.geometry.outline import Fill

_DEPTH_HALVINGS = 30


@dataclass(frozen=True)
class FoundFace:
    polygon: shapely.Polygon
    point: complex  # Well inside it, and short to write
    area: float
    fill: Fill

    @property
    def name(self) -> str:
        if self.fill.hole:
            return f"{self.fill.name} (hole)" if self.fill.name else "(hole)"
        return str(self.fill.name)

    @property
    def label(self) -> str:
        """As a case file takes it."""
        return f"[{self.point.real + 0.0:.15g}, {self.point.imag + 0.0:.15g}]"

    def to_dict(self) -> dict[str, object]:
        region = None if self.fill.hole else self.fill.name
        return {"point": [self.point.real, self.point.imag], "area": self.area, "region": region}


@dataclass(frozen=True)
class Found:
    faces: Sequence[FoundFace]
    lines: Sequence[Curve]
    boundaries: Mapping[str, Sequence[Curve]]
    loose_ends: Sequence[complex]

    def to_dict(self) -> dict[str, object]:
        return {
            "faces": [face.to_dict() for face in self.faces],
            "loose_ends": [[z.real, z.imag] for z in self.loose_ends],
        }


def label_point(polygon: shapely.Polygon, unit: float = 1.0) -> complex:
    """A point far from the polygon's edges, with few digits when it is written in `unit`."""
    depth = math.sqrt(polygon.area / math.pi)
    # Chords far shorter than the face is wide only slow the search.
    plain = polygon.simplify(0.05 * polygon.area / polygon.length)
    core = shapely.Polygon()
    for _ in range(_DEPTH_HALVINGS):
        if not (core := plain.buffer(-(depth := depth / 2), quad_segs=2)).is_empty:
            break
    point = (polygon if core.is_empty else core).point_on_surface()
    decimals = math.ceil(-math.log10(0.5 * (polygon.boundary.distance(point) or depth) / unit))
    return complex(round(point.x / unit, decimals), round(point.y / unit, decimals)) * unit
