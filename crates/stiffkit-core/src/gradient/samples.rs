//! Polynomials of degree 7 through samples of many functions over one span of time.

use stiffkit_linalg::vectorised;

/// Chebyshev's points, as fractions of the span. They keep clear of its ends, where a function may jump.
pub(super) const NODES: [f64; 8] =
    [1e-9, 0.0495, 0.1883, 0.3887, 0.6113, 0.8117, 0.9505, 1.0 - 1e-9];

/// For each node, a number for each function: first its value, and then its divided difference.
#[derive(Default)]
pub(super) struct Samples(pub(super) [Vec<f64>; 8]);

impl Samples {
    pub(super) fn divide_differences(&mut self) {
        for k in 1..NODES.len() {
            let (done, rest) = self.0.split_at_mut(k);
            for (term, node) in rest.iter_mut().zip(&NODES[k..]) {
                let inverse = 1.0 / (node - NODES[k - 1]);
                for (value, before) in term.iter_mut().zip(&done[k - 1]) {
                    *value = (*value - before) * inverse;
                }
            }
        }
    }

    /// About the sum of a function's Chebyshev coefficients of these degrees, without their signs.
    /// The last two estimate the error.
    pub(super) fn size(&self, function: usize, degrees: std::ops::Range<usize>) -> f64 {
        degrees.map(|k| 2.0 * self.0[k][function].abs() / f64::from(1 << (2 * k))).sum()
    }

    /// Writes the values at a fraction of the span.
    pub(super) fn values(&self, s: f64, values: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                let (count, mut terms) = (values.len(), [&[][..]; 8]);
                for k in 0..8 {
                    terms[k] = &self.0[k][..count];
                }
                for e in 0..count {
                    let mut value = terms[7][e];
                    for k in (0..7).rev() {
                        value = terms[k][e] + (s - NODES[k]) * value;
                    }
                    values[e] = value;
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_terms_bound_the_error() {
        let mut samples = Samples(NODES.map(|s| vec![s.powi(5), s.exp(), (40.0 * s).sin()]));
        samples.divide_differences();
        let (mut found, s) = ([0.0; 3], 0.3_f64);
        samples.values(s, &mut found);
        let errors = [0, 1, 2].map(|function| samples.size(function, 6..8));
        assert!((found[0] - s.powi(5)).abs() < 1e-15 && errors[0] < 1e-15);
        assert!((found[1] - s.exp()).abs() < errors[1] && errors[1] < 2e-6);
        assert!(errors[2] > 0.1);
    }
}
