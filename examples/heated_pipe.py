"""A heated pipe wall: the classical field beside the one that generates the least entropy."""

import math

import femegm as fe

problem = fe.Problem(
    fe.annulus("25 mm", "50 mm"),
    materials=fe.Material(conductivity=16, source=2e6),
    boundaries={"inner": fe.Temperature("400 degC"), "outer": fe.Convection(h=2000, ambient=300)},
)
result = fe.analyze(problem)
print(result)
result.plot(file="heated_pipe.png")

# With the outer face at the temperature found, the wall is the heated tube of Zivic, Galovic and Holik.
ratio, heating = result.classical.temperature("50 mm", 0) / 673.15, 2e6 * 0.025**2 / (4 * 16 * 673.15)
exact = 2 * math.pi * 16 * fe.analytic.heated_tube_entropy(2, ratio, heating)
assert abs(result.classical.entropy.conduction / exact - 1) < 1e-5
