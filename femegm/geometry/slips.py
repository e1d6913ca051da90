"""Warnings of shapes and copies that seem to have missed their place."""

from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from femegm.arrays import position
from femegm.errors import Notice
from femegm.geometry.curves import Graph
from femegm.geometry.outline import Fill, outline_near_origin
from femegm.geometry.patches import Patch, covers
from femegm.values import noticing

_Stack = list[int]  # The patches over one face, from the bottom up


def slips_in(graph: Graph, patches: Sequence[Patch], beside: Sequence[Sequence[Fill]]) -> list[Notice]:
    """`beside` holds the fills on the two sides of each piece."""
    outline = outline_near_origin(graph)
    stacks: dict[int, _Stack] = {}
    for patch, face in sorted(covers(outline.faces(), outline, len(patches)).T.tolist()):
        stacks.setdefault(face, []).append(patch)
    lost, adrift = _lost(patches, stacks.values()), _adrift(graph, patches, stacks.values())
    notices = [
        *_named([each for each in lost if each.fill.hole], "the hole at {} cuts nothing out", graph),
        *_named(
            [each for each in lost if not each.fill.hole], "the shape at {} is wholly covered by later ones", graph
        ),
        *_named(adrift, "the copy at {} is joined to nothing, though others are", graph),
        *_point_contacts(graph, beside),
    ]
    return noticing.abridged(notices)


def _lost(patches: Sequence[Patch], stacks: Iterable[_Stack]) -> list[Patch]:
    """Holes that cut no material, and material that shows nowhere."""
    seen = set()
    for stack in stacks:
        top, has_material = patches[stack[-1]].fill, False
        for index in stack:
            fill = patches[index].fill
            if has_material if fill.hole else (fill.name == top.name and not top.hole):
                seen.add(index)
            has_material = has_material or not fill.hole
    return [patch for index, patch in enumerate(patches) if index not in seen]


def _adrift(graph: Graph, patches: Sequence[Patch], stacks: Collection[_Stack]) -> list[Patch]:
    """Copies that touch no other material, in a row of which some do, as when fins run past the end of their base."""
    at_vertex: list[set[int]] = [set() for _ in graph.vertices]
    for piece, ends in zip(graph.pieces, graph.ends.tolist(), strict=True):
        for vertex in ends:
            at_vertex[vertex].update(tag for tag in piece.tags if isinstance(tag, int))
    solids = ([index for index in group if not patches[index].fill.hole] for group in (*stacks, *at_vertex))
    joined = {index for group in solids if len(group) > 1 for index in group}
    places = {patches[index].place for index in joined}
    return [patch for index, patch in enumerate(patches) if patch.place in places and index not in joined]


def _named(copies: Iterable[Patch], fault: str, graph: Graph) -> Iterator[Notice]:
    """One for each shape. `fault` has a gap for the position of the first copy."""
    by_place: dict[str, list[Patch]] = {}
    for patch in copies:
        by_place.setdefault(patch.place, []).append(patch)
    for place, (first, *others) in by_place.items():
        more = f" The same goes for {len(others)} more of its copies." * bool(others)
        said = fault.format(position(first.start, graph.extent))
        yield Notice("shape-lost", f"{place}: {said}.{more} Check its place, its repeat and the order of the shapes.")


def _point_contacts(graph: Graph, beside: Sequence[Sequence[Fill]]) -> Iterator[Notice]:
    """Where the surface of the material meets itself, as under a flat fin that stands on a round tube."""
    surface = [left.hole != right.hole for left, right in beside]
    pinched = np.flatnonzero(np.bincount(graph.ends[surface].ravel()) > 2)
    if len(pinched):
        more = f" There are {len(pinched) - 1} more such points." * (len(pinched) > 1)
        yield Notice(
            "sliver",
            f"the material is joined only at a point at {position(graph.vertices[pinched[0]], graph.extent)}, and no "
            f"heat passes through a point.{more} If the shapes should be joined, let them overlap.",
        )
