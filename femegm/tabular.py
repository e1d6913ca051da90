"""Tables of results, as CSV files and as pandas frames."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from femegm import files
from femegm.arrays import Array

if TYPE_CHECKING:
    import pandas

Cell = float | str | None
Columns = Mapping[str, Sequence[Cell] | Array]
# A spreadsheet would run text that starts like this as a formula.
_FORMULA = re.compile(r"[=+\-@'\t]")


def _cell(item: Cell) -> str:
    if isinstance(item, str):
        text = " ".join(item.splitlines())
        return f"'{text}" if _FORMULA.match(text) else text
    if item is None or item != item:
        return ""
    return repr(item if isinstance(item, int) else float(item))


def csv_text(rows: Iterable[Iterable[Cell]]) -> str:
    csv.writer(buffer := io.StringIO(), lineterminator="\n").writerows([_cell(item) for item in row] for row in rows)
    return buffer.getvalue()


def columns_from(rows: Sequence[Mapping[str, Cell]]) -> Columns:
    return {name: [row.get(name) for row in rows] for name in dict.fromkeys(name for row in rows for name in row)}


class Tabular:
    """A result that is a table. Its numbers are in SI."""

    def _columns(self) -> Columns:
        raise NotImplementedError("each table gives its own columns")

    def to_pandas(self) -> "pandas.DataFrame":
        """As a DataFrame, in SI. What has no value is NaN."""
        import pandas

        return pandas.DataFrame(
            {
                name: [float("nan") if item is None else item for item in cells]
                for name, cells in self._columns().items()
            }
        )

    def to_csv(self, file: files.PathLike) -> None:
        """Write a .csv file, in SI, with a row of names first."""
        columns = self._columns()
        files.write_text(file, csv_text([list(columns), *zip(*columns.values(), strict=True)]), ".csv")

    def save(self, file: files.PathLike) -> None:
        """The same as `to_csv`."""
        self.to_csv(file)
