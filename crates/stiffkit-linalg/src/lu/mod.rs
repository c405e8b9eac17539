//! The factorisation of `M - c J`.

mod band;
mod blocks;
mod dense;
mod factors;
mod narrow;
mod sparse;

use std::fmt;

use crate::kernel::Shifted;
use crate::{Entry, Error, Matrix};
use factors::Factors;

/// The LU factors of `M - c J`, with `c` of type `T`.
///
/// Memory is allocated by the first factorisation and reused while the layout stays the same;
/// so is the symbolic analysis of a sparse matrix.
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
        self.0.factor(mass, shift, jacobian)
    }

    /// As [`Lu::factor`], for a Jacobian with `jacobian` in any number of diagonal blocks, whose
    /// other entries lie below the first. `coupling` lists those as `(row, column, value)`, with
    /// rows counted from the second block. [`Lu::solve`] then takes all blocks at once.
    #[inline(never)]
    pub fn factor_blocks(
        &mut self,
        mass: Option<&Matrix>,
        shift: T,
        jacobian: &Matrix,
        coupling: &[(usize, usize, f64)],
    ) -> Result<(), Error> {
        // The kernel for blocks is the only one that is kept without a layout.
        if self.0.layout.take().is_some() {
            self.0.external = None;
        }
        let kernel = self.0.external.get_or_insert_with(blocks::kernel);
        kernel.factor(Shifted { mass, shift, jacobian, coupling })
    }

    /// Overwrites `x` with `(M - c J)⁻¹ x`. Where the compiler knows the length of `x`, as for an
    /// array, the small dense kernel is unrolled for it.
    ///
    /// # Panics
    /// If the length of `x` is not the size of the matrix last factored.
    #[inline(always)]
    pub fn solve(&mut self, x: &mut [T]) {
        self.0.solve(x);
    }
}

impl<T> fmt::Debug for Lu<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lu").field("layout", &self.0.layout).finish_non_exhaustive()
    }
}
