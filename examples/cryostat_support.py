"""A 304 stainless support from 300 K to 4 K: uncooled, with the best one and two intercepts, and at the minimum.

An intercept holds a line across the wall at a fixed temperature. For a plain tube the best ones follow from
integrals of k(T), which check the search. A tapered neck with a flange has no formula.
"""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np

import femegm as fe

# Model
LENGTH, FLANGE_RADIUS, FLANGE_THICKNESS = 0.2, 0.07, 0.01
# Intercept i is at the temperature Ti, and the fraction xi of the length down from the warm end.
SEARCHES = {
    "one intercept": {"T1": (20, 80), "x1": (0.5, 0.9)},
    "two intercepts": {"T1": (50, 130), "x1": (0.35, 0.72), "T2": (12, 35), "x2": (0.75, 0.95)},
}


def tube(z):
    """The inner and outer radius at the height z."""
    return 0.024, 0.025


def neck(z):
    return 0.015 + 0.1 * z, 0.0165 + 0.1075 * z


def across(wall, z):
    """The line from the inner face to the outer one."""
    return [(radius, z) for radius in wall(z)]


def outline(wall):
    """The corners of the section, and the line that is held warm."""
    bottom, (inner_top, outer_top) = across(wall, 0), across(wall, LENGTH)
    if wall is tube:
        return [*bottom, outer_top, inner_top], [inner_top, outer_top]
    top = LENGTH + FLANGE_THICKNESS
    rim = [(FLANGE_RADIUS, LENGTH), (FLANGE_RADIUS, top)]
    return [*bottom, outer_top, *rim, (inner_top[0], top), inner_top], rim


def support(wall, **intercepts):
    corners, warm_line = outline(wall)
    lines = {"cold": across(wall, 0), "warm": warm_line}
    boundaries = {"cold": fe.Temperature(4), "warm": fe.Temperature(300)}
    for i in range(1, len(intercepts) // 2 + 1):
        lines[f"intercept {i}"] = across(wall, LENGTH * (1 - intercepts[f"x{i}"]))
        boundaries[f"intercept {i}"] = fe.Temperature(intercepts[f"T{i}"])
    mesh = fe.draw({"wall": fe.Polygon(corners)}, lines=lines, axisymmetric=True)
    return fe.Problem(mesh, fe.Material(library="stainless-304"), boundaries, dead_state=300)


# Solve
def report(name, design, intercepts):
    where = ", ".join(f"{key} = {value:.3g}" for key, value in intercepts.items())
    print(f"  {name:16}{design.entropy.total:8.4f} W/K, {design.exergy_destroyed:6.1f} W of work   {where}")


def four_designs(wall):
    designs, intercepts = {"uncooled": fe.solve(support(wall))}, {}
    for name, bounds in SEARCHES.items():
        # The total is flat near its optimum, so a rough search will do, followed by one accurate solve.
        search = fe.optimize(partial(support, wall), bounds, order=2, tolerance=1e-2, resolution=1e-2)
        intercepts[name] = search.parameters
        designs[name] = fe.solve(support(wall, **search.parameters))
    designs["continuous"] = fe.minimize_entropy(support(wall))
    print(f"The {wall.__name__}:")
    for name, design in designs.items():
        report(name, design, intercepts.get(name, {}))
    return designs


tubes, necks = four_designs(tube), four_designs(neck)
schedule = fe.cooling_schedule(necks["continuous"], uncooled=necks["uncooled"])
print(f"\n{schedule}")


# Pictures
def draw_profiles(axes, wall, designs):
    z = np.linspace(0, LENGTH, 401)
    mid_wall = np.mean(wall(z), axis=0)
    for name, design in designs.items():
        axes.plot(1000 * z, design.temperature(mid_wall, z), label=f"{name}: {design.exergy_destroyed:.3g} W")
    axes.set(xlabel="z [mm]", ylabel="Temperature [K]")
    axes.set_title(f"The {wall.__name__}", size="medium")
    axes.legend(title="Carnot work", frameon=False, fontsize="small")


figure, (left, right) = plt.subplots(1, 2, figsize=(8.4, 3.8), layout="constrained")
draw_profiles(left, tube, tubes)
draw_profiles(right, neck, necks)
figure.savefig("cryostat_support.png", dpi=200)
schedule.plot("cryostat_schedule.png", units="mm")
fe.plot([necks["uncooled"], necks["continuous"]], "temperature", "cryostat_neck.png", units="mm")

# Check
inner, outer = tube(0)
shape_factor = np.pi * (outer**2 - inner**2) / LENGTH
per_shape = [design.entropy.total / shape_factor for design in tubes.values()]
print("\nThe tube, per unit A / L:", ", ".join(f"{value:.1f}" for value in per_shape))
assert np.allclose(per_shape, [747.608, 154.436, 108.472, 79.813], rtol=2e-4)
assert (np.diff([design.entropy.total for design in necks.values()]) < 0).all()
