"""Sections drawn from polygons, arcs and circles."""

import math
import numbers
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import shapely

from femegm.arrays import Array, as_points, position
from femegm.errors import InputError, located, quoted
from femegm.geometry import grids
from femegm.geometry.curves import MAX_CURVES, SNAP, Curve, extent_of, planar_graph
from femegm.geometry.mesh import Mesh
from femegm.geometry.mesher import Line, inner_points, mesh_graph
from femegm.geometry.outline import VOID, Fill, Outline
from femegm.geometry.shapes import as_point, as_size, in_unit, keeping_how_written, unit_length
from femegm.values import kinds
from femegm.values.given import NumberLike, PointLike
from femegm.values.value import as_number

_SMALLEST_DRAWING = 1e-12
_ARC_SAMPLES = 2000  # Points that stand for an arc, in finding the edges along it


@dataclass(frozen=True)
class Polygon:
    """Vertices (x, y). A third number turns the edge to the next vertex into an arc of that many degrees."""

    vertices: Sequence[PointLike]
    _: KW_ONLY
    hole: bool = False
    size: NumberLike | None = None


@dataclass(frozen=True)
class Circle:
    center: PointLike
    radius: NumberLike
    _: KW_ONLY
    hole: bool = False
    size: NumberLike | None = None


def _path(vertices: Sequence[PointLike], scale: float, closed: bool, tag: Hashable) -> list[Curve]:
    if isinstance(vertices, str | Mapping) or not np.iterable(vertices):
        raise InputError("give a list of points, like [[0, 0], [0.1, 0], [0.1, 0.2]].")
    points, angles = [], []
    for number, vertex in enumerate(vertices, 1):
        if number > MAX_CURVES:
            raise InputError(f"it has more than the limit of {MAX_CURVES:,} points. Give a mesh file instead.")
        parts = [vertex] if isinstance(vertex, str | numbers.Number) or not np.iterable(vertex) else list(vertex)
        degrees = as_number(parts.pop(), kinds.ANGLE, f"point {number}") if len(parts) == 3 else 0.0
        if abs(degrees) >= 360:
            raise InputError(f"point {number}: an arc of {degrees:g} degrees is not possible. Keep it under 360.")
        points.append(as_point(in_unit(parts, scale), f"point {number}"))
        angles.append(math.radians(degrees) if abs(degrees) > 1e-4 else 0.0)
    ends = points[1:] + (points[:1] if closed else [])
    curves = [Curve(a, b, angle, (tag,)) for a, b, angle in zip(points, ends, angles, strict=False) if a != b]
    if len(curves) < (1 if not closed else 2 if any(angles) else 3):
        raise InputError(f"there are too few different points. Give at least {3 if closed else 2}.")
    return curves


def _circle(shape: Circle, scale: float) -> tuple[complex, float]:
    center = as_point(in_unit(shape.center, scale), "circle.center")
    return center, as_number(in_unit(shape.radius, scale), kinds.LENGTH, "circle.radius")


def _outline(shape: Polygon | Circle, scale: float, name: str) -> list[Curve]:
    if not isinstance(shape, Polygon | Circle):
        raise InputError(f"{quoted(shape)} is not a shape. Give a Polygon or a Circle.")
    if not isinstance(shape.hole, bool):
        raise InputError(f"hole: {quoted(shape.hole)} is not true or false. Write it without quotes.")
    if isinstance(shape, Circle):
        center, radius = _circle(shape, scale)
        return _path([(z.real, z.imag, 180) for z in (center + radius, center - radius)], 1.0, True, name)
    curves = _path(shape.vertices, scale, True, name)
    graph = planar_graph(curves)
    degree = Counter(graph.ends.ravel().tolist())
    crossings = [graph.vertices[vertex] for vertex, count in degree.items() if count > 2]
    doubled = [piece.at(0.5) for piece in graph.pieces if len(piece.tags) > 1]
    if doubled:
        raise InputError(
            f"the outline runs back over itself at {position(doubled[0], graph.extent)}, leaving a sliver with no "
            "width. Check the points there. Model a very thin layer as a contact."
        )
    if crossings:
        where = position(crossings[0], graph.extent)
        raise InputError(f"the outline crosses itself at {where}. List the points in order round it.")
    return curves


