"""Right sides as a user of SciPy writes them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse


@dataclass
class Problem:
    name: str
    fun: Callable[[float, Any], Any]
    y0: Any
    end: float
    #: atol is rtol times this.
    scale: float
    sparsity: Any = None


def rober(t: float, y: Any) -> Any:
    return (
        -0.04 * y[0] + 1e4 * y[1] * y[2],
        0.04 * y[0] - 1e4 * y[1] * y[2] - 3e7 * y[1] ** 2,
        3e7 * y[1] ** 2,
    )


def vdpol(t: float, y: Any) -> Any:
    return y[1], 1000.0 * (1.0 - y[0] ** 2) * y[1] - y[0]


def orego(t: float, y: Any) -> Any:
    return (
        77.27 * (y[1] + y[0] * (1.0 - 8.375e-6 * y[0] - y[1])),
        (y[2] - (1.0 + y[0]) * y[1]) / 77.27,
        0.161 * (y[0] - y[2]),
    )


def hires(t: float, y: Any) -> Any:
    binding = 280.0 * y[5] * y[7]
    return (
        -1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2] + 0.0007,
        1.71 * y[0] - 8.75 * y[1],
        -10.03 * y[2] + 0.43 * y[3] + 0.035 * y[4],
        8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3],
        -1.745 * y[4] + 0.43 * y[5] + 0.43 * y[6],
        -binding + 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] + 0.69 * y[6],
        binding - 1.81 * y[6],
        -binding + 1.81 * y[6],
    )


SMALL = [
    Problem("rober", rober, [1.0, 0.0, 0.0], 1e5, 1e-6),
    Problem("vdpol", vdpol, [2.0, 0.0], 2000.0, 1.0),
    Problem("orego", orego, [1.0, 2.0, 3.0], 360.0, 1e-4),
    Problem("hires", hires, [1.0, 0, 0, 0, 0, 0, 0, 0.0057], 321.8122, 1e-4),
]


def brusselator(points: int) -> Problem:
    """On a line, with the two species interleaved, so that the Jacobian has five diagonals."""
    diffusion = (points + 1) ** 2 / 50

    def fun(t: float, y: Any) -> Any:
        u, v = y[0::2], y[1::2]
        wide_u, wide_v = np.concatenate(([1.0], u, [1.0])), np.concatenate(([3.0], v, [3.0]))
        reaction = u * u * v
        dy = np.empty_like(y)
        dy[0::2] = 1 + reaction - 4 * u + diffusion * (wide_u[:-2] - 2 * u + wide_u[2:])
        dy[1::2] = 3 * u - reaction + diffusion * (wide_v[:-2] - 2 * v + wide_v[2:])
        return dy

    y0 = np.full(2 * points, 3.0)
    y0[0::2] = 1 + np.sin(2 * np.pi * np.arange(1, points + 1) / (points + 1))
    sparsity = sparse.diags([1.0] * 5, range(-2, 3), shape=(2 * points, 2 * points))
    return Problem("brusselator", fun, y0, 10.0, 1.0, sparsity)


def brusselator_2d(side: int) -> Problem:
    """On a periodic square, with one species after the other."""
    diffusion = 0.02 * side**2

    def laplacian(u: Any) -> Any:
        return np.roll(u, 1, 0) + np.roll(u, -1, 0) + np.roll(u, 1, 1) + np.roll(u, -1, 1) - 4 * u

    def fun(t: float, y: Any) -> Any:
        u, v = y.reshape(2, side, side)
        reaction = u * u * v
        du = 1 + reaction - 4.4 * u + diffusion * laplacian(u)
        dv = 3.4 * u - reaction + diffusion * laplacian(v)
        return np.concatenate((du.ravel(), dv.ravel()))

    x, z = np.meshgrid(*[np.arange(side) / side] * 2)
    y0 = np.ravel([22 * z * (1 - z) ** 1.5, 27 * x * (1 - x) ** 1.5])
    ring = sparse.diags([1.0] * 5, [1 - side, -1, 0, 1, side - 1], shape=(side, side))
    same_point = sparse.identity(side**2)
    grid = sparse.kronsum(ring, ring)
    sparsity = sparse.bmat([[grid, same_point], [same_point, grid]])
    return Problem("brusselator 2-D", fun, y0, 1.0, 1.0, sparsity)
