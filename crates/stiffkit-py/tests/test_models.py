"""Models, sweeps, analyses, the command and the documents."""

import doctest
import json
import math
import pickle
import re
import subprocess
import sys
from pathlib import Path

import matplotlib.figure
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import stiffkit
from stiffkit import Model, SolveError, analyze, sweep

ROOT = Path(__file__).parents[3]
DECAY = "par k=0.5\nx' = -k*x\naux twice=2*x\ninit x=2\n@ total=2"
SBML = """<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>
<listOfCompartments><compartment id="cell" size="4"/></listOfCompartments>
<listOfSpecies><species id="S" compartment="cell" initialConcentration="2"/></listOfSpecies>
<listOfParameters><parameter id="k" value="4"/></listOfParameters>
<listOfReactions><reaction id="loss">
<listOfReactants><speciesReference species="S"/></listOfReactants>
<kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">
<apply><times/><ci>k</ci><ci>S</ci></apply></math></kineticLaw></reaction></listOfReactions>
</model></sbml>"""
TIGHT = {"rtol": 1e-10, "atol": 1e-12}


def decay(t, y, k):
    return -k * y


@pytest.mark.parametrize("model", [Model.parse(DECAY), Model.trace(decay, [2], {"k": 0.5}, ["x"])])
def test_values_and_sensitivities_go_by_name(model):
    model = pickle.loads(pickle.dumps(model))
    assert (model.variables, model.parameters) == ({"x": 2}, {"k": 0.5})
    t, values = np.array([0, 1, 2]), {"k": 1, "x": 3}
    table = model.solve((0, 2), t_eval=t, parameters=values, sensitivities=["k", "x(0)"], **TIGHT)
    assert_allclose(table["x"], 3 * np.exp(-t))
    assert_allclose(table.sensitivity("x", "k"), -3 * t * np.exp(-t))
    assert_allclose(table.sensitivity("x", "x(0)"), np.exp(-t))
    assert model.parameters == {"k": 0.5}


def test_sbml_gives_concentrations_amounts_and_rates(tmp_path):
    (tmp_path / "loss.xml").write_text(SBML)
    model = Model.load(tmp_path / "loss.xml")
    for options, factor in [({}, 2), ({"amounts": True}, 8), ({"columns": ["loss"]}, 8)]:
        assert_allclose(model.solve((0, 1), t_eval=[1], **options, **TIGHT).y, [[factor / math.e]])


def test_a_pickle_keeps_the_files_that_a_model_names(tmp_path):
    (tmp_path / "main.ode").write_text("#include rates.inc\nx'=k\n")
    (tmp_path / "rates.inc").write_text("par k=3\n")
    stored = pickle.dumps(Model.load(tmp_path / "main.ode"))
    (tmp_path / "rates.inc").unlink()
    assert_allclose(pickle.loads(stored).solve((0, 1))["x"][-1], 3)
    with pytest.raises(ValueError, match=r"main\.ode.*rates\.inc"):
        Model.load(tmp_path / "main.ode")


def test_events_errors_and_views_of_a_table():
    model = Model.parse("x'=-x\naux twice=2*x\ninit x=1\nglobal -1 x-0.5 {x=1}")
    table = pickle.loads(pickle.dumps(model.solve((0, 1), error_estimate=True, rtol=1e-5)))
    assert_allclose(table.events[0][0], math.log(2), rtol=1e-5)
    assert 0 < table.errors[0, -1] < 1e-4
    assert_allclose(table.errors[1], 2 * table.errors[0])
    assert_array_equal(table.to_frame()["twice"], table["twice"])
    assert len(table.plot("x", ax=matplotlib.figure.Figure().subplots()).lines) == 1
    assert "<th>twice</th>" in table._repr_html_()


def test_the_options_of_the_command_reach_the_solver():
    model = Model.parse(DECAY)
    table = model.solve(method="bdf", linear_solver="krylov", discontinuities=[0.7], **TIGHT)
    assert 0.7 in table.t
    assert_allclose(table["x"], 2 * np.exp(-0.5 * table.t))
    with pytest.raises(SolveError, match="negative"):
        Model.parse("x' = -1\ninit x=1").solve((0, 2), non_negative="x")


