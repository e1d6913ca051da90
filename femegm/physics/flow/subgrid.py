"""Two corrections to the heat that a flow carries. Both act on the highest power of T alone, and fade with it.

Where a cell's Peclet number is large, that power is damped along the streamlines (Guermond, ESAIM: M2AN 33, 1999). The
entropy that this generates is counted as error.

The elements conserve mass only against the pressure's own functions. Giving the rest of T its share of what they
miss makes the flow conserve heat exactly, and leaves a uniform temperature as it is.
"""

from collections.abc import Iterator

import numpy as np

from femegm.arrays import Array
from femegm.equations.balances import Balance, Fields, Local, balance, local, slope_block, varied
from femegm.equations.fields import TEMPERATURE, Field, Region
from femegm.equations.formulations import Formulation
from femegm.equations.integrals import Integrals
from femegm.equations.iterate import Iterate, OnCells
from femegm.equations.terms import Term
from femegm.fem.assembly import MatrixSum, VectorSum
from femegm.fem.jet import Differentiable, Jet
from femegm.fem.tensors import Vector
from femegm.fem.transfer import through_lower_order
from femegm.physics.flow.motion import Matter
from femegm.physics.flow.transport import Transport
from femegm.values.value import Value

# Of the time that the flow takes from one node to the next. At Pe 1e4, more costs cells and less lets a coarse mesh
# wiggle.
_DAMPING = 0.05
_ONSET = 4.0  # The Peclet number over that distance at which half of it acts
_AT_REST = 1e-60


class Subgrid(Term):
    owner: Region
    is_symmetric = False

    def __init__(self, matter: Matter, transport: Transport) -> None:
        self.owner, self._matter, self._transport = matter.region, matter, transport

    def is_linear(self, formulation: Formulation) -> bool:
        return self._transport.is_linear(formulation) and not self._matter.region.conductor.varies

    @property
    def slope_values(self) -> list[Value]:
        return list(self._transport.slope_values)

    def _to_highest(self, on: OnCells) -> Array:
        order = on.iterate.discretisation.order
        lower = through_lower_order(order) if order > 1 else np.full((3, 3), 1 / 3)
        return np.eye(len(lower)) - lower

    def _nodal(self, on: OnCells) -> Jet:
        kelvin = on.variable.temperature(on.iterate.u[on.dofs()])
        return on.variable.jet(kelvin, 1.0, 1)

    def _fields(self, on: OnCells) -> Fields:
        """The highest power stands in for the temperature."""
        kelvin, order = self._nodal(on).value, on.iterate.discretisation.order
        highest = (kelvin - kelvin[:, :1]) @ self._to_highest(on)
        rest = Local(on.geometry.values_of(highest, order), on.geometry.gradient_of(highest, order))
        return {TEMPERATURE: rest, **{each: local(on, each) for each in self._matter.unknowns}}

    def _delay(self, on: OnCells, velocity: Vector, capacity: Array) -> Differentiable:
        """In seconds."""
        xi, eta = (velocity.dot(each) for each in on.geometry.reference_gradients)
        rate = on.iterate.discretisation.order * (xi * xi + xi * eta + eta * eta + _AT_REST) ** 0.5
        diffusivity = self._matter.region.conductor.mean(on.where, on.temperature) / capacity
        peclet = velocity.dot(velocity) / (rate * diffusivity * _ONSET)
        return _DAMPING / rate * (1 - 1 / (1 + peclet * peclet))

    def _balance(self, on: OnCells, fields: Fields) -> Balance:
        motion, highest = self._matter.motion(on, fields), fields[TEMPERATURE]
        capacity, velocity = self._matter.capacity(on.where, on.temperature), motion.velocity
        flux = velocity.scaled(-capacity * self._delay(on, velocity, capacity) * velocity.dot(highest.gradient))
        return Balance(flux, 0.0 if self._matter.given else -capacity * highest.value * motion.divergence)

    def add_residual(self, at: Iterate, residual: VectorSum) -> None:
        for on in at.cells(self.owner):
            flux, source = self._balance(on, self._fields(on))
            damped = on.vectors(balance, flux=flux, source=0.0) @ self._to_highest(on).T
            on.add_vectors(residual, damped + on.vectors(balance, flux=Vector(0.0, 0.0), source=source))

    def _blocks(self, on: OnCells) -> Iterator[tuple[Field, Array]]:
        fields = self._fields(on)
        for trial in fields:
            slopes = [self._balance(on, {**fields, trial: each}).slope() for each in varied(fields[trial])]
            block = self._to_highest(on) @ slope_block(on, TEMPERATURE, trial, [Balance(each.flux) for each in slopes])
            yield trial, block + slope_block(on, TEMPERATURE, trial, [Balance(source=each.source) for each in slopes])

    def add_tangent(self, at: Iterate, tangent: MatrixSum) -> None:
        for on in at.cells(self.owner):
            for trial, block in self._blocks(on):
                if trial == TEMPERATURE:
                    slope = np.broadcast_to(self._nodal(on).first, on.dofs().shape)
                    block = block @ self._to_highest(on).T * slope[:, None]
                tangent.add(on.dofs(), on.dofs(trial), block)

    def add_to_budgets(self, at: Iterate, sums: Integrals) -> None:
        for on in at.cells(self.owner):
            fields = self._fields(on)
            flux, source = self._balance(on, fields)
            sums.artificial[on.cells] -= on.integral(flux.dot(fields[TEMPERATURE].gradient) / on.temperature**2)
            self._transport.add_carried(on, source, sums)
