//! The equation of a fixed step whose iteration matrix the core does not provide.

use stiffkit_core::stepper::{self, Equations, Iteration, Progress, Rejection, Renewal, Reuse};
use stiffkit_core::{Cause, Ode};

/// An equation for the state at the end of a step, whose matrix is not of the form `I - c J`.
pub(crate) trait Equation {
    /// Factors an approximate derivative of the equation at `(t, y)`.
    fn linearise(&mut self, ode: &mut Ode<'_>, t: f64, y: &[f64]) -> Result<(), Cause>;

    /// Writes the Newton correction to the iterate `y`.
    fn correction(&mut self, ode: &mut Ode<'_>, y: &[f64], out: &mut [f64]) -> Result<(), Cause>;
}

pub(crate) struct Corrector {
    newton: stepper::Corrector,
    correction: Vec<f64>,
}

impl Corrector {
    pub(crate) fn new(n: usize) -> Self {
        let newton = stepper::Corrector::new(Iteration::Simplified, Reuse::default());
        Self { newton, correction: vec![0.0; n] }
    }

    /// Improves the guess in `y`, for the time `t`, to rounding level. A fixed step cannot be
    /// shortened, so it falls back on the `last` point and a new matrix at every iterate.
    pub(crate) fn converge(
        &mut self,
        ode: &mut Ode<'_>,
        equation: &mut dyn Equation,
        t: f64,
        last: &[f64],
        y: &mut [f64],
    ) -> Result<(), Rejection> {
        self.newton.reset();
        let mut iterate = Iterate { equation, t, last, y, correction: &mut self.correction };
        self.newton.solve(ode, &mut iterate, 1.0.into(), (0.0, 0))
    }

    /// One iteration, with the matrix last factored.
    pub(crate) fn correct(
        &mut self,
        ode: &mut Ode<'_>,
        equation: &mut dyn Equation,
        y: &mut [f64],
    ) -> Result<(), Cause> {
        equation.correction(ode, y, &mut self.correction)?;
        super::add_scaled(y, 1.0, &self.correction);
        Ok(())
    }
}

struct Iterate<'i> {
    equation: &'i mut dyn Equation,
    t: f64,
    last: &'i [f64],
    y: &'i mut [f64],
    correction: &'i mut [f64],
}

impl Equations for Iterate<'_> {
    /// The equation evaluates the right side as it corrects.
    fn evaluate(&mut self, _: &mut Ode<'_>) -> Result<(), Cause> {
        Ok(())
    }

    fn linearise(&mut self, ode: &mut Ode<'_>, _: Renewal) -> Result<(), Cause> {
        self.equation.linearise(ode, self.t, self.y)
    }

    fn correct(&mut self, ode: &mut Ode<'_>, _: Progress) -> Result<f64, Cause> {
        self.equation.correction(ode, self.y, self.correction)?;
        super::add_scaled(self.y, 1.0, self.correction);
        Ok(ode.correction_norm(self.correction, self.last, self.y))
    }

    fn rewind(&mut self) -> bool {
        self.y.copy_from_slice(self.last);
        true
    }
}
