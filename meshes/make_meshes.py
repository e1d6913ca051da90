"""Makes the sample meshes in this folder. It needs Gmsh (pip install gmsh), which femegm itself does not."""

from pathlib import Path

import gmsh
import numpy as np

HERE = Path(__file__).parent
draw = gmsh.model.occ


def name(dimension, **groups):
    for label, tags in groups.items():
        gmsh.model.addPhysicalGroup(dimension, tags, name=label)


def save(file, size, order=1, version=4.1, binary=False, quads=False):
    options = {
        "MeshSizeMax": size,
        "MeshSizeMin": size,
        "MshFileVersion": version,
        "Binary": binary,
        "RecombineAll": quads,
    }
    for key, value in options.items():
        gmsh.option.setNumber(f"Mesh.{key}", value)
    gmsh.model.mesh.generate(2)
    gmsh.model.mesh.setOrder(order)
    gmsh.write(str(HERE / file))
    gmsh.clear()


def annulus():
    """Radii 25 and 50 mm, in cubic triangles, as binary Gmsh 2.2."""
    inner, outer = draw.addCircle(0, 0, 0, 25), draw.addCircle(0, 0, 0, 50)
    ring = draw.addPlaneSurface([draw.addCurveLoop([outer]), draw.addCurveLoop([inner])])
    draw.synchronize()
    name(1, inner=[inner], outer=[outer])
    name(2, wall=[ring])
    save("annulus.msh", 9, order=3, version=2.2, binary=True)


def plate():
    """100 x 50 mm with a hole of radius 12, in curved quads, as binary Gmsh 4.1. Its groups overlap."""
    draw.cut([(2, draw.addRectangle(0, 0, 0, 100, 50))], [(2, draw.addDisk(50, 25, 0, 12, 12))])
    draw.synchronize()
    left, right = (
        [tag for _, tag in gmsh.model.getEntitiesInBoundingBox(x - 1, -1, -1, x + 1, 51, 1, 1)] for x in (0, 100)
    )
    name(1, left=left, right=right, ends=left + right)
    name(2, plate=[tag for _, tag in gmsh.model.getEntities(2)])
    save("plate.msh", 8, order=2, binary=True, quads=True)


def cable():
    """Three insulated cores in a filler and a sheath, in mm, in quadratic triangles, as text Gmsh 4.1."""
    centres = 6.2 * np.exp(2j * np.pi * (np.arange(3) / 3 + 0.25))
    circles = [(0j, 14), (0j, 12), *((centre, radius) for radius in (5, 3.5) for centre in centres)]
    _, pieces = draw.fragment([(2, draw.addDisk(z.real, z.imag, 0, radius, radius)) for z, radius in circles], [])
    draw.synchronize()
    sheath, filler, insulation, cores = (
        {tag for part in pieces[rows] for _, tag in part} for rows in np.s_[:1, 1:2, 2:5, 5:]
    )
    name(
        2,
        cores=sorted(cores),
        insulation=sorted(insulation - cores),
        filler=sorted(filler - insulation),
        sheath=sorted(sheath - filler),
    )
    name(1, surface=[abs(tag) for _, tag in gmsh.model.getBoundary(gmsh.model.getEntities(2))])
    save("cable.msh", 2.2, order=2)


def square(cells=4):
    """The unit square in Abaqus heat-transfer quads, with a surface on the left and a node set on the right."""
    nodes = np.arange(1, (cells + 1) ** 2 + 1).reshape(cells + 1, -1)
    quads = np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], axis=-1).reshape(-1, 4)
    lines = [
        "*Node",
        *(f"{node}, {column / cells}, {row / cells}" for (row, column), node in np.ndenumerate(nodes)),
        "*Element, type=DC2D4, elset=square",
        *(", ".join(map(str, [number, *quad])) for number, quad in enumerate(quads, 1)),
        "*Surface, name=left",
        *(f"{number}, S4" for number in range(1, cells**2, cells)),
        "*Nset, nset=right",
        ", ".join(map(str, nodes[:, -1])),
    ]
    (HERE / "square.inp").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    gmsh.initialize()
    gmsh.option.setNumber("General.Verbosity", 1)
    for make in (annulus, plate, cable, square):
        make()
    gmsh.finalize()
