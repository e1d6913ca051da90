"""Thin cells along the boundaries, for the layer in which a transient begins."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from femegm.arrays import Array
from femegm.equations.equations import Equations
from femegm.errors import located
from femegm.geometry.charts import CENTRE
from femegm.geometry.mesh import Mesh
from femegm.values.value import Where

_MAX_LAYERS = 40
_THINNEST = 1e-11  # Of the model. Rounding would spoil thinner cells.
_BEYOND, _SCANNED = 3, 20_000
_FADED = 1e-3  # Of its usual size. A value that passes through zero is not abrupt for that.
_STEEPEST = 15  # A power of T
_SAMPLED_TEMPERATURES, _SAMPLED_CELLS = 50, 20


@dataclass(frozen=True)
class DiffusionScales:
    diffusivity: float  # The least in the body
    steepness: float  # How much thinner k(T) and a cold wall make a layer; at most 1


def diffusion_scales(equations: Equations, temperatures: Array) -> DiffusionScales:
    mesh, kelvin = equations.mesh, np.geomspace(temperatures.min(), temperatures.max(), _SAMPLED_TEMPERATURES)[None]
    least, steepness = np.inf, 1.0
    for region in equations.regions:
        cells = region.cells(mesh)
        where = Where(mesh.centres(cells[:: 1 + len(cells) // _SAMPLED_CELLS])[:, None], mesh.axisymmetric)
        with located(region.place):
            entries = region.conductor.tensor(where, kelvin).entries
            k = np.broadcast_to(np.minimum(entries[0], entries[-1]), (len(where.z), kelvin.size))
            capacity = sum(term.capacity(where, kelvin) for term in equations.terms if term.owner == region)
        least = min(least, np.min(k / capacity, initial=np.inf))
        with np.errstate(divide="ignore"):
            steepness = np.min((k * kelvin).min(axis=1) / np.trapezoid(k, kelvin, axis=1), initial=steepness)
    return DiffusionScales(float(least), float(steepness))


def changes_abruptly(equations: Equations, temperatures: Array) -> bool:
    """Whether a region's values do so with T, at or well beyond these temperatures."""
    kelvin = np.geomspace(temperatures.min() / _BEYOND, _BEYOND * temperatures.max(), _SCANNED)
    for region in equations.regions:
        terms, where = [term for term in equations.terms if term.owner == region], region.inner_point(equations.mesh)
        for value in (each for term in terms for each in (*term.values, *term.storage_values) if "T" in each.variables):
            with np.errstate(all="ignore"), suppress(Exception):  # A function may refuse what the body never reaches.
                size = np.abs(value.unchecked(where, kelvin))
                powers = np.diff(np.log(size + _FADED * np.nanmedian(size))) / np.diff(np.log(kelvin))
                if (np.abs(powers) > _STEEPEST).any():
                    return True
    return False


def layered(mesh: Mesh, thickness: Mapping[str, float]) -> Mesh:
    """Halve the cells along each named boundary, across it, until they are no thicker than asked."""
    for _ in range(_MAX_LAYERS):
        topology, marked = mesh.topology, np.zeros(len(mesh.topology.edges), dtype=bool)
        in_quad = np.zeros(len(topology.edges), dtype=bool)
        in_quad[topology.cell_edges[mesh.quads]] = True
        for name, wanted in thickness.items():
            edges = mesh.edges_of(name)
            faces = topology.faces_of(edges[~mesh.on_axis(edges)])
            cells, sides = np.divmod(faces, 3)
            _, along_xi, along_eta = (part[:, 0] for part in mesh.map(cells, np.array([CENTRE])))
            base = np.abs(np.choose(sides, [along_xi, along_eta - along_xi, along_eta]))
            thick = (along_xi.conj() * along_eta).imag / base > max(wanted, _THINNEST * mesh.extent)
            own = topology.cell_edges.ravel()[faces[thick]]
            crossing = np.zeros_like(marked)
            crossing[topology.cell_edges[cells[thick]]] = True
            # Triangles that touch the boundary with one corner only are layered too.
            crossing |= (np.isin(topology.edges, topology.edges[own]).sum(axis=1) == 1) & ~in_quad
            crossing[edges] = False
            marked |= crossing
        if not marked.any():
            break
        mesh = mesh.sliced(marked)[0]
    return mesh
