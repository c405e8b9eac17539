//! All roots of a polynomial, by the Aberth-Ehrlich iteration.
//!
//! A stability region needs the roots at every pixel, and this is three times as fast as the
//! eigenvalues of a companion matrix.

use std::f64::consts::TAU;

use num_complex::Complex64;

/// Simple roots need about five sweeps; multiple ones converge only linearly.
const MAX_SWEEPS: usize = 200;

/// The roots, given the coefficients from the constant term up. Leading zeros are dropped.
/// There are none if a coefficient is not finite.
pub(crate) fn roots(coefficients: &[Complex64]) -> Vec<Complex64> {
    let is_used = |c: &Complex64| *c != Complex64::ZERO;
    let (Some(first), Some(last)) =
        (coefficients.iter().position(is_used), coefficients.iter().rposition(is_used))
    else {
        return Vec::new();
    };
    if !coefficients.iter().all(|c| c.is_finite()) {
        return Vec::new();
    }
    let mut roots = match coefficients[first..=last] {
        [c, b] => vec![-c.fdiv(b)],
        ref p => iterate(p),
    };
    roots.resize(last, Complex64::ZERO);
    roots
}

fn iterate(p: &[Complex64]) -> Vec<Complex64> {
    let sizes: Vec<_> = p.iter().map(|c| c.l1_norm()).collect();
    let mut roots = starting_points(&sizes);
    let mut active: Vec<_> = (0..roots.len()).collect();
    for _ in 0..MAX_SWEEPS {
        active.retain(|&i| {
            let (newton, has_converged) = newton_step(p, &sizes, roots[i]);
            let others = roots.iter().filter(|&&other| other != roots[i]);
            let repulsion: Complex64 = others.map(|other| (roots[i] - other).inv()).sum();
            let step = newton / (1.0 - newton * repulsion);
            if step.is_finite() {
                roots[i] -= step;
            }
            !has_converged
        });
        if active.is_empty() {
            break;
        }
    }
    roots
}

/// Points on circles whose radii the Newton polygon gives, so that roots of any size are near one.
fn starting_points(sizes: &[f64]) -> Vec<Complex64> {
    let logs: Vec<_> = sizes.iter().map(|size| size.ln()).collect();
    let mut points = Vec::with_capacity(sizes.len());
    while points.len() + 1 < sizes.len() {
        let from = points.len();
        let slope = |to: usize| (logs[to] - logs[from]) / (to - from) as f64;
        let to = (from + 1..sizes.len())
            .max_by(|&a, &b| slope(a).total_cmp(&slope(b)))
            .unwrap_or(from + 1);
        // The offset breaks the symmetry of a real polynomial.
        let angle = |i: usize| TAU * i as f64 / (to - from) as f64 + 0.7 + 2.4 * from as f64;
        points.extend((0..to - from).map(|i| Complex64::from_polar((-slope(to)).exp(), angle(i))));
    }
    points
}

/// `p(x) / p'(x)`, and whether `p(x)` is as small as rounding allows.
fn newton_step(p: &[Complex64], sizes: &[f64], x: Complex64) -> (Complex64, bool) {
    let radius = x.norm_sqr().sqrt();
    let (value, step, size) = if radius <= 1.0 {
        let (value, slope) = value_and_slope(p.iter().rev().copied(), x);
        (value, value.fdiv(slope), sizes.iter().rev().fold(0.0, |sum, size| sum * radius + size))
    } else {
        // The reversed polynomial at 1/x cannot overflow.
        let inverse = x.finv();
        let (value, slope) = value_and_slope(p.iter().copied(), inverse);
        let step = x * value.fdiv((p.len() - 1) as f64 * value - inverse * slope);
        (value, step, sizes.iter().fold(0.0, |sum, size| sum / radius + size))
    };
    (step, value.l1_norm() <= 4.0 * f64::EPSILON * size)
}

/// Horner's rule, from the leading coefficient down.
pub(super) fn value_and_slope(
    coefficients: impl Iterator<Item = Complex64>,
    x: Complex64,
) -> (Complex64, Complex64) {
    coefficients.fold((Complex64::ZERO, Complex64::ZERO), |(value, slope), c| {
        (value * x + c, slope * x + value)
    })
}
