"""The column beside the pictures: fields, sliders, values, totals, warnings and keys."""

from collections.abc import Sequence

from femegm.errors import Notice
from femegm.text import Section
from femegm.view.explorer.sliders import Slider
from femegm.view.explorer.state import Exploration
from femegm.view.scene.canvas import ACCENT, FAINT, INK, RULE, Canvas, Rect

WIDTH = 372
_MARGIN, _LINE, _SMALL_LINE, _GAP = 16, 19, 16, 12
_COLUMN = 80
_PAPER, _WARNING, _FAILURE = "#f4f5f7", "#b54708", "#c01d14"


def keys_of(state: Exploration) -> list[tuple[str, str]]:
    """Those that do something here."""
    keys = [
        (f"1–{min(len(state.field_names), 9)}, F", "field"),
        ("Click", "read values"),
        ("Drag", "turn" if state.looks.solid else "profile"),
        ("Right-drag", "pan"),
        ("Wheel, + −", "zoom"),
        ("R", "reset view"),
        ("D", "small parts"),
        ("I", "isotherms"),
        ("A", "arrows"),
        ("L", "log scale"),
    ]
    keys += [("V", "section" if state.looks.solid else "cut-away")] * state.shown[0].mesh.axisymmetric
    keys += [("← →", "time")] * (state.time is not None)
    keys += [("0", "reset sliders")] * bool(state.sliders)
    return [*keys, ("C", "clear marks"), ("S", "save picture"), ("Q", "quit")]


