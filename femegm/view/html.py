"""Summaries as HTML, for notebooks and the report. All text passes through `escape`."""

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

from femegm.errors import Notice
from femegm.geometry.mesh import Mesh
from femegm.results import summary
from femegm.results.summary import Section

if TYPE_CHECKING:
    from femegm.results.analysis import Analysis


def table_html(section: Section, numeric: bool = True) -> str:
    def row(cells: Iterable[str], tag: str) -> str:
        sides = ("left", "right" if numeric else "left")
        return (
            "<tr>"
            + "".join(
                f'<{tag} style="text-align:{sides[bool(i)]}">{escape(cell)}</{tag}>' for i, cell in enumerate(cells)
            )
            + "</tr>"
        )

    body = "".join(row(cells, "td") for cells in section.rows)
    return f"<table><thead>{row(section.header, 'th')}</thead><tbody>{body}</tbody></table>"


def lines_html(lines: Iterable[str]) -> str:
    return f"<p>{text}</p>" if (text := "<br>".join(map(escape, lines))) else ""


def warnings_html(notices: Iterable[Notice]) -> str:
    style = "border-left:4px solid #d9822b;padding:0.3em 0.7em"
    return "".join(f'<p style="{style}"><b>Warning ({escape(n.code)}):</b> {escape(n.message)}</p>' for n in notices)


def mesh_html(mesh: Mesh) -> str:
    return (
        lines_html([summary.mesh_line(mesh)])
        + "".join(map(table_html, summary.mesh_sections(mesh)))
        + warnings_html(mesh.warnings)
    )


def summary_html(analysis: "Analysis") -> str:
    tables = "".join(map(table_html, summary.sections(analysis.solutions)))
    return (
        lines_html(summary.opening_lines(analysis.classical))
        + warnings_html(analysis.warnings)
        + tables
        + lines_html(summary.closing_lines(analysis))
    )
