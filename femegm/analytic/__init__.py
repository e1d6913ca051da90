"""Closed forms and one-dimensional reductions, which share no code with the finite elements.

Arguments are plain numbers in SI, or dimensionless as each function says. Positions may be arrays.
"""

from femegm.analytic.crossflow import (
    FLUIDS,
    crossflow_entropy,
    drag_coefficient,
    kinetic_parameter,
    nusselt_number,
)
from femegm.analytic.cylinders import (
    best_radius_ratio,
    best_temperature_ratio,
    heated_tube_entropy,
    heated_tube_generation,
    heated_tube_temperature,
    layered_pipe_heat,
    tube_shape_factor,
    tube_temperature,
    wire_film_coefficient,
    wire_temperature,
    zero_generation_interval,
    zero_generation_radius,
)
from femegm.analytic.in_time import LumpedBody, Neumann
from femegm.analytic.squares import corner_growth, sine_square_minimum, sine_square_temperature, square_temperature
from femegm.analytic.supports import current_lead, helium_capacity_rate, helium_vapour_temperature
from femegm.analytic.walls import (
    absorbing_wall_entropy,
    absorbing_wall_temperature,
    classical_entropy,
    conducted_heat,
    film_wall,
    minimum_entropy,
    power_law_added_heat,
    power_law_ratio,
    power_law_temperature,
)

__all__ = [
    "FLUIDS", "LumpedBody", "Neumann",
    "absorbing_wall_entropy", "absorbing_wall_temperature", "best_radius_ratio", "best_temperature_ratio",
    "classical_entropy", "conducted_heat", "corner_growth", "crossflow_entropy", "current_lead", "drag_coefficient",
    "film_wall", "heated_tube_entropy", "heated_tube_generation", "heated_tube_temperature", "helium_capacity_rate",
    "helium_vapour_temperature", "kinetic_parameter", "layered_pipe_heat", "minimum_entropy", "nusselt_number",
    "power_law_added_heat", "power_law_ratio", "power_law_temperature", "sine_square_minimum",
    "sine_square_temperature", "square_temperature", "tube_shape_factor", "tube_temperature", "wire_film_coefficient",
    "wire_temperature", "zero_generation_interval", "zero_generation_radius",
]  # fmt: skip
