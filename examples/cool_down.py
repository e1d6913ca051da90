"""The entropy cost of cooling a steel billet from 300 K to 80 K, suddenly and gradually.

A sudden step generates rho c V (ln(Tcold / Twarm) + Twarm / Tcold - 1), whatever the shape and the conductivity.
A slow ramp generates less, in inverse proportion to the time that it takes.

The least entropy of all, for a uniform body of capacity C that a bath must cool in a time t through a conductance G,
is C l^2 / (n + l), with l = ln(Tcold / Twarm) and n = G t / C. The bath then stays at 1 + l / n times the body's
temperature, which falls exponentially. A copper billet is uniform enough to show that.
"""

import matplotlib.pyplot as plt
import numpy as np

import femegm as fe

# Model
WARM, COLD, DENSITY, SPECIFIC_HEAT = 300, 80, 7900, 400
billet = fe.disc("50 mm")
steel = fe.Material(conductivity=15, density=DENSITY, specific_heat=SPECIFIC_HEAT)
surfaces = {"sudden": COLD}
for minutes in (10, 40, 160):
    surfaces[f"over {minutes} min"] = fe.Table(t=[0, 60 * minutes], values=[WARM, COLD])
exact = DENSITY * SPECIFIC_HEAT * billet.volume() * (np.log(COLD / WARM) + WARM / COLD - 1)

# Solve
times, runs = np.geomspace(1, 12_000, 60), {}
for name, surface in surfaces.items():
    problem = fe.Problem(billet, steel, {"outer": fe.Temperature(surface)}, probes={"core": (0, 0)})
    run = runs[name] = fe.solve_transient(problem, initial=WARM, times=times)
    print(f"{name:13}{run.entropy_generated:9.1f} J/K, or {run.run.exergy_destroyed / 1e6:.3f} MJ of exergy, per metre")

# The gentlest way to cool a copper billet in an hour, beside a constant bath that takes as long
FILM, HOUR = 100, 3600
copper = fe.Material(conductivity=400, density=8960, specific_heat=385)
lumped = fe.analytic.LumpedBody(
    capacity=8960 * 385 * billet.volume(), conductance=FILM * 2 * np.pi * 0.05, first=WARM, last=COLD, time=HOUR
)
baths = {"gentlest": (lambda t: lumped.bath(t), lumped.least_entropy)}
baths["constant"] = (lumped.constant_bath, lumped.constant_bath_entropy)
for name, (bath, if_uniform) in baths.items():
    problem = fe.Problem(billet, copper, {"outer": fe.Convection(FILM, bath)})
    run = runs[f"copper, {name} bath"] = fe.solve_transient(problem, initial=WARM, end=HOUR)
    print(f"copper, {name} bath: {run.entropy_generated:.0f} J/K, and {if_uniform:.0f} J/K if it were uniform")

# Picture. A run's trace has a row for every step, from t = 0.
figure, (core, total) = plt.subplots(1, 2, figsize=(7.4, 3.2), layout="constrained")
for name in surfaces:
    run = runs[name]
    hours = run.trace["time"] / 3600
    core.plot(hours, run.trace["probes.core"], label=name)
    total.plot(hours, run.trace["entropy_generated"] / 1000)
total.axhline(exact / 1000, color="k", linestyle=":", label="a sudden step, analytic")
core.set(xlabel="Time [h]", ylabel="Core temperature [K]")
total.set(xlabel="Time [h]", ylabel="Entropy generated [kJ/K]")
core.legend(frameon=False)
total.legend(frameon=False, loc="center right")
figure.savefig("cool_down.png", dpi=200)
runs["over 40 min"].plot_history("cool_down_history.png")

# Check
assert abs(runs["sudden"].entropy_generated / exact - 1) < 1e-6
assert abs(runs["copper, gentlest bath"].entropy_generated / lumped.least_entropy - 1) < 0.01
