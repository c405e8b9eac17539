"""What the solvers return. All of it pickles, and needs pandas or Matplotlib only when asked."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._native import Run
from ._settings import Floats

#: A notebook shows so many rows from each end of a table, and so many columns.
_SHOWN_ROWS, _SHOWN_COLUMNS = 5, 12


class AccuracyWarning(UserWarning):
    """An error estimate has put a result in doubt."""


def warn_of_doubt(run: Run, name_of: Callable[[int], str]) -> None:
    if (doubt := run.doubt()) is not None:
        warnings.warn(
            f"the result is doubtful: {name_of(doubt[0])} is off by over 1% from t = {doubt[1]}; "
            "try `accuracy=1e-3`, or a smaller `rtol` and `atol`",
            AccuracyWarning,
            stacklevel=3,
        )


class _Curves:
    """Named rows `y` over the times `t`."""

    t: Any
    y: Any

    def _names(self) -> Sequence[str]:
        raise NotImplementedError

    def _summary(self) -> str:
        raise NotImplementedError

    def to_frame(self) -> Any:
        """A pandas frame with the time as its index."""
        import pandas

        index = pandas.Index(self.t, name="t")
        return pandas.DataFrame(np.transpose(self.y), index=index, columns=list(self._names()))

    def plot(self, *names: str, ax: Any = None, **style: Any) -> Any:
        """Draws these curves, or else all, on Matplotlib's axes, and returns those."""
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots()[1]
        curves = dict(zip(self._names(), self.y, strict=True))
        for name in names or curves:
            ax.plot(self.t, np.real(curves[name]), **{"label": name, **style})
        ax.set_xlabel("t")
        if 0 < len(names or curves) <= _SHOWN_COLUMNS:
            ax.legend()
        return ax

    def _repr_html_(self) -> str:
        from html import escape

        def line(tag: str, cells: list[str]) -> str:
            cells += ["…"] * (len(self._names()) > _SHOWN_COLUMNS)
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        names, count = ["t", *self._names()[:_SHOWN_COLUMNS]], len(self.t)
        lines = [line("th", list(names))]
        for row in range(count):
            if min(row, count - 1 - row) < _SHOWN_ROWS:
                values = [self.t[row], *self.y[:_SHOWN_COLUMNS, row]]
                lines.append(line("td", [f"{value:.6g}" for value in values]))
            elif row == _SHOWN_ROWS:
                lines.append(line("td", ["…"] * len(names)))
        return f"<p>{escape(self._summary())}</p><table>{''.join(lines)}</table>"


class DenseOutput:
    """The solution as a function of time. Beyond the span it extends the first or the last step."""

    def __init__(self, run: Run | None, start: Any, span: tuple[float, float]) -> None:
        self._run, self._start = run, start
        #: The ends of the steps.
        self.ts: Floats = run.times() if run else np.array(span)
        self.t_min, self.t_max = min(span), max(span)

    def __call__(self, t: ArrayLike) -> Any:
        """The state at one time, or a column for each of several."""
        times = np.asarray(t, dtype=float)
        if times.ndim > 1:
            raise ValueError("`t` must be a float or a 1-D array.")
        if self._run is None:
            rows = np.tile(self._start, (times.size, 1))
        else:
            rows = self._run.at(times.ravel()).view(self._start.dtype)
        return rows.T if times.ndim else rows[0]


