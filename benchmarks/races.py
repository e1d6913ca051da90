"""Two runs in time, in femegm and in NGSolve. Each function does its imports, and returns the work to be timed.

The cycle is a square whose rim follows a cosine. The quench is a cylinder with k(T) and c(T), plunged from 300 K into a
bath at 4.2 K. NGSolve is given a fixed mesh and fixed steps, which were chosen beforehand to meet 1e-4.
"""

import numpy as np

CYCLE = {"kelvin": 321.39857, "range": 40, "entropy": 0.2868133}  # Converged in both programs
QUENCH = {"kelvin": 68.5136, "range": 295.8, "entropy": 5727.07}
RADIUS, HEIGHT, FILM, BATH, DENSITY, MINUTE = 0.02, 0.03, 2000.0, 4.2, 7900.0, 60.0


def _error(converged, kelvin, entropy):
    in_kelvin = abs(kelvin - converged["kelvin"]) / converged["range"]
    return {"error": float(max(in_kelvin, abs(entropy / converged["entropy"] - 1)))}


def _grid(unknowns):
    """The points and triangles of the unit square, and the edges of its rim."""
    side = round((unknowns**0.5 + 1) / 2)
    x, y = np.meshgrid(*[np.linspace(0, 1, side)] * 2)
    corner = np.arange(side * side).reshape(side, side)[:-1, :-1].reshape(-1, 1)
    triangles = np.vstack([corner + np.array([0, 1, side + 1]), corner + np.array([0, side + 1, side])])
    along = np.arange(side - 1)
    rim = np.concatenate([along, side * (along + 1) - 1, side * side - 1 - along, side * (side - 1 - along)])
    return np.column_stack([x.ravel(), y.ravel()]), triangles, np.column_stack([rim, np.roll(rim, -1)])


def femegm_cycle(periods=5, unknowns=90_601):
    from femegm import Material, Mesh, Problem, Temperature, solve_transient

    def work():
        rim = {"exterior": Temperature("320 - 20 * cos(2 * pi * t)")}
        problem = Problem(Mesh(*_grid(unknowns)[:2]), Material(1, density=20, specific_heat=1), rim)
        run = solve_transient(problem, initial=300, end=periods, order=2, mesh_tolerance=None)
        return _error(CYCLE, run.temperature(0.25, 0.5), run.entropy_generated)

    return work


def femegm_quench():
    from femegm import Convection, Material, Problem, rod, solve_transient

    def work():
        steel = Material("0.1 * T^0.9", density=DENSITY, specific_heat="0.5 * T + 350 * T^2 / (T^2 + 1e4)")
        films = dict.fromkeys(("outer", "top"), Convection(FILM, BATH))
        run = solve_transient(Problem(rod(RADIUS, HEIGHT), steel, films), initial=300, end=MINUTE)
        return _error(QUENCH, run.temperature(0, 0), run.entropy_generated)

    return work


def _on_two_threads(solve):
    import ngsolve as ng

    ng.SetNumThreads(2)

    def work():
        with ng.TaskManager():
            return solve(ng)

    return work


def ngsolve_cycle():
    """Crank-Nicolson in 750 steps with one factorisation, for the excess over the rim's temperature."""
    from netgen.meshing import Mesh

    def solve(ng):
        (points, triangles, edges), source = _grid(90_601), Mesh(dim=2)
        source.AddPoints(np.pad(points, ((0, 0), (0, 1))))
        for dim, name, cells in ((2, "body", triangles), (1, "rim", edges)):
            source.AddElements(dim=dim, index=source.AddRegion(name, dim=dim), data=cells.astype(np.int32), base=0)
        mesh, times = ng.Mesh(source), np.linspace(0, 5, 751)
        space, rim, step = ng.H1(mesh, order=2, dirichlet="rim"), 320 - 20 * np.cos(2 * np.pi * times), times[1]
        u, v = space.TnT()
        conduction, storage = ng.grad(u) * ng.grad(v), 20 / step
        explicit = ng.BilinearForm(conduction * ng.dx, symmetric=True).Assemble().mat
        implicit = ng.BilinearForm((storage * u * v + conduction / 2) * ng.dx, symmetric=True).Assemble().mat
        solver = implicit.Inverse(space.FreeDofs(), inverse="sparsecholesky")
        uniform, excess, rates = ng.LinearForm(storage * v * ng.dx).Assemble().vec, ng.GridFunction(space), [0.0]
        for index, rise in enumerate(np.diff(rim).tolist(), 1):
            excess.vec.data -= solver * (explicit * excess.vec + rise * uniform)
            if index % 3 == 0:
                generation = ng.grad(excess) * ng.grad(excess) / (excess + rim[index]) ** 2
                rates.append(ng.Integrate(generation, mesh, order=4))
        return _error(CYCLE, rim[-1] + excess(mesh(0.25, 0.5)), np.trapezoid(rates, times[::3]))

    return _on_two_threads(solve)


def ngsolve_quench():
    """BDF2 in enthalpy and ln T, in 250 growing steps, on 72 cubic cells that are graded towards the film."""
    from ngsolve.meshes import MakeStructured2DMesh

    def solve(ng):
        def enthalpy(field):
            T = ng.exp(field)
            return DENSITY * (T * T / 4 + 350 * T - 35_000 * ng.atan(T / 100))

        def held():
            T = ng.exp(fields[0])
            entropy = DENSITY * (T / 2 + 175 * ng.log(T * T + 1e4))
            return np.array([ng.Integrate(ring * each, mesh, order=8) for each in (enthalpy(fields[0]), entropy)])

        def graded(x, y):
            return RADIUS * (1 - (1 - x) ** 2.5), HEIGHT * (1 - (1 - y) ** 2.5)

        mesh, ring = MakeStructured2DMesh(nx=6, ny=6, mapping=graded), 2 * np.pi * ng.x
        space = ng.H1(mesh, order=3)
        (u, v), form = space.TnT(), ng.BilinearForm(space)
        fields, weights = [ng.GridFunction(space) for _ in range(3)], [ng.Parameter(0) for _ in range(3)]
        stored = weights[0] * enthalpy(u) + weights[1] * enthalpy(fields[1]) + weights[2] * enthalpy(fields[2])
        form += (ring * (stored * v + 0.1 * ng.exp(1.9 * u) * ng.grad(u) * ng.grad(v))).Compile() * ng.dx
        form += ring * FILM * (ng.exp(u) - BATH) * v * ng.ds("right|top")
        for field in fields:
            field.Set(np.log(300))
        first, steps = held(), np.diff(MINUTE * np.linspace(0, 1, 251) ** 2)
        for step, ratio in zip(steps, [0.0, *(steps[1:] / steps[:-1])], strict=True):
            for weight, share in zip(weights, (1 + 2 * ratio, -((1 + ratio) ** 2), ratio**2), strict=True):
                weight.Set(share / (1 + ratio) / step)
            fields[2].vec.data, fields[1].vec.data = fields[1].vec, fields[0].vec
            fields[0].vec.data += ratio * (fields[1].vec - fields[2].vec)
            ng.solvers.Newton(form, fields[0], maxerr=1e-5, inverse="umfpack", printing=False)
        heat, entropy = held() - first
        return _error(QUENCH, np.exp(fields[0](mesh(0, 0))), entropy - heat / BATH)

    return _on_two_threads(solve)
