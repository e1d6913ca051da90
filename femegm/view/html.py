"""Tables, lines and warnings as HTML, for notebooks and the report. All text passes through `escape`."""

import itertools
import re
from collections.abc import Iterable, Sequence
from html import escape

from femegm.errors import Notice
from femegm.text import Section

_NUMBER = r"(?<![\w.])[-+]?\d{1,20}(?:[.,]\d{1,20}){0,4}(?:[eE][-+]?\d{1,3})?"
_WORD_AFTER = r"(?:%|\)? [^\W\d][\w/^°]{0,15}(?:\([^()]{1,20}\))?| °\w)?"  # Its unit, if it has one
_QUANTITY = re.compile(f"({_NUMBER}{_WORD_AFTER})")
_WITH_EXPONENT = re.compile(r"(\d[\d.]{0,20}[eE]-\d{1,3})")
_MOST_NARROW_COLUMNS = 3  # A table with more is marked as wide, for a phone to show each row as a block.


def _unbroken(text: str, pattern: re.Pattern[str]) -> str:
    pieces = map(escape, pattern.split(text))
    return "".join(
        f'<span style="white-space:nowrap">{piece}</span>' if place % 2 else piece for place, piece in enumerate(pieces)
    )


def text_html(text: str) -> str:
    """A line never breaks inside a number, or between it and its unit."""
    return _unbroken(text, _QUANTITY)


def code_html(text: str) -> str:
    """A browser would break 1e-5 at its hyphen."""
    return f"<pre>{_unbroken(text, _WITH_EXPONENT)}</pre>"


def table_html(section: Section, numeric: bool = True) -> str:
    first, other = "text-align:left", "text-align:right" if numeric else "text-align:left"
    is_wide = len(section.header) > _MOST_NARROW_COLUMNS

    def cell(heading: str, text: str) -> str:
        label = f' data-label="{escape(heading)}"' * (is_wide and text != "-")
        if numeric:
            return f'<td{label} style="{other};white-space:nowrap">{escape(text)}</td>'
        return f'<td{label} style="{other}">{text_html(text)}</td>'

    def row(cells: Sequence[str]) -> str:
        others = "".join(map(cell, section.header[1:], cells[1:]))
        return f'<tr><td style="{first}">{text_html(cells[0])}</td>{others}</tr>'

    sides = itertools.chain([first], itertools.repeat(other))
    head = "".join(f'<th style="{side}">{escape(text)}</th>' for text, side in zip(section.header, sides, strict=False))
    opening = '<table class="wide">' if is_wide else "<table>"
    return f"{opening}<thead><tr>{head}</tr></thead><tbody>{''.join(map(row, section.rows))}</tbody></table>"


def lines_html(lines: Iterable[str]) -> str:
    return f"<p>{text}</p>" if (text := "<br>".join(map(text_html, lines))) else ""


def warnings_html(notices: Iterable[Notice]) -> str:
    """Those of one code share a paragraph."""
    by_code: dict[str, list[str]] = {}
    for notice in notices:
        by_code.setdefault(notice.code, []).append(text_html(notice.message))
    style = "border-left:4px solid #d9822b;padding:0.3em 0.7em"
    return "".join(
        f'<p class="warning" style="{style}"><b>Warning ({escape(code)}):</b> {"<br>".join(messages)}</p>'
        for code, messages in by_code.items()
    )
