"""A concrete floor that meets an insulated wall: its U-value, its psi-value and its coldest inner surface.

    U = 1 / (Rsi + the sum of thickness / k + Rse)          for the plain wall
    psi = Q / (inside - outside) - U height                 what the junction adds, per metre of its length
    f = (coldest inner surface - outside) / (inside - outside)

The height is measured on the outside. Mould grows where f is low, so f is found with the larger surface resistance of
a corner behind furniture. Take the resistances and the conductivities for a real wall from your own building code.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

import femegm as fe

INSIDE, OUTSIDE = 293.15, 268.15
RSI, RSI_FOR_MOULD, RSE = 0.13, 0.25, 0.04  # m2 K/W

# Model, in mm. The floor covers what it is drawn over, and leaves 20 of the wool's 120.
HEIGHT, FACE, END = 2200, 320, 1320
corners = {
    "brick": ((0, 0), (100, HEIGHT)),
    "wool": ((100, 0), (220, HEIGHT)),
    "block": ((220, 0), (FACE, HEIGHT)),
    "floor": ((120, 1000), (END, 1200)),
}
made_of = {"brick": "brick", "wool": "mineral-wool", "block": "aerated-concrete", "floor": "reinforced-concrete"}
rooms = {
    "downstairs": [(FACE, 0), (FACE, 1000), (END, 1000)],
    "upstairs": [(END, 1200), (FACE, 1200), (FACE, HEIGHT)],
}
mesh = fe.draw({name: fe.Rectangle(*pair) for name, pair in corners.items()}, lines=rooms, unit="mm")
mesh = mesh.with_boundary("weather", of="brick", where="x < 1e-9")
materials = {name: fe.Material(library=entry) for name, entry in made_of.items()}


def solved(inner_resistance):
    films = {name: fe.Convection(resistance=inner_resistance, ambient=INSIDE) for name in rooms}
    films["weather"] = fe.Convection(resistance=RSE, ambient=OUTSIDE)
    return fe.solve(fe.Problem(mesh, materials, films, units=["degC", "mm"]))


# Solve
junction, furnished = solved(RSI), solved(RSI_FOR_MOULD)
layers = {name: f"{high[0] - low[0]} mm" for name, (low, high) in corners.items() if name != "floor"}
faces = {"left": fe.Convection(resistance=RSE, ambient=OUTSIDE), "right": fe.Convection(resistance=RSI, ambient=INSIDE)}
plain = fe.solve(fe.Problem(fe.layered_wall(layers), {name: materials[name] for name in layers}, faces))
U = plain.heat.boundaries["right"] / (INSIDE - OUTSIDE)
coupling = -junction.heat.boundaries["weather"] / (INSIDE - OUTSIDE)
psi = coupling - U * HEIGHT / 1000
coldest = furnished.temperature.boundaries["downstairs"]  # Upstairs is its mirror image.
x_cold, y_cold = 1000 * np.array(coldest.min_at)
factor = (coldest.min - OUTSIDE) / (INSIDE - OUTSIDE)
print(f"U-value of the plain wall  {U:.4f} W/(m2 K), and {1000 * coupling / HEIGHT:.4f} with the junction")
print(f"psi-value                  {psi:.4f} W/(m K)")
print(f"Coldest inner surface      {coldest.min - 273.15:.2f} degC, at ({x_cold:.0f}, {y_cold:.0f}) mm")
print(f"Temperature factor         {factor:.3f}")

# Picture
zoom = ("0 mm", "900 mm", "800 mm", "1400 mm")
junction.plot("temperature", "wall_junction.png", zoom=zoom, isotherms=12, arrows=True)


# Check, against the formula for U, and a network of resistors between square cells
conductivities = {"brick": 0.895, "wool": 0.04, "block": 0.2, "floor": 2.3}


def by_finite_volumes(inner_resistance, cell=5):
    """The heat lost per kelvin, and the temperature factor. Air is a cell whose half resistance is its film's."""
    x, y = np.meshgrid(np.arange(-cell / 2, END, cell), np.arange(cell / 2, HEIGHT, cell))
    half, is_air = np.where(x < 0, RSE, inner_resistance), np.ones(x.shape, dtype=bool)
    for name, (low, high) in corners.items():
        within = (low[0] < x) & (x < high[0]) & (low[1] < y) & (y < high[1])
        half[within], is_air[within] = cell / 2000 / conductivities[name], False
    number, half, is_air = np.arange(x.size).reshape(x.shape), half.ravel(), is_air.ravel()
    first, second = np.append(number[:, :-1], number[:-1]), np.append(number[:, 1:], number[1:])
    links = sparse.csr_array((cell / 1000 / (half[first] + half[second]), (first, second)), shape=(x.size, x.size))
    network = (sparse.diags_array((links + links.T).sum(axis=0)) - links - links.T).tocsr()
    warmth = np.where(is_air & (x.ravel() > 0), 1.0, 0.0)  # 0 outside, and 1 in the rooms
    warmth[~is_air] = spsolve(network[~is_air][:, ~is_air], -(network @ warmth)[~is_air])
    wall = first[~is_air[first] & is_air[second]]
    surface = 1 - (1 - warmth[wall]) * inner_resistance / (inner_resistance + half[wall])
    return -(network @ warmth)[x.ravel() < 0].sum(), surface.min()


assert abs(U * (RSI + 0.1 / 0.895 + 0.12 / 0.04 + 0.1 / 0.2 + RSE) - 1) < 1e-6
assert abs(by_finite_volumes(RSI)[0] - U * HEIGHT / 1000 - psi) < 2e-3
assert abs(by_finite_volumes(RSI_FOR_MOULD)[1] - factor) < 2e-3
