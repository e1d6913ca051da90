"""Gmsh 2.2 and 4.1, text and binary.

meshio's reader keeps only one group of an entity that is in several, and fails on files in which some are in none.
"""

import re
from collections import defaultdict

import numpy as np

from femegm import files
from femegm.arrays import Array
from femegm.errors import InputError, Notice
from femegm.io.cells import Block, FileMesh, groups_by_tag, renumbered

# Dimension, corners and nodes, by Gmsh's element type.
_TYPES = {
    15: (0, 1, 1),
    **{code: (1, 2, count) for code, count in {1: 2, 8: 3, 26: 4, 27: 5, 28: 6}.items()},
    **{code: (2, 3, count) for code, count in {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 25: 21}.items()},
    **{code: (2, 4, count) for code, count in {3: 4, 16: 8, 10: 9, 39: 12, 36: 16, 37: 25, 38: 36}.items()},
    **{
        code: (3, 4, count)
        for code, count in {4: 4, 5: 8, 6: 6, 7: 5, 11: 10, 12: 27, 13: 18, 14: 14, 17: 20, 29: 20}.items()
    },
}
# A kind of cell, the nodes of each, its entities, and its physical groups with the rows in each.
_Cells = tuple[int, Array, Array, dict[int, Array]]


class _Numbers:
    """The numbers of one section, in order, from text or binary."""

    def __init__(self, body: bytes, byte_order: str | None, size_bytes: int) -> None:
        self._body, self._order, self._at = body, byte_order, 0
        self._types = {"int": "i4", "size": f"u{size_bytes}", "float": "f8"}
        self._text = None if byte_order else np.array(body.split(), dtype=float)

    def take(self, kind: str, count: int) -> Array:
        if self._text is None:
            values = np.frombuffer(self._body, f"{self._order}{self._types[kind]}", count, self._at)
            self._at += values.nbytes
        else:
            values = self._text[self._at : self._at + count]
            self._at += count
        if len(values) != count:
            raise EOFError("a section holds fewer numbers than it says")
        return values.astype(float if kind == "float" else np.int64)

    def one(self, kind: str) -> int:
        return int(self.take(kind, 1)[0])


def version_of(data: bytes) -> str | None:
    match = re.search(rb"\$MeshFormat\s+(\S+)", data[:100_000])
    return match[1].decode("ascii", "replace") if match else None


def _section(data: bytes, name: str) -> bytes | None:
    start = re.search(rb"(?:^|\n)[ \t]*\$" + name.encode() + rb"[ \t\r]*\n", data)
    if start is None:
        return None
    end = data.find(b"$End" + name.encode(), start.end())
    if end < 0:
        raise EOFError(f"it ends inside ${name}")
    return data[start.end() : end]


def _required(data: bytes, name: str) -> bytes:
    if (body := _section(data, name)) is None:
        raise EOFError(f"it has no ${name}")
    return body


def _kind(code: int) -> tuple[int, int, int]:
    if code not in _TYPES:
        raise InputError(f"Gmsh element type {code} is not supported. Use 2D triangles or quads of order 5 or less.")
    return _TYPES[code]


def read_gmsh(data: bytes) -> FileMesh:
    header = _required(data, "MeshFormat")
    version, binary, size = header.split()[:3]
    order = None if binary == b"0" else "<" if b"\x01\0\0\0" in header else ">"
    if b"$PartitionedEntities" in data:
        raise InputError("the mesh is partitioned. Save it from Gmsh without partitions.")
    if version.startswith(b"2"):
        labels, points, cells = _version_2(data, order)
    else:
        labels, points, cells = _version_4(data, order, int(size))
    names: dict[int, dict[int, str]] = defaultdict(dict)
    for dimension, tag, name in re.findall(
        r'(\d)\s+(\d+)\s+"(.*)"', files.decode(_section(data, "PhysicalNames") or b"")
    ):
        names[int(dimension)][int(tag)] = name
    grouped = {_TYPES[code][0] for code, _, _, groups in cells if groups}
    surfaces = {tag for code, _, entities, _ in cells if _TYPES[code][0] == 2 for tag in np.unique(entities).tolist()}
    blocks = []
    for code, nodes, entities, groups in cells:
        dimension, corners, _ = _TYPES[code]
        named = {names[dimension].get(tag) or str(tag): rows for tag, rows in groups.items()}
        if (dimension == 2 and 2 not in grouped and len(surfaces) > 1) or (dimension == 1 and not grouped):
            named = groups_by_tag(entities)
        blocks.append(Block(dimension, corners, renumbered(labels, nodes), named))
    mesh = FileMesh(points, blocks)
    if re.match(rb"\s*[1-9]|[^\s0\0]", _section(data, "Periodic") or b""):
        mesh.notices.append(
            Notice("periodic", "the file pairs periodic boundaries. They are ordinary boundaries here.")
        )
    return mesh


