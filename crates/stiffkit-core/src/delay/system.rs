//! A right side whose parameters receive earlier states.

use stiffkit_linalg::Pattern;

use super::past::{Lag, SharedPast};
use crate::{Differentiable, Dual, Piece, Refused, Relief, Scalar, System};

pub(crate) struct Delayed<'a> {
    inner: Box<dyn System + 'a>,
    past: SharedPast<'a>,
    /// The derivatives of a varying length are not known, so differences must do then.
    has_varying_delay: bool,
    has_features: bool,
    /// A dual state and parameters as plain numbers.
    plain: [Vec<f64>; 2],
    dual_parameters: Vec<Dual>,
}

impl<'a> Delayed<'a> {
    pub(crate) fn new(mut inner: Box<dyn System + 'a>, past: SharedPast<'a>) -> Self {
        let has_varying_delay =
            past.past.borrow().lags.iter().any(|lag| lag.delay.varies && lag.delay.is_in_equations);
        let has_features = inner.relief().is_some_and(|relief| relief.has_features());
        Self {
            inner,
            past,
            has_varying_delay,
            has_features,
            plain: Default::default(),
            dual_parameters: Vec::new(),
        }
    }
}

impl System for Delayed<'_> {
    fn rhs(&mut self, t: f64, y: &[f64], p: &[f64], dy: &mut [f64]) -> Result<(), Refused> {
        self.inner.rhs(t, y, self.past.filled_for_equations(t, y, p), dy)
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable> {
        self.inner.differentiable().filter(|_| !self.has_varying_delay)?;
        Some(self)
    }

    fn pattern(&mut self, t: f64, y: &[f64], p: &[f64]) -> Option<Pattern> {
        let pattern = self.inner.pattern(t, y, self.past.filled_for_equations(t, y, p));
        // Such delays make the equations depend on the state in ways that the system cannot see.
        let is_zero = |lag: &Lag| lag.delay.is_in_equations && lag.length == 0.0;
        pattern.filter(|_| {
            !self.has_varying_delay && !self.past.past.borrow().lags.iter().any(is_zero)
        })
    }

    fn next_discontinuity(&mut self, t: f64, end: f64, p: &[f64]) -> Option<f64> {
        self.inner.next_discontinuity(t, end, p)
    }

    fn uses_time(&mut self, t: f64, y: &[f64], p: &[f64]) -> Option<bool> {
        self.inner.uses_time(t, y, self.past.filled_for_equations(t, y, p))
    }

    fn relief(&mut self) -> Option<&mut dyn Relief> {
        self.inner.relief()?;
        Some(self)
    }
}

impl Differentiable for Delayed<'_> {
    fn rhs_dual(
        &mut self,
        t: Dual,
        y: &[Dual],
        p: &[Dual],
        dy: &mut [Dual],
    ) -> Result<(), Refused> {
        for (plain, duals) in self.plain.iter_mut().zip([y, p]) {
            plain.clear();
            plain.extend(duals.iter().map(|dual| dual.value()));
        }
        self.past.filled_for_equations(t.value(), &self.plain[0], &self.plain[1]);
        p.clone_into(&mut self.dual_parameters);
        self.past.past.borrow_mut().differentiate(
            &self.past.formulas,
            t,
            y,
            &mut self.dual_parameters,
        );
        self.inner.differentiable().ok_or(Refused)?.rhs_dual(t, y, &self.dual_parameters, dy)
    }
}

impl Relief for Delayed<'_> {
    fn edges(&mut self, t: f64, y: &[f64], p: &[f64]) -> &[f64] {
        let p = self.past.filled_for_equations(t, y, p);
        self.inner.relief().map_or(&[], |relief| relief.edges(t, y, p))
    }

    fn divisors(&mut self, t: f64, y: &[f64], p: &[f64]) -> &[f64] {
        let p = self.past.filled_for_equations(t, y, p);
        self.inner.relief().map_or(&[], |relief| relief.divisors(t, y, p))
    }

    fn has_features(&self) -> bool {
        self.has_features
    }

    fn is_plain(&mut self, piece: Piece<'_>, p: &[f64]) -> bool {
        let p = self.past.filled_for_equations(piece.times[0], piece.ends[0], p);
        self.inner.relief().is_none_or(|relief| relief.is_plain(piece, p))
    }
}
