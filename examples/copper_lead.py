"""A copper lead that carries 1 kA from room temperature into liquid nitrogen: how thick should it be?

A thick lead conducts heat down, and a thin one makes its own. McFee (1959) showed that the heat Qc into the bath is
least when none enters at the warm end. The exergy destroyed also counts the electrical work:

    T0 S = Qc (T0 / Tc - 1) + V I

A thicker lead saves some of that work, so least entropy needs more copper than least heat.
"""

import matplotlib.pyplot as plt
import numpy as np

import femegm as fe

# Model, in SI
ROOM, BATH, CURRENT, LENGTH = 300, 77, 1000, 0.5


def lead(area):
    ends = {"left": fe.Temperature(BATH) + fe.Voltage(0), "right": fe.Temperature(ROOM) + fe.Current(CURRENT)}
    mesh, copper = fe.slab(LENGTH, depth=area), fe.Material(library="copper-rrr100")
    return fe.Problem(mesh, copper, ends, dead_state=ROOM, outputs={"load": "-heat.boundaries.left"})


# Solve
bounds = {"area": (133e-6, 220e-6)}  # A thinner lead gets hotter than the data for copper go.
best = {"least heat": fe.optimize(lead, bounds, "load"), "least entropy": fe.optimize(lead, bounds, "entropy.total")}
for aim, design in best.items():
    solution = design.analysis.classical
    print(
        f"{aim:14} {1e6 * design.parameters['area']:.1f} mm2: {solution.outputs['load']:.2f} W into the bath, "
        f"{1e3 * solution.electrodes['right'].voltage:.1f} mV, {solution.exergy_destroyed:.1f} W of exergy destroyed"
    )
areas = np.linspace(*bounds["area"], 17)
leads = [fe.solve(lead(area)) for area in areas]

# Picture
figure, panels = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
labels = {"outputs.load": "Heat into the bath [W]", "exergy_destroyed": "Exergy destroyed [W]"}
for axes, (quantity, label) in zip(panels, labels.items(), strict=True):
    axes.plot(1e6 * areas, [each.quantities()[quantity] for each in leads], color="0.3")
    for (aim, design), marker in zip(best.items(), "os", strict=True):
        area = 1e6 * design.parameters["area"]
        axes.plot(area, design.analysis.classical.quantities()[quantity], marker, ms=8, label=f"{aim}, {area:.0f} mm²")
    axes.set(xlabel="Area [mm²]", ylabel=label)
panels[1].legend(frameon=False)
figure.savefig("copper_lead.png", dpi=170)

# Check: McFee's integrals, with the same fits for copper, give 42.4104 W at I L / A = 3.60075e6 A/m.
assert abs(best["least heat"].objective / 42.4104 - 1) < 1e-3
assert abs(CURRENT * LENGTH / best["least heat"].parameters["area"] / 3.60075e6 - 1) < 1e-2
assert best["least entropy"].parameters["area"] > 1.15 * best["least heat"].parameters["area"]
