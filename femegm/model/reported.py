"""The numbers that a solve reports, by names such as "heat.boundaries.outer", and what each measures."""

from collections.abc import Iterable

from femegm.errors import lookup
from femegm.values import kinds
from femegm.values.kinds import Kind

_ENERGY, _ENTROPY = Kind("energy", "J"), Kind("entropy", "J/K")
_ENTROPY_RATE = Kind("rate of entropy generation", "W/K")
# By the start of a name. The first that fits counts.
_KINDS = {
    "temperature.": kinds.TEMPERATURE,
    "probes.": kinds.TEMPERATURE,
    "heat.": kinds.HEAT,
    "view_factors.": kinds.FRACTION,
    "faces.": kinds.HEAT,
    "exergy_destroyed": kinds.HEAT,
    "entropy.": _ENTROPY_RATE,
    "entropy_generated": _ENTROPY,
    "time": kinds.TIME,
    "liquid_fraction": kinds.FRACTION,
    "bejan": kinds.FRACTION,
    "avoidable": _ENTROPY_RATE,
    "unknowns": kinds.NUMBER,
    "run.temperature": kinds.TEMPERATURE,
    "run.heat": _ENERGY,
    "run.exergy": _ENERGY,
    "run.entropy": _ENTROPY,
    "run.": kinds.NUMBER,
}
# For names such as "surfaces.NAME.heat": by their start, and then by their end
_READINGS = {
    "surfaces": {"heat": kinds.HEAT, "temperature": kinds.TEMPERATURE, "area": Kind("area", "m^2")},
    "electrodes": {"voltage": kinds.VOLTAGE, "current": kinds.CURRENT},
    "flow": {
        **dict.fromkeys(("force_x", "force_y"), Kind("force", "N")),
        "pressure": Kind("pressure", "Pa"),
        "mass": Kind("mass flow", "kg/s"),
        "bulk_temperature": kinds.TEMPERATURE,
    },
    "coolants": {"flow": kinds.MASS_FLOW, "outlet": kinds.TEMPERATURE},
}
LONE_NAMES = tuple(start for start in _KINDS if "." not in start)


def plain(name: str) -> str:
    return name.strip().removeprefix("classical.")


def kind_of(name: str) -> Kind | None:
    """What the reported number `name` measures, or None if there is no such number."""
    path = plain(name.lower()).removeprefix("minimum.")
    if in_sections := _READINGS.get(path.partition(".")[0]):
        return in_sections.get(path.rpartition(".")[2])
    fits = (kind for start, kind in _KINDS.items() if path == start or ("." in start and path.startswith(start)))
    return next(fits, None)


def is_of_minimum(name: str) -> bool:
    return name.strip().lower().startswith(("minimum.", "avoidable"))


def column_name(name: str, known: Iterable[str]) -> str:
    """The one of `known` that `name` means. An output may be named without "outputs."."""
    known = list(known)
    for spelling in (name, f"outputs.{name}"):
        if spelling in known:
            return spelling
    return lookup(plain(name) if isinstance(name, str) else name, known, "there is no reported quantity")
