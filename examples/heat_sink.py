"""How many fins a heat sink in still air should have.

Each fin adds area, but narrows the gaps through which the air must rise. For upright isothermal plates of length L, a
gap s apart, the correlation of Bar-Cohen and Rohsenow gives the film coefficient:

    h s / k = (576 / El^2 + 2.873 / El^0.5)^-0.5,    El = g beta (Tbase - Tair) s^4 / (nu alpha L)

The model is a level section, with L as its depth. The fins, and the base between them, have that h.
Radiation is left out.
"""

import matplotlib.pyplot as plt
import numpy as np

import femegm as fe

# Model, in SI. The air's properties are round values for its mean temperature.
WIDTH, BASE, HEIGHT, THICKNESS, LENGTH = 0.1, 0.005, 0.04, 0.0015, 0.15
ALUMINIUM, HOT, AIR = 200, 353.15, 298.15
AIR_CONDUCTIVITY, VISCOSITY, DIFFUSIVITY, EXPANSION = 0.028, 1.8e-5, 2.6e-5, 2 / (HOT + AIR)


def pitch(fins):
    return (WIDTH - THICKNESS) / (fins - 1)


def film(fins):
    gap = pitch(fins) - THICKNESS
    elenbaas = 9.81 * EXPANSION * (HOT - AIR) * gap**4 / (VISCOSITY * DIFFUSIVITY * LENGTH)
    return AIR_CONDUCTIVITY / gap / np.sqrt(576 / elenbaas**2 + 2.873 / np.sqrt(elenbaas))


def heat_sink(fins):
    base = fe.Rectangle((0, 0), (WIDTH, BASE))
    row = fe.Rectangle((0, BASE), (THICKNESS, BASE + HEIGHT), repeat={"count": fins, "step": (pitch(fins), 0)})
    mesh = fe.draw({"sink": [base, row]}, lines={"device": [(0, 0), (WIDTH, 0)]}, depth=LENGTH)
    mesh = mesh.with_boundary("air", of="sink", where=f"y > {BASE} - 1e-9")
    conditions = {"device": fe.Temperature(HOT), "air": fe.Convection(film(fins), AIR)}
    return fe.Problem(mesh, fe.Material(ALUMINIUM), conditions)


# Solve. The optimiser sees that `fins` is a count, and tries whole numbers only.
best = fe.optimize(heat_sink, {"fins": (4, 24)}, "heat.boundaries.device", maximize=True, tolerance=1e-4)
fins, sink = best.parameters["fins"], best.analysis.classical
print(f"{fins} fins, {1e3 * (pitch(fins) - THICKNESS):.1f} mm apart, shed {best.objective:.1f} W.")

# The same by the theory of a thin fin, whose tip counts as half a thickness more of height
counts, reach = np.arange(4, 25), HEIGHT + THICKNESS / 2
decay = np.sqrt(2 * film(counts) / (ALUMINIUM * THICKNESS))
perimeter = counts * 2 * np.tanh(decay * reach) / decay + WIDTH - counts * THICKNESS
theory = film(counts) * perimeter * LENGTH * (HOT - AIR)

# Picture
figure, (curve, section) = plt.subplots(1, 2, figsize=(8.4, 3.2), width_ratios=(2, 3), layout="constrained")
curve.plot(counts, theory, ".-", label="thin-fin theory")
curve.plot(fins, best.objective, "*", markersize=12, label="femegm's optimum")
curve.set(xlabel="Fins", ylabel="Heat shed [W]", xticks=counts[::4], ylim=(0, 55))
curve.legend(frameon=False)
sink.plot("temperature", ax=section, units=["degC", "mm"], isotherms=False)
figure.savefig("heat_sink.png", dpi=200)

# Check
assert fins == counts[np.argmax(theory)] and not best.on_bounds
assert abs(best.objective / theory.max() - 1) < 0.01
