//! The solution over one step, as a polynomial.

use crate::Cause;

/// A polynomial in the fraction `s` of a step, in Newton's form
/// `c₀ + (s - x₀) (c₁ + (s - x₁) (c₂ + …))`. All nodes zero gives the power form; divided
/// differences and the nested forms of Runge-Kutta codes fit as they are.
#[derive(Debug, Clone)]
pub struct Interpolant {
    n: usize,
    /// Each term is its node followed by its `n` coefficients.
    terms: Vec<f64>,
}

impl Interpolant {
    /// The empty polynomial for `n` unknowns.
    pub fn new(n: usize) -> Self {
        Self { n, terms: Vec::new() }
    }

    /// Removes all terms, and keeps the memory.
    #[inline]
    pub fn clear(&mut self) {
        self.terms.clear();
    }

    /// Becomes the straight line from `y` to `next`.
    pub(crate) fn make_line(&mut self, y: &[f64], next: &[f64]) {
        self.clear();
        self.push(0.0, |i| y[i]);
        self.push(0.0, |i| next[i] - y[i]);
    }

    /// Appends the coefficient `cⱼ`, given by component, and the node `xⱼ` that follows it.
    #[inline]
    pub fn push(&mut self, node: f64, mut coefficient: impl FnMut(usize) -> f64) {
        for (i, value) in self.append(node).iter_mut().enumerate() {
            *value = coefficient(i);
        }
    }

    /// As [`Interpolant::push`], and returns the coefficient for writing.
    #[inline]
    #[doc(hidden)]
    pub fn append(&mut self, node: f64) -> &mut [f64] {
        let start = self.terms.len() + 1;
        self.terms.resize(start + self.n, node);
        &mut self.terms[start..]
    }

    /// Becomes the cubic from `y` to `next` over a step `h`, with the derivatives that `slopes`
    /// writes for the start and the end.
    pub fn hermite<E: Into<Cause>>(
        &mut self,
        h: f64,
        y: &[f64],
        next: &[f64],
        slopes: impl FnOnce(&mut [f64], &mut [f64]) -> Result<(), E>,
    ) -> Result<(), Cause> {
        self.clear();
        self.push(0.0, |i| y[i]);
        self.push(1.0, |i| next[i] - y[i]);
        self.push(0.0, |_| 0.0);
        self.push(0.0, |_| 0.0);
        let (start, end) = self.terms[2 * (self.n + 1) + 1..].split_at_mut(self.n);
        let end = &mut end[1..];
        slopes(start, end).map_err(Into::into)?;
        for i in 0..self.n {
            let chord = next[i] - y[i];
            (start[i], end[i]) = (chord - h * start[i], h * (start[i] + end[i]) - 2.0 * chord);
        }
        Ok(())
    }

    /// Writes the value at the fraction `s` of the step.
    pub fn value(&self, s: f64, y: &mut [f64]) {
        evaluate(&self.terms, s, &mut y[..self.n]);
    }

    /// Writes the values at four fractions of the step, for each of the first components.
    pub(crate) fn four_values(&self, at: [f64; 4], values: &mut [[f64; 4]]) {
        values.fill([0.0; 4]);
        for term in self.terms.rchunks_exact(self.n + 1) {
            let distances = at.map(|s| s - term[0]);
            for (values, c) in values.iter_mut().zip(&term[1..]) {
                for k in 0..4 {
                    values[k] = c + distances[k] * values[k];
                }
            }
        }
    }

    /// Writes the value and the derivative with respect to `s`.
    pub fn value_and_slope(&self, s: f64, y: &mut [f64], slope: &mut [f64]) {
        let (y, slope) = (&mut y[..self.n], &mut slope[..self.n]);
        y.fill(0.0);
        slope.fill(0.0);
        for term in self.terms.rchunks_exact(self.n + 1) {
            let (distance, coefficient) = (s - term[0], &term[1..=self.n]);
            for i in 0..self.n {
                slope[i] = y[i] + distance * slope[i];
                y[i] = coefficient[i] + distance * y[i];
            }
        }
    }

    pub(crate) fn terms(&self) -> &[f64] {
        &self.terms
    }

    pub(crate) fn term_count(&self) -> usize {
        self.terms.len() / (self.n + 1)
    }
}

/// Evaluates the terms of an [`Interpolant`] with `y.len()` unknowns.
#[inline(always)]
pub(crate) fn evaluate(terms: &[f64], s: f64, y: &mut [f64]) {
    y.fill(0.0);
    for term in terms.rchunks_exact(y.len() + 1) {
        let distance = s - term[0];
        for (y, c) in y.iter_mut().zip(&term[1..]) {
            *y = c + distance * *y;
        }
    }
}
