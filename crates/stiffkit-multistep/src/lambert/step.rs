//! The step `Σ (αⱼ + W aⱼ) yⱼ = h Σ (βⱼ + W bⱼ) fⱼ`, with `W = h q`.

use stiffkit_core::stepper::{Derivatives, Rejection, Step};
use stiffkit_core::{Cause, Ode};

use super::product::{Columns, Product};
use crate::fixed::exact::Terms;
use crate::fixed::iteration::{Corrector, Equation};
use crate::fixed::{Past, Recurrence, Shape};

/// Where [`Lambert`](crate::Lambert) takes `q` from.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Stabiliser {
    /// The Jacobian at the oldest point of the formula, as in the paper. The default.
    Oldest,
    /// The Jacobian at the middle point. This stays stable on stiff systems whose eigenvectors turn.
    Middle,
    /// A fixed `q`, which leaves an ordinary linear multistep formula.
    Constant(f64),
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Weights {
    /// `α` and `β`, and then `a` and `b`.
    pub(super) constant: Terms,
    pub(super) varying: Terms,
    pub(super) order: usize,
    pub(super) source: Stabiliser,
}

pub(super) fn recurrence(method: Weights, n: usize) -> Box<dyn Recurrence> {
    let zeros = || vec![0.0; n];
    let equation = StepEquation {
        method,
        step: Step::default(),
        w: Columns::new(n),
        matrix: Product::default(),
        known: [zeros(), zeros()],
        scratch: zeros(),
    };
    Box::new(Run { corrector: Corrector::new(n), equation })
}

struct StepEquation {
    method: Weights,
    step: Step,
    w: Columns,
    matrix: Product,
    /// The past terms with constant coefficients, and those that `W` multiplies.
    known: [Vec<f64>; 2],
    scratch: Vec<f64>,
}

impl StepEquation {
    fn prepare(&mut self, ode: &mut Ode<'_>, step: Step, past: &Past) -> Result<(), Cause> {
        self.step = step;
        self.method.constant.known(past, &mut self.known[0]);
        self.method.varying.known(past, &mut self.known[1]);
        let steps = self.method.constant.values.len();
        let age = match self.method.source {
            Stabiliser::Oldest => steps - 1,
            Stabiliser::Middle => steps / 2 - 1,
            Stabiliser::Constant(q) => {
                self.w.set_diagonal(step.h * q);
                return Ok(());
            }
        };
        let (at, accurate) =
            (Step::new(past.t(age), step.h), Derivatives::Accurate(&mut self.scratch));
        self.w.set_scaled(
            -step.h,
            ode.update_jacobian(at, past.y(age), Some(past.f(age)), accurate)?,
        );
        Ok(())
    }
}

impl Equation for StepEquation {
    fn linearise(&mut self, ode: &mut Ode<'_>, t: f64, y: &[f64]) -> Result<(), Cause> {
        let (Weights { constant, varying, .. }, h) = (&self.method, self.step.h);
        // The product magnifies an error of the Jacobian by the stiffness.
        ode.update_jacobian(Step::new(t, -h), y, None, Derivatives::Accurate(&mut self.scratch))?;
        let weights = [varying.new_value, h * constant.new_slope, h * varying.new_slope];
        self.matrix.factor(ode, &self.w, weights)
    }

    fn correction(&mut self, ode: &mut Ode<'_>, y: &[f64], out: &mut [f64]) -> Result<(), Cause> {
        let Self { method: Weights { constant, varying, .. }, step, known, scratch, .. } = self;
        ode.rhs(step.end, y, scratch)?;
        for i in 0..y.len() {
            let change = step.h * scratch[i];
            out[i] = known[0][i] - y[i] + constant.new_slope * change;
            scratch[i] = known[1][i] + varying.new_value * y[i] + varying.new_slope * change;
        }
        self.w.add_product(scratch, out);
        self.matrix.solve(out);
        Ok(())
    }
}

struct Run {
    corrector: Corrector,
    equation: StepEquation,
}

impl Recurrence for Run {
    fn shape(&self) -> Shape {
        let Weights { constant, order, .. } = &self.equation.method;
        Shape {
            steps: constant.values.len(),
            order: *order,
            stiff: true,
            error_constant: 0.0,
            settling: Shape::SLOW_SETTLING,
        }
    }

    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        past: &Past,
        next: &mut [f64],
        slope: &mut [f64],
    ) -> Result<(), Rejection> {
        self.equation.prepare(ode, step, past)?;
        // A higher degree would magnify the alternating error.
        past.extrapolate(2, 1.0, next);
        self.corrector.converge(ode, &mut self.equation, step.end, past.y(0), next)?;
        Ok(ode.rhs(step.end, next, slope)?)
    }
}
