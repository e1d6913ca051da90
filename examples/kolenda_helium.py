"""Kolenda, Szmyd and Huber (2014), section 3.1: a support cooled by the helium that it boils off.

The minimum needs the cooling -k T'^2 / T. Vapour that takes it up warms by that heat over m cp, and a flow of
m cp = (k A / L) ln(T0 / THe) follows the support's own temperature. The paper's formula lacks the logarithm.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import cumulative_simpson

import femegm as fe
from femegm import analytic

# Model, in SI
warm, cold = 300, 4.2
k, area, length = 10, 2e-4, 0.5
helium_cp = 5193
ends = {"left": fe.Temperature(warm), "right": fe.Temperature(cold)}
support = fe.Problem(fe.slab(length, depth=area), fe.Material(k), ends)

# Solve. The vapour flows from the cold end, so the heat that it has taken up is summed from there.
result = fe.analyze(support)
flow = -result.minimum.heat.added / (warm - cold)
x = np.linspace(0, 1, 201)
cooling_per_metre = -result.minimum.added_heat(length * x, 0) * area
taken_up = cumulative_simpson(cooling_per_metre[::-1], x=length * x, initial=0)[::-1]

# Picture
figure, axes = plt.subplots(layout="constrained")
for multiple in (1, 2, 4):
    exact = analytic.helium_vapour_temperature(x, k * area / length, warm, cold, multiple * flow)
    (line,) = axes.plot(x, exact, label=f"vapour, {multiple} x the matched flow")
    axes.plot(x[::20], cold + taken_up[::20] / (multiple * flow), "o", color=line.get_color())
axes.plot(x, result.minimum.temperature(length * x, 0), "k:", label="support at the minimum")
axes.plot(x, result.classical.temperature(length * x, 0), "k--", label="support uncooled")
axes.set(xlabel="x / L", ylabel="Temperature [K]", title="Lines are analytic; dots are finite elements")
axes.legend()
figure.savefig("kolenda_helium.png", dpi=200)

# Check
leaks = [-solution.heat.boundaries["right"] for solution in result.solutions]
print(f"Heat into the bath: {leaks[0]:.4f} W uncooled, {leaks[1]:.4f} W cooled")
print(f"Matched flow: m cp = {flow:.6f} W/K, or {1e6 * flow / helium_cp:.3f} mg/s of helium")
assert abs(flow / analytic.helium_capacity_rate(k * area / length, warm, cold) - 1) < 1e-6
