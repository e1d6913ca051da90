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
_DETAIL = 0.06  # The eye sees no less.
_WALL = 2.6  # The outlines of a thinner wall would hide it, so it is drawn this wide.
_OUTLINE = 0.5
_OVERLAP = 0.3  # Of neighbouring colours. It covers the hairline that viewers leave between them.


def paint(axes: Axes, view: View, sheet: Sheet, colours: ScalarMappable, levels: Array) -> None:
    """A band between each two `levels`. The first and the last take in whatever lies beyond."""
    if (grid := sheet.grid_in(view.box)) is None:
        return
    values = np.nan_to_num(sheet.values, posinf=0, neginf=0)
    reach = max(np.abs(values).max(), np.abs(levels).max()) * 2 + 1
    bands = axes.tricontourf(grid, values, [-reach, *levels[1:-1], reach], colors="none")
    paths, middles = [simplified(path, view) for path in bands.get_paths()], (levels[1:] + levels[:-1]) / 2
    bands.remove()
    fill = PathCollection(paths, cmap=colours.cmap, norm=colours.norm, edgecolors="face", linewidths=_OVERLAP, zorder=1)
    fill.set(array=middles, transform=axes.transData, joinstyle="round", antialiased=False, snap=False)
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
    """Each face of a thin wall is a stroke in its own colours, half as wide as the wall is drawn."""
    rim = sheet.rim[view.box.meets(sheet.z[sheet.rim])]
    ends, values = view.on_page(sheet.z[rim]), sheet.values[rim]
    inward = 1j * np.exp(1j * np.angle(ends[:, 1] - ends[:, 0]))
    thickness = _thickness(ends, inward)
    is_thin = (thickness < _WALL) & np.isfinite(values).all(axis=1)
    _add_lines(axes, strokes(sheet.z[rim[~is_thin]], view), color=INK, linewidth=_OUTLINE, zorder=2)
    if not is_thin.any():
        return
    shifts = inward[is_thin] * (thickness[is_thin] / 2 - _WALL / 4)
    faces = view.from_page(ends[is_thin] + _at_ends(shifts, rim[is_thin]))
    _add_lines(axes, strokes(faces, view), color=INK, linewidth=_WALL / 2 + 2 * _OUTLINE, zorder=0.9)
    pieces, means = _cut_short(faces, values[is_thin], view)
    bands, middles = np.searchsorted(levels[1:-1], means), (levels[1:] + levels[:-1]) / 2
    lines = [(line, band) for band in np.unique(bands) for line in strokes(pieces[bands == band], view)]
    shades = {"cmap": colours.cmap, "norm": colours.norm, "array": middles[[band for _, band in lines]]}
    _add_lines(axes, [line for line, _ in lines], linewidth=_WALL / 2 + _OVERLAP, zorder=2.1, **shades)


def _add_lines(axes: Axes, lines: list[Array], **style: object) -> None:
    axes.add_collection(LineCollection(lines, capstyle="round", snap=False, **style), autolim=False)


def _thickness(ends: Array, inward: Array) -> Array:
    """For each piece of the rim on the page, the distance to the opposite face if that is close, or else infinity."""
    middles, pieces = ends.mean(axis=1), shapely.linestrings(as_points(ends))
    rays = shapely.linestrings(as_points(middles[:, None] + inward[:, None] * np.array([1e-4, _WALL])))
    ray, met = shapely.STRtree(pieces).query(rays, "intersects")
    is_opposite = (inward[ray] * inward[met].conj()).real < -0.9  # Not the next side of a corner
    ray, met, thickness = ray[is_opposite], met[is_opposite], np.full(len(ends), np.inf)
    np.minimum.at(thickness, ray, shapely.distance(shapely.points(as_points(middles[ray])), pieces[met]))
    return thickness


def _at_ends(values: Array, pairs: Array) -> Array:
    """From a value for each pair of point numbers, the mean at each point, so that pieces stay joined."""
    totals = np.zeros(pairs.max() + 1, dtype=complex)
    np.add.at(totals, pairs, values[:, None])
    return totals[pairs] / np.bincount(pairs.ravel())[pairs]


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
