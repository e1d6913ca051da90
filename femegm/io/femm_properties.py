"""FEMM's properties as materials and boundary conditions, with the meaning that its solver, hsolv, gives them."""

from enum import IntEnum
from itertools import pairwise

from femegm.equations.phenomena import Condition
from femegm.errors import InputError, Notice, quoted
from femegm.io.femm_file import FemmFile, Property
from femegm.model.material import Material
from femegm.physics.films import Convection, Radiation
from femegm.physics.heating import Flux, Heat
from femegm.physics.temperature import ABSOLUTE_ZERO, Isothermal, Temperature
from femegm.values.table import Table
from femegm.values.units import Written
from femegm.values.value import Value

# A model whose temperatures are all below this was probably typed in Celsius, unless one is that of a cryogen.
_WARMEST_CELSIUS = 200
_CRYOGENS = ((0, 4.5), (77, 77.5))  # Liquid helium and nitrogen, in K
_USE_KELVIN = "FEMM's temperatures are in kelvin, and entropy depends on that. If the model is in Celsius, add 273.15"


class BoundaryType(IntEnum):
    TEMPERATURE = 0
    FLUX = 1
    CONVECTION = 2
    RADIATION = 3
    PERIODIC = 4


_ANTIPERIODIC = 5


def unsupported(feature: str, fix: str) -> InputError:
    return InputError(f"the model uses {feature}, which femegm does not support. {fix}")


def boundary_type(entry: Property) -> BoundaryType:
    number = entry["BdryType"]
    if number == _ANTIPERIODIC:
        raise unsupported(
            f"the antiperiodic boundary {quoted(entry.name)}",
            "It makes the temperature of one side negative. Draw two cells, and make their outer sides periodic.",
        )
    if number not in list(BoundaryType):
        raise unsupported(
            f"boundary type {number:g} in {quoted(entry.name)}", "Use a temperature, a flux, convection or radiation."
        )
    return BoundaryType(int(number))


def holds_temperature(entry: Property) -> bool:
    """Whether a boundary or a conductor has a fixed temperature."""
    if entry.kind == "bdry":
        return boundary_type(entry) is BoundaryType.TEMPERATURE
    if entry["ConductorType"] not in (0, 1):
        raise unsupported(
            f"conductor type {entry['ConductorType']:g} in {quoted(entry.name)}",
            "Give the conductor a temperature or a total heat flux.",
        )
    return entry["ConductorType"] == 1


def is_periodic(entry: Property) -> bool:
    return entry.kind == "bdry" and boundary_type(entry) is BoundaryType.PERIODIC


def acts_on_both_sides(entry: Property) -> bool:
    """On an inner line hsolv gives convection to one of the two elements, but a flux or radiation to each."""
    return entry.kind == "bdry" and boundary_type(entry) in (BoundaryType.FLUX, BoundaryType.RADIATION)


