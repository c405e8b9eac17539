"""Calls a function once for each way through its branches, and joins the results."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._native import Term, Trace, Untraceable, choose
from .arrays import Array
from .sandbox import Sandbox

#: All ways are evaluated at every call of the formulas, and their number can double at each `if`.
_MOST_PATHS = 64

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

    try:
        copy, arguments = sandbox.copy(function), sandbox.copy(args)
        return join([])
    except Untraceable:
        raise
    except Exception as error:
        if "read-only" in str(error):
            raise Untraceable("it changes an array outside itself") from error
        raise Untraceable(f"on some branch, or with symbols, it raises {error!r}") from error


def _flat(result: Any, size: int) -> list[Any]:
    if type(result) not in (list, tuple) or not all(type(x) in (Term, float, int) for x in result):
        result = np.asarray(result, dtype=object).ravel()
    if len(result) != size:
        raise Untraceable(f"it returns {len(result)} values where {size} are needed")
    return list(result)
