"""What a traced function gets in place of the functions of NumPy, `math` and Python itself."""

import builtins
import math
from collections.abc import Callable
from functools import cache, partial, reduce
from typing import Any

import numpy as np

from .._native import Term, Untraceable, binary, choose
from .arrays import Float, dot, has_terms, matmul, numbers, traced_dtype, where, wrapped
from .functions import FUNCTIONS, MATH_NAMES, log, sqrt

#: Each knot of `np.interp` is evaluated at every call, so a long table is faster in NumPy.
_MOST_KNOTS = 300

#: Functions of NumPy whose result depends on their arguments alone, and which treat an array of
#: objects as one of numbers, or else raise an exception.
_PURE_NUMPY = """
    all amax amin any append apply_along_axis arange argmax argmin argsort around array array_split
    asanyarray asarray ascontiguousarray atleast_1d atleast_2d average block broadcast_arrays
    broadcast_to column_stack concat concatenate convolve copy copyto correlate count_nonzero
    cross cumprod cumsum delete diag diag_indices diagflat diagonal diff ediff1d einsum errstate
    expand_dims eye fill_diagonal finfo flatnonzero flip fliplr flipud full full_like geomspace
    hsplit hstack identity indices inner insert ix_ kron linspace logspace max mean meshgrid min
    moveaxis ndenumerate ndim ndindex nonzero ones ones_like outer pad polyval prod ravel repeat
    reshape roll round searchsorted shape size sort split squeeze stack std sum swapaxes take
    tensordot tile trace transpose trapezoid tril triu var vsplit vstack zeros zeros_like
"""
_PURE_BUILTINS = """
    abs all any bool dict divmod enumerate filter frozenset int iter len list map next pow range
    reversed round set slice sorted str sum tuple zip
"""
#: The position of `dtype` among the arguments, where it is often given without its name.
_DTYPE_POSITION = {"array": 1, "asarray": 1, "zeros": 1, "ones": 1, "full": 2, "zeros_like": 1}


def _numpy_call(function: Callable[..., Any], /, *args: Any, **options: Any) -> Any:
    position = _DTYPE_POSITION.get(function.__name__)
    if position is not None and len(args) == position + 1:
        args, options["dtype"] = args[:position], args[position]
    if "dtype" in options and traced_dtype(options["dtype"]) is object:
        options["dtype"] = object if position is not None or has_terms(args) else float
    return wrapped(function(*args, **options))


def _on_numbers(function: Callable[..., Any], /, *args: Any, **options: Any) -> Any:
    if has_terms(args):
        raise Untraceable(f"it calls `{function.__name__}`, which has no formula here")
    return wrapped(function(*map(numbers, args), **options))


def _solve(a: Any, b: Any) -> Any:
    return matmul(_on_numbers(np.linalg.inv, a), b)


def _norm(x: Any, axis: int | None = None, keepdims: bool = False) -> Any:
    x = wrapped(np.asarray(x))
    squares = np.sum(x * x, axis=axis, keepdims=keepdims)
    return np.sqrt(squares) if isinstance(squares, np.ndarray) else sqrt(squares)


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    if not has_terms((x, fp)):
        return _on_numbers(np.interp, x, xp, fp, left, right)
    if np.ndim(x) or len(xp) > _MOST_KNOTS or len(xp) != len(fp):
        raise Untraceable("it interpolates an array, or in a long table")
    value = choose(x > xp[-1], fp[-1] if right is None else right, fp[-1])
    for k in reversed(range(len(xp) - 1)):
        slope = binary("divide", fp[k + 1] - fp[k], xp[k + 1] - xp[k])
        value = choose(x < xp[k + 1], slope * (x - xp[k]) + fp[k], value)
    return choose(x < xp[0], fp[0] if left is None else left, value)


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in zip(condlist[::-1], choicelist[::-1], strict=True):
        default = where(condition, choice, default)
    return default


def _clip(x: Any, a_min: Any = None, a_max: Any = None) -> Any:
    x = wrapped(np.asarray(x)) if isinstance(x, (list, tuple)) else x
    x = x if a_min is None else np.maximum(x, a_min)
    return x if a_max is None else np.minimum(x, a_max)


def _extreme(builtin: Callable[..., Any], name: str) -> Callable[..., Any]:
    def extreme(*args: Any, **options: Any) -> Any:
        values = list(args[0]) if len(args) == 1 else args
        if options or not has_terms(values):
            return builtin(values, **options)
        return reduce(partial(binary, name), values)

    return extreme


def _math(function: Callable[..., Any]) -> Callable[..., Any]:
    name = function.__name__
    formula = FUNCTIONS.get(MATH_NAMES.get(name, name))

    def call(*args: Any, **options: Any) -> Any:
        if formula is None or not has_terms(args):
            return function(*args, **options)
        return log(args[0]) / log(args[1]) if name == "log" and len(args) == 2 else formula(*args)

    return call


def _isinstance(value: Any, kinds: Any) -> bool:
    if isinstance(kinds, tuple):
        return any(_isinstance(value, kind) for kind in kinds)
    return isinstance(0.0 if isinstance(value, Term) else value, float if kinds is Float else kinds)


class _Stack:
    """`np.r_` and `np.c_`."""

    def __init__(self, original: Any) -> None:
        self._original = original

    def __getitem__(self, key: Any) -> Any:
        parts = key if isinstance(key, tuple) else (key,)
        arrays = (np.array([part]) if isinstance(part, Term) else part for part in parts)
        return wrapped(self._original[tuple(arrays)])


@cache
def substitutes() -> dict[int, Any]:
    """The stand-in for each object that may be used, by the `id` of that."""
    pairs: list[tuple[Any, Any]] = [
        (function, partial(_numpy_call, function))
        for name in _PURE_NUMPY.split()
        if (function := getattr(np, name, None))
    ]
    pairs += [(f, _math(f)) for name, f in vars(math).items() if callable(f) and name[0] != "_"]
    pairs += [(getattr(builtins, name),) * 2 for name in _PURE_BUILTINS.split()]
    pairs += [(f, partial(_on_numbers, f)) for f in (np.linalg.inv, np.linalg.det, np.linalg.pinv)]
    pairs += [(same, same) for same in (np.ndarray, np.s_, np.int32, np.int64, np.bool_, reduce)]
    pairs += [
        (np.empty, partial(_numpy_call, np.zeros)),
        (np.empty_like, partial(_numpy_call, np.zeros_like)),
        (np.isscalar, lambda value: isinstance(value, Term) or np.isscalar(value)),
        (np.clip, _clip),
        (np.real, lambda value: value if has_terms(value) else np.real(value)),
        (np.select, _select),
        (math.fsum, lambda values: sum(values, 0.0)),
        (np.where, where),
        (np.dot, dot),
        (np.interp, _interp),
        (np.linalg.solve, _solve),
        (np.linalg.norm, _norm),
        (np.r_, _Stack(np.r_)),
        (np.c_, _Stack(np.c_)),
        (np.float64, Float),
        (float, Float),
        (min, _extreme(min, "minimum")),
        (max, _extreme(max, "maximum")),
        (isinstance, _isinstance),
    ]
    return {id(original): substitute for original, substitute in pairs}
