"""What traces, what does not, and that neither changes an answer. SciPy gives the right values."""

import contextlib
import dataclasses
import functools
import math
import random
import time
from math import exp, sin
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest
import scipy.integrate
import scipy.sparse
import scipy.special
from numpy.testing import assert_allclose

from stiffkit import Model, solve_ivp

Y0 = [0.9, 0.4, 0.1]
A = np.array([[-2.0, 1.0, 0.0], [1.0, -2.0, 1.0], [0.0, 1.0, -2.0]])
SPARSE, OLD_SPARSE = scipy.sparse.csr_array(A), scipy.sparse.csc_matrix(A)
RATES = {"k": 0.5, "all": [1, 2, 3]}
OPTIONS = SimpleNamespace(k=np.float64(0.5), mask=np.array([True, False, True]))


def filled(t, y):
    dy = np.zeros(3)
    dy[0] = -y[0] * y[1]
    dy[2] += math.cos(t)
    dy[1] = -dy[0] - dy[2]
    return dy


def through_views(t, y):
    dy = np.zeros_like(y, dtype=float)
    head = dy[:2]
    head += np.diff(y)
    dy[-1] -= y.sum()
    np.add.at(dy, [0, 0], -y[1:])
    return dy


def masked(t, y):
    y = y.copy()
    y[y < 0.3] = 0.3
    dy = np.empty(3, np.float64)
    dy[:] = -y
    dy[OPTIONS.mask] *= 2
    return dy


def branching(t, y):
    if t < 0.3:
        inflow = 1.0
    elif t < 0.6 and y[0] > 0.2:
        inflow = y[1]
    else:
        inflow = 0
    return [inflow - y[0], -y[1] if y[1] > 0.3 else -2 * y[1], max(y[0], y[1], 0.5) - min(y)]


def importing(t, y):
    import numpy

    with numpy.errstate(all="ignore"):
        return -numpy.sqrt(y + 1)


def hill(x, n=2.5):
    return x**n / (1 + x**n)


@dataclasses.dataclass
class Reactor:
    k: float

    @property
    def double(self):
        return 2 * self.k

    def loss(self, y):
        return self.double * y

    def __call__(self, t, y):
        return -self.loss(y)


class Constants(NamedTuple):
    k: float


CONSTANTS = Constants(0.5)

TRACEABLE = [
    lambda t, y: [
        np.sqrt(2) * y[1],
        np.int64(2) * -y[0],
        np.exp(1.0) - y[2].item(),
    ],
    lambda t, y: np.select([t < 0.3, y > 0.5], [1, -y], -math.fsum(np.real(y) ** 2)),
    filled,
    through_views,
    masked,
    branching,
    importing,
    Reactor(0.5),
    Reactor(0.5).__call__,
    functools.partial(lambda k, t, y: -k * y, 0.5),
    lambda t, y: (sin(y[1]), -exp(y[0]), float(y[2]) / math.log(3 + t, 2)),
    lambda t, y: np.array([hill(y[1]), abs(y[0]) ** 0.5, (1 + y[2]) ** -2], dtype=np.float64),
    lambda t, y: A @ y + y @ A + A.dot(y) + np.dot(A.T, y) + y.dot(y) / 9,
    lambda t, y: SPARSE @ y + (2 * OLD_SPARSE) * y - SPARSE.T.dot(y),
    lambda t, y: np.linalg.solve(A, y) - np.linalg.norm(y) + np.linalg.inv(A) @ y,
    lambda t, y: np.where((y > 0.3) & ~(y > 0.8), -y, -np.sin(t)) * (t < 0.5),
    lambda t, y: np.roll(y, 1) - np.r_[0, y[:-1]] - np.pad(y, 1)[2:] + np.hstack((y[1:], t)),
    lambda t, y: np.clip(y, 0.2, 0.7) - np.maximum(y, t) + np.minimum(t, 0.5) - np.max(y),
    lambda t, y: np.mean(y) - np.cumsum(y) + np.prod(y) - np.outer(y, y).sum(axis=0),
    lambda t, y: np.expm1(-y) + np.log1p(y * y) - np.tanh(y) + np.cbrt(y - 5) + np.hypot(y, t),
    lambda t, y: np.exp([-y[0], -y[1], -t]) - scipy.special.expit(y) + scipy.special.erf(t),
    lambda t, y: [
        np.interp(t, [0.2, 0.5, 0.8], [1, -1, 2]),
        t % 0.3,
        t // 0.4 + np.heaviside(t - 0.5, 0),
    ],
    lambda t, y: [-RATES["k"] * x * k - CONSTANTS.k for x, k in zip(y, RATES["all"], strict=True)],
    lambda t, y: -OPTIONS.k * np.arange(3) * y * np.linspace(0, 1, len(y)) * np.ones(y.shape),
    lambda t, y: -np.asarray(y, dtype=float) * (y > 0.3).astype(float) * np.exp(np.ones(3)),
    lambda t, y: np.cross(y, [1, 0, 2]) + np.einsum("ij,j", A, y) + np.polyval([1, 2], t),
    lambda t, y: -y if np.any(y > 0.5) and isinstance(t, float) else -2 * y,
]


def assert_solved(fun, traced):
    options = {"rtol": 1e-10, "atol": 1e-12}
    result = solve_ivp(fun, (0, 1), Y0, **options)
    assert result.traced == traced, result.trace_message
    expected = scipy.integrate.solve_ivp(fun, (0, 1), Y0, max_step=0.02, **options)
    assert_allclose(result.y[:, -1], expected.y[:, -1], rtol=1e-6, atol=1e-7)
    return result


