"""Reading a mesh: finding the right reader, and settling what the file and the caller each say about the model."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from femegm import files
from femegm.errors import InputError, Notice, located
from femegm.geometry.mesh import Mesh
from femegm.geometry.shapes import in_unit, keeping_how_written, unit_length
from femegm.io.meshes import foreign, gmsh, med, medit, nastran, others, xdmf
from femegm.io.meshes.abaqus import deck
from femegm.io.meshes.cells import to_draft
from femegm.io.meshes.contents import FORMATS, MAX_MESH_BYTES, FileMesh
from femegm.io.meshes.vtk import legacy, pieces
from femegm.values.given import NumberLike, PointLike

__all__ = ["MAX_MESH_BYTES", "companions", "is_drawing", "read_mesh"]


class _Default(str):
    """Tells a unit that was left out from the same one given."""


_UNLESS_STATED = _Default("m")


@keeping_how_written
def read_mesh(
    source: object,
    *,
    unit: str = _UNLESS_STATED,
    axisymmetric: bool | None = None,
    depth: object = None,
    merge: bool = True,
    tags: str | None = None,
    size: NumberLike | None = None,
    lines: Mapping[str, Sequence[PointLike]] | None = None,
    labels: Mapping[str, Sequence[PointLike]] | None = None,
    holes: Sequence[str] | None = None,
    layers: Sequence[str] | None = None,
) -> Mesh:
    """A mesh from a file, or from a meshio, scikit-fem or PyVista object, with its regions and boundaries.

    `unit` is that of its coordinates, and of other bare lengths. Unless `axisymmetric` is given, the model is plane, or
    axisymmetric if the file's element types are. `tags` names the cell array that holds the groups, where there are
    several. Quads are split, and curved cells keep their shape. See `Mesh.warnings` for what was mended.
    `size` limits the cells, and `lines` names boundaries by paths of points.

    A DXF drawing is meshed, in the unit that it states unless `unit` is given. `labels` names its faces by points in
    them, `holes` lists the labels and layers that are empty, and `layers` lists the only ones to read.
    """
    scale = unit_length(unit)
    path = files.existing(source) if isinstance(source, str | os.PathLike) else None
    if path and is_drawing(path):
        from femegm.io.dxf.section import Section

        _refuse("is for a mesh, and this is a DXF drawing", tags=tags, merge=None if merge else merge)
        with located(str(path)):
            section = Section(
                path, None if unit is _UNLESS_STATED else scale, lines=lines, labels=labels, holes=holes, layers=layers
            )
            mesh = section.mesh(size, False if axisymmetric is None else axisymmetric, depth)
        return mesh.in_length_unit(section.stated.name if section.stated else "")
    _refuse("is for a DXF drawing, and this is a mesh", labels=labels, holes=holes, layers=layers)
    mesh = _read_cells(path, source, scale, axisymmetric, in_unit(depth, scale), merge, tags)
    for name, points in (lines or {}).items():
        from femegm.geometry.drawing import with_line

        mesh = with_line(mesh, name, points, unit)
    return mesh if size is None else mesh.refined_to(in_unit(size, scale))


def is_drawing(path: files.PathLike) -> bool:
    """A DWG file counts, so that it is refused with the right advice."""
    return Path(path).suffix.lower() in (".dxf", ".dwg")


def _refuse(reason: str, **arguments: object) -> None:
    for name, given in arguments.items():
        if given is not None:
            raise InputError(f"{name}: this {reason}. Remove it.")


def _read_cells(
    path: Path | None,
    source: object,
    scale: float,
    axisymmetric: bool | None,
    depth: NumberLike | None,
    merge: bool,
    tags: str | None,
) -> Mesh:
    with located(str(path or "")):
        # Numbers that are not finite are refused by name once the cells are known.
        with np.errstate(all="ignore"):
            found = _read_file(path, tags) if path else _from_object(source, tags)
            axisymmetric = _settle_symmetry(found, axisymmetric, has_depth=depth is not None)
            if axisymmetric is False:
                found.notices += _thickness_notices(found.thicknesses, has_depth=depth is not None)
            draft = to_draft(found, scale)
        return Mesh.from_draft(draft, axisymmetric=axisymmetric, depth=depth, merge=merge)


def companions(path: Path) -> list[Path]:
    """The other files that a mesh file refers to."""
    suffix = path.suffix.lower()
    with _failures_explained():
        if suffix == ".inp":
            return deck.included_files(path)
        if suffix in nastran.SUFFIXES:
            return nastran.included_files(path)
        if suffix in xdmf.SUFFIXES:
            return xdmf.data_files(path)
        return pieces.piece_files(path) if suffix in pieces.LIST_SUFFIXES else []


def _settle_symmetry(found: FileMesh, given: bool | None, has_depth: bool) -> bool:
    """What the caller says holds. The file's element types decide only when the caller says nothing."""
    if given is None:
        if found.axisymmetric_type and has_depth:
            raise InputError(
                f"depth: the elements ({found.axisymmetric_type}) are axisymmetric, so the model has no depth. Remove "
                "it, or set axisymmetric to false to solve the section as plane."
            )
        return found.axisymmetric_type is not None
    if other := found.plane_type if given else found.axisymmetric_type:
        meant, solved = ("plane", "axisymmetric") if given else ("axisymmetric", "plane")
        message = (
            f"the elements ({other}) are {meant}, but the model is solved as {solved}, as you asked. To follow the "
            "file, leave out axisymmetric."
        )
        found.notices.append(Notice("element-type", message))
    return given


