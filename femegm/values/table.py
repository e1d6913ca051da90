"""Values tabulated against temperature or time, given directly or read from a spreadsheet's export."""

import csv
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from femegm import files
from femegm.errors import InputError, located, quoted
from femegm.values import units

_HEADER = re.compile(r"(.*?)\s*(?:\[(.*)\]|\((.*)\)|(?:/|,|\sin\s)\s*(.*))")
_AXES = {"T": r"T\b|T_|(?i:temp|theta)|[θϑ]", "t": r"t\b|t_|(?i:time|zeit|temps\b|tiempo)"}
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
        axis = _axis(name, unit)
        points = units.Written(numbers[:, 0], unit) if unit else numbers[:, 0]
        values = units.Written(numbers[:, 1], other_unit) if other_unit else numbers[:, 1]
        return Columns(axis, points, values)


def _name_and_unit(cell: str) -> tuple[str, str]:
    cell = re.sub(r"\(\s*[Tt]\s*\)", "", cell).strip("# ")
    if match := _HEADER.fullmatch(cell) or re.fullmatch(r"(\S+?)[\s_]*([°º℃].*|deg\s?[CF]|(?<=[\s_])[KCF])", cell):
        unit = next(group for group in match.groups()[1:] if group is not None).strip()
        return match[1], "" if unit in ("-", "1") else unit
    return cell, ""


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


def _rows(text: str) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The header's two cells, and each data row with its line number."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t;,|"')]

    def is_data(cells: list[str]) -> bool:
        filled = [cell for cell in cells if cell]
        return len(filled) >= 2 and all(map(_is_number, filled))

    for delimiter in ("\t", ";", "|", " ", ","):
        if any(is_data(cells := _split(line, delimiter)) and not cells[0].endswith(",") for _, line in lines[:200]):
            break
    else:
        raise InputError("found no rows of numbers. A table has two columns: temperature or time, then the value.")
    table = [(number, line, _split(line, delimiter)) for number, line in lines]
    start = next(index for index, (_, _, cells) in enumerate(table) if is_data(cells))
    while start and any(table[start - 1][2]) and _is_number(next(filter(None, table[start - 1][2]))):
        if len(table[start - 1][2]) < 2:
            break
        start -= 1
    rows = []
    for number, line, cells in table[start:]:
        if line.lstrip().startswith("#"):
            continue
        filled = [cell for cell in cells if cell]
        if len(filled) != 2 or not is_data(filled):
            raise InputError(
                f"line {number}: {quoted(line.strip())} is not two numbers. Keep two columns, temperature or time and "
                "then the value. With decimal commas, separate the columns with semicolons."
            )
        rows.append((number, filled))
    return _header([cells for _, _, cells in table[:start]], table[start][2]), rows


def _header(above: list[list[str]], first_row: list[str]) -> list[str]:
    columns = [index for index, cell in enumerate(first_row) if cell]
    pairs = [[cells[i] for i in columns] for cells in above if len(cells) > columns[-1] and cells[columns[-1]]]
    if not pairs:
        if any(re.search(r"[°º]|\bdeg", " ".join(cells)) for cells in above):
            raise InputError('a unit stands above the table, but not over a column. Write a header like "T [degC]".')
        return ["", ""]
    if re.fullmatch(r"[\[(]?\s*(?:[°º]\s*[CF]|deg[CF]|[KCF]|s|min|h)\s*[\])]?", pairs[-1][0]):
        names = pairs[-2] if len(pairs) > 1 else ["", ""]
        bare = [unit[1:-1] if unit[0] in "[(" else unit for unit in pairs[-1]]
        return [f"{name} [{unit}]" for name, unit in zip(names, bare, strict=True)]
    return pairs[-1]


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
