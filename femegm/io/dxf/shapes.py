"""The lines and arcs of each kind of entity, as seen from above."""

import cmath
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from ezdxf.entities import Arc, Circle, DXFGraphic, Ellipse, Line, LWPolyline, Polyline, Spline
from ezdxf.math import X_AXIS, Y_AXIS, Matrix44, Vec3, arc_angle_span_deg, ellipse_param_span

from femegm.arrays import Array, cross
from femegm.geometry.curves import Curve
from femegm.io.dxf.biarcs import STRAIGHT, Parametric, arc, arcs_along

_ROUND = 1e-9  # An ellipse whose axes differ by less than this share is a circle.
_LEVEL = 1e-6  # A slope out of the plane that counts as rounding
_FRAME_VERTEX = 16  # The flag of a control point in a smoothed polyline, which is not on the line itself
_LARGEST = 1e15
_HIGHEST_DEGREE = 25


@dataclass
class Projection:
    """Takes the points of one entity, through the blocks around it, to the x-y plane."""

    matrix: Matrix44
    is_tilted: bool = False

    def points(self, points: Iterable[Vec3]) -> list[complex]:
        placed = [self.matrix.transform(point) for point in points]
        for first, second in itertools.pairwise(placed):
            self._flat(second - first)
        return [_checked(point) for point in placed]

    def direction(self, vector: Vec3) -> complex:
        return self._flat(self.matrix.transform_direction(vector))

    def _flat(self, vector: Vec3) -> complex:
        flat = _checked(vector)
        self.is_tilted |= abs(vector.z) > _LEVEL * abs(flat)
        return flat


def _checked(point: Vec3) -> complex:
    if not (abs(point.x) < _LARGEST and abs(point.y) < _LARGEST):
        raise ValueError("a coordinate is huge, or no number")
    return complex(point.x, point.y)


def _line(line: Line, view: Projection) -> Iterator[Curve]:
    start, end = view.points([line.dxf.start, line.dxf.end])
    yield Curve(start, end)


def _axes_of(entity: DXFGraphic, view: Projection) -> tuple[complex, complex]:
    """Arcs and polylines are given in a plane of their own, which a mirror turns over."""
    plane = entity.ocs()
    return view.direction(plane.to_wcs(X_AXIS)), view.direction(plane.to_wcs(Y_AXIS))


def _turn_of(x: complex, y: complex) -> int:
    """1 or -1 if these axes keep circles round, by whether they keep their direction too; or else 0."""
    return next((sign for sign in (1, -1) if abs(y - sign * 1j * x) <= _ROUND * abs(x)), 0)


def _conic(centre: complex, x: complex, y: complex, start: float, span: float) -> Iterator[Curve]:
    """The points centre + x cos t + y sin t, for t from `start` through `span`."""
    if not math.isfinite(start + span):
        raise ValueError("an angle is no number")

    def points(t: Array) -> Array:
        cosine, sine = np.cos(t), np.sin(t)
        # At right angles, rounding would leave 1e-16 in place of 0.
        return x * np.where(abs(cosine) < 1e-15, 0, cosine) + y * np.where(abs(sine) < 1e-15, 0, sine)

    if turn := _turn_of(x, y):
        count = 1 if abs(span) <= math.pi else 2
        z = (centre + points(np.linspace(start, start + span, count + 1))).tolist()
        yield from (arc(first, second, turn * span / count) for first, second in itertools.pairwise(z))
        return
    if abs(cross(x, y)) <= _ROUND * max(abs(x), abs(y)) ** 2:
        raise ValueError("seen from above it has no width")
    breaks = np.linspace(start, start + span, 1 + math.ceil(abs(span) / (math.pi / 2) - 1e-9)).tolist()
    if len(breaks) > 1:
        yield from (each.moved(centre) for each in arcs_along(points, lambda t: span * points(t + math.pi / 2), breaks))


def _circle(circle: Circle, view: Projection) -> Iterator[Curve]:
    start, span = 0.0, 360.0
    if isinstance(circle, Arc):
        start, span = circle.dxf.start_angle % 360, arc_angle_span_deg(circle.dxf.start_angle, circle.dxf.end_angle)
    (centre,), radius = view.points([circle.ocs().to_wcs(circle.dxf.center)]), abs(circle.dxf.radius)
    x, y = (_checked(Vec3(axis.real, axis.imag) * radius) for axis in _axes_of(circle, view))
    return _conic(centre, x, y, math.radians(start), math.radians(span))


def _ellipse(ellipse: Ellipse, view: Projection) -> Iterator[Curve]:
    (centre,), start = view.points([ellipse.dxf.center]), ellipse.dxf.start_param
    x, y = view.direction(ellipse.dxf.major_axis), view.direction(ellipse.minor_axis)
    return _conic(centre, x, y, start, ellipse_param_span(start, ellipse.dxf.end_param))


