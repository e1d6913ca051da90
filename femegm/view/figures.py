"""Making and delivering Matplotlib figures, with no use of pyplot's global state unless a window is wanted."""

import io
import os
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from femegm import files
from femegm.errors import InputError, quoted
from femegm.view.options import checked_dpi, refuse_unknown

AxesLike: TypeAlias = "Axes | Sequence[Axes]"
Drawn: TypeAlias = "Figure | AxesLike"

DPI = 130  # For a screen
PRINT_DPI = 300
_MOST_PIXELS = 150_000_000  # 600 MB while it is drawn
_TEXT_AS_TEXT = {"svg.fonttype": "none", "pdf.fonttype": 42}  # Journals refuse the default, Type 3 fonts.


class Picture(Figure):
    """A figure that a notebook shows once, even when the call that showed it also ends the cell."""

    screen_dpi = DPI
    _last_shown: tuple[int, int] | None = None

    def _ipython_display_(self) -> None:
        if not in_notebook():
            print(repr(self))
            return
        png = png_bytes(self, self.screen_dpi)
        showing = sys.modules["IPython"].get_ipython().execution_count, hash(png)
        if showing != self._last_shown:
            show_in_notebook(png)
        self._last_shown = showing


def new_figure(width: float, height: float, layout: str = "constrained") -> Figure:
    return Picture(figsize=(width, height), layout=layout)


def literal(text: str) -> str:
    """Users' text, kept from being read as mathematics or, in a legend, as a hidden entry."""
    return "\u200b" * text.startswith("_") + text.replace("$", r"\$")


def in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def has_screen() -> bool:
    return sys.platform in ("win32", "darwin") or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def stand_in_file(name: str) -> str:
    """Where a picture goes when no window can be opened. It never replaces a file."""
    file = next(f for n in range(10_000) if not os.path.exists(f := f"femegm-{name}{f'-{n + 1}' if n else ''}.png"))
    warnings.warn(f"no window can be opened here, so the picture is in {file}", stacklevel=4)
    return file


@contextmanager
def quiet_about_glyphs() -> Iterator[None]:
    """A name may have letters that the font lacks. They show as boxes."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _encoded(figure: Figure, kind: str, dpi: int) -> bytes:
    if kind not in ("svg", "pdf") and figure.get_size_inches().prod() * dpi**2 > _MOST_PIXELS:
        raise InputError(f"dpi: the picture would pass the limit of {_MOST_PIXELS:,} pixels. Lower it, or use a .pdf.")
    with quiet_about_glyphs(), matplotlib.rc_context(_TEXT_AS_TEXT):
        figure.savefig(buffer := io.BytesIO(), format=kind, dpi=dpi)
    return buffer.getvalue()


def png_bytes(figure: Figure, dpi: int = DPI) -> bytes:
    return _encoded(figure, "png", dpi)


def image_bytes(image: Image.Image, suffix: str, **options: object) -> bytes:
    image.save(buffer := io.BytesIO(), Image.registered_extensions()[suffix.lower()], **options)
    return buffer.getvalue()


def show_in_notebook(png: bytes) -> None:
    display = sys.modules["IPython"].display
    display.display(display.Image(png))


@dataclass(frozen=True)
class Destination:
    """Where a picture goes: onto a user's axes, into a file, or else before their eyes."""

    file: Path | None = None
    ax: "AxesLike | None" = None
    dpi: int | None = None

    @classmethod
    def of(cls, file: files.PathLike | None, ax: "AxesLike | None", dpi: object) -> "Destination":
        path = None if file is None else files.writable(file, *files.PICTURE_SUFFIXES)
        destination = cls(path, ax, checked_dpi(dpi))
        if ax is not None and not (destination.axes and all(isinstance(each, Axes) for each in destination.axes)):
            raise InputError(f"ax: {quoted(ax)} is not Matplotlib's axes. Make them with pyplot.subplots().")
        if any(each.name != "rectilinear" for each in destination.axes):
            raise InputError("ax: polar and 3-D axes cannot be drawn on. Make plain ones with pyplot.subplots().")
        return destination

    @classmethod
    def of_chart(cls, file: files.PathLike | None, options: Mapping[str, Any], *more: str) -> "Destination":
        """From the options that every chart takes. It may take `more`."""
        known = ("ax", "units", "dpi", *more)
        refuse_unknown({name: item for name, item in options.items() if name not in known}, known)
        return cls.of(file, options.get("ax"), options.get("dpi"))

    @property
    def axes(self) -> list[Axes]:
        if isinstance(self.ax, np.ndarray):
            return list(self.ax.flat)
        return [] if self.ax is None else list(self.ax) if isinstance(self.ax, list | tuple) else [self.ax]

    def axes_for(self, count: int, what: str = "") -> list[Axes]:
        """The user's axes, if any, which must be `count`."""
        if self.axes and len(self.axes) != count:
            raise InputError(f"ax: this picture takes {count} axes{what}, and not {len(self.axes)}.")
        return self.axes

    def axes_up_to(self, count: int) -> list[Axes]:
        if len(self.axes) > count:
            raise InputError(f"ax: this picture takes at most {count} axes, and not {len(self.axes)}.")
        return self.axes

    def chart(self) -> Axes:
        """For a picture of one chart."""
        return self.axes_for(1)[0] if self.axes else new_figure(5.4, 3.7).subplots()

    def deliver(self, figure: Figure, name: str) -> Drawn:
        """A user's axes are returned as they came, and are left for the user to show."""
        figure = figure.figure  # The whole of it, if this is a subfigure
        if self.file is not None:
            self._write(figure, self.file)
        elif self.ax is None and in_notebook():
            figure.screen_dpi = self.dpi or DPI
            figure._ipython_display_()
        elif self.ax is None and not (has_screen() and _show_window(figure)):
            self._write(figure, Path(stand_in_file(name)))
        return figure if self.ax is None else self.ax

    def _write(self, figure: Figure, path: Path) -> None:
        files.write_bytes(path, _encoded(figure, path.suffix.lower().removeprefix("."), self.dpi or PRINT_DPI))


def _show_window(figure: Figure) -> bool:
    from matplotlib import pyplot

    manager = pyplot.figure(figsize=figure.get_size_inches()).canvas.manager
    if manager.canvas.required_interactive_framework is None:
        pyplot.close(manager.num)
        return False
    manager.canvas.figure = figure
    figure.set_canvas(manager.canvas)
    pyplot.show()
    return True
