"""The lowest, highest and mean temperature of the body, of each region and of each boundary."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from math import factorial
from typing import Any, Protocol

import numpy as np

from femegm.arrays import Array, FrozenMap
from femegm.equations.fields import Boundary
from femegm.equations.integrals import Integrals
from femegm.fem.elements import element
from femegm.geometry.mesh import REFERENCE_CORNERS
from femegm.solver.accuracy.divergence import Divergence
from femegm.solver.system import State

_SEARCHED = 60  # Cells or edges of one part. More are in doubt only where the temperature is level.
_LEVELS = 6  # Of grids, each four times finer than the last
_GRID = np.linspace(-1, 1, 9)
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Temperatures:
    """In K, with the points where the extremes lie. Only the whole body has `regions` and `boundaries`."""

    min: float
    max: float
    mean: float
    min_at: tuple[float, float]
    max_at: tuple[float, float]
    regions: Mapping[str, "Temperatures"] = field(default=FrozenMap(), repr=False)
    boundaries: Mapping[str, "Temperatures"] = field(default=FrozenMap(), repr=False)

    def to_dict(self) -> dict[str, object]:
        own = {"min": self.min, "max": self.max, "mean": self.mean, "min_at": [*self.min_at], "max_at": [*self.max_at]}
        parts = {"regions": self.regions, "boundaries": self.boundaries} if self.regions else {}
        return own | {key: {name: each.to_dict() for name, each in named.items()} for key, named in parts.items()}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Temperatures":
        (a, b), (c, d) = map(float, data["min_at"]), map(float, data["max_at"])
        regions, boundaries = (
            FrozenMap[Temperatures]((name, cls.from_dict(each)) for name, each in data.get(key, {}).items())
            for key in ("regions", "boundaries")
        )
        return cls(float(data["min"]), float(data["max"]), float(data["mean"]), (a, b), (c, d), regions, boundaries)


class TemperatureSummary(Protocol):
    @property
    def temperatures(self) -> Temperatures: ...


@dataclass(frozen=True)
class Known:
    temperatures: Temperatures


@cache
def _exponents(order: int) -> Array:
    return np.array([(i, j) for i in range(order + 1) for j in range(order + 1 - i)]).T


def _bernstein(order: int, reference: Array) -> Array:
    """(..., functions). A polynomial lies between the least and the greatest of its coefficients in these."""
    i, j = _exponents(order)
    scales = [
        factorial(order) / factorial(a) / factorial(b) / factorial(order - a - b) for a, b in zip(i, j, strict=True)
    ]
    coordinates = (reference.real, reference.imag, 1 - reference.real - reference.imag)
    xi, eta, rest = (np.vander(np.ravel(part), order + 1, increasing=True) for part in coordinates)
    return (np.array(scales) * xi[:, i] * eta[:, j] * rest[:, order - i - j]).reshape(*reference.shape, -1)


@cache
def _to_bernstein(order: int) -> Array:
    return np.linalg.inv(_bernstein(order, element(order).nodes)).T


@dataclass(frozen=True)
class _Peak:
    """The highest of a temperature times a sign, and where that is."""

    value: float
    cell: int
    reference: complex
    is_held: bool = False


class Extremes:
    """Of a discrete solution. They are only looked for when they are first asked for."""

    def __init__(self, state: State, sums: Integrals, overshooting: Array | None = None) -> None:
        """`overshooting` are the cells beside a jump in a prescribed temperature, if they are known."""
        self._state, self._by_cell, self._mean = state, sums.temperature_by_cell, sums.mean_temperature
        self._overshooting = overshooting

    @cached_property
    def temperatures(self) -> Temperatures:
        system = self._state.system
        mesh, overshooting = system.mesh, self._overshooting
        if overshooting is None:
            overshooting = Divergence.of(system).overshooting_cells(mesh)
        searches = [_Search(self._state, sign, overshooting) for sign in (-1, 1)]
        on_edges = {name: [each.on_faces(self._faces(name)) for each in searches] for name in mesh.boundaries}
        inside = {name: [each.in_cells(cells) for each in searches] for name, cells in mesh.regions.items()}
        # A search within a cell may stop just short of its edge.
        for name, cells in mesh.regions.items():
            for side, peaks in enumerate(zip(*on_edges.values(), strict=True)):
                higher = [peak for peak in peaks if peak.value > inside[name][side].value and peak.cell in cells]
                if higher and not inside[name][side].is_held:
                    inside[name][side] = max(higher, key=lambda peak: peak.value)
        whole = [max(peaks, key=lambda peak: peak.value) for peaks in zip(*inside.values(), strict=True)]
        limits = self._limits(whole, bool(len(overshooting)))
        regions = {
            name: self._statistics(inside[name], self._by_cell[cells].sum() / mesh.cell_volumes[cells].sum(), limits)
            for name, cells in mesh.regions.items()
        }
        boundaries = {name: self._statistics(peaks, self._mean_on(name), limits) for name, peaks in on_edges.items()}
        body = self._statistics(whole, self._mean, limits)
        return replace(body, mean=self._mean, regions=FrozenMap(regions), boundaries=FrozenMap(boundaries))

    def _faces(self, boundary: str) -> Array:
        mesh = self._state.system.mesh
        return mesh.topology.faces_of(mesh.edges_of(boundary))

    def _limits(self, whole: list[_Peak], has_jumps: bool) -> tuple[float, float]:
        system, limits = self._state.system, np.array([-whole[0].value, whole[1].value])
        if has_jumps and not system.equations.has_loads and not system.time:
            # A steady body with no load stays between its given temperatures.
            held = system.temperatures(self._state.u, system.thermal.fixed)
            given = np.append(system.equations.given_samples(0.0), held)
            limits = np.clip(limits, given.min(), given.max())
        return limits[0], limits[1]

    def _statistics(self, peaks: list[_Peak], mean: float, limits: tuple[float, float]) -> Temperatures:
        low, high = np.clip([-peaks[0].value, peaks[1].value], *limits).tolist()
        cells, reference = np.array([peak.cell for peak in peaks]), np.array([[peak.reference + 0j] for peak in peaks])
        coldest, hottest = self._state.system.mesh.map(cells, reference)[0][:, 0].tolist()
        places = (coldest.real, coldest.imag), (hottest.real, hottest.imag)
        return Temperatures(low, high, float(np.clip(mean, low, high)), *places)

    def _mean_on(self, boundary: str) -> float:
        """Over both sides of a contact. The axis has no area, so there it is over the length."""
        at, mesh = self._state.iterate, self._state.system.mesh
        edges = mesh.edges_of(boundary)
        is_inner = (mesh.topology.edge_faces[edges, 1] >= 0).all()
        sides = [at.edges(Boundary(boundary), side) for side in range(1 + is_inner)]
        areas, (along, weights) = sides[0].geometry.areas, at.rule.on_edge()
        if mesh.on_axis(edges).all():
            areas = mesh.along_edges(edges, along)[1] * weights
        return float(np.mean([(side.temperature * areas).sum() for side in sides]) / areas.sum())


class _Search:
    """For the highest of `sign` times the temperature."""

    def __init__(self, state: State, sign: int, overshooting: Array) -> None:
        self._state, self._sign, self._thermal = state, sign, state.system.thermal
        self._is_trusted = np.ones(len(state.system.mesh.triangles), dtype=bool)
        self._is_trusted[overshooting] = False

    def in_cells(self, cells: Array) -> _Peak:
        """Beside a prescribed temperature a polynomial may overshoot. So if that is highest, only it is searched."""
        nodes = np.broadcast_to(np.arange(self._thermal.element.size), (len(cells), self._thermal.element.size))
        best = self._best_node(cells, nodes, self._state.u[self._thermal.dofs[cells]])
        if not best.is_held:
            return self._between_nodes(best, cells[self._is_trusted[cells]], None)
        held = np.concatenate([fixed.faces for fixed in self._state.system.space.fixed_faces])
        held = held[np.isin(held // 3, cells, kind="table")]
        held = held[(self._thermal.face_dofs(held) >= self._thermal.fixed.start).all(axis=1)]
        return self._along(best, held)

    def on_faces(self, faces: Array) -> _Peak:
        cells, nodes = faces // 3, self._thermal.element.edge_nodes[faces % 3]
        dofs = self._thermal.dofs[cells[:, None], nodes]
        best = self._best_node(cells, nodes, self._state.u[dofs])
        return self._along(best, faces[(dofs >= self._thermal.fixed.start).all(axis=1)] if best.is_held else faces)

    def _along(self, best: _Peak, faces: Array) -> _Peak:
        faces = faces[self._is_trusted[faces // 3]]
        return self._between_nodes(best, faces // 3, faces % 3)

    def _best_node(self, cells: Array, nodes: Array, unknowns: Array) -> _Peak:
        """A prescribed one wins a tie. In a cell that overshoots, only those count, unless there is nothing else."""
        signed = self._sign * unknowns
        if not self._is_trusted.all():
            is_held = self._thermal.dofs[cells[:, None], nodes] >= self._thermal.fixed.start
            if (counts := is_held | self._is_trusted[cells, None]).any():
                signed = np.where(counts, signed, -np.inf)
        rows, columns = np.nonzero(signed >= signed.max())
        dofs = self._thermal.dofs[cells[rows], nodes[rows, columns]]
        tie = dofs.argmax()
        kelvin = float(self._state.system.variable.temperature(self._state.u[dofs[tie]]))
        reference = self._thermal.element.nodes[nodes[rows[tie], columns[tie]]]
        return _Peak(
            self._sign * kelvin, int(cells[rows[tie]]), reference, bool(dofs[tie] >= self._thermal.fixed.start)
        )

    def _between_nodes(self, best: _Peak, cells: Array, sides: Array | None) -> _Peak:
        """In the cells, or on just one of their `sides`."""
        system, at = self._state.system, self._state.iterate
        for region in system.equations.regions if system.equations.stepped else system.equations.regions[:1]:
            rows = np.isin(cells, region.cells(system.mesh)) if system.equations.stepped else np.s_[:]
            interpolant, own = at.interpolant(region), cells[rows]
            local = self._sign * interpolant.from_unknown(self._state.u[self._thermal.dofs[own]])
            unknown = system.variable.unknown(np.array([self._sign * best.value]))
            level = float(self._sign * interpolant.from_unknown(unknown)[0])
            if found := _above(level, local, system.order, None if sides is None else sides[rows]):
                kelvin = system.variable.temperature(interpolant.to_unknown(np.array([self._sign * found.value])))
                best = replace(
                    best, value=self._sign * float(kelvin[0]), cell=own[found.cell], reference=found.reference
                )
        return best


def _above(level: float, local: Array, order: int, sides: Array | None) -> _Peak | None:
    """The highest point of some polynomials, given by their nodal values, if it is above `level`."""
    coefficients, nodes = (local - level) @ _to_bernstein(order), element(order).nodes
    if sides is not None:
        i, j = _exponents(order)
        coefficients = np.where(np.array([j == 0, i + j == order, i == 0])[sides], coefficients, 0)
    bounds, noise = coefficients.max(axis=1, initial=0), _ROUNDING * (1 + abs(level))
    rows = np.flatnonzero(bounds > noise)
    if not len(rows := rows[np.argsort(-bounds[rows])[:_SEARCHED]]):
        return None

    def best_of(trial: Array) -> tuple[Array, Array]:
        values = np.einsum("cpn,cn->cp", _bernstein(order, trial), coefficients[rows])
        return values.max(axis=1), trial[np.arange(len(rows)), values.argmax(axis=1)]

    if sides is None:
        centres, steps = nodes[local[rows].argmax(axis=1)], (_GRID[:, None] + 1j * _GRID).ravel() / (2 * order)
    else:
        directions = np.diff(REFERENCE_CORNERS, append=0)[sides[rows]]
        centres, steps = REFERENCE_CORNERS[sides[rows]] + directions / 2, directions[:, None] * _GRID / 2
    for level_number in range(_LEVELS + (sides is not None)):
        trial = centres[:, None] + steps / 4**level_number
        xi, eta = np.maximum(trial.real, 0), np.maximum(trial.imag, 0)
        values, centres = best_of((xi + 1j * eta) / np.maximum(xi + eta, 1))
    top = values.argmax()
    return _Peak(level + values[top], rows[top], centres[top]) if values[top] > noise else None
