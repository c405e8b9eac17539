"""Models with names: from `.ode` text, from SBML, or from a traced function."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypedDict, Unpack, get_args

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._equations import time_first
from ._ivp import initial_state
from ._results import Sweep, Table, warn_of_doubt
from ._settings import LinearSolver, Settings, absolute_tolerance, listed, method_name
from ._trace import record


class Options(TypedDict, total=False):
    """What `Model.solve` and `sweep` both take. The defaults are the model's, or the command's."""

    method: str
    rtol: float
    atol: ArrayLike
    first_step: float
    max_step: float
    fixed_step: float
    max_steps: int
    discontinuities: ArrayLike
    non_negative: Iterable[str]
    linear_solver: LinearSolver
    accuracy: float


class SolveError(RuntimeError):
    """A run of a model has failed. `table` has the rows that it reached."""

    def __init__(self, message: str, table: Table) -> None:
        super().__init__(message)
        self.table = table

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.table)


class _Recipe(NamedTuple):
    """A call that makes a model again, which is how one is pickled."""

    make: Callable[..., "Model"]
    arguments: tuple[Any, ...]


class Model:
    """Equations with names, events and exact derivatives. A model never changes.

    Examples
    --------
    >>> model = Model.parse("par k=0.5 \\n x' = -k*x \\n init x=2")
    >>> table = model.solve((0, 1), t_eval=[1], parameters={"k": 1.0}, sensitivities=["k"])
    >>> table["x"].round(4).tolist(), table.sensitivity("x", "k").round(4).tolist()
    ([0.7358], [-0.7358])
    """

    def __init__(self, native: _native.Model, recipe: _Recipe) -> None:
        """Use `load`, `parse` or `trace`."""
        self._native, self._recipe = native, recipe

    @staticmethod
    def load(path: str | PathLike[str]) -> "Model":
        """Reads SBML or a `.ode` file. The files that it names must lie in its folder."""
        file = Path(path)
        try:
            return _read(file.read_bytes(), {}, file.parent)._warned()
        except ValueError as error:
            raise ValueError(f"{file}: {error}") from None

    @staticmethod
    def parse(text: str) -> "Model":
        """Reads SBML or `.ode` text."""
        return _read(text.encode(), {})._warned()

    @staticmethod
    def trace(
        fun: Callable[..., Any],
        y0: ArrayLike,
        parameters: Mapping[str, float] | None = None,
        names: Sequence[str] | None = None,
    ) -> "Model":
        """The model `y' = fun(t, y, *parameters.values())`, with the globals as they are now.

        The variables are `y0`, `y1` and so on, unless they are named. Raises `ValueError` with the
        reason if the function cannot be traced.

        Examples
        --------
        >>> Model.trace(lambda t, y, k: -k * y, [2.0], {"k": 0.5}, names=["x"])
        <Model: 1 variables (x), 1 parameters (k)>
        """
        start, values = initial_state(np.asarray(y0, dtype=float)), dict(parameters or {})
        if names is not None and len(names) != len(start):
            raise ValueError(f"There are {len(names)} names for {len(start)} variables.")
        try:
            trace = _native.Trace(start.tolist(), names, list(values.items()))
            native = trace.finish(record(trace, time_first, fun, (), len(start)), [])
        except _native.Untraceable as reason:
            raise ValueError(f"`fun` cannot be traced, because {reason}") from None
        # There is no run to compare along, and many terms vanish at a typical start.
        for t, y in (
            (0.0, start),
            (0.37, start + 0.1 * (1 + abs(start)) * np.linspace(1, 2, len(start))),
        ):
            try:
                with np.errstate(all="ignore"):
                    expected = np.asarray(fun(t, y.copy(), *values.values()), dtype=float).ravel()
            except (ArithmeticError, ValueError):
                continue
            if _native.first_difference(native, [(t, y, expected)]) is not None:
                raise ValueError(f"`fun` cannot be traced: its trace differs from it at t = {t}")
        return Model(native, _Recipe(Model.trace, (fun, start, values, names)))

    @property
    def variables(self) -> dict[str, float]:
        """The initial value of each variable."""
        return dict(self._native.variables())

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each parameter."""
        return dict(self._native.parameters())

    @property
    def columns(self) -> list[str]:
        """The curves of a result, unless others are asked for."""
        return self._native.columns()

    @property
    def span(self) -> tuple[float, float]:
        """The span of a run, unless another is given."""
        return self._native.span()

    def solve(
        self,
        t_span: Iterable[float] | None = None,
        *,
        t_eval: ArrayLike | None = None,
        parameters: Mapping[str, float] | None = None,
        sensitivities: Iterable[str] = (),
        columns: Sequence[str] | None = None,
        amounts: bool = False,
        error_estimate: bool = False,
        **options: Unpack[Options],
    ) -> Table:
        """Solves the model without the interpreter's lock. A failure raises `SolveError`.

        Parameters
        ----------
        t_span
            The start and the end. The default is the model's own span.
        t_eval
            The times of the result. The default is the end of every step.
        parameters
            Other values for parameters, or initial values of variables, by name.
        sensitivities
            Parameters, or initial values such as `x(0)`, to differentiate every curve by.
        columns
            The names of the curves: any variables, parameters or formulas.
        amounts
            Gives the species of SBML as amounts.
        error_estimate
            Also estimates the global errors, and warns if one is over 1%.
        **options
            `method`, `rtol`, `atol`, `first_step`, `max_step`, `fixed_step`, `max_steps` and
            `accuracy`, as for `solve_ivp`. `discontinuities` are times at which the right side
            jumps, `non_negative` names variables that the method's error must not make negative,
            and `linear_solver` is "auto", "direct" or "krylov".
        """
        native = self._native.changed(list((parameters or {}).items()), columns, amounts)
        settings = self._settings(t_span, t_eval, options)._replace(error_estimate=error_estimate)
        names, run, (t, values, errors) = native.solve(settings, listed(sensitivities))
        table = Table(
            names=names,
            t=t,
            y=values.reshape(len(t), len(names)).T,
            errors=errors.reshape(len(t), len(names)).T if error_estimate else None,
            events=[(when, native.describe_event(k) or "") for k, when, _ in run.events()],
            stopped=run.stopped,
            steps=run.work()[0],
            legs=run.legs(),
        )
        if run.failure is not None:
            raise SolveError(run.failure, table)
        if error_estimate:
            warn_of_doubt(run, lambda component: f"`{native.variables()[component][0]}`")
        return table

    def _settings(self, t_span: Iterable[float] | None, t_eval: Any, options: Options) -> Settings:
        if unknown := options.keys() - Options.__optional_keys__:
            raise TypeError(f"unexpected keyword argument '{min(unknown)}'")
        start, end = self.span if t_span is None else map(float, t_span)
        given: dict[str, Any] = {**options, "method": method_name(options.get("method", "auto"))}
        if (atol := given.get("atol")) is not None:
            given["atol"] = absolute_tolerance(atol, np.size(atol))
        given["discontinuities"] = tuple(np.ravel(options.get("discontinuities", ())).tolist())
        if options.get("linear_solver", "auto") not in get_args(LinearSolver):
            raise ValueError(f"`linear_solver` must be one of {get_args(LinearSolver)}.")
        given["non_negative"] = self._places(options.get("non_negative", ()))
        times = None if t_eval is None else np.asarray(t_eval, dtype=float).ravel().tolist()
        return Settings(span=(start, end), times=times, **given)

    def _places(self, names: Iterable[str]) -> tuple[int, ...]:
        wanted = listed(names)
        places = {name: place for place, name in enumerate(self.variables)} if wanted else {}
        if unknown := [name for name in wanted if name not in places]:
            raise ValueError(f"The model has no variable `{unknown[0]}`.")
        return tuple(places[name] for name in wanted)

    def _warned(self) -> "Model":
        for message in self._native.warnings():
            warnings.warn(message, stacklevel=3)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple(self._recipe)

    def __repr__(self) -> str:
        def some(names: list[str], kind: str) -> str:
            return f"{len(names)} {kind} ({', '.join(names[:8] + ['...'] * (len(names) > 8))})"

        variables, parameters = list(self.variables), list(self.parameters)
        return f"<Model: {some(variables, 'variables')}, {some(parameters, 'parameters')}>"


