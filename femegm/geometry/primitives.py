"""The polygons, rectangles and circles of a drawing, and their outlines."""

import math
import numbers
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

import numpy as np

from femegm.arrays import position
from femegm.errors import InputError, quoted
from femegm.geometry.curves import MAX_CURVES, SNAP, Curve, planar_graph
from femegm.geometry.repeats import RepeatLike, repeated
from femegm.geometry.shapes import as_point, in_unit
from femegm.values import kinds
from femegm.values.given import NumberLike, PointLike
from femegm.values.value import as_number


@dataclass(frozen=True)
class Polygon:
    """Vertices (x, y). A third number turns the edge to the next vertex into an arc of that many degrees."""

    vertices: Sequence[PointLike]
    _: KW_ONLY
    hole: bool = False
    size: NumberLike | None = None
    repeat: RepeatLike | None = None


@dataclass(frozen=True)
class Rectangle:
    """Two opposite corners (x, y), as two arguments or as one pair."""

    corner: PointLike | Sequence[PointLike]
    opposite: PointLike | None = None
    _: KW_ONLY
    hole: bool = False
    size: NumberLike | None = None
    repeat: RepeatLike | None = None


@dataclass(frozen=True)
class Circle:
    center: PointLike
    radius: NumberLike
    _: KW_ONLY
    hole: bool = False
    size: NumberLike | None = None
    repeat: RepeatLike | None = None


Shape: TypeAlias = Polygon | Rectangle | Circle


def outlines_of(shape: Shape, scale: float) -> list[list[Curve]]:
    """A closed outline for each copy of `shape`. `scale` is the size of a bare length."""
    if not isinstance(shape, Shape):
        raise InputError(f"{quoted(shape)} is not a shape. Give a Polygon, a Rectangle or a Circle, or a list of them.")
    if not isinstance(shape.hole, bool):
        raise InputError(f"hole: {quoted(shape.hole)} is not true or false. Write it without quotes.")
    if isinstance(shape, Circle):
        center, radius = center_and_radius(shape, scale)
        outline = path_of([(z.real, z.imag, 180) for z in (center + radius, center - radius)], 1.0, True, None)
    elif isinstance(shape, Rectangle):
        outline = _sides(shape, scale)
    else:
        outline = path_of(shape.vertices, scale, True, None)
        _check_simple(outline)
    return repeated(outline, shape.repeat, scale)


def path_of(vertices: Sequence[PointLike], scale: float, closed: bool, tag: Hashable) -> list[Curve]:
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


def center_and_radius(shape: Circle, scale: float) -> tuple[complex, float]:
    center = as_point(in_unit(shape.center, scale), "circle.center")
    return center, as_number(in_unit(shape.radius, scale), kinds.LENGTH, "circle.radius")


def _sides(shape: Rectangle, scale: float) -> list[Curve]:
    corners = in_unit(shape.corner if shape.opposite is None else [shape.corner, shape.opposite], scale)
    if not isinstance(corners, list) or len(corners) != 2 or any(isinstance(c, str | numbers.Number) for c in corners):
        raise InputError("rectangle: give two opposite corners, like [[0, 0], [0.1, 0.2]].")
    first, last = (as_point(corner, f"rectangle, corner {number}") for number, corner in enumerate(corners, 1))
    width, height = abs((last - first).real), abs((last - first).imag)
    if min(width, height) <= 2 * SNAP * max(width, height):
        raise InputError(
            f"rectangle: it is {width:g} m by {height:g} m, which leaves no area to mesh. Give two opposite corners. "
            "Model a very thin layer as a contact."
        )
    points = [first, complex(last.real, first.imag), last, complex(first.real, last.imag)]
    return [Curve(start, end) for start, end in zip(points, [*points[1:], first], strict=True)]


def _check_simple(curves: Sequence[Curve]) -> None:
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
