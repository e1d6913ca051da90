"""The discrete equations on one mesh: their residual and its derivative, summed over the terms."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from femegm.arrays import Array
from femegm.equations.dense import DenseBlock, DensePart
from femegm.equations.equations import Equations
from femegm.equations.fields import TEMPERATURE, Prescribed
from femegm.equations.formulations import Formulation
from femegm.equations.integrals import Distances, Integrals, OwnErrors
from femegm.equations.iterate import POINTS_PER_BATCH, Discretisation, Iterate, OnCells, OnEdges
from femegm.equations.laws import Law
from femegm.equations.terms import Term, for_each
from femegm.equations.variables import Variable
from femegm.errors import InputError, located
from femegm.fem.assembly import MatrixSum, VectorSum
from femegm.fem.dofs import DofHandler, count_unknowns
from femegm.fem.quadrature import Rule, lobatto
from femegm.fem.transfer import between_orders, on_other, through_lower_order
from femegm.geometry.mesh import Mesh
from femegm.model.problem import Problem
from femegm.model.settings import MAX_UNKNOWNS
from femegm.solver import linear
from femegm.solver.kinks import Kinks
from femegm.solver.updates import updated
from femegm.values.value import Value, Where

_BESIDE_A_VERTEX = 1e-9  # Of an edge
_LEAST_JUMP = 1e-6  # Relative


def check_unknowns(mesh: Mesh, order: int) -> None:
    if (count := count_unknowns(mesh, order)) > MAX_UNKNOWNS:
        raise InputError(
            f"order {order} on this mesh has {count:,} unknowns, past the limit of {MAX_UNKNOWNS:,}. Use a lower "
            "order or a coarser mesh. The error estimate needs one order more; tolerance = false turns it off."
        )


@dataclass(frozen=True)
class Residual:
    vector: Array  # Over all unknowns. At the fixed ones it is what flows in there.
    scale: float  # The sum of the sizes of all that flows in and out


@dataclass(frozen=True)
class TimeStep:
    """Adds `rate` times the stored enthalpy, less `offset`, to the heat balance."""

    rate: float
    offset: Array


@dataclass(frozen=True)
class FixedFaces:
    """Where a value is prescribed. `points` are each face's Lobatto points, and then two just inside its ends."""

    prescribed: Prescribed
    faces: Array
    dofs: Array
    points: Array


@dataclass(frozen=True, eq=False)
class Space:
    """All that depends on the mesh and the order, which systems at other times or in other variables share."""

    discretisation: Discretisation
    fixed_faces: list[FixedFaces]
    from_lobatto: Array  # To the values at the nodes of an edge
    kinks: Kinks

    @classmethod
    def of(cls, equations: Equations, mesh: Mesh, order: int, level: int) -> "Space":
        order = max(order, 2) if equations.solves_a_flow else order  # The pressure is one order less.
        check_unknowns(mesh, order)
        discretisation, points = equations.discretised(mesh, order, level), lobatto(order + 1)[0]
        along, fixed = np.append(points, [_BESIDE_A_VERTEX, 1 - _BESIDE_A_VERTEX]), []
        for prescribed in equations.prescribed:
            handler = discretisation.handlers[prescribed.field]
            faces = handler.faces_of(prescribed.boundary.name)
            z = mesh.along_edges(mesh.topology.cell_edges.ravel()[faces], along)[0]
            fixed.append(FixedFaces(prescribed, faces, handler.face_dofs(faces), z))
        from_lobatto = np.linalg.inv(discretisation.handlers[TEMPERATURE].element.on_edge(points))
        return cls(discretisation, fixed, from_lobatto, Kinks(equations, discretisation))


