"""What is written over a scene: its title, its axes or rulers, its isotherms' values and its colour bar's numbers."""

from collections.abc import Iterator, Mapping, Sequence
from math import floor, log10

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import LogLocator, MaxNLocator

from femegm.arrays import Array
from femegm.values.display import Unit
from femegm.view.axes import tick_text
from femegm.view.boxes import Box
from femegm.view.panels import Row
from femegm.view.scene.canvas import FAINT, INK, RULE, Canvas, Rect
from femegm.view.scene.viewpoint import Viewpoint

_TICK = 4
_WIDEST_BAR = 520
_END_DIGITS = 4  # Of the colour bar's span
_TRIES = 40  # Places for the label of an isotherm
_SHORTEST_TO_COVER = 24  # Points. A shorter isotherm, as across a thin wall, has its label beside it.


def bar_box(view: Rect) -> Rect:
    half = min(max(view.width - 120, 20), _WIDEST_BAR) / 2
    return Rect(view.centre.real - half, view.bottom - 42, view.centre.real + half, view.bottom - 29)


def draw_title(canvas: Canvas, title: str) -> None:
    room, whole = canvas.box.width - 16, title.replace(",\n", ": ")
    lines = [whole] if canvas.width_of(whole, 14) < room - 2 * 66 else title.splitlines()[:2]
    for count, line in enumerate(lines):
        at = complex(canvas.box.centre.real, 36 - 9 * len(lines) + 18 * count)
        canvas.text(at, canvas.shortened(line, room, 14), 14, anchor="mm")


def draw_bar_numbers(canvas: Canvas, row: Row) -> None:
    """A point at an end of the bar says that the field goes on beyond it."""
    bar, colours = bar_box(canvas.box), colormaps.get_cmap(row.colours)
    label = canvas.shortened(row.label + ", log scale" * row.log, canvas.box.width)
    canvas.text(complex(bar.centre.real, bar.top - 12), label, anchor="mm")
    for end, across, way in (("min", bar.left, -1), ("max", bar.right, 1)):
        if row.beyond in (end, "both"):
            corners = across + np.array([1j * bar.top, 1j * bar.bottom, 12 * way + 1j * bar.centre.imag])
            canvas.polygon(corners.tolist(), to_hex(colours(float(way > 0))))
    taken: list[Rect] = []
    for value, text in [*bar_ends(row), *bar_ticks(row)]:
        at = complex(bar.left + share_of(np.array(value), row) * bar.width, bar.bottom)
        if _claim(taken, _box_of(canvas, at + 14j, text).grown(3)):
            canvas.line(at, at + 1j * _TICK, FAINT)
            canvas.text(at + 14j, text, 12, anchor="mm")


def share_of(values: Array, row: Row) -> Array:
    """How far along the colour bar they lie."""
    low, high = row.limits
    return np.log(values / low) / np.log(high / low) if row.log else (values - low) / (high - low)


def bar_ends(row: Row) -> list[tuple[float, str]]:
    """The limits, each with its text. An end that the field goes beyond is no extreme, and has none."""
    low, high = row.limits
    ends = [value for value, end in ((low, "min"), (high, "max")) if row.beyond not in (end, "both")]
    spans = [(value, value if row.log else high - low) for value in ends if row.uniform is None]
    return [(value, _tick(round(value, _END_DIGITS - 1 - floor(log10(span))) + 0.0, span)) for value, span in spans]


def bar_ticks(row: Row) -> list[tuple[float, str]]:
    """Round values inside the limits, each with its text."""
    low, high = row.limits
    if row.uniform is not None:
        return [(row.uniform, f"{row.uniform:.5g}")]
    if not row.log or high < 8 * low:
        return [(value, _tick(value, high - low)) for value in _round_values(low, high, 7)]
    values = LogLocator(subs=(1,) if high > 300 * low else (1, 2, 5), numticks=12).tick_values(low, high)
    return [(value, _tick(value, value)) for value in np.asarray(values).tolist() if low <= value <= high]


def _round_values(low: float, high: float, most: float) -> list[float]:
    values = np.asarray(MaxNLocator(max(int(most), 1), steps=[1, 2, 5, 10]).tick_values(low, high))
    slack = 1e-9 * (high - low)
    return [value * (abs(value) > slack) for value in values.tolist() if low - slack <= value <= high + slack]


def _tick(value: float, span: float) -> str:
    """With an exponent, if the scale's numbers would otherwise be long."""
    if not value or 1e-3 <= span < 1e6:
        return tick_text(value)
    return np.format_float_scientific(value, 9, trim="-", exp_digits=1).replace("+", "").replace("-", "−")


def _box_of(canvas: Canvas, centre: complex, text: str, size: int = 12) -> Rect:
    half = canvas.width_of(text, size) / 2 + 3
    return Rect(centre.real - half, centre.imag - 7.5, centre.real + half, centre.imag + 7.5)


def _claim(taken: list[Rect], box: Rect) -> bool:
    if is_free := not any(box.overlaps(other) for other in taken):
        taken.append(box)
    return is_free


