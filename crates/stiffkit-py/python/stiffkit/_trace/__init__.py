"""Turns a Python function into formulas, by calling it with symbols in place of numbers.

`sandbox` gives the function a copy of all that it can reach, in which anything but arithmetic is
refused. `library` stands in for NumPy, `math` and the built-ins there, and `arrays` and `functions`
do their arithmetic. `paths` follows the function down every branch.
"""

from .paths import record

__all__ = ["record"]