@dataclass(frozen=True, eq=False)
class System:
    """A vector `u` holds the `free` unknowns of every field, and then the fixed ones."""

    problem: Problem
    equations: Equations
    space: Space = field(repr=False)
    formulation: Formulation
    time: float = 0.0
    step: TimeStep | None = None

    @classmethod
    def of(cls, problem: Problem, equations: Equations, formulation: Formulation, order: int) -> "System":
        return cls(problem, equations, Space.of(equations, equations.mesh, order, equations.first_level), formulation)

    def on(self, mesh: Mesh, order: int, level: int | None = None) -> "System":
        return replace(self, space=Space.of(self.equations, mesh, order, level or self.level), step=None)

    def at_time(self, time: float, step: TimeStep | None = None) -> "System":
        return replace(self, time=time, step=step)

    def formulated(self, formulation: Formulation) -> "System":
        return replace(self, formulation=formulation)

    @property
    def mesh(self) -> Mesh:
        return self.space.discretisation.mesh

    @property
    def order(self) -> int:
        return self.space.discretisation.order

    @property
    def level(self) -> int:
        return self.space.discretisation.level

    @property
    def size(self) -> int:
        return self.space.discretisation.size

    @property
    def free(self) -> int:
        return self.space.discretisation.free

    @property
    def variable(self) -> Variable:
        return self.formulation.variable

    @property
    def handlers(self) -> list[DofHandler]:
        """One for each field. The temperature's is the first."""
        return list(self.space.discretisation.handlers.values())

    @property
    def thermal(self) -> DofHandler:
        return self.space.discretisation.handlers[TEMPERATURE]

    def temperatures(self, u: Array, dofs: Array | slice | None = None) -> Array:
        """At all the temperature's nodes, or at some."""
        return self.variable.temperature(u[..., self.thermal.unknowns if dofs is None else dofs])

    def spreads(self, u: Array) -> list[float]:
        """The size of each field after the temperature, against which a change in it is judged."""
        others, largest = list(self.space.discretisation.handlers.items())[1:], dict[str, float]()
        for unknown, handler in others:  # The components of a vector share a unit, and a size.
            size = max(np.abs(u[..., handler.unknowns]).max(), unknown.least_spread, np.finfo(float).tiny)
            largest[unknown.unit] = max(size, largest.get(unknown.unit, 0.0))
        return [largest[unknown.unit] for unknown, _ in others]

    def uniform(self, temperature: float) -> Array:
        """With any other fields at zero."""
        u = np.zeros(self.size)
        u[self.thermal.unknowns] = self.variable.unknown(temperature)
        return u

    @cached_property
    def is_linear(self) -> bool:
        terms = self.equations.terms
        stores_linearly = self.step is None or all(term.stores_linearly for term in terms)
        return stores_linearly and all(term.is_linear(self.formulation) for term in terms)

    @property
    def is_symmetric(self) -> bool:
        has_stretched_columns = bool(self.equations.stepped) and not self.formulation.minimises
        return self.formulation.is_symmetric and self.equations.is_symmetric and not has_stretched_columns

    def at(self, u: Array, rule: Rule | None = None, given: Value | None = None) -> Iterate:
        discretisation = self.space.discretisation
        return Iterate(discretisation, self.formulation, self.time, u, rule or discretisation.rule, given)

    @property
    def moments_per_stack(self) -> int:
        takes_stacks = all(term.takes_stacks for term in self.equations.terms)
        return max(POINTS_PER_BATCH // self.space.discretisation.points, 1) if takes_stacks else 1

    def moments(self, times: Array, u: Array) -> Iterator[Iterate]:
        """The rows of `u`, at `times`, in as few stacks as the terms and the size of the mesh allow."""
        discretisation, count = self.space.discretisation, self.moments_per_stack
        for start in range(0, len(times), count):
            rows = slice(start, start + count)
            time, stack = (times[rows, None, None], u[rows]) if len(u[rows]) > 1 else (float(times[start]), u[start])
            yield Iterate(discretisation, self.formulation, time, stack, discretisation.rule)

    def for_each_term(self, action: Callable[[Term], object]) -> None:
        for_each(self.equations.terms, action)

    def laws(self, u: Array) -> Iterator[tuple[Law, OnCells | OnEdges]]:
        """Each pointwise law, with each batch of the points that it acts on."""
        at = self.at(u)
        return ((term.law, on) for term in self.equations.terms if term.law for on in term.batches(at))

    def given_temperatures(self) -> Array:
        """Samples of those on the boundaries, and of those that the faces of plates see."""
        at, samples = self.at(np.zeros(self.size)), [self.equations.given_samples(self.time)]
        for region in self.equations.regions:
            for value in filter(None, (law.reference_temperature for law in self.equations.laws_on(region))):
                with located(region.place):
                    samples += [np.ravel(value(on.where)) for on in at.cells(region)]
        return np.concatenate(samples)

    def prescribed(self) -> Array:
        """The values of the fixed unknowns."""
        return self.prescribed_at(np.array([self.time]))[0]

    def prescribed_at(self, times: Array) -> Array:
        """A row for each time. Interpolating at Lobatto points keeps the entropy's order at 2p."""
        total, count = np.zeros((self.size - self.free, len(times))), np.zeros(self.size - self.free)
        for fixed in self.space.fixed_faces:
            where = Where(fixed.points, self.mesh.axisymmetric, times[:, None, None] if len(times) > 1 else times[0])
            given = np.empty((len(times), *fixed.points.shape))
            with located(fixed.prescribed.boundary.place):
                given[:] = fixed.prescribed.value(where)
            # Where the value steps at a vertex, each edge takes its own side of the step.
            at_ends, inside = given[..., : self.order + 1 : self.order], given[..., -2:]
            at_ends[:] = np.where(np.abs(inside - at_ends) > _LEAST_JUMP * np.abs(at_ends), inside, at_ends)
            u = self.variable.unknown(given) if fixed.prescribed.field == TEMPERATURE else given
            nodal = u[..., :1] + (u[..., :-2] - u[..., :1]) @ self.space.from_lobatto
            np.add.at(total, fixed.dofs - self.free, nodal.transpose(1, 2, 0))
            np.add.at(count, fixed.dofs - self.free, 1)
        for handler in self.handlers[1:]:
            total[handler.face_dofs(handler.deciding_faces) - self.free] = 0
        return total.T / np.maximum(count, 1)

    def with_prescribed(self, u: Array) -> Array:
        return np.concatenate([u[: self.free], self.prescribed()])

    def residual(self, u: Array) -> Residual:
        if not self.equations.stepped:
            return self._plain_residual(u)
        u, pinned = self.space.kinks.sidestepped(self.at(u), lambda near: self._plain_residual(near).vector)
        residual = self._plain_residual(u)
        self.space.kinks.rescale_residual(self.at(u), residual.vector, pinned)
        return residual

    def _plain_residual(self, u: Array) -> Residual:
        at, total = self.at(u), VectorSum(self.size)
        self.for_each_term(lambda term: term.add_residual(at, total))
        if self.step:
            stored = self.enthalpy(at)
            total.vector += self.step.rate * stored - self.step.offset
            total.scale += self.step.rate * float(np.abs(stored).sum())
        return Residual(total.vector, total.scale + float(np.abs(total.vector[self.thermal.fixed]).sum()))

    def tangent(self, u: Array) -> sparse.csr_array:
        """The derivative of the residual, among the free unknowns, along the steps that `moved` takes."""
        return self._matrix(u, lambda term, at, total: term.add_tangent(at, total), MatrixSum(self.free))

    def dense_parts(self, u: Array) -> list[DensePart]:
        """What `tangent` leaves out, because it is dense."""
        at, free, found = self.at(u), self.free, list[DensePart]()
        self.for_each_term(lambda term: found.extend(term.dense_parts(at)))
        return [part.among_free(free, self.change(u, np.ones(free))) for part in found]

    def tangent_solver(self, u: Array, symmetric: bool = False, anisotropic: bool = False) -> linear.Solver:
        """For the whole derivative of the residual."""
        dense = self.dense_parts(u)
        is_hard = anisotropic or not self.equations.is_symmetric or any(isinstance(part, DenseBlock) for part in dense)
        return updated(linear.prepare(self.tangent(u), self.handlers, symmetric, is_hard), dense)

    def definite_tangent(self, u: Array, total: MatrixSum | None = None) -> sparse.csr_array:
        """A positive definite stand-in for that."""
        return self._matrix(
            u, lambda term, at, sum_: term.add_definite_tangent(at, sum_), total or MatrixSum(self.free)
        )

    def _matrix(self, u: Array, add: Callable[[Term, Iterate, MatrixSum], None], total: MatrixSum) -> sparse.csr_array:
        u, pinned = self.space.kinks.sidestepped(self.at(u), lambda near: self._plain_residual(near).vector)
        at = self.at(u)
        self.for_each_term(lambda term: add(term, at, total))
        matrix = self.space.kinks.rescaled(at, total.result(), pinned)
        return matrix + self.step.rate * self.capacity(u) if self.step else matrix

    def enthalpy(self, at: Iterate) -> Array:
        """Weighted with each shape function."""
        total = VectorSum(self.size)
        self.for_each_term(lambda term: term.add_enthalpy(at, total))
        return total.vector

    def capacity(self, u: Array) -> sparse.csr_array:
        at, total = self.at(u), MatrixSum(self.free)
        self.for_each_term(lambda term: term.add_capacity(at, total))
        return self.space.kinks.rescaled(at, total.result())

    def stored_entropy(self, at: Iterate) -> float:
        parts: list[float] = []
        self.for_each_term(lambda term: parts.append(term.stored_entropy(at)))
        return sum(parts)

    def moved(self, u: Array, step: Array) -> Array:
        """`u` after a step of the free unknowns."""
        moved = np.concatenate([u[: self.free] + step, u[self.free :]])
        return self.space.kinks.corrected(self.at(u), moved, step) if self.equations.stepped else moved

    def change(self, u: Array, step: Array) -> Array:
        """What a small step does to the free unknowns. It is the step itself, except where a conductivity steps."""
        return step / self.space.kinks.units(self.at(u)) if self.equations.stepped else step

    def integrals(self, u: Array, rule: Rule | None = None) -> Integrals:
        return self.integrals_at(self.at(u, rule))

    @np.errstate(all="ignore")
    def integrals_at(self, at: Iterate) -> Integrals:
        sums = Integrals(*at.u.shape[:-1], len(self.mesh.triangles))
        self.for_each_term(lambda term: term.add_to_budgets(at, sums))
        return sums

    def distances(self, better: Array, worse: Array) -> Distances:
        first, second, distances = self.at(better), self.at(worse), Distances(len(self.mesh.triangles))
        self.for_each_term(lambda term: term.add_distances(first, second, distances))
        return distances

    def own_errors(self, u: Array) -> OwnErrors:
        at, errors = self.at(u), OwnErrors(np.zeros(len(self.mesh.topology.edges)), VectorSum(self.size))
        self.for_each_term(lambda term: term.add_own_errors(at, errors))
        return errors

    def from_other_order(self, other: "System", u: Array) -> Array:
        """The fields of a system on the same mesh, in this one's unknowns."""
        matrix, at = between_orders(other.order, self.order), other.at(u)
        local = [
            u[old.dofs] @ between_orders(old.element.order, new.element.order)
            for old, new in zip(other.handlers, self.handlers, strict=True)
        ]
        for region in self.equations.stepped:
            interpolant, cells = at.interpolant(region), region.cells(self.mesh)
            local[0][cells] = interpolant.to_unknown(interpolant.from_unknown(u)[other.thermal.dofs[cells]] @ matrix)
        return self.from_cells(local)

    def lowered(self, u: Array) -> Array:
        """As much of the fields as elements of one order less can hold."""
        return self.from_cells([u[each.dofs] @ through_lower_order(each.element.order) for each in self.handlers])

    def guess_from(self, state: "State") -> Array:
        """Nearly its fields, in this one's unknowns. It may be on any mesh of the body, and of any order."""
        other, u = state.system, state.u
        if other.mesh is not self.mesh:
            moved = other.on(self.mesh, other.order)
            other, u = moved, moved.from_cells([on_other(handler, u, self.mesh) for handler in other.handlers])
        return self.from_other_order(other, u)

    def from_cells(self, local: list[Array]) -> Array:
        """One value for each unknown, from (cells, nodes) values of each field."""
        u = np.empty(self.size + 1)  # The spare one takes what is ABSENT.
        for handler, values in zip(self.handlers, local, strict=True):
            u[handler.dofs] = values
        return u[:-1]


@dataclass(frozen=True)
class State:
    """A solution of `system`."""

    system: System
    u: Array
    residual: Array
    iterations: int = 0  # Of the Krylov method, in all
    indefinite: bool = False  # Whether the last tangent of a minimum had a direction of negative curvature

    @property
    def temperature(self) -> Array:
        """At all its nodes."""
        return self.system.temperatures(self.u)

    @property
    def iterate(self) -> Iterate:
        return self.system.at(self.u)
