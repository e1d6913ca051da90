"""The three kinds of electrode. Each has one voltage all over, and its current comes from the residuals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from femegm.arrays import Array
from femegm.equations.equations import Equations
from femegm.equations.fields import Boundary
from femegm.equations.integrals import ELECTRODES, Integrals, Reading
from femegm.equations.iterate import Iterate
from femegm.equations.terms import Idle, Term, Ties
from femegm.fem.assembly import MatrixSum, VectorSum
from femegm.physics.electricity.circuit import Circuit, Terminal
from femegm.physics.electricity.ohmic import VOLTAGE
from femegm.values.value import Value, Where

_SHORT_CIRCUIT = 1e-14  # Ohms, for a load that falls to zero in time


class _Electrode(Term):
    owner: Boundary
    takes_stacks = True

    def __init__(self, equations: Equations, boundary: Boundary, value: Value, current: Value | None = None) -> None:
        self.owner, self._value, self._circuit = boundary, value, equations.shared(Circuit)
        self._circuit.connect(Terminal(boundary, current))

    @property
    def values(self) -> Sequence[Value]:
        return [self._value]

    def in_a_minimum(self) -> Sequence[Term]:
        return [_AtClassicalCurrent(self)]

    def _dofs(self, at: Iterate) -> Array:
        return self._circuit.dofs(at.discretisation, self.owner)[None]

    def _given(self, at: Iterate) -> Array:
        return self._value(Where(0j, time=at.time)) * np.ones((1, 1))

    def _voltage(self, at: Iterate) -> Array:
        return at.u[..., self._dofs(at)[:, :1]] + self._circuit.offset(at.time)

    def current(self, at: Iterate) -> Reading:
        amperes = self._circuit.current_at(at, self.owner)
        return Reading(ELECTRODES, self.owner.name, "current", float(amperes), "A")

    def add_to_budgets(self, at: Iterate, sums: Integrals) -> None:
        if at.u.ndim == 1:
            voltage = Reading(ELECTRODES, self.owner.name, "voltage", self._voltage(at).item(), "V")
            sums.readings += [voltage, self.current(at)]


@dataclass(frozen=True)
class _Above:
    voltage: Value
    ground: Value

    def __call__(self, t: Array | float = 0.0) -> Array:
        return self.voltage(Where(0j, time=t)) - self.ground(Where(0j, time=t))


class AtVoltage(_Electrode):
    def __init__(self, equations: Equations, boundary: Boundary, volts: Value) -> None:
        super().__init__(equations, boundary, volts)
        ground = self._circuit.ground = self._circuit.ground or volts
        above = replace(volts, function=_Above(volts, ground), variables=volts.variables | ground.variables)
        equations.fix(VOLTAGE, boundary, above)

    def _voltage(self, at: Iterate) -> Array:
        return self._given(at)


class AtCurrent(_Electrode):
    def __init__(self, equations: Equations, boundary: Boundary, amperes: Value) -> None:
        super().__init__(equations, boundary, amperes, current=amperes)
        equations.tie(VOLTAGE, boundary)

    def add_residual(self, at: Iterate, residual: VectorSum) -> None:
        residual.add(self._dofs(at), -self._given(at))

    def current(self, at: Iterate) -> Reading:
        return Reading(ELECTRODES, self.owner.name, "current", self._given(at).item(), "A")


class OnLoad(_Electrode):
    def __init__(self, equations: Equations, boundary: Boundary, ohms: Value) -> None:
        super().__init__(equations, boundary, ohms)
        equations.tie(VOLTAGE, boundary)

    def _conductance(self, at: Iterate) -> Array:
        return 1 / np.maximum(self._given(at), _SHORT_CIRCUIT)

    def add_residual(self, at: Iterate, residual: VectorSum) -> None:
        residual.add(self._dofs(at), self._conductance(at) * self._voltage(at))

    def add_tangent(self, at: Iterate, tangent: MatrixSum) -> None:
        tangent.add(self._dofs(at), self._dofs(at), self._conductance(at))

    def add_ties(self, at: Iterate, ties: Ties) -> None:
        ties.anchored.append(self._dofs(at))


class _AtClassicalCurrent(Idle):
    """A minimum's current is held as it is, so no one field of voltage drives it."""

    def __init__(self, electrode: _Electrode) -> None:
        self.owner, self._electrode = electrode.owner, electrode

    def add_to_budgets(self, at: Iterate, sums: Integrals) -> None:
        sums.readings.append(self._electrode.current(at.classical))
