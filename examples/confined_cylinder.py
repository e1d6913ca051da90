"""Melhem, Sahin and Yilbas's cylinder in a channel: computed beside their correlation, and at its best speed.

The cylinder must give off a fixed heat Q. A faster stream cools it better but rubs more, so one speed generates the
least entropy. The correlation counts the film and the drag:

    S = Q^2 / (T^2 pi k Nu) + C_D rho U^3 D / (2 T)

It stands for a uniform stream between walls with no friction, so that is what is computed. It is meant for Re 100 and
above, where the real wake sheds vortices. The steady flow ends near Re 50, so this is a comparison at its edge.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.interpolate import CubicSpline

import femegm as fe
from femegm import analytic

# Model, in SI, for a metre of cylinder: the upper half of a channel that is five diameters wide
D, BLOCKAGE, AMBIENT, HEAT = 0.01, 0.2, 300, 0.02
k, mu, rho, cp = 0.025, 1.775e-5, 1, 1000
top = D / BLOCKAGE / 2
shapes = {"air": fe.Rectangle((-0.1, 0), (0.3, top)), "cylinder": fe.Circle((0, 0), D / 2, hole=True)}
mesh = fe.draw(shapes, lines={"inlet": [(-0.1, 0), (-0.1, top)], "outlet": [(0.3, 0), (0.3, top)]})
mesh = mesh.with_boundary("middle", where="y < 1e-9").with_boundary("wall", where=f"y > {top} - 1e-9")
air = fe.Material(k, viscosity=mu, density=rho, specific_heat=cp)


def channel(speed):
    boundaries = {
        "inlet": fe.Inflow(speed) + fe.Temperature(AMBIENT),
        "outlet": fe.Outflow(),
        "middle": fe.Slip(),
        "wall": fe.Slip(),
        "cylinder": fe.Isothermal() + fe.Heat(HEAT / 2),
    }
    return fe.Problem(mesh, air, boundaries, flow=fe.Flow(viscous_heating=False), units=["mm"])


# Solve
reynolds = np.array([10, 14, 20, 28, 38, 50])
speeds = reynolds * mu / (rho * D)
solutions = [fe.solve(channel(speed), tolerance=2e-3) for speed in speeds]
rises = np.array([each.temperature.boundaries["cylinder"].mean - AMBIENT for each in solutions])
drags = np.array([2 * each.flow["cylinder"].force_x for each in solutions])
computed = {"Nu": HEAT / (np.pi * k * rises), "C_D": drags / (rho * speeds**2 * D / 2)}
fine = np.geomspace(reynolds[0], reynolds[-1], 200)
correlated = {
    "Nu": analytic.nusselt_number(fine, mu * cp / k, BLOCKAGE),
    "C_D": analytic.drag_coefficient(fine, BLOCKAGE),
}
totals = [2 * each.entropy.total for each in solutions]
film = HEAT**2 / (AMBIENT**2 * np.pi * k * correlated["Nu"])
entropy = {
    "computed": np.exp(CubicSpline(np.log(reynolds), np.log(totals))(np.log(fine))),
    "correlation": film + correlated["C_D"] * rho * (fine * mu / (rho * D)) ** 3 * D / (2 * AMBIENT),
}
for name, curve in entropy.items():
    best = fine[curve.argmin()]
    print(f"{name:12} least entropy {curve.min():.3e} W/K at Re {best:.1f}, or {1e3 * best * mu / (rho * D):.1f} mm/s")

# Picture
figure, axes = plt.subplot_mosaic([["map", "map"], ["numbers", "entropy"]], figsize=(9, 5.6), layout="constrained")
solutions[-1].plot("velocity", ax=axes["map"], zoom=(-0.03, 0.08, 0, top), title="The upper half, at Re 50")
for name, colour in (("Nu", "C3"), ("C_D", "C0")):
    axes["numbers"].plot(reynolds, computed[name], "o", color=colour, label=f"{name}, computed")
    axes["numbers"].plot(fine, correlated[name], "--", color=colour, label=f"{name}, correlation")
axes["numbers"].set(xlabel="Re", ylim=(0, None))
axes["numbers"].legend(frameon=False, ncols=2, loc="lower center")
for (name, curve), style in zip(entropy.items(), ("-", "--"), strict=True):
    axes["entropy"].plot(fine, 1e9 * curve, style, color="k", label=f"{name}, least at Re {fine[curve.argmin()]:.0f}")
    axes["entropy"].plot(fine[curve.argmin()], 1e9 * curve.min(), "*", color="C1", markersize=12)
axes["entropy"].set(xlabel="Re", ylabel="Entropy generated [nW/K]", ylim=(0, None))
axes["entropy"].legend(frameon=False)
figure.savefig("confined_cylinder.png", dpi=160)

# Check, against an independent solver at Re 20 and 50
assert np.allclose(computed["C_D"][[2, 5]], [2.988, 2.020], rtol=2e-3)
assert np.allclose(computed["Nu"][[2, 5]], [2.696, 3.922], rtol=2e-3)
