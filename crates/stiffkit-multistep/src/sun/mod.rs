//! The methods of Sun Geng, *A class of two-stage implicit hybrid methods for ordinary
//! equations*, and the second-derivative methods that they replace. Equation numbers are his.

mod double_root;
mod h2m;
mod quadratic;
mod second_derivative;
mod two_stage;

use std::sync::OnceLock;

pub use h2m::H2m;
pub use second_derivative::SecondDerivative;
use stiffkit_coeffs::Formula;
use stiffkit_core::stepper::{Rejection, Step};
use stiffkit_core::{InputError, Ode, Quantity};

use crate::fixed::exact::Terms;
use crate::fixed::iteration::{Corrector, Equation};
use crate::fixed::{Past, exact};

/// With more steps, the methods are unstable on part of the negative real axis.
const MOST_STEPS: usize = 7;

fn check_steps(k: usize) -> Result<(), InputError> {
    Quantity::PastPoints.between(k as f64, 1.0, MOST_STEPS as f64)
}

/// One value for each number of steps, derived on first use.
struct BySteps<T>([OnceLock<Result<T, InputError>>; MOST_STEPS]);

impl<T: Clone> BySteps<T> {
    const fn new() -> Self {
        Self([const { OnceLock::new() }; MOST_STEPS])
    }

    fn get(
        &self,
        k: usize,
        derive: impl FnOnce() -> Result<T, InputError>,
    ) -> Result<T, InputError> {
        check_steps(k)?;
        self.0[k - 1].get_or_init(derive).clone()
    }
}

/// The guess from which a fixed number of iterations starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Guess {
    /// The explicit Adams formula on the method's `k` past points: Euler's for `k = 1`.
    AdamsBashforth,
    /// `y[n-1] + 2 h f[n]`, or Euler's formula where there is no earlier point.
    Leapfrog,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Iterations {
    Converged,
    Exactly(u32, Guess),
}

/// Carries out [`Iterations`] on an equation in the new state alone.
struct Iteration {
    iterations: Iterations,
    steps: usize,
    /// The weights of [`Guess::AdamsBashforth`], by age.
    adams: Vec<f64>,
    corrector: Corrector,
}

impl Iteration {
    fn new(iterations: Iterations, steps: usize, n: usize) -> Result<Self, InputError> {
        static ADAMS: BySteps<Terms> = BySteps::new();
        let mut adams = Vec::new();
        if let Iterations::Exactly(count, _) = iterations {
            Quantity::Iterations.between(count.into(), 1.0, 1000.0)?;
            let derive = || Terms::of(&Formula::adams_bashforth(steps).map_err(exact::invalid)?);
            adams = ADAMS.get(steps, derive)?.slopes;
        }
        Ok(Self { iterations, steps, adams, corrector: Corrector::new(n) })
    }

    fn solve(
        &mut self,
        ode: &mut Ode<'_>,
        equation: &mut dyn Equation,
        step: Step,
        past: &Past,
        next: &mut [f64],
    ) -> Result<(), Rejection> {
        let Iterations::Exactly(count, guess) = self.iterations else {
            past.extrapolate(self.steps + 1, 1.0, next);
            return self.corrector.converge(ode, equation, step.end, past.y(0), next);
        };
        match guess {
            Guess::Leapfrog if past.len() > 1 => past.combine(&[0.0, 1.0], &[2.0], next),
            _ => past.combine(&[1.0], &self.adams, next),
        }
        equation.linearise(ode, step.t, past.y(0))?;
        Ok((0..count).try_for_each(|_| self.corrector.correct(ode, equation, next))?)
    }
}
