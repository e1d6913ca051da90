"""Reading a mesh: finding the right reader, and turning its failures into messages."""

import contextlib
import io
import os
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

from femegm import files
from femegm.errors import InputError, Notice, located, quoted
from femegm.geometry.mesh import Mesh
from femegm.geometry.shapes import in_unit, unit_length
from femegm.io import abaqus, foreign, gmsh
from femegm.io.cells import FileMesh, to_mesh

MAX_MESH_BYTES = 2_000_000_000
_FORMATS = "Gmsh (.msh), Abaqus or CalculiX (.inp), MED (.med), VTK (.vtk, .vtu), XDMF (.xdmf) or Medit (.mesh)"


def read_mesh(
    source: Any,
    *,
    unit: str = "m",
    axisymmetric: bool = False,
    depth: Any = None,
    merge: bool = True,
    tags: str | None = None,
) -> Mesh:
    """A mesh from a file, or from a meshio, scikit-fem or PyVista object, with its regions and boundaries.

    `unit` is that of its coordinates, and of a bare `depth`. `tags` names the cell array that holds the groups, where
    there are several. Quads are split, and curved cells keep their shape. See `Mesh.warnings` for what was mended.
    """
    scale = unit_length(unit)
    options = {"axisymmetric": axisymmetric, "depth": in_unit(depth, scale), "merge": merge}
    if isinstance(source, str | os.PathLike):
        path = files.existing(source)
        with located(str(path)):
            return to_mesh(_read_file(path, tags), scale, **options)
    libraries = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    if "meshio" in libraries:
        return to_mesh(foreign.from_meshio(source, tags), scale, **options)
    if "skfem" in libraries:
        return to_mesh(foreign.from_skfem(source), scale, **options)
    if "pyvista" in libraries:
        return to_mesh(foreign.from_pyvista(source, tags), scale, **options)
    raise InputError(f"a {type(source).__name__} is no mesh. Give a path, or a meshio, scikit-fem or PyVista mesh.")


def companions(path: Path) -> list[Path]:
    """The other files that a mesh file refers to."""
    if path.suffix.lower() == ".inp":
        return abaqus.included_files(path, MAX_MESH_BYTES)
    if path.suffix.lower() in (".xdmf", ".xmf"):
        return [
            path.parent / name for name in set(re.findall(r"([^<>\s][^<>\n]*?\.(?:h5|hdf5?)):", files.read_text(path)))
        ]
    return []


def _read_file(path: Path, tags: str | None) -> FileMesh:
    original = files.read_bytes(path, MAX_MESH_BYTES)
    if not original.strip():
        raise InputError("the file is empty. Export the mesh again.")
    suffix = path.suffix.lower()
    try:
        data = _as_plain_text(original, suffix)
        version = gmsh.version_of(data)
        if version and not re.fullmatch(r"4(\.0)?", version):
            return gmsh.read_gmsh(data)
        if suffix == ".inp":
            return abaqus.read_abaqus(path, MAX_MESH_BYTES)
        if suffix in (".vtp", ".vts", ".vtr", ".vti") or (suffix == ".vtk" and b"DATASET POLYDATA" in data[:1000]):
            return _read_with_pyvista(path, tags)
        if data == original:
            return _read_with_meshio(path, version, tags)
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, f"mesh{suffix}")
            copy.write_bytes(data)
            return _read_with_meshio(copy, version, tags)
    except InputError:
        raise
    except (Exception, SystemExit) as error:  # Readers fail on a damaged file in every way there is.
        detail = f" ({str(error)[:100]})" if isinstance(error, EOFError) else ""
        raise InputError(
            f"the file is truncated, damaged, or not in the format that its name says{detail}. Export it again as "
            f"{_FORMATS}."
        ) from None


def _as_plain_text(data: bytes, suffix: str) -> bytes:
    """A text format as UTF-8 with plain line ends, however an editor saved it."""
    if suffix not in (".msh", ".mesh", ".vtk") or (b"\0" in data and not files.marked_encoding(data)):
        return data
    text = files.decode(data)
    return (
        ("\n".join(line.strip() for line in text.strip().split("\n")) + "\n").encode()
        if suffix != ".msh"
        else text.encode()
    )


def _read_with_meshio(path: Path, gmsh_version: str | None, tags: str | None) -> FileMesh:
    import meshio
    from meshio._helpers import reader_map

    endings = ["".join(path.suffixes[start:]).lower() for start in range(len(path.suffixes))]
    formats = ["gmsh"] if gmsh_version else [name for e in endings for name in meshio.extension_to_filetypes.get(e, [])]
    if not (readers := [reader_map[name] for name in formats if name in reader_map]):
        raise InputError(f"{quoted(path.suffix)} is not a known mesh format. Export the mesh as {_FORMATS}.")
    # meshio.read prints and exits on a bad file. The reader for one format raises, but still prints what it skips.
    with contextlib.redirect_stderr(io.StringIO()) as said, contextlib.redirect_stdout(said), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        source = readers[0](str(path))
    remarks = " ".join(re.sub(r"\x1b\[[\d;]*m", "", said.getvalue()).split())
    if "cannot handle" in remarks:
        return _read_with_pyvista(path, tags)
    mesh = foreign.from_meshio(source, tags)
    if remarks:
        mesh.notices.append(Notice("reader", f"the file's reader said: {remarks[:300]}"))
    return mesh


def _read_with_pyvista(path: Path, tags: str | None) -> FileMesh:
    import pyvista

    with pyvista.vtk_verbosity("off"), pyvista.VtkErrorCatcher(raise_errors=True, send_to_logging=False):
        return foreign.from_pyvista(pyvista.read(path), tags)
