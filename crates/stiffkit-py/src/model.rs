//! A model from a file or from a trace.

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;

use numpy::{IntoPyArray, PyArray1, PyReadwriteArrayDyn};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use stiffkit::Wrt;
use stiffkit::model::decode;
use stiffkit_cli::embedded;

use crate::interrupt::Interrupt;
use crate::run::Run;
use crate::settings::{Settings, value_error};
use crate::table::Plan;

type Array<'py> = Bound<'py, PyArray1<f64>>;
/// The texts of the tables and included files that a model names.
type Files = BTreeMap<String, String>;

/// A compiled model, which never changes.
#[pyclass(frozen, module = "stiffkit._native")]
#[derive(Debug)]
pub(crate) struct Model(pub(crate) stiffkit::model::Model);

impl Model {
    pub(crate) fn find(&self, names: &[String]) -> PyResult<Vec<Wrt>> {
        names.iter().map(|name| self.0.find(name).map_err(value_error)).collect()
    }

    pub(crate) fn plan<'p>(&'p self, settings: &'p Settings, wrt: &[String]) -> PyResult<Plan<'p>> {
        let wrt = self.find(wrt)?;
        Ok(Plan {
            model: &self.0,
            settings,
            solver: settings.solver(Some(&self.0))?,
            columns: self.0.columns_with(&wrt),
            wrt,
            interrupt: Interrupt::default(),
        })
    }
}

#[pymethods]
impl Model {
    /// Reads SBML or `.ode` text. What it names comes from `files`, or else from the folder, and
    /// is returned with them.
    #[staticmethod]
    #[pyo3(signature = (source, files, folder))]
    fn read(
        source: &Bound<'_, PyBytes>,
        mut files: Files,
        folder: Option<PathBuf>,
    ) -> PyResult<(Self, Files)> {
        let open = |name: &str| -> io::Result<String> {
            if !files.contains_key(name) {
                files.insert(name.into(), embedded::read_named(name, folder.as_deref())?);
            }
            Ok(files[name].clone())
        };
        let bytes = source.as_bytes();
        let model = source.py().detach(|| stiffkit::read_model(&decode(bytes), open));
        Ok((Self(model.map_err(value_error)?), files))
    }

    /// A copy with other values and columns.
    #[pyo3(signature = (values, columns, amounts))]
    fn changed(
        &self,
        values: Vec<(String, f64)>,
        columns: Option<Vec<String>>,
        amounts: bool,
    ) -> PyResult<Self> {
        let mut model = self.0.clone();
        for (name, value) in values {
            model.set(&name, value).map_err(value_error)?;
        }
        if let Some(columns) = columns {
            model.select_columns(columns.iter().map(String::as_str)).map_err(value_error)?;
        }
        if amounts {
            model.show_columns_as("amount");
        }
        Ok(Self(model))
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().iter().map(ToString::to_string).collect()
    }

    fn span(&self) -> (f64, f64) {
        self.0.settings().span()
    }

    fn variables(&self) -> Vec<(&str, f64)> {
        self.0.state_names().zip(self.0.start(self.span().0).0).collect()
    }

    fn parameters(&self) -> Vec<(&str, f64)> {
        self.0.parameter_names().zip(self.0.parameters().iter().copied()).collect()
    }

    fn columns(&self) -> Vec<String> {
        self.0.columns().names().map(String::from).collect()
    }

    fn describe_event(&self, index: usize) -> Option<String> {
        self.0.describe_event(index)
    }

    /// The names of the columns, the run, and its times, values and errors.
    fn solve<'py>(
        &self,
        py: Python<'py>,
        settings: Settings,
        sensitivities: Vec<String>,
    ) -> PyResult<(Vec<String>, Run, [Array<'py>; 3])> {
        let plan = self.plan(&settings, &sensitivities)?;
        let (run, rows) = plan.interrupt.or(py.detach(|| plan.solve(&self.0)))?;
        let arrays = [rows.times, rows.values, rows.errors].map(|values| values.into_pyarray(py));
        Ok((plan.columns.names().map(String::from).collect(), run, arrays))
    }

    /// See [`Plan::sweep`].
    fn sweep(
        &self,
        settings: Settings,
        names: Vec<String>,
        members: Vec<Vec<f64>>,
        threads: usize,
        mut out: PyReadwriteArrayDyn<'_, f64>,
    ) -> PyResult<Vec<Option<String>>> {
        let (plan, py) = (self.plan(&settings, &[])?, out.py());
        let out = out.as_slice_mut()?;
        plan.interrupt.or(py.detach(|| plan.sweep(&names, &members, threads, out)))
    }
}
