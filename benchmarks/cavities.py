"""The side-heated cavity at Ra 1e3 to 1e6, to 1e-4 in the Nusselt number and in the work of friction."""

import numpy as np

PRANDTL = 0.71
# By the Rayleigh number: Nu, and the integral of Phi in units of alpha and L, from a far finer solution
REFERENCES = {1e3: (1.117790, 345.0466), 1e4: (2.244816, 10318.59), 1e5: (4.521636, 187530.2), 1e6: (8.825202, 3411996)}
CELLS_A_SIDE, ORDER, GRADING = 10, 4, 1.4  # With 9 cells, or 8 at a grading of 1.1 to 1.7, NGSolve misses 1e-4.


def worst_error(found):
    return float(np.abs(np.array(found) / list(REFERENCES.values()) - 1).max())


def femegm_cavities():
    """Each from no guess, with its own mesh, its error estimate and its check of stability."""
    import femegm as fe
    from femegm.verification import flows

    def work():
        solutions = [fe.solve(flows.cavity(rayleigh), order=4, tolerance=1e-4) for rayleigh in REFERENCES]
        found = [(each.heat.boundaries["left"] / 0.25, each.entropy.viscous) for each in solutions]
        return {"error": float(np.abs(np.array(found) / list(flows.CAVITIES.values()) - 1).max())}

    return work


def ngsolve_cavities():
    """On one mesh that was chosen beforehand, each starting from the last."""
    import ngsolve as ng
    from ngsolve.meshes import MakeStructured2DMesh

    def graded(*point):
        return tuple((1 + np.tanh(GRADING * (2 * each - 1)) / np.tanh(GRADING)) / 2 for each in point)

    def work():
        mesh = MakeStructured2DMesh(quads=False, nx=CELLS_A_SIDE, ny=CELLS_A_SIDE, mapping=graded)
        velocity, pressure = ng.VectorH1(mesh, order=ORDER, dirichlet=".*"), ng.H1(mesh, order=ORDER - 1)
        space = velocity * pressure * ng.H1(mesh, order=ORDER, dirichlet="left|right")
        ((u, p, T), (v, q, w)), rayleigh = space.TnT(), ng.Parameter(0)
        momentum = PRANDTL * (ng.InnerProduct(ng.grad(u), ng.grad(v)) - rayleigh * T * v[1]) + (ng.grad(u) * u) * v
        mass, heat = -ng.div(u) * q - ng.div(v) * p - 1e-10 * p * q, ng.grad(T) * ng.grad(w) + u * ng.grad(T) * w
        form, state = ng.BilinearForm((momentum + mass + heat) * ng.dx), ng.GridFunction(space)
        state.components[2].Set(0.5 - ng.x)
        residual, step, found = state.vec.CreateVector(), state.vec.CreateVector(), []
        for number in (1e3, 1e4, 1e5, 1e6):
            rayleigh.Set(number)
            for _ in range(20):
                form.Apply(state.vec, residual)
                form.AssembleLinearization(state.vec)
                step.data = form.mat.Inverse(space.FreeDofs()) * residual
                state.vec.data -= step
                if np.abs(step.FV().NumPy()[-space.components[2].ndof :]).max() < 1e-4:
                    break
            strain, slope = ng.grad(state.components[0]), ng.grad(state.components[2])
            friction = ng.InnerProduct(strain + strain.trans, strain)
            found.append([ng.Integrate(each, mesh, order=2 * ORDER) for each in (slope * slope, friction)])
        return {"error": worst_error(found)}

    def threaded():
        ng.SetNumThreads(2)
        with ng.TaskManager():
            return work()

    return threaded
