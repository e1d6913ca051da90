"""A helium dewar with a neck and a radiation shield: the load on each stage, and the best temperature for the shield.

The surfaces in the vacuum are grey and diffuse. Each takes in q = eps (G - sigma T^4), where G comes from all the
others that it sees. The exergy destroyed is the least work that refrigerators would need to take both loads away:

    T0 S = Q_shield (T0 / T_shield - 1) + Q_bath (T0 / T_bath - 1)
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.interpolate import CubicSpline

import femegm as fe

# Model, in mm. A later shape covers an earlier one. A plug stops radiation down the neck.
ROOM, BATH = 300, 4.2
shapes = {
    "can": fe.Rectangle((0, 0), (153, 406)),
    "vacuum": fe.Rectangle((0, 3), (150, 403), hole=True),
    "shield": fe.Polygon([(0, 25), (126, 25), (126, 322), (20, 322), (20, 320), (124, 320), (124, 27), (0, 27)]),
    "neck": fe.Rectangle((0, 250), (20.5, 403)),
    "vessel": fe.Rectangle((0, 50), (102, 252)),
    "bath": fe.Rectangle((0, 52), (100, 250), hole=True),
    "plug": fe.Rectangle((0, 250), (20, 403), hole=True),
}
lines = {
    "room": [(0, 0), (153, 0), (153, 406), (0, 406)],
    "warm": [(0, 3), (150, 3), (150, 403), (20.5, 403)],
    "cold": [(0, 50), (102, 50), (102, 252), (20.5, 252)],
    "cooler": [(70, 320), (70, 322)],
}
mesh = fe.draw(shapes, lines=lines, unit="mm", axisymmetric=True)
mesh = mesh.with_boundary("foil", of="shield").with_boundary("tube", of="neck", where="r > 20.4 mm")
materials = {
    "can": fe.Material(15, emissivity=0.1),
    "shield": fe.Material(library="aluminium-1100", emissivity=0.03),
    "neck": fe.Material(library="stainless-304", emissivity=0.1),
    "vessel": fe.Material(library="stainless-304", emissivity=0.05),
}


def dewar(shield=None):
    """With no temperature for it, the shield floats."""
    boundaries = {name: fe.Enclosure() for name in ("warm", "cold", "foil", "tube")}
    boundaries |= {"room": fe.Temperature(ROOM), "bath": fe.Temperature(BATH)}
    if shield:
        boundaries["cooler"] = fe.Temperature(shield)
    return fe.Problem(mesh, materials, boundaries, dead_state=ROOM)


# Solve. The work is flat near its least, so a spline through a few temperatures finds that.
temperatures = np.array([25, 40, 60, 90, 130, 190])
cooled = [fe.solve(dewar(kelvin), tolerance=1e-2, order=2) for kelvin in temperatures]
fine = np.geomspace(temperatures[0], temperatures[-1], 200)
work = np.exp(CubicSpline(np.log(temperatures), np.log([each.exergy_destroyed for each in cooled]))(np.log(fine)))
best_temperature = fine[work.argmin()]
floating, best = fe.solve(dewar(), tolerance=1e-3), fe.solve(dewar(best_temperature), tolerance=1e-3)
for name, design in (("floating", floating), ("cooled", best)):
    heat = design.heat.boundaries
    print(
        f"{name:9} shield at {design.surfaces['foil'].temperature:5.1f} K: {abs(heat['cooler']):.3f} W on the shield, "
        f"{-heat['bath']:.4f} W on the bath, of which {design.surfaces['cold'].heat:.4f} W is radiation. "
        f"{design.exergy_destroyed:.1f} W of exergy is destroyed."
    )

# Picture
figure, (field, loads, total) = plt.subplots(
    1, 3, figsize=(9.6, 3.8), layout="constrained", width_ratios=[1.3, 1.2, 1.2]
)
best.plot("temperature", ax=field, title="")
for stage, label in (("cooler", "shield"), ("bath", "bath")):
    loads.semilogy(temperatures, [-each.heat.boundaries[stage] for each in cooled], "o-", label=label)
loads.set(xlabel="Shield temperature [K]", ylabel="Load [W]")
loads.legend(frameon=False)
total.plot(fine, work, label="cooled")
total.plot(best_temperature, best.exergy_destroyed, "*", markersize=14, label=f"best, at {best_temperature:.0f} K")
total.plot(floating.surfaces["foil"].temperature, floating.exergy_destroyed, "s", label="floating")
total.set(xlabel="Shield temperature [K]", ylabel="Exergy destroyed [W]", ylim=(0, None))
total.legend(frameon=False)
figure.get_layout_engine().set(wspace=0.08)
figure.savefig("dewar.png", dpi=170)

# Check: the entropy that is summed over the model is what the two loads imply.
heat = best.heat.boundaries
carnot = -heat["cooler"] * (ROOM / best_temperature - 1) - heat["bath"] * (ROOM / BATH - 1)
assert abs(best.exergy_destroyed / carnot - 1) < 1e-3
assert best.exergy_destroyed < floating.exergy_destroyed
