"""A panel as PyVista's surfaces and lines: its flat faces, and the skin of a solid."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import KDTree

from femegm.arrays import Array, as_points
from femegm.view.boxes import Box
from femegm.view.panels import Panel
from femegm.view.scene.viewpoint import SOLID_DEGREES, Placement
from femegm.view.sheets import Seams

if TYPE_CHECKING:
    from pyvista import PolyData

_ANGLES = np.linspace(0, SOLID_DEGREES, 73)
_CORNER = np.radians(20)  # Where the outline turns by more, a solid shows an edge.
_SAME_POINT = 9  # Decimals of the model's size


def _pairs(rows: Array) -> Array:
    return np.stack([rows[:, :-1], rows[:, 1:]], axis=-1).reshape(-1, 2)


def _lines(points: Array, pairs: Array) -> "PolyData":
    import pyvista

    cells = np.pad(pairs, ((0, 0), (1, 0)), constant_values=2)  # Each begins with its count of points.
    return pyvista.PolyData(points, lines=cells.ravel())


@dataclass(frozen=True)
class Surfaces:
    """Each but the arrows has the arrays "field" and "temperature"."""

    panel: Panel
    placement: Placement
    limits: tuple[float, float]

    @cached_property
    def body(self) -> Box:
        return Box.around(self.panel.z)

    def _with_values(self, surface: "PolyData", numbers: Array) -> "PolyData":
        surface["field"] = np.clip(self.panel.values[numbers], *self.limits)
        surface["temperature"] = self.panel.temperature[numbers]
        return surface

    def face(self, degrees: float) -> "PolyData":
        import pyvista

        points = self.placement.points(self.panel.z, degrees)
        face = pyvista.PolyData.from_regular_faces(points, self.panel.triangles)
        return self._with_values(face, np.arange(len(points)))

    @cached_property
    def outline(self) -> tuple[Array, Array]:
        """Pairs of point numbers: along the outside, and between regions."""
        panel, pairs = self.panel, _pairs(self.panel.outline)
        body = Seams(panel.z, panel.triangles, None).by_region(panel.temperature)
        ends = panel.z[pairs]
        gaps = KDTree(as_points(body.z[body.rim].mean(axis=1))).query(as_points(ends.mean(axis=1)))[0]
        is_outside = gaps < 0.02 * np.abs(ends[:, 1] - ends[:, 0])
        return pairs[is_outside], pairs[~is_outside]

    def edges(self, pairs: Array, degrees: float) -> "PolyData":
        numbers = pairs.ravel()
        points = self.placement.points(self.panel.z[numbers], degrees)
        return self._with_values(_lines(points, np.arange(len(numbers)).reshape(-1, 2)), numbers)

    def arrows(self, arrows: Array) -> "PolyData":
        tails, vectors = arrows.T
        tips = tails + vectors
        barbs = (tips - 0.35 * vectors * np.exp(1j * turn) for turn in (-0.45, 0.45))
        z = np.stack([end for start in (tails, *barbs) for end in (start, tips)], axis=1).ravel()
        return _lines(self.placement.points(z), np.arange(len(z)).reshape(-1, 2))

    @cached_property
    def _outside(self) -> tuple[Array, Array]:
        """The ends of each piece of the outside that is off the axis, and its outward normal."""
        pairs = self.outline[0]
        pairs = pairs[self.panel.z[pairs].real.max(axis=1) > 1e-9 * self.placement.size]
        start, end = self.panel.z[pairs].T
        return pairs, -1j * np.exp(1j * np.angle(end - start))

    def skin(self) -> "PolyData":
        """The outside, turned about the axis. Its normals are exact, so it is lit evenly however thin the wall."""
        import pyvista

        pairs, normals = self._outside
        numbers = pairs.ravel()
        first = np.arange(len(numbers)).reshape(-1, 2)
        ring = np.concatenate([first[:, ::-1], first + len(numbers)], axis=1)
        quads = (ring + len(numbers) * np.arange(len(_ANGLES) - 1)[:, None, None]).reshape(-1, 4)
        points = np.concatenate([self.placement.points(self.panel.z[numbers], angle) for angle in _ANGLES])
        skin = pyvista.PolyData.from_regular_faces(points, quads)
        turned = [self.placement.vectors(np.repeat(normals, 2), angle) for angle in _ANGLES]
        skin.point_data.active_normals = np.concatenate(turned)
        return self._with_values(skin, np.tile(numbers, len(_ANGLES)))

    def rims(self) -> "PolyData":
        """The circles that the corners of the outside sweep."""
        pairs, normals = self._outside
        start, end = np.round((self.panel.z[pairs].T - self.placement.origin) / self.placement.size, _SAME_POINT)
        leaving = dict(zip(start.tolist(), normals, strict=True))
        turns = np.angle([leaving.get(z, normal) / normal for z, normal in zip(end.tolist(), normals, strict=True)])
        corners = pairs[np.abs(turns) > _CORNER, 1]
        points = np.stack([self.placement.points(self.panel.z[corners], angle) for angle in _ANGLES], axis=1)
        rims = _lines(points.reshape(-1, 3), _pairs(np.arange(points.size // 3).reshape(-1, len(_ANGLES))))
        return self._with_values(rims, np.repeat(corners, len(_ANGLES))) if len(corners) else rims
