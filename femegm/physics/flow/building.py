"""Turning all that moves in a problem into fields and terms, once its regions and boundaries are known."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from femegm.arrays import Array, position
from femegm.equations.equations import ROOM_TEMPERATURE, Equations
from femegm.equations.fields import Boundary, Region
from femegm.equations.iterate import Iterate
from femegm.equations.terms import Caution
from femegm.errors import InputError, Notice, quoted
from femegm.fem.tensors import Vector
from femegm.physics.flow import inlets, regime
from femegm.physics.flow.fluids import Fluid, Role, along_faces
from femegm.physics.flow.momentum import Momentum, Outlet, PressureLevel, Slipping
from femegm.physics.flow.motion import COMPONENTS, PRESSURE, Matter, Surroundings
from femegm.physics.flow.readings import Readings
from femegm.physics.flow.stream_function import StreamFunction
from femegm.physics.flow.subgrid import Subgrid
from femegm.physics.flow.transport import Transport
from femegm.values.value import Where

_PARALLEL = 1e-6


class Movers:
    def __init__(self, equations: Equations) -> None:
        self._equations, self._matters = equations, list[Matter]()
        self.roles: dict[Boundary, Role] = {}
        self.configure(None, None, None)
        equations.finishing.append(self._finish)

    def configure(self, gravity: tuple[float, float] | None, neutral: float | None, is_heated: bool | None) -> None:
        self._gravity, self._neutral = gravity and Vector(*gravity), neutral
        self._is_heated = not gravity if is_heated is None else is_heated

    def add(self, matter: Matter) -> None:
        self._matters.append(matter)

    def _finish(self) -> None:
        equations, mesh = self._equations, self._equations.mesh
        fluid = Fluid([matter for matter in self._matters if not matter.given], self.roles)
        self._check_roles(fluid)
        if not self._matters:
            raise InputError("[flow]: nothing here moves. Give a material a viscosity or a velocity, or remove [flow].")
        given = equations.given_samples(0.0)
        middle = float(given.min() + given.max()) / 2 if len(given) else ROOM_TEMPERATURE
        surroundings = Surroundings(self._gravity or None, self._neutral or middle, self._is_heated)
        self._check_gravity(fluid)
        self._check_neighbours(fluid)
        self._check_inlets(given)
        momenta, is_open = self._add_flow(fluid, surroundings, middle) if fluid.matters else ([], False)
        streamlines = StreamFunction(self._matters)
        for matter in self._matters:
            equations.add(transport := Transport(matter, surroundings, streamlines, is_open or bool(matter.given)))
            equations.add(Subgrid(matter, transport))
        equations.add(Readings(equations, self._matters, fluid, momenta, surroundings))
        for matter in fluid.matters:
            regime.check_rayleigh(mesh, fluid, matter, surroundings, self._held_beside(matter))
        if bool(self._gravity) != any(matter.expansion for matter in self._matters):
            equations.add(_NoBuoyancy(self._matters[0].region))

    def _held_beside(self, matter: Matter) -> Array:
        equations, mesh, own = self._equations, self._equations.mesh, Fluid([matter], {})
        beside = (each for each in equations.held if len(own.faces_of(mesh, mesh.edges_of(each.boundary.name))))
        return np.concatenate([[], *(np.ravel(each.value(equations.points_on(each.boundary, 0.0))) for each in beside)])

    def _add_flow(self, fluid: Fluid, surroundings: Surroundings, kelvin: float) -> tuple[list[Momentum], bool]:
        """Returns the terms of its momentum, and whether anything enters or leaves it."""
        equations, mesh = self._equations, self._equations.mesh
        velocities = inlets.prescribed_velocities(mesh, fluid)
        for matter in fluid.matters:
            for field in (*COMPONENTS, PRESSURE):
                equations.solve_for(field, matter.region)
        for component, field in enumerate(COMPONENTS):
            equations.fix_at_zero(field, partial(fluid.still_faces, component=component))
            for boundary, velocity in velocities.items():
                equations.fix(field, boundary, velocity[component])
        for boundary in velocities:
            if self._is_inside(fluid, mesh.edges_of(boundary.name)).all():  # A thin baffle bears a difference.
                equations.cut(PRESSURE, boundary)
        piece, closed = fluid.pieces(equations.discretised(mesh, 2, equations.first_level))
        for label in closed:
            inlets.check_way_out(mesh, fluid, velocities, piece == label)
        regime.check_reynolds(mesh, fluid, velocities, kelvin)
        equations.slides = inlets.jumps(mesh, fluid, velocities)
        momenta = [Momentum(matter, fluid, surroundings) for matter in fluid.matters]
        on_faces = [kind(matter, fluid, surroundings) for matter in fluid.matters for kind in (Outlet, Slipping)]
        first = fluid.matters[0]
        level = PressureLevel(fluid, regime.kinematic_viscosity(mesh, first, kelvin) * float(first.density(Where(0j))))
        for term in (*momenta, *on_faces, level):
            equations.add(term)
        is_crossed = any(inlets.is_crossed(mesh, fluid, *pair) for pair in velocities.items())
        return momenta, is_crossed or bool(len(fluid.outlets(mesh)))

    def _is_inside(self, fluid: Fluid, edges: Array) -> Array:
        mesh = self._equations.mesh
        return np.asarray(fluid.covers(mesh)[mesh.topology.edge_faces[edges] // 3].all(axis=1))

    def _check_roles(self, fluid: Fluid) -> None:
        mesh = self._equations.mesh
        for boundary, role in self.roles.items():
            edges = mesh.edges_of(boundary.name)
            if not len(fluid.faces_of(mesh, edges)):
                raise InputError(
                    f"{boundary.place}: {role.key} is for a fluid whose flow is solved for, and this boundary touches "
                    "none. Give the region beside it a viscosity and no velocity of its own, or remove the key."
                )
            is_inside = self._is_inside(fluid, edges)
            if is_inside.any() and not (role.key == "velocity" and is_inside.all()):
                raise InputError(
                    f"{boundary.place}: {role.key} belongs on the edge of the fluid, and this line lies inside it. For "
                    "a thin baffle, give the inner part a name of its own and velocity = [0, 0]."
                )
        baffles = fluid.edges(mesh, ["velocity"])
        for name in self._equations.cuts:
            if self._is_inside(fluid, np.setdiff1d(mesh.edges_of(name), baffles)).any():
                raise InputError(
                    f"[boundaries.{name}]: the fluid would flow through this contact. If it is a thin wall, give it "
                    "velocity = [0, 0] too."
                )
        self._check_periodic(fluid)

    def _check_periodic(self, fluid: Fluid) -> None:
        mesh = self._equations.mesh
        if len(joined := fluid.joined(mesh)):
            normals = np.sign(along_faces(mesh, mesh.topology.edge_faces[joined, 0], np.array([0.5]))[1]).reshape(-1, 2)
            if np.abs(normals.sum(axis=1)).max() > _PARALLEL:
                raise InputError(
                    f"{self._equations.periodic[0].place}: periodic: a flow can repeat by a shift, but not by a turn. "
                    "Model the whole of it, or use slip on planes of symmetry."
                )

    def _check_inlets(self, given: Array) -> None:
        """With no temperature at an inlet, heat would have to find its way upstream to decide it."""
        equations, mesh = self._equations, self._equations.mesh
        if not (equations.has_loads or (len(given) and np.ptp(given))):
            return
        decided = np.concatenate([[], *(mesh.edges_of(each.name) for each, _ in equations.given_temperatures())])
        for boundary, role in self.roles.items():
            if role.speed > 0 and not np.isin(mesh.edges_of(boundary.name), decided).any():
                raise InputError(f"{boundary.place}: the inflow has no temperature. Add temperature = ...")

    def _check_gravity(self, fluid: Fluid) -> None:
        mesh = self._equations.mesh
        if self._gravity and mesh.axisymmetric and self._gravity.x:
            raise InputError("[flow]: gravity: in an axisymmetric model it must lie along the axis, like [0, -9.81].")
        is_buoyant = self._gravity and any(matter.expansion for matter in fluid.matters)
        if is_buoyant and not self._neutral and (len(fluid.outlets(mesh)) or len(fluid.joined(mesh))):
            raise InputError(
                "[flow]: reference_temperature is missing. With an outflow or periodic sides it decides how strongly "
                "the fluid is drawn through. Give that of the still fluid outside."
            )

    def _check_neighbours(self, fluid: Fluid) -> None:
        mesh, sides = self._equations.mesh, self._equations.mesh.topology.edge_faces // 3
        walls = mesh.topology.cell_edges.ravel()[fluid.walls(mesh)]
        for matter in self._matters:
            is_beside = Fluid([matter], {}).covers(mesh)[sides].any(axis=1)
            if matter.given and is_beside[walls].any():
                where = position(mesh.z[mesh.topology.edges[walls[is_beside[walls]][0]]].mean(), mesh.extent)
                raise InputError(
                    f"{matter.region.place}: it moves, and touches a fluid at {where}, which would see a still wall. "
                    'Name that interface with between = ["a", "b"], and give it the same velocity.'
                )
            for other in () if matter.given else fluid.matters:
                differs = (repr(matter.density), repr(matter.specific_heat)) != (
                    repr(other.density),
                    repr(other.specific_heat),
                )
                touching = np.flatnonzero(is_beside & Fluid([other], {}).covers(mesh)[sides].any(axis=1))
                if differs and len(np.setdiff1d(touching, fluid.edges(mesh, ["velocity"]))):
                    raise InputError(
                        f"{matter.region.place}: this fluid would mix with {quoted(other.region.name)}, which has "
                        "another density or specific heat. Put a wall between them."
                    )


class _NoBuoyancy(Caution):
    def __init__(self, region: Region) -> None:
        self.owner = region

    def notices(self, at: Iterate) -> Iterator[Notice]:
        yield Notice(
            "no-buoyancy", "buoyancy needs both an expansion and gravity in [flow], so there is none. Give both."
        )
