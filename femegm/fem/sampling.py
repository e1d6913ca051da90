"""Any field as Chebyshev series, cell by cell, so that it can be stored without the laws that gave it.

The reference triangle is the square of (a, b) collapsed by xi = a (1 - b), eta = b. A polynomial of degree p on the
triangle has degree p in a and in b, so its series ends, and that of any smooth field falls off quickly.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import chebyshev

from femegm.arrays import Array

MOST_TERMS = 20  # In each direction
_BATCH_POINTS = 200_000
_FINER = 16  # Coefficients are rounded to steps this much finer than the accuracy, since their errors add up.
_TIPS = 1e-4  # The share of the volume whose values are not counted in a field's largest
_NEGLIGIBLE = 1e-4  # Of a field's largest value. Where it is smaller, it is held to the accuracy of that.


@dataclass(frozen=True)
class Block:
    """The series of some cells: coefficient (i, j) of a cell is `steps` times `counts`[i, j]."""

    cells: Array
    steps: Array  # (cells,); NaN where the field has no value
    counts: Array  # (terms, terms, components, cells) whole numbers, which compress well


@cache
def _points(terms: int) -> tuple[Array, Array]:
    """Reference points, all inside the cell, and the matrix from values along one direction to coefficients."""
    line = chebyshev.chebpts1(terms)
    a, b = np.meshgrid((1 + line) / 2, (1 + line) / 2, indexing="ij")
    return (a * (1 - b) + 1j * b).ravel(), np.linalg.inv(chebyshev.chebvander(line, terms - 1))


def _largest_of_the_bulk(sizes: Array, volumes: Array) -> float:
    """At a singular corner a field may be twenty orders larger than anywhere that matters."""
    has_any = sizes > 0
    if not has_any.any():
        return 0.0
    return float(np.quantile(sizes[has_any], 1 - _TIPS, weights=volumes[has_any], method="inverted_cdf"))


def sampled(evaluate: Callable[[Array, Array], Array], volumes: Array, order: int, accuracy: float) -> list[Block]:
    """Each cell gets as many terms as bring it to `accuracy`, relative to its own values, or the most."""
    cells, blocks, largest = np.arange(len(volumes)), [], 0.0
    for terms in (order + 2, order + 5, order + 9, MOST_TERMS):
        coefficients = np.concatenate(list(_coefficients(evaluate, cells, terms)), axis=-1)
        sizes = np.abs(coefficients).max(axis=(0, 1, 2))
        largest = largest or _largest_of_the_bulk(np.nan_to_num(sizes), volumes[cells])
        allowed = accuracy * np.maximum(sizes, _NEGLIGIBLE * largest or 1.0)
        tails = np.maximum(np.abs(coefficients[-1]), np.abs(coefficients[:, -1])).max(axis=(0, 1))
        is_done = ~(tails > allowed) | (terms == MOST_TERMS)
        steps = allowed[is_done] / _FINER
        counts = np.rint(np.nan_to_num(coefficients[..., is_done] / steps)).astype(np.int64)
        blocks += [Block(cells[is_done], steps, counts)] * bool(is_done.any())
        if not len(cells := cells[~is_done]):
            break
    return blocks


def _coefficients(evaluate: Callable[[Array, Array], Array], cells: Array, terms: int) -> Iterator[Array]:
    points, inverse = _points(terms)
    for batch in np.array_split(cells, len(cells) * len(points) // _BATCH_POINTS + 1):
        values = evaluate(batch, points).reshape(len(batch), terms, terms, -1)
        yield np.einsum("ia,jb,cabv->ijvc", inverse, inverse, values, optimize=True)


@dataclass(frozen=True)
class Samples:
    blocks: Sequence[Block]

    @cached_property
    def _places(self) -> tuple[Array, Array]:
        """For each cell, its block and its row there."""
        order = np.argsort(np.concatenate([block.cells for block in self.blocks]))
        sizes = [len(block.cells) for block in self.blocks]
        return np.repeat(np.arange(len(sizes)), sizes)[order], np.concatenate(list(map(np.arange, sizes)))[order]

    def __call__(self, cells: Array, reference: Array) -> Array:
        """(cells, points, components), at `reference` points: (points,) in every cell, or (cells, points)."""
        result = np.empty((len(cells), reference.shape[-1], self.blocks[0].counts.shape[2]))
        owners, rows = (part[cells] for part in self._places)
        for number, block in enumerate(self.blocks):
            own = np.flatnonzero(owners == number)
            for part in np.array_split(own, len(own) * result.shape[1] * len(block.counts) // _BATCH_POINTS + 1):
                result[part] = _summed(block, rows[part], reference if reference.ndim == 1 else reference[part])
        return result


def _summed(block: Block, rows: Array, reference: Array) -> Array:
    terms, _, components, _ = block.counts.shape
    a = np.clip(reference.real / np.maximum(1 - reference.imag, 1e-300), 0, 1)
    along_a, along_b = (chebyshev.chebvander(2 * part - 1, terms - 1) for part in (a, reference.imag))
    coefficients = np.moveaxis(block.counts[..., rows] * block.steps[rows], -1, 0)
    partly = along_a @ coefficients.reshape(len(rows), terms, terms * components)
    return (partly.reshape(*partly.shape[:2], terms, components) * along_b[..., None]).sum(axis=2)
