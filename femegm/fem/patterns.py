"""Assembling matrices of one sparsity many times, by remembering where each local entry goes."""

import numpy as np
from scipy import sparse

from femegm.arrays import Array
from femegm.fem.assembly import MatrixSum

_MOST_REMEMBERED = 200  # Blocks. Those that change from one matrix to the next must not pile up.


class Pattern:
    """Over the first `size` unknowns. It grows to hold whatever is added."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._places: dict[tuple[bytes, bytes], Array] = {}
        self._adopt(np.array([size * size], dtype=np.int64))

    def _adopt(self, keys: Array) -> None:
        """`keys` are row * size + column, in order. The last one stands for all entries outside the matrix."""
        self._keys, self._columns = keys, (keys[:-1] % max(self.size, 1)).astype(np.int32)
        self._starts = np.searchsorted(keys, self.size * np.arange(self.size + 1)).astype(np.int32)
        self._places.clear()

    def new_sum(self) -> MatrixSum:
        return _PatternSum(self)

    def _keys_of(self, rows: Array, columns: Array) -> Array:
        rows, columns = rows[:, :, None].astype(np.int64), columns[:, None, :]
        is_inside = (rows < self.size) & (columns < self.size)
        return np.where(is_inside, rows * self.size + columns, self.size * self.size).ravel()

    def _places_of(self, rows: Array, columns: Array) -> Array | None:
        """None if an entry has no place yet."""
        if (name := (rows.tobytes(), columns.tobytes())) not in self._places:
            places = np.searchsorted(self._keys, keys := self._keys_of(rows, columns))
            if not np.array_equal(self._keys[places], keys):
                return None
            if len(self._places) >= _MOST_REMEMBERED:
                self._places.clear()
            self._places[name] = places
        return self._places[name]

    def matrix(self, blocks: list[tuple[Array, Array, Array]]) -> sparse.csr_array:
        data = np.zeros(len(self._keys))
        for rows, columns, local in blocks:
            if (places := self._places_of(rows, columns)) is None:
                self._adopt(np.unique(np.concatenate([self._keys, *(self._keys_of(*each[:2]) for each in blocks)])))
                return self.matrix(blocks)
            np.add.at(data, places, local.ravel())
        return sparse.csr_array((data[:-1], self._columns, self._starts), (self.size, self.size))


class _PatternSum(MatrixSum):
    def __init__(self, pattern: Pattern) -> None:
        super().__init__(pattern.size)
        self._pattern = pattern

    def add(self, rows: Array, columns: Array, local: Array) -> None:
        self._waiting.append((rows, columns, local))

    def result(self) -> sparse.csr_array:
        return self._pattern.matrix(self._waiting)
