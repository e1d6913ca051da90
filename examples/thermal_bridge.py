"""Where a thermal bridge destroys exergy: the roof section of ISO 10211, case 2.

Between two fluids the total is Q (1 / Tcold - 1 / Twarm) whatever lies between them. The budget tells where.
"""

import femegm as fe


def box(left, bottom, right, top):
    return fe.Polygon([(left, bottom), (right, bottom), (right, top), (left, top)])


# Model, in mm
frame = [(0, 0), (500, 0), (500, 1.5), (1.5, 1.5), (1.5, 35), (15, 35), (15, 36.5), (0, 36.5)]
regions = {
    "insulation": box(0, 0, 500, 47.5),
    "concrete": box(0, 41.5, 500, 47.5),
    "wood": box(0, 36.5, 15, 41.5),
    "aluminium": fe.Polygon(frame),
}
mesh = fe.draw(regions, lines={"outside": [(0, 47.5), (500, 47.5)], "inside": [(0, 0), (500, 0)]}, unit="mm")
conductivities = {"insulation": 0.029, "concrete": 1.15, "wood": 0.12, "aluminium": 230}
materials = {name: fe.Material(k) for name, k in conductivities.items()}
films = {"outside": fe.Convection(1 / 0.06, "0 degC"), "inside": fe.Convection(1 / 0.11, "20 degC")}

# Solve
roof = fe.solve(fe.Problem(mesh, materials, films, dead_state="0 degC"))
loss = roof.heat.boundaries["inside"]
print(f"The roof loses {loss:.3f} W/m, and destroys {roof.exergy_destroyed:.4f} W/m of exergy:")
for name, rate in {**roof.entropy.regions, "surface films": roof.entropy.film}.items():
    size = f", in {100 * mesh.area(name) / mesh.area():.1f}% of the section" if name in regions else ""
    print(f"  {name:14}{100 * rate / roof.entropy.total:5.1f}%{size}")

# Picture
roof.plot(["temperature", "entropy_generation"], "thermal_bridge.png")
roof.plot("temperature", "thermal_bridge_corner.png", zoom=("0 mm", "60 mm", "0 mm", "47.5 mm"), arrows=True)

# Check, against the standard and the formula
assert abs(loss - 9.5) < 0.1
assert abs(roof.entropy.total / (loss * (1 / 273.15 - 1 / 293.15)) - 1) < 1e-5
