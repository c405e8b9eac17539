"""A copy of all that a function can reach, in which it can do nothing but compute.

Whatever is not known to be harmless is refused when it is used, before it has any effect. So a
function that has run here to its end depends on its arguments alone, and changes nothing.
"""

import builtins
import enum
import opcode
import sys
from collections import OrderedDict
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NoReturn

import numpy as np

from .._native import Untraceable
from .arrays import Sparse, wrapped
from .library import substitutes

_IMMUTABLE = {float, int, bool, str, bytes, range, slice, type(None), type(...)}
_HANDLER, _WITH = opcode.opmap["PUSH_EXC_INFO"], opcode.opmap["WITH_EXCEPT_START"]
_LOAD_GLOBAL = opcode.opmap["LOAD_GLOBAL"]
_SIDE_EFFECT = "it changes something outside itself"


@lru_cache(maxsize=256)
def _names(code: CodeType) -> frozenset[str]:
    """The globals that code reads. With symbols, no exception would be raised where numbers
    raise one, so code that catches any is refused."""
    operations = code.co_code[::2]
    if operations.count(_HANDLER) > operations.count(_WITH):
        raise Untraceable(f"`{code.co_name}` has a `try` statement")
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    names, high = [], 0
    for operation, low in zip(operations, code.co_code[1::2], strict=True):
        if operation == _LOAD_GLOBAL:
            names.append(code.co_names[(high | low) >> 1])
        high = (high | low) << 8 if operation == opcode.EXTENDED_ARG else 0
    return frozenset(names).union(*inner)


def _contents(container: Any) -> list[int]:
    if isinstance(container, CellType):
        return [id(container.cell_contents)]
    if isinstance(container, dict):
        return [*map(id, container), *map(id, container.values())] if container else []
    return list(map(id, container))


def _is_plain_record(kind: Any) -> bool:
    """Whether it is a named tuple without methods, which would run outside the sandbox."""
    if kind.__bases__ != (tuple,) or "__call__" in vars(kind):
        return False
    return all(name[0] == "_" or name in getattr(kind, "_fields", ()) for name in vars(kind))


class Sandbox:
    """Makes the copies, and notices if one is changed."""

    def __init__(self) -> None:
        self._substitutes = substitutes()
        #: Each original is kept beside its copy, so that its `id` stays its own.
        self._copies: dict[int, tuple[Any, Any]] = {}
        self._watched: list[tuple[Any, list[int], Any]] = []

    def check_unchanged(self) -> None:
        if any(_contents(container) != before for container, before, _ in self._watched):
            raise Untraceable(_SIDE_EFFECT)

    def copy(self, value: Any) -> Any:
        if type(value) in _IMMUTABLE:
            return value
        key = id(value)
        if key in self._substitutes:
            return self._substitutes[key]
        if key not in self._copies:
            self._copies[key] = (value, self._new_copy(value))
        return self._copies[key][1]

    def _new_copy(self, value: Any) -> Any:
        kind = type(value)
        if kind is FunctionType:
            return self._function(value)
        if kind is np.ndarray and value.dtype.kind in "biuf":
            array = wrapped(value.view())
            array.flags.writeable = False
            return array
        if kind is np.float64:
            return float(value)
        if kind in (list, set):
            return self._watch(kind(map(self.copy, value)))
        if kind in (dict, OrderedDict):
            return self._watch({key: self.copy(item) for key, item in value.items()})
        if kind is tuple or _is_plain_record(kind):
            return tuple.__new__(kind, map(self.copy, value))
        if isinstance(value, type) and issubclass(value, Exception):
            return Exception
        if isinstance(value, (np.number, np.bool_, np.dtype, enum.Enum)) or (
            kind is np.ufunc and "vectorized" not in value.__name__
        ):
            return value
        if kind is MethodType:
            return partial(self.copy(value.__func__), self.copy(value.__self__))
        if kind is partial:
            keywords = self.copy(value.keywords)
            return partial(self.copy(value.func), *self.copy(value.args), **keywords)
        if kind.__module__.startswith("scipy.sparse._") and hasattr(value, "tocsr"):
            return Sparse(value)
        return _Guard(self, value)

    def _watch(self, container: Any) -> Any:
        # The last entry keeps the contents alive, so that no `id` is used again.
        kept = container.cell_contents if isinstance(container, CellType) else container.copy()
        self._watched.append((container, _contents(container), kept))
        return container

    def _function(self, function: FunctionType) -> Callable[..., Any]:
        """It is copied when it is first called, since most of what a library names never is."""
        rebuilt: list[FunctionType] = []

        def call(*args: Any, **options: Any) -> Any:
            if not rebuilt:
                rebuilt.append(self._rebuild(function))
            return rebuilt[0](*args, **options)

        self._watch(call.__dict__)
        return call

    def _rebuild(self, function: FunctionType) -> FunctionType:
        package = (function.__module__ or "").partition(".")[0]
        if package in ("numpy", "scipy") or package in sys.stdlib_module_names:
            raise Untraceable(f"it calls `{function.__module__}.{function.__qualname__}`")
        code, original = function.__code__, function.__globals__
        scope: dict[str, Any] = {"__builtins__": {"__import__": self._import}}
        for name in _names(code):
            if name in original:
                scope[name] = self.copy(original[name])
            elif name in builtins.__dict__:
                scope[name] = self.copy(builtins.__dict__[name])
        cells = [CellType(self.copy(cell.cell_contents)) for cell in function.__closure__ or ()]
        defaults = self.copy(function.__defaults__)
        rebuilt = FunctionType(code, scope, None, defaults, tuple(map(self._watch, cells)))
        rebuilt.__kwdefaults__ = self.copy(function.__kwdefaults__)
        self._watch(scope)
        return rebuilt

    def _import(self, name: str, _globals: Any, _locals: Any, items: Any, level: int) -> Any:
        if level or name not in sys.modules:
            raise Untraceable(f"it imports `{name}`")
        return self.copy(sys.modules[name if items else name.partition(".")[0]])


