"""Fields as PyVista scenes: the section, or an axisymmetric model as a cut-away solid."""

import os
import subprocess
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from femegm import children
from femegm.arrays import Array
from femegm.view.panels import Panel, Row

if TYPE_CHECKING:
    from pyvista import Actor, DataSetMapper, Plotter, PolyData, TextProperty

_TRIAL = """
import pyvista
plotter = pyvista.Plotter(off_screen={}, window_size=[80, 80])
plotter.add_mesh(pyvista.Sphere())
plotter.show(interactive=False, auto_close=False)
assert plotter.screenshot().std() > 0
"""
_TRIAL_SECONDS = 60  # A first import of VTK from a slow disk takes tens of seconds.
_SOLID_DEGREES = 270
_LIFT = 2e-3  # Lines stand this far off a face, as a share of the model's size, or the face would hide parts of them.
_TOWARDS_VIEWER = {None: (0, 0, 1), 0: (0, -1, 0), _SOLID_DEGREES: (1, 0, 0)}  # For each face, by its angle
_ARROW_COLOURS = {"inferno": "#7fdbff", "RdBu_r": "black"}  # For the colour maps that white does not show on


@cache
def can_render(window: bool = False) -> bool:
    """Tried in another process, because with no graphics driver VTK crashes the one that it is in."""
    if os.environ.get("FEMEGM_RENDERER", "").lower() == "matplotlib":
        return False
    command = [sys.executable, "-c", _TRIAL.format(not window)]
    environment = {**os.environ, **children.safe_variables()}
    try:
        return subprocess.run(command, env=environment, capture_output=True, timeout=_TRIAL_SECONDS).returncode == 0
    except (OSError, subprocess.TimeoutExpired):
        return False


def _font() -> str:
    """VTK's own fonts lack the superscripts of units."""
    import matplotlib

    return str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))


def _use_font(text_property: "TextProperty", size: int) -> None:
    text_property.SetFontFamily(4)  # VTK_FONT_FILE
    text_property.SetFontFile(_font())
    text_property.SetFontSize(size)


def new_plotter(rows: Sequence[Row], off_screen: bool) -> "Plotter":
    import pyvista

    span, columns = rows[0].panels[0].span, max(len(row.panels) for row in rows)
    height = 640 if rows[0].panels[0].axisymmetric else int(np.clip(520 * span.imag / span.real, 130, 520)) + 160
    size = [(720 if columns > 1 else 860) * columns, height * len(rows)]
    return pyvista.Plotter(
        shape=(len(rows), columns), off_screen=off_screen, border=False, window_size=size, title="femegm"
    )


def add_rows(plotter: "Plotter", rows: Sequence[Row], solid: bool) -> None:
    """A lone panel goes into the plotter's active view."""
    for down, row in enumerate(rows):
        for across, panel in enumerate(row.panels):
            if len(rows) > 1 or len(row.panels) > 1:
                plotter.subplot(down, across)
            _add_panel(plotter, panel, row, panel.axisymmetric and solid, str(len(plotter.scalar_bars)))


def _in_space(z: Array, degrees: float | None) -> Array:
    """In the x-y plane, or with `degrees`, in that half-plane through the z axis."""
    if degrees is None:
        return np.stack([z.real, z.imag, np.zeros(z.shape)], axis=-1)
    return np.stack([z.real * np.cos(np.radians(degrees)), z.real * np.sin(np.radians(degrees)), z.imag], axis=-1)


def _add_panel(plotter: "Plotter", panel: Panel, row: Row, solid: bool, name: str) -> None:
    import pyvista

    # Single precision on the graphics card would lose a small part far from the origin.
    size = max(panel.span.real, panel.span.imag, solid * panel.z.real.max())
    origin = complex(0 if solid else panel.z.real.min(), panel.z.imag.min())
    z, values = (panel.z - origin) / size, np.clip(panel.values, *row.limits)
    segments = np.stack([panel.outline[:, :-1], panel.outline[:, 1:]], axis=-1).reshape(-1, 2)
    plotter.set_background("white")
    for degrees in (0, _SOLID_DEGREES) if solid else (None,):
        face = pyvista.PolyData.from_regular_faces(_in_space(z, degrees), panel.triangles)
        face["field"], face["temperature"] = values, panel.temperature
        actor = _add_coloured(plotter, face, row, lighting=False)
        lift = _LIFT * np.array(_TOWARDS_VIEWER[degrees])
        _add_lines(plotter, face, segments, row, lift)
        if len(panel.arrows) and degrees != _SOLID_DEGREES:
            tails = _in_space((panel.arrows[:, 0] - origin) / size, degrees) + 2 * lift
            _add_arrows(plotter, tails, _in_space(panel.arrows[:, 1] / size, degrees), row)
    if solid:
        _add_skin(plotter, panel, z, segments, values, row)
    text = plotter.add_text(panel.title, position="upper_edge", color="black")
    text.SetMaximumFontSize(20)
    _use_font(text.GetTextProperty(), 20)
    _add_bar(plotter, actor.mapper, row, name)
    _aim(plotter, solid)


