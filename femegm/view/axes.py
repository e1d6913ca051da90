"""The axes of sections and of charts."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, ScalarFormatter

from femegm.arrays import Array
from femegm.view.boxes import Box
from femegm.view.figures import literal

_TRUE_SHAPE = 15  # A section more slender than this is stretched across, or nothing could be seen.
_ROUND_STEPS = (1, 2, 5, 10)
_LETTER = 0.64  # The width of a digit, over the size of its font
_POINTS = 72  # In an inch


@dataclass(frozen=True)
class View:
    """What some axes show, and the points on the page for each unit along x and along y."""

    box: Box
    scale: complex

    def on_page(self, z: Array) -> Array:
        return (z - self.box.low).real * self.scale.real + 1j * (z - self.box.low).imag * self.scale.imag

    def from_page(self, places: Array) -> Array:
        return self.box.low + places.real / self.scale.real + 1j * places.imag / self.scale.imag


def is_to_scale(span: complex) -> bool:
    return 1 / _TRUE_SHAPE < span.imag / span.real < _TRUE_SHAPE


def size_of(axes: Axes) -> complex:
    """In inches."""
    axes.apply_aspect()
    return complex(*axes.bbox.size) / axes.figure.dpi


def tick_text(value: float, _position: object = None) -> str:
    return f"{value + 0.0:.12g}".replace("-", "−")


def frame_section(axes: Axes, box: Box, to_scale: bool = True) -> View:
    """Show `box`, with round ticks that do not overlap."""
    axes.set(xlim=(box.low.real, box.high.real), ylim=(box.low.imag, box.high.imag))
    axes.set_aspect("equal" if to_scale else "auto")
    page = size_of(axes) * _POINTS
    font = axes.xaxis.get_major_ticks()[0].label1.get_fontsize()
    round_ticks(axes.yaxis, int(np.clip(page.imag / (2.8 * font), 1, 7)), in_full=True)
    for bins in range(7, 0, -1):
        ticks = round_ticks(axes.xaxis, bins, in_full=True)
        width = _LETTER * font * max(len(text) for text in axes.xaxis.get_major_formatter().format_ticks(ticks))
        if (ticks[1] - ticks[0]) / box.span.real * page.real > width + 1.2 * font:
            break
    else:
        axes.tick_params(axis="x", labelrotation=90)
    return View(box, complex(page.real / box.span.real, page.imag / box.span.imag))


def round_ticks(axis: Axis, bins: int, in_full: bool = False) -> Array:
    """At multiples of 1, 2 or 5 times a power of ten. Unless `in_full`, huge or tiny ones share a factor."""
    formatter = ScalarFormatter(useOffset=False, useMathText=False)
    formatter.set_powerlimits((-4, 12 if in_full else 6))
    axis.set_major_locator(MaxNLocator(bins, steps=_ROUND_STEPS))
    axis.set_major_formatter(formatter)
    return axis.get_majorticklocs()


def label_section(axes: Axes, axisymmetric: bool, unit: str, to_scale: bool = True) -> None:
    x, y = "rz" if axisymmetric else "xy"
    axes.set(xlabel=f"{x} [{unit}]" + ("" if to_scale else ", not to scale"), ylabel=f"{y} [{unit}]")


def style_chart(axes: Axes, xlabel: str, ylabel: str) -> None:
    axes.set(xlabel=literal(xlabel), ylabel=literal(ylabel))
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
        if axis.get_scale() == "linear":
            axes.ticklabel_format(axis=name, useOffset=False, scilimits=(-4, 8))
            longest = max(len(tick_text(tick)) for tick in axis.get_majorticklocs())
            axes.locator_params(name, steps=_ROUND_STEPS, nbins=3 if name == "x" and longest > 6 else "auto")
        elif axis.get_scale() == "log":
            plain_log_ticks(axis)


def plain_log_ticks(axis: Axis) -> None:
    """Over a few decades, 20 and 50 read better than powers of ten."""
    low, high = sorted(axis.get_view_interval())
    if high > 300 * low or low < 1e-4 or high > 1e6:
        return
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 8 * low else MaxNLocator(5, steps=_ROUND_STEPS))
    axis.set_major_formatter(FuncFormatter(tick_text))
    axis.set_minor_formatter(NullFormatter())
