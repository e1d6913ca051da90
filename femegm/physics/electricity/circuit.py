"""The conductors of a problem and their electrodes: which are joined, and whether that decides their voltages."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from femegm.arrays import Array, position
from femegm.equations.equations import Equations
from femegm.equations.fields import Boundary, covered_by
from femegm.equations.iterate import Discretisation, Iterate, OnPoints
from femegm.equations.terms import Caution, Term, Ties
from femegm.errors import InputError, Notice, quoted
from femegm.fem.assembly import MatrixSum, VectorSum
from femegm.physics.electricity.minimum import HeldCurrent
from femegm.physics.electricity.ohmic import VOLTAGE, Conductor, Ohmic
from femegm.values import kinds
from femegm.values.value import Value, Where, as_value

_TO_EARTH = 1e6  # Siemens. Any conductance will do, since no current can flow through the only link.
_SUMS_TO_ZERO = 1e-9
_CHARGE_LOST = 1e-4  # Of the currents
_SAME_VOLTAGE = 1e-6  # Of the voltage itself


@dataclass(frozen=True)
class Terminal:
    boundary: Boundary
    current: Value | None  # If that is what is given


@dataclass(frozen=True)
class _Pieces:
    """The parts of the body that conduct from end to end."""

    of_cell: Array  # A label, which is -1 in an insulator
    of_terminal: list[Array]  # The labels that each touches
    is_idle: Array  # By cell, whether it is in a piece with no electrode
    idle_dofs: Array  # One in each such piece


class Circuit:
    """Its conductors become terms once there is an electrode."""

    def __init__(self, equations: Equations) -> None:
        self._equations, self._terms = equations, list[Ohmic]()
        self.conductors: list[Conductor] = []
        self.terminals: list[Terminal] = []
        self.ground: Value | None = None  # The voltage from which the unknown is counted

    def connect(self, terminal: Terminal) -> None:
        equations = self._equations
        if not self.conductors:
            raise InputError(
                f"{terminal.boundary.place}: nothing conducts from this electrode. Give the material a resistivity."
            )
        if not self.terminals:
            for conductor in (conductor for conductor in self.conductors if not conductor.given_current):
                inside, held = conductor.region.inner_point(equations.mesh), partial(self._held, conductor)
                self._terms.append(Ohmic(conductor, inside, self._voltage, held))
                equations.solve_for(VOLTAGE, conductor.region)
                equations.add(self._terms[-1])
            equations.add(_Earthing(self, terminal.boundary))
            equations.finishing.append(self._check)
        self.terminals.append(terminal)

    def _held(self, conductor: Conductor) -> Term:
        return HeldCurrent(conductor, self._equations.held)

    def offset(self, time: float | Array) -> Array:
        return (self.ground or _NO_VOLTS)(Where(0j, time=time))

    def _voltage(self, on: OnPoints) -> Array:
        is_idle = self.pieces(on.iterate.discretisation).is_idle[on.cells, None]
        return np.where(is_idle, np.nan, on.values(VOLTAGE) + self.offset(on.iterate.time))

    def inflows(self, at: Iterate) -> Array:
        """The current that enters at each unknown, from the residuals."""
        if self not in at.memo:
            total = VectorSum(len(at.u))
            for term in self._terms:
                term.add_residual(at, total)
            at.memo[self] = total.vector
        return at.memo[self]

    def current_at(self, at: Iterate, boundary: Boundary) -> float:
        """In a very good conductor the last digit of the voltage carries real current.

        That error cancels among its nodes, so those at the electrode's voltage are counted with it. Their true
        inflow is zero, so this changes nothing else.
        """
        discretisation = at.discretisation
        own, free = self.dofs(discretisation, boundary), discretisation.handlers[VOLTAGE].free
        counted, voltage = np.zeros(len(at.u), dtype=bool), at.u[own[0]]
        counted[free] = np.abs(at.u[free] - voltage) < _SAME_VOLTAGE * abs(voltage)
        counted[own] = True
        others = [each for each in self.terminals if each.boundary != boundary]
        given = 0.0
        for other in others:
            dofs = self.dofs(discretisation, other.boundary)
            if other.current and counted[dofs].all():
                given += float(other.current(Where(0j, time=at.time)))
            else:
                counted[dofs] = False
        return float(self.inflows(at)[counted].sum()) - given

    def lost_current(self, at: Iterate) -> float:
        """What the electrodes' currents sum to, if that is far from zero."""
        currents = [
            float(each.current(Where(0j, time=at.time))) if each.current else self.current_at(at, each.boundary)
            for each in self.terminals
        ]
        given = sum(abs(amperes) for each, amperes in zip(self.terminals, currents, strict=True) if each.current)
        # With none given, there may be no current but rounding.
        return sum(currents) if given and abs(sum(currents)) > _CHARGE_LOST * sum(map(abs, currents)) else 0.0

    def dofs(self, discretisation: Discretisation, boundary: Boundary) -> Array:
        """Those of an electrode. It has just one, unless its voltage is given."""
        if (key := (self, boundary)) not in discretisation.memo:
            handler = discretisation.handlers[VOLTAGE]
            discretisation.memo[key] = np.unique(handler.face_dofs(handler.faces_of(boundary.name)))
        return discretisation.memo[key]

    def pieces(self, discretisation: Discretisation) -> _Pieces:
        if self not in discretisation.memo:
            handler = discretisation.handlers[VOLTAGE]
            of_cell = discretisation.piece_of_cells(VOLTAGE)
            touched = [np.unique(of_cell[handler.faces_of(each.boundary.name) // 3]) for each in self.terminals]
            is_idle = handler.covers & ~np.isin(of_cell, np.concatenate(touched))
            discretisation.memo[self] = _Pieces(of_cell, touched, is_idle, np.unique(of_cell[is_idle]))
        return discretisation.memo[self]

    def _check(self) -> None:
        equations = self._equations
        for gap in equations.gaps:
            equations.cut(VOLTAGE, gap)
        self._check_given_currents()
        self._check_terminals()
        pieces = self.pieces(equations.discretised(equations.mesh, 1, equations.first_level))
        for conductor in self.conductors:
            cells = conductor.region.cells(equations.mesh)
            if (conductor.is_stated or conductor.seebeck) and pieces.is_idle[cells].any():
                raise _no_reference(conductor, equations, cells[pieces.is_idle[cells]], "No electrode reaches it. ")
        for label in np.unique(np.concatenate(pieces.of_terminal)):
            on_it = [each for each, own in zip(self.terminals, pieces.of_terminal, strict=True) if label in own]
            self._check_piece(np.flatnonzero(pieces.of_cell == label), on_it)

    def _conducting(self) -> Array:
        return covered_by((term.owner for term in self._terms), self._equations.mesh)

    def _check_given_currents(self) -> None:
        mesh, sides = self._equations.mesh, self._equations.mesh.topology.edge_faces // 3
        is_live = self._conducting()[sides].any(axis=1)
        for terminal in self.terminals:
            is_live[mesh.edges_of(terminal.boundary.name)] = True
        for conductor in (conductor for conductor in self.conductors if conductor.given_current):
            if is_live[mesh.topology.cell_edges[conductor.region.cells(mesh)]].any():
                raise InputError(
                    f"{conductor.region.place}: {conductor.given_current} prescribes a current, but the region touches "
                    "an electrode or another conductor, whose current is solved for. Remove it, or insulate the region."
                )

    def _check_terminals(self) -> None:
        mesh, conducts, taken = self._equations.mesh, self._conducting(), dict[int, Boundary]()
        for boundary in (terminal.boundary for terminal in self.terminals):
            edges = mesh.edges_of(boundary.name)
            edges = edges[conducts[mesh.topology.edge_faces[edges] // 3].any(axis=1) & ~mesh.on_axis(edges)]
            if not len(edges):
                raise InputError(
                    f"{boundary.place}: this electrode touches only insulators. Give a region beside it a resistivity."
                )
            for vertex in np.unique(mesh.topology.edges[edges]).tolist():
                if (other := taken.setdefault(vertex, boundary)) != boundary:
                    raise InputError(
                        f"{boundary.place}: this electrode touches the electrode {quoted(other.name)} at "
                        f"{position(mesh.z[vertex], mesh.extent)}, a short circuit. Leave a gap, or name them as one."
                    )

    def _check_piece(self, cells: Array, terminals: Sequence[Terminal]) -> None:
        if not all(terminal.current for terminal in terminals):
            return
        mesh, currents = self._equations.mesh, [float(each.current(Where(0j))) for each in terminals if each.current]
        conductor = next(each for each in self.conductors if np.isin(cells, each.region.cells(mesh)).any())
        names, reason = " and ".join(quoted(terminal.boundary.name) for terminal in terminals), ""
        if abs(sum(currents)) > _SUMS_TO_ZERO * sum(map(abs, currents)):
            reason = f"The currents into it, through {names}, sum to {sum(currents):g} A and not to zero. "
        raise _no_reference(conductor, self._equations, cells, reason or f"Only currents are given, at {names}. ")


_NO_VOLTS = as_value(0.0, kinds.VOLTAGE, "voltage")


def _no_reference(conductor: Conductor, equations: Equations, cells: Array, reason: str) -> InputError:
    mesh = equations.mesh
    where = position(mesh.centres(np.intersect1d(cells, conductor.region.cells(mesh))[:1])[0], mesh.extent)
    return InputError(
        f"{conductor.region.place}: the conductor around {where} has no reference voltage. {reason}Give the electrode "
        "by which its current returns voltage = 0; or if it carries none, remove its resistivity."
    )


class _Earthing(Term):
    """Holds each piece that has no electrode, such as a heat sink of the library's copper, at one voltage."""

    takes_stacks = True

    def __init__(self, circuit: Circuit, owner: Boundary) -> None:
        self._circuit, self.owner = circuit, owner

    def in_a_minimum(self) -> Sequence[Term]:
        return []

    def _dofs(self, at: Iterate) -> Array:
        return self._circuit.pieces(at.discretisation).idle_dofs[:, None]

    def add_residual(self, at: Iterate, residual: VectorSum) -> None:
        if len(dofs := self._dofs(at)):
            residual.add(dofs, _TO_EARTH * at.u[..., dofs])

    def add_tangent(self, at: Iterate, tangent: MatrixSum) -> None:
        if len(dofs := self._dofs(at)):
            tangent.add(dofs, dofs, np.full(dofs.shape, _TO_EARTH))

    def add_ties(self, at: Iterate, ties: Ties) -> None:
        ties.anchored.append(self._dofs(at))

    def notices(self, at: Iterate) -> Iterator[Notice]:
        """Rounding can earth a very good conductor too."""
        if at.u.ndim == 1 and (lost := self._circuit.lost_current(at)):
            yield Notice(
                "tolerance-not-met",
                f"the electrodes' currents sum to {lost:.3g} A and not to zero, so the voltages are lost in rounding. "
                "Give the best conductor a larger resistivity, or leave out that of the poorest.",
            )


class NeedsElectrodes(Caution):
    """For a conductor that the user stated, in case there are none."""

    def __init__(self, circuit: Circuit, conductor: Conductor) -> None:
        self.owner, self._circuit, self._conductor = conductor.region, circuit, conductor

    def check(self) -> None:
        if self._conductor.seebeck and (self._conductor.given_current or not self._circuit.terminals):
            raise InputError(
                "seebeck acts on a current that is solved for, and this conductor has no reference voltage. Give one "
                "boundary voltage = 0, and another a voltage, a current or a load."
            )

    def notices(self, at: Iterate) -> Iterator[Notice]:
        if not self._circuit.terminals:
            yield Notice(
                "no-current",
                "resistivity: it has no effect, since nothing drives a current. Give one boundary voltage = 0, and "
                "another a voltage or a current.",
            )
