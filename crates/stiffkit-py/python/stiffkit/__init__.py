"""Fast, trustworthy solvers for stiff differential equations.

`solve_ivp` and `odeint` take the place of SciPy's:

>>> from stiffkit import solve_ivp
>>> result = solve_ivp(lambda t, y: -y, (0, 1), [1.0], rtol=1e-8, atol=1e-10)
>>> result.traced, f"{result.y[0, -1]:.6f}"
(True, '0.367879')

`Model` reads `.ode` and SBML files, `sweep` solves one for many values on all cores, and `analyze`
gives the order and stability of a method.
"""

from ._analysis import Analysis, analyze
from ._ivp import solve_ivp
from ._model import Model, SolveError, sweep
from ._native import __version__
from ._odeint import ODEintWarning, odeint
from ._results import AccuracyWarning, DenseOutput, OdeResult, Sweep, Table

__all__ = [
    "AccuracyWarning",
    "Analysis",
    "DenseOutput",
    "Model",
    "ODEintWarning",
    "OdeResult",
    "SolveError",
    "Sweep",
    "Table",
    "__version__",
    "analyze",
    "odeint",
    "solve_ivp",
    "sweep",
]
