//! A large system as a peer sees it.

use anyhow::{Context, Result};
use stiffkit::linalg::Layout;
use stiffkit::model::Model;
use stiffkit::{Matrix, Pattern, State, System};

use crate::cases::{Case, rhs};

type Function<'a> = Box<dyn FnMut(f64, &[f64], &mut [f64]) -> bool + 'a>;

/// A system with a sparse Jacobian, from time zero on. Its functions say whether they succeeded.
pub struct SparseSystem<'a> {
    /// The initial value.
    pub y0: Vec<f64>,
    /// The end of the span.
    pub end: f64,
    /// The ratio of atol to rtol.
    pub scale: f64,
    /// The entries of the Jacobian, with the whole diagonal.
    pub pattern: Pattern,
    /// Writes the right side.
    pub rhs: Function<'a>,
    /// Writes the exact Jacobian, in the order of the pattern.
    pub jacobian: Function<'a>,
}

impl std::fmt::Debug for SparseSystem<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SparseSystem").field("size", &self.y0.len()).finish_non_exhaustive()
    }
}

/// CVODE's linear solvers for large systems.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LargeSolver {
    /// GMRES with an incomplete LU of the exact Jacobian.
    IncompleteLu,
    /// GMRES without a preconditioner.
    Gmres,
    /// KLU.
    Klu,
}

impl<'a> SparseSystem<'a> {
    pub(super) fn of_case<C: Case>(case: &'a C) -> Self {
        let (y0, pattern, p) = (case.initial_value().into_vec(), case.pattern(), case.parameters());
        let (layout, mut slots) = (Layout::sparse(&pattern), Vec::new());
        case.jacobian(0.0, &y0, |i, j, _| slots.extend(layout.position(i, j)));
        let jacobian = move |t, y: &[f64], values: &mut [f64]| {
            let mut slots = slots.iter();
            values.fill(0.0);
            case.jacobian(t, y, |_, _, value| {
                slots.next().into_iter().for_each(|&k| values[k] += value)
            });
            true
        };
        Self {
            end: case.span().1,
            scale: case.scale(),
            pattern: pattern.union((0..y0.len()).map(|i| (i, i))),
            rhs: Box::new(move |t, y, dy| rhs(case, t, y, &p, dy).is_ok()),
            jacobian: Box::new(jacobian),
            y0,
        }
    }

    /// With the model's own compiled right side and Jacobian.
    pub(super) fn of_model(model: &Model, end: f64, scale: f64) -> Result<Self> {
        let ((y0, p), mut system, mut twin) = (model.start(0.0), model.system(), model.system());
        let pattern = system.pattern(0.0, &y0, &p).context("the model has no pattern")?;
        let (mut matrix, q) = (Matrix::zeros(Layout::sparse(&pattern))?, p.clone());
        let jacobian = move |t, y: &[f64], values: &mut [f64]| {
            let exact = twin.differentiable();
            let is_written = exact.is_some_and(|f| f.write_jacobian((t, y, &q), &mut matrix, None));
            values.copy_from_slice(matrix.values_mut());
            is_written
        };
        Ok(Self {
            pattern: pattern.union((0..y0.len()).map(|i| (i, i))),
            rhs: Box::new(move |t, y, dy| system.rhs(t, y, &p, dy).is_ok()),
            jacobian: Box::new(jacobian),
            y0,
            end,
            scale,
        })
    }
}
