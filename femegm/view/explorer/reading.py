"""The values at a point that was clicked, taken from the fields themselves."""

import math
from collections.abc import Sequence

import numpy as np

from femegm.arrays import Array, as_points
from femegm.geometry.mesh import Mesh
from femegm.results.field_set import FieldSet
from femegm.results.fields import Field
from femegm.results.profile import Profile
from femegm.text import Section
from femegm.values.display import Display

_REACH = 5  # In pixels. A wall may be thinner than one, and could not be hit otherwise.
_PIECES = 16  # Straight pieces that stand for each curved edge
_DIGITS = 6
_PROFILE_POINTS = 2001  # More than a line has pixels
_STEPS_IN = np.outer([0, 1e-4, 1e-3, 1e-2, 1e-1, 1], np.exp(0.25j * np.pi * np.arange(8))).ravel()


def point_for(mesh: Mesh, z: complex, pixel: float, display: Display) -> complex | None:
    """The point of the body that a click at `z` means, or None. `pixel` is the width of one in metres.

    It has round coordinates in the unit shown, so that the values belong to the very place that is printed.
    """
    inside = _first_inside(mesh, np.array([z]))
    if inside is None and abs((foot := _nearest_on_outside(mesh, z)) - z) <= _REACH * pixel:
        inside = _first_inside(mesh, foot + pixel * _STEPS_IN)
    if inside is None:
        return None
    return _first_inside(mesh, np.array([*(_rounded(inside, pixel / 10**n, display) for n in range(6)), inside]))


def line_for(mesh: Mesh, start: complex, end: complex, pixel: float, display: Display) -> tuple[complex, complex]:
    """The line that a drag means. An end near the body is put in it, so that a line can follow a thin wall."""
    points = [(z, point_for(mesh, z, pixel, display)) for z in (start, end)]
    first, last = (_rounded(z, pixel, display) if inside is None else inside for z, inside in points)
    return first, last


def _rounded(z: complex, pixel: float, display: Display) -> complex:
    size = display.length.size
    return complex(np.round(z / size, math.ceil(-math.log10(pixel / size))) * size)


def _first_inside(mesh: Mesh, candidates: Array) -> complex | None:
    inside = candidates[mesh.locator.find(candidates)[0] >= 0]
    return complex(inside[0]) if len(inside) else None


def _nearest_on_outside(mesh: Mesh, z: complex) -> complex:
    faces = mesh.topology.edge_faces
    cells, sides = np.divmod(faces[faces[:, 1] < 0, 0], 3)
    corners = np.array([0, 1, 1j, 0])
    points = mesh.map(cells, np.linspace(corners[sides], corners[sides + 1], _PIECES + 1, axis=1))[0]
    starts, steps = points[:, :-1].ravel(), np.diff(points, axis=1).ravel()
    feet = starts + steps * np.clip(((z - starts) / steps).real, 0, 1)
    return complex(feet[np.argmin(np.abs(feet - z))])


def place_of(mesh: Mesh, z: complex, display: Display) -> str:
    """Such as "r = 25 mm, z = 180 mm, in neck"."""
    cell = mesh.locator.find(np.array([z]))[0][0]
    holding = [name for name, cells in mesh.regions.items() if cell in cells]
    region = f"in {min(holding, key=lambda name: len(mesh.regions[name]))}" if holding else "outside the body"
    axes = zip("rz" if mesh.axisymmetric else "xy", (z.real, z.imag), strict=True)
    return ", ".join([*(f"{axis} = {display.length.text(part, 10)}" for axis, part in axes), region])


def values_at(shown: Sequence[FieldSet], z: complex, display: Display) -> Section:
    """Every field, with a column for each solution. Of a vector it gives the size."""
    units = {name: unit for each in shown for name, unit in each.source.units.items()}
    rows = []
    for name, si_unit in units.items():
        unit = display.unit(si_unit)
        cells = [unit.number(_value(each, name, z), _DIGITS) for each in shown]
        rows.append([unit.heading(name.replace("_", " ").capitalize()), *cells])
    return Section(["", *(each.source.title for each in shown)], rows)


def _value(fields: FieldSet, name: str, z: complex) -> float | None:
    if name not in fields.field_names:
        return None
    field = fields.field(name)
    value = (abs(field) if field.is_vector else field)(z.real, z.imag, outside="nan")
    return None if math.isnan(value) else value


def profile_of(field: Field, start: complex, end: complex) -> Profile:
    """A line that was dragged may well miss the body, which `Field.along` takes for a slip."""
    shares = np.linspace(0, 1, _PROFILE_POINTS)
    (inside,) = np.nonzero(field.source.mesh.locator.find(start + shares * (end - start))[0] >= 0)
    if 0 < len(inside) < _PROFILE_POINTS:  # The stretch in the body gets as many points again, however short it is.
        first, last = shares[np.clip([inside[0] - 1, inside[-1] + 1], 0, len(shares) - 1)]
        shares = np.union1d(shares, np.linspace(first, last, _PROFILE_POINTS))
    z = start + shares * (end - start)
    values = field(z.real, z.imag, outside="nan")
    return Profile(np.abs(z - start), as_points(z), values, field.name, field.unit)
