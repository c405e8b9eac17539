//! What [`Ode`] offers for the one linear problem: factorisations, solves and their costs.

use stiffkit_linalg::{
    Bundle, BundleLu, Cost, Entry, Goal, LinearSolver, Lu, Matrix, Pencil, Quad,
};

use super::Ode;
use super::matrix_free::{Preconditioner, Shift};
use crate::{Cause, InputError};

/// A solve without a matrix is counted in calls of the right side. With each go so many operations
/// for each unknown.
const MATRIX_FREE_SOLVE: f64 = 10.0;

impl<'a> Ode<'a> {
    pub(crate) fn choose_solver(
        &mut self,
        solver: LinearSolver,
        preconditioner: Option<Box<dyn Preconditioner + 'a>>,
    ) -> Result<(), InputError> {
        let own = preconditioner.is_some();
        if let Some(g) = &mut self.acceleration {
            g.linear.choose(solver, own)?;
        }
        self.matrix_free.preconditioner = preconditioner;
        self.linear.choose(solver, own)
    }

    /// Whether no Jacobian is stored, so that only [`Implicit`](crate::stepper::Implicit) can solve.
    #[inline]
    pub(crate) fn is_matrix_free(&mut self, t: f64, y: &[f64]) -> Result<bool, Cause> {
        let y = &y[..self.posed_size()];
        self.linear.is_matrix_free(&mut self.field, t, y)
    }

    /// Whether the next solves of [`Implicit`](crate::stepper::Implicit) go without a matrix.
    #[inline]
    pub(crate) fn skips_matrix(&mut self, t: f64, y: &[f64]) -> Result<bool, Cause> {
        let is_plain = self.is_adaptive() && self.sensitivities.is_none() && !self.field.jumps;
        Ok(self.is_matrix_free(t, y)? || self.linear.goes_bare() && is_plain)
    }

    /// Whether linear solves are iterative at present. Methods with few and inexact ones then win.
    #[doc(hidden)]
    pub fn is_iterative(&mut self, t: f64, y: &[f64]) -> Result<bool, Cause> {
        match self.linear.iterates() {
            Some(iterates) => Ok(iterates),
            None => Ok(self.is_matrix_free(t, y)? || self.layout(t, y)?.is_iterative()),
        }
    }

    /// Whether solves iterate, with nothing that is costly to renew for another shift.
    #[inline]
    pub(crate) fn renews_cheaply(&self) -> bool {
        self.linear.iterates() == Some(true)
    }

    /// The counted work of one factorisation, and of one solve with all blocks of sensitivities.
    /// The first call chooses the layout and orders a sparse matrix; later ones are cheap.
    #[doc(hidden)]
    pub fn linear_cost(&mut self, t: f64, y: &[f64]) -> Result<Cost, Cause> {
        let mut cost = Cost::default();
        if self.skips_matrix(t, y)? {
            cost.solve = MATRIX_FREE_SOLVE * self.posed_size() as f64;
        } else {
            cost = self.layout(t, y)?.cost();
        }
        cost.solve *= (self.size() / self.posed_size()) as f64;
        Ok(cost)
    }

    /// Roughly how many solves a factorisation costs, once there is a Jacobian.
    #[inline]
    pub fn factorization_cost(&self) -> f64 {
        self.linear.factorization_cost()
    }

    #[inline]
    fn pencil(&self) -> Result<Pencil<'_>, Cause> {
        self.linear.pencil(self.sensitivities.as_ref().map(|blocks| &blocks.coupling.entries[..]))
    }

    /// Factors `M - c J` with the Jacobian last evaluated.
    #[inline]
    pub fn factor<T: Entry>(&mut self, lu: &mut Lu<T>, c: T) -> Result<(), Cause> {
        self.field.stats.factorizations += 1;
        lu.factor_in(self.pencil()?, c)?;
        self.field.stats.linear_iterations += self.linear.note(lu.measure());
        Ok(())
    }

    /// As [`Ode::factor`] for so many complex shifts and a real one.
    #[inline]
    #[doc(hidden)]
    pub fn factor_bundle<Q: Quad>(
        &mut self,
        lu: &mut BundleLu<Q>,
        c: Bundle<Q>,
        pairs: usize,
    ) -> Result<(), Cause> {
        self.field.stats.factorizations += pairs as u64 + 1;
        lu.factor(self.pencil()?, c, pairs)?;
        self.field.stats.linear_iterations += self.linear.note(lu.measure());
        Ok(())
    }

    /// Factors `I - c matrix`, for an iteration matrix that is not of the form `M - c J`.
    pub fn factor_other(&mut self, lu: &mut Lu<f64>, c: f64, matrix: &Matrix) -> Result<(), Cause> {
        self.field.stats.factorizations += 1;
        let context = self.linear.context();
        Ok(lu.factor_in(Pencil { context, mass: None, jacobian: matrix, coupling: None }, c)?)
    }

    /// Stands in for a factorisation where there is no matrix.
    pub(crate) fn prepare_preconditioner(&mut self, Shift { t, y, c }: Shift<'_>) {
        let (t, y) = (self.field.within_window(t), &y[..self.posed_size()]);
        if let Some(preconditioner) = &mut self.matrix_free.preconditioner {
            self.field.stats.factorizations += 1;
            preconditioner.prepare(t, y, &self.field.parameters, c);
        }
    }

    /// Keeps the right side at the state of the next solve without a matrix.
    pub(crate) fn keep_rhs(&mut self, f: &[f64]) {
        self.matrix_free.f.clear();
        self.matrix_free.f.extend_from_slice(f);
    }

    /// Solves with `lu`, or else without a matrix, up to a `residual` in units of the tolerance.
    #[inline(never)]
    pub(crate) fn solve_roughly(
        &mut self,
        lu: Option<&mut Lu<f64>>,
        at: Shift<'_>,
        x: &mut [f64],
        residual: f64,
    ) -> Result<(), Cause> {
        let posed = self.posed_size();
        self.weights.resize(x.len(), 0.0);
        self.tolerance.weights(at.y, &mut self.weights);
        let goal = Goal { weights: &self.weights, residual };
        let Some(lu) = lu else {
            let iterations = self.matrix_free.solve(&mut self.field, at, posed, x, goal);
            if self.matrix_free.preconditioner.is_none() {
                self.linear.note_bare(iterations.ok());
            }
            return iterations.map(drop);
        };
        let outcome = lu.solve_to(x, goal);
        self.field.stats.linear_iterations += self.linear.note(lu.measure());
        Ok(outcome?)
    }
}
