"""Text and marks laid over a PyVista view. VTK's own text takes a "$" for mathematics, and cannot be wrapped."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import matplotlib
import numpy as np
import shapely
from PIL import Image, ImageDraw, ImageFont

from femegm.arrays import as_complex, as_points

if TYPE_CHECKING:
    from pyvista import Renderer

INK, FAINT, RULE, ACCENT = "#1f2430", "#667085", "#c9ced6", "#1570ef"
CLEAR = "#ffffff00"
_SMOOTHING = 4  # Pillow's shapes have jagged edges, so a disc is drawn this much larger and then shrunk.


@dataclass(frozen=True)
class Rect:
    """In points from the top left. Throughout, a point of the screen is a complex number too: across + i down."""

    left: float
    top: float
    right: float
    bottom: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def corner(self) -> complex:
        return complex(self.left, self.top)

    @property
    def centre(self) -> complex:
        return complex(self.left + self.right, self.top + self.bottom) / 2

    def grown(self, by: float) -> "Rect":
        return Rect(self.left - by, self.top - by, self.right + by, self.bottom + by)

    def holds(self, at: complex | np.ndarray) -> np.ndarray:
        across, down = np.real(at), np.imag(at)
        return np.asarray((self.left <= across) & (across <= self.right) & (self.top <= down) & (down <= self.bottom))

    def overlaps(self, other: "Rect") -> bool:
        return (
            self.left < other.right and other.left < self.right and self.top < other.bottom and other.top < self.bottom
        )


@cache
def _font(pixels: int, bold: bool) -> ImageFont.FreeTypeFont:
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return ImageFont.truetype(str(Path(matplotlib.get_data_path(), "fonts", "ttf", name)), pixels)


class Canvas:
    """Clear at first. It is measured in points, each of `scale` pixels."""

    def __init__(self, pixels: Sequence[int], scale: float = 1.0) -> None:
        self.image, self.scale = Image.new("RGBA", (pixels[0], pixels[1]), CLEAR), scale
        self.box = Rect(0, 0, pixels[0] / scale, pixels[1] / scale)
        self._draw = ImageDraw.Draw(self.image)

    def _pixel(self, at: complex) -> tuple[int, int]:
        return round(at.real * self.scale), round(at.imag * self.scale)

    def width_of(self, text: str, size: float = 13, bold: bool = False) -> float:
        return _font(round(size * self.scale), bold).getlength(text) / self.scale

    def text(
        self, at: complex, text: str, size: float = 13, colour: str = INK, anchor: str = "lm", bold: bool = False
    ) -> None:
        """`anchor` is Pillow's: left, middle or right, and then top, middle or bottom."""
        font = _font(round(size * self.scale), bold)
        self._draw.text(self._pixel(at), " ".join(text.splitlines()), colour, font, anchor)

    def shortened(self, text: str, width: float, size: float = 13, bold: bool = False) -> str:
        """The middle gives way, since a unit stands at the end."""
        kept, short = min(len(text), 200), text
        while kept > 2 and self.width_of(short, size, bold) > width:
            kept -= 1
            short = f"{text[: kept - kept // 2]}…{text[-(kept // 2) :]}"
        return short

    def wrapped(self, text: str, width: float, size: float = 13, bold: bool = False) -> Iterator[str]:
        line = ""
        for word in text.split():
            if line and self.width_of(f"{line} {word}", size, bold) > width:
                yield line
                line = ""
            line = f"{line} {self.shortened(word, width, size, bold)}".strip()
        yield line

    def line(self, start: complex, end: complex, colour: str = INK, width: float = 1) -> None:
        self._draw.line([self._pixel(start), self._pixel(end)], colour, max(1, round(width * self.scale)))

    def stroke(self, start: complex, end: complex, colour: str) -> None:
        """A line that shows on any colour. Only the part of it on the canvas is drawn, since it may be very long."""
        box = self.box
        inside = shapely.clip_by_rect(
            shapely.LineString(as_points(np.array([start, end]))), 0, 0, box.right, box.bottom
        )
        if len(ends := as_complex(shapely.get_coordinates(inside))) == 2:
            self.line(ends[0], ends[1], "white", 4)
            self.line(ends[0], ends[1], colour, 2)

    def fill(self, box: Rect, colour: str | None, edge: str | None = None, radius: float = 0) -> None:
        """The colour replaces what was there, even if it is clear."""
        if box.width > 0 and box.height > 0:
            corners = self._pixel(box.corner), self._pixel(complex(box.right, box.bottom))
            self._draw.rounded_rectangle(corners, round(radius * self.scale), colour, edge, max(1, round(self.scale)))

    def polygon(self, corners: Sequence[complex], colour: str) -> None:
        self._draw.polygon([self._pixel(corner) for corner in corners], colour)

    def fill_outside(self, box: Rect, colour: str) -> None:
        inside = (*self._pixel(box.corner), *self._pixel(complex(box.right, box.bottom)))
        kept = self.image.crop(inside)
        self.image.paste(colour, (0, 0, *self.image.size))
        self.image.paste(kept, inside)

    def disc(self, at: complex, radius: float, colour: str, edge: str = "white") -> None:
        side = 2 * round(radius * self.scale) + 1
        large = Image.new("RGBA", (side * _SMOOTHING,) * 2)
        ImageDraw.Draw(large).ellipse((0, 0, *large.size), colour, edge, round(1.8 * _SMOOTHING * self.scale))
        across, down = self._pixel(at)
        self.image.alpha_composite(large.reduce(_SMOOTHING), (across - side // 2, down - side // 2))


class Overlay:
    """Before a view is rendered, it calls `draw` afresh if the view's size or `stamp()` has changed."""

    def __init__(
        self, renderer: "Renderer", draw: Callable[[Canvas], None], stamp: Callable[[], Hashable], scale: float
    ) -> None:
        import pyvista
        from vtkmodules.vtkRenderingCore import vtkCoordinate, vtkPolyDataMapper2D, vtkTexturedActor2D

        self._renderer, self._draw, self._stamp, self._scale = renderer, draw, stamp, scale
        self._drawn: Hashable = None
        corners = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], dtype=float)
        sheet = pyvista.PolyData.from_regular_faces(corners, [[0, 1, 2, 3]])
        sheet.active_texture_coordinates = corners[:, :2]
        mapper, across_view, self._actor = vtkPolyDataMapper2D(), vtkCoordinate(), vtkTexturedActor2D()
        across_view.SetCoordinateSystemToNormalizedViewport()
        mapper.SetInputData(sheet)
        mapper.SetTransformCoordinate(across_view)
        self._actor.SetMapper(mapper)
        renderer.AddViewProp(self._actor)
        self._observer = renderer.AddObserver("StartEvent", self._refresh)

    def _refresh(self, *_: object) -> None:
        import pyvista

        size = self._renderer.GetSize()
        is_tiled = self._renderer.GetRenderWindow().GetTileScale() != (1, 1)  # As for an enlarged screenshot
        if min(size) > 0 and not is_tiled and (stamp := (size, self._stamp())) != self._drawn:
            self._drawn, canvas = stamp, Canvas(size, self._scale)
            self._draw(canvas)
            self._actor.SetTexture(pyvista.Texture(np.asarray(canvas.image)))

    def remove(self) -> None:
        self._renderer.RemoveObserver(self._observer)
        self._renderer.RemoveViewProp(self._actor)
