"""From a file's pairs of periodic nodes to pairs of named boundaries."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from femegm.arrays import Array
from femegm.errors import Notice, quoted
from femegm.geometry.topology import edge_keys
from femegm.io.meshes.contents import Block, FileMesh


@dataclass(frozen=True)
class Link:
    """A point or a curve that is the image of another."""

    dimension: int
    nodes: Array  # (n, 2): each node, and the one whose image it is
    motion: Hashable  # Equal for links with the same shift or turn


def add_periodic_pairs(mesh: FileMesh, links: Sequence[Link]) -> None:
    """Sides keep the names of the file's groups where those fit them exactly, and else get new ones."""
    outer, points = _outer_edges(mesh), [link.nodes for link in links if link.dimension == 0]
    by_motion: dict[Hashable, list[Array]] = defaultdict(list)
    for link in links:
        if link.dimension == 1:
            by_motion[link.motion].append(_twin_edges(link, points, outer))
    for found in by_motion.values():
        if len(unnamed := _pair_groups(mesh, np.concatenate(found))):
            _add_groups(mesh, unnamed)
    listed = ", ".join(f"{quoted(first)} with {quoted(second)}" for first, second in mesh.periodic)
    message = (
        f"the file pairs {listed}. A pair is periodic unless you give one of its sides an entry among the boundaries."
        if listed
        else "the file's periodic links pair no outer edges, so they have no effect."
    )
    mesh.notices.append(Notice("periodic", message))


def _outer_edges(mesh: FileMesh) -> Array:
    corners = [block.nodes[:, : block.corners] for block in mesh.blocks if block.dimension == 2]
    sides = [np.stack([each, np.roll(each, -1, axis=1)], axis=-1).reshape(-1, 2) for each in corners]
    # A cell that is in two groups may be listed twice.
    centres = [np.repeat(each.sum(axis=1), each.shape[1]) for each in corners]
    pairs = np.sort(np.concatenate([np.zeros((0, 2), dtype=int), *sides]), axis=1)
    pairs = np.unique(np.column_stack([pairs, np.concatenate([pairs[:0, 0], *centres])]), axis=0)[:, :2]
    _, first, counts = np.unique(edge_keys(pairs), return_index=True, return_counts=True)
    return pairs[first[counts == 1]]


def _twin_edges(link: Link, points: Sequence[Array], outer: Array) -> Array:
    """(n, 2, 2) pairs of nodes. Some versions list the ends of a curve only among the links between points."""
    own, sources = set(link.nodes[:, 0].tolist()), defaultdict(list)
    for node, source in np.concatenate([link.nodes, *(each[~np.isin(each[:, 0], link.nodes)] for each in points)]):
        sources[int(node)].append(int(source))
    known = {tuple(edge) for edge in outer.tolist()}
    twins = [
        ((start, end), (first, second))
        for start, end in outer[np.isin(outer, list(sources)).all(axis=1)].tolist()
        if not own or own & {start, end}
        for first in sources[start]
        for second in sources[end]
        if (min(first, second), max(first, second)) in known and {first, second} != {start, end}
    ]
    return np.array(twins, dtype=int).reshape(-1, 2, 2)


def _line_groups(mesh: FileMesh) -> dict[str, set[int]]:
    groups: dict[str, set[int]] = defaultdict(set)
    for block in mesh.blocks:
        for name, rows in block.groups.items() if block.dimension == 1 else ():
            groups[name].update(edge_keys(block.nodes[rows, :2]).tolist())
    return groups


def _pair_groups(mesh: FileMesh, twins: Array) -> Array:
    """Returns the twins that no pair of groups holds."""
    groups, source_of = _line_groups(mesh), dict(edge_keys(twins).tolist())
    for name, edges in groups.items():
        sources = {source_of.get(edge) for edge in edges}
        if edges and (other := next((other for other in groups if groups[other] == sources), None)) is not None:
            mesh.periodic.append((name, other))
            source_of = {edge: source for edge, source in source_of.items() if edge not in edges}
    return twins[np.isin(edge_keys(twins[:, 0]), list(source_of))]


def _add_groups(mesh: FileMesh, twins: Array) -> None:
    taken = _line_groups(mesh).keys()
    choices = ((f"periodic-{number}a", f"periodic-{number}b") for number in count(1))
    names = next(names for names in choices if not taken & set(names))
    for name, edges in zip(names, twins.transpose(1, 0, 2), strict=True):
        mesh.blocks.append(Block(1, 2, edges, {name: np.arange(len(edges))}))
    mesh.periodic.append(names)
