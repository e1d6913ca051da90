"""A GIF of a transient run, from the series of files that it wrote."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from PIL import Image

from femegm import files, progress
from femegm.arrays import as_complex
from femegm.errors import InputError, lookup
from femegm.results.sources import UNITS, VECTORS
from femegm.view import figures, scenes, sections
from femegm.view.panels import Panel, Row, isotherms_between
from femegm.view.profiles import LOG_FLOOR, THIN

_MOST_FRAMES = 200  # More would add to the size of the file, and not to its smoothness.
_SHORTEST_FRAME_MS = 30  # Browsers slow down a GIF whose frames are much shorter.
_FRAME_DPI = 100


def animate(series: files.PathLike, file: files.PathLike, field: str = "temperature", *, seconds: float = 6) -> None:
    """Turn the .pvd `series` of a transient run into a GIF, on one colour scale."""
    files.writable(file, ".gif")
    field = lookup(field, [name for name in UNITS if name != "added_heat"], "there is no field")
    panels = _frames(_entries(files.existing(series)), field)
    rows = _on_one_scale([Row.of([panel], field, log=None, isotherms=False) for panel in panels], field)
    images = []
    for number, row in enumerate(rows):
        progress.report("drawing the animation", number / len(rows))
        images.append(_image_of(row))
    duration = max(_SHORTEST_FRAME_MS, 1000 * seconds / len(images))
    gif = figures.image_bytes(images[0], ".gif", save_all=True, append_images=images[1:], duration=duration, loop=0)
    files.write_bytes(file, gif)


def _on_one_scale(rows: Sequence[Row], field: str) -> list[Row]:
    low, high = min(row.limits[0] for row in rows), max(row.limits[1] for row in rows)
    log = any(row.log for row in rows)
    if log:
        low = max(low, LOG_FLOOR * high)
    isotherms = isotherms_between(low, high) if field == "temperature" else np.zeros(0)
    return [replace(row, limits=(low, high), log=log, isotherms=isotherms) for row in rows]


def _image_of(row: Row) -> Image.Image:
    span = row.panels[0].span
    if scenes.can_render() and max(span.real / span.imag, span.imag / span.real) < THIN:
        return Image.fromarray(scenes.image_of([row]))
    png = figures.png_bytes(sections.sections_figure([row]), _FRAME_DPI)
    return Image.open(io.BytesIO(png)).convert("RGB")


def _entries(series: Path) -> list[tuple[float, Path]]:
    try:
        entries = [
            (float(item.attrib["timestep"]), series.parent / item.attrib["file"])
            for item in ElementTree.parse(series).iter("DataSet")
        ]
    except (ElementTree.ParseError, KeyError, ValueError):
        entries = []
    if not entries:
        raise InputError(f"{series}: this is not a time series. Give the .pvd file that a transient run wrote.")
    return entries[:: -(-len(entries) // _MOST_FRAMES)]


def _frames(entries: list[tuple[float, Path]], field: str) -> Iterator[Panel]:
    import pyvista

    for time, path in entries:
        grid = pyvista.read(files.existing(path))
        if path == entries[0][1]:
            z, triangles = as_complex(np.array(grid.points[:, :2])), np.array(grid.cell_connectivity).reshape(-1, 3)
            outline = np.array(grid.field_data["outline"]).reshape(-1, 2).astype(int)
        values = np.array(grid[field])
        values = np.linalg.norm(values, axis=1) if field in VECTORS else values
        temperature = values if field == "temperature" else np.array(grid["temperature"])
        yield Panel(
            f"t = {time:.4g} s",
            z,
            triangles,
            values,
            temperature,
            outline,
            np.zeros((0, 2), dtype=complex),
            bool(grid.field_data["axisymmetric"][0]),
        )
