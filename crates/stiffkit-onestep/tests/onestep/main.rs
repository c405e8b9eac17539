//! The classical one-step methods against closed forms and published values.

mod estimates;
mod goyal_serbin;
mod runge_kutta;
mod texts;

use stiffkit_onestep::core::{Cause, Error, Fixed, InputError, Problem, Solution};

/// `y' = y²` from `y(0) = 1`, whose solution is `1 / (1 - t)`.
fn square(end: f64) -> Problem<'static> {
    Problem::new(|_, y: &[f64], dy: &mut [f64]| dy[0] = y[0] * y[0], vec![1.0], (0.0, end))
}

/// `y' = λ (y - sin t) + cos t` from `y(0) = y0`, whose solution is `y0 exp(λ t) + sin t`.
fn relaxing(lambda: f64, y0: f64, end: f64) -> Problem<'static, Fixed<1>> {
    let f = move |t: f64, y: &[f64; 1], dy: &mut [f64; 1]| {
        dy[0] = lambda * (y[0] - t.sin()) + t.cos();
    };
    Problem::new(f, [y0], (0.0, end))
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found:e} is not {expected:e} ± {tolerance:e}");
}

#[track_caller]
fn cause(outcome: Result<Solution, Error>) -> Cause {
    outcome.unwrap_err().failure().unwrap().cause()
}

#[track_caller]
fn refusal(outcome: Result<Solution, Error>) -> InputError {
    match outcome.unwrap_err() {
        Error::Input(error) => error,
        other => panic!("not refused: {other}"),
    }
}
