"""Arrays of terms. They are NumPy's arrays of objects, so slices, shapes and views are NumPy's."""

from functools import cache
from typing import Any

import numpy as np

from .._native import Term, Untraceable, choose
from .functions import FUNCTIONS

#: NumPy's own loops over objects do these through Python's operators.
_OPERATORS = {"add", "subtract", "multiply", "negative", "positive", "remainder", "floor_divide"}
#: A larger array of numbers is not made one of objects, so no term can be stored in it.
_MOST_OBJECTS = 200_000
#: A product with more entries is faster in NumPy than as formulas.
_MOST_PRODUCTS = 300_000

_choose_each = np.frompyfunc(choose, 3, 1)


class Float:
    """Stands for `float` and `np.float64`, as a conversion and as a dtype."""

    def __new__(cls, value: Any = 0.0) -> Any:
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        return 1.0 * value if isinstance(value, Term) else float(value)


def traced_dtype(dtype: Any) -> Any:
    """The dtype that can hold terms, in place of double precision."""
    return object if dtype is Float or (dtype is not None and np.dtype(dtype) == float) else dtype


def has_terms(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object and Term in map(type, value.flat)
    return isinstance(value, Term) or (
        isinstance(value, (list, tuple)) and any(map(has_terms, value))
    )


def numbers(value: Any) -> Any:
    """The plain array that an array without terms stands for."""
    if isinstance(value, Array):
        plain = np.asarray(value)
        return plain.astype(float) if plain.dtype == object and not has_terms(plain) else plain
    return value


def wrapped(value: Any) -> Any:
    """What NumPy has returned, in a form that terms can be stored in and combined with."""
    if isinstance(value, np.ndarray):
        if value.dtype == float and value.size <= _MOST_OBJECTS:
            value = value.astype(object)
        return value.view(Array) if value.dtype == object else value
    if type(value) in (tuple, list):
        return type(value)(map(wrapped, value))
    return value


def _objects(value: Any) -> Any:
    """A plain array, which does not call back here when NumPy computes with it."""
    return np.asarray(value.item() if isinstance(value, np.generic) else value, dtype=object)


@cache
def _loop(ufunc: np.ufunc) -> Any:
    name = ufunc.__name__
    if name in _OPERATORS:
        return ufunc
    if name not in FUNCTIONS:
        raise Untraceable(f"it calls `{name}`, which has no formula here")
    return np.frompyfunc(FUNCTIONS[name], ufunc.nin, 1)


def apply_ufunc(_: Any, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    """`__array_ufunc__` of terms and of their arrays."""
    out = options.pop("out", (None,))[0]
    if method == "at" or has_terms(options.get("where")):
        if method != "at" or ufunc.__name__ not in _OPERATORS:
            raise Untraceable(f"it calls `{ufunc.__name__}` on a part of an array")
        return ufunc.at(np.asarray(inputs[0]), inputs[1], *map(_objects, inputs[2:]))
    if options.pop("dtype", None) not in (None, object, float, bool, Float):
        raise Untraceable("it computes in another precision")
    if out is not None and options.get("where", True) is not True:
        options["out"] = np.array(out, dtype=object)
    if not has_terms(inputs):
        result = getattr(ufunc, method)(*map(numbers, inputs), **options)
    elif ufunc is np.matmul:
        result = matmul(*inputs)
    else:
        first = ufunc.nin if method in ("__call__", "outer") else 1
        operands = (*map(_objects, inputs[:first]), *inputs[first:])
        result = getattr(_loop(ufunc), method)(*operands, **options)
    if out is None:
        return wrapped(result)
    out[...] = result
    return out


def where(condition: Any, *branches: Any) -> Any:
    if not branches or not has_terms(condition):
        return wrapped(np.where(numbers(condition), *branches))
    return wrapped(_choose_each(*map(_objects, (condition, *branches))))


def sparse_product(count: int, rows: Any, columns: Any, values: Any, x: Any) -> Any:
    """The product with a matrix of so many rows, whose entries are sorted by row."""
    if len(rows) * (x.size // max(len(x), 1)) > _MOST_PRODUCTS:
        raise Untraceable("it multiplies by a matrix so full that NumPy is faster")
    result = np.full((count, *x.shape[1:]), 0.0, dtype=object)
    if len(rows):
        filled, starts = np.unique(rows, return_index=True)
        factors = _objects(values).reshape(-1, *[1] * (x.ndim - 1))
        result[filled] = np.add.reduceat(factors * _objects(x)[columns], starts)
    return wrapped(result)


def matmul(a: Any, b: Any) -> Any:
    """The zeros of a constant matrix are left out, so that the Jacobian is sparse."""
    a, b = np.asanyarray(a), np.asanyarray(b)
    if a.ndim == 2 and b.ndim in (1, 2) and a.shape[1] == len(b) and not has_terms(a):
        a = numbers(a)
        rows, columns = np.nonzero(a)
        return sparse_product(len(a), rows, columns, a[rows, columns], b)
    return wrapped(np.matmul(_objects(a), _objects(b)))


def dot(a: Any, b: Any) -> Any:
    if np.ndim(a) in (1, 2) and np.ndim(b) in (1, 2):
        return (
            np.matmul(np.asanyarray(a), np.asanyarray(b)) if not has_terms((a, b)) else matmul(a, b)
        )
    return wrapped(np.dot(_objects(a), _objects(b)))


class Array(np.ndarray[Any, Any]):
    """An array that holds terms, or numbers that would be `float64`."""

    __array_ufunc__ = apply_ufunc

    def __setitem__(self, key: Any, value: Any) -> None:
        if isinstance(key, Array) and has_terms(key):
            if np.ndim(value) or key.shape != self.shape:
                raise Untraceable("it assigns an array through a mask that varies")
            key, value = ..., where(key, value, self)
        elif isinstance(value, np.ndarray) and value.size == 1:
            # An array of objects would store the array itself.
            value = value.item()
        super().__setitem__(key, value)

    def astype(self, dtype: Any, *args: Any, **options: Any) -> Any:
        if traced_dtype(dtype) is object:
            return self * 1.0 if options.get("copy", True) else self
        return numbers(self).astype(dtype, *args, **options)

    def dot(self, other: Any) -> Any:  # type: ignore[override]
        return dot(self, other)


class Sparse:
    """One of SciPy's sparse matrices, which does not take arrays of objects itself."""

    __array_ufunc__ = None

    def __init__(self, matrix: Any) -> None:
        self._matrix = matrix
        self.shape = matrix.shape

    @property
    def T(self) -> "Sparse":
        return Sparse(self._matrix.T)

    def __matmul__(self, other: Any) -> Any:
        if isinstance(other, Sparse):
            return Sparse(self._matrix @ other._matrix)
        other = np.asanyarray(other)
        if len(other) != self.shape[1]:
            raise Untraceable("it multiplies arrays whose shapes do not fit")
        entries = self._matrix.tocsr().tocoo()
        return sparse_product(self.shape[0], entries.row, entries.col, entries.data, other)

    dot = __matmul__

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, (int, float)):
            return Sparse(self._matrix * other)
        if type(self._matrix).__name__.endswith("_matrix") and not isinstance(other, Term):
            return self @ other
        raise Untraceable("it scales a sparse matrix by something that varies")

    def __rmul__(self, other: Any) -> Any:
        return self * other if isinstance(other, (int, float, Term)) else NotImplemented

    def __neg__(self) -> "Sparse":
        return Sparse(-self._matrix)

    def __add__(self, other: "Sparse") -> "Sparse":
        return Sparse(self._matrix + other._matrix)

    def __sub__(self, other: "Sparse") -> "Sparse":
        return Sparse(self._matrix - other._matrix)


def _as_method(function: Any) -> Any:
    return lambda *operands, out=None: function(*operands)


Term.__array_ufunc__ = apply_ufunc  # type: ignore[attr-defined]
# Given a list of terms, a ufunc calls the method of its name on each.
for _name, _function in {**FUNCTIONS, "item": lambda x: x}.items():
    setattr(Term, _name, _as_method(_function))
