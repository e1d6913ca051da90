"""What lies around a section on its sheet: the frame with its title block, and stray lines."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from femegm.arrays import Array, components, position
from femegm.errors import Notice
from femegm.io.dxf.strokes import Skipped, Stroke

_ISO_SHEETS = ((297, 210), (420, 297), (594, 420), (841, 594), (1189, 841))
_ISO_MARGINS = ((0, 0), (10, 10), (20, 20), (30, 20), (20, 30), (25, 10), (10, 25))  # Both sides together, in mm
_ANSI_SHEETS = ((11, 8.5), (17, 11), (22, 17), (34, 22), (44, 34))
_SHEETS = np.array(
    [(long - a, short - b) for long, short in _ISO_SHEETS for a, b in _ISO_MARGINS]
    + [(long * unit, short * unit) for long, short in _ANSI_SHEETS for unit in (1, 25.4)]
)
_FRAME_LAYERS = ("frame", "border", "sheet", "format")
_TOUCHING = 1e-4  # Of the sheet's size
_INNER_BORDER = 0.8  # A second rectangle that spans this much of the sheet, both ways, is part of the frame.
_TITLE_BLOCK = 0.25  # The most of a sheet that one covers


@dataclass(frozen=True)
class Frame:
    """A rectangle around all the rest, with some signs of being the edge of a sheet."""

    members: set[int]  # Its strokes
    corner: complex
    is_certain: bool  # One sign alone could be chance.

    @property
    def notice(self) -> Notice:
        opening = f"the rectangle from {position(self.corner)} looks like the frame of a sheet"
        if self.is_certain:
            message = f"{opening}, and was left out. If it is part of the section, list its layer in layers."
        else:
            message = (
                f"{opening}, but was read as material. If it is a frame, delete it, or give it a label that is in "
                "holes. If not, list the section's layers in layers."
            )
        return Notice("dxf-frame", message)


def find_frame(strokes: Sequence[Stroke], texts: Sequence[Skipped]) -> Frame | None:
    traces = np.array([stroke.trace for stroke in strokes])
    left, bottom, right, top = shapely.total_bounds(traces)
    span = np.array([right - left, top - bottom])
    reach = _TOUCHING * span.max()
    if not span.all() or not _draws_its_box(traces, reach):
        return None
    groups = components(len(traces), *shapely.STRtree(traces).query(traces, "dwithin", reach))
    in_frame = np.zeros(len(traces), dtype=bool)
    has_title_block = False
    for group in np.unique(groups):
        members = traces[groups == group]
        low, high = shapely.total_bounds(members).reshape(2, 2)
        if (high - low >= _INNER_BORDER * span).all() and _draws_its_box(members, reach):
            in_frame |= groups == group
            has_title_block |= _has_title_block(members, texts, reach)
    if in_frame.all():
        return None
    members = np.flatnonzero(in_frame).tolist()
    is_sheet_sized = bool((np.abs(_SHEETS / np.sort(span)[::-1] - 1) < 1e-4).all(axis=1).any())
    layers = {strokes[index].layer for index in members}
    is_named = all(layer.casefold() in _FRAME_LAYERS for layer in layers)  # So is a window's frame.
    is_titled = has_title_block or (is_named and any(text.layer in layers for text in texts))
    if not (is_sheet_sized or is_titled):
        return None
    return Frame(set(members), complex(left, bottom), is_sheet_sized + is_titled + is_named > 1)


def _draws_its_box(traces: Array, reach: float) -> bool:
    box = shapely.box(*shapely.total_bounds(traces)).exterior
    on_box = shapely.points(shapely.get_coordinates(shapely.segmentize(box, box.length / 200)))
    return len(set(shapely.STRtree(traces).query(on_box, "dwithin", reach)[0])) == len(on_box)


def _has_title_block(traces: Array, texts: Sequence[Skipped], reach: float) -> bool:
    """Whether a small box in the lower right corner of a frame holds text."""
    left, bottom, right, top = shapely.total_bounds(traces)
    inside = shapely.intersection(traces, shapely.box(left + reach, bottom + reach, right - reach, top - reach))
    block = shapely.envelope(shapely.geometrycollections(inside))
    if block.is_empty or block.area > _TITLE_BLOCK * (right - left) * (top - bottom):
        return False
    places = [text.place for text in texts if text.place is not None]
    is_in_corner = block.distance(shapely.Point(right, bottom)) < 3 * reach
    return is_in_corner and any(shapely.contains_xy(block, z.real, z.imag) for z in places)


def find_strays(strokes: Sequence[Stroke]) -> set[int]:
    """Single lines off by themselves. One far away would spoil all that is relative to the drawing's size."""
    traces = np.array([stroke.trace for stroke in strokes])
    near = shapely.STRtree(traces).query(traces, "dwithin", 0.01 * shapely.length(traces))
    is_alone = np.bincount(near[:, near[0] != near[1]].ravel(), minlength=len(strokes)) == 0
    is_alone &= [len(stroke.curves) == 1 for stroke in strokes]
    if is_alone.all():
        return set()
    rest = shapely.box(*shapely.total_bounds(traces[~is_alone]))
    return set(np.flatnonzero(is_alone & ~shapely.intersects(rest, traces)).tolist())
