"""Exact answers for bodies in time: a front of freezing, and the least entropy of heating or cooling."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import integrate, optimize, special


@dataclass(frozen=True, kw_only=True)
class Neumann:
    """A deep body starts at `initial`, and its face is held at `wall`, on the other side of the melting point.

    `near` is the conductivity and the specific heat of the phase that grows from the wall, and `far` those of the
    other. It serves for freezing and for melting. All is in SI, and per square metre of the wall.
    """

    wall: float
    initial: float
    melting_point: float
    latent_heat: float
    density: float
    near: tuple[float, float]
    far: tuple[float, float]

    def __post_init__(self) -> None:
        if (
            self.wall == self.melting_point
            or (self.wall - self.melting_point) * (self.initial - self.melting_point) > 0
        ):
            raise ValueError("the wall and the initial temperature must lie on either side of the melting point.")

    @property
    def _diffusivities(self) -> tuple[float, float]:
        near, far = (k / (self.density * c) for k, c in (self.near, self.far))
        return near, far

    @property
    def _ratio(self) -> float:
        return math.sqrt(self._diffusivities[0] / self._diffusivities[1])

    @cached_property
    def constant(self) -> float:
        """The front is at 2 sqrt(diffusivity t) times this, with the diffusivity of the near phase."""
        near = self.near[1] * abs(self.melting_point - self.wall)
        far = self.far[1] * abs(self.initial - self.melting_point)

        def unbalanced(x: float) -> float:
            conducted = near * math.exp(-(x**2)) / math.erf(x) - far / (self._ratio * special.erfcx(x * self._ratio))
            return float(conducted - x * self.latent_heat * math.sqrt(math.pi))

        return float(optimize.brentq(unbalanced, 1e-12, 10, xtol=1e-300))

    def front(self, time: float) -> float:
        return 2 * self.constant * math.sqrt(self._diffusivities[0] * time)

    def temperature(self, x: ArrayLike, time: float) -> NDArray[np.float64]:
        near, far = (np.asarray(x) / (2 * math.sqrt(each * time)) for each in self._diffusivities)
        behind = self.wall + (self.melting_point - self.wall) * special.erf(near) / math.erf(self.constant)
        ahead = self.initial + (self.melting_point - self.initial) * special.erfc(far) / math.erfc(
            self.constant * self._ratio
        )
        return np.where(near < self.constant, behind, ahead)

    def heat(self, time: float) -> float:
        """Into the body since the start."""
        slope = (self.wall - self.melting_point) / math.erf(self.constant)
        return 2 * self.near[0] * slope * math.sqrt(time / (math.pi * self._diffusivities[0]))

    def entropy_generated(self, time: float) -> float:
        """Since the start: what is stored, less what the heat brought. The rate is this over twice the time."""

        def stored(x: float, specific_heat: float, reference: float) -> float:
            return specific_heat * math.log(self.temperature(x, time) / reference)

        front, deep = self.front(time), self.front(time) + 16 * math.sqrt(self._diffusivities[1] * time)
        to_melting = self.far[1] * math.log(self.melting_point / self.initial)
        latent = math.copysign(self.latent_heat, self.wall - self.melting_point) / self.melting_point
        behind = integrate.quad(stored, 0, front, (self.near[1], self.melting_point))[0]
        ahead = integrate.quad(stored, front, deep, (self.far[1], self.initial))[0]
        return float(self.density * (front * (to_melting + latent) + behind + ahead) - self.heat(time) / self.wall)


@dataclass(frozen=True, kw_only=True)
class LumpedBody:
    """A uniform body that a bath takes from `first` to `last` in `time`, through a `conductance` in W/K.

    `capacity` is in J/K. The least entropy is generated when the bath keeps a fixed ratio to the body's temperature.
    """

    capacity: float
    conductance: float
    first: float
    last: float
    time: float

    def __post_init__(self) -> None:
        if not min(self.capacity, self.conductance, self.first, self.last, self.time) > 0:
            raise ValueError("the capacity, the conductance, the temperatures and the time must be above zero.")
        if self._units + self._log <= 0:
            shortest = -self._log * self.capacity / self.conductance
            raise ValueError(f"time: even a bath at 0 K takes {shortest:.6g} s to cool it so far. Allow longer.")

    @property
    def _units(self) -> float:
        """Of transfer: the time over the body's time constant."""
        return self.conductance * self.time / self.capacity

    @property
    def _log(self) -> float:
        return math.log(self.last / self.first)

    @property
    def bath_ratio(self) -> float:
        """Of the bath's temperature to the body's, on the best path."""
        return 1 + self._log / self._units

    def temperature(self, time: ArrayLike) -> NDArray[np.float64]:
        """Of the body, on the best path."""
        return self.first * np.exp(self._log * np.asarray(time, dtype=float) / self.time)

    def bath(self, time: ArrayLike) -> NDArray[np.float64]:
        return self.bath_ratio * self.temperature(time)

    @property
    def least_entropy(self) -> float:
        """In J/K."""
        return self.capacity * self._log**2 / (self._units + self._log)

    @property
    def constant_bath(self) -> float:
        """The one temperature that does it in the same time."""
        return self.first - (self.last - self.first) / math.expm1(-self._units)

    @property
    def constant_bath_entropy(self) -> float:
        return self.capacity * (self._log - (self.last - self.first) / self.constant_bath)
