"""Fitting the mesh to the expressions that act on it, before anything is solved.

Error control sees only what falls on its quadrature points. So the mesh is first cut along every edge of a `where`,
and refined until no strip, spot or skin can lie between those points.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from femegm.arrays import Array, cross, position
from femegm.errors import Notice
from femegm.geometry import cutting
from femegm.geometry.mesh import Mesh
from femegm.geometry.topology import NEXT
from femegm.model.inputs import Input, as_pieces, edge_points, sizes_of
from femegm.values.events import steep_in_space
from femegm.values.survey import LINE, TRIANGLE, Shape, Survey, Switch, on_branch

_MAX_ROUNDS = 150
_MAX_ADDED_CELLS = 60_000  # At order 3 that is about a quarter of a million unknowns.
_SMALLEST_CELL = 1e-12  # Of its coordinates, whose rounding is then a ten-thousandth of it
_SMALLEST_AT_A_POLE = 1e-4  # Of the model. No cell is small enough there, so error control takes over.
# Of the largest cell along the same curve. Where a curve has a kink or a tangent, cells this small get a straight cut,
# which misplaces under 1e-8 of the area.
_SMALLEST_ON_A_CURVE = 1e-4
_PARALLEL = 0.1  # The sine of the angle below which two curves run together
_ALIGNED = 0.97  # Contours then turn by less than about 25 degrees in a cell.
_STRETCHED = 4.0
_MOSTLY = 0.7


@dataclass(frozen=True)
class Fit:
    mesh: Mesh
    notices: tuple[Notice, ...]
    has_edges: bool  # Whether a value jumps or bends along edges of the mesh


class _TooFine(Exception):
    """The feature at `where` needs more or smaller cells than are allowed."""

    def __init__(self, where: complex) -> None:
        self.where = where


def fitted(mesh: Mesh, inputs: Sequence[Input], end: float, fits: Callable[[Mesh], bool]) -> Fit:
    """`end` is the length of the run, if any. `fits` says whether a mesh is within the user's limits."""
    notices, has_edges = [], False
    for given in inputs:
        notices += given.doubts(mesh, end)
        for shape in given.shapes_in_space(mesh):
            fitter = _Fitter(mesh, given, shape, end, fits)
            try:
                fitter.run()
            except _TooFine as failure:
                message = (
                    f"{given.place}: it changes so sharply near {position(failure.where, mesh.extent)} that the mesh "
                    "cannot follow it, and part of it may be missed. Draw that part as a region or a line, model a "
                    "thin gap as a contact, or raise max_unknowns."
                )
                notices.append(Notice("tolerance-not-met", message))
            mesh, has_edges = fitter.mesh, has_edges or any(not switch.crest for switch in shape.switches)
    return Fit(mesh, tuple(dict.fromkeys(notices)), has_edges)


def unfitted_notices(mesh: Mesh, inputs: Sequence[Input], end: float) -> Iterator[Notice]:
    """For a mesh that is to be used as it is."""
    for given in inputs:
        yield from given.doubts(mesh, end)
        for shape in given.shapes_in_space(mesh):
            if (where := _Fitter(mesh, given, shape, end, lambda _: False).first_misfit()) is not None:
                yield Notice(
                    "under-resolved",
                    f"{given.place}: it jumps or peaks inside a cell near {position(where, mesh.extent)}, where this "
                    "mesh cannot follow it. Give a tolerance, and the mesh is fitted to it.",
                )
                break


