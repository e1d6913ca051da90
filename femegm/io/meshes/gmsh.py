"""Gmsh's formats 1, 2, 4.0 and 4.1, text and binary.

meshio's reader keeps only one group of an entity that is in several, and fails on files in which some are in none.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from femegm import files
from femegm.arrays import Array
from femegm.errors import InputError, Notice, quoted
from femegm.io.meshes.contents import Block, FileMesh, Shape, damaged, renumbered, rows_by_tag, three_dimensional
from femegm.io.meshes.periodic import Link, add_periodic_pairs

_LINES = {1: 2, 8: 3, 26: 4, 27: 5, 28: 6}
_TRIANGLES = {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21}
_QUADS = {3: 4, 16: 8, 10: 9, 39: 12, 36: 16, 37: 25, 38: 36, 40: 16, 41: 20}
# By Gmsh's element type.
_SHAPES = {
    15: Shape(0, 1, 1),
    **{code: Shape(1, 2, nodes) for code, nodes in _LINES.items()},
    **{code: Shape(2, 3, nodes) for code, nodes in _TRIANGLES.items()},
    **{code: Shape(2, 4, nodes) for code, nodes in _QUADS.items()},
}
# The nodes inside each edge, for the types of high order that have none inside the cell.
_EDGE_NODES = {24: 4, 40: 3, 41: 4}
_SOLIDS = (4, 5, 6, 7, 11, 12, 13, 14, 17, 18, 19, 29, 30, 31, 92, 93)
_SECTION_START = re.compile(rb"^[ \t]*\$(\w+)[ \t\r]*$", re.MULTILINE)
_PHYSICAL_NAME = re.compile(r'^[ \t]*(?:(\d)[ \t]+)?(-?\d+)[ \t]+"(.*)"', re.MULTILINE)
# $MeshFormat comes first, or after some comments.
_HEAD_BYTES = 100_000
_Kind = Literal["int", "size", "float"]
_EntityKey = tuple[int, int]  # Dimension and tag


@dataclass(frozen=True)
class _Format:
    version: float
    byte_order: str | None = None  # None for text
    size_bytes: int = 8


class _Entity(NamedTuple):
    """A point, curve or surface of the drawing. A partition's piece of one has the tag of the whole."""

    tag: int
    groups: list[int]
    partitions: tuple[int, ...] = ()


class _Cells(NamedTuple):
    """Cells of one type, with the entity of each, and the rows in each physical group."""

    code: int
    nodes: Array
    entities: Array
    groups: dict[int, Array]


@dataclass
class _Contents:
    """What the sections hold. Any of them may come more than once."""

    labels: list[Array] = field(default_factory=list)
    points: list[Array] = field(default_factory=list)
    cells: list[_Cells] = field(default_factory=list)
    names: dict[_EntityKey, str] = field(default_factory=dict)
    # None stands for what partitioning added: the lines between partitions, and ghost copies of cells.
    entities: dict[_EntityKey, _Entity | None] = field(default_factory=dict)
    partition_count: int = 0
    partitions_with_cells: set[int] = field(default_factory=set)
    notices: list[Notice] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)  # With the nodes as the file labels them


class _Numbers:
    """The numbers of one section, in order, from text or binary."""

    def __init__(self, body: bytes, form: _Format) -> None:
        self._body, self._at = body, 0
        codes = {"int": "i4", "size": f"u{form.size_bytes}", "float": "f8"}
        self._types = {kind: np.dtype(f"{form.byte_order or '='}{code}") for kind, code in codes.items()}
        try:
            self._text = None if form.byte_order else np.array(body.split(), dtype=float)
        except ValueError:
            raise damaged("there is text where a number should be") from None

    def take(self, kind: _Kind, count: int) -> Array:
        values = self._next(self._types[kind], count, count)
        return values.astype(float if kind == "float" else np.int64)

    def one(self, kind: _Kind) -> int:
        return int(self.take(kind, 1)[0])

    def counted_tags(self) -> list[int]:
        return self.take("int", self.one("size")).tolist()

    def nodes(self, count: int, width: int) -> tuple[Array, Array]:
        """Labels and positions, from rows of a label and `width` coordinates."""
        record = np.dtype([("label", self._types["int"]), ("point", self._types["float"], width)])
        values = self._next(record, count, count * (1 + width))
        if self._text is None:
            return values["label"].astype(np.int64), values["point"][:, :3]
        table = values.reshape(count, 1 + width)
        return table[:, 0].astype(np.int64), table[:, 1:4]

    def rest(self) -> list[int]:
        left = (len(self._body) - self._at) // 4 if self._text is None else len(self._text) - self._at
        return self.take("int", left).tolist()

    def check_finished(self) -> None:
        if self._text is not None and self._at < len(self._text):
            raise damaged("a section holds more numbers than it says")

    def _next(self, record: np.dtype, records: int, words: int) -> Array:
        start = self._at
        self._at += records * record.itemsize if self._text is None else words
        if records < 0 or self._at > len(self._body if self._text is None else self._text):
            raise _too_few()
        return np.frombuffer(self._body, record, records, start) if self._text is None else self._text[start : self._at]


