from collections.abc import Callable

from scipy.integrate import quad


def integral(function: Callable[[float], float], low: float, high: float) -> float:
    return float(quad(function, low, high, epsabs=0, epsrel=1e-11, limit=500)[0])