class Translator:
    """Turns the properties that a model uses into femegm's, and gathers the warnings about them."""

    def __init__(self, model: FemmFile) -> None:
        # In October 2023 FEMM began to add the laws of lower boundary types to higher ones, and to write <TinfRad>.
        self._laws_add_up = any("TinfRad" in entry for entry in model.properties["bdry"])
        self._notices: list[Notice] = []
        self._temperatures: set[float] = set()

    def notices(self) -> list[Notice]:
        return [*dict.fromkeys(self._notices), *self._celsius_hint()]

    def material(self, block: Property) -> Material:
        if block["qv"]:
            self._warn(
                "femm-source",
                "FEMM does not say where its volume heating qv comes from. It is taken as a source, which generates no "
                "entropy. If it is Joule heating or friction, the total lacks the integral of qv / T.",
            )
        conductivity = self._curve(block) if block.curve else _constant_conductivity(block)
        return Material(conductivity, source=block["qv"] or None)

    def conditions(self, entry: Property) -> list[Condition]:
        """The conditions of a boundary or a conductor."""
        if holds_temperature(entry):
            return [Temperature(self._temperature(entry, "Tset" if entry.kind == "bdry" else "Tc"))]
        if entry.kind == "conductor":
            return [Isothermal(), Heat(entry["qc"])]
        active = self._active_fields(entry)
        parts: list[Condition] = []
        if "qs" in active:
            parts.append(Flux(-entry["qs"]))  # FEMM counts it out of the body.
        if "h" in active:
            parts.append(Convection(entry["h"], self._temperature(entry, "Tinf")))
        if "beta" in active:
            parts.append(Radiation(entry["beta"], self._surroundings(entry)))
        return parts

    def _active_fields(self, entry: Property) -> list[str]:
        """Which of the flux, the film coefficient and the emissivity act. The others are left from another type."""
        *lower, own = ("qs", "h", "beta")[: boundary_type(entry)]
        added = [key for key in lower if entry[key]]
        if added and not self._laws_add_up:
            listed = " and ".join(f"<{key}> = {entry[key]:g}" for key in added)
            self._warn(
                "femm-leftover",
                f"boundary {quoted(entry.name)}: {listed} is left out, as left over from another boundary type. The "
                "file has no <TinfRad>, so it is from a FEMM before October 2023, which ignored it too. A later FEMM "
                "adds it: for that, save the model from one. Otherwise set it to 0.",
            )
            added = []
        return [*added, own] if entry[own] else added

    def _surroundings(self, entry: Property) -> Written | Value:
        """The temperature that a boundary radiates to."""
        if "TinfRad" not in entry:
            return self._temperature(entry, "Tinf")
        name, stated, other = quoted(entry.name), entry["TinfRad"], entry["Tinf"]
        order = list(entry.fields)
        if other and not stated and not entry["h"]:
            self._warn(
                "femm-leftover",
                f"boundary {name} radiates to <TinfRad> = 0 K, and its <Tinf> = {other:g} K is not used. Scripts for "
                "a FEMM before October 2023 set only <Tinf>. If that is the surroundings, give it to <TinfRad> too.",
            )
        elif other != stated and "tinf" in order[order.index("tinfrad") :]:
            self._warn(
                "femm-differs",
                f"boundary {name} radiates to <TinfRad> = {stated:g} K. FEMM would replace that with the <Tinf> = "
                f"{other:g} K below it. Put <TinfRad> after <Tinf>.",
            )
        return self._temperature(entry, "TinfRad")

    def _temperature(self, entry: Property, key: str) -> Written | Value:
        kelvin = entry[key]
        if kelvin < 0:
            raise InputError(f"<{key}> is {kelvin:g}, below absolute zero. {_USE_KELVIN} to every temperature.")
        self._temperatures.add(kelvin)
        return Written(kelvin, "K") if kelvin else ABSOLUTE_ZERO

    def _curve(self, block: Property) -> Table | float:
        """k(T), which replaces both <Kx> and <Ky>."""
        temperatures, values = zip(*block.curve, strict=True)
        if len(values) == 1:
            return float(values[0])
        if min(temperatures) < 0:
            raise InputError(
                f"its conductivity curve has a point at {min(temperatures):g}, below absolute zero. {_USE_KELVIN} to "
                "every temperature."
            )
        if any(later < earlier for earlier, later in pairwise(temperatures)):
            self._warn(
                "femm-differs",
                f"material {quoted(block.name)}: the points of its conductivity curve were sorted by temperature. "
                "FEMM's solver takes them as they stand, and so misreads them. Put them in rising order.",
            )
        return Table(T=temperatures, values=values)

    def _celsius_hint(self) -> list[Notice]:
        given = sorted(self._temperatures)
        cryogenic = any(low <= kelvin <= high for kelvin in given if kelvin for low, high in _CRYOGENS)
        if cryogenic or not 0 < max(given, default=0) <= _WARMEST_CELSIUS:
            return []
        listed = ", ".join(f"{kelvin:g} K" for kelvin in given[:5])
        return [Notice("maybe-celsius", f"the model's temperatures are {listed}. {_USE_KELVIN} to each.")]

    def _warn(self, code: str, message: str) -> None:
        self._notices.append(Notice(code, message))


def _constant_conductivity(block: Property) -> float | list[float]:
    for key in ("Kx", "Ky"):
        if key not in block:
            raise InputError(f"it has no <{key}>. Give it a thermal conductivity in both directions.")
    return block["Kx"] if block["Kx"] == block["Ky"] else [block["Kx"], block["Ky"]]
