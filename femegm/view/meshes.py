"""A mesh with the names of its regions and boundaries, as a drawing and as a notebook shows it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from femegm.arrays import Array
from femegm.files import PathLike
from femegm.geometry.mesh import Mesh
from femegm.geometry.summary import display_of, mesh_line, mesh_sections
from femegm.results.lattice import Lattice
from femegm.values.display import Unit
from femegm.view import layout
from femegm.view.axes import View, frame_section, is_to_scale, label_section
from femegm.view.boxes import Box
from femegm.view.figures import Destination, Drawn, literal, new_figure
from femegm.view.html import lines_html, table_html, warnings_html
from femegm.view.insets import add_inset, detail_of
from femegm.view.options import switch, zoom_box
from femegm.view.painting import paint, strokes
from femegm.view.sections import Page
from femegm.view.sheets import Seams

_MOST_DRAWN_EDGES = 30_000  # More would merge into a grey wash.
_MOST_LEGEND_ENTRIES = 12  # Of regions, and again of boundaries: more would not fit beside the drawing.
_ROOM = 3.6 + 4.4j  # Inches


def plot_mesh(mesh: Mesh, file: PathLike | None, length: Unit | None = None, /, **options: Any) -> Drawn:
    """`length` is for a mesh whose unit is not known."""
    destination = Destination.of_chart(file, options, "zoom", "inset")
    length = length or display_of(mesh).overridden(options.get("units")).length
    page = Page(length, zoom_box(options.get("zoom"), mesh, length), switch(options.get("inset"), "inset"))
    return destination.deliver(mesh_figure(mesh, None, page, *destination.axes_for(1)), "mesh")


def mesh_html(mesh: Mesh) -> str:
    tables = "".join(map(table_html, mesh_sections(mesh, display_of(mesh).length)))
    return lines_html([mesh_line(mesh, display_of(mesh))]) + tables + warnings_html(mesh.warnings)


def mesh_figure(mesh: Mesh, boundaries: Sequence[str] | None, page: Page, given: Axes | None = None) -> Figure:
    if boundaries is None:
        boundaries = [name for name in mesh.boundaries if name != "exterior"]
    drawing = _Drawing(mesh, boundaries, page.length)
    box = (page.zoom or Box.around(drawing.lattice.z)).scaled(1 / page.length.size)
    box, size = layout.fitted(box, _ROOM, page.zoom is not None, mesh.axisymmetric)
    axes, to_scale = given or layout.add_axes(new_figure(7, 7, layout="none"), size), is_to_scale(box.span)
    view = frame_section(axes, box, to_scale)
    label_section(axes, mesh.axisymmetric, page.length.label, to_scale)
    drawing.draw(axes, view)
    if detail := detail_of(drawing.sheet, box, page.inset):
        drawing.draw(*add_inset(axes, view, detail, below=given is None))
    axes.legend(handles=drawing.keys(), loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")
    if given is None:
        layout.arrange(axes.figure, [[axes]])
    return axes.figure


class _Drawing:
    def __init__(self, mesh: Mesh, boundaries: Sequence[str], length: Unit) -> None:
        self._mesh, self.lattice = mesh, Lattice(mesh, 1, wanted=1, most=120_000)
        self._z, regions = length(self.lattice.z), self.lattice.region_numbers
        numbers = np.repeat(regions, len(self.lattice.reference)).astype(float)
        self.sheet = Seams(self._z, self.lattice.triangles, regions[self.lattice.cells]).by_region(numbers)
        self._fills = colormaps["Set3"](np.arange(len(mesh.regions)) % colormaps["Set3"].N)
        self._styles = _boundary_styles(mesh, boundaries)

    def draw(self, axes: Axes, view: View) -> None:
        levels = np.arange(len(self._fills) + 1) - 0.5
        colours = ScalarMappable(Normalize(levels[0], levels[-1]), ListedColormap(self._fills))
        paint(axes, view, self.sheet, colours, levels)
        edges = self._along(np.arange(len(self._mesh.topology.edges)), view)
        if len(edges) <= _MOST_DRAWN_EDGES:
            line = np.pad(edges, ((0, 0), (0, 1)), constant_values=np.nan).ravel()  # One path keeps a file small.
            axes.plot(line.real, line.imag, color="0.5", linewidth=0.2, zorder=1.5, scalex=False, scaley=False)
        for name, style in self._styles.items():
            points = self._along(self._mesh.edges_of(name), view)
            segments = np.stack([points[:, :-1], points[:, 1:]], axis=-1).reshape(-1, 2)
            lines = LineCollection(strokes(segments, view), capstyle="projecting", zorder=3, **style)
            axes.add_collection(lines, autolim=False)

    def _along(self, edges: Array, view: View) -> Array:
        points = self._z[self.lattice.along(edges)]
        return points[view.box.meets(points)]

    def keys(self) -> list[Artist]:
        """The legend's entries."""
        fills = zip(self._mesh.regions, self._fills, strict=True)
        regions = [Patch(facecolor=fill, edgecolor="0.3", label=literal(name)) for name, fill in fills]
        boundaries = [Line2D([], [], label=literal(name), **style) for name, style in self._styles.items()]
        return [*regions[:_MOST_LEGEND_ENTRIES], *boundaries[:_MOST_LEGEND_ENTRIES]]


def _boundary_styles(mesh: Mesh, names: Sequence[str]) -> dict[str, dict[str, object]]:
    strong, styles = colormaps["tab10"], {}
    drawn = np.zeros(len(mesh.topology.edges), dtype=bool)
    for number, name in enumerate(names):
        edges = mesh.edges_of(name)
        dashes = (0, (0.5, 2.5)) if drawn[edges].any() else "-"  # Dots let a boundary underneath show through.
        styles[name] = {"color": strong(number % strong.N), "linewidth": 2, "linestyle": dashes}
        drawn[edges] = True
    return styles
