"""Choosing the length of the next step, from the errors of the last two.

This is the predictive control of Gustafsson, ACM Trans. Math. Softw. 20 (1994). It keeps up with the start of a run,
in which each step can be several times the last.
"""

from femegm.solver.transient.stepper import Stepper

_SAFETY, _LEAST_FACTOR, _GREATEST_FACTOR = 0.85, 0.2, 4.0
_SMALL_ERROR = 1e-2  # A smaller one says little about the trend.
_WORTH_IT = 1.5  # A linear run needs new factors for a new length, so that has to be so much longer.
_UNKNOWNS_PER_STEP = 500  # Factorising n unknowns takes as long as about sqrt(n / this) steps.


class StepLengths:
    def __init__(self, stepper: Stepper) -> None:
        self._stepper, self._power = stepper, 1 / stepper.error_order
        self._last: tuple[float, float] | None = None  # The length and the error of the last step that was accepted
        self._was_refused = False

    def after(self, length: float, error: float, remaining: float) -> float:
        """`error` is a share of what is allowed, and `remaining` is the time still to be stepped through."""
        factor, is_linear = _SAFETY * max(error, 1e-10) ** -self._power, self._stepper.evolution.is_linear
        was_refused, self._was_refused = self._was_refused, error > 1
        if error > 1:
            return length * max(factor, _LEAST_FACTOR)
        last, self._last = self._last, (length, max(error, _SMALL_ERROR))
        if was_refused:
            factor = min(factor, 1.0)
        elif last and length > last[0]:
            factor *= max(length / last[0] * (last[1] / self._last[1]) ** self._power, 1.0)
        factor = min(factor, _GREATEST_FACTOR)
        steps_saved = remaining / length * (1 - 1 / factor)
        if is_linear and (factor < _WORTH_IT or steps_saved**2 < self._stepper.system.size / _UNKNOWNS_PER_STEP):
            return length
        return length * factor
