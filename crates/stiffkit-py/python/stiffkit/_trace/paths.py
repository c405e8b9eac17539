"""Calls a function once for each way through its branches, and joins the results."""

import gc
from collections.abc import Callable
from typing import Any

import numpy as np

from .._native import Term, Trace, Untraceable, choose
from .arrays import Array
from .sandbox import Sandbox

#: All ways are evaluated at every call of the formulas, and their number can double at each `if`.
_MOST_PATHS = 64
_MANY = 1000

#: Calls a user's function at `(t, y)` with further arguments, in the order that it takes them.
Caller = Callable[[Any, Any, Any, Any], Any]


def record(
    trace: Trace, call: Caller, function: Any, args: tuple[Any, ...], size: int
) -> list[Any]:
    """The values of `call(function, t, y, args)`, as so many terms or numbers.

    The trace's parameters go before `args`. Raises `Untraceable` with the reason.
    """
    sandbox = Sandbox()
    paths = 0

    def follow(decisions: list[bool]) -> tuple[list[Term], list[Any]]:
        nonlocal paths
        paths += 1
        trace.begin(decisions)
        state = np.fromiter(trace.state, object, len(trace.state)).view(Array)
        result = call(copy, trace.time, state, (*trace.parameters, *arguments))
        sandbox.check_unchanged()
        conditions = trace.conditions()
        if paths + len(conditions) - len(decisions) > _MOST_PATHS:
            raise Untraceable("it has too many branches; `np.where` needs none")
        return conditions, _flat(result, size)

    def join(decisions: list[bool]) -> list[Any]:
        """Beyond the given decisions, a call takes each condition to be true."""
        conditions, values = follow(decisions)
        for depth in reversed(range(len(decisions), len(conditions))):
            others = join([*decisions, *[True] * (depth - len(decisions)), False])
            values = [choose(conditions[depth], *pair) for pair in zip(values, others, strict=True)]
        return values

    # Terms form no cycles, and collecting among many takes a third of the time.
    pauses_collector = size > _MANY and gc.isenabled()
    try:
        if pauses_collector:
            gc.disable()
        copy, arguments = sandbox.copy(function), sandbox.copy(args)
        return join([])
    except Untraceable:
        raise
    except Exception as error:
        if "read-only" in str(error):
            raise Untraceable("it changes an array outside itself") from error
        if "arrays used as indices" in str(error):
            raise Untraceable("it selects by a mask that varies; `np.where` needs none") from error
        raise Untraceable(f"on some branch, or with symbols, it raises {error!r}") from error
    finally:
        if pauses_collector:
            gc.enable()


def _flat(result: Any, size: int) -> list[Any]:
    if type(result) not in (list, tuple) or not all(type(x) in (Term, float, int) for x in result):
        result = np.asarray(result, dtype=object).ravel()
    if len(result) != size:
        raise Untraceable(f"it returns {len(result)} values where {size} are needed")
    return list(result)
