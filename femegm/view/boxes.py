"""The rectangle of a section that a picture shows."""

from dataclasses import dataclass

import numpy as np

from femegm.arrays import Array


@dataclass(frozen=True)
class Box:
    low: complex
    high: complex

    @classmethod
    def around(cls, z: Array) -> "Box":
        return cls(complex(z.real.min(), z.imag.min()), complex(z.real.max(), z.imag.max()))

    @property
    def span(self) -> complex:
        return self.high - self.low

    @property
    def centre(self) -> complex:
        return (self.low + self.high) / 2

    @property
    def size(self) -> float:
        return max(self.span.real, self.span.imag)

    @property
    def corners(self) -> Array:
        return np.array([self.low, self.low + self.span.real, self.high, self.high - self.span.real])

    def scaled(self, factor: float) -> "Box":
        """About the origin, as by a change of unit."""
        return Box(self.low * factor, self.high * factor)

    def grown(self, by: complex) -> "Box":
        return Box(self.low - by, self.high + by)

    def at_least(self, span: complex) -> "Box":
        lack = span - self.span
        return self.grown(complex(max(lack.real, 0), max(lack.imag, 0)) / 2)

    def holds(self, z: Array) -> Array:
        low, high = self.low, self.high
        return (z.real >= low.real) & (z.real <= high.real) & (z.imag >= low.imag) & (z.imag <= high.imag)

    def meets(self, corners: Array) -> Array:
        """For each row of points, whether the box around them overlaps this one."""
        x, y, low, high = corners.real, corners.imag, self.low, self.high
        return (x.max(-1) > low.real) & (x.min(-1) < high.real) & (y.max(-1) > low.imag) & (y.min(-1) < high.imag)
