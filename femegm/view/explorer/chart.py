"""The chart of the field along the line that was dragged."""

from collections.abc import Mapping

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from femegm.results.profile import Profile
from femegm.values.display import Display
from femegm.view.figures import literal
from femegm.view.panels import Row
from femegm.view.scene.canvas import ACCENT, FAINT, RULE, Canvas

_DPI = 96
_SHORT = 0.2  # Of the line
_FLAT = 1e-3  # Of the colour scale, or of the value if that is less. Smaller changes are mostly the mesh's error.
_CURVES = ((ACCENT, ".-"), ("#e8590c", ".--"))


def profile_figure(profiles: Mapping[str, Profile], display: Display, row: Row) -> Figure:
    """A curve for each solution, by its title. It has gaps where the line leaves the body."""
    figure, first = Figure(layout="constrained"), next(iter(profiles.values()))
    axes, unit, length = figure.subplots(), display.unit(first.unit), display.length
    for (title, profile), (colour, dashes) in zip(profiles.items(), _CURVES, strict=False):
        values = unit(profile.values if profile.values.ndim == 1 else np.linalg.norm(profile.values, axis=1))
        inside = np.pad(np.isfinite(values), 1)
        ends = inside[1:-1] & ~(inside[:-2] & inside[2:])  # Marked, or a thin wall's short stretch would not show
        axes.plot(length(profile.distance), values, dashes, markevery=ends.tolist(), color=colour, label=title)
    drawn = np.concatenate([line.get_ydata() for line in axes.lines])
    if not np.isfinite(drawn).any():
        axes.text(0.5, 0.5, "The line does not cross the body.", ha="center", transform=axes.transAxes)
        axes.set_yticks([])
    elif row.log and np.nanmax(drawn) > 10 * np.nanmin(drawn) > 0:
        axes.set_yscale("log")
    else:
        axes.ticklabel_format(useOffset=False)
        low, high = np.nanmin(drawn), np.nanmax(drawn)
        if high - low < (least := _FLAT * min(np.ptp(row.limits), abs(high))):
            axes.set_ylim(low - least, high + least)
    start, end = (f"({length.number(x, 7)}, {length.number(y, 7)})" for x, y in first.points[[0, -1]])
    axes.set_title(literal(unit.heading(first.name.replace("_", " ").capitalize())), loc="left", fontsize=10)
    axes.set_xlabel(f"Distance from A {start} towards B {end} [{length.label}]")
    axes.set_xlim(*map(length, _stretch_shown(first)))
    axes.grid(color=RULE, linewidth=0.5)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(FAINT)
    if len(profiles) > 1:
        figure.legend(loc="upper right", ncols=2, frameon=False, borderaxespad=0.1)
    return figure


def _stretch_shown(profile: Profile) -> tuple[float, float]:
    """The whole line, unless only a short stretch of it is in the body, as across a thin wall."""
    whole = float(profile.distance[-1])
    inside = profile.distance[np.isfinite(profile.values).reshape(len(profile.distance), -1).all(axis=1)]
    if len(inside) < 2 or np.ptp(inside) > _SHORT * whole:
        return 0, whole
    margin = 0.1 * np.ptp(inside)
    return max(inside[0] - margin, 0), min(inside[-1] + margin, whole)


def draw_chart(canvas: Canvas, figure: Figure) -> None:
    figure.set_dpi(_DPI * canvas.scale)
    figure.set_size_inches(canvas.box.width / _DPI, canvas.box.height / _DPI)
    figure.get_layout_engine().set(w_pad=0.18, h_pad=0.09)
    drawing = FigureCanvasAgg(figure)
    drawing.draw()
    canvas.image.paste(Image.fromarray(np.asarray(drawing.buffer_rgba())))
    canvas.line(0, canvas.box.right, RULE)
