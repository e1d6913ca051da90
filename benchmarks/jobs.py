"""One measured job for each process, so that peak memory is its own. `run.py` calls this."""

import json
import resource
import sys
import time
from pathlib import Path

import cavities
import numpy as np
import races

SOURCE, RIM = 1000.0, 300.0


def make_arrays(path, unknowns):
    """A jittered lattice on the unit square, triangulated by Delaunay and numbered at random."""
    from scipy.spatial import Delaunay

    side, random = round((unknowns**0.5 + 1) / 2), np.random.default_rng(0)
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, side)] * 2), axis=-1)
    grid[1:-1, 1:-1] += random.uniform(-0.3, 0.3, (side - 2, side - 2, 2)) / (side - 1)
    points = random.permutation(grid.reshape(-1, 2))
    np.savez(path, points=points, triangles=random.permutation(Delaunay(points).simplices))


def timed(work):
    start = time.perf_counter()
    result = work()
    return {"seconds": time.perf_counter() - start, **result}


def femegm_square(points, triangles, conductivity=1, form="solve", rim=RIM, probes=0):
    import pyamg  # noqa: F401 (no import is timed, for any of the solvers)
    import scipy.spatial  # noqa: F401

    import femegm as fe

    solve, found = getattr(fe, form), {}

    def work():
        material = fe.Material(conductivity, source=SOURCE)
        problem = fe.Problem(fe.Mesh(points, triangles), material, {"exterior": fe.Temperature(rim)})
        found["solution"] = solution = solve(problem, order=2, tolerance=None)
        return {"total": solution.entropy.total, "unknowns": solution.unknowns, "iterations": solution.state.iterations}

    result = timed(work)
    places = np.random.default_rng(1).random((probes, 2))
    return timed(lambda: {"mean": found["solution"].probe(places).mean()}) if probes else result


def ngsolve_square(points, triangles, method):
    import ngsolve as ng
    from netgen.meshing import Mesh
    from ngsolve.krylovspace import CGSolver

    ng.SetNumThreads(2)

    def work():
        # NGSolve must be told the boundary edges. Here they are those with both ends on one side.
        on_rim = ((points == 0) | (points == 1)).any(axis=1)
        near = triangles[on_rim[triangles].sum(axis=1) >= 2]
        edges = np.concatenate([near[:, pair] for pair in ([0, 1], [1, 2], [2, 0])])
        first, second = points[edges.T]
        edges = edges[((first == second) & ((first == 0) | (first == 1))).any(axis=1)]
        source = Mesh(dim=2)
        source.AddPoints(np.pad(points, ((0, 0), (0, 1))))
        source.AddElements(dim=2, index=source.AddRegion("body", dim=2), data=triangles.astype(np.int32), base=0)
        source.AddElements(dim=1, index=source.AddRegion("rim", dim=1), data=edges.astype(np.int32), base=0)
        with ng.TaskManager():
            mesh = ng.Mesh(source)
            space = ng.H1(mesh, order=2, dirichlet="rim")
            u, v = space.TnT()
            form = ng.BilinearForm(ng.grad(u) * ng.grad(v) * ng.dx, symmetric=True)
            bddc = ng.Preconditioner(form, "bddc") if method == "bddc" else None
            form.Assemble()
            load, rise = ng.LinearForm(SOURCE * v * ng.dx).Assemble(), ng.GridFunction(space)
            if method == "bddc":
                rise.vec.data = CGSolver(form.mat, bddc.mat, tol=1e-10, maxiter=500) * load.vec
            else:
                rise.vec.data = form.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky") * load.vec
            total = ng.Integrate(ng.grad(rise) * ng.grad(rise) / (RIM + rise) ** 2, mesh, order=6)
        return {"total": total, "unknowns": space.ndof}

    return timed(work)


def skfem_square(points, triangles):
    import skfem
    from skfem.helpers import dot, grad
    from skfem.models import laplace, unit_load

    def work():
        basis = skfem.Basis(skfem.MeshTri(points.T.copy(), triangles.T.copy()), skfem.ElementTriP2())
        system = skfem.condense(laplace.assemble(basis), SOURCE * unit_load.assemble(basis), D=basis.get_dofs())
        entropy = skfem.Functional(lambda w: dot(grad(w.T), grad(w.T)) / w.T**2)
        return {"total": entropy.assemble(basis, T=RIM + skfem.solve(*system)), "unknowns": int(basis.N)}

    return timed(work)


