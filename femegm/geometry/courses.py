"""The way that a boundary runs. Its `course` is its edges as pairs of vertices, each from its start to its end."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from femegm.arrays import Array, cross
from femegm.geometry.topology import Topology

_LEVEL = 1e-9  # Ends that differ in x by less than this share of their distance are one above the other.


def chains(pairs: Array) -> Iterator[tuple[Array, Array]]:
    """Runs of edges between ends or forks: their rows of `pairs`, and whether each is passed from its first vertex."""
    ends, meeting = pairs.tolist(), defaultdict(list)
    for row, pair in enumerate(ends):
        for vertex in pair:
            meeting[vertex].append(row)
    is_used = [False] * len(ends)
    for start in sorted(meeting, key=lambda vertex: len(meeting[vertex]) == 2):  # What is left at last is loops.
        for row in meeting[start]:
            vertex, rows, forward = start, [], []
            while not is_used[row]:
                is_used[row] = True
                rows.append(row)
                forward.append(ends[row][0] == vertex)
                vertex = ends[row][forward[-1]]
                if len(meeting[vertex]) == 2:
                    row = sum(meeting[vertex]) - row
            if rows:
                yield np.array(rows), np.array(forward)


def turned(pairs: Array, keep: Array) -> Array:
    """`pairs`, each reversed unless `keep` is true for it."""
    return np.where(keep[:, None], pairs, pairs[:, ::-1])


def _runs_the_usual_way(z: Array) -> bool:
    """For the (edges, 2) points of a chain: left to right, or else upward; anticlockwise if it is a loop."""
    if (across := z[-1, 1] - z[0, 0]) == 0:
        return bool(cross(*(z - z[0, 0]).T).sum() >= 0)
    return bool(across.real > 0 if abs(across.real) > _LEVEL * abs(across) else across.imag > 0)


def settled(pairs: Array, z: Array, is_hinted: bool) -> Array:
    """A course with one direction along each chain: that of `pairs` if they hint at it and agree, else the usual."""
    keep = np.ones(len(pairs), dtype=bool)
    for rows, forward in chains(pairs):
        if not (is_hinted and (forward == forward[0]).all()):
            keep[rows] = forward == _runs_the_usual_way(z[turned(pairs[rows], forward)])
    return turned(pairs, keep)


def faces_beside(course: Array, triangles: Array, topology: Topology) -> Array:
    """(edges, 2): the face on the left of each edge, and the one on its right; -1 where there is none."""
    faces = topology.edge_faces[topology.find(course)]
    return turned(faces, triangles.ravel()[faces[:, 0]] == course[:, 0])
