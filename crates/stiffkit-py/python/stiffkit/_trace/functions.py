"""Elementary functions of single terms or numbers, under the names of NumPy's ufuncs."""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from .._native import Term, Untraceable, binary, choose, unary

exp, log, sqrt, sinh, arctanh, sign, floor, ceil = (
    partial(unary, name)
    for name in ("exp", "log", "sqrt", "sinh", "arctanh", "sign", "floor", "ceil")
)


def expm1(x: Any) -> Any:
    """Near zero, a form that does not cancel."""
    return choose(abs(x) < 1.0, 2.0 * exp(0.5 * x) * sinh(0.5 * x), exp(x) - 1.0)


def log1p(x: Any) -> Any:
    """Near zero, a form that does not round `1 + x`."""
    return choose(abs(x) < 0.5, 2.0 * arctanh(binary("divide", x, 2.0 + x)), log(1.0 + x))


def clip(x: Any, low: Any, high: Any) -> Any:
    return binary("minimum", binary("maximum", x, low), high)


def _logical(name: str) -> Callable[[Any, Any], Any]:
    def apply(x: Any, y: Any) -> Any:
        result = binary(name, x, y)
        return result if isinstance(result, Term) else bool(result)

    return apply


def _unless_numbers(operation: Callable[..., Any]) -> Callable[..., Any]:
    """NumPy adds truth values as `or`, and Python as numbers, so neither is assumed."""

    def apply(*operands: Any) -> Any:
        if any(type(operand) in (int, float) for operand in operands):
            raise Untraceable("it applies a bitwise operator to numbers")
        return operation(*operands)

    return apply


_ONE_ARGUMENT = """absolute sign floor ceil sqrt exp log log10 sin cos tan arcsin arccos arctan
    sinh cosh tanh arcsinh arccosh arctanh erf erfc gammaln""".split()

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: partial(unary, name) for name in _ONE_ARGUMENT},
    **{
        name: partial(binary, name) for name in ("divide", "power", "minimum", "maximum", "arctan2")
    },
    "fabs": partial(unary, "absolute"),
    "float_power": partial(binary, "power"),
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "logical_and": _logical("logical_and"),
    "logical_or": _logical("logical_or"),
    "logical_not": lambda x: x == 0.0,
    "bitwise_and": _unless_numbers(operator.and_),
    "bitwise_or": _unless_numbers(operator.or_),
    "invert": _unless_numbers(lambda x: not x if type(x) is bool else ~x),
    "square": lambda x: x * x,
    "reciprocal": partial(binary, "divide", 1.0),
    "cbrt": lambda x: choose(x < 0.0, -binary("power", -x, 1 / 3), binary("power", x, 1 / 3)),
    "exp2": partial(binary, "power", 2.0),
    "expm1": expm1,
    "log2": lambda x: log(x) / math.log(2.0),
    "log1p": log1p,
    "expit": lambda x: 1.0 / (1.0 + exp(-x)),
    "hypot": lambda x, y: sqrt(x * x + y * y),
    "trunc": lambda x: choose(x < 0.0, ceil(x), floor(x)),
    "heaviside": lambda x, middle: choose(x == 0.0, middle, 1.0 * (x > 0.0)),
    "copysign": lambda x, y: choose(y < 0.0, -abs(x), abs(x)),
    "clip": clip,
    "conjugate": lambda x: x,
    **dict.fromkeys(("radians", "deg2rad"), lambda x: x * (math.pi / 180.0)),
    **dict.fromkeys(("degrees", "rad2deg"), lambda x: x * (180.0 / math.pi)),
}

#: The functions of `math` that NumPy names otherwise.
MATH_NAMES = {
    **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    "pow": "power",
    "lgamma": "gammaln",
}
