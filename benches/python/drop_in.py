"""`stiffkit.solve_ivp` beside SciPy's and numbalsoda: whole calls, tracing included."""

import compileall
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numba
import numbalsoda
import numpy as np
import scipy.integrate
from problems import SMALL, Problem, brusselator, brusselator_2d
from race import Solver, bracket, figure, print_table, times_at_target

import stiffkit

#: The largest relative error of a component at the end.
TARGET, LARGE_TARGET = 1e-6, 1e-3


def posed(solve_ivp: Callable[..., Any], problem: Problem, **options: Any) -> Solver:
    def solve(rtol: float) -> Any:
        span, atol = (0.0, problem.end), rtol * problem.scale
        result = solve_ivp(problem.fun, span, problem.y0, rtol=rtol, atol=atol, **options)
        if not result.success or result.get("traced") not in (None, options.get("trace", True)):
            raise RuntimeError(result)
        return result.y[:, -1]

    return solve


def compiled(problem: Problem) -> Solver:
    """numbalsoda, with its compilation done beforehand."""
    fun, size = numba.njit(problem.fun, inline="always"), len(problem.y0)

    def rhs(t: float, y: Any, dy: Any, _: Any) -> None:
        values = fun(t, y)
        for i in range(size):
            dy[i] = values[i]

    function = numba.cfunc(numbalsoda.lsoda_sig)(rhs)
    y0, times = np.array(problem.y0), np.array([0.0, problem.end])

    def solve(rtol: float) -> Any:
        atol = rtol * problem.scale
        return numbalsoda.lsoda(function.address, y0, times, rtol=rtol, atol=atol, mxstep=10**6)[0][
            -1
        ]

    return solve


def race(solvers: list[Solver], reference: Any, target: float, per_decade: int) -> list[float]:
    def error(y: Any) -> float:
        return float(np.max(np.abs(y / reference - 1)))

    return times_at_target([bracket(each, error, target, per_decade) for each in solvers], 6.0)


def small() -> Iterator[list[str]]:
    for problem in SMALL:
        theirs = partial(posed, scipy.integrate.solve_ivp, problem)
        solvers = [
            posed(stiffkit.solve_ivp, problem),
            posed(stiffkit.solve_ivp, problem, trace=False),
            compiled(problem),
            *(theirs(method=method) for method in ("LSODA", "Radau", "BDF")),
        ]
        traced, called, by_numba, *scipy_times = race(
            solvers, theirs(method="LSODA")(1e-13), TARGET, 2
        )
        fastest = min(scipy_times)
        ratios = [time / traced for time in (fastest, *scipy_times[1:], by_numba)]
        yield [problem.name, *map(figure, (1e3 * traced, *ratios, fastest / called))]


def large() -> Iterator[list[str]]:
    for problem in brusselator(5000), brusselator_2d(71):
        ours = posed(stiffkit.solve_ivp, problem)
        theirs = partial(posed, scipy.integrate.solve_ivp, problem, jac_sparsity=problem.sparsity)
        # With its complex factorisations, Radau takes minutes on the square.
        methods = ["BDF", "Radau"] if problem.name == "brusselator" else ["BDF"]
        solvers = [ours, *(theirs(method=method) for method in methods)]
        traced, *others = race(solvers, ours(1e-8), LARGE_TARGET, 1)
        yield [
            problem.name,
            str(len(problem.y0)),
            figure(1e3 * traced),
            figure(min(others) / traced),
        ]


def import_seconds() -> float:
    # As an installer does.
    compileall.compile_dir(stiffkit.__path__[0], quiet=1)
    code = "import numpy, time; t = time.time(); import stiffkit; print(time.time() - t)"
    return min(float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(5))


def main() -> None:
    np.seterr(all="ignore")
    peers = ["SciPy's fastest", "Radau", "BDF", "numbalsoda", "Not traced: SciPy's fastest"]
    print_table("python", ["Problem", "ms", *peers], small())
    print_table("python-lines", ["Problem", "Unknowns", "ms", "SciPy with the sparsity"], large())
    print(f"## python-import\n\nImporting takes {1e3 * import_seconds():.0f} ms beyond NumPy.\n")


if __name__ == "__main__":
    main()