def _round_lengths(low: float, high: float, unit: Unit, most: float) -> list[tuple[float, str]]:
    """Between two lengths in metres, each with its text."""
    return [(unit.to_si(value), tick_text(value)) for value in _round_values(unit(low), unit(high), most)]


def draw_axes(canvas: Canvas, viewpoint: Viewpoint, unit: Unit, names: str) -> None:
    area, low, high = viewpoint.area, viewpoint.seen.low, viewpoint.seen.high
    canvas.fill_outside(area, "white")
    canvas.fill(area, None, RULE)
    for x, text in _round_lengths(low.real, high.real, unit, area.width / 62):
        if x >= 0 or names != "rz":
            at = complex(area.left + (x - low.real) / viewpoint.metres_per_point, area.bottom)
            canvas.line(at, at + 1j * _TICK, FAINT)
            canvas.text(at + 14j, text, 12, FAINT, "mm")
    for y, text in _round_lengths(low.imag, high.imag, unit, area.height / 45):
        at = complex(area.left, area.bottom - (y - low.imag) / viewpoint.metres_per_point)
        canvas.line(at, at - _TICK, FAINT)
        canvas.text(at - 7, text, 12, FAINT, "rm")
    canvas.text(complex(area.right, area.bottom + 32), unit.heading(names[0]), 12, anchor="rm")
    canvas.text(complex(area.left - 7, area.top - 12), unit.heading(names[1]), 12, anchor="rm")


def draw_rulers(canvas: Canvas, viewpoint: Viewpoint, unit: Unit, body: Box) -> None:
    """For a solid: the heights along its axis, beside it, and a bar of known length."""
    area, placement, step = viewpoint.area, viewpoint.placement, viewpoint.metres_per_point
    low, high = body.low, body.high
    canvas.fill_outside(area, "white")
    foot, head = viewpoint.on_screen(placement.points(1j * np.array([low.imag, high.imag])))
    across = min(max(foot.real - high.real / step - 14, area.left), area.right)
    top, bottom = max(head.imag, area.top), min(foot.imag, area.bottom)
    if bottom - top > 30:
        rise = (high.imag - low.imag) / (foot.imag - head.imag)
        canvas.line(complex(across, top), complex(across, bottom), FAINT)
        canvas.text(complex(across, top - 16), unit.heading("z"), 12, anchor="rm")
        lowest, highest = (low.imag + (foot.imag - down) * rise for down in (bottom, top))
        for z, text in _round_lengths(lowest, highest, unit, (bottom - top) / 40):
            at = complex(across, foot.imag - (z - low.imag) / rise)
            canvas.line(at, at - _TICK, FAINT)
            canvas.text(at - 7, text, 12, FAINT, "rm")
    length, text = _round_lengths(0, 160 * step, unit, 3)[1]
    end = complex(area.right, area.bottom + 12)
    start = end - length / step
    for first, last in ((start, end), (start - 3j, start + 3j), (end - 3j, end + 3j)):
        canvas.line(first, last, FAINT)
    canvas.text((start + end) / 2 + 12j, f"{text} {unit.label}", 12, FAINT, "mm")


def draw_isotherm_labels(canvas: Canvas, viewpoint: Viewpoint, isotherms: Mapping[str, Array]) -> None:
    """`isotherms` has the points of each, by its label. One that finds no free place goes without."""
    taken: list[Rect] = []
    for text, points in isotherms.items():
        seen = viewpoint.on_screen(points)
        seen = seen[viewpoint.area.grown(-14).holds(seen)]
        for on_line, at in _places(seen, canvas.width_of(text, 11)):
            box = _box_of(canvas, at, text, 11)
            fits = viewpoint.area.holds(np.array([box.corner, 2 * at - box.corner])).all()
            if fits and _claim(taken, box.grown(5 * (at == on_line))):
                canvas.line(on_line, at, FAINT)
                canvas.fill(box, "#ffffffe0", radius=3)
                canvas.text(at, text, 11, INK, "mm")
                break


def _places(seen: Array, width: float) -> Iterator[tuple[complex, complex]]:
    """Points of an isotherm, from the middle of what shows outwards, each with a place for the label."""
    nearest = seen[np.argsort(np.abs(seen - Box.around(seen).centre))] if len(seen) else seen
    for at in nearest[:: len(nearest) // _TRIES + 1].tolist():
        piece = seen[np.abs(seen - at) < 2 * _SHORTEST_TO_COVER]
        yield from _beside(piece, width) if Box.around(piece).size < _SHORTEST_TO_COVER else [(at, at)]


def _beside(seen: Array, width: float) -> Sequence[tuple[complex, complex]]:
    """Off its right end, or above or below one that stands upright. On one side, a wall's labels read in order."""
    if np.ptp(seen.real) >= np.ptp(seen.imag):
        right = seen[seen.real.argmax()]
        return [(right, right + width / 2 + 12)]
    top, bottom = seen[[seen.imag.argmin(), seen.imag.argmax()]]
    return [(top, top - 17j), (bottom, bottom + 17j)]
