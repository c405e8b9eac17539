"""The interface of `solve_ivp` on both paths, against closed forms."""

import math
import pickle
import signal
import threading
import time
import traceback

import numpy as np
import pytest
import scipy.integrate
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import stiffkit

TIGHT = {"rtol": 1e-9, "atol": 1e-12}


@pytest.fixture(params=[True, False], ids=["traced", "called"])
def solve(request):
    def solve(*args, **options):
        result = stiffkit.solve_ivp(*args, trace=request.param, **options)
        assert result.traced == request.param, result.trace_message
        return result

    return solve


def spring(t, y):
    return [y[1], -y[0]]


def robertson(t, y):
    fast, faster = 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
    return [fast - 0.04 * y[0], 0.04 * y[0] - fast - faster, faster]


def event(function, **attributes):
    vars(function).update(attributes)
    return function


@pytest.mark.parametrize(
    "method",
    [
        *("auto", "RK23", "RK45", "DOP853", "Radau", "BDF", "LSODA", "rodas5p", "rk4"),
        scipy.integrate.Radau,
        "y[n+2] = ?*y[n+1] + ?*y[n] + ?*h*f[n+2]",
    ],
)
@pytest.mark.parametrize("end", [2.0, 0.5])
def test_each_method_runs_both_ways(solve, method, end):
    result = solve(lambda t, y: -2 * t * y**2, (1, end), [0.5], method, dense_output=True, **TIGHT)
    assert (result.status, result.success, result.t[-1]) == (0, True, end)
    assert_allclose(result.y[0], 1 / (1 + result.t**2), rtol=1e-5)
    between = np.linspace(1, end, 7)
    assert_allclose(result.sol(between)[0], 1 / (1 + between**2), rtol=1e-5)


def test_robertson_has_its_published_value(solve):
    result = solve(robertson, (0, 1e11), [1, 0, 0], rtol=1e-8, atol=[1e-16, 1e-20, 1e-10])
    assert_allclose(result.y[:, -1], [2.083340149701255e-8, 8.333360770334713e-14, 1], rtol=1e-5)


@pytest.mark.parametrize("dense", [False, True])
def test_output_times_end_at_a_terminal_event(solve, dense):
    stop = event(lambda t, y: y[0], terminal=True)
    result = solve(
        spring, (0, 9), [1, 0], t_eval=range(10), events=stop, dense_output=dense, **TIGHT
    )
    assert (result.status, result.t.tolist()) == (1, [0, 1])
    assert_allclose(result.y[0], np.cos([0, 1]))
    assert_allclose(result.t_events[0], [math.pi / 2])
    assert_allclose(result.y_events[0], [[0, -1]], atol=1e-8)


@pytest.mark.parametrize("judge", [{}, {"accuracy": 1e-8}])
def test_a_count_of_events_ends_an_infinite_span(solve, judge):
    third = event(lambda t, y: y[0], terminal=3, direction=-1)
    result = solve(spring, (0, np.inf), [1, 0], events=[third, lambda t, y: 1], **TIGHT, **judge)
    assert_allclose(result.t_events[0], np.array([0.5, 2.5, 4.5]) * math.pi)
    assert (result.status, result.t_events[1].shape) == (1, (0,))


def test_a_zero_at_the_start_counts_unless_it_would_end_the_run(solve):
    for attributes, times in [
        ({}, [0, 1, 2]),
        ({"direction": -1}, [1]),
        ({"terminal": 2}, [0, 1]),
        ({"terminal": True}, [1]),
    ]:
        result = solve(
            spring, (0, 7), [0, 1], events=event(lambda t, y: y[0], **attributes), **TIGHT
        )
        assert_allclose(result.t_events[0] / math.pi, times)


def test_several_roots_in_one_step_are_found(solve):
    result = solve(lambda t, y: 3 * t**2 + 12 * t - 4, (-8, 4), [-120], events=lambda t, y: y[0])
    assert_allclose(result.t_events[0], [-6, -2, 2], rtol=1e-6)


def test_a_traced_pulse_is_not_stepped_over():
    result = stiffkit.solve_ivp(lambda t, y: 1.0 if 500 < t < 500.001 else 0.0, (0, 1000), [0])
    assert_allclose(result.y[0, -1], 1e-3, rtol=1e-6)


