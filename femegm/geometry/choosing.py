"""Choosing the edges of a new boundary: by region, by a condition on position, or between two regions."""

from collections.abc import Sequence

import numpy as np

from femegm.arrays import Array, coordinate, position
from femegm.errors import InputError, located, quoted
from femegm.geometry import courses
from femegm.geometry.cells import NamedCells
from femegm.geometry.precision import local_origin
from femegm.values import kinds
from femegm.values.given import FunctionLike
from femegm.values.value import Where, as_value


def outer_edges_of(mesh: NamedCells, regions: str | Sequence[str]) -> Array:
    """The rims of holes are outer edges too. The axis is not."""
    names = [regions] if isinstance(regions, str) else regions
    with located("of"):
        if not isinstance(names, list | tuple) or not names or not all(isinstance(name, str) for name in names):
            raise InputError('name a region, like "fins", or several, like ["fins", "base"].')
        exterior = mesh.edges_of("exterior")
        cells, chosen = mesh.topology.edge_faces[exterior, 0] // 3, np.zeros(len(exterior), dtype=bool)
        for name in names:
            if not (own := np.isin(cells, mesh.regions[mesh.region_name(name)])).any():
                raise InputError(
                    f"the region {quoted(name)} has no outer edge, since others surround it. For the line where it "
                    "meets one of them, use between."
                )
            chosen |= own
    return exterior[chosen]


def edges_where(mesh: NamedCells, edges: Array, where: str | FunctionLike, of: object = None) -> tuple[Array, bool]:
    """Those of `edges` whose ends satisfy `where`, and whether it stops part-way along another."""
    condition = as_value(where, kinds.CONDITION, "where")

    def holds(z: Array) -> Array:
        return np.broadcast_to(condition(Where(z, mesh.axisymmetric)) != 0, z.shape)

    ends = mesh.z[mesh.topology.edges[edges]]
    chords = np.diff(ends, axis=1)
    at_ends = holds(ends)
    if local_origin(ends):
        for nudge in _nudges(ends, chords):
            at_ends = at_ends | holds(ends + nudge)
    whole = at_ends.all(axis=1)
    if not whole.any():
        raise _none_satisfies(mesh, ends, of)
    # Edges that only meet the boundary at a corner do not count as cut.
    reaching = np.abs(chords[:, 0]) * 0.02 > 1e-4 * mesh.extent
    near_an_end = holds(mesh.along_edges(edges, np.array([0.02, 0.98]))[0]).any(axis=1)
    return edges[whole], bool((~whole & reaching & near_an_end).any())


def _none_satisfies(mesh: NamedCells, ends: Array, of: object) -> InputError:
    box = complex(ends.real.min(), ends.imag.min()), complex(ends.real.max(), ends.imag.max())
    corners, whose, spans = (
        (mesh.bounds, "", "The mesh spans") if of is None else (box, f" of {quoted(of)}", "They span")
    )
    low, high = (position(corner, mesh.extent) for corner in corners)
    allowance = max(1e-9, 10.0 ** np.ceil(np.log10(mesh.rounding)))
    example = f"x < {coordinate(corners[0].real, mesh.extent)} + {allowance:.0e}".replace("e-0", "e-")
    return InputError(
        f"where: no outer edge{whose} has both ends satisfying it. {spans} {low} to {high} m. Write it in "
        f'metres and allow for rounding, as in "{example.replace("< 0 + ", "< ")}".'
    )


def _nudges(ends: Array, chords: Array) -> list[Array]:
    """Steps to the neighbouring floating-point numbers, among which is the place where each end belongs.

    Far from the origin they are larger than the allowance in a condition such as "abs(y - x) < 1e-9". An edge that is
    level or upright is exactly so, and is not moved sideways.
    """
    along_x = np.spacing(np.abs(ends.real)) * (chords.real != 0)
    along_y = np.spacing(np.abs(ends.imag)) * (chords.imag != 0)
    return [i * along_x + 1j * j * along_y for i in range(-2, 3) for j in range(-2, 3)]


def interface(mesh: NamedCells, between: Sequence[str]) -> tuple[Array, Array]:
    """The edges between two regions, and for each, whether the first is on its left, seen from its lower vertex."""
    if not isinstance(between, list | tuple) or len(between) != 2 or between[0] == between[1]:
        raise InputError('between: name two different regions, like ["steel", "wool"].')
    cells = [mesh.regions[mesh.region_name(region)] for region in between]
    inner = np.flatnonzero(mesh.topology.edge_faces[:, 1] >= 0)
    first, second = (np.isin(mesh.topology.edge_faces[inner] // 3, each) for each in cells)
    edges = inner[(first & ~second & (second & ~first)[:, ::-1]).any(axis=1)]
    if not len(edges):
        raise InputError(f"between: {quoted(between[0])} and {quoted(between[1])} share no edge. Check the names.")
    left, right = courses.faces_beside(mesh.topology.edges[edges], mesh.triangles, mesh.topology).T // 3
    return edges, np.isin(left, cells[0]) & np.isin(right, cells[1])
