"""Streamlines, as contours of the stream function. The same flow passes between each two, except in an eddy."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.tri import Triangulation

from femegm.arrays import Array, cross, extent_of_points

_FEWEST_LINES, _MOST_LINES = 4, 14
_LINES_ACROSS_A_PICTURE = 70  # Any closer, and they hide the field under them
_IN_AN_EDDY = np.array([0.3, 0.75])  # Of its strength
_WEAKEST_EDDY = 1e-3  # Of the whole range


def lines_that_fit(corners: Array) -> int:
    """How many lines a fluid has room for, from the corners of its triangles: fewer in a thin pipe."""
    first, second, third = corners.T
    area = np.abs(cross(second - first, third - first)).sum() / 2
    length = extent_of_points(corners)
    return int(np.clip(_LINES_ACROSS_A_PICTURE * area / length**2, _FEWEST_LINES, _MOST_LINES))


def levels_of(values: Array, on_the_rim: Array, count: int) -> Array:
    """Evenly spaced; and two more in an eddy beyond the rim's values, if it is too weak to get any."""
    low, high = values.min(), values.max()
    levels = [low + (high - low) * (np.arange(count) + 0.5) / count]
    for rim, centre in ((on_the_rim.min(), low), (on_the_rim.max(), high)):
        if _WEAKEST_EDDY < abs(centre - rim) / (high - low) < 1 / count:
            levels.append(rim + (centre - rim) * _IN_AN_EDDY)
    return np.unique(np.concatenate(levels))


def draw_streamlines(axes: Axes, z: Array, triangles: Array, values: Array, outline: Array) -> None:
    triangles, rim = triangles[np.isfinite(values[triangles]).all(axis=1)], values[outline].ravel()
    if not (len(triangles) and np.ptp(values[triangles])):
        return
    limits = axes.get_xlim(), axes.get_ylim()
    levels = levels_of(values[triangles], rim[np.isfinite(rim)], lines_that_fit(z[triangles]))
    style = {"colors": "white", "linewidths": 0.7, "linestyles": "solid", "zorder": 2.5}
    axes.tricontour(Triangulation(z.real, z.imag, triangles), np.nan_to_num(values), levels, **style)
    axes.set(xlim=limits[0], ylim=limits[1])
