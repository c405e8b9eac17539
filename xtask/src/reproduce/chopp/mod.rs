//! Chopp's lecture notes: the classical methods, their stability, and the control of errors.

mod errors;
mod methods;
mod regions;
mod stiff;

use anyhow::Result;
use stiffkit::coeffs::{Number, Tableau};
use stiffkit::problems::{Quadratic, TestProblem};
use stiffkit::{Method, Output, Problem};

use super::Report;

/// Example 3.2, which has order 3 and the roots 1 and -5.
const UNSTABLE: &str = "y[n+2] = -4*y[n+1] + 5*y[n] + h*(4*f[n+1] + 2*f[n])";

pub(super) fn report() -> Result<Report> {
    let report = Report::new(
        "Chopp: Numerical methods for ordinary differential equations",
        "D. Chopp, ES/AM 346-0 Notes: Numerical Methods for Ordinary Differential Equations, \
         Winter 2000.",
    )
    .note(
        "These lecture notes have one table of results, so most printed values below are \
         statements of their examples and theorems. Unless a caption says otherwise, runs are \
         on their example y' = y², y(0) = 1, up to x = 0.5.",
    );
    [methods::add, regions::add, errors::add, stiff::add]
        .into_iter()
        .try_fold(report, |report, add| add(report))
}

/// `y' = y²` up to `end`, of which only the last state is kept.
fn quadratic(end: f64) -> Problem<'static> {
    Quadratic::new(end).problem().into_dynamic().output(Output::End)
}

/// The exact minus the computed solution of `y' = y²` at `end`.
fn error(end: f64, h: f64, method: impl Method) -> Result<f64> {
    Ok(1.0 / (1.0 - end) - quadratic(end).fixed_step(h).solve_with(method)?.final_state()[0])
}

/// The order seen between the steps 0.0025 and 0.00125, with the method for each.
fn observed_order<M: Method>(method: impl Fn(f64) -> M) -> Result<f64> {
    let at = |h: f64| error(0.5, h, method(h));
    Ok((at(0.0025)? / at(0.00125)?).abs().log2())
}

/// An explicit tableau: the rows of `a` after the first, and then `b`, separated by `;`.
fn tableau(text: &str) -> Result<Tableau> {
    let row =
        |row: &str| row.split_whitespace().map(str::parse).collect::<Result<Vec<Number>, _>>();
    let mut a = [""].into_iter().chain(text.split(';')).map(row).collect::<Result<Vec<_>, _>>()?;
    let b = a.pop().unwrap_or_default();
    Ok(Tableau::new(a, b)?)
}

/// Kutta's method of order 3.
fn third_order() -> Result<Tableau> {
    tableau("1/2; -1 2; 1/6 2/3 1/6")
}
