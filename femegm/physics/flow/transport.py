"""The heat that moving matter carries, and the entropy and the heat of its friction."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from femegm.arrays import Array
from femegm.equations.balances import Balance, Balances, Fields
from femegm.equations.fields import TEMPERATURE, Field
from femegm.equations.formulations import Formulation
from femegm.equations.integrals import STREAM, VISCOUS, Distances, Integrals
from femegm.equations.iterate import Iterate, OnCells, OnPoints
from femegm.equations.terms import depends_on_temperature
from femegm.errors import Notice
from femegm.fem.jet import Differentiable
from femegm.fem.quadrature import UsualRule
from femegm.fem.tensors import Vector
from femegm.physics.flow import regime
from femegm.physics.flow.motion import ALONG_X, ALONG_Y, Matter, Motion, Surroundings
from femegm.physics.flow.stream_function import StreamFunction
from femegm.values.value import Value

PRESSURE_WORK = "pressure_work"  # An entry of the heat budget
# Times the rate of conduction across the model. A stratified fluid at rest has only a spurious flow, and one this
# much slower than conduction moves no heat.
_LEAST_STRAIN = 0.03
_SPURIOUS = 0.5  # A buoyant flow whose error is this share of it need only be made too faint to move heat.
_SPIN = 1e-3  # Of the vorticity squared: a fluid that turns as a rigid body has no friction to be a share of.
_CONSERVED = 1e-2  # The divergence of a given velocity, over its gradient


class Transport(Balances):
    is_symmetric = False

    def __init__(self, matter: Matter, surroundings: Surroundings, streamlines: StreamFunction, is_open: bool) -> None:
        """Unless it `is_open`, the stream can bring no heat in, so whatever it seems to is an imbalance."""
        self.owner, self._matter, self._streamlines, self._is_open = matter.region, matter, streamlines, is_open
        self.unknowns = (TEMPERATURE, *matter.unknowns)
        self._is_heated = surroundings.is_heated and matter.viscosity is not None
        self._gravity = surroundings.gravity if matter.expansion else None

    @property
    def slope_values(self) -> Sequence[Value]:
        return [self._matter.density, self._matter.specific_heat, *(self._matter.given or ())]

    @property
    def values(self) -> Sequence[Value]:
        return [*self.slope_values, *filter(None, [self._matter.viscosity])]

    @property
    def is_load(self) -> bool:
        return self._is_heated

    def is_linear(self, formulation: Formulation) -> bool:
        return bool(self._matter.given) and not (
            depends_on_temperature(self.values) or formulation.variable.logarithmic
        )

    def _heats(self, on: OnCells, fields: Fields) -> dict[str, Differentiable]:
        """Per volume, by their entries in the budget."""
        matter, motion, (T, gradient) = self._matter, self._matter.motion(on, fields), fields[TEMPERATURE]
        heats = {STREAM: -matter.capacity(on.where, T) * motion.velocity.dot(gradient)}
        if self._is_heated:
            heats[VISCOUS] = on.formulation.strength * matter.mu(on, T) * motion.dissipation
        if self._is_heated and self._gravity:
            # The fluid cools as it rises and expands. Without that, friction would make energy (Costa, 2005).
            lightness = on.formulation.strength * matter.density(on.where) * matter.expansion * T
            heats[PRESSURE_WORK] = lightness * self._gravity.dot(motion.velocity)
        return heats

    def balances(self, on: OnCells, fields: Fields) -> Mapping[Field, Balance]:
        return {TEMPERATURE: Balance(source=sum(self._heats(on, fields).values()))}

    def add_carried(self, on: OnCells, heat: Array | float, sums: Integrals) -> None:
        if self._is_open:
            sums.heat_cells(STREAM, on.cells, on.integral(heat), on.integral(heat / on.temperature))

    def add_to_budgets(self, at: Iterate, sums: Integrals) -> None:
        for on in self.batches(at):
            heats = self._heats(on, self.fields_on(on))
            self.add_carried(on, heats.pop(STREAM), sums)
            for entry, heat in heats.items():
                sums.heat_cells(entry, on.cells, on.integral(heat), on.integral(heat / on.temperature))
            if self._matter.viscosity:
                sums.generate_in_cells(VISCOUS, on.cells, on.integral(self.generation(on)))

    def _friction(self, on: OnCells | OnPoints, motion: Motion) -> Array:
        return self._matter.mu(on, on.temperature) * motion.dissipation / on.temperature

    def generation(self, on: OnCells | OnPoints) -> Array | float:
        return self._friction(on, self._matter.motion(on)) if self._matter.viscosity else 0.0

    def add_distances(self, better: Iterate, worse: Iterate, distances: Distances) -> None:
        matter = self._matter
        if matter.given:
            return self._add_quadrature_errors(better, distances)
        speeds = [np.abs(better.u[better.discretisation.handlers[each].unknowns]).max() for each in (ALONG_X, ALONG_Y)]
        part = distances.part(VISCOUS, ALONG_X if speeds[0] >= speeds[1] else ALONG_Y)
        assert part.own is not None
        for on, other in zip(better.cells(self.owner), worse.cells(self.owner), strict=True):
            motion, T = matter.motion(on), on.temperature
            least = _LEAST_STRAIN * self.owner.conductor.mean(on.where, T) / matter.capacity(on.where, T)
            least = (least * bool(self._gravity) / better.mesh.extent + 1e-6 * max(speeds)) / better.mesh.extent
            part.by_cell[on.cells] += on.integral(self._friction(on, motion.minus(matter.motion(other))))
            unstrained = least**2 + _SPIN * (motion.of_x.y - motion.of_y.x) ** 2
            part.own[on.cells] += on.integral(self._friction(on, motion) + matter.mu(on, T) * unstrained / T)
        cells = self.owner.cells(better.mesh)
        if self._gravity and part.by_cell[cells].sum() > _SPURIOUS * part.own[cells].sum():
            part.own += regime.faint_friction(better, matter)

    def _add_quadrature_errors(self, at: Iterate, distances: Distances) -> None:
        """The friction of a given velocity is exact at each point, but has to be integrated well."""
        if not self._matter.viscosity:
            return
        part, coarser = distances.part(VISCOUS, TEMPERATURE), replace(at, rule=UsualRule(at.discretisation.order - 1))
        assert part.own is not None
        errors = np.zeros(len(part.own))
        for sign, iterate in ((-1, coarser), (1, at)):
            for on in iterate.cells(self.owner):
                part.own[on.cells] = on.integral(self.generation(on))
                errors[on.cells] += sign * part.own[on.cells]
        part.by_cell += np.abs(errors)

    @property
    def shows(self) -> Mapping[str, str]:
        friction = {"viscous_generation": "W/(m³ K)"} if self._matter.viscosity else {}
        return {"velocity": "m/s", "stream_function": "m³/s", **friction}

    def shown(self, name: str, on: OnPoints) -> Array | Vector:
        if name == "stream_function":
            return self._streamlines(on)
        everywhere = np.ones(on.where.z.shape)
        return (
            self._matter.motion(on).velocity.scaled(everywhere)
            if name == "velocity"
            else self.generation(on) * everywhere
        )

    def notices(self, at: Iterate) -> Iterator[Notice]:
        if not self._matter.given:
            return
        totals = np.zeros(2)
        for on in self.batches(at):
            motion = self._matter.given_motion(on, with_gradients=True)
            gradients = sum(
                each.dot(each) for each in (motion.of_x, motion.of_y, motion.velocity.scaled(1 / at.mesh.extent))
            )
            totals += [on.integral(motion.divergence**2).sum(), on.integral(gradients).sum()]
        if totals[0] > _CONSERVED**2 * totals[1]:
            yield Notice(
                "mass-not-conserved",
                "velocity: it has a divergence, so matter appears or vanishes inside the region, with its heat. Check "
                "its components.",
            )
