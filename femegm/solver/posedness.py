"""Checks that the steady equations have one solution to look for."""

import numpy as np

from femegm.arrays import Array, components, position
from femegm.equations.fields import TEMPERATURE, Field
from femegm.equations.terms import Ties, depends_on_temperature
from femegm.errors import InputError, located
from femegm.fem.dofs import DofHandler
from femegm.solver.system import System
from femegm.values.value import Where


def check_anchored(system: System) -> None:
    """In each field, each connected piece needs something that ties its value down."""
    at, ties = system.at(np.zeros(system.size)), Ties()
    system.for_each_term(lambda term: term.add_ties(at, ties))
    anchored = np.arange(system.size) >= system.free
    for dofs in ties.anchored:
        anchored[dofs] = True
    for field, handler in zip(system.equations.fields_in_cells, system.handlers, strict=False):
        cells = np.flatnonzero(handler.covers)
        loose = _loose(handler.dofs[cells, :3], ties.linked, anchored)
        if loose.any():
            raise _unanchored(system, field, handler, cells[loose])


def _loose(corners: Array, linked: list[Array], anchored: Array) -> Array:
    pairs = np.concatenate([corners[:, :2], corners[:, 1:], *linked])
    piece = components(pairs.max() + 1, *np.ascontiguousarray(pairs.T))[corners[:, 0]]
    return ~np.isin(piece, piece[anchored[corners].any(axis=1)])


def _unanchored(system: System, field: Field, handler: DofHandler, cells: Array) -> InputError:
    mesh = system.mesh
    region = next(name for name, members in mesh.regions.items() if cells[0] in members)
    piece = f'the piece of "{region}" around {position(mesh.centres(cells[:1])[0], mesh.extent)}'
    fix = "a temperature, convection or radiation" if field == TEMPERATURE else f"a {field.name}"
    message = (
        f"[boundaries]: {'the body' if len(cells) == len(handler.covers) else piece} has no reference {field.name}, "
        f"so its steady {field.name} is not determined. Give one of its boundaries {fix}."
    )
    left_out = (term for term in system.equations.classical.terms if not term.in_a_minimum())
    if system.formulation.minimises and any(term.surroundings for term in left_out):
        message += " A coolant is none for the minimum, which is that of the body without it."
    if system.formulation.minimises and system.equations.varies_with_temperature:
        message += " A source that depends on T is none for the minimum; minimum = false leaves that out."
    return InputError(message)


def check_conductivity(system: System) -> None:
    """A conductivity that fails between the temperatures prescribed on its own region is wrong input."""
    u, mesh = system.with_prescribed(np.zeros(system.size)), system.mesh
    for region in system.equations.regions:
        if not depends_on_temperature(region.conductor.components):
            continue
        cells = region.cells(mesh)
        corners = system.thermal.dofs[cells, :3]
        rows, nodes = np.nonzero(corners >= system.free)
        if len(rows):
            kelvin, centres = system.temperatures(u, corners[rows, nodes])[:, None], mesh.centres(cells[rows])[:, None]
            if not any(value.varies_in_space for value in region.conductor.components):
                kelvin, centres = np.geomspace(kelvin.min(), kelvin.max(), 200)[None], centres[:1]
            with located(region.place):
                region.conductor.tensor(Where(centres, mesh.axisymmetric), kelvin)
