"""From the cells and groups of any mesh file to a triangle mesh, with nothing dropped silently."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from femegm.arrays import Array, as_points, cross, position
from femegm.errors import InputError, Notice, quoted
from femegm.geometry.charts import BULGE_TERMS, bulge_through
from femegm.geometry.mesh import Mesh
from femegm.geometry.repair import Draft
from femegm.geometry.topology import Topology

# The number of nodes inside each edge, by the number of corners and of nodes in all.
_EDGE_NODES = {
    3: {3: 0, 6: 1, 7: 1, 9: 2, 10: 2, 12: 3, 15: 3, 21: 4},
    4: {4: 0, 8: 1, 9: 1, 12: 2, 16: 2, 25: 3, 36: 4},
}


@dataclass
class Block:
    """Cells of one kind: corner nodes first, then those along each edge. `groups` picks rows by name."""

    dimension: int
    corners: int
    nodes: Array
    groups: dict[str, Array] = field(default_factory=dict)


@dataclass
class FileMesh:
    points: Array
    blocks: list[Block]
    node_sets: dict[str, Array] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)


def groups_by_tag(tags: Array, names: dict[int, str] | None = None) -> dict[str, Array]:
    return {(names or {}).get(tag, str(tag)): np.flatnonzero(tags == tag) for tag in np.unique(tags).tolist()}


def renumbered(labels: Array, references: Array) -> Array:
    """The place in `labels` of each of `references`."""
    order = np.argsort(labels)
    found = (
        order[np.minimum(np.searchsorted(labels, references, sorter=order), len(labels) - 1)] if len(labels) else None
    )
    if found is None or (labels[found] != references).any():
        raise InputError(
            "a cell or a set refers to a node that is not in the file. Is the file cut short? Export it again."
        )
    return found


def to_mesh(source: FileMesh, scale: float, **options: Any) -> Mesh:
    if any(block.dimension == 3 and len(block.nodes) for block in source.blocks):
        raise InputError("this is a 3D mesh, but femegm solves plane and axisymmetric models. Mesh a 2D section.")
    surfaces = [block for block in source.blocks if block.dimension == 2 and len(block.nodes)]
    if not surfaces:
        raise InputError(
            "the file has no 2D cells (triangles or quads). Mesh the surface before saving; in Gmsh, also put it in a "
            "Physical Surface."
        )
    if any(
        block.nodes.size and not 0 <= block.nodes.min() <= block.nodes.max() < len(source.points)
        for block in source.blocks
    ):
        raise InputError("a cell refers to a node that is not in the file. Is the file cut short? Export it again.")
    z = scale * _in_plane(source, np.unique(np.concatenate([block.nodes.ravel() for block in surfaces])))
    triangles: list[Array] = []
    curved: list[tuple[Array, Array]] = []
    regions, boundaries = defaultdict(list), defaultdict(list)
    for block in surfaces:
        pieces, parents = _triangulate(z, block, curved)
        for name, rows in block.groups.items():
            regions[name].append(sum(map(len, triangles)) + np.flatnonzero(np.isin(parents, rows)))
        triangles.append(pieces)
    for block in (block for block in source.blocks if block.dimension == 1):
        for name, rows in block.groups.items():
            boundaries[name].append(block.nodes[rows, :2])
    cells, members = _without_repeats(
        np.concatenate(triangles), {n: np.concatenate(parts) for n, parts in regions.items()}
    )
    lines = {name: np.concatenate(parts) for name, parts in boundaries.items()}
    _add_node_sets(source, cells, members, lines)
    draft = Draft.of(as_points(z), cells, members, lines)
    draft.notices = source.notices
    if curved:
        draft.curved, draft.bulges = (np.concatenate(column) for column in zip(*curved, strict=True))
    return Mesh.from_draft(draft, **options)


def _in_plane(source: FileMesh, used: Array) -> Array:
    points = np.asarray(source.points, dtype=float)
    if not np.isfinite(points[used]).all():
        raise InputError("a node has a coordinate that is NaN or infinite. Export the mesh again.")
    spans, axes = np.ptp(points[used], axis=0), [0, 1]
    if points.shape[1] > 2 and spans[2] > 1e-7 * spans.max():
        if spans.min() > 1e-7 * spans.max():
            raise InputError(
                "the cells form a surface in 3D, but femegm needs a flat section. Mesh it in the x-y plane."
            )
        axes = [axis for axis in range(3) if axis != spans.argmin()]
        first, second = ("xyz"[axis] for axis in axes)
        source.notices.append(Notice("plane", f"the mesh lies in the {first}-{second} plane, which is taken as x-y."))
    return np.nan_to_num(points[:, axes[0]]) + 1j * np.nan_to_num(points[:, axes[1]])


def _edge_bulges(z: Array, block: Block) -> Array:
    """(cells, edges, terms), zero for straight edges."""
    corners, nodes = block.corners, block.nodes
    inner = 0 if nodes.shape[1] == corners else _EDGE_NODES.get(corners, {}).get(nodes.shape[1])
    if inner is None:
        raise InputError(
            f"cells with {corners} corners and {nodes.shape[1]} nodes are not supported. Use order 5 or less."
        )
    if not inner:
        return np.zeros((len(nodes), corners, 0))
    start, end = z[nodes[:, :corners]].ravel(), z[np.roll(nodes[:, :corners], -1, axis=1)].ravel()
    through = z[nodes[:, corners : corners * (1 + inner)]].reshape(-1, inner)
    with np.errstate(all="ignore"):
        relative = np.nan_to_num((through - start[:, None]) / (end - start)[:, None])
    # Formats disagree on the direction in which they list the nodes of an edge.
    through = np.take_along_axis(through, np.argsort(relative.real, axis=1), axis=1)
    bulges = bulge_through(start, end, through, np.linspace(-1, 1, inner + 2)[1:-1])
    bulges[np.abs(relative.imag).max(axis=1) < 1e-10] = 0
    return bulges.reshape(len(nodes), corners, BULGE_TERMS)


def _triangulate(z: Array, block: Block, curved: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Triangles, and the row of `block` that each came from. Curved edges are added to `curved`."""
    corners, bulges = block.nodes[:, : block.corners], _edge_bulges(z, block)
    bent: Any = bulges.any(axis=2)
    if bent.any():
        curved.append((np.stack([corners, np.roll(corners, -1, axis=1)], axis=-1)[bent], bulges[bent]))
    if block.corners == 3:
        return corners, np.arange(len(corners))
    if block.corners > 4:
        return _triangulate_polygons(z, corners)
    p = z[corners]
    turns = cross(p - np.roll(p, 1, axis=1), np.roll(p, -1, axis=1) - p)
    turns = turns * np.sign(turns.sum(axis=1, keepdims=True)) > 1e-12 * np.abs(turns).max(axis=1, keepdims=True)
    first_fits, second_fits = turns[:, 1] & turns[:, 3], turns[:, 0] & turns[:, 2]
    collapsed = (corners == np.roll(corners, 1, axis=1)).any(axis=1)
    if (twisted := ~(first_fits | second_fits | collapsed)).any():
        raise InputError(f"the quad at {position(p[twisted][0].mean())} is twisted or has no area. Mesh again.")
    other = ~first_fits | (second_fits & (np.abs(p[:, 1] - p[:, 3]) < 0.999 * np.abs(p[:, 0] - p[:, 2])))
    corners, bulges = (
        np.where(other[:, None], np.roll(corners, -1, 1), corners),
        np.where(other[:, None, None], np.roll(bulges, -1, 1), bulges),
    )
    if (rows := bent.any(axis=1) & ~collapsed).any():
        curved.append((corners[rows][:, [0, 2]], _diagonal_bulges(z[corners[rows]], bulges[rows])))
    triangles = corners[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)
    proper = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    return triangles[proper], np.flatnonzero(proper) // 2


