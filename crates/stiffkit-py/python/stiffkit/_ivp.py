"""`solve_ivp`, with the arguments, results and exceptions of SciPy's."""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._equations import Equations, Watch, in_columns, time_first
from ._jacobian import Jacobian
from ._native import Run
from ._results import DenseOutput, OdeResult, warn_of_doubt
from ._settings import Settings, absolute_tolerance, method_name, relative_tolerance, step_budget

_MESSAGES = (
    "The solver successfully reached the end of the integration interval.",
    "A termination event occurred.",
)
#: An infinite span is tried up to ends that grow by this factor, as far as the last.
_GROWTH, _FARTHEST = 1e3, 1e300


def solve_ivp(
    fun: Callable[..., Any],
    t_span: Iterable[float],
    y0: ArrayLike,
    method: str | type = "auto",
    t_eval: ArrayLike | None = None,
    dense_output: bool = False,
    events: Callable[..., Any] | Sequence[Callable[..., Any]] | None = None,
    vectorized: bool = False,
    args: Iterable[Any] | None = None,
    *,
    rtol: ArrayLike = 1e-3,
    atol: ArrayLike = 1e-6,
    first_step: float | None = None,
    max_step: float = math.inf,
    jac: Any = None,
    jac_sparsity: Any = None,
    lband: int | None = None,
    uband: int | None = None,
    accuracy: float | None = None,
    error_estimate: bool = False,
    fixed_step: float | None = None,
    max_steps: int | None = None,
    trace: bool = True,
    **ignored: Any,
) -> OdeResult:
    """Solves `y' = fun(t, y, *args)` from `y0` over `t_span`, as `scipy.integrate.solve_ivp` does.

    If `fun` and the events only compute, they are traced into formulas, which have an exact sparse
    Jacobian and run without Python. Otherwise they are called as they are.

    Parameters
    ----------
    fun, t_span, y0, t_eval, dense_output, events, vectorized, args
        As in SciPy.
    rtol, atol, first_step, max_step, jac, jac_sparsity, lband, uband
        As in SciPy. A traced function needs none of the last four.
    method
        One of SciPy's names or classes, which selects the nearest method here; one of stiffkit's
        names; or a formula. The default switches between explicit and stiff methods.
    accuracy
        Solves as often as it takes for every row to be within `atol + accuracy * |y|` of the true
        solution. If that cannot be met, the status is -1.
    error_estimate
        Also estimates the global error of each row, as `errors`, and warns if it is over 1%.
    fixed_step
        Takes steps of this length, without error control.
    max_steps
        The budget of steps.
    trace
        Whether to try tracing.

    Returns
    -------
    OdeResult
        SciPy's fields, and `traced`, `trace_message`, `errors`, `steps` and `legs`.

    Examples
    --------
    >>> def ball(t, y):
    ...     return [y[1], -9.81]
    >>> def ground(t, y):
    ...     return y[0]
    >>> ground.terminal = True
    >>> result = solve_ivp(ball, (0, np.inf), [4.905, 0], events=ground)
    >>> result.status, f"{result.t_events[0][0]:.6f}"
    (1, '1.000000')
    """
    t0, tf = map(float, t_span)
    extra, start = _unpacked(args), initial_state(y0)
    times = None if t_eval is None else _output_times(t_eval, t0, tf)
    if ignored.keys() - {"min_step"}:
        names = ", ".join(f"`{name}`" for name in ignored if name != "min_step")
        warnings.warn(
            f"The following arguments have no effect for a chosen solver: {names}.", stacklevel=2
        )
    if max_step <= 0:
        raise ValueError("`max_step` must be positive.")
    if first_step is not None and not 0 < first_step <= abs(tf - t0):
        raise ValueError(
            f"`first_step` {'exceeds bounds' if first_step > 0 else 'must be positive'}."
        )
    is_complex = start.dtype == complex
    each_atol = absolute_tolerance(atol, len(start))
    if is_complex and len(each_atol) > 1:
        each_atol = np.repeat(each_atol, 2).tolist()
    settings = Settings(
        method=method_name(method),
        span=(t0, tf),
        times=None if times is None else times.tolist(),
        dense=bool(dense_output),
        rtol=relative_tolerance(rtol),
        atol=each_atol,
        first_step=first_step,
        max_step=max_step,
        fixed_step=fixed_step,
        max_steps=step_budget(tf - t0, fixed_step or max_step)
        if max_steps is None
        else int(max_steps),
        accuracy=accuracy,
        error_estimate=bool(error_estimate),
    )
    jacobian = None
    if not (jac is None and jac_sparsity is None and lband is None and uband is None):
        given = None if jac is None else lambda t, y: jac(t, y, *extra) if callable(jac) else jac
        jacobian = Jacobian(given, len(start), is_complex, (lband, uband), jac_sparsity, ValueError)
    functions = [] if events is None else [events] if callable(events) else list(events)
    watches = [_watch(event) for event in functions]
    call = in_columns if vectorized else time_first
    equations = Equations(call, fun, extra, start, functions, jacobian, ValueError)

    run, at_start = None, []
    if len(start) == 0 or t0 == tf:
        equations.reason = "there is nothing to solve"
    elif math.isinf(tf) and not any(last for _, last in watches):
        raise ValueError("An infinite `t_span` needs a terminal event.")
    else:
        if trace:
            equations.trace()
        at_start = _events_at_start(equations, settings, watches, start)
        for index in at_start:
            watches[index] = (watches[index][0], max(watches[index][1] - 1, 0))
        run = _solve(equations, settings, watches)

    result = _result(run, settings, start, times)
    if events is not None:
        found = [(index, t0, start) for index in at_start]
        found += [(index, t, y.view(start.dtype)) for index, t, y in run.events()] if run else []
        each = [[event for event in found if event[0] == k] for k in range(len(functions))]
        result.t_events = [np.array([event[1] for event in own]) for own in each]
        result.y_events = [np.array([event[2] for event in own]) for own in each]
    result.traced = equations.reason is None
    result.trace_message = equations.message
    if run is not None and error_estimate:
        warn_of_doubt(run, lambda component: f"y[{component // (1 + is_complex)}]")
    return result