class _Guard:
    """Any other object. Its attributes can be read, and its methods run if they are Python's."""

    __slots__ = ("_guarded",)

    def __init__(self, sandbox: Sandbox, value: Any) -> None:
        object.__setattr__(self, "_guarded", (sandbox, value))

    def __getattribute__(self, name: str) -> Any:
        sandbox, value = _opened(self)
        if name == "__class__":
            return _Guard
        if isinstance(value, (ModuleType, type)):
            return sandbox.copy(getattr(value, name))
        if isinstance(member := getattr(type(value), name, None), property):
            return sandbox.copy(member.fget)(self)
        if isinstance(type(value).__getattribute__, FunctionType):
            _refuse(self)
        try:
            return sandbox.copy(object.__getattribute__(value, name))
        except AttributeError:
            if not hasattr(type(value), "__getattr__"):
                raise
        return _method(self, "__getattr__")(name)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise Untraceable(_SIDE_EFFECT)

    def __call__(self, *args: Any, **options: Any) -> Any:
        return _method(self, "__call__")(*args, **options)

    def __getitem__(self, key: Any) -> Any:
        return _method(self, "__getitem__")(key)

    def __iter__(self) -> Iterator[Any]:
        yield from _method(self, "__iter__")()

    def __bool__(self) -> bool:
        kind = type(_opened(self)[1])
        return _refuse(self) if hasattr(kind, "__bool__") or hasattr(kind, "__len__") else True

    def __eq__(self, other: object) -> NoReturn:
        _refuse(self)

    def __hash__(self) -> NoReturn:
        _refuse(self)

    def __repr__(self) -> NoReturn:
        _refuse(self)


def _opened(guard: _Guard) -> tuple[Sandbox, Any]:
    sandbox, value = object.__getattribute__(guard, "_guarded")
    return sandbox, value


def _method(guard: _Guard, name: str) -> Any:
    sandbox, value = _opened(guard)
    method = getattr(type(value), name, None)
    return partial(sandbox.copy(method), guard) if type(method) is FunctionType else _refuse(guard)


def _refuse(guard: _Guard) -> NoReturn:
    value = _opened(guard)[1]
    name = getattr(value, "__qualname__", None)
    raise Untraceable(f"it calls `{name}`" if name else f"it uses a `{type(value).__name__}`")
