"""A page of sections. Their size is chosen first, so that lines and labels can be drawn to suit it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femegm.view.axes import is_to_scale
from femegm.view.boxes import Box
from femegm.view.figures import literal, quiet_about_glyphs

_MARGIN = 0.015  # Of the size of the body
# In inches
_GAP = 0.12
_NARROWEST, _LOWEST = 1.7, 0.5
_HEADING = 0.35


def fitted(box: Box, room: complex, is_exact: bool, axisymmetric: bool) -> tuple[Box, complex]:
    """What to show of a body in `box`, and the size of axes for that within `room`.

    Unless the box `is_exact`, it gets a margin, and a narrow one is widened to leave room for ticks and labels.
    """
    if not is_to_scale(box.span):
        is_wide = box.span.real > box.span.imag
        size = complex(room.real, min(room.imag, 1.4)) if is_wide else complex(min(room.real, _NARROWEST), room.imag)
        return box, size
    margin = 0 if is_exact else _MARGIN * box.size
    box = box.grown(margin * (1 + 1j))
    scale = min(room.real / box.span.real, room.imag / box.span.imag)
    if not is_exact:
        box = box.at_least(complex(min(_NARROWEST, room.real), _LOWEST) / scale)
        past_axis = max(-margin - box.low.real, 0) * axisymmetric
        box = Box(box.low + past_axis, box.high + past_axis)
    return box, box.span * scale


def add_axes(figure: Figure, size: complex) -> Axes:
    width, height = figure.get_size_inches()
    return figure.add_axes((0, 0, size.real / width, size.imag / height))


def arrange(figure: Figure, grid: Sequence[Sequence[Axes]], heading: str = "") -> None:
    """Put the axes in rows, each at its present size, and make the figure just large enough for their labels."""
    columns = max(map(len, grid))
    # A short row keeps to the right, under the minimum, which alone has some fields.
    cells = [(down, at, axes) for down, line in enumerate(grid) for at, axes in enumerate(line, columns - len(line))]
    left, right, below, above = (np.zeros(count) for count in (columns, columns, len(grid), len(grid)))
    sizes = {}
    for down, across, axes in cells:
        with quiet_about_glyphs():
            low, high = (axes.get_tightbbox().get_points() - axes.bbox.p0) / figure.dpi
        sizes[axes] = axes.bbox.size / figure.dpi
        left[across], right[across] = max(left[across], -low[0]), max(right[across], high[0])
        below[down], above[down] = max(below[down], -low[1]), max(above[down], high[1])
    xs = np.cumsum(left + right + _GAP) - right
    ys = np.cumsum((below + above + _GAP)[::-1])[::-1] - above
    page = np.array([xs[-1] + right[-1] + _GAP, ys[0] + above[0] + _GAP + _HEADING * bool(heading)])
    figure.set_size_inches(page)
    for down, across, axes in cells:
        axes.set_position((*(np.array([xs[across], ys[down]]) / page), *(sizes[axes] / page)))
    if heading:
        figure.suptitle(literal(heading), y=1 - _GAP / page[1], wrap=True)
