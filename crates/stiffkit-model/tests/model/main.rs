//! Each construct of the language, against closed forms and the values that XPPAUT gives.

mod derivatives;
mod habits;
mod jumps;
mod language;
mod refusals;
mod runs;

use stiffkit_core::{Solution, System};
use stiffkit_model::Model;
use stiffkit_onestep::Radau;

#[track_caller]
fn model(text: &str) -> Model {
    text.parse().unwrap()
}

/// The right side at the start.
fn slopes(model: &Model) -> Vec<f64> {
    let (y, p) = model.start(0.0);
    let mut dy = y.clone();
    model.system().rhs(0.0, &y, &p, &mut dy).unwrap();
    dy
}

#[track_caller]
fn solve(model: &Model, end: f64) -> Solution {
    model.problem((0.0, end)).rtol(1e-10).atol(1e-12).solve_with(Radau).unwrap()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let close = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * (1.0 + b.abs());
    let all_close = found.len() == expected.len() && found.iter().zip(expected).all(close);
    assert!(all_close, "found {found:?}, expected {expected:?}");
}
