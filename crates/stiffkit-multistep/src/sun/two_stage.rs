//! The step of a hybrid method (2.1), with the off-step value as a second unknown or substituted.

use stiffkit_coeffs::HybridPair;
use stiffkit_core::stepper::{self, Coupled, Rejection, Step};
use stiffkit_core::{Cause, Dynamic, InputError, Ode};

use super::double_root::DoubleRoot;
use super::quadratic::{Quadratic, has_complex_roots, has_equal_roots};
use super::{Iteration, Iterations};
use crate::fixed::exact::{Terms, invalid};
use crate::fixed::iteration::Equation;
use crate::fixed::{Past, Recurrence, Shape, add_scaled};
use crate::hybrid::stages::{Coupling, Stages};

/// Below this `b`, which (2.7) can have, the slope from the auxiliary formula magnifies errors.
const SMALL_B: f64 = 0.01;
/// The iteration is never asked for less than a thousand rounding errors.
const ROUNDING_SHARE: f64 = 1e-3;

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Formulas {
    principal: Terms,
    auxiliary: Terms,
    /// The auxiliary formula (3.7b), if the error is to be estimated.
    pub(super) improved: Option<Terms>,
    /// The off-step point, as a fraction of the step, and its weight in the principal formula.
    nu: f64,
    off_weight: f64,
    order: usize,
    error_constant: f64,
}

impl Formulas {
    pub(super) fn new(hybrid: &HybridPair) -> Result<Self, InputError> {
        let weights = hybrid.to_f64().map_err(invalid)?;
        let (own, inherited) = hybrid.error_terms();
        Ok(Self {
            principal: Terms::new(weights.principal.y(), weights.principal.f())?,
            auxiliary: Terms::new(weights.auxiliary.y(), weights.auxiliary.f())?,
            improved: None,
            nu: weights.nu - (hybrid.steps() - 1) as f64,
            off_weight: weights.off_step,
            order: hybrid.order(),
            error_constant: own.to_f64().abs() + inherited.to_f64().abs(),
        })
    }

    fn shape(&self) -> Shape {
        Shape {
            steps: self.principal.values.len(),
            order: self.order,
            stiff: true,
            error_constant: self.error_constant,
            settling: 0,
        }
    }

    fn coupling(&self) -> Coupling {
        let Terms { new_value: a, new_slope: b, .. } = self.auxiliary;
        let (nu, end_weight, off_weight) = (self.nu, self.principal.new_slope, self.off_weight);
        Coupling { nu, end_weight, off_weight, a, b }
    }

    /// `β` and `γ` of the second-derivative formula that is the same on linear systems, by (2.5).
    fn quadratic(&self) -> (f64, f64) {
        let Coupling { end_weight, off_weight, a, b, .. } = self.coupling();
        (end_weight + a * off_weight, b * off_weight)
    }

    /// Lets the right side be evaluated at an off-step point outside the step points.
    fn widen_window(&self, ode: &mut Ode<'_>) {
        if !(1.0 - self.shape().steps as f64..1.0).contains(&self.nu) {
            ode.allow_any_time();
        }
    }
}

/// Two unknowns make the iteration far less sensitive to the Jacobian, so they are the choice
/// unless the caller counts iterations.
pub(super) fn recurrence(
    formulas: &Formulas,
    iterations: Iterations,
    n: usize,
) -> Result<Box<dyn Recurrence>, InputError> {
    let (formulas, zeros) = (formulas.clone(), || vec![0.0; n]);
    let (beta, gamma) = formulas.quadratic();
    if iterations == Iterations::Converged {
        let (stages, weights, estimate) = (Stages::new(n), zeros(), zeros());
        let double = has_equal_roots(beta, gamma).then(|| DoubleRoot::new(n));
        return Ok(Box::new(TwoUnknowns {
            formulas,
            stages,
            double,
            fallback: None,
            weights,
            estimate,
        }));
    }
    Ok(Box::new(OneUnknown {
        iteration: Iteration::new(iterations, formulas.shape().steps, n)?,
        equation: Substituted {
            coupling: formulas.coupling(),
            matrix: Quadratic::new(beta, gamma, n),
            step: Step::default(),
            known: [zeros(), zeros()],
            off_value: zeros(),
            f: zeros(),
        },
        formulas,
    }))
}

