//! The right side together with its parameters.

use stiffkit_linalg::{Matrix, all_finite};

use crate::{Cause, Refused, Stats, System};

/// A given Jacobian, as a function of `t`, `y` and the parameters.
pub(crate) type JacobianFn<'a> =
    Box<dyn FnMut(f64, &[f64], &[f64], &mut Matrix) -> Result<(), Cause> + 'a>;

/// Evaluates a given Jacobian, which must keep to the entries that the matrix stores.
#[inline]
pub(super) fn fill(
    given: &mut JacobianFn<'_>,
    t: f64,
    y: &[f64],
    p: &[f64],
    matrix: &mut Matrix,
) -> Result<(), Cause> {
    matrix.clear();
    given(t, y, p, matrix)?;
    matrix.stray_entry().map_or(Ok(()), |(row, _)| Err(Cause::OutsidePattern { row }))
}

pub(crate) struct Field<'a> {
    pub(crate) system: Box<dyn System + 'a>,
    pub(crate) given_jacobian: Option<JacobianFn<'a>>,
    pub(crate) has_exact_jacobian: bool,
    pub(crate) parameters: Vec<f64>,
    /// The earliest and latest time at which the system may be evaluated.
    pub(crate) window: [f64; 2],
    pub(crate) stats: Stats,
}

impl<'a> Field<'a> {
    pub(crate) fn new(
        mut system: Box<dyn System + 'a>,
        given_jacobian: Option<JacobianFn<'a>>,
        parameters: Vec<f64>,
    ) -> Self {
        Self {
            has_exact_jacobian: given_jacobian.is_some() || system.differentiable().is_some(),
            window: [f64::NEG_INFINITY, f64::INFINITY],
            stats: Stats::default(),
            system,
            given_jacobian,
            parameters,
        }
    }

    #[inline(always)]
    pub(crate) fn within_window(&self, t: f64) -> f64 {
        let [earliest, latest] = self.window;
        let t = if t > earliest { t } else { earliest };
        if t < latest { t } else { latest }
    }

    /// Writes the Jacobian that the user gave, and says whether there is one.
    pub(crate) fn write_given_jacobian(
        &mut self,
        t: f64,
        y: &[f64],
        matrix: &mut Matrix,
    ) -> Result<bool, Cause> {
        let t = self.within_window(t);
        let Some(given) = &mut self.given_jacobian else { return Ok(false) };
        fill(given, t, y, &self.parameters, matrix).map(|()| true)
    }

    #[inline(always)]
    pub(crate) fn rhs(&mut self, t: f64, y: &[f64], dy: &mut [f64]) -> Result<(), Refused> {
        self.stats.f_calls += 1;
        self.system.rhs(self.within_window(t), y, &self.parameters, dy)
    }

    pub(crate) fn finite_rhs(&mut self, t: f64, y: &[f64], f: &mut [f64]) -> Result<(), Cause> {
        self.rhs(t, y, f)?;
        if all_finite(f) { Ok(()) } else { Err(Cause::NotFinite) }
    }
}
