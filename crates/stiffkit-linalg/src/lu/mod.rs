//! The factorisation of `M - c J`, and the choice of its kernel.

mod band;
mod blocks;
mod dense;
mod narrow;
mod sparse;

use std::fmt;

use crate::backend::{self, LargeLu};
use crate::layout::Shape;
use crate::{Entry, Error, Layout, Matrix};

/// The LU factors of `M - c J`, with `c` of type `T`.
///
/// Memory is allocated by the first factorisation and reused while the layout stays the same;
/// so is the symbolic analysis of a sparse matrix.
#[derive(Default)]
pub struct Lu<T> {
    layout: Option<Layout>,
    small: dense::SmallLu<T>,
    external: Option<Box<dyn Kernel<T>>>,
}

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
        let layout = &jacobian.layout;
        if mass.is_some_and(|mass| mass.layout != *layout) {
            return Err(Error::ShapeMismatch);
        }
        if self.layout.as_ref() != Some(layout) {
            self.allocate(layout)?;
        }
        let matrix = Shifted { mass, shift, jacobian, coupling: &[] };
        match &mut self.external {
            Some(kernel) => kernel.factor(matrix),
            None => self.small.factor(matrix),
        }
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
        if self.layout.take().is_some() {
            self.external = None;
        }
        let kernel = self.external.get_or_insert_with(T::block_kernel);
        kernel.factor(Shifted { mass, shift, jacobian, coupling })
    }

    /// Overwrites `x` with `(M - c J)⁻¹ x`. Where the compiler knows the length of `x`, as for an
    /// array, the small dense kernel is unrolled for it.
    ///
    /// # Panics
    /// If the length of `x` is not the size of the matrix last factored.
    #[inline(always)]
    pub fn solve(&mut self, x: &mut [T]) {
        match &mut self.external {
            Some(kernel) => kernel.solve(x),
            None => self.small.solve(x),
        }
    }

    #[cold]
    fn allocate(&mut self, layout: &Layout) -> Result<(), Error> {
        // The size up to which an unblocked LU beats a blocked one.
        let small = if T::IS_COMPLEX { 24 } else { 40 };
        *self = Self::new();
        if layout.shape == Shape::Dense && layout.n <= small {
            self.small = dense::SmallLu::new(layout.n);
        } else {
            self.external = Some(T::kernel(layout)?);
        }
        self.layout = Some(layout.clone());
        Ok(())
    }
}

impl<T> fmt::Debug for Lu<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lu").field("layout", &self.layout).finish_non_exhaustive()
    }
}

/// A factorisation for one layout.
pub trait Kernel<T>: Send + Sync {
    /// Factors the matrix.
    fn factor(&mut self, matrix: Shifted<'_, T>) -> Result<(), Error>;

    /// Solves in place.
    fn solve(&mut self, x: &mut [T]);
}

pub(crate) fn block_kernel<T: Entry>() -> Box<dyn Kernel<T>> {
    Box::new(blocks::BlockLu::default())
}

pub(crate) fn external_kernel<T>(layout: &Layout) -> Result<Box<dyn Kernel<T>>, Error>
where
    T: Entry + faer::traits::ComplexField + backend::Field,
{
    let n = layout.n;
    Ok(match layout.shape {
        Shape::Dense => Box::new(LargeLu::new(n)?),
        Shape::Banded { lower: 1, upper: 1 } => Box::new(narrow::NarrowLu::<T, 1>::new(n)),
        Shape::Banded { lower: 2, upper: 2 } => Box::new(narrow::NarrowLu::<T, 2>::new(n)),
        Shape::Banded { lower: 3, upper: 3 } => Box::new(narrow::NarrowLu::<T, 3>::new(n)),
        Shape::Banded { lower: 4, upper: 4 } => Box::new(narrow::NarrowLu::<T, 4>::new(n)),
        Shape::Banded { lower, upper } => Box::new(band::BandLu::new(n, lower, upper)?),
        Shape::Sparse(ref pattern) => Box::new(sparse::SparseLu::new(pattern.clone())?),
    })
}

/// The matrix `mass - shift * jacobian`, not yet formed.
#[derive(Debug, Clone, Copy)]
pub struct Shifted<'a, T> {
    mass: Option<&'a Matrix>,
    shift: T,
    jacobian: &'a Matrix,
    /// See [`Lu::factor_blocks`].
    coupling: &'a [(usize, usize, f64)],
}

impl<T: Entry> Shifted<'_, T> {
    /// Writes the stored values from position `start` on. `diagonal` lists the indices in `out`
    /// that lie on the main diagonal.
    #[inline(always)]
    fn write_part(&self, start: usize, out: &mut [T], diagonal: impl IntoIterator<Item = usize>) {
        let len = out.len();
        let jacobian = &self.jacobian.values[start..][..len];
        let negated = self.shift * -1.0;
        for k in 0..len {
            out[k] = negated * jacobian[k];
        }
        match self.mass {
            None => {
                for k in diagonal {
                    out[k] = out[k] + T::from(1.0);
                }
            }
            Some(mass) => {
                let mass = &mass.values[start..][..len];
                for k in 0..len {
                    out[k] = out[k] + T::from(mass[k]);
                }
            }
        }
    }

    /// Writes a dense `n` by `n` matrix.
    #[inline(always)]
    pub(crate) fn write_dense(&self, n: usize, out: &mut [T]) {
        self.write_part(0, &mut out[..n * n], (0..n).map(|k| k * (n + 1)));
    }
}
