//! The one-step method that supplies starting values.

use std::borrow::Cow;

use stiffkit_core::stepper::{Interpolant, Step, Stepper};
use stiffkit_core::{Cause, Dynamic, InputError, Method, Ode};
use stiffkit_onestep::{Dop853, Radau, RadauOrder};

use super::sums::{add_scaled, interpolate};
use super::{Past, Shape};

/// The failed attempts allowed within one part of a step.
const MOST_FAILURES: u32 = 200;

/// Crosses a step in equal parts. That makes its error negligible, which matters where a formula
/// never damps it, and gives the points for an interpolant of the formula's order.
pub(super) struct Starter {
    stepper: Box<dyn Stepper>,
    name: Cow<'static, str>,
    /// The ends of the parts as fractions of the step, from 0 to 1, and the states there.
    nodes: Vec<f64>,
    states: Vec<Vec<f64>>,
    next: Vec<f64>,
}

impl Starter {
    pub(super) fn new(ode: &Ode<'_>, shape: Shape, parts: usize) -> Result<Self, InputError> {
        let (stepper, name) = if shape.stiff {
            let radau = Radau::with_order(RadauOrder::Nine);
            (radau.stepper::<Dynamic>(ode)?, radau.name())
        } else {
            (Dop853.stepper::<Dynamic>(ode)?, Dop853.name())
        };
        let n = ode.size();
        Ok(Self {
            nodes: (0..=parts).map(|j| j as f64 / parts as f64).collect(),
            states: vec![vec![0.0; n]; parts + 1],
            next: vec![0.0; n],
            stepper,
            name,
        })
    }

    pub(super) fn name(&self) -> Cow<'static, str> {
        self.name.clone()
    }

    /// The states between the parts of the step last crossed, each with its fraction of the step.
    pub(super) fn inner_states(&self) -> impl Iterator<Item = (f64, &[f64])> {
        (1..self.nodes.len() - 1).map(|j| (self.nodes[j], &self.states[j][..]))
    }

    /// The state at the end of the step.
    pub(super) fn cross(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        past: &Past,
    ) -> Result<&[f64], Cause> {
        self.stepper.start(ode, step.t, past.y(0), past.f(0))?;
        self.states[0].copy_from_slice(past.y(0));
        let parts = self.nodes.len() - 1;
        for part in 1..=parts {
            let (before, after) = self.states.split_at_mut(part);
            after[0].copy_from_slice(&before[part - 1]);
            let span = Step::new(step.at(self.nodes[part - 1]), step.h / parts as f64);
            self.cross_part(ode, span, part)?;
        }
        Ok(&self.states[parts])
    }

    /// Advances the state of a part, in shorter pieces where the iteration fails.
    fn cross_part(&mut self, ode: &mut Ode<'_>, span: Step, part: usize) -> Result<(), Cause> {
        let (mut done, mut piece, mut failures) = (0.0, 1.0_f64, 0);
        while done < 1.0 {
            piece = piece.min(1.0 - done);
            let step = Step::new(span.at(done), piece * span.h);
            match self.stepper.attempt(ode, step, &self.states[part], &mut self.next) {
                Ok(()) => {
                    self.stepper.accept(ode, step, &self.next);
                    std::mem::swap(&mut self.states[part], &mut self.next);
                    (done, piece) = (done + piece, 2.0 * piece);
                }
                Err(rejection) if failures == MOST_FAILURES || piece < 1e-14 => {
                    return Err(rejection.cause());
                }
                Err(_) => (failures, piece) = (failures + 1, 0.5 * piece),
            }
        }
        Ok(())
    }

    /// Interpolates the step last crossed, tilted so that it ends at `next`.
    pub(super) fn interpolant(&mut self, next: &[f64], out: &mut Interpolant) {
        let reached = &self.states[self.nodes.len() - 1];
        (0..next.len()).for_each(|i| self.next[i] = next[i] - reached[i]);
        for (&node, state) in self.nodes.iter().zip(&mut self.states) {
            add_scaled(state, node, &self.next);
        }
        interpolate(&self.nodes, &mut self.states, out);
    }
}
