//! The factors of one matrix, and the choice of their kernel.

use super::masked::{MOST_MASKED, MaskedLu};
use super::{band, dense, narrow};
use crate::backend::{self, LargeLu};
use crate::entry::{Kind, same_type};
use crate::kernel::{Kernel, Shifted};
use crate::layout::Shape;
use crate::quad::Wide;
use crate::sparse::{BundledSparseLu, SparseSolver};
use crate::{Bundle, Complex64, Entry, Error, Goal, Layout};

/// The sizes up to which an unblocked LU beats a blocked one.
const SMALL_REAL: usize = 40;
const SMALL_COMPLEX: usize = 24;
/// The size up to which unrolled loops gain more for bundles than passing over zeros.
const SMALL_BUNDLE: usize = 4;
/// Bundles carry unused lanes, which cost time once the factors outgrow the caches.
const MOST_BUNDLES: usize = 1 << 15;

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

    #[inline(never)]
    pub(super) fn solve_to(&mut self, x: &mut [T], goal: Goal<'_>) -> Result<(), Error> {
        match &mut self.external {
            Some(kernel) => return kernel.solve_to(x, goal),
            None => self.small.solve(x),
        }
        Ok(())
    }

    #[cold]
    fn allocate(&mut self, layout: &Layout) -> Result<(), Error> {
        let small = match T::KIND {
            Kind::Real => SMALL_REAL,
            Kind::Complex => SMALL_COMPLEX,
            Kind::Bundle => SMALL_BUNDLE,
        };
        *self = Self::default();
        if layout.shape == Shape::Dense && layout.n <= small {
            self.small = dense::SmallLu::new(layout.n);
        } else {
            self.external = Some(match T::KIND {
                Kind::Real => same_type(real_kernel(layout)?),
                Kind::Complex => same_type(complex_kernel(layout)?),
                Kind::Bundle if T::IS_WIDE => same_type(wide_kernel(layout)?),
                Kind::Bundle => same_type(portable_kernel(layout)?),
            });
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

#[inline(never)]
fn wide_kernel(layout: &Layout) -> Result<Box<dyn Kernel<Bundle<Wide>>>, Error> {
    bundle_kernel(layout)
}

#[inline(never)]
fn portable_kernel(layout: &Layout) -> Result<Box<dyn Kernel<Bundle>>, Error> {
    bundle_kernel(layout)
}

fn bundle_kernel<T: Entry>(layout: &Layout) -> Result<Box<dyn Kernel<T>>, Error> {
    Ok(match &layout.shape {
        _ if layout.entry_count() > MOST_BUNDLES => return Err(Error::TooLarge),
        Shape::Dense if layout.n <= MOST_MASKED => Box::new(MaskedLu::new(layout.n)),
        Shape::Sparse(structure) => {
            Box::new(BundledSparseLu::new(structure.clone(), MOST_BUNDLES)?)
        }
        _ => narrow_kernel(layout).ok_or(Error::TooLarge)?,
    })
}

fn narrow_kernel<T: Entry>(layout: &Layout) -> Option<Box<dyn Kernel<T>>> {
    let n = layout.n;
    Some(match layout.shape {
        Shape::Banded { lower: 1, upper: 1 } => Box::new(narrow::NarrowLu::<T, 1>::new(n)),
        Shape::Banded { lower: 2, upper: 2 } => Box::new(narrow::NarrowLu::<T, 2>::new(n)),
        Shape::Banded { lower: 3, upper: 3 } => Box::new(narrow::NarrowLu::<T, 3>::new(n)),
        Shape::Banded { lower: 4, upper: 4 } => Box::new(narrow::NarrowLu::<T, 4>::new(n)),
        _ => return None,
    })
}

fn kernel<T>(layout: &Layout) -> Result<Box<dyn Kernel<T>>, Error>
where
    T: Entry + faer::traits::ComplexField + backend::Field,
{
    if let Some(kernel) = narrow_kernel(layout) {
        return Ok(kernel);
    }
    let n = layout.n;
    Ok(match layout.shape {
        Shape::Dense => Box::new(LargeLu::new(n)?),
        Shape::Banded { lower, upper } => Box::new(band::BandLu::new(n, lower, upper)?),
        Shape::Sparse(ref structure) => Box::new(SparseSolver::new(structure.clone())?),
    })
}
