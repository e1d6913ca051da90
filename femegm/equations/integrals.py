"""The sums that terms add to: for the budgets, and for the error estimate."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from femegm.arrays import Array
from femegm.equations.fields import Boundary, Field
from femegm.fem.assembly import VectorSum

CONDUCTION = "conduction"  # The part of the entropy that error control and the second law single out
FACES = "faces"  # The entry of the heat budget that comes through the faces of plates, and so is no heating inside
STREAM = "stream"  # The same for the enthalpy that moving matter brings in, less what it takes out
VISCOUS = "viscous"  # The part of the entropy that the Bejan number sets conduction against
# Sections of readings
FLOW = "flow"
SURFACES, VIEW_FACTORS, ELECTRODES, COOLANTS = "surfaces", "view_factors", "electrodes", "coolants"


Number = float | list["Number"] | None


@dataclass(frozen=True)
class Reading:
    """A number that a phenomenon reports beside the budgets, as `section`.`name`.`quantity`."""

    section: str
    name: str
    quantity: str
    value: float | None
    unit: str


def sections_of(readings: Iterable[Reading]) -> dict[str, dict[str, dict[str, Number]]]:
    """As in the JSON. A vector is there as a list, beside its components."""
    sections: dict[str, dict[str, dict[str, Number]]] = {}
    for reading in readings:
        members = sections.setdefault(reading.section, {}).setdefault(reading.name, {})
        members[reading.quantity] = reading.value
        if reading.quantity == "force_y" and reading.section == FLOW:
            members["force"] = [members["force_x"], reading.value]
    return sections


class Integrals:
    """Heat is in W, into the body. Entropy is in W/K. Arrays are by cell.

    For a stack of moments, each sum and each array has an axis of those in front, unless it is the same for all.
    """

    def __init__(self, *shape: int) -> None:
        self.entropy: dict[str, float] = defaultdict(float)  # By part of the budget
        self.heating: dict[str, float] = defaultdict(float)  # Inside the body, by entry of the budget
        self.boundaries: dict[str, float] = defaultdict(float)  # Through those that have a law
        self.crossing: dict[str, float] = {}  # From one side of an internal boundary to the other
        self.entropy_by_boundary: dict[str, float] = defaultdict(float)
        self.readings: list[Reading] = []
        self.carried = 0.0  # The integral of heat / T, over all the heat that is not conducted
        self.conducted, self.dissipated, self.on_faces = np.zeros((3, *shape))  # Entropy generated
        self.heat_by_cell, self.temperature_by_cell = np.zeros((2, *shape))
        self.artificial = np.zeros(shape)  # The entropy that a stabilisation generates, which is all error
        self.independent = 0.0  # The part of the entropy that does not depend on the temperature
        self.melted, self.meltable = 0.0, 0.0  # Volumes
        self.volume, self.coldest = 0.0, np.inf

    @property
    def total(self) -> float:
        return sum(self.entropy.values())

    @property
    def conduction(self) -> float:
        return self.entropy[CONDUCTION]

    @property
    def in_cells(self) -> Array:
        return self.conducted + self.dissipated

    @property
    def mean_temperature(self) -> float:
        return float(self.temperature_by_cell.sum() / self.volume)

    @property
    def liquid_fraction(self) -> float | None:
        """None if nothing can melt."""
        return float(np.clip(self.melted / self.meltable, 0, 1)) if self.meltable else None

    def add_to_reading(self, reading: Reading) -> None:
        """For one that several terms have a share in."""
        for index, known in enumerate(self.readings):
            if (known.section, known.name, known.quantity) == (reading.section, reading.name, reading.quantity):
                self.readings[index] = replace(known, value=(known.value or 0.0) + (reading.value or 0.0))
                return
        self.readings.append(reading)

    def generate_in_cells(self, part: str, cells: Array, entropy: Array) -> None:
        _add(self.entropy, part, entropy)
        (self.conducted if part == CONDUCTION else self.dissipated)[..., cells] += entropy

    def generate_on_faces(self, part: str, boundary: Boundary, cells: Array, entropy: Array) -> None:
        _add(self.entropy, part, entropy)
        _add(self.entropy_by_boundary, boundary.name, entropy)
        _scatter(self.on_faces, cells, entropy)

    def generate_at_large(self, part: str, entropy: Array) -> None:
        """For what belongs to no one cell or boundary."""
        _add(self.entropy, part, np.asarray(entropy)[..., None])

    def heat_cells(self, entry: str, cells: Array, heat: Array, carried: Array) -> None:
        _add(self.heating, entry, heat)
        self.heat_by_cell[..., cells] += heat
        self.carried = self.carried + carried.sum(axis=-1)

    def heat_faces(self, boundary: Boundary, cells: Array, heat: Array, carried: Array) -> None:
        _add(self.boundaries, boundary.name, heat)
        _scatter(self.heat_by_cell, cells, heat)
        self.carried = self.carried + carried.sum(axis=-1)


def _scatter(by_cell: Array, cells: Array, by_face: Array) -> None:
    np.add.at(by_cell.T, cells, np.broadcast_to(by_face, (*by_cell.shape[:-1], len(cells))).T)


def _add(sums: dict[str, float], name: str, by_cell: Array) -> None:
    sums[name] = sums[name] + by_cell.sum(axis=-1)


@dataclass
class PartDistance:
    """The same as `Distances.entropy`, for another part of the entropy."""

    by_cell: Array
    own: Array | None  # What the tolerance is a share of; None for the total
    field: Field  # That whose error it is


class Distances:
    """Integrals over each cell, of the difference between two solutions and of the better one."""

    def __init__(self, cells: int) -> None:
        self.entropy = np.zeros(cells)  # The difference, in the norm of the entropy
        self.energy = np.zeros(cells)  # The difference, in the norm of the heat flow
        self.squared = np.zeros(cells)  # The difference in temperature, squared
        self.own_entropy, self.own_energy = np.zeros((2, cells))
        self.noise = 0.0  # The entropy of a field that differs from uniform by rounding alone
        self.parts: dict[str, PartDistance] = {}

    def part(self, name: str, field: Field, has_own_scale: bool = True) -> PartDistance:
        """To add to."""
        by_cell, own = np.zeros((2, len(self.entropy)))
        return self.parts.setdefault(name, PartDistance(by_cell, own if has_own_scale else None, field))


@dataclass
class OwnErrors:
    """In W/K: errors of a term's own approximations, which are the same at every order of the elements."""

    by_edge: Array  # Splitting the edge lowers it.
    loads: VectorSum  # What half of the samples would add to the balance of heat, in W
    of_sampling: float = 0.0  # A higher level lowers it.
    entropy: float = 0.0  # What those terms generate
