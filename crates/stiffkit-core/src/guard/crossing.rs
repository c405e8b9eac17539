//! Keeps a step across a switch short, for a method whose error estimate may miss the jump.
//!
//! An estimate that does not use the slopes at both ends of a step is blind to a jump before its
//! first node or after its last.

use std::cmp::Ordering;

use crate::error::Rejection;
use crate::step::Step;
use crate::{Cause, Ode};

/// Nothing says where in the step the jump lies, so the next attempt takes half of it.
const RETRY: f64 = 0.5;

#[derive(Default)]
pub(crate) struct Crossing {
    /// The side of each edge on which the step began.
    sides: Vec<Option<Ordering>>,
    slopes: [Vec<f64>; 2],
}

impl Crossing {
    /// Rejects a step that ends beyond an edge, if the change of the right side over it would move
    /// the state by more than the tolerance. Says whether the system has any edges.
    pub(crate) fn check(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        [y, next]: [&[f64]; 2],
    ) -> Result<bool, Rejection> {
        let (n, is_sliding) = (ode.posed_size(), ode.field.is_sliding());
        let [from, to] = [step.t, step.end].map(|t| ode.field.within_window(t));
        let (Some(relief), p) = (ode.field.system.relief(), &ode.field.parameters) else {
            return Ok(false);
        };
        let side = |edge: &f64| edge.partial_cmp(&0.0);
        self.sides.clear();
        self.sides.extend(relief.edges(from, &y[..n], p).iter().map(side));
        // A sliding state is on either side of its edge, as rounding has it.
        if is_sliding
            || relief.edges(to, &next[..n], p).iter().map(side).eq(self.sides.iter().copied())
        {
            return Ok(!self.sides.is_empty());
        }
        self.slopes.iter_mut().for_each(|slope| slope.resize(y.len(), 0.0));
        let [before, after] = &mut self.slopes;
        ode.rhs(step.t, y, before)?;
        ode.rhs(step.end, next, after)?;
        let effect = |i: usize| [step.h * (after[i] - before[i]), y[i], next[i]];
        if ode.error_norm_by(y.len(), effect) > 1.0 {
            return Err(Rejection::retry(Cause::StepUnderflow, RETRY));
        }
        Ok(true)
    }
}
