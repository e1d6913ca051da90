"""The physical kinds of input: their SI unit, their allowed range, and what they may depend on."""

import math
from dataclasses import dataclass

import numpy as np

from femegm.arrays import Array

SPACE = frozenset("xyrz")
VARIABLES = SPACE | {"t", "T"}


@dataclass(frozen=True)
class Kind:
    name: str
    unit: str
    variables: frozenset[str] = VARIABLES
    above: float = -math.inf
    at_least: float = -math.inf
    at_most: float = math.inf

    def admits(self, values: Array) -> Array:
        return np.isfinite(values) & (values > self.above) & (values >= self.at_least) & (values <= self.at_most)

    @property
    def rule(self) -> str:
        if self.unit == "K":
            return 'It must be above 0 K. A bare number is in kelvin: for Celsius write, say, "20 degC".'
        if self.at_most < math.inf:
            return f"It must lie between {self.at_least:g} and {self.at_most:g}."
        return "It must be above zero." if self.above == 0 else "It cannot be negative."


_FIXED: frozenset[str] = frozenset()
_PROPERTY = SPACE | {"T"}

NUMBER = Kind("number", "", _FIXED)
FLAG = Kind("flag", "", _FIXED)  # True or false
FRACTION = Kind("fraction", "", _FIXED, at_least=0, at_most=1)
COORDINATE = Kind("length", "m", _FIXED)
LENGTH = Kind("length", "m", _FIXED, above=0)
ANGLE = Kind("angle", "degree", _FIXED)
TIME = Kind("time", "s", _FIXED, at_least=0)
VELOCITY = Kind("velocity", "m/s", SPACE | {"t"}, above=0)
VISCOSITY = Kind("viscosity", "Pa s", _FIXED, above=0)
TEMPERATURE = Kind("temperature", "K", SPACE | {"t"}, above=0)
CONDUCTIVITY = Kind("conductivity", "W/(m K)", _PROPERTY, above=0)
CROSS_CONDUCTIVITY = Kind("conductivity", "W/(m K)", _PROPERTY)
DENSITY = Kind("density", "kg/m^3", _PROPERTY, above=0)
SPECIFIC_HEAT = Kind("specific heat", "J/(kg K)", _PROPERTY, above=0)
RESISTIVITY = Kind("resistivity", "ohm m", _PROPERTY, at_least=0)
VOLTAGE = Kind("voltage", "V", frozenset("t"))
CURRENT = Kind("current", "A", frozenset("t"))
MASS_FLOW = Kind("mass flow", "kg/s", frozenset("t"), at_least=0)
CURRENT_DENSITY = Kind("current density", "A/m^2")
SOURCE = Kind("heat source", "W/m^3")
DISSIPATION = Kind("dissipation", "W/m^3", at_least=0)
POWER = Kind("power", "W", at_least=0)
HEAT = Kind("heat rate", "W")
FLUX = Kind("heat flux", "W/m^2")
FILM = Kind("heat transfer coefficient", "W/(m^2 K)", at_least=0)
CONTACT = Kind("contact conductance", "W/(m^2 K)", at_least=0)
SURFACE_RESISTANCE = Kind("resistance", "m^2 K/W", above=0)
TOTAL_CONDUCTANCE = Kind("total conductance", "W/K", VARIABLES - SPACE, at_least=0)
TOTAL_RESISTANCE = Kind("total resistance", "K/W", VARIABLES - SPACE, above=0)
EMISSIVITY = Kind("emissivity", "", at_least=0, at_most=1)
CONDITION = Kind("condition", "", SPACE)
