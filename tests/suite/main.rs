//! Behaviour that every method must show, through the facade.
//!
//! Most tests use `Vec` states, so that the steppers are compiled once.

mod allocation;
mod bad_input;
mod delays;
mod ensembles;
mod events;
mod failures;
mod fitting;
mod global_error;
mod gradients;
mod imports;
mod jacobians;
mod lanes;
mod linear_solvers;
mod mass_matrices;
mod order;
mod output;
mod random_linear;
mod sensitivities;
mod steady_states;
mod stiffness;
mod stored;
mod structure;
mod tolerances;
mod traps;
mod work;

use stiffkit::prelude::*;
use stiffkit::{Cause, Error, Failure};

/// The adaptive methods.
const ALL: &[NamedMethod] = NamedMethod::ADAPTIVE;

/// Those for stiff systems, which all take a mass matrix.
const STIFF: &[NamedMethod] = {
    use NamedMethod::*;
    &[Auto, Hybrid, Radau, Rodas5P, Rodas4P, Bdf]
};

/// Runs a check for each method, and names the method in the output of a failure.
fn each(methods: &[NamedMethod], mut check: impl FnMut(NamedMethod)) {
    for &method in methods {
        println!("with {method}");
        check(method);
    }
}

/// The scalar problem `y' = f(t, y)`.
fn scalar<'a>(mut f: impl FnMut(f64, f64) -> f64 + 'a, y0: f64, span: (f64, f64)) -> Problem<'a> {
    Problem::new(move |t, y: &[f64], dy: &mut [f64]| dy[0] = f(t, y[0]), vec![y0], span)
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let close = found.len() == expected.len()
        && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(close, "found {found:?}, expected {expected:?} within {tolerance:e}");
}

/// The failure of a run, which must have one of these causes and only finite rows.
#[track_caller]
fn failure(result: Result<Solution, Error>, causes: &[Cause]) -> Failure {
    let error = result.expect_err("the run must fail");
    let failure = error.failure().unwrap_or_else(|| panic!("refused: {error}")).clone();
    assert!(causes.contains(&failure.cause()), "{error}");
    assert_eq!(failure.solution().status(), Status::Failed);
    assert!(failure.solution().states().iter().all(|y| y.is_finite()));
    failure
}
