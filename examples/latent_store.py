"""What a latent heat store costs in entropy, and how charging it more gently lowers that.

Wax fills the ring round a water tube. It starts solid at T0, and water at Tw melts it. The front itself generates
nothing. All the entropy comes from conducting heat through the film and the growing layer of melt, whose convection is
left out. Once the store is uniform at Tw, the total per mass no longer depends on its shape:

    c_s ln(Tm / T0) + L / Tm + c_l ln(Tw / Tm) - (c_s (Tm - T0) + L + c_l (Tw - Tm)) / Tw
"""

import matplotlib.pyplot as plt
import numpy as np

import femegm as fe

# Model
START, MELTING, LATENT, DENSITY, SOLID_HEAT, LIQUID_HEAT = 291.15, 301.15, 200e3, 800, 2000, 2200
ring = fe.annulus("6 mm", "20 mm")
wax = fe.Material(
    conductivity=0.24,
    density=DENSITY,
    specific_heat=SOLID_HEAT,
    latent_heat=LATENT,
    melting_point=MELTING,
    melting_range="2 K",
    liquid={"conductivity": 0.15, "specific_heat": LIQUID_HEAT},
)

# Solve. Each run ends when the store is within 0.5 K of the water.
runs = {}
for water in (MELTING + 10, MELTING + 30):
    problem = fe.Problem(ring, wax, {"inner": fe.Convection(h=1500, ambient=water)})
    run = runs[water] = fe.solve_transient(problem, initial=START, until=f"temperature.min >= {water - 0.5}")
    melted = run.trace["time"][np.argmax(run.trace["liquid_fraction"] > 0.999)]
    print(
        f"water at {water - 273.15:.0f} degC: melted in {melted / 3600:.1f} h. Per metre it stores "
        f"{run.run.heat_stored / 1e3:.0f} kJ, and destroys {run.run.exergy_destroyed / 1e3:.1f} kJ of exergy."
    )

# Picture
figure, (liquid, entropy) = plt.subplots(1, 2, figsize=(7.4, 3.2), layout="constrained")
for water, run in runs.items():
    hours = run.trace["time"] / 3600
    liquid.plot(hours, run.trace["liquid_fraction"], label=f"water at {water - 273.15:.0f} °C")
    entropy.plot(hours, run.trace["entropy_generated"])
liquid.set(xlabel="Time [h]", ylabel="Liquid fraction")
entropy.set(xlabel="Time [h]", ylabel="Entropy generated [J/K]")
liquid.legend(frameon=False)
figure.savefig("latent_store.png", dpi=200)

# Check
for water, run in runs.items():
    stored = SOLID_HEAT * np.log(MELTING / START) + LATENT / MELTING + LIQUID_HEAT * np.log(water / MELTING)
    heat = SOLID_HEAT * (MELTING - START) + LATENT + LIQUID_HEAT * (water - MELTING)
    assert abs(run.entropy_generated / (DENSITY * ring.volume() * (stored - heat / water)) - 1) < 1e-3
