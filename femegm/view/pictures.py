"""The public plot function, which chooses the kind of picture and the library that draws it."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PIL import Image

from femegm import files
from femegm.errors import InputError, lookup, quoted
from femegm.geometry.mesh import Mesh
from femegm.values.display import Display, UnitsLike
from femegm.view import figures, options, profiles, scenes, sections
from femegm.view.courses import suits_a_chart
from femegm.view.figures import AxesLike, Destination, Drawn
from femegm.view.options import Levels, Limits
from femegm.view.panels import Panel, Row, Scale
from femegm.view.subjects import Subject, quantity_of, subjects_of, titled

if TYPE_CHECKING:
    from pyvista import Plotter

OPTIONS = ("view", "ax", "cmap", "clim", "zoom", "dpi", "isotherms", "units", "title", "log", "arrows", "inset")
_VIEWS = ("auto", "section", "solid", "profile")
_VECTOR_FORMATS = (".svg", ".pdf")  # Only Matplotlib writes these.


def plot(
    solutions: Any,
    field: Any = "temperature",
    file: files.PathLike | None = None,
    *,
    view: str = "auto",
    ax: "AxesLike | None" = None,
    cmap: object = None,
    clim: object = None,
    zoom: object = None,
    dpi: int | None = None,
    isotherms: object = True,
    units: "UnitsLike | None" = None,
    title: str | Sequence[str] | bool | None = None,
    log: bool | None = None,
    arrows: bool | None = None,
    inset: bool | None = None,
    streamlines: bool | None = None,
    plotter: "Plotter | None" = None,
    **unknown: object,
) -> "Plotter | Drawn":
    """Show fields of one solution, or of several side by side on one scale; or write the picture to `file`.

    `solutions` is a Solution, an Analysis, a Frame or a Field, or a list of them. `view` is "section", "solid" (cut
    away; axisymmetric only), "profile" (a chart) or "auto". `clim` is the range of the first field's colours. `zoom`
    is (left, right, bottom, top), or a region's name. `isotherms` is True, False, a count or a list. In those three a
    bare number is in SI, and "20 degC" is allowed. `streamlines` are drawn over a velocity unless it is False.

    Returns the Matplotlib figure, or `ax` if that is given, or the PyVista plotter where that did the drawing. A given
    `plotter` gets the scene, and is not shown.
    """
    options.refuse_unknown(unknown, (*OPTIONS, "streamlines", "plotter"))
    subjects, heading = titled(subjects_of(solutions, field), title)
    first, destination = subjects[0][0], Destination.of(file, ax, dpi)
    display, mesh = first.field.source.display.overridden(units), first.owner.mesh
    scale = Scale(
        options.switch(log, "log"),
        Levels.of(isotherms),
        options.colour_map(cmap),
        None if clim is None else Limits.of(clim, first.field.measure),
        options.zoom_box(zoom, mesh, display.length),
    )
    page = sections.Page(display.length, scale.zoom, options.switch(inset, "inset"), heading)
    arrows, view = options.switch(arrows, "arrows"), checked_view(view, mesh)
    streamlines = options.switch(streamlines, "streamlines")
    if streamlines and "stream_function" not in first.owner.field_names:
        raise InputError("streamlines: nothing here moves. Leave it out, or give arrows=True for the heat flux.")
    name = first.field.name if first.field.is_own else "field"
    of_maps = _given(cmap=cmap, zoom=zoom, isotherms=not scale.isotherms.is_usual, arrows=arrows, inset=inset)
    of_maps += _given(streamlines=streamlines)
    of_pages = _given(ax=ax, zoom=zoom, inset=inset, streamlines=streamlines)
    if plotter is None and (view == "profile" or (view == "auto" and not of_maps and suits_a_chart(first.owner))):
        _refuse(of_maps, "a profile")
        axes = destination.axes_for(len(subjects), ", one for each field")
        return destination.deliver(profiles.profile_figure(subjects, display, scale, axes, heading), name)
    if plotter is not None or view == "solid":
        _refuse(of_pages, "a PyVista scene")
    window = file is None and figures.has_screen() and not figures.in_notebook() and not of_pages
    is_scene = plotter is not None or window or view == "solid"
    rows = rows_of(subjects, display, scale, arrows, False if is_scene else streamlines)
    if plotter is not None:
        _check_room(plotter, rows)
        scenes.add_rows(plotter, rows, view != "section", display.length)
        return plotter
    if (window or view == "solid") and _can_render(destination, window, view):
        return _render(rows, view != "section", display, destination, window, name)
    if axes := destination.axes_for(sum(map(len, subjects)), ", one for each field of each solution"):
        sections.draw_sections(axes, rows, page)
    return destination.deliver(axes[0].figure if axes else sections.sections_figure(rows, page), name)


def rows_of(
    subjects: Sequence[Sequence[Subject]],
    display: Display,
    scale: Scale,
    arrows: bool | None = None,
    streamlines: bool | None = False,
) -> list[Row]:
    """The limits in `scale` are those of the first row."""
    quantities, rows = [quantity_of(row, display) for row in subjects], list[Row]()
    # Unasked, isotherms are drawn only once, and never where they could pass for contours of a derived field.
    kinds = [quantity.kind for quantity in quantities]
    with_isotherms = "temperature" if "temperature" in kinds else next(filter(None, kinds), None)
    for row, quantity in zip(subjects, quantities, strict=True):
        panels = [_panel_of(subject, display, scale, arrows, streamlines) for subject in row]
        has_room = quantity.kind == with_isotherms and panels[0].stream_function is None
        levels = Levels() if scale.isotherms.is_usual and not has_room else scale.isotherms
        own = replace(scale, isotherms=levels, clim=None if rows else scale.clim)
        rows.append(Row.scaled(panels, quantity, own, display))
    return rows


def _panel_of(subject: Subject, display: Display, scale: Scale, arrows: bool | None, streamlines: bool | None) -> Panel:
    if streamlines is None:
        streamlines = subject.field.is_own and subject.field.name in ("velocity", "stream_function")
    with_arrows = subject.field.is_vector and not streamlines if arrows is None else arrows
    panel = Panel.of(subject.owner, subject.field, with_arrows, display, scale.zoom, streamlines)
    return replace(panel, title=subject.caption(display, ",\n"))


def _given(**values: object) -> list[str]:
    return [name for name, value in values.items() if value is not None and value is not False]


def _refuse(names: Sequence[str], picture: str) -> None:
    if names:
        raise InputError(f'{names[0]}: {picture} has no use for it. Leave it out, or draw a plain view="section".')


def checked_view(given: str, mesh: Mesh) -> str:
    view = lookup(given, _VIEWS, "view: there is no view")
    if view == "solid" and not mesh.axisymmetric:
        raise InputError('view: only an axisymmetric model makes a solid. Use "section".')
    return view


def _check_room(plotter: "Plotter", rows: Sequence[Row]) -> None:
    import pyvista

    if not isinstance(plotter, pyvista.BasePlotter):
        raise InputError(f"plotter: {quoted(plotter)} is not a pyvista.Plotter. For Matplotlib's axes, use ax=.")
    panels, columns = sum(len(row.panels) for row in rows), max(len(row.panels) for row in rows)
    if panels > 1 and (plotter.shape[0] < len(rows) or plotter.shape[-1] < columns):
        raise InputError(f"plotter: it needs shape=({len(rows)}, {columns}), a row for each field.")


def _can_render(destination: Destination, window: bool, view: str) -> bool:
    is_vector = destination.file is not None and destination.file.suffix.lower() in _VECTOR_FORMATS
    if not is_vector and scenes.can_render(window):
        return True
    if view == "solid":
        cause = "cannot be written as a vector file" if is_vector else "needs a graphics driver"
        warnings.warn(f"a solid {cause}, so the section is drawn instead", stacklevel=3)
    return False


def _render(
    rows: Sequence[Row], solid: bool, display: Display, destination: Destination, window: bool, name: str
) -> "Plotter":
    import pyvista

    with pyvista.vtk_verbosity("off"):
        scale = 1 if window else (destination.dpi or figures.DPI) / figures.DPI
        plotter = scenes.new_plotter(rows, not window, scale)
        scenes.add_rows(plotter, rows, solid, display.length, scale)
        if window:
            plotter.show()
            return plotter
        image = Image.fromarray(plotter.screenshot(return_img=True))
    if destination.file is None and figures.in_notebook():
        figures.show_in_notebook(figures.image_bytes(image, ".png"))
    else:
        path = destination.file or Path(figures.stand_in_file(name))
        files.write_bytes(path, figures.image_bytes(image, path.suffix))
    return plotter
