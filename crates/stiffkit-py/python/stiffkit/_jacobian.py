"""A Jacobian or its structure, from any of SciPy's forms to the solver's."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._settings import Floats

#: Up to this size a sparse Jacobian is made dense, so that no entry can be out of its pattern.
_ALWAYS_DENSE = 50


class Jacobian:
    """What the user has said about the Jacobian of so many unknowns, which may be complex."""

    def __init__(
        self,
        function: Callable[[float, Any], Any] | None,
        size: int,
        is_complex: bool,
        band: tuple[int | None, int | None],
        sparsity: Any,
        wrong_shape: type[Exception],
    ) -> None:
        self.function, self._size, self._is_complex = function, size, is_complex
        self._sparsity, self._wrong_shape = sparsity, wrong_shape
        self._band = None if band == (None, None) else (int(band[0] or 0), int(band[1] or 0))
        if self._band is not None and min(self._band) < 0:
            raise ValueError("`lband` and `uband` must not be negative.")
        #: The rows and columns of the latest sparse value.
        self._latest: tuple[Any, Any] | None = None

    def __call__(self, t: float, y: Floats) -> Any:
        """A square array, or rows, columns and values, for the state as real numbers."""
        assert self.function is not None
        value, n = self.function(t, y.view(complex) if self._is_complex else y), self._size
        dtype = complex if self._is_complex else float
        if hasattr(value, "tocoo"):
            self._check(value.shape, (n, n))
            entries = value.tocoo()
            real = self._real(entries.row, entries.col, entries.data.astype(dtype))
            self._latest = real[:2]
            return real
        value = np.atleast_2d(np.asarray(value, dtype=dtype))
        if self._band is not None:
            lower, upper = self._band
            # Some callers leave further rows for LSODA to work in.
            self._check(value[: lower + upper + 1].shape, (lower + upper + 1, n))
            diagonals, columns = np.indices((lower + upper + 1, n)).reshape(2, -1)
            rows = columns + diagonals - upper
            inside = (rows >= 0) & (rows < n)
            return self._real(rows[inside], columns[inside], value[diagonals, columns][inside])
        self._check(value.shape, (n, n))
        if not self._is_complex:
            return value
        rows, columns = np.indices((n, n)).reshape(2, -1)
        return self._real(rows, columns, value.ravel())

    def band(self) -> tuple[int, int] | None:
        """The half-widths of the real matrix."""
        if self._band is None or not self._is_complex:
            return self._band
        return 2 * self._band[0] + 1, 2 * self._band[1] + 1

    def pattern(self, t: float, y: Floats) -> tuple[list[int], list[int]] | None:
        """The rows and columns of the real matrix that may be nonzero, if they are known."""
        if self.function is None and self._sparsity is not None:
            given = self._sparsity
            given = given if hasattr(given, "tocoo") else np.atleast_2d(given)
            self._check(given.shape, (self._size, self._size), "jac_sparsity")
            rows, columns = given.nonzero()
            rows, columns, _ = self._real(rows, columns, np.ones(len(rows)))
            return rows.tolist(), columns.tolist()
        if self.function is None or self._size <= _ALWAYS_DENSE:
            return None
        self(t, y.copy())
        pattern = self.widened(([], []))
        if pattern is not None:
            # A sparse matrix leaves out the entries that happen to be zero at the start.
            self(t, y + 1e-8 * (1.0 + np.abs(y)) * np.linspace(0.5, 1.0, len(y)))
            return self.widened(pattern)
        return None

    def widened(self, pattern: tuple[list[int], list[int]]) -> tuple[list[int], list[int]] | None:
        """The pattern with the entries of the latest value, if that was sparse."""
        if self._latest is None:
            return None
        return pattern[0] + self._latest[0].tolist(), pattern[1] + self._latest[1].tolist()

    def _real(self, rows: Any, columns: Any, values: Any) -> tuple[Any, Any, Any]:
        """Each complex entry becomes a block of two by two."""
        rows, columns = rows.astype(np.intp), columns.astype(np.intp)
        if not self._is_complex:
            return rows, columns, values
        return (
            np.concatenate([2 * rows, 2 * rows, 2 * rows + 1, 2 * rows + 1]),
            np.concatenate([2 * columns, 2 * columns + 1] * 2),
            np.concatenate([values.real, -values.imag, values.imag, values.real]),
        )

    def _check(self, shape: Any, expected: tuple[int, int], name: str = "jac") -> None:
        if shape != expected:
            raise self._wrong_shape(f"`{name}` must have the shape {expected}, but has {shape}.")