@pytest.mark.parametrize("fun", TRACEABLE)
def test_the_usual_spellings_trace(fun):
    assert_solved(fun, traced=True)


def catching(t, y):
    try:
        return -y * math.sqrt(0.5 - t)
    except ValueError:
        return 0 * y


def looping(t, y):
    while t > 0.4:
        t -= 0.4
    return -t * y


BUFFER, LOG, calls = np.zeros(3), [], 0


def buffered(t, y):
    BUFFER[:] = -y
    return BUFFER.copy()


def logging(t, y):
    if t > 0.5:
        LOG.append(t)
    return -y


def counting(t, y):
    global calls
    calls += 1
    return -y


class Remembering:
    def __call__(self, t, y):
        self.last = t
        return -y


def enclosing():
    last = None

    def fun(t, y):
        nonlocal last
        last = t
        return -y

    return fun


@pytest.mark.parametrize(
    ("fun", "reason"),
    [
        (catching, "`try`"),
        (looping, "too many branches"),
        (buffered, "changes an array"),
        (logging, "changes something"),
        (counting, "changes something"),
        (Remembering(), "changes something"),
        (enclosing(), "changes something"),
        (lambda t, y: -y + 0 * random.random(), "random"),
        (lambda t, y: -y + 0 * np.random.default_rng().normal(), "default_rng"),
        (lambda t, y: -y + 0 * time.time(), "`time`"),
        (lambda t, y: print(end="") or -y, "`print`"),
        (lambda t, y: -y * [1, 2, 3][int(2 * t)], "integer"),
        (lambda t, y: -y * len(y[y > -1]), "mask that varies"),
        (lambda t, y: -scipy.special.j0(y), "`j0`"),
        (lambda t, y: -y + (y > 2) + ((y > 0) + (y > -1)), "truth values"),
        (lambda t, y: -y if y.dtype.kind == "f" else y, "differs"),
        (lambda t, y: -y * (1 if y.dtype.kind == "f" else 1 + t), "differs"),
    ],
)
def test_anything_else_is_called_as_it_is(fun, reason):
    assert reason in assert_solved(fun, traced=False).trace_message


def test_a_refused_trace_leaves_no_mark():
    LOG.clear()
    before = calls
    assert solve_ivp(counting, (0, 1), Y0).nfev == calls - before
    solve_ivp(logging, (0, 1), Y0)
    assert {type(t) for t in LOG} == {float}


def test_an_event_that_changes_the_right_side_prevents_tracing():
    state = {"rate": 1.0}

    def switch(t, y):
        state["rate"] = 2.0
        return 1.0

    result = solve_ivp(lambda t, y: state["rate"], (0, 1), [0], events=switch)
    assert "event 0" in result.trace_message
    assert_allclose(result.y[0, -1], 2)


def test_changed_globals_and_arguments_are_seen(monkeypatch):
    def fun(t, y, k):
        return [RATES["k"] * k[0]]

    k = np.ones(1)
    for rate, k[0] in [(1, 2), (3, 2), (3, 5)]:
        monkeypatch.setitem(RATES, "k", rate)
        result = solve_ivp(fun, (0, 1), [0], args=(k,))
        assert result.traced
        assert_allclose(result.y[0, -1], rate * k[0])


def test_a_large_grid_gets_a_sparse_jacobian():
    n = 20_000
    mode = np.sin(2 * np.pi * np.arange(n) / n)
    result = solve_ivp(
        lambda t, u: n**2 * (np.roll(u, 1) - 2 * u + np.roll(u, -1)), (0, 0.05), mode, t_eval=[0.05]
    )
    assert result.traced
    assert_allclose(result.y[:, 0], mode * math.exp(-0.05 * 4 * math.pi**2), atol=2e-3)


def random_formula(rng, depth):
    if depth == 0:
        return rng.choice(
            ["y", "y[::-1]", "y[1]", "t", "2", "0.5", "np.exp(1)", "np.arange(3)", "A[0]"]
        )
    a, b, c = (random_formula(rng, rng.randrange(depth)) for _ in range(3))
    return rng.choice(
        [
            *(f"({a} {operator} {b})" for operator in "+-*"),
            f"({a} / (1 + {b} ** 2))",
            f"np.{rng.choice(['sin', 'abs', 'arctan', 'square', 'negative'])}({a})",
            f"np.{rng.choice(['minimum', 'maximum'])}({a}, {b})",
            f"np.where({a} > 0.3, {b}, {c})",
            f"({a} if y[0] > t else {b})",
            f"np.sum({a})",
        ]
    )


def test_random_formulas_keep_their_values():
    rng, traced, h = random.Random(5), 0, 2.0**-16
    for _ in range(300):
        fun = eval(f"lambda t, y: 0 * y + {random_formula(rng, 4)}")
        y0 = np.array([rng.uniform(-1, 1) for _ in range(3)])
        with contextlib.suppress(ValueError):
            step = Model.trace(fun, y0).solve((0.25, 0.25 + h), method="euler", fixed_step=h)
            traced += 1
            assert_allclose((step.y[:, -1] - y0) / h, fun(0.25, y0), rtol=1e-10, atol=1e-10)
    assert traced >= 295
