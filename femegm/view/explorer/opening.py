"""The public explore function."""

from collections.abc import Mapping, Sequence
from typing import Any

from femegm.errors import InputError, quoted
from femegm.model.problem import Problem
from femegm.results.analysis import Analysis
from femegm.results.solution import Solution
from femegm.solve_api import analyze
from femegm.values.display import UnitsLike
from femegm.view import figures, options as checks, pictures, scenes
from femegm.view.courses import course_of, suits_a_chart
from femegm.view.explorer.looks import Looks
from femegm.view.explorer.sliders import parameter_sliders
from femegm.view.explorer.state import Exploration
from femegm.view.explorer.window import Window
from femegm.view.options import Levels, Limits
from femegm.view.panels import Scale

_OPTIONS = ("view", "cmap", "clim", "zoom", "isotherms", "log", "arrows", "title", "dpi", "inset")


def explore(
    result: Solution | Analysis | Problem,
    field: str | Sequence[str] = "temperature",
    *,
    ranges: Mapping[str, Sequence[Any]] | None = None,
    units: "UnitsLike | None" = None,
    **options: Any,
) -> None:
    """Open a window on a result, or on a case, which is solved first. It returns when the window is closed.

    The window starts on `field`, or on the first of several. `ranges` gives the ends of parameters' sliders, like
    {"R": ("30 mm", "80 mm")}. The options `view`, `cmap`, `clim`, `zoom`, `isotherms`, `log`, `arrows` and `title` are
    those of `plot`. Where no window can be opened, `plot` makes a picture, which `dpi` and `inset` also shape.
    """
    checks.refuse_unknown({name: item for name, item in options.items() if name not in _OPTIONS}, _OPTIONS)
    if isinstance(result, Problem):
        parameter_sliders(result if hasattr(result, "with_parameters") else None, ranges, units)  # Before the wait
        result = analyze(result)
    state = exploration_of(result, field, ranges=ranges, units=units, **options)
    is_chart = pictures.checked_view(options.get("view", "auto"), state.shown[0].mesh) == "profile"
    if is_chart or not (figures.has_screen() and scenes.can_render(window=True)):
        pictures.plot(state.analysis.solutions, field, units=units, **options)
        return
    import pyvista

    with pyvista.vtk_verbosity("off"):
        Window(state).run()


def exploration_of(
    result: object, field: object = "temperature", ranges: object = None, units: Any = None, **options: Any
) -> Exploration:
    """With every argument checked."""
    if not isinstance(result, Solution | Analysis):
        raise InputError(
            f"a {type(result).__name__} cannot be explored. Give a case from load_case, or what solve, analyze or "
            "load_result gave."
        )
    analysis = Analysis.of(result)
    first, title = analysis.classical, options.get("title")
    if not (title is None or isinstance(title, str | bool)):
        raise InputError(f"title: {quoted(title)} is not text. The explorer has one title.")
    state = Exploration(analysis, _looks(analysis, field, options), ranges, units)
    state.title = title if isinstance(title, str) and title else state.title
    state.zoom = checks.zoom_box(options.get("zoom"), first.mesh, state.display.length)
    if state.zoom is None and state.small_parts():
        state.tell(f"{state.note} Press D to see the small parts.".strip())
    checks.checked_dpi(options.get("dpi"))
    checks.switch(options.get("inset"), "inset")
    if suits_a_chart(first) and (course := course_of(first)).name != "Angle":
        state.line = complex(course.z[0]), complex(course.z[-1])
    return state


def _looks(analysis: Analysis, given: object, options: Mapping[str, Any]) -> Looks:
    names = [given] if isinstance(given, str) else given
    if not (isinstance(names, list | tuple) and names and all(isinstance(name, str) for name in names)):
        raise InputError(
            f'field: {quoted(given)} is not the name of a field. Give one like "heat_flux". A Field has its own plot.'
        )
    field, *_ = [analysis.solutions[-1].field(name) for name in names]
    clim, levels = options.get("clim"), Levels.of(options.get("isotherms", True))
    scale = Scale(
        checks.switch(options.get("log"), "log"),
        levels,
        checks.colour_map(options.get("cmap")),
        None if clim is None else Limits.of(clim, field.measure),
    )
    solid = pictures.checked_view(options.get("view", "auto"), analysis.classical.mesh) == "solid"
    arrows = checks.switch(options.get("arrows"), "arrows")
    isotherms = None if levels.is_usual and levels.count else bool(levels.count or levels.listed)
    return Looks(field.name, field.name, scale, solid, arrows, isotherms)
