"""A term is one phenomenon's share of the equations and of the budgets."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from femegm.arrays import Array
from femegm.equations.dense import DensePart
from femegm.equations.fields import Band, Boundary, Region
from femegm.equations.formulations import Formulation
from femegm.equations.integrals import Distances, Integrals, OwnErrors
from femegm.equations.iterate import Iterate, OnCells, OnEdges, OnPoints
from femegm.equations.laws import Law
from femegm.errors import Notice, located
from femegm.fem.assembly import MatrixSum, VectorSum
from femegm.fem.tensors import NO_VECTOR, Vector
from femegm.geometry.mesh import Mesh
from femegm.values.value import Value, Where


@dataclass
class Ties:
    """What keeps the steady equations from being singular."""

    anchored: list[Array] = field(default_factory=list)  # Unknowns that are drawn towards a given value
    linked: list[Array] = field(default_factory=list)  # (n, 2) unknowns that are drawn towards each other


@dataclass(frozen=True)
class SurfaceHeat:
    """Heat in W at each of `points`, which are at `temperature`."""

    heat: Array
    points: Array
    temperature: Array


@dataclass(frozen=True)
class Outlook:
    """What is known of a run before it starts."""

    tolerance: float
    surroundings: Array  # Samples of the given temperatures, all through it
    first_in: Callable[[Region], Array]  # Samples of the initial temperature


class Term:
    """It acts on a region or a boundary, its `owner`, and may read and add to any unknowns, of any field.

    Each method does nothing unless the term has something to add.
    """

    owner: Region | Boundary
    # Whether its residual, enthalpy, stored entropy, budgets and notices also work on a stack of moments
    takes_stacks: bool = False
    keeps_classical: bool = False  # Whether in a minimum it reads the classical solution, `Iterate.classical`
    is_sampled: bool = False  # Whether it has a quadrature of its own, as fine as `Discretisation.level` says
    is_symmetric: bool = True  # Nearly enough for conjugate gradients
    band: Band | None = None  # Over which its region melts
    conducts: ClassVar[bool] = False  # Whether all that it does is to conduct heat between the nodes of its region

    @property
    def values(self) -> Sequence[Value]:
        """The inputs of its steady equations."""
        return ()

    @property
    def is_load(self) -> bool:
        """Whether it can take the body outside the range of the given temperatures."""
        return False

    @property
    def surroundings(self) -> Sequence[Value]:
        """The given temperatures that it draws the body towards."""
        return [self.law.reference_temperature] if self.law and self.law.reference_temperature else []

    def check(self) -> None:
        """Raises InputError if it does not go with the other terms, once all are known."""

    def in_a_minimum(self) -> Sequence["Term"]:
        """What takes its place there."""
        return [self]

    def is_linear(self, formulation: Formulation) -> bool:
        return False

    def is_linear_between_steps(self, formulation: Formulation) -> bool:
        """For a term that `conducts`: whether it is linear in what the elements of its region interpolate."""
        return False

    @property
    def slope_values(self) -> Sequence[Value] | None:
        """Those of its `values` that its tangent depends on, if it is linear; None if it cannot tell."""
        return None

    # The equations

    def add_residual(self, at: Iterate, residual: VectorSum) -> None:
        """For the temperature, the heat that leaves each node; in a minimum, half the slope of the entropy."""

    def add_tangent(self, at: Iterate, tangent: MatrixSum) -> None:
        """The derivative of the residual."""

    def dense_parts(self, at: Iterate) -> Iterator[DensePart]:
        """The rest of that derivative, if the term ties so many unknowns together as to fill a sparse matrix."""
        return iter(())

    def add_definite_tangent(self, at: Iterate, tangent: MatrixSum) -> None:
        """A positive definite stand-in for that, for when Newton's own step leads astray."""
        self.add_tangent(at, tangent)

    def add_ties(self, at: Iterate, ties: Ties) -> None:
        """At the uniform reference temperature."""

    # What it stores, in a run in time

    def prepare(self, outlook: Outlook) -> Iterator[Notice]:
        """Called once, before the run."""
        return iter(())

    @property
    def stores_linearly(self) -> bool:
        return True

    @property
    def stores(self) -> bool:
        return False

    @property
    def storage_values(self) -> Sequence[Value]:
        return ()

    def capacity(self, where: Where, T: Array) -> Array | float:
        """Per volume and kelvin, in its region."""
        return 0.0

    def add_enthalpy(self, at: Iterate, enthalpy: VectorSum) -> None:
        """Weighted with each shape function."""

    def add_capacity(self, at: Iterate, capacity: MatrixSum) -> None:
        """The derivative of the enthalpy."""

    def stored_entropy(self, at: Iterate) -> float:
        return 0.0

    def stored_entropy_rate(self, stages: Sequence[Iterate], weights: Array) -> float:
        """At the last of `stages`. The sum of `weights` times a quantity at each stage is its rate of change there."""
        return 0.0

    # For the stability of a flow

    def add_inertia(self, at: Iterate, inertia: MatrixSum) -> None:
        """What multiplies the rates of change of a disturbance."""

    def frequency(self, at: Iterate) -> float:
        """About that of a disturbance that might grow, in radians a second."""
        return 0.0

    # The results

    def add_to_budgets(self, at: Iterate, sums: Integrals) -> None:
        """Its heat, the entropy that it generates, and any readings."""

    def add_distances(self, better: Iterate, worse: Iterate, distances: Distances) -> None:
        """For a term with gradients: the entropy that the difference of two solutions would generate."""

    def add_own_errors(self, at: Iterate, errors: OwnErrors) -> None:
        """For a term that `is_sampled`: what it knows of the errors that a higher order would not show."""

    def obstacle_to(self, mesh: Mesh, level: int) -> str | None:
        """Why it cannot take that mesh, or sample so finely."""
        return None

    def generation(self, on: OnPoints) -> Array | float:
        """Entropy per volume, at points of its region."""
        return 0.0

    def carried_flux(self, on: OnPoints) -> Vector:
        """What it adds to the heat flux of conduction."""
        return NO_VECTOR

    @property
    def shows(self) -> Mapping[str, str]:
        """The fields that it gives users, and their units."""
        return {}

    def shown(self, name: str, on: OnPoints) -> Array | Vector:
        raise NotImplementedError(f"{type(self).__name__} must evaluate the fields that it shows")

    def temperatures_met(self, at: Iterate) -> Mapping[Value, Array]:
        """For those of its values that are not read at the temperature of the body."""
        return {}

    def added_heat(self, on: OnPoints) -> Array | float:
        """Its share of the source that makes a minimum a classical solution, at points of its region."""
        return 0.0

    def removed_on_surfaces(self, at: Iterate) -> Iterator[SurfaceHeat]:
        """The same on its boundary, with the other sign."""
        return iter(())

    def notices(self, at: Iterate) -> Iterator[Notice]:
        return iter(())

    # For finding a first guess, and for explaining a failure

    @property
    def law(self) -> Law | None:
        """If it is a law of one temperature at a point."""
        return None

    def hard_between(self, temperatures: Array) -> str | None:
        """What may have stopped Newton's method within the range of these, if it knows of anything."""
        return None

    def batches(self, at: Iterate) -> Iterator[OnCells | OnEdges]:
        """Where it acts."""
        return at.cells(self.owner) if isinstance(self.owner, Region) else iter([at.edges(self.owner)])


class Idle(Term):
    """A term that adds nothing to the steady equations."""

    def is_linear(self, formulation: Formulation) -> bool:
        return True

    @property
    def slope_values(self) -> Sequence[Value]:
        return ()


class Caution(Idle):
    """A term that only gives notices."""

    takes_stacks = True


class Store(Idle):
    """A term that only stores heat."""

    @property
    def stores(self) -> bool:
        return True


def for_each(terms: Iterable[Term], action: Callable[[Term], object]) -> None:
    """An error from a term names the table of the case that it comes from."""
    for term in terms:
        with located(term.owner.place):
            action(term)


def depends_on_temperature(values: Sequence[Value]) -> bool:
    return any("T" in value.variables for value in values)


def is_nothing(density: Array | float) -> bool:
    return not np.any(density)
