"""A drawing's faces, each with a point to label it by, and its boundaries and loose ends."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from shapely.geometry.polygon import orient

from femegm.arrays import Array, position
from femegm.errors import InputError, lookup
from femegm.files import PathLike
from femegm.geometry.curves import Curve, points_along
from femegm.geometry.found import Found, FoundFace
from femegm.values.display import Unit
from femegm.view import layout
from femegm.view.axes import View, frame_section, is_to_scale, label_section
from femegm.view.boxes import Box
from femegm.view.figures import Destination, Drawn, literal, new_figure
from femegm.view.options import switch, zoom_among

_ROOM = 6 + 5.5j  # Inches
_MOST_FACES, _MOST_OTHERS = 60, 8  # In the legend
_LEGEND_ROWS = 32
_CROWDED = 9  # Points on the page between two numbers
_LOOSE = {"marker": "o", "markersize": 9, "markerfacecolor": "none", "markeredgewidth": 1.5, "color": "red"}


def plot_faces(found: Found, file: PathLike | None, length: Unit, /, **options: Any) -> Drawn:
    destination = Destination.of_chart(file, options, "zoom", "inset")
    if switch(options.get("inset"), "inset"):
        raise InputError("inset: the picture of a DXF drawing has none. Use zoom to see a part of it.")
    zoom = _zoom(options.get("zoom"), found, length)
    whole = Box.around(points_along(found.lines))
    box, size = layout.fitted(zoom or whole.at_least(whole.size * (0.01 + 0.01j)), _ROOM, zoom is not None, False)
    axes, to_scale = layout.add_axes(new_figure(7, 7, layout="none"), size), is_to_scale(box.span)
    view = frame_section(axes, box, to_scale)
    label_section(axes, False, length.label, to_scale)
    keys = _draw_faces(axes, view, found.faces) + _draw_lines(axes, found, whole.size)
    if keys:
        columns = -(-len(keys) // _LEGEND_ROWS)
        axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=8, ncols=columns)
    layout.arrange(axes.figure, [[axes]])
    return destination.deliver(axes.figure, "mesh")


def _zoom(given: object, found: Found, length: Unit) -> Box | None:
    if isinstance(given, str) and "," not in given:
        names = dict.fromkeys(face.fill.name for face in found.faces if face.fill.name)
        name = lookup(given, names, "zoom: there is no region")
        box = Box(*shapely.total_bounds([face.polygon for face in found.faces if face.fill.name == name]).view(complex))
        return box.grown(0.15 * box.size * (1 + 1j))
    return zoom_among(given, Box.around(points_along(found.lines)).corners[None], False, length)


def _draw_faces(axes: Axes, view: View, faces: Sequence[FoundFace]) -> list[Artist]:
    """Numbers them as the printed table does. Returns the legend's entries for those that are in view."""
    palette = colormaps["Set3"]
    regions = list(dict.fromkeys(face.fill.name for face in faces if not face.fill.hole))
    keys: list[Artist] = []
    numbered: list[complex] = []
    for number, face in enumerate(faces, 1):
        colour = "white" if face.fill.hole else palette(regions.index(face.fill.name) % palette.N)
        rings = [Path(np.array(ring.coords), closed=True) for ring in shapely.get_rings(orient(face.polygon))]
        axes.add_artist(PathPatch(Path.make_compound_path(*rings), facecolor=colour, linewidth=0))
        if not view.box.meets(np.array([[face.point]]))[0]:
            continue
        axes.plot(face.point.real, face.point.imag, "k.", markersize=3, scalex=False, scaley=False)
        on_page = complex(view.on_page(np.array(face.point)))
        if all(abs(on_page - other) > _CROWDED for other in numbered):
            numbered.append(on_page)
            xy = (face.point.real, face.point.imag)
            axes.annotate(str(number), xy, (2, 2), textcoords="offset points", fontsize=7, zorder=5)
        keys.append(Patch(facecolor=colour, edgecolor="0.3", label=literal(f"{number}: {face.label}  {face.name}")))
    return _abridged(keys, _MOST_FACES, "faces")


def _draw_lines(axes: Axes, found: Found, extent: float) -> list[Artist]:
    def draw(z: Array, **style: Any) -> Line2D:
        return axes.plot(z.real, z.imag, scalex=False, scaley=False, **style)[0]

    draw(_path(found.lines), color="0.15", linewidth=0.6)
    colours = [colour for number, colour in enumerate(colormaps["tab10"].colors) if number != 3]  # Red is for faults.
    boundaries = [
        draw(_path(curves), color=colours[number % len(colours)], linewidth=2, label=literal(name))
        for number, (name, curves) in enumerate(found.boundaries.items())
    ]
    draw(np.array(found.loose_ends, dtype=complex), linestyle="none", zorder=6, **_LOOSE)
    ends = [
        Line2D([], [], linestyle="none", label=f"loose end {position(z, extent)}", **_LOOSE) for z in found.loose_ends
    ]
    return _abridged(boundaries, _MOST_OTHERS, "boundaries") + _abridged(ends, _MOST_OTHERS, "loose ends")


def _path(curves: Sequence[Curve]) -> Array:
    return np.concatenate([np.append(curve.outline(), np.nan) for curve in curves])


def _abridged(keys: Sequence[Artist], most: int, what: str) -> list[Artist]:
    rest = [Patch(color="none", label=f"and {len(keys) - most:,} more {what}")] if len(keys) > most else []
    return [*keys[:most], *rest]
