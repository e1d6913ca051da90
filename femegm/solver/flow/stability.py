"""Whether a steady flow would last: does any small disturbance of it grow?

A disturbance that goes as exp(s t) obeys (A + s M) x = 0, with the tangent A and the inertia M. Arnoldi's method on
(A + shift M)^-1 M maps all that decay into one disc, so those that grow stand out (Meerbergen and Roose, IMA J. Numer.
Anal. 16, 1996). A wake amplifies disturbances as they pass, which can fake that, so each suspect is then found exactly.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from femegm import progress
from femegm.arrays import Array
from femegm.errors import Notice
from femegm.fem.assembly import MatrixSum
from femegm.solver import linear
from femegm.solver.system import State

MODEST = 25_000  # Unknowns. A flow that needs more is checked on its last mesh within these.
_SEARCH_STEPS, _CONFIRMING_STEPS, _MOST_SUSPECTS = 90, 25, 3
_SUSPECT = -0.02  # A growth rate above this, over the shift, is looked at again.
_FOUND = 1e-5  # The relative residual of an eigenvalue
_NEARLY_FOUND = 0.1
_FIRST_OFFSET, _CLOSER, _MOST_APPROACHES = 0.01, 30, 4  # From a suspect, over the shift; and how that shrinks
_NO_OSCILLATION = 1e-3  # A frequency, over the rate of growth
_GROWS = 1e-6  # Over the shift


def _ritz_values(solver: linear.Solver, inertia: sparse.csr_array, steps: int) -> tuple[Array, Array]:
    """Of the solver times the inertia, with their relative residuals. Vectors are compared by their energy."""
    first = solver.solve(inertia @ solver.solve(inertia @ np.random.default_rng(0).normal(size=inertia.shape[0])))
    basis, weighted = np.zeros((2, steps + 1, len(first)), dtype=first.dtype)
    hessenberg, vector = np.zeros((steps + 1, steps), dtype=first.dtype), first
    for step in range(steps + 1):
        before = np.sqrt(abs(np.vdot(vector, inertia @ vector)))
        for _ in range(2 * bool(step)):  # Once leaves too much rounding.
            shares = (weighted[:step] @ vector.conj()).conj()
            vector, hessenberg[:step, step - 1] = vector - shares @ basis[:step], hessenberg[:step, step - 1] + shares
        size = np.sqrt(abs(np.vdot(vector, product := inertia @ vector)))
        if step:
            hessenberg[step, step - 1] = size
        if step == steps or not size > 1e-10 * before:
            break
        basis[step], weighted[step] = vector / size, product / size
        vector = solver.solve(weighted[step])
    if not step:
        return np.zeros(0), np.zeros(0)
    values, vectors = np.linalg.eig(hessenberg[:step, :step])
    return values, np.abs(size * vectors[-1] / values)


def inertia_of(state: State) -> sparse.csr_array:
    at, total = state.iterate, MatrixSum(state.system.free)
    state.system.for_each_term(lambda term: term.add_inertia(at, total))
    return total.result()


def usual_rate(state: State) -> float:
    return max(term.frequency(state.iterate) for term in state.system.equations.terms)


def oscillates(rate: complex) -> bool:
    return abs(rate.imag) > _NO_OSCILLATION * rate.real


def growing_mode(state: State) -> complex | None:
    """The rate s of a disturbance that grows, if there is one."""
    progress.report("checking that the flow is stable")
    system = state.system
    tangent, inertia, count = system.tangent(state.u), inertia_of(state), system.thermal.free.stop
    if not tangent[count:, :count].count_nonzero():  # The temperature only follows the flow.
        tangent, inertia = tangent[count:, count:], inertia[count:, count:]
    shift = usual_rate(state)

    def rates_near(rate: complex | float, steps: int) -> tuple[Array, Array]:
        values, residuals = _ritz_values(linear.Direct(tangent + rate * inertia, pivots=False), inertia, steps)
        return rate - 1 / values, residuals

    rates, residuals = rates_near(shift, _SEARCH_STEPS)
    # How far outside the disc each is. A value far up the imaginary axis may be just outside it by rounding.
    prominence = np.abs((shift + rates) / (shift - rates))
    is_suspect = (rates.imag >= 0) & (rates.real > _SUSPECT * shift) & ~((residuals < _FOUND) & (rates.real < 0))
    for index in [index for index in np.argsort(-prominence) if is_suspect[index]][:_MOST_SUSPECTS]:
        suspect, offset = complex(rates[index]), _FIRST_OFFSET * shift
        for _ in range(_MOST_APPROACHES):  # The rates of a long layer are crowded, and come apart only from close by.
            near, misses = rates_near(suspect + offset, _CONFIRMING_STEPS)
            grows = near.real > _GROWS * shift
            if len(found := near[grows & (misses < _FOUND)]):
                return complex(found[found.real.argmax()])
            if not (grows & (misses < _NEARLY_FOUND)).any():
                break
            suspect, offset = complex(near[grows][misses[grows].argmin()]), offset / _CLOSER
    return None


def notices(rate: complex | None) -> Iterator[Notice]:
    if rate is None:
        return
    doubling = f"doubles every {np.log(2) / rate.real:.2g} s"
    if oscillates(rate):
        fate = f"oscillates at {abs(rate.imag) / (2 * np.pi):.3g} Hz and {doubling}. The real flow is unsteady, and its"
    else:
        fate = f"{doubling}. The real flow takes another form, as a layer heated from below breaks into rolls, and its"
    yield Notice(
        "flow-unstable",
        f"this steady flow solves the equations, but would never occur: a small disturbance {fate} heat, forces and "
        "entropy differ from these. Lower the speed or the heating.",
    )
