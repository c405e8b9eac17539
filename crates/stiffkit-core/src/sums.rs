//! Fused passes over vectors.

use std::ops::Deref;

/// The root mean square of `term(0)`, ..., `term(n - 1)`.
#[inline(always)]
pub fn rms(n: usize, mut term: impl FnMut(usize) -> f64) -> f64 {
    // Four partial sums hide the latency of addition, in an order that no processor changes.
    let mut sums = [0.0; 4];
    let whole = n - n % 4;
    for block in 0..n / 4 {
        for lane in 0..4 {
            sums[lane] += term(4 * block + lane).powi(2);
        }
    }
    for i in whole..n {
        sums[i - whole] += term(i).powi(2);
    }
    (((sums[0] + sums[2]) + (sums[1] + sums[3])) * (1.0 / n as f64)).sqrt()
}

/// `out[i] = finish(i, Σ weights[j] * terms[j][i])`, over the first `J` terms and in one pass.
/// Zeros among constant weights cost nothing.
#[inline(always)]
pub fn weighted_sum<const J: usize>(
    out: &mut [f64],
    weights: &[f64],
    terms: &[impl Deref<Target = [f64]>],
    finish: impl Fn(usize, f64) -> f64,
) {
    let n = out.len();
    let mut rows: [&[f64]; J] = [&[]; J];
    for j in 0..J {
        rows[j] = &terms[j][..n];
    }
    let weights = &weights[..J];
    for i in 0..n {
        // Adding to -0.0 is exact, so the compiler drops that addition.
        let mut sum = -0.0;
        for j in 0..J {
            if weights[j] != 0.0 {
                sum += weights[j] * rows[j][i];
            }
        }
        out[i] = finish(i, sum);
    }
}

/// The root mean square of a vector times [weights](crate::Ode::weights).
#[inline]
pub fn weighted_size(vector: &[f64], weights: &[f64]) -> f64 {
    let weights = &weights[..vector.len()];
    rms(
        vector.len(),
        #[inline(always)]
        |i| vector[i] * weights[i],
    )
}

/// The largest absolute value, or zero if there is none.
#[inline]
pub(crate) fn largest(values: &[f64]) -> f64 {
    let mut largest = 0.0;
    for value in values {
        largest = if value.abs() > largest { value.abs() } else { largest };
    }
    largest
}
