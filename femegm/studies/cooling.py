"""The minimum as a design: how much heat to remove in each band of temperature, where, and at what cost."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from femegm.arrays import Array, cross
from femegm.errors import InputError
from femegm.files import PathLike
from femegm.results.lattice import Lattice
from femegm.results.solution import Solution
from femegm.solve_api import steady_solution
from femegm.studies.shown import IN_SI, Displayed, Shown
from femegm.tabular import Columns, columns_from
from femegm.text import Section
from femegm.values import kinds
from femegm.values.display import Unit
from femegm.values.value import as_number
from femegm.values.whole import whole_number

_SAMPLES = 200_000


@dataclass(frozen=True)
class Band:
    """Heat removed between two temperatures, in W, of which `on_surfaces` at boundaries and contacts.

    `centre` is the middle of that cooling, and `extent` its range in each coordinate; None if there is none.
    """

    low: float
    high: float
    heat_removed: float
    on_surfaces: float
    carnot_work: float
    centre: tuple[float, float] | None
    extent: tuple[tuple[float, float], tuple[float, float]] | None


@dataclass(frozen=True, repr=False)
class CoolingSchedule(Displayed):
    """`work` is what ideal refrigerators and engines would need for all the heat that the cooled body exchanges.

    That includes its boundaries, so it is the exergy destroyed, less what dissipation and drag already supply.
    """

    bands: tuple[Band, ...]
    coordinates: tuple[str, str]
    dead_state: float
    boundary_heat: Mapping[str, float]
    uncooled_boundary_heat: Mapping[str, float]
    work: float
    uncooled_work: float
    shown: Shown = IN_SI

    def to_dict(self) -> dict[str, Any]:
        plain = {name: dict(item) if isinstance(item, Mapping) else item for name, item in vars(self).items()}
        del plain["shown"]
        return {**plain, "bands": [dict(vars(band)) for band in self.bands]}

    def _columns(self) -> Columns:
        rows = []
        for band in self.bands:
            row = {name: item for name, item in vars(band).items() if name not in ("centre", "extent")}
            for axis, name in enumerate(filter(None, self.coordinates)):
                ends = band.extent[axis] if band.extent else (None, None)
                row |= {name: band.centre and band.centre[axis], f"{name}_from": ends[0], f"{name}_to": ends[1]}
            rows.append(row)
        return columns_from(rows)

    def plot(self, file: PathLike | None = None, **options: Any) -> Any:
        """The options are `ax`, `units` and `dpi`."""
        from femegm.view.charts import cooling_chart

        return cooling_chart(self, file, **options)

    def as_table(self) -> tuple[Section, list[str]]:
        kelvin, watts, length = map(self.shown.display.unit, ("K", "W", "m"))
        axes = list(filter(None, self.coordinates))
        rows = [
            [
                f"{kelvin.number(band.low, 4)} to {kelvin.text(band.high, 4)}",
                *(watts.number(heat, 4) for heat in (band.heat_removed, band.carnot_work)),
                *(_between(*band.extent[axis], length) if band.extent else "-" for axis in range(len(axes))),
            ]
            for band in self.bands[::-1]
        ]
        lines = [
            f"Into {name}: {watts.text(rate, 5)} cooled, {watts.text(self.uncooled_boundary_heat[name], 5)} uncooled."
            for name, rate in self.boundary_heat.items()
        ]
        lines.append(
            f"Carnot work from {kelvin.text(self.dead_state)}, boundaries included: {watts.text(self.work, 5)} cooled, "
            f"{watts.text(self.uncooled_work, 5)} uncooled."
        )
        header = ["Cooling schedule", *map(watts.heading, ("remove", "Carnot work")), *map(length.heading, axes)]
        return Section(header, rows), lines


def _between(low: float, high: float, unit: Unit) -> str:
    """With enough digits to tell the two apart, however far from the origin they are."""
    digits = 3 + int(np.clip(np.log10(max(abs(low), abs(high)) / (high - low)), 0, 9)) if high > low else 4
    digits = max(digits, len(f"{max(abs(unit(low)), abs(unit(high))):.0f}"))
    return f"{unit.number(low, digits)} to {unit.number(high, digits)}"


@dataclass(frozen=True)
class _Pieces:
    """Small parts of the body: the heat removed from each, and the places and temperatures of its three corners."""

    removed: Array
    z: Array
    temperature: Array


def _volume_pieces(minimum: Solution) -> _Pieces:
    mesh, lattice = minimum.mesh, Lattice(minimum.mesh, 2, wanted=_SAMPLES)
    corners = lattice.reference[lattice.pattern]
    # The mean over the middles of its sides integrates a quadratic exactly.
    points, cells = (
        ((corners + corners[:, [1, 2, 0]]) / 2 * 0.999999 + 1e-6 * corners.mean(axis=1, keepdims=True)).ravel(),
        np.arange(len(mesh.triangles)),
    )
    z, along_xi, along_eta = mesh.map(cells, points)
    density = minimum.added_heat.in_cells(cells, points) * cross(along_xi, along_eta) * mesh.weight(z)
    removed = -density.reshape(-1, 3).mean(axis=1) / (2 * len(corners))
    return _Pieces(removed, lattice.z[lattice.triangles], lattice.values(minimum.temperature)[lattice.triangles])


def _surface_pieces(minimum: Solution) -> Iterator[_Pieces]:
    for each in minimum.source.surface_cooling():
        corners = (np.repeat(part.reshape(-1, 1), 3, axis=1) for part in (each.points, each.temperature))
        yield _Pieces(each.heat.ravel(), *corners)


def _share_below(corners: Array, level: float) -> Array:
    """The part of each triangle that is colder than `level`, if temperature is linear over it."""
    low, middle, high = corners.T
    with np.errstate(all="ignore"):
        rising, falling = (
            (level - low) ** 2 / ((middle - low) * (high - low)),
            1 - (high - level) ** 2 / ((high - middle) * (high - low)),
        )
    return np.where(level >= high, 1.0, np.where(level <= low, 0.0, np.where(level < middle, rising, falling)))


def _edges(bands: int | Sequence[Any], low: float, high: float) -> Array:
    if isinstance(bands, int | float | np.number):
        return np.geomspace(low, high, whole_number(bands, "bands", 1, 200) + 1 if high > low * (1 + 1e-9) else 2)
    if isinstance(bands, str) or not np.iterable(bands):
        raise InputError("bands: give their number, or a list of the temperatures between them.")
    inner = sorted({as_number(edge, kinds.TEMPERATURE, "bands") for edge in bands})
    return np.array([low, *(edge for edge in inner if low * (1 + 1e-9) < edge < high * (1 - 1e-9)), high])


def _work(solution: Solution) -> float:
    return solution.exergy_destroyed - solution.heat.dissipation - solution.about.dead_state * solution.entropy.drag


def cooling_schedule(
    minimum: Solution, bands: int | Sequence[Any] = 8, *, uncooled: Solution | None = None
) -> CoolingSchedule:
    """Split a minimum's cooling into `bands` of equal temperature ratio, or between the given temperatures.

    The classical solution is found for comparison, unless it is given as `uncooled`.
    """
    if not isinstance(minimum, Solution) or minimum.kind == "classical":
        raise InputError("a cooling schedule is made from a minimum. Give the result of minimize_entropy.")
    if minimum.diverges:
        raise InputError(f"there is no cooling schedule, because {minimum.warnings[0].message}")
    if uncooled is None and minimum.is_saved:
        raise InputError("a saved minimum cannot be solved again. Give the classical solution as `uncooled`.")
    if uncooled is not None and not isinstance(uncooled, Solution):
        raise InputError("uncooled: give the classical Solution of the same problem, or leave it out.")
    about, mesh = minimum.about, minimum.mesh
    edges = _edges(bands, minimum.temperature.min, minimum.temperature.max)
    surfaces = list(_surface_pieces(minimum))
    uncooled = uncooled or steady_solution(minimum.problem, "classical", minimum.problem.settings)
    groups = [_volume_pieces(minimum), *surfaces]
    removed, z, temperature = (
        np.concatenate([getattr(group, name) for group in groups]) for name in ("removed", "z", "temperature")
    )
    coordinates = ("r", "z") if mesh.axisymmetric else ("x", "" if mesh.profile else "y")
    if mesh.profile and mesh.charts:
        z, coordinates = np.abs(z - mesh.charts.center) + 0j, ("radius", "")
    z = np.round(z / mesh.extent, 12) * mesh.extent
    ordered, on_surface = np.sort(temperature, axis=1), np.arange(len(removed)) >= len(groups[0].removed)
    cost, found = (about.dead_state / temperature).mean(axis=1) - 1, []
    below = np.zeros(len(removed))
    for low, high in itertools.pairwise(edges):
        upto = _share_below(ordered, np.inf if high == edges[-1] else high)
        share, below = upto - below, upto
        heat, centre, extent = removed * share, None, None
        if np.abs(heat).sum() > 1e-12 * np.abs(removed).sum():
            middle = np.average(z.mean(axis=1), weights=np.abs(heat))
            places = z[(np.abs(heat) > 0) & (share >= 0.5 * share.max())]
            centre = (float(middle.real), float(middle.imag))
            extent = (
                (float(places.real.min()), float(places.real.max())),
                (float(places.imag.min()), float(places.imag.max())),
            )
        found.append(
            Band(
                float(low),
                float(high),
                float(heat.sum()),
                float(heat[on_surface].sum()),
                float(heat @ cost),
                centre,
                extent,
            )
        )
    heats = [
        {name: s.heat.boundaries[name] for name in about.conditions if name not in s.heat.contacts}
        for s in (minimum, uncooled)
    ]
    return CoolingSchedule(
        tuple(found),
        coordinates,
        about.dead_state,
        heats[0],
        heats[1],
        _work(minimum),
        _work(uncooled),
        Shown(minimum.display),
    )