class _Fitter:
    """Fits a mesh to one part of an expression. A piece is a cell of its region, or an edge of its boundary."""

    def __init__(self, mesh: Mesh, given: Input, shape: Shape, end: float, fits: Callable[[Mesh], bool]) -> None:
        self.mesh, self._given, self._shape, self._end, self._fits = mesh, given, shape, end, fits
        self._most_cells = len(mesh.triangles) + _MAX_ADDED_CELLS
        self._moves = "t" in shape.variables
        self._settled: set[Switch] = set()

    def run(self) -> None:
        if not self._moves:
            self._refine_while(self._crowded)
            for switch in self._shape.switches:
                self._follow(switch)
                self._settled.add(switch)
        self._refine_while(self._steep)

    def first_misfit(self) -> complex | None:
        z = self._points(self._pieces())
        misfits = self._steep(z)
        if not self._moves:
            survey = self._survey(z)
            crossed = {switch: survey.crossed_by(switch) for switch in self._shape.switches if not switch.crest}
            for switch, where in crossed.items():
                # One bend in a cell is only a loss of order. Two can be a whole peak.
                misfits = misfits | (where & (switch.jumps | (np.sum(list(crossed.values()), axis=0) > 1)))
        return complex(z[misfits][0].mean()) if misfits.any() else None

    def _pieces(self) -> Array:
        return self._given.pieces(self.mesh)

    def _points(self, pieces: Array) -> Array:
        return self._given.points(self.mesh, pieces)

    def _survey(self, z: Array) -> Survey:
        return Survey(self._shape, as_pieces(z), self._settled)

    def _steep(self, z: Array) -> Array:
        beside_poles = sizes_of(z) > _SMALLEST_AT_A_POLE * self.mesh.extent
        if self._moves:
            return steep_in_space(self._shape, as_pieces(z), self._end, beside_poles)
        return self._survey(z).steep(beside_poles)

    def _crowded(self, z: Array) -> Array:
        """Pieces that hold the end of a strip, or a whole spot. Around those the field varies in all directions."""
        survey = self._survey(z)
        crossed = {switch: survey.crossed_by(switch) for switch in self._shape.switches}
        count = np.sum([np.zeros(len(z)), *crossed.values()], axis=0)
        large = sizes_of(z) > 1e3 * _SMALLEST_CELL * np.maximum(np.abs(z).max(axis=1), self.mesh.extent)
        if z.shape[1] == len(LINE.weights):
            return large & (count >= 2)
        has_crest = sum(where.astype(int) for switch, where in crossed.items() if switch.crest) > 0
        askew, rows = np.zeros(len(z), dtype=bool), np.flatnonzero(count + has_crest >= 3)
        slopes = [_slopes(survey, switch)[rows] * where[rows] for switch, where in crossed.items() if where[rows].any()]
        for first, second in combinations(slopes, 2):
            askew[rows] |= np.abs(cross(first, second)) > _PARALLEL * np.abs(first * second)
        return large & askew

    def _refine_while(self, needs_refining: Callable[[Array], Array]) -> None:
        for _ in range(_MAX_ROUNDS):
            pieces = self._pieces()
            if not (marked := needs_refining(self._points(pieces))).any():
                return
            self._refine(pieces[marked], None if needs_refining == self._crowded else needs_refining)
        raise _TooFine(self._points(self._pieces())[0, 0])

    def _refine(self, pieces: Array, edge_needs_splitting: Callable[[Array], Array] | None) -> None:
        """Slice across a feature that runs one way. Refine alike in all directions around any other."""
        mesh, z = self.mesh, self._points(pieces)
        cells = mesh.topology.faces_of(pieces) // 3 if self._given.on_boundary else pieces
        edges = mesh.topology.cell_edges[cells]
        wanted = np.zeros(edges.shape, dtype=bool)
        if edge_needs_splitting and not self._given.on_boundary:
            wanted = edge_needs_splitting(edge_points(mesh, edges.ravel())).reshape(edges.shape)
        lengths = np.abs(mesh.z[mesh.triangles[cells][:, NEXT]] - mesh.z[mesh.triangles[cells]])
        # A quad's diagonal is never split itself. Its short sides stand in for it.
        diagonal_only = np.isin(cells, mesh.quads) & wanted[:, 0] & ~wanted[:, 1:].any(axis=1)
        wanted[diagonal_only] = (lengths < _STRETCHED * lengths.min(axis=1, keepdims=True))[diagonal_only]
        one_way = np.isin(wanted.sum(axis=1), (1, 2))
        if one_way.any() and not self._moves:
            one_way &= _alignment(self._survey(z), mesh.chart_corners(cells)) > _ALIGNED
        stretched = np.isin(cells, mesh.quads) & (lengths.max(axis=1) > _STRETCHED * lengths.min(axis=1))
        if self._end and self._given.on_boundary and np.isin(cells, mesh.quads).all():
            # A run lays thin layers along this boundary, and those are far better among quads than among triangles.
            finer = mesh.sliced(np.isin(np.arange(len(mesh.topology.edges)), pieces))[0]
        elif np.mean(one_way | stretched) >= _MOSTLY:
            long = lengths > lengths.max(axis=1, keepdims=True) / _STRETCHED
            marked = np.zeros(len(mesh.topology.edges), dtype=bool)
            marked[edges[np.where(one_way[:, None], wanted, long)]] = True
            finer = mesh.sliced(marked)[0]
        else:
            finer = mesh.bisect(cells)[0]
        tiny = sizes_of(z) < _SMALLEST_CELL * np.abs(z).max(axis=1)
        self._adopt(finer, z[np.argmax(tiny)].mean(), possible=not tiny.any())

    def _adopt(self, finer: Mesh, where: complex, possible: bool = True) -> None:
        if not possible or len(finer.triangles) > self._most_cells or not self._fits(finer):
            raise _TooFine(where)
        self.mesh = finer

    def _follow(self, switch: Switch) -> None:
        """Cut along the curve on which `switch` flips. Where it cannot be followed yet, refine first."""

        def level(z: Array) -> Array:
            return on_branch(switch.level, {"x": z.real, "y": z.imag})

        def edge_is_unclear(z: Array) -> Array:
            survey = self._survey(z)
            return survey.crossed_by(switch) & ~survey.crossed_once(switch)

        smallest = 0.0
        for _ in range(_MAX_ROUNDS):
            pieces = self._pieces()
            z = self._points(pieces)
            survey, sizes = self._survey(z), sizes_of(z)
            crossed = survey.crossed_by(switch) & (sizes > smallest)
            if not crossed.any():
                return
            clear = crossed & survey.crossed_once(switch)
            smallest = max(smallest, _SMALLEST_ON_A_CURVE * sizes[clear].max(initial=0))
            unclear = crossed & ~clear & (sizes > smallest)
            unclear &= ~survey.behaviour(switch.level).singular | (sizes > _SMALLEST_AT_A_POLE * self.mesh.extent)
            if unclear.any():
                self._refine(pieces[unclear], edge_is_unclear)
            elif not clear.any():
                return
            elif self._given.on_boundary:
                self._adopt(cutting.split_edges(self.mesh, pieces[clear], level), z[clear][0].mean())
            else:
                self._cut(switch, survey, level, clear | (survey.crossed_by(switch) & ~crossed), sizes > smallest)
        raise _TooFine(z[crossed][0].mean())

    def _cut(self, switch: Switch, survey: Survey, level: cutting.Level, chosen: Array, large: Array) -> None:
        signs = survey.signs(switch)[:, TRIANGLE.corners]
        chosen = chosen & (signs.min(axis=1) * signs.max(axis=1) < 0)
        cells = self._pieces()[chosen]
        crossings = cutting.Crossings(
            cells, signs[chosen], 3 * survey.behaviour(switch.level).noise[chosen].max(axis=1)
        )
        cut = cutting.cut_cells(self.mesh, crossings, level, bend=large[chosen])
        if len(cut.failed):
            self._refine(cut.failed, None)
        else:
            self._adopt(cut.mesh, self.mesh.centres(cells[:1])[0])


