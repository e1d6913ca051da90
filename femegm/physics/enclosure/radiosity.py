"""The irradiation G of all the surfaces, from their temperatures.

G and J are polynomials on each panel, while the emission keeps its value at every point. The entropy is symmetric in
sigma T^4 and 1 / T, so the same equations with 1 / T as the emission give all that its derivatives need.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from femegm.arrays import Array
from femegm.equations.iterate import Iterate
from femegm.errors import located
from femegm.fem.exchange import Exchange, exchange_of, sandwiched
from femegm.fem.jet import Differentiable, Jet, evaluate
from femegm.physics.enclosure.surfaces import Layout, Surface, Surfaces
from femegm.physics.films import STEFAN_BOLTZMANN
from femegm.values.value import Where

_BEST_MIRROR = 1 - 1e-10  # Between perfect ones, G would not be determined.


def emission(T: Differentiable) -> Differentiable:
    return STEFAN_BOLTZMANN * T**4


def coldness(T: Differentiable) -> Differentiable:
    return 1 / T


def emissivity_of(surface: Surface, layout: Layout, at: Iterate) -> Callable[[Where, Differentiable], Differentiable]:
    """At the points of its edges."""
    cells = layout.cells[layout.runs[surface.boundary]]
    if len(surface.emissivities) == 1:
        return lambda where, T: evaluate(surface.emissivities[0][1], where, T)
    parts = [
        (np.isin(cells, region.cells(at.mesh))[:, None], value) for region, value in surface.emissivities if region
    ]

    def by_material(where: Where, T: Differentiable) -> Differentiable:
        """Each is evaluated on its own faces alone, where it is known to hold."""
        total = 0.0
        for is_own, value in parts:
            rows = np.where(is_own[:, 0], np.arange(len(cells)), is_own.argmax())
            total = total + is_own * evaluate(
                value, Where(where.z[rows], where.axisymmetric, where.time), _rows_of(T, rows)
            )
        return total

    return by_material


def _rows_of(T: Differentiable, rows: Array) -> Differentiable:
    if not isinstance(T, Jet):
        return T[..., rows, :]
    value, first, second = (part if np.ndim(part) < 2 else part[..., rows, :] for part in (T.value, T.first, T.second))
    return Jet(value, first, second, T.difference)


def times(blocks: Array, vectors: Array) -> Array:
    return (blocks @ vectors[..., None])[..., 0]


@dataclass(frozen=True)
class Radiation:
    """Of one kind of emission, above a uniform `floor`. That is the least of it, so a body at rest has just zeros."""

    floor: Array
    emitted: Array  # At the points, as by a black body
    arriving: Array  # G, as coefficients
    leaving: Array  # J
    beyond: Array  # The emission of the surroundings


class Radiosity:
    """At one iterate. Values at points are (edges, points), and coefficients are (panels, modes)."""

    def __init__(self, surfaces: Surfaces, at: Iterate) -> None:
        self.layout = surfaces.layout(at.mesh)
        self.level = at.discretisation.level
        self.exchange = exchange_of(self.layout.panels, self.level)
        self._shapes, parts = self.layout.panels.shapes(at.rule.on_edge()[0]), []
        for surface in surfaces.completed:
            on = at.edges(surface.boundary)
            with located(surface.boundary.place):
                T, areas = on.temperature, on.geometry.areas
                grey = emissivity_of(surface, self.layout, at)(on.where, T)
                ambient = surface.ambient(on.where) if surface.ambient else T
            is_open = np.full(len(areas), surface.ambient is not None)
            parts.append((T, np.broadcast_to(ambient, T.shape), np.broadcast_to(grey, areas.shape), areas, is_open))
        T, ambient, grey, areas, is_open = zip(*parts, strict=True)
        self.temperature, self._ambient, self.emissivity, self.areas = (
            np.concatenate(each, axis=-2) for each in (T, ambient, grey, areas)
        )
        self.is_open = np.concatenate(is_open)[self.layout.panels.middle_edges, None, None]
        self.escape = self.exchange.escape * self.is_open

    @classmethod
    def at(cls, surfaces: Surfaces, at: Iterate) -> "Radiosity":
        if surfaces not in at.memo:
            at.memo[surfaces] = cls(surfaces, at)
        return at.memo[surfaces]

    def coefficients(self, values: Array) -> Array:
        return self.layout.panels.summed(self.moments(values), axis=-2)

    def moments(self, values: Array) -> Array:
        """What each edge adds to the coefficients of its panel."""
        return times(self._shapes, values * self.areas)

    def values(self, coefficients: Array) -> Array:
        return (coefficients[..., self.layout.panels.of_edge, None, :] @ self._shapes)[..., 0, :]

    def _carried(self, leaving: Array) -> Array:
        """What arrives directly."""
        return leaving - self.exchange.spread(leaving) - times(self.escape, leaving)

    @cached_property
    def reflection(self) -> Array:
        """The reflectivity of each panel, as a matrix on its coefficients. A uniform one is exactly diagonal."""
        panels, grey = self.layout.panels, np.minimum(1 - self.emissivity, _BEST_MIRROR)
        typical = grey[panels.middle_edges, :1]
        varying = self._shapes * ((grey - typical[panels.of_edge]) * self.areas)[:, None]
        return typical[..., None] * np.eye(panels.modes) + panels.summed(varying @ self._shapes.transpose(0, 2, 1), 0)

    @cached_property
    def _reflections(self) -> tuple[Array, Array]:
        """The root H of the reflectivity, and Cholesky's factor of 1 - H K H, where K is `_carried`."""
        name = self.reflection.tobytes() + self.is_open.tobytes()
        if name not in self.exchange.factors:
            self.exchange.factors.clear()
            values, vectors = np.linalg.eigh(self.reflection)
            root = (vectors * np.sqrt(np.clip(values, 0, _BEST_MIRROR))[:, None]) @ vectors.transpose(0, 2, 1)
            self.exchange.factors[name] = root, _factorised(self.exchange, self.escape, root)
        return self.exchange.factors[name]

    def with_reflections(self, direct: Array) -> Array:
        """G, from what arrives before any reflection."""
        root, factor = self._reflections
        right = times(root, direct).reshape(-1, len(factor)).T
        reflected = _solved_with(factor, right).T.reshape(direct.shape)
        return direct + self._carried(times(root, reflected))

    def response(self, emitted: Array) -> Array:
        """G, from the coefficients of what the surfaces emit. It is a symmetric map."""
        return self.with_reflections(self._carried(emitted))

    def _solved(self, black: Callable[[Array], Array]) -> Radiation:
        emitted, beyond = black(self.temperature), black(self._ambient)
        floor = np.minimum(emitted, beyond).min(axis=(-2, -1), keepdims=True)
        own, beyond = self.coefficients(self.emissivity * (emitted - floor)), self.coefficients(beyond - floor)
        arriving = self.with_reflections(self._carried(own) + times(self.escape, beyond))
        return Radiation(floor, emitted - floor, arriving, own + times(self.reflection, arriving), beyond)

    @cached_property
    def heat(self) -> Radiation:
        return self._solved(emission)

    @cached_property
    def adjoint(self) -> Radiation:
        return self._solved(coldness)

    @cached_property
    def net_heat(self) -> Array:
        """Into the surfaces, at each point, in W."""
        return self.emissivity * (self.values(self.heat.arriving) - self.heat.emitted) * self.areas

    @cached_property
    def entropy(self) -> Array:
        heat, adjoint = self.heat, self.adjoint
        to_the_surroundings = times(self.escape, heat.leaving - heat.beyond) * adjoint.beyond
        total = (self.net_heat * adjoint.emitted).sum(axis=(-2, -1)) + to_the_surroundings.sum(axis=(-2, -1))
        return np.maximum(total, 0.0)  # Rounding must not make it negative.


def _factorised(exchange: Exchange, escape: Array, root: Array) -> Array:
    count, modes = root.shape[:2]
    matrix, own = sandwiched(root, exchange.laplacian.__getitem__), np.arange(count)
    matrix[own, :, own] += np.eye(modes) - root @ (np.eye(modes) - escape) @ root
    return linalg.cholesky(matrix.reshape(count * modes, -1).T, lower=True, overwrite_a=True, check_finite=False)


def _solved_with(factor: Array, columns: Array) -> Array:
    if columns.shape[1] > 1:
        return linalg.cho_solve((factor, True), columns, check_finite=False)
    # For one column these are several times quicker.
    return linalg.blas.dtrsv(factor, linalg.blas.dtrsv(factor, columns[:, 0], lower=True), lower=True, trans=1)
