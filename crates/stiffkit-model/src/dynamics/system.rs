//! A compiled model as the solver sees it.

use stiffkit_core::{
    Differentiable, Dual, InputError, Matrix, Pattern, Refused, Relief, Reverse, System, Wrt,
};

use super::Dynamics;
use super::jacobian::TapeJacobian;
use super::jumps::Jumps;
use super::relief::TapeRelief;
use super::reverse::TapeReverse;
use crate::tape::Machine;

/// See [`System::initial_sensitivity`].
type Seed = Box<dyn Fn(f64, &[f64], Wrt, &mut [f64]) -> Result<(), InputError> + Send>;

pub(crate) struct TapeSystem {
    dynamics: Dynamics,
    plain: Machine<f64>,
    /// These are made on first use, since explicit methods never need them.
    jacobian: Option<TapeJacobian>,
    dual: Option<Machine<Dual>>,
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
            reverse: None,
            jumps: Jumps::new(&dynamics.timers),
            relief: TapeRelief::new(&dynamics.features),
            sizes: (dynamics.size(), dynamics.parameter_count),
            seed,
        }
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
        self.dynamics.pattern.get_or_init(|| self.dynamics.rhs.pattern()).clone()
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
        if self.jacobian.is_none() {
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
        let machine = self.dual.get_or_insert_with(|| Machine::new(&self.dynamics.rhs));
        machine.set_parameters(p);
        dy.iter_mut().zip(machine.run(t, y)).for_each(|(dy, value)| *dy = value);
        Ok(())
    }
}
