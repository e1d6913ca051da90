"""The balances of charge and of heat in a conductor."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from femegm.arrays import Array
from femegm.equations.balances import Balance, Balances, Fields, local
from femegm.equations.fields import TEMPERATURE, Field, Region
from femegm.equations.integrals import Distances, Integrals
from femegm.equations.iterate import Iterate, OnCells, OnPoints
from femegm.equations.laws import Law
from femegm.equations.terms import Term
from femegm.errors import ConvergenceError
from femegm.fem.assembly import MatrixSum
from femegm.fem.jet import Differentiable, evaluate
from femegm.fem.quadrature import DenseRule
from femegm.fem.tensors import NO_VECTOR, Vector
from femegm.values.value import Value, Where

# Above the first electrode that has a given one, so that no digits are lost to a voltage that they all share
VOLTAGE = Field("voltage", "V", least_spread=1e-7, is_in_the_minimum=False, allowed_error=0.2)
DISSIPATION, THERMOELECTRIC = "dissipation", "thermoelectric"  # Entries of the budgets
# In ohm m, a ten-millionth of cold copper's. With less, rounding in a superconductor would swamp the rest.
LEAST_RESISTIVITY = 1e-17
_NEGLIGIBLE = 1e-40
_LEAST_DIFFERENCE = 1e-5  # K. The current that a smaller one drives is too near rounding to be held to a tolerance.
_SCANNED = np.geomspace(1, 3000, 400)  # K
_TRANSITION = 30  # A cell holds one if its resistivity varies by this factor.
_ACROSS_A_CELL = 8  # Points that look for it
_JUMP_WIDTH = 2e-4  # In ln T. A transition within this is a jump.
_JUST_AHEAD = 1.01  # An iteration stalls a little short of a jump.
_MATTERS = 1e-3  # Of the dissipation


@dataclass(frozen=True)
class Conductor:
    region: Region
    resistivity: Value
    seebeck: Value | None
    given_current: str | None  # The key that prescribes one, if the region has that

    @property
    def is_stated(self) -> bool:
        """Whether the user made it one, and not the library."""
        return "resistivity" not in self.region.from_library

    @property
    def values(self) -> list[Value]:
        return [self.resistivity, *filter(None, [self.seebeck])]

    def rho(self, where: Where, T: Differentiable) -> Differentiable:
        return evaluate(self.resistivity, where, T) + LEAST_RESISTIVITY

    def alpha(self, where: Where, T: Differentiable) -> Differentiable:
        return evaluate(self.seebeck, where, T) if self.seebeck else 0.0

    def current_density(self, where: Where, fields: Fields) -> Vector:
        T, driving = fields[TEMPERATURE], fields[VOLTAGE].gradient
        if self.seebeck:
            driving = driving.plus(T.gradient.scaled(self.alpha(where, T.value)))
        return driving.scaled(-1 / self.rho(where, T.value))

    def current_on(self, on: OnCells | OnPoints) -> Vector:
        return self.current_density(on.where, {field: local(on, field) for field in (TEMPERATURE, VOLTAGE)})

    def add_distances(self, better: Iterate, worse: Iterate, distances: Distances, field: Field) -> None:
        """In an open thermocouple nothing is dissipated, so the scale counts the fall of voltage too."""
        part = distances.part(DISSIPATION, field)
        for on, other in zip(better.cells(self.region), worse.cells(self.region), strict=True):
            J, fall = self.current_on(on), on.gradient(VOLTAGE)
            apart, rho = J.minus(self.current_on(other)), self.rho(on.where, on.temperature)
            least = self.alpha(on.where, on.temperature) * _LEAST_DIFFERENCE / better.mesh.extent
            own = np.maximum(rho * J.dot(J), (fall.dot(fall) + least**2) / rho)
            part.by_cell[on.cells] += on.integral(rho * apart.dot(apart) / on.temperature)
            assert part.own is not None
            part.own[on.cells] += on.integral(own / on.temperature)
        if "T" in self.resistivity.variables:
            part.by_cell += (missed := self._missed_at_transitions(better))
            assert part.own is not None
            if missed.sum() > _MATTERS * part.own.sum():
                self._check_for_a_jump(better, missed.argmax())

    def _check_for_a_jump(self, at: Iterate, cell: np.intp) -> None:
        """Refinement would go on for minutes, and Newton's method fail in the end."""
        nodes = at.discretisation.handlers[TEMPERATURE].dofs[cell]
        where = Where(at.mesh.centres(np.array([cell])), at.mesh.axisymmetric, at.time)
        if jump := self.jump_between(where, at.formulation.variable.temperature(at.u[nodes])):
            raise ConvergenceError(jump)

    def jump_between(self, where: Where, temperatures: Array) -> str | None:
        """In words, if the resistivity has one in their range. The current then leaps as each point passes it."""
        kelvin = np.exp(np.arange(np.log(temperatures.min()), np.log(temperatures.max()), _JUMP_WIDTH))
        with np.errstate(all="ignore"):
            rho = np.broadcast_to(self.resistivity.unchecked(where, kelvin), kelvin.shape) + LEAST_RESISTIVITY
            steps = np.nan_to_num(np.abs(np.diff(np.log(rho))))
        if steps.max(initial=0) <= np.log(_TRANSITION):
            return None
        middle = kelvin[steps.argmax()]
        return (
            f"resistivity: it jumps at about {middle:.3g} K, too sharply for the current to be followed. Spread the "
            f'transition, as in "rho * (1 + tanh((T - {middle:.3g}) / {middle / 200:.1g})) / 2".'
        )

    def _missed_at_transitions(self, at: Iterate) -> Array:
        """By cell, in W/K. One superconducting point shorts a whole cell at every order, so no order shows that.

        The cell's mean current is still right, and what crosses the isotherms must pass through all its resistance.
        """
        resistance, missed = np.zeros((2, len(at.mesh.triangles)))
        for on in replace(at, rule=DenseRule(_ACROSS_A_CELL, closed=True)).cells(self.region):
            rho = np.broadcast_to(self.rho(on.where, on.temperature), on.temperature.shape)
            holds_one = rho.max(axis=-1) > _TRANSITION * rho.min(axis=-1)
            resistance[on.cells] = holds_one * on.integral(rho / on.temperature)
        for on in at.cells(self.region) if resistance.any() else ():
            rise, volume = on.temperature_gradient, on.integral(np.ones_like(on.temperature))
            across = self.current_on(on).dot(rise) / np.sqrt(rise.dot(rise) + _NEGLIGIBLE)
            counted = on.integral(self.rho(on.where, on.temperature) * across**2 / on.temperature)
            missed[on.cells] = resistance[on.cells] * (on.integral(across) / volume) ** 2 - counted
        return np.abs(missed) * (resistance > 0)


