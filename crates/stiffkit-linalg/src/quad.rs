//! Four numbers in the lanes of the vector instructions, which are chosen at run time.
//!
//! The types are explicit, because the compiler would take plain arrays apart. All give the same
//! bits. With AVX2, Radau takes a fifth to a third less time.

use std::fmt::Debug;
use std::ops::{Add, Div, Mul, Sub};

/// Four `f64` with arithmetic lane by lane.
pub trait Quad:
    Copy
    + Debug
    + Default
    + PartialEq
    + From<f64>
    + From<[f64; 4]>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Send
    + Sync
    + 'static
{
    /// Whether this is the type that not every processor has.
    const IS_WIDE: bool;

    /// The four numbers.
    fn lanes(&self) -> &[f64; 4];

    /// Their absolute values.
    fn abs(self) -> Self;

    /// Runs `work` compiled for this type. Arithmetic that is not inlined into it is slow.
    fn vectorised<R>(work: impl FnOnce() -> R) -> R;
}

/// Something to do with either type of [`Quad`].
pub trait QuadWork {
    /// Its result.
    type Output;

    /// Does it.
    fn run<Q: Quad>(self) -> Self::Output;
}

/// Does the work with the fastest [`Quad`] of this processor.
#[inline]
pub fn with_fastest_quad<W: QuadWork>(work: W) -> W::Output {
    #[cfg(target_arch = "x86_64")]
    if pulp::x86::V3::is_available() {
        return work.run::<Wide>();
    }
    work.run::<Portable>()
}

/// The [`Quad`] that every processor has.
pub type Portable = wide::f64x4;

impl Quad for Portable {
    const IS_WIDE: bool = false;

    #[inline(always)]
    fn lanes(&self) -> &[f64; 4] {
        self.as_array_ref()
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Portable::abs(self)
    }

    #[inline(always)]
    fn vectorised<R>(work: impl FnOnce() -> R) -> R {
        work()
    }
}

#[cfg(not(target_arch = "x86_64"))]
pub(crate) type Wide = Portable;

#[cfg(target_arch = "x86_64")]
pub(crate) use avx::Wide;

#[cfg(target_arch = "x86_64")]
mod avx {
    use std::arch::x86_64::__m256d;
    use std::ops::{Add, Div, Mul, Sub};

    use pulp::bytemuck::{cast, cast_ref};
    use pulp::x86::V3;

    use super::Quad;

    /// One register of AVX2. Only [`with_fastest_quad`](super::with_fastest_quad) may introduce it.
    #[derive(Debug, Clone, Copy)]
    pub(crate) struct Wide(__m256d);

    #[inline(always)]
    #[expect(unsafe_code, reason = "a check in every operation would cost more than it")]
    fn instructions() -> V3 {
        // SAFETY: generic code gets this type from `with_fastest_quad` alone, which has found the
        // instructions. Other crates cannot name it.
        unsafe { V3::new_unchecked() }
    }

    macro_rules! operators {
        ($($operator:ident $method:ident $instruction:ident),*) => {$(
            impl $operator for Wide {
                type Output = Self;

                #[inline(always)]
                fn $method(self, other: Self) -> Self {
                    Self(instructions().avx.$instruction(self.0, other.0))
                }
            }
        )*};
    }

    operators!(
        Add add _mm256_add_pd,
        Sub sub _mm256_sub_pd,
        Mul mul _mm256_mul_pd,
        Div div _mm256_div_pd
    );

    impl From<[f64; 4]> for Wide {
        #[inline(always)]
        fn from(lanes: [f64; 4]) -> Self {
            Self(cast(lanes))
        }
    }

    impl From<f64> for Wide {
        #[inline(always)]
        fn from(value: f64) -> Self {
            [value; 4].into()
        }
    }

    impl Default for Wide {
        #[inline(always)]
        fn default() -> Self {
            0.0.into()
        }
    }

    impl PartialEq for Wide {
        #[inline(always)]
        fn eq(&self, other: &Self) -> bool {
            self.lanes() == other.lanes()
        }
    }

    impl Quad for Wide {
        const IS_WIDE: bool = true;

        #[inline(always)]
        fn lanes(&self) -> &[f64; 4] {
            cast_ref(&self.0)
        }

        #[inline(always)]
        fn abs(self) -> Self {
            Self(instructions().avx._mm256_andnot_pd(Self::from(-0.0).0, self.0))
        }

        #[inline(always)]
        fn vectorised<R>(work: impl FnOnce() -> R) -> R {
            instructions().vectorize(work)
        }
    }
}
