"""A few numbers from every time step of a run, for charts."""

from array import array
from collections.abc import Iterator, Mapping

import numpy as np

from femegm.arrays import Array, read_only
from femegm.model.reported import column_name
from femegm.tabular import Columns, Tabular

# Past this many steps, only the first, the last and the extremes of each stretch are kept. No chart could show more.
MAX_ROWS = 20_000


class Trace(Tabular, Mapping[str, Array]):
    """Columns by name, such as trace["time"] and trace["probes.core"]. What has no value at t = 0 is NaN there."""

    def __init__(self, columns: Mapping[str, Array]) -> None:
        self._named = {name: read_only(np.array(column, dtype=float)) for name, column in columns.items()}

    def __getitem__(self, name: str) -> Array:
        return self._named[column_name(name, self._named)]

    def __contains__(self, name: object) -> bool:
        return name in self._named

    def __iter__(self) -> Iterator[str]:
        return iter(self._named)

    def __len__(self) -> int:
        return len(self._named)

    def _columns(self) -> Columns:
        return self._named

    def __repr__(self) -> str:
        return f"Trace({len(self['time'])} rows of {', '.join(self)})"


class TraceRecorder:
    def __init__(self, first: Mapping[str, float]) -> None:
        """`first` is the row of t = 0, which may lack some of the later ones' columns."""
        self._first, self._names, self._numbers = first, list[str](), array("d")

    def add(self, columns: Mapping[str, Array]) -> None:
        if not self._names:
            self._names = list(columns)
            self._numbers.extend(self._first.get(name, np.nan) for name in self._names)
        self._numbers.frombytes(np.column_stack([columns[name] for name in self._names]).tobytes())
        if len(self._numbers) > MAX_ROWS * len(self._names):
            self._numbers = array("d", _thinned(self._rows()).tobytes())

    def _rows(self) -> Array:
        return np.frombuffer(self._numbers).reshape(-1, len(self._names))

    def result(self) -> Trace:
        return Trace(dict(zip(self._names, self._rows().T, strict=True)))


def _thinned(rows: Array) -> Array:
    """At most half of the rows: in equal stretches of time, those where a column is least or greatest."""
    stretches = MAX_ROWS // (4 * rows.shape[1]) + 1
    starts = np.unique(np.searchsorted(rows[:, 0], np.linspace(0, rows[-1, 0], stretches, endpoint=False)[1:]))
    kept = [np.array([0, len(rows) - 1])]
    for start, part in zip([0, *starts], np.split(np.nan_to_num(rows), starts), strict=True):
        kept += [start + part.argmin(axis=0), start + part.argmax(axis=0)]
    return rows[np.unique(np.concatenate(kept))]
