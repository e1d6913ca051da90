"""Meshes held by meshio, scikit-fem and PyVista."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from femegm.arrays import Array
from femegm.errors import InputError, Notice, lookup, quoted
from femegm.io.cells import Block, FileMesh, groups_by_tag

_LIKELY_TAGS = re.compile(
    r"physical|mat|region|domain|attribute|entityid|marker|tag|ref|name_to_read|block|part", re.IGNORECASE
)
_BOOKKEEPING = re.compile(r"vtk|gmsh:(?!physical|geometrical)")
_MOST_GROUPS = 10_000
# Dimension and corners, by VTK's cell type. A polygon has as many corners as nodes.
_VTK_KINDS = {
    1: (0, 1),
    2: (0, 1),
    7: (2, 0),
    **dict.fromkeys((3, 21, 35, 68), (1, 2)),
    **dict.fromkeys((5, 22, 34, 69), (2, 3)),
    **dict.fromkeys((8, 9, 23, 28, 70), (2, 4)),
}


def _kind_of(name: str, nodes: int) -> tuple[int, int]:
    for word, kind in {
        "vertex": (0, 1),
        "line": (1, 2),
        "curve": (1, 2),
        "triangle": (2, 3),
        "quad": (2, 4),
        "pixel": (2, 4),
        "polygon": (2, nodes),
    }.items():
        if word in name.lower():
            return kind
    return 3, nodes


def _apply_tags(
    mesh: FileMesh, arrays: dict[str, list[Array]], names: dict[int, dict[int, str]], chosen: str | None
) -> None:
    """Take the groups from an array of whole numbers on the cells."""
    usable = []
    for name, parts in arrays.items():
        values = np.concatenate([np.ravel(part) for part in parts])
        whole = values.dtype.kind in "iu" or (
            values.dtype.kind == "f"
            and (name == chosen or _LIKELY_TAGS.search(name))
            and (values == np.round(values)).all()
        )
        one_each = len(values) == sum(len(block.nodes) for block in mesh.blocks)
        if whole and one_each and not _BOOKKEEPING.match(name) and len(np.unique(values)) <= _MOST_GROUPS:
            usable.append(name)
    if chosen is not None:
        chosen = lookup(chosen, usable, "tags: the cells have no array of whole numbers called", "They have")
    elif usable:
        chosen = min(usable, key=lambda name: (not np.any(np.concatenate(arrays[name])), not _LIKELY_TAGS.search(name)))
        if others := [name for name in usable if name not in (chosen, "gmsh:geometrical")]:
            message = (
                f"groups come from the cell array {quoted(chosen)}, not from {', '.join(others)}. Choose with tags."
            )
            mesh.notices.append(Notice("tags", message))
    for block, tags in zip(mesh.blocks, arrays[chosen], strict=True) if chosen else ():
        if np.any(np.concatenate(arrays[chosen or ""])):
            block.groups.update(groups_by_tag(np.ravel(tags).astype(int), names.get(block.dimension)))


def from_meshio(source: Any, tags: str | None) -> FileMesh:
    blocks = []
    for cells in source.cells:
        nodes = np.zeros((1, 1), dtype=int) if "polyhedron" in cells.type else np.asarray(cells.data, dtype=np.int64)
        nodes = nodes[:, [0, 1, 3, 2]] if cells.type == "pixel" else nodes
        blocks.append(Block(*_kind_of(cells.type, nodes.shape[-1]), nodes))
    mesh = FileMesh(
        np.asarray(source.points),
        blocks,
        {name: np.asarray(nodes, dtype=int) for name, nodes in source.point_sets.items()},
    )
    sets = {name: parts for name, parts in source.cell_sets.items() if not name.startswith("gmsh:")}
    for name, parts in sets.items():
        for block, rows in zip(blocks, parts, strict=False):
            if rows is not None and len(rows):
                block.groups[name] = np.asarray(rows, dtype=int)
    if getattr(source, "cell_tags", None) and "cell_tags" in source.cell_data and tags is None:
        # MED puts each cell in one family, and a family in any number of groups.
        for block, families in zip(blocks, source.cell_data["cell_tags"], strict=True):
            block.groups.update(_family_groups(families, source.cell_tags))
    elif not sets or tags or "gmsh:physical" in source.cell_data:
        names: dict[int, dict[int, str]] = defaultdict(dict)
        for name, entry in source.field_data.items():
            if np.shape(entry) == (2,):
                names[int(entry[1])][int(entry[0])] = name
        known = [dict(block.groups) for block in blocks]
        _apply_tags(mesh, source.cell_data, names, tags)
        for block, groups in zip(blocks, known, strict=True):
            block.groups.update(groups)
    if getattr(source, "point_tags", None) and "point_tags" in source.point_data:
        mesh.node_sets.update(_family_groups(source.point_data["point_tags"], source.point_tags))
    return mesh


def _family_groups(families: Array, names: dict[int, list[str]]) -> dict[str, Array]:
    members = defaultdict(list)
    for family, groups in names.items():
        for name in groups:
            members[name.strip()].append(family)
    rows = {name: np.flatnonzero(np.isin(families, listed)) for name, listed in members.items()}
    return {name: found for name, found in rows.items() if len(found)}


def from_skfem(source: Any) -> FileMesh:
    cells = Block(source.dim(), len(source.t), source.dofs.element_dofs.T, dict(source.subdomains or {}))
    lines = Block(
        source.dim() - 1, 2, source.facets.T, {name: np.asarray(f) for name, f in (source.boundaries or {}).items()}
    )
    return FileMesh(source.doflocs.T, [cells, lines])


def from_pyvista(source: Any, tags: str | None) -> FileMesh:
    grid = source.combine() if hasattr(source, "combine") else source.cast_to_unstructured_grid()
    from vtkmodules.util.numpy_support import vtk_to_numpy

    offsets, types = vtk_to_numpy(grid.GetCells().GetOffsetsArray()), grid.celltypes
    counts, blocks, rows = np.diff(offsets), [], []
    for code, count in np.unique(np.stack([types, counts], axis=1), axis=0).tolist():
        if code in (4, 6):
            raise InputError("the mesh has poly-lines or triangle strips. Call triangulate() on it first.")
        rows.append(np.flatnonzero((types == code) & (counts == count)))
        nodes = np.asarray(grid.cell_connectivity)[offsets[rows[-1], None] + np.arange(count)]
        dimension, corners = _VTK_KINDS.get(code, (3, count))
        blocks.append(Block(dimension, corners or count, nodes[:, [0, 1, 3, 2]] if code == 8 else nodes))
    mesh = FileMesh(np.asarray(grid.points), blocks)
    _apply_tags(
        mesh, {name: [np.asarray(array)[part] for part in rows] for name, array in grid.cell_data.items()}, {}, tags
    )
    return mesh
