//! States whose size is known at compile time, and those whose size is not.

use std::ops::{Deref, DerefMut};

use ndarray::Array1;

/// Whether the number of unknowns is known at compile time. A stepper written once over this
/// trait has its loops unrolled for [`Fixed`] and runs on any size with [`Dynamic`].
pub trait Size: Sealed + 'static {
    /// The number of unknowns, if it is known at compile time.
    const KNOWN: Option<usize>;

    /// The state as a closure sees it: an array or a slice.
    type View: AsRef<[f64]> + AsMut<[f64]> + ?Sized;

    /// One `T` per unknown.
    type Vector<T: Copy + 'static>: DerefMut<Target = [T]> + Clone + 'static;

    /// A vector of `n` copies of `value`.
    fn filled<T: Copy + 'static>(n: usize, value: T) -> Self::Vector<T>;

    #[doc(hidden)]
    fn views<'s>(y: &'s [f64], dy: &'s mut [f64]) -> Option<(&'s Self::View, &'s mut Self::View)>;

    #[doc(hidden)]
    fn view(y: &[f64]) -> Option<&Self::View>;

    /// `n`, as a constant where possible.
    #[inline(always)]
    fn len(n: usize) -> usize {
        Self::KNOWN.unwrap_or(n)
    }

    /// Runs `work` with [wide vector instructions](stiffkit_linalg::vectorised), unless the state
    /// is too short to gain from them.
    #[inline(always)]
    fn vectorised<R>(work: impl FnOnce() -> R) -> R {
        if const { matches!(Self::KNOWN, Some(..12)) } {
            work()
        } else {
            stiffkit_linalg::vectorised(work)
        }
    }

    /// A vector of `n` zeros.
    fn zeros(n: usize) -> Self::Vector<f64> {
        Self::filled(n, 0.0)
    }
}

pub trait Sealed {}

/// One `T` per unknown: an array or a `Vec`, used as a slice.
pub type Vector<D, T = f64> = <D as Size>::Vector<T>;

/// Marks a problem whose state is a `[f64; N]`.
#[derive(Debug, Clone, Copy)]
pub struct Fixed<const N: usize>;

/// Marks a problem whose size is known only at run time.
#[derive(Debug, Clone, Copy)]
pub struct Dynamic;

impl<const N: usize> Sealed for Fixed<N> {}
impl Sealed for Dynamic {}

impl<const N: usize> Size for Fixed<N> {
    const KNOWN: Option<usize> = Some(N);
    type View = [f64; N];
    type Vector<T: Copy + 'static> = Inline<T, N>;

    fn filled<T: Copy + 'static>(_: usize, value: T) -> Inline<T, N> {
        Inline([value; N])
    }

    #[inline(always)]
    fn views<'s>(y: &'s [f64], dy: &'s mut [f64]) -> Option<(&'s [f64; N], &'s mut [f64; N])> {
        y.first_chunk().zip(dy.first_chunk_mut())
    }

    #[inline(always)]
    fn view(y: &[f64]) -> Option<&[f64; N]> {
        y.first_chunk()
    }
}

impl Size for Dynamic {
    const KNOWN: Option<usize> = None;
    type View = [f64];
    type Vector<T: Copy + 'static> = Vec<T>;

    fn filled<T: Copy + 'static>(n: usize, value: T) -> Vec<T> {
        stiffkit_linalg::in_huge_pages(vec![value; n])
    }

    #[inline(always)]
    fn views<'s>(y: &'s [f64], dy: &'s mut [f64]) -> Option<(&'s [f64], &'s mut [f64])> {
        Some((y, dy))
    }

    #[inline(always)]
    fn view(y: &[f64]) -> Option<&[f64]> {
        Some(y)
    }
}

/// An array that dereferences to a slice, as a `Vec` does.
#[derive(Debug, Clone)]
pub struct Inline<T, const N: usize>([T; N]);

impl<T, const N: usize> Deref for Inline<T, N> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T, const N: usize> DerefMut for Inline<T, N> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

/// An initial value: `[f64; N]`, `Vec<f64>`, `&[f64]` or `Array1<f64>`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be an initial value",
    note = "use `[f64; N]`, `Vec<f64>`, `&[f64]` or `Array1<f64>`; a scalar is `[y0]`"
)]
pub trait State {
    /// [`Fixed`] for an array, otherwise [`Dynamic`].
    type Size: Size;

    /// The components.
    fn into_vec(self) -> Vec<f64>;
}

impl<const N: usize> State for [f64; N] {
    type Size = Fixed<N>;

    fn into_vec(self) -> Vec<f64> {
        self.to_vec()
    }
}

impl State for Vec<f64> {
    type Size = Dynamic;

    fn into_vec(self) -> Vec<f64> {
        self
    }
}

impl State for &[f64] {
    type Size = Dynamic;

    fn into_vec(self) -> Vec<f64> {
        self.to_vec()
    }
}

impl State for Array1<f64> {
    type Size = Dynamic;

    fn into_vec(self) -> Vec<f64> {
        self.to_vec()
    }
}
