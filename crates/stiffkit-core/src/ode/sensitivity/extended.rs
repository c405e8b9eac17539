//! The right side of a system together with its sensitivity equations.

use stiffkit_linalg::Pattern;

use crate::{Differentiable, Dual, InputError, Refused, Relief, System, Wrt};

/// The parameters, with a lane for each of `wrt`. As in [`gather`](crate::system::gather), lanes
/// that are left over repeat the last.
pub(super) fn moving(parameters: &[f64], wrt: &[Wrt]) -> impl Iterator<Item = Dual> {
    let lanes: [_; Dual::LANES] = std::array::from_fn(|lane| wrt[lane.min(wrt.len() - 1)]);
    parameters.iter().enumerate().map(move |(j, &value)| Dual {
        value,
        lanes: lanes.map(|wrt| f64::from(wrt == Wrt::Parameter(j))),
    })
}

/// Given a state with sensitivities, it evaluates all blocks. In all else it is the posed system.
pub(super) struct Extended<'a> {
    posed: Box<dyn System + 'a>,
    /// For each call on dual numbers, the parameters with the directions of its blocks.
    parameters: Vec<Vec<Dual>>,
    n: usize,
    scratch: Vec<Dual>,
}

impl<'a> Extended<'a> {
    pub(super) fn new(
        posed: Box<dyn System + 'a>,
        n: usize,
        wrt: &[Wrt],
        parameters: &[f64],
    ) -> Self {
        let seeded = |wrt| moving(parameters, wrt).collect();
        let parameters = wrt.chunks(Dual::LANES).map(seeded).collect();
        Self { posed, parameters, n, scratch: vec![Dual::default(); 2 * n] }
    }
}

impl System for Extended<'_> {
    fn rhs(&mut self, t: f64, y: &[f64], p: &[f64], dy: &mut [f64]) -> Result<(), Refused> {
        if y.len() == self.n {
            return self.posed.rhs(t, y, p, dy);
        }
        let (system, mut first) = (self.posed.differentiable().ok_or(Refused)?, self.n);
        for duals in &mut self.parameters {
            // Writing half of a pair that is then loaded whole would stall the processor.
            for (dual, &p) in duals.iter_mut().zip(p) {
                if dual.value.to_bits() != p.to_bits() {
                    dual.value = p;
                }
            }
            system.rhs_blocks(t, y, duals, dy, first, &mut self.scratch)?;
            first += Dual::LANES * self.n;
        }
        Ok(())
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable> {
        self.posed.differentiable()
    }

    fn pattern(&mut self, t: f64, y: &[f64], p: &[f64]) -> Option<Pattern> {
        self.posed.pattern(t, y, p)
    }

    fn next_discontinuity(&mut self, t: f64, end: f64, p: &[f64]) -> Option<f64> {
        self.posed.next_discontinuity(t, end, p)
    }

    fn uses_time(&mut self, t: f64, y: &[f64], p: &[f64]) -> Option<bool> {
        self.posed.uses_time(t, y, p)
    }

    fn relief(&mut self) -> Option<&mut dyn Relief> {
        self.posed.relief()
    }

    fn initial_sensitivity(
        &mut self,
        t: f64,
        p: &[f64],
        wrt: Wrt,
        s: &mut [f64],
    ) -> Result<(), InputError> {
        self.posed.initial_sensitivity(t, p, wrt, s)
    }
}
