"""Shapes laid one over another, and what shows in each face of the drawing that they make."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from femegm.arrays import Array, as_points
from femegm.geometry.mesher import inner_points
from femegm.geometry.outline import VOID, Fill, Filler, Outline


@dataclass(frozen=True)
class Patch:
    """One copy of one shape. The curves round it are tagged with its index among the patches."""

    fill: Fill
    place: str
    start: complex


def filler_of(patches: Sequence[Patch]) -> Filler:
    fills = [*(patch.fill for patch in patches), VOID]

    def filler(faces: Array, outline: Outline) -> list[Fill]:
        top = np.full(len(faces), -1)
        covering, covered = covers(faces, outline, len(patches))
        np.maximum.at(top, covered, covering)
        return [fills[index] for index in top]

    return filler


def covers(faces: Array, outline: Outline, count: int) -> Array:
    """Pairs of a patch and a face within it, as two rows."""
    points = shapely.STRtree(shapely.points(as_points(inner_points(faces))))
    return points.query(outline.areas_within(range(count)), "contains")
