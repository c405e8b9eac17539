//! The iteration for a hybrid step whose coupling has one real eigenvalue `s` twice.
//!
//! In the unknowns `Y` and `U - w Y`, where `(1, w)` is the eigenvector, the coupling is
//! triangular. So two solves with one real factorisation of `I - s h J` make a correction.

use stiffkit_core::stepper::{
    Corrector, Derivatives, Equations, Iteration, Lu, Progress, Rejection, Renewal, Residuals,
    Reuse, Step, rms,
};
use stiffkit_core::{Cause, Dynamic, Ode};

use crate::hybrid::stages::{Coupling, Stages};

/// The error that an adaptive step may leave, in units of the tolerance, and its corrections.
const GOAL: (f64, u32) = (0.03, 6);

pub(super) struct DoubleRoot {
    corrector: Corrector,
    workspace: Workspace,
}

struct Workspace {
    /// The states at the end and at the off-step point, and later the two corrections.
    scratch: [Vec<f64>; 2],
    slopes: [Vec<f64>; 2],
    residuals: Residuals,
    lu: Lu<f64>,
}

impl DoubleRoot {
    pub(super) fn new(n: usize) -> Self {
        let pair = || [vec![0.0; n], vec![0.0; n]];
        Self {
            corrector: Corrector::new(Iteration::Simplified, Reuse::default()),
            workspace: Workspace {
                scratch: pair(),
                slopes: pair(),
                residuals: Residuals::new(n),
                lu: Lu::new(),
            },
        }
    }

    pub(super) fn reset(&mut self) {
        self.corrector.reset();
    }

    /// As [`Stages::solve`].
    pub(super) fn solve(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        coupling: &Coupling,
        y: &[f64],
        weights: &[f64],
        stages: &mut Stages<Dynamic>,
    ) -> Result<(), Rejection> {
        let root = 0.5 * (coupling.end_weight + coupling.a * coupling.off_weight);
        let mut pair =
            Pair { workspace: &mut self.workspace, stages, coupling, root, step, y, weights };
        self.corrector.solve(ode, &mut pair, (root * step.h).into(), GOAL)
    }
}

struct Pair<'s> {
    workspace: &'s mut Workspace,
    stages: &'s mut Stages<Dynamic>,
    coupling: &'s Coupling,
    root: f64,
    step: Step,
    y: &'s [f64],
    weights: &'s [f64],
}

impl Equations for Pair<'_> {
    fn evaluate(&mut self, ode: &mut Ode<'_>) -> Result<(), Cause> {
        let Workspace { scratch, slopes, .. } = self.workspace;
        for (stage, t) in [self.step.end, self.step.at(self.coupling.nu)].into_iter().enumerate() {
            for ((state, y), change) in
                scratch[stage].iter_mut().zip(self.y).zip(&self.stages.values[stage])
            {
                *state = y + change;
            }
            ode.rhs(t, &scratch[stage], &mut slopes[stage])?;
        }
        Ok(())
    }

    fn linearise(&mut self, ode: &mut Ode<'_>, _: Renewal) -> Result<(), Cause> {
        let Workspace { scratch, slopes, lu, .. } = self.workspace;
        let at = Step::new(self.step.at(self.coupling.nu), self.step.h);
        ode.update_jacobian(at, &scratch[1], Some(&slopes[1]), Derivatives::Approximate)?;
        ode.factor(lu, self.root * self.step.h)
    }

    fn correct(&mut self, _: &mut Ode<'_>, progress: Progress) -> Result<f64, Cause> {
        let Workspace { scratch, slopes, residuals, lu } = self.workspace;
        let (n, h) = (self.y.len(), self.step.h);
        let [first, second] = scratch.each_mut().map(|scratch| &mut scratch[..n]);
        let [end, off] = self.stages.values.each_mut().map(|value| &mut value[..n]);
        let [known_end, known_off] = self.stages.known.each_ref().map(|known| &known[..n]);
        let ([f_end, f_off], weights) =
            (slopes.each_ref().map(|slope| &slope[..n]), &self.weights[..n]);
        let Coupling { end_weight, off_weight, a, b, .. } = *self.coupling;
        let (w, link) = ((self.root - end_weight) / off_weight, off_weight / self.root);
        for i in 0..n {
            first[i] = known_end[i] - end[i] + h * (end_weight * f_end[i] + off_weight * f_off[i]);
            second[i] = known_off[i] + a * end[i] - off[i] + h * b * f_end[i] + (a - w) * first[i];
        }
        residuals.note(progress.first, |i| first[i] * weights[i]);
        // s h J times the second correction is that correction less its residual.
        for i in 0..n {
            first[i] -= link * second[i];
        }
        lu.solve(second);
        for i in 0..n {
            first[i] += link * second[i];
        }
        lu.solve(first);
        Ok(rms(n, |i| {
            let change = second[i] + w * first[i];
            end[i] += first[i];
            off[i] += change;
            0.5 * (first[i].abs() + change.abs()) * weights[i]
        }))
    }

    fn is_feigned(&mut self, ode: &mut Ode<'_>) -> bool {
        self.workspace
            .residuals
            .expose(ode, self.step.end, |i| self.y[i] + self.stages.values[0][i])
    }
}
