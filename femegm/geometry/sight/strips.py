"""Strips of free lines, each of which joins one stretch of wall to one other, or to nothing.

Stretches that follow on from each other form chains, which are few however fine the mesh is. So what hides what is
settled among the chains, and only then are their beams cut at every vertex.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from femegm.arrays import Array
from femegm.geometry.sight.families import Families
from femegm.geometry.sight.shadows import Shadows
from femegm.geometry.sight.walls import BLOCKS, Walls

# Offsets become whole numbers, so that one sort or search serves for many families. They lie between -2 and 2.
_BITS = 40
_UNIT = 2.0 ** (_BITS - 2)
_STRETCHES_AT_ONCE = 16_000  # Their arrays then stay in the processor's cache.
_TOUCHING = 1e-9  # Faces this near to each other have the open space between them, not the body.
_CORRECTIONS_FOR_DEPTH = 3  # The two faces of a thin curved shield must not change places.
_START, _ON_NEAR, _ON_FAR = 0, 1, 2


@dataclass(frozen=True)
class Strips:
    """`near` and `far` are rows of `shadows`. Where `is_open`, the lines meet no far wall, and `far` is `near`."""

    shadows: Shadows
    near: Array
    far: Array
    is_open: Array
    low: Array  # The offset at which each begins
    width: Array

    @property
    def weights(self) -> Array:
        """Area times view factor; in a plane model, per metre of depth."""
        return self.width * self.shadows.families.weight[self.shadows.family[self.near], 0]

    @property
    def panels(self) -> tuple[Array, Array]:
        """At each end. It is BLOCKS where that end does not radiate."""
        panels = self.shadows.walls.panels[self.shadows.piece]
        return panels[self.near], np.where(self.is_open, BLOCKS, panels[self.far])

    def along_paths(self, rows: Array, across: Array, corrections: int) -> Array:
        """(points, strips): where the lines at fractions `across` each strip meet the paths of `near` or `far`."""
        start, end = self.shadows.walls.along.take(self.shadows.piece[rows], axis=1)
        return start + (end - start) * self.shadows.hits(rows, self.low + self.width * across[:, None], corrections)


def strips_of(walls: Walls, families: Families) -> Iterator[Strips]:
    """For a few families at a time."""
    step = max(_STRETCHES_AT_ONCE // len(walls.panels), 1)
    for start in range(0, len(families), step):
        chains = _Chains(Shadows.of(walls, families[start : start + step]))
        if len(chains.rows):
            yield chains.cut(chains.beams())


@dataclass(frozen=True)
class _Beams:
    near: Array  # Chains
    far: Array
    is_open: Array
    low: Array  # Whole offsets
    high: Array


def _ranges(starts: Array, counts: Array) -> tuple[Array, Array]:
    """Each range written out, with the number of the range that each item is from."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owners)) + (starts - np.cumsum(counts) + counts)[owners], owners


def _as_offset(whole: Array) -> Array:
    return whole / _UNIT - 2


class _Chains:
    """`rows` lists the stretches chain by chain, in the order of their offsets."""

    def __init__(self, shadows: Shadows) -> None:
        self._shadows = shadows
        start, end = np.rint((shadows.p[::2] + 2) * _UNIT).astype(np.int64)
        rows = np.flatnonzero(start != end)
        start, end, radiates = start[rows], end[rows], shadows.walls.panels[shadows.piece[rows]] != BLOCKS
        kind = 8 * shadows.family[rows] + 4 * (shadows.half[rows] > 0) + 2 * (end > start) + radiates
        is_first = np.ones(len(rows), dtype=bool)
        is_first[1:] = (kind[1:] != kind[:-1]) | (start[1:] != end[:-1])
        first, chain = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        last, index = np.append(first[1:], len(rows))[: len(first)] - 1, np.arange(len(rows))
        order = np.where(end > start, index, (first + last)[chain] - index)
        self.rows, self._lows = rows[order], np.minimum(start, end)[order]
        self._keys = chain << _BITS | self._lows
        self._family, self._radiates = shadows.family[rows[first]], radiates[first]
        self._leaves = shadows.facing[rows[first]] < 0
        self._spans = np.minimum(start[first], end[last]), np.maximum(start[first], end[last])

    def _at(self, chains: Array, offsets: Array) -> Array:
        """The places in `rows` of the stretches that hold those offsets."""
        return np.searchsorted(self._keys, chains << _BITS | offsets, side="right") - 1

    def beams(self) -> _Beams:
        """Between the ends of chains, the walls along a line keep their order. So one line tells for each band."""
        low, high = (self._family << _BITS | offsets for offsets in self._spans)
        limits = np.unique(np.concatenate([low, high]))
        first = np.searchsorted(limits, low)
        band, chain = _ranges(first, np.searchsorted(limits, high) - first)
        limits &= (1 << _BITS) - 1
        middle = (limits[band] + limits[band + 1]) // 2
        rows = self.rows[self._at(chain, middle)]
        depth = self._shadows.depths(rows, self._shadows.hits(rows, _as_offset(middle), _CORRECTIONS_FOR_DEPTH))
        order = np.argsort(4 * band + depth - _TOUCHING * self._leaves[chain])
        band, chain, leaves = band[order], chain[order], self._leaves[chain[order]]
        begins = np.append((band[1:] == band[:-1]) & leaves[:-1] & ~leaves[1:], False)
        near = np.flatnonzero(~np.roll(begins, 1))
        far = near + begins[near]
        wanted = self._radiates[chain[near]] | self._radiates[chain[far]]
        near, far = near[wanted], far[wanted]
        return _merged(_Beams(chain[near], chain[far], near == far, limits[band[near]], limits[band[near] + 1]))

    def cut(self, beams: _Beams) -> Strips:
        """At the vertices of both chains."""
        numbers, firsts, keys = np.arange(len(beams.low)), [], []
        for chains, tag in ((beams.near, _ON_NEAR), (beams.far, _ON_FAR)):
            firsts.append(first := self._at(chains, beams.low))
            counts = (self._at(chains, beams.high - 1) - first) * ~(beams.is_open & (tag == _ON_FAR))
            places, beam = _ranges(first + 1, counts)
            keys.append((beam << _BITS | self._lows[places]) << 2 | tag)
        cuts = np.sort(np.concatenate([(numbers << _BITS | beams.low) << 2 | _START, *keys]), kind="stable")
        tags, low, beam = cuts & 3, cuts >> 2 & (1 << _BITS) - 1, cuts >> _BITS + 2
        starts, high = np.flatnonzero(tags == _START), np.roll(low, -1)
        high[starts - 1] = np.roll(beams.high, 1)
        near, far = (
            self.rows[(first - passed[starts])[beam] + passed]
            for first, passed in zip(firsts, (np.cumsum(tags == tag) for tag in (_ON_NEAR, _ON_FAR)), strict=True)
        )
        is_open = beams.is_open[beam]
        return Strips(self._shadows, near, np.where(is_open, near, far), is_open, _as_offset(low), (high - low) / _UNIT)


def _merged(beams: _Beams) -> _Beams:
    """Neighbours that join the same two chains are one beam."""
    order = np.lexsort([beams.low, beams.near])
    near, far, low, high = (each[order] for each in (beams.near, beams.far, beams.low, beams.high))
    is_first = np.ones(len(near), dtype=bool)
    is_first[1:] = (near[1:] != near[:-1]) | (far[1:] != far[:-1]) | (low[1:] != high[:-1])
    return _Beams(near[is_first], far[is_first], (near == far)[is_first], low[is_first], high[np.roll(is_first, -1)])
