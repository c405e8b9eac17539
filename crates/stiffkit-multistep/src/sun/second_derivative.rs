//! Multistep formulas (1.1) that use `y''`.

use std::borrow::Cow;

use stiffkit_coeffs::Formula;
use stiffkit_core::stepper::{Rejection, Size, Step, Stepper};
use stiffkit_core::{Cause, InputError, Method, Ode};

use super::quadratic::Quadratic;
use super::{BySteps, Guess, Iteration, Iterations};
use crate::fixed::exact::{Terms, by_age, check_weights, invalid, number};
use crate::fixed::iteration::Equation;
use crate::fixed::{Past, Recurrence, Shape, Start, add_scaled};

/// A formula that uses `y'' = J f + ∂f/∂t`: Enright's, Obrechkoff's, or Liniger and
/// Willoughby's.
///
/// The Jacobian enters the formula, so a given one must be exact. [`H2m`](crate::H2m) has the same
/// order and stability without that need.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct SecondDerivative {
    name: Cow<'static, str>,
    formula: Weights,
    iterations: Iterations,
    start: Start,
}

#[derive(Debug, Clone, PartialEq)]
struct Weights {
    terms: Terms,
    /// The weights of `h² y''` at the start and at the end of the step.
    curvature: [f64; 2],
    /// The weight of `h² J²` in the iteration matrix.
    gamma: f64,
    order: usize,
    error_constant: f64,
}

impl SecondDerivative {
    /// Enright's method (1.8) with `k` steps, from 1 to 7, of order `k + 2`.
    pub fn enright(k: usize) -> Result<Self, InputError> {
        static METHODS: BySteps<SecondDerivative> = BySteps::new();
        METHODS.get(k, || Self::of(format!("enright{k}"), Formula::enright(k)))
    }

    /// Obrechkoff's one-step method (1.6) of order 4. It is A-stable, but does not damp stiff
    /// components.
    pub fn obrechkoff() -> Result<Self, InputError> {
        Self::of("obrechkoff", Formula::obrechkoff(1, 2))
    }

    /// Liniger and Willoughby's one-step family (1.7). With `b = 1/3` it has order 3, and is
    /// A-stable for `a >= 0`; a very stiff component is multiplied by `(b - a)/(b + a)` in a step.
    pub fn liniger_willoughby(a: f64, b: f64) -> Result<Self, InputError> {
        let formula = Formula::liniger_willoughby(&number(a)?, &number(b)?);
        let mut method = Self::of("liniger-willoughby", formula)?;
        // No `f64` is exactly 1/3.
        method.formula.order = 3;
        Ok(method)
    }

    /// Makes exactly `count` iterations (1.9) in each step, converged or not, with the iteration
    /// matrix from the start of the step, as in Sun's tables. The default is to converge.
    pub fn iterations(self, count: u32, guess: Guess) -> Self {
        Self { iterations: Iterations::Exactly(count, guess), ..self }
    }

    /// Leaves `y''` out of the formula but keeps the iteration matrix, which reduces the order
    /// to 1. This is the fault behind the E2M columns of Sun's tables, and has no other use.
    pub fn without_second_derivative(mut self) -> Self {
        self.formula.curvature = [0.0; 2];
        self
    }

    /// The `k - 1` states that follow the initial value. By default they are computed.
    pub fn starting_values(self, values: impl IntoIterator<Item: AsRef<[f64]>>) -> Self {
        Self { start: Start::given(values), ..self }
    }

    fn of(
        name: impl Into<Cow<'static, str>>,
        formula: Result<Formula, stiffkit_coeffs::Error>,
    ) -> Result<Self, InputError> {
        let formula = formula.map_err(invalid)?;
        let (past, gamma) = by_age(formula.to_f64().map_err(invalid)?.derivative(2));
        let curvature = [past[0], gamma];
        check_weights(&curvature)?;
        Ok(Self {
            name: name.into(),
            formula: Weights {
                terms: Terms::of(&formula)?,
                curvature,
                gamma,
                order: formula.order(),
                error_constant: formula.error_constant().to_f64().abs(),
            },
            iterations: Iterations::Converged,
            start: Start::default(),
        })
    }
}

impl Method for SecondDerivative {
    fn name(&self) -> Cow<'static, str> {
        self.name.clone()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        let (formula, n) = (self.formula.clone(), ode.size());
        let iteration = Iteration::new(self.iterations, formula.terms.values.len(), n)?;
        let matrix = Quadratic::new(formula.terms.new_slope, formula.gamma, n);
        let [known, f, g] = std::array::from_fn(|_| vec![0.0; n]);
        let equation = StepEquation { formula, matrix, step: Step::default(), known, f, g };
        self.start.stepper(ode, self.name(), Box::new(Run { iteration, equation }))
    }
}

struct StepEquation {
    formula: Weights,
    matrix: Quadratic,
    step: Step,
    known: Vec<f64>,
    f: Vec<f64>,
    g: Vec<f64>,
}

impl Equation for StepEquation {
    fn linearise(&mut self, ode: &mut Ode<'_>, t: f64, y: &[f64]) -> Result<(), Cause> {
        self.matrix.factor(ode, t, y, self.step.h)
    }

    fn correction(&mut self, ode: &mut Ode<'_>, y: &[f64], out: &mut [f64]) -> Result<(), Cause> {
        let Self { formula, step, known, f, g, .. } = self;
        ode.rhs(step.end, y, f)?;
        (0..y.len())
            .for_each(|i| out[i] = known[i] - y[i] + step.h * formula.terms.new_slope * f[i]);
        if formula.curvature[1] != 0.0 {
            // Differences in time must look back into the step.
            ode.derivative_along(Step::new(step.end, -step.h), y, f, g)?;
            add_scaled(out, step.h * step.h * formula.curvature[1], g);
        }
        self.matrix.solve(out);
        Ok(())
    }
}

struct Run {
    iteration: Iteration,
    equation: StepEquation,
}

impl Recurrence for Run {
    fn shape(&self) -> Shape {
        let Weights { terms, order, .. } = &self.equation.formula;
        Shape {
            steps: terms.values.len(),
            order: *order,
            stiff: true,
            error_constant: self.equation.formula.error_constant,
            settling: 0,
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
        self.equation.step = step;
        let StepEquation { formula, known, g, .. } = &mut self.equation;
        formula.terms.known(past, known);
        if formula.curvature[0] != 0.0 {
            ode.derivative_along(step, past.y(0), past.f(0), g)?;
            add_scaled(known, step.h * step.h * formula.curvature[0], g);
        }
        self.iteration.solve(ode, &mut self.equation, step, past, next)?;
        Ok(ode.rhs(step.end, next, slope)?)
    }
}
