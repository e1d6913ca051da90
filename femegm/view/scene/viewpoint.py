"""Where a model stands in a view, and how the view's camera looks at it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from femegm.arrays import Array
from femegm.view.boxes import Box
from femegm.view.scene.canvas import Rect

if TYPE_CHECKING:
    from pyvista import Renderer

SOLID_DEGREES = 270
_INTO_THE_CUT = np.array([0.62, -1.2, 0.5])  # From the model towards the eye
_DISTANCE = 10  # Of the eye, in sizes of the model
_STEEPEST = 85  # Degrees. Straight down the axis, nothing says which way is up.
_ZOOMS = (2e-5, 20)  # Half the view's height, in sizes of the model. Closer than that, single precision shows.
_LEFT, _TOP, _RIGHT, _BOTTOM = 66, 58, 22, 116  # Points that the title, the axes and the colour bar take


@dataclass(frozen=True)
class Placement:
    """The model is moved and scaled, since single precision would lose a small part far from the origin."""

    origin: complex
    size: float
    solid: bool

    @classmethod
    def of(cls, body: Box, solid: bool) -> "Placement":
        low, high = body.low, body.high
        origin = complex(0 if solid else low.real, low.imag)
        return cls(origin, max((high - origin).real, (high - origin).imag), solid)

    def points(self, z: Array, degrees: float = 0) -> Array:
        return self.vectors((z - self.origin) / self.size, degrees)

    def vectors(self, z: Array, degrees: float = 0) -> Array:
        """In the x-y plane, or for a solid, in that half-plane through the z axis."""
        if not self.solid:
            return np.stack([z.real, z.imag, np.zeros(z.shape)], axis=-1)
        return np.stack([z.real * np.cos(np.radians(degrees)), z.real * np.sin(np.radians(degrees)), z.imag], axis=-1)

    def in_model(self, point: Array) -> complex:
        z = complex(np.hypot(point[0], point[1]), point[2]) if self.solid else complex(point[0], point[1])
        return self.origin + self.size * z


@dataclass(frozen=True)
class Viewpoint:
    """Places on the screen are in points from the view's top left, each of `scale` pixels."""

    renderer: "Renderer"
    placement: Placement
    scale: float = 1.0

    @property
    def view(self) -> Rect:
        width, height = self.renderer.GetSize()
        return Rect(0, 0, max(width, 1) / self.scale, max(height, 1) / self.scale)

    @property
    def area(self) -> Rect:
        """What is left for the model."""
        view = self.view
        return Rect(_LEFT, _TOP, max(view.right - _RIGHT, _LEFT + 1), max(view.bottom - _BOTTOM, _TOP + 1))

    @property
    def directions(self) -> Array:
        """Rightwards, upwards and towards the eye."""
        matrix = self.renderer.GetActiveCamera().GetViewTransformMatrix()
        return np.array([[matrix.GetElement(row, column) for column in range(3)] for row in range(3)])

    @property
    def has_scale(self) -> bool:
        """The owner of a plotter may have asked for perspective."""
        return bool(self.renderer.GetActiveCamera().GetParallelProjection())

    @property
    def _step(self) -> float:
        return 2 * self.renderer.GetActiveCamera().GetParallelScale() / self.view.height

    @property
    def metres_per_point(self) -> float:
        return self._step * self.placement.size

    @property
    def depths(self) -> tuple[float, float]:
        """Between these distances from the eye lies all of the model, however it is turned."""
        depth = float((self.renderer.GetActiveCamera().GetPosition() - np.zeros(3)) @ self.directions[2])
        return depth - 3, depth + 3

    def on_screen(self, points: Array) -> Array:
        right, up, _ = self.directions
        offsets = (points - self.renderer.GetActiveCamera().GetFocalPoint()) / self._step
        return self.view.centre + offsets @ right - 1j * (offsets @ up)

    def in_space(self, at: complex) -> Array:
        """In the plane through the focal point that faces the eye."""
        (right, up, _), offset = self.directions, (at - self.view.centre) * self._step
        return self.renderer.GetActiveCamera().GetFocalPoint() + offset.real * right - offset.imag * up

    def in_section(self, at: complex) -> complex:
        return self.placement.in_model(self.in_space(at))

    @property
    def seen(self) -> Box:
        """Of a section."""
        area = self.area
        return Box(self.in_section(complex(area.left, area.bottom)), self.in_section(complex(area.right, area.top)))

    def fit(self, box: Box) -> None:
        """Show this box of the section: squarely, or turned about the axis and seen into the cut."""
        camera, solid = self.renderer.GetActiveCamera(), self.placement.solid
        points = np.concatenate(
            [self.placement.points(box.corners, angle) for angle in range(0, 360 if solid else 1, 5)]
        )
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        camera.ParallelProjectionOn()
        camera.SetFocalPoint(*centre)
        camera.SetPosition(*(centre + _DISTANCE * (_INTO_THE_CUT if solid else np.array([0, 0, 1]))))
        camera.SetViewUp((0, 0, 1) if solid else (0, 1, 0))
        (right, up, _), room = self.directions, self.area.grown(-12)
        step = max(np.ptp(points @ right) / max(room.width, 1), np.ptp(points @ up) / max(room.height, 1))
        camera.SetParallelScale(step * self.view.height / 2)
        self.pan(room.centre - self.view.centre)

    def pan(self, by: complex) -> None:
        camera = self.renderer.GetActiveCamera()
        shift = self.in_space(0) - self.in_space(by)
        camera.SetFocalPoint(*(shift + camera.GetFocalPoint()))
        camera.SetPosition(*(shift + camera.GetPosition()))

    def zoom(self, factor: float, about: complex) -> None:
        camera, held = self.renderer.GetActiveCamera(), self.in_space(about)
        camera.SetParallelScale(float(np.clip(camera.GetParallelScale() / factor, *_ZOOMS)))
        self.pan(about - complex(self.on_screen(held)))

    def turn(self, degrees: complex) -> None:
        """A solid, about its axis and then up or down. The middle of the view stays where it is."""
        camera, right = self.renderer.GetActiveCamera(), self.directions[0]
        middle = self.in_space(self.area.centre)
        toward = self.directions[2]
        pivot = middle - toward * (middle[:2] @ toward[:2]) / (toward[:2] @ toward[:2])  # Level with the axis
        elevation = np.radians(np.clip(np.degrees(np.arcsin(toward[2])) + degrees.imag, -_STEEPEST, _STEEPEST))
        azimuth = np.arctan2(right[1], right[0]) - np.pi / 2 - np.radians(degrees.real)
        toward = np.array([np.cos(azimuth) * np.cos(elevation), np.sin(azimuth) * np.cos(elevation), np.sin(elevation)])
        camera.SetFocalPoint(*pivot)
        camera.SetPosition(*(pivot + _DISTANCE * toward))
        camera.SetViewUp(0, 0, 1)
        self.pan(self.area.centre - self.view.centre)
