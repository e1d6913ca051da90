import itertools
import math

import numpy as np
import pytest
import pyvista
from models import WALL, held, write
from pytest import approx
from scipy.special import erfc

import femegm as fe
from femegm import progress
from femegm.equations.formulations import Classical
from femegm.solver.steady import steady_system
from femegm.solver.transient.evolution import Evolution
from femegm.solver.transient.radau import Radau
from femegm.solver.transient.steps import Start


def unit(conductivity=1, specific_heat=1, **heating):
    return fe.Material(conductivity, density=1, specific_heat=specific_heat, **heating)


@pytest.mark.parametrize(("start", "wall"), [(300, 400), (300, 4), (4, 300)])
def test_sudden_steps(start, wall):
    run = fe.solve_transient(held(fe.slab(1), unit(), left=wall), initial=start, times=[0, 1e-3, 20])
    assert run.entropy_generated == approx(math.log(wall / start) - 1 + start / wall, rel=1e-6)
    assert run.history[0].entropy is None
    assert run.history[1].heat.boundaries["left"] == approx((wall - start) / math.sqrt(1e-3 * math.pi), rel=1e-3)
    assert min(instant.temperature.min for instant in run.history) > 0.99 * min(start, wall)
    assert abs(run.run.heat_imbalance) < 1e-8 * abs(wall - start)
    assert abs(run.run.entropy_imbalance) < 1e-4 * run.entropy_generated


def test_the_early_layer_is_resolved_on_a_drawn_mesh():
    mesh = fe.draw({"body": fe.Polygon([(0, 0), (1, 0), (1.2, 1), (0, 1)])}, lines={"hot": [(0, 0), (0, 1)]})
    run = fe.solve_transient(held(mesh, unit(), hot=400), initial=300, end=1e-6, times=[])
    x = np.array([2e-4, 1e-3, 3e-3])
    assert run.temperature(x, 0.4) == approx(300 + 100 * erfc(x / 2e-3), abs=0.05)


def test_enthalpy_is_conserved_with_a_varying_specific_heat():
    run = fe.solve_transient(held(fe.slab(1), unit("T / 100", "T / 100"), left=20), initial=300, end=30, times=[])
    assert run.run.heat_stored == approx((20**2 - 300**2) / 200, rel=1e-7)
    assert run.entropy_generated == approx(-2.8 + (300**2 - 20**2) / 200 / 20, rel=1e-6)


def test_order_in_time():
    """A uniform body with dT/dt = -T^2 / 300 has T = 300 / (1 + t)."""
    problem = fe.Problem(fe.slab(1), unit(source="-T^2 / 300 + 1e-300 * t"))
    system = steady_system(problem, problem.equations(), Classical, 1)
    errors = []
    for count in (4, 8):
        u = system.uniform(300.0)
        for index in range(count):
            start = Start(u, system.enthalpy(system.at(u)), system.residual(u).vector)
            times = (index + Radau.tableau.nodes) / count
            u = Radau(Evolution(system)).step(times, 1 / count, start, np.array([u] * 3), 1, 3e-11).u[-1]
        errors.append(abs(system.temperatures(u)[0] - 150))
    assert math.log2(errors[0] / errors[1]) > 4.7


def test_approach_to_the_steady_state_and_starting_from_it():
    boundaries = {"inner": fe.Temperature(500), "outer": fe.Radiation(0.5, 300)}
    problem = fe.Problem(fe.annulus(1, 2), unit("T / 400", dissipation=50), boundaries)
    steady = fe.solve(problem)
    assert fe.solve_transient(problem, initial=500, end=50).entropy.total == approx(steady.entropy.total, rel=1e-4)
    assert fe.solve_transient(problem, initial="steady", end=2).entropy_generated == approx(
        2 * steady.entropy.total, rel=1e-4
    )


@pytest.mark.parametrize(
    ("source", "rise"),
    [
        ("where(5 < t < 5.01, 1000, 0)", 10),
        ("1000 * exp(-((t - 5.3) / 0.01)^2)", 10 * math.pi**0.5),
        (fe.Table(t=[7, 7.00001, 7.00002], values=[0, 1e6, 0]), 10),
    ],
)
def test_short_pulses_are_not_stepped_over(source, rise):
    run = fe.solve_transient(fe.Problem(fe.slab(1), unit(dissipation=source)), initial=300, end=10)
    assert run.temperature.mean - 300 == approx(rise, rel=1e-4)
    assert run.entropy_generated == approx(math.log(1 + rise / 300), rel=1e-4)


