"""Shapes laid one over another, and what shows in each face of the drawing that they make."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from femegm.arrays import Array, as_points, position
from femegm.errors import Notice
from femegm.geometry.curves import Graph
from femegm.geometry.mesher import inner_points
from femegm.geometry.outline import VOID, Fill, Filler, Outline, outline_near_origin
from femegm.values import noticing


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
        covering, covered = _covers(faces, outline, len(patches))
        np.maximum.at(top, covered, covering)
        return [fills[index] for index in top]

    return filler


def _covers(faces: Array, outline: Outline, count: int) -> Array:
    """Pairs of a patch and a face within it, as two rows."""
    points = shapely.STRtree(shapely.points(as_points(inner_points(faces))))
    return points.query(outline.areas_within(range(count)), "contains")


def lost_patches(graph: Graph, patches: Sequence[Patch]) -> list[Notice]:
    """Warnings of shapes that leave no trace, as when a row of holes runs off the body."""
    outline = outline_near_origin(graph)
    stacks: dict[int, list[int]] = {}
    for patch, face in _covers(outline.faces(), outline, len(patches)).T.tolist():
        stacks.setdefault(face, []).append(patch)
    seen = {patch for stack in stacks.values() for patch in _showing(sorted(stack), patches)}
    lost: dict[str, list[Patch]] = {}
    for index, patch in enumerate(patches):
        if index not in seen:
            lost.setdefault(patch.place, []).append(patch)
    return noticing.abridged(_notice(copies, graph.extent) for copies in lost.values())


def _showing(stack: Sequence[int], patches: Sequence[Patch]) -> list[int]:
    """Of the patches over one face, from the bottom up: holes that cut material, and material that is not covered."""
    top = patches[stack[-1]].fill
    found, has_material = [], False
    for index in stack:
        fill = patches[index].fill
        if has_material if fill.hole else (fill.name == top.name and not top.hole):
            found.append(index)
        has_material = has_material or not fill.hole
    return found


def _notice(copies: Sequence[Patch], extent: float) -> Notice:
    first = copies[0]
    what, fault = ("hole", "cuts nothing out") if first.fill.hole else ("shape", "is wholly covered by later ones")
    others = f" The same goes for {len(copies) - 1} more of its copies." * (len(copies) > 1)
    return Notice(
        "shape-lost",
        f"{first.place}: the {what} at {position(first.start, extent)} {fault}.{others} Check its place, its repeat "
        "and the order of the shapes.",
    )
