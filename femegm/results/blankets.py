"""Whether multilayer insulation was drawn, and is used, as its layers assume."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from femegm.arrays import Array, components, cross
from femegm.equations.fields import Region
from femegm.errors import Notice
from femegm.geometry.mesh import REFERENCE_CORNERS, Mesh
from femegm.model.library.multilayer import SAME_THICKNESS, Blanket
from femegm.solver.system import State, System
from femegm.values.value import Where

_RAYS = 200
_CHORDS, _MOST_CHORDS_AN_EDGE = 10_000, 256  # That stand for a curved rim
_LENGTHWISE = 2.5  # Times the usual thickness. A longer ray runs down the blanket from a corner.
_ODD_SHARE = 10  # Percent of the faces that may be off, as at corners
_ALIGNED = 0.999  # The cosine between a face's normal and the direction that the user gave
_UNEVEN = 0.2  # The change of temperature along one face, over that in the whole blanket
_NEARLY_UNIFORM = 1e-3  # Of the temperature


@dataclass(frozen=True)
class _Rays:
    """They start from the faces that heat can cross, evenly by area, and go straight in until they leave the region."""

    starts: Array
    directions: Array
    lengths: Array


def blanket_notices(state: State) -> Iterator[Notice]:
    system = state.system
    for region in system.equations.regions:
        if (blanket := system.problem.materials[region.name].mli) is None:
            continue
        faces, is_open = _rim(system, region)
        if not is_open.any():
            continue
        rays = _rays(system.mesh, faces, is_open)
        doubts = [
            _about_thickness(blanket, rays),
            _about_direction(blanket, rays, system.mesh) if blanket.across else _about_layers(state, faces[is_open]),
        ]
        yield from (Notice("blanket", f"{region.place} mli: {doubt}") for doubt in doubts if doubt)


def _rim(system: System, region: Region) -> tuple[Array, Array]:
    """The faces around a region, and which of them touch another region or have a condition."""
    mesh = system.mesh
    faces = (3 * region.cells(mesh)[:, None] + np.arange(3)).ravel()
    edges = mesh.topology.cell_edges.ravel()[faces]
    on_rim = np.bincount(edges)[edges] == 1
    is_open = mesh.topology.edge_faces[:, 1] >= 0
    for boundary in system.equations.boundaries:
        is_open[mesh.edges_of(boundary.name)] = True
    return faces[on_rim], is_open[edges[on_rim]] & ~mesh.on_axis(edges[on_rim])


def _rays(mesh: Mesh, faces: Array, is_open: Array) -> _Rays:
    pieces = int(np.clip(_CHORDS // len(faces), 1, _MOST_CHORDS_AN_EDGE)) if mesh.curved else 1
    first, last = REFERENCE_CORNERS[faces % 3, None], REFERENCE_CORNERS[(faces + 1) % 3, None]
    z = mesh.map(faces // 3, first + (last - first) * np.linspace(0, 1, pieces + 1))[0]
    corners, chords = z[:, :-1].ravel(), np.diff(z, axis=1).ravel()
    areas = np.abs(chords) * mesh.weight(corners + chords / 2) * np.repeat(is_open, pieces)
    totals = np.cumsum(areas)
    marks = (np.arange(_RAYS) + 0.5) / _RAYS * totals[-1]
    chosen = np.searchsorted(totals, marks)
    shares = 1 - (totals[chosen] - marks) / areas[chosen]
    starts = corners[chosen] + chords[chosen] * np.clip(shares, 0.01, 0.99)
    directions = 1j * chords[chosen] / np.abs(chords[chosen])  # A cell is on the left of its faces.
    lengths = [_reach(start, direction, corners, chords) for start, direction in zip(starts, directions, strict=True)]
    through = np.array(lengths) <= _LENGTHWISE * np.median(lengths)
    return _Rays(starts[through], directions[through], np.array(lengths)[through])


def _reach(start: complex, direction: complex, corners: Array, chords: Array) -> float:
    facing = cross(direction, chords)
    leaves = facing > 1e-9 * np.abs(chords)
    offsets, chords, facing = corners[leaves] - start, chords[leaves], facing[leaves]
    distances, along = cross(offsets, chords) / facing, cross(offsets, direction) / facing
    return float(distances[(distances > 0) & (np.abs(along - 0.5) < 0.5 + 1e-9)].min(initial=np.inf))


def _about_thickness(blanket: Blanket, rays: _Rays) -> str:
    if blanket.layers is None:
        return ""
    stated = blanket.layers / blanket.layer_density
    drawn = np.percentile(rays.lengths, [_ODD_SHARE, 100 - _ODD_SHARE], method="nearest")
    if np.abs(drawn / stated - 1).max() <= SAME_THICKNESS:
        return ""
    millimetres, layers = _from_to(1e3 * drawn), _from_to(blanket.layer_density * drawn)
    return (
        f"{blanket.layers:.4g} layers at {blanket.layer_density / 100:.4g} per cm are {1e3 * stated:.4g} mm thick, but "
        f"the region is drawn {millimetres} mm thick. So the result is for {layers} layers. Draw it "
        f"{1e3 * stated:.4g} mm thick, or give layers with the thickness that is drawn."
    )


def _from_to(ends: Array) -> str:
    return " to ".join(dict.fromkeys(f"{end:.4g}" for end in ends))


def _about_direction(blanket: Blanket, rays: _Rays, mesh: Mesh) -> str:
    where = Where(rays.starts, mesh.axisymmetric)
    cosines = np.abs((blanket.normal(*map(where.variable, "xyr")).conj() * rays.directions).real)
    if (askew := 100 * np.mean(cosines < _ALIGNED)) <= _ODD_SHARE:
        return ""
    return (
        f'{askew:.0f}% of its faces do not lie across "{blanket.across}", so heat runs from them along the layers. '
        "Correct across, or give each part of a bent blanket a region of its own."
    )


def _about_layers(state: State, faces: Array) -> str:
    """While each face has one temperature, no heat flows along the layers, however well they conduct."""
    system, cells = state.system, faces[:, None] // 3
    corners = np.stack([faces, faces + 1], axis=1) % 3
    vertices = system.mesh.triangles[cells, corners]
    T = system.temperatures(state.u, system.thermal.dofs[cells, corners])
    sides = components(len(system.mesh.points), vertices[:, 0], vertices[:, 1])[vertices[:, 0]]
    widest = max((T[sides == side] for side in np.unique(sides)), key=np.ptp)
    if np.ptp(widest) <= max(_UNEVEN * np.ptp(T), _NEARLY_UNIFORM * T.max()):
        return ""
    return (
        f"its surface runs from {widest.min():.4g} to {widest.max():.4g} K along one stretch, so heat flows along the "
        "layers. They are taken to conduct as poorly along as across, and metal films conduct far better. Give along "
        "and across, or leave a gap at the blanket's edges."
    )
