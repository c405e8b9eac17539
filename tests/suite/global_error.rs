//! Estimates of the global error, and results with an accuracy.

use std::ops::ControlFlow;

use stiffkit::Cause;
use stiffkit::prelude::*;

use crate::{ALL, assert_close, each, failure, scalar};

/// Nonlinear and time-dependent, with the solution [`exact`].
fn riccati() -> Problem<'static> {
    scalar(|t, y| -y * y * t.cos(), 0.8, (0.0, 12.0)).output(Output::Every(1.5))
}

fn exact(t: f64) -> f64 {
    1.0 / (1.25 + t.sin())
}

fn true_errors(solution: &Solution) -> Vec<f64> {
    solution.rows().map(|(t, y)| exact(t) - y[0]).collect()
}

fn largest<'e>(errors: impl IntoIterator<Item = &'e f64>) -> f64 {
    errors.into_iter().fold(0.0, |largest, error| error.abs().max(largest))
}

#[test]
fn an_estimate_is_near_the_true_error_and_leaves_the_rows_alone() {
    each(ALL, |method| {
        for rtol in [1e-4, 1e-8] {
            let plain = riccati().rtol(rtol).solve_with(method).unwrap();
            let judged = riccati().rtol(rtol).error_estimate().solve_with(method).unwrap();
            assert_eq!((judged.states(), plain.errors()), (plain.states(), None));
            let ratio = largest(judged.errors().unwrap()) / largest(&true_errors(&judged));
            assert!((0.2..5.0).contains(&ratio), "{ratio} at {rtol:e}");
            assert!(judged.stats().f_calls < 4 * plain.stats().f_calls);
        }
    });
}

#[test]
fn a_fixed_step_has_an_estimate_with_the_sign_of_its_error() {
    let rk4: NamedMethod = "rk4".parse().unwrap();
    let fixed = || riccati().fixed_step(0.05);
    for judged in [fixed().error_estimate(), fixed().error_estimate_by(Radau)] {
        let judged = judged.solve_with(rk4).unwrap();
        let (estimates, errors) = (judged.errors().unwrap(), true_errors(&judged));
        assert_close(&estimates.column(0).to_vec(), &errors, 0.1 * largest(&errors));
    }
}

#[test]
fn a_stream_gets_each_row_with_its_errors() {
    let (kept, mut rows) = (riccati().error_estimate().solve().unwrap(), Vec::new());
    let sink = |_, row: &[f64], _: &[f64]| {
        rows.push(row.to_vec());
        ControlFlow::Continue(())
    };
    riccati().error_estimate().stream(sink).solve().unwrap();
    let (states, errors) = (kept.states(), kept.errors().unwrap());
    let expected: Vec<_> = states.iter().zip(errors).map(|(&y, &error)| vec![y, error]).collect();
    assert_eq!(rows, expected);
}

#[test]
fn a_stored_solution_keeps_its_errors() {
    let judged = riccati().error_estimate().solve().unwrap();
    let read: Solution = serde_json::from_str(&serde_json::to_string(&judged).unwrap()).unwrap();
    assert_eq!((read.errors(), read.final_error()), (judged.errors(), judged.final_error()));
}

/// A seed falls to `exp(-50)`, far below atol, and grows back to its start.
fn dip() -> Problem<'static> {
    scalar(|t, y| (t - 10.0) * y, 1.0, (0.0, 20.0)).output(Output::Every(1.0))
}

#[test]
fn a_quantity_that_is_lost_below_atol_is_doubted_or_recovered() {
    each(ALL, |method| {
        if let Ok(judged) = dip().error_estimate().solve_with(method) {
            let is_wrong = (judged.final_state()[0] - 1.0).abs() > 0.01;
            assert!(!is_wrong || judged.doubt().is_some_and(|doubt| doubt.from > 10.0));
        }
        assert_close(dip().accuracy(1e-4).solve_with(method).unwrap().final_state(), &[1.0], 1e-4);
    });
    assert_eq!(riccati().error_estimate().solve().unwrap().doubt(), None);
}

#[test]
fn an_accuracy_holds_in_every_row() {
    each(ALL, |method| {
        for accuracy in [1e-3, 1e-6, 1e-9] {
            let solution = riccati().atol(1e-14).accuracy(accuracy).solve_with(method).unwrap();
            for (t, y) in solution.rows() {
                assert_close(y, &[exact(t)], accuracy * exact(t));
            }
        }
    });
}

#[test]
fn an_accuracy_ends_where_the_equations_have_magnified_the_rounding_errors() {
    // sin t repels its neighbours, by exp(t), so doubles can follow it until about t = 25.
    let unstable = scalar(|t, y| (y - t.sin()).tanh() + t.cos(), 0.0, (0.0, 80.0));
    let result = unstable.output(Output::Every(1.0)).accuracy(1e-3).solve();
    let failure = failure(result, &[Cause::Inaccurate]);
    assert!((15.0..35.0).contains(&failure.time()), "{failure}");
    for (t, y) in failure.solution().rows() {
        assert_close(y, &[t.sin()], 1e-3);
    }
}
