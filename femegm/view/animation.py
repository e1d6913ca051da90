"""A GIF of a transient run, from the series of files that it wrote."""

import io
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from PIL import Image

from femegm import files, progress
from femegm.arrays import as_complex
from femegm.errors import InputError, lookup
from femegm.results.sources import ALL_UNITS, VECTORS
from femegm.values import kinds
from femegm.values.display import SI, Display, UnitsLike
from femegm.values.value import as_number
from femegm.view import figures, options, sections
from femegm.view.options import Levels, Limits
from femegm.view.panels import NO_ARROWS, Panel, Quantity, Row, Scale

OPTIONS = ("units", "dpi", "cmap", "clim", "zoom", "isotherms", "log", "inset")
_MOST_FRAMES = 200  # More would add to the size of the file, and not to its smoothness.
_FRAME_MS = 30, 600_000  # Browsers slow down a GIF whose frames are much shorter, and the format holds none longer.
_FRAME_DPI = 100


def animate(
    series: files.PathLike,
    file: files.PathLike,
    field: str = "temperature",
    *,
    seconds: float = 6,
    units: "UnitsLike | None" = None,
    dpi: int | None = None,
    cmap: object = None,
    clim: object = None,
    zoom: object = None,
    isotherms: object = True,
    log: bool | None = None,
    inset: bool | None = None,
    **unknown: object,
) -> None:
    """Turn the .pvd `series` of a transient run into a GIF, on one colour scale. The options are as for `plot`."""
    options.refuse_unknown(unknown, ("seconds", *OPTIONS))
    files.writable(file, ".gif")
    seconds, dpi = as_number(seconds, kinds.TIME, "seconds"), options.checked_dpi(dpi) or _FRAME_DPI
    field = lookup(field, [name for name in ALL_UNITS if name != "added_heat"], "there is no field")
    entries, written_in = _read_index(files.existing(series))
    display = written_in.overridden(units).for_duration(entries[-1][0])
    quantity = Quantity.named(field, display)
    panels = list(_frames(entries, quantity, display))
    scale = Scale(
        options.switch(log, "log"),
        Levels.of(isotherms),
        options.colour_map(cmap),
        None if clim is None else Limits.of(clim, quantity.si_unit),
        options.zoom_among(zoom, panels[0].z[panels[0].triangles], panels[0].axisymmetric, display.length),
    )
    row = Row.scaled(panels, quantity, scale, display)
    page, images = sections.Page(display.length, scale.zoom, options.switch(inset, "inset")), []
    for number, panel in enumerate(panels):
        progress.report("drawing the animation", number / len(panels))
        png = figures.png_bytes(sections.sections_figure([replace(row, panels=[panel])], page), dpi)
        images.append(Image.open(io.BytesIO(png)).convert("RGB"))
    duration = float(np.clip(1000 * seconds / len(images), *_FRAME_MS))
    gif = figures.image_bytes(images[0], ".gif", save_all=True, append_images=images[1:], duration=duration, loop=0)
    files.write_bytes(file, gif)


def _read_index(series: Path) -> tuple[list[tuple[float, Path]], Display]:
    """The times with their files, and the units that the run was written in."""
    try:
        index = ElementTree.parse(series).getroot()
        entries = [
            (float(item.attrib["timestep"]), series.parent / item.attrib["file"]) for item in index.iter("DataSet")
        ]
    except (ElementTree.ParseError, KeyError, ValueError):
        entries = []
    if not entries:
        raise InputError(f"{series}: this is not a time series. Give the .pvd file that a transient run wrote.")
    return entries[:: -(-len(entries) // _MOST_FRAMES)], SI.overridden(index.get("shown_in") or None)


def _frames(entries: list[tuple[float, Path]], quantity: Quantity, display: Display) -> Iterator[Panel]:
    import pyvista

    for time, path in entries:
        grid = pyvista.read(files.existing(path))
        if not {quantity.kind, "temperature", "outline", "axisymmetric", "region"} <= set(grid.array_names):
            raise InputError(f"{path}: femegm did not write this file, or it is damaged. Run the case again.")
        if path == entries[0][1]:
            z, triangles = as_complex(np.array(grid.points[:, :2])), np.array(grid.cell_connectivity).reshape(-1, 3)
            outline = np.array(grid.field_data["outline"]).reshape(-1, 2).astype(int)
            regions = np.array(grid.cell_data["region"])
        values = np.array(grid[quantity.kind])
        yield Panel(
            f"t = {display.time.text(time, 4)}",
            z,
            triangles,
            quantity.unit(np.linalg.norm(values, axis=1) if quantity.kind in VECTORS else values),
            display.temperature(np.array(grid["temperature"])),
            outline,
            NO_ARROWS,
            bool(grid.field_data["axisymmetric"][0]),
            regions,
        )
