"""What the mouse and the keys do. Every gesture is ours, so that nothing can tilt a section."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Protocol

from femegm.view.explorer.layout import Layout
from femegm.view.explorer.sidebar import Sidebar
from femegm.view.explorer.sliders import Slider
from femegm.view.explorer.state import Exploration
from femegm.view.explorer.views import Views

if TYPE_CHECKING:
    from pyvista import Plotter

_CLICK = 4  # Points. A press that strays no further is a click.
_STRAIGHTEN = 4  # A line this near to level or upright, in points, is made so.
_ZOOM = 1.25
_DEGREES_PER_POINT = 0.4
_SCROLL = 48


@dataclass
class _Press:
    """A button that is down: on a slider, or in the view with that number. Places count from that part's `corner`."""

    corner: complex
    start: complex
    last: complex
    pans: bool
    slider: Slider | None = None
    view: int = 0
    has_moved: bool = False


class Controlled(Protocol):
    """What the controls need of a window."""

    state: Exploration
    views: Views
    sidebar: Sidebar
    plotter: "Plotter"

    @property
    def layout(self) -> Layout: ...

    def point_of(self, pixel: tuple[int, int]) -> complex: ...

    def refresh(self) -> None: ...

    def save_picture(self) -> None: ...

    def quit(self) -> None: ...


class Controls:
    def __init__(self, window: Controlled) -> None:
        self._window, self._state, self._views = window, window.state, window.views
        self._interactor = window.plotter.iren.interactor
        self._press: _Press | None = None

    def connect(self) -> None:
        handlers: dict[str, Callable[[], None]] = {
            "LeftButtonPress": lambda: self._pressed(pans=bool(self._interactor.GetShiftKey())),
            "MouseMove": self._moved,
            "MouseWheelForward": partial(self._wheeled, 1),
            "MouseWheelBackward": partial(self._wheeled, -1),
            "KeyPress": self._typed,
            "Exit": self._window.quit,
        }
        handlers["LeftButtonDoubleClick"] = handlers["LeftButtonPress"]  # What a second quick press is called
        for button in ("Middle", "Right"):
            handlers[f"{button}ButtonPress"] = handlers[f"{button}ButtonDoubleClick"] = partial(self._pressed, True)
        handlers |= {f"{button}ButtonRelease": self._released for button in ("Left", "Middle", "Right")}
        self._interactor.SetInteractorStyle(None)
        for event, handle in handlers.items():
            self._interactor.RemoveObservers(f"{event}Event")  # PyVista's own keys and clicks
            self._interactor.AddObserver(f"{event}Event", lambda *_, handle=handle: handle())

    @property
    def _pointer(self) -> complex:
        return self._window.point_of(self._interactor.GetEventPosition())

    def _view_at(self, at: complex) -> int | None:
        return next((number for number, box in enumerate(self._window.layout.views) if box.holds(at)), None)

    def _pressed(self, pans: bool) -> None:
        if self._press:
            return
        self._window.refresh()  # Keys that came just before may have changed what lies under the pointer.
        at, layout, sidebar = self._pointer, self._window.layout, self._window.sidebar
        if (view := self._view_at(at)) is not None:
            corner = layout.views[view].corner
            self._press = _Press(corner, at - corner, at - corner, pans, view=view)
        elif layout.sidebar.holds(at) and not pans:
            corner = layout.sidebar.corner
            if field := sidebar.field_at(at - corner):
                self._state.show_field(field)
            elif slider := sidebar.slider_at(at - corner):
                self._press = _Press(corner, at - corner, at - corner, pans, slider=slider)
                self._moved()

    def _moved(self) -> None:
        if (press := self._press) is None:
            return
        at = self._pointer - press.corner
        press.has_moved |= abs(at - press.start) > _CLICK
        if press.slider:
            self._state.slide(press.slider, self._window.sidebar.value_at(press.slider, at))
        elif press.has_moved:
            if press.pans:
                self._views.pan(at - press.last)
            elif self._state.looks.solid:
                self._views.turn(_DEGREES_PER_POINT * (at - press.last))
            else:
                self._views.sketch = self._line(press.start, at)
            press.last = at

    def _line(self, first: complex, last: complex) -> tuple[complex, complex]:
        start, end = map(self._views.viewpoint.in_section, (first, last))
        across, down = abs((last - first).real), abs((last - first).imag)
        if min(across, down) <= _STRAIGHTEN:
            end = complex(end.real, start.imag) if across > down else complex(start.real, end.imag)
        return start, end

    def _released(self) -> None:
        self._moved()
        views, press, self._press = self._views, self._press, None
        if press is None or press.pans:
            return
        if press.slider:
            self._state.release()
        elif views.sketch:
            self._state.draw_line(*views.sketch, views.viewpoint.metres_per_point)
            views.sketch = None
        elif not press.has_moved and views.viewpoint.area.holds(press.start):
            self._state.read(views.picked(press.view, press.start), views.viewpoint.metres_per_point)

    def _wheeled(self, notches: int) -> None:
        at, layout = self._pointer, self._window.layout
        if (view := self._view_at(at)) is not None:
            self._views.zoom(_ZOOM**notches, at - layout.views[view].corner)
        elif layout.sidebar.holds(at):
            self._window.sidebar.scroll(-_SCROLL * notches)

    def _typed(self) -> None:
        window, state, key = self._window, self._state, (self._interactor.GetKeySym() or "").lower().removeprefix("kp_")
        actions: dict[str, Callable[[], None]] = {
            **{str(number): partial(state.show_field, name) for number, name in enumerate(state.field_names, 1)},
            **dict.fromkeys(("plus", "equal", "add"), partial(self._views.zoom, _ZOOM)),
            **dict.fromkeys(("minus", "subtract"), partial(self._views.zoom, 1 / _ZOOM)),
            **dict.fromkeys(("q", "escape"), window.quit),
            "f": state.next_field,
            "r": self._views.reset,
            "d": self._views.show_detail,
            "i": state.toggle_isotherms,
            "a": state.toggle_arrows,
            "l": state.toggle_log,
            "v": state.toggle_solid,
            "left": partial(state.step_time, -1),
            "right": partial(state.step_time, 1),
            "0": state.reset_parameters,
            "c": state.clear_marks,
            "s": window.save_picture,
        }
        if key in actions and not self._press:
            actions[key]()
