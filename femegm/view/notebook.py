"""A result's summary, as a notebook shows it."""

from femegm.results.analysis import Analysis
from femegm.results.solution import Solution
from femegm.view.html import lines_html, table_html, warnings_html
from femegm.view.summary import Summary


def summary_html(result: Solution | Analysis) -> str:
    summary = Summary.of(result)
    opening, tables = lines_html(summary.opening_lines()), "".join(map(table_html, summary.sections()))
    return opening + warnings_html(result.warnings) + tables + lines_html(summary.closing_lines())
