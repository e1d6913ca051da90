"""Adding local vectors and matrices into global ones."""

import numpy as np
from scipy import sparse

from femegm.arrays import Array


def scaled_columns(matrix: sparse.csr_array, factors: Array) -> sparse.csr_array:
    """Far quicker than a product with a diagonal matrix."""
    return sparse.csr_array((matrix.data * factors[matrix.indices], matrix.indices, matrix.indptr), matrix.shape)


class VectorSum:
    def __init__(self, size: int) -> None:
        self.vector = np.zeros(size)
        self.scale = 0.0  # The sum of the sizes of what each local vector adds up to

    def add(self, dofs: Array, local: Array) -> None:
        np.add.at(self.vector, dofs.ravel(), local.ravel())
        self.scale += float(np.abs(local @ np.ones(local.shape[1])).sum())

    def add_in_cells(self, cells: Array, dofs: Array, local: Array) -> None:
        """For a sum that keeps track of where each part arises."""
        self.add(dofs, local)

    def add_on_faces(self, faces: Array, dofs: Array, local: Array) -> None:
        self.add(dofs, local)


class VectorSums(VectorSum):
    """A vector for each of several moments, and no `scale`. A local vector may be the same for all."""

    def __init__(self, moments: int, size: int) -> None:
        self.vector = np.zeros((moments, size))

    def add(self, dofs: Array, local: Array) -> None:
        dofs = dofs.ravel()
        moments, size = len(self.vector), self.vector.shape[-1]
        if local.ndim < 3:
            self.vector += np.bincount(dofs, local.ravel(), size)
        else:
            np.add.at(self.vector.ravel(), (dofs + size * np.arange(moments)[:, None]).ravel(), local.ravel())


class MatrixSum:
    """Adds local matrices into a sparse one over the first `size` unknowns, a batch at a time to bound memory."""

    _BATCH_ENTRIES = 1_000_000

    def __init__(self, size: int) -> None:
        self._size = size
        self._waiting: list[tuple[Array, Array, Array]] = []
        self._sums: list[tuple[Array, sparse.csr_array]] = []

    def add(self, rows: Array, columns: Array, local: Array) -> None:
        """`local` holds a matrix for each row of `rows` and of `columns`. They may be any unknowns, however distant."""
        if not self._size:
            return
        self._waiting.append((rows, columns, local.reshape(len(rows), rows.shape[1], columns.shape[1])))
        if sum(block.size for _, _, block in self._waiting) > self._BATCH_ENTRIES:
            self._sums.append(self._summed(self._waiting))
            self._waiting = []

    def _summed(self, batch: list[tuple[Array, Array, Array]]) -> tuple[Array, sparse.csr_array]:
        """The rows that a batch touches, and just those rows of its sum."""
        data, columns, lengths, rows = [], [], [], []
        for row_dofs, dofs, local in batch:
            fixed = dofs >= self._size
            cells, nodes = np.nonzero(fixed)
            local[cells, :, nodes] = 0
            data.append(local.ravel())
            columns.append(np.repeat(np.where(fixed, 0, dofs), row_dofs.shape[1], axis=0).ravel())
            lengths.append(np.full(row_dofs.size, dofs.shape[1], dtype=np.int32))
            rows.append(row_dofs.ravel())
        starts = np.concatenate([[0], np.cumsum(np.concatenate(lengths))]).astype(np.int32)
        stacked = sparse.csr_array(
            (np.concatenate(data), np.concatenate(columns), starts), (len(starts) - 1, self._size)
        )
        total = self._gathered(np.concatenate(rows), stacked)
        filled = np.flatnonzero(np.diff(total.indptr)).astype(np.int32)
        compact = sparse.csr_array(
            (total.data, total.indices, np.append(total.indptr[filled], total.indptr[-1])), (len(filled), self._size)
        )
        return filled, compact

    def _gathered(self, rows: Array, stacked: sparse.csr_array) -> sparse.csr_array:
        """Row i of `stacked` added into row rows[i]. A product does that with no sorting, unlike a conversion."""
        kept = np.flatnonzero(rows < self._size).astype(np.int32)
        return sparse.csr_array((np.ones(len(kept)), (rows[kept], kept)), (self._size, len(rows))) @ stacked

    def result(self) -> sparse.csr_array:
        if not (self._waiting or self._sums):
            return sparse.csr_array((self._size, self._size))
        if self._waiting:
            self._sums.append(self._summed(self._waiting))
        rows, stacked = np.concatenate([filled for filled, _ in self._sums]), self._sums[0][1]
        if len(self._sums) > 1:
            stacked = sparse.vstack([part for _, part in self._sums], format="csr")
        self._sums = []
        return stacked if np.array_equal(rows, np.arange(self._size)) else self._gathered(rows, stacked)


class MatrixAndProduct(MatrixSum):
    """Also multiplies `vector`, which covers all the unknowns, with the rows of the matrix."""

    def __init__(self, size: int, vector: Array) -> None:
        super().__init__(size)
        self._vector, self.product = vector, np.zeros(len(vector))

    def add(self, rows: Array, columns: Array, local: Array) -> None:
        local = local.reshape(len(rows), rows.shape[1], columns.shape[1])
        touched = np.flatnonzero(self._vector[columns].any(axis=1))
        np.add.at(self.product, rows[touched], np.einsum("cij,cj->ci", local[touched], self._vector[columns[touched]]))
        super().add(rows, columns, local)
