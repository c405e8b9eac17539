"""Sensitivities across events, gradients, steady states and fits."""

import math
from pathlib import Path

import matplotlib.figure
import numpy as np
import pandas
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from stiffkit import Fit, FitWarning, Model, gradient, steady_state

EXAMPLES = Path(__file__).parents[3] / "examples"
DOSE = Model.parse("par k=0.5, dose=2, on=1\nx' = -k*x\nglobal 1 t-on {x=x+dose}\n@ total=3")
RATES = [f"k{k}" for k in range(1, 6)]


def test_sensitivities_cross_a_dose():
    table = DOSE.solve(t_eval=[3], sensitivities=["on"], rtol=1e-9)
    assert_allclose(table.sensitivity("x", "on"), [math.exp(-1)], rtol=1e-6)


def test_a_gradient_has_terms_and_an_integral():
    def term(_, row):
        return row[0] ** 2, [2 * row[0]]

    value, slopes = gradient(DOSE, ["dose", "on"], t_eval=[3], term=term, integrand="x", rtol=1e-9)
    x = 2 * math.exp(-1)
    assert_allclose([value, *slopes], [x * x + 4 - 2 * x, x * x + 2 - x, x * x - x], rtol=1e-6)


def test_many_derivatives_of_a_traced_function_come_at_once():
    rates = {f"k{i}": 1 + i / 10 for i in range(20)}
    model = Model.trace(lambda t, y, *k: -np.array(k) * y, np.ones(20), rates)

    def term(_, row):
        return row.sum(), np.ones(20)

    _, slopes = gradient(model, rates, (0, 1), t_eval=[1], term=term, rtol=1e-9)
    assert_allclose(slopes, -np.exp(-np.array(list(rates.values()))), rtol=1e-6)


def test_a_fault_of_a_loss_is_raised():
    with pytest.raises(ZeroDivisionError):
        gradient(DOSE, "k", t_eval=[2], term=lambda *_: 1 / 0)
    with pytest.raises(ValueError, match="2 derivatives for 1 columns"):
        gradient(DOSE, "k", t_eval=[2], term=lambda *_: (0.0, [1, 2]))
    with pytest.raises(ValueError, match="together"):
        gradient(DOSE, "k", t_eval=[2])


def test_a_steady_state_is_found_or_the_reason_given():
    model = Model.parse("par f=1\nx' = 3*y - f*x\ny' = f*x - 3*y\ninit x=4")
    state = steady_state(model, sensitivities=["f"])
    assert_allclose([state["x"], state.sensitivity("x", "f"), *state.eigenvalues], [3, -0.75, -4])
    assert state.stable
    assert state.conserved == 1
    with pytest.warns(RuntimeWarning, match="oscillates"):
        assert not steady_state(Model.parse("x' = y\ny' = (1-x^2)*y - x\ninit x=2")).stable
    with pytest.raises(RuntimeError, match="grows"):
        steady_state(Model.parse("x' = 1"))


@pytest.mark.parametrize("read", [str, lambda path: pandas.read_csv(path, comment="#")])
def test_pinene_reaches_the_published_optimum(read):
    model, data = Model.load(EXAMPLES / "pinene.ode"), read(EXAMPLES / "pinene.csv")
    estimate = Fit(model, data, [f"{name}:log" for name in RATES]).run(starts=3)
    assert estimate.converged
    assert_allclose(estimate.sum_of_squares, 19.8722, rtol=1e-5)
    assert_allclose(estimate.standard_errors["k4"], 2.321e-5, rtol=1e-3)
    assert len(estimate.plot(matplotlib.figure.Figure().gca()).lines) == 10


def test_the_gradient_plugs_into_minimize():
    t = np.array([0.2, 1.5, 2, 3])
    data = {"t": t, "x": (t > 1.2) * 3 * np.exp(-0.4 * (t - 1.2)) + np.exp(-0.4 * t)}
    fit = Fit(DOSE, data, ["k:0:5", "on:0.5:1.4"], parameters={"dose": 3, "x": 1})
    result = minimize(fit, fit.start, jac=True, bounds=fit.bounds, tol=1e-12)
    assert_allclose(result.x, [0.4, 1.2], rtol=1e-5)


def test_doubts_are_warnings_and_bad_data_errors():
    data = {"t": [2, 3, 4], "x": [1, 0.6, 0.3]}
    with pytest.warns(FitWarning, match="cannot tell `dose` and `on` apart"):
        estimate = Fit(DOSE, data, ["k", "dose", "on:0.5:1.5"]).run()
    assert math.isnan(estimate.standard_errors["on"])
    with pytest.raises(ValueError, match="table 1: the column `z`"):
        Fit(DOSE, [data, {"t": [1], "z": [1]}], "k")
