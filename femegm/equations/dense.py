"""Parts of a tangent that tie many distant unknowns together, and would fill a sparse matrix."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from femegm.arrays import Array
from femegm.fem.assembly import MatrixSum


class OuterProduct(NamedTuple):
    """The matrix of `column` times `row`."""

    column: Array
    row: Array

    def among_free(self, free: int, scale: Array) -> "OuterProduct":
        """With its columns multiplied by `scale`."""
        return OuterProduct(self.column[:free], scale * self.row[:free])


class DenseBlock(NamedTuple):
    """A square matrix among some unknowns, known by its product with any columns."""

    unknowns: Array
    times: Callable[[Array], Array]

    def add_to(self, total: MatrixSum) -> None:
        """For one that is small enough to be factorised with the rest."""
        total.add(self.unknowns[None], self.unknowns[None], self.times(np.eye(len(self.unknowns)))[None])

    def among_free(self, free: int, scale: Array) -> "DenseBlock":
        kept = self.unknowns < free

        def times(columns: Array) -> Array:
            whole = np.zeros((len(kept), columns.shape[1]))
            whole[kept] = scale[self.unknowns[kept], None] * columns
            return self.times(whole)[kept]

        return DenseBlock(self.unknowns[kept], times)


DensePart = OuterProduct | DenseBlock
