//! The one Newton iteration. A method gives the residual and the linear solve.

use super::{Complex64, Newton, Rejection, Renewal, Reuse, Verdict};
use crate::{Cause, Ode};

/// How an implicit method solves its equations. With a fixed step each iterates to rounding
/// level, and otherwise to a tenth of the tolerance.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Iteration {
    /// Newton's method with a Jacobian that is kept for as long as it serves.
    #[default]
    Simplified,
    /// Newton's method with a new Jacobian at every iterate.
    Newton,
    /// Substitution, with no Jacobian. It converges only while `h γ L < 1`, where `γ` weighs the
    /// unknown `f` and `L` is the Lipschitz constant, so it does not suit stiff problems.
    FixedPoint,
}

/// The implicit equations of one step, with an iterate that starts at a guess.
#[doc(hidden)]
pub trait Equations {
    /// Evaluates the right side at the iterate.
    fn evaluate(&mut self, ode: &mut Ode<'_>) -> Result<(), Cause>;

    /// Factors the iteration matrix, after evaluating the Jacobian at the iterate if that is due.
    fn linearise(&mut self, ode: &mut Ode<'_>, renewal: Renewal) -> Result<(), Cause>;

    /// Corrects the iterate from the last evaluation, and returns the size of the correction in
    /// units of the tolerance.
    fn correct(&mut self, ode: &mut Ode<'_>, progress: Progress) -> Result<f64, Cause>;

    /// Goes back to a guess, since an iterate that has diverged may lie nearer to a spurious
    /// root. Equations that cannot say so, and their step is attempted anew.
    fn rewind(&mut self) -> bool {
        false
    }

    /// Whether the corrections are small only because the Jacobian is far too large. See
    /// [`Residuals`](super::Residuals).
    fn is_feigned(&mut self, _ode: &mut Ode<'_>) -> bool {
        false
    }
}

/// Where an iteration stands before a correction.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Progress {
    /// Whether this is the first correction with this matrix and guess.
    pub first: bool,
    /// Whether the rate will be measured, and not taken from earlier steps.
    pub measured: bool,
    /// The factor on the residual that makes up for a factorisation with another shift.
    pub relaxation: f64,
}

/// Solves [`Equations`] step after step, and decides when to stop and what to renew.
#[derive(Debug, Clone)]
#[doc(hidden)]
pub struct Corrector {
    iteration: Iteration,
    newton: Newton,
    reuse: Reuse,
}

impl Corrector {
    /// A corrector with this iteration, and this policy for a simplified one.
    pub fn new(iteration: Iteration, reuse: Reuse) -> Self {
        Self { iteration, newton: Newton::default(), reuse }
    }

    /// Forgets the Jacobian.
    #[inline]
    pub fn reset(&mut self) {
        self.reuse.reset();
    }

    /// How the last iteration went.
    #[inline]
    pub fn newton(&self) -> &Newton {
        &self.newton
    }

    /// See [`Reuse::hold`].
    #[inline]
    pub fn hold(&self, ode: &Ode<'_>, proposed: f64) -> f64 {
        self.reuse.hold(ode, proposed)
    }

    /// Solves equations whose iteration matrix is about `M - shift J`. `goal` is the target and
    /// the limit of [`Newton::begin`].
    ///
    /// After a failure it tries a new Jacobian. A fixed step cannot be shortened, so it then falls
    /// back on Newton's method proper.
    #[inline(always)]
    pub fn solve(
        &mut self,
        ode: &mut Ode<'_>,
        equations: &mut impl Equations,
        shift: Complex64,
        goal: (f64, u32),
    ) -> Result<(), Rejection> {
        let (mut iteration, mut rounds) = (self.iteration, 0);
        loop {
            let Err(rejection) = self.iterate(ode, equations, iteration, shift, goal) else {
                self.reuse.converged(ode, &self.newton);
                return Ok(());
            };
            let (outdated, fixed) = (self.reuse.failed(), !ode.is_adaptive());
            let unfinished = rejection.cause == Cause::NoConvergence;
            rounds += 1;
            match iteration {
                Iteration::Simplified if outdated || fixed => {
                    if !equations.rewind() {
                        let again = outdated && unfinished;
                        return Err(if again {
                            Rejection::retry(rejection.cause, 1.0)
                        } else {
                            rejection
                        });
                    }
                    iteration = if outdated { iteration } else { Iteration::Newton };
                }
                // Corrections are measured against the iterate, so early rates mean little.
                _ if fixed && unfinished && rounds <= Newton::MOST_ROUNDS => {}
                // An iterate has overflowed, which is no fault of the right side.
                _ if rejection.cause == Cause::NotFinite
                    && rounds + self.newton.iterations() > 3 =>
                {
                    return Err(Cause::NoConvergence.into());
                }
                _ => return Err(rejection),
            }
        }
    }

    #[inline(always)]
    fn iterate(
        &mut self,
        ode: &mut Ode<'_>,
        equations: &mut impl Equations,
        iteration: Iteration,
        shift: Complex64,
        (target, limit): (f64, u32),
    ) -> Result<(), Rejection> {
        let mut renewal = match iteration {
            Iteration::Simplified => self.reuse.due(ode, shift),
            Iteration::Newton => Some(Renewal::Jacobian),
            Iteration::FixedPoint => None,
        };
        if let Some(renewal) = renewal {
            self.reuse.note(ode, renewal, shift);
        }
        let (relaxation, assumed_rate) = self.reuse.outlook(ode, shift);
        self.newton.begin(ode, target, limit, assumed_rate);
        let mut progress = Progress { first: true, measured: assumed_rate.is_none(), relaxation };
        loop {
            equations.evaluate(ode)?;
            if let Some(renewal) = renewal {
                equations.linearise(ode, renewal)?;
            }
            let correction = equations.correct(ode, progress)?;
            if self.newton.judge(correction)? == Verdict::Converged {
                let feigned = ode.is_adaptive() && equations.is_feigned(ode);
                return if feigned { Err(Cause::NoConvergence.into()) } else { Ok(()) };
            }
            progress.first = false;
            renewal = renewal.filter(|_| iteration == Iteration::Newton);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ode::testing::scalar;

    /// `x + c x³ = known`, from the guess `known`.
    #[derive(Default)]
    struct Cubic {
        c: f64,
        known: f64,
        x: f64,
        derivative: f64,
        jacobians: u32,
    }

    impl Equations for Cubic {
        fn evaluate(&mut self, _: &mut Ode<'_>) -> Result<(), Cause> {
            Ok(())
        }

        fn linearise(&mut self, _: &mut Ode<'_>, _: Renewal) -> Result<(), Cause> {
            self.derivative = 1.0 + 3.0 * self.c * self.x * self.x;
            self.jacobians += 1;
            Ok(())
        }

        fn correct(&mut self, ode: &mut Ode<'_>, _: Progress) -> Result<f64, Cause> {
            let change = (self.known - self.x - self.c * self.x.powi(3)) / self.derivative;
            self.x += change;
            Ok(ode.error_norm(&[change], &[self.x], &[self.x]))
        }

        fn rewind(&mut self) -> bool {
            self.x = self.known;
            true
        }
    }

    /// Solves for `root` in so many steps, and returns the last iterate and the Jacobians taken.
    fn solve(fixed_step: Option<f64>, c: f64, root: f64, steps: u32) -> Option<(f64, u32)> {
        let mut ode = scalar(fixed_step, |y| -y * y * y);
        let mut corrector = Corrector::new(Iteration::Simplified, Reuse::lasting());
        let mut cubic = Cubic { c, known: root + c * root.powi(3), ..Cubic::default() };
        for _ in 0..steps {
            cubic.rewind();
            corrector.solve(&mut ode, &mut cubic, c.into(), (0.1, 4)).ok()?;
        }
        Some((cubic.x, cubic.jacobians))
    }

    #[test]
    fn one_jacobian_serves_while_the_iteration_is_fast() {
        let (x, jacobians) = solve(None, 1e-3, 2.0, 10).unwrap();
        assert!((x - 2.0).abs() < 2e-7 && jacobians == 1, "{x}, {jacobians}");
    }

    #[test]
    fn a_slow_iteration_ends_an_adaptive_step_but_not_a_fixed_one() {
        assert_eq!(solve(None, 100.0, 2.0, 1), None);
        assert!((solve(Some(1.0), 100.0, 2.0, 1).unwrap().0 - 2.0).abs() < 1e-14);
    }
}
