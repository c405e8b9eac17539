//! The Jacobian's storage, and the choice among its three sources.

use stiffkit_linalg::{Layout, LinearSolver, Matrix, Pattern, all_finite};

use super::columns::Columns;
use super::differences::{Demands, Differences, Point};
use super::duals::Duals;
use super::field::Field;
use super::long_rows::LongRows;
use super::mass::Mass;
use crate::Cause;

/// Up to this size a dense matrix is fastest whatever the pattern, so none is looked for.
const ALWAYS_DENSE: usize = 12;

/// What a method needs of the derivatives of `f`.
#[derive(Debug)]
#[non_exhaustive]
pub enum Derivatives<'a> {
    /// A Jacobian that only speeds up an iteration.
    Approximate,
    /// A Jacobian that enters the method's formula, so that differences must be of second
    /// order, and `∂f/∂t`, which is written to the slice.
    Accurate(&'a mut [f64]),
}

/// What the user has declared about the nonzero entries.
#[derive(Debug, Clone, Default)]
pub(crate) enum Structure {
    #[default]
    Unknown,
    Banded {
        lower: usize,
        upper: usize,
    },
    Pattern(Pattern),
}

/// All that decides how a Jacobian is stored.
pub(super) struct Shape {
    size: usize,
    pub(super) pattern: Option<Pattern>,
    /// Whether the pattern came from the system, which can then be asked for more.
    detected: bool,
    solver: LinearSolver,
    /// The layout for those, if the system has kept it.
    kept: Option<Layout>,
}

impl Structure {
    pub(super) fn shape(
        &self,
        field: &mut Field<'_>,
        solver: LinearSolver,
        t: f64,
        y: &[f64],
    ) -> Result<Shape, Cause> {
        let n = y.len();
        let is_small = n <= ALWAYS_DENSE && solver != LinearSolver::Krylov;
        let pattern = match self {
            // A given Jacobian may write entries that this state does not show.
            Self::Unknown if is_small || field.given_jacobian.is_some() => None,
            Self::Unknown => field.system.pattern(field.within_window(t), y, &field.parameters),
            &Self::Banded { lower, upper } => {
                if Layout::banded(n, lower, upper).entry_count() > Layout::MAX_ENTRIES {
                    return Err(Cause::TooLarge);
                }
                Some(Pattern::banded(n, lower, upper))
            }
            Self::Pattern(pattern) => Some(pattern.clone()),
        };
        let detected = matches!(self, Self::Unknown) && pattern.is_some();
        let may_be_kept = detected && solver == LinearSolver::Auto;
        let kept = may_be_kept.then(|| field.system.kept_layout()).flatten();
        Ok(Shape {
            kept: kept.filter(|layout| layout.size() == n),
            size: n,
            pattern: pattern.filter(|pattern| pattern.size() == n),
            detected,
            solver,
        })
    }
}

pub(super) struct Jacobian {
    pub(super) matrix: Matrix,
    /// The mass matrix, in the same layout.
    pub(super) mass: Option<Matrix>,
    pub(super) columns: Columns,
    long_rows: Option<LongRows>,
    detected: bool,
    solver: LinearSolver,
    duals: Duals,
    differences: Differences,
}

impl Jacobian {
    #[cold]
    pub(super) fn new(shape: Shape, mass: Option<&Mass>) -> Result<Self, Cause> {
        let Shape { size: n, pattern, detected, solver, kept } = shape;
        let layout = match (&pattern, mass) {
            (None, _) if solver == LinearSolver::Krylov => return Err(Cause::NeedsMatrix),
            (None, _) => Layout::dense(n),
            (Some(pattern), None) => kept.unwrap_or_else(|| Layout::fitting_for(pattern, solver)),
            (Some(pattern), Some(mass)) => {
                Layout::fitting_for(&pattern.union(mass.entries().map(|(i, j, _)| (i, j))), solver)
            }
        };
        Ok(Self {
            mass: mass
                .map(|mass| Matrix::from_entries(layout.clone(), mass.entries()))
                .transpose()?,
            matrix: Matrix::zeros(layout)?,
            long_rows: pattern.as_ref().and_then(LongRows::find),
            columns: Columns::new(n, pattern),
            detected,
            solver,
            duals: Duals::default(),
            differences: Differences::default(),
        })
    }

