"""Fields for ParaView: one .vtu file, or a .pvd series of them."""

import shutil
from typing import Self
from xml.sax.saxutils import quoteattr

import numpy as np
import pyvista
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

from femegm import files
from femegm.arrays import Array, as_points
from femegm.results.fields import Field
from femegm.results.lattice import Lattice
from femegm.results.sources import FieldSource

_FRAME_TRIANGLES = 8000  # Smooth enough to animate, and small enough to write at every reported time.
_INDEX = """<?xml version="1.0" encoding="UTF-8"?>
<VTKFile type="Collection" version="0.1" shown_in={}>
  <Collection>
{}  </Collection>
</VTKFile>
"""


def _in_space(values: Array) -> Array:
    return values if values.ndim == 1 else np.pad(values, ((0, 0), (0, 1)))


def grid_of(source: FieldSource, lattice: Lattice | None = None) -> pyvista.UnstructuredGrid:
    lattice = lattice or Lattice(source.mesh, source.order)
    grid = pyvista.UnstructuredGrid({pyvista.CellType.TRIANGLE: lattice.triangles}, _in_space(as_points(lattice.z)))
    for name in source.units:
        grid.point_data[name] = _in_space(lattice.values(Field(source, name)))
    grid.cell_data["region"] = lattice.region_numbers[lattice.cells]
    grid.field_data["axisymmetric"] = [int(lattice.mesh.axisymmetric)]
    grid.field_data["outline"] = np.stack([lattice.outline[:, :-1], lattice.outline[:, 1:]], axis=-1).ravel()
    grid.set_active_scalars("temperature")
    return grid


def _vtu_text(source: FieldSource, lattice: Lattice | None = None) -> str:
    """VTK is never given the file, since it aborts the process when a write fails."""
    writer = vtkXMLUnstructuredGridWriter()
    writer.SetInputData(grid_of(source, lattice))
    writer.SetDataModeToBinary()  # Compressed, and then written as base64 text
    writer.SetCompressorTypeToZLib()
    writer.WriteToOutputStringOn()
    if not writer.Write():
        raise MemoryError
    return str(writer.GetOutputString())


def save(source: FieldSource, path: files.PathLike) -> None:
    files.writable(path, ".vtu")
    files.write_text(path, _vtu_text(source))


class Series:
    """Writes each field as it comes, with the index, so that the index only ever names whole files of one run.

    An earlier series of that name stays as it is until the run has ended well. The new one waits in a folder beside it.
    """

    def __init__(self, path: files.PathLike) -> None:
        self._target = self._index = files.writable(path, ".pvd")
        self._entries: list[str] = []
        self._lattice: Lattice | None = None

    def __enter__(self) -> Self:
        if self._target.exists():
            self._index = files.scratch_folder(self._target) / self._target.name
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if self._index == self._target:
            return
        try:
            if failure is None and self._entries:
                for name in (*map(self._name, range(len(self._entries))), self._index.name):
                    files.move(self._index.with_name(name), self._target.with_name(name))
        finally:
            shutil.rmtree(self._index.parent, ignore_errors=True)

    def _name(self, number: int) -> str:
        return f"{self._index.stem}_{number:04d}.vtu"

    def __call__(self, number: int, source: FieldSource) -> None:
        if self._lattice is None or self._lattice.mesh is not source.mesh:
            self._lattice = Lattice(source.mesh, source.order, wanted=_FRAME_TRIANGLES)
        name = self._name(number)
        self._entries[number:] = [f'    <DataSet timestep="{source.time!r}" part="0" file={quoteattr(name)}/>\n']
        units = quoteattr(",".join(source.display.names))  # For an animation. The files are in SI.
        # The index is written first and put in place last. If either write fails, neither file changes.
        with files.replacing(self._index) as index:
            index.write_text(_INDEX.format(units, "".join(self._entries)), encoding="utf-8", newline="")
            files.write_text(self._index.with_name(name), _vtu_text(source, self._lattice))
