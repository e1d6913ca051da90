"""Families of parallel lines that together stand for all lines.

A family lies in a plane: the section itself, or in a body of revolution, one that is parallel to the axis at some
`distance` from it. Its lines make the angle beta with the y or z axis. They come in two halves, each of which stands
for all lines, so that the halves can be compared for an error.
"""

from dataclasses import dataclass

import numpy as np

from femegm.arrays import Array
from femegm.geometry.sight.walls import BLOCKS, Walls

_SHIFTS = (0.38196601125, 0.14159265359)  # They keep the lines off the directions that drawings favour.
_CROWDING = 0.75  # Of plane directions towards the axes, along which most edges and slots run
_MOST_RADII = 60
_LEAST_WIDTH = 1e-2  # Of the radius. Even the thinnest ring gets as many families as one this wide.


@dataclass(frozen=True)
class Families:
    """Each array is a column. A band of unit width counts for `weight` in area times view factor."""

    distance: Array
    cos: Array
    sin: Array
    weight: Array

    @classmethod
    def of(cls, walls: Walls, level: int, half: int) -> "Families":
        """Half 0 or half 1 of about 2^level."""
        if walls.axisymmetric:
            u, v = _lattice(2 ** (level - 1), half)
            distance, per_u = _across_rings(walls, u)
            share, per_v = _crowded(v, 1.0)
            beta = np.pi / 2 * share
            weight = 2 * np.pi * np.sin(beta) * per_u * per_v * walls.scale**2
        else:
            u = (np.arange(half, 2**level, 2) / 2**level + _SHIFTS[0]) % 1
            share, per_u = _crowded(2 * u, _CROWDING)
            distance, beta, weight = 0 * u, np.pi / 2 * share, np.pi / 2 * per_u * walls.scale
        return cls(*(each[:, None] for each in (distance, np.cos(beta), np.sin(beta), weight / len(u))))

    def __len__(self) -> int:
        return len(self.weight)

    def __getitem__(self, rows: slice) -> "Families":
        return Families(self.distance[rows], self.cos[rows], self.sin[rows], self.weight[rows])


def _lattice(about: int, half: int) -> tuple[Array, Array]:
    """Fibonacci's, the best in two dimensions (Sloan and Joe, Lattice Methods for Multiple Integration, 1994).

    The other half is its mirror image. One that was only shifted would share many of its errors, and so hide them.
    """
    step, count = 1, 1
    while count * (count + step) < about**2:
        step, count = count, count + step
    index = np.arange(count)
    return (index / count + _SHIFTS[half]) % 1, (index * step % count / count * (-1) ** half + _SHIFTS[1 - half]) % 1


def _crowded(u: Array, strength: float) -> tuple[Array, Array]:
    """Points drawn towards whole numbers, and their spacing. That smooths what happens there (Sidi, 1993)."""
    return u - strength * np.sin(2 * np.pi * u) / (2 * np.pi), 1 - strength * np.cos(2 * np.pi * u)


def _across_rings(walls: Walls, u: Array) -> tuple[Array, Array]:
    """Distances from the axis, and their spacing. The section changes abruptly at the radius of each corner."""
    outermost = walls.ends[:, walls.panels != BLOCKS].real.max()
    radii, heights = walls.corner_radii()
    inside = (radii > 1e-9 * outermost) & (radii < (1 - 1e-9) * outermost)
    kept = radii[inside][np.argsort(-heights[inside], kind="stable")[:_MOST_RADII]]
    limits = np.concatenate([[0], np.sort(kept), [outermost]])
    widths = np.diff(limits)
    shares = np.sqrt(np.maximum(widths, _LEAST_WIDTH * outermost))
    shares /= shares.sum()
    starts = np.cumsum(shares) - shares
    ring = np.searchsorted(starts, u, side="right") - 1
    within, spacing = _crowded((u - starts[ring]) / shares[ring], 1.0)
    return limits[ring] + widths[ring] * within, spacing * widths[ring] / shares[ring]
