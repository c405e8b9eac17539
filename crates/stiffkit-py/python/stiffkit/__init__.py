"""Fast, trustworthy solvers for stiff differential equations.

`solve_ivp` and `odeint` take the place of SciPy's:

>>> from stiffkit import solve_ivp
>>> result = solve_ivp(lambda t, y: -y, (0, 1), [1.0], rtol=1e-8, atol=1e-10)
>>> result.traced, f"{result.y[0, -1]:.6f}"
(True, '0.367879')

`Model` reads `.ode` and SBML files, `sweep` solves one for many values on all cores, and `analyze`
gives the order and stability of a method. `Fit`, `gradient` and `steady_state` work on a model too.
"""

from ._analysis import Analysis, analyze
from ._fit import Curve, Estimate, Fit, FitWarning
from ._ivp import solve_ivp
from ._model import Model, SolveError, sweep
from ._native import __version__
from ._odeint import ODEintWarning, odeint
from ._results import AccuracyWarning, DenseOutput, OdeResult, Sweep, Table
from ._study import SteadyState, gradient, steady_state

__all__ = [
    "AccuracyWarning",
    "Analysis",
    "Curve",
    "DenseOutput",
    "Estimate",
    "Fit",
    "FitWarning",
    "Model",
    "ODEintWarning",
    "OdeResult",
    "SolveError",
    "SteadyState",
    "Sweep",
    "Table",
    "__version__",
    "analyze",
    "gradient",
    "odeint",
    "solve_ivp",
    "steady_state",
    "sweep",
]
