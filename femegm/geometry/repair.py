"""Checks on a mesh from outside, and the mending of faults that would otherwise act as cracks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from femegm.arrays import Array, as_complex, components, cross, position
from femegm.errors import InputError, Notice, quoted
from femegm.geometry.topology import Topology, face_pairs

MAX_CELLS = 10_000_000
_RENUMBER_FROM = 20_000


def check_cell_count(count: float) -> None:
    if not count <= MAX_CELLS:
        raise InputError(
            f"the mesh would have about {count:.3g} cells, past the limit of {MAX_CELLS:,}. Use a larger cell size "
            "(in metres, unless it has a unit); the solver refines where it needs to."
        )


@dataclass
class Draft:
    """A mesh on its way in. `curved` pairs vertices, and `bulges` holds the shape of the edge from first to second."""

    z: Array
    triangles: Array
    regions: dict[str, Array]
    boundaries: dict[str, Array]
    curved: Array = field(default_factory=lambda: np.zeros((0, 2), dtype=int))
    bulges: Array = field(default_factory=lambda: np.zeros((0, 0), dtype=complex))
    notices: list[Notice] = field(default_factory=list)

    @classmethod
    def of(cls, points: Any, triangles: Any, regions: Mapping[str, Any], boundaries: Mapping[str, Any]) -> "Draft":
        try:
            coordinates = np.array(points, dtype=float)
        except (TypeError, ValueError):
            raise InputError("points must be an (n, 2) array of numbers.") from None
        if coordinates.ndim != 2 or coordinates.shape[1] != 2:
            raise InputError(f"points has the shape {coordinates.shape}. Give an (n, 2) array: a row for each point.")
        if not np.isfinite(coordinates).all():
            row = np.argmin(np.isfinite(coordinates).all(axis=1))
            raise InputError(f"point {row} has a coordinate that is NaN or infinite. Correct or remove it.")
        cells = _indices(triangles, "triangles", len(coordinates), 3)
        if not len(cells):
            raise InputError("the mesh has no triangles. Give at least one.")
        check_cell_count(len(cells))
        return cls(
            as_complex(coordinates),
            cells,
            {str(name): _members(members, f"region {quoted(name)}", len(cells)) for name, members in regions.items()},
            {str(name): _indices(p, f"boundary {quoted(name)}", len(coordinates), 2) for name, p in boundaries.items()},
        )

    def renumber_vertices(self, new_of_old: Array, kept: Array) -> None:
        new_of_old = new_of_old.astype(np.int32)
        self.z = self.z[kept]
        self.triangles, self.curved = new_of_old[self.triangles], new_of_old[self.curved]
        self.boundaries = {name: new_of_old[pairs] for name, pairs in self.boundaries.items()}

    def keep_vertices(self, kept: Array) -> None:
        new_of_old = np.full(len(self.z), -1)
        new_of_old[kept] = np.arange(len(kept))
        self.renumber_vertices(new_of_old, kept)

    def take_cells(self, parents: Array) -> None:
        self.regions = inherited(self.regions, parents, len(self.triangles))
        self.triangles = self.triangles[parents]


def inherited(regions: Mapping[str, Array], parents: Array, count: int) -> dict[str, Array]:
    """The regions of cells that came from `parents`, among `count` former cells."""
    result = {}
    for name, cells in regions.items():
        inside = np.zeros(count, dtype=bool)
        inside[cells] = True
        result[name] = np.flatnonzero(inside[parents])
    return result


def _indices(given: Any, name: str, count: int, width: int) -> Array:
    try:
        array = np.asarray(given)
    except ValueError:
        array = np.zeros(1)
    if not array.size:
        return np.zeros((0, width), dtype=np.int32)
    whole = array.dtype.kind in "iu" or (array.dtype.kind == "f" and (array == np.round(array)).all())
    if array.ndim != 2 or array.shape[1] != width or not whole:
        raise InputError(f"{name} must be an (m, {width}) array of whole numbers; its shape is {array.shape}.")
    if array.min() < 0 or array.max() >= count:
        wrong = array.min() if array.min() < 0 else array.max()
        raise InputError(f"{name} refers to number {wrong:g}, but they run from 0 to {count - 1}. Count from 0.")
    return array.astype(np.int32)


def _members(given: Any, name: str, count: int) -> Array:
    array = np.asarray(given)
    if array.dtype == bool and array.shape == (count,):
        return np.flatnonzero(array)
    return np.unique(_indices(array.reshape(-1, 1), name, count, 1))


def mend(draft: Draft, merge: bool) -> Topology:
    """Make `draft` a valid conforming mesh, and note what that took."""
    _orient(draft)
    if len(draft.triangles) >= _RENUMBER_FROM:
        _renumber_for_locality(draft)
    topology = Topology.of(draft.triangles)
    if merge and _merge_twins(draft, topology):
        _orient(draft)
        topology = Topology.of(draft.triangles)
    hanging: list[complex] = []
    while merge and (found := _split_at_hanging_nodes(draft, topology)):
        hanging += found
        topology = Topology.of(draft.triangles)
    if hanging:
        message = (
            f"{len(hanging)} hanging node(s) lie part-way along an edge, the first at {position(hanging[0])}. They "
            "would act as a crack, so the cells beside them were split to join the mesh there."
        )
        draft.notices.append(Notice("hanging-nodes", message))
    used = np.zeros(len(draft.z), dtype=bool)
    used[draft.triangles] = True
    if not used.all():
        draft.keep_vertices(np.flatnonzero(used))
        topology = Topology.of(draft.triangles)
    _check_overlap(draft, topology)
    return topology


def _orient(draft: Draft) -> None:
    a, b, c = draft.z[draft.triangles.T]
    area = cross(b - a, c - a)
    flat = np.abs(area) <= 1e-14 * np.abs(b - a) * np.abs(c - a)
    if flat.any():
        raise InputError(
            f"{flat.sum()} cell(s) have no area, the first at {position(a[flat][0])}. Remove them, or mesh again."
        )
    draft.triangles[area < 0] = draft.triangles[area < 0][:, [0, 2, 1]]


def _renumber_for_locality(draft: Draft) -> None:
    """Number along a Z-order curve, so that neighbours in space are neighbours in memory."""
    code = np.zeros(len(draft.z), dtype=np.uint32)
    extent = max(np.ptp(draft.z.real), np.ptp(draft.z.imag))
    for shift, coordinate in enumerate((draft.z.real, draft.z.imag)):
        bits = ((coordinate - coordinate.min()) * (65535 / extent)).astype(np.uint32)
        for step, mask in ((8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
            bits = (bits | bits << step) & mask
        code |= bits << shift
    draft.keep_vertices(np.argsort(code))
    first, second, third = draft.triangles.T
    draft.take_cells(np.argsort(np.minimum(first, np.minimum(second, third))))


def _tree(z: Array) -> Any:
    from scipy.spatial import KDTree

    return KDTree(np.stack([z.real, z.imag], axis=1))


def _merge_twins(draft: Draft, topology: Topology) -> bool:
    pairs = topology.edges[topology.outer]
    if not len(pairs):
        return False
    rim = np.unique(pairs)
    shortest = np.abs(np.diff(draft.z[pairs], axis=1)).min()
    twins = rim[_tree(draft.z[rim]).query_pairs(1e-5 * shortest, output_type="ndarray")]
    if not len(twins):
        return False
    label = components(len(draft.z), *twins.T)
    message = (
        f"{(label != np.arange(len(label))).sum()} unmerged node(s) duplicate another, the first at "
        f"{position(draft.z[twins[0, 0]])}. They would act as a crack, so they were merged. If the crack is meant, "
        "set merge = false."
    )
    draft.notices.append(Notice("unmerged-nodes", message))
    draft.renumber_vertices(label, np.arange(len(label)))
    return True


def _split_at_hanging_nodes(draft: Draft, topology: Topology) -> list[complex]:
    """Split each cell at one hanging node on its edges, and return where."""
    faces = topology.edge_faces[topology.outer, 0]
    if not len(faces):
        return []
    cells, sides = np.divmod(faces, 3)
    starts, ends, apexes = (draft.triangles[cells, (sides + turn) % 3] for turn in range(3))
    rim = np.unique([starts, ends])
    middle, chord = (draft.z[starts] + draft.z[ends]) / 2, draft.z[ends] - draft.z[starts]
    near = _tree(draft.z[rim]).query_ball_point(np.stack([middle.real, middle.imag], axis=1), 0.49999 * np.abs(chord))
    rows = np.repeat(np.arange(len(faces)), [len(found) for found in near])
    nodes = rim[np.concatenate(near).astype(int)]
    height = cross(chord, draft.z[apexes] - middle) / np.abs(chord)
    distance = np.abs(cross(chord[rows], draft.z[nodes] - middle[rows])) / np.abs(chord[rows])
    on_edge = distance < 1e-4 * np.minimum(height, np.abs(chord))[rows]
    rows, nodes = rows[on_edge], nodes[on_edge]
    _, chosen = np.unique(cells[rows], return_index=True)
    rows, nodes = rows[chosen], nodes[chosen].astype(np.int32)
    if not len(rows):
        return []
    count = len(draft.triangles)
    draft.take_cells(np.concatenate([np.arange(count), cells[rows]]))
    draft.triangles[cells[rows]] = np.stack([starts[rows], nodes, apexes[rows]], axis=1)
    draft.triangles[count:] = np.stack([nodes, ends[rows], apexes[rows]], axis=1)
    middles = np.full(len(topology.edges) + 1, -1)
    middles[topology.outer[rows]] = nodes
    draft.boundaries = {name: halved(pairs, middles[topology.find(pairs)]) for name, pairs in draft.boundaries.items()}
    return draft.z[nodes].tolist()


def halved(pairs: Array, middles: Array) -> Array:
    """`pairs` of vertices, each cut in two at its vertex in `middles` unless that is -1."""
    cut = middles >= 0
    halves = [np.stack([pairs[cut, 0], middles[cut]], axis=1), np.stack([middles[cut], pairs[cut, 1]], axis=1)]
    return np.concatenate([pairs[~cut], *halves]).astype(np.int32)


def _check_overlap(draft: Draft, topology: Topology) -> None:
    # Two anticlockwise cells run along their shared edge in opposite directions, unless one lies on top of the other.
    starts = draft.triangles.ravel()
    first, second = topology.edge_faces.T
    wrong = np.concatenate([topology.crowded, np.flatnonzero((second >= 0) & (starts[first] == starts[second]))])
    if len(wrong):
        where = position(draft.z[face_pairs(draft.triangles)[first[wrong[0]]]].mean())
        raise InputError(f"cells overlap or are repeated at {where}. Remove the duplicates, or mesh again.")