@dataclass(frozen=True, eq=False)
class _Trend(Law):
    """Of the right shape but of no size: it tells the search for several steady states where heating grows with T.

    A resistivity that rises does that at a given current, and one that falls does it at a given voltage.
    """

    part = DISSIPATION
    conductor: Conductor
    power: int

    def heat(self, where: Where, T: Differentiable) -> Differentiable:
        return _NEGLIGIBLE * self.conductor.rho(where, T) ** self.power

    def entropy(self, where: Where, T: Differentiable) -> Differentiable:
        return self.heat(where, T) / T


class Ohmic(Balances):
    unknowns = (TEMPERATURE, VOLTAGE)
    takes_stacks = is_load = True

    def __init__(
        self, conductor: Conductor, inside: Where, voltage: Callable[[OnPoints], Array], held: Callable[[], Term]
    ) -> None:
        """`voltage` gives that field as users see it, and `held` the term of a minimum."""
        self.owner, self._conductor, self._inside = conductor.region, conductor, inside
        self._voltage, self._held = voltage, held

    @property
    def values(self) -> Sequence[Value]:
        return self._conductor.values

    @cached_property
    def law(self) -> Law:
        with np.errstate(all="ignore"):
            rho = np.broadcast_to(self._conductor.resistivity.unchecked(self._inside, _SCANNED), _SCANNED.shape)
        return _Trend(self._conductor, 1 if (np.diff(rho) > 0).any() else -1)

    def hard_between(self, temperatures: Array) -> str | None:
        return self._conductor.jump_between(self._inside, np.append(temperatures, _JUST_AHEAD * temperatures.max()))

    def in_a_minimum(self) -> Sequence[Term]:
        return [self._held()]

    def balances(self, on: OnCells, fields: Fields) -> Mapping[Field, Balance]:
        where = on.where
        J, T = self._conductor.current_density(where, fields), fields[TEMPERATURE].value
        peltier = J.scaled(self._conductor.alpha(where, T) * T) if self._conductor.seebeck else NO_VECTOR
        return {VOLTAGE: Balance(J), TEMPERATURE: Balance(peltier, source=-J.dot(fields[VOLTAGE].gradient))}

    def add_definite_tangent(self, at: Iterate, tangent: MatrixSum) -> None:
        self.add_blocks(at, tangent, [VOLTAGE])

    def _joule_heat(self, on: OnCells | OnPoints) -> Array:
        J = self._conductor.current_on(on)
        return self._conductor.rho(on.where, on.temperature) * J.dot(J)

    def add_to_budgets(self, at: Iterate, sums: Integrals) -> None:
        for on in at.cells(self.owner):
            heat = self._joule_heat(on)
            entropy = on.integral(heat / on.temperature)
            sums.heat_cells(DISSIPATION, on.cells, on.integral(heat), entropy)
            sums.generate_in_cells(DISSIPATION, on.cells, entropy)
            add_thermoelectric_heat(self._conductor, on, self._conductor.current_on(on), sums)

    def add_distances(self, better: Iterate, worse: Iterate, distances: Distances) -> None:
        self._conductor.add_distances(better, worse, distances, VOLTAGE)

    def generation(self, on: OnPoints) -> Array:
        return self._joule_heat(on) / on.temperature

    def carried_flux(self, on: OnPoints) -> Vector:
        return self._conductor.current_on(on).scaled(self._conductor.alpha(on.where, on.temperature) * on.temperature)

    @property
    def shows(self) -> Mapping[str, str]:
        return {"voltage": "V", "current_density": "A/m²"}

    def shown(self, name: str, on: OnPoints) -> Array | Vector:
        return self._voltage(on) if name == "voltage" else self._conductor.current_on(on)


def add_thermoelectric_heat(conductor: Conductor, on: OnCells, J: Vector, sums: Integrals) -> None:
    """The electrical work that is not dissipated. It is negative in a generator, and brings no entropy."""
    if conductor.seebeck:
        work = on.integral(conductor.alpha(on.where, on.temperature) * J.dot(on.temperature_gradient))
        sums.heat_cells(THERMOELECTRIC, on.cells, work, np.zeros_like(work))
