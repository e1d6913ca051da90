"""The heat that crosses inner lines, from the residuals, so that it is as accurate as the heat through a boundary.

A cell's residual at a node is the heat that enters it through the faces that meet there. Inside an edge that is one
face. At a vertex, gradients give a first guess for each face, which is corrected by the least that balances every cell
around it (Ladeveze and Leguillon, SIAM J. Numer. Anal. 20, 1983). So the heat into any set of cells adds up exactly.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from femegm.arrays import Array
from femegm.equations.iterate import Iterate
from femegm.fem.assembly import VectorSum
from femegm.geometry import courses
from femegm.geometry.mesh import REFERENCE_CORNERS, gauss
from femegm.results.sources import SolvedFields
from femegm.solver.system import State

Rate = tuple[Sequence[Iterate], Array]  # Stages of a time step, and the weights that make a rate of change from them
_LEAK = 1e-12  # Round a vertex with no prescribed face, the correction is otherwise fixed only up to a constant.


class _LocalSums(VectorSum):
    """Keeps the temperature's equations apart by cell and by face, near some lines."""

    def __init__(self, state: State, cells: Array) -> None:
        super().__init__(state.system.size)
        self._thermal = state.system.thermal
        self._rows = np.full(len(state.system.mesh.triangles), len(cells))  # The spare row takes the other cells.
        self._rows[cells] = np.arange(len(cells))
        self.in_cells = np.zeros((len(cells) + 1, self._thermal.element.size))
        self.on_faces = np.zeros((len(cells) + 1, 3, self._thermal.element.order + 1))  # From the lower vertex
        self.has_other = False  # Whether a term has added to unknowns without saying through which faces

    def _is_thermal(self, dofs: Array) -> bool:
        own = (self._thermal.free, self._thermal.fixed)
        return dofs.size > 0 and any(part.start <= dofs.flat[0] < part.stop for part in own)

    def add(self, dofs: Array, local: Array) -> None:
        self.has_other |= self._is_thermal(dofs)

    def add_in_cells(self, cells: Array, dofs: Array, local: Array) -> None:
        if self._is_thermal(dofs):
            np.add.at(self.in_cells, self._rows[cells], local)

    def add_on_faces(self, faces: Array, dofs: Array, local: Array) -> None:
        if self._is_thermal(dofs):
            np.add.at(self.on_faces, (self._rows[faces // 3], faces % 3), local)


def crossed_lines(state: State) -> list[str]:
    """The inner lines, other than those that take or give heat, which differs between their sides."""
    mesh, equations = state.system.mesh, state.system.equations
    active = {boundary.name for boundary in equations.boundaries} - {*equations.cuts}
    inner = mesh.topology.edge_faces[:, 1] >= 0
    return [name for name in mesh.boundaries if name not in active and inner[mesh.edges_of(name)].any()]


def crossing_heat(state: State, rate: Rate | None = None) -> dict[str, float]:
    """From the left of each line to its right, in W."""
    mesh, sides = state.system.mesh, {}
    for name in crossed_lines(state):
        faces = courses.faces_beside(mesh.course_of(name), mesh.triangles, mesh.topology)
        sides[name] = faces[(faces >= 0).all(axis=1)]
    if not sides:
        return {}
    inflow = _inflow_by_face(state, list(sides), rate)
    return {name: float(np.diff(inflow[faces]).sum() / 2) for name, faces in sides.items()}


def periodic_heat(state: State, rate: Rate | None = None) -> dict[str, float]:
    """Into the body through each periodic side, in W. Just as much leaves through the opposite one."""
    mesh, names = state.system.mesh, [side.name for side in state.system.equations.periodic]
    if not names:
        return {}
    inflow, faces = _inflow_by_face(state, names, rate), mesh.twin_faces()[0]
    inflow[faces] = (inflow[faces] - inflow[faces[:, ::-1]]) / 2
    return {name: float(inflow[mesh.topology.faces_of(mesh.edges_of(name))].sum()) for name in names}


def _inflow_by_face(state: State, lines: Sequence[str], rate: Rate | None) -> Array:
    """It is right for the faces along the lines."""
    mesh = state.system.mesh
    on_a_line = np.zeros(len(mesh.points), dtype=bool)
    on_a_line[np.concatenate([mesh.boundaries[name] for name in lines])] = True
    on_a_line[mesh.twins] |= on_a_line[mesh.twins].any()  # A line that reaches a periodic side goes on beyond it.
    cells = np.flatnonzero(on_a_line[mesh.triangles].any(axis=1))
    inflow = np.zeros(mesh.triangles.size)
    inflow[_faces_of(cells)] = _Patch(state, cells, on_a_line, rate).inflow()
    return inflow


def _faces_of(cells: Array) -> Array:
    return (3 * cells[:, None] + np.arange(3)).ravel()


def face_moments(state: State, faces: Array) -> tuple[Array, Array]:
    """By the gradient: the heat that enters each face, weighted with each of its shape functions. And its area."""
    mesh = state.system.mesh
    along, weights = gauss(state.system.order + 2)
    reference = mesh.face_reference(faces, along)
    z, along_xi, along_eta = mesh.map(faces // 3, reference)
    direction = np.diff(REFERENCE_CORNERS, append=0)[faces % 3, None]
    inward = 1j * (along_xi * direction.real + along_eta * direction.imag) * weights * mesh.weight(z)
    flux = SolvedFields(state).evaluate("heat_flux", faces // 3, reference)
    inflow = flux[..., 0] * inward.real + flux[..., 1] * inward.imag
    return inflow @ state.system.thermal.element.on_edge(along).T, np.abs(inward).sum(axis=1)


class _Patch:
    """The cells that touch the lines. Arrays are by face, and then by node from the face's lower vertex."""

    def __init__(self, state: State, cells: Array, on_a_line: Array, rate: Rate | None) -> None:
        system, self._state = state.system, state
        mesh, self._faces = system.mesh, _faces_of(cells)
        self._edges = mesh.topology.cell_edges.ravel()[self._faces]
        self._wanted = on_a_line[mesh.topology.edges[self._edges]]  # (faces, 2 ends)
        nodes = np.tile(system.thermal.element.edge_nodes, (len(cells), 1))
        forward = mesh.triangles.ravel()[self._faces] == mesh.topology.edges[self._edges, 0]
        self._nodes = np.where(forward[:, None], nodes, nodes[:, ::-1])
        self._is_open = self._among(system.equations.constrained)  # No law says what flows through these.
        self._sums = self._local_sums(cells, rate)
        other, is_aligned = self._faces_beyond()
        rows = np.minimum(np.searchsorted(self._faces, other), len(self._faces) - 1)
        self._opposite = rows[:, None], np.where(is_aligned[:, None], [0, 1], [1, 0])  # The same end, from beyond
        self._is_joined = (self._faces[rows] == other) & ~self._among(system.equations.cuts) & ~self._is_open

    def _faces_beyond(self) -> tuple[Array, Array]:
        """Across each face, or on the opposite periodic side. And whether its ends come in the same order."""
        mesh = self._state.system.mesh
        other = mesh.topology.edge_faces[self._edges].sum(axis=1) - self._faces
        is_aligned = np.ones(len(other), dtype=bool)
        twins, twins_align = mesh.twin_faces()
        _, here, there = np.intersect1d(self._faces, twins, return_indices=True)
        other[here], is_aligned[here] = twins[:, ::-1].flat[there], twins_align[there // 2]
        return other, is_aligned

    def _among(self, boundaries: Sequence[str]) -> Array:
        edges = [self._state.system.mesh.edges_of(name) for name in boundaries]
        return np.isin(self._edges, np.concatenate([[-1], *edges]))

    def _local_sums(self, cells: Array, rate: Rate | None) -> _LocalSums:
        system, sums, at = self._state.system, _LocalSums(self._state, cells), self._state.iterate
        for term in system.equations.terms:
            sums.has_other = False
            term.add_residual(at, sums)
            if sums.has_other and term.owner.name in system.mesh.boundaries:
                self._is_open |= self._among([term.owner.name])
        stored = []
        for stage in rate[0] if rate else ():
            stored.append(enthalpy := _LocalSums(self._state, cells))
            system.for_each_term(lambda term: term.add_enthalpy(stage, enthalpy))  # noqa: B023 (it is called at once)
        if rate:
            sums.in_cells += np.tensordot(rate[1], [each.in_cells - stored[0].in_cells for each in stored], axes=1)
        return sums

    def inflow(self) -> Array:
        """In W. It is right for the faces whose two ends are both on lines."""
        system, rows = self._state.system, np.arange(len(self._faces))[:, None] // 3
        kelvin = system.temperatures(self._state.u, system.thermal.face_dofs(self._faces))
        per_residual = system.formulation.heat_from(np.ones_like(kelvin), kelvin)
        by_gradient, areas = face_moments(self._state, self._faces)
        moments = self._sums.in_cells[rows, self._nodes]
        ends = np.s_[:, :: system.order]
        guess = self._guess((by_gradient / per_residual)[ends], -self._sums.on_faces[:-1].reshape(kelvin.shape)[ends])
        moments[ends] = guess + self._correction(guess, 3 * rows + self._nodes[ends], areas)
        return (moments * per_residual).sum(axis=1)

    def _guess(self, by_gradient: Array, by_law: Array) -> Array:
        """The two sides of an edge take in just what the laws on it give."""
        averaged = (by_gradient - by_gradient[self._opposite] + by_law + by_law[self._opposite]) / 2
        return np.where(self._is_open[:, None], by_gradient, np.where(self._is_joined[:, None], averaged, by_law))

    def _correction(self, guess: Array, corners: Array, areas: Array) -> Array:
        """It flows between the `corners` of cells as current does in a network, whose conductances are the areas."""
        count = len(self._faces)
        defect = self._sums.in_cells[:-1, :3].ravel() - np.bincount(corners.ravel(), guess.ravel(), count)
        conductance = self._wanted * (areas * (self._is_joined | self._is_open))[:, None]
        across = conductance * self._is_joined[:, None]
        beyond, diagonal = corners[self._opposite], np.bincount(corners.ravel(), conductance.ravel(), count)
        links = sparse.coo_array((across.ravel(), (corners.ravel(), beyond.ravel())), (count, count))
        network = sparse.diags_array(np.where(diagonal > 0, diagonal * (1 + _LEAK), 1.0)) - links
        potential = spsolve(network.tocsc(), defect)
        return conductance * potential[corners] - across * potential[beyond]
