"""A 304 stainless support from 300 K to 4 K: uncooled, with the best one and two intercepts, and at the minimum.

An intercept holds a line across the wall at a fixed temperature. For a plain tube the best ones follow from
integrals of k(T), which check the search. A tapered neck with a flange has no formula.
"""

import matplotlib.pyplot as plt
import numpy as np

import femegm as fe

LENGTH = 0.2


def tube(z):
    """The inner and outer radius at the height z."""
    return 0.024, 0.025


def neck(z):
    return 0.015 + 0.1 * z, 0.0165 + 0.1075 * z


def support(wall, **intercepts):
    """Intercept i is at the temperature Ti, and the fraction xi of the length down from the warm end."""
    (a, b), (c, d) = wall(0), wall(LENGTH)
    flange = [(d, LENGTH), (0.07, LENGTH), (0.07, LENGTH + 0.01), (c, LENGTH + 0.01)] if wall is neck else [(d, LENGTH)]
    lines = {"cold": [(a, 0), (b, 0)], "warm": flange[1:3] if wall is neck else [(c, LENGTH), (d, LENGTH)]}
    boundaries = {"cold": fe.Temperature(4), "warm": fe.Temperature(300)}
    for i in range(1, len(intercepts) // 2 + 1):
        z = LENGTH * (1 - intercepts[f"x{i}"])
        lines[f"intercept {i}"] = [(radius, z) for radius in wall(z)]
        boundaries[f"intercept {i}"] = fe.Temperature(intercepts[f"T{i}"])
    mesh = fe.draw({"wall": fe.Polygon([(a, 0), (b, 0), *flange, (c, LENGTH)])}, lines=lines, axisymmetric=True)
    return fe.Problem(mesh, fe.Material(library="stainless-304"), boundaries, dead_state=300)


SEARCHES = {
    "one intercept": {"T1": (20, 80), "x1": (0.5, 0.9)},
    "two intercepts": {"T1": (50, 130), "x1": (0.35, 0.72), "T2": (12, 35), "x2": (0.75, 0.95)},
}
figure, charts = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
totals = {}
for wall, axes in zip((tube, neck), charts, strict=True):
    designs, places = {"uncooled": fe.solve(support(wall))}, {}
    for name, bounds in SEARCHES.items():
        # The total is flat near its optimum, so a rough search will do, followed by one accurate solve.
        search = fe.optimize(
            lambda wall=wall, **values: support(wall, **values), bounds, order=2, tolerance=1e-2, resolution=1e-2
        )
        designs[name], places[name] = fe.solve(support(wall, **search.parameters)), search.parameters
    designs["continuous"] = fe.minimize_entropy(support(wall))
    print(f"The {wall.__name__}:")
    z = np.linspace(0, LENGTH, 401)
    for name, design in designs.items():
        totals[wall, name] = design.entropy.total
        where = ", ".join(f"{key} = {value:.3g}" for key, value in places.get(name, {}).items())
        print(f"  {name:16}{design.entropy.total:8.4f} W/K, {design.exergy_destroyed:6.1f} W of work   {where}")
        axes.plot(z, design.temperature(np.mean(wall(z), axis=0), z), label=f"{name}: {design.exergy_destroyed:.3g} W")
    axes.set(
        xlabel="z [m]", ylabel="Temperature [K]", title=f"The {wall.__name__}, with the Carnot work of each design"
    )
    axes.legend()
figure.savefig("cryostat_support.png")

schedule = fe.cooling_schedule(designs["continuous"], uncooled=designs["uncooled"])
print(f"\n{schedule}")
schedule.plot("cryostat_schedule.png")
fe.plot([designs["uncooled"], designs["continuous"]], "temperature", "cryostat_neck.png", arrows=False)

per_shape = [totals[tube, name] * LENGTH / (np.pi * (0.025**2 - 0.024**2)) for name in designs]
print("\nThe tube, per unit A / L:", ", ".join(f"{value:.1f}" for value in per_shape))
assert np.allclose(per_shape, [747.608, 154.436, 108.472, 79.813], rtol=2e-4)
assert (np.diff([totals[neck, name] for name in designs]) < 0).all()
