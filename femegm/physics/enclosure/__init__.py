"""Radiation between opaque, grey, diffuse surfaces.

A surface emits eps E, with E = sigma T^4, and is irradiated by G. It takes in q = eps (G - E), and sends out
J = E + (1 - eps) (G - E), which is what the others see. The entropy generated is the integral of q / T over all the
surfaces, with any opening as a black one at the ambient temperature. Only that sum is positive.

`surfaces` finds which faces radiate and what they see, `radiosity` solves for G, `errors` says how well, and
`term` puts it in the equations.
"""

from collections.abc import Iterator, Mapping

from femegm.equations.equations import Equations
from femegm.equations.fields import Boundary, Region
from femegm.equations.iterate import Iterate
from femegm.equations.phenomena import Condition, Properties
from femegm.equations.terms import Caution
from femegm.errors import InputError, Notice
from femegm.physics.enclosure.surfaces import Surfaces
from femegm.physics.enclosure.term import Radiating
from femegm.physics.films import Radiation
from femegm.values import kinds
from femegm.values.value import Value, ValueLike, Where, as_value


class Enclosure(Condition):
    """The boundary exchanges radiation with every other such boundary that it sees.

    With no `emissivity`, each face takes that of its material. What reaches no such boundary goes to black surroundings
    at `ambient`, which a closed enclosure does not need.
    """

    key = "enclosure"
    may_be_a_flag = True
    exchanges_heat = False  # Not with the outside, so a prescribed temperature can go with it.
    emissivity: Value | None
    ambient: Value | None

    def __init__(self, emissivity: ValueLike | None = None, ambient: ValueLike | None = None) -> None:
        self.emissivity = None if emissivity is None else as_value(emissivity, kinds.EMISSIVITY, "enclosure.emissivity")
        self.ambient = None if ambient is None else as_value(ambient, kinds.TEMPERATURE, "enclosure.ambient")

    def excludes(self, other: Condition) -> bool:
        return isinstance(other, Enclosure | Radiation)

    def add_to(self, equations: Equations, boundary: Boundary) -> None:
        surfaces = equations.shared(Surfaces)
        equations.add(Radiating(surfaces, surfaces.add(boundary, self.emissivity, self.ambient)))


class Optics(Properties):
    kinds = {"emissivity": kinds.EMISSIVITY, "transparent": kinds.FLAG}  # noqa: RUF012

    @classmethod
    def check(cls, values: Mapping[str, Value]) -> None:
        if _stated(values) == ["transparent", "emissivity"]:
            raise InputError("a transparent material neither emits nor absorbs, so it has no emissivity. Keep one.")

    @classmethod
    def add_to(cls, equations: Equations, region: Region, values: Mapping[str, Value]) -> None:
        surfaces, stated = equations.shared(Surfaces), _stated(values)
        if "transparent" in stated:
            surfaces.transparent.append(region)
        elif "emissivity" in values:
            surfaces.emissivities[region] = values["emissivity"]
        if stated:
            equations.add(_IfUnused(region, stated[0], surfaces))


def _stated(values: Mapping[str, Value]) -> list[str]:
    """The keys that the user gave, and not the library."""
    is_transparent = "transparent" in values and bool(values["transparent"](Where(0j)))
    has_own_emissivity = "emissivity" in values and values["emissivity"].place == "emissivity"
    return ["transparent"] * is_transparent + ["emissivity"] * has_own_emissivity


class _IfUnused(Caution):
    """It only warns of a key that does nothing."""

    def __init__(self, region: Region, key: str, surfaces: Surfaces) -> None:
        self.owner, self._key, self._surfaces = region, key, surfaces

    def notices(self, at: Iterate) -> Iterator[Notice]:
        if not self._surfaces.members:
            yield Notice(
                "no-enclosure",
                f"{self._key}: it has no effect, since no boundary has an enclosure. For radiation between surfaces, "
                "give each of them enclosure = true.",
            )
