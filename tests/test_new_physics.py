"""Phenomena that the package does not have, written here as a file of physics/ would write them."""

import json

import numpy as np
import pytest
from skfem import BilinearForm, LinearForm
from skfem.helpers import dot, grad, mul

import femegm as fe
from femegm.cli import main
from femegm.equations import phenomena
from femegm.equations.fields import TEMPERATURE, Boundary, Field
from femegm.equations.integrals import Reading
from femegm.equations.laws import Film, Law
from femegm.equations.phenomena import Condition
from femegm.equations.terms import Term
from femegm.fem import forms
from femegm.fem.jet import Jet
from femegm.fem.quadrature import UsualRule
from femegm.fem.tensors import Tensor
from femegm.values import kinds
from femegm.values.value import Value, as_value

CASE = """
[mesh]
shape = "slab"
thickness = 0.01

[materials.body]
conductivity = 400

[boundaries.left]
flux = "80 kW/m^2"

[boundaries.right]
pool_boiling = { factor = 80, ambient = "100 degC" }
"""


@pytest.fixture
def boiling():
    class PoolBoiling(Condition, Film):
        key, part = "pool_boiling", "pool_boiling"
        factor: Value

        def __init__(self, factor, ambient):
            self.factor = as_value(factor, kinds.FILM, "pool_boiling.factor")
            self.ambient = as_value(ambient, kinds.TEMPERATURE, "pool_boiling.ambient")

        def conductance(self, where, T):
            return self.factor(where) * (T - self.ambient(where)) ** 2

    yield PoolBoiling
    del phenomena.CONDITIONS["pool_boiling"]


def test_a_new_law_reaches_the_case_file_the_budget_and_the_report(boiling, tmp_path, capsys):
    case, report = tmp_path / "pot.toml", tmp_path / "pot.html"
    case.write_text(CASE)
    assert main(["solve", str(case), "--json", "--report", str(report)]) == 0
    result = json.loads(capsys.readouterr().out)["classical"]
    # 80 kW/m2 = 80 (10 K)^3.
    assert result["temperature"]["min"] == pytest.approx(383.15)
    assert result["entropy"]["pool_boiling"] == pytest.approx(8e4 * (1 / 373.15 - 1 / 383.15))
    assert "pool_boiling</" in report.read_text()


VOLTAGE, LORENZ, K = Field("voltage", "V"), 2.44e-8, 20.0


@LinearForm
def charge_balance(v, w):
    return dot(w.flow, grad(v))


@BilinearForm
def charge_tangent(du, v, w):
    return dot(mul(w.sigma, grad(du)), grad(v))


@BilinearForm
def carried(du, v, w):
    return du * dot(w.flow, grad(v))


@BilinearForm
def along(du, v, w):
    return dot(w.flow, grad(du)) * v


class Joule(Term):
    """A Wiedemann-Franz metal, of conductivity K / (LORENZ T)."""

    is_load = True

    def __init__(self, region):
        self.owner = region

    def add_residual(self, at, residual):
        for on in at.cells(self.owner):
            sigma, field = K / (LORENZ * on.temperature), on.gradient(VOLTAGE)
            on.add_vectors(residual, on.vectors(charge_balance, VOLTAGE, flow=field.scaled(sigma)), VOLTAGE)
            on.add_vectors(residual, on.vectors(forms.load, density=-sigma * field.dot(field)))

    def add_tangent(self, at, tangent):
        for on in at.cells(self.owner):
            sigma, field = K / LORENZ / on.jet(1), on.gradient(VOLTAGE)
            for test, trial, form, coefficients in [
                (VOLTAGE, VOLTAGE, charge_tangent, {"sigma": Tensor((sigma.value,))}),
                (VOLTAGE, TEMPERATURE, carried, {"flow": field.scaled(sigma.first)}),
                (TEMPERATURE, VOLTAGE, along, {"flow": field.scaled(-2 * sigma.value)}),
                (TEMPERATURE, TEMPERATURE, forms.mass, {"density": -sigma.first * field.dot(field)}),
            ]:
                on.add_matrices(tangent, on.matrices(form, test, trial, **coefficients), test, trial)

    def add_to_budgets(self, at, sums):
        for on in at.cells(self.owner):
            heat = K / (LORENZ * on.temperature) * on.gradient(VOLTAGE).dot(on.gradient(VOLTAGE))
            sums.heat_cells("joule", on.cells, on.integral(heat), on.integral(heat / on.temperature))
            sums.generate_in_cells("joule", on.cells, on.integral(heat / on.temperature))


