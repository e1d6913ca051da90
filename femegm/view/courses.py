"""The line along which heat goes through a body, for a chart of its fields."""

from dataclasses import dataclass

import numpy as np

from femegm.arrays import Array, as_complex, as_points, cross
from femegm.geometry.charts import CENTRE
from femegm.geometry.mesh import Mesh
from femegm.results.field_set import FieldSet
from femegm.results.fields import Field
from femegm.values.display import Unit

THIN = 15  # On a map, a body this many times longer than thick is little more than a line.
_SAMPLES = 1001  # About one for each pixel across the chart
_ONE_WAY = 0.8  # Where the flow's directions agree less than this, no one line tells the story.
_STRAIGHT = 0.98  # Where they agree better, a slanting line can follow them.
_TRIED_LINES = 12
_ROUNDING = 1e-9  # In kelvin


@dataclass(frozen=True)
class Course:
    """Points, the direction of the line at each, and the coordinate that runs along it, in metres or degrees."""

    z: Array
    tangents: Array
    along: Array
    name: str

    def unit(self, length: Unit) -> Unit:
        return Unit("°") if self.name == "Angle" else length

    def values(self, field: Field) -> Array:
        """NaN outside the body. Of a vector, the part along the line."""
        values = field(as_points(self.z), outside="nan")
        return (as_complex(values) * self.tangents.conj()).real if field.is_vector else values


@dataclass(frozen=True)
class _Flow:
    """The heat flux in the middle of each cell, times the cell's area; and the drop of temperature across it."""

    z: Array
    flux: Array
    drops: Array

    @classmethod
    def of(cls, fields: FieldSet) -> "_Flow":
        cells, middle = np.arange(len(fields.mesh.triangles)), np.array([CENTRE])
        z, along_xi, along_eta = fields.mesh.map(cells, middle)
        flux = as_complex(fields.heat_flux.in_cells(cells, middle)[:, 0]) * np.abs(cross(along_xi, along_eta))[:, 0]
        drops = np.ptp(fields.temperature.in_cells(cells, np.array([0, 1, 1j, CENTRE])), axis=1)
        return cls(z[:, 0], flux * (drops.max() > _ROUNDING), drops)

    def alignment(self, mesh: Mesh) -> complex:
        """The mean of exp(2i angle): 1 if the flow is all along x, or in a ring radial, and -1 if all across that."""
        flux = self.flux
        if mesh.profile and mesh.charts:
            flux = flux * np.exp(-1j * np.angle(self.z - mesh.charts.center))
        total = np.abs(flux).sum()
        return complex((np.abs(flux) * np.exp(2j * np.angle(flux))).sum() / total) if total else 1


def is_thin(mesh: Mesh) -> bool:
    """Whether the model is a slab, a thin ring or a slender block."""
    if mesh.profile:
        return mesh.charts is None or abs(mesh.profile[1] - mesh.profile[0]) * 2 * THIN < mesh.extent
    span = mesh.bounds[1] - mesh.bounds[0]
    return mesh.extent >= THIN * min(span.real, span.imag) and mesh.area() > 0.99 * span.real * span.imag


def suits_a_chart(fields: FieldSet) -> bool:
    """Whether the body is thin and its heat goes one way, so that a chart shows a field better than a map."""
    goes_one_way = is_thin(fields.mesh) and abs(_Flow.of(fields).alignment(fields.mesh).real) > _ONE_WAY
    return goes_one_way and not _stream_crosses_the_course(fields)


def _stream_crosses_the_course(fields: FieldSet) -> bool:
    """As in a heated channel, where a chart from wall to wall would show nothing of what happens downstream."""
    if "velocity" not in fields.field_names:
        return False
    course = course_of(fields)
    velocity = as_complex(fields.field("velocity")(as_points(course.z), outside="nan"))
    relative = np.nan_to_num(velocity * course.tangents.conj())
    return bool(np.abs(relative.imag).max() > np.abs(relative.real).max())


def course_of(fields: FieldSet) -> Course:
    mesh, flow = fields.mesh, _Flow.of(fields)
    alignment = flow.alignment(mesh)
    if mesh.profile and alignment.real >= 0:
        z = np.linspace(*mesh.profile, _SAMPLES)
        along, name = (z - mesh.charts.center, "r") if mesh.charts else (z, "x")
        return Course(z, np.ones(_SAMPLES), along.real, name)
    if mesh.profile and mesh.charts:
        degrees, radius = np.linspace(0, 360, _SAMPLES), abs(sum(mesh.profile) / 2 - mesh.charts.center)
        outward = np.exp(1j * np.radians(degrees))
        return Course(mesh.charts.center + radius * outward, 1j * outward, degrees, "Angle")
    is_slanting = abs(alignment) > _STRAIGHT and abs(alignment.imag) > 0.1 and not is_thin(mesh)
    way = np.sqrt(alignment / abs(alignment)) if is_slanting else 1 if alignment.real >= 0 else 1j
    middle = _line(mesh, sum(mesh.bounds) / 2, way)
    if np.isfinite(middle.values(fields.temperature)).all():
        return middle
    # The middle is partly air, so try lines through where the temperature falls most.
    busiest = flow.z[np.argsort(-flow.drops)[:_TRIED_LINES]]
    return max([middle, *(_line(mesh, point, way) for point in busiest)], key=lambda line: _drop(line, fields))


def _line(mesh: Mesh, through: complex, way: complex) -> Course:
    reach = ((mesh.z - through) * np.conj(way)).real
    steps = np.linspace(reach.min(), reach.max(), _SAMPLES)
    z, names = through + way * steps, "rz" if mesh.axisymmetric else "xy"
    along, name = {1: (z.real, names[0]), 1j: (z.imag, names[1])}.get(way, (steps - steps[0], "Distance"))
    return Course(z, np.full(_SAMPLES, way), along, name)


def _drop(line: Course, fields: FieldSet) -> float:
    """The change of temperature along the parts of a line that are inside the body."""
    return float(np.nansum(np.abs(np.diff(line.values(fields.temperature)))))
