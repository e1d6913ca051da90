"""A stream that runs along a boundary, and warms as it goes.

With the mass flow m, the stream's enthalpy H at its own temperature S, and the wetted area A:

    m dH/dA = h (T - S)        or, in perfect contact,  S = T

The wall loses m dH. The entropy generated is what the stream gains, less what the wall gives: m dH (1/S - 1/T).

`path` orders the edges, `stream` has the equations, and `boil_off` sets the flow by the heat into a bath.
"""

from collections.abc import Mapping
from dataclasses import replace

from femegm.arrays import Immutable
from femegm.equations.equations import Equations
from femegm.equations.fields import Boundary
from femegm.equations.phenomena import Condition
from femegm.errors import InputError, located, quoted
from femegm.geometry.mesh import Mesh
from femegm.geometry.shapes import as_point
from femegm.physics.coolant.boil_off import Boiling
from femegm.physics.coolant.path import check_start, ordered_edges
from femegm.physics.coolant.stream import GivenFlow, Stream
from femegm.values import kinds
from femegm.values.kinds import Kind
from femegm.values.value import Value, ValueLike, as_number, as_value

_SPECIFIC_HEAT = replace(kinds.SPECIFIC_HEAT, variables=frozenset("T"))
_INLET = replace(kinds.TEMPERATURE, variables=frozenset("t"))
_LATENT_HEAT = Kind("latent heat", "J/kg", frozenset(), above=0)


class BoilOff(Immutable):
    """A flow of all that is boiled by the heat which leaves through `boundary`, at `latent_heat` in J/kg."""

    boundary: str
    latent_heat: float

    def __init__(self, boundary: str, latent_heat: ValueLike) -> None:
        if not isinstance(boundary, str):
            raise InputError(f'boundary: {quoted(boundary)} is no name. Name the one in the liquid, like "bath".')
        self.boundary, self.latent_heat = str(boundary), as_number(latent_heat, _LATENT_HEAT, "latent_heat")

    def __repr__(self) -> str:
        return f"BoilOff({self.boundary!r}, latent_heat={self.latent_heat:g} J/kg)"


class Coolant(Condition):
    """A `flow` in kg/s, or a `boil_off`, that enters at the temperature `inlet`, at the end nearest the point `start`.

    It takes heat through the film coefficient `h`. With none it follows the wall's temperature.
    """

    key = "coolant"
    tables = {"boil_off": BoilOff}  # noqa: RUF012
    exchanges_heat = False  # With the outside, so that a wall may be held at a temperature and heat the stream.
    acts_along = True
    flow: Value | None
    specific_heat: Value
    inlet: Value
    start: tuple[float, float]
    h: Value | None
    boil_off: BoilOff | None

    def __init__(
        self,
        flow: ValueLike | None = None,
        specific_heat: ValueLike | None = None,
        inlet: ValueLike | None = None,
        start: object = None,
        h: ValueLike | None = None,
        boil_off: BoilOff | Mapping[str, object] | None = None,
    ) -> None:
        if (flow is None) == (boil_off is None):
            raise InputError("coolant: give either flow, in kg/s, or boil_off = { boundary = ..., latent_heat = ... }.")
        for name, given in (("specific_heat", specific_heat), ("inlet", inlet), ("start", start)):
            if given is None:
                raise InputError(f"coolant: {name} is missing. Add {name} = ...")
        self.flow = None if flow is None else as_value(flow, kinds.MASS_FLOW, "coolant.flow")
        self.specific_heat = as_value(specific_heat, _SPECIFIC_HEAT, "coolant.specific_heat")
        self.inlet = as_value(inlet, _INLET, "coolant.inlet")
        point = as_point(start, "coolant.start")
        self.start = point.real, point.imag
        self.h = None if h is None else as_value(h, kinds.FILM, "coolant.h")
        with located("coolant.boil_off"):
            self.boil_off = None if boil_off is None else _as_boil_off(boil_off)

    def excludes(self, other: Condition) -> bool:
        return isinstance(other, Coolant)

    def check_placement(self, mesh: Mesh, name: str) -> None:
        with located("coolant"):
            check_start(mesh, *ordered_edges(mesh, name, complex(*self.start)), complex(*self.start))
            if self.boil_off:
                with located("boil_off"):
                    mesh.boundary_name(self.boil_off.boundary)

    def add_to(self, equations: Equations, boundary: Boundary) -> None:
        supply: GivenFlow | Boiling
        if self.boil_off:
            bath = Boundary(equations.mesh.boundary_name(self.boil_off.boundary))
            equations.add(supply := Boiling(equations, boundary, bath, self.boil_off.latent_heat))
        else:
            assert self.flow
            supply = GivenFlow(self.flow)
        stream = Stream(boundary, complex(*self.start), supply, self.specific_heat, self.inlet, self.h)
        equations.solve_along(stream.field, boundary)
        equations.add(stream)


def _as_boil_off(given: BoilOff | Mapping[str, object]) -> BoilOff:
    if isinstance(given, BoilOff):
        return given
    if not isinstance(given, Mapping) or given.keys() != {"boundary", "latent_heat"}:
        raise InputError('give just its two keys, like { boundary = "bath", latent_heat = "20.7 kJ/kg" }.')
    return BoilOff(**given)  # type: ignore[arg-type]
