//! Newton's method for a fixed step whose iteration matrix the core does not provide.

use stiffkit_core::stepper::{Newton, Rejection, Verdict};
use stiffkit_core::{Cause, Ode};

/// An equation for the state at the end of a step, whose matrix is not of the form `I - c J`.
pub(crate) trait Equation {
    /// Factors an approximate derivative of the equation at `(t, y)`.
    fn linearise(&mut self, ode: &mut Ode<'_>, t: f64, y: &[f64]) -> Result<(), Cause>;

    /// Writes the Newton correction to the iterate `y`.
    fn correction(&mut self, ode: &mut Ode<'_>, y: &[f64], out: &mut [f64]) -> Result<(), Cause>;
}

pub(crate) struct Corrector {
    newton: Newton,
    correction: Vec<f64>,
}

impl Corrector {
    pub(crate) fn new(n: usize) -> Self {
        Self { newton: Newton::default(), correction: vec![0.0; n] }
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
        let mut iterate = |y: &mut [f64], renew: bool| -> Result<(), Rejection> {
            self.newton.begin(ode, 0.0, 0, None);
            loop {
                if renew || self.newton.iterations() == 0 {
                    equation.linearise(ode, t, y)?;
                }
                self.correct(ode, equation, y)?;
                let size = ode.correction_norm(&self.correction, last, y);
                if self.newton.judge(size)? == Verdict::Converged {
                    return Ok(());
                }
            }
        };
        if iterate(y, false).is_ok() {
            return Ok(());
        }
        y.copy_from_slice(last);
        for _ in 0..Newton::MOST_ROUNDS {
            match iterate(y, true) {
                Err(rejection) if rejection.cause() == Cause::NoConvergence => {}
                outcome => return outcome,
            }
        }
        Err(Cause::NoConvergence.into())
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
