"""What is solved for, and where."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from femegm.arrays import Array
from femegm.equations.variables import Steps
from femegm.fem.jet import Differentiable
from femegm.fem.tensors import Tensor
from femegm.geometry.mesh import Mesh
from femegm.values.value import Value, Where


@dataclass(frozen=True)
class Field:
    """A scalar unknown. Its elements are of the solve's order, or one less for a multiplier such as the pressure."""

    name: str
    unit: str
    least_spread: float = 0.0  # An iteration judges its changes against the field's range, or this if that is less.
    is_in_the_minimum: bool = True
    is_multiplier: bool = False
    is_shown: bool = True  # Whether users see it as it is
    allowed_error: float | None = None  # Of its values, as a multiple of the share of its range that T is allowed


TEMPERATURE = Field("temperature", "K")


class Band(NamedTuple):
    """The temperatures between which a material melts."""

    low: float
    high: float

    @classmethod
    def about(cls, middle: float, width: float) -> "Band":
        return cls(middle - width / 2, middle + width / 2)


class Conductor(Protocol):
    """How a region conducts. The solver takes its scales and first guesses from this."""

    @property
    def components(self) -> tuple[Value, ...]: ...

    @property
    def steps(self) -> Steps | None: ...

    @property
    def varies(self) -> bool:
        """With the temperature, between any steps."""

    def tensor(self, where: Where, T: Differentiable) -> Tensor: ...

    def mean(self, where: Where, T: Array) -> Array:
        """One conductivity to stand for the tensor, unchecked."""


@dataclass(frozen=True, eq=False)
class Region:
    """The part of the body that has one material."""

    name: str
    cells: Callable[[Mesh], Array]  # On the problem's mesh, or on any refinement of it
    conductor: Conductor
    varies_in_space: bool
    from_library: frozenset[str] = frozenset()  # The keys that the user did not give

    @property
    def place(self) -> str:
        return f"[materials.{self.name}]"

    def inner_point(self, mesh: Mesh) -> Where:
        return Where(mesh.centres(self.cells(mesh)[:1]), mesh.axisymmetric)


def covered_by(regions: Iterable[Region], mesh: Mesh) -> Array:
    """By cell, with a spare one for the outside, which none covers."""
    covers = np.zeros(len(mesh.triangles) + 1, dtype=bool)
    for region in regions:
        covers[region.cells(mesh)] = True
    return covers


@dataclass(frozen=True)
class Boundary:
    name: str

    @property
    def place(self) -> str:
        return f"[boundaries.{self.name}]"


@dataclass(frozen=True, eq=False)
class Prescribed:
    field: Field
    boundary: Boundary
    value: Value
