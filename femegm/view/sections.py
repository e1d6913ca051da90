"""Fields on the section, drawn by Matplotlib, which needs no graphics driver."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colors
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure

from femegm.arrays import Array
from femegm.values.display import SI, Unit
from femegm.view import layout
from femegm.view.axes import View, frame_section, is_to_scale, label_section, plain_log_ticks, round_ticks, size_of
from femegm.view.boxes import Box
from femegm.view.figures import literal, new_figure
from femegm.view.insets import add_inset, detail_of
from femegm.view.isotherms import draw_isotherms
from femegm.view.painting import paint
from femegm.view.panels import Panel, Row
from femegm.view.sheets import Seams
from femegm.view.streamlines import draw_streamlines

_BANDS = 64  # The eye takes so many for a smooth shade.
_STACKED = 3  # Sections this many times wider than high go one above the other.
_ABREAST, _MOST_ABREAST = 0.5, 4  # A few that are this much narrower than high all go in one line.
# In inches. With its labels, a figure then fits the width of a journal's page.
_ONE_WIDE, _STACK_WIDE, _ALL_WIDE, _NARROWEST = 4.0, 5.4, 5.2, 1.3
_ONE_HIGH, _ALL_HIGH, _LOWEST = 4.0, 6.8, 2.2
_BAR_GAP, _BAR_WIDTH, _SHORTEST_BAR = 0.12, 0.14, 1.5
_BESIDE_BAR = 0.85  # The share of a user's axes that a colour bar leaves


@dataclass(frozen=True)
class Page:
    """How sections are framed. `zoom` is in metres."""

    length: Unit = SI.length
    zoom: Box | None = None
    inset: bool | None = None
    heading: str = ""
    is_narrow: bool = False  # Whether it must be read on a small screen


@dataclass(frozen=True)
class _Plan:
    """Rows of panels go one above the other, unless all panels are `stacked` or all are `abreast`."""

    stacked: bool
    abreast: bool
    room: complex  # For each panel, in inches

    @classmethod
    def of(cls, rows: Sequence[Row], box: Box, is_narrow: bool) -> "_Plan":
        shape, count = box.span.real / box.span.imag, sum(len(row.panels) for row in rows)
        stacked = shape > (0.7 if is_narrow else _STACKED)
        abreast = shape < _ABREAST and len(rows) > 1 and count <= _MOST_ABREAST
        across = 1 if stacked else count if abreast else max(len(row.panels) for row in rows)
        down = count if stacked else 1 if abreast else len(rows)
        if across == 1:
            width = _STACK_WIDE if shape > _STACKED and not is_narrow else _ONE_WIDE
        else:
            width = max((_ONE_WIDE if is_narrow else _ALL_WIDE) / across, _NARROWEST)
        return cls(stacked, abreast, complex(width, np.clip(_ALL_HIGH / down, _LOWEST, _ONE_HIGH)))


def sections_figure(rows: Sequence[Row], page: Page) -> Figure:
    box = _box_of(rows, page)
    plan = _Plan.of(rows, box, page.is_narrow)
    shown, size = layout.fitted(box, plan.room, page.zoom is not None, rows[0].panels[0].axisymmetric)
    figure, grid, above = new_figure(7, 7, layout="none"), list[list[Axes]](), list[str]()
    for row in rows:
        line = [layout.add_axes(figure, size) for _ in row.panels]
        titles, colours = [panel.title for panel in row.panels], _colours_of(row)
        for axes, panel in zip(line, row.panels, strict=True):
            _draw_panel(axes, panel, row, colours, page, shown, inset_below=True)
            if plan.stacked or plan.abreast or titles != above:
                _set_title(axes, panel.title)
            if not plan.stacked and (axes is not line[0] or (plan.abreast and grid)):
                _hide_heights(axes)
            if plan.stacked or axes is line[-1]:
                _add_bar(axes, row, colours)
        grid += [[axes] for axes in line] if plan.stacked else [line]
        above = titles
    layout.arrange(figure, [[axes for line in grid for axes in line]] if plan.abreast else grid, page.heading)
    return figure


def draw_sections(given: Sequence[Axes], rows: Sequence[Row], page: Page) -> None:
    """On a user's axes, one for each panel."""
    remaining, box = list(given), _box_of(rows, page)
    for row in rows:
        line, colours = [remaining.pop(0) for _ in row.panels], _colours_of(row)
        room = _room_of(line[0])
        shrink = np.clip(_BESIDE_BAR * room.real / room.imag * box.span.imag / box.span.real, 0.4, 1)
        beside = line if len(line) > 1 else line[0]
        _style_bar(line[0].figure.colorbar(colours, ax=beside, extend=row.beyond, shrink=shrink), row)
        for axes, panel in zip(line, row.panels, strict=True):
            shown = layout.fitted(box, _room_of(axes), page.zoom is not None, panel.axisymmetric)[0]
            _draw_panel(axes, panel, row, colours, page, shown, inset_below=False)
            _set_title(axes, panel.title)
    if page.heading:
        given[0].figure.suptitle(literal(page.heading))


