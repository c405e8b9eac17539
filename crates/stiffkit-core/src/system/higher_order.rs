//! Equations of any order, reduced to first order.

use super::{Outcome, Rhs, Scalar, System};
use crate::Refused;

/// The first-order form of `y⁽ᵐ⁾ = F(t, y, y', ..., y⁽ᵐ⁻¹⁾)`, whose state is `y` and its first
/// `m - 1` derivatives, laid end to end.
///
/// `F` reads the whole state and writes only `y⁽ᵐ⁾`. Around an [`Rhs`] this is an [`Rhs`], and
/// around a closure `F(t, state, highest)` it is a [`System`]. Where `F` needs no derivative and
/// `m = 2`, [`Problem::second_order`](crate::Problem::second_order) allows more methods.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct HigherOrder<F> {
    order: usize,
    equations: usize,
    highest: F,
}

impl<F> HigherOrder<F> {
    /// This many equations of this order, with `order * equations` unknowns.
    pub fn new(order: usize, equations: usize, highest: F) -> Self {
        Self { order, equations, highest }
    }

    /// Copies each derivative to the place of its predecessor's, and returns the place of `y⁽ᵐ⁾`.
    fn shift<'d, T: Copy>(&self, y: &[T], dy: &'d mut [T]) -> Result<&'d mut [T], Refused> {
        let derivatives = y.get(self.equations..).ok_or(Refused)?;
        let (lower, highest) = dy.split_at_mut_checked(derivatives.len()).ok_or(Refused)?;
        lower.copy_from_slice(derivatives);
        Ok(highest)
    }

    fn unknowns(&self) -> Option<usize> {
        Some(self.order.saturating_mul(self.equations))
    }
}

impl<F: Rhs> Rhs for HigherOrder<F> {
    fn eval<S: Scalar>(&self, t: S, y: &[S], p: &[S], dy: &mut [S]) -> Result<(), Refused> {
        self.highest.eval(t, y, p, self.shift(y, dy)?)
    }

    fn size(&self) -> Option<usize> {
        self.unknowns()
    }

    fn parameter_count(&self) -> Option<usize> {
        self.highest.parameter_count()
    }
}

impl<F: FnMut(f64, &[f64], &mut [f64]) -> R, R: Outcome> System for HigherOrder<F> {
    fn rhs(&mut self, t: f64, y: &[f64], _: &[f64], dy: &mut [f64]) -> Result<(), Refused> {
        let highest = self.shift(y, dy)?;
        highest.fill(0.0);
        (self.highest)(t, y, highest).into_result()
    }

    fn size(&self) -> Option<usize> {
        self.unknowns()
    }
}
