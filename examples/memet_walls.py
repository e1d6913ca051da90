"""Memet: two plane walls.

The first has the sink q = -k T'^2 / T, and is said to generate no entropy. It is the minimum: conduction still
generates k ln^2(T2 / T1) / L, and the sink carries just that away. The second lies between two fluids, with the
source a exp(-m x). Its Table 1 does not follow from its own Eq. 13 to 15. Lines are analytic; dots are elements.
"""

import matplotlib.pyplot as plt
import numpy as np

import femegm as fe
from femegm import analytic

# Model
BIOTS = [1, 3, 5, 7, 9]  # Bi1, of the warm face
PRINTED = {2: [0.13, 0.12, 0.11, 0.11, 0.11], 5: [0.32, 0.30, 0.29, 0.29, 0.29]}  # Table 1, for each Bi2
sink = fe.Material(1, source="-600 * log(0.5)^2 * 0.5^x")
with_sink = fe.Problem(fe.slab(1), sink, {"left": fe.Temperature(600), "right": fe.Temperature(300)})


def between_fluids(Bi1, Bi2):
    films = {"left": fe.Convection(Bi1, 600), "right": fe.Convection(Bi2, 300)}
    return fe.Problem(fe.slab(1), fe.Material(1, source="600 * exp(-0.5 * x)"), films)


def exact_entropies(biots, Bi2):
    return [analytic.absorbing_wall_entropy(2, 0.5, Bi1, Bi2, 1) for Bi1 in biots]


# Solve
cooled = fe.solve(with_sink)
print(f"The first wall generates {cooled.entropy.conduction:.6f} W/K; ln^2(2) is {np.log(2) ** 2:.6f}")
walls, entropies = {}, {}
for Bi2, printed in PRINTED.items():
    walls[Bi2] = [fe.solve(between_fluids(Bi1, Bi2), tolerance=1e-8) for Bi1 in BIOTS]
    entropies[Bi2] = [wall.entropy.conduction for wall in walls[Bi2]]
    pairs = zip(entropies[Bi2], printed, strict=True)
    print(f"Table 1, Bi2 = {Bi2}:", *(f"{ours:.6f} ({theirs:.2f})" for ours, theirs in pairs))

# Picture
figure, (first, second, table) = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
x, smooth = np.linspace(0, 1, 101), np.linspace(1, 9, 41)
first.plot(x, 600 * 0.5**x, "C0")
first.plot(x[::10], cooled.temperature(x[::10], 0), "C0o")
for Bi2, colour in zip(PRINTED, ("C0", "C1"), strict=True):
    exact = 300 + 300 * analytic.absorbing_wall_temperature(x, 2, 0.5, BIOTS[-1], Bi2)
    second.plot(x, exact, colour, label=f"Bi2 = {Bi2}")
    second.plot(x[::10], walls[Bi2][-1].temperature(x[::10], 0), colour + "o")
    table.plot(smooth, exact_entropies(smooth, Bi2), colour)
    table.plot(BIOTS, entropies[Bi2], colour + "o")
    table.plot(BIOTS, PRINTED[Bi2], colour + "x", label=f"as printed, Bi2 = {Bi2}")
first.set(xlabel="x / L", ylabel="Temperature [K]", title="The wall with a sink")
second.set(xlabel="x / L", ylabel="Temperature [K]", title="The wall between fluids, Bi1 = 9")
table.set(xlabel="Bi1", ylabel="N_T", title="Table 1")
second.legend()
table.legend()
figure.savefig("memet_walls.png", dpi=200)

# Check
assert abs(cooled.entropy.conduction / np.log(2) ** 2 - 1) < 1e-5
for Bi2 in PRINTED:
    assert np.allclose(entropies[Bi2], exact_entropies(BIOTS, Bi2), rtol=1e-8, atol=0)
