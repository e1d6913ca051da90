from . import analytic as analytic
from .errors import (
    ConvergenceError as ConvergenceError,
    InputError as InputError,
    Notice as Notice,
    ResultWarning as ResultWarning,
)
from .geometry.drawing import draw as draw
from .geometry.mesh import Mesh as Mesh
from .geometry.primitives import Circle as Circle, Polygon as Polygon, Rectangle as Rectangle
from .geometry.shapes import (
    annulus as annulus,
    disc as disc,
    layered_pipe as layered_pipe,
    layered_wall as layered_wall,
    rectangle as rectangle,
    rod as rod,
    slab as slab,
    square as square,
    tube as tube,
)
from .io.case import Case as Case, load_case as load_case
from .io.mesh_files import read_mesh as read_mesh
from .io.saved.results import load_result as load_result
from .model.material import Material as Material
from .model.problem import Problem as Problem
from .physics.contact import Contact as Contact
from .physics.coolant import BoilOff as BoilOff, Coolant as Coolant
from .physics.crossflow import Crossflow as Crossflow, Fluid as Fluid
from .physics.electricity import Current as Current, Load as Load, Voltage as Voltage
from .physics.enclosure import Enclosure as Enclosure
from .physics.films import Convection as Convection, Radiation as Radiation
from .physics.flow import Flow as Flow, Inflow as Inflow, Outflow as Outflow, Slip as Slip, Velocity as Velocity
from .physics.heating import Flux as Flux, Heat as Heat
from .physics.periodic import Periodic as Periodic
from .physics.residual_gas import ResidualGas as ResidualGas
from .physics.temperature import Isothermal as Isothermal, Temperature as Temperature
from .results.analysis import Analysis as Analysis
from .results.history import TransientSolution as TransientSolution
from .results.solution import Solution as Solution
from .solve_api import (
    analyze as analyze,
    minimize_entropy as minimize_entropy,
    solve as solve,
    solve_transient as solve_transient,
)
from .studies.convergence import Convergence as Convergence, convergence as convergence
from .studies.cooling import CoolingSchedule as CoolingSchedule, cooling_schedule as cooling_schedule
from .studies.optimize import Optimum as Optimum, optimize as optimize
from .studies.sweep import Sweep as Sweep, sweep as sweep
from .values.table import Table as Table
from .version import __version__ as __version__
from .view.animation import animate as animate
from .view.explorer import explore as explore
from .view.materials import materials as materials
from .view.pictures import plot as plot
