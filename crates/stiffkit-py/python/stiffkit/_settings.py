"""The options that every kind of solve takes."""

import warnings
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
LinearSolver = Literal["auto", "direct", "krylov"]

#: SciPy's methods, and the nearest of ours.
_NEAREST = {
    "RK23": "tsit5",
    "RK45": "tsit5",
    "DOP853": "dop853",
    "Radau": "radau",
    "BDF": "bdf",
    "LSODA": "auto",
}
#: SciPy has no budget of steps. This one ends a hopeless run.
_STEP_BUDGET = 10_000_000
_SMALLEST_RTOL = 100 * float(np.finfo(float).eps)


class Settings(NamedTuple):
    """`None` leaves a setting to the model, or else to the library."""

    method: str
    span: tuple[float, float]
    times: list[float] | None = None
    dense: bool = False
    rtol: float | None = None
    atol: list[float] | None = None
    first_step: float | None = None
    max_step: float | None = None
    fixed_step: float | None = None
    max_steps: int | None = None
    stop_times: tuple[float, ...] = ()
    discontinuities: tuple[float, ...] = ()
    non_negative: tuple[int, ...] = ()
    linear_solver: LinearSolver = "auto"
    accuracy: float | None = None
    error_estimate: bool = False
    one_step: bool = False


def listed(names: Iterable[str]) -> list[str]:
    """One name, or several."""
    return [names] if isinstance(names, str) else list(names)


def method_name(method: Any) -> str:
    """Our name for a method, which may be one of SciPy's names or classes."""
    if isinstance(method, str):
        return _NEAREST.get(method, method)
    if isinstance(method, type) and method.__name__ in _NEAREST:
        return _NEAREST[method.__name__]
    raise ValueError(
        f"`method` must be a name, a formula, or one of SciPy's {', '.join(_NEAREST)}."
    )


def step_budget(length: float, longest_step: float) -> int:
    """It grows by what a limit on the step forces, unless that is endless."""
    forced = abs(length / longest_step)
    return _STEP_BUDGET + (2 * int(forced) if forced < 1e15 else 0)


def relative_tolerance(rtol: Any) -> float:
    """One for all components: the smallest that is given."""
    least = rtol if type(rtol) is float else float(np.min(rtol))
    if least < _SMALLEST_RTOL:
        message = f"At least one element of `rtol` is too small. It is raised to {_SMALLEST_RTOL}."
        warnings.warn(message, stacklevel=3)
    return min(max(least, _SMALLEST_RTOL), 1.0)


def absolute_tolerance(atol: Any, size: int) -> list[float]:
    """One number for all components, or one for each."""
    if type(atol) is float and 0.0 <= atol < np.inf:
        return [atol]
    each = np.asarray(atol, dtype=float)
    if each.ndim > 0 and each.shape != (size,):
        raise ValueError("`atol` has wrong shape.")
    if np.any(each < 0):
        raise ValueError("`atol` must be positive.")
    # An infinite one is a way to leave a component out of the control.
    return list(np.minimum(each, 1e300).ravel().tolist())
