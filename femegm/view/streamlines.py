"""Streamlines, as contours of the stream function. The same flow passes between each two, except in an eddy."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.tri import Triangulation

from femegm.arrays import Array

_LINES = 14
_IN_AN_EDDY = np.array([0.3, 0.75])  # Of its strength
_WEAKEST_EDDY = 1e-3  # Of the whole range


def levels_of(values: Array, on_the_rim: Array) -> Array:
    """Evenly spaced; and two more in an eddy beyond the rim's values, if it is too weak to get any."""
    low, high = values.min(), values.max()
    levels = [low + (high - low) * (np.arange(_LINES) + 0.5) / _LINES]
    for rim, centre in ((on_the_rim.min(), low), (on_the_rim.max(), high)):
        if _WEAKEST_EDDY < abs(centre - rim) / (high - low) < 1 / _LINES:
            levels.append(rim + (centre - rim) * _IN_AN_EDDY)
    return np.unique(np.concatenate(levels))


def draw_streamlines(axes: Axes, z: Array, triangles: Array, values: Array, outline: Array) -> None:
    triangles, rim = triangles[np.isfinite(values[triangles]).all(axis=1)], values[outline].ravel()
    if not (len(triangles) and np.ptp(values[triangles])):
        return
    limits = axes.get_xlim(), axes.get_ylim()
    levels = levels_of(values[triangles], rim[np.isfinite(rim)])
    style = {"colors": "white", "linewidths": 0.7, "linestyles": "solid", "zorder": 2.5}
    axes.tricontour(Triangulation(z.real, z.imag, triangles), np.nan_to_num(values), levels, **style)
    axes.set(xlim=limits[0], ylim=limits[1])