def test_arguments_reach_every_function_and_columns_are_passed(solve):
    def decay(t, y, k):
        assert y.shape == (1, 1)
        return -k * y

    result = solve(
        decay,
        (0, 1),
        [1],
        args=(2,),
        vectorized=True,
        events=lambda t, y, k: y[0] - 1 / k,
        jac=lambda t, y, k: [[-k]],
        **TIGHT,
    )
    assert_allclose(result.t_events[0], [math.log(2) / 2])


SIZE = 80
HEAT = SIZE**2 * scipy.sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], shape=(SIZE, SIZE)).tocsr()


@pytest.mark.parametrize("phase", [1, 1 + 2j])
@pytest.mark.parametrize(
    "structure",
    [
        {"jac": HEAT},
        {"jac": HEAT.toarray()},
        {"jac": lambda t, y: HEAT},
        {"jac": lambda t, y: 0.8 * HEAT},
        {"jac": lambda t, y: HEAT if t > 0 else scipy.sparse.diags(HEAT.diagonal())},
        {"jac_sparsity": HEAT},
        {"lband": 1, "uband": 1},
        {"lband": 1, "uband": 1, "jac": lambda t, y: SIZE**2 * np.outer([1, -2, 1], np.ones(SIZE))},
    ],
)
def test_each_form_of_jacobian(structure, phase):
    mode = phase * np.sin(np.pi * np.arange(1, SIZE + 1) / (SIZE + 1))
    rate = (2 * SIZE * math.sin(math.pi / (2 * SIZE + 2))) ** 2
    options = {"rtol": 1e-7, "atol": 1e-10, "trace": False, **structure}
    result = stiffkit.solve_ivp(lambda t, y: HEAT @ y, (0, 0.2), mode, **options)
    assert_allclose(result.y[:, -1], mode * math.exp(-0.2 * rate), rtol=1e-5)
    assert result.steps < 1000


def test_a_complex_state_turns():
    up = event(lambda t, y: y[0].real, terminal=True)
    result = stiffkit.solve_ivp(
        lambda t, y: 1j * y, (0, 9), [1 + 0j], events=up, dense_output=True, jac=[[1j]], **TIGHT
    )
    assert_allclose(
        [result.y[0, -1], result.y_events[0][0, 0], result.sol(1)[0]], [1j, 1j, np.exp(1j)]
    )


def test_nothing_to_solve():
    empty = stiffkit.solve_ivp(spring, (0, np.inf), [], dense_output=True)
    assert (empty.success, empty.sol([1, 2]).shape) == (True, (0, 2))
    assert_array_equal(stiffkit.solve_ivp(spring, (2, 2), [3, 4], t_eval=[2]).y, [[3], [4]])


def test_the_error_estimate_has_the_size_of_the_error(solve):
    result = solve(spring, (0, 20), [1, 0], t_eval=[20], rtol=1e-5, error_estimate=True)
    true = np.abs(result.y[:, 0] - [math.cos(20), -math.sin(20)])
    assert 0.3 < result.errors.max() / true.max() < 3


def test_a_doubtful_result_warns(solve):
    with pytest.warns(stiffkit.AccuracyWarning):
        solve(spring, (0, 2000), [1, 0], rtol=1e-2, error_estimate=True)


def test_a_blow_up_is_a_failure_with_the_rows_before_it():
    result = stiffkit.solve_ivp(lambda t, y: y**2, (0, 2), [1], t_eval=[0.5, 1.5], **TIGHT)
    assert (result.status, result.success) == (-1, False)
    assert_allclose(result.y, [[2]])


@pytest.mark.parametrize("role", ["fun", "events", "jac"])
def test_an_exception_comes_back_with_its_traceback(role):
    def faulty(t, y):
        if t > 0.1:
            raise KeyError("too late")
        return {"fun": -y, "events": 1.0, "jac": [[-1.0]]}[role]

    functions = {"fun": lambda t, y: -1e3 * y**3, role: faulty}
    with pytest.raises(KeyError, match="too late") as raised:
        stiffkit.solve_ivp(
            t_span=(0, 1e3), y0=[1], method="rodas5p", trace=role != "jac", **functions
        )
    assert traceback.extract_tb(raised.tb)[-1].name == "faulty"


