"""Fields as PyVista scenes: the section, or an axisymmetric model as a cut-away solid."""

import os
import subprocess
import sys
from collections.abc import Hashable, Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps

from femegm import children
from femegm.arrays import Array
from femegm.values.display import Unit
from femegm.view.axes import tick_text
from femegm.view.boxes import Box
from femegm.view.panels import Panel, Row
from femegm.view.scene import legends
from femegm.view.scene.canvas import INK, Canvas, Overlay
from femegm.view.scene.surfaces import Surfaces
from femegm.view.scene.viewpoint import SOLID_DEGREES, Placement, Viewpoint

if TYPE_CHECKING:
    from pyvista import Actor, Plotter, PolyData

_TRIAL = """
import pyvista
plotter = pyvista.Plotter(off_screen={}, window_size=[80, 80])
plotter.add_mesh(pyvista.Sphere())
plotter.show(interactive=False, auto_close=False)
assert plotter.screenshot().std() > 0
"""
_TRIAL_SECONDS = 60  # A first import of VTK from a slow disk takes tens of seconds.
_LIFT = 1.6  # In points. Lines stand this much nearer to the eye, or their faces would hide parts of them.
_LEAST_LIFT = 2e-5  # Of the model's size. The graphics card cannot tell closer depths apart.
_BAR_SHORTFALL = 4  # Pixels that VTK leaves unused at the end of a colour bar
_WALL, _BORDER = 3.0, 5.0  # In points: the least width in which a wall shows its colour, and that with its dark border
_LUMINANCE = np.array([0.30, 0.59, 0.11])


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


def new_plotter(rows: Sequence[Row], off_screen: bool, scale: float = 1.0) -> "Plotter":
    """`scale` is the number of pixels in a point."""
    import pyvista

    span, columns = rows[0].panels[0].span, max(len(row.panels) for row in rows)
    height = 640 if rows[0].panels[0].axisymmetric else int(np.clip(520 * span.imag / span.real, 130, 520)) + 180
    size = [round(scale * (640 if columns > 1 else 760) * columns), round(scale * height * len(rows))]
    return pyvista.Plotter(
        shape=(len(rows), columns), off_screen=off_screen, border=False, window_size=size, title="femegm"
    )


def add_rows(plotter: "Plotter", rows: Sequence[Row], solid: bool, length: Unit, scale: float = 1.0) -> None:
    """A lone panel goes into the plotter's active view. The panels of a row are drawn to one scale."""
    for down, row in enumerate(rows):
        whole = Box.around(np.array([Box.around(panel.z).corners for panel in row.panels]))
        for across, panel in enumerate(row.panels):
            if len(rows) > 1 or len(row.panels) > 1:
                plotter.subplot(down, across)
            viewpoint = Viewpoint(plotter.renderer, Placement.of(whole, panel.axisymmetric and solid), scale)
            Scene(plotter, panel, row, viewpoint, length)
            viewpoint.fit(whole)
            plotter.renderer.camera_set = True  # Or PyVista puts its own in place of it when it is next asked for.
            plotter.camera.clipping_range = viewpoint.depths


