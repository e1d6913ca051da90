"""The figures of the report, each narrow enough to be read on a phone."""

from dataclasses import dataclass

from matplotlib.figure import Figure

from femegm.results.analysis import Analysis
from femegm.results.history import TransientSolution
from femegm.studies.cooling import CoolingSchedule
from femegm.values.display import Display
from femegm.view import charts, meshes, pictures, profiles, sections


@dataclass(frozen=True)
class ReportFigure:
    section: str  # "model", "temperature", "entropy", "history" or "cooling"
    caption: str
    figure: Figure


def report_figures(analysis: Analysis, display: Display, schedule: CoolingSchedule | None) -> list[ReportFigure]:
    first = analysis.classical
    mesh = meshes.mesh_figure(first.mesh, first.about.conditions)
    found = [ReportFigure("model", "The regions, the boundaries that have a condition, and the mesh.", mesh)]
    for section, field in (("temperature", "temperature"), ("entropy", "entropy_generation")):
        if profiles.is_thin(first.mesh):
            figure = profiles.profile_figure(analysis.solutions, [field])
        else:
            figure = sections.sections_figure(pictures.rows_of(analysis.solutions, [field]))
        found.append(ReportFigure(section, f"The {field.replace('_', ' ')}.", figure))
    if isinstance(first, TransientSolution):
        found.append(ReportFigure("history", "The run against time.", charts.history_figure(first)))
    return found
