"""Solves a user's functions: as formulas if they can be traced, and otherwise by calling them."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from . import _native
from ._jacobian import Jacobian
from ._native import Run, Trace, Untraceable
from ._settings import Floats, Settings
from ._trace import record

#: The direction of the crossings that count or else 0, and the one that ends the run or else 0.
Watch = tuple[int, int]

#: From this size on, `bdf` is the faster of the methods that tolerate an inexact Jacobian.
_LARGE = 50
#: How often a run is repeated for a wider pattern, before the Jacobian is taken to be dense.
_MOST_WIDENINGS = 8
#: The rows at which a trace is compared with its function, besides the start and the end.
_CHECKED_ROWS = 2


class Callbacks(NamedTuple):
    """Functions of the time and of the state as real numbers."""

    rhs: Callable[[float, Floats], Any]
    coerce: Callable[[Any], Floats]
    events: list[Callable[[float, Floats], float]]
    jacobian: Jacobian | None = None
    band: tuple[int, int] | None = None
    pattern: tuple[list[int], list[int]] | None = None


def time_first(function: Any, t: Any, y: Any, args: Any) -> Any:
    return function(t, y, *args)


def state_first(function: Any, t: Any, y: Any, args: Any) -> Any:
    return function(y, t, *args)


def in_columns(function: Any, t: Any, y: Any, args: Any) -> Any:
    return function(t, y[:, None], *args)


class Equations:
    """The functions of one call of `solve_ivp` or `odeint`. A trace lives no longer than that."""

    def __init__(
        self,
        call: Callable[[Any, Any, Any, Any], Any],
        function: Callable[..., Any],
        args: tuple[Any, ...],
        y0: Any,
        events: Sequence[Callable[..., Any]],
        jacobian: Jacobian | None,
        wrong_size: type[Exception],
    ) -> None:
        self._call, self._function, self._args, self._events = call, function, args, events
        self._jacobian, self._wrong_size = jacobian, wrong_size
        self._dtype, self._size = y0.dtype, len(y0)
        self._y0: Floats = np.ascontiguousarray(y0).view(float)
        self._model: _native.Model | None = None
        #: Why the functions are called as they are, unless they are traced.
        self.reason: str | None = "tracing is turned off"

    @property
    def message(self) -> str:
        return self.reason or "the functions were traced, and ran as formulas"

    def trace(self) -> None:
        """Turns the functions into formulas if that is safe, or else notes the reason."""
        subject = "`fun`"
        try:
            if self._dtype.kind == "c":
                raise Untraceable("its state is complex")
            trace = Trace(self._y0.tolist())
            derivatives = record(trace, self._call, self._function, self._args, self._size)
            values = []
            # An event that is called might change what the right side reads.
            for index, event in enumerate(self._events):
                subject = f"event {index}"
                values += record(trace, time_first, event, self._args, 1)
            subject = "`fun`"
            self._model, self.reason = trace.finish(derivatives, values), None
        except Untraceable as reason:
            self.reason = f"{subject} is called as it is, because {reason}"

    def solve(self, settings: Settings, watches: Sequence[Watch]) -> Run:
        if self._model is not None:
            run = _native.solve_traced(self._model, self._y0.tolist(), settings, watches)
            self._compare([(settings.span[0], self._y0), *run.samples(_CHECKED_ROWS)])
            if run.met_nan:
                # The function may raise an exception there, which tells the user more.
                self._model, self.reason = None, "the formulas met a value that is not finite"
            if self._model is not None:
                if self._jacobian and self._jacobian.function and run.work()[3]:
                    # The exact Jacobian has taken its place, but its faults should still show.
                    self._jacobian(settings.span[0], self._y0.copy())
                return run
        return self._solve_by_calls(settings, watches)

    def events_at(self, t: float, y: Floats) -> list[float]:
        return [event(t, y.copy()) for event in self._callbacks().events]

    def _compare(self, points: list[tuple[float, Floats]]) -> None:
        """Drops the trace unless it gives what the real functions give."""
        assert self._model is not None
        rhs, coerce, events, *_ = self._callbacks()
        samples = []
        try:
            with np.errstate(all="ignore"):
                for t, y in points:
                    values = coerce(rhs(t, y.copy()))
                    if events:
                        values = np.append(values, [event(t, y.copy()) for event in events])
                    samples.append((t, y, values))
        except Exception:
            when: float | None = points[len(samples)][0]
        else:
            when = _native.first_difference(self._model, samples)
        if when is not None:
            self._model, self.reason = None, f"the trace differs from the function at t = {when}"

    def _callbacks(self) -> Callbacks:
        call, function, args, dtype = self._call, self._function, self._args, self._dtype

        def coerce(value: Any) -> Floats:
            array = np.asarray(value, dtype=dtype).ravel()
            if len(array) == 1 != self._size and call is not state_first:
                array = np.repeat(array, self._size)
            if len(array) != self._size or value is None:
                found = "None" if value is None else f"{len(array)} values"
                raise self._wrong_size(
                    f"The right side returned {found} for {self._size} unknowns."
                )
            return array.view(float)

        def event(g: Callable[..., Any]) -> Callable[[float, Floats], float]:
            def value(t: float, y: Floats) -> float:
                found = g(t, y.view(dtype), *args)
                return found if isinstance(found, float) else float(np.asarray(found).item())

            return value

        def rhs(t: float, y: Floats) -> Any:
            return call(function, t, y, args)

        def complex_rhs(t: float, y: Floats) -> Floats:
            return coerce(call(function, t, y.view(complex), args))

        events = [event(g) for g in self._events]
        if dtype.kind == "c":
            return Callbacks(complex_rhs, coerce, events)
        return Callbacks(function if call is time_first and not args else rhs, coerce, events)

    def _solve_by_calls(self, settings: Settings, watches: Sequence[Watch]) -> Run:
        callbacks, y0, given = self._callbacks(), self._y0.tolist(), self._jacobian
        if given is None:
            return _native.solve_called(callbacks, y0, settings, watches)
        if settings.method == "auto":
            # SciPy only iterates with these, so scripts give approximate ones. `auto` might choose
            # a Rosenbrock method, whose result depends on the Jacobian.
            settings = settings._replace(method="bdf" if self._size >= _LARGE else "radau")
        pattern = given.pattern(settings.span[0], self._y0)
        callbacks = callbacks._replace(
            jacobian=given if given.function else None, band=given.band()
        )
        for _ in range(_MOST_WIDENINGS):
            run = _native.solve_called(callbacks._replace(pattern=pattern), y0, settings, watches)
            if not run.left_pattern or pattern is None:
                return run
            pattern = given.widened(pattern)
        return _native.solve_called(callbacks, y0, settings, watches)
