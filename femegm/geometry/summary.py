"""What is in a mesh, in words and tables."""

from femegm.arrays import coordinate
from femegm.geometry.mesh import Mesh
from femegm.text import Section
from femegm.values.display import Display, Unit, as_written


def display_of(mesh: Mesh) -> Display:
    return as_written((), mesh.written_in, mesh.extent, ())


def mesh_line(mesh: Mesh, display: Display) -> str:
    (low, high), unit = mesh.bounds, display.length
    kind = "Axisymmetric model" if mesh.axisymmetric else f"Plane model, {unit.text(mesh.depth)} deep"
    x, y = "rz" if mesh.axisymmetric else "xy"
    left, right, bottom, top = [
        coordinate(unit(part) if abs(part) > 1e-12 * mesh.extent else 0.0, mesh.extent / unit.size)
        for part in (low.real, high.real, low.imag, high.imag)
    ]
    return f"{kind}: {x} from {left} to {right} {unit.label}, {y} from {bottom} to {top} {unit.label}"


def mesh_sections(mesh: Mesh, length: Unit) -> list[Section]:
    area = Unit(f"{length.label}²" if length.label else "", length.size**2)
    regions = [[name, area.number(mesh.area(name)), str(len(cells))] for name, cells in mesh.regions.items()]
    boundaries = [[name, length.number(mesh.length(name)), str(len(edges))] for name, edges in mesh.boundaries.items()]
    return [
        Section(["Regions", area.heading("area"), "cells"], regions),
        Section(["Boundaries", length.heading("length"), "edges"], boundaries),
    ]
