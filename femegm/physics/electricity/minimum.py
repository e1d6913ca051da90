"""A conductor in a minimum: it keeps the classical current density, and its resistivity follows its own temperature.

Peltier and Thomson heat generate nothing, so they do not move the minimum. They only change the heat that holds it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from femegm.arrays import Array
from femegm.equations.balances import balance
from femegm.equations.fields import TEMPERATURE, Prescribed
from femegm.equations.integrals import Distances, Integrals
from femegm.equations.iterate import Iterate, OnCells, OnEdges, OnPoints
from femegm.equations.laws import Law
from femegm.equations.pointwise import InVolume
from femegm.equations.terms import SurfaceHeat, Ties
from femegm.errors import InputError
from femegm.fem.assembly import VectorSum
from femegm.fem.jet import first_of
from femegm.fem.tensors import Vector
from femegm.fem.transfer import through_lower_order
from femegm.physics.current import AtDensity
from femegm.physics.electricity.ohmic import DISSIPATION, VOLTAGE, Conductor, add_thermoelectric_heat
from femegm.values.value import Value


class HeldCurrent(InVolume):
    keeps_classical = True

    def __init__(self, conductor: Conductor, held: Sequence[Prescribed]) -> None:
        """`held` are the prescribed temperatures."""
        super().__init__(conductor.region, AtDensity(conductor.resistivity, np.ones(())), DISSIPATION)
        self._conductor, self._held = conductor, held

    @property
    def values(self) -> Sequence[Value]:
        return self._conductor.values

    def add_ties(self, at: Iterate, ties: Ties) -> None:
        if self._conductor.seebeck and at.formulation.keeps_surface_laws:
            raise InputError(
                'seebeck: the "imposed" minimum keeps the heat laws of surfaces, and Peltier heat is not among them. '
                "Use the free minimum."
            )

    def _current(self, on: OnCells | OnPoints) -> Vector:
        return self._conductor.current_on(on.in_iterate(on.iterate.classical, self.owner))

    def law_at(self, on: OnCells | OnEdges | OnPoints) -> Law:
        assert not isinstance(on, OnEdges)
        J = self._current(on)
        return AtDensity(self._conductor.resistivity, np.sqrt(J.dot(J)))

    def _thomson_heat(self, on: OnCells | OnPoints) -> Array:
        slope = first_of(self._conductor.alpha(on.where, on.variable.jet(on.temperature, 1.0, 1)))  # Along ln T
        return -slope * self._current(on).dot(on.temperature_gradient)

    def _peltier_heat(self, at: Iterate) -> Array:
        """What each node is given where the Seebeck coefficient steps, or at an electrode."""
        total = VectorSum(len(at.u))
        for on in at.cells(self.owner):
            alpha, J = self._conductor.alpha(on.where, on.temperature), self._current(on)
            source = alpha * J.dot(on.temperature_gradient) - self._thomson_heat(on)
            total.add(on.dofs(), -on.vectors(balance, flux=J.scaled(alpha * on.temperature), source=source))
        return total.vector

    def add_to_budgets(self, at: Iterate, sums: Integrals) -> None:
        super().add_to_budgets(at, sums)
        if not self._conductor.seebeck:
            return
        for on in at.cells(self.owner):
            add_thermoelectric_heat(self._conductor, on, self._current(on), sums)
        heat, thermal = self._peltier_heat(at), at.discretisation.handlers[TEMPERATURE]
        for name in (each.boundary.name for each in self._held):
            nodes = np.unique(thermal.face_dofs(thermal.faces_of(name)))
            sums.boundaries[name] -= heat[nodes].sum()
            heat[nodes] = 0  # A node may be on two boundaries.

    def added_heat(self, on: OnPoints) -> Array | float:
        return super().added_heat(on) - self._thomson_heat(on)

    def removed_on_surfaces(self, at: Iterate) -> Iterator[SurfaceHeat]:
        if self._conductor.seebeck:
            thermal = at.discretisation.handlers[TEMPERATURE]
            nodes = np.flatnonzero((heat := self._peltier_heat(at))[thermal.free])
            kelvin = at.formulation.variable.temperature(at.u[nodes])
            yield SurfaceHeat(heat[nodes, None], thermal.positions(nodes)[:, None], kelvin[:, None])

    def add_distances(self, better: Iterate, worse: Iterate, distances: Distances) -> None:
        """Both have the same current, so its own error is taken from what the lower order cannot hold of it."""
        classical, order = better.classical, better.discretisation.order
        lowered = np.append(classical.u, 0.0)  # The spare one takes what is absent.
        for field in (TEMPERATURE, VOLTAGE):
            dofs = classical.discretisation.handlers[field].dofs
            lowered[dofs] = classical.u[dofs] @ through_lower_order(order)
        self._conductor.add_distances(classical, replace(classical, u=lowered[:-1]), distances, TEMPERATURE)

    @property
    def shows(self) -> Mapping[str, str]:
        return {"current_density": "A/m²"}

    def shown(self, name: str, on: OnPoints) -> Vector:
        return self._current(on)

    def carried_flux(self, on: OnPoints) -> Vector:
        return self._current(on).scaled(self._conductor.alpha(on.where, on.temperature) * on.temperature)
