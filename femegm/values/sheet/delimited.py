"""A text file of any width, cut into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from femegm.errors import InputError, quoted
from femegm.values.sheet import layout
from femegm.values.sheet.grid import Grid, Line, is_data, is_stamp
from femegm.values.sheet.numbers import is_number

_LINES_TRIED = 2 * layout.MAX_LINES_ABOVE
_MOST_WORDS_IN_STAMP = 7  # Friday, March 1, 2024 2:30:00 PM CET
_RULE = re.compile(r"[\s|+:]*+[-=_]{3}[-=_\s|+:]*+")  # Drawn under the headings


def read_grid(text: str) -> Grid:
    text = layout.in_half_width(text)
    delimiter = _delimiter("\n".join([line for line in text.split("\n") if line.strip()][:_LINES_TRIED]))
    lines = [line for line in _lines(text, delimiter) if any(line.cells) and not _RULE.fullmatch("".join(line.cells))]
    return Grid(_lined_up(lines, text.split("\n")) if delimiter == " " else lines)


def _delimiter(sample: str) -> str:
    """Tabs, semicolons and bars mean little else. Between spaces and commas, the fewer stray cells decide."""
    scores = {}
    for delimiter in layout.DELIMITERS:
        lines = [line for line in _lines(sample, delimiter) if not line.is_comment]
        rows = [marks for line in lines if sum(marks := [is_data(cell) for cell in line.cells if cell]) >= 2]
        scores[delimiter] = len(rows), -sum(marks.count(False) for marks in rows)
    most = max(count for count, _ in scores.values())
    sure = (delimiter for delimiter in "\t;|" if 2 * scores[delimiter][0] > most)
    return next(sure, None) or max(scores, key=lambda delimiter: scores[delimiter])


def _lines(text: str, delimiter: str) -> Iterator[Line]:
    if delimiter == " ":
        for number, line in enumerate(text.split("\n"), 1):
            is_comment = layout.is_comment(line.lstrip())
            yield Line(number, _words(layout.uncommented(line) if is_comment else line), is_comment)
        return
    for number, cells in _records(text, delimiter):
        yield line_of(number, [" ".join(cell.split()) for cell in cells])


def line_of(number: int, cells: list[str]) -> Line:
    """A lone # or % before other cells heads a column. With more after it, it starts a comment."""
    if cells and layout.is_comment(f"{cells[0]},") and not (cells[0] in "#%" and not any(map(is_data, cells))):
        return Line(number, [layout.uncommented(cells[0]), *cells[1:]], is_comment=True)
    return Line(number, cells)


def _records(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """A quoted cell may run over several lines, unless a stray quote would swallow the rest of the file."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return [(reader.line_num, cells) for cells in reader]
    except csv.Error:
        return [(number, layout.split(line, delimiter)) for number, line in enumerate(text.split("\n"), 1)]


def _words(line: str) -> list[str]:
    """The parts between spaces, with each timestamp in one piece."""
    parts = line.replace('"', " ").split()
    if all(map(is_number, parts)) or len(line) > 10 * layout.MAX_HEADING:
        return parts
    cells, start = [], 0
    while start < len(parts):
        ends = range(min(len(parts), start + _MOST_WORDS_IN_STAMP), start + 1, -1)
        end = next((end for end in ends if is_stamp(" ".join(parts[start:end]))), start + 1)
        cells.append(" ".join(parts[start:end]))
        start = end
    return cells


def _lined_up(lines: list[Line], written: list[str]) -> list[Line]:
    """Spaces cannot show an empty cell, so each row must be full. Headings may hold spaces, and are cut to fit."""
    rows = {line.number: line for line in lines if not line.is_comment and _starts_as_row(line)}
    if not rows:
        return lines
    width = Counter(len(row.cells) for row in rows.values()).most_common(1)[0][0]
    first = next(row for row in rows.values() if len(row.cells) == width)
    fitted = []
    for line in lines:
        text = layout.uncommented(written[line.number - 1]).strip()
        if line.number not in rows:
            indexed = _past_an_index(written[line.number - 1], written[first.number - 1], first)
            line = line._replace(cells=indexed or _headings(text, first) or [text])
        elif len(line.cells) < width or any(map(is_data, line.cells[width:])):
            raise InputError(
                f"line {line.number}: {quoted(text)} does not have {width} cells, as the other rows do. Between spaces "
                "an empty cell cannot be seen: put a dash in it, or separate the columns with commas or tabs."
            )
        fitted.append(line)
    return fitted


def _starts_as_row(line: Line) -> bool:
    marks = [is_data(cell) for cell in line.cells]
    return 2 * sum(marks) > len(marks) or (marks[0] and (sum(marks) >= 2 or len(marks) == 2))


def _past_an_index(text: str, row_text: str, row: Line) -> list[str] | None:
    """The headings as pandas prints them: each ends above the end of its column, and the index has none."""
    if len(text) > len(row.cells) * layout.MAX_HEADING or not row.cells[0].isdecimal():
        return None
    ends = [word.end() for word in re.finditer(r"\S+", row_text)]
    if len(ends) != len(row.cells) or len(text.rstrip()) != ends[-1] or text[: ends[0]].strip():
        return None
    cells = [text[start:end] for start, end in pairwise(ends)]
    is_aligned = len(cells) > 1 and all(cell[0] == " " != cell[-1] for cell in cells)
    return ["", *map(str.strip, cells)] if is_aligned else None


def _headings(text: str, row: Line) -> list[str] | None:
    width = len(row.cells)
    if len(text) > width * layout.MAX_HEADING:
        return None
    # The date and the time are one cell, though each may have a heading.
    joined = re.sub(r"(?i)\b(date|datum)\s++(time|zeit|uhrzeit)\b", r"\1_\2", text)
    return layout.spaced_headings(joined, width) or layout.spaced_headings(text, width)
