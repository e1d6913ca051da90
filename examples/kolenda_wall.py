"""Kolenda, Szmyd and Huber (2014), section 2: a wall with k = k1 (T / T1)^n between T1 and T2.

Classically the integral of k dT is linear in x. At the minimum the integral of sqrt(k) / T dT is, which for n = 0
gives T = T1 (T2 / T1)^x. This redraws Fig. 2 to 4 and Table 1. Lines are analytic; dots are finite elements.
"""

import matplotlib.pyplot as plt
import numpy as np

import femegm as fe
from femegm import analytic

# Model
RATIOS, EXPONENTS = (0.1, 0.3, 0.5), range(-3, 4)  # T2 / T1, and n


def wall(n, ratio):
    material = fe.Material(conductivity=lambda T: T**n)
    return fe.Problem(fe.slab(1), material, {"left": fe.Temperature(1), "right": fe.Temperature(ratio)})


# Solve
plain = fe.analyze(wall(0, 0.1))
print(f"Table 1, classical: {plain.classical.entropy.total:.6f} W/K")
print(f"Table 1, minimum: {plain.minimum.entropy.total:.6f} W/K")
gains, added_heats = {}, {}
for ratio in RATIOS:
    results = [fe.analyze(wall(n, ratio)) for n in EXPONENTS]
    gains[ratio] = [result.classical.entropy.total / result.minimum.entropy.total for result in results]
    added_heats[ratio] = [result.minimum.heat.added for result in results]

# Picture
figure, (profile, gain, cooling) = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
x = np.linspace(0, 1, 101)
for solution, label in ((plain.classical, "classical"), (plain.minimum, "minimum")):
    (line,) = profile.plot(x, analytic.power_law_temperature(x, 0, 0.1, minimum=label == "minimum"), label=label)
    profile.plot(x[::10], solution.temperature(x[::10], 0), "o", color=line.get_color())
smooth = np.linspace(-3, 3, 121)
for ratio, colour in zip(RATIOS, ("C0", "C1", "C2"), strict=True):
    gain.plot(smooth, [analytic.power_law_ratio(n, ratio) for n in smooth], colour, label=f"T2/T1 = {ratio}")
    gain.plot(EXPONENTS, gains[ratio], "o", color=colour)
    cooling.plot(smooth, [analytic.power_law_added_heat(n, ratio) for n in smooth], colour)
    cooling.plot(EXPONENTS, added_heats[ratio], "o", color=colour)
profile.set(xlabel="x / L", ylabel="T / T1", title="Fig. 2: the wall")
gain.set(xlabel="n", ylabel="classical / minimum", title="Fig. 3: at n = -2 nothing can be gained")
cooling.set(xlabel="n", ylabel="added heat / (k1 T1 A / L)", ylim=(-3, 5), title="Fig. 4: what the minimum takes")
profile.legend()
gain.legend()
figure.savefig("kolenda_wall.png", dpi=200)

# Check
exact = [[analytic.power_law_ratio(n, ratio) for n in EXPONENTS] for ratio in RATIOS]
worst = np.abs(np.divide([gains[ratio] for ratio in RATIOS], exact) - 1).max()
print(f"Largest relative error in Fig. 3: {worst:.1e}")
assert worst < 1e-5
