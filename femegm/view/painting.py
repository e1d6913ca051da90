"""A sheet as bands of colour inside an outline. All of it is vector, and a thin wall is widened to show its colour."""

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.path import Path

from femegm.arrays import Array, as_points
from femegm.view.axes import View
from femegm.view.sheets import Sheet

INK = "0.15"
# In points on the page
_DETAIL = 0.03  # No printer shows less.
_THIN = 1.6  # The outlines of a thinner wall would hide it.
_WALL = 2.2
_OUTLINE = 0.5


def paint(axes: Axes, view: View, sheet: Sheet, colours: ScalarMappable, levels: Array) -> None:
    """A band between each two `levels`. The first and the last take in whatever lies beyond."""
    if (grid := sheet.grid_in(view.box)) is None:
        return
    values = np.nan_to_num(sheet.values, posinf=0, neginf=0)
    reach = max(np.abs(values).max(), np.abs(levels).max()) * 2 + 1
    bands = axes.tricontourf(grid, values, [-reach, *levels[1:-1], reach], colors="none")
    paths, middles = [simplified(path, view) for path in bands.get_paths()], (levels[1:] + levels[:-1]) / 2
    bands.remove()
    # The edge of each band covers the hairline that viewers leave between neighbours.
    fill = PathCollection(paths, cmap=colours.cmap, norm=colours.norm, edgecolors="face", linewidths=0.3, zorder=1)
    fill.set(array=middles, transform=axes.transData, joinstyle="round")
    axes.add_collection(fill, autolim=False)
    _draw_rim(axes, view, sheet, colours, levels)


def simplified(path: Path, view: View) -> Path:
    """Without the points that make no difference on the page."""
    if len(path.vertices) < 3:
        return path
    lines = shapely.linestrings(path.vertices, indices=np.cumsum(path.codes == Path.MOVETO) - 1)
    kept, numbers = shapely.get_coordinates(_simpler(lines, view), return_index=True)
    return Path(kept, np.where(np.diff(numbers, prepend=-1), Path.MOVETO, Path.LINETO))


def _simpler(lines: Array, view: View) -> Array:
    return shapely.simplify(lines, _DETAIL / max(view.scale.real, view.scale.imag), preserve_topology=False)


def strokes(segments: Array, view: View) -> list[Array]:
    """Pairs of points, joined end to end into as few lines as can be."""
    if not len(segments):
        return []
    merged = shapely.line_merge(shapely.multilinestrings(as_points(segments)), directed=True)
    return [shapely.get_coordinates(line) for line in _simpler(shapely.get_parts(merged), view)]


def _draw_rim(axes: Axes, view: View, sheet: Sheet, colours: ScalarMappable, levels: Array) -> None:
    rim = sheet.rim[view.box.meets(sheet.z[sheet.rim])]
    ends, values = sheet.z[rim], sheet.values[rim]
    is_thin = _is_thin(view.on_page(ends)) & np.isfinite(values).all(axis=1)
    outline = LineCollection(strokes(ends[~is_thin], view), colors=INK, linewidths=_OUTLINE, zorder=2)
    axes.add_collection(outline, autolim=False)
    if not is_thin.any():
        return
    casing = LineCollection(strokes(ends[is_thin], view), colors=INK, linewidths=_WALL + 2 * _OUTLINE, zorder=0.9)
    axes.add_collection(casing, autolim=False)
    pieces, means = _cut_short(ends[is_thin], values[is_thin], view)
    bands = np.searchsorted(levels[1:-1], means)
    lines = [(line, band) for band in np.unique(bands) for line in strokes(pieces[bands == band], view)]
    walls = LineCollection([line for line, _ in lines], cmap=colours.cmap, norm=colours.norm, zorder=2.1)
    middles = (levels[1:] + levels[:-1]) / 2
    walls.set(array=middles[[band for _, band in lines]], linewidth=_WALL, capstyle="round")
    axes.add_collection(walls, autolim=False)


def _is_thin(ends: Array) -> Array:
    """For each piece of the rim on the page, whether the opposite face is close behind it."""
    middles, inward = ends.mean(axis=1), 1j * np.exp(1j * np.angle(ends[:, 1] - ends[:, 0]))
    rays = shapely.linestrings(as_points(middles[:, None] + inward[:, None] * np.array([1e-4, _THIN])))
    ray, met = shapely.STRtree(shapely.linestrings(as_points(ends))).query(rays, "intersects")
    is_opposite = (inward[ray] * inward[met].conj()).real < -0.9  # Not the next side of a corner
    return np.isin(np.arange(len(ends)), ray[is_opposite])


def _cut_short(ends: Array, values: Array, view: View) -> tuple[Array, Array]:
    """Pieces about a point long on the page, and the value in the middle of each."""
    lengths = np.abs(np.diff(view.on_page(ends)))[:, 0]
    counts = np.clip(np.ceil(lengths), 1, 500).astype(int)
    rows = np.repeat(np.arange(len(ends)), counts)
    steps = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
    shares = (steps[:, None] + np.array([0, 1])) / counts[rows, None]

    def between(pairs: Array) -> Array:
        return pairs[rows, :1] * (1 - shares) + pairs[rows, 1:] * shares

    return between(ends), between(values).mean(axis=1)
