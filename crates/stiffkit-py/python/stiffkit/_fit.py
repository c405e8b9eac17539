"""Least squares on data."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._model import Model, Options
from ._settings import Floats, listed

#: The path of a file, or columns by name, such as a dictionary or a `DataFrame`.
Data = str | PathLike[str] | Mapping[str, ArrayLike]


class FitWarning(UserWarning):
    """A reason for care with an `Estimate`."""


@dataclass(frozen=True)
class Curve:
    """One measured quantity in one experiment. Points are rows of a time and a value."""

    name: str
    #: Which of the fit's tables the experiment is in.
    table: int
    #: The values that the experiment's rows set.
    settings: dict[str, float]
    measured: Floats
    fitted: Floats


@dataclass(frozen=True)
class Estimate:
    """The best values that a fit has found, and how well the data determine them."""

    #: Whether no small change within the bounds lowers the sum of squares.
    converged: bool
    sum_of_squares: float
    #: As `Model.solve` takes them.
    parameters: dict[str, float]
    #: NaN for a value that the data do not determine.
    standard_errors: dict[str, float]
    measurements: int
    degrees_of_freedom: int
    #: The sum of squares at which each start ended, or NaN where the model could not be solved.
    starts: list[float]
    warnings: list[str]
    curves: list[Curve]

    def plot(self, ax: Any = None) -> Any:
        """Draws the data and the fitted model with Matplotlib, and returns the axes."""
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots()[1]
        for curve in self.curves:
            settings = [f"{name} = {value:g}" for name, value in curve.settings.items()]
            (line,) = ax.plot(*curve.fitted.T, label=", ".join([curve.name, *settings]))
            ax.plot(*curve.measured.T, "o", color=line.get_color())
        ax.set_xlabel("t")
        ax.legend()
        return ax


class Fit:
    """A model, its data, and the quantities that may change.

    `run` finds the best values. A call with values gives the sum of squares and its gradient, so
    `scipy.optimize.minimize(fit, fit.start, jac=True, bounds=fit.bounds)` does too.

    Parameters
    ----------
    data
        A table or a list of them, with the columns that `stiffkit fit` takes.
    free
        Each as `NAME[=START][:LOW:HIGH][:log]`. A variable stands for its initial value.
    parameters
        Other values for what is not free.
    start_time
        The time at which the initial values hold. The default is the model's.
    **options
        As for `Model.solve`. The default `rtol` is at most 1e-8.

    Examples
    --------
    >>> model = Model.parse("par k=1 \\n x' = -k*x \\n init x=8")
    >>> estimate = Fit(model, {"t": [1, 2, 3], "x": [4, 2, 1]}, ["k:log"]).run()
    >>> round(estimate.parameters["k"], 6)
    0.693147
    """

    def __init__(
        self,
        model: Model,
        data: Data | list[Data],
        free: Iterable[str],
        *,
        parameters: Mapping[str, float] | None = None,
        start_time: float | None = None,
        **options: Unpack[Options],
    ) -> None:
        native = model._native.changed(list((parameters or {}).items()), None, False)
        span = None if start_time is None else (start_time, start_time)
        settings = model._settings(span, None, options)
        tables = data if isinstance(data, list | tuple) else [data]
        sources = [_source(index, table) for index, table in enumerate(tables)]
        self._native = _native.Fit(native, sources, listed(free), settings)
        found = self._native.free()
        #: The free quantities, in the order of all values.
        self.names = [name for name, _, _ in found]
        self.start = np.array([start for _, start, _ in found])
        self.bounds = [(low, high) for _, _, (low, high) in found]

    def __call__(self, values: ArrayLike) -> tuple[float, Floats]:
        """The sum of squares and its gradient. A failed run raises `RuntimeError`."""
        total, slopes = self._native.gradient(np.asarray(values, dtype=float).ravel().tolist())
        return total, np.array(slopes)

    def run(self, *, starts: int = 1, seed: int = 0, threads: int | None = None) -> Estimate:
        """Searches from so many starts, on all cores. Each warning is also a `FitWarning`."""
        if starts < 1 or seed < 0 or (threads is not None and threads < 1):
            raise ValueError("A fit needs at least one start and one thread, and no negative seed.")
        found = self._native.run(starts, seed, threads or 0)
        converged, total, pairs, (measurements, freedom), ends, notes = found
        for note in notes:
            warnings.warn(note, FitWarning, stacklevel=2)
        values = [value for value, _ in pairs]
        errors = [math.nan if error is None else error for _, error in pairs]
        return Estimate(
            converged=converged,
            sum_of_squares=total,
            parameters=dict(zip(self.names, values, strict=True)),
            standard_errors=dict(zip(self.names, errors, strict=True)),
            measurements=measurements,
            degrees_of_freedom=freedom,
            starts=ends,
            warnings=notes,
            curves=[
                Curve(name, table, dict(settings), np.array(measured), np.array(fitted))
                for name, table, settings, measured, fitted in self._native.curves(values)
            ],
        )


def _source(index: int, data: Data) -> tuple[str, bytes | list[tuple[str, list[float]]]]:
    if isinstance(data, str | PathLike):
        return str(data), Path(data).read_bytes()
    columns = [(str(name), np.asarray(data[name], dtype=float).ravel().tolist()) for name in data]
    return f"table {index}", columns
