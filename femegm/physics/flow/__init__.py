"""Matter that moves: a steady laminar flow that is solved for, or a velocity that is given.

    rho u . grad u = div(2 mu D - p I) - rho beta (T - T0) g        div u = 0
    rho c u . grad T = div(K grad T) + mu Phi

D is the rate of strain, and Phi = 2 D : D. Friction generates mu Phi / T per volume, whether or not its heat counts.

`fluids` finds what bounds the flow, `inlets` and `regime` check what drives it, `momentum` and `transport` are the two
equations, `subgrid` keeps the second from wiggling, `motion` supplies the velocity, and `readings` reports.
"""

from collections.abc import Mapping
from dataclasses import replace

from femegm.arrays import Immutable
from femegm.equations.equations import Equations
from femegm.equations.fields import Boundary, Region
from femegm.equations.phenomena import Condition, Properties
from femegm.errors import InputError, located, lookup, quoted
from femegm.physics.flow.building import Movers
from femegm.physics.flow.fluids import Role
from femegm.physics.flow.motion import Matter
from femegm.values import kinds
from femegm.values.kinds import Kind
from femegm.values.value import Value, ValueLike, Where, as_number, as_value, as_vector

NO_FLOW_MINIMUM = (
    "a problem with a flow or a given velocity has no minimum: the minimum is that of a body at rest. Leave minimum "
    "out, and look for a better design with optimize."
)
NO_FLOW_IN_TIME = (
    "a viscosity makes this a flow to solve for, and only steady flows are solved. For a run in time give the "
    "region's velocity, or remove [transient]."
)
_VISCOSITY = replace(kinds.VISCOSITY, variables=kinds.CONDUCTIVITY.variables)
_EXPANSION = Kind("expansion coefficient", "1/K", frozenset())
_VELOCITY = Kind("velocity", "m/s", kinds.SPACE | {"t"})
_SPEED = Kind("speed", "m/s", frozenset())
_GRAVITY = Kind("acceleration", "m/s^2", frozenset())


class Flow(Immutable):
    """The [flow] table. With `gravity`, [gx, gy], a fluid is buoyant where it is warmer than `reference_temperature`.

    `viscous_heating` says whether friction heats the fluid. By default it does, unless there is gravity.
    """

    gravity: tuple[float, float] | None
    reference_temperature: float | None
    viscous_heating: bool | None

    def __init__(
        self,
        gravity: object = None,
        reference_temperature: ValueLike | None = None,
        viscous_heating: bool | None = None,
    ) -> None:
        x, y = (0.0, 0.0) if gravity is None else (each(Where(0j)) for each in as_vector(gravity, _GRAVITY, "gravity"))
        self.gravity = (float(x), float(y)) if x or y else None
        given = reference_temperature
        self.reference_temperature = (
            None if given is None else as_number(given, kinds.TEMPERATURE, "reference_temperature")
        )
        if viscous_heating is not None:
            viscous_heating = bool(as_value(viscous_heating, kinds.FLAG, "viscous_heating")(Where(0j)))
        self.viscous_heating = viscous_heating

    @classmethod
    def of(cls, given: object) -> "Flow":
        if isinstance(given, Flow):
            return given
        with located("[flow]"):
            if not isinstance(given, Mapping):
                raise InputError(f"{quoted(given)} is not a Flow. Write Flow(gravity=[0, -9.81]).")
            keys = ("gravity", "reference_temperature", "viscous_heating")
            return cls(**{lookup(key, keys, "there is no key"): item for key, item in given.items()})

    def add_to(self, equations: Equations) -> None:
        equations.shared(Movers).configure(self.gravity, self.reference_temperature, self.viscous_heating)

    def __repr__(self) -> str:
        return f"Flow({', '.join(f'{name}={item}' for name, item in vars(self).items() if item is not None)})"


class Moving(Properties):
    kinds = {"viscosity": _VISCOSITY, "expansion": _EXPANSION}  # noqa: RUF012
    vectors = {"velocity": _VELOCITY}  # noqa: RUF012

    @classmethod
    def check(cls, values: Mapping[str, Value]) -> None:
        key = "velocity" if "velocity.x" in values else "viscosity" if "viscosity" in values else None
        if "expansion" in values and key != "viscosity":
            raise InputError(
                "expansion drives a flow that is solved for. Give a viscosity and no velocity, or remove it."
            )
        if key and (missing := [each for each in ("density", "specific_heat") if each not in values]):
            raise InputError(f"with a {key} the material carries heat. Give its {' and '.join(missing)}.")
        if key and "latent_heat" in values:
            raise InputError(f"a material that melts cannot have a {key}: a melt does not move. Keep one.")
        if key == "viscosity" and values["density"].variables:
            raise InputError(
                "density: that of a fluid must be constant. For buoyancy give expansion, and gravity in [flow]."
            )

    @classmethod
    def add_to(cls, equations: Equations, region: Region, values: Mapping[str, Value]) -> None:
        given = (values["velocity.x"], values["velocity.y"]) if "velocity.x" in values else None
        if given or "viscosity" in values:
            expansion = float(values["expansion"](Where(0j))) if "expansion" in values else 0.0
            matter = Matter(
                region, values["density"], values["specific_heat"], values.get("viscosity"), expansion, given
            )
            equations.shared(Movers).add(matter)


class _OnAFluid(Condition):
    exchanges_heat = is_thermal = False
    acts_along = True

    def excludes(self, other: Condition) -> bool:
        return isinstance(other, _OnAFluid)


class Inflow(_OnAFluid):
    """A fully developed flow enters through this straight boundary, at this mean speed in m/s."""

    key = "inflow"
    value: Value

    def __init__(self, value: ValueLike) -> None:
        self.value = as_value(value, _SPEED, "inflow")

    def add_to(self, equations: Equations, boundary: Boundary) -> None:
        equations.shared(Movers).roles[boundary] = Role(self.key, speed=float(self.value(Where(0j))))


class Velocity(_OnAFluid):
    """The fluid has this velocity, [u, v], on the boundary: that of a moving wall, or of a known inflow."""

    key = "velocity"
    has_short_form = True
    x: Value
    y: Value

    def __init__(self, x: object, y: ValueLike | None = None) -> None:
        self.x, self.y = as_vector(x if y is None else (x, y), _VELOCITY, "velocity")

    def add_to(self, equations: Equations, boundary: Boundary) -> None:
        equations.shared(Movers).roles[boundary] = Role(self.key, velocity=(self.x, self.y))


class Outflow(_OnAFluid):
    """The fluid leaves freely, at a pressure of zero."""

    key = "outflow"

    def add_to(self, equations: Equations, boundary: Boundary) -> None:
        equations.shared(Movers).roles[boundary] = Role(self.key)


class Slip(_OnAFluid):
    """A wall without friction, or a plane of symmetry."""

    key = "slip"

    def add_to(self, equations: Equations, boundary: Boundary) -> None:
        equations.shared(Movers).roles[boundary] = Role(self.key)
