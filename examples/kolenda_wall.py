"""Kolenda, Szmyd and Huber (2014), section 2: a wall with k = k1 (T / T1)^n between T1 and T2.

Classically the integral of k dT is linear in x. At the minimum the integral of sqrt(k) / T dT is, which for n = 0
gives T = T1 (T2 / T1)^x. This redraws Fig. 2 to 4 and Table 1. Lines are analytic; dots are finite elements.
"""

import matplotlib.pyplot as plt
import numpy as np

import femegm as fe
from femegm import analytic


def wall(n, ratio):
    material = fe.Material(conductivity=lambda T: T**n)
    return fe.analyze(fe.Problem(fe.slab(1), material, {"left": fe.Temperature(1), "right": fe.Temperature(ratio)}))


figure, (profile, gain, cooling) = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
plain, x = wall(0, 0.1), np.linspace(0, 1, 101)
for solution, label in ((plain.classical, "classical"), (plain.minimum, "minimum")):
    (line,) = profile.plot(x, analytic.power_law_temperature(x, 0, 0.1, minimum=label == "minimum"), label=label)
    profile.plot(x[::10], solution.temperature(x[::10], 0), "o", color=line.get_color())
    print(f"Table 1, {label}: {solution.entropy.total:.6f} W/K")

smooth, exponents, worst = np.linspace(-3, 3, 121), range(-3, 4), 0
for ratio in (0.1, 0.3, 0.5):
    results = [wall(n, ratio) for n in exponents]
    ratios = np.array([result.classical.entropy.total / result.minimum.entropy.total for result in results])
    (line,) = gain.plot(smooth, [analytic.power_law_ratio(n, ratio) for n in smooth], label=f"T2/T1 = {ratio}")
    gain.plot(exponents, ratios, "o", color=line.get_color())
    cooling.plot(smooth, [analytic.power_law_added_heat(n, ratio) for n in smooth], color=line.get_color())
    cooling.plot(exponents, [result.minimum.heat.added for result in results], "o", color=line.get_color())
    worst = max(worst, *np.abs(ratios / [analytic.power_law_ratio(n, ratio) for n in exponents] - 1))

profile.set(xlabel="x / L", ylabel="T / T1", title="Fig. 2: the wall")
gain.set(xlabel="n", ylabel="classical / minimum", title="Fig. 3: at n = -2 nothing can be gained")
cooling.set(xlabel="n", ylabel="added heat / (k1 T1 A / L)", ylim=(-3, 5), title="Fig. 4: what the minimum takes")
profile.legend()
gain.legend()
figure.savefig("kolenda_wall.png")

print(f"Largest relative error in Fig. 3: {worst:.1e}")
assert worst < 1e-5