def _thickness_notices(thicknesses: set[float], has_depth: bool) -> Iterator[Notice]:
    """A thickness of 1 is what programs write when none is meant."""
    if len(thicknesses) > 1 or any(map(math.isnan, thicknesses)):
        message = (
            "the file's sections do not give one thickness for all the elements, but the model has one depth. Where a "
            "region is thicker, scale its conductivity, heat capacity, sources and films to match."
        )
        yield Notice("uneven-thickness", message)
    elif thicknesses - {1.0} and not has_depth:
        (thickness,) = thicknesses
        message = (
            f"the file's sections have a thickness of {thickness:g}, but the model is 1 m deep. To use that "
            f"thickness, give depth = {thickness:g}."
        )
        yield Notice("thickness", message)


def _from_object(source: object, tags: str | None) -> FileMesh:
    libraries = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    if "meshio" in libraries:
        return foreign.from_meshio(source, tags)
    if "skfem" in libraries:
        return foreign.from_skfem(source)
    if "pyvista" in libraries:
        return foreign.from_pyvista(source, tags)
    raise InputError(f"a {type(source).__name__} is no mesh. Give a path, or a meshio, scikit-fem or PyVista mesh.")


def _read_file(path: Path, tags: str | None) -> FileMesh:
    original = files.read_bytes(path, MAX_MESH_BYTES)
    if not original.strip():
        raise InputError("the file is empty. Export the mesh again.")
    suffix = path.suffix.lower()
    with _failures_explained():
        data = _as_plain_text(original) if suffix in (".msh", ".mesh", ".vtk") else original
        if gmsh.is_gmsh(data):
            return gmsh.read_gmsh(data)
        if legacy.is_legacy(data):
            return pieces.read_vtk(path, data, tags)
        if suffix == ".mesh" and medit.is_medit(data):
            return medit.read_medit(data, tags)
        if suffix not in (".inp", ".med", *nastran.SUFFIXES, *xdmf.SUFFIXES, *pieces.XML_SUFFIXES):
            return others.read_with_meshio(path, data, tags)
        if refusal := others.refusal(path, data):
            raise refusal
        if suffix == ".inp":
            return deck.read_abaqus(path)
        if suffix == ".med":
            return med.read_med(path, tags)
        if suffix in nastran.SUFFIXES:
            return nastran.read_nastran(path, tags)
        return xdmf.read_xdmf(path, data, tags) if suffix in xdmf.SUFFIXES else pieces.read_vtk(path, data, tags)


@contextmanager
def _failures_explained() -> Iterator[None]:
    """The readers name the faults that they foresee. These are what NumPy, h5py and Python raise for the rest."""
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError("there is not enough memory to read the mesh. Export a coarser one.") from None
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        ArithmeticError,
        OSError,
        EOFError,
        RuntimeError,
    ) as error:
        raise InputError(
            f"the file cannot be read ({str(error)[:100]}). It may be truncated, or use a part of its format that "
            f"femegm does not know. Export it again as {FORMATS}."
        ) from error


def _as_plain_text(data: bytes) -> bytes:
    """A text format as UTF-8 with plain line ends, however an editor saved it. Binary data is left alone."""
    return data if b"\0" in data and not files.marked_encoding(data) else files.decode(data).lstrip().encode()
