"""Kolenda, Szmyd and Huber (2014), section 3.2: a current lead, with k = T^n and Joule heating B T / k.

The minimum is T^n = c1 n^2 (x + c2)^2 / 4 - B / c1. Two pairs of constants fit the ends, and only one keeps T^n
positive. Table 2 of the paper prints the other, except for n = 1.
"""

import matplotlib.pyplot as plt
import numpy as np

import femegm as fe
from femegm import analytic

# Model
PRINTED_C1 = {-3: 473.03, -2: 121.10, 1: -0.333, 2: 3.02, 3: 1.778}  # For each n


def lead(n):
    material = fe.Material(conductivity=f"T^{n}", current_density=1, resistivity=f"T / T^{n}")
    return fe.Problem(fe.slab(1), material, {"left": fe.Temperature(1), "right": fe.Temperature(0.1)})


# Solve
minima = {n: fe.minimize_entropy(lead(n), tolerance=1e-8) for n in PRINTED_C1}
x = np.linspace(0, 1, 401)
print(" n  c1 by elements   analytic  other root    printed  minimum")
for n, minimum in minima.items():
    c1 = np.polyfit(x, minimum.temperature(x, 0) ** n, 2)[0] * 4 / n**2
    exact, other = analytic.current_lead(n), analytic.current_lead(n, other_root=True)
    print(f"{n:2}{c1:16.5f}{exact.c1:11.5f}{other.c1:12.5f}{PRINTED_C1[n]:11.3f}  {minimum.entropy.total:.7g}")

# Picture
figure, axes = plt.subplots(layout="constrained")
for n, minimum in minima.items():
    (line,) = axes.plot(x, analytic.current_lead(n).temperature(x), label=f"n = {n}")
    axes.plot(x[::25], minimum.temperature(x[::25], 0), "o", color=line.get_color())
axes.set(xlabel="x / L", ylabel="T / T1", title="Lines are analytic; dots are finite elements")
axes.legend()
figure.savefig("kolenda_current_lead.png", dpi=200)

# Check
worst = max(abs(minimum.entropy.total / analytic.current_lead(n).total - 1) for n, minimum in minima.items())
print(f"Largest relative error of the minimum: {worst:.1e}")
assert worst < 1e-8
