"""Removing the lines between faces that are filled alike, so that shapes which touch or overlap become one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from femegm.arrays import Array, as_complex, as_points
from femegm.geometry.curves import Graph
from femegm.geometry.mesher import Line
from femegm.geometry.outline import VOID, Fill, Filler, Outline, outline_near_origin

_LEFT, _RIGHT = 0, 1


@dataclass(frozen=True)
class _Beside:
    """The last tag of a piece. Once outlines have lost pieces, they no longer say what is inside them."""

    fills: tuple[Fill, ...]  # On its left and its right


def fills_beside(graph: Graph, filler: Filler) -> list[list[Fill]]:
    """What is on the left and on the right of each piece."""
    outline = outline_near_origin(graph)
    faces = outline.faces()
    fills, beside = filler(faces, outline), [[VOID, VOID] for _ in graph.pieces]
    owners, starts, ends = _borders(faces)
    pieces, sides = _along(outline, starts, ends)
    for face, piece, side in zip(owners.tolist(), pieces.tolist(), sides.tolist(), strict=True):
        beside[piece][side] = fills[face]
    return beside


def merged(graph: Graph, filler: Filler, beside: Sequence[Sequence[Fill]]) -> tuple[Graph, Filler]:
    """`graph` with only its named lines and the pieces between different fills, and the filler for that."""
    kept = [
        index
        for index, (piece, (left, right)) in enumerate(zip(graph.pieces, beside, strict=True))
        if left != right or any(isinstance(tag, Line) for tag in piece.tags)
    ]
    if len(kept) in (0, len(graph.pieces)):
        return graph, filler
    used, numbers = np.unique(graph.ends[kept].ravel(), return_inverse=True)
    tagged = [replace(graph.pieces[i], tags=(*graph.pieces[i].tags, _Beside(tuple(beside[i])))) for i in kept]
    return replace(graph, vertices=graph.vertices[used], pieces=tagged, ends=numbers.reshape(-1, 2)), _filled_from_sides


def _filled_from_sides(faces: Array, outline: Outline) -> list[Fill]:
    owners, starts, ends = _borders(faces)
    # The longest border of a face is the least likely to be mistaken for a neighbour in a cusp.
    order = np.lexsort((-np.abs(ends - starts), owners))
    longest = order[np.unique(owners[order], return_index=True)[1]]
    pieces, sides = _along(outline, starts[longest], ends[longest])
    tags = (outline.graph.pieces[piece].tags[-1] for piece in pieces)
    return [tag.fills[side] for tag, side in zip(tags, sides, strict=True) if isinstance(tag, _Beside)]


def _borders(faces: Array) -> tuple[Array, Array, Array]:
    """Each segment round each face: the face, and the segment's start and end, such that the face is on its left."""
    rings, face_of_ring = shapely.get_rings(faces, return_index=True)
    is_outer = np.diff(face_of_ring, prepend=-1) > 0
    rings = np.where(shapely.is_ccw(rings) == is_outer, rings, shapely.reverse(rings))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    z, joined = as_complex(points), np.flatnonzero(np.diff(ring) == 0)
    return face_of_ring[ring[joined]], z[joined], z[joined + 1]


def _along(outline: Outline, starts: Array, ends: Array) -> tuple[Array, Array]:
    """The piece that each segment is a chord of, and the side of the piece that is on the segment's left."""
    middles = shapely.points(as_points(outline.z[outline.chords].mean(axis=1)))
    chords = shapely.STRtree(middles).nearest(shapely.points(as_points((starts + ends) / 2)))
    first, last = outline.z[outline.chords[chords]].T
    return outline.piece[chords], np.where(((ends - starts) * (last - first).conj()).real > 0, _LEFT, _RIGHT)