@np.errstate(all="ignore")
def _alignment(survey: Survey, corners: Array) -> Array:
    """1 where all that is unresolved in a cell varies in one direction of its chart, and less around a spot."""
    along_xi, along_eta = corners[:, 1:2] - corners[:, :1], corners[:, 2:] - corners[:, :1]
    total, count = np.zeros(len(corners), dtype=complex), np.zeros(len(corners))
    for cells, samples in survey.drivers():
        a, b, c = samples[:, TRIANGLE.small_triangles].transpose(2, 0, 1)
        contour = (b - a) * along_eta - (c - a) * along_xi
        # Doubling the angle makes opposite directions alike.
        directions = np.nan_to_num((contour / np.abs(contour)) ** 2) * cells[:, None]
        total, count = total + directions.sum(axis=1), count + np.abs(directions).sum(axis=1)
    return np.nan_to_num(np.abs(total) / count, nan=1.0)


def _slopes(survey: Survey, switch: Switch) -> Array:
    """The direction across a switch's curve, in reference coordinates; zero where its level is not smooth."""
    level = survey.behaviour(switch.level)
    a, b, c = level.samples[:, TRIANGLE.corners].T
    with np.errstate(all="ignore"):
        return np.where(level.smooth, (b - a) + 1j * (c - a), 0.0)
