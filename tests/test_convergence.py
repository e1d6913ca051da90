import numpy as np
import pytest
from models import held
from pytest import approx

import femegm as fe

QUARTER = {"body": fe.Polygon([(0, 0), (1, 0, 90), (0, 1)])}
ARC = {"top": [(1, 0, 90), (0, 1)]}
MESHES = {
    "straight": lambda: fe.square(1, size=0.5),
    "curved": lambda: fe.draw(QUARTER, lines=ARC, size=1),
    "straight r-z": lambda: fe.rod(1, 1, size=0.5),
    "curved r-z": lambda: fe.draw(QUARTER, lines=ARC, size=1, axisymmetric=True),
}
J1_ZERO = 3.8317059702075125


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("form", ["classical", "minimum"])
@pytest.mark.parametrize("name", MESHES)
def test_orders(name, form, order):
    """A harmonic function is the classical T, and the minimum's ln T.

    Only the top is fixed, since a corner between two fixed sides limits the classical entropy's order to p + 3.
    """
    mesh = MESHES[name]()
    wave, rate = ("j0", J1_ZERO) if mesh.axisymmetric else ("cos", np.pi)
    harmonic = f"{wave}({rate} * x) * cosh({rate} * y) / cosh({rate})"
    exact = f"300 + 100 * {harmonic}" if form == "classical" else f"300 * exp({harmonic})"
    problem = held(mesh.refined((2, 1, 1, 0)[order - 1]), fe.Material(1), top=exact)
    study = fe.convergence(problem, f"{form}.entropy.total", order=order, exact=exact, levels=4)
    assert study.levels[-1].l2_order == approx(order + 1, abs=0.1)
    assert study.levels[-1].h1_order == approx(order, abs=0.1)
    assert study.order == approx(2 * order, abs=0.5)


def test_extrapolation_and_index():
    study = fe.convergence(held(fe.annulus(1, 2), fe.Material(1), inner=600, outer=300), order=1)
    exact = np.pi / np.log(2)
    error = abs(study.levels[-1].value - exact)
    assert abs(study.extrapolated - exact) < 0.02 * error
    assert error / exact < study.gci < 1.5 * error / exact


def test_a_diverging_sequence_is_said_to_be_one():
    study = fe.convergence(held(fe.square(1), fe.Material(1), top=400, left=300), order=1)
    assert (study.converging, study.extrapolated) == (False, None)
    assert "Not converging" in repr(study)
