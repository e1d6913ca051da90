"""Points on a batch of cells or edges, with the exact geometry there: for evaluating fields and assembling forms.

Values are (cells, points). If `u` holds a row for each of several moments, they have that axis in front.
"""

import numpy as np

from femegm.arrays import Array, cross
from femegm.fem import forms
from femegm.fem.dofs import DofHandler
from femegm.fem.elements import element
from femegm.fem.forms import Coefficient, Form, ShapeFunctions
from femegm.fem.quadrature import Rule, SideRule
from femegm.fem.tensors import Matrix, Tensor, Vector
from femegm.geometry.mesh import Mesh
from femegm.values.value import Where


def reference_gradients(along_xi: Array, along_eta: Array) -> tuple[Vector, Vector, Array]:
    """The gradients of xi and of eta in the plane, and the Jacobian."""
    jacobian = cross(along_xi, along_eta)
    xi, eta = -1j * along_eta / jacobian, 1j * along_xi / jacobian
    return Vector(xi.real, xi.imag), Vector(eta.real, eta.imag), jacobian


def _differences(local: Array) -> Array:
    """They keep the gradient exact in a cell whose values agree to many digits."""
    return local - local[..., :1]


def _is_zero(entry: Array | float) -> bool:
    return isinstance(entry, float | int) and entry == 0


class CellValues:
    """At quadrature points. Unless `needs_position`, a straight cell's geometry is found at one point only."""

    def __init__(self, mesh: Mesh, cells: Array, rule: Rule, needs_position: bool) -> None:
        points, self._weights = rule.on_cell()
        self.is_compact = mesh.charts is None and not mesh.axisymmetric and not needs_position
        z, along_xi, along_eta = mesh.map(cells, points[:1] if self.is_compact else points)
        self._xi, self._eta, jacobian = reference_gradients(along_xi, along_eta)
        self._density = jacobian * mesh.weight(z)
        self._measure = None if self.is_compact else self._density * self._weights
        self.cells, self.where, self._rule = cells, Where(z, mesh.axisymmetric), rule
        self._dofs: dict[DofHandler, Array] = {}

    def dofs(self, field: DofHandler) -> Array:
        if field not in self._dofs:
            self._dofs[field] = field.dofs[self.cells]
        return self._dofs[field]

    def _shapes(self, field: DofHandler) -> ShapeFunctions:
        return forms.on_cell(field.element.order, self._rule)

    def values(self, field: DofHandler, u: Array) -> Array:
        return self.values_of(u.take(self.dofs(field), axis=-1), field.element.order)

    def values_of(self, local: Array, order: int) -> Array:
        """From values at the nodes of each cell."""
        return local @ forms.on_cell(order, self._rule).values

    @property
    def reference_gradients(self) -> tuple[Vector, Vector]:
        return self._xi, self._eta

    def gradient(self, field: DofHandler, u: Array) -> Vector:
        return self.gradient_of(u.take(self.dofs(field), axis=-1), field.element.order)

    def gradient_of(self, local: Array, order: int) -> Vector:
        local, gradients = _differences(local), forms.on_cell(order, self._rule).gradients
        along_xi, along_eta = local @ gradients[0], local @ gradients[1]
        return Vector(along_xi * self._xi.x + along_eta * self._eta.x, along_xi * self._xi.y + along_eta * self._eta.y)

    def integral(self, density: Array | float) -> Array:
        """Cell by cell."""
        weighted = density * self._density
        return weighted[..., 0] * self._weights.sum() if weighted.shape[-1] == 1 else weighted @ self._weights

    def assemble(self, form: Form, test: DofHandler, trial: DofHandler, **coefficients: Coefficient) -> Array:
        weighted = {name: self._weighted(coefficient) for name, coefficient in coefficients.items()}
        if all(entry is None for entries in weighted.values() for entry in entries):
            next(iter(weighted.values()))[0] = 0 * self._density * self._weights
        return forms.integrate(form, self._shapes(test), self._shapes(trial), weighted)

    def _weighted(self, coefficient: Coefficient) -> list[Array | None]:
        """Its entries in reference coordinates, times the measure."""
        if isinstance(coefficient, Tensor):
            along_xi = coefficient.times(self._xi)
            entries = [along_xi.dot(self._xi), along_xi.dot(self._eta), coefficient.quadratic(self._eta)]
        elif isinstance(coefficient, Matrix):
            entries = [0.0] * 4
            if not all(_is_zero(entry) for column in coefficient for entry in column):
                images = coefficient.times(self._xi), coefficient.times(self._eta)
                entries = [test.dot(image) for test in (self._xi, self._eta) for image in images]
        elif isinstance(coefficient, Vector):
            is_zero = all(map(_is_zero, coefficient))
            entries = [0.0, 0.0] if is_zero else [coefficient.dot(self._xi), coefficient.dot(self._eta)]
        else:
            entries = [coefficient]
        measure = self._density * self._weights if self._measure is None else self._measure
        return [None if _is_zero(entry) else entry * measure for entry in entries]