def _too_few() -> InputError:
    return damaged("a section holds fewer numbers than it says")


def is_gmsh(data: bytes) -> bool:
    return bool(re.search(rb"\$MeshFormat\s|\A\s*\$NOD\s", data[:_HEAD_BYTES]))


def read_gmsh(data: bytes) -> FileMesh:
    found, form = _Contents(), _Format(version=1)
    for name, body in _sections(data):
        if name == "MeshFormat":
            form = _format(body)
        elif name == "PhysicalNames":
            _read_names(body, found)
        elif name == "Entities" and body.strip():
            _read_entities(_Numbers(body, form), form, found)
        elif name == "PartitionedEntities":
            _read_partitions(_Numbers(body, form), form, found)
        elif name in ("NOD", "Nodes", "ParametricNodes"):
            _read_nodes(body, form, name == "ParametricNodes", found)
        elif name in ("ELM", "Elements"):
            _read_elements(body, form, found)
        elif name == "Periodic" and body.strip():
            found.links += _periodic_links(body, form)
    if 0 < (present := len(found.partitions_with_cells)) < found.partition_count:
        message = (
            f"the file holds {present} of the mesh's {found.partition_count} partitions. For the whole body, save the "
            "mesh from Gmsh as one file."
        )
        found.notices.append(Notice("partial-mesh", message))
    return _mesh(found)


def _sections(data: bytes) -> Iterator[tuple[str, bytes]]:
    at = 0
    seen: set[str] = set()
    while start := _SECTION_START.search(data, at):
        name = start[1].decode()
        closing = b"$END" + start[1] if name in ("NOD", "ELM") else b"$End" + start[1]
        end = data.find(closing, start.end())
        if end < 0 and seen & {"Elements", "ELM"} and not re.search("Nodes|Elements|Entities|Names", name):
            return  # Results may be cut short with no harm to the mesh.
        if end < 0:
            raise damaged(f"it ends inside ${name[:40]}")
        seen.add(name)
        yield name, data[start.end() + 1 : end]
        at = end + len(closing)
    if not seen & {"Elements", "ELM"}:
        raise InputError("the file has no $Elements. Is it truncated, or was it saved before meshing? Export it again.")


def _format(body: bytes) -> _Format:
    words = body.decode("latin-1").split()
    if len(words) < 3 or words[1] not in ("0", "1") or (words[1] == "1" and words[2] not in ("4", "8")):
        raise damaged("$MeshFormat does not give a version, 0 or 1, and a size")
    if not re.fullmatch(r"2(\.\d)?|4(\.[01]0?)?", words[0]):
        raise InputError(f"version {quoted(words[0])} of Gmsh's format is not supported. Save it as 4.1 or 2.2.")
    if words[1] == "0":
        return _Format(float(words[0]))
    return _Format(float(words[0]), "<" if b"\x01\0\0\0" in body else ">", int(words[2]))


def _shape(code: int) -> Shape:
    if code in _SOLIDS:
        raise three_dimensional()
    if code not in _SHAPES:
        raise InputError(f"Gmsh element type {code} is not supported. Use 2D triangles or quads of order 5 or less.")
    return _SHAPES[code]


def _read_names(body: bytes, found: _Contents) -> None:
    for dimension, tag, name in _PHYSICAL_NAME.findall(files.decode(body)):
        # Version 2.0 gives no dimension.
        for each in [int(dimension)] if dimension else range(3):
            found.names[each, abs(int(tag))] = name


def _entity_groups(numbers: _Numbers, form: _Format, dimension: int) -> list[int]:
    """The end of an entity's record: a box, the physical groups, and the entities around it."""
    numbers.take("float", 6 if dimension or form.version == 4 else 3)
    groups = [abs(tag) for tag in numbers.counted_tags()]
    if dimension:
        numbers.counted_tags()
    return groups


def _read_entities(numbers: _Numbers, form: _Format, found: _Contents) -> None:
    for dimension, count in enumerate(numbers.take("size", 4).tolist()):
        for _ in range(count):
            tag = numbers.one("int")
            found.entities[dimension, tag] = _Entity(tag, _entity_groups(numbers, form, dimension))


