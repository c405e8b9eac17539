//! The factors of one matrix, and the choice of their kernel.

use super::{band, dense, narrow};
use crate::backend::{self, LargeLu};
use crate::entry::same_type;
use crate::kernel::{Kernel, Shifted};
use crate::layout::Shape;
use crate::sparse::SparseSolver;
use crate::{Complex64, Entry, Error, Goal, Layout};

/// The sizes up to which an unblocked LU beats a blocked one.
const SMALL_REAL: usize = 40;
const SMALL_COMPLEX: usize = 24;

#[derive(Default)]
pub(super) struct Factors<T> {
    pub(super) layout: Option<Layout>,
    pub(super) small: dense::SmallLu<T>,
    pub(super) external: Option<Box<dyn Kernel<T>>>,
}

impl<T: Entry> Factors<T> {
    #[inline]
    pub(super) fn factor(&mut self, matrix: Shifted<'_, T>) -> Result<(), Error> {
        let layout = &matrix.jacobian.layout;
        if matrix.mass.is_some_and(|mass| mass.layout != *layout) {
            return Err(Error::ShapeMismatch);
        }
        if self.layout.as_ref() != Some(layout) {
            self.allocate(layout)?;
        }
        match &mut self.external {
            Some(kernel) => kernel.factor(matrix),
            None => self.small.factor(matrix),
        }
    }

    #[inline(always)]
    pub(super) fn solve(&mut self, x: &mut [T]) {
        match &mut self.external {
            Some(kernel) => kernel.solve(x),
            None => self.small.solve(x),
        }
    }

    pub(super) fn solve_to(&mut self, x: &mut [T], goal: Goal<'_>) -> Result<(), Error> {
        match &mut self.external {
            Some(kernel) => return kernel.solve_to(x, goal),
            None => self.small.solve(x),
        }
        Ok(())
    }

    #[cold]
    fn allocate(&mut self, layout: &Layout) -> Result<(), Error> {
        let small = if T::IS_COMPLEX { SMALL_COMPLEX } else { SMALL_REAL };
        *self = Self::default();
        if layout.shape == Shape::Dense && layout.n <= small {
            self.small = dense::SmallLu::new(layout.n);
        } else if T::IS_COMPLEX {
            self.external = Some(same_type(complex_kernel(layout)?));
        } else {
            self.external = Some(same_type(real_kernel(layout)?));
        }
        self.layout = Some(layout.clone());
        Ok(())
    }
}

#[inline(never)]
fn real_kernel(layout: &Layout) -> Result<Box<dyn Kernel<f64>>, Error> {
    kernel(layout)
}

#[inline(never)]
fn complex_kernel(layout: &Layout) -> Result<Box<dyn Kernel<Complex64>>, Error> {
    kernel(layout)
}

fn kernel<T>(layout: &Layout) -> Result<Box<dyn Kernel<T>>, Error>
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
        Shape::Sparse(ref structure) => Box::new(SparseSolver::new(structure.clone())?),
    })
}
