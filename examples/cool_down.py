"""The entropy cost of cooling a steel billet from 300 K to 80 K, suddenly and gradually.

A sudden step generates rho c V (ln(Tcold / Twarm) + Twarm / Tcold - 1), whatever the shape and the conductivity.
A slow ramp generates less, in inverse proportion to the time that it takes.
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

# Picture. A run's trace has a row for every step, from t = 0.
figure, (core, total) = plt.subplots(1, 2, figsize=(7.4, 3.2), layout="constrained")
for name, run in runs.items():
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
