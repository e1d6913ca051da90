"""Convection, and radiation to the surroundings. Each generates (heat in) (1/T - 1/ambient) per area."""

from femegm.equations.laws import Film
from femegm.equations.phenomena import Condition
from femegm.fem.jet import Differentiable, evaluate
from femegm.values import kinds
from femegm.values.value import Value, ValueLike, Where, as_value

STEFAN_BOLTZMANN = 5.670374419184429e-8


class Convection(Condition, Film):
    """A film with coefficient `h`, in W/(m2 K), to a fluid at `ambient`."""

    key = "convection"
    linear_in_T = True
    h: Value

    def __init__(self, h: ValueLike, ambient: ValueLike) -> None:
        self.h = as_value(h, kinds.FILM, "convection.h")
        self.ambient = as_value(ambient, kinds.TEMPERATURE, "convection.ambient")

    def conductance(self, where: Where, T: Differentiable) -> Differentiable:
        return evaluate(self.h, where, T)

    @property
    def slope_values(self) -> list[Value]:
        return [self.h]


class Radiation(Condition, Film):
    """Grey radiation to large surroundings at `ambient`."""

    key = "radiation"
    emissivity: Value

    def __init__(self, emissivity: ValueLike, ambient: ValueLike) -> None:
        self.emissivity = as_value(emissivity, kinds.EMISSIVITY, "radiation.emissivity")
        self.ambient = as_value(ambient, kinds.TEMPERATURE, "radiation.ambient")

    def conductance(self, where: Where, T: Differentiable) -> Differentiable:
        ambient = self.ambient(where)
        return STEFAN_BOLTZMANN * evaluate(self.emissivity, where, T) * (T + ambient) * (T**2 + ambient**2)
