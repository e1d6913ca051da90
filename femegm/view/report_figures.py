"""The figures of the report, each narrow enough to be read on a phone."""

from dataclasses import dataclass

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


@dataclass(frozen=True)
class ReportFigure:
    section: str  # "model", "temperature", "entropy", "history" or "cooling"
    caption: str
    figure: Figure


def report_figures(analysis: Analysis, display: Display, schedule: CoolingSchedule | None) -> list[ReportFigure]:
    first, page = analysis.classical, sections.Page(display.length, is_narrow=True)
    mesh = meshes.mesh_figure(first.mesh, first.about.conditions, page)
    caption = "The regions, the boundaries that have a condition, and the mesh."
    found = [
        ReportFigure("model", caption + _about_inset(mesh), mesh),
        _of_field("temperature", "temperature", analysis, display),
        _of_field("entropy", "entropy_generation", analysis, display),
    ]
    if isinstance(first, TransientSolution):
        caption = "Temperatures, heat and entropy at every step of the run."
        found.append(ReportFigure("history", caption, histories.history_figure(first, display, is_narrow=True)))
    if schedule:
        caption = "The heat to remove in each band of temperature, where to remove it, and the work that it takes."
        found.append(ReportFigure("cooling", caption, charts.cooling_figure(schedule, display)))
    return found


def _of_field(section: str, field: str, analysis: Analysis, display: Display) -> ReportFigure:
    subjects, first = subjects_of(analysis, field), analysis.classical
    caption = "The temperature" if field == "temperature" else "The entropy generated per volume"
    if isinstance(first, TransientSolution):
        caption += " at the end of the run"
    if suits_a_chart(first):
        figure = profiles.profile_figure(subjects, display, Scale())
        return ReportFigure(section, f"{caption}, along the way that the heat goes.", figure)
    rows = pictures.rows_of(subjects, display, Scale() if field == "temperature" else Scale(isotherms=Levels()))
    figure = sections.sections_figure(rows, sections.Page(display.length, is_narrow=True))
    caption += ", with isotherms" * bool(len(rows[0].isotherms)) + ", on a log scale" * rows[0].log
    return ReportFigure(section, f"{caption}.{_about_inset(figure)}", figure)


def _about_inset(figure: Figure) -> str:
    return " The green box is enlarged below." if has_inset(figure.axes[0]) else ""
