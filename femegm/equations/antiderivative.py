"""Integrals over temperature, tabulated once: Kirchhoff's transform, and stored enthalpy and entropy."""

from collections.abc import Callable, Sequence

import numpy as np

from femegm.arrays import Array

_COLDEST, _HOTTEST = 1e-6, 1e7
_ROUGH = 1e-6  # A piece is halved if its middle is this far off the line between its ends, relative to them.
_HALVINGS, _MOST_HALVED = 20, 20_000
_BESIDE = 1e-11  # In ln T, either side of a break
# Where one cubic serves for a block of so many steps, to this error in ln T, it takes their place.
_BLOCK, _SMOOTH = 32, 1e-11


class Antiderivative:
    """The integral of `integrand(T)` over ln T from `reference`, as far either way as the integrand stays positive.

    `breaks` are temperatures at which the integrand jumps or bends. If they are given, even as an empty list, the
    table is also made finer wherever it is rough, and coarser wherever it is smooth.
    """

    def __init__(
        self, integrand: Callable[[Array], Array], reference: float, step: float, breaks: Sequence[float] | None = None
    ) -> None:
        def sampled(theta: Array) -> Array:
            return np.broadcast_to(integrand(reference * np.exp(theta)), theta.shape)

        below = max(2, int(np.log(reference / _COLDEST) / step))
        theta = step * np.arange(-below, max(2, int(np.log(_HOTTEST / reference) / step)))
        with np.errstate(all="ignore"):
            if breaks is not None:
                beside = np.log(np.array(breaks) / reference)[:, None] + [-_BESIDE, _BESIDE]
                theta = np.insert(theta, *_missing(theta, beside[np.isfinite(beside)]))
            ends, middles = sampled(theta), sampled((theta[1:] + theta[:-1]) / 2)
            if breaks is not None and (rough := _is_rough(theta[:-1], theta[1:], middles, ends[:-1], ends[1:])).any():
                theta = np.union1d(theta, _halvings(sampled, theta[:-1][rough], theta[1:][rough]))
                ends, middles = sampled(theta), sampled((theta[1:] + theta[:-1]) / 2)
            below = int(np.searchsorted(theta, 0.0))
            pieces = np.diff(theta) * (ends[:-1] + 4 * middles + ends[1:]) / 6
            bad = np.flatnonzero(~(np.isfinite(pieces) & (ends[:-1] > 0) & (ends[1:] > 0)))
            first, last = bad[bad < below].max(initial=-1) + 1, bad[bad >= below].min(initial=len(pieces))
            downward, upward = -np.cumsum(pieces[first:below][::-1])[::-1], np.cumsum(pieces[below:last])
        self.theta, slopes = theta[first : last + 1], ends[first : last + 1]
        self.totals = np.concatenate([downward, [0], upward])
        self.slope_at_reference = float(ends[below])
        self._cubics = None if breaks is None else _thinned(self.theta, self.totals, slopes, _BLOCK * step)

    def __call__(self, theta: Array) -> Array:
        """For a table that was given `breaks`. It is NaN outside the table."""
        assert self._cubics
        return self._cubics(np.atleast_1d(theta)).reshape(np.shape(theta))

    def inverse(self, total: Array) -> Array:
        return np.interp(total, self.totals, self.theta)


def _missing(theta: Array, more: Array) -> tuple[Array, Array]:
    """Where to insert those of `more` that `theta` lacks, and those."""
    more = np.unique(more)
    places = np.searchsorted(theta, more)
    is_new = theta.take(places, mode="clip") != more
    return places[is_new], more[is_new]


def _is_rough(starts: Array, stops: Array, at_middles: Array, at_starts: Array, at_stops: Array) -> Array:
    line = (at_starts + at_stops) / 2
    return (np.abs(at_middles - line) > _ROUGH * line) & (line > 0) & (stops - starts > 4 * _BESIDE)


def _halvings(sampled: Callable[[Array], Array], starts: Array, stops: Array) -> Array:
    """The points that make these rough pieces smooth."""
    added = [np.zeros(0)]
    for _ in range(_HALVINGS):
        if not 0 < len(starts) <= _MOST_HALVED:
            break
        added.append(middles := (starts + stops) / 2)
        starts, stops = np.append(starts, middles), np.append(middles, stops)
        rough = _is_rough(starts, stops, sampled((starts + stops) / 2), sampled(starts), sampled(stops))
        starts, stops = starts[rough], stops[rough]
    return np.concatenate(added)


class _Cubics:
    """Hermite's interpolation. A search is slow, so it is only made in blocks of `width` that have several pieces."""

    def __init__(self, theta: Array, totals: Array, slopes: Array, width: float) -> None:
        self._theta, self._per_width = theta, 1 / width
        self._first_block = np.floor(theta[0] / width)
        middles = (np.arange(self._first_block, theta[-1] / width + 1) + 0.5) * width
        lowest, highest = (self._search(middles + side * width * (0.5 - 1e-9)) for side in (-1, 1))
        self._only_piece = np.where(lowest == highest, lowest, -1)
        lengths, start, end = np.diff(theta), slopes[:-1], slopes[1:]
        mean = np.diff(totals) / lengths
        self._terms = [
            (start + end - 2 * mean) / lengths**2,
            (3 * mean - 2 * start - end) / lengths,
            start,
            totals[:-1],
        ]
        self._limits = (2 * theta[0] - theta[1], 2 * theta[-1] - theta[-2]) if len(theta) > 1 else (np.inf, -np.inf)

    def _search(self, theta: Array) -> Array:
        return np.clip(np.searchsorted(self._theta, theta) - 1, 0, len(self._theta) - 2)

    def __call__(self, theta: Array) -> Array:
        low, high = self._limits
        if not (low < theta.min() and theta.max() < high):
            is_inside = (low < theta) & (theta < high)
            return np.where(is_inside, self(np.where(is_inside, theta, 0.0)) if is_inside.any() else 0.0, np.nan)
        piece = self._only_piece.take((theta * self._per_width - self._first_block).astype(np.intp), mode="clip")
        if piece.min() < 0:
            piece[piece < 0] = self._search(theta[piece < 0])
        offset, total = theta - self._theta.take(piece), self._terms[0].take(piece)
        for term in self._terms[1:]:
            total *= offset
            total += term.take(piece)
        return total


def _thinned(theta: Array, totals: Array, slopes: Array, width: float) -> _Cubics:
    is_kept = np.abs(theta / width - np.round(theta / width)) < 1e-10
    is_kept[[0, -1]] = True
    if len(theta) > 1:
        coarse = _Cubics(theta[is_kept], totals[is_kept], slopes[is_kept], width)
        block = np.cumsum(is_kept)
        is_missed = ~(np.abs(coarse(theta) - totals) <= _SMOOTH * slopes + 1e-14 * np.abs(totals))
        is_kept |= np.bincount(block, is_missed)[block] > 0
    return _Cubics(theta[is_kept], totals[is_kept], slopes[is_kept], width)
