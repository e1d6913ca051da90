"""The two worked problems of Qamar's lecture on conduction in cylinders.

A tube has T = Ti + (To - Ti) ln(r / ri) / ln(ro / ri), and a heated wire has T = Tw + q (R^2 - r^2) / (4 k).
"""

import matplotlib.pyplot as plt
import numpy as np

import femegm as fe
from femegm import analytic

# The tube
faces = {"inner": fe.Temperature("200 degC"), "outer": fe.Temperature("100 degC")}
tube = fe.solve(fe.Problem(fe.annulus("25 mm", "50 mm"), fe.Material(70), faces), tolerance=1e-9)
print(f"Tube: {tube.heat.boundaries['inner']:.2f} W/m (printed 63434.3)")
print(f"      {tube.temperature('37.5 mm', 0) - 273.15:.4f} degC half way (printed 142.28)")

# The wire carries 250 A through 0.25e-4 ohm per cm.
area = np.pi * 0.02**2
copper = fe.Material(175, current_density=250 / area, resistivity=0.25e-2 * area)
wire = fe.solve(fe.Problem(fe.disc("20 mm"), copper, {"outer": fe.Temperature("250 degC")}), tolerance=1e-9)
rise = wire.temperature.max - 523.15
h = -wire.heat.boundaries["outer"] / (2 * np.pi * 0.02 * 240)  # The fluid is 240 K below the surface.
print(f"Wire: the centre is {rise:.7f} K above the surface (printed 0.07); h = {h:.6f} W/(m2 K) (printed 5.17)")

# Picture
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
r = np.linspace(0.025, 0.05, 101)
left.plot(1e3 * r, analytic.tube_temperature(r, 0.025, 0.05, 200, 100), label="analytic")
left.plot(1e3 * r[::10], tube.temperature(r[::10], 0) - 273.15, "o", label="finite elements")
r = np.linspace(0, 0.02, 101)
right.plot(1e3 * r, analytic.wire_temperature(r, 0.02, 175, 156.25, 0))
right.plot(1e3 * r[::10], wire.temperature(r[::10], 0) - 523.15, "o")
left.set(xlabel="r [mm]", ylabel="Temperature [°C]", title="The tube")
right.set(xlabel="r [mm]", ylabel="Above the surface [K]", title="The wire")
left.legend()
figure.savefig("lecture_cylinders.png", dpi=200)

# Check
assert abs(tube.heat.boundaries["inner"] / (70 * 100 * analytic.tube_shape_factor(0.025, 0.05)) - 1) < 1e-8
assert abs(rise / analytic.wire_temperature(0, 0.02, 175, 156.25, 0) - 1) < 1e-6