@keeping_how_written
def draw(
    regions: Mapping[str, Polygon | Circle],
    *,
    lines: Mapping[str, Sequence[PointLike]] | None = None,
    size: NumberLike | None = None,
    unit: str = "m",
    axisymmetric: bool = False,
    depth: NumberLike | None = None,
) -> Mesh:
    """Mesh a section. A later region covers an earlier one, and the rim of a hole is a boundary with its name.

    `lines` names boundaries, outer or internal, by paths of points. `unit` scales every bare length.
    """
    scale = unit_length(unit)
    if not isinstance(regions, Mapping) or not regions:
        raise InputError("regions: there are none. Name at least one polygon or circle.")
    curves, fills = [], []
    for name, shape in regions.items():
        with located(f"regions.{name}"):
            curves += _outline(shape, scale, name)
            fills.append(Fill(name, shape.hole, as_size(in_unit(shape.size, scale))))
    if not _SMALLEST_DRAWING <= extent_of(curves) <= 1e9:
        raise InputError(f"the drawing is {extent_of(curves):g} m across, outside 1e-12 to 1e9 m. Check its units.")
    paths = {}
    for name, path in (lines or {}).items():
        with located(f"lines.{name}"):
            if any(fill.hole and fill.name == name for fill in fills):
                raise InputError("a hole's rim already has this name. Choose another.")
            paths[name] = _path(path, scale, False, Line(name))
            curves += paths[name]
    cell, options = as_size(in_unit(size, scale)), {"axisymmetric": axisymmetric, "depth": in_unit(depth, scale)}

    def filler(faces: Array, outline: Outline) -> list[Fill]:
        found, z = [VOID] * len(faces), inner_points(faces)
        for fill in fills:
            for index in np.flatnonzero(shapely.contains_xy(outline.area_within(fill.name), z.real, z.imag)):
                found[index] = fill
        return found

    circles = [_circle(shape, scale) for shape in regions.values() if isinstance(shape, Circle)]
    mesh = None if lines or len(circles) < len(fills) else _rings(circles, fills, cell, options)
    mesh = mesh or mesh_graph(planar_graph(curves), filler, cell, **options)
    _check_nothing_lost(mesh, fills, list(lines or ()), curves)
    for name, drawn in paths.items():
        mesh = _running_along(mesh, name, drawn)
    return mesh.ordered(list(regions))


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


def _check_nothing_lost(mesh: Mesh, fills: Sequence[Fill], lines: Sequence[str], curves: Sequence[Curve]) -> None:
    def start_of(tag: Hashable) -> str:
        return position(next(curve.start for curve in curves if tag in curve.tags), mesh.extent)

    for fill in fills:
        if fill.hole and fill.name not in mesh.boundaries:
            raise InputError(
                f"regions.{fill.name}: the hole at {start_of(fill.name)} cuts nothing out. List it after the regions "
                "that it goes through, and check its position."
            )
        if not fill.hole and fill.name not in mesh.regions:
            raise InputError(
                f"regions.{fill.name}: nothing is left of the region at {start_of(fill.name)}. Later regions cover it, "
                f"or it is a sliver under {SNAP:g} of the drawing. List large regions first."
            )
    for name in lines:
        if name not in mesh.boundaries:
            raise InputError(f"lines.{name}: the line from {start_of(Line(name))} misses the body. Check its points.")


def redrawn(shape: Mesh, lines: Mapping[str, Sequence[PointLike]], unit: str, size: NumberLike | None) -> Mesh:
    """A built-in shape meshed anew, with nodes along `lines`."""
    scale, regions, paths = unit_length(unit), {}, {}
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
            curves = _path(path, scale, False, name)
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
        curves = _path(path, unit_length(unit), False, name)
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
