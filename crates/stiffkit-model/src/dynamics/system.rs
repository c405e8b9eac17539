//! A compiled model as the solver sees it.

use stiffkit_core::{
    Differentiable, Dual, InputError, Matrix, Pattern, Refused, Relief, Reverse, System, Wrt,
};
use stiffkit_linalg::Layout;

use super::Dynamics;
use super::jacobian::TapeJacobian;
use super::jumps::Jumps;
use super::relief::TapeRelief;
use super::reverse::TapeReverse;
use crate::tape::Machine;

/// Differentiating a tape costs about as much as running it so many times on dual numbers. Below so
/// many registers it is too quick to matter.
const PASSES_PER_DIFFERENTIATION: usize = 100;
const LONG_TAPE: usize = 10_000;
/// With so many entries in a row, on average, dual numbers soon cost more.
const SHORT_ROW: usize = 10;

/// See [`System::initial_sensitivity`].
type Seed = Box<dyn Fn(f64, &[f64], Wrt, &mut [f64]) -> Result<(), InputError> + Send>;

pub(crate) struct TapeSystem {
    dynamics: Dynamics,
    plain: Machine<f64>,
    /// These are made on first use, since explicit methods never need them.
    jacobian: Option<TapeJacobian>,
    dual: Option<Machine<Dual>>,
    /// The passes on dual numbers that are still to go before the tape of the Jacobian is made.
    spare_passes: usize,
    reverse: Option<TapeReverse>,
    jumps: Option<Jumps>,
    relief: TapeRelief,
    /// The numbers of states and of parameters.
    sizes: (usize, usize),
    seed: Seed,
}

impl TapeSystem {
    pub(crate) fn new(dynamics: &Dynamics, seed: Seed) -> Self {
        Self {
            dynamics: dynamics.clone(),
            plain: Machine::new(&dynamics.rhs),
            jacobian: None,
            dual: None,
            spare_passes: 0,
            reverse: None,
            jumps: Jumps::new(&dynamics.timers),
            relief: TapeRelief::new(&dynamics.features),
            sizes: (dynamics.size(), dynamics.parameter_count),
            seed,
        }
    }

    /// Puts off making the tape of a large and sparse Jacobian until that would have paid.
    pub(crate) fn for_one_solve(mut self) -> Self {
        let (dynamics, size) = (&self.dynamics, self.sizes.0);
        let is_sparse = |pattern: &Pattern| pattern.entries().count() <= SHORT_ROW * size;
        if dynamics.rhs.len() >= LONG_TAPE && dynamics.pattern().is_some_and(is_sparse) {
            self.spare_passes = PASSES_PER_DIFFERENTIATION;
        }
        self
    }

    fn check<T>(&self, y: &[T], p: &[T]) -> Result<(), Refused> {
        if (y.len(), p.len()) == self.sizes { Ok(()) } else { Err(Refused) }
    }
}

impl System for TapeSystem {
    fn rhs(&mut self, t: f64, y: &[f64], p: &[f64], dy: &mut [f64]) -> Result<(), Refused> {
        self.check(y, p)?;
        self.plain.write(t, y, p, dy.get_mut(..y.len()).ok_or(Refused)?);
        Ok(())
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable> {
        Some(self)
    }

    fn pattern(&mut self, _t: f64, _y: &[f64], _p: &[f64]) -> Option<Pattern> {
        self.dynamics.pattern().cloned()
    }

    fn kept_layout(&mut self) -> Option<Layout> {
        self.dynamics.layout().cloned()
    }

    fn work(&self) -> Option<f64> {
        Some(self.dynamics.work)
    }

    fn next_discontinuity(&mut self, t: f64, end: f64, p: &[f64]) -> Option<f64> {
        self.jumps.as_mut().filter(|_| p.len() == self.sizes.1)?.next(t, end, p)
    }

    fn relief(&mut self) -> Option<&mut dyn Relief> {
        Some(&mut self.relief)
    }

    fn uses_time(&mut self, _t: f64, _y: &[f64], _p: &[f64]) -> Option<bool> {
        Some(self.dynamics.uses_time)
    }

    fn reverse(&mut self) -> Option<&mut dyn Reverse> {
        let Dynamics { rhs, reverse, .. } = &self.dynamics;
        Some(self.reverse.get_or_insert_with(|| TapeReverse::new(rhs, reverse)))
    }

    fn initial_sensitivity(
        &mut self,
        t: f64,
        p: &[f64],
        wrt: Wrt,
        s: &mut [f64],
    ) -> Result<(), InputError> {
        (self.seed)(t, p, wrt, s)
    }

    fn size(&self) -> Option<usize> {
        Some(self.sizes.0)
    }

    fn parameter_count(&self) -> Option<usize> {
        Some(self.sizes.1)
    }
}

impl Differentiable for TapeSystem {
    fn write_jacobian(
        &mut self,
        at: (f64, &[f64], &[f64]),
        matrix: &mut Matrix,
        by_time: Option<&mut [f64]>,
    ) -> bool {
        if self.jacobian.is_none() && self.spare_passes == 0 {
            self.jacobian = self.dynamics.slopes().map(TapeJacobian::new);
        }
        self.check(at.1, at.2).is_ok()
            && self.jacobian.as_mut().is_some_and(|jacobian| jacobian.write(at, matrix, by_time))
    }

    fn rhs_dual(
        &mut self,
        t: Dual,
        y: &[Dual],
        p: &[Dual],
        dy: &mut [Dual],
    ) -> Result<(), Refused> {
        self.check(y, p)?;
        self.spare_passes = self.spare_passes.saturating_sub(1);
        let machine = self.dual.get_or_insert_with(|| Machine::new(&self.dynamics.rhs));
        machine.set_parameters(p);
        dy.iter_mut().zip(machine.run(t, y)).for_each(|(dy, value)| *dy = value);
        Ok(())
    }
}