class Electrode(Condition):
    volts: Value
    of_region: str | None
    exchanges_heat = False

    def __init__(self, volts, of_region=None):
        self.volts, self.of_region = as_value(volts, kinds.FLUX, "volts"), of_region

    def add_to(self, equations, boundary):
        equations.fix(VOLTAGE, boundary, self.volts)
        for region in equations.regions:
            if region.name == self.of_region:
                equations.solve_for(VOLTAGE, region)
                equations.add(Joule(region))


def kohlrausch(**stored):
    """0.1 V across the first of two layers."""
    mesh = fe.layered_wall({"metal": 1, "glass": 1}).with_boundary("joint", between=["metal", "glass"])
    boundaries = {"left": fe.Temperature(300) + Electrode(0, "metal"), "joint": fe.Temperature(300) + Electrode(0.1)}
    return fe.Problem(mesh, {"metal": fe.Material(K, **stored), "glass": fe.Material(1, **stored)}, boundaries)


HOTTEST = np.sqrt(300**2 + 0.1**2 / (4 * LORENZ))  # Kohlrausch, Ann. Phys. 306 (1900)
POWER = 2 * K * 0.1 / np.sqrt(LORENZ) * np.arccos(300 / HOTTEST)


def test_a_second_field_on_part_of_the_mesh():
    solution = fe.solve(kohlrausch(), tolerance=1e-8)
    assert solution.temperature.max == pytest.approx(HOTTEST, rel=1e-6)
    assert solution.heat.joule == pytest.approx(POWER, rel=1e-7)
    assert abs(solution.entropy.total - POWER / 300) <= solution.entropy.error <= 1e-8 * POWER / 300
    assert "joule" in str(solution)


def test_a_second_field_follows_a_run_in_time():
    run = fe.solve_transient(kohlrausch(density=1, specific_heat=1), initial=300, end=1)
    assert run.temperature.max == pytest.approx(HOTTEST, rel=1e-4)
    assert run.heat.joule == pytest.approx(POWER, rel=1e-4)


class StrapTerm(Term):
    """A conductance between the mean temperatures of two boundaries of unit area."""

    def __init__(self, near, far, conductance):
        self.owner, self.far, self.conductance = near, far, conductance

    def ends(self, at):
        return at.edges(self.owner), at.edges(self.far)

    def heat(self, at):
        near, far = (on.integral(on.temperature).sum() for on in self.ends(at))
        return self.conductance * (near - far)

    def add_residual(self, at, residual):
        for on, sign in zip(self.ends(at), (1, -1), strict=True):
            on.add_vectors(residual, on.vectors(forms.load, density=sign * self.heat(at)))

    def add_tangent(self, at, tangent):
        near, far = self.ends(at)
        dofs = np.concatenate([near.dofs().ravel(), far.dofs().ravel()])[None]
        rows = np.append(near.vectors(forms.load, density=1.0), far.vectors(forms.load, density=-1.0))
        columns = np.append(*(on.vectors(forms.load, density=on.jet(1).first) for on in (near, far)))
        tangent.add(dofs, dofs, self.conductance * np.outer(rows, columns * np.sign(rows)))

    def add_to_budgets(self, at, sums):
        heat, carried = self.heat(at), 0.0
        for on, sign in zip(self.ends(at), (-1, 1), strict=True):
            carried += on.integral(sign * heat / on.temperature).sum()
        sums.carried += carried
        sums.entropy["strap"] += carried
        sums.readings.append(Reading("straps", self.owner.name, "heat", heat, "W"))


