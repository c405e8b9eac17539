//! Consistent initial values and slopes for `M y' = f`.
//!
//! Each dependent row of `M` gives an algebraic equation `wᵀ f = 0`. Together with the other rows
//! of `M (y - y₀) = 0`, which hold the differential part of the state still, these make a square
//! system. Its matrix is regular exactly when the index is at most 1, and it also yields `y'`.

use stiffkit_linalg::{Lu, all_finite};

use super::differences::Point;
use super::field::Field;
use super::jacobian::Derivatives;
use super::linearisation::Linearisation;
use super::mass::{CANCELLATION, Mass};
use super::replaced::{factor_entries, nonzero_entries, with_rows_replaced};
use super::sensitivity::Sensitivities;
use crate::Cause;
use crate::step::Step;
use crate::tolerance::Tolerance;

/// A poor guess of an exponential's argument improves by only one in each iteration.
const MOST_ITERATIONS: usize = 100;
/// The correction, in units of the tolerance, after which the state counts as consistent.
const TARGET: f64 = 1e-3;
/// The relative error of a Jacobian from differences.
const DIFFERENCE_NOISE: f64 = 1e-8;
/// How often a correction is halved before it counts as useless.
const MOST_HALVINGS: i32 = 40;
/// A search for cancellation fills in more than LU does, and is affordable only up to this size.
const LARGEST_SEARCHED: usize = 500;

/// The equation `M y' = f` at the start of a step.
pub(super) struct Start<'s, 'a> {
    pub(super) field: &'s mut Field<'a>,
    pub(super) linear: &'s mut Linearisation,
    /// Given if `mass` and the state have their blocks.
    pub(super) sensitivities: Option<&'s mut Sensitivities>,
    pub(super) tolerance: &'s Tolerance,
    pub(super) mass: &'s Mass,
    pub(super) step: Step,
}

impl Start<'_, '_> {
    /// Writes `y'`, first moving `y` onto the algebraic equations.
    pub(super) fn settle(mut self, y: &mut [f64], slope: &mut [f64]) -> Result<(), Cause> {
        let mass = self.mass;
        self.field.finite_rhs(self.step.t, y, slope)?;
        let mut lu = Lu::new();
        if mass.constraints.is_empty() {
            factor(&mut lu, y.len(), mass.entries().collect(), CANCELLATION)?;
        } else {
            let mut by_time = vec![0.0; y.len()];
            let mut state = y.to_vec();
            self.satisfy_constraints(&mut state, slope, &mut by_time, &mut lu)?;
            y.copy_from_slice(&state);
            // Differentiating wᵀ f = 0 gives wᵀ J y' = -wᵀ ∂f/∂t.
            self.write_constraints(&by_time, slope);
        }
        lu.solve(slope);
        if all_finite(slope) { Ok(()) } else { Err(Cause::NotFinite) }
    }

    /// Damped Newton iteration. It leaves `f`, `∂f/∂t` and the factorisation at the solution.
    fn satisfy_constraints(
        &mut self,
        y: &mut [f64],
        f: &mut [f64],
        by_time: &mut [f64],
        lu: &mut Lu<f64>,
    ) -> Result<(), Cause> {
        let (step, tolerance) = (self.step, self.tolerance);
        let noise = if self.field.has_exact_jacobian { CANCELLATION } else { DIFFERENCE_NOISE };
        for iteration in 0..MOST_ITERATIONS {
            let entries = self.newton_matrix(Point { step, y, f: Some(f), tolerance }, by_time)?;
            factor(lu, y.len(), entries, noise)
                .map_err(|cause| if iteration == 0 { cause } else { Cause::Inconsistent })?;
            let correction = self.correction(lu, f);
            let size = tolerance.norm(&correction, y, y);
            let improved = (0..MOST_HALVINGS).map(|k| 0.5_f64.powi(k)).find_map(|damping| {
                let trial: Vec<_> =
                    y.iter().zip(&correction).map(|(y, d)| y + damping * d).collect();
                self.field.finite_rhs(step.t, &trial, f).ok()?;
                let left = tolerance.norm(&self.correction(lu, f), y, y);
                (left <= (1.0 - 0.25 * damping) * size || size <= TARGET).then_some(trial)
            });
            match improved {
                Some(trial) => y.copy_from_slice(&trial),
                // Rounding errors of f, within the tolerance.
                None if size <= 1.0 => return self.field.finite_rhs(step.t, y, f),
                None => break,
            }
            if size <= TARGET {
                return Ok(());
            }
        }
        Err(Cause::Inconsistent)
    }

    fn correction(&self, lu: &mut Lu<f64>, f: &[f64]) -> Vec<f64> {
        let mut correction = vec![0.0; f.len()];
        self.write_constraints(f, &mut correction);
        lu.solve(&mut correction);
        correction
    }

    /// Writes `-wᵀ v` into the row of each algebraic equation.
    fn write_constraints(&self, v: &[f64], out: &mut [f64]) {
        for constraint in &self.mass.constraints {
            out[constraint.row] = -constraint.weights.iter().map(|&(i, w)| w * v[i]).sum::<f64>();
        }
    }

    /// The entries of `M`, with each dependent row replaced by `wᵀ J`. It also writes `∂f/∂t`.
    fn newton_matrix(
        &mut self,
        point: Point<'_>,
        by_time: &mut [f64],
    ) -> Result<Vec<(usize, usize, f64)>, Cause> {
        let Self { field, linear, sensitivities, mass, .. } = self;
        let wanted = Derivatives::Accurate(by_time);
        match sensitivities {
            Some(blocks) => blocks.update(field, linear, point, wanted, true)?,
            None => linear.update(field, point, wanted).map(|_| ())?,
        }
        let mut derivatives = linear.matrix().map(nonzero_entries).unwrap_or_default();
        let mut add =
            |i, j, value: f64| derivatives.extend((value != 0.0).then_some((i, j, value)));
        sensitivities.iter().for_each(|blocks| blocks.for_each_derivative(linear, &mut add));
        Ok(with_rows_replaced(mass.rows.len(), mass.entries(), &mass.constraints, derivatives))
    }
}

/// Factors the matrix with these entries, whose relative error is `noise`.
fn factor(
    lu: &mut Lu<f64>,
    n: usize,
    entries: Vec<(usize, usize, f64)>,
    noise: f64,
) -> Result<(), Cause> {
    // An exact zero pivot is not to be expected of a singular matrix, so look for cancellation.
    if n <= LARGEST_SEARCHED {
        let mut rows = vec![Vec::new(); n];
        entries.iter().for_each(|&(i, j, value)| rows[i].push((j, value)));
        if !stiffkit_linalg::dependent_rows(&rows, noise).is_empty() {
            return Err(Cause::HighIndex);
        }
    }
    factor_entries(lu, n, entries).map_err(|cause| match cause {
        Cause::SingularMatrix => Cause::HighIndex,
        other => other,
    })
}
