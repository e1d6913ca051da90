"""The two sides of a periodic cell: the shift or turn between them, and nodes that match.

Each side is walked with the body on its left, and the second then backwards, so that the body beyond one side is the
body within the other. That leaves only one motion that can take the first side to the second.
"""

from dataclasses import dataclass

import numpy as np

from femegm.arrays import Array, position
from femegm.errors import InputError, quoted
from femegm.geometry.cutting import split_at
from femegm.geometry.mesh import Mesh, gauss
from femegm.geometry.topology import face_pairs

_MISFIT = 1e-4  # Of a side's length. Corners that were typed with five digits fit this well.
# Two nodes are one if they are this near along a side, and far nearer than their neighbours.
_SAME_PLACE, _OF_AN_EDGE, _ROUNDING = 1e-6, 0.01, 1e-14
_CHECKED_AT = np.array([0.0, 0.3, 0.7, 1.0])


@dataclass(frozen=True)
class _Chain:
    """An unbroken piece of a side: its vertices in order, and the share of its length up to each."""

    vertices: Array
    shares: Array
    length: float

    @property
    def pairs(self) -> Array:
        return np.column_stack([self.vertices[:-1], self.vertices[1:]])

    def backwards(self) -> "_Chain":
        return _Chain(self.vertices[::-1], 1 - self.shares[::-1], self.length)

    def lacking(self, other: "_Chain") -> Array:
        """The shares at which only the other has a vertex."""
        after = np.clip(np.searchsorted(self.shares, other.shares), 1, len(self.shares) - 1)
        nearest = after - (other.shares - self.shares[after - 1] < self.shares[after] - other.shares)
        spacing = np.minimum(_shorter_edge(self.shares)[nearest], _shorter_edge(other.shares))
        apart = np.abs(self.shares[nearest] - other.shares)
        return other.shares[apart > np.clip(_OF_AN_EDGE * spacing, _ROUNDING, _SAME_PLACE)]


def _shorter_edge(shares: Array) -> Array:
    return np.minimum(np.diff(shares, prepend=-np.inf), np.diff(shares, append=np.inf))


@dataclass(frozen=True)
class _Motion:
    """It takes `start` to `end`, and turns about them by the angle of `turn`."""

    start: complex
    end: complex
    turn: complex

    def __call__(self, z: Array) -> Array:
        return self.end + self.turn * (z - self.start)


def with_matched_sides(mesh: Mesh, first: str, second: str) -> Mesh:
    """Each side gains the nodes that only the other has, and their edges become twins."""
    chains, motion = _facing_chains(mesh, first, second)
    twins = [mesh.twins]
    for one, other in chains:
        only_on_other, only_on_one = one.lacking(other), other.lacking(one)
        mesh, one = _with_vertices(mesh, one, only_on_other)
        mesh, other = _with_vertices(mesh, other, only_on_one)
        twins.append(np.stack([one.pairs, other.pairs], axis=1))
    added = np.concatenate(twins[1:])
    _check_fit(mesh, added, motion, sum(one.length for one, _ in chains), (first, second))
    return mesh.with_twins(np.concatenate(twins))


def _facing_chains(mesh: Mesh, first: str, second: str) -> tuple[list[tuple[_Chain, _Chain]], _Motion]:
    if len(np.intersect1d(mesh.edges_of(first), mesh.edges_of(second))):
        raise InputError(f"{quoted(first)} and {quoted(second)} share edges. Name the two opposite sides of the cell.")
    ones, others = _chains(mesh, first), [chain.backwards() for chain in _chains(mesh, second)]
    lengths = [sum(chain.length for chain in side) for side in (ones, others)]
    if abs(lengths[0] - lengths[1]) > _MISFIT * lengths[0]:
        raise _no_match((first, second), f"one is {lengths[0]:.6g} m long and the other {lengths[1]:.6g} m")
    if len(ones) != len(others):
        raise _no_match((first, second), f"one is in {len(ones)} pieces and the other in {len(others)}")
    ends, other_ends = (mesh.z[np.array([chain.vertices[[0, -1]] for chain in side])] for side in (ones, others))
    span, other_span = np.diff(ends).sum(), np.diff(other_ends).sum()
    if min(abs(span), abs(other_span)) < _MISFIT * lengths[0]:
        raise _no_match((first, second), "their pieces face in opposite directions")
    motion = _Motion(ends.mean(), other_ends.mean(), np.exp(1j * np.angle(other_span / span)))
    if mesh.axisymmetric and np.abs((motion(ends) - ends).real).max() > _MISFIT * lengths[0]:
        raise InputError(
            f"{quoted(first)} and {quoted(second)} are at different radii. An axisymmetric model can only repeat "
            "along its axis: pair its top with its bottom."
        )
    facing = [int(np.abs(other_ends - image).sum(axis=1).argmin()) for image in motion(ends)]
    if len(set(facing)) < len(facing):
        raise _no_match((first, second), "their pieces are spaced differently")
    return [(one, others[index]) for one, index in zip(ones, facing, strict=True)], motion


