//! The Jacobian's storage, and the choice among its three sources.

use stiffkit_linalg::{Layout, Matrix, Pattern, all_finite};

use super::columns::Columns;
use super::differences::{Demands, Differences, Point};
use super::duals::Duals;
use super::field::Field;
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

pub(super) struct Jacobian {
    pub(super) matrix: Matrix,
    /// The mass matrix, in the same layout.
    pub(super) mass: Option<Matrix>,
    pub(super) columns: Columns,
    /// Whether the pattern came from the system, which can then be asked for more.
    detected: bool,
    duals: Duals,
    differences: Differences,
}

impl Jacobian {
    #[cold]
    pub(super) fn allocate(
        structure: &Structure,
        field: &mut Field<'_>,
        mass: Option<&Mass>,
        t: f64,
        y: &[f64],
    ) -> Result<Box<Self>, Cause> {
        let n = y.len();
        let pattern = match structure {
            // A given Jacobian may write entries that this state does not show.
            Structure::Unknown if n <= ALWAYS_DENSE || field.given_jacobian.is_some() => None,
            Structure::Unknown => {
                field.system.pattern(field.within_window(t), y, &field.parameters)
            }
            &Structure::Banded { lower, upper } => {
                if Layout::banded(n, lower, upper).entry_count() > Layout::MAX_ENTRIES {
                    return Err(Cause::TooLarge);
                }
                Some(Pattern::banded(n, lower, upper))
            }
            Structure::Pattern(pattern) => Some(pattern.clone()),
        };
        let detected = matches!(structure, Structure::Unknown) && pattern.is_some();
        Self::new(n, pattern.filter(|pattern| pattern.size() == n), detected, mass).map(Box::new)
    }

    fn new(
        n: usize,
        pattern: Option<Pattern>,
        detected: bool,
        mass: Option<&Mass>,
    ) -> Result<Self, Cause> {
        let layout = match (&pattern, mass) {
            (None, _) => Layout::dense(n),
            (Some(pattern), None) => Layout::fitting(pattern),
            (Some(pattern), Some(mass)) => {
                Layout::fitting(&pattern.union(mass.entries().map(|(i, j, _)| (i, j))))
            }
        };
        Ok(Self {
            mass: mass
                .map(|mass| Matrix::from_entries(layout.clone(), mass.entries()))
                .transpose()?,
            matrix: Matrix::zeros(layout)?,
            columns: Columns::new(n, pattern),
            detected,
            duals: Duals::default(),
            differences: Differences::default(),
        })
    }

    pub(super) fn is_detected(&self) -> bool {
        self.detected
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
            self.differences.jacobian(field, point, &self.columns, demands, &mut self.matrix)?;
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
            self.duals.jacobian(
                system,
                at,
                &self.columns,
                &mut self.matrix,
                by_time.as_deref_mut(),
            )?;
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
            *self = Self::new(y.len(), wider, true, mass)?;
        }
    }
}
