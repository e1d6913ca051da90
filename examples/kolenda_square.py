"""Kolenda, Szmyd and Huber (2014), section 4: a square with T = 1 on three sides and 2 on top.

At the minimum ln T is harmonic, and a Fourier series gives it. The total, though, is infinite: at each top corner
it grows by k ln^2(2) ln(2) / (pi / 2) whenever the cells are halved.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np

import femegm as fe
from femegm import analytic

warnings.simplefilter("ignore", fe.ResultWarning)  # The divergence that it warns of is the subject here.

# Model
cold, hot = fe.Temperature(1), fe.Temperature(2)
sides = {"left": cold, "right": cold, "bottom": cold, "top": hot}
problem = fe.Problem(fe.square(1), fe.Material(1), sides)

# Solve
result = fe.analyze(problem)
print(result.warnings[0])
study = fe.convergence(problem, "minimum.entropy.total", levels=5, order=2)
totals = [level.value for level in study.levels]

# Pictures
result.plot(file="kolenda_square_fields.png")
figure, (profile, growth) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
y = np.linspace(0, 1, 101)
for solution, label in ((result.classical, "classical"), (result.minimum, "minimum")):
    (line,) = profile.plot(y, analytic.square_temperature(0.5, y, minimum=label == "minimum"), label=label)
    profile.plot(y[::10], solution.temperature(0.5, y[::10]), "o", color=line.get_color())
growth.plot(totals[-1] + 2 * analytic.corner_growth(2) * np.arange(-4, 1), label="the analytic slope")
growth.plot(totals, "o", color="C0")
profile.set(xlabel="y", ylabel="T at x = 0.5", title="Lines are the series; dots are finite elements")
growth.set(xlabel="halvings of the cells", ylabel="minimum total", xticks=range(5), title="The total diverges")
profile.legend()
growth.legend()
figure.savefig("kolenda_square.png", dpi=200)

# Check
print(f"Minimum T(0.5, 0.75) = {result.minimum.temperature(0.5, 0.75):.5f}")
assert abs(result.minimum.temperature(0.5, 0.75) - analytic.square_temperature(0.5, 0.75, minimum=True)) < 1e-4
assert abs((totals[-1] - totals[-2]) / (2 * analytic.corner_growth(2)) - 1) < 1e-4
