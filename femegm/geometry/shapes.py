"""The built-in shapes. Lengths are metres or quantities; `size` is the cell size to start from."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from functools import wraps
from itertools import accumulate
from typing import Any, ParamSpec

import numpy as np

from femegm.errors import InputError, Notice, located, quoted
from femegm.geometry import grids
from femegm.geometry.mesh import Mesh
from femegm.values import kinds, noticing, units
from femegm.values.dimensions import LENGTH
from femegm.values.display import commonest
from femegm.values.given import NumberLike, PointLike
from femegm.values.parameter import Formula, Measured
from femegm.values.value import as_number

_CELLS_ACROSS = 4
_Arguments = ParamSpec("_Arguments")


def keeping_how_written(build: Callable[_Arguments, Mesh]) -> Callable[_Arguments, Mesh]:
    """Makes a function that builds a mesh put the unit of its lengths, and any warnings about them, on that mesh."""

    @wraps(build)
    def build_and_keep(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> Mesh:
        # A case file collects the warnings itself, and can say more about their place.
        collecting = nullcontext(list[Notice]()) if noticing.is_collecting() else noticing.collected()
        with collecting as notices, units.noted() as written_in:
            mesh = build(*arguments, **keywords)
        units.note(*written_in)
        mesh = mesh.in_length_unit(str(keywords.get("unit", "")) or commonest(written_in, LENGTH))
        return mesh.with_warnings(*noticing.abridged(notices)) if notices else mesh

    return build_and_keep


def as_point(given: object, place: str) -> complex:
    if isinstance(given, str | Mapping) or not np.iterable(given) or len(parts := list(given)) != 2:
        raise InputError(f"{place}: {quoted(given)} is not a point. Write two coordinates, like [0.1, 0].")
    return complex(*(as_number(part, kinds.COORDINATE, place) for part in parts))


def unit_length(unit: object) -> float:
    if not isinstance(unit, str):
        raise InputError(f'unit: {quoted(unit)} is not the name of a unit. Write it like "mm".')
    with located("unit"):
        return 1.0 if unit == "m" else as_number(units.Written(1.0, unit), kinds.LENGTH, "")


def in_unit(given: Any, scale: float) -> Any:
    """`given` with its bare numbers multiplied by `scale`. Quantities and expressions keep their size."""
    if isinstance(given, Mapping):
        return {key: in_unit(item, scale) for key, item in given.items()}
    if isinstance(given, list | tuple | np.ndarray):
        return [in_unit(item, scale) for item in given]
    if isinstance(given, str) and scale != 1:
        return Formula.of(given, given.parameters if isinstance(given, Formula) else {}, beside_scaled=True)
    bare = isinstance(given, float | int | np.number) and not isinstance(given, bool | Measured)
    return given * scale if bare and abs(given) < 1e308 else given


def as_size(size: NumberLike | None) -> float | None:
    return None if size is None else _length(size, "size")


def _length(given: object, name: str) -> float:
    return as_number(given, kinds.LENGTH, name)


def _radii(inner_radius: NumberLike, outer_radius: NumberLike) -> list[float]:
    inner, outer = _length(inner_radius, "inner_radius"), _length(outer_radius, "outer_radius")
    if outer <= inner * (1 + 1e-10):
        raise InputError(
            f"outer_radius: {outer:g} m is not larger than inner_radius, {inner:g} m. Swap them, or check their units."
        )
    return [inner, outer]


def _stack(start: float, layers: Mapping[str, NumberLike]) -> tuple[list[float], list[str]]:
    if not isinstance(layers, Mapping) or not layers:
        raise InputError('layers: give each layer a name and a thickness, like { steel = "5 mm", wool = "40 mm" }.')
    stops = list(accumulate((_length(size, f"layers.{name}") for name, size in layers.items()), initial=start))
    for name, thickness in zip(layers, np.diff(stops), strict=True):
        if thickness < 1e-10 * stops[-1]:
            raise InputError(f"layers.{name}: it is too thin to mesh beside the others. Model it as a contact.")
    return stops, list(layers)


def _block(
    stops: Sequence[float],
    layers: Sequence[str],
    span: Sequence[float],
    sides: dict[str, str],
    size: NumberLike | None,
    **options: Any,
) -> Mesh:
    cell = as_size(size)
    width, height = stops[-1] - stops[0], span[1] - span[0]
    if not 1e-9 < width / height < 1e9:
        raise InputError(f"the body is {width:g} m by {height:g} m, which is too slender to mesh. Check the units.")
    # Cells start about square, but a long thin body gets long thin cells, which suit it.
    columns, rows = (round(min(max(_CELLS_ACROSS * r, _CELLS_ACROSS), 16)) for r in (width / height, height / width))
    xs = grids.divided(stops, [cell] * len(layers), max(2, columns // len(layers)))
    ys = grids.divided(span, [cell], rows)
    if cell is None:
        # Near its ends even a thin body has a two-dimensional field, which long cells would hide from the estimate.
        xs, ys = grids.graded_to_ends(xs, height), grids.graded_to_ends(ys, np.diff(stops).min())
    return grids.rectangular(xs, ys, stops, layers, {name: [side] for name, side in sides.items()}, **options)


@keeping_how_written
def layered_wall(
    layers: Mapping[str, NumberLike], *, size: NumberLike | None = None, depth: NumberLike | None = None
) -> Mesh:
    """A wall of 1 m2 from x = 0, with a region for each named thickness. Boundaries: left, right."""
    stops, names = _stack(0.0, layers)
    xs = grids.divided(stops, [as_size(size)] * len(names), _CELLS_ACROSS)
    # A wall has no rim, so its exterior is its two faces.
    sides: dict[str, Sequence[str]] = {"left": ["left"], "right": ["right"], "exterior": ["left", "right"]}
    options = {"axisymmetric": False, "depth": depth, "profile": (0.5j, stops[-1] + 0.5j)}
    return grids.rectangular(xs, np.array([0.0, 1.0]), stops, names, sides, **options)


@keeping_how_written
def slab(thickness: NumberLike, *, size: NumberLike | None = None, depth: NumberLike | None = None) -> Mesh:
    """A wall of 1 m2 from x = 0. Boundaries: left, right."""
    return layered_wall({"body": _length(thickness, "thickness")}, size=size, depth=depth)


@keeping_how_written
def rectangle(
    width: NumberLike,
    height: NumberLike,
    *,
    origin: PointLike = (0, 0),
    size: NumberLike | None = None,
    depth: NumberLike | None = None,
    axisymmetric: bool = False,
) -> Mesh:
    """A rectangle with its lower left corner at `origin`. Boundaries: left, right, bottom, top."""
    low = as_point(origin, "origin")
    high = low + complex(_length(width, "width"), _length(height, "height"))
    if min((high - low).real, (high - low).imag) < 1e-10 * max(abs(low), abs(high)):
        raise InputError("the rectangle is too thin for its size and position. Check width, height and origin.")
    sides = {side: side for side in ("left", "right", "bottom", "top")}
    return _block(
        [low.real, high.real], ["body"], [low.imag, high.imag], sides, size, axisymmetric=axisymmetric, depth=depth
    )


@keeping_how_written
def square(
    side: NumberLike,
    *,
    origin: PointLike = (0, 0),
    size: NumberLike | None = None,
    depth: NumberLike | None = None,
    axisymmetric: bool = False,
) -> Mesh:
    """A square with its lower left corner at `origin`. Boundaries: left, right, bottom, top."""
    side = _length(side, "side")
    return rectangle(side, side, origin=origin, size=size, depth=depth, axisymmetric=axisymmetric)


def _pipe(
    stops: Sequence[float],
    layers: Sequence[str],
    length: NumberLike | None,
    size: NumberLike | None,
    depth: NumberLike | None,
) -> Mesh:
    hollow = stops[0] > 0
    if length is None:
        rims = {"inner": stops[0], "outer": stops[-1]} if hollow else {"outer": stops[-1]}
        return grids.polar(stops, layers, [as_size(size)] * len(layers), rims, axisymmetric=False, depth=depth)
    sides = {**({"inner": "left"} if hollow else {}), "outer": "right", "bottom": "bottom", "top": "top"}
    return _block(stops, layers, [0.0, _length(length, "length")], sides, size, axisymmetric=True, depth=depth)


@keeping_how_written
def annulus(
    inner_radius: NumberLike,
    outer_radius: NumberLike,
    *,
    size: NumberLike | None = None,
    depth: NumberLike | None = None,
) -> Mesh:
    """The plane section of a pipe, centred on the origin. Boundaries: inner, outer."""
    return _pipe(_radii(inner_radius, outer_radius), ["body"], None, size, depth)


@keeping_how_written
def disc(radius: NumberLike, *, size: NumberLike | None = None, depth: NumberLike | None = None) -> Mesh:
    """The plane section of a wire, centred on the origin. Boundary: outer."""
    return _pipe([0.0, _length(radius, "radius")], ["body"], None, size, depth)


@keeping_how_written
def tube(
    inner_radius: NumberLike, outer_radius: NumberLike, length: NumberLike, *, size: NumberLike | None = None
) -> Mesh:
    """An axisymmetric tube from z = 0. Boundaries: inner, outer, bottom, top."""
    return _pipe(_radii(inner_radius, outer_radius), ["body"], _length(length, "length"), size, None)


@keeping_how_written
def rod(radius: NumberLike, length: NumberLike, *, size: NumberLike | None = None) -> Mesh:
    """An axisymmetric rod from z = 0. Boundaries: outer, bottom, top."""
    return _pipe([0.0, _length(radius, "radius")], ["body"], _length(length, "length"), size, None)


@keeping_how_written
def layered_pipe(
    inner_radius: NumberLike,
    layers: Mapping[str, NumberLike],
    *,
    length: NumberLike | None = None,
    size: NumberLike | None = None,
    depth: NumberLike | None = None,
) -> Mesh:
    """Named thicknesses outward from `inner_radius`, which is 0 for a cable.

    It is a plane section like `annulus`, or with a `length`, an axisymmetric one like `tube`.
    """
    start = as_number(inner_radius, kinds.Kind("length", "m", at_least=0), "inner_radius")
    return _pipe(*_stack(start, layers), length, size, depth)


SHAPES = {
    shape.__name__: shape for shape in (slab, square, rectangle, annulus, disc, tube, rod, layered_wall, layered_pipe)
}
