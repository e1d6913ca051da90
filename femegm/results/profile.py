"""A field along a line or a boundary."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from femegm.arrays import Array
from femegm.files import PathLike
from femegm.geometry import courses
from femegm.geometry.mesh import REFERENCE_CORNERS, Mesh, gauss
from femegm.tabular import Columns, Tabular
from femegm.values.display import SI, Display

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SIDES = ("left", "right")  # Of an inner line
_LENGTH_POINTS = 8  # Gauss points for the length of a curved edge


@dataclass(frozen=True)
class Profile(Tabular):
    """`distance` from the start, `points`, and `values`, which are NaN outside the body. All are in SI.

    Along a boundary, `normals` point out of the body, or from left to right of an inner line. If it is in several
    `pieces`, they are numbered, and the distance runs on from one to the next.
    """

    distance: Array
    points: Array
    values: Array
    name: str = "values"
    unit: str = ""
    coordinates: tuple[str, str] = ("x", "y")
    place: str = ""  # The name of the boundary, if it follows one
    normals: Array | None = None
    pieces: Array | None = None
    display: Display = field(default=SI, repr=False)

    def _columns(self) -> Columns:
        columns = {"distance": self.distance, **dict(zip(self.coordinates, self.points.T, strict=True))}
        if self.pieces is not None and self.pieces.any():
            columns["piece"] = self.pieces.tolist()
        if self.values.ndim == 1:
            return columns | {self.name: self.values}
        columns |= {f"{self.name}.{axis}": part for axis, part in zip(self.coordinates, self.values.T, strict=True)}
        if self.normals is not None:
            columns[f"{self.name}.normal"] = (self.values * self.normals).sum(axis=1)
        return columns

    def plot(self, file: PathLike | None = None, **options: object) -> "Figure":
        """Chart it against the distance. The options are `ax`, `units` and `dpi`."""
        from femegm.view.profiles import profile_chart

        return profile_chart(self, file, **options)


@dataclass(frozen=True)
class OnBoundary:
    """Points of a boundary, as cells and (cells, points) reference coordinates in them."""

    cells: Array
    reference: Array
    z: Array
    normals: Array  # Times the length of the edge per unit fraction of it


def on_course(mesh: Mesh, course: Array, along: Array, side: str = "left") -> OnBoundary:
    """At fractions `along` each edge of a course. An inner line is read on that `side`."""
    left, right = courses.faces_beside(course, mesh.triangles, mesh.topology).T
    is_left = (left >= 0) & ((right < 0) | (side == "left"))
    cells, sides = np.divmod(np.where(is_left, left, right), 3)
    start, step = REFERENCE_CORNERS[sides, None], np.diff(REFERENCE_CORNERS, append=0)[sides, None]
    reference = start + step * np.where(is_left[:, None], along, 1 - along)
    z, along_xi, along_eta = mesh.map(cells, reference)
    outward = -1j * (along_xi * step.real + along_eta * step.imag)
    normals = np.where((is_left | (left < 0))[:, None], outward, -outward)
    return OnBoundary(cells, reference, z, np.broadcast_to(normals, z.shape))


def spread_along(mesh: Mesh, boundary: str, count: int, side: str = "left") -> tuple[OnBoundary, Array, Array]:
    """`count` points at equal distances along a boundary, with those distances and the piece that each is on."""
    course = mesh.course_of(boundary)
    pieces = [rows if forward[0] else rows[::-1] for rows, forward in courses.chains(course)]
    pieces.sort(key=lambda rows: tuple(mesh.points[course[rows[0], 0]]))
    pieces = [_from_the_right(rows, course, mesh.z) for rows in pieces]
    course, (line, weights) = course[np.concatenate(pieces)], gauss(_LENGTH_POINTS)
    lengths = np.abs(on_course(mesh, course, line).normals) @ weights
    ends = np.cumsum(lengths)
    distance = np.linspace(0, ends[-1], count)
    rows = np.minimum(np.searchsorted(ends, distance), len(ends) - 1)
    along = np.clip(1 - (ends[rows] - distance) / lengths[rows], 0, 1)
    numbers = np.repeat(np.arange(len(pieces)), list(map(len, pieces)))
    return on_course(mesh, course[rows], along[:, None], side), distance, numbers[rows]


def _from_the_right(rows: Array, course: Array, z: Array) -> Array:
    """A loop starts at its rightmost vertex, as an angle does."""
    if course[rows[0], 0] != course[rows[-1], 1]:
        return rows
    starts = z[course[rows, 0]]
    return np.roll(rows, -np.lexsort((-starts.imag, starts.real))[-1])
