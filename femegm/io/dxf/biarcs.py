"""Following a smooth curve with pairs of arcs that meet without a corner."""

import cmath
import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from femegm.arrays import Array, extent_of_points
from femegm.geometry.curves import Curve

# The furthest that the arcs stray, relative to the curve's width. They stray to both sides in turn, so the error in an
# area or a heat flow is far smaller.
TOLERANCE = 3e-6
STRAIGHT = 1e-6  # Radians. An arc that turns less is a line.
_EXACT = 1e-10  # A span this close to one arc or line is one, in the form of a spline.
_SLENDEREST = 0.02  # A flatter curve counts as this wide, relative to its length.
_WIDEST_TURN = 0.8  # Radians between a chord and the tangent at its end
_MOST_HALVINGS = 14  # Only a cusp needs so many.
_SAMPLES = np.linspace(0, 1, 13)
_INSIDE = np.clip(_SAMPLES, 1e-9, 1 - 1e-9)  # At a corner, the tangent is that of the span's own side.

# For values of its parameter: the points of a curve, or their derivatives.
Parametric = Callable[[Array], Array]


def arcs_along(points: Parametric, tangents: Parametric, breaks: Sequence[float]) -> Iterator[Curve]:
    """The curve must be smooth between its `breaks`. Drawn backwards, it gives the same arcs."""
    spans = list(itertools.pairwise(breaks))
    size = _width_of(np.concatenate([points(low + (high - low) * _SAMPLES) for low, high in spans]))

    def follow(low: float, high: float, halvings: int) -> Iterator[Curve]:
        z = points(low + (high - low) * _SAMPLES)
        if extent_of_points(z) <= _EXACT * size:
            return
        start, end = complex(z[0]), complex(z[-1])
        leaving, arriving = tangents(low + (high - low) * _INSIDE[[0, -1]]).tolist()
        for arcs, allowed in _candidates(start, complex(z[len(z) // 2]), end, leaving, arriving):
            if np.min([_distances(arc, z) for arc in arcs], axis=0).max() <= allowed * size:
                yield from arcs
                return
        if halvings == _MOST_HALVINGS or extent_of_points(z) <= TOLERANCE * size:
            yield Curve(start, end)
        else:
            yield from follow(low, (low + high) / 2, halvings + 1)
            yield from follow((low + high) / 2, high, halvings + 1)

    for low, high in spans:
        yield from follow(low, high, 0)


def _width_of(z: Array) -> float:
    """Across the direction in which the points spread most."""
    z = z - z.mean()
    aligned = z * cmath.exp(-0.5j * cmath.phase((z**2).sum()))
    return float(max(np.ptp(aligned.imag), _SLENDEREST * np.ptp(aligned.real)))


def arc(start: complex, end: complex, angle: float) -> Curve:
    return Curve(start, end, angle if abs(angle) > STRAIGHT else 0.0)


def _candidates(
    start: complex, middle: complex, end: complex, leaving: complex, arriving: complex
) -> Iterator[tuple[list[Curve], float]]:
    """One arc, then two with equal chords that have the given tangents; each with how far it may stray."""
    if not (chord := end - start):
        return
    first, last = cmath.phase(leaving / chord), cmath.phase(arriving / chord)
    if max(abs(first), abs(last)) > _WIDEST_TURN:
        return
    yield [arc(start, end, 2 * cmath.phase((end - middle) * (middle - start).conjugate()))], _EXACT
    lean = (first - last) / 4
    joint = start + chord / 2 * cmath.exp(1j * lean) / math.cos(lean)
    yield [arc(start, joint, 2 * (lean - first)), arc(joint, end, 2 * (last + lean))], TOLERANCE


def _distances(curve: Curve, z: Array) -> Array:
    """From points near a shallow arc, without the use of its centre, which may be very far away."""
    chord = curve.end - curve.start
    local = (z - curve.start) / chord
    # The equation of the circle through 0 and 1, scaled so that its gradient on the circle is 1
    sine, cosine = math.sin(curve.angle / 2), math.cos(curve.angle / 2)
    across = sine * (np.abs(local) ** 2 - local.real) - cosine * local.imag
    beyond = np.maximum(np.maximum(-local.real, local.real - 1), 0)
    return abs(chord) * np.hypot(across, beyond)
