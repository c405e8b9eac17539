//! What the tests of several methods share.

use stiffkit_core::{Cause, Dynamic, Error, Method, Problem, Solution};

#[track_caller]
pub(crate) fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(close && found.len() >= expected.len(), "{found:?} is not {expected:?}");
}

#[track_caller]
pub(crate) fn assert_ratio(found: f64, expected: f64, tolerance: f64) {
    assert!((found / expected - 1.0).abs() <= tolerance, "{found:e} is not {expected:e}");
}

pub(crate) fn solve(problem: Problem<'_, Dynamic>, h: f64, method: impl Method) -> Solution {
    problem.fixed_step(h).solve_with(method).unwrap()
}

/// The cause of a failed run, and the last time reached.
pub(crate) fn failure(outcome: Result<Solution, Error>) -> (Cause, f64) {
    let error = outcome.unwrap_err();
    error.failure().map(|failure| (failure.cause(), failure.time())).unwrap()
}

/// `y' = f(t, y)` for one unknown, with a difference Jacobian.
pub(crate) fn scalar<'a>(f: impl Fn(f64, f64) -> f64 + 'a, y0: f64, end: f64) -> Problem<'a> {
    Problem::new(move |t, y: &[f64], dy: &mut [f64]| dy[0] = f(t, y[0]), vec![y0], (0.0, end))
}
