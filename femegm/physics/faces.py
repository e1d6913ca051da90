"""Convection and radiation from the faces of a thin plate: the two that a plane model's depth lies between.

The plate has one temperature through its thickness, so each film acts as a source of (heat in) / depth per volume. It
generates the entropy of any other film, and a minimum treats it as it does a surface.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from femegm.arrays import Array
from femegm.equations.equations import Equations
from femegm.equations.fields import Region
from femegm.equations.formulations import Formulation, Principle
from femegm.equations.integrals import FACES, Integrals, Reading
from femegm.equations.iterate import Iterate, OnCells, OnEdges, OnPoints
from femegm.equations.laws import Film, Law
from femegm.equations.phenomena import Properties
from femegm.equations.pointwise import InVolume
from femegm.equations.terms import Caution
from femegm.errors import InputError, Notice
from femegm.fem.jet import Differentiable
from femegm.physics.conductances import Conductance
from femegm.physics.films import PlainFilm, Radiation
from femegm.values import kinds
from femegm.values.value import Value, Where

_SIDES = {"faces": ("front", "back"), "front_face": ("front",), "back_face": ("back",)}
_KEYS = {
    "h": kinds.FILM,
    "resistance": kinds.SURFACE_RESISTANCE,
    "emissivity": kinds.EMISSIVITY,
    "ambient": kinds.TEMPERATURE,
    "surroundings": kinds.TEMPERATURE,
}
_THIN = 0.1  # The usual limit on the Biot number of a body that is taken to have one temperature


class Faces(Properties):
    tables = dict.fromkeys(_SIDES, _KEYS)
    kinds = {}  # noqa: RUF012

    @classmethod
    def check(cls, values: Mapping[str, Value]) -> None:
        for table in _SIDES:
            if given := _keys_of(table, values):
                _check_keys(table, given)

    @classmethod
    def add_to(cls, equations: Equations, region: Region, values: Mapping[str, Value]) -> None:
        by_side: dict[str, list[Film]] = {}
        for table, sides in _SIDES.items():
            for film in _films(_keys_of(table, values)):
                if equations.mesh.axisymmetric:
                    raise InputError(
                        f"{region.place}: {table}: an axisymmetric model has no faces but those that are drawn. Put "
                        "convection or radiation on its boundaries."
                    )
                equations.add(_FaceTerm(region, _PerVolume(film, len(sides) / equations.mesh.depth), FACES))
                for side in sides:
                    by_side.setdefault(side, []).append(film)
        if by_side:
            equations.add(_Thinness(region, by_side))


def _keys_of(table: str, values: Mapping[str, Value]) -> dict[str, Value]:
    return {key: values[f"{table}.{key}"] for key in _KEYS if f"{table}.{key}" in values}


def _check_keys(table: str, given: Mapping[str, Value]) -> None:
    convects, radiates = "h" in given or "resistance" in given, "emissivity" in given
    if "h" in given and "resistance" in given:
        raise InputError(f"{table}: h and resistance each state the same thing. Keep one.")
    if not (convects or radiates):
        raise InputError(f"{table}: nothing carries heat from it. Give h or resistance, or an emissivity, or both.")
    if "ambient" not in given and (convects or "surroundings" not in given):
        raise InputError(f"{table}: ambient is missing. Add ambient = ...")
    if "surroundings" in given and not radiates:
        raise InputError(f"{table}: surroundings is the temperature that it radiates to. Give an emissivity too.")
    if "surroundings" in given and "ambient" in given and not convects:
        raise InputError(f"{table}: with surroundings, ambient serves convection alone. Give h, or remove ambient.")


def _films(given: Mapping[str, Value]) -> Iterator[Film]:
    if value := given.get("h") or given.get("resistance"):
        yield PlainFilm(Conductance(value), given["ambient"])
    if "emissivity" in given:
        yield Radiation(given["emissivity"], given.get("surroundings") or given["ambient"])


@dataclass(frozen=True, eq=False)
class _PerVolume(Law):
    part = "film"
    is_load = True  # Its ambient may lie outside the range of the temperatures on the boundaries.
    film: Film
    area_per_volume: float

    def heat(self, where: Where, T: Differentiable) -> Differentiable:
        return self.film.heat(where, T) * self.area_per_volume

    def entropy(self, where: Where, T: Differentiable) -> Differentiable:
        return self.film.entropy(where, T) * self.area_per_volume

    @property
    def reference_temperature(self) -> Value:
        return self.film.ambient

    @property
    def values(self) -> list[Value]:
        return self.film.values

    @property
    def slope_values(self) -> list[Value]:
        return self.film.slope_values

    @property
    def is_linear(self) -> bool:
        return self.film.is_linear


class _FaceTerm(InVolume):
    def principle(self, formulation: Formulation) -> Principle:
        return formulation.on_surfaces

    def weight(self, on: OnCells | OnEdges) -> Array | float:
        """Where a conductivity steps, a minimum's equations are along the stretched unknown. This law's is not."""
        return 1 / on.stretch if on.formulation.minimises and on.formulation.keeps_surface_laws else 1.0

    def added_heat(self, on: OnPoints) -> Array | float:
        return 0.0 if on.formulation.keeps_surface_laws else super().added_heat(on)

    def add_to_budgets(self, at: Iterate, sums: Integrals) -> None:
        before = sums.heating[FACES]
        super().add_to_budgets(at, sums)
        sums.add_to_reading(Reading(FACES, self.owner.name, "heat", sums.heating[FACES] - before, "W"))


class _Thinness(Caution):
    owner: Region

    def __init__(self, region: Region, by_side: Mapping[str, list[Film]]) -> None:
        self.owner, self._by_side = region, by_side

    def _biot(self, on: OnCells, depth: float) -> float:
        """Over half the depth if both faces lose heat. The conductivity through the plate is taken as its least."""
        entries = self.owner.conductor.tensor(on.where, on.temperature).entries
        conductivity = np.minimum(entries[0], entries[-1])
        sides = (sum(film.conductance(on.where, on.temperature) for film in films) for films in self._by_side.values())
        return max(float(np.max(h / conductivity)) for h in sides) * depth / len(self._by_side)

    def notices(self, at: Iterate) -> Iterator[Notice]:
        depth = at.mesh.depth
        biot = max((self._biot(on, depth) for on in at.cells(self.owner)), default=0.0)
        if depth > at.mesh.extent:
            yield Notice(
                "plate-not-thin",
                f"faces: the plate's thickness is the depth of the mesh, {depth:g} m, which is more than its width. "
                "Give the mesh a depth, or check its unit.",
            )
        elif biot > _THIN:
            yield Notice(
                "plate-not-thin",
                f"faces: the Biot number is {biot:.2g} for a depth of {depth:g} m. Above {_THIN} a plate has no one "
                "temperature through its thickness, and the heat through its faces is overstated. Check the depth, or "
                "model a section through the thickness.",
            )
