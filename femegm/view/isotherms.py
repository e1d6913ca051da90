"""Isotherms, each with a label where there is room for one."""

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path

from femegm.arrays import Array, as_complex, as_points
from femegm.view.axes import View, tick_text
from femegm.view.painting import INK, simplified
from femegm.view.sheets import Sheet

_FONT = "x-small"
_LUMINANCE = np.array([0.2126, 0.7152, 0.0722])
_PALE = 0.62  # White does not show on a lighter colour.
_LEADER = 6  # Points from a short isotherm to its label
_NOISE = 1e-4  # Of the range. On a boundary that is held at its very temperature, an isotherm would trace rounding.
_PLACES = 41  # Tried for a label, along each piece of an isotherm
_MOST_PIECES = 4  # Of one isotherm, that are tried


def draw_isotherms(
    axes: Axes, view: View, sheet: Sheet, levels: Array, unit: str, behind: ScalarMappable | None
) -> None:
    """`behind` gives the colour of each temperature, if that is what they are drawn over."""
    noise = _NOISE * np.ptp(sheet.values)
    levels = levels[(levels > sheet.values.min() + noise) & (levels < sheet.values.max() - noise)]
    if not len(levels) or (grid := sheet.grid_in(view.box)) is None:
        return
    is_pale = behind.to_rgba(levels)[:, :3] @ _LUMINANCE > _PALE if behind else np.zeros(len(levels), dtype=bool)
    inks = [INK if pale else "white" for pale in is_pale]
    lines = axes.tricontour(
        grid, sheet.values, levels + noise / 10, colors=inks, linewidths=0.6, linestyles="solid", zorder=2.5
    )
    lines.set_paths([simplified(path, view) for path in lines.get_paths()])
    labels = _Labels(axes, view)
    for level, path in zip(levels, lines.get_paths(), strict=True):
        labels.add(f"{tick_text(level)} {unit}".strip(), path)


class _Labels:
    def __init__(self, axes: Axes, view: View) -> None:
        self._axes, self._view = axes, view
        self._height = FontProperties(size=_FONT).get_size_in_points() * 1.35
        self._centres, self._sizes = list[complex](), list[complex]()

    def add(self, text: str, path: Path) -> None:
        size = complex(self._height * (0.48 * len(text) + 0.35), self._height)
        places, merits = self._candidates(path, size)
        if not len(places):
            return
        gaps = self._gaps(places, size)
        if not (fits := gaps > 0).any():
            return
        best = places[np.argmax(np.where(fits, merits + np.minimum(gaps / self._height / 4, 0.6), -np.inf))]
        self._point_to(path, best)
        self._centres.append(best)
        self._sizes.append(size)
        at, backing = self._view.from_page(best), {"boxstyle": "round,pad=0.13", "fc": "white", "lw": 0, "alpha": 0.85}
        self._axes.text(
            at.real, at.imag, text, size=_FONT, color="black", ha="center", va="center", bbox=backing, clip_on=True
        )

    def _point_to(self, path: Path, label: Array) -> None:
        """A short line to a label that stands off its isotherm."""
        lines = shapely.multilinestrings([shapely.linestrings(as_points(piece)) for piece in self._pieces(path)])
        leader = shapely.shortest_line(lines, shapely.points(label.real, label.imag))
        if leader.length > _LEADER:
            start, end = as_complex(shapely.get_coordinates(leader))
            ends = self._view.from_page(start + (end - start) / leader.length * np.array([0, _LEADER]))
            self._axes.plot(ends.real, ends.imag, color=INK, linewidth=0.5, zorder=2.5, scalex=False, scaley=False)

    def _pieces(self, path: Path) -> list[Array]:
        """The longest, on the page."""
        points = self._view.on_page(as_complex(path.vertices))
        pieces = np.split(points, np.flatnonzero(path.codes == Path.MOVETO)[1:]) if len(points) > 1 else []
        return sorted(pieces, key=lambda piece: -np.abs(np.diff(piece)).sum())[:_MOST_PIECES]

    def _candidates(self, path: Path, size: complex) -> tuple[Array, Array]:
        """Places on the page, and how good each is. The middle of a long piece is best."""
        places, merits, shares = [np.zeros(0, dtype=complex)], [np.zeros(0)], np.linspace(0.04, 0.96, _PLACES)
        for piece in self._pieces(path):
            along = np.append(0, np.cumsum(np.abs(np.diff(piece))))
            is_loop = piece[0] == piece[-1]
            if along[-1] > (4 if is_loop else 1.5) * size.real:
                places.append(np.interp(shares * along[-1], along, piece))
                merits.append(2 - np.abs(shares - 0.5))
            elif not is_loop:
                places.append(self._alongside(piece, size))
                merits.append(np.array([0.2, 0.0]))
        return np.concatenate(places), np.concatenate(merits)

    def _alongside(self, piece: Array, size: complex) -> Array:
        """Off each end of a short piece, the right or upper one first."""
        first, last = sorted((piece[0], piece[-1]), key=lambda end: end.real + end.imag)
        way = np.exp(1j * np.angle(last - first))
        reach = _LEADER + (abs(way.real) * size.real + abs(way.imag) * size.imag) / 2
        return np.array([last + reach * way, first - reach * way])

    def _gaps(self, places: Array, size: complex) -> Array:
        """How far a label at each place would be from the other labels, and from the frame."""
        page = self._view.on_page(np.array(self._view.box.high))
        frame = [places - size / 2, page - places - size / 2]
        gaps = [part for corner in frame for part in (corner.real, corner.imag)]
        for centre, other in zip(self._centres, self._sizes, strict=True):
            apart, needed = places - centre, (size + other) / 2
            gaps.append(np.maximum(np.abs(apart.real) - needed.real, np.abs(apart.imag) - needed.imag))
        return np.min(gaps, axis=0)