class Sidebar:
    """It remembers where it drew each button and each track. What does not fit above the keys is scrolled to."""

    def __init__(self, state: Exploration) -> None:
        self._state = state
        self.buttons: dict[str, Rect] = {}
        self.tracks: dict[Slider, Rect] = {}
        self.scrolled = self._hidden = self._down = self._keys_top = 0.0

    def scroll(self, points: float) -> None:
        self.scrolled = min(max(self.scrolled + points, 0.0), self._hidden)

    def field_at(self, at: complex) -> str | None:
        return next((name for name, box in self.buttons.items() if box.holds(at) and at.imag < self._keys_top), None)

    def slider_at(self, at: complex) -> Slider | None:
        near = (slider for slider, box in self.tracks.items() if box.grown(9).holds(at))
        return next(near, None) if at.imag < self._keys_top else None

    def value_at(self, slider: Slider, at: complex) -> float:
        track = self.tracks[slider]
        return slider.value_at((at.real - track.left) / track.width)

    def draw(self, canvas: Canvas) -> None:
        keys = keys_of(self._state)
        self._keys_top = canvas.box.bottom - _SMALL_LINE * -(-len(keys) // 2) - 2 * _GAP
        self._contents(canvas)
        self._hidden = max(self._down + self.scrolled + _GAP - self._keys_top, 0.0)
        if self.scrolled > self._hidden:  # The contents have shrunk.
            self.scrolled = self._hidden
            self._contents(canvas)
        self._scroll_bar(canvas)
        self._keys(canvas, keys)
        canvas.line(0, 1j * canvas.box.bottom, RULE)

    def _contents(self, canvas: Canvas) -> None:
        state = self._state
        canvas.fill(canvas.box, _PAPER)
        self._down, self.tracks = _GAP - self.scrolled, {}
        self._paragraph(canvas, state.title, INK, size=15, bold=True)
        self._fields(canvas)
        if state.time_slider and state.time is not None:
            self._slider(canvas, state.time_slider, state.time)
        for name, slider in state.sliders.items():
            self._slider(canvas, slider, state.parameters[name])
        if state.note:
            self._down += _GAP / 2
            self._paragraph(canvas, state.note, FAINT)
        if not state.is_current:
            self._down += _GAP
            self._paragraph(canvas, state.status, _FAILURE if state.failure else ACCENT)
            return
        if count := sum(notice.is_serious for notice in state.analysis.warnings):
            self._down += _GAP / 2
            self._paragraph(canvas, f"Read the {'warning' if count == 1 else f'{count} warnings'} below.", _WARNING)
        if reading := state.reading():
            self._table(canvas, "At the point", reading[1], remark=reading[0])
        if totals := state.totals():
            self._table(canvas, "Totals", totals)
        self._warnings(canvas, state.analysis.warnings)

    def _paragraph(self, canvas: Canvas, text: str, colour: str, size: int = 12, bold: bool = False) -> None:
        for line in canvas.wrapped(text, canvas.box.width - 2 * _MARGIN, size, bold):
            canvas.text(complex(_MARGIN, self._down + size / 2 + 2), line, size, colour, bold=bold)
            self._down += size + 4

    def _fields(self, canvas: Canvas) -> None:
        width, left = canvas.box.width - _MARGIN, float(_MARGIN)
        self._down += 8
        for number, name in enumerate(self._state.field_names, 1):
            label = canvas.shortened(f"{number}  {name.replace('_', ' ').capitalize()}", width - 40, 12)
            wide, is_shown = canvas.width_of(label, 12) + 16, name == self._state.looks.field
            if left + wide > width:
                left, self._down = _MARGIN, self._down + 28
            box = self.buttons[name] = Rect(left, self._down, left + wide, self._down + 23)
            canvas.fill(box, ACCENT if is_shown else "white", ACCENT if is_shown else RULE, radius=3)
            canvas.text(box.centre, label, 12, "white" if is_shown else INK, "mm")
            left += wide + 5
        self._down += 24

    def _slider(self, canvas: Canvas, slider: Slider, value: float) -> None:
        right, down = canvas.box.width - _MARGIN, self._down + _GAP + 8
        canvas.text(complex(_MARGIN, down), canvas.shortened(slider.name, 160))
        canvas.text(complex(right, down), slider.unit.text(value), anchor="rm", bold=True)
        down += 19
        ends = [slider.unit.number(slider.stops[end], 4) for end in (0, -1)]
        canvas.text(complex(_MARGIN, down), ends[0], 11, FAINT)
        canvas.text(complex(right, down), ends[1], 11, FAINT, "rm")
        before, after = (max(canvas.width_of(end, 11), 22) + 14 for end in ends)
        track = self.tracks[slider] = Rect(_MARGIN + before, down - 2, right - after, down + 2)
        handle = track.left + track.width * slider.fraction_of(value)
        canvas.fill(track, RULE)
        canvas.fill(Rect(track.left, track.top, handle, track.bottom), ACCENT)
        canvas.disc(complex(handle, down), 9, ACCENT)
        self._down = down + 6

    def _table(self, canvas: Canvas, heading: str, table: Section, remark: str = "") -> None:
        right = canvas.box.width - _MARGIN
        self._down += _GAP
        self._row(canvas, [heading, *table.header[1:]], is_heading=True)
        canvas.line(complex(_MARGIN, self._down), complex(right, self._down), RULE)
        self._down += 3
        if remark:
            self._paragraph(canvas, remark, ACCENT)
        for row in table.rows:
            self._row(canvas, row)

    def _row(self, canvas: Canvas, row: Sequence[str], is_heading: bool = False) -> None:
        """A label too long for its place takes a line of its own."""
        (label, *cells), right = row, canvas.box.width - _MARGIN
        column = _COLUMN if len(self._state.shown) > 1 else 0
        first = right - column * (len(self._state.shown) - 1)
        cells = [canvas.shortened(cell, column - 4, 12) if column and is_heading else cell for cell in cells]
        label = canvas.shortened(label, right - _MARGIN, 12)
        canvas.text(complex(_MARGIN, self._down + _LINE / 2), label, 12, bold=is_heading)
        if _MARGIN + canvas.width_of(label, 12) + 6 > first - canvas.width_of(cells[0], 12):
            self._down += _SMALL_LINE
        for number, cell in enumerate(cells):
            at = complex(first + number * column, self._down + _LINE / 2)
            canvas.text(at, cell, 12, FAINT if is_heading else INK, "rm")
        self._down += _LINE

    def _warnings(self, canvas: Canvas, warnings: Sequence[Notice]) -> None:
        self._down += _GAP / 2
        for notice in sorted(warnings, key=lambda notice: not notice.is_serious):
            self._down += _GAP / 2
            colour = _WARNING if notice.is_serious else FAINT
            self._paragraph(canvas, f"Warning ({notice.code}): {notice.message}", colour, size=11)

    def _scroll_bar(self, canvas: Canvas) -> None:
        if self._hidden:
            shrink, right = self._keys_top / (self._keys_top + self._hidden), canvas.box.right
            top = self.scrolled * shrink
            canvas.fill(Rect(right - 7, top + 2, right - 3, top + self._keys_top * shrink - 2), "#98a2b3")

    def _keys(self, canvas: Canvas, keys: Sequence[tuple[str, str]]) -> None:
        whole, lines = canvas.box, -(-len(keys) // 2)
        canvas.fill(Rect(0, self._keys_top, whole.right, whole.bottom), "#e9ebef")
        for number, (key, action) in enumerate(keys):
            column, line = divmod(number, lines)
            at = complex(_MARGIN + 190 * column, self._keys_top + _GAP + _SMALL_LINE * (line + 0.5))
            canvas.text(at, key, 11, bold=True)
            canvas.text(at + (44 if column else 86), action, 11, FAINT)
