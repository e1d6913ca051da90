"""Two columns of a wider table, read as pairs of numbers with their units."""

from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from femegm.arrays import Array
from femegm.errors import InputError, Notice, quoted
from femegm.values.sheet import words
from femegm.values.sheet.block import Block, Column
from femegm.values.sheet.clock import Log
from femegm.values.sheet.grid import UNCALCULATED, is_error, is_gap, is_text, split_unit
from femegm.values.sheet.notes import Notes
from femegm.values.sheet.numbers import Exact, as_float, decimal_mark, is_number
from femegm.values.sheet.picking import date_and_time
from femegm.values.sheet.stamps import AFTER_CLOCK, without_clock

_STEP_WIDTH = 1e-6  # Of the temperature. It is below the five digits to which the NIST WebBook rounds by default.


@dataclass(frozen=True)
class Pair:
    """`may_have_gaps` unless the table has just these columns, so that a row with no value has no purpose."""

    block: Block
    axis: Column
    value: Column
    may_have_gaps: bool

    def rows(self) -> list[int]:
        """The rows that give the variable. Any other must have no value either."""
        times = date_and_time(self.block, self.axis)[-1]
        for row, (point, value) in enumerate(zip(times.cells, self.value.cells, strict=True)):
            if is_gap(point) and not is_gap(value):
                raise self._bad_cell(row, times)
            if is_gap(value) and not self.may_have_gaps:
                raise self._bad_cell(row, self.value)
        return [row for row, cell in enumerate(times.cells) if not is_gap(cell)]

    def numbers(self, column: Column, rows: list[int]) -> Array:
        """NaN where a cell is a gap."""
        cells = [(row, split_unit(column.cells[row])[0]) for row in rows]
        for row, cell in cells:
            if not is_gap(cell) and not is_number(cell):
                raise self._bad_cell(row, column)
        mark = self._decimal_mark(column)
        return np.array([np.nan if is_gap(cell) else self._number(row, column, cell, mark) for row, cell in cells])

    def _number(self, row: int, column: Column, cell: str, mark: str) -> float:
        try:
            return float(cell) if isinstance(column.cells[row], Exact) else as_float(cell, mark)
        except ValueError:
            raise self._bad_cell(row, column) from None

    def _decimal_mark(self, column: Column) -> str:
        """The other columns are asked only if this one does not show it."""

        def typed(each: Column) -> list[tuple[int, str]]:
            cells = ((row, split_unit(cell)[0]) for row, cell in enumerate(each.cells) if not isinstance(cell, Exact))
            return [(row, cell) for row, cell in cells if ("," in cell or "." in cell) and is_number(cell)]

        others = (each for each in self.block.data_columns if not each.holds_stamps)
        return decimal_mark(
            typed(column),
            lambda row: self.block.place(row, column),
            (cell for each in others for _, cell in typed(each)),
        )

    def _bad_cell(self, row: int, column: Column) -> InputError:
        cell, place = column.cells[row], self.block.place(row, column)
        if cell == UNCALCULATED:
            return InputError(
                f"{place}: the formula has no saved result. Open the workbook in a spreadsheet program, let it "
                "calculate, and save it."
            )
        if is_error(cell):
            return InputError(f"{place}: the cell holds the error {cell}. Mend its formula, or delete the row.")
        wanted = "a timestamp" if column.holds_stamps else "a plain number"
        fix = f"Put {wanted} in place of {quoted(cell) if cell else 'the empty cell'}, or delete the row."
        if cell[:1].isalpha() and all(is_text(each) or not each for each in self.block.rows[row].cells):
            fix = f"If {quoted(cell)} starts another table, move that to a sheet or a file of its own."
        elif is_gap(cell) and column is self.value:
            fix += " If you name the column with column, rows with no value are left out."
        return InputError(f"{place}: the column {column.shown} has no number here. {fix}")

    def headings(self, column: Column) -> list[str]:
        """With the unit that its cells show, as if that stood in a row of units."""
        shown = {split_unit(cell)[1]: row for row, cell in enumerate(column.cells) if is_number(split_unit(cell)[0])}
        if len(shown) > 1:
            row = min(shown.values())
            raise InputError(
                f"{self.block.place(row, column)}: {quoted(column.cells[row])} is not in the unit of other cells in "
                "its column. Use plain numbers, with one unit in the heading."
            )
        unit = next(iter(shown), "")
        has_row = unit or any(split_unit(cell)[1] for cell in self.axis.cells)
        return [*column.plain_headings, f"[{unit}]" if unit else ""] if has_row else column.plain_headings

    def notes(self) -> Notes:
        """The headings of other columns of numbers say nothing of these. A column of text might, as "unit" does."""
        own = [*self.axis.groups, *self.value.groups]
        texts = [column for column in self.block.columns if not column.holds_data]
        remarks = [cell for column in texts for cell in (*column.headings, *column.cells) if is_text(cell)]
        remarks += [cell for column in self.block.columns for cell in column.groups if cell not in own]
        return Notes(filter(None, [*own, *self.block.notes]), filter(None, remarks))

    def log(self, rows: list[int]) -> Log:
        """The timestamps, joined from the columns of the date, the time, and AM or PM or the zone."""
        parts = date_and_time(self.block, self.axis)
        for column in parts:
            for row in (row for row in rows if is_error(column.cells[row])):
                raise self._bad_cell(row, column)
        cells = [parts[-1].cells[row] for row in rows]
        for column in self.block.columns:
            is_next = 0 < column.index - max(part.index for part in parts) <= 2
            if is_next and all(
                AFTER_CLOCK.fullmatch(column.cells[row]) and not is_number(column.cells[row]) for row in rows
            ):
                cells = [f"{cell} {column.cells[row]}" for cell, row in zip(cells, rows, strict=True)]
        if len(parts) == 2:
            days = _repeated_down([without_clock(cell) for cell in parts[0].cells])
            cells = [
                f"{days[row]} {cell.removeprefix('0 days ')}".strip() for cell, row in zip(cells, rows, strict=True)
            ]
        elif self.axis.holds_only_times:
            self._check_no_dates()
        heading = " ".join(part.label for part in parts)
        return Log(heading, cells, lambda index: self.block.place(rows[index], parts[-1]))

    def _check_no_dates(self) -> None:
        """Times of day alone would lose any day that has no row."""
        for column in self.block.columns:
            is_dated = column.holds_stamps or words.plain(column.label) in words.DATES
            if (
                column is not self.axis
                and is_dated
                and not column.holds_only_times
                and len(set(column.cells) - {""}) > 1
            ):
                raise InputError(
                    f"the times in {self.axis.shown} cannot be joined to the days in {column.shown}. Put whole dates, "
                    "like 2024-03-01, in the column next to the times."
                )

    def gap_notices(self, rows: list[int], values: Array) -> list[Notice]:
        """Empty cells at the ends only make a column shorter, and leaving its range has a warning of its own."""
        given = np.flatnonzero(~np.isnan(values))
        if not len(given):
            raise InputError(f"the column {self.value.shown} holds no numbers. Choose another, or fill it in.")
        gaps = np.flatnonzero(np.isnan(values))
        inner = [rows[gap] for gap in gaps if given[0] < gap < given[-1]]
        marked = [rows[gap] for gap in gaps if self.value.cells[rows[gap]]]
        if not (left_out := inner or marked):
            return []
        count = "this row" if len(left_out) == 1 else f"this row and {len(left_out) - 1} more"
        found = f"{self.block.place(left_out[0], self.value)}: {self.value.shown} has no value in {count}"
        if inner:
            return [Notice("table-rows", f"{found}. A straight line bridges each gap. Fill it in, or delete the row.")]
        return [Notice("table-read", f"{found}, so its range is shorter than the table's.")]

    def with_phase_steps(self, rows: list[int], points: Array) -> tuple[Array, list[Notice]]:
        """A fluid's table gives its boiling point twice, once for each phase. That becomes a very steep ramp."""
        named = (column for column in self.block.columns if words.plain(column.label) in words.PHASES)
        if not (phases := next(named, None)):
            return points, []
        points, notices, steps = points.copy(), [], np.diff(points)
        for index in np.flatnonzero(steps == 0):
            before, after = phases.cells[rows[index]], phases.cells[rows[index + 1]]
            is_twice = np.count_nonzero(points == points[index]) == 2
            if before != after and is_twice and steps.any() and ((steps >= 0).all() or (steps <= 0).all()):
                message = (
                    f"{self.block.place(rows[index], self.axis)}: {self.value.shown} steps at {points[index]:.6g} K, "
                    f"from {quoted(before)} to {quoted(after)}. No latent heat comes with it."
                )
                notices.append(Notice("table-read", message))
                points[index + int(steps.sum() > 0)] *= 1 + _STEP_WIDTH
        return points, notices

    def series_notices(self, rows: list[int], points: Array) -> list[Notice]:
        """Doubt several materials or pressures in one pair of columns, which sorting would weave into one curve."""
        steps = np.diff(points)
        turns_back = (steps > 0).any() and (steps < 0).any()
        for column in self.block.columns:
            if column in (self.axis, self.value) or (column.holds_data and not turns_back):
                continue
            labels = [column.cells[row] for row in rows]
            is_in_runs = len(list(groupby(labels))) == len(set(labels))
            if (is_in_runs or not column.holds_data) and (both := overlapping_series(labels, points)):
                message = (
                    f"the rows with {quoted(both[0])} and {quoted(both[1])} in the column {column.shown} cover the "
                    "same temperatures, and are sorted into one curve. Keep one series, or give each its own column."
                )
                return [Notice("table-rows", message)]
        return []

    def time_notices(self, rows: list[int], times: Array, values: Array) -> list[Notice]:
        """Doubt what a log of several sensors or days looks like, or one whose seconds were lost."""
        steps = np.diff(times)
        same = (steps == 0) & (np.diff(values) != 0)
        labels = [column.cells for column in self.block.columns if not column.holds_data]
        if not self.axis.holds_stamps:  # A repeated number is how a step is written.
            same &= np.array([any(cells[a] != cells[b] for cells in labels) for a, b in pairwise(rows)], dtype=bool)
        if same.any():
            message = (
                "has the time of the row before it, which makes a step. If none is meant, save the times with their "
                "seconds, keep one sensor in a column, or give the timezone."
            )
        elif (steps > 0).any() and (same := steps < 0).any() and self.may_have_gaps:
            message = "goes back in time, so the rows are sorted. If a new day or run starts there, give whole times."
        else:
            return []
        return [Notice("table-rows", f"{self.block.place(rows[int(np.argmax(same)) + 1], self.axis)} {message}")]


def overlapping_series(labels: list[str], points: Array) -> tuple[str, str] | None:
    """Two labels whose rows span some of the same points."""
    series: dict[str, list[float]] = {}
    for label, point in zip(labels, points.tolist(), strict=True):
        series.setdefault(label, []).append(point)
    spans = sorted((min(own), max(own), label) for label, own in series.items() if label and len(own) > 1)
    return next(((first[2], second[2]) for first, second in pairwise(spans) if second[0] < first[1]), None)


def _repeated_down(cells: list[str]) -> list[str]:
    """People write a date only where it changes."""
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(cell or filled[-1])
    return filled
