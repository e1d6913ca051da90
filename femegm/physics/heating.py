"""Prescribed heat: in a region, or through a boundary.

A source or a flux is heat that arrives at the local temperature, and so generates nothing. Dissipation is work turned
into heat, and generates q / T.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from femegm.equations.equations import Equations
from femegm.equations.fields import Boundary, Region
from femegm.equations.laws import Law
from femegm.equations.phenomena import Condition, Properties
from femegm.equations.pointwise import InVolume, OnSurface
from femegm.errors import InputError
from femegm.fem.jet import Differentiable, evaluate
from femegm.physics.conductances import area_of
from femegm.values import kinds
from femegm.values.value import Value, ValueLike, Where, as_value


@dataclass(frozen=True)
class _Source(Law):
    linear_in_T = True
    rate: Value
    scale: float = 1.0  # One over the volume or the area, if `rate` is a total

    def heat(self, where: Where, T: Differentiable) -> Differentiable:
        return self.scale * evaluate(self.rate, where, T)

    @property
    def slope_values(self) -> list[Value]:
        return []


@dataclass(frozen=True)
class _Dissipation(_Source):
    part = "dissipation"

    def entropy(self, where: Where, T: Differentiable) -> Differentiable:
        return self.heat(where, T) / T


@dataclass(frozen=True, kw_only=True)
class _JouleHeating(_Dissipation):
    """`rate` is the resistivity."""

    current_density: Value

    def heat(self, where: Where, T: Differentiable) -> Differentiable:
        return evaluate(self.current_density, where, T) ** 2 * evaluate(self.rate, where, T)


class Heating(Properties):
    kinds = {  # noqa: RUF012
        "source": kinds.SOURCE,
        "dissipation": kinds.DISSIPATION,
        "power": kinds.POWER,
        "current_density": kinds.CURRENT_DENSITY,
        "resistivity": kinds.RESISTIVITY,
    }

    @classmethod
    def check(cls, values: Mapping[str, Value]) -> None:
        if "current_density" in values and "resistivity" not in values:
            raise InputError("Joule heating needs a resistivity beside current_density. Add it, in ohm m.")

    @classmethod
    def add_to(cls, equations: Equations, region: Region, values: Mapping[str, Value]) -> None:
        if "source" in values:
            equations.add(InVolume(region, _Source(values["source"]), "source"))
        if "dissipation" in values:
            equations.add(InVolume(region, _Dissipation(values["dissipation"]), "dissipation"))
        if "power" in values:
            mesh = equations.mesh
            volume = mesh.volume(region.name if region.name in mesh.regions else None)
            equations.add(InVolume(region, _Dissipation(values["power"], 1 / volume), "dissipation"))
        if "current_density" in values:
            joule = _JouleHeating(values["resistivity"], current_density=values["current_density"])
            equations.add(InVolume(region, joule, "dissipation"))


class Flux(Condition):
    """Heat into the body, in W/m2."""

    key = "flux"
    value: Value

    def __init__(self, value: ValueLike) -> None:
        self.value = as_value(value, kinds.FLUX, "flux")

    def add_to(self, equations: Equations, boundary: Boundary) -> None:
        equations.add(OnSurface(boundary, _Source(self.value)))


class Heat(Condition):
    """Total heat into the body, in W, spread evenly over the boundary's area."""

    key = "heat"
    value: Value

    def __init__(self, value: ValueLike) -> None:
        self.value = as_value(value, kinds.HEAT, "heat")

    def add_to(self, equations: Equations, boundary: Boundary) -> None:
        area = area_of(equations.mesh, boundary.name)
        equations.add(OnSurface(boundary, _Source(self.value, 1 / area)))