class OdeResult(_Curves, dict[str, Any]):
    """The result of `solve_ivp`. As in SciPy, its fields are both attributes and keys."""

    #: The times, and a column of `y` for each.
    t: Floats
    y: NDArray[Any]
    sol: Any
    t_events: Any
    y_events: Any
    nfev: int
    njev: int
    nlu: int
    #: 0 at the end of the span, 1 at a terminal event, and -1 after a failure.
    status: int
    message: str
    success: bool
    #: Whether the functions ran as formulas, and why or why not.
    traced: bool
    trace_message: str
    #: With `error_estimate` or `accuracy`: the estimated size of the global error of each `y`.
    errors: Floats | None
    steps: int
    #: Each method that ran, and the time at which it took over.
    legs: list[tuple[str, float]]

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __dir__(self) -> list[str]:
        return [*self, "plot", "to_frame"]

    def __repr__(self) -> str:
        order = dict.fromkeys(["message", "success", "status", "trace_message", *self])
        with np.printoptions(threshold=6, edgeitems=2, precision=4):
            texts = {name: str(self[name]).replace("\n", "\n" + " " * 15) for name in order}
        return "\n".join(f"{name:>13}: {text}" for name, text in texts.items())

    def _names(self) -> list[str]:
        return [f"y{i}" for i in range(len(self.y))]

    def _summary(self) -> str:
        return f"{self.message} {self.steps} steps; {self.trace_message}."


def _place(names: Sequence[str], name: str) -> int:
    if name not in names:
        raise KeyError(f"there is no column `{name}`; there are {', '.join(names[:20])}")
    return names.index(name)


@dataclass(repr=False, eq=False)
class Table(_Curves):
    """The result of `Model.solve`. `table["x"]` is one of its curves."""

    #: The names of the rows of `y`. Sensitivities follow the others, as `dX/dP`.
    names: list[str]
    #: The times, and a column of `y` for each.
    t: Floats = field()
    y: Floats = field()
    #: With `error_estimate`: the estimated size of the global error of each `y`.
    errors: Floats | None
    #: The time of each event, and what it stands for.
    events: list[tuple[float, str]]
    #: Whether an event ended the run.
    stopped: bool
    steps: int
    #: Each method that ran, and the time at which it took over.
    legs: list[tuple[str, float]]

    def __getitem__(self, name: str) -> Floats:
        curve: Floats = self.y[_place(self.names, name)]
        return curve

    def sensitivity(self, name: str, parameter: str) -> Floats:
        """The derivative of a curve by a parameter, or by an initial value such as `x(0)`."""
        return self[f"d{name}/d{parameter}"]

    def __repr__(self) -> str:
        return f"<Table: {self._summary()}>"

    def _names(self) -> list[str]:
        return self.names

    def _summary(self) -> str:
        return f"{len(self.names)} curves at {len(self.t)} times, from {self.steps} steps"


@dataclass(repr=False, eq=False)
class Sweep:
    """The result of `sweep`. `result["x"]` has the shape of the members, and then the times."""

    #: The values of the members, broadcast to one shape.
    parameters: dict[str, Floats]
    names: list[str]
    t: Floats
    #: The shape of the members, then the names, then the times. What a run did not reach is NaN.
    y: Floats
    #: Why each member failed, by its index.
    failures: dict[tuple[int, ...], str]

    @property
    def success(self) -> NDArray[np.bool_]:
        """For each member, whether its run did not fail."""
        success = np.ones(self.y.shape[:-2], dtype=bool)
        for index in self.failures:
            success[index] = False
        return success

    def __getitem__(self, name: str) -> Floats:
        return self.y[..., _place(self.names, name), :]

    def to_frame(self) -> Any:
        """A pandas frame with a row for each member and time, which are its index."""
        import pandas

        levels = [np.repeat(values, len(self.t)) for values in self.parameters.values()]
        levels.append(np.tile(self.t, self.success.size))
        index = pandas.MultiIndex.from_arrays(levels, names=[*self.parameters, "t"])
        return pandas.DataFrame({name: self[name].ravel() for name in self.names}, index=index)

    def plot(self, name: str, ax: Any = None, **style: Any) -> Any:
        """Draws one curve of every member on Matplotlib's axes, and returns those."""
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots()[1]
        ax.plot(self.t, self[name].reshape(-1, len(self.t)).T, **style)
        ax.set(xlabel="t", ylabel=name)
        return ax

    def __repr__(self) -> str:
        return (
            f"<Sweep over {', '.join(self.parameters)}: members {self.y.shape[:-2]}, "
            f"{len(self.names)} curves at {len(self.t)} times, {len(self.failures)} failed>"
        )