def _bulging(z: list[complex], bulges: list[float], is_closed: bool, x: complex, y: complex) -> Iterator[Curve]:
    """A bulge is the tangent of a quarter of the angle through which the edge from that vertex turns."""
    turn = _turn_of(x, y)
    for start, end, bulge in zip(z, z[1:] + z[: int(is_closed)], bulges, strict=False):
        if not abs(bulge) < _LARGEST:
            raise ValueError("a bulge is huge, or no number")
        angle = 4 * math.atan(bulge)
        if turn or abs(angle) <= STRAIGHT or start == end or not cross(x, y):
            yield arc(start, end, turn * angle)
            continue
        chord = complex(cross(end - start, y), cross(x, end - start)) / cross(x, y)  # Before it was stretched
        arm = -Curve(0j, chord, angle).center
        radius = abs(arm)
        yield from _conic(start - x * arm.real - y * arm.imag, radius * x, radius * y, cmath.phase(arm), angle)


def _light_polyline(line: LWPolyline, view: Projection) -> Iterator[Curve]:
    bulges = [float(bulge) for (bulge,) in line.get_points("b")]
    return _bulging(view.points(line.vertices_in_wcs()), bulges, line.closed, *_axes_of(line, view))


def _polyline(line: Polyline, view: Projection) -> Iterator[Curve]:
    vertices = [vertex for vertex in line.vertices if not vertex.dxf.flags & _FRAME_VERTEX]
    points = [Vec3(vertex.dxf.location) for vertex in vertices]
    if line.is_3d_polyline:
        return _bulging(view.points(points), [0.0] * len(points), line.is_closed, 1, 1j)
    if not line.is_2d_polyline:
        raise ValueError("it is a surface in 3-D")
    placed = view.points(line.ocs().to_wcs(point.replace(z=line.dxf.elevation.z)) for point in points)
    return _bulging(placed, [vertex.dxf.bulge for vertex in vertices], line.is_closed, *_axes_of(line, view))


def _spline(spline: Spline, view: Projection) -> Iterator[Curve]:
    given = Vec3.list(spline.control_points) or Vec3.list(spline.fit_points)
    if len(given) < 2:
        raise ValueError("it has too few points")
    view.points(given)
    # It is worked out from its first point, to keep its digits, and is stretched by its blocks only afterwards.
    offsets = np.array([(point - given[0]).xyz for point in given])
    in_space = _from_control_points if len(spline.control_points) else _through_fit_points
    points, tangents, breaks = in_space(spline, offsets)
    axes = np.array([_checked(view.matrix.transform_direction(axis)) for axis in np.eye(3).tolist()])
    (origin,) = view.points(given[:1])
    return (each.moved(origin) for each in arcs_along(lambda t: points(t) @ axes, lambda t: tangents(t) @ axes, breaks))


def _from_control_points(spline: Spline, offsets: Array) -> tuple[Parametric, Parametric, list[float]]:
    from scipy.interpolate import BSpline

    degree, count = spline.dxf.degree, len(offsets)
    if not 1 <= degree <= min(count - 1, _HIGHEST_DEGREE):
        raise ValueError(f"its degree of {degree} does not suit its {count} control points")
    knots = np.array(spline.knots if len(spline.knots) else np.clip(np.arange(-degree, count + 1), 0, count - degree))
    weights = np.array(spline.weights if len(spline.weights) else np.ones(count))
    if len(knots) != count + degree + 1 or len(weights) != count or not (np.isfinite(weights) & (weights > 0)).all():
        raise ValueError("its knots or weights do not suit its control points")
    above, below = BSpline(knots, offsets * weights[:, None], degree), BSpline(knots, weights[:, None], degree)
    return (
        lambda t: above(t) / below(t),
        lambda t: above(t, 1) * below(t) - above(t) * below(t, 1),
        np.unique(knots[degree : count + 1]).tolist(),
    )


def _through_fit_points(spline: Spline, offsets: Array) -> tuple[Parametric, Parametric, list[float]]:
    """The cubic that CAD programs draw: by chord length, with no curvature at an end that has no tangent."""
    from scipy.interpolate import CubicSpline

    if spline.closed:
        offsets = np.concatenate([offsets, offsets[:1]])
    chords = np.linalg.norm(np.diff(offsets, axis=0), axis=1)
    offsets, stops = offsets[np.append(True, chords > 0)], np.append(0, np.cumsum(chords[chords > 0]))
    tangents = [Vec3(spline.dxf.get(name, (0, 0, 0))) for name in ("start_tangent", "end_tangent")]
    ends = [(2, np.zeros(3)) if tangent.is_null else (1, np.array(tangent.normalize().xyz)) for tangent in tangents]
    is_periodic = spline.closed and all(tangent.is_null for tangent in tangents)
    cubic = CubicSpline(stops, offsets, bc_type="periodic" if is_periodic else ends)
    return cubic, cubic.derivative(), stops.tolist()


# By the type of the entity. Each raises ValueError, with the reason, for one that makes no sense.
SHAPES: dict[str, Callable[[Any, Projection], Iterator[Curve]]] = {
    "LINE": _line,
    "ARC": _circle,
    "CIRCLE": _circle,
    "ELLIPSE": _ellipse,
    "LWPOLYLINE": _light_polyline,
    "POLYLINE": _polyline,
    "SPLINE": _spline,
}
