"""Gradients and steady states of a model."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._model import Model, Options
from ._settings import Floats, listed


def gradient(
    model: Model,
    wrt: Iterable[str],
    t_span: Iterable[float] | None = None,
    *,
    t_eval: ArrayLike | None = None,
    term: Callable[[int, Floats], tuple[float, ArrayLike]] | None = None,
    integrand: str | None = None,
    parameters: Mapping[str, float] | None = None,
    columns: Sequence[str] | None = None,
    amounts: bool = False,
    **options: Unpack[Options],
) -> tuple[float, Floats]:
    """A loss along the solution and its derivatives, as `scipy.optimize.minimize` takes them.

    Few derivatives come from forward sensitivities, and many from an adjoint. Both follow events.
    A failed run raises `RuntimeError`. For a sum of squares, `Fit` is simpler.

    Parameters
    ----------
    wrt
        Parameters, or initial values such as `x(0)`, to differentiate by.
    t_eval, term
        The loss has a term for each of these times. `term(index, row)` gets the model's columns
        there, and returns the term and its derivative by each column. It may be called twice.
    integrand
        The name of a variable or a formula of the model, whose integral over the span is added.
    t_span, parameters, columns, amounts, **options
        As for `Model.solve`.

    Examples
    --------
    >>> model = Model.parse("par k=1 \\n x' = -k*x \\n init x=1")
    >>> value, slopes = gradient(model, ["k"], (0, 40), integrand="x", parameters={"k": 2})
    >>> round(value, 5), slopes.round(5).tolist()
    (0.5, [-0.25])
    """
    if (term is None) != (t_eval is None) or (term is None and integrand is None):
        raise ValueError("A loss needs `t_eval` and `term` together, or an `integrand`, or both.")
    native = model._native.changed(list((parameters or {}).items()), columns, amounts)
    settings = model._settings(t_span, t_eval, options)
    value, slopes = _native.gradient(native, settings, listed(wrt), term, integrand)
    return value, np.array(slopes)


@dataclass(frozen=True)
class SteadyState:
    """The model's columns where its right side is zero. `state["x"]` is one of them."""

    names: list[str]
    y: Floats
    #: Whether solutions that start nearby stay nearby.
    stable: bool
    #: Without the zero of each conserved quantity, by falling real part.
    eigenvalues: NDArray[np.complex128]
    #: The number of linear combinations of the variables that the equations conserve.
    conserved: int

    def __getitem__(self, name: str) -> float:
        return float(dict(zip(self.names, self.y, strict=True))[name])

    def sensitivity(self, name: str, parameter: str) -> float:
        """The derivative of a column by a parameter, or by an initial value such as `x(0)`."""
        return self[f"d{name}/d{parameter}"]


def steady_state(
    model: Model,
    *,
    parameters: Mapping[str, float] | None = None,
    sensitivities: Iterable[str] = (),
    columns: Sequence[str] | None = None,
    amounts: bool = False,
    **options: Unpack[Options],
) -> SteadyState:
    """The steady state that the solution reaches. The arguments are those of `Model.solve`.

    If the solution oscillates or grows, a `RuntimeWarning` says so, and the result is a steady
    state that it does not reach. If there is none either, that is a `RuntimeError`.

    Examples
    --------
    >>> state = steady_state(Model.parse("par a=4 \\n x' = a - x^2"), sensitivities="a")
    >>> round(state["x"], 9), round(state.sensitivity("x", "a"), 9), state.stable
    (2.0, 0.25, True)
    """
    native = model._native.changed(list((parameters or {}).items()), columns, amounts)
    settings = model._settings(None, None, options)
    found, fate = _native.steady_state(native, settings, listed(sensitivities))
    if fate is not None:
        warnings.warn(f"{fate}, and does not reach this steady state", RuntimeWarning, stacklevel=2)
    names, y, stable, pairs, conserved = found
    eigenvalues = np.array([complex(*pair) for pair in pairs], dtype=np.complex128)
    return SteadyState(names, np.array(y), stable, eigenvalues, conserved)
