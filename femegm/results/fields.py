"""Fields, which can be evaluated at any point of the body, combined, integrated and plotted."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from femegm.arrays import Array, Immutable, as_points
from femegm.errors import InputError, lookup, quoted
from femegm.fem.quadrature import cell_rule
from femegm.files import PathLike
from femegm.geometry.mesh import gauss
from femegm.geometry.shapes import as_point
from femegm.results import arithmetic
from femegm.results.arithmetic import Evaluate, Operand
from femegm.results.extremes import Temperatures, TemperatureSummary
from femegm.results.profile import SIDES, Profile, on_course, spread_along
from femegm.results.sources import BATCH_POINTS, VECTORS, FieldSource
from femegm.values import kinds, units
from femegm.values.display import Unit, kelvin_as
from femegm.values.value import as_number
from femegm.values.whole import whole_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pyvista import Plotter

MAX_POINTS = 10_000_000
_NO_ARRAY = "a field is a function, not an array. Call it with points, or use its on_grid, mean or integral."


def _coordinates(given: object) -> Array:
    if units.is_quantity(given):
        given = units.to_si(given, kinds.COORDINATE)
    if hasattr(given, "__array__") and (array := np.asarray(given)).dtype.kind in "fiu":
        return array.astype(float, copy=False)
    if isinstance(given, list | tuple):
        if all(type(item) in (float, int) for item in given):
            return np.array(given, dtype=float)
        parts = [_coordinates(item) for item in given]
        if len({part.shape for part in parts}) > 1:
            raise InputError("the points do not all have two coordinates. Write them like [(0.1, 0), (0.2, 0)].")
        return np.array(parts)
    return np.array(as_number(given, kinds.COORDINATE, "coordinate"))


def _points(x: object, y: object) -> Array:
    first = _coordinates(x)
    if y is None and first.shape[-1:] != (2,):
        raise InputError("a point has two coordinates. Write it like (0.1, 0), or give an (n, 2) array.")
    first, second = (first[..., 0], first[..., 1]) if y is None else (first, _coordinates(y))
    try:
        with np.errstate(invalid="ignore"):
            return first + 1j * second
    except ValueError:
        raise InputError(
            f"x has the shape {first.shape} and y {second.shape}. For a grid, use numpy.meshgrid or on_grid."
        ) from None


class Field(Immutable, NDArrayOperatorsMixin):
    """Call it with x and y, as numbers or arrays. Its values are in SI.

    It takes arithmetic and NumPy's functions, with numbers, quantities, functions of position and other fields, even
    those of another solution. It can also be given as a value in another problem.
    """

    name: str
    unit: str  # "" if it is not known
    is_vector: bool
    _levels: int | None  # As in Operand
    source: FieldSource
    in_cells: Evaluate  # From cells and reference points to values, as FieldSource.evaluate

    def __init__(self, source: FieldSource, name: str, operand: Operand | None = None) -> None:
        """One of the source's own fields, or else `operand` under that name."""
        levels = 1 if name == "temperature" else None
        operand = operand or Operand(name, source.units[name], name in VECTORS, partial(source.evaluate, name), levels)
        self.source, self.name, self.unit, self._levels = source, name, operand.unit, operand.levels
        self.is_vector, self.in_cells = operand.is_vector, operand.evaluate

    @property
    def is_own(self) -> bool:
        """Whether the solver gave it, rather than arithmetic."""
        return isinstance(self.in_cells, partial) and self.in_cells.args == (self.name,)

    @property
    def measure(self) -> str:
        """Its unit for a Display, which tells a temperature from a difference."""
        return kelvin_as(self._levels) if self.unit == "K" else self.unit

    def shown_unit(self, units: object = None) -> Unit:
        return self.source.display.overridden(units).unit(self.measure)  # type: ignore[arg-type]

    def __call__(self, x: Any, y: Any = None, *, outside: str | None = None) -> Any:
        """The field at (x, y); with one argument, at a point or at an (n, 2) array of points.

        On a grid of points, those outside the body give NaN. Otherwise they are an error. `outside`, "nan" or "error",
        overrides that.
        """
        z = _points(x, y)
        rule = ("nan" if z.ndim > 1 else "error") if outside is None else outside
        values = self._at(z.ravel(), lookup(rule, ("nan", "error"), "outside: there is no rule") == "error", outside)
        values = values.reshape(z.shape + values.shape[1:])
        return values if values.ndim else float(values)

    def inside_only(self, x: Array, y: Array) -> Array:
        """As it is read when it is a value in another problem."""
        return self(x, y, outside="error")

    def _at(self, z: Array, must_be_inside: bool, may_all_miss: object = False) -> Array:
        locator = self.source.mesh.locator
        cells, reference = locator.require(z) if must_be_inside or not np.isfinite(z).all() else locator.find(z)
        if (cells < 0).all() and not may_all_miss:  # Most likely they are in another unit.
            locator.require(z)
        values = np.full((len(z), 2) if self.is_vector else len(z), np.nan)
        values[cells >= 0] = self.in_cells(cells[cells >= 0], reference[cells >= 0, None])[:, 0]
        return values

    def on_grid(self, nx: int = 200, ny: int = 200) -> tuple[Array, Array, Array]:
        """x, y and the values on a regular grid over the body, as for Matplotlib. Outside the body they are NaN."""
        low, high = self.source.mesh.bounds
        nx = whole_number(nx, "nx", 2, MAX_POINTS // 2)
        ny = whole_number(ny, "ny", 2, MAX_POINTS // nx)
        x, y = np.meshgrid(np.linspace(low.real, high.real, nx), np.linspace(low.imag, high.imag, ny))
        return x, y, self(x, y, outside="nan")

    def along(self, start: Any, end: Any = None, count: int = 101, *, side: str | None = None) -> Profile:
        """The field at `count` equally spaced points of a straight line, or of the boundary that `start` names."""
        mesh, count = self.source.mesh, whole_number(count, "count", 2, MAX_POINTS)
        axes = ("r", "z") if mesh.axisymmetric else ("x", "y")
        profile = partial(Profile, name=self.name, unit=self.measure, coordinates=axes, display=self.source.display)
        if end is not None or not isinstance(start, str):
            first, last = as_point(start, "start"), as_point(end, "end")
            z = np.linspace(first, last, count)
            return profile(np.abs(z - first), as_points(z), self._at(z, must_be_inside=False))
        place = mesh.boundary_name(start)
        sides = self._sides(place, side)
        spread = [spread_along(mesh, place, count, each) for each in sides]
        values = np.mean([self.in_cells(on.cells, on.reference)[:, 0] for on, _, _ in spread], axis=0)
        on, distance, pieces = spread[0]
        normals = as_points(np.sign(on.normals[:, 0]))
        place += ", mean of both sides" if len(sides) > 1 else f", {sides[0]} side" if side else ""
        return profile(distance, as_points(on.z[:, 0]), values, place=place, normals=normals, pieces=pieces)

    def _sides(self, boundary: str, side: str | None) -> list[str]:
        """The sides of a contact differ, so unless one is asked for, both count."""
        if side is not None:
            return [lookup(side, SIDES, "side: there is no side")]
        return list(SIDES) if boundary in self.source.cuts else [SIDES[0]]

    @property
    def mean(self) -> float:
        """Over the volume."""
        return self.integral() / self.source.mesh.volume()

    def integral(self, region: str | None = None, boundary: str | None = None, *, side: str | None = None) -> Any:
        """Over the volume of the body or of a region, or over the area of a boundary.

        Over a boundary, a vector gives what flows out of the body, or from left to right of an inner line.
        """
        if region is not None and boundary is not None:
            raise InputError("give a region or a boundary to integrate over, but not both.")
        total = self._over_volume(region) if boundary is None else self._over_area(boundary, side)
        return total if np.ndim(total) else float(total)

    def _over_volume(self, region: str | None) -> Array:
        mesh, (points, weights) = self.source.mesh, cell_rule(self.source.order + 1)
        cells = np.arange(len(mesh.triangles)) if region is None else mesh.regions[mesh.region_name(region)]
        total = np.zeros(2 if self.is_vector else ())
        for batch in np.array_split(cells, len(cells) * len(points) // BATCH_POINTS + 1):
            z, along_xi, along_eta = mesh.map(batch, points)
            volumes = (along_xi.conj() * along_eta).imag * weights * mesh.weight(z)
            total += np.tensordot(volumes, self.in_cells(batch, points), axes=2)
        return total

    def _over_area(self, boundary: str, side: str | None) -> Array:
        mesh, (along, weights) = self.source.mesh, gauss(self.source.order + 5)
        course, sides = mesh.course_of(boundary), self._sides(mesh.boundary_name(boundary), side)
        points = [on_course(mesh, course, along, each) for each in sides]
        values = np.mean([self.in_cells(on.cells, on.reference) for on in points], axis=0)
        areas = points[0].normals * weights * mesh.weight(points[0].z)
        return (values * (as_points(areas) if self.is_vector else np.abs(areas))).sum()

    def plot(self, file: PathLike | None = None, **options: Any) -> "Figure | Plotter":
        """The options are those of `femegm.plot`."""
        from femegm.view.pictures import plot

        return plot(self, file=file, **options)

    def named(self, name: str, unit: str | None = None) -> "Field":
        """The same values under another name, and in a stated SI unit, for pictures and tables."""
        if not isinstance(name, str) or not (unit is None or (isinstance(unit, str) and units.is_si(unit))):
            raise InputError('give a name and an SI unit, like named("Exergy destroyed", "W/m^3").')
        same = arithmetic.Same(self.in_cells)
        operand = Operand(name, self.unit if unit is None else unit, self.is_vector, same, self._levels)
        return Field(self.source, name, operand)

    def operand_on(self, source: FieldSource) -> Operand:
        is_same = source.mesh is self.source.mesh
        evaluate = self.in_cells if is_same else arithmetic.Moved(self.in_cells, self.source.mesh, source.mesh)
        return Operand(self.name, self.unit, self.is_vector, evaluate, self._levels)

    def __array_ufunc__(self, function: np.ufunc, method: str, *inputs: object, **keywords: object) -> "Field":
        keywords.pop("out", None)  # With +=, a new field takes the name.
        if method != "__call__" or keywords or function.nout != 1:
            raise InputError(
                f"a field takes only plain arithmetic, not this use of {function.__name__}. Call it first."
            )
        return self._derived(arithmetic.applied(function, [operand_of(each, self.source) for each in inputs]))

    def __array_function__(self, function: Any, _: object, inputs: tuple[Any, ...], keywords: object) -> "Field":
        if function not in (np.clip, np.where) or len(inputs) != 3 or keywords:
            raise InputError(_NO_ARRAY)
        if function is np.where:  # It is no ufunc, but acts as one.
            operands = [operand_of(each, self.source) for each in inputs]
            return self._derived(arithmetic.applied(cast(np.ufunc, function), operands))
        field, low, high = inputs
        field = field if low is None else np.maximum(field, low)
        return field if high is None else np.minimum(field, high)

    def __array__(self, *_: object, **__: object) -> Array:
        raise InputError(_NO_ARRAY)

    def __eq__(self, other: object) -> bool:
        return self is other

    def __ne__(self, other: object) -> bool:
        return self is not other

    __hash__ = object.__hash__

    def _derived(self, operand: Operand) -> "Field":
        return Field(self.source, operand.name, operand)

    def _of_vector(self, make: Callable[[Operand], Operand]) -> "Field":
        if not self.is_vector:
            raise InputError(f"{quoted(self.name)} is not a vector, so it has no components. Use it as it is.")
        return self._derived(make(self.operand_on(self.source)))

    @property
    def x(self) -> "Field":
        """A vector's first component, which is also `r` in an axisymmetric model."""
        return self._of_vector(partial(arithmetic.component, axis="r" if self.source.mesh.axisymmetric else "x"))

    @property
    def y(self) -> "Field":
        """A vector's second component, which is also `z` in an axisymmetric model."""
        return self._of_vector(partial(arithmetic.component, axis="z" if self.source.mesh.axisymmetric else "y"))

    @property
    def r(self) -> "Field":
        """A vector's component away from the axis; in a plane model, away from the origin."""
        if self.source.mesh.axisymmetric:
            return self.x
        return self._of_vector(partial(arithmetic.radial, mesh=self.source.mesh))

    z = y

    @property
    def magnitude(self) -> "Field":
        """The same as abs(field)."""
        return abs(self)

    def dot(self, other: object) -> "Field":
        """The same as field @ other."""
        return self @ other

    def __repr__(self) -> str:
        return f"Field({self.name} in {self.unit or 'SI'})"


def operand_of(given: object, source: FieldSource) -> Operand:
    return given.operand_on(source) if isinstance(given, Field) else arithmetic.given_operand(given, source)


class TemperatureField(Field):
    """The temperature, with its `min`, `max` and volume `mean`, and the points `min_at` and `max_at`.

    `regions` and `boundaries` hold the same for each, by name. On a boundary the mean is over the area.
    """

    _summary: TemperatureSummary

    def __init__(self, source: FieldSource, summary: TemperatureSummary) -> None:
        super().__init__(source, "temperature")
        self._summary = summary

    @property
    def statistics(self) -> Temperatures:
        return self._summary.temperatures

    @property
    def min(self) -> float:
        return self.statistics.min

    @property
    def max(self) -> float:
        return self.statistics.max

    @property
    def mean(self) -> float:
        return self.statistics.mean

    @property
    def min_at(self) -> tuple[float, float]:
        return self.statistics.min_at

    @property
    def max_at(self) -> tuple[float, float]:
        return self.statistics.max_at

    @property
    def regions(self) -> Mapping[str, Temperatures]:
        return self.statistics.regions

    @property
    def boundaries(self) -> Mapping[str, Temperatures]:
        return self.statistics.boundaries

    def to_dict(self) -> dict[str, object]:
        return self.statistics.to_dict()

    def __repr__(self) -> str:
        return f"Field(temperature from {self.min:.6g} to {self.max:.6g} K, mean {self.mean:.6g} K)"