struct TwoUnknowns {
    formulas: Formulas,
    stages: Stages<Dynamic>,
    /// What solves for the stages if the roots are equal.
    double: Option<DoubleRoot>,
    /// Newton's method proper, with room for both unknowns and both slopes, once it is needed.
    fallback: Option<(Coupled, Vec<f64>, Vec<f64>)>,
    weights: Vec<f64>,
    estimate: Vec<f64>,
}

impl TwoUnknowns {
    /// Iterates from the values in the stages.
    fn converge(&mut self, ode: &mut Ode<'_>, step: Step, y: &[f64]) -> Result<(), Rejection> {
        let Self { formulas, stages, weights, .. } = self;
        let ((beta, gamma), coupling) = (formulas.quadratic(), formulas.coupling());
        ode.weights(y, weights);
        if ode.is_adaptive() {
            // The error estimate is a difference of high order, which magnifies what is left.
            let gain = f64::from(1 << formulas.order).min(ROUNDING_SHARE / ode.rounding_level());
            weights.iter_mut().for_each(|weight| *weight *= gain.max(1.0));
        }
        let outcome = match &mut self.double {
            Some(double) => double.solve(ode, step, &coupling, y, weights, stages),
            None if has_complex_roots(beta, gamma) => {
                stages.solve(ode, step, &coupling, y, weights)
            }
            None => return self.converge_from_last_point(ode, step, y),
        };
        if outcome.is_ok() || ode.is_adaptive() {
            outcome
        } else {
            self.converge_from_last_point(ode, step, y)
        }
    }

    /// A fixed step cannot be shortened, so it falls back on a Jacobian at each unknown.
    #[cold]
    fn converge_from_last_point(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
    ) -> Result<(), Rejection> {
        let (Coupling { nu, end_weight, off_weight, a, b }, n) =
            (self.formulas.coupling(), y.len());
        let (solver, both, slopes) = self.fallback.get_or_insert_with(|| {
            let matrix =
                vec![vec![end_weight, off_weight], vec![a * end_weight + b, a * off_weight]];
            (
                Coupled::new(n, matrix, stepper::Iteration::Newton),
                vec![0.0; 2 * n],
                vec![0.0; 2 * n],
            )
        });
        let (times, [known_end, known_off]) = ([step.end, step.at(nu)], &self.stages.known);
        both.chunks_mut(n).for_each(|state| state.copy_from_slice(y));
        solver.solve(ode, step.h, &times, y, both, &mut |ode, both, out| {
            let (f_end, f_off) = slopes.split_at_mut(n);
            ode.rhs(times[0], &both[..n], f_end)?;
            ode.rhs(times[1], &both[n..], f_off)?;
            for i in 0..n {
                let change =
                    known_end[i] + step.h * (end_weight * f_end[i] + off_weight * f_off[i]);
                out[i] = y[i] + change;
                out[n + i] = y[i] + known_off[i] + a * change + step.h * b * f_end[i];
            }
            Ok(())
        })?;
        for (value, state) in self.stages.values.iter_mut().zip(both.chunks(n)) {
            (0..n).for_each(|i| value[i] = state[i] - y[i]);
        }
        Ok(())
    }

    /// Steps 2 to 4 of Sun's procedure: solves the step again with the defect `g` of the
    /// auxiliary formula added to it.
    fn estimate_error(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        past: &Past,
        next: &[f64],
        slope: &[f64],
    ) -> Result<(), Rejection> {
        let (Some(improved), y) = (&self.formulas.improved, past.y(0)) else { return Ok(()) };
        let better = &mut self.estimate;
        improved.known(past, better);
        add_scaled(better, improved.new_value, next);
        add_scaled(better, step.h * improved.new_slope, slope);
        for i in 0..y.len() {
            self.stages.known[1][i] += better[i] - y[i] - self.stages.values[1][i];
        }
        self.estimate.copy_from_slice(&self.stages.values[0]);
        self.converge(ode, step, y)?;
        let improved_end = &self.stages.values[0];
        (0..y.len()).for_each(|i| self.estimate[i] = improved_end[i] - self.estimate[i]);
        Ok(())
    }
}

