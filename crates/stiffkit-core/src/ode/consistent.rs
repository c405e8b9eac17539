//! Consistent initial values and slopes for `M y' = f`.
//!
//! Each dependent row of `M` gives an algebraic equation `wᵀ f = 0`. Together with the other rows
//! of `M (y - y₀) = 0`, which hold the differential part of the state still, these make a square
//! system. Its matrix is regular exactly when the index is at most 1, and it also yields `y'`.

use stiffkit_linalg::{Layout, Lu, Matrix, Pattern};

use super::mass::CANCELLATION;
use super::{Derivatives, Mass, Ode};
use crate::Cause;
use crate::stepper::{Step, all_finite};

const MOST_ITERATIONS: usize = 100;
/// The correction, in units of the tolerance, after which the state counts as consistent.
const TARGET: f64 = 1e-3;

impl Ode<'_> {
    /// Writes `y'` at the start of `step`, first moving `y` onto the algebraic equations.
    pub(crate) fn initialise(
        &mut self,
        step: Step,
        y: &mut [f64],
        slope: &mut [f64],
    ) -> Result<(), Cause> {
        if self.has_sensitivities() && self.has_mass_matrix() {
            // Once `y` is consistent, the equations for the other blocks are linear.
            let n = self.posed_size();
            self.first_block(|ode| ode.initialise(step, &mut y[..n], &mut slope[..n]))?;
        }
        self.finite_rhs(step.t, y, slope)?;
        let Some(mass) = &self.mass else { return Ok(()) };
        let mut lu = Lu::new();
        if mass.constraints.is_empty() {
            factor(&mut lu, y.len(), mass.entries().collect(), CANCELLATION)?;
        } else {
            let mut by_time = vec![0.0; y.len()];
            let mut state = y.to_vec();
            self.satisfy_constraints(step, &mut state, slope, &mut by_time, &mut lu)?;
            y.copy_from_slice(&state);
            // Differentiating wᵀ f = 0 gives wᵀ J y' = -wᵀ ∂f/∂t.
            self.write_constraints(&by_time, slope);
        }
        lu.solve(slope);
        if all_finite(slope) { Ok(()) } else { Err(Cause::NotFinite) }
    }

    /// Writes `y'` at the start of `step`. Without a mass matrix that is `f`.
    pub fn slope(&mut self, step: Step, y: &[f64], slope: &mut [f64]) -> Result<(), Cause> {
        match self.mass {
            None => self.finite_rhs(step.t, y, slope),
            Some(_) => self.initialise(step, &mut y.to_vec(), slope),
        }
    }

    fn finite_rhs(&mut self, t: f64, y: &[f64], f: &mut [f64]) -> Result<(), Cause> {
        self.rhs(t, y, f)?;
        if all_finite(f) { Ok(()) } else { Err(Cause::NotFinite) }
    }

    /// Damped Newton iteration. It leaves `f`, `∂f/∂t` and the factorisation at the solution.
    fn satisfy_constraints(
        &mut self,
        step: Step,
        y: &mut [f64],
        f: &mut [f64],
        by_time: &mut [f64],
        lu: &mut Lu<f64>,
    ) -> Result<(), Cause> {
        let noise = if self.has_exact_jacobian() { CANCELLATION } else { 1e-8 };
        for iteration in 0..MOST_ITERATIONS {
            self.update_jacobian(step, y, Some(f), Derivatives::Accurate(by_time))?;
            let entries = self.mass.as_ref().map(|mass| newton_matrix(mass, self));
            factor(lu, y.len(), entries.unwrap_or_default(), noise)
                .map_err(|cause| if iteration == 0 { cause } else { Cause::Inconsistent })?;
            let correction = self.correction(lu, f);
            let size = self.error_norm(&correction, y, y);
            let improved = (0..40).map(|k| 0.5_f64.powi(k)).find_map(|damping| {
                let trial: Vec<_> =
                    y.iter().zip(&correction).map(|(y, d)| y + damping * d).collect();
                self.finite_rhs(step.t, &trial, f).ok()?;
                let left = self.error_norm(&self.correction(lu, f), y, y);
                (left <= (1.0 - 0.25 * damping) * size || size <= TARGET).then_some(trial)
            });
            match improved {
                Some(trial) => y.copy_from_slice(&trial),
                // Rounding errors of f, within the tolerance.
                None if size <= 1.0 => return self.finite_rhs(step.t, y, f),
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
        for constraint in self.mass.iter().flat_map(|mass| &mass.constraints) {
            out[constraint.row] = -constraint.weights.iter().map(|&(i, w)| w * v[i]).sum::<f64>();
        }
    }
}

/// The entries of `M`, with each dependent row replaced by `wᵀ J`.
fn newton_matrix(mass: &Mass, ode: &Ode<'_>) -> Vec<(usize, usize, f64)> {
    let mut uses = vec![Vec::new(); mass.rows.len()];
    let mut dependent = vec![false; mass.rows.len()];
    for constraint in &mass.constraints {
        dependent[constraint.row] = true;
        constraint.weights.iter().for_each(|&(i, w)| uses[i].push((constraint.row, w)));
    }
    let mut entries: Vec<_> = mass.entries().filter(|entry| !dependent[entry.0]).collect();
    ode.for_each_derivative(|i, j, value| {
        if value != 0.0 {
            entries.extend(uses[i].iter().map(|&(row, w)| (row, j, w * value)));
        }
    });
    entries
}

/// Factors the matrix with these entries, whose relative error is `noise`.
fn factor(
    lu: &mut Lu<f64>,
    n: usize,
    entries: Vec<(usize, usize, f64)>,
    noise: f64,
) -> Result<(), Cause> {
    // An exact zero pivot is not to be expected of a singular matrix, so look for cancellation.
    // That fills in more than LU does, and is affordable only for a moderate size.
    if n <= 500 {
        let mut rows = vec![Vec::new(); n];
        entries.iter().for_each(|&(i, j, value)| rows[i].push((j, value)));
        if !stiffkit_linalg::dependent_rows(&rows, noise).is_empty() {
            return Err(Cause::HighIndex);
        }
    }
    let layout = Layout::fitting(&Pattern::new(n, entries.iter().map(|&(i, j, _)| (i, j)))?);
    let matrix = Matrix::from_entries(layout, entries)?;
    lu.factor(Some(&matrix), 0.0, &matrix).map_err(|error| match error.into() {
        Cause::SingularMatrix => Cause::HighIndex,
        other => other,
    })
}
