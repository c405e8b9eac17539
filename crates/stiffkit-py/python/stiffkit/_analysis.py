"""The order, error and stability of a method."""

from collections.abc import Iterator, Mapping
from typing import Any

from . import _native


class Analysis(Mapping[str, Any]):
    """What `stiffkit analyze` reports. The keys of its JSON are both keys and attributes."""

    def __init__(self, method: str) -> None:
        import json

        facts, self._text, _ = _native.analyze(method, False)
        self._method, self._facts = method, json.loads(facts)
        for name, value in self._facts.items():
            # JSON has no infinity.
            self._facts[name] = float(value) if value in ("inf", "-inf") else value

    def svg(self) -> str:
        """A plot of the region of stability."""
        return _native.analyze(self._method, True)[2] or ""

    def __getitem__(self, name: str) -> Any:
        return self._facts[name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._facts:
            raise AttributeError(name)
        return self._facts[name]

    def __iter__(self) -> Iterator[str]:
        yield from self._facts

    def __len__(self) -> int:
        return len(self._facts)

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        from html import escape

        return f"<pre>{escape(self._text)}</pre>{self.svg()}"


def analyze(method: str) -> Analysis:
    """Analyses a method in exact arithmetic: a name, a formula, or a file with one or a tableau.

    Examples
    --------
    >>> analysis = analyze("y[n+2] = ?*y[n+1] + ?*y[n] + ?*h*f[n+2]")
    >>> analysis.order, analysis.error_constant, analysis.a_stable
    (2, '-2/9', True)
    """
    return Analysis(method)