    /// Whether it holds anything that another run might not have found.
    pub(super) fn has_learnt(&self) -> bool {
        self.detected || self.long_rows.as_ref().is_some_and(|long| long.is_uneven)
    }

    pub(super) fn update(
        &mut self,
        field: &mut Field<'_>,
        mass: Option<&Mass>,
        point: Point<'_>,
        wanted: Derivatives<'_>,
    ) -> Result<(), Cause> {
        let mut by_time = match wanted {
            Derivatives::Approximate => None,
            Derivatives::Accurate(by_time) => Some(by_time),
        };
        let algebraic = mass.is_some_and(Mass::has_constraints);
        let demands =
            Demands { second_order: algebraic || by_time.is_some(), algebraic, jumps: field.jumps };

        if !field.write_given_jacobian(point.step.t, point.y, &mut self.matrix)? {
            if self.by_duals(field, mass, point, by_time.as_deref_mut())? {
                return Ok(());
            }
            let mut columns = &self.columns;
            if let Some(long) = &mut self.long_rows
                && !(demands.second_order || demands.jumps || long.is_uneven)
                && long.write_sums(field, point, &mut self.matrix) == Ok(true)
            {
                columns = &long.others;
            }
            self.differences.jacobian(field, point, columns, demands, &mut self.matrix)?;
        }
        if let Some(by_time) = by_time {
            self.differences.by_time(field, point, by_time)?;
        }
        if self.matrix.is_finite() { Ok(()) } else { Err(Cause::JacobianNotFinite) }
    }

    /// Says whether dual numbers gave finite derivatives. They do not for `sqrt(0)`, where
    /// differences still give something to iterate with.
    fn by_duals(
        &mut self,
        field: &mut Field<'_>,
        mass: Option<&Mass>,
        point: Point<'_>,
        mut by_time: Option<&mut [f64]>,
    ) -> Result<bool, Cause> {
        let (t, y) = (field.within_window(point.step.t), point.y);
        loop {
            let (false, Some(system)) = (field.is_sliding(), field.system.differentiable()) else {
                return Ok(false);
            };
            let at = (t, y, &field.parameters[..]);
            if system.write_jacobian(at, &mut self.matrix, by_time.as_deref_mut()) {
                return Ok(true);
            }
            let mut columns = &self.columns;
            if let Some(long) = &mut self.long_rows
                && long.write_exactly(field, t, y, &mut self.matrix)
            {
                columns = &long.others;
            }
            let Some(system) = field.system.differentiable() else { return Ok(false) };
            let at = (t, y, &field.parameters[..]);
            self.duals.jacobian(system, at, columns, &mut self.matrix, by_time.as_deref_mut())?;
            if !self.matrix.is_finite() || !by_time.as_deref().is_none_or(all_finite) {
                return Ok(false);
            }
            let (Some(pattern), Some(row)) =
                (self.columns.pattern(), self.duals.incomplete_row(&self.matrix))
            else {
                return Ok(true);
            };
            if !self.detected {
                return Err(Cause::OutsidePattern { row });
            }
            // The right side has taken a branch that it did not take before.
            let here = field.system.pattern(t, y, &field.parameters);
            let wider = here.map(|here| pattern.union(here.entries()));
            if wider.as_ref() == Some(pattern) {
                return Ok(true);
            }
            tracing::debug!(t, row, "the Jacobian's pattern has grown");
            let (size, solver) = (y.len(), self.solver);
            let shape = Shape { size, pattern: wider, detected: true, solver, kept: None };
            *self = Self::new(shape, mass)?;
        }
    }
}
