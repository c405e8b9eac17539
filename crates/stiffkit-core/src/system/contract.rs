//! The traits that a right side implements.

use stiffkit_linalg::{Layout, Matrix, Pattern};

use super::{Dual, Lanewise, Relief, Reverse, Scalar, dual};
use crate::{InputError, Refused, Wrt};

/// What a right-side closure may return: `()` or `Result<(), Refused>`.
#[diagnostic::on_unimplemented(
    message = "a right side cannot return `{Self}`",
    note = "write the derivative into `dy`, and return `()` or `Result<(), Refused>`"
)]
pub trait Outcome {
    /// Whether the state was accepted.
    fn into_result(self) -> Result<(), Refused>;
}

impl Outcome for () {
    #[inline(always)]
    fn into_result(self) -> Result<(), Refused> {
        Ok(())
    }
}

impl Outcome for Result<(), Refused> {
    #[inline(always)]
    fn into_result(self) -> Self {
        self
    }
}

/// A right side written once for any [`Scalar`]. From it come exact Jacobians, `∂f/∂t` and the
/// sparsity pattern. Pass it to [`Problem::generic`](crate::Problem::generic).
pub trait Rhs {
    /// Writes `f(t, y, p)` into `dy`, which arrives filled with zeros.
    fn eval<S: Scalar>(&self, t: S, y: &[S], p: &[S], dy: &mut [S]) -> Result<(), Refused>;

    /// The number of unknowns, so that an initial value of another size is refused.
    fn size(&self) -> Option<usize> {
        None
    }

    /// The number of parameters, so that a list of another size is refused.
    fn parameter_count(&self) -> Option<usize> {
        None
    }
}

impl<R: Rhs> Rhs for &R {
    #[inline(always)]
    fn eval<S: Scalar>(&self, t: S, y: &[S], p: &[S], dy: &mut [S]) -> Result<(), Refused> {
        R::eval(self, t, y, p, dy)
    }

    fn size(&self) -> Option<usize> {
        R::size(self)
    }

    fn parameter_count(&self) -> Option<usize> {
        R::parameter_count(self)
    }
}

/// A right side as the driver sees it. Closures and [`Rhs`] are turned into this; implement it
/// directly for a right side that is built at run time, and pass it to
/// [`Problem::from_system`](crate::Problem::from_system).
pub trait System {
    /// Writes every component of `f(t, y, p)` into `dy`.
    fn rhs(&mut self, t: f64, y: &[f64], p: &[f64], dy: &mut [f64]) -> Result<(), Refused>;

    /// The same right side on dual numbers, if it can be evaluated on them.
    fn differentiable(&mut self) -> Option<&mut dyn Differentiable> {
        None
    }

    /// The entries of `∂f/∂y` that may be nonzero near this state. For a differentiable system
    /// it is asked again whenever a Jacobian turns out to have others.
    fn pattern(&mut self, _t: f64, _y: &[f64], _p: &[f64]) -> Option<Pattern> {
        None
    }

    /// The layout for [`LinearSolver::Auto`](crate::LinearSolver::Auto), if the pattern is the same at
    /// every state. A system that keeps it spares later solves the ordering of a sparse matrix.
    #[doc(hidden)]
    fn kept_layout(&mut self) -> Option<Layout> {
        None
    }

    /// About how many operations of a plain loop a call takes, if that is known.
    #[doc(hidden)]
    fn work(&self) -> Option<f64> {
        None
    }

    /// The first time strictly after `t`, on the way to `end`, at which `f` jumps. The jump may
    /// lie on either side of that time, but within one floating-point number of it.
    fn next_discontinuity(&mut self, _t: f64, _end: f64, _p: &[f64]) -> Option<f64> {
        None
    }

    /// Whether `f` depends on `t` near this state, if that is known. Unless it does not, long steps
    /// are sampled for inputs that they may have passed over.
    fn uses_time(&mut self, _t: f64, _y: &[f64], _p: &[f64]) -> Option<bool> {
        None
    }

    /// Where `f` is rough, if the system knows its formulas.
    #[doc(hidden)]
    fn relief(&mut self) -> Option<&mut dyn Relief> {
        None
    }

    /// Its derivatives backwards and its branches, if it has them.
    #[doc(hidden)]
    fn reverse(&mut self) -> Option<&mut dyn Reverse> {
        None
    }

    /// The same right side for several states at once, if it is compiled for that.
    #[doc(hidden)]
    fn lanewise(&mut self) -> Option<&mut dyn Lanewise> {
        None
    }

    /// Called before a run with a sensitivity. A system whose initial value depends on the
    /// parameters writes that derivative into `s`, which arrives filled with zeros. One that knows
    /// it has no such sensitivity refuses.
    fn initial_sensitivity(
        &mut self,
        _t: f64,
        _p: &[f64],
        _wrt: Wrt,
        _s: &mut [f64],
    ) -> Result<(), InputError> {
        Ok(())
    }

    /// See [`Rhs::size`].
    fn size(&self) -> Option<usize> {
        None
    }

    /// See [`Rhs::parameter_count`].
    fn parameter_count(&self) -> Option<usize> {
        None
    }
}

/// A right side that can be evaluated on dual numbers.
pub trait Differentiable {
    /// [`System::rhs`] with derivatives carried along.
    fn rhs_dual(&mut self, t: Dual, y: &[Dual], p: &[Dual], dy: &mut [Dual])
    -> Result<(), Refused>;

    /// Writes all of `∂f/∂y`, and `∂f/∂t` if it is wanted, in a way that is cheaper than dual
    /// numbers. Says whether it did, and found every entry finite and stored by the matrix.
    #[doc(hidden)]
    fn write_jacobian(
        &mut self,
        _at: (f64, &[f64], &[f64]),
        _matrix: &mut Matrix,
        _by_time: Option<&mut [f64]>,
    ) -> bool {
        false
    }

    /// The right sides of the first block of `y`, and of up to three blocks of sensitivities from
    /// component `first` on. `scratch` has the size of two blocks.
    #[doc(hidden)]
    fn rhs_blocks(
        &mut self,
        t: f64,
        y: &[f64],
        p: &[Dual],
        dy: &mut [f64],
        first: usize,
        scratch: &mut [Dual],
    ) -> Result<(), Refused> {
        let (state, f) = scratch.split_at_mut(scratch.len() / 2);
        dual::gather(y, first, state, f);
        self.rhs_dual(t.into(), state, p, f)?;
        dual::scatter(f, first, dy);
        Ok(())
    }
}
