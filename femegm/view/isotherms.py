"""Isotherms, each with a label where there is room for one."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path

from femegm.arrays import Array, as_complex
from femegm.view.axes import View, tick_text
from femegm.view.painting import simplified
from femegm.view.sheets import Sheet

_FONT = "x-small"
_PLACES = 41  # Tried for a label, along each piece of an isotherm
_MOST_PIECES = 4  # Of one isotherm, that are tried


def draw_isotherms(axes: Axes, view: View, sheet: Sheet, levels: Array, unit: str, beside: bool = True) -> None:
    """With `beside`, an isotherm that is too short to bear its label, as across a thin wall, has it alongside."""
    levels = levels[(levels > sheet.values.min()) & (levels < sheet.values.max())]
    if not len(levels) or (grid := sheet.grid_in(view.box)) is None:
        return
    lines = axes.tricontour(grid, sheet.values, levels, colors="white", linewidths=0.6, linestyles="solid", zorder=2.5)
    lines.set_paths([simplified(path, view) for path in lines.get_paths()])
    labels = _Labels(axes, view, beside)
    for level, path in zip(levels, lines.get_paths(), strict=True):
        labels.add(f"{tick_text(level)} {unit}".strip(), path)


class _Labels:
    def __init__(self, axes: Axes, view: View, beside: bool) -> None:
        self._axes, self._view, self._beside = axes, view, beside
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
        best = places[np.argmax(np.where(fits, merits + np.minimum(gaps / self._height, 0.6), -np.inf))]
        self._centres.append(best)
        self._sizes.append(size)
        at, backing = self._view.from_page(best), {"boxstyle": "round,pad=0.13", "fc": "white", "lw": 0, "alpha": 0.85}
        self._axes.text(
            at.real, at.imag, text, size=_FONT, color="black", ha="center", va="center", bbox=backing, clip_on=True
        )

    def _candidates(self, path: Path, size: complex) -> tuple[Array, Array]:
        """Places on the page, and how good each is. The middle of a long piece is best."""
        points = self._view.on_page(as_complex(path.vertices))
        pieces = np.split(points, np.flatnonzero(path.codes == Path.MOVETO)[1:]) if len(points) else []
        pieces.sort(key=lambda piece: -np.abs(np.diff(piece)).sum())
        places, merits, shares = [np.zeros(0, dtype=complex)], [np.zeros(0)], np.linspace(0.04, 0.96, _PLACES)
        for piece in pieces[:_MOST_PIECES]:
            along = np.append(0, np.cumsum(np.abs(np.diff(piece))))
            is_loop = piece[0] == piece[-1]
            if along[-1] > (4 if is_loop else 1.5) * size.real:
                places.append(np.interp(shares * along[-1], along, piece))
                merits.append(2 - np.abs(shares - 0.5))
            elif self._beside and not is_loop:
                places.append(self._alongside(piece, size))
                merits.append(np.array([0.2, 0.0]))
        return np.concatenate(places), np.concatenate(merits)

    def _alongside(self, piece: Array, size: complex) -> Array:
        """Off each end of a short piece, the right or upper one first."""
        first, last = sorted((piece[0], piece[-1]), key=lambda end: end.real + end.imag)
        way = np.exp(1j * np.angle(last - first))
        reach = 3 + (abs(way.real) * size.real + abs(way.imag) * size.imag) / 2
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