def test_an_overflow_is_raised_only_if_no_shorter_step_avoids_it():
    options = {"first_step": 1, "trace": False, **TIGHT}
    result = stiffkit.solve_ivp(lambda t, y: 1e4 * math.exp(-y[0]), (0, 1), [-5], **options)
    assert_allclose(result.y[0, -1], math.log(1e4 + math.exp(-5)))
    with pytest.raises(OverflowError):
        stiffkit.solve_ivp(lambda t, y: 0 * math.exp(1e3 * t), (0, 1), [0], **options)


def test_a_domain_error_of_a_traced_function_comes_back():
    with pytest.raises(ValueError, match=r"domain|nonnegative"):
        stiffkit.solve_ivp(lambda t, y: [math.sqrt(1 - t)], (0, 2), [0])


@pytest.mark.parametrize("options", [{}, {"trace": False}, {"accuracy": 1e-6}])
def test_ctrl_c_stops_a_solve(options):
    # The timer can only run if the solve lets go of the interpreter's lock.
    threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
    began = time.monotonic()
    with pytest.raises(KeyboardInterrupt):
        stiffkit.solve_ivp(
            spring, (0, 1e12), [1, 0], t_eval=[], max_steps=10**10, **TIGHT, **options
        )
    assert time.monotonic() - began < 30


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y0": [[1, 0]]}, "1-dimensional"),
        ({"y0": [1, np.nan]}, "must be finite"),
        ({"t_span": (0, np.nan)}, "end"),
        ({"t_span": (0, np.inf)}, "needs a terminal event"),
        ({"t_eval": [0, 2]}, "not within"),
        ({"t_eval": [1, 0]}, "not properly sorted"),
        ({"method": "radeau"}, "did you mean `radau`"),
        ({"method": int}, "`method` must be"),
        ({"atol": [1, 2, 3]}, "wrong shape"),
        ({"atol": -1}, "must be positive"),
        ({"rtol": np.nan}, "rtol"),
        ({"max_step": 0}, "must be positive"),
        ({"first_step": 2}, "exceeds bounds"),
        ({"jac": np.eye(3), "method": "BDF"}, "shape"),
        ({"fun": lambda t, y: [1, 2, 3]}, "3 values for 2 unknowns"),
        ({"fun": lambda t, y: None}, "returned None"),
        ({"events": event(lambda t, y: 1, terminal=1.5)}, "`terminal`"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        stiffkit.solve_ivp(**{"fun": spring, "t_span": (0, 1), "y0": [1, 0], **change})


def test_a_result_pickles_and_shows_itself():
    import matplotlib.figure

    result = stiffkit.solve_ivp(spring, (0, 9), [1, 0], dense_output=True, **TIGHT)
    copy = pickle.loads(pickle.dumps(result))
    assert_array_equal(copy.sol([0.3, 8]), result.sol([0.3, 8]))
    assert_array_equal(copy.to_frame()["y1"], result["y"][1])
    assert len(copy.plot(ax=matplotlib.figure.Figure().subplots()).lines) == 2
    assert "success: True" in repr(copy)
    assert "<th>y1</th>" in copy._repr_html_()


def test_odeint_repeats_times_and_takes_a_transposed_band():
    times = [0, 0, 0.5, 0.5, 1]
    for trace in (True, False):
        y, info = stiffkit.odeint(
            lambda y, t, k: [-k * y[0], k * y[0]],
            [1, 0],
            times,
            (2,),
            lambda y, t, k: [[-k, k], [0, 0]],
            col_deriv=True,
            ml=1,
            full_output=True,
            trace=trace,
        )
        assert_allclose(y[:, 1], 1 - np.exp(-2 * np.array(times)), rtol=1e-6)
        assert info["traced"] == trace


def test_odeint_warns_of_a_failure_and_invents_no_rows():
    with pytest.warns(scipy.integrate.ODEintWarning, match="integration failed"):
        y = stiffkit.odeint(lambda t, y: y**2, 1, [0, 0.5, 2], tfirst=True)
    assert_allclose(y[:, 0], [1, 2, np.nan], rtol=1e-6)