class SideValues(CellValues):
    """Its integrals are over one side of each cell."""

    def __init__(self, mesh: Mesh, cells: Array, rule: SideRule) -> None:
        super().__init__(mesh, cells, rule, needs_position=True)
        z, along_xi, along_eta = mesh.map(cells, rule.on_cell()[0])
        tangent = along_xi * rule.direction.real + along_eta * rule.direction.imag
        length = np.abs(tangent)
        self.faces, self.heights = 3 * cells + rule.side, cross(along_xi, along_eta) / length
        self.normal = Vector(tangent.imag / length, -tangent.real / length)  # Outward
        self._density = np.broadcast_to(length * mesh.weight(z), z.shape)
        self._measure = self._density * self._weights


class EdgeValues:
    """At quadrature points on one side of each of `edges`: side 0, or side 1 of an internal boundary."""

    def __init__(self, mesh: Mesh, edges: Array, side: int, rule: Rule) -> None:
        along, weights = rule.on_edge()
        self.faces, self._rule = mesh.topology.edge_faces[edges, side], rule
        z, speed = mesh.along_edges(edges, along)
        self.areas = speed * weights * mesh.weight(z)  # What each point stands for
        self.cells, self.where = self.faces // 3, Where(z, mesh.axisymmetric)
        self._dofs: dict[DofHandler, Array] = {}

    def dofs(self, field: DofHandler) -> Array:
        if field not in self._dofs:
            self._dofs[field] = field.face_dofs(self.faces)
        return self._dofs[field]

    def _shapes(self, field: DofHandler) -> ShapeFunctions:
        return forms.on_edge(field.element.order, self._rule)

    def values(self, field: DofHandler, u: Array) -> Array:
        return u.take(self.dofs(field), axis=-1) @ self._shapes(field).values

    def integral(self, density: Array | float) -> Array:
        """Edge by edge."""
        return (density * self.areas).sum(axis=-1)

    def assemble(self, form: Form, test: DofHandler, trial: DofHandler, **coefficients: Array | float) -> Array:
        weighted: dict[str, list[Array | None]] = {name: [each * self.areas] for name, each in coefficients.items()}
        return forms.integrate(form, self._shapes(test), self._shapes(trial), weighted)


class PointValues:
    """At any `reference` points: (points,) in every cell, or (cells, points)."""

    def __init__(self, mesh: Mesh, cells: Array, reference: Array) -> None:
        z, *self._tangents = mesh.map(cells, reference)
        self.cells, self.where, self._reference = cells, Where(z, mesh.axisymmetric), reference
        self._shapes: dict[int, tuple[Array, Array]] = {}

    def dofs(self, field: DofHandler) -> Array:
        return field.dofs[self.cells]

    def _combined(self, local: Array, shapes: Array) -> Array:
        return np.einsum("cn,nk->ck" if self._reference.ndim == 1 else "cn,nck->ck", local, shapes)

    def _tabulated(self, order: int) -> tuple[Array, Array]:
        if order not in self._shapes:
            self._shapes[order] = element(order).tabulate(self._reference)
        return self._shapes[order]

    def values(self, field: DofHandler, u: Array) -> Array:
        local = u[self.dofs(field)]
        return local[:, :1] + self._combined(_differences(local), self._tabulated(field.element.order)[0])

    def gradient(self, field: DofHandler, u: Array) -> Vector:
        return self.gradient_of(u[self.dofs(field)], field.element.order)

    @np.errstate(all="ignore")  # Where an arc meets its tangent, the Jacobian vanishes at the tip.
    def gradient_of(self, local: Array, order: int) -> Vector:
        along_xi, along_eta = (self._combined(_differences(local), shapes) for shapes in self._tabulated(order)[1])
        xi, eta, _ = reference_gradients(*self._tangents)
        parts = (along_xi * a + along_eta * b for a, b in zip(xi, eta, strict=True))
        return Vector(*(np.nan_to_num(part, posinf=0, neginf=0) for part in parts))
