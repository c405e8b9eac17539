//! GMRES on differences of the right side, with no Jacobian stored (Brown and Hindmarsh, SIAM J.
//! Numer. Anal. 23, 1986).

use stiffkit_linalg::{Gmres, Goal, Operator, vectorised};

use super::field::Field;
use crate::Cause;
use crate::sums::weighted_size;

/// The relative increment of a difference, about the root of the rounding unit.
const INCREMENT: f64 = 1.5e-8;
/// Differences are not accurate enough for one solve to reduce a residual by more.
const MOST_REDUCTION: f64 = 1e-7;

/// An approximate inverse of `I - c J`, for [`Problem::preconditioner`](crate::Problem::preconditioner).
///
/// It only decides how many iterations a solve takes. The result is judged without it.
pub trait Preconditioner {
    /// Prepares for the Jacobian at `(t, y)` with the parameters `p`, and for shifts near `c`.
    fn prepare(&mut self, t: f64, y: &[f64], p: &[f64], c: f64);

    /// Overwrites `x` with an approximation to `(I - c J)⁻¹ x`.
    fn apply(&mut self, x: &mut [f64]);
}

#[derive(Default)]
pub(super) struct MatrixFree<'a> {
    pub(super) preconditioner: Option<Box<dyn Preconditioner + 'a>>,
    gmres: Gmres<f64>,
    /// The right side at the point of the differences, and a state beside that.
    pub(super) f: Vec<f64>,
    moved: Vec<f64>,
}

/// `I - c J` at the state `y`.
pub(crate) struct Shift<'p> {
    pub(crate) t: f64,
    pub(crate) y: &'p [f64],
    pub(crate) c: f64,
}

struct Products<'p, 'a> {
    field: &'p mut Field<'a>,
    at: Shift<'p>,
    f: &'p [f64],
    moved: &'p mut [f64],
    preconditioner: Option<&'p mut Box<dyn Preconditioner + 'a>>,
    /// The size of the state without sensitivities.
    posed: usize,
    /// The length of an increment, in units of the tolerance.
    length: f64,
}

impl<'a> MatrixFree<'a> {
    /// Returns the iterations.
    pub(super) fn solve(
        &mut self,
        field: &mut Field<'a>,
        at: Shift<'_>,
        posed: usize,
        x: &mut [f64],
        goal: Goal<'_>,
    ) -> Result<u64, Cause> {
        let Self { preconditioner, gmres, f, moved } = self;
        moved.resize(x.len(), 0.0);
        let size = |vector: &[f64]| weighted_size(vector, goal.weights);
        let length = INCREMENT * (1.0 + size(at.y));
        let goal = Goal { residual: goal.residual.max(MOST_REDUCTION * size(x)), ..goal };
        let preconditioner = preconditioner.as_mut();
        let mut products = Products { field, at, f, moved, preconditioner, posed, length };
        let converged = gmres.solve(&mut products, x, goal);
        field.stats.linear_iterations += gmres.iterations();
        if converged { Ok(gmres.iterations()) } else { Err(Cause::KrylovFailed) }
    }
}

impl Operator<f64> for Products<'_, '_> {
    fn precondition(&mut self, weights: &[f64], v: &[f64], z: &mut [f64]) {
        for ((z, v), weight) in z.iter_mut().zip(v).zip(weights) {
            *z = v / weight;
        }
        if let Some(preconditioner) = &mut self.preconditioner {
            z.chunks_exact_mut(self.posed).for_each(|block| preconditioner.apply(block));
        }
    }

    fn multiply(&mut self, weights: &[f64], z: &[f64], product: &mut [f64]) {
        let z = &z[..product.len()];
        self.along(weights, |i| z[i], weighted_size(z, weights), product);
    }

    fn multiply_bare(
        &mut self,
        weights: &[f64],
        (v, norm): (&[f64], f64),
        out: &mut [f64],
    ) -> bool {
        let (n, is_bare) = (out.len(), self.preconditioner.is_none());
        let (v, weights) = (&v[..n], &weights[..n]);
        if is_bare {
            vectorised(
                #[inline(always)]
                || self.along(weights, |i| v[i] / weights[i], norm / (n as f64).sqrt(), out),
            );
        }
        is_bare
    }
}

impl Products<'_, '_> {
    /// Writes `W (I - c J) z`, for a `z` of this size in units of the tolerance.
    #[inline(always)]
    fn along(&mut self, weights: &[f64], z: impl Fn(usize) -> f64, size: f64, product: &mut [f64]) {
        let (n, increment) = (product.len(), self.length / size);
        let (y, f, weights) = (&self.at.y[..n], &self.f[..n], &weights[..n]);
        let (moved, product) = (&mut self.moved[..n], &mut product[..n]);
        // The edge of the domain may lie on one side.
        for increment in [increment, -increment].into_iter().filter(|step| step.is_finite()) {
            for i in 0..n {
                moved[i] = y[i] + increment * z(i);
            }
            let mut is_finite = self.field.rhs(self.at.t, moved, product).is_ok();
            let factor = self.at.c / increment;
            for i in 0..n {
                product[i] = weights[i] * (z(i) - factor * (product[i] - f[i]));
                is_finite &= product[i].abs() <= f64::MAX;
            }
            if is_finite {
                return;
            }
        }
        product.fill(f64::NAN);
    }
}
