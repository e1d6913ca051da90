"""Vectors, symmetric tensors and matrices in the plane, whose entries are numbers, arrays or Jets."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from femegm.fem.jet import Differentiable


class Vector(NamedTuple):
    x: Differentiable
    y: Differentiable

    def dot(self, other: "Vector") -> Differentiable:
        return self.x * other.x + self.y * other.y

    def scaled(self, factor: Differentiable) -> "Vector":
        return Vector(factor * self.x, factor * self.y)

    def plus(self, other: "Vector") -> "Vector":
        return Vector(self.x + other.x, self.y + other.y)

    def minus(self, other: "Vector") -> "Vector":
        return Vector(self.x - other.x, self.y - other.y)


NO_VECTOR = Vector(0.0, 0.0)


class Matrix(NamedTuple):
    """By its columns: what it makes of the unit vectors along x and y."""

    of_x: Vector
    of_y: Vector

    def times(self, vector: Vector) -> Vector:
        return self.of_x.scaled(vector.x).plus(self.of_y.scaled(vector.y))


@dataclass(frozen=True)
class Tensor:
    entries: tuple[Differentiable, ...]  # One if it is isotropic, or else xx, xy and yy

    def map(self, function: Callable[[Differentiable], Differentiable]) -> "Tensor":
        return Tensor(tuple(map(function, self.entries)))

    def scaled(self, factor: Differentiable) -> "Tensor":
        return self.map(lambda entry: entry * factor)

    def times(self, vector: Vector) -> Vector:
        if len(self.entries) == 1:
            return vector.scaled(self.entries[0])
        xx, xy, yy = self.entries
        return Vector(xx * vector.x + xy * vector.y, xy * vector.x + yy * vector.y)

    def quadratic(self, vector: Vector) -> Differentiable:
        return self.times(vector).dot(vector)
