"""Kolenda, Szmyd and Huber (2014), section 3.1: a support that is cooled by helium vapour.

The vapour follows the support's temperature, so k A T'' = m cp T'. With the matched flow

    m cp = (k A / L) ln(Th / Tc)

ln T is linear, and the classical solution is itself the minimum. The paper's formula lacks the logarithm. The helium
that the support boils off by itself comes close to that flow.
"""

import matplotlib.pyplot as plt
import numpy as np

import femegm as fe

# Model, in SI: a thin tube with the vapour inside it
WARM, COLD, CP, LATENT_HEAT = 300, 4.2, 5193, 20_700
k, length = 10, 0.5
tube = fe.tube(0.02, 0.0205, length)
conductance = k * tube.volume() / length**2
matched = conductance * np.log(WARM / COLD) / CP


def support(**supply):
    vapour = fe.Coolant(specific_heat=CP, inlet=COLD, start=(0.02, 0), **supply)
    return fe.Problem(
        tube, fe.Material(k), {"bottom": fe.Temperature(COLD), "top": fe.Temperature(WARM), "inner": vapour}
    )


# Solve
minimum = fe.minimize_entropy(support(flow=0))
multiples = np.array([0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3])
cooled = {multiple: fe.solve(support(flow=multiple * matched)) for multiple in multiples}
self_cooled = fe.solve(support(boil_off=fe.BoilOff("bottom", LATENT_HEAT)))
boiled = self_cooled.coolants["inner"].flow
print(f"Matched flow: {1e6 * matched:.4f} mg/s. The support's own boil-off: {1e6 * boiled:.4f} mg/s")
for name, design in (("uncooled", cooled[0]), ("matched", cooled[1]), ("minimum", minimum)):
    print(f"{name:9} {-design.heat.boundaries['bottom']:.5f} W into the bath, {design.entropy.total:.6f} W/K")

# Picture
figure, (along, totals) = plt.subplots(1, 2, figsize=(9, 3.7), layout="constrained")
z = np.linspace(0, length, 101)
for multiple, label in ((0, "no flow"), (0.5, "half"), (1, "matched flow"), (2, "twice")):
    along.semilogy(z, cooled[multiple].temperature(0.0205, z), label=label)
along.semilogy(z[::10], minimum.temperature(0.0205, z[::10]), "ko", fillstyle="none", label="the minimum")
along.set(xlabel="Height [m]", ylabel="Temperature [K]")
along.legend(frameon=False, loc="lower right", fontsize="small")
totals.plot(
    multiples, [each.entropy.total / minimum.entropy.total for each in cooled.values()], "o-", label="given flow"
)
totals.plot(boiled / matched, self_cooled.entropy.total / minimum.entropy.total, "*", ms=14, label="own boil-off")
totals.axhline(1, color="k", linestyle=":", label="the minimum")
totals.set(xlabel="Flow over the matched flow", ylabel="Entropy generated over its minimum", ylim=(0, None))
totals.legend(frameon=False)
figure.savefig("kolenda_helium.png", dpi=170)

# Check
assert abs(cooled[1].entropy.total / minimum.entropy.total - 1) < 1e-4
assert abs(minimum.entropy.total / (conductance * np.log(WARM / COLD) ** 2) - 1) < 1e-6
