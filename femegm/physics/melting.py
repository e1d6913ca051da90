"""Melting and freezing. The latent heat is taken up evenly over a band of temperatures about the melting point.

It carries its own entropy, L / T, into storage, so a front generates nothing.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from femegm.arrays import Array
from femegm.equations.equations import Equations
from femegm.equations.fields import Band, Region
from femegm.equations.formulations import Formulation
from femegm.equations.integrals import Integrals
from femegm.equations.iterate import Iterate, OnCells
from femegm.equations.phases import ByPhase
from femegm.equations.phenomena import Properties
from femegm.equations.terms import Outlook, Store
from femegm.errors import InputError, Notice
from femegm.fem import cut, forms
from femegm.fem.assembly import MatrixSum, VectorSum
from femegm.values import kinds
from femegm.values.display import DIFFERENCE
from femegm.values.kinds import Kind
from femegm.values.value import Value, Where

_FIXED: frozenset[str] = frozenset()
_SHARP = 1e-7  # Of the melting point: the band in a steady solve, and the narrowest in a run
_BAND = 1.0  # Times the tolerance and the temperature that drives the front
_HELD = 0.02  # Of its range in a cell: how near the elements must come to an initial field
_STAIRS = 8  # In which the conductivity changes over a band that the user gives
_NEARLY_STRAIGHT = 2e-3  # Over so small a change of ln T, one straight piece serves for a curve.
_PIECES_FOR_ENTROPY = 4, 16  # At least, and at most


class Melting(Properties):
    tables = {"liquid": {"conductivity": kinds.CONDUCTIVITY, "specific_heat": kinds.SPECIFIC_HEAT}}  # noqa: RUF012
    kinds = {  # noqa: RUF012
        "latent_heat": Kind("latent heat", "J/kg", _FIXED, at_least=0),
        "melting_point": replace(kinds.TEMPERATURE, variables=_FIXED),
        "melting_range": Kind("melting range", DIFFERENCE, _FIXED, above=0),
    }

    @classmethod
    def check(cls, values: Mapping[str, Value]) -> None:
        if not any(key in cls.kinds or key.startswith("liquid.") for key in values):
            return
        if missing := [key for key in ("latent_heat", "melting_point") if key not in values]:
            raise InputError(f"a material that melts needs both latent_heat and melting_point. Give {missing[0]} too.")
        if (band := _stated_band(values)) and band.high - band.low > _number(values["melting_point"]) / 2:
            raise InputError('melting_range: it is the width of the band, not its end. Give a few kelvin, like "2 K".')

    @classmethod
    def in_effect(cls, key: str, given: tuple[Value, ...], values: Mapping[str, Value]) -> tuple[Value, ...]:
        if (liquid := values.get(f"liquid.{key}")) is None:
            return given
        if len(given) > 1:
            raise InputError(
                "liquid: a conductivity that differs by direction cannot change on melting. Give one value."
            )
        point = _number(values["melting_point"])
        band = _stated_band(values) or Band(point, point)
        blended = ByPhase(given[0], liquid, band, _STAIRS if key == "conductivity" else 0)
        variables = given[0].variables | liquid.variables | {"T"}
        return (Value(blended, variables, liquid.kind, key, f"{given[0]}, and as a liquid {liquid}"),)

    @classmethod
    def used_between(cls, key: str, values: Mapping[str, Value]) -> tuple[float, float]:
        if f"liquid.{key.removeprefix('liquid.')}" not in values:
            return super().used_between(key, values)
        point = _number(values["melting_point"])
        return (point, np.inf) if key.startswith("liquid.") else (0.0, point)

    @classmethod
    def add_to(cls, equations: Equations, region: Region, values: Mapping[str, Value]) -> None:
        if "latent_heat" in values:
            equations.add(_LatentHeat(region, values))


def _number(value: Value) -> float:
    return float(value(Where(0j)))


def _stated_band(values: Mapping[str, Value]) -> Band | None:
    if "melting_range" not in values:
        return None
    return Band.about(_number(values["melting_point"]), _number(values["melting_range"]))


class _LatentHeat(Store):
    owner: Region
    band: Band

    def __init__(self, region: Region, values: Mapping[str, Value]) -> None:
        self.owner, self._density, self._stated = region, values.get("density"), _stated_band(values)
        self._heat, self._point = _number(values["latent_heat"]), _number(values["melting_point"])
        self._lines: dict[tuple[Band, Formulation, bool], cut.BrokenLine] = {}
        self.band = self._stated or Band.about(self._point, _SHARP * self._point)

    @property
    def stores_linearly(self) -> bool:
        return False

    def prepare(self, outlook: Outlook) -> Iterator[Notice]:
        if self._stated:
            return
        first, point = outlook.first_in(self.owner), self._point
        drive = np.abs(outlook.surroundings - point).max(initial=0) or np.abs(first - point).max()
        width = max(_BAND * outlook.tolerance * drive, _SHARP * point)
        self.band, sides = Band.about(point, width), np.sign(first - point) * (np.abs(first - point) > _SHARP * point)
        # A body that starts just beside its melting point is wholly in that phase.
        if (sides < 0).all() and first.max() > self.band.low:
            self.band = Band(first.max(), first.max() + width)
        elif (sides > 0).all() and first.min() < self.band.high:
            self.band = Band(first.min() - width, first.min())
        elif (sides == 0).mean() > 0.5:
            yield Notice(
                "half-melted",
                f"{self.owner.place} starts at its melting point, so it is taken as half melted. For a solid, start "
                "0.001 K below that, and for a liquid, above it.",
            )

    def _sizes(self, at: Iterate, on: OnCells) -> tuple[cut.Sizes, cut.Sizes]:
        """The volumes and the latent heats of the small triangles of each cell."""
        if id(self) not in on.where.memo:
            (points, triangles), order = cut.lattice(), on.handler().element.order
            z, along_xi, along_eta = at.mesh.map(on.cells, points[triangles].mean(axis=1))
            volumes = np.broadcast_to((along_xi.conj() * along_eta).imag * at.mesh.weight(z), z.shape)
            volumes = volumes * (on.integral(1.0) / volumes.sum(axis=1))[:, None]
            heats = volumes * self._per_volume(Where(z, at.mesh.axisymmetric))
            on.where.memo[id(self)] = cut.Sizes(volumes, order), cut.Sizes(heats, order)
        return on.where.memo[id(self)]

    def _per_volume(self, where: Where) -> Array | float:
        """A steady problem needs no density."""
        return self._heat * self._density(where, np.float64(self._point)) if self._density else 0.0

    def _knots(self, least_pieces: int, most_pieces: int) -> Array:
        """The temperatures between which the liquid's share is straight in what the elements interpolate."""
        low, high = self.band
        pieces = int(np.clip(np.log(high / low) / _NEARLY_STRAIGHT, least_pieces, most_pieces))
        steps = self.owner.conductor.steps
        kinks = steps.temperatures if steps else np.zeros(0)
        knots = np.union1d(np.linspace(low, high, pieces + 1), kinks[(low < kinks) & (kinks < high)])
        return knots[np.diff(knots, prepend=0) > 1e-3 * (high - low)]

    def _cut(self, on: OnCells, sizes: cut.Sizes, of_entropy: bool = False) -> cut.Cut:
        """For the liquid's share, or for the entropy that it holds per unit of latent heat."""
        if (key := (self.band, on.formulation, of_entropy)) not in self._lines:
            knots = self._knots(*_PIECES_FOR_ENTROPY if of_entropy else (1, _STAIRS if on.variable.logarithmic else 1))
            heights = np.log1p((knots - knots[0]) / knots[0]) if of_entropy else knots - knots[0]
            levels = on.interpolant.from_unknown(on.variable.unknown(knots))
            self._lines[key] = cut.BrokenLine(levels, heights / (knots[-1] - knots[0]))
        return cut.Cut(self._lines[key], on.nodal[on.dofs()], sizes)

    def _parts(self, at: Iterate, on: OnCells, of_entropy: bool = False) -> tuple[cut.Cut, Array | float]:
        """An initial field may be one that the elements cannot hold. In such cells it is sampled, per volume."""
        heats = self._sizes(at, on)[1]
        if not (at.given and at.given.varies_in_space):
            return self._cut(on, heats, of_entropy), 0.0
        held = on.variable.temperature(on.interpolant.to_unknown(on.geometry.values(on.handler(), on.nodal)))
        is_held = np.abs(held - on.temperature).max(axis=1) <= _HELD * np.ptp(on.temperature, axis=1)
        (low, high), T = self.band, np.clip(on.temperature, *self.band)
        sampled = self._per_volume(on.where) / (high - low) * (np.log(T / low) if of_entropy else T - low)
        return (
            self._cut(on, cut.Sizes(heats.by_piece * is_held[:, None], heats.order), of_entropy),
            sampled * ~is_held[:, None],
        )

    def add_enthalpy(self, at: Iterate, enthalpy: VectorSum) -> None:
        for on in at.cells(self.owner):
            exact, sampled = self._parts(at, on)
            on.add_vectors(enthalpy, exact.vectors())
            if np.ndim(sampled):
                on.add_vectors(enthalpy, on.vectors(forms.load, density=sampled))

    def add_capacity(self, at: Iterate, capacity: MatrixSum) -> None:
        for on in at.cells(self.owner):
            on.add_matrices(capacity, self._cut(on, self._sizes(at, on)[1]).matrices())

    def stored_entropy(self, at: Iterate) -> float:
        total = 0.0
        for on in at.cells(self.owner):
            exact, sampled = self._parts(at, on, of_entropy=True)
            total += exact.total() + (on.integral(sampled).sum() if np.ndim(sampled) else 0)
        return total

    def stored_entropy_rate(self, stages: Sequence[Iterate], weights: Array) -> float:
        return float(weights @ [self.stored_entropy(stage) for stage in stages])

    def add_to_budgets(self, at: Iterate, sums: Integrals) -> None:
        for on in at.cells(self.owner):
            volumes = self._sizes(at, on)[0]
            sums.meltable += volumes.totals.sum()
            sums.melted += self._cut(on, volumes).total()
