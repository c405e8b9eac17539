//! The one linear problem: a Jacobian, and solves with `M - c J`.

use stiffkit_linalg::{Context, Cost, Layout, LinearSolver, Matrix, Pencil};

use super::differences::Point;
use super::field::Field;
use super::jacobian::{Derivatives, Jacobian, Structure};
use super::mass::Mass;
use crate::{Cause, InputError};

/// Beyond this size a dense matrix takes a GiB, so without a pattern none is made unless a method
/// asks for it.
const LARGEST_DENSE: usize = 11_585;
/// GMRES goes without a matrix until its solves take more iterations than this on average. An
/// incomplete LU gains less if it has so many entries that it must come from the main memory.
const MOST_BARE_ITERATIONS: [f64; 2] = [5.0, 30.0];
const MOST_CACHED: usize = 1 << 20;
/// The weight of the latest solve in that average. It counts as at most so many times the limit,
/// since the first steps of a method may be far too long.
const LATEST: f64 = 0.125;
const OUTLIER: f64 = 3.0;

/// The linearisation of the problem as it was posed, without any sensitivities.
pub(super) struct Linearisation {
    structure: Structure,
    solver: LinearSolver,
    pub(super) mass: Option<Mass>,
    /// Allocated on first use, so that explicit methods never pay for it.
    pub(super) jacobian: Option<Box<Jacobian>>,
    /// Whether differences of the right side stand in for the Jacobian.
    matrix_free: bool,
    /// The mean iterations of this run's solves without the matrix that it could store, once there
    /// are any. It is infinite when they have been given up.
    bare: Option<f64>,
    context: Context,
    /// What the last sparse factorisation of this run cost in solves, and whether those iterate.
    measured: Option<(f64, bool)>,
}

impl Linearisation {
    pub(super) fn new(structure: Structure, mass: Option<Mass>) -> Self {
        let (jacobian, matrix_free, bare, context, measured) = Default::default();
        let solver = LinearSolver::Direct;
        Self { structure, solver, mass, jacobian, matrix_free, bare, context, measured }
    }

    /// An iterative solve is judged by its residual. That bounds the error only as far as the
    /// mass matrix has an inverse, and surely so if that is diagonal.
    pub(super) fn choose(&mut self, solver: LinearSolver, own: bool) -> Result<(), InputError> {
        let refused = |why| Err(InputError::KrylovUnsupported(why));
        let is_diagonal = |mass: &Mass| mass.entries().all(|(i, j, _)| i == j);
        self.matrix_free = own;
        self.solver = match (solver, &self.mass) {
            (LinearSolver::Direct, _) if own => return refused("be direct with a preconditioner"),
            (_, Some(_)) if own => return refused("take a preconditioner with a mass matrix"),
            (_, None) if own => LinearSolver::Krylov,
            (LinearSolver::Krylov, Some(mass)) if mass.has_constraints() => {
                return refused("be iterative with algebraic equations");
            }
            (LinearSolver::Auto, Some(mass)) if mass.has_constraints() || !is_diagonal(mass) => {
                LinearSolver::Direct
            }
            _ => solver,
        };
        Ok(())
    }

    /// Forgets the pattern, pivots and costs that were learnt along an earlier run.
    pub(super) fn forget_run(&mut self) {
        self.jacobian.take_if(|jacobian| jacobian.has_learnt());
        self.context.run += 1;
        (self.measured, self.bare) = (None, None);
    }

    pub(super) fn context(&self) -> &Context {
        &self.context
    }

    /// The Jacobian last evaluated.
    #[inline]
    pub(super) fn matrix(&self) -> Option<&Matrix> {
        self.jacobian.as_ref().map(|jacobian| &jacobian.matrix)
    }

    /// Whether no Jacobian is stored. That is settled at the first state that it is asked for.
    #[inline]
    pub(super) fn is_matrix_free(
        &mut self,
        field: &mut Field<'_>,
        t: f64,
        y: &[f64],
    ) -> Result<bool, Cause> {
        if self.jacobian.is_none() && !self.matrix_free {
            self.settle(field, t, y)?;
        }
        Ok(self.matrix_free)
    }

    /// Whether solves should try differences of the right side and no preconditioner, although a
    /// Jacobian could be stored. While few iterations are enough, that is the cheapest of all.
    #[inline]
    pub(super) fn goes_bare(&self) -> bool {
        self.matrix().is_some_and(|matrix| matrix.layout().is_iterative())
            && (self.solver == LinearSolver::Auto && self.mass.is_none())
            && self.bare.is_none_or(f64::is_finite)
    }