class Scene:
    """One panel in the plotter's active view. Its legends follow the camera."""

    def __init__(self, plotter: "Plotter", panel: Panel, row: Row, viewpoint: Viewpoint, length: Unit) -> None:
        self._plotter, self._renderer, self._panel, self._row = plotter, plotter.renderer, panel, row
        self.viewpoint, self._length = viewpoint, length
        self._place = np.atleast_1d(plotter.renderers.index_to_loc(plotter.renderers.active_index)).tolist()
        self._surfaces = Surfaces(panel, viewpoint.placement, row.limits)
        self._layers: dict[Actor, float] = {}  # For each actor, how many lifts it stands above the faces
        self._arrows: list[Actor] = []
        self._renderer.set_background("white")
        face, self._isotherms = self._add_face(0)
        if viewpoint.placement.solid:
            self._add_face(SOLID_DEGREES)
            self._add_skin()
        self.set_arrows(panel.arrows)
        self._overlay = Overlay(self._renderer, self._draw_legends, self._camera_stamp, viewpoint.scale)
        self._add_bar(face)

    def _add(self, surface: "PolyData", layer: float = 0, width: float = 1, **style: object) -> "Actor":
        if surface.n_lines:  # Some drivers skip pieces shorter than a pixel. A dot at each joint closes the gaps.
            surface.verts = np.stack(
                [np.ones(surface.n_points, dtype=int), np.arange(surface.n_points)], axis=1
            ).ravel()
        pixels = width * self.viewpoint.scale
        style |= {"lighting": False, "pickable": not layer, "line_width": pixels, "point_size": pixels}
        actor = self._plotter.add_mesh(surface, show_scalar_bar=False, reset_camera=False, render=False, **style)
        self._layers[actor] = layer
        return actor

    def _add_coloured(self, surface: "PolyData", layer: float = 0, width: float = 1) -> "Actor":
        row = self._row
        return self._add(surface, layer, width, scalars="field", cmap=row.colours, clim=row.limits, log_scale=row.log)

    def _add_face(self, degrees: float) -> tuple["Actor", dict[str, Array]]:
        """A section's outside is also a line of the field's colour, so a wall thinner than a pixel still shows it."""
        surfaces = self._surfaces
        face, (outside, between) = surfaces.face(degrees), (surfaces.edges(part, degrees) for part in surfaces.outline)
        actor = self._add_coloured(face)
        if self.viewpoint.placement.solid:
            self._add_edges(outside)
        else:
            self._add(outside, -2, _BORDER, color=INK)
            self._add_coloured(outside, -1, _WALL)
        if between.n_points:
            self._add(between, 1, color="#8a8f99")
        return actor, self._add_isotherms(face)

    def _add_skin(self) -> None:
        """It is lit mostly by ambient light, to keep its colours near those of the bar."""
        skin = self._surfaces.skin()
        surface = self._add_coloured(skin).prop
        surface.lighting, surface.ambient, surface.diffuse, surface.interpolation = True, 0.55, 0.55, "phong"
        self._add_isotherms(skin)
        if (rims := self._surfaces.rims()).n_points:
            self._add_edges(rims)

    def _add_edges(self, edges: "PolyData") -> None:
        """Of a solid. They are grey over dark colours, to be told from the isotherms and from the background."""
        edges.point_data["ink"] = self._ink_over(edges["field"], light=165)
        self._add(edges, 1, scalars="ink", rgb=True)

    def _add_isotherms(self, surface: "PolyData") -> dict[str, Array]:
        """Returns the points of each, by its label."""
        levels = self._row.isotherms
        if not len(levels) or not (lines := surface.contour(levels, scalars="temperature")).n_points:
            return {}
        lines.point_data["ink"] = self._ink_over(lines["field"])
        self._add(lines, 1.2, scalars="ink", rgb=True)
        nearest = np.abs(lines["temperature"][:, None] - levels).argmin(axis=1)
        texts = (f"{tick_text(level)} {self._row.isotherm_unit}".strip() for level in levels)
        return {text: np.asarray(lines.points[nearest == number]) for number, text in enumerate(texts)}

    def _ink_over(self, values: Array, light: int = 240) -> Array:
        """Dark over light colours, and light over dark ones."""
        colours = colormaps.get_cmap(self._row.colours)(legends.share_of(np.asarray(values), self._row))
        return np.where(colours[:, :3] @ _LUMINANCE > 0.6, 50, light)[:, None].repeat(3, axis=1).astype(np.uint8)

    def set_arrows(self, arrows: Array) -> None:
        """In place of any that there were."""
        self._remove(self._arrows)
        self._plotter.subplot(*self._place)
        strokes = ((1.4, 2.8, INK), (1.8, 1.3, "white")) if len(arrows) else ()
        self._arrows = [self._add(self._surfaces.arrows(arrows), *stroke, color=colour) for *stroke, colour in strokes]
        self._lift_lines()

    def _lift_lines(self) -> None:
        viewpoint = self.viewpoint
        lift = max(_LIFT * viewpoint.metres_per_point / viewpoint.placement.size, _LEAST_LIFT) * viewpoint.directions[2]
        for actor, layer in self._layers.items():
            actor.SetPosition(*(layer * lift))

    def _add_bar(self, face: "Actor") -> None:
        # PyVista shares a bar between meshes by its title, so each gets a title of its own at first.
        self._bar_name = f"femegm {id(self)}"
        self._bar = self._plotter.add_scalar_bar(self._bar_name, mapper=face.mapper, vertical=False, render=False)
        self._bar.SetTitle("")
        self._bar.DrawTickLabelsOff()
        self._bar.DrawAnnotationsOff()
        self._bar.SetBarRatio(1)
        self._bar.SetTextPad(0)

    def _camera_stamp(self) -> Hashable:
        camera = self._renderer.GetActiveCamera()
        pose = camera.GetPosition(), camera.GetFocalPoint(), camera.GetViewUp()
        return pose, camera.GetParallelScale(), camera.GetParallelProjection()

    def _draw_legends(self, canvas: Canvas) -> None:
        viewpoint, panel, view, bar = self.viewpoint, self._panel, canvas.box, legends.bar_box(canvas.box)
        self._bar.SetPosition(bar.left / view.width, 1 - bar.bottom / view.height)
        self._bar.SetPosition2((bar.width + _BAR_SHORTFALL / canvas.scale) / view.width, bar.height / view.height)
        self._lift_lines()
        right, up, toward = viewpoint.directions
        if viewpoint.has_scale and viewpoint.placement.solid and abs(right[2]) < 1e-6 < up[2]:  # Its axis is upright.
            legends.draw_rulers(canvas, viewpoint, self._length, self._surfaces.body)
            if toward[0] > 0 > toward[1]:  # Nothing hides the cut.
                legends.draw_isotherm_labels(canvas, viewpoint, self._isotherms)
        elif viewpoint.has_scale and not viewpoint.placement.solid and np.allclose(viewpoint.directions, np.eye(3)):
            legends.draw_axes(canvas, viewpoint, self._length, "rz" if panel.axisymmetric else "xy")
            legends.draw_isotherm_labels(canvas, viewpoint, self._isotherms)
        legends.draw_title(canvas, panel.title)
        legends.draw_bar_numbers(canvas, self._row)

    def hit(self, at: complex) -> Array | None:
        """The point of the drawn surfaces that shows at a place on the screen."""
        from vtkmodules.vtkRenderingCore import vtkCellPicker

        picker, viewpoint, (left, bottom) = vtkCellPicker(), self.viewpoint, self._renderer.GetOrigin()
        picker.SetTolerance(1e-6)
        across, up = left + at.real * viewpoint.scale, bottom + (viewpoint.view.height - at.imag) * viewpoint.scale
        return np.array(picker.GetPickPosition()) if picker.Pick(across, up, 0, self._renderer) else None

    def remove(self) -> None:
        self._overlay.remove()
        self._plotter.remove_scalar_bar(self._bar_name, render=False)
        self._remove(list(self._layers))

    def _remove(self, actors: Sequence["Actor"]) -> None:
        for actor in actors:
            del self._layers[actor]
            self._renderer.remove_actor(actor, reset_camera=False, render=False)