def _read(source: bytes, files: dict[str, str], folder: Path | None = None) -> Model:
    native, files = _native.Model.read(source, files, folder)
    return Model(native, _Recipe(_read, (source, files)))


def sweep(
    model: Model,
    parameters: Mapping[str, ArrayLike],
    t_span: Iterable[float] | None = None,
    *,
    t_eval: ArrayLike | None = None,
    columns: Sequence[str] | None = None,
    amounts: bool = False,
    threads: int | None = None,
    **options: Unpack[Options],
) -> Sweep:
    """Solves a model for many values of its parameters or initial values, on all cores.

    The arrays in `parameters` are broadcast against each other, so a column and a row make a grid.
    `t_eval` defaults to the end of the span, and the other arguments are those of `Model.solve`. A
    member that fails does not affect the others. Results do not depend on the number of threads.

    Examples
    --------
    >>> model = Model.parse("par k=1 \\n x' = -k*x")
    >>> result = sweep(model, {"k": [[0.0], [1.0]], "x": [1, 2, 3]}, (0, 1))
    >>> result["x"][..., -1].round(3).tolist()
    [[1.0, 2.0, 3.0], [0.368, 0.736, 1.104]]
    """
    if not parameters or (threads is not None and threads < 1):
        raise ValueError("A sweep needs at least one parameter, and at least one thread.")
    arrays = np.broadcast_arrays(*(np.array(values, dtype=float) for values in parameters.values()))
    native, settings = (
        model._native.changed([], columns, amounts),
        model._settings(t_span, t_eval, options),
    )
    times = [settings.span[1]] if settings.times is None else settings.times
    names, shape = native.columns(), arrays[0].shape
    members = np.stack([array.ravel() for array in arrays], axis=1).tolist()
    out = np.full((*shape, len(times), len(names)), np.nan)
    failures = native.sweep(
        settings._replace(times=times), list(parameters), members, threads or 0, out
    )
    return Sweep(
        parameters=dict(zip(parameters, arrays, strict=True)),
        names=names,
        t=np.array(times),
        y=out.swapaxes(-1, -2),
        failures={
            index: why for index, why in zip(np.ndindex(shape), failures, strict=False) if why
        },
    )