def initial_state(y0: ArrayLike) -> Any:
    """As an array of `float` or `complex`."""
    start = np.array(y0)
    start = start.astype(complex if start.dtype.kind == "c" else float, copy=False)
    if start.ndim != 1:
        raise ValueError("`y0` must be 1-dimensional.")
    if not np.isfinite(start).all():
        raise ValueError("All components of the initial state `y0` must be finite.")
    return start


def _unpacked(args: Any) -> tuple[Any, ...]:
    try:
        return () if args is None else tuple(args)
    except TypeError as error:
        message = f"Supplied 'args' cannot be unpacked. Give a tuple, such as `args=({args},)`."
        raise TypeError(message) from error


def _output_times(t_eval: ArrayLike, t0: float, tf: float) -> Any:
    times = np.array(t_eval, dtype=float)
    if times.ndim != 1:
        raise ValueError("`t_eval` must be 1-dimensional.")
    if not ((times >= min(t0, tf)) & (times <= max(t0, tf))).all():
        raise ValueError("Values in `t_eval` are not within `t_span`.")
    if t0 != tf and (times[1:] <= times[:-1] if t0 < tf else times[1:] >= times[:-1]).any():
        raise ValueError("Values in `t_eval` are not properly sorted.")
    return times


def _watch(event: Any) -> Watch:
    last = getattr(event, "terminal", None) or 0
    if last < 0 or int(last) != last:
        raise ValueError(
            "The `terminal` attribute of each event must be a boolean or positive integer."
        )
    return int(np.sign(float(getattr(event, "direction", 0)))), int(last)


def _events_at_start(
    equations: Equations, settings: Settings, watches: list[Watch], start: Any
) -> list[int]:
    """To SciPy, a function that starts at zero crosses it in the direction of the first step.

    Scripts count on that, so it holds here too, unless it would end the run before it has begun.
    """
    if all(last == 1 for _, last in watches):
        return []
    t0 = settings.span[0]
    values = equations.events_at(t0, start.view(float))
    zero = [k for k, value in enumerate(values) if value == 0 and watches[k][1] != 1]
    if not zero:
        return []
    first = Settings(
        settings.method,
        (t0, next(_ends(settings.span))),
        rtol=settings.rtol,
        atol=settings.atol,
        first_step=settings.first_step,
        max_step=settings.max_step,
        fixed_step=settings.fixed_step,
        one_step=True,
    )
    after = equations.events_at(*equations.solve(first, [(0, 0)] * len(watches)).end())
    return [k for k in zero if watches[k][0] * after[k] >= 0]


def _ends(span: tuple[float, float]) -> Any:
    """The end of the span, or finite ones that approach it."""
    t0, tf = span
    if not math.isinf(tf):
        yield tf
        return
    length = max(1.0, abs(t0))
    while length < _FARTHEST:
        yield t0 + math.copysign(length, tf)
        length *= _GROWTH
    yield math.copysign(_FARTHEST, tf)


def _solve(equations: Equations, settings: Settings, watches: list[Watch]) -> Run:
    t0, tf = settings.span
    if not math.isinf(tf):
        return equations.solve(settings, watches)
    for end in _ends(settings.span):
        times = settings.times and [t for t in settings.times if abs(t - t0) <= abs(end - t0)]
        run = equations.solve(settings._replace(span=(t0, end), times=times), watches)
        if run.stopped or run.failure:
            break
    return run


def _result(run: Run | None, settings: Settings, start: Any, times: Any) -> OdeResult:
    """Without a run, the state has stayed as it was."""
    t0, tf = settings.span
    failure = run and run.failure
    status = -1 if failure else int(run is not None and run.stopped)
    steps, _, calls, jacobians, factorizations = run.work() if run else (0, 0, 0, 0, 0)
    end = run.end()[0] if run else tf
    dense = DenseOutput(run, start, (t0, end)) if settings.dense else None
    if times is not None:
        times = times[times <= end] if t0 <= tf else times[times >= end]
    if run is None:
        t = np.array([t0, end]) if times is None else times
        y = np.repeat(start[:, None], len(t), axis=1)
        error = np.zeros(y.shape) if settings.error_estimate else None
    else:
        t, y, error = run.times(), run.states().view(start.dtype).T, run.errors()
        error = None if error is None else np.abs(error.view(start.dtype)).T
        if times is not None and dense is not None:
            if error is not None:
                sign = math.copysign(1.0, tf - t0)
                error = np.array([np.interp(sign * times, sign * t, row) for row in error])
            t, y = times, dense(times)
        elif times is not None:
            # An event that ends the run adds a row at a time of its own.
            t, y = t[: len(times)], y[:, : len(times)]
            error = None if error is None else error[:, : len(times)]
    return OdeResult(
        # SciPy gives lists then, and scripts test them for truth.
        t=t if len(t) else [],
        y=y if len(t) else [],
        sol=dense,
        t_events=None,
        y_events=None,
        nfev=calls,
        njev=jacobians,
        nlu=factorizations,
        status=status,
        message=failure or _MESSAGES[status],
        success=status >= 0,
        errors=error,
        steps=steps,
        legs=run.legs() if run else [],
    )