def _chains(mesh: Mesh, name: str) -> list[_Chain]:
    edges = mesh.edges_of(name)
    faces = mesh.topology.edge_faces[edges]
    if (inner := faces[:, 1] >= 0).any():
        where = position(mesh.z[mesh.topology.edges[edges[inner][0]]].mean(), mesh.extent)
        raise InputError(f"{quoted(name)} has material on both sides at {where}. Only outer edges can be periodic.")
    starts, ends = face_pairs(mesh.triangles[faces[:, 0] // 3])[3 * np.arange(len(edges)) + faces[:, 0] % 3].T
    along, weights = gauss(8)
    lengths = mesh.along_edges(edges, along)[1] @ weights
    leaving = {vertex: row for row, vertex in enumerate(starts.tolist())}
    chains = []
    for vertex in np.setdiff1d(starts, ends).tolist():
        rows = []
        while (row := leaving.pop(vertex, None)) is not None:
            rows.append(row)
            vertex = int(ends[row])
        covered = np.concatenate([[0], np.cumsum(lengths[rows])])
        chains.append(_Chain(np.append(starts[rows], vertex), covered / covered[-1], float(covered[-1])))
    if sum(len(chain.pairs) for chain in chains) < len(edges):
        raise InputError(f"{quoted(name)} closes on itself. Give each side of the cell a name of its own.")
    return chains


def _with_vertices(mesh: Mesh, chain: _Chain, wanted: Array) -> tuple[Mesh, _Chain]:
    """An edge takes one new vertex at a time: the middle one of those that it lacks."""
    while len(wanted):
        rows, firsts, counts = np.unique(np.searchsorted(chain.shares, wanted) - 1, True, False, True)
        taken = firsts + counts // 2
        pairs, edges = chain.pairs[rows], mesh.topology.find(chain.pairs[rows])
        along = (wanted[taken] - chain.shares[rows]) / np.diff(chain.shares)[rows]
        mesh, added = split_at(mesh, edges, np.where(pairs[:, 0] < pairs[:, 1], along, 1 - along))
        vertices, shares = np.insert(chain.vertices, rows + 1, added), np.insert(chain.shares, rows + 1, wanted[taken])
        chain, wanted = _Chain(vertices, shares, chain.length), np.delete(wanted, taken)
    return mesh, chain


def _points_along(mesh: Mesh, pairs: Array) -> Array:
    along = np.where(pairs[:, :1] < pairs[:, 1:], _CHECKED_AT, 1 - _CHECKED_AT)
    return mesh.along_edges(mesh.topology.find(pairs), along)[0]


def _check_fit(mesh: Mesh, twins: Array, motion: _Motion, length: float, names: tuple[str, str]) -> None:
    one, other = _points_along(mesh, twins[:, 0]), _points_along(mesh, twins[:, 1])
    gaps = np.abs(motion(one) - other)
    if gaps.max() > _MISFIT * length:
        where = position(other.flat[gaps.argmax()], mesh.extent)
        raise _no_match(names, f"the best fit leaves a gap of {gaps.max():.3g} m at {where}")


def _no_match(names: tuple[str, str], reason: str) -> InputError:
    return InputError(
        f"no shift or turn takes {quoted(names[0])} onto {quoted(names[1])}: {reason}. Make the two sides alike, and "
        "give each pair of sides its own names. A plane of symmetry needs no condition."
    )
