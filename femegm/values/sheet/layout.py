"""Where things stand in a text file of two columns: the delimiter, the rows of data, and the text around them."""

import csv
import re
from dataclasses import dataclass

from femegm.errors import InputError, quoted
from femegm.values.sheet import words
from femegm.values.sheet.numbers import Row, is_number

MAX_LINES_ABOVE = 200
MAX_HEADING = 300  # Characters. Anything longer is prose.
DELIMITERS = ("\t", ";", "|", " ", ",")  # The comma is last, since it may be a decimal mark.
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}  # As East Asian keyboards type
_COMMENT = re.compile(r"#(?!N/A|NV|[A-Z/0]++[!?]|#++[,;\t])|%|//")  # A spreadsheet's error value is none.
_COMMENT_MARKS = "#%/! "
_WORD_WITH_BRACKETS = re.compile(r"[^\s\[(]++(?:\s*+(?:\[[^\]]*+\]|\((?:[^()]|\([^()]*+\))*+\)))?|\S++")


@dataclass(frozen=True)
class TextLine:
    """A line above the data. `cells` are its parts over the columns, or None if it does not line up with them."""

    text: str
    cells: list[str] | None
    is_comment: bool
    beside: list[str]  # Its parts to the right of the columns


@dataclass(frozen=True)
class Sheet:
    above: list[TextLine]
    rows: list[Row]
    comments: list[str]  # Among and below the rows
    remarks: list[str]  # Beside the rows


@dataclass(frozen=True)
class _Grid:
    """How lines are cut into cells, and which cells hold the data."""

    delimiter: str
    columns: list[int]

    def text_line(self, line: str) -> TextLine:
        bare = uncommented(line)
        beside = [] if self.delimiter == " " else split(bare, self.delimiter)[self.columns[-1] + 1 :]
        return TextLine(bare, self._cells_over(bare), is_comment(line), beside)

    def _cells_over(self, line: str) -> list[str] | None:
        if self.delimiter == " ":
            return spaced_headings(line, 2) if len(line) <= 2 * MAX_HEADING else None
        cells = split(line, self.delimiter)
        if len(cells) <= self.columns[-1] or any(len(cells[column]) > MAX_HEADING for column in self.columns):
            return None
        return [cells[column] for column in self.columns]

    def fix_for(self, cells: list[str]) -> str:
        """What to do about a row of data that is not two numbers."""
        bad = [cells[column] for column in self.columns if column < len(cells) and not is_number(cells[column])]
        if len(bad) == 1 and len(cells) <= self.columns[-1] + 1:
            return (
                f"Put a plain number in place of {quoted(bad[0]) if bad[0] else 'the empty cell'}, or delete the row."
            )
        return (
            "Keep two full columns, temperature or time and then the value, or pick one by its number, like "
            "column = 3. With decimal commas, separate the columns with semicolons."
        )

    def is_damaged_row(self, line: str) -> bool:
        """A row with a number in one of the columns must not pass for a title."""
        cells = split(line, self.delimiter)
        lines_up = len(cells) == len(self.columns) if self.delimiter == " " else len(cells) > self.columns[-1]
        return lines_up and not is_comment(line) and any(is_number(cells[column]) for column in self.columns)


def in_half_width(text: str) -> str:
    return text.translate(_FULL_WIDTH)


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def uncommented(line: str) -> str:
    return line.lstrip(_COMMENT_MARKS)


def read_sheet(text: str) -> Sheet:
    text = in_half_width(text)
    # Two spaces can part two headings. More say nothing more.
    numbered = enumerate(re.sub("   ++", "  ", text).split("\n"), 1)
    lines = [(number, line.strip(" ")) for number, line in numbered if line.strip(' \t;,|"`')]
    grid, start = _find_data([line for _, line in lines[:MAX_LINES_ABOVE]])
    sheet = Sheet([grid.text_line(line) for _, line in lines[:start]], [], [], [])
    for number, line in lines[start:]:
        if is_comment(line.lstrip()):
            sheet.comments.append(uncommented(line.lstrip()))
            continue
        cells = split(line, grid.delimiter)
        if _numeric_columns(cells, grid.delimiter) != grid.columns:
            raise InputError(f"line {number}: {quoted(line.strip())} is not two numbers. {grid.fix_for(cells)}")
        sheet.rows.append(Row(number, [cells[column] for column in grid.columns]))
        sheet.remarks.extend(filter(None, cells[grid.columns[-1] + 1 :]))
    return sheet


def _find_data(lines: list[str]) -> tuple[_Grid, int]:
    """The grid of the first row of numbers, and the index of the line where the data starts."""
    for delimiter in DELIMITERS:
        for start, line in enumerate(lines):
            if columns := _numeric_columns(split(line, delimiter), delimiter):
                grid = _Grid(delimiter, columns[:2])
                while start and grid.is_damaged_row(lines[start - 1]):
                    start -= 1
                return grid, start
    where = f" in the first {MAX_LINES_ABOVE} lines" if len(lines) == MAX_LINES_ABOVE else ""
    raise InputError(
        f"found no rows of numbers{where}. A table has a column of temperature or time, and one of values. Each "
        "cell holds a plain number, or a timestamp with its year. Units go in the header."
    )


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return [line]


def _numeric_columns(cells: list[str], delimiter: str) -> list[int]:
    """Where the numbers of a data row are; none if it is not one. Remarks may follow them, except after a space."""
    filled = [index for index, cell in enumerate(cells) if cell]
    numeric = [index for index in filled if is_number(cells[index])]
    leading = len(numeric) >= 2 and numeric == filled[: len(numeric)] and not cells[numeric[0]].endswith(",")
    return numeric if leading and (delimiter != " " or numeric == filled) else []


def spaced_headings(line: str, count: int) -> list[str] | None:
    """Over columns parted by spaces, a heading may hold spaces too. The first cut that gives `count` parts is taken."""
    cuts = (
        re.findall(r'"([^"]*+)"', line) if line.startswith('"') else [],
        re.split(r"\s\s++|\t", line),
        re.findall(r"[\[(](?:[^\[\]()]|\([^()]*+\))*+[\])]", line) if line.startswith(("[", "(")) else [],
        _WORD_WITH_BRACKETS.findall(line),
        re.split(r"(?<=[\])])\s(?=\w)", line),
        _cut_at_second_name(line),
    )
    return next(([part.strip(" ,;") for part in parts] for parts in cuts if len(parts) == count), None)


def _cut_at_second_name(line: str) -> list[str]:
    """As in "time h  Temp in C", but not in a title such as "Conductivity against temperature"."""
    parts = line.split()
    names = [index for index, part in enumerate(parts) if words.is_name(re.split(r"[_/]", part)[0])]
    if len(names) < 2 or names[0] != 0 or any(words.plain(part) in words.AGAINST for part in parts):
        return []
    cut = next((index for index in names[1:] if index > 1 and words.plain(parts[index - 1]) not in words.IN), names[1])
    return [" ".join(parts[:cut]), " ".join(parts[cut:])]
