"""The figures of the report, each narrow enough to be read on a phone."""

from dataclasses import dataclass, replace

from matplotlib.figure import Figure

from femegm.results.analysis import Analysis
from femegm.results.history import TransientSolution
from femegm.studies.cooling import CoolingSchedule
from femegm.values.display import Display
from femegm.view import charts, histories, meshes, pictures, profiles, sections
from femegm.view.courses import suits_a_chart
from femegm.view.insets import has_inset
from femegm.view.options import Levels
from femegm.view.panels import Scale
from femegm.view.subjects import subjects_of

_CAPTIONS = {
    "temperature": "The temperature",
    "liquid_fraction": "The liquid fraction",
    "entropy_generation": "The entropy generated per volume",
    "velocity": "The speed",
    "voltage": "The voltage",
    "viscous_generation": "The part of that which friction generates",
}
# In order, by the section of the report. Each is drawn if the result has it.
_FIELDS = {
    "temperature": ("temperature", "liquid_fraction", "velocity", "voltage"),
    "entropy": ("entropy_generation", "viscous_generation"),
}


@dataclass(frozen=True)
class ReportFigure:
    section: str  # "model", "temperature", "entropy", "history" or "cooling"
    caption: str
    figure: Figure


def report_figures(analysis: Analysis, display: Display, schedule: CoolingSchedule | None) -> list[ReportFigure]:
    first, page = analysis.classical, sections.Page(display.length, is_narrow=True)
    mesh = meshes.mesh_figure(first.mesh, first.about.conditions, page)
    caption = "The regions, the boundaries that have a condition, and the mesh."
    found = [ReportFigure("model", caption + _about_inset(mesh), mesh)]
    for section, fields in _FIELDS.items():
        for field in (field for field in fields if field in first.field_names):
            found += _of_field(section, field, analysis, display)
    if isinstance(first, TransientSolution):
        heat, entropy = histories.narrow_figures(first, display)
        found.append(ReportFigure("history", "Temperatures and heat, at every step of the run.", heat))
        found.append(ReportFigure("history", "The entropy generated: its rate, and its sum so far.", entropy))
    if schedule:
        caption = "The heat to remove in each band of temperature, where to remove it, and the work that it takes."
        found.append(ReportFigure("cooling", caption, charts.cooling_figure(schedule, display)))
    return found


def _of_field(section: str, field: str, analysis: Analysis, display: Display) -> list[ReportFigure]:
    """Each solution's section is a figure of its own, so that a phone can put one above the other."""
    subjects, first = subjects_of(analysis, field), analysis.classical
    caption = _CAPTIONS[field]
    if isinstance(first, TransientSolution):
        caption += " at the end of the run"
    if suits_a_chart(first):
        figure = profiles.profile_figure(subjects, display, Scale())
        return [ReportFigure(section, f"{caption}, along the way that the heat goes.", figure)]
    scale = Scale() if field == "temperature" else Scale(isotherms=Levels())
    (row,) = pictures.rows_of(subjects, display, scale, streamlines=field == "velocity")
    caption += ", with isotherms" * bool(len(row.isotherms)) + ", on a log scale" * row.log
    caption += ", with streamlines" * (field == "velocity")
    page = sections.Page(display.length, is_narrow=True)
    drawn = [sections.sections_figure([replace(row, panels=[panel])], page) for panel in row.panels]
    captions = [caption + "." + _about_inset(drawn[0]), "The same for the minimum, on the same scale."]
    return [ReportFigure(section, text, figure) for text, figure in zip(captions, drawn, strict=False)]


def _about_inset(figure: Figure) -> str:
    return " The green box is enlarged below." if has_inset(figure.axes[0]) else ""