def _diagonal_bulges(p: Array, bulges: Array) -> Array:
    """A straight diagonal could leave a thin curved quad, so it follows the Coons patch of the four edges."""
    t = np.linspace(-1, 1, 7)[1:-1]
    s = (1 + t) / 2
    a, b, c, d = p.T[..., None]
    ab, bc, cd, da = (polyval(sign * t, bulges[:, edge].T) for edge, sign in enumerate((1, 1, -1, -1)))
    through = (1 - s) ** 2 * a + s**2 * c + s * (1 - s) * (b + d + (1 - s) * (ab + da) + s * (bc + cd))
    return bulge_through(a[:, 0], c[:, 0], through, t)


def _triangulate_polygons(z: Array, corners: Array) -> tuple[Array, Array]:
    import shapely

    pieces = shapely.constrained_delaunay_triangles(shapely.polygons(as_points(z[corners])))
    parts, parents = shapely.get_parts(pieces, return_index=True)
    x, y = shapely.get_coordinates(parts).reshape(-1, 4, 2)[:, :3].transpose(2, 0, 1)
    which = np.abs((x + 1j * y)[..., None] - z[corners[parents]][:, None]).argmin(axis=2)
    return np.take_along_axis(corners[parents], which, axis=1), parents


def _without_repeats(triangles: Array, regions: dict[str, Array]) -> tuple[Array, dict[str, Array]]:
    """Gmsh 2.2 writes a cell once for each group that it is in."""
    ordered = np.sort(triangles, axis=1)
    order = np.lexsort(ordered.T)
    is_new = np.concatenate([[True], np.diff(ordered[order], axis=0).any(axis=1)])
    if is_new.all():
        return triangles, regions
    number = np.empty(len(order), dtype=int)
    number[order] = np.cumsum(is_new) - 1
    return triangles[order[is_new]], {name: number[cells] for name, cells in regions.items()}


def _add_node_sets(source: FileMesh, triangles: Array, regions: dict[str, Array], lines: dict[str, Array]) -> None:
    """A set of nodes names the outer edges between them, or if there are none, the inner ones."""
    sets = {name: nodes for name, nodes in source.node_sets.items() if name not in lines}
    topology, unused = Topology.of(triangles) if sets else None, []
    for name, nodes in sets.items():
        assert topology is not None
        member = np.zeros(len(source.points), dtype=bool)
        member[nodes] = True
        within = member[topology.edges].all(axis=1)
        if name in regions and member[triangles[regions[name]]].all():
            continue
        chosen = within & (topology.edge_faces[:, 1] < 0)
        if not within.any() or member[triangles].all():
            unused.append(name)
        else:
            lines[name] = topology.edges[chosen if chosen.any() else within]
            # Such a set is only the rim of a group of cells, which serves no purpose as a region.
            regions.pop(name, None)
    unused += [name for block in source.blocks if block.dimension == 0 for name in block.groups]
    if unused:
        names = ", ".join(map(quoted, dict.fromkeys(unused)))
        message = (
            f"the groups {names} are sets of points, not lines or areas. They can take no condition, and are not used."
        )
        source.notices.append(Notice("unused-groups", message))
