"""Melhem, Sahin and Yilbas: a cylinder at 350 K in a 300 K stream between walls, Fig. 2 to 5 and Table 2.

    Psi = S D / (k A) = (tau - 1)^2 Nu / tau + Re Pr C_D xi / (2 pi)        tau = Tw / Ta, xi = U^2 / (cp Ta)

The paper leaves out the division by tau, which is right for small differences only. Lines are the correlations;
dots are a heated rod by finite elements.
"""

import warnings
from itertools import product

import matplotlib.pyplot as plt
import numpy as np

import femegm as fe
from femegm import analytic

# Between close walls the correlation's drag is low, and femegm says so. These figures follow the paper all the same.
warnings.filterwarnings("ignore", "drag-underestimated")

# Model
D, WALL, AMBIENT = 0.01, 350, 300
REYNOLDS, BLOCKAGES = (100, 1000, 3000), np.array([0.1, 0.4, 0.7])
FLUIDS = analytic.FLUIDS


def speed(name, Re):
    return Re * FLUIDS[name].mu / (FLUIDS[name].rho * D)


def rod(name, Re, blockage, k=400):
    """Heated with the power that keeps its surface at 350 K."""
    fluid = FLUIDS[name]
    power = np.pi * fluid.k * analytic.nusselt_number(Re, fluid.Pr, blockage) * (WALL - AMBIENT)
    flow = fe.Crossflow(name, speed(name, Re), ambient=AMBIENT, diameter=D, blockage=blockage)
    return fe.Problem(fe.disc(D / 2), fe.Material(k, power=power), {"outer": flow})


def xi(name, Re):
    return analytic.kinetic_parameter(FLUIDS[name], Re, D, AMBIENT)


def exact_psi(name, Re, blockage):
    return sum(analytic.crossflow_entropy(Re, FLUIDS[name].Pr, blockage, WALL / AMBIENT, xi(name, Re)))


# Solve
print("Table 2, xi at Re = 100, 1000 and 3000; the paper has the last two fluids' cp exchanged:")
for name in FLUIDS:
    print(f"  {name:16}", *(f"{xi(name, Re):.2e}" for Re in REYNOLDS))

rods, psi = {}, {}
for name, Re in product(FLUIDS, REYNOLDS):
    rods[name, Re] = [fe.solve(rod(name, Re, blockage)) for blockage in BLOCKAGES]
    in_fluid = np.array([each.entropy.film + each.entropy.drag for each in rods[name, Re]])
    psi[name, Re] = in_fluid / (np.pi * FLUIDS[name].k)

steel = fe.solve(rod("water", 1000, 0.5, k=15)).entropy
parts = {"solid": steel.conduction, "film": steel.film, "drag": steel.drag}
print("A steel rod in water:", ", ".join(f"{name} {value:.4g} W/K" for name, value in parts.items()))
print(f"Its electrical heating generates {steel.dissipation:.4g} W/K more")

# Picture
COLOURS = {name: f"C{number}" for number, name in enumerate(FLUIDS)}
DASHES = {100: "-", 1000: "--", 3000: ":"}
b = np.linspace(0, 0.8, 81)


def draw_psi(axes, name, Re, label):
    axes.plot(b, exact_psi(name, Re, b), COLOURS[name] + DASHES[Re], label=label)
    axes.plot(BLOCKAGES, psi[name, Re], COLOURS[name] + "o")


def draw_nusselt(axes, name, Re):
    fluid = FLUIDS[name]
    per_kelvin = np.array([each.heat.dissipation / (each.temperature.min - AMBIENT) for each in rods[name, Re]])
    axes.plot(b, analytic.nusselt_number(Re, fluid.Pr, b), COLOURS[name], label=name)
    axes.plot(BLOCKAGES, per_kelvin / (np.pi * fluid.k), COLOURS[name] + "o")


def draw_drag(axes, name, Re):
    U = speed(name, Re)
    force = analytic.drag_coefficient(Re, b) * FLUIDS[name].rho * U**2 * D / 2
    axes.plot(b, force, "C0" + DASHES[Re], label=f"Re = {Re}")
    axes.plot(BLOCKAGES, [each.entropy.drag * AMBIENT / U for each in rods[name, Re]], "C0o")


figure, ((together, nusselt, drag, split), by_fluid) = plt.subplots(2, 4, figsize=(16, 8), layout="constrained")
for name, Re in product(FLUIDS, (100, 1000)):
    draw_psi(together, name, Re, label=f"{name}, Re = {Re}")
for name in FLUIDS:
    draw_nusselt(nusselt, name, 1000)
for Re in REYNOLDS:
    draw_drag(drag, "air", Re)
for name, axes in zip(FLUIDS, by_fluid, strict=True):
    axes.set(title=f"Fig. 5: {name}", ylabel="Psi")
    for Re in REYNOLDS:
        draw_psi(axes, name, Re, label=f"Re = {Re}")
together.set(title="Fig. 2", ylabel="Psi")
nusselt.set(title="Fig. 3: Re = 1000", ylabel="Nu")
drag.set(title="Fig. 4: air", ylabel="Drag force [N/m]")
for axes in (together, nusselt, drag, *by_fluid):
    axes.set(xlabel="blockage", yscale="log")
    axes.legend(fontsize=8)
split.bar_label(split.bar(parts.keys(), parts.values()), fmt="%.3g")
split.set(title="A steel rod in water, Re = 1000", ylabel="Entropy generated [W/K]")
figure.savefig("melhem_crossflow.png", dpi=200)

# Check
worst = np.abs([psi[name, Re] / exact_psi(name, Re, BLOCKAGES) - 1 for name, Re in psi]).max()
print(f"Largest relative error of Psi: {worst:.1e}")
assert worst < 1e-5
