"""Abaqus and CalculiX input files. meshio's reader knows neither the heat-transfer elements nor surfaces."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from femegm import files
from femegm.arrays import Array
from femegm.errors import InputError, Notice, quoted
from femegm.io.cells import Block, FileMesh

_PLANE = re.compile(r"(?:DCC?2D|DCC?AX|CPS|CPEG?|CG?AX|AC2D|ACAX|M3D|R3D|STRI|D?S)([34689])\w*")
_LINE = re.compile(r"(?:T[23]D|DC1D|R2D|RAX|D?SAX)([23])\w*|B[23]([123])\w*")
_MAX_INCLUDE_DEPTH = 8
_Label = tuple[str, int]  # An instance, and a node or element number within it


@dataclass
class _Card:
    keyword: str
    options: dict[str, str]
    rows: list[list[str]] = field(default_factory=list)


def _lines(path: Path, limit: int, included: list[Path], depth: int = 0) -> Iterator[str]:
    if depth > _MAX_INCLUDE_DEPTH or len(included) > 1000:
        raise InputError(f"*Include nests more than {_MAX_INCLUDE_DEPTH} deep. Does a file include itself?")
    for line in map(str.strip, files.decode(files.read_bytes(path, limit)).split("\n")):
        if match := re.match(r"\*\s*include\s*,\s*input\s*=\s*(.*)", line, re.IGNORECASE):
            included.append(files.existing(path.parent / match[1].strip('" ')))
            yield from _lines(included[-1], limit, included, depth + 1)
        elif line and not line.startswith("**"):
            yield line


def included_files(path: Path, limit: int) -> list[Path]:
    included: list[Path] = []
    for _ in _lines(path, limit, included):
        pass
    return included


def _cards(path: Path, limit: int) -> list[_Card]:
    cards: list[_Card] = []
    for line in _lines(path, limit, []):
        words = [word.strip().strip('"') for word in line.rstrip(", ").split(",")]
        if line.startswith("*"):
            options = {
                key.strip().lower(): item.strip().strip('"') for key, _, item in (w.partition("=") for w in words[1:])
            }
            cards.append(_Card(" ".join(words[0][1:].lower().split()), options))
        elif cards:
            cards[-1].rows.append(words)
    return cards


def _element_kind(name: str) -> tuple[int, int, int]:
    """Dimension, corners and nodes."""
    if match := _PLANE.fullmatch(name):
        count = 6 if name == "STRI65" else int(match[1])
        return 2, 3 if count in (3, 6) else 4, count
    if match := _LINE.fullmatch(name):
        return 1, 2, int(match[1] or (3 if match[2] == "2" else 2))
    if re.match(r"(?:DC?C|A?C)3D", name):
        raise InputError(
            f"this is a 3D mesh ({name}), but femegm solves plane and axisymmetric models. Mesh a 2D section."
        )
    raise InputError(f"the element type {quoted(name)} is not supported. Use 2D solids such as DC2D4, DCAX6 or CPS3.")


class _Model:
    def __init__(self) -> None:
        self.points: dict[_Label, complex] = {}
        self.heights: dict[_Label, float] = {}
        self.elements: dict[_Label, tuple[tuple[int, int, int], list[_Label]]] = {}
        # Sets by kind, instance and upper-case name.
        self.sets: dict[tuple[str, str, str], list[_Label]] = defaultdict(list)
        self.shown: dict[tuple[str, str, str], str] = {}
        self.surfaces: dict[str, list[tuple[_Label, _Label]]] = defaultdict(list)
        self.unused = False

    def read(self, cards: list[_Card], scope: str) -> None:
        for card in cards:
            if card.keyword == "node":
                for row in card.rows:
                    x, y, height = (float(word.lower().replace("d", "e") or 0) for word in [*row[1:], "0"][:3])
                    self.points[scope, int(row[0])], self.heights[scope, int(row[0])] = complex(x, y), height
                self._extend("nset", scope, card, [(scope, int(row[0])) for row in card.rows])
            elif card.keyword == "element":
                self._read_elements(card, scope)
            elif card.keyword in ("nset", "elset"):
                self._extend(
                    card.keyword, scope, card, self._members(card, card.options.get("instance", scope).upper())
                )
            elif card.keyword == "surface":
                self._read_surface(card, scope)
            elif card.keyword in ("ngen", "elgen", "nfill", "ncopy", "elcopy", "nmap") or (
                card.keyword == "system" and card.rows
            ):
                raise InputError(f"*{card.keyword.title()} is not supported. Export the mesh with every node listed.")
            elif card.keyword in ("material", "step", "tie", "boundary"):
                self.unused = True

    def _extend(self, kind: str, scope: str, card: _Card, labels: list[_Label], name: str | None = None) -> None:
        if name := name or card.options.get(kind):
            self.sets[kind, scope, name.upper()] += labels
            # Abaqus/CAE makes a set of this form for each side of a surface.
            if not re.fullmatch(r"_.*_[SE]\d", name):
                self.shown.setdefault((kind, scope, name.upper()), name)

    def _read_elements(self, card: _Card, scope: str) -> None:
        kind = _element_kind(card.options.get("type", "").upper())
        numbers = [int(word) for row in card.rows for word in row if word]
        if len(numbers) % (kind[2] + 1):
            raise EOFError("an element has too few nodes")
        for label, *nodes in np.reshape(numbers, (-1, kind[2] + 1)).tolist():
            ends = [nodes[0], nodes[-1]] if kind[0] == 1 else nodes
            self.elements[scope, label] = kind, [(scope, node) for node in ends]
        self._extend("elset", scope, card, [(scope, label) for label in numbers[:: kind[2] + 1]])

    def _members(self, card: _Card, scope: str) -> list[_Label]:
        if "generate" not in card.options:
            return [
                label for row in card.rows for word in row if word for label in self._resolve(card.keyword, scope, word)
            ]
        spans = [range(int(row[0]), int(row[1]) + 1, int(row[2]) if len(row) > 2 else 1) for row in card.rows]
        if sum(map(len, spans)) > 1000 + 100 * len(self.points):
            raise InputError("a generated set is far larger than the mesh. Check its first and last numbers.")
        return [(scope, number) for span in spans for number in span]

    def _resolve(self, kind: str, scope: str, word: str) -> list[_Label]:
        instance, _, tail = word.upper().rpartition(".")
        if tail.isdigit():
            return [(instance or scope, int(tail))]
        for key in ((kind, scope, word.upper()), (kind, instance, tail), (kind, "", word.upper())):
            if key in self.sets:
                return list(dict.fromkeys(self.sets[key]))
        raise InputError(f"the set {quoted(word)} is used before it is defined. Is the file complete?")

    def _read_surface(self, card: _Card, scope: str) -> None:
        name = card.options.get("name", "surface")
        for word, *rest in card.rows:
            if card.options.get("type", "element").lower() == "node":
                self._extend("nset", scope, card, self._resolve("nset", scope, word), name)
                continue
            side = re.fullmatch(r"[SE](\d)", rest[0].upper()) if rest else None
            labels = self._resolve("elset", scope, word)
            if side is None:
                self._extend("nset", scope, card, [node for label in labels for node in self.elements[label][1]], name)
                continue
            for (_, corners, _), nodes in (self.elements[label] for label in labels):
                self.surfaces[name].append((nodes[(int(side[1]) - 1) % corners], nodes[int(side[1]) % corners]))

    def place(self, scope: str, rows: list[list[str]]) -> None:
        """Shift an instance, then turn it about an axis along z."""
        shift = complex(*map(float, rows[0][:2])) if rows else 0j
        pivot, turn = 0j, 1 + 0j
        if len(rows) > 1:
            ax, ay, az, bx, by, bz, degrees = map(float, rows[1])
            if abs(complex(bx - ax, by - ay)) > 1e-6 * abs(bz - az):
                raise InputError("an instance is turned out of the x-y plane. Export a flat section.")
            pivot, turn = complex(ax, ay), np.exp(1j * np.radians(degrees) * np.sign(bz - az))
        for label in [label for label in self.points if label[0] == scope]:
            self.points[label] = pivot + (self.points[label] + shift - pivot) * turn

    def _named_sets(self, kind: str) -> dict[str, list[_Label]]:
        named: dict[str, list[_Label]] = defaultdict(list)
        for key, name in self.shown.items():
            if key[0] == kind:
                named[name] += self.sets[key]
        return named

    def mesh(self) -> FileMesh:
        number = {label: index for index, label in enumerate(self.points)}

        def numbered(labels: list[list[_Label]]) -> Array:
            if any(label not in number for row in labels for label in row):
                raise EOFError("an element refers to a node that is not there")
            return np.array([[number[label] for label in row] for row in labels], dtype=int)

        blocks, element_sets = [], self._named_sets("elset")
        for kind in dict.fromkeys(kind for kind, _ in self.elements.values()):
            row = {label: i for i, label in enumerate(label for label, (k, _) in self.elements.items() if k == kind)}
            groups = {
                name: np.array([row[label] for label in labels if label in row], dtype=int)
                for name, labels in element_sets.items()
            }
            blocks.append(
                Block(
                    kind[0],
                    kind[1],
                    numbered([self.elements[label][1] for label in row]),
                    {n: r for n, r in groups.items() if len(r)},
                )
            )
        for name, pairs in self.surfaces.items():
            blocks.append(Block(1, 2, numbered([list(pair) for pair in pairs]), {name: np.arange(len(pairs))}))
        points = np.array([(z.real, z.imag, self.heights[label]) for label, z in self.points.items()]).reshape(-1, 3)
        node_sets = {
            name: np.array([number[label] for label in labels if label in number], dtype=int)
            for name, labels in self._named_sets("nset").items()
        }
        message = "only the mesh and its sets are read. Give the materials and conditions in the case file."
        return FileMesh(points, blocks, node_sets, [Notice("mesh-only", message)] if self.unused else [])


def read_abaqus(path: Path, limit: int) -> FileMesh:
    model = _Model()
    parts: dict[str, list[_Card]] = {}
    placed: set[str] = set()
    cards = iter(_cards(path, limit))
    for card in cards:
        if card.keyword not in ("part", "instance"):
            model.read([card], "")
            continue
        body = []
        while (inner := next(cards, None)) is None or inner.keyword != f"end {card.keyword}":
            if inner is None:
                raise EOFError(f"it ends inside *{card.keyword.title()}")
            body.append(inner)
        name = card.options.get("name", "").upper()
        if card.keyword == "part":
            parts[name] = body
        else:
            placed.add(card.options["part"].upper())
            model.read(parts[card.options["part"].upper()] + body, name)
            model.place(name, card.rows)
    for name, body in parts.items() if not placed else ():
        model.read(body, name)
    return model.mesh()
