"""What is reported for each boundary of a flow, and the doubts that can only be raised once it is solved."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from femegm.arrays import Array, position
from femegm.equations.balances import balance
from femegm.equations.equations import Equations
from femegm.equations.fields import TEMPERATURE
from femegm.equations.integrals import FLOW, Integrals, Reading
from femegm.equations.iterate import Iterate
from femegm.equations.terms import Idle
from femegm.errors import Notice
from femegm.fem.assembly import VectorSum
from femegm.fem.jet import evaluate
from femegm.fem.tensors import NO_VECTOR
from femegm.geometry import courses
from femegm.geometry.mesh import Mesh
from femegm.physics.flow import regime
from femegm.physics.flow.fluids import Fluid
from femegm.physics.flow.momentum import Momentum, pressure_levels
from femegm.physics.flow.motion import COMPONENTS, PRESSURE, Matter, Surroundings

_NO_FLOW = 1e-7  # Of what would pass at the greatest speed
_UNDECIDED = 1e-3  # Of the mass that enters; and of the heat that the stream would bring across the whole range
# Reynolds numbers on the hydraulic diameter, below which no flow is known to leave its symmetry
_KEEPS_A_PLANE, _KEEPS_AN_AXIS = 30, 500
_WARMED = 0.1  # K
_TOP_HEAVY = 100  # The same for the Rayleigh number of dense fluid that lies above light


@dataclass
class _ByFace:
    """Integrals over each face of the mesh."""

    area: Array
    mass: Array  # Into its cell
    heat: Array  # The same, times the temperature
    pressure: Array
    fastest: float  # The greatest mass flux


class Readings(Idle):
    def __init__(
        self,
        equations: Equations,
        matters: Sequence[Matter],
        fluid: Fluid,
        momenta: Sequence[Momentum],
        surroundings: Surroundings,
    ) -> None:
        self.owner, self._equations, self._matters = matters[0].region, equations, matters
        self._fluid, self._momenta, self._surroundings = fluid, momenta, surroundings
        self._moving = Fluid(matters, {})

    def _faces(self, mesh: Mesh) -> Array:
        edges = np.unique(np.concatenate([self._moving.border(mesh), *map(mesh.edges_of, mesh.boundaries)]))
        return self._moving.faces_of(mesh, edges)

    def _by_face(self, at: Iterate) -> _ByFace:
        area, mass, heat, pressure = np.zeros((4, at.mesh.triangles.size))
        fastest = 0.0
        for matter in self._matters:
            for inside in at.cells(matter.region):
                speed = np.hypot(*matter.motion(inside).velocity)
                fastest = max(fastest, np.max(speed * matter.density(inside.where, inside.temperature)))
            for on in at.sides(matter.region, self._faces):
                flux = matter.motion(on).velocity.scaled(evaluate(matter.density, on.where, on.temperature))
                entering, faces = -flux.dot(on.geometry.normal), on.geometry.faces
                area[faces], mass[faces] = on.integral(1.0), on.integral(entering)
                heat[faces] = on.integral(entering * on.temperature)
                if not matter.given:
                    levels = pressure_levels(self._fluid, at)[on.cells, None]
                    pressure[faces] = on.integral(on.values(PRESSURE) - levels)
        return _ByFace(area, mass, heat, pressure, fastest)

    def _forces(self, at: Iterate, found: _ByFace) -> Array:
        """Of the fluid on each face. The stress there gives most of it, and the residuals of its nodes the rest."""
        residual, forces = VectorSum(len(at.u)), np.zeros((2, at.mesh.triangles.size))
        for momentum in self._momenta:
            momentum.add_residual(at, residual)
            for on in at.sides(momentum.owner, self._fluid.wetted):
                for component, (field, traction) in enumerate(zip(COMPONENTS, momentum.traction(on), strict=True)):
                    moments = -on.vectors(balance, field, flux=NO_VECTOR, source=traction)
                    residual.add(on.dofs(field), -moments)
                    forces[component, on.geometry.faces] = -moments.sum(axis=1)
        faces = self._fluid.wetted(at.mesh)
        for component, field in enumerate(COMPONENTS):
            dofs = at.discretisation.handlers[field].face_dofs(faces)
            areas = np.broadcast_to(found.area[faces, None], dofs.shape)
            forces[component, faces] -= (
                residual.vector[dofs] * areas / np.bincount(dofs.ravel(), areas.ravel())[dofs]
            ).sum(axis=1)
        levels = pressure_levels(self._fluid, at)
        for on in (on for momentum in self._momenta for on in at.sides(momentum.owner, self._fluid.wetted)):
            forces[:, on.geometry.faces] -= [on.integral(levels[on.cells, None] * part) for part in on.geometry.normal]
        forces[0] *= not at.mesh.axisymmetric
        return forces

    def add_to_budgets(self, at: Iterate, sums: Integrals) -> None:
        mesh, found = at.mesh, self._by_face(at)
        forces = self._forces(at, found) if self._momenta else None
        is_moving, is_solved = self._moving.covers(mesh), self._fluid.covers(mesh)
        for name in mesh.boundaries:
            both = self._moving.faces_of(mesh, mesh.edges_of(name))
            if not len(both) or (name == "exterior" and len(mesh.boundaries) > 1 and not self._has_a_role(name)):
                continue
            # Across an inner line, what enters the cells on its right is what goes from left to right.
            left, right = courses.faces_beside(mesh.course_of(name), mesh.triangles, mesh.topology).T
            faces = np.intersect1d(np.where(is_moving[right // 3], right, left), both)
            mass, area = float(found.mass[faces].sum()), found.area[faces].sum()
            flows = abs(mass) > _NO_FLOW * found.fastest * area and not np.isin(faces, self._fluid.slipping(mesh)).all()
            numbers: list[tuple[str, float | None, str]] = []
            if forces is not None and len(solved := faces[is_solved[faces // 3]]):
                x, y = forces[:, both].sum(axis=1).tolist()
                pressure = float(found.pressure[solved].sum() / found.area[solved].sum())
                numbers += [("force_x", x, "N"), ("force_y", y, "N"), ("pressure", pressure, "Pa")]
            bulk = float(found.heat[faces].sum() / mass) if flows else None
            numbers += [("mass", mass if flows else 0.0, "kg/s"), ("bulk_temperature", bulk, "K")]
            sums.readings += [Reading(FLOW, name, *each) for each in numbers]

    def _has_a_role(self, name: str) -> bool:
        return any(boundary.name == name for boundary in self._fluid.roles)

    def notices(self, at: Iterate) -> Iterator[Notice]:
        found, thermal = self._by_face(at), at.discretisation.handlers[TEMPERATURE]
        at_nodes = at.formulation.variable.temperature(at.u[thermal.unknowns])
        yield from self._undecided_inflow(at.mesh, found, at_nodes)
        yield from self._pinned_solid(at.mesh, found, at_nodes)
        if not self._momenta:
            return
        for matter in self._fluid.matters:
            kelvin = at.formulation.variable.temperature(at.u[thermal.dofs[matter.region.cells(at.mesh)]])
            regime.check_rayleigh(at.mesh, self._fluid, matter, self._surroundings, kelvin)
        yield from self._symmetry(at)

    def _held_edges(self, mesh: Mesh) -> Array:
        return np.concatenate([[], *(mesh.edges_of(each.boundary.name) for each in self._equations.held)]).astype(int)

    def _undecided_inflow(self, mesh: Mesh, found: _ByFace, kelvin: Array) -> Iterator[Notice]:
        """Matter that enters where no temperature is prescribed takes whichever it finds there."""
        decided = np.concatenate([self._moving.joined(mesh), self._fluid.edges(mesh, ["slip"]), self._held_edges(mesh)])
        border = self._moving.border(mesh)
        every, open_faces = (self._moving.faces_of(mesh, each) for each in (border, np.setdiff1d(border, decided)))
        all_entering, entering = found.mass[every].clip(0), found.mass[open_faces].clip(0)
        if entering.sum() <= _UNDECIDED * all_entering.sum() + _NO_FLOW * found.fastest * found.area.sum():
            return
        brought = found.heat[every].sum() - found.mass[every].sum() * kelvin.mean()
        least = all_entering.sum() * max(_UNDECIDED * np.ptp(kelvin), 1e-6 * kelvin.max())
        if max(abs(brought), abs(self._drawn_in(mesh, found, open_faces))) > least:
            where = position(mesh.centres(open_faces[[entering.argmax()]] // 3)[0], mesh.extent)
            yield Notice(
                "inlet-temperature",
                f"matter enters near {where}, where no temperature is prescribed, so it takes whichever it finds. "
                "Give that boundary a temperature. If it is an outflow, make the model longer.",
            )

    def _pinned_solid(self, mesh: Mesh, found: _ByFace, kelvin: Array) -> Iterator[Notice]:
        """An inlet's temperature holds any solid that it touches, at that one point, and heat leaves through there."""
        topology, held = mesh.topology, self._held_edges(mesh)
        faces, is_moving = self._moving.faces_of(mesh, held), self._moving.covers(mesh)
        inlets = topology.cell_edges.ravel()[faces[found.mass[faces] > _NO_FLOW * found.fastest * found.area[faces]]]
        on_solids = held[~is_moving[topology.edge_faces[held] // 3].any(axis=1)]
        corners = np.setdiff1d(
            np.intersect1d(topology.edges[inlets], mesh.triangles[~is_moving[:-1]]), topology.edges[on_solids]
        )
        if len(corners) and np.ptp(kelvin) > _WARMED:
            yield Notice(
                "inlet-temperature",
                f"an inlet touches a solid at {position(mesh.z[corners[0]], mesh.extent)}, and holds it at the inlet's "
                "temperature there, so heat leaks out through that corner. Start the fluid further upstream.",
            )

    def _drawn_in(self, mesh: Mesh, found: _ByFace, faces: Array) -> float:
        """Mass times its excess of temperature. Buoyancy draws in still fluid, which is at the reference."""
        if not (self._surroundings.gravity and any(matter.expansion for matter in self._fluid.matters)):
            return 0.0
        faces = np.intersect1d(faces[found.mass[faces] > 0], self._fluid.outlets(mesh))
        return float((found.heat[faces] - found.mass[faces] * self._surroundings.neutral).sum())

    def _symmetry(self, at: Iterate) -> Iterator[Notice]:
        mesh, fluid = at.mesh, self._fluid
        fastest = max(np.abs(at.u[at.discretisation.handlers[each].unknowns]).max() for each in COMPONENTS)
        nu = regime.kinematic_viscosity(mesh, fluid.matters[0], at.formulation.variable.reference)
        size = regime.hydraulic_diameter(mesh, fluid)
        reynolds = fastest * size / nu
        may_overturn = any(each.top_heaviness(at, min(size, mesh.extent)) > _TOP_HEAVY for each in self._momenta)
        if len(fluid.slipping(mesh)) and (reynolds > _KEEPS_A_PLANE or may_overturn):
            yield Notice(
                "flow-symmetric",
                "if a slip boundary is a plane of symmetry, this half model hides every disturbance that crosses it, "
                "such as one roll or the shedding of vortices. Solve the whole model to learn whether the flow is "
                "stable.",
            )
        if mesh.axisymmetric and (reynolds > _KEEPS_AN_AXIS or may_overturn):
            yield Notice(
                "flow-symmetric",
                "an axisymmetric model hides every disturbance that varies round the axis. Behind a body, and in a "
                "narrow vessel that is heated from below, those grow first, so this flow may be unstable without a "
                "warning.",
            )
