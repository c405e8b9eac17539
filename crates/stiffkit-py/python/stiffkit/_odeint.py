"""`odeint`, with the arguments and results of SciPy's."""

import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._equations import Equations, state_first, time_first
from ._ivp import initial_state
from ._jacobian import Jacobian
from ._native import Run
from ._results import warn_of_doubt
from ._settings import (
    Floats,
    Settings,
    absolute_tolerance,
    method_name,
    relative_tolerance,
    step_budget,
)

_DEFAULT_TOLERANCE = 1.49012e-8
_EXPLICIT = ("tsit5", "dop853")


class ODEintWarning(Warning):
    """`odeint` has failed, and the rows that it did not reach are NaN."""


def odeint(
    func: Callable[..., Any],
    y0: ArrayLike,
    t: ArrayLike,
    args: tuple[Any, ...] = (),
    Dfun: Callable[..., Any] | None = None,
    col_deriv: bool = False,
    full_output: bool = False,
    ml: int | None = None,
    mu: int | None = None,
    rtol: ArrayLike | None = None,
    atol: ArrayLike | None = None,
    tcrit: ArrayLike | None = None,
    h0: float = 0.0,
    hmax: float = 0.0,
    hmin: float = 0.0,
    ixpr: bool = False,
    mxstep: int = 0,
    mxhnil: int = 0,
    mxordn: int = 12,
    mxords: int = 5,
    printmessg: bool = False,
    tfirst: bool = False,
    *,
    method: str = "auto",
    accuracy: float | None = None,
    error_estimate: bool = False,
    trace: bool = True,
) -> Any:
    """Solves `y' = func(y, t, *args)` for the times `t`, as `scipy.integrate.odeint` does.

    The arguments are SciPy's, and then some of `solve_ivp`'s. `hmin`, `ixpr`, `mxhnil`, `mxordn`
    and `mxords` concern LSODA alone, and have no effect. `mxstep` can only raise the budget.

    Returns
    -------
    y : ndarray
        One row for each time. After a failure, which gives an `ODEintWarning`, the rest is NaN.
    infodict : dict
        Only with `full_output`. It has SciPy's keys, `traced`, `trace_message` and `errors`. The
        counts are those of the whole run at every time, and step sizes and orders are not kept.

    Examples
    --------
    >>> y = odeint(lambda y, t, k: -k * y, 1.0, [0, 1, 2], args=(0.5,))
    >>> y.round(6).tolist()
    [[1.0], [0.606531], [0.367879]]
    """
    times = np.atleast_1d(np.array(t, dtype=float))
    if times.ndim != 1:
        raise ValueError("Output times t must be one-dimensional.")
    if not ((times[1:] >= times[:-1]).all() or (times[1:] <= times[:-1]).all()):
        raise ValueError("The values in t must be monotonically increasing or decreasing.")
    if not isinstance(args, tuple):
        raise TypeError("Extra arguments must be in a tuple.")
    start = initial_state(np.atleast_1d(y0))
    if start.dtype == complex:
        raise TypeError("`odeint` takes real numbers only; `solve_ivp` takes complex ones.")
    call, jacobian = time_first if tfirst else state_first, None
    band = (None if ml is None or ml < 0 else ml, None if mu is None or mu < 0 else mu)
    if Dfun is not None or band != (None, None):

        def given(t: float, y: Floats) -> Any:
            value = np.asarray(call(Dfun, t, y, args), dtype=float)
            return value.T if col_deriv else value

        jacobian = Jacobian(given if Dfun else None, len(start), False, band, None, RuntimeError)
    equations = Equations(call, func, args, start, [], jacobian, RuntimeError)

    rows, run = np.tile(start, (len(times), 1)), None
    if rows.size and times[0] != times[-1]:
        span = (float(times[0]), float(times[-1]))
        settings = Settings(
            method=method_name(method),
            span=span,
            times=times.tolist(),
            rtol=relative_tolerance(_DEFAULT_TOLERANCE if rtol is None else rtol),
            atol=absolute_tolerance(_DEFAULT_TOLERANCE if atol is None else atol, len(start)),
            first_step=abs(h0) or None,
            max_step=abs(hmax) or None,
            max_steps=step_budget(span[1] - span[0], hmax or np.inf)
            + max(int(mxstep), 0) * len(times),
            stop_times=() if tcrit is None else tuple(np.ravel(tcrit).tolist()),
            accuracy=accuracy,
            error_estimate=bool(error_estimate),
        )
        if trace:
            equations.trace()
        run = equations.solve(settings, [])
        reached = run.states()
        rows[: len(reached)], rows[len(reached) :] = reached, np.nan
        if error_estimate:
            warn_of_doubt(run, lambda component: f"y[{component}]")
    else:
        equations.reason = "there is nothing to solve"

    message = (run and run.failure) or "Integration successful."
    if printmessg or (run and run.failure):
        warnings.warn(message, _warning_class(), stacklevel=2)
    return (rows, _information(run, times, message, equations)) if full_output else rows


def _warning_class() -> type[Warning]:
    """If SciPy is in use, the filters that a script has set for its warning apply too."""
    theirs = getattr(sys.modules.get("scipy.integrate"), "ODEintWarning", ODEintWarning)
    return theirs if theirs is ODEintWarning else type("ODEintWarning", (ODEintWarning, theirs), {})


def _information(
    run: Run | None, times: Floats, message: str, equations: Equations
) -> dict[str, Any]:
    later = times[1:]
    steps, _, calls, jacobians, _ = run.work() if run else (0, 0, 0, 0, 0)
    used, switched = np.ones(len(later), dtype=int), np.zeros(len(later))
    for name, since in run.legs() if run else []:
        after = np.abs(later - times[0]) > abs(since - times[0])
        used[after], switched[after] = 1 if name in _EXPLICIT else 2, since
    errors = run.errors() if run else None
    return {
        "hu": np.full(len(later), np.nan),
        "tcur": later.copy(),
        "tolsf": np.zeros(len(later)),
        "tsw": switched,
        "nst": np.full(len(later), steps),
        "nfe": np.full(len(later), calls),
        "nje": np.full(len(later), jacobians),
        "nqu": np.zeros(len(later), dtype=int),
        "imxer": -1,
        "lenrw": 0,
        "leniw": 0,
        "mused": used,
        "message": message,
        "traced": equations.reason is None,
        "trace_message": equations.message,
        "errors": None if errors is None else np.abs(errors),
    }