    /// Notes a solve with neither matrix nor preconditioner, and its iterations if it converged.
    pub(super) fn note_bare(&mut self, iterations: Option<u64>) {
        self.measured = Some((0.0, true));
        let Some(entries) = self.matrix().map(|matrix| matrix.layout().entry_count()) else {
            return;
        };
        let most = MOST_BARE_ITERATIONS[usize::from(entries > MOST_CACHED)];
        let before = self.bare.unwrap_or(0.0);
        let latest = iterations.map(|count| (count as f64).min(OUTLIER * most));
        let mean = latest.map(|latest| before + LATEST * (latest - before));
        self.bare = Some(mean.filter(|&mean| mean <= most).unwrap_or(f64::INFINITY));
    }

    #[cold]
    fn settle(&mut self, field: &mut Field<'_>, t: f64, y: &[f64]) -> Result<(), Cause> {
        let shape = self.structure.shape(field, self.solver, t, y)?;
        let shuns_dense = match self.solver {
            LinearSolver::Auto => y.len() > LARGEST_DENSE,
            solver => solver == LinearSolver::Krylov,
        };
        if shape.pattern.is_none() && shuns_dense && self.mass.is_none() {
            self.matrix_free = true;
        } else {
            self.jacobian = Some(Box::new(Jacobian::new(shape, self.mass.as_ref())?));
        }
        Ok(())
    }

    /// The Jacobian, whose layout is chosen at the first state that it is asked for.
    #[inline]
    pub(super) fn allocate(
        &mut self,
        field: &mut Field<'_>,
        t: f64,
        y: &[f64],
    ) -> Result<(&mut Jacobian, Option<&Mass>), Cause> {
        if self.is_matrix_free(field, t, y)? && self.jacobian.is_none() {
            self.store_after_all(field, t, y)?;
        }
        Ok((self.jacobian.as_mut().ok_or(Cause::NeedsMatrix)?, self.mass.as_ref()))
    }

    #[cold]
    fn store_after_all(&mut self, field: &mut Field<'_>, t: f64, y: &[f64]) -> Result<(), Cause> {
        if self.solver == LinearSolver::Auto {
            let shape = self.structure.shape(field, self.solver, t, y)?;
            self.jacobian = Some(Box::new(Jacobian::new(shape, None)?));
        }
        Ok(())
    }

    #[inline]
    pub(super) fn update(
        &mut self,
        field: &mut Field<'_>,
        point: Point<'_>,
        wanted: Derivatives<'_>,
    ) -> Result<&Jacobian, Cause> {
        let (jacobian, mass) = self.allocate(field, point.step.t, point.y)?;
        jacobian.update(field, mass, point, wanted)?;
        field.stats.jacobians += 1;
        field.stats.storage = Some(jacobian.matrix.layout().storage());
        if jacobian.matrix.layout().is_iterative() {
            self.context.weights.resize(point.y.len(), 0.0);
            point.tolerance.weights(point.y, &mut self.context.weights);
        }
        self.jacobian.as_deref().ok_or(Cause::NeedsMatrix)
    }

    /// Roughly how many solves a factorisation costs, once there is a Jacobian.
    #[inline]
    pub(super) fn factorization_cost(&self) -> f64 {
        match self.measured {
            Some((cost, _)) => cost,
            None => self.matrix().map(Matrix::layout).map_or(0.0, Layout::factorization_cost),
        }
    }

    /// Whether solves iterate with a stored Jacobian, as they last did.
    #[inline]
    pub(super) fn iterates(&self) -> Option<bool> {
        self.measured.map(|measured| measured.1)
    }

    /// The matrices `M - c J`, with further blocks if they have a `coupling` to the first.
    #[inline]
    pub(super) fn pencil<'s>(
        &'s self,
        coupling: Option<&'s [(usize, usize, f64)]>,
    ) -> Result<Pencil<'s>, Cause> {
        let jacobian = self.jacobian.as_ref().ok_or(Cause::JacobianNotFinite)?;
        let (mass, jacobian) = (jacobian.mass.as_ref(), &jacobian.matrix);
        Ok(Pencil { context: &self.context, mass, jacobian, coupling })
    }

    /// Notes what a sparse factorisation has measured, and returns its iterations not yet counted.
    #[inline]
    pub(super) fn note(&mut self, measured: Option<(Cost, bool, u64)>) -> u64 {
        let Some((cost, iterates, iterations)) = measured else { return 0 };
        self.measured = Some((cost.ratio(), iterates));
        iterations
    }
}
