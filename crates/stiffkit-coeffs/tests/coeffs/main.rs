//! Derivations and orders against closed forms and published values.

mod formulas;
mod goyal_serbin;
mod numbers;
mod papers;
mod parsing;
mod tableaux;

use stiffkit_coeffs::{Formula, Number};

fn number(text: &str) -> Number {
    text.parse().unwrap()
}

fn numbers(list: &str) -> Vec<Number> {
    list.split(',').map(number).collect()
}

fn formula(text: &str) -> Formula {
    text.parse().unwrap()
}

/// The weights of one derivative at the nodes `0..=k`.
fn weights(formula: &Formula, derivative: usize, k: usize) -> Vec<Number> {
    (0..=k).map(|node| formula.weight(derivative, node)).collect()
}

fn random_fraction(rng: &mut fastrand::Rng) -> Number {
    Number::ratio(rng.i64(-20..=20), rng.i64(1..=12))
}
