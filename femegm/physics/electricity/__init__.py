"""Electric current between electrodes, solved for together with the temperature.

With the voltage V, the resistivity rho and the Seebeck coefficient alpha:

    J = -(grad V + alpha grad T) / rho        div J = 0
    q = -K grad T + alpha T J                 div q = -J . grad V

Joule heat generates rho J^2 / T per volume. Peltier and Thomson heat follow from q, and generate nothing.

`circuit` finds what conducts and holds the electrodes, `ohmic` has the equations, and `minimum` what is left of them
there.
"""

from collections.abc import Mapping

from femegm.equations.equations import Equations
from femegm.equations.fields import Boundary, Region
from femegm.equations.phenomena import Condition, Properties
from femegm.errors import InputError
from femegm.physics.electricity.circuit import Circuit, NeedsElectrodes
from femegm.physics.electricity.electrodes import AtCurrent, AtVoltage, OnLoad
from femegm.physics.electricity.ohmic import Conductor
from femegm.values import kinds
from femegm.values.kinds import Kind
from femegm.values.value import Value, ValueLike, Where, as_value

_SEEBECK = Kind("Seebeck coefficient", "V/K", kinds.RESISTIVITY.variables)
_LOAD = Kind("resistance", "ohm", frozenset("t"), at_least=0)


class _Electrode(Condition):
    exchanges_heat = is_thermal = False
    value: Value

    def excludes(self, other: Condition) -> bool:
        return isinstance(other, _Electrode)


class Voltage(_Electrode):
    """An electrode at so many volts."""

    key = "voltage"

    def __init__(self, value: ValueLike) -> None:
        self.value = as_value(value, kinds.VOLTAGE, "voltage")

    def add_to(self, equations: Equations, boundary: Boundary) -> None:
        equations.add(AtVoltage(equations, boundary, self.value))


class Current(_Electrode):
    """An electrode through which so many amperes enter the body. It has one voltage all over."""

    key = "current"

    def __init__(self, value: ValueLike) -> None:
        self.value = as_value(value, kinds.CURRENT, "current")

    def add_to(self, equations: Equations, boundary: Boundary) -> None:
        equations.add(AtCurrent(equations, boundary, self.value))


class Load(_Electrode):
    """An electrode that is joined to 0 V through so many ohms, outside the body."""

    key = "load"

    def __init__(self, value: ValueLike) -> None:
        self.value = as_value(value, _LOAD, "load")

    def add_to(self, equations: Equations, boundary: Boundary) -> None:
        if not self.value.variables and self.value(Where(0j)) == 0:
            Voltage(0).add_to(equations, boundary)
        else:
            equations.add(OnLoad(equations, boundary, self.value))


class Thermoelectric(Properties):
    kinds = {"seebeck": _SEEBECK}  # noqa: RUF012

    @classmethod
    def check(cls, values: Mapping[str, Value]) -> None:
        if "seebeck" in values and "resistivity" not in values:
            raise InputError("seebeck needs a resistivity beside it, or the region is an insulator. Add it, in ohm m.")

    @classmethod
    def add_to(cls, equations: Equations, region: Region, values: Mapping[str, Value]) -> None:
        if "resistivity" in values:
            given = next((key for key in ("current", "current_density") if key in values), None)
            conductor = Conductor(region, values["resistivity"], values.get("seebeck"), given)
            equations.shared(Circuit).conductors.append(conductor)
            if conductor.seebeck or (conductor.is_stated and not given):
                equations.add(NeedsElectrodes(equations.shared(Circuit), conductor))
