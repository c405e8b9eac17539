//! `stiffkit._native`, the compiled part of the Python package.
//!
//! It converts values and passes calls on. The arguments, their checks and the results that users
//! see are in `python/stiffkit/`, and `_native.pyi` there has the types of all that is here.

// It links only inside Python, where its tests are.
#![cfg(not(test))]

mod equations;
mod fit;
mod interrupt;
mod model;
mod run;
mod settings;
mod study;
mod table;
mod term;
mod trace;

use std::ffi::OsString;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use stiffkit_cli::embedded;

/// The analysis of a method as JSON and as text, and its region of stability as SVG if asked for.
#[pyfunction]
fn analyze(py: Python<'_>, method: &str, plot: bool) -> PyResult<(String, String, Option<String>)> {
    let report = py.detach(|| embedded::analyze(method, plot)).map_err(PyValueError::new_err)?;
    Ok((report.json, report.text, report.svg))
}

/// Runs the `stiffkit` command, and returns its exit status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| stiffkit_cli::main(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    #[expect(non_upper_case_globals, reason = "Python's name")]
    const __version__: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    use super::{
        analyze, command,
        equations::{solve_called, solve_traced},
        fit::Fit,
        model::Model,
        run::Run,
        study::{gradient, steady_state},
        term::{Term, Untraceable, binary, choose, unary},
        trace::{Trace, first_difference},
    };
}
