"""Work against precision, by the method of the Rust benchmarks, for solvers called from Python."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

#: Solves at a relative tolerance.
Solver = Callable[[float], Any]

#: A tolerance counts when it and the next one meet the target.
_IN_A_ROW = 2


@dataclass
class Bracket:
    """The first tolerance that meets a target, the one before it, and the share of that."""

    solver: Solver
    tolerances: tuple[float, float]
    share: float


def bracket(
    solver: Solver, error: Callable[[Any], float], target: float, per_decade: int = 4
) -> Bracket:
    """Sweeps rtol from 1e-2 to 1e-13."""
    points: list[tuple[float, float]] = []
    for step in range(2 * per_decade, 13 * per_decade + 1):
        rtol = 10.0 ** (-step / per_decade)
        try:
            points.append((rtol, error(solver(rtol))))
        except RuntimeError:
            points.append((rtol, math.inf))
        if len(points) >= _IN_A_ROW and all(found <= target for _, found in points[-_IN_A_ROW:]):
            first = points[-_IN_A_ROW]
            before = points[max(len(points) - _IN_A_ROW - 1, 0)]
            if not target < before[1] < math.inf:
                return Bracket(solver, (first[0], first[0]), 0.0)
            share = math.log(target / first[1]) / math.log(before[1] / first[1])
            return Bracket(solver, (first[0], before[0]), share)
    raise RuntimeError(f"no tolerance gives an error of {target}")


def least_times(jobs: Sequence[Callable[[], Any]], seconds: float) -> list[float]:
    """The jobs run in turns, so that all see the same machine. Short ones run several times."""
    least, began = [math.inf] * len(jobs), time.perf_counter()
    while time.perf_counter() - began < seconds:
        for index, job in enumerate(jobs):
            turn = start = time.perf_counter()
            while start - turn < 0.005:
                job()
                least[index] = min(least[index], time.perf_counter() - start)
                start = time.perf_counter()
    return least


def times_at_target(brackets: Sequence[Bracket], seconds: float) -> list[float]:
    """The time of each solver for the target error, interpolated in the logarithms."""
    jobs = [partial(each.solver, rtol) for each in brackets for rtol in each.tolerances]
    least = least_times(jobs, seconds)
    return [
        least[2 * k] ** (1 - each.share) * least[2 * k + 1] ** each.share
        for k, each in enumerate(brackets)
    ]


def figure(value: float) -> str:
    """Three digits, without an exponent."""
    return f"{value:.{max(0, 2 - math.floor(math.log10(value)))}f}"


def print_table(name: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A section of the summary, in Markdown."""
    print(f"## {name}\n\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
    print()
