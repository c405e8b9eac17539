//! The special functions, and derivatives, that libm lacks.

use std::f64::consts::PI;

use stiffkit_core::Scalar;

/// The work of a Bessel function grows with its order.
const HIGHEST_ORDER: f64 = 1000.0;

/// A Bessel function of whole order, whose derivative is `(f(n-1) + sign f(n+1)) / 2`.
pub(super) fn bessel<S: Scalar>(f: fn(i32, f64) -> f64, sign: f64, order: f64, x: S) -> S {
    if order.is_nan() || order.abs() > HIGHEST_ORDER {
        return f64::NAN.into();
    }
    let (n, at) = (order as i32, x.value());
    x.chain(f(n, at), || 0.5 * (f(n - 1, at) + sign * f(n + 1, at)))
}

/// The power series of `I_n`, whose terms all have one sign.
pub(super) fn bessel_i(n: i32, x: f64) -> f64 {
    let n = n.abs();
    let mut term = (1..=n).fold(1.0, |term, k| term * 0.5 * x / f64::from(k));
    let (mut sum, mut k) = (term, 0.0);
    while term.abs() > 1e-17 * sum.abs() {
        k += 1.0;
        term *= 0.25 * x * x / (k * (k + f64::from(n)));
        sum += term;
    }
    sum
}

/// The derivative of `lgamma`: reflection, recurrence up to 15, then the asymptotic series.
pub(super) fn digamma(mut x: f64) -> f64 {
    if x < 0.0 {
        return digamma(1.0 - x) - PI / (PI * x).tan();
    }
    let mut sum = 0.0;
    while x < 15.0 {
        sum -= 1.0 / x;
        x += 1.0;
    }
    let coefficients = [1.0 / 132.0, -1.0 / 240.0, 1.0 / 252.0, -1.0 / 120.0, 1.0 / 12.0];
    sum + x.ln() - 0.5 / x - coefficients.iter().fold(0.0, |tail, c| (tail + c) / (x * x))
}