def iterations(case, unknowns):
    import femegm as fe

    order = int(case[-1]) if case.startswith("order") else 2
    cell = order / unknowns**0.5
    material = fe.Material(1, source=SOURCE)
    if case == "contrast 1e4":
        regions = {"matrix": fe.Polygon([(0, 0), (1, 0), (1, 1), (0, 1)]), "fibre": fe.Circle((0.5, 0.5), 0.25)}
        mesh, material = fe.draw(regions, size=1.07 * cell), {"matrix": material, "fibre": fe.Material(1e4)}
    elif case == "curved":
        mesh = fe.draw({"body": fe.Circle((0, 0), 0.56)}, size=1.07 * cell)
    else:
        make_arrays(path := Path(sys.argv[2]) / "iterations.npz", 4 * unknowns / order**2)
        mesh = fe.Mesh(**np.load(path), axisymmetric=case == "axisymmetric")
    problem = fe.Problem(mesh, material, {"exterior": fe.Temperature(RIM)})
    return timed(lambda: {"iterations": fe.solve(problem, order=order, tolerance=None).state.iterations})


def zivic_wall(R=2.0, P=1.0):
    import femegm as fe

    boundaries = {"inner": fe.Temperature(300), "outer": fe.Temperature(600)}
    return fe.Problem(fe.annulus(1, R), fe.Material(1, source=1200 * P), boundaries)


def annulus():
    import femegm as fe

    solve = fe.solve
    return timed(
        lambda: {"error": abs(solve(zivic_wall(), tolerance=1e-8).entropy.total / (2 * np.pi * 1.7091488822) - 1)}
    )


def sweep():
    import femegm as fe

    vary = {"R": np.linspace(1.2, 3.2, 40), "P": np.linspace(0, 2, 5)}
    return timed(lambda: {"failures": len(fe.sweep(zivic_wall, vary).failures)})


def public(group):
    from femegm.verification import GROUPS

    return timed(lambda: {"passed": all(check.passed for check in GROUPS[group]())})


def many_edges(axisymmetric):
    """A heater off the centre of a vacuum. Each is a polygon of 1,000 sides. All its 300 W reach the base, at 300 K."""
    import femegm as fe

    def polygon(radius, height, **options):
        angles = np.linspace(0, np.pi, 1001) if axisymmetric else np.linspace(0, 2 * np.pi, 1000, endpoint=False)
        return fe.Polygon(
            np.column_stack([radius * np.sin(angles), height - radius * np.cos(angles)]).round(15), **options
        )

    wall = fe.Rectangle((0 if axisymmetric else -0.12, -0.12), (0.12, 0.12))
    shapes = {"wall": wall, "vacuum": polygon(0.1, 0, hole=True), "heater": polygon(0.05, 0.02)}
    mesh = fe.draw(shapes, axisymmetric=axisymmetric).with_boundary("base", where="y < -0.1199999")
    materials = {"wall": fe.Material(15, emissivity=0.5), "heater": fe.Material(5, emissivity=0.8, power=300)}
    problem = fe.Problem(mesh, materials, {"vacuum": fe.Enclosure(), "base": fe.Temperature(300)})
    return timed(
        lambda: {"passed": not (found := fe.solve(problem)).warnings and bool(abs(found.entropy.total - 1) < 1e-5)}
    )


def small_case(case):
    import small_cases

    from femegm import analyze  # noqa: F401 (no import is timed)

    return timed(lambda: {"error": small_cases.CASES[case].run()})


if __name__ == "__main__":
    name, folder, keywords = sys.argv[1], Path(sys.argv[2]), json.loads(sys.argv[3])
    if name.endswith("_square"):
        if not (arrays := folder / f"{keywords.pop('unknowns')}.npz").exists():
            sys.exit(f"{arrays} is missing; run.py makes it")
        keywords.update(np.load(arrays))
    race = getattr(races, name, None) or getattr(cavities, name, None)
    outcome = timed(race(**keywords)) if race else globals()[name](**keywords)
    status = Path("/proc/self/status")  # Unlike getrusage on Linux, it leaves out the parent's peak.
    peak = (
        int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024
        if status.exists()
        else resource.getrusage(0).ru_maxrss
    )
    print(json.dumps({**outcome, "gigabytes": peak / 1e9}))