def test_a_failure_raises_and_keeps_its_rows():
    with pytest.raises(SolveError, match="blows up") as raised:
        Model.parse("x'=x^2\ninit x=1").solve((0, 2), t_eval=[0.5, 2])
    assert_allclose(pickle.loads(pickle.dumps(raised.value)).table["x"], [2], rtol=1e-5)


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda model: model.solve(parameters={"kk": 1}), ValueError, "`kk`"),
        (lambda model: model.solve(columns=["z"]), ValueError, "`z`"),
        (lambda model: model.solve(t_eval=[9]), ValueError, "output time"),
        (lambda model: model.solve(rtoll=1), TypeError, "rtoll"),
        (lambda model: model.solve(non_negative="z"), ValueError, "`z`"),
        (lambda model: model.solve(linear_solver="lu"), ValueError, "krylov"),
        (lambda model: model.solve()["z"], KeyError, "`z`"),
        (lambda model: sweep(model, {"kk": [1]}), ValueError, "`kk`"),
        (lambda model: sweep(model, {"k": [np.nan]}), ValueError, "not finite"),
        (lambda model: Model.parse("x' = ("), ValueError, "line 1"),
        (lambda model: Model.load("no such file"), FileNotFoundError, "no such file"),
        (lambda model: Model.trace(lambda t, y: int(t), [1]), ValueError, "integer"),
        (lambda model: analyze("bdf"), ValueError, "changes its formula"),
    ],
)
def test_bad_input_is_named(call, kind, message):
    with pytest.raises(kind, match=message):
        call(Model.parse(DECAY))


def test_a_sweep_fills_a_grid_whatever_the_threads():
    model, t = Model.parse("par k=1\nx'=k*x^2"), np.array([0.5, 2])
    k, x = np.array([[-1], [0.25], [1]]), np.array([0.25, 1])
    one, many = (
        sweep(model, {"k": k, "x": x}, (0, 2), t_eval=t, threads=n, **TIGHT) for n in (1, 3)
    )
    assert_array_equal(one.y, many.y)
    expected = 1 / (1 / x[:, None] - k[..., None] * t)
    expected[2, 1, 1] = np.nan
    assert_allclose(many["x"], expected)
    assert list(many.failures) == [(2, 1)]
    assert many.success.sum() == 5
    assert_allclose(many.to_frame().loc[(0.25, 1, 2), "x"], 2)
    assert len(many.plot("x", ax=matplotlib.figure.Figure().subplots()).lines) == 6


def test_an_analysis_has_the_textbook_values():
    analysis = pickle.loads(pickle.dumps(analyze("bdf3")))
    assert (analysis.order, analysis["error_constant"]) == (3, "-3/22")
    assert (round(analysis.a_alpha_degrees, 2), analysis.real_interval) == (86.03, math.inf)
    assert "<svg" in analysis._repr_html_()


def test_the_command_runs_as_a_module():
    command = [sys.executable, "-m", "stiffkit", "solve", "-", "--format", "json"]
    done = subprocess.run(command, input=DECAY, capture_output=True, text=True, check=True)
    assert_allclose(json.loads(done.stdout)["y"][-1][0], 2 / math.e, rtol=1e-5)
    assert subprocess.run(command, input="x'=(", capture_output=True, text=True).returncode == 2


def test_numpy_is_the_only_import():
    code = (
        "import sys, stiffkit; sys.exit(bool({'scipy', 'pandas', 'matplotlib'} & {*sys.modules}))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_examples_of_the_docstrings_run():
    names = {"np": np, **vars(stiffkit)}
    modules = [module for name, module in sys.modules.items() if name.startswith("stiffkit")]
    results = [doctest.testmod(module, extraglobs=names) for module in modules]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 10


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))])
def test_the_examples_of_the_manual_run(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    monkeypatch.setitem(matplotlib.rcParams, "backend", "agg")
    names = {"__name__": "__main__"}
    for example in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL):
        exec(example, names)
