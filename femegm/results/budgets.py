"""Where the heat goes, and where entropy is generated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TypeVar

import numpy as np

from femegm.arrays import Array, FrozenMap
from femegm.equations.fields import TEMPERATURE
from femegm.equations.formulations import Closure
from femegm.equations.integrals import FACES, STREAM, VISCOUS, Integrals
from femegm.results.crossing import crossing_heat, face_moments, periodic_heat
from femegm.solver.system import State
from femegm.solver.transient.ledger import Moment

# The JSON always has these. Any other part or entry is there when a problem has it.
USUAL_PARTS = ("conduction", "dissipation", "film", "contact", "drag")
_USUAL_HEATING = ("source", "dissipation")
_Rate = TypeVar("_Rate", float, Array)


class _Budget:
    """Its first mapping of rates, `_open`, is spread among its attributes and its JSON."""

    _open: str

    def __getattr__(self, name: str) -> float:
        try:
            return vars(self)[type(self)._open][name]
        except KeyError:
            raise AttributeError(f"a {type(self).__name__} has no {name!r}") from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *getattr(self, self._open)]

    def to_dict(self) -> dict[str, object]:
        data: dict[str, object] = {}
        for field in fields(self):  # type: ignore[arg-type]
            item = getattr(self, field.name)
            data |= (
                item if field.name == self._open else {field.name: dict(item) if isinstance(item, Mapping) else item}
            )
        return data


@dataclass(frozen=True)
class HeatBudget(_Budget):
    """Heat rates in W, positive into the body. `imbalance` is what fails to sum to `stored`.

    `heating` is what arises inside, such as `source` and `dissipation`, or enters by the `faces` of a plate or with
    a `stream`; each is an attribute too.

    `added` is the heating, or if negative the cooling, that holds a minimum in place. `contacts` is the
    heat that crosses each contact, whichever way. `crossing` is the net heat through each inner line, from its left to
    its right. Those two stay in the body, so they are no part of the sum.
    """

    _open = "heating"
    boundaries: Mapping[str, float]
    heating: Mapping[str, float]
    added: float
    stored: float
    imbalance: float
    contacts: Mapping[str, float]
    crossing: Mapping[str, float]

    @property
    def inside(self) -> Mapping[str, float]:
        """The `heating` that arises in the material itself."""
        return {entry: rate for entry, rate in self.heating.items() if entry not in (FACES, STREAM)}


@dataclass(frozen=True)
class EntropyBudget(_Budget):
    """Entropy generated in W/K. Each of the `parts`, such as `conduction` and `film`, is an attribute too.

    `error` estimates the absolute error of `total`; it is None if there is no estimate, or if the total diverges.
    `imbalance` is how far the second law is from closing, an independent check that shrinks with the mesh. `regions`
    holds what is generated inside each, and `boundaries` what is generated on each.
    """

    _open = "parts"
    parts: Mapping[str, float]
    total: float
    error: float | None
    imbalance: float
    regions: Mapping[str, float]
    boundaries: Mapping[str, float]

    @property
    def bejan(self) -> dict[str, float | None]:
        """As in the JSON, which has it if there is a viscosity. It is null if neither part generates anything."""
        if VISCOUS not in self.parts:
            return {}
        both = self.parts["conduction"] + self.parts[VISCOUS]
        return {"bejan": self.parts["conduction"] / both if both else None}


def _listed(usual: tuple[str, ...], rates: Mapping[str, float]) -> FrozenMap[float]:
    return FrozenMap({name: float(rates.get(name, 0.0)) for name in (*usual, *rates)})


def budgets(
    state: State, sums: Integrals, error: float | None, moment: Moment | None = None
) -> tuple[HeatBudget, EntropyBudget]:
    """`moment` is the end of the time step that gave `state`, if any."""
    stored_heat, stored_entropy = (moment.heat_stored, moment.entropy_stored) if moment else (0.0, 0.0)
    system, thermal, formulation = state.system, state.system.thermal, state.system.formulation
    held = system.temperatures(state.u, thermal.fixed)
    inflow = formulation.heat_from(state.residual[thermal.fixed], held)
    rates = boundary_rates(state, sums)
    closure = Closure(
        heat=sum(rates.values()) + sum(sums.heating.values()) - stored_heat,
        entropy=sums.conduction + sums.carried + (inflow / held).sum() - stored_entropy,
        free_residual=state.residual[thermal.free].sum(),
    )
    added, rate = formulation.added_heat(closure), (moment.stages, moment.step.slope_weights) if moment else None
    rates |= periodic_heat(state, rate)
    heat = HeatBudget(
        boundaries=FrozenMap({name: float(rates.get(name, 0.0)) for name in _reported_boundaries(state)}),
        heating=_listed(_USUAL_HEATING, sums.heating),
        added=float(added),
        stored=float(stored_heat),
        imbalance=float(closure.heat + added),
        contacts=FrozenMap({name: float(rate) for name, rate in sums.crossing.items()}),
        crossing=FrozenMap(crossing_heat(state, rate)),
    )
    entropy = EntropyBudget(
        parts=_listed(USUAL_PARTS, sums.entropy),
        total=float(sums.total),
        error=error,
        imbalance=float(formulation.entropy_imbalance(closure)),
        regions=FrozenMap({name: float(sums.in_cells[cells].sum()) for name, cells in system.mesh.regions.items()}),
        boundaries=FrozenMap({name: float(rate) for name, rate in sums.entropy_by_boundary.items()}),
    )
    return heat, entropy


def boundary_rates(state: State, sums: Integrals) -> dict[str, float]:
    """The heat into each boundary that has a condition."""
    system, fixed = state.system, state.system.thermal.fixed
    inflow = system.formulation.heat_from(state.residual[fixed], system.temperatures(state.u, fixed))
    return added_up(sums.boundaries, _fixed_boundary_rates(state, inflow))


def added_up(by_laws: Mapping[str, _Rate], held: Mapping[str, _Rate]) -> dict[str, _Rate]:
    """A boundary may radiate as well as have its temperature held."""
    return {**by_laws, **{name: rate + by_laws.get(name, 0.0) for name, rate in held.items()}}


def held_rates(moments: Sequence[Moment]) -> dict[str, Array]:
    """The heat into each boundary with a prescribed temperature, at each of the moments."""
    system = moments[0].system
    held = [fixed for fixed in system.space.fixed_faces if fixed.prescribed.field == TEMPERATURE]
    nodes = {fixed.prescribed.boundary.name: np.unique(fixed.dofs) for fixed in held}
    if sum(map(len, nodes.values())) > system.thermal.fixed.stop - system.thermal.fixed.start:
        rows = [_fixed_boundary_rates(each.state, each.state.residual[system.thermal.fixed]) for each in moments]
        return {name: np.array([row[name] for row in rows]) for name in nodes}
    return {name: np.array([each.step.balances[-1, own].sum() for each in moments]) for name, own in nodes.items()}


def _reported_boundaries(state: State) -> list[str]:
    """Those with a condition, and the insulated ones. A name that only overlaps others would count heat twice."""
    mesh = state.system.mesh
    conditions = {*state.system.problem.boundaries, *(side.name for side in state.system.equations.periodic)}
    active = np.zeros(len(mesh.topology.edges), dtype=bool)
    for name in conditions:
        active[mesh.edges_of(name)] = True
    return [name for name in mesh.boundaries if name in conditions or not active[mesh.edges_of(name)].any()]


def _fixed_boundary_rates(state: State, inflow: Array) -> dict[str, float]:
    """A node on several boundaries gives each what the flux there says, and shares the small remainder by area."""
    held = [fixed for fixed in state.system.space.fixed_faces if fixed.prescribed.field == TEMPERATURE]
    nodes = [fixed.dofs - state.system.thermal.fixed.start for fixed in held]
    count = np.zeros(len(inflow), dtype=int)
    for own in nodes:
        count[np.unique(own)] += 1
    shared = np.flatnonzero(count > 1)
    rates = np.array([inflow[np.setdiff1d(own, shared)].sum() for own in nodes])
    if len(shared):
        estimates, areas = np.zeros((2, len(held), len(inflow)))
        for row, (fixed, own) in enumerate(zip(held, nodes, strict=True)):
            near = np.isin(own, shared).any(axis=1)
            by_flux, area = face_moments(state, fixed.faces[near])
            np.add.at(estimates[row], own[near], by_flux)
            np.add.at(areas[row], own[near], area[:, None])
        estimates, areas = estimates[:, shared], areas[:, shared]
        rates += (estimates + (inflow[shared] - estimates.sum(axis=0)) * areas / areas.sum(axis=0)).sum(axis=1)
    return {fixed.prescribed.boundary.name: float(rate) for fixed, rate in zip(held, rates, strict=True)}
