"""Values tabulated against temperature or time, given directly or read from a spreadsheet's export."""

import csv
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from femegm import files
from femegm.errors import InputError, located, quoted
from femegm.values import units

# The ways of heading a column, each with a name and a unit.
_HEADERS = (
    r"(.*?)\s*\[(.*)\]",
    r"([^(]*?)\s+(?:in\s+)?([^\s/(]+/.*)",
    r"(.*?)\s*\((.*)\)",
    r"(.*?)\s*(?:/|,|\sin\s)\s*(.*)",
    r"(.+?)[\s_]*([°º℃].*|deg\s?[CF]|(?i:celsius|fahrenheit|kelvin)|(?<=[\s_a-z])[KCF])",
    r"(T)([CF])",
)
_HIDDEN_SCALE = re.compile(r"[x×*]\s*1[0e]|1[0e][-\d^]*\s*[x×*]|10[\^⁻²³⁶]|[mµk]W|(?i:btu|kcal)|[Mk]J")
_AXES = {"T": r"T\b|T_|(?i:temp|theta)|[θϑ]", "t": r"t\b|t_|(?i:time|zeit|temps\b|tiempo)"}
_COMMENT = re.compile(r"\s*#(?!N/A|NV|[A-Z/0]+[!?]|#+[,;\t])")  # A spreadsheet's error value is none.
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


@dataclass(frozen=True, kw_only=True)
class Table:
    """`values` against `T` or `t`, or a `file` of two columns. Linear between rows, constant beyond the ends."""

    T: Any = None
    t: Any = None
    values: Any = None
    file: files.PathLike | None = None


@dataclass(frozen=True)
class Columns:
    """A table file, before units are applied. `axis` is "T", "t", or None if the header does not say."""

    axis: str | None
    points: Any
    values: Any


def read_columns(path: files.PathLike) -> Columns:
    text = files.read_text(path)
    with located(str(path)):
        header, rows = _rows(text)
        numbers = _numbers(rows)
        (name, unit), (other, other_unit) = (_name_and_unit(cell) for cell in header)
        if _axis(name, unit) is None and _axis(other, other_unit):
            name, unit, other_unit, numbers = other, other_unit, unit, numbers[:, ::-1]
        _check_name(name)
        _check_name(other)
        axis = _axis(name, unit)
        points = units.Written(numbers[:, 0], unit) if unit else numbers[:, 0]
        values = units.Written(numbers[:, 1], other_unit) if other_unit else numbers[:, 1]
        return Columns(axis, points, values)


def _name_and_unit(cell: str) -> tuple[str, str]:
    cell = re.sub(r"\(\s*[Tt]\s*\)", "", cell).strip("# ")
    for pattern in _HEADERS:
        if match := re.fullmatch(pattern, cell):
            return match[1], "" if match[2].strip() in ("-", "1") else match[2].strip()
    return cell, ""


def _check_name(name: str) -> None:
    if _HIDDEN_SCALE.search(name):
        raise InputError(
            f"the header {quoted(name)} seems to hold a factor or a unit, which would be lost. Put the whole unit in "
            'brackets, like "k [mW/(m K)]".'
        )


def _axis(name: str, unit: str) -> str | None:
    named = next((axis for axis in "tT" if re.match(_AXES[axis], name)), None)
    if unit:
        return {"[time]": "t", "[temperature]": "T"}.get(units.dimension(unit))
    return named


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eE][-+]?\d+)?", cell))


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return re.findall(r"[^\s\[(]+(?:\s*\[[^\]]*\]|\s*\((?:[^()]|\([^()]*\))*\))?", line)
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _numeric_columns(cells: list[str], delimiter: str) -> list[int]:
    """Where the numbers of a data row are; none if it is not one. Remarks may follow them, except after a space."""
    filled = [index for index, cell in enumerate(cells) if cell]
    numeric = [index for index in filled if _is_number(cells[index])]
    leading = len(numeric) >= 2 and numeric == filled[: len(numeric)] and not cells[numeric[0]].endswith(",")
    return numeric if leading and (delimiter != " " or numeric == filled) else []


