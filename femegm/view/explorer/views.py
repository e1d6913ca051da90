"""The pictures in the explorer: a scene for each solution, all seen through one camera."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from femegm.view.boxes import Box
from femegm.view.explorer.state import Exploration
from femegm.view.panels import arrows_in
from femegm.view.scene.canvas import ACCENT, CLEAR, FAINT, Canvas, Overlay
from femegm.view.scene.viewpoint import Placement, Viewpoint
from femegm.view.scenes import Scene

if TYPE_CHECKING:
    from pyvista import Plotter, Renderer

_MARK = "#00b8d9"  # No usual colour map has it.


class Views:
    """Places on the screen are in points from the top left of a view."""

    def __init__(self, state: Exploration, plotter: "Plotter", renderers: Sequence["Renderer"], scale: float) -> None:
        self._state, self._plotter, self._renderers, self._scale = state, plotter, renderers, scale
        self._scenes: dict[int, Scene] = {}
        self._marks: list[Overlay] = []
        self._built: object = None  # What the scenes were last made of,
        self._fitted: object = None  # what the camera was last fitted to,
        self._arrowed: object = None  # and what the arrows were last spread over
        self._is_moved = False  # Once the user has chosen a view, it stays.
        self._placement = Placement.of(Box(*state.shown[0].mesh.bounds), state.looks.solid)
        self._turned_pick = 0.0  # The angle about the axis at which a solid was last clicked
        self.sketch: tuple[complex, complex] | None = None  # The line that is being dragged
        plotter.link_views(range(len(renderers)))

    @property
    def viewpoint(self) -> Viewpoint:
        return Viewpoint(self._renderers[0], self._placement, self._scale)

    @property
    def _whole(self) -> Box:
        return Box(*self._state.shown[0].mesh.bounds)

    def stamp(self) -> Hashable:
        camera = self._renderers[0].GetActiveCamera()
        return self._state.version, self.sketch, camera.GetPosition(), camera.GetParallelScale()

    def follow(self) -> None:
        """Bring the scenes and the camera into line with the state."""
        state = self._state
        if state.looks.solid != self._placement.solid:
            self._placement, self._is_moved = Placement.of(self._whole, state.looks.solid), False
        framing = self._placement, state.zoom or self._whole, self.viewpoint.view
        if not self._is_moved and framing != self._fitted:
            self.viewpoint.fit(state.zoom or self._whole)
            self._fitted = framing
        if (contents := (state.shown, state.looks)) != self._built:
            self._build()
            self._built, self._arrowed = contents, None
        if state.has_arrows and (seen := self._whole if state.looks.solid else self.viewpoint.seen) != self._arrowed:
            self._spread_arrows(seen)
            self._arrowed = seen
        self._renderers[0].GetActiveCamera().SetClippingRange(*self.viewpoint.depths)

    def _build(self) -> None:
        state = self._state
        for scene in self._scenes.values():
            scene.remove()
        for marks in self._marks:
            marks.remove()
        self._scenes, self._marks = {}, []
        for number, fields in enumerate(state.shown):
            self._plotter.subplot(0, number)
            if (panel := state.panel_of(fields)) and state.row:
                viewpoint = replace(self.viewpoint, renderer=self._renderers[number])
                self._scenes[number] = Scene(self._plotter, panel, state.row, viewpoint, state.display.length)
            self._marks.append(Overlay(self._renderers[number], partial(self._mark, number), self.stamp, self._scale))

    def _spread_arrows(self, seen: Box) -> None:
        for number, scene in self._scenes.items():
            field = self._state.shown[number].field(self._state.looks.field)
            scene.set_arrows(arrows_in(field if field.is_vector else self._state.shown[number].heat_flux, seen))

    def _mark(self, number: int, canvas: Canvas) -> None:
        state, viewpoint = self._state, self.viewpoint
        if not state.is_current:
            waiting = "Solving…" if state.is_solving else "Let go to solve"
            return self._cover(canvas, "No solution for these values" if state.failure else waiting)
        if number not in self._scenes:
            return self._cover(canvas, f"The {state.shown[number].source.title} solution has no such field.")
        if (line := self.sketch or state.line) and not state.looks.solid:
            ends = viewpoint.on_screen(viewpoint.placement.points(np.array(line)))
            canvas.stroke(ends[0], ends[1], _MARK)
            for end, letter in zip(ends, "AB", strict=True):
                if canvas.box.holds(end):
                    canvas.disc(end, 10, ACCENT)
                    canvas.text(end + 0.5, letter, 11, "white", "mm", bold=True)
        if state.point is not None:
            at = viewpoint.on_screen(viewpoint.placement.points(np.array(state.point), self._turned_pick))
            if viewpoint.area.holds(at):
                canvas.disc(complex(at), 6, _MARK)
        canvas.fill_outside(viewpoint.area.grown(8), CLEAR)

    def _cover(self, canvas: Canvas, message: str) -> None:
        canvas.fill(canvas.box, "white")
        canvas.text(canvas.box.centre, message, 15, FAINT, "mm")

    def picked(self, number: int, at: complex) -> complex | None:
        """The point of the section that shows at `at`. Beside a solid there is none."""
        viewpoint = self.viewpoint
        if not self._state.looks.solid:
            self._turned_pick = 0.0
            return viewpoint.in_section(at)
        hit = self._scenes[number].hit(at) if number in self._scenes else None
        if hit is None:
            return None
        self._turned_pick = float(np.degrees(np.arctan2(hit[1], hit[0])))
        return viewpoint.placement.in_model(hit)

    def pan(self, by: complex) -> None:
        self._is_moved = True
        self.viewpoint.pan(by)

    def turn(self, degrees: complex) -> None:
        self._is_moved = True
        self.viewpoint.turn(degrees)

    def zoom(self, factor: float, about: complex | None = None) -> None:
        self.follow()
        self._is_moved = True
        self.viewpoint.zoom(factor, self.viewpoint.area.centre if about is None else about)

    def reset(self) -> None:
        self._is_moved, self._fitted = False, None
        self._state.tell("")
        self.follow()

    def show_detail(self) -> None:
        self.follow()
        if detail := self._state.small_parts(asked=True):
            self._is_moved = True
            self.viewpoint.fit(detail)
            self._state.tell("Press R to see the whole.")
        else:
            self._state.tell("This model has no small parts.")
