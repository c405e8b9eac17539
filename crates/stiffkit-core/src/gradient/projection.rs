//! The polynomial of degree 7 that is nearest to the adjoint over one panel of the quadrature.
//!
//! The two have the same integral with any polynomial of that degree. So a panel has to resolve
//! only `∂f/∂p`, however many transients and joints of interpolants the adjoint has within it.

use stiffkit_linalg::vectorised;

use super::quadrature::kronrod_rule;
use crate::solution::Dense;
use crate::step::Step;

/// One number for each degree. Gauss's rule of 7 points first fails for degree 7 times degree 7, so
/// its error also bounds what the projection leaves out, which begins at 8 times 8.
type Degrees = [f64; 8];

pub(super) struct Projection {
    panel: Step,
    /// For each component, the factors of the Legendre polynomials.
    factors: Vec<Degrees>,
}

impl Projection {
    pub(super) fn new(n: usize) -> Self {
        Self { panel: Step::default(), factors: vec![[0.0; 8]; n] }
    }

    /// Writes the projection of `curve` at the fraction `s` of `panel`, which runs the same way.
    pub(super) fn value(&mut self, curve: &Dense, panel: Step, s: f64, out: &mut [f64]) {
        if panel != self.panel {
            self.panel = panel;
            self.factors.fill([0.0; 8]);
            let mut start = 0;
            for &(step, end) in &curve.steps {
                self.add(step, &curve.terms[std::mem::replace(&mut start, end)..end]);
            }
        }
        let basis = legendre(2.0 * s - 1.0);
        for (out, factors) in out.iter_mut().zip(&self.factors) {
            let pair = |k: usize| factors[k] * basis[k] + factors[k + 4] * basis[k + 4];
            *out = (pair(0) + pair(2)) + (pair(1) + pair(3));
        }
    }

    /// Adds the part of a step that lies in the panel, given the terms of its interpolant.
    fn add(&mut self, step: Step, terms: &[f64]) {
        let (panel, start) = (self.panel, self.panel.fraction(step.t));
        let [first, last] = if step.is_instant() {
            [0.0, f64::from((0.0..1.0).contains(&start))]
        } else {
            [panel.t, panel.end].map(|t| step.fraction(t).clamp(0.0, 1.0))
        };
        if first == last {
            return;
        }
        let (half, share) = (0.5 * (last - first), step.h / panel.h);
        let factors = &mut self.factors;
        // Gauss's rule is exact for an interpolant of up to seven terms.
        let rule = if terms.len() <= 7 * (factors.len() + 1) { 2 } else { 1 };
        vectorised(
            #[inline(always)]
            || {
                // Each fraction of the step, with its weights times Newton's basis so far.
                let (mut nodes, mut count) = ([(0.0, [0.0; 8]); 15], 0);
                for row in kronrod_rule().iter().filter(|row| row[rule] != 0.0) {
                    let ((s, weights), node, weight) = (&mut nodes[count], row[0], row[rule]);
                    count += 1;
                    *s = first + half * (1.0 + node);
                    *weights = legendre(2.0 * (start + *s * share) - 1.0);
                    for k in 0..8 {
                        weights[k] *= (2 * k + 1) as f64 * (weight * half * share);
                    }
                }
                for term in terms.chunks_exact(factors.len() + 1) {
                    let mut integrals = [0.0; 8];
                    for (s, weights) in &mut nodes[..count] {
                        for k in 0..8 {
                            integrals[k] += weights[k];
                            weights[k] *= *s - term[0];
                        }
                    }
                    for (factors, coefficient) in factors.iter_mut().zip(&term[1..]) {
                        for k in 0..8 {
                            factors[k] += coefficient * integrals[k];
                        }
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn legendre(x: f64) -> Degrees {
    let mut values = [1.0, x, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
    for k in 2..8 {
        let ratio = (k - 1) as f64 / k as f64;
        values[k] = (1.0 + ratio) * x * values[k - 1] - ratio * values[k - 2];
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::interpolant::Interpolant;

    #[test]
    fn a_corner_keeps_its_moments() {
        // |t| from 2 back to -1, in two straight steps.
        let (mut curve, mut line) = (Dense::default(), Interpolant::new(1));
        for (t, h) in [(2.0, -2.0), (0.0, -1.0)] {
            line.clear();
            line.push(0.0, |_| t);
            line.push(0.0, |_| f64::abs(t + h) - t);
            curve.push(Step::new(t, h), &line);
        }
        let (mut projection, mut value) = (Projection::new(1), [0.0]);
        for degree in 0..8 {
            let moment = kronrod_rule().map(|[t, weight, _]| {
                projection.value(&curve, Step::new(1.0, -2.0), 0.5 * (1.0 - t), &mut value);
                weight * value[0] * t.powi(degree)
            });
            let exact = f64::from(degree % 2 == 0) * 2.0 / f64::from(degree + 2);
            assert!((moment.iter().sum::<f64>() - exact).abs() < 1e-14, "degree {degree}");
        }
    }
}
