"""What a mesh file holds, in the one form that every reader gives."""

from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from femegm.arrays import Array
from femegm.errors import InputError, Notice
from femegm.geometry.draft import MAX_CELLS

# The limit on a file, and on what a compressed one expands to.
MAX_MESH_BYTES = 2_000_000_000
FORMATS = "Gmsh (.msh), Abaqus or CalculiX (.inp), MED (.med), VTK (.vtk, .vtu), XDMF (.xdmf) or Medit (.mesh)"


class Shape(NamedTuple):
    """A kind of cell."""

    dimension: int
    corners: int
    nodes: int


@dataclass
class Block:
    """Cells of one kind: corner nodes first, then those along each edge. `groups` picks rows by name."""

    dimension: int
    corners: int
    nodes: Array
    groups: dict[str, Array] = field(default_factory=dict)
    # Arrays with a number for each cell, from which groups may be taken.
    arrays: dict[str, Array] = field(default_factory=dict)
    # The number of nodes inside each edge, where the number of nodes in all does not tell.
    edge_nodes: int | None = None

    def add_group(self, name: str, rows: Array) -> None:
        """Groups that share a name are one group."""
        self.groups[name] = np.union1d(self.groups[name], rows) if name in self.groups else rows


class PartName(NamedTuple):
    """What a group is called within a part, and that part."""

    name: str
    part: str


@dataclass
class FileMesh:
    points: Array
    blocks: list[Block]
    node_sets: dict[str, Array] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    # For each group whose name starts with its instance: the shorter name that it takes if no other part has it.
    part_names: dict[str, PartName] = field(default_factory=dict)
    # An element type in the file that is meant for the one kind of model.
    axisymmetric_type: str | None = None
    plane_type: str | None = None
    # The thicknesses that the file gives its plane elements, in its own unit.
    thicknesses: set[float] = field(default_factory=set)
    periodic: list[tuple[str, str]] = field(default_factory=list)  # Groups of lines that it pairs


def joined(pieces: list[FileMesh]) -> FileMesh:
    """The cells of several pieces over one list of points. Nodes that coincide are joined later."""
    whole = FileMesh(np.concatenate([np.zeros((0, 3)), *(in_space(piece.points) for piece in pieces)]), [])
    start = 0
    for piece in pieces:
        check_nodes(piece)
        for block in piece.blocks:
            block.nodes = block.nodes + start
        for name, nodes in piece.node_sets.items():
            whole.node_sets[name] = np.union1d(whole.node_sets.get(name, nodes[:0]), nodes + start)
        whole.blocks += piece.blocks
        whole.notices += piece.notices
        start += len(piece.points)
    return whole


def in_space(points: Array) -> Array:
    """Points with three coordinates each."""
    return np.pad(np.asarray(points, dtype=float), ((0, 0), (0, 3 - points.shape[1])))


def rows_by_tag(tags: Array) -> dict[int, Array]:
    order = np.argsort(tags, kind="stable")
    values, starts = np.unique(tags[order], return_index=True)
    return dict(zip(values.tolist(), np.split(order, starts)[1:], strict=True))


def renumbered(labels: Array, references: Array) -> Array:
    """The place in `labels` of each of `references`."""
    if not references.size:
        return references.astype(int)
    order = np.argsort(labels)
    places = np.searchsorted(labels, references, sorter=order)
    if places.max() >= len(labels) or (labels[order[places]] != references).any():
        raise missing_node()
    return order[places]


def check_nodes(mesh: FileMesh) -> None:
    for nodes in (*(block.nodes for block in mesh.blocks), *mesh.node_sets.values()):
        if nodes.size and not 0 <= nodes.min() <= nodes.max() < len(mesh.points):
            raise missing_node()


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"the file holds {count:,} cells, past the limit of {MAX_CELLS:,}. Export a coarser mesh.")


def check_expanded(size: float) -> None:
    if size > MAX_MESH_BYTES:
        raise InputError(
            f"the file's data would expand past the limit of {MAX_MESH_BYTES / 1e6:g} MB. Export a coarser mesh, "
            "without results."
        )


@dataclass
class Budget:
    """The cells and numbers in all the pieces of a mesh so far. Each is added before it is expanded."""

    cells: int = 0
    numbers: int = 0

    def add_cells(self, count: int) -> None:
        self.cells += count
        check_cells(self.cells)

    def add_numbers(self, count: int) -> None:
        self.check_numbers(count)
        self.numbers += count

    def check_numbers(self, count: int) -> None:
        """Most numbers end up eight bytes wide, however they are stored."""
        check_expanded(8 * (self.numbers + count))


def parse_xml(text: bytes) -> ElementTree.Element:
    try:
        return ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise damaged(f"its XML is not well formed ({error})") from None


def damaged(fault: str) -> InputError:
    """For a file that breaks the rules of its format, and no other."""
    return InputError(f"the file is truncated or damaged: {fault}. Export it again.")


def missing_node() -> InputError:
    return damaged("a cell or a set refers to a node that is not there")


def three_dimensional(element: str = "") -> InputError:
    named = f" ({element})" if element else ""
    return InputError(f"this is a 3D mesh{named}, but femegm solves plane and axisymmetric models. Mesh a 2D section.")


def mixed_types(axisymmetric: str, plane: str) -> InputError:
    return InputError(
        f"the file mixes axisymmetric elements ({axisymmetric}) with plane ones ({plane}), but a model is one or the "
        "other. Give them all the same kind of type."
    )


def ignored_keywords(keywords: list[str]) -> Notice:
    return Notice(
        "ignored-keywords",
        f"{', '.join(keywords)} in the file is not applied. Every element takes part, and heat passes between "
        "elements only where they touch. Check that this is the model you mean.",
    )
