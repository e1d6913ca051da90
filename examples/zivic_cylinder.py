"""Zivic, Galovic and Holik: a heated cylinder wall, Fig. 1 to 8.

With r and R over the inner radius, ts = To / Ti and P = q ri^2 / (4 k Ti):

    T / Ti = 1 + (P (R^2 - 1) + ts - 1) ln r / ln R + P (1 - r^2)        N = integral of (T' / T)^2 r dr

Lines are analytic; dots are finite elements.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import brentq

import femegm as fe
from femegm import analytic

errors = []


def wall(R, ts, P):
    faces = {"inner": fe.Temperature(1), "outer": fe.Temperature(ts)}
    solution = fe.solve(fe.Problem(fe.annulus(1, R), fe.Material(1, source=4 * P), faces), tolerance=1e-7)
    errors.append(abs(solution.entropy.total / (2 * np.pi) - analytic.heated_tube_entropy(R, ts, P)))
    return solution


def overlay(axes, P, x, exact, dots, computed):
    axes.plot(x, exact, color=f"C{2 * P:.0f}", label=f"P = {P}")
    axes.plot(dots, computed, "o", color=f"C{2 * P:.0f}", markersize=4)


figure, grid = plt.subplots(3, 3, figsize=(13, 11), layout="constrained")
r, radii, ratios = np.linspace(1, 2, 101), np.linspace(1.2, 3.2, 41), np.linspace(0.2, 3, 57)
for P in (0, 0.5, 1, 1.5, 2):
    for (temperature, local, total), ts, first in ((grid[0], 2, 1), (grid[1], 0.5, 4)):
        solution, dots = wall(2, ts, P), r[::10]
        overlay(temperature, P, r, analytic.heated_tube_temperature(r, 2, ts, P), dots, solution.temperature(dots, 0))
        overlay(local, P, r, analytic.heated_tube_generation(r, 2, ts, P), dots, solution.entropy_generation(dots, 0))
        computed = [wall(R, ts, P).entropy.total / (2 * np.pi) for R in radii[::10]]
        overlay(total, P, radii, [analytic.heated_tube_entropy(R, ts, P) for R in radii], radii[::10], computed)
        temperature.set(xlabel="r", ylabel="T / Ti", title=f"Fig. {first}: ts = {ts}, R = 2")
        local.set(xlabel="r", ylabel="local generation", title=f"Fig. {first + 1}: ts = {ts}, R = 2", ylim=(0, 15))
        total.set(xlabel="R", ylabel="N", title=f"Fig. {first + 2}: ts = {ts}", ylim=(0, 15))
        if P:
            zero = brentq(lambda x, found=solution: found.heat_flux(x, 0)[0], 1, 2)
            exact = analytic.zero_generation_radius(2, ts, P)
            print(f"ts = {ts}, P = {P}: nothing generated at r = {zero:.4f} ({exact:.4f})")
    computed = [wall(2, ts, P).entropy.total / (2 * np.pi) for ts in ratios[::14]]
    overlay(grid[2, 0], P, ratios, [analytic.heated_tube_entropy(2, ts, P) for ts in ratios], ratios[::14], computed)
grid[2, 0].set(xlabel="ts", ylabel="N", title="Fig. 7: R = 2", ylim=(0, 15))

# Eq. 16 bounds ts. At each bound one face is adiabatic, which the elements can solve for directly.
span = np.linspace(1.01, 3.2, 100)
for P in (0.5, 2):
    dots, upper, lower = np.array([1.2, 1.5, 1.8, 2.1, 3]), [], []
    for R in dots:
        ring, heated = fe.annulus(1, R), fe.Material(1, source=4 * P)
        upper.append(fe.solve(fe.Problem(ring, heated, {"inner": fe.Temperature(1)})).temperature(R, 0))
        lower.append(2 - fe.solve(fe.Problem(ring, heated, {"outer": fe.Temperature(1)})).temperature(1, 0))
    for axes in grid[2, 1:]:
        axes.fill_between(span, *analytic.zero_generation_interval(span, P), color=f"C{2 * P:.0f}", alpha=0.25)
        axes.plot([*dots, *dots], lower + upper, "o", color=f"C{2 * P:.0f}", markersize=4)
    assert np.allclose([lower, upper], analytic.zero_generation_interval(dots, P), atol=1e-3)
grid[2, 1].set(xlabel="R", ylabel="ts", title="Fig. 8a: Eq. 16, for P = 0.5 and 2", ylim=(0, 30))
grid[2, 2].set(xlabel="R", ylabel="ts", title="Fig. 8b: a detail", xlim=(1, 2.2), ylim=(0, 3))
grid[0, 1].legend()
figure.savefig("zivic_cylinder.png")

print(f"Largest error of N in {len(errors)} walls: {max(errors):.1e}")
assert max(errors) < 1e-5
