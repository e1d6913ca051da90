"""A sweep's CSV file, which grows a row at a time and survives being killed."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing

from femegm import files, progress
from femegm.errors import InputError
from femegm.studies.agreement import disagreement
from femegm.studies.fingerprint import Fingerprint
from femegm.studies.workers import Results
from femegm.tabular import Cell, csv_text

Row = dict[str, Cell]  # By the names of the columns
Point = tuple[Cell, ...]  # A value for each parameter
Solve = Callable[[Sequence[Point]], Results[Point, Row]]
TRAILING = ("status", "message", "warnings", "fingerprint")
_MAX_TABLE_BYTES = 2_000_000_000
_START_AGAIN = "Choose another output file, or delete this one to start again."


def _item(column: str, cell: str) -> Cell:
    if column in TRAILING or cell.startswith("'"):
        return cell.removeprefix("'")
    try:
        return int(cell) if re.fullmatch(r"-?\d+", cell) else float(cell)
    except ValueError:
        return cell or None


def columns_of(parameters: Sequence[str], rows: Iterable[Row]) -> list[str]:
    quantities = dict.fromkeys(name for row in rows for name in row if name not in parameters and name not in TRAILING)
    return [*parameters, *quantities, *TRAILING]


def full_row(parameters: Sequence[str], point: Point, outcome: Row, mark: str) -> Row:
    return {"message": "", "warnings": "", **outcome, **dict(zip(parameters, point, strict=True)), "fingerprint": mark}


def solved_rows(parameters: Sequence[str], rows: Iterable[Row]) -> dict[Point, Row]:
    return {tuple(row[name] for name in parameters): row for row in rows if row["status"] == "ok"}


def write_table(path: files.PathLike, parameters: Sequence[str], rows: Sequence[Row]) -> None:
    columns = columns_of(parameters, rows)
    files.write_text(path, csv_text([columns, *([row.get(name) for name in columns] for row in rows)]), ".csv")


def _last_is_whole(records: Sequence[Sequence[str]], fingerprint: Fingerprint) -> bool:
    """A row ends in its fingerprint, which the row above it has too."""
    end = records[-1][-1]
    return [end] == records[-2][-1:] if len(records) > 1 else fingerprint.matches(end)


class TableFile:
    """The rows that are stored at `path`, once they are known to come from the model that has `fingerprint`.

    Where the fingerprint cannot tell, the stored points go to `solve`. If the results agree, they replace the rows.
    `mark` is what the fingerprint column of a new row takes: a table keeps the one that it began with.
    """

    def __init__(self, path: files.PathLike, parameters: Sequence[str], fingerprint: Fingerprint, solve: Solve) -> None:
        self._path, self._parameters = files.writable(path, ".csv"), parameters
        self._columns: list[str] = []
        self.rows = self._read(fingerprint) if self._path.exists() else []
        marks = {str(row["fingerprint"]) for row in self.rows}
        if all(map(fingerprint.matches, marks)):
            self.mark = marks.pop() if len(marks) == 1 else fingerprint.text
        elif len(marks) == 1 and fingerprint.cannot_rule_out(marks.pop()):
            self.mark = fingerprint.text
            self.rows = self._solved_again(solve)
        else:
            raise self._different_case()

    def _different_case(self, evidence: str = "") -> InputError:
        return InputError(
            f"{self._path}: its rows come from a different case: the model, one of its files, the settings or the "
            f"varied parameters have changed.{evidence} They cannot be mixed. {_START_AGAIN}"
        )

    def _read(self, fingerprint: Fingerprint) -> list[Row]:
        text = files.decode(files.read_bytes(self._path, _MAX_TABLE_BYTES))
        if not text.strip():
            return []
        try:
            header, *records = csv.reader(io.StringIO(text))
        except csv.Error:
            header, records = [], []
        header = [name.removeprefix("'") for name in header]
        if tuple(header[-len(TRAILING) :]) != TRAILING:
            raise InputError(
                f"{self._path}: the file exists and is not a sweep's table, so it is left alone. {_START_AGAIN}"
            )
        if records and not text.endswith("\n") and not _last_is_whole(records, fingerprint):
            records.pop()  # A kill cut this row short.
        records = [record for record in records if any(record)]
        if any(len(record) != len(header) for record in records):
            raise InputError(
                f"{self._path}: a row has the wrong number of columns. Was the table edited? {_START_AGAIN}"
            )
        return [{name: _item(name, cell) for name, cell in zip(header, record, strict=True)} for record in records]

    def _solved_again(self, solve: Solve) -> list[Row]:
        """Every point is solved, since a change to a model may show at only some of them."""
        if set(list(self.rows[0])[: len(self._parameters)]) != set(self._parameters):
            raise self._different_case()
        stored = solved_rows(self._parameters, self.rows)
        fresh: dict[Point, Row] = {}
        with closing(solve(list(stored))) as results:
            for point, result in results:
                values = dict(zip(self._parameters, point, strict=True))
                if difference := disagreement(stored[point], result):
                    place = ", ".join(f"{name} = {value}" for name, value in values.items())
                    raise self._different_case(f" Solved again at {place}, {difference}.")
                assert not isinstance(result, BaseException)  # That is a disagreement.
                fresh[point] = full_row(self._parameters, point, result, self.mark)
                progress.report("checking the stored rows", len(fresh) / len(stored))
        return [fresh[point] for point in stored]

    def add(self, row: Row) -> None:
        self.rows.append(row)
        if not row.keys() <= set(self._columns):
            self.rewrite(self.rows)
            return
        try:
            files.append_text(self._path, csv_text([[row.get(name) for name in self._columns]]))
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot add a row ({error.strerror}). Check that the file is not open elsewhere, and "
                "that there is room. Then run again to resume."
            ) from None

    def rewrite(self, rows: Sequence[Row]) -> None:
        write_table(self._path, self._parameters, rows)
        self._columns = columns_of(self._parameters, rows)
