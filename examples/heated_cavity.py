"""Air in a square cavity with one hot side and one cold: where does it generate entropy?

The papers on this cavity add the two dimensionless maps with a weight phi for friction:

    N = |grad theta|^2 + phi Phi        phi = (mu T0 / k) (alpha / (L dT))^2

They set phi freely, most often to 1e-4. For this air it is 1e-8 or less, so real friction generates next to nothing.
Lengths are in L, speeds in alpha / L, and theta = (T - T0) / dT.
"""

import matplotlib.pyplot as plt
import numpy as np

import femegm as fe

# Model, in SI. The side sets the Rayleigh number, and the Prandtl number is 0.71.
MEAN, DIFFERENCE, PAPERS_PHI = 300, 10, 1e-4
k, mu, rho, cp, g = 0.025, 1.775e-5, 1, 1000, 9.81
alpha = k / (rho * cp)
air = fe.Material(k, viscosity=mu, density=rho, specific_heat=cp, expansion=1 / MEAN)
walls = {"left": fe.Temperature(MEAN + DIFFERENCE / 2), "right": fe.Temperature(MEAN - DIFFERENCE / 2)}


def side_for(rayleigh):
    return (rayleigh * mu / rho * alpha * MEAN / (g * DIFFERENCE)) ** (1 / 3)


def maps_of(solution, side):
    """The papers' two maps, which take the temperature as T0 wherever they divide by it."""
    T = solution.temperature
    thermal = solution.field("conduction_generation") * T**2 * (side**2 / (k * DIFFERENCE**2))
    friction = solution.field("viscous_generation") * T * (PAPERS_PHI * side**4 / (mu * alpha**2))
    return thermal.named("Thermal, N", ""), friction.named("Friction, N", "")


# Solve
cavities, totals = {}, {}
print("     Ra      Nu   Papers' total   Their Be   The air's phi   The air's Be")
for rayleigh in (1e3, 1e4, 1e5, 1e6):
    side = side_for(rayleigh)
    problem = fe.Problem(fe.square(side), air, walls, flow=fe.Flow(gravity=[0, -g]), units=["mm"])
    cavities[rayleigh] = solution = fe.solve(problem, order=4, tolerance=1e-4)
    nusselt, friction = (each.mean for each in maps_of(solution, side))
    totals[rayleigh], phi = nusselt + friction, mu * MEAN / k * (alpha / (side * DIFFERENCE)) ** 2
    print(
        f"{rayleigh:7.0e} {nusselt:7.4f} {totals[rayleigh]:15.4f} {nusselt / totals[rayleigh]:10.4f} {phi:15.1e} "
        f"{solution.bejan:14.6f}"
    )

# Picture
solution = cavities[1e5]
thermal, friction = maps_of(solution, side_for(1e5))
bejan = (thermal / (thermal + friction)).named("Local Bejan number", "")
figure, grid = plt.subplots(2, 3, figsize=(11, 6), layout="constrained")
panels = {
    "Temperature": solution.temperature,
    "Speed and streamlines": solution.field("velocity"),
    "Pressure": solution.field("pressure"),
    "Heat transfer": thermal,
    "Friction, with phi = 1e-4": friction,
    "Bejan number, with phi = 1e-4": bejan,
}
for axes, (title, field) in zip(grid.ravel(), panels.items(), strict=True):
    field.plot(ax=axes, title=title, isotherms=title == "Temperature")
figure.suptitle("Ra = 1e5")
figure.savefig("heated_cavity.png", dpi=150)

# Check, against an independent solver of high order
assert np.allclose(list(totals.values()), [1.15229, 3.27667, 23.2747, 350.025], rtol=1e-4)
