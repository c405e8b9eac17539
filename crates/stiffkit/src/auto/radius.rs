//! The rate of the fastest mode.

use stiffkit_core::stepper::{Step, irregular};
use stiffkit_core::{Matrix, Ode};

/// Differences of the right side span this share of the tolerance.
const NUDGE: f64 = 0.1;
/// The pairs of them that must all show a fast mode. The first may only show the units.
const ROUNDS: usize = 3;

/// Power iteration for the spectral radius of the Jacobian.
#[derive(Debug)]
pub(super) struct Radius {
    v: Vec<f64>,
    product: Vec<f64>,
}

impl Radius {
    pub(super) fn new(n: usize) -> Self {
        Self { v: vec![1.0; n], product: vec![0.0; n] }
    }

    pub(super) fn reset(&mut self) {
        self.v.fill(1.0);
    }

    /// No diagonal entry exceeds the bound, so one of them usually settles the question.
    #[inline]
    pub(super) fn is_below(&mut self, jacobian: &Matrix, rate: f64) -> bool {
        (0..jacobian.layout().size()).all(|i| jacobian[(i, i)].abs() < rate)
            && self.bound(jacobian) < rate
    }

    /// The radius at the end of a step if it exceeds `rate`, from differences of the right side.
    /// They go in pairs, since an oscillation passes from one component to another and back.
    /// `f` is scratch.
    pub(super) fn above(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        [y, next]: [&[f64]; 2],
        f: &mut [f64],
        rate: f64,
    ) -> Option<f64> {
        let Self { v: moved, product } = self;
        ode.weights(next, product);
        product.iter_mut().enumerate().for_each(|(i, weight)| *weight = irregular(i) / *weight);
        let mut size = ode.error_norm(product, y, next);
        let is_inside = ode.rhs(step.end, next, f).is_ok();
        let mut growth = || {
            (0..y.len()).for_each(|i| moved[i] = next[i] + product[i] * (NUDGE / size));
            ode.rhs(step.end, moved, product).ok()?;
            (0..y.len()).for_each(|i| product[i] -= f[i]);
            size = ode.error_norm(product, y, next);
            size.is_normal().then_some(size / NUDGE)
        };
        let round = |_, _| Some((growth()? * growth()?).sqrt()).filter(|&radius| radius > rate);
        let radius = is_inside.then(|| (0..ROUNDS).try_fold(rate, round)).flatten();
        self.reset();
        radius
    }

    /// For any positive `v`, the largest `(|J| v)ᵢ / vᵢ` is an upper bound (Collatz, 1942).
    /// Iteration makes it independent of the units.
    fn bound(&mut self, jacobian: &Matrix) -> f64 {
        let Self { v, product } = self;
        product.fill(0.0);
        jacobian.for_each(|i, j, entry| product[i] += entry.abs() * v[j]);
        let bound = product
            .iter()
            .zip(&*v)
            .fold(f64::MIN_POSITIVE, |bound, (product, v)| bound.max(product / v));
        // The geometric mean with the old vector converges where |J| is cyclic, as for oscillators.
        v.iter_mut().zip(&*product).for_each(|(v, product)| *v = (*v * product / bound).sqrt());
        let largest = v.iter().fold(f64::MIN_POSITIVE, |largest: f64, &v| largest.max(v));
        v.iter_mut().for_each(|v| *v = (*v / largest).max(1e-30));
        bound
    }
}
