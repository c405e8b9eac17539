//! Taylor methods of order 2, with `y'' = J f + ∂f/∂t`. Those of order 1 are Euler's two methods.

use std::borrow::Cow;

use stiffkit_core::stepper::{
    Coupled, Damping, Interpolant, Iteration, Rejection, Size, Step, Stepper,
};
use stiffkit_core::{Cause, InputError, Method, Ode};

use crate::OneStep;
use crate::slopes::Cubic;

/// A Taylor method of order 2. It needs a fixed step, or an estimate from
/// [`Controlled`](crate::Controlled).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Taylor {
    /// `y₁ = y₀ + h y₀' + h²/2 y₀''`.
    Explicit,
    /// `y₁ = y₀ + h y₁' - h²/2 y₁''`, which is L-stable.
    Implicit(Iteration),
}

impl Method for Taylor {
    fn name(&self) -> Cow<'static, str> {
        if *self == Self::Explicit { "taylor2" } else { "implicit-taylor2" }.into()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        Ok(Series::boxed(*self, ode.size()))
    }
}

impl OneStep for Taylor {
    fn order(&self) -> u32 {
        2
    }
}

struct Series {
    solver: Option<Coupled>,
    cubic: Cubic,
    f: Vec<f64>,
}

impl Series {
    fn boxed(method: Taylor, n: usize) -> Box<dyn Stepper> {
        let (solver, stiff) = match method {
            Taylor::Explicit => (None, false),
            Taylor::Implicit(iteration) => {
                let solver = Coupled::new(n, vec![vec![1.0, -0.5], vec![1.0, 0.0]], iteration);
                (Some(solver), iteration != Iteration::FixedPoint)
            }
        };
        Box::new(Self { solver, cubic: Cubic::new(n, stiff), f: vec![0.0; n] })
    }
}

impl Stepper for Series {
    fn start(&mut self, _: &mut Ode<'_>, t: f64, y: &[f64], slope: &[f64]) -> Result<(), Cause> {
        self.solver.iter_mut().for_each(Coupled::reset);
        self.cubic.start(t, y, slope);
        Ok(())
    }

    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Rejection> {
        let h = step.h;
        let Some(solver) = &mut self.solver else {
            let f = self.cubic.slopes.at(ode, step.t, y)?;
            ode.derivative_along(step, y, f, next)?;
            (0..y.len()).for_each(|i| next[i] = y[i] + h * (f[i] + 0.5 * h * next[i]));
            return Ok(());
        };
        let f = &mut self.f;
        next.copy_from_slice(y);
        solver.solve(ode, h, &[step.end], y, next, &mut |ode, x, image| {
            ode.rhs(step.end, x, f)?;
            ode.derivative_along(Step::new(step.end, -h), x, f, image)?;
            (0..y.len()).for_each(|i| image[i] = y[i] + h * (f[i] - 0.5 * h * image[i]));
            Ok(())
        })
    }

    fn interpolant(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &[f64],
        out: &mut Interpolant,
    ) -> Result<(), Cause> {
        self.cubic.interpolant(ode, step, [y, next], out)
    }

    fn damping(&mut self) -> Option<&mut dyn Damping> {
        Some(&mut self.cubic)
    }
}
