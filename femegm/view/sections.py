"""Fields and meshes on the section, drawn by Matplotlib, which needs no graphics driver."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps, colors
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.tri import Triangulation

from femegm.arrays import as_points
from femegm.files import PathLike
from femegm.geometry.mesh import Mesh
from femegm.results.lattice import Lattice
from femegm.view.figures import deliver, literal, new_figure
from femegm.view.panels import Panel, Row

_TRUE_SHAPE = 15  # A section more slender than this is stretched across, or nothing could be seen.
_MOST_DRAWN_CELLS = 20_000
_MOST_LEGEND_ENTRIES = 12


def _frame(axes: Any, span: complex, axisymmetric: bool, unit: str = "m") -> bool:
    x, y = "rz" if axisymmetric else "xy"
    to_scale = 1 / _TRUE_SHAPE < span.imag / span.real < _TRUE_SHAPE
    axes.set(
        xlabel=f"{x} [{unit}]" + ("" if to_scale else " (not to scale)"),
        ylabel=f"{y} [{unit}]",
        aspect="equal" if to_scale else "auto",
    )
    axes.locator_params(nbins=2 if span.imag > 2.5 * span.real and to_scale else 5, axis="x")
    axes.ticklabel_format(useOffset=False)
    return to_scale


def _height(span: complex) -> float:
    return float(np.clip(3.8 * span.imag / span.real, 1.2, 4.2)) + 0.9


def sections_figure(rows: Sequence[Row]) -> Figure:
    span, columns = rows[0].panels[0].span, max(len(row.panels) for row in rows)
    stacked = span.real > 3 * span.imag
    figure = (
        new_figure(9, _height(span) * sum(len(row.panels) for row in rows))
        if stacked
        else new_figure(4.6 * columns + 1.2, _height(span) * len(rows))
    )
    parts = figure.subfigures(
        len(rows), 1, squeeze=False, height_ratios=[len(row.panels) if stacked else 1 for row in rows]
    )
    for row, part in zip(rows, parts[:, 0], strict=True):
        axes = part.subplots(*((len(row.panels), 1) if stacked else (1, len(row.panels))), squeeze=False).ravel()
        norm = (colors.LogNorm if row.log else colors.Normalize)(*row.limits)
        for each, panel in zip(axes, row.panels, strict=True):
            image = _draw_panel(each, panel, row, norm)
        bar = part.colorbar(image, ax=axes, label=row.label, shrink=0.9)
        if not row.log:
            bar.formatter.set_useOffset(False)
    return figure


def _draw_panel(axes: Any, panel: Panel, row: Row, norm: Any) -> Any:
    grid = Triangulation(panel.z.real, panel.z.imag, panel.triangles)
    image = axes.tripcolor(
        grid, np.clip(panel.values, *row.limits), norm=norm, cmap=row.colours, shading="gouraud", rasterized=True
    )
    levels = row.isotherms[(row.isotherms > panel.temperature.min()) & (row.isotherms < panel.temperature.max())]
    if len(levels):
        axes.tricontour(grid, panel.temperature, levels, colors="white", linewidths=0.6, alpha=0.7)
    axes.add_collection(LineCollection(as_points(panel.z[panel.outline]), colors="black", linewidths=0.7))
    axes.set_title(literal(panel.title), fontsize=11)
    if _frame(axes, panel.span, panel.axisymmetric) and len(panel.arrows):
        tails, vectors = panel.arrows.T
        axes.quiver(
            tails.real,
            tails.imag,
            vectors.real,
            vectors.imag,
            angles="xy",
            scale_units="xy",
            scale=1,
            units="inches",
            width=0.02,
            color="white",
            edgecolor="0.2",
            linewidth=0.4,
        )
    return image


def mesh_figure(mesh: Mesh, boundaries: Sequence[str] | None = None, unit: str = "m") -> Figure:
    lattice, span = Lattice(mesh, 1, wanted=1), mesh.bounds[1] - mesh.bounds[0]
    figure = new_figure(8.5, max(_height(span), 3))
    axes, pale, strong = figure.subplots(), colormaps["Set3"], colormaps["tab10"]
    fills = pale(lattice.region_numbers[lattice.cells] % pale.N)
    axes.add_collection(
        PolyCollection(as_points(lattice.z[lattice.triangles]), facecolors=fills, antialiased=False, rasterized=True)
    )
    if len(mesh.triangles) <= _MOST_DRAWN_CELLS:
        axes.add_collection(
            LineCollection(
                as_points(lattice.z[lattice.along(np.arange(len(mesh.topology.edges)))]), colors="0.55", linewidths=0.3
            )
        )
    axes.add_collection(LineCollection(as_points(lattice.z[lattice.outline]), colors="0.2", linewidths=0.8))
    handles = [
        Patch(facecolor=pale(number % pale.N), edgecolor="0.3", label=literal(name))
        for number, name in enumerate(mesh.regions)
    ][:_MOST_LEGEND_ENTRIES]
    names = [name for name in mesh.boundaries if name != "exterior"] if boundaries is None else boundaries
    drawn = np.zeros(len(mesh.topology.edges), dtype=bool)
    for number, name in enumerate(names):
        # Dashes let a boundary underneath show through.
        style = {
            "color": strong(number % strong.N),
            "linewidth": 2.5,
            "linestyle": ":" if drawn[mesh.edges_of(name)].any() else "-",
        }
        axes.add_collection(LineCollection(as_points(lattice.z[lattice.along(mesh.edges_of(name))]), **style))
        handles += [Line2D([], [], label=literal(name), **style)] if number < _MOST_LEGEND_ENTRIES else []
        drawn[mesh.edges_of(name)] = True
    axes.autoscale()
    _frame(axes, span, mesh.axisymmetric, unit)
    figure.legend(handles=handles, loc="outside right center", frameon=False, fontsize=9)
    return figure


def plot_mesh(mesh: Mesh, file: PathLike | None, unit: str = "m") -> Figure:
    return deliver(mesh_figure(mesh, unit=unit), file, "mesh")
