"""Zivic, Galovic and Holik: a heated cylinder wall, Fig. 1 to 8.

With r and R over the inner radius, ts = To / Ti and P = q ri^2 / (4 k Ti):

    T / Ti = 1 + (P (R^2 - 1) + ts - 1) ln r / ln R + P (1 - r^2)        N = integral of (T' / T)^2 r dr

Lines are analytic; dots are finite elements.
"""

from itertools import product

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import brentq

import femegm as fe
from femegm import analytic

# Model
HEATINGS, SURFACES = (0, 0.5, 1, 1.5, 2), (2, 0.5)  # P, and ts
r, radii, ratios = np.linspace(1, 2, 101), np.linspace(1.2, 3.2, 41), np.linspace(0.2, 3, 57)
r_dots, radius_dots, ratio_dots = r[::10], radii[::10], ratios[::14]
bound_dots = np.array([1.2, 1.5, 1.8, 2.1, 3])


def wall(R, P, **temperatures):
    """A face that is given no temperature is adiabatic."""
    faces = {face: fe.Temperature(value) for face, value in temperatures.items()}
    return fe.Problem(fe.annulus(1, R), fe.Material(1, source=4 * P), faces)


# Solve
walls = {}  # By (R, ts, P)
for R, ts, P in [*product([2, *radius_dots], SURFACES, HEATINGS), *product([2], ratio_dots, HEATINGS)]:
    walls[R, ts, P] = fe.solve(wall(R, P, inner=1, outer=ts), tolerance=1e-7)
N = {key: solution.entropy.total / (2 * np.pi) for key, solution in walls.items()}


def radius_of_no_flux(solution):
    return brentq(lambda x: solution.heat_flux(x, 0)[0], 1, 2)


def bounds_of_ts(R, P):
    """Eq. 16. At each bound one face is adiabatic, which the elements can solve for directly."""
    lower = 2 - fe.solve(wall(R, P, outer=1)).temperature(1, 0)
    upper = fe.solve(wall(R, P, inner=1)).temperature(R, 0)
    return lower, upper


for P, ts in product(HEATINGS[1:], SURFACES):
    found, exact = radius_of_no_flux(walls[2, ts, P]), analytic.zero_generation_radius(2, ts, P)
    print(f"ts = {ts}, P = {P}: nothing generated at r = {found:.4f} ({exact:.4f})")
bounds = {P: np.transpose([bounds_of_ts(R, P) for R in bound_dots]) for P in (0.5, 2)}

# Picture
COLOURS = {P: f"C{number}" for number, P in enumerate(HEATINGS)}


def overlay(axes, P, x, exact, dots, computed):
    axes.plot(x, exact, color=COLOURS[P], label=f"P = {P}")
    axes.plot(dots, computed, "o", color=COLOURS[P], markersize=4)


def draw_row(row, ts, first_figure):
    temperature, local, total = row
    for P in HEATINGS:
        solution = walls[2, ts, P]
        exact = analytic.heated_tube_temperature(r, 2, ts, P)
        overlay(temperature, P, r, exact, r_dots, solution.temperature(r_dots, 0))
        exact = analytic.heated_tube_generation(r, 2, ts, P)
        overlay(local, P, r, exact, r_dots, solution.entropy_generation(r_dots, 0))
        exact = [analytic.heated_tube_entropy(R, ts, P) for R in radii]
        overlay(total, P, radii, exact, radius_dots, [N[R, ts, P] for R in radius_dots])
    temperature.set(xlabel="r", ylabel="T / Ti", title=f"Fig. {first_figure}: ts = {ts}, R = 2")
    local.set(xlabel="r", ylabel="local generation", title=f"Fig. {first_figure + 1}: ts = {ts}, R = 2", ylim=(0, 15))
    total.set(xlabel="R", ylabel="N", title=f"Fig. {first_figure + 2}: ts = {ts}", ylim=(0, 15))


def draw_against_ts(axes):
    for P in HEATINGS:
        exact = [analytic.heated_tube_entropy(2, ts, P) for ts in ratios]
        overlay(axes, P, ratios, exact, ratio_dots, [N[2, ts, P] for ts in ratio_dots])
    axes.set(xlabel="ts", ylabel="N", title="Fig. 7: R = 2", ylim=(0, 15))


def draw_bounds(axes, **view):
    span = np.linspace(1.01, 3.2, 100)
    for P, (lower, upper) in bounds.items():
        axes.fill_between(span, *analytic.zero_generation_interval(span, P), color=COLOURS[P], alpha=0.25)
        axes.plot([*bound_dots, *bound_dots], [*lower, *upper], "o", color=COLOURS[P], markersize=4)
    axes.set(xlabel="R", ylabel="ts", **view)


figure, grid = plt.subplots(3, 3, figsize=(13, 11), layout="constrained")
draw_row(grid[0], ts=2, first_figure=1)
draw_row(grid[1], ts=0.5, first_figure=4)
draw_against_ts(grid[2, 0])
draw_bounds(grid[2, 1], title="Fig. 8a: Eq. 16, for P = 0.5 and 2", ylim=(0, 30))
draw_bounds(grid[2, 2], title="Fig. 8b: a detail", xlim=(1, 2.2), ylim=(0, 3))
grid[0, 1].legend()
figure.savefig("zivic_cylinder.png", dpi=200)

# Check
worst = max(abs(computed - analytic.heated_tube_entropy(*key)) for key, computed in N.items())
print(f"Largest error of N in {len(N)} walls: {worst:.1e}")
assert worst < 1e-5
for P, computed in bounds.items():
    assert np.allclose(computed, analytic.zero_generation_interval(bound_dots, P), atol=1e-3)