impl Recurrence for TwoUnknowns {
    fn shape(&self) -> Shape {
        self.formulas.shape()
    }

    fn begin(&mut self, ode: &mut Ode<'_>, _: Step, _: &Past) -> Result<(), Cause> {
        self.formulas.widen_window(ode);
        self.stages.corrector.reset();
        self.double.iter_mut().for_each(DoubleRoot::reset);
        Ok(())
    }

    fn bears_iteration_errors(&self) -> bool {
        self.formulas.improved.is_none() && self.formulas.coupling().b.abs() >= SMALL_B
    }

    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        past: &Past,
        next: &mut [f64],
        slope: &mut [f64],
    ) -> Result<(), Rejection> {
        let (Coupling { nu, a, b, .. }, y) = (self.formulas.coupling(), past.y(0));
        // The stages are measured from `y`.
        let Stages { values, known: [known_end, known_off], .. } = &mut self.stages;
        self.formulas.principal.known(past, known_end);
        self.formulas.auxiliary.known(past, known_off);
        add_scaled(known_end, -1.0, y);
        add_scaled(known_off, a - 1.0, y);
        for (value, fraction) in values.iter_mut().zip([1.0, nu]) {
            past.extrapolate(self.formulas.order, fraction, value);
            add_scaled(value, -1.0, y);
        }
        self.converge(ode, step, y)?;

        // The auxiliary formula gives the slope without magnifying the error of a stiff component.
        let Stages { values: [end, off], known: [_, known_off], .. } = &self.stages;
        for i in 0..y.len() {
            next[i] = y[i] + end[i];
            slope[i] = (off[i] - known_off[i] - a * end[i]) / (b * step.h);
        }
        if b.abs() < SMALL_B {
            ode.rhs(step.end, next, slope)?;
        }
        self.estimate_error(ode, step, past, next, slope)
    }

    fn error_estimate(&self) -> Option<&[f64]> {
        self.formulas.improved.as_ref().map(|_| &self.estimate[..])
    }
}

/// The form (2.1)', in which the auxiliary formula stands inside the principal one.
struct Substituted {
    coupling: Coupling,
    matrix: Quadratic,
    step: Step,
    /// The past terms of the principal and of the auxiliary formula.
    known: [Vec<f64>; 2],
    off_value: Vec<f64>,
    f: Vec<f64>,
}

impl Equation for Substituted {
    fn linearise(&mut self, ode: &mut Ode<'_>, t: f64, y: &[f64]) -> Result<(), Cause> {
        self.matrix.factor(ode, t, y, self.step.h)
    }

    fn correction(&mut self, ode: &mut Ode<'_>, y: &[f64], out: &mut [f64]) -> Result<(), Cause> {
        let Self { step, known: [known_end, known_off], off_value, f, .. } = self;
        let Coupling { nu, end_weight, off_weight, a, b } = self.coupling;
        ode.rhs(step.end, y, f)?;
        for i in 0..y.len() {
            out[i] = known_end[i] - y[i] + step.h * end_weight * f[i];
            off_value[i] = known_off[i] + a * y[i] + step.h * b * f[i];
        }
        ode.rhs(step.at(nu), off_value, f)?;
        add_scaled(out, step.h * off_weight, f);
        self.matrix.solve(out);
        Ok(())
    }
}

struct OneUnknown {
    formulas: Formulas,
    iteration: Iteration,
    equation: Substituted,
}

impl Recurrence for OneUnknown {
    fn shape(&self) -> Shape {
        self.formulas.shape()
    }

    fn begin(&mut self, ode: &mut Ode<'_>, _: Step, _: &Past) -> Result<(), Cause> {
        self.formulas.widen_window(ode);
        Ok(())
    }

    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        past: &Past,
        next: &mut [f64],
        slope: &mut [f64],
    ) -> Result<(), Rejection> {
        self.equation.step = step;
        self.formulas.principal.known(past, &mut self.equation.known[0]);
        self.formulas.auxiliary.known(past, &mut self.equation.known[1]);
        self.iteration.solve(ode, &mut self.equation, step, past, next)?;
        Ok(ode.rhs(step.end, next, slope)?)
    }
}
