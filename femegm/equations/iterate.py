"""The fields as terms see them: at the quadrature points of a batch of cells, or of a boundary's edges."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

import numpy as np

from femegm.arrays import Array, components
from femegm.equations.fields import TEMPERATURE, Boundary, Field, Region
from femegm.equations.formulations import Formulation
from femegm.equations.variables import PLAIN, Interpolant, Stretched
from femegm.fem.assembly import MatrixSum, VectorSum
from femegm.fem.dofs import DofHandler
from femegm.fem.forms import Coefficient, Form
from femegm.fem.jet import Jet
from femegm.fem.quadrature import Rule, SideRule, UsualRule
from femegm.fem.tensors import Vector
from femegm.fem.values import CellValues, EdgeValues, PointValues, SideValues
from femegm.geometry.mesh import Mesh
from femegm.values.value import Value, Where

POINTS_PER_BATCH = 32_000  # The arrays of one batch then stay in the processor's cache.
_KEPT_CELLS = 100_000  # On a larger mesh, values at every quadrature point take too much memory to keep.
_NUDGE = 1e-9
_Values = TypeVar("_Values", CellValues, EdgeValues, PointValues)


class Discretisation:
    """The unknowns on one mesh, and its geometry at their quadrature points."""

    def __init__(
        self, mesh: Mesh, rule: UsualRule, level: int, handlers: Mapping[Field, DofHandler], free: int, size: int
    ) -> None:
        self.mesh, self.order, self.handlers, self.free, self.size = mesh, rule.order, handlers, free, size
        self.rule, self.level = rule, level  # A term that has its own quadrature takes 2^level samples.
        self.is_small = len(mesh.triangles) <= _KEPT_CELLS
        self.points = len(mesh.triangles) * len(self.rule.on_cell()[0])
        # That solution on the same mesh, if a minimum has needed it
        self.classical: tuple[Discretisation, Formulation, Array] | None = None
        self.memo: dict[object, Any] = {}  # For terms to keep what depends on the unknowns' numbers alone
        self._cells: dict[Region, list[CellValues]] = {}
        self._edges: dict[tuple[Boundary, int], EdgeValues] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_cells": {}, "_edges": {}, "memo": {}}

    def piece_of_cells(self, field: Field) -> Array:
        """For each cell, the lowest unknown of the piece in which the field joins it to others, or else -1."""
        handler = self.handlers[field]
        corners = handler.dofs[handler.covers, :3]
        label = components(self.size, corners[:, :2].ravel(), corners[:, 1:].ravel())
        return np.where(handler.covers, label[handler.dofs[:, 0]], -1)

    def cell_values(self, region: Region, rule: Rule, needs_position: bool) -> Iterator[CellValues]:
        is_usual = rule == self.rule and not needs_position
        if is_usual and region in self._cells:
            yield from self._cells[region]
            return
        cells, size, kept = region.cells(self.mesh), max(1, POINTS_PER_BATCH // len(rule.on_cell()[0])), []
        for start in range(0, len(cells), size):
            values = CellValues(self.mesh, cells[start : start + size], rule, needs_position or region.varies_in_space)
            is_usual = is_usual and (self.is_small or values.is_compact)
            kept += [values] if is_usual else []
            yield values
        if is_usual:
            self._cells[region] = kept

    def edge_values(self, boundary: Boundary, side: int, rule: Rule) -> EdgeValues:
        if rule != self.rule:
            return EdgeValues(self.mesh, self.mesh.edges_of(boundary.name), side, rule)
        if (boundary, side) not in self._edges:
            self._edges[boundary, side] = EdgeValues(self.mesh, self.mesh.edges_of(boundary.name), side, rule)
        return self._edges[boundary, side]


@dataclass(frozen=True, eq=False)
class Iterate:
    """Values `u` of all the unknowns, at one time. A `given` temperature takes the place of the one in `u`.

    It may be a stack of moments: a row of `u` for each, and a (moments, 1, 1) `time`. On a small mesh that shares the
    cost of each call among them.
    """

    discretisation: Discretisation
    formulation: Formulation
    time: float | Array
    u: Array
    rule: Rule
    given: Value | None = None

    @property
    def mesh(self) -> Mesh:
        return self.discretisation.mesh

    @cached_property
    def memo(self) -> dict[object, Any]:
        """For terms to keep what each of them, or each of their batches, needs."""
        return {}

    @cached_property
    def classical(self) -> "Iterate":
        """For a term that `keeps_classical`: that solution, on the same mesh and of the same order."""
        assert self.discretisation.classical is not None
        discretisation, formulation, u = self.discretisation.classical
        return Iterate(discretisation, formulation, self.time, u, self.rule)

    def interpolant(self, region: Region) -> Interpolant:
        steps = region.conductor.steps
        return PLAIN if steps is None else Stretched(self.formulation.variable, steps, self.formulation.stretching)

    @cached_property
    def _evaluated(self) -> dict[Region, list["OnCells"]]:
        return {}

    def cells(self, region: Region) -> Iterator["OnCells"]:
        """In batches. On a small mesh, the terms of a region share them."""
        if region in self._evaluated:
            return iter(self._evaluated[region])
        interpolant = self.interpolant(region)
        nodal = interpolant.from_unknown(self.u)
        needs_position = self.given is not None and self.given.varies_in_space
        geometry = self.discretisation.cell_values(region, self.rule, needs_position)
        batches = (OnCells(self._without_batches, values, interpolant, nodal) for values in geometry)
        if self.discretisation.is_small and self.rule == self.discretisation.rule:
            return iter(self._evaluated.setdefault(region, list(batches)))
        return batches

    @cached_property
    def _without_batches(self) -> "Iterate":
        """What the batches refer to. A cycle of references would keep their arrays alive until a collection."""
        return Iterate(self.discretisation, self.formulation, self.time, self.u, self.rule, self.given)

    def edges(self, boundary: Boundary, side: int = 0) -> "OnEdges":
        """`side` 1 is the far side of an internal boundary."""
        return OnEdges(self, self.discretisation.edge_values(boundary, side, self.rule), PLAIN, self.u)

    def sides(self, region: Region, faces: Callable[[Mesh], Array]) -> Iterator["OnSides"]:
        """Those of the `faces` that belong to the region, in batches, with the gradients of their cells."""
        memo, order = self.discretisation.memo, self.discretisation.order
        if (region, faces) not in memo:
            cells, sides = np.divmod(faces(self.mesh), 3)
            by_side = (cells[(sides == side) & np.isin(cells, region.cells(self.mesh))] for side in range(3))
            memo[region, faces] = [
                SideValues(self.mesh, own, SideRule(order, side)) for side, own in enumerate(by_side) if len(own)
            ]
        interpolant = self.interpolant(region)
        return (OnSides(self, values, interpolant, interpolant.from_unknown(self.u)) for values in memo[region, faces])

    def points(self, region: Region, cells: Array, reference: Array) -> "OnPoints":
        interpolant = self.interpolant(region)
        return OnPoints(self, PointValues(self.mesh, cells, reference), interpolant, interpolant.from_unknown(self.u))


class _Evaluated(Generic[_Values]):
    """Arrays are (cells, points). `nodal` is what the elements interpolate for the temperature."""

    def __init__(self, at: Iterate, values: _Values, interpolant: Interpolant, nodal: Array) -> None:
        self._at, self.interpolant, self.nodal = at, interpolant, nodal
        self.geometry: _Values = values
        self.formulation, self.variable = at.formulation, at.formulation.variable
        self.cells: Array = values.cells
        self.where = Where(values.where.z, values.where.axisymmetric, at.time, values.where.memo)

    @property
    def iterate(self) -> Iterate:
        return self._at

    def in_iterate(self, other: Iterate, region: Region) -> Self:
        """The same points of a region, with other values of the unknowns."""
        interpolant = other.interpolant(region)
        return type(self)(other, self.geometry, interpolant, interpolant.from_unknown(other.u))

    def handler(self, field: Field = TEMPERATURE) -> DofHandler:
        return self._at.discretisation.handlers[field]

    def dofs(self, field: Field = TEMPERATURE) -> Array:
        return self.geometry.dofs(self.handler(field))

    def values(self, field: Field) -> Array:
        """Of a field other than the temperature."""
        return self.geometry.values(self.handler(field), self._at.u)

    @cached_property
    def temperature(self) -> Array:
        if self._at.given is not None:
            return self._at.given(self.where)
        return self.variable.temperature(self.interpolant.to_unknown(self.geometry.values(self.handler(), self.nodal)))

    @property
    def stretch(self) -> Array | float:
        return 1.0 if self.interpolant is PLAIN else self.interpolant.stretch(self.temperature)

    def jet(self, derivatives: int, rate: float = 1.0) -> Jet:
        """The temperature, with its derivatives along what is interpolated."""
        return self.variable.jet(self.temperature, rate / self.stretch, derivatives)


class _InCells(_Evaluated[_Values]):
    def gradient(self, field: Field = TEMPERATURE) -> Vector:
        """For the temperature, that of what is interpolated."""
        if field == TEMPERATURE:
            return self._gradient
        return self._gradient_of(field, self._at.u)

    @cached_property
    def _gradient(self) -> Vector:
        return self._gradient_of(TEMPERATURE, self.nodal)

    def _gradient_of(self, field: Field, u: Array) -> Vector:
        assert not isinstance(self.geometry, EdgeValues)
        return self.geometry.gradient(self.handler(field), u)

    @cached_property
    def log_gradient(self) -> Vector:
        """Of ln T."""
        if self.variable.logarithmic and self.interpolant is PLAIN:
            return self._gradient
        return self._gradient.scaled(self.variable.slope(self.temperature) / (self.stretch * self.temperature))

    @property
    def temperature_gradient(self) -> Vector:
        return self.log_gradient.scaled(self.temperature)


class OnPoints(_InCells[PointValues]):
    """Anywhere in some cells, to evaluate a solution."""


class OnCells(_InCells[CellValues]):
    def integral(self, density: Array | float) -> Array:
        """Cell by cell."""
        return self.geometry.integral(density)

    def vectors(self, form: Form, test: Field = TEMPERATURE, **coefficients: Coefficient) -> Array:
        return self.geometry.assemble(form, self.handler(test), self.handler(test), **coefficients)

    def matrices(
        self, form: Form, test: Field = TEMPERATURE, trial: Field = TEMPERATURE, **coefficients: Coefficient
    ) -> Array:
        local = self.geometry.assemble(form, self.handler(test), self.handler(trial), **coefficients)
        return local.reshape(len(self.cells), self.handler(test).element.size, -1)

    def add_vectors(self, total: VectorSum, local: Array, test: Field = TEMPERATURE) -> None:
        local = local * self._nodal_stretch if self._stretches_rows(test) else local
        total.add_in_cells(self.cells, self.dofs(test), local)

    def add_slopes(self, total: VectorSum, local: Array) -> None:
        """`local` holds derivatives of an integral along what is interpolated. They are added as those along u."""
        total.add(self.dofs(), local if self.interpolant is PLAIN else local * self._nodal_stretch)

    def add_matrices(
        self, total: MatrixSum, local: Array, test: Field = TEMPERATURE, trial: Field = TEMPERATURE
    ) -> None:
        """`local` holds derivatives along what is interpolated. The chain rule turns them into those along u."""
        if self.interpolant is not PLAIN and trial == TEMPERATURE:
            local = local * self._nodal_stretch[:, None, :]
        if self._stretches_rows(test):
            local = local * self._nodal_stretch[:, :, None]
        total.add(self.dofs(test), self.dofs(trial), local)

    def _stretches_rows(self, test: Field) -> bool:
        """The minimum's residual is itself a derivative along the unknown."""
        return self.interpolant is not PLAIN and test == TEMPERATURE and self.formulation.minimises

    @cached_property
    def _nodal_stretch(self) -> Array:
        """A node that is held on a step takes the side that the rest of its cell is on."""
        local, is_fixed = self.nodal[self.dofs()], self.dofs() >= self._at.discretisation.free
        nudged = local + _NUDGE * is_fixed * (local.mean(axis=-1, keepdims=True) - local)
        return np.asarray(self.interpolant.stretch(self.variable.temperature(self.interpolant.to_unknown(nudged))))


class OnSides(OnCells):
    geometry: SideValues


class OnEdges(_Evaluated[EdgeValues]):
    def integral(self, density: Array | float) -> Array:
        """Edge by edge."""
        return self.geometry.integral(density)

    def vectors(self, form: Form, test: Field = TEMPERATURE, **coefficients: Array | float) -> Array:
        return self.geometry.assemble(form, self.handler(test), self.handler(test), **coefficients)

    def matrices(
        self, form: Form, test: Field = TEMPERATURE, trial: Field = TEMPERATURE, **coefficients: Array | float
    ) -> Array:
        return self.geometry.assemble(form, self.handler(test), self.handler(trial), **coefficients)

    def add_vectors(self, total: VectorSum, local: Array, test: Field = TEMPERATURE) -> None:
        total.add_on_faces(self.geometry.faces, self.dofs(test), local)

    def add_matrices(
        self, total: MatrixSum, local: Array, test: Field = TEMPERATURE, trial: Field = TEMPERATURE
    ) -> None:
        total.add(self.dofs(test), self.dofs(trial), local)
