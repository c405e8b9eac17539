//! What the Python package shares with the command, so that both read methods and files alike.
//!
//! It is no part of the stable interface. Errors are finished messages.

use std::io;
use std::path::Path;

use stiffkit::model::Model;
use stiffkit::{InputError, Integrator, Problem};

use crate::analyze;
use crate::plan::{self, Runner};

/// A method, ready for any number of runs.
pub struct Solver(Runner);

impl Solver {
    /// The method, for whatever is not one run.
    pub fn method(&self) -> &(impl stiffkit::Method + Sync + use<>) {
        &self.0
    }

    /// From a name, a formula or a file. A method for second-order equations needs the model.
    pub fn new(method: &str, model: Option<&Model>) -> Result<Self, String> {
        Runner::plain(method, model).map(Self).map_err(|message| message.to_string())
    }

    /// See [`Problem::integrator`].
    pub fn integrator<'a>(&self, problem: Problem<'a>) -> Result<Integrator<'a>, InputError> {
        self.0.integrator(problem)
    }
}

impl std::fmt::Debug for Solver {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&stiffkit::Method::name(&self.0))
    }
}

/// The analysis of one method, in each of its forms.
#[derive(Debug)]
pub struct Report {
    /// As for `--format json`.
    pub json: String,
    /// As for `--format text`.
    pub text: String,
    /// As for `--plot`.
    pub svg: Option<String>,
}

/// What `stiffkit analyze` reports.
pub fn analyze(method: &str, plot: bool) -> Result<Report, String> {
    let subject = analyze::subject(method).map_err(|message| message.to_string())?;
    Ok(Report {
        json: serde_json::to_string(&subject).map_err(|error| error.to_string())?,
        text: analyze::text(&subject, &[]),
        svg: plot.then(|| analyze::svg(&[subject])),
    })
}

/// Reads a file that a model names, if it lies in the model's folder.
pub fn read_named(name: &str, folder: Option<&Path>) -> io::Result<String> {
    plan::read_named(name, folder, &[])
}
