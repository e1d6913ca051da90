"""From the cells and groups of any mesh file to a triangle mesh, with nothing dropped silently."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from femegm.arrays import Array, as_points, cross, position
from femegm.errors import InputError, Notice
from femegm.geometry.charts import BULGE_TERMS, bulge_through
from femegm.geometry.draft import Draft
from femegm.io.meshes.contents import Block, FileMesh, check_nodes, damaged, three_dimensional
from femegm.io.meshes.groups import add_node_sets, with_short_names

# The number of nodes inside each edge, by the number of corners and of nodes in all.
_EDGE_NODES = {
    3: {3: 0, 6: 1, 7: 1, 9: 2, 10: 2, 12: 3, 15: 3, 21: 4},
    4: {4: 0, 8: 1, 9: 1, 12: 2, 16: 2, 25: 3, 36: 4},
}
# A mesh is flat if its thickness, over its width, is within the rounding of single precision.
_FLAT = 1e-7
# An edge is straight if its nodes leave the chord by less than this share of its length.
_STRAIGHT = 1e-10
# Rounding must not decide between the equal diagonals of a rectangle.
_CLEARLY_SHORTER = 0.999
# Far beyond any model, and small enough that products of coordinates do not overflow.
_LARGEST_COORDINATE = 1e50


class _Curves(NamedTuple):
    """Curved edges: the two ends of each, and its shape."""

    ends: Array
    bulges: Array


def to_draft(source: FileMesh, scale: float) -> Draft:
    """Triangles in the plane, with coordinates multiplied by `scale`."""
    surfaces = _surface_blocks(source)
    z = scale * _in_plane(source, np.unique(np.concatenate([block.nodes.ravel() for block in surfaces])))
    curved: list[_Curves] = []
    triangles, regions = _without_repeats(*_triangles_and_regions(z, surfaces, curved))
    lines = _named_lines(source)
    add_node_sets(source, triangles, regions, lines)
    regions, lines = with_short_names(regions, source.part_names), with_short_names(lines, source.part_names)
    draft = Draft.of(as_points(z), triangles, regions, lines)
    draft.notices, draft.periodic = source.notices, source.periodic
    if curved:
        draft.curved = np.concatenate([curves.ends for curves in curved])
        draft.bulges = np.concatenate([curves.bulges for curves in curved])
    return draft


def _surface_blocks(source: FileMesh) -> list[Block]:
    if any(block.dimension == 3 and len(block.nodes) for block in source.blocks):
        raise three_dimensional()
    surfaces = [block for block in source.blocks if block.dimension == 2 and len(block.nodes)]
    if not surfaces:
        raise InputError(
            "the file has no 2D cells (triangles or quads). Mesh the surface before saving; in Gmsh, also put it in a "
            "Physical Surface."
        )
    for block in source.blocks:
        if len(block.nodes) and block.nodes.shape[1] < max(block.corners, block.dimension + 1):
            raise damaged("a cell has too few nodes")
    check_nodes(source)
    return surfaces


def _triangles_and_regions(z: Array, surfaces: list[Block], curved: list[_Curves]) -> tuple[Array, dict[str, Array]]:
    triangles, regions, count = [], defaultdict(list), 0
    for block in surfaces:
        pieces, parents = _triangulate(z, block, curved)
        for name, rows in block.groups.items():
            regions[name].append(count + np.flatnonzero(np.isin(parents, rows)))
        triangles.append(pieces)
        count += len(pieces)
    if not count:
        raise InputError("every cell repeats its nodes, and has no area. Mesh again.")
    return np.concatenate(triangles), {name: np.concatenate(parts) for name, parts in regions.items()}


def _named_lines(source: FileMesh) -> dict[str, Array]:
    lines = defaultdict(list)
    for block in source.blocks:
        if block.dimension == 1:
            for name, rows in block.groups.items():
                lines[name].append(block.nodes[rows, :2])
    return {name: np.concatenate(parts) for name, parts in lines.items()}


def _in_plane(source: FileMesh, used: Array) -> Array:
    points = np.asarray(source.points, dtype=float)
    if not np.isfinite(points[used]).all():
        raise InputError("a node has a coordinate that is NaN or infinite. Export the mesh again.")
    if np.abs(points[used]).max() > _LARGEST_COORDINATE:
        raise InputError(f"a node has a coordinate past {_LARGEST_COORDINATE:g}. Export the mesh again.")
    spans, axes = np.ptp(points[used], axis=0), [0, 1]
    if points.shape[1] > 2 and spans[2] > _FLAT * spans.max():
        if spans.min() > _FLAT * spans.max():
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
    inner = 0 if nodes.shape[1] == corners else block.edge_nodes or _EDGE_NODES.get(corners, {}).get(nodes.shape[1])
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
    bulges[np.abs(relative.imag).max(axis=1) < _STRAIGHT] = 0
    return bulges.reshape(len(nodes), corners, BULGE_TERMS)


def _triangulate(z: Array, block: Block, curved: list[_Curves]) -> tuple[Array, Array]:
    """Triangles, and the row of `block` that each came from. Curved edges are added to `curved`."""
    corners, bulges = block.nodes[:, : block.corners], _edge_bulges(z, block)
    bent = np.asarray(bulges.any(axis=2))
    if bent.any():
        curved.append(_Curves(np.stack([corners, np.roll(corners, -1, axis=1)], axis=-1)[bent], bulges[bent]))
    if block.corners == 3:
        return corners, np.arange(len(corners))
    if block.corners > 4:
        return _triangulate_polygons(z, corners)
    collapsed = (corners == np.roll(corners, 1, axis=1)).any(axis=1)
    # Each quad is turned so that it is cut from its first corner to its third.
    turn = _prefers_second_diagonal(z[corners], collapsed)
    corners = np.where(turn[:, None], np.roll(corners, -1, axis=1), corners)
    bulges = np.where(turn[:, None, None], np.roll(bulges, -1, axis=1), bulges)
    if (rows := bent.any(axis=1) & ~collapsed).any():
        curved.append(_Curves(corners[rows][:, [0, 2]], _diagonal_bulges(z[corners[rows]], bulges[rows])))
    triangles = corners[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)
    proper = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    return triangles[proper], np.flatnonzero(proper) // 2


def _prefers_second_diagonal(p: Array, collapsed: Array) -> Array:
    """A quad with corners `p` is cut along a diagonal that lies inside it, and of two such along the shorter."""
    turns = cross(p - np.roll(p, 1, axis=1), np.roll(p, -1, axis=1) - p)
    convex = turns * np.sign(turns.sum(axis=1, keepdims=True)) > 1e-12 * np.abs(turns).max(axis=1, keepdims=True)
    first_fits, second_fits = convex[:, 1] & convex[:, 3], convex[:, 0] & convex[:, 2]
    if (twisted := ~(first_fits | second_fits | collapsed)).any():
        raise InputError(f"the quad at {position(p[twisted][0].mean())} is twisted or has no area. Mesh again.")
    second_is_shorter = np.abs(p[:, 1] - p[:, 3]) < _CLEARLY_SHORTER * np.abs(p[:, 0] - p[:, 2])
    return ~first_fits | (second_fits & second_is_shorter)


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

    polygons = shapely.polygons(as_points(z[corners]))
    if not (valid := shapely.is_valid(polygons)).all():
        where = position(z[corners[~valid][0]].mean())
        raise InputError(f"the polygon at {where} crosses itself or has no area. Mesh again.")
    pieces = shapely.constrained_delaunay_triangles(polygons)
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
