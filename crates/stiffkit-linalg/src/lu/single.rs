//! The factors for one shift.

use std::fmt;

use super::blocks;
use super::factors::Factors;
use crate::kernel::Shifted;
use crate::{Context, Cost, Entry, Error, Goal, Matrix, Pencil};

/// The LU factors of `M - c J`, with `c` of type `T`.
///
/// Memory is allocated by the first factorisation and reused while the layout stays the same;
/// so are the order and the pivots of a sparse matrix, for as long as they are stable.
#[derive(Default)]
pub struct Lu<T>(Factors<T>);

impl<T: Entry> Lu<T> {
    /// A factorisation that holds no matrix yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Factors `mass - shift * jacobian`, where no `mass` means the identity. The two matrices
    /// must have the same layout. After an error, [`Lu::solve`] gives meaningless values.
    #[inline]
    pub fn factor(
        &mut self,
        mass: Option<&Matrix>,
        shift: T,
        jacobian: &Matrix,
    ) -> Result<(), Error> {
        self.factor_in(Pencil { context: Context::NONE, mass, jacobian, coupling: None }, shift)
    }

    /// As [`Lu::factor`], for a Jacobian with `jacobian` in any number of diagonal blocks, whose
    /// other entries lie below the first. `coupling` lists those as `(row, column, value)`, with
    /// rows counted from the second block. [`Lu::solve`] then takes all blocks at once.
    pub fn factor_blocks(
        &mut self,
        mass: Option<&Matrix>,
        shift: T,
        jacobian: &Matrix,
        coupling: &[(usize, usize, f64)],
    ) -> Result<(), Error> {
        let coupling = Some(coupling);
        self.factor_in(Pencil { context: Context::NONE, mass, jacobian, coupling }, shift)
    }

    /// [`Lu::factor`], or with a coupling [`Lu::factor_blocks`], as part of a run.
    #[doc(hidden)]
    #[inline]
    pub fn factor_in(&mut self, pencil: Pencil<'_>, shift: T) -> Result<(), Error> {
        let Pencil { context, mass, jacobian, coupling } = pencil;
        let matrix =
            Shifted { mass, shift, jacobian, coupling: coupling.unwrap_or_default(), context };
        if coupling.is_some() { self.factor_coupled(matrix) } else { self.0.factor(matrix) }
    }

    #[inline(never)]
    fn factor_coupled(&mut self, matrix: Shifted<'_, T>) -> Result<(), Error> {
        // The kernel for blocks is the only one that is kept without a layout.
        if self.0.layout.take().is_some() {
            self.0.external = None;
        }
        let kernel = self.0.external.get_or_insert_with(blocks::kernel);
        kernel.factor(matrix)
    }

    /// Overwrites `x` with `(M - c J)⁻¹ x`. Where the compiler knows the length of `x`, as for an
    /// array, the small dense kernel is unrolled for it. An iterative solve goes on until it is as
    /// good as exact, and fills `x` with NaN if it cannot.
    ///
    /// # Panics
    /// If the length of `x` is not the size of the matrix last factored.
    #[inline(always)]
    pub fn solve(&mut self, x: &mut [T]) {
        self.0.solve(x);
    }

    /// As [`Lu::solve`], but an iterative solve stops at the goal, or fails.
    #[doc(hidden)]
    pub fn solve_to(&mut self, x: &mut [T], goal: Goal<'_>) -> Result<(), Error> {
        self.0.solve_to(x, goal)
    }

    /// Whether the next solve is iterative.
    #[inline]
    #[doc(hidden)]
    pub fn iterates(&self) -> bool {
        self.0.external.as_ref().is_some_and(|kernel| kernel.iterates())
    }

    /// For a sparse matrix: the cost by the fill of its factors or the iterations of its last solve,
    /// whether solves iterate, and the iterations since the last call.
    #[inline]
    #[doc(hidden)]
    pub fn measure(&mut self) -> Option<(Cost, bool, u64)> {
        let kernel = self.0.external.as_mut()?;
        Some((kernel.cost()?, kernel.iterates(), kernel.take_iterations()))
    }
}

impl<T> fmt::Debug for Lu<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lu").field("layout", &self.0.layout).finish_non_exhaustive()
    }
}
