"""The entropy cost of cooling a steel billet from 300 K to 80 K, suddenly and gradually.

A sudden step generates rho c V (ln(Tcold / Twarm) + Twarm / Tcold - 1), whatever the shape and the conductivity.
A slow ramp generates less, in inverse proportion to the time that it takes.
"""

import matplotlib.pyplot as plt
import numpy as np

import femegm as fe

billet, steel = fe.disc("50 mm"), fe.Material(conductivity=15, density=7900, specific_heat=400)
surfaces = {"sudden": 80, **{f"over {n} min": fe.Table(t=[0, 60 * n], values=[300, 80]) for n in (10, 40, 160)}}

figure, (core, total) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
times, generated = np.geomspace(1, 12_000, 60), {}
for name, surface in surfaces.items():
    problem = fe.Problem(billet, steel, {"outer": fe.Temperature(surface)}, probes={"core": (0, 0)})
    run = fe.solve_transient(problem, initial=300, times=times)
    generated[name] = run.entropy_generated
    core.semilogx(times, [instant.probes["core"] for instant in run.history], label=name)
    total.semilogx(times, [instant.entropy_generated for instant in run.history])
    print(f"{name:13}{run.entropy_generated:9.1f} J/K, or {run.run.exergy_destroyed / 1e6:.3f} MJ of exergy, per metre")

exact = 7900 * 400 * billet.volume() * (np.log(80 / 300) + 300 / 80 - 1)
total.axhline(exact, color="k", linestyle=":", label="a sudden step, analytic")
core.set(xlabel="Time [s]", ylabel="Core temperature [K]")
total.set(xlabel="Time [s]", ylabel="Entropy generated [J/K]")
core.legend()
total.legend(loc="center right")
figure.savefig("cool_down.png")

assert abs(generated["sudden"] / exact - 1) < 1e-6