def test_a_later_jump_and_a_step_in_the_initial_field():
    later = fe.solve_transient(held(fe.slab(1), unit(), left="where(t < 1, 300, 400)"), initial="steady", times=[1, 10])
    assert [instant.entropy_generated for instant in later.history] == approx([0, 0.03768207], abs=1e-7)
    mixed = fe.solve_transient(fe.Problem(fe.slab(1), unit()), initial="where(x < 0.3, 300, 400)", end=5)
    assert mixed.entropy_generated == approx(math.log(370) - 0.3 * math.log(300) - 0.7 * math.log(400), rel=1e-4)


def test_factorisations_are_reused():
    run = fe.solve_transient(held(fe.slab(1), unit(), left=400), initial=300, times=np.arange(1, 201) / 200).run
    assert run.factorisations < run.steps / 5


def test_an_interrupted_run_keeps_its_series():
    def interrupt(_, fraction):
        if fraction and fraction > 0.55:
            raise KeyboardInterrupt

    with progress.listening(interrupt), pytest.raises(KeyboardInterrupt):
        fe.solve_transient(held(fe.slab(1), unit(), left=400), initial=300, end=1, output="a & b.pvd")
    reader = pyvista.get_reader("a & b.pvd")
    assert reader.time_values[:5] == approx([0.1, 0.2, 0.3, 0.4, 0.5])
    assert reader.read()[0]["temperature"].max() == approx(400)


def test_failures_say_why():
    with pytest.raises(fe.ConvergenceError, match=r"t = 3 s.*0 K"):
        fe.solve_transient(fe.Problem(fe.slab(1), unit(source=-100)), initial=300, end=10)
    with pytest.raises(fe.InputError, match="density and specific_heat"):
        fe.solve_transient(held(fe.slab(1), fe.Material(1), left=400), initial=300, end=1)


def test_case_files_sweeps_and_optimisation(cli):
    text = WALL.replace("= 2", "= 2\ndensity = 1\nspecific_heat = 1") + "[transient]\ninitial = 300\nend = 0.01\n"
    data = cli("solve", write("run.toml", text), "--json").json
    generated = [instant["entropy_generated"] for instant in data["classical"]["history"]]
    assert data["minimum"] is None
    assert all(a < b for a, b in itertools.pairwise(generated))
    assert fe.sweep(fe.load_case("run.toml"), {"hot": [300, 400]}, jobs=1)["entropy_generated"] == approx(
        [0, generated[-1]]
    )
    best = fe.optimize(fe.load_case("run.toml"), {"hot": (280, 330)}, "entropy_generated", resolution=1e-2)
    assert best.parameters["hot"] == approx(300, abs=0.5)
    refused = cli("solve", write("both.toml", text + '[solve]\nminimum = "free"'))
    assert (refused.status, "steady field" in refused.err) == (2, True)


def test_the_peak_between_reported_times_is_kept():
    source = fe.Table(t=[0, 0.5, 0.5, 1, 1, 20], values=[100, 100, -100, -100, 0, 0])
    run = fe.solve_transient(fe.Problem(fe.slab(1), unit(source=source)), initial=300, end=20)
    assert (run.temperature.max, run.run.temperature_max) == approx((300, 350))


def test_a_probe_on_a_suddenly_heated_face():
    problem = fe.Problem(fe.slab(1), unit(), {"left": fe.Flux(100)}, probes={"face": (0, 0)})
    run = fe.solve_transient(problem, initial=300, end=1e-4)
    assert run.probes["face"] - 300 == approx(2 / math.sqrt(math.pi), rel=1e-4)


@pytest.mark.parametrize("specific_heat", ["10 * T^3", lambda T: 10 * T**3])
def test_a_debye_solid(specific_heat):
    run = fe.solve_transient(fe.Problem(fe.slab(1), unit(1, specific_heat, source=1e4)), initial=4, end=10)
    assert run.temperature.mean == approx((4**4 + 4e4) ** 0.25, rel=1e-5)


def test_a_start_on_the_slope_of_a_table():
    rising = fe.Table(T=[280, 320], values=[500, 2000])
    run = fe.solve_transient(held(fe.slab(1e-3), unit(1, rising), left=320), initial=290, end=1)
    assert run.run.heat_stored == approx(1e-3 * 30 * (875 + 2000) / 2)


def test_a_function_with_pulses_too_short_to_be_sampled():
    problem = fe.Problem(fe.slab(1), unit(source=lambda t: 100.0 * (3 < t % 70 < 3.02)))
    with pytest.warns(fe.ResultWarning, match="may be missed"):
        fe.solve_transient(problem, initial=300, end=1000, mesh_tolerance=None)


def test_a_thermostat_that_chatters_is_explained():
    block = fe.Material(200, density=2000, specific_heat=1000, source="where(T < 320, 1e5, 0)")
    with pytest.raises(fe.ConvergenceError, match="switches at 320 K"):
        fe.solve_transient(fe.Problem(fe.slab(0.01), block, {"left": fe.Convection(10, 300)}), initial=300, end=4000)