def _rows(text: str) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The header's two cells, and each data row with its line number."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t;,|"')]
    for delimiter in ("\t", ";", "|", " ", ","):
        found = [_numeric_columns(_split(line, delimiter), delimiter) for _, line in lines[:200]]
        if any(found):
            break
    else:
        raise InputError("found no rows of numbers. A table has two columns: temperature or time, then the value.")
    start, columns = next((index, each[:2]) for index, each in enumerate(found) if each)
    above = [_split(line.lstrip("#% "), delimiter) for _, line in lines[:start]]
    # A row with a number in one of the columns is damaged data, and must not pass for a title.
    while above and not _COMMENT.match(lines[start - 1][1]) and _holds_number(above[-1], columns, delimiter):
        start, above = start - 1, above[:-1]
    rows = []
    for number, line in (entry for entry in lines[start:] if not _COMMENT.match(entry[1])):
        cells = _split(line, delimiter)
        if _numeric_columns(cells, delimiter) != columns:
            raise InputError(
                f"line {number}: {quoted(line.strip())} is not two numbers. Keep two columns, temperature or time and "
                "then the value, and delete any others. With decimal commas, separate them with semicolons."
            )
        rows.append((number, [cells[column] for column in columns]))
    return _header(above, columns, delimiter), rows


def _cells_over(cells: list[str], columns: list[int], delimiter: str) -> list[str] | None:
    fits = len(cells) == len(columns) if delimiter == " " else len(cells) > columns[-1]
    return [cells[column] for column in columns] if fits else None


def _holds_number(cells: list[str], columns: list[int], delimiter: str) -> bool:
    return any(map(_is_number, _cells_over(cells, columns, delimiter) or ()))


def _header(above: list[list[str]], columns: list[int], delimiter: str) -> list[str]:
    pairs = [pair for cells in above if (pair := _cells_over(cells, columns, delimiter)) and pair[1]]
    if pairs and re.fullmatch(r"[\[(]?\s*(?:[°º]\s*[CF]|deg[CF]|[KCF]|s|min|h)\s*[\])]?", pairs[-1][0]):
        names = [_name_and_unit(cell) for cell in (pairs[-2] if len(pairs) > 1 else ["", ""])]
        bare = [unit[1:-1] if unit[0] in "[(" else unit for unit in pairs[-1]]
        if any(unit and unit != below for (_, unit), below in zip(names, bare, strict=True)):
            raise InputError("the header gives one unit, and the row below it another. Keep one of them.")
        return [f"{name} [{unit}]" for (name, _), unit in zip(names, bare, strict=True)]
    if with_units := [pair for pair in pairs if any(_name_and_unit(cell)[1] for cell in pair)]:
        return with_units[-1]
    bracketed = [cell for cell in (above[-1] if above else []) if re.search(r"[\[(]", cell)]
    if len(bracketed) == 2:
        return bracketed
    if any(re.search(r"[°º]|\bdeg ?[CF]", " ".join(cells)) for cells in above):
        raise InputError('a unit stands above the table, but not over a column. Write a header like "T [degC]".')
    return pairs[-1] if pairs else ["", ""]


def _numbers(rows: list[tuple[int, list[str]]]) -> Any:
    """Read the cells with the one decimal mark that the whole file supports."""
    cells = [(number, re.sub("[' ]", "", cell)) for number, row in rows for cell in row]
    sure = {
        marks[-1]
        for _, cell in cells
        if (marks := re.findall("[.,]", cell)) and marks.count(marks[-1]) == 1 and not _GROUPED.fullmatch(cell)
    }
    doubtful = next(((number, cell) for number, cell in cells if "," in cell), None)
    if doubtful and len(sure) != 1:
        raise InputError(
            f"line {doubtful[0]}: the comma in {quoted(doubtful[1])} could mark decimals or thousands. Save the file "
            "with one decimal mark and no thousands separators, or with decimal points."
        )
    decimal, grouping = (",", ".") if sure == {","} else (".", ",")
    numbers = []
    for number, cell in cells:
        plain = re.sub(rf"(?<=\d)[{grouping}](?=\d{{3}}(?!\d))", "", cell).replace(decimal, ".")
        if not re.fullmatch(units.NUMBER, plain):
            raise InputError(f"line {number}: {quoted(cell)} is not a number. Correct that cell.")
        numbers.append(float(plain))
    return np.reshape(numbers, (-1, 2))