class Strap(Condition):
    to: str
    conductance: float

    def __init__(self, to, conductance):
        self.to, self.conductance = to, conductance

    def add_to(self, equations, boundary):
        equations.add(StrapTerm(boundary, Boundary(self.to), self.conductance))


def test_a_term_between_distant_unknowns():
    boundaries = {"left": fe.Flux(400) + Strap("right", 3), "right": fe.Convection(10, 300)}
    solution = fe.solve(fe.Problem(fe.slab(1), fe.Material(1), boundaries))
    assert (solution.temperature.min, solution.temperature.max) == pytest.approx((340, 440))
    assert solution.entropy.strap == pytest.approx(300 * (1 / 340 - 1 / 440))
    assert solution.entropy.total == pytest.approx(400 * (1 / 300 - 1 / 440), rel=1e-6)
    assert solution.to_dict()["straps"]["left"]["heat"] == pytest.approx(300)
    assert all(words in str(solution) for words in ("Straps", "heat [W]"))


def test_a_term_between_distant_unknowns_in_time():
    # sin(w (x - 1/2)) decays at the rate w^2 when w cos(w / 2) = -2 G sin(w / 2).
    w = 1.5 * np.pi
    material = fe.Material(1, density=1, specific_heat=1)
    problem = fe.Problem(fe.slab(1), material, {"left": Strap("right", w / 2)})
    run = fe.solve_transient(problem, initial=f"300 + 10 * sin({w} * (x - 0.5))", end=0.05, tolerance=1e-6)
    assert run.temperature.max - 300 == pytest.approx(10 * np.exp(-0.05 * w**2), rel=1e-4)


@pytest.mark.parametrize(
    ("law", "slope", "curvature"),
    [
        (lambda T: np.exp(-2 / T), np.exp(-1) / 2, -np.exp(-1) / 4),
        (lambda T: np.log(np.sqrt(T)), 1 / 4, -1 / 8),
        (lambda T: np.ones(1) / np.abs(np.ones(1) - T), -1, 2),
        (lambda T: np.maximum(T**2, 3) + np.minimum(1, T), 4, 2),
        (lambda T: abs(T - 2) ** 0.25 * (T - 2), 0, 0),
    ],
)
def test_what_a_law_may_do_with_the_temperature(law, slope, curvature):
    result = law(Jet(np.full(1, 2.0), 1.0, 0.0))
    assert np.hstack([result.first, result.second]) == pytest.approx([slope, curvature])


@pytest.mark.parametrize(
    ("members", "complaint"),
    [
        ({"part": "mine"}, "both `part` and `entropy`"),
        ({"entropy": lambda *_: 1.0}, "both `part` and `entropy`"),
        ({"part": "total", "entropy": lambda *_: 1.0}, "a name of the budget itself"),
        ({"key": "contact"}, "belongs to Contact"),
    ],
)
def test_a_slip_in_a_new_law_is_refused(members, complaint):
    with pytest.raises(TypeError, match=complaint):
        type("Mine", (Condition, Law), members)


def test_a_law_that_destroys_entropy_is_reported():
    class Backwards(Condition, Law):
        part = "mine"

        def entropy(self, where, T):
            return -1 / T

    with pytest.warns(fe.ResultWarning, match="negative-entropy"):
        fe.solve(
            fe.Problem(fe.slab(1), fe.Material(1), {"left": fe.Temperature(300), "right": Backwards()}), tolerance=False
        )


def test_a_form_that_fast_assembly_would_get_wrong_is_refused():
    shapes = forms.on_cell(1, UsualRule(1))
    form = BilinearForm(lambda u, v, w: w.k * dot(grad(u), grad(v)))
    with pytest.raises(TypeError, match="a Tensor if two"):
        forms.integrate(form, shapes, shapes, {"k": [np.ones((1, shapes.values.shape[1]))]})
