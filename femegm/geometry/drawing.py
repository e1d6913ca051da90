"""Sections drawn from polygons, rectangles and circles."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from femegm.arrays import as_points, position
from femegm.errors import InputError, located
from femegm.geometry import grids
from femegm.geometry.curves import MAX_CURVES, SNAP, Curve, extent_of, planar_graph
from femegm.geometry.merging import fills_beside, merged
from femegm.geometry.mesh import Mesh
from femegm.geometry.mesher import Line, mesh_graph
from femegm.geometry.outline import Fill
from femegm.geometry.patches import Patch, filler_of
from femegm.geometry.primitives import Circle, Polygon, Shape, center_and_radius, outlines_of, path_of
from femegm.geometry.shapes import as_size, in_unit, keeping_how_written, unit_length
from femegm.geometry.slips import slips_in
from femegm.values.given import NumberLike, PointLike

_SMALLEST_DRAWING = 1e-12
_ARC_SAMPLES = 2000  # Points that stand for an arc, in finding the edges along it


@keeping_how_written
def draw(
    regions: Mapping[str, Shape | Sequence[Shape]],
    *,
    lines: Mapping[str, Sequence[PointLike]] | None = None,
    size: NumberLike | None = None,
    unit: str = "m",
    axisymmetric: bool = False,
    depth: NumberLike | None = None,
) -> Mesh:
    """Mesh a section. A later region covers an earlier one, and the rim of a hole is a boundary with its name.

    A region is a shape, or a list of shapes, which merge where they touch. A shape's `repeat` is a dict of `count` and
    `step` for a row of copies, or of `count`, `center` and the `angle` between them for a ring.
    `lines` names boundaries, outer or internal, by paths of points. `unit` scales every bare length.
    """
    scale = unit_length(unit)
    if not isinstance(regions, Mapping) or not regions:
        raise InputError("regions: there are none. Name at least one polygon, rectangle or circle.")
    patches, curves = _patches(regions, scale)
    if not _SMALLEST_DRAWING <= extent_of(curves) <= 1e9:
        raise InputError(f"the drawing is {extent_of(curves):g} m across, outside 1e-12 to 1e9 m. Check its units.")
    fills, paths = [patch.fill for patch in patches], {}
    for name, path in (lines or {}).items():
        with located(f"lines.{name}"):
            if any(fill.hole and fill.name == name for fill in fills):
                raise InputError("a hole's rim already has this name. Choose another.")
            paths[name] = path_of(path, scale, False, Line(name))
            curves += paths[name]
    cell, options = as_size(in_unit(size, scale)), {"axisymmetric": axisymmetric, "depth": in_unit(depth, scale)}
    is_one_each = len(patches) == len(regions)
    circles = [center_and_radius(shape, scale) for shape in regions.values() if isinstance(shape, Circle)]
    mesh = None if lines or len(circles) < len(fills) else _rings(circles, fills, cell, options)
    if mesh is None:
        graph, filler = planar_graph(curves), filler_of(patches)
        if is_one_each:
            mesh = mesh_graph(graph, filler, cell, **options)
        else:
            beside = fills_beside(graph, filler)
            mesh = mesh_graph(*merged(graph, filler, beside), cell, **options)
            mesh = mesh.with_warnings(*slips_in(graph, patches, beside))
    _check_nothing_lost(mesh, patches, paths)
    for name, drawn in paths.items():
        mesh = _running_along(mesh, name, drawn)
    return mesh.ordered(list(regions))


def place_of(name: str, number: int, count: int) -> str:
    """Of one of the `count` shapes of a region, for messages."""
    return f"regions.{name}" + f", shape {number}" * (count > 1)


def _patches(regions: Mapping[str, Shape | Sequence[Shape]], scale: float) -> tuple[list[Patch], list[Curve]]:
    """Every copy of every shape, and their curves, which are tagged with the index of the patch."""
    patches, curves = list[Patch](), list[Curve]()
    for name, given in regions.items():
        shapes = [given] if isinstance(given, str) or not isinstance(given, Sequence) else given
        if not shapes:
            raise InputError(f"regions.{name}: the list is empty. Give at least one shape.")
        for number, shape in enumerate(shapes, 1):
            place = place_of(name, number, len(shapes))
            with located(place):
                outlines = outlines_of(shape, scale)
                fill = Fill(name, shape.hole, as_size(in_unit(shape.size, scale)))
            for outline in outlines:
                curves += [replace(curve, tags=(len(patches),)) for curve in outline]
                patches.append(Patch(fill, place, outline[0].start))
            if len(curves) > MAX_CURVES:
                raise InputError(f"{place}: the drawing passes the limit of {MAX_CURVES:,} edges. Give a mesh file.")
    return patches, curves


def _running_along(mesh: Mesh, name: str, path: Sequence[Curve]) -> Mesh:
    """With the boundary directed as its path was drawn."""
    samples = [curve.at(np.linspace(0, 1, _ARC_SAMPLES if curve.angle else 2)) for curve in path]
    trace = shapely.linestrings(as_points(np.concatenate(samples)))
    points = shapely.points(as_points(mesh.along_edges(mesh.edges_of(name), np.array([0.25, 0.75]))[0]))
    first, second = shapely.line_locate_point(trace, points).T
    return mesh.directed(name, first < second)


def _rings(
    circles: list[tuple[complex, float]], fills: list[Fill], size: float | None, options: dict[str, Any]
) -> Mesh | None:
    """Concentric circles, drawn from the outside in, get a polar grid, which suits a coat however thin."""
    centers, radii = zip(*circles[::-1], strict=True)
    inner, *others = fills[::-1]
    nested = len(set(centers)) == 1 and (np.diff(radii) > 1e-10 * radii[-1]).all()
    if (
        not nested
        or any(fill.hole for fill in others)
        or any(fill.size for fill in fills)
        or (inner.hole and not others)
    ):
        return None
    names = [str(fill.name) for fill in fills[::-1] if not fill.hole]
    rims = {str(inner.name): radii[0]} if inner.hole else {}
    return grids.polar(
        radii if inner.hole else (0.0, *radii), names, [size] * len(names), rims, center=centers[0], **options
    )


def _check_nothing_lost(mesh: Mesh, patches: Sequence[Patch], paths: Mapping[str, Sequence[Curve]]) -> None:
    for patch in patches:
        fill = patch.fill
        if fill.hole and fill.name not in mesh.boundaries:
            raise InputError(
                f"{patch.place}: the hole at {position(patch.start, mesh.extent)} cuts nothing out. List it after the "
                "regions that it goes through, and check its position."
            )
        if not fill.hole and fill.name not in mesh.regions:
            raise InputError(
                f"regions.{fill.name}: nothing is left of the region at {position(patch.start, mesh.extent)}. Later "
                f"regions cover it, or it is a sliver under {SNAP:g} of the drawing. List large regions first."
            )
    for name, path in paths.items():
        if name not in mesh.boundaries:
            start = position(path[0].start, mesh.extent)
            raise InputError(f"lines.{name}: the line from {start} misses the body. Check its points.")


def redrawn(shape: Mesh, lines: Mapping[str, Sequence[PointLike]], unit: str, size: NumberLike | None) -> Mesh:
    """A built-in shape meshed anew, with nodes along `lines`."""
    scale, regions, paths = unit_length(unit), dict[str, Shape](), {}
    for name, cells in reversed(list(shape.regions.items())):
        z = shape.z[shape.triangles[cells]]
        x, y = (z.real.min(), z.real.max()), (z.imag.min(), z.imag.max())
        box = Polygon([(x[0], y[0]), (x[1], y[0]), (x[1], y[1]), (x[0], y[1])])
        regions[name] = Circle((0, 0), np.abs(z).max()) if shape.curved else box
    for name in [name for name in shape.boundaries if name != "exterior"]:
        if name in lines:
            raise InputError(f"lines.{name}: the shape already has a boundary of that name. Choose another.")
        z = shape.z[shape.boundaries[name]]
        radius = float(np.abs(z).max())
        if not shape.curved:
            paths[name] = [(z.real.min(), z.imag.min()), (z.real.max(), z.imag.max())]
        elif name == "inner":
            regions[name] = Circle((0, 0), radius, hole=True)
        else:
            paths[name] = [(radius, 0, 180), (-radius, 0, 180), (radius, 0)]
    for name, path in lines.items():
        with located(f"lines.{name}"):
            curves = path_of(path, scale, False, name)
        paths[name] = [
            *((c.start.real, c.start.imag, math.degrees(c.angle)) for c in curves),
            (curves[-1].end.real, curves[-1].end.imag),
        ]
    depth = None if shape.axisymmetric else shape.depth
    return draw(regions, lines=paths, size=in_unit(size, scale), axisymmetric=shape.axisymmetric, depth=depth)


def with_line(mesh: Mesh, name: str, path: Sequence[PointLike], unit: str) -> Mesh:
    """Name the edges of a finished mesh that run along `path`."""
    with located(f"lines.{name}"):
        if name in mesh.boundaries:
            raise InputError("the mesh already has a boundary of that name. Choose another.")
        curves = path_of(path, unit_length(unit), False, name)
        trace = shapely.multilinestrings(
            [shapely.linestrings(as_points(c.at(np.linspace(0, 1, _ARC_SAMPLES if c.angle else 2)))) for c in curves]
        )
        near = shapely.dwithin(trace, shapely.points(mesh.points), max(10 * SNAP * mesh.extent, mesh.rounding))
        edges = np.flatnonzero(near[mesh.topology.edges].all(axis=1))
        ends = mesh.z[mesh.topology.edges[edges]]
        edges = edges[
            shapely.dwithin(trace, shapely.points(as_points(ends.mean(axis=1))), 0.1 * np.abs(ends[:, 1] - ends[:, 0]))
        ]
        named, wanted = mesh.with_edges(name, edges), sum(curve.length for curve in curves)
        slack = 0.02 if any(curve.angle for curve in curves) else 1e-4
        if abs(named.length(name) - wanted) > slack * wanted:
            raise InputError(
                f"edges of the mesh cover {named.length(name):.6g} m of this {wanted:.6g} m line. In a mesh from a "
                "file, a line must follow edges and end at nodes."
            )
        return _running_along(named, name, curves)
