"""A Peltier couple that cools a load at 275 K into a sink at 300 K: where does its work go?

The Peltier effect itself is reversible. All the work beyond the Carnot work is destroyed by conduction, by Joule heat
and in the film:

    V I = Q (Th / Tc - 1) + Th (S_conduction + S_Joule + S_film)
"""

import matplotlib.pyplot as plt
import numpy as np

import femegm as fe

# Model, in mm: two legs of bismuth telluride under a copper strap
SINK, LOAD = 300, 275
shapes = {"n": fe.Rectangle((0, 0), (2, 4)), "p": fe.Rectangle((3, 0), (5, 4)), "strap": fe.Rectangle((0, 4), (5, 4.5))}
lines = {"plus": [(0, 0), (2, 0)], "minus": [(3, 0), (5, 0)], "top": [(0, 4.5), (5, 4.5)]}
mesh = fe.draw(shapes, lines=lines, unit="mm", depth=2)
materials = {
    "n": fe.Material(1.5, resistivity=1e-5, seebeck=-2e-4),
    "p": fe.Material(1.5, resistivity=1e-5, seebeck=2e-4),
    "strap": fe.Material(400, resistivity=1.7e-8),
}


def cooler(current):
    sink = fe.Temperature(SINK)
    boundaries = {"plus": sink + fe.Current(current), "minus": sink + fe.Voltage(0), "top": fe.Convection(2000, LOAD)}
    return fe.Problem(mesh, materials, boundaries, dead_state=SINK)


def uses_of_the_work(solution):
    entropy, lifted = solution.entropy, solution.heat.boundaries["top"]
    losses = {"film": entropy.film, "conduction": entropy.conduction, "Joule heat": entropy.dissipation}
    return {"Carnot work": lifted * (SINK / LOAD - 1)} | {name: SINK * rate for name, rate in losses.items()}


# Solve
currents = np.linspace(1, 3.5, 21)
solutions = [fe.solve(cooler(current)) for current in currents]
work = currents * [each.electrodes["plus"].voltage for each in solutions]
uses = [uses_of_the_work(each) for each in solutions]
shares = {name: [use[name] for use in uses] / work for name in uses[0]}
best = np.argmax(shares["Carnot work"])
print(f"At the most efficient current, {currents[best]:.2f} A, the work is {1e3 * work[best]:.1f} mW:")
for name, share in shares.items():
    print(f"  {name:12} {share[best]:6.1%}")

# Picture
figure, (field, budget) = plt.subplots(1, 2, figsize=(9.6, 3.8), layout="constrained")
solutions[best].plot("entropy_generation", ax=field, title=f"At {currents[best]:.2f} A", isotherms=5)
budget.stackplot(currents, 100 * np.array(list(shares.values())), labels=list(shares))
budget.set(xlabel="Current [A]", ylabel="Share of the electrical work [%]", xlim=currents[[0, -1]], ylim=(0, 100))
budget.legend(loc="upper right", reverse=True)
figure.get_layout_engine().set(wspace=0.08)
figure.savefig("peltier_cooler.png", dpi=170)

# Check: the shares add up.
assert np.allclose(sum(shares.values()), 1, atol=1e-5)
