"""A mesh on its way in: arrays that have been checked one by one, but not yet for how they fit together."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from femegm.arrays import Array, as_complex, extent_of_points
from femegm.errors import InputError, Notice, quoted

MAX_CELLS = 10_000_000


def check_cell_count(count: float) -> None:
    if not count <= MAX_CELLS:
        raise InputError(
            f"the mesh would have about {count:.3g} cells, past the limit of {MAX_CELLS:,}. Use a larger cell size "
            "(in metres, unless it has a unit); the solver refines where it needs to."
        )


def check_extent(extent: float) -> None:
    if not 1e-12 <= extent <= 1e9:
        raise InputError(f"the model is {extent:g} m across, outside 1e-12 to 1e9 m. Check its units.")


@dataclass
class Draft:
    """A mesh on its way in. `curved` pairs vertices, and `bulges` holds the shape of the edge from first to second."""

    z: Array
    triangles: Array
    regions: dict[str, Array]
    boundaries: dict[str, Array]
    curved: Array = field(default_factory=lambda: np.zeros((0, 2), dtype=int))
    bulges: Array = field(default_factory=lambda: np.zeros((0, 0), dtype=complex))
    notices: list[Notice] = field(default_factory=list)
    periodic: list[tuple[str, str]] = field(default_factory=list)  # Boundaries that the file pairs

    @classmethod
    def of(
        cls,
        points: ArrayLike,
        triangles: ArrayLike,
        regions: Mapping[str, ArrayLike],
        boundaries: Mapping[str, ArrayLike],
    ) -> "Draft":
        try:
            coordinates = np.array(points, dtype=float)
        except (TypeError, ValueError):
            raise InputError("points must be an (n, 2) array of numbers.") from None
        if coordinates.ndim != 2 or coordinates.shape[1] != 2:
            raise InputError(f"points has the shape {coordinates.shape}. Give an (n, 2) array: a row for each point.")
        if not np.isfinite(coordinates).all():
            row = np.argmin(np.isfinite(coordinates).all(axis=1))
            raise InputError(f"point {row} has a coordinate that is NaN or infinite. Correct or remove it.")
        cells = _indices(triangles, "triangles", len(coordinates), 3)
        if not len(cells):
            raise InputError("the mesh has no triangles. Give at least one.")
        check_cell_count(len(cells))
        return cls(
            as_complex(coordinates),
            cells,
            {str(name): _members(members, f"region {quoted(name)}", len(cells)) for name, members in regions.items()},
            {str(name): _indices(p, f"boundary {quoted(name)}", len(coordinates), 2) for name, p in boundaries.items()},
        )

    @property
    def extent(self) -> float:
        """The longer side of the box around the points that cells use."""
        used = np.zeros(len(self.z), dtype=bool)
        used[self.triangles] = True
        return extent_of_points(self.z[used])

    def copy(self) -> "Draft":
        """One on which to try a repair."""
        return replace(self, triangles=self.triangles.copy(), boundaries=dict(self.boundaries))

    def renumber_vertices(self, new_of_old: Array, kept: Array) -> None:
        new_of_old = new_of_old.astype(np.int32)
        self.z = self.z[kept]
        self.triangles, self.curved = new_of_old[self.triangles], new_of_old[self.curved]
        self.boundaries = {name: new_of_old[pairs] for name, pairs in self.boundaries.items()}

    def keep_vertices(self, kept: Array) -> None:
        new_of_old = np.full(len(self.z), -1)
        new_of_old[kept] = np.arange(len(kept))
        self.renumber_vertices(new_of_old, kept)

    def take_cells(self, parents: Array) -> None:
        self.regions = inherited(self.regions, parents, len(self.triangles))
        self.triangles = self.triangles[parents]


def inherited(regions: Mapping[str, Array], parents: Array, count: int) -> dict[str, Array]:
    """The regions of cells that came from `parents`, among `count` former cells."""
    result = {}
    for name, cells in regions.items():
        inside = np.zeros(count, dtype=bool)
        inside[cells] = True
        result[name] = np.flatnonzero(inside[parents])
    return result


def _indices(given: ArrayLike, name: str, count: int, width: int) -> Array:
    try:
        array = np.asarray(given)
    except ValueError:
        array = np.zeros(1)
    if not array.size:
        return np.zeros((0, width), dtype=np.int32)
    whole = array.dtype.kind in "iu" or (array.dtype.kind == "f" and (array == np.round(array)).all())
    if array.ndim != 2 or array.shape[1] != width or not whole:
        raise InputError(f"{name} must be an (m, {width}) array of whole numbers; its shape is {array.shape}.")
    if array.min() < 0 or array.max() >= count:
        wrong = array.min() if array.min() < 0 else array.max()
        raise InputError(f"{name} refers to number {wrong:g}, but they run from 0 to {count - 1}. Count from 0.")
    return array.astype(np.int32)


def _members(given: ArrayLike, name: str, count: int) -> Array:
    array = np.asarray(given)
    if array.dtype == bool and array.shape == (count,):
        return np.flatnonzero(array)
    return np.unique(_indices(array.reshape(-1, 1), name, count, 1))


def halved(pairs: Array, middles: Array) -> Array:
    """`pairs` of vertices, each cut in two at its vertex in `middles` unless that is -1."""
    cut = middles >= 0
    halves = [np.stack([pairs[cut, 0], middles[cut]], axis=1), np.stack([middles[cut], pairs[cut, 1]], axis=1)]
    return np.concatenate([pairs[~cut], *halves]).astype(np.int32)