def _add_coloured(plotter: "Plotter", surface: "PolyData", row: Row, **light: float) -> "Actor":
    return plotter.add_mesh(
        surface, scalars="field", cmap=row.colours, clim=row.limits, log_scale=row.log, show_scalar_bar=False, **light
    )


def _add_lines(plotter: "Plotter", face: "PolyData", segments: Array, row: Row, lift: Array) -> None:
    """The isotherms and the outline of one flat face."""
    import pyvista

    if len(row.isotherms) and (isotherms := face.contour(row.isotherms, scalars="temperature")).n_points:
        plotter.add_mesh(isotherms.translate(lift), color="white", line_width=1, lighting=False)
    lines = np.pad(segments, ((0, 0), (1, 0)), constant_values=2).ravel()  # Each begins with its count of points.
    plotter.add_mesh(pyvista.PolyData(face.points + lift, lines=lines), color="black", line_width=1.5, lighting=False)


def _add_arrows(plotter: "Plotter", tails: Array, vectors: Array, row: Row) -> None:
    import pyvista

    points = pyvista.PolyData(tails)
    points["flux"] = vectors
    arrow = pyvista.Arrow(tip_length=0.4, tip_radius=0.15, shaft_radius=0.045)
    colour = _ARROW_COLOURS.get(str(row.colours), "white")
    plotter.add_mesh(points.glyph(orient="flux", scale="flux", geom=arrow), color=colour, lighting=False)


def _add_skin(plotter: "Plotter", panel: Panel, z: Array, segments: Array, values: Array, row: Row) -> None:
    """The outline, turned about the axis."""
    import pyvista

    used, pairs = np.unique(segments, return_inverse=True)
    angles, pairs = np.linspace(0, _SOLID_DEGREES, 73), pairs.reshape(-1, 2)
    ring = np.concatenate([pairs, pairs[:, ::-1] + len(used)], axis=1)
    quads = (ring + len(used) * np.arange(len(angles) - 1)[:, None, None]).reshape(-1, 4)
    skin = pyvista.PolyData.from_regular_faces(np.concatenate([_in_space(z[used], angle) for angle in angles]), quads)
    skin["field"], skin["temperature"] = (
        np.tile(values[used], len(angles)),
        np.tile(panel.temperature[used], len(angles)),
    )
    _add_coloured(plotter, skin, row, ambient=0.45, diffuse=0.6)
    if len(row.isotherms) and (isotherms := skin.contour(row.isotherms, scalars="temperature")).n_points:
        plotter.add_mesh(isotherms, color="white", line_width=1, lighting=False)


def _add_bar(plotter: "Plotter", mapper: "DataSetMapper", row: Row, name: str) -> None:
    low, high = row.limits
    digits = int(np.clip(np.log10(max(abs(low), abs(high)) / (high - low)) + 3, 3, 10))
    if 1 <= abs(high) < 1e6 and (not row.log or low > 100):
        digits = max(digits, int(np.log10(abs(high))) + 1)
    height = plotter.window_size[1] / plotter.shape[0]
    # PyVista shares a bar between meshes by its title, so each gets a title of its own at first.
    bar = plotter.add_scalar_bar(
        name,
        mapper=mapper,
        fmt=f"%.{digits}g",
        color="black",
        n_labels=5,
        width=0.76,
        height=44 / height,
        position_x=0.12,
        position_y=8 / height,
        unconstrained_font_size=True,
        vertical=False,
    )
    bar.SetTitle("")  # VTK would set it on top of the numbers.
    label = plotter.add_text(
        row.label + (", log scale" if row.log else ""), position=(0.5, 56 / height), viewport=True, color="black"
    )
    label.GetTextProperty().SetJustificationToCentered()
    bar.SetBarRatio(0.4)
    _use_font(label.GetTextProperty(), 17)
    _use_font(bar.GetLabelTextProperty(), 15)


def _aim(plotter: "Plotter", solid: bool) -> None:
    """Fit the model into the space between the title and the colour bar."""
    plotter.enable_parallel_projection()
    if solid:
        plotter.view_vector((0.8, -1.2, 0.55), viewup=(0, 0, 1))  # Into the cut, from a little above
    else:
        plotter.view_xy()
    camera, bounds = plotter.camera, np.reshape(plotter.renderer.bounds, (3, 2))
    corners = np.array(np.meshgrid(*bounds)).reshape(3, -1).T
    right = np.cross(camera.direction, camera.up)
    right /= np.linalg.norm(right)
    up = np.cross(right, camera.direction)
    width, height = np.divide(plotter.window_size, plotter.shape[::-1])
    per_pixel = max(np.ptp(corners @ right) / (width - 50), np.ptp(corners @ up) / (height - 160)) * (
        0.92 if solid else 1
    )
    shift = -28 * per_pixel * up
    camera.parallel_scale = per_pixel * height / 2
    camera.position, camera.focal_point = np.add(camera.position, shift), np.add(camera.focal_point, shift)


def image_of(rows: Sequence[Row]) -> Array:
    import pyvista

    with pyvista.vtk_verbosity("off"):
        plotter = new_plotter(rows, off_screen=True)
        add_rows(plotter, rows, solid=True)
        image = plotter.screenshot(return_img=True)
        plotter.close()
    return image
