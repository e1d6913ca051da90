"""A mesh with the names of its regions and boundaries, as a drawing and as a notebook shows it."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from femegm.arrays import as_points
from femegm.files import PathLike
from femegm.geometry.mesh import Mesh
from femegm.geometry.summary import display_of, mesh_line, mesh_sections
from femegm.results.lattice import Lattice
from femegm.view.axes import frame_section, section_height
from femegm.view.figures import deliver, literal, new_figure
from femegm.view.html import lines_html, table_html, warnings_html

_MOST_DRAWN_CELLS = 20_000  # The edges of more would merge into a grey wash.
_MOST_LEGEND_ENTRIES = 12  # Of regions, and again of boundaries: more would not fit beside the drawing.


def plot_mesh(mesh: Mesh, file: PathLike | None, unit: str = "m") -> Figure:
    return deliver(mesh_figure(mesh, unit=unit), file, "mesh")


def mesh_html(mesh: Mesh) -> str:
    tables = "".join(map(table_html, mesh_sections(mesh, display_of(mesh).length)))
    return lines_html([mesh_line(mesh, display_of(mesh))]) + tables + warnings_html(mesh.warnings)


def mesh_figure(mesh: Mesh, boundaries: Sequence[str] | None = None, unit: str = "m") -> Figure:
    if boundaries is None:
        boundaries = [name for name in mesh.boundaries if name != "exterior"]
    lattice, span = Lattice(mesh, 1, wanted=1), mesh.bounds[1] - mesh.bounds[0]
    figure = new_figure(8.5, max(section_height(span), 3))
    axes = figure.subplots()
    region_keys = _fill_regions(axes, mesh, lattice)
    _draw_edges(axes, mesh, lattice)
    boundary_keys = _draw_boundaries(axes, mesh, lattice, boundaries)
    axes.autoscale()
    frame_section(axes, span, mesh.axisymmetric, unit)
    keys = region_keys[:_MOST_LEGEND_ENTRIES] + boundary_keys[:_MOST_LEGEND_ENTRIES]
    figure.legend(handles=keys, loc="outside right center", frameon=False, fontsize=9)
    return figure


def _fill_regions(axes: Axes, mesh: Mesh, lattice: Lattice) -> list[Patch]:
    """Returns the legend's entries."""
    pale = colormaps["Set3"]
    fills = pale(lattice.region_numbers[lattice.cells] % pale.N)
    triangles = as_points(lattice.z[lattice.triangles])
    axes.add_collection(PolyCollection(triangles, facecolors=fills, antialiased=False, rasterized=True))
    return [
        Patch(facecolor=pale(number % pale.N), edgecolor="0.3", label=literal(name))
        for number, name in enumerate(mesh.regions)
    ]


def _draw_edges(axes: Axes, mesh: Mesh, lattice: Lattice) -> None:
    if len(mesh.triangles) <= _MOST_DRAWN_CELLS:
        edges = lattice.along(np.arange(len(mesh.topology.edges)))
        axes.add_collection(LineCollection(as_points(lattice.z[edges]), colors="0.55", linewidths=0.3))
    axes.add_collection(LineCollection(as_points(lattice.z[lattice.outline]), colors="0.2", linewidths=0.8))


def _draw_boundaries(axes: Axes, mesh: Mesh, lattice: Lattice, names: Sequence[str]) -> list[Line2D]:
    """Returns the legend's entries."""
    strong, keys = colormaps["tab10"], []
    drawn = np.zeros(len(mesh.topology.edges), dtype=bool)
    for number, name in enumerate(names):
        edges = mesh.edges_of(name)
        dashes = ":" if drawn[edges].any() else "-"  # Dots let a boundary underneath show through.
        style = {"color": strong(number % strong.N), "linewidth": 2.5, "linestyle": dashes}
        axes.add_collection(LineCollection(as_points(lattice.z[lattice.along(edges)]), **style))
        keys.append(Line2D([], [], label=literal(name), **style))
        drawn[edges] = True
    return keys
