"""Where the heat goes, and where entropy is generated."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from femegm.arrays import Array, FrozenMap
from femegm.geometry.mesh import REFERENCE_CORNERS, gauss
from femegm.results.fields import evaluate_in_cells
from femegm.solver.newton import State
from femegm.solver.tally import Tally


class _Record:
    def to_dict(self) -> dict[str, Any]:
        items = {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]
        return {name: dict(item) if isinstance(item, Mapping) else item for name, item in items.items()}


@dataclass(frozen=True)
class HeatBudget(_Record):
    """Heat rates in W, positive into the body. `imbalance` is what fails to sum to `stored`.

    `added` is the heating, or if negative the cooling, that holds a minimum in place. `contacts` is the heat that
    crosses each contact; it stays in the body, so it is no part of the sum.
    """

    boundaries: Mapping[str, float]
    source: float
    dissipation: float
    added: float
    stored: float
    imbalance: float
    contacts: Mapping[str, float]


@dataclass(frozen=True)
class EntropyBudget(_Record):
    """Entropy generated in W/K. `regions` holds what conduction and dissipation generate in each.

    `error` estimates the absolute error of `total`; it is None if there is no estimate, or if the total diverges.
    `imbalance` is how far the second law is from closing, an independent check that shrinks with the mesh.
    """

    conduction: float
    dissipation: float
    film: float
    contact: float
    drag: float
    total: float
    error: float | None
    imbalance: float
    regions: Mapping[str, float]


def budgets(
    state: State, sums: Tally, error: float | None, stored_heat: float = 0.0, stored_entropy: float = 0.0
) -> tuple[HeatBudget, EntropyBudget]:
    system, temperature = state.system, state.temperature
    free, classical = system.space.free, system.form.name == "classical"
    # The residual is heat in the classical equations, and heat over temperature in the minimum's.
    nodal = state.residual if classical else state.residual * temperature
    rates = {**sums.boundaries, **_fixed_boundary_rates(state, nodal)}
    balance = sum(rates.values()) + sum(sums.heating.values()) - stored_heat
    if classical:
        added = 0.0
        carried = sums.carried + (nodal[free:] / temperature[free:]).sum()
        entropy_imbalance = sums.entropy["conduction"] + sums.entropy["contact"] + carried - stored_entropy
    else:
        # Taken from the first law, the added heat converges at twice the order of the field's own integral.
        added, entropy_imbalance = -balance, state.residual[:free].sum()
    heat = HeatBudget(
        boundaries=FrozenMap({name: float(rates.get(name, 0.0)) for name in _reported_boundaries(state)}),
        **{name: float(rate) for name, rate in sums.heating.items()},
        added=float(added),
        stored=float(stored_heat),
        imbalance=float(balance + added),
        contacts=FrozenMap(sums.contacts),
    )
    entropy = EntropyBudget(
        **{part: float(rate) for part, rate in sums.entropy.items()},
        total=float(sums.total),
        error=error,
        imbalance=float(entropy_imbalance),
        regions=FrozenMap({name: float(sums.in_cells[cells].sum()) for name, cells in system.mesh.regions.items()}),
    )
    return heat, entropy


def _reported_boundaries(state: State) -> list[str]:
    """Those with a condition, and the insulated ones. A name that only overlaps others would count heat twice."""
    mesh, conditions = state.system.mesh, state.system.physics.problem.boundaries
    active = np.zeros(len(mesh.topology.edges), dtype=bool)
    for name in conditions:
        active[mesh.edges_of(name)] = True
    return [name for name in mesh.boundaries if name in conditions or not active[mesh.edges_of(name)].any()]


def _fixed_boundary_rates(state: State, nodal: Array) -> dict[str, float]:
    """A node on several boundaries gives each what the flux there says, and shares the small remainder by area."""
    space = state.system.space
    boundaries = [(surface.name, faces, dofs - space.free) for surface, faces, dofs, _ in state.system.fixed_faces()]
    nodal = nodal[space.free :]
    count = np.zeros(len(nodal), dtype=int)
    for _, _, dofs in boundaries:
        count[np.unique(dofs)] += 1
    shared = np.flatnonzero(count > 1)
    rates = {name: float(nodal[np.setdiff1d(dofs, shared)].sum()) for name, _, dofs in boundaries}
    if len(shared):
        estimates, areas = np.zeros((2, len(boundaries), len(nodal)))
        for row, (_, faces, dofs) in enumerate(boundaries):
            near = np.isin(dofs, shared).any(axis=1)
            inflow, area = _face_integrals(state, faces[near])
            np.add.at(estimates[row], dofs[near], inflow)
            np.add.at(areas[row], dofs[near], area[:, None])
        estimates, areas = estimates[:, shared], areas[:, shared]
        portions = estimates + (nodal[shared] - estimates.sum(axis=0)) * areas / areas.sum(axis=0)
        rates = {
            name: rate + float(portion.sum()) for (name, rate), portion in zip(rates.items(), portions, strict=True)
        }
    return rates


def _face_integrals(state: State, faces: Array) -> tuple[Array, Array]:
    """The heat that enters each face, weighted with each of its shape functions, and the face's area."""
    mesh = state.system.mesh
    along, weights = gauss(state.system.order + 2)
    reference = mesh.face_reference(faces, along)
    z, along_xi, along_eta = mesh.map(faces // 3, reference)
    direction = np.diff(REFERENCE_CORNERS, append=0)[faces % 3, None]
    inward = 1j * (along_xi * direction.real + along_eta * direction.imag) * weights * mesh.weight(z)
    flux = evaluate_in_cells(state, "heat_flux", faces // 3, reference)
    inflow = flux[..., 0] * inward.real + flux[..., 1] * inward.imag
    return inflow @ state.system.space.element.on_edge(along).T, np.abs(inward).sum(axis=1)