def _read_partitions(numbers: _Numbers, form: _Format, found: _Contents) -> None:
    found.partition_count = numbers.one("size")
    for ghost in numbers.take("int", 2 * numbers.one("size"))[::2].tolist():
        found.entities[2, ghost] = None
    for dimension, count in enumerate(numbers.take("size", 4).tolist()):
        for _ in range(count):
            tag, parent_dimension, parent = numbers.take("int", 3).tolist()
            partitions = numbers.counted_tags()
            groups = _entity_groups(numbers, form, dimension)
            is_piece = parent_dimension == dimension
            found.entities[dimension, tag] = _Entity(parent, groups, tuple(partitions)) if is_piece else None


def _counted(body: bytes, form: _Format) -> tuple[int, _Numbers]:
    """Before version 4, a section opens with a count that is text even in a binary file."""
    count = re.match(rb"\s*(\d{1,18})[ \t\r]*\n?", body)
    if count is None:
        raise damaged("a section does not open with its count")
    return int(count[1]), _Numbers(body[count.end() :], form)


def _read_nodes(body: bytes, form: _Format, parametric: bool, found: _Contents) -> None:
    if form.version >= 4:
        numbers = _Numbers(body, form)
        blocks = [_node_block(numbers, form) for _ in range(_block_count(numbers, form))]
    else:
        count, numbers = _counted(body, form)
        # Version 1 has no other name for the section when its nodes are parametric.
        parametric = parametric or (form.version == 1 and len(body.split()) > 1 + 4 * count)
        blocks = [_parametric_node(numbers) for _ in range(count)] if parametric else [numbers.nodes(count, 3)]
    numbers.check_finished()
    found.labels += [labels for labels, _ in blocks]
    found.points += [points for _, points in blocks]


def _parametric_node(numbers: _Numbers) -> tuple[Array, Array]:
    """A node is followed by its entity, and by its one or two parameters on a curve or a surface."""
    node = numbers.nodes(1, 3)
    dimension, _ = numbers.take("int", 2).tolist()
    numbers.take("float", dimension if dimension < 3 else 0)
    return node


def _block_count(numbers: _Numbers, form: _Format) -> int:
    return int(numbers.take("size", 2 if form.version == 4 else 4)[0])


def _block_header(numbers: _Numbers, form: _Format) -> tuple[_EntityKey, int, int]:
    """The entity, the kind of the block's members, and their number."""
    first, second, kind = numbers.take("int", 3).tolist()
    return (second, first) if form.version == 4 else (first, second), kind, numbers.one("size")


def _node_block(numbers: _Numbers, form: _Format) -> tuple[Array, Array]:
    (dimension, _), parametric, count = _block_header(numbers, form)
    if not 0 <= dimension <= 3:
        raise damaged(f"nodes lie on an entity of dimension {dimension}")
    width = 3 + (dimension if parametric else 0)
    if form.version == 4:
        return numbers.nodes(count, width)
    return numbers.take("size", count), numbers.take("float", count * width).reshape(count, width)[:, :3]


def _read_elements(body: bytes, form: _Format, found: _Contents) -> None:
    if form.version < 4:
        found.cells += _listed_elements(*_counted(body, form), form)
        return
    numbers = _Numbers(body, form)
    for _ in range(_block_count(numbers, form)):
        key, code, count = _block_header(numbers, form)
        width = 1 + _shape(code).nodes
        nodes = numbers.take("int" if form.version == 4 else "size", count * width).reshape(count, width)[:, 1:]
        if entity := found.entities.get(key, _Entity(key[1], [])):
            groups = dict.fromkeys(entity.groups, np.arange(count))
            found.cells.append(_Cells(code, nodes, np.full(count, entity.tag), groups))
            found.partitions_with_cells.update(entity.partitions if key[0] == 2 else ())
    numbers.check_finished()


def _listed_elements(count: int, numbers: _Numbers, form: _Format) -> Iterator[_Cells]:
    """Before version 4, each element has tags of its own: first its physical group, then its entity."""
    rows = defaultdict(list)
    for code, tags, nodes in _element_records(numbers.rest(), count, form):
        rows[code].append([*tags, 0, 0][:2] + nodes)
    for code, listed in rows.items():
        table = np.array(listed)
        groups = {tag: members for tag, members in rows_by_tag(np.abs(table[:, 0])).items() if tag}
        yield _Cells(code, table[:, 2:], table[:, 1], groups)


