"""One self-contained page about a result, to hand on."""

from femegm import files
from femegm.errors import InputError
from femegm.results.analysis import Analysis
from femegm.results.history import TransientSolution
from femegm.results.solution import Solution
from femegm.studies.cooling import CoolingSchedule, cooling_schedule
from femegm.values.display import UnitsLike
from femegm.view.html import lines_html, warnings_html
from femegm.view.report import findings, page, record
from femegm.view.report_figures import report_figures
from femegm.view.summary import Summary

_DIGITS = 5  # As many as the default tolerance makes sure of
_ABOUT_THE_MINIMUM = (
    "“Classical” is the body as it is. “Minimum” is the same body with heat added or removed inside it, so that it "
    "generates the least entropy. It is the ideal that a design can be measured against."
)
_ABOUT_THE_SCHEDULE = (
    "To reach the minimum, remove this heat in each band of temperature; a negative rate is heat to add. Carnot work "
    "is what an ideal refrigerator would need for it, and is negative where an engine could give work."
)


def write_report(result: Solution | Analysis, file: files.PathLike, units: "UnitsLike | None" = None) -> None:
    files.writable(file, ".html", ".htm")
    summary = Summary.of(result, units, _DIGITS)
    analysis = summary.analysis
    opening = lines_html(summary.opening_lines()) + page.tiles(findings.headlines(summary))
    opening += lines_html([_ABOUT_THE_MINIMUM] if analysis.minimum else [])
    title = analysis.classical.about.title or "Heat conduction"
    files.write_text(file, page.document(title, opening, _first_warnings(analysis), _chapters(summary)))


def _first_warnings(analysis: Analysis) -> str:
    """One of each kind, so that a long list of one cannot bury another."""
    first = {notice.code: notice for notice in reversed(analysis.warnings)}
    more = len(analysis.warnings) > len(first)
    pointer = ["More warnings of the same kinds are listed under “Accuracy”."] if more else []
    return warnings_html(reversed(first.values())) + lines_html(pointer)


def _chapters(summary: Summary) -> dict[str, str]:
    analysis, first = summary.analysis, summary.analysis.classical
    schedule = _schedule(summary)
    drawn = report_figures(analysis, summary.display, schedule)

    def figures(section: str) -> str:
        return page.figures(each for each in drawn if each.section == section)

    chapters = {
        "Heat flows and outputs" if analysis.outputs else "Heat flows": page.tables(
            *summary.outputs(), summary.heat(), *summary.readings()
        ),
        "Temperatures": figures("temperature") + page.tables(summary.temperatures(), *summary.parts()),
    }
    if isinstance(first, TransientSolution):
        chapters["History"] = figures("history") + lines_html(summary.run_lines()) + page.tables(*summary.history())
    chapters["Entropy"] = figures("entropy") + page.tables(summary.entropy(), summary.exergy())
    chapters["Entropy"] += lines_html([*summary.bejan_lines(), *summary.avoidable_lines()])
    chapters["Where exergy is destroyed"] = findings.losses(summary)
    if schedule:
        table, remarks = schedule.as_table()
        chapters["Cooling schedule"] = lines_html([_ABOUT_THE_SCHEDULE]) + figures("cooling")
        chapters["Cooling schedule"] += page.tables(table) + lines_html(remarks)
    return chapters | {
        "Model and inputs": figures("model") + record.inputs(summary),
        "Accuracy": record.accuracy(summary),
        "To repeat this run": record.repetition(first.about),
    }


def _schedule(summary: Summary) -> CoolingSchedule | None:
    """There is none where the minimum cannot be told from the classical solution, or needs a sheet of cooling."""
    classical, minimum = summary.analysis.classical, summary.analysis.minimum
    if minimum is None or minimum.diverges:
        return None
    if abs(classical.entropy.total - minimum.entropy.total) <= (classical.entropy.error or 0.0):
        return None
    try:
        return cooling_schedule(minimum, uncooled=classical).in_units(summary.display)
    except InputError:
        return None
