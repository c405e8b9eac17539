//! Verdicts, angles and intervals against closed forms, published values and numerical roots.

mod grids;
mod multistep;
mod onestep;
mod papers;
mod random;

use stiffkit_stability::coeffs::Number;
use stiffkit_stability::{Analysis, Definition, Error, Stability, analyze};

fn number(text: &str) -> Number {
    text.parse().unwrap()
}

fn typed(text: &str) -> Analysis {
    analyze(&text.parse().unwrap())
}

fn analysis(method: Result<impl Into<Definition>, Error>) -> Analysis {
    analyze(&method.unwrap().into())
}

fn stability(method: Result<impl Into<Definition>, Error>) -> Stability {
    Stability::of(&method.unwrap().into()).unwrap()
}

#[track_caller]
fn assert_near(found: impl Into<Option<f64>>, expected: f64, tolerance: f64) {
    let found = found.into().unwrap();
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected}");
}