def _element_records(stream: list[int], count: int, form: _Format) -> Iterator[tuple[int, list[int], list[int]]]:
    """The type, tags and nodes of each element."""
    at = left_in_run = code = tag_count = 0
    for _ in range(count):
        if at + (1 if left_in_run else 3) > len(stream):
            raise _too_few()
        if form.version == 1:  # number, type, group, entity, number of nodes
            code, tag_count, tags_at, nodes_at = stream[at + 1], 2, at + 2, at + 5
        elif not form.byte_order:  # number, type, number of tags, tags
            code, tag_count, tags_at = stream[at + 1], stream[at + 2], at + 3
            nodes_at = tags_at + tag_count
        else:  # number, tags; and before each run of one type: type, length, number of tags
            if not left_in_run:
                code, left_in_run, tag_count = stream[at : at + 3]
                at += 3
            left_in_run, tags_at, nodes_at = left_in_run - 1, at + 1, at + 1 + tag_count
        at = nodes_at + _shape(code).nodes
        if tag_count < 0 or at > len(stream):
            raise _too_few()
        yield code, stream[tags_at : tags_at + tag_count], stream[nodes_at:at]
    if at < len(stream):
        raise damaged("a section holds more numbers than it says")


def _periodic_links(body: bytes, form: _Format) -> Iterator[Link]:
    """Before version 4.1 a link's matrix is optional, and is marked by a word, or in binary by a count of -1."""
    is_text = form.version < 4 or not form.byte_order  # Version 2 writes this section as text in any file.
    numbers = _Numbers(body.replace(b"Affine", b"-1"), _Format(form.version)) if is_text else _Numbers(body, form)
    label: _Kind = "size" if form.version > 4 else "int"
    for index in range(numbers.one(label)):
        dimension, count = int(numbers.take("int", 3)[0]), numbers.one("size")
        matrix = numbers.take("float", count if form.version > 4 else 16 * (count < 0))
        count = numbers.one("size") if form.version > 4 or count < 0 else count
        motion = tuple(f"{entry:.9g}" for entry in np.round(matrix, 12) + 0.0) or index
        yield Link(dimension, numbers.take(label, 2 * count).reshape(-1, 2), motion)
    numbers.check_finished()


def _mesh(found: _Contents) -> FileMesh:
    labels = np.concatenate([np.zeros(0, dtype=int), *found.labels])
    points = np.concatenate([np.zeros((0, 3)), *found.points])
    _check_labels(labels, points)
    by_entity = _dimensions_named_by_entity(found.cells)
    # One search for all the blocks, since a drawing may have thousands.
    references = np.concatenate([np.zeros(0, dtype=int), *(cells.nodes.ravel() for cells in found.cells)])
    ends = np.cumsum([cells.nodes.size for cells in found.cells], dtype=int)
    taken = {(dimension, name) for (dimension, _), name in found.names.items()}
    blocks = []
    for cells, nodes in zip(found.cells, np.split(renumbered(labels, references), ends), strict=False):
        dimension, corners, _ = _SHAPES[cells.code]
        block = Block(dimension, corners, nodes.reshape(cells.nodes.shape), edge_nodes=_EDGE_NODES.get(cells.code))
        for tag, rows in cells.groups.items():
            # A group with no name is called by its number, unless that is another group's name.
            unnamed = f"group-{tag}" if (dimension, str(tag)) in taken else str(tag)
            block.add_group(found.names.get((dimension, tag)) or unnamed, rows)
        if dimension in by_entity:
            block.groups = {str(tag): rows for tag, rows in rows_by_tag(cells.entities).items()}
        blocks.append(block)
    mesh = FileMesh(points, blocks, notices=found.notices)
    # A curve that is in no group may be linked, and yet not saved.
    links = [replace(link, nodes=link.nodes[np.isin(link.nodes, labels).all(axis=1)]) for link in found.links]
    if links:
        add_periodic_pairs(mesh, [replace(link, nodes=renumbered(labels, link.nodes)) for link in links])
    return mesh


def _check_labels(labels: Array, points: Array) -> None:
    order = np.argsort(labels)
    repeats = np.flatnonzero(np.diff(labels[order]) == 0)
    clashes = repeats[(points[order[repeats]] != points[order[repeats + 1]]).any(axis=1)]
    if len(clashes):
        raise InputError(
            f"node {labels[order[clashes[0]]]} is given twice, in different places. If two files were put together, "
            "merge them in Gmsh."
        )


def _dimensions_named_by_entity(all_cells: list[_Cells]) -> set[int]:
    """Where the file has no physical groups, the entities of the drawing serve."""
    grouped = {_SHAPES[cells.code].dimension for cells in all_cells if cells.groups}
    surfaces = {
        tag for cells in all_cells if _SHAPES[cells.code].dimension == 2 for tag in np.unique(cells.entities).tolist()
    }
    dimensions = set() if grouped else {1}
    return dimensions | {2} if 2 not in grouped and len(surfaces) > 1 else dimensions
