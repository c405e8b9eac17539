//! Factor and solve `M - c J` in place, for real matrices and a real or complex shift `c`.
//!
//! This is the one linear problem of implicit time stepping. A [`Matrix`] is dense, banded or
//! sparse according to its [`Layout`], and [`Lu`] picks the kernel that suits it.
//!
//! ```
//! use stiffkit_linalg::{Layout, Lu, Matrix};
//!
//! let mut j = Matrix::zeros(Layout::dense(2))?;
//! j[(0, 0)] = -2.0;
//! j[(1, 0)] = 2.0;
//! j[(1, 1)] = -6.0;
//!
//! let mut lu = Lu::new();
//! lu.factor(None, 0.5, &j)?; // I - J / 2
//! let mut x = [2.0, 3.0];
//! lu.solve(&mut x);
//! assert_eq!(x, [1.0, 1.0]);
//! # Ok::<(), stiffkit_linalg::Error>(())
//! ```
//!
//! Large dense matrices and [`eigenvalues`] go to faer, or to OpenBLAS with the feature
//! `openblas`. Each such call runs on one thread, because OpenBLAS's threaded LU overflows the stack of
//! a worker thread. Unless OpenBLAS is built with OpenMP, that setting is the whole process's.

#[cfg_attr(feature = "openblas", path = "backend/openblas.rs")]
#[cfg_attr(not(feature = "openblas"), path = "backend/faer.rs")]
mod backend;
mod bundle;
mod context;
mod cost;
mod eigen;
mod entry;
mod error;
mod kernel;
mod krylov;
mod layout;
mod lu;
mod matrix;
mod null_space;
mod pages;
mod parallel;
mod pattern;
mod quad;
mod simd;
mod sparse;
#[cfg(feature = "openblas")]
mod threads;

#[doc(hidden)]
pub use bundle::Bundle;
#[doc(hidden)]
pub use context::Context;
#[doc(hidden)]
pub use cost::Cost;
pub use eigen::eigenvalues;
pub use entry::Entry;
pub use error::Error;
#[doc(hidden)]
pub use kernel::Pencil;
#[doc(hidden)]
pub use krylov::{Gmres, Goal, Operator};
pub use layout::{Layout, Storage};
#[doc(hidden)]
pub use lu::BundleLu;
pub use lu::Lu;
pub use matrix::Matrix;
pub use ndarray;
pub use null_space::{Dependency, dependent_rows};
pub use num_complex::Complex64;
#[doc(hidden)]
pub use pages::{in_huge_pages, is_long, prefetch_next_page};
#[doc(hidden)]
pub use parallel::{both, has_threads};
pub use pattern::Pattern;
#[doc(hidden)]
pub use quad::{Portable, Quad, QuadWork, with_fastest_quad};
#[doc(hidden)]
pub use simd::same_bits;
pub use simd::{all_finite, vectorised};
pub use sparse::LinearSolver;
