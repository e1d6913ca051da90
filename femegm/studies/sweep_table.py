"""A sweep's CSV file, which grows a row at a time and survives being killed."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from femegm import files
from femegm.errors import InputError

Row = dict[str, Any]
TRAILING = ("status", "message", "warnings", "fingerprint")
_MAX_TABLE_BYTES = 2_000_000_000
# A spreadsheet would run text that starts like this as a formula.
_FORMULA = re.compile(r"[=+\-@'\t]")


def _cell(item: Any) -> str:
    if isinstance(item, str):
        text = " ".join(item.splitlines())
        return f"'{text}" if _FORMULA.match(text) else text
    return "" if item is None else repr(item)


def _text(rows: Iterable[Iterable[Any]]) -> str:
    csv.writer(buffer := io.StringIO(), lineterminator="\n").writerows([_cell(item) for item in row] for row in rows)
    return buffer.getvalue()


def _item(column: str, cell: str) -> Any:
    if column in TRAILING or cell.startswith("'"):
        return cell.removeprefix("'")
    try:
        return int(cell) if re.fullmatch(r"-?\d+", cell) else float(cell)
    except ValueError:
        return cell or None


def columns_of(parameters: Sequence[str], rows: Iterable[Row]) -> list[str]:
    quantities = dict.fromkeys(name for row in rows for name in row if name not in parameters and name not in TRAILING)
    return [*parameters, *quantities, *TRAILING]


def write_table(path: files.PathLike, parameters: Sequence[str], rows: Sequence[Row]) -> None:
    columns = columns_of(parameters, rows)
    files.write_text(path, _text([columns, *([row.get(name) for name in columns] for row in rows)]), ".csv")


class TableFile:
    def __init__(self, path: files.PathLike, parameters: Sequence[str], fingerprint: str) -> None:
        self._path, self._parameters = files.writable(path, ".csv"), parameters
        self.rows = self._read(fingerprint) if self._path.exists() else []
        self._columns: list[str] = []

    def _read(self, fingerprint: str) -> list[Row]:
        text = files.decode(files.read_bytes(self._path, _MAX_TABLE_BYTES))
        if not text.strip():
            return []
        fix = "Choose another output file, or delete this one to start again."
        try:
            header, *records = csv.reader(io.StringIO(text))
        except csv.Error:
            header, records = [], []
        header = [name.removeprefix("'") for name in header]
        if tuple(header[-len(TRAILING) :]) != TRAILING:
            raise InputError(f"{self._path}: the file exists and is not a sweep's table, so it is left alone. {fix}")
        if records and not text.endswith("\n") and records[-1][-1:] != [fingerprint]:
            records.pop()  # A kill cut this row short.
        records = [record for record in records if any(record)]
        if any(len(record) != len(header) for record in records):
            raise InputError(f"{self._path}: a row has the wrong number of columns. Was the table edited? {fix}")
        rows = [{name: _item(name, cell) for name, cell in zip(header, record, strict=True)} for record in records]
        if any(row["fingerprint"] != fingerprint for row in rows):
            raise InputError(
                f"{self._path}: its rows come from a different case: the model, one of its files, the settings or the "
                f"varied parameters have changed. They cannot be mixed. {fix}"
            )
        return rows

    def add(self, row: Row) -> None:
        self.rows.append(row)
        if not row.keys() <= set(self._columns):
            self.rewrite(self.rows)
            return
        try:
            with Path(self._path).open("a", encoding="utf-8", newline="") as file:
                file.write(_text([[row.get(name) for name in self._columns]]))
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot add a row ({error.strerror}). Close it elsewhere, and run again to resume."
            ) from None

    def rewrite(self, rows: Sequence[Row]) -> None:
        write_table(self._path, self._parameters, rows)
        self._columns = columns_of(self._parameters, rows)
