"""The gas left in a vacuum space, whose molecules cross it without meeting each other.

By Kennard's formula the conductance, on the inner of the two surfaces, is

    h = a (gamma + 1) / (gamma - 1) sqrt(R / (8 pi M Tg)) p        1/a = 1/a1 + (A1/A2) (1/a2 - 1)

where a gauge at the temperature Tg reads the pressure p.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from femegm.equations.equations import Equations
from femegm.equations.fields import Boundary
from femegm.equations.iterate import Iterate
from femegm.equations.phenomena import Condition
from femegm.equations.pointwise import OnSurface
from femegm.equations.terms import Caution
from femegm.errors import InputError, Notice, located, lookup
from femegm.geometry.mesh import Mesh
from femegm.physics.conductances import Conductance
from femegm.physics.contact import add_contact, is_on_the_outside
from femegm.physics.films import PlainFilm
from femegm.values import kinds
from femegm.values.given import NumberLike
from femegm.values.kinds import Kind
from femegm.values.value import Value, ValueLike, Where, as_number, as_value

GAS_CONSTANT = 8.31446261815324  # J/(mol K)
_FREE_MOLECULAR = 10  # The usual least ratio of the mean free path to the gap
_NARROW_GAP = 1e-3  # In m. It stands in for a gap that is not given, so that only a clear case is warned of.
_FIXED: frozenset[str] = frozenset()
_PRESSURE = Kind("pressure", "Pa", kinds.SPACE | {"t"}, at_least=0)
_GAUGE_TEMPERATURE = replace(kinds.TEMPERATURE, variables=_FIXED)


@dataclass(frozen=True)
class _Gas:
    molar_mass: float  # kg/mol
    gamma: float  # By kinetic theory: 5/3 for atoms, and 7/5 for molecules of two
    viscosity: float  # In Pa s, at _VISCOSITY_AT


# The molar masses, and the viscosities at 300 K and 100 Pa, are those of CoolProp 8.1.0.
_VISCOSITY_AT = 300.0
GASES = {
    "helium": _Gas(4.002602e-3, 5 / 3, 19.93e-6),
    "hydrogen": _Gas(2.01588e-3, 7 / 5, 8.94e-6),
    "nitrogen": _Gas(28.01348e-3, 7 / 5, 17.83e-6),
    "air": _Gas(28.96546e-3, 7 / 5, 18.52e-6),
    "oxygen": _Gas(31.9988e-3, 7 / 5, 20.63e-6),
    "argon": _Gas(39.948e-3, 5 / 3, 22.72e-6),
}


class ResidualGas(Condition):
    """Free-molecular conduction across a vacuum gap, as a contact whose area is that of the gap's inner surface.

    `pressure` is what a gauge at `gauge_temperature` reads. `accommodation` holds the coefficients of the inner and
    the outer surface, and `area_ratio` is the inner area over the outer. `gap` only serves to check that the gas is
    thin enough. With `ambient` the outer wall is not drawn, and has that temperature.
    """

    key = "residual_gas"
    gas: str
    pressure: Value
    accommodation: tuple[float, float]
    area_ratio: Value
    gauge_temperature: Value
    gap: Value | None = None
    ambient: Value | None = None

    def __init__(
        self,
        gas: str,
        pressure: ValueLike,
        accommodation: Sequence[NumberLike],
        *,
        area_ratio: NumberLike = 1,
        gauge_temperature: NumberLike = 300,
        gap: NumberLike | None = None,
        ambient: ValueLike | None = None,
    ) -> None:
        with located("residual_gas.gas"):
            self.gas = lookup(gas, GASES, "there is no built-in gas")
        self.pressure = as_value(pressure, _PRESSURE, "residual_gas.pressure")
        self.accommodation = _coefficients(accommodation)
        self.area_ratio = as_value(area_ratio, kinds.NUMBER, "residual_gas.area_ratio")
        if not 0 <= _number(self.area_ratio) <= 1:
            raise InputError(
                f"residual_gas.area_ratio: it is {self.area_ratio}, but must lie between 0 and 1. Give the area of "
                "the inner surface over that of the outer."
            )
        self.gauge_temperature = as_value(gauge_temperature, _GAUGE_TEMPERATURE, "residual_gas.gauge_temperature")
        if gap is not None:
            self.gap = as_value(gap, kinds.LENGTH, "residual_gas.gap")
        if ambient is not None:
            self.ambient = as_value(ambient, kinds.TEMPERATURE, "residual_gas.ambient")

    def add_to(self, equations: Equations, boundary: Boundary) -> None:
        conductance = Conductance(self.pressure, self._conductance_per_pascal())
        if self.ambient is None:
            add_contact(equations, boundary, conductance)
            equations.gaps.append(boundary)
        else:
            equations.add(OnSurface(boundary, PlainFilm(conductance, self.ambient)))
        equations.add(_Rarefaction(boundary, self))

    def _conductance_per_pascal(self) -> float:
        gas, (inner, outer) = GASES[self.gas], self.accommodation
        accommodation = 1 / (1 / inner + _number(self.area_ratio) * (1 / outer - 1))
        arrival = math.sqrt(GAS_CONSTANT / (8 * math.pi * gas.molar_mass * _number(self.gauge_temperature)))
        return accommodation * (gas.gamma + 1) / (gas.gamma - 1) * arrival

    def excludes(self, other: Condition) -> bool:
        return self.ambient is None and other.is_thermal

    def check_placement(self, mesh: Mesh, name: str) -> None:
        if self.ambient is None and is_on_the_outside(mesh, name):
            raise InputError(
                "residual_gas acts between two parts of the body, but this boundary is on the outside. Give the "
                'temperature of the wall that it faces as ambient, or name an interface with between = ["a", "b"].'
            )


class _Rarefaction(Caution):
    owner: Boundary

    def __init__(self, boundary: Boundary, residual: ResidualGas) -> None:
        self.owner, self._residual = boundary, residual

    def _mean_free_path(self, at: Iterate) -> float:
        """The shortest mean free path, for molecules that are hard spheres."""
        residual, near = self._residual, at.edges(self.owner)
        gas, gauge = GASES[residual.gas], _number(residual.gauge_temperature)
        far = residual.ambient(near.where) if residual.ambient else at.edges(self.owner, 1).temperature
        # The path is this constant times T / p. Gas that is colder than the gauge is denser by the root of their ratio.
        constant = gas.viscosity * math.sqrt(math.pi * GAS_CONSTANT / (2 * gas.molar_mass * _VISCOSITY_AT))
        with np.errstate(all="ignore"):
            paths = constant * np.sqrt(gauge * (near.temperature + far) / 2) / residual.pressure(near.where)
        return float(np.min(paths))

    def notices(self, at: Iterate) -> Iterator[Notice]:
        path, gap = self._mean_free_path(at), self._residual.gap
        if path < _FREE_MOLECULAR * (_number(gap) if gap else _NARROW_GAP):
            advice = (
                f"The gap is {1000 * _number(gap):.3g} mm, so the heat is overstated. Lower the pressure, or draw the "
                "gas as a region with a conductivity."
                if gap
                else "Across a wider one the heat is overstated. Give gap, to have it checked."
            )
            yield Notice(
                "not-free-molecular",
                f"residual_gas: the mean free path is about {1000 * path:.2g} mm, and the formula needs a gap under "
                f"a tenth of that. {advice}",
            )


def _number(value: Value) -> float:
    return float(value(Where(0j)))


def _coefficients(given: object) -> tuple[float, float]:
    place = "residual_gas.accommodation"
    if not isinstance(given, list | tuple | np.ndarray) or np.shape(np.array(given, dtype=object)) != (2,):
        raise InputError(f"{place}: give one coefficient for each surface, the inner first, like [0.6, 0.4].")
    inner, outer = (as_number(each, kinds.FRACTION, place) for each in given)
    if not (inner and outer):
        raise InputError(f"{place}: a surface with a coefficient of 0 takes no heat from a gas. Give one above 0.")
    return inner, outer
