"""The coordinate systems in which files give their nodes. Angles are in degrees."""

from dataclasses import dataclass, field

import numpy as np

from femegm.arrays import Array
from femegm.errors import InputError


@dataclass(frozen=True)
class Frame:
    """A rectangular system: its origin, and its three axes as rows."""

    origin: Array = field(default_factory=lambda: np.zeros(3))
    axes: Array = field(default_factory=lambda: np.eye(3))

    @classmethod
    def along(cls, origin: Array, x_axis: Array, z_axis: Array) -> "Frame":
        """`x_axis` counts only for its part at right angles to `z_axis`."""
        z = unit_vector(z_axis)
        y = unit_vector(np.cross(z, x_axis))
        return cls(origin, np.array([np.cross(y, z), y, z]))

    def to_global(self, points: Array) -> Array:
        return self.origin + points @ self.axes


def unit_vector(vector: Array) -> Array:
    length = np.linalg.norm(vector)
    if not 0 < length < np.inf:
        raise InputError("the points that define an axis or a plane coincide, or lie on one line. Move them apart.")
    return vector / length


def _cosine_and_sine(degrees: Array | float) -> tuple[Array, Array]:
    """They are exact at right angles."""
    from scipy import special  # It is slow to import.

    return special.cosdg(degrees), special.sindg(degrees)


def from_cylindrical(points: Array) -> Array:
    radius, angle, height = points.T
    cosine, sine = _cosine_and_sine(angle)
    return np.stack([radius * cosine, radius * sine, height], axis=-1)


def from_spherical(radius: Array, longitude: Array, latitude: Array) -> Array:
    cosine, sine = _cosine_and_sine(latitude)
    return from_cylindrical(np.stack([radius * cosine, longitude, radius * sine], axis=-1))


def turned(points: Array, pivot: Array, axis: Array, angle: float) -> Array:
    """Rodrigues' formula, for a right-handed turn about `axis` through `pivot`."""
    axis, arms = unit_vector(axis), points - pivot
    along, (cosine, sine) = np.outer(arms @ axis, axis), _cosine_and_sine(angle)
    return pivot + along + (arms - along) * cosine + np.cross(axis, arms) * sine