def _room_of(axes: Axes) -> complex:
    """In inches, before the axes take the shape of a section."""
    return complex(*axes.get_position(original=True).size * axes.figure.bbox.size) / axes.figure.dpi


def _box_of(rows: Sequence[Row], page: Page) -> Box:
    """In the shown unit."""
    corners = [Box.around(panel.z).corners for row in rows for panel in row.panels]
    return (page.zoom or Box.around(np.array(corners))).scaled(1 / page.length.size)


def _colours_of(row: Row) -> ScalarMappable:
    return ScalarMappable((colors.LogNorm if row.log else colors.Normalize)(*row.limits), row.colours)


def _draw_panel(
    axes: Axes, panel: Panel, row: Row, colours: ScalarMappable, page: Page, box: Box, inset_below: bool
) -> None:
    seams = Seams(page.length(panel.z), panel.triangles, panel.regions)
    sheet = seams.by_region(panel.values, panel.temperature)
    temperature = seams.of_temperature(panel.temperature) if len(row.isotherms) else None
    bands = (np.geomspace if row.log else np.linspace)(*row.limits, 2 if row.uniform is not None else _BANDS + 1)

    def draw(on: Axes, view: View) -> None:
        paint(on, view, sheet, colours, bands)
        if panel.stream_function is not None:
            draw_streamlines(on, page.length(panel.z), panel.triangles, panel.stream_function, panel.outline)
        if temperature:
            draw_isotherms(
                on, view, temperature, row.isotherms, row.isotherm_unit, None if row.isotherm_unit else colours
            )

    to_scale = is_to_scale(box.span)
    view = frame_section(axes, box, to_scale)
    label_section(axes, panel.axisymmetric, page.length.label, to_scale)
    draw(axes, view)
    if to_scale and len(panel.arrows):
        _draw_arrows(axes, page.length(panel.arrows))
    if detail := detail_of(sheet, box, page.inset):
        inset, enlarged = add_inset(axes, view, detail, inset_below)
        draw(inset, enlarged)
        if inset_below:
            label_section(inset, panel.axisymmetric, page.length.label)


def _set_title(axes: Axes, title: str) -> None:
    """On one line if it fits."""
    is_wide = size_of(axes).real > 0.08 * len(title)
    if not is_wide and size_of(axes).real < 0.075 * len(title.partition("\n")[2]):
        title = title.replace("\nentropy generation ", "\nentropy generation\n")
    axes.set_title(literal(title.replace(",\n", ": " if is_wide else "\n")), size="medium")


def _hide_heights(axes: Axes) -> None:
    """The panel to the left shows them."""
    for each in (axes, *axes.child_axes):
        each.set_ylabel("")
        each.tick_params(labelleft=False)


def _draw_arrows(axes: Axes, arrows: Array) -> None:
    tails, vectors = arrows.T
    style = {"units": "inches", "width": 0.014, "color": "white", "edgecolor": "0.2", "linewidth": 0.3, "zorder": 2.6}
    axes.quiver(tails.real, tails.imag, vectors.real, vectors.imag, angles="xy", scale_units="xy", scale=1, **style)


def _add_bar(axes: Axes, row: Row, colours: ScalarMappable) -> None:
    """To the right, and down to the foot of any inset."""
    size = size_of(axes)
    foot = min((each.bbox.y0 - axes.bbox.y0) / axes.bbox.height for each in (axes, *axes.child_axes))
    height = max(1 - foot, _SHORTEST_BAR / size.imag)
    bounds = (1 + _BAR_GAP / size.real, (1 + foot - height) / 2, _BAR_WIDTH / size.real, height)
    _style_bar(axes.figure.colorbar(colours, cax=axes.inset_axes(bounds), extend=row.beyond), row)


def _style_bar(bar: Colorbar, row: Row) -> None:
    is_long = 0.075 * len(row.label) > bar.ax.bbox.height / bar.ax.figure.dpi
    bar.set_label(literal(row.label.replace(" [", "\n[") if is_long else row.label))
    bar.solids.set(rasterized=False, edgecolor="face")
    if row.uniform is not None:
        bar.set_ticks([row.uniform], labels=[f"{row.uniform:.5g}"])
    elif row.log:
        plain_log_ticks(bar.ax.yaxis)
    else:
        round_ticks(bar.ax.yaxis, 7)
