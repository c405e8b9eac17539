//! A compiled model as the solver sees it.

use std::sync::Arc;

use stiffkit_core::{Differentiable, Dual, InputError, Pattern, Refused, System, Wrt};

use crate::compile::Program;
use crate::jumps::Jumps;
use crate::tape::Machine;

pub(crate) struct TapeSystem {
    program: Arc<Program>,
    plain: Machine<f64>,
    /// Made on first use, since explicit methods never need it.
    dual: Option<Machine<Dual>>,
    jumps: Option<Jumps>,
    /// The numbers of states and of parameters.
    sizes: (usize, usize),
    /// The components whose initial value is not the one of the text.
    replaced: Vec<usize>,
}

impl TapeSystem {
    pub(crate) fn new(program: &Arc<Program>, replaced: Vec<usize>) -> Self {
        Self {
            program: Arc::clone(program),
            plain: Machine::new(&program.rhs),
            dual: None,
            jumps: Jumps::new(&program.switches),
            sizes: (program.rhs.output_count(), program.parameters.len()),
            replaced,
        }
    }

    fn check<T>(&self, y: &[T], p: &[T]) -> Result<(), Refused> {
        if (y.len(), p.len()) == self.sizes { Ok(()) } else { Err(Refused) }
    }
}

impl System for TapeSystem {
    fn rhs(&mut self, t: f64, y: &[f64], p: &[f64], dy: &mut [f64]) -> Result<(), Refused> {
        self.check(y, p)?;
        dy.iter_mut().zip(self.plain.eval(t, y, p)).for_each(|(dy, value)| *dy = value);
        Ok(())
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable> {
        Some(self)
    }

    fn pattern(&mut self, _t: f64, _y: &[f64], _p: &[f64]) -> Option<Pattern> {
        self.program.pattern.get_or_init(|| self.program.rhs.pattern()).clone()
    }

    fn next_discontinuity(&mut self, t: f64, end: f64, p: &[f64]) -> Option<f64> {
        self.jumps.as_mut().filter(|_| p.len() == self.sizes.1)?.next(t, end, p)
    }

    fn initial_sensitivity(
        &mut self,
        t: f64,
        p: &[f64],
        wrt: Wrt,
        s: &mut [f64],
    ) -> Result<(), InputError> {
        self.program.initial_sensitivity(t, p, wrt, s)?;
        self.replaced.iter().for_each(|&i| s[i] = 0.0);
        Ok(())
    }

    fn size(&self) -> Option<usize> {
        Some(self.sizes.0)
    }

    fn parameter_count(&self) -> Option<usize> {
        Some(self.sizes.1)
    }
}

impl Differentiable for TapeSystem {
    fn rhs_dual(
        &mut self,
        t: Dual,
        y: &[Dual],
        p: &[Dual],
        dy: &mut [Dual],
    ) -> Result<(), Refused> {
        self.check(y, p)?;
        let machine = self.dual.get_or_insert_with(|| Machine::new(&self.program.rhs));
        machine.set_parameters(p);
        dy.iter_mut().zip(machine.run(t, y)).for_each(|(dy, value)| *dy = value);
        Ok(())
    }
}
