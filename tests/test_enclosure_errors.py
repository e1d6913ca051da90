"""The error bar of black surfaces, which is all from the sampling of the lines, against closed forms."""

import numpy as np
import pytest
from scipy.constants import Stefan_Boltzmann as SIGMA

import femegm as fe

HOT, COLD, AMBIENT = 1000, 20, 300


def share_of_the_error_bar(mesh, area, view_factor, tolerance):
    """For two surfaces of that area."""

    def generated(one, other):
        return SIGMA * (one**4 - other**4) * (1 / other - 1 / one)

    faces = {"hot": fe.Temperature(HOT) + fe.Enclosure(1, AMBIENT), "cold": fe.Temperature(COLD) + fe.Enclosure(1)}
    entropy = fe.solve(fe.Problem(mesh, fe.Material(1), faces), tolerance=tolerance).entropy
    outside = generated(HOT, AMBIENT) + generated(AMBIENT, COLD)
    exact = area * (view_factor * generated(HOT, COLD) + (1 - view_factor) * outside)
    return abs(entropy.total - exact) / entropy.error


def facing(gap, axisymmetric):
    regions = {"low": fe.Rectangle((0, -0.1), (1, 0)), "high": fe.Rectangle((0, gap), (1, gap + 0.1))}
    return fe.draw(regions, lines={"hot": [(0, 0), (1, 0)], "cold": [(0, gap), (1, gap)]}, axisymmetric=axisymmetric)


@pytest.mark.parametrize("axisymmetric", [False, True])
def test_the_error_bar_holds_where_two_halves_of_the_lines_agree_by_chance(axisymmetric):
    """Among so many gaps, some do."""
    shares = []
    for gap in np.geomspace(0.05, 10, 30):
        if axisymmetric:
            area, view_factor, tolerance = np.pi, 1 + gap**2 / 2 - gap * np.hypot(1, gap / 2), 1e-3
        else:
            area, view_factor, tolerance = 1, np.hypot(1, gap) - gap, 1e-4
        shares.append(share_of_the_error_bar(facing(gap, axisymmetric), area, view_factor, tolerance))
    assert max(shares) <= 1
