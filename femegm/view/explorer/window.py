"""The explorer's window: it shows an Exploration, and follows it as it changes."""

import time
from collections.abc import Hashable
from itertools import count
from pathlib import Path

import numpy as np
from PIL import Image

from femegm import files
from femegm.errors import InputError
from femegm.view import figures
from femegm.view.explorer.chart import draw_chart, profile_figure
from femegm.view.explorer.controls import Controls
from femegm.view.explorer.layout import Layout, window_for
from femegm.view.explorer.sidebar import Sidebar
from femegm.view.explorer.state import Exploration
from femegm.view.explorer.views import Views
from femegm.view.scene.canvas import Canvas, Overlay, Rect

_PAUSE = 0.01  # Seconds between looks at the mouse and the keys
_MOST_EVENTS = 50  # Taken before each picture, so that a slow one does not leave the pointer behind


class Window:
    def __init__(self, state: Exploration, off_screen: bool = False) -> None:
        import pyvista

        self.state, self.sidebar, self.is_open = state, Sidebar(state), True
        self._shown: Hashable = None
        shape = (1, 4)  # Two views, the chart and the sidebar. The layout places them.
        self.plotter = pyvista.Plotter(shape=shape, border=False, off_screen=off_screen, title=f"femegm: {state.title}")
        self.plotter.set_background("white")
        self._fit_screen(off_screen)
        *views, self._chart, self._side = self.plotter.renderers
        self.views = Views(state, self.plotter, views, self.scale)
        Overlay(self._side, self.sidebar.draw, self._sidebar_stamp, self.scale)
        Overlay(self._chart, self._draw_chart, self._chart_stamp, self.scale)
        self._controls = Controls(self)

    def _fit_screen(self, off_screen: bool) -> None:
        screen = (0, 0) if off_screen else self.plotter.render_window.GetScreenSize()
        self.plotter.window_size, self.scale = window_for(screen)
        spare = np.maximum(np.subtract(screen, self.plotter.window_size), 0) // 2
        self.plotter.render_window.SetPosition(*spare.tolist())

    @property
    def layout(self) -> Layout:
        width, height = np.divide(self.plotter.render_window.GetSize(), self.scale).tolist()
        return Layout.of(Rect(0, 0, width, height), len(self.state.shown), self.state.line is not None)

    def point_of(self, pixel: tuple[int, int]) -> complex:
        """The middle of a pixel, which VTK counts from the bottom left."""
        return complex(pixel[0] + 0.5, self.plotter.render_window.GetSize()[1] - pixel[1] - 0.5) / self.scale

    def _sidebar_stamp(self) -> Hashable:
        return self.state.version, self.state.status, self.sidebar.scrolled

    def _chart_stamp(self) -> Hashable:
        state = self.state
        return tuple(state.shown), state.looks, state.line, state.is_current

    def _draw_chart(self, canvas: Canvas) -> None:
        if (profiles := self.state.profiles()) and (row := self.state.row):
            with figures.quiet_about_glyphs():
                draw_chart(canvas, profile_figure(profiles, self.state.display, row))

    def refresh(self) -> None:
        """Draw whatever has changed."""
        self.state.poll()
        if (layout := self.layout, self._sidebar_stamp(), self.views.stamp()) == self._shown:
            return
        boxes = [*layout.views, *[None] * (2 - len(layout.views)), layout.chart, layout.sidebar]
        for renderer, box in zip(self.plotter.renderers, boxes, strict=True):
            renderer.SetDraw(box is not None)
            renderer.SetViewport(*layout.viewport(box or layout.sidebar))
        self.views.follow()
        self.plotter.render_window.Render()
        self._shown = layout, self._sidebar_stamp(), self.views.stamp()

    def open(self) -> None:
        self.plotter.show(interactive_update=True, auto_close=False)
        self._controls.connect()
        self.refresh()

    def step(self) -> None:
        for _ in range(_MOST_EVENTS):
            self.plotter.iren.interactor.ProcessEvents()
        if self.is_open:
            self.refresh()

    def run(self) -> None:
        """VTK's own loop would hold Python's lock, and so stop a solve in its thread, and Ctrl-C."""
        try:
            self.open()
            while self.is_open:
                self.step()
                time.sleep(_PAUSE)
        finally:
            self.close()

    def quit(self) -> None:
        self.is_open = False

    def close(self) -> None:
        self.state.close()
        self.plotter.close()

    def save_picture(self) -> None:
        names = (Path(f"femegm-explorer{f'-{number}' * (number > 1)}.png") for number in count(1))
        path = next(name for name in names if not name.exists())
        self.refresh()
        try:
            files.write_bytes(path, figures.image_bytes(Image.fromarray(self.plotter.screenshot()), ".png"))
            self.state.tell(f"Wrote {path}")
        except (InputError, OSError) as error:
            self.state.tell(f"The picture was not saved: {error}")
