"""Convection, and radiation to the surroundings. Each generates (heat in) (1/T - 1/ambient) per area."""

from dataclasses import dataclass

from femegm.equations.equations import Equations
from femegm.equations.fields import Boundary
from femegm.equations.laws import Film
from femegm.equations.phenomena import Condition
from femegm.equations.pointwise import OnSurface
from femegm.errors import InputError
from femegm.fem.jet import Differentiable, evaluate
from femegm.physics.conductances import Conductance, stated_form
from femegm.values import kinds
from femegm.values.value import Value, ValueLike, Where, as_value

STEFAN_BOLTZMANN = 5.670374419184429e-8


@dataclass(frozen=True)
class PlainFilm(Film):
    """One whose conductance is an input."""

    linear_in_T = True
    given: Conductance
    ambient: Value

    def conductance(self, where: Where, T: Differentiable) -> Differentiable:
        return self.given(where, T)

    @property
    def values(self) -> list[Value]:
        return [self.given.value, self.ambient]

    @property
    def slope_values(self) -> list[Value]:
        return [self.given.value]


class Convection(Condition):
    """A film to a fluid at `ambient`.

    Give its coefficient `h` in W/(m2 K), or its surface `resistance` in m2 K/W; or for the whole boundary, its `total`
    in W/K or its `total_resistance` in K/W.
    """

    key = "convection"
    ambient: Value
    h: Value | None = None
    resistance: Value | None = None
    total: Value | None = None
    total_resistance: Value | None = None

    def __init__(
        self,
        h: ValueLike | None = None,
        ambient: ValueLike | None = None,
        *,
        resistance: ValueLike | None = None,
        total: ValueLike | None = None,
        total_resistance: ValueLike | None = None,
    ) -> None:
        forms = {"h": h, "resistance": resistance, "total": total, "total_resistance": total_resistance}
        setattr(self, *stated_form("convection", kinds.FILM, forms))
        if ambient is None:
            raise InputError("convection: ambient is missing. Add ambient = ...")
        self.ambient = as_value(ambient, kinds.TEMPERATURE, "convection.ambient")

    def add_to(self, equations: Equations, boundary: Boundary) -> None:
        conductance = Conductance(self.values[0]).on(equations.mesh, boundary.name)
        equations.add(OnSurface(boundary, PlainFilm(conductance, self.ambient)))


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
