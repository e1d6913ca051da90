"""Memet: two plane walls.

The first has the sink q = -k T'^2 / T, and is said to generate no entropy. It is the minimum: conduction still
generates k ln^2(T2 / T1) / L, and the sink carries just that away. The second lies between two fluids, with the
source a exp(-m x). Its Table 1 does not follow from its own Eq. 13 to 15. Lines are analytic; dots are elements.
"""

import matplotlib.pyplot as plt
import numpy as np

import femegm as fe
from femegm import analytic

figure, (first, second, table) = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
x = np.linspace(0, 1, 101)

sink = fe.Material(1, source="-600 * log(0.5)^2 * 0.5^x")
cooled = fe.solve(fe.Problem(fe.slab(1), sink, {"left": fe.Temperature(600), "right": fe.Temperature(300)}))
first.plot(x, 600 * 0.5**x, "C0", x[::10], cooled.temperature(x[::10], 0), "C0o")
print(f"The first wall generates {cooled.entropy.conduction:.6f} W/K; ln^2(2) is {np.log(2) ** 2:.6f}")

printed = {2: [0.13, 0.12, 0.11, 0.11, 0.11], 5: [0.32, 0.30, 0.29, 0.29, 0.29]}
biots, smooth, worst = [1, 3, 5, 7, 9], np.linspace(1, 9, 41), 0
for colour, (Bi2, row) in zip(("C0", "C1"), printed.items(), strict=True):
    computed = []
    for Bi1 in biots:
        films = {"left": fe.Convection(Bi1, 600), "right": fe.Convection(Bi2, 300)}
        wall = fe.solve(fe.Problem(fe.slab(1), fe.Material(1, source="600 * exp(-0.5 * x)"), films), tolerance=1e-8)
        computed.append(wall.entropy.conduction)
        worst = max(worst, abs(computed[-1] / analytic.absorbing_wall_entropy(2, 0.5, Bi1, Bi2, 1) - 1))
    second.plot(x, 300 + 300 * analytic.absorbing_wall_temperature(x, 2, 0.5, 9, Bi2), colour, label=f"Bi2 = {Bi2}")
    second.plot(x[::10], wall.temperature(x[::10], 0), colour + "o")
    table.plot(smooth, [analytic.absorbing_wall_entropy(2, 0.5, Bi1, Bi2, 1) for Bi1 in smooth], colour)
    table.plot(biots, computed, colour + "o")
    table.plot(biots, row, colour + "x", label=f"as printed, Bi2 = {Bi2}")
    print(f"Table 1, Bi2 = {Bi2}:", *(f"{value:.6f} ({old:.2f})" for value, old in zip(computed, row, strict=True)))

first.set(xlabel="x / L", ylabel="Temperature [K]", title="The wall with a sink")
second.set(xlabel="x / L", ylabel="Temperature [K]", title="The wall between fluids, Bi1 = 9")
table.set(xlabel="Bi1", ylabel="N_T", title="Table 1")
second.legend()
table.legend()
figure.savefig("memet_walls.png")

assert abs(cooled.entropy.conduction / np.log(2) ** 2 - 1) < 1e-5
assert worst < 1e-8
