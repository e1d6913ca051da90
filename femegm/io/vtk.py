"""Fields for ParaView: one .vtu file, or a .pvd series of them."""

from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np
import pyvista

from femegm import files
from femegm.arrays import Array, as_points
from femegm.results.fields import field_names
from femegm.results.lattice import Lattice
from femegm.solver.newton import State


def _in_space(values: Array) -> Array:
    return values if values.ndim == 1 else np.pad(values, ((0, 0), (0, 1)))


def save(state: State, path: files.PathLike, lattice: Lattice | None = None) -> None:
    with files.replacing(path, ".vtu") as scratch:
        lattice = lattice or Lattice(state.system.mesh, state.system.order)
        grid = pyvista.UnstructuredGrid({pyvista.CellType.TRIANGLE: lattice.triangles}, _in_space(as_points(lattice.z)))
        for name in field_names(state):
            grid.point_data[name] = _in_space(lattice.values(state, name))
        grid.cell_data["region"] = lattice.region_numbers[lattice.cells]
        grid.field_data["axisymmetric"] = [int(lattice.mesh.axisymmetric)]
        grid.field_data["outline"] = np.stack([lattice.outline[:, :-1], lattice.outline[:, 1:]], axis=-1).ravel()
        grid.set_active_scalars("temperature")
        with pyvista.vtk_verbosity("off"):
            scratch.touch()  # VTK's writer fails quietly where Python raises.
            grid.save(scratch)
        with scratch.open("rb") as written:
            written.seek(max(0, scratch.stat().st_size - 100))
            if b"</VTKFile>" not in written.read():
                raise OSError(0, "it was cut short")


class Series:
    """Writes each field as it comes, and then the index, so that the index only ever names whole files."""

    def __init__(self, path: files.PathLike) -> None:
        self._index = files.writable(path, ".pvd")
        self._entries: list[str] = []
        self._lattice: Lattice | None = None

    def __call__(self, number: int, time: float, state: State) -> None:
        if self._lattice is None or self._lattice.mesh is not state.system.mesh:
            self._lattice = Lattice(state.system.mesh, state.system.order, wanted=8000)
        name = f"{self._index.stem}_{number:04d}.vtu"
        save(state, Path(self._index.parent, name), self._lattice)
        self._entries[number:] = [f'    <DataSet timestep="{time!r}" part="0" file={quoteattr(name)}/>\n']
        head = '<?xml version="1.0" encoding="UTF-8"?>\n<VTKFile type="Collection" version="0.1">\n  <Collection>\n'
        files.write_text(self._index, head + "".join(self._entries) + "  </Collection>\n</VTKFile>\n")
