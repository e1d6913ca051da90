"""What the polynomials on the panels, and the sampling of the lines, leave out of an enclosure's entropy.

An error in G counts by its product with the adjoint, as in Becker and Rannacher, Acta Numerica 10 (2001).
"""

import numpy as np

from femegm.arrays import Array
from femegm.fem.exchange import Exchange, rougher_than
from femegm.physics.enclosure.radiosity import Radiation, Radiosity, times

_SAFETY = 2  # The two halves of the lines differ by about twice the error of their mean, but that is only one sample.
_INDEPENDENT = 0.2  # Most of an error only moves heat from one panel to its neighbour.


def unresolved(radiosity: Radiosity) -> Array:
    """By panel: the entropy that its last polynomial accounts for, which is more than all later ones would.

    What may be only the ripple of the lines is left out, since splitting the panel would make that worse.
    """
    both = (radiosity.heat, radiosity.adjoint)
    (G, J), (dual_G, dual_J) = ((each.arriving[:, -1], each.leaving[:, -1]) for each in both)
    last = np.abs(G * dual_J) + np.abs(J * dual_G) + (1 - radiosity.reflection[:, 0, 0]) * np.abs(G * dual_G)
    # G steps from one facet of a panel to the next, as a sawtooth that no polynomial follows.
    net, dual_net = (each.arriving[:, 0] - each.leaving[:, 0] for each in both)
    sawtooth = radiosity.reflection[:, 0, 0] * radiosity.layout.panels.kinks**2 / 12 * np.abs(net * dual_net)
    return np.maximum(last - _ripple(radiosity), 0.0) + sawtooth


def unsampled(radiosity: Radiosity) -> float:
    """What half of the lines would change: in the entropy, or in the same proportion, in the surfaces' heat.

    That can be small by chance. So the changes on its panels count as if they were independent, and so does any
    failure of the lines to add up to a surface's area. Other sets of lines give further samples.
    """
    runs = radiosity.layout.runs.values()
    others = rougher_than(radiosity.exchange, radiosity.layout.panels, radiosity.level)
    samples = [scale * _in_entropy(radiosity, other) for scale, other in others]
    in_entropy = max(_in_entropy(radiosity), float(np.linalg.norm(samples)) / max(len(samples), 1) ** 0.5)

    taken = flux_with_half_the_lines(radiosity) * radiosity.areas
    flows = np.array([np.abs(radiosity.net_heat[run]).sum() for run in runs])
    in_heat = max(sum(_scatter(radiosity, taken, run) for run in runs), flows @ _area_errors(radiosity)) / (
        flows.sum() or 1.0
    )
    reflected_ripple = radiosity.reflection[:, 0, 0] @ _ripple(radiosity)
    return float(_SAFETY * (max(in_entropy, radiosity.entropy * in_heat) + reflected_ripple))


def _in_entropy(radiosity: Radiosity, other: Exchange | None = None) -> float:
    change, from_beyond = _with_half_the_lines(radiosity, radiosity.heat, other)
    return float(abs((radiosity.adjoint.leaving * change - radiosity.adjoint.beyond * from_beyond).sum()))


def _scatter(radiosity: Radiosity, heat: Array, run: slice) -> float:
    by_panel = np.bincount(radiosity.layout.panels.of_edge[run], heat[run].sum(axis=1))
    return max(abs(by_panel.sum()), _INDEPENDENT * float(np.linalg.norm(by_panel)))


def flux_with_half_the_lines(radiosity: Radiosity) -> Array:
    """The change in what each point takes in."""
    direct = _with_half_the_lines(radiosity, radiosity.heat)[0]
    return radiosity.emissivity * radiosity.values(radiosity.with_reflections(direct))


def _with_half_the_lines(
    radiosity: Radiosity, radiation: Radiation, other: Exchange | None = None
) -> tuple[Array, Array]:
    """Or with `other` lines: the change in what arrives directly, and the part that is from the surroundings."""
    fine, coarse = radiosity.exchange, other or radiosity.exchange.coarser
    assert coarse is not None
    from_beyond = times((coarse.escape - fine.escape) * radiosity.is_open, radiation.beyond - radiation.leaving)
    return fine.spread(radiation.leaving) - coarse.spread(radiation.leaving) + from_beyond, from_beyond


def _area_errors(radiosity: Radiosity) -> Array:
    areas, surface, exchange = radiosity.layout.panels.areas, radiosity.layout.surface_of_panels, radiosity.exchange
    traced = np.bincount(surface, (exchange.joined + exchange.escape)[:, 0, 0] * areas)
    return np.abs(traced / np.bincount(surface, areas) - 1)


def _ripple(radiosity: Radiosity) -> Array:
    """By panel. Errors that cancel from one to the next still cost entropy at second order."""
    change, dual_change = (_with_half_the_lines(radiosity, each)[0] for each in (radiosity.heat, radiosity.adjoint))
    return np.abs(change * dual_change).sum(axis=1)
