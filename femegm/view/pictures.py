"""The public plot function, which chooses the kind of picture and the library that can draw it here."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure
from PIL import Image

from femegm import files
from femegm.errors import InputError, lookup
from femegm.geometry.mesh import Mesh
from femegm.results.solution import Solution
from femegm.results.sources import VECTORS
from femegm.view import figures, profiles, scenes, sections
from femegm.view.panels import Panel, Row

if TYPE_CHECKING:
    from pyvista import Plotter

_VIEWS = ("auto", "section", "solid", "profile")
_VECTOR_FORMATS = (".svg", ".pdf")  # Only Matplotlib writes these.


def rows_of(
    solutions: Sequence[Solution],
    fields: Sequence[str],
    log: bool | None = None,
    isotherms: bool = True,
    arrows: bool | None = None,
) -> list[Row]:
    rows = []
    for field in fields:
        with_arrows = field in ("temperature", *VECTORS) if arrows is None else arrows
        panels = [Panel.of(solution, field, with_arrows) for solution in solutions if field in solution.field_names]
        rows.append(Row.of(panels, field, log, isotherms))
    return rows


def plot(
    solutions: Any,
    field: str | Sequence[str] = "temperature",
    file: files.PathLike | None = None,
    *,
    view: str = "auto",
    log: bool | None = None,
    isotherms: bool = True,
    arrows: bool | None = None,
    plotter: "Plotter | None" = None,
) -> "Plotter | Figure":
    """Show fields of one solution, or of several side by side on one scale; or write the picture to `file`.

    `view` is "section", "solid" (cut away; axisymmetric only), "profile" (a chart) or "auto". Entropy generation has
    a `log` scale, and temperatures and fluxes have `arrows`, unless you say otherwise. Given a PyVista `plotter`,
    the scene is added to it, unshown. Returns the plotter, or the Matplotlib figure where that did the drawing.
    """
    solutions = _checked_solutions(solutions)
    fields = _field_names(solutions, field)
    view = _checked_view(view, solutions[0].mesh)
    suffix = None if file is None else files.writable(file, *files.PICTURE_SUFFIXES).suffix.lower()
    as_chart = view == "profile" or (view == "auto" and profiles.is_thin(solutions[0].mesh))
    if as_chart and plotter is None:
        return figures.deliver(profiles.profile_figure(solutions, fields, log), file, fields[0])
    rows, solid = rows_of(solutions, fields, log, isotherms, arrows), view != "section"
    if plotter is not None:
        _check_room(plotter, rows, columns=len(solutions))
        scenes.add_rows(plotter, rows, solid)
        return plotter
    window = file is None and figures.has_screen() and not figures.in_notebook()
    if suffix in _VECTOR_FORMATS or not scenes.can_render(window):
        return figures.deliver(sections.sections_figure(rows), file, fields[0])
    return _render(rows, solid, file, window, fields[0])


def _checked_solutions(given: Solution | Sequence[Solution]) -> list[Solution]:
    solutions = [given] if isinstance(given, Solution) else list(given)
    if not solutions or not all(isinstance(solution, Solution) for solution in solutions):
        raise InputError("plot takes a Solution, or a list of them. Call solve first.")
    return solutions


def _field_names(solutions: Sequence[Solution], given: str | Sequence[str]) -> list[str]:
    """A field need not be in every solution: only a minimum has added heat."""
    richest = max(solutions, key=lambda solution: len(solution.field_names))
    return [richest.field(name).name for name in ([given] if isinstance(given, str) else given)]


def _checked_view(given: str, mesh: Mesh) -> str:
    view = lookup(given, _VIEWS, "view: there is no view")
    if view == "solid" and not mesh.axisymmetric:
        raise InputError('view: only an axisymmetric model makes a solid. Use "section".')
    return view


def _check_room(plotter: "Plotter", rows: Sequence[Row], columns: int) -> None:
    panels = sum(len(row.panels) for row in rows)
    if panels > 1 and (plotter.shape[0] < len(rows) or plotter.shape[-1] < columns):
        raise InputError(f"plotter: it needs shape=({len(rows)}, {columns}), a row for each field.")


def _render(rows: Sequence[Row], solid: bool, file: files.PathLike | None, window: bool, name: str) -> "Plotter":
    import pyvista

    with pyvista.vtk_verbosity("off"):
        plotter = scenes.new_plotter(rows, off_screen=not window)
        scenes.add_rows(plotter, rows, solid)
        if window:
            plotter.show()
            return plotter
        image = Image.fromarray(plotter.screenshot(return_img=True))
    if file is None and figures.in_notebook():
        figures.show_in_notebook(figures.image_bytes(image, ".png"))
    else:
        path = Path(file or figures.stand_in_file(name))
        files.write_bytes(path, figures.image_bytes(image, path.suffix))
    return plotter
