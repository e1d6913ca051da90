"""Finding the parts of a body that are too small to see, and making an enlarged view of them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from femegm.arrays import Array
from femegm.view.axes import View, frame_section, size_of
from femegm.view.boxes import Box
from femegm.view.sheets import Sheet, groups_of

_SMALL = 1 / 25  # Of the picture: about 3 mm on the page
_SMALL_IF_ASKED = 1 / 5
_NEAR = 1 / 20  # Parts this close share an inset,
_WIDEST = 1 / 4  # unless it would then enlarge too little.
_MOST_PARTS = 500
_INSIDE = 0.46  # The share of the width and height of the axes that an inset inside them takes
_BELOW = 0.62  # Inches from the axes down to an inset below them, which leave room for the labels
_HIGHEST = 1.7  # Inches, of an inset below
_TICKS = 0.5 + 0.28j  # Inches for the ticks of an inset inside
_LEAST_MARK = 7  # Points
_MARK = "#00a878"  # It is in none of the usual colour maps.


def detail_of(sheet: Sheet, box: Box, asked: bool | None) -> Box | None:
    """Around the largest group of small regions and holes in `box`, if there are any."""
    if asked is False:
        return None
    limit = (_SMALL_IF_ASKED if asked else _SMALL) * box.size
    small = [part for part in _loops(sheet) if part.size < limit and box.holds(np.array(part.centre))][:_MOST_PARTS]
    if not small:
        return None
    corners = np.array([part.corners for part in small])
    near = np.array([part.grown(_NEAR * box.size * (1 + 1j)).meets(corners) for part in small])
    groups = groups_of(np.argwhere(near), len(small))
    group = corners[groups == np.bincount(groups).argmax()]
    found = Box.around(group)
    if found.size > _WIDEST * box.size:  # They are everywhere, so one stands for all.
        found = Box.around(group[np.abs(group.mean(axis=1) - found.centre).argmin()])
    return found.grown((0.25 if len(group) > 1 else 0.6) * found.size * (1 + 1j))


def _loops(sheet: Sheet) -> list[Box]:
    points, rim = np.unique(sheet.rim, return_inverse=True)
    numbers = groups_of(rim.reshape(-1, 2), len(points))
    order = np.argsort(numbers)
    loops: list[Array] = np.split(sheet.z[points[order]], np.flatnonzero(np.diff(numbers[order])) + 1)
    return [Box.around(loop) for loop in loops]


def add_inset(axes: Axes, view: View, detail: Box, below: bool) -> tuple[Axes, View]:
    """New axes for `detail`, and what they show. They hang `below`, or else cover the corner furthest from it."""
    size = size_of(axes)
    if below:
        height = min(0.6 * size.real, _HIGHEST) / size.imag
        bounds = (0.0, -_BELOW / size.imag - height, 1.0, height)
    else:
        is_left, is_low = detail.centre.real > view.box.centre.real, detail.centre.imag > view.box.centre.imag
        left, foot, far = min(_TICKS.real / size.real, 0.4), min(_TICKS.imag / size.imag, 0.4), 0.96 - _INSIDE
        bounds = (left if is_left else far, foot if is_low else far, _INSIDE, _INSIDE)
    inset = axes.inset_axes(bounds, zorder=6, label="inset")
    shape = bounds[2] * size.real / (bounds[3] * size.imag)
    box = _moved_inside(detail.at_least(complex(detail.span.imag * shape, detail.span.real / shape)), view.box)
    _mark(axes, view, box)
    for spine in inset.spines.values():
        spine.set(edgecolor=_MARK, linewidth=1.4)
    inset.tick_params(labelsize="small" if below else "x-small")
    enlarged = frame_section(inset, box)
    for label in () if below else (*inset.get_xticklabels(), *inset.get_yticklabels()):
        label.set_bbox({"fc": "white", "lw": 0, "alpha": 0.85, "pad": 1})
    return inset, enlarged


def _mark(axes: Axes, view: View, box: Box) -> None:
    box = box.at_least(complex(_LEAST_MARK / view.scale.real, _LEAST_MARK / view.scale.imag))
    corner, span = (box.low.real, box.low.imag), box.span
    axes.add_patch(Rectangle(corner, span.real, span.imag, fill=False, ec=_MARK, lw=1, zorder=2.8, clip_on=False))


def has_inset(axes: Axes) -> bool:
    return any(child.get_label() == "inset" for child in axes.child_axes)


def _moved_inside(box: Box, outer: Box) -> Box:
    def shift(under: float, over: float) -> float:
        return max(under, 0) + min(over, 0)

    under, over = outer.low - box.low, outer.high - box.high
    by = complex(shift(under.real, over.real), shift(under.imag, over.imag))
    return Box(box.low + by, box.high + by)