def _version_2(data: bytes, order: str | None) -> tuple[Array, Array, list[_Cells]]:
    count, _, body = _required(data, "Nodes").lstrip().partition(b"\n")
    if order:
        records = np.frombuffer(body, [("label", f"{order}i4"), ("point", f"{order}f8", 3)], int(count))
        labels, points = records["label"], records["point"]
    else:
        table = _Numbers(body, None, 8).take("float", 4 * int(count)).reshape(-1, 4)
        labels, points = table[:, 0].astype(np.int64), table[:, 1:]
    count, _, body = _required(data, "Elements").lstrip().partition(b"\n")
    stream = np.frombuffer(body, f"{order}i4", len(body) // 4).tolist() if order else list(map(int, body.split()))
    rows, at, left, code, tags = defaultdict(list), 0, 0, 0, 0
    for _ in range(int(count)):
        if order and not left:
            code, left, tags = stream[at : at + 3]
            at += 3
        elif not order:
            code, tags = stream[at + 1 : at + 3]
        at, left = at + (1 if order else 3), left - 1
        end = at + tags + _kind(code)[2]
        rows[code].append([*stream[at : at + tags], 0, 0][:2] + stream[at + tags : end])
        at = end
    cells = []
    for code, listed in rows.items():
        table = np.array(listed).reshape(len(listed), 2 + _TYPES[code][2])
        groups = {tag: np.flatnonzero(table[:, 0] == tag) for tag in np.unique(table[:, 0]).tolist() if tag}
        cells.append((code, table[:, 2:], table[:, 1], groups))
    return labels, points, cells


def _version_4(data: bytes, order: str | None, size: int) -> tuple[Array, Array, list[_Cells]]:
    physical = {}
    if body := _section(data, "Entities"):
        numbers = _Numbers(body, order, size)
        for dimension, count in enumerate(numbers.take("size", 4).tolist()):
            for _ in range(count):
                tag = numbers.one("int")
                numbers.take("float", 6 if dimension else 3)
                physical[dimension, tag] = np.abs(numbers.take("int", numbers.one("size"))).tolist()
                numbers.take("int", numbers.one("size") if dimension else 0)
    numbers, labels, points = _Numbers(_required(data, "Nodes"), order, size), [], []
    for _ in range(numbers.take("size", 4)[0]):
        dimension, _, parametric = numbers.take("int", 3).tolist()
        labels.append(numbers.take("size", numbers.one("size")))
        width = 3 + dimension * parametric
        points.append(numbers.take("float", width * len(labels[-1])).reshape(-1, width)[:, :3])
    numbers, cells = _Numbers(_required(data, "Elements"), order, size), []
    for _ in range(numbers.take("size", 4)[0]):
        dimension, entity, code = numbers.take("int", 3).tolist()
        count, width = numbers.one("size"), 1 + _kind(code)[2]
        nodes = numbers.take("size", count * width).reshape(count, width)[:, 1:]
        groups = {tag: np.arange(count) for tag in physical.get((dimension, entity), [])}
        cells.append((code, nodes, np.full(count, entity), groups))
    return np.concatenate([np.zeros(0, dtype=int), *labels]), np.concatenate([np.zeros((0, 3)), *points]), cells
