//! The equation `M (y - base) = c f(t, y)` of backward differentiation and its relatives.

use stiffkit_linalg::Lu;

use super::{
    Corrector, Derivatives, Equations, Iteration, Progress, Rejection, Renewal, Residuals, Reuse,
    Size, Step, Vector,
};
use crate::ode::Shift;
use crate::{Cause, Dynamic, Ode};

/// The error that an adaptive step may leave, in units of the tolerance.
const TARGET: f64 = 0.2;
/// The share of that which the residual of an iterative linear solve may take.
const LINEAR_SHARE: f64 = 0.5;
/// Beyond this, a new Jacobian or a shorter step is cheaper.
const MOST_ITERATIONS: u32 = 4;

/// Solves `M (y - base) = c f(t, y)` by simplified Newton iteration, keeping the Jacobian and the
/// factorisation for as long as they serve. With a fixed step it iterates to rounding level.
pub struct Implicit<D: Size = Dynamic> {
    corrector: Corrector,
    workspace: Workspace<D>,
    /// The factor on the size of a correction.
    strictness: f64,
}

struct Workspace<D: Size> {
    lu: Lu<f64>,
    /// Whether differences of the right side take the place of `lu`.
    matrix_free: bool,
    /// The right side, and then the correction that follows from it.
    work: Vector<D>,
    residuals: Residuals<D>,
}

impl<D: Size> Implicit<D> {
    /// A solver for `n` unknowns.
    pub fn new(n: usize) -> Self {
        Self {
            corrector: Corrector::new(Iteration::Simplified, Reuse::lasting()),
            workspace: Workspace {
                lu: Lu::new(),
                matrix_free: false,
                work: D::zeros(n),
                residuals: Residuals::new(n),
            },
            strictness: 1.0,
        }
    }

    /// Makes an adaptive step iterate to an error this many times smaller.
    #[must_use]
    pub fn stricter(self, strictness: f64) -> Self {
        Self { strictness, ..self }
    }

    /// Forgets the Jacobian.
    pub fn reset(&mut self) {
        self.corrector.reset();
    }

    /// Iterates from `guess`, and writes the solution to `y`.
    #[inline(always)]
    pub fn solve(
        &mut self,
        ode: &mut Ode<'_>,
        t: f64,
        c: f64,
        base: &[f64],
        guess: &[f64],
        y: &mut [f64],
    ) -> Result<(), Rejection> {
        let Self { corrector, workspace, strictness } = self;
        if workspace.matrix_free && !ode.skips_matrix(t, guess)? {
            corrector.reset();
        }
        let mut stage =
            Stage { workspace, strictness: *strictness, t, c, base, guess, y, anew: true };
        corrector.solve(ode, &mut stage, c.into(), (TARGET, MOST_ITERATIONS))
    }

    /// The error of the last solution that this error of `base` causes, `(M - c J)⁻¹ M error`.
    #[doc(hidden)]
    pub fn propagate(&mut self, ode: &Ode<'_>, error: &[f64]) -> &[f64] {
        let Workspace { lu, work, .. } = &mut self.workspace;
        ode.mass_times(work, |i| error[i]);
        lu.solve(work);
        work
    }
}

struct Stage<'s, D: Size> {
    workspace: &'s mut Workspace<D>,
    strictness: f64,
    t: f64,
    c: f64,
    base: &'s [f64],
    guess: &'s [f64],
    y: &'s mut [f64],
    /// Whether the iterate is still the guess, which is not copied.
    anew: bool,
}

impl<D: Size> Equations for Stage<'_, D> {
    #[inline(always)]
    fn evaluate(&mut self, ode: &mut Ode<'_>) -> Result<(), Cause> {
        let work = &mut self.workspace.work;
        let iterate = if self.anew { self.guess } else { &*self.y };
        Ok(ode.rhs(self.t, &iterate[..work.len()], work)?)
    }

    #[inline]
    fn linearise(&mut self, ode: &mut Ode<'_>, renewal: Renewal) -> Result<(), Cause> {
        let Workspace { lu, matrix_free, work, .. } = self.workspace;
        let iterate = &(if self.anew { self.guess } else { &*self.y })[..work.len()];
        let had_none = std::mem::replace(matrix_free, ode.skips_matrix(self.t, iterate)?);
        if *matrix_free {
            ode.prepare_preconditioner(Shift { t: self.t, y: iterate, c: self.c });
            return Ok(());
        }
        if renewal == Renewal::Jacobian || had_none {
            let at = Step::new(self.t, self.c);
            ode.update_jacobian(at, iterate, Some(work), Derivatives::Approximate)?;
        }
        ode.factor(lu, self.c)
    }

    #[inline(always)]
    fn correct(&mut self, ode: &mut Ode<'_>, progress: Progress) -> Result<f64, Cause> {
        let Workspace { lu, matrix_free, work, residuals } = self.workspace;
        let (n, c, anew) = (work.len(), self.c, std::mem::take(&mut self.anew));
        let (base, guess, y) = (&self.base[..n], &self.guess[..n], &mut self.y[..n]);
        let (work, old) = (&mut work[..n], if anew { guess } else { &*y });
        // Without a matrix the shift is never out of date.
        let relaxation = if *matrix_free { 1.0 } else { progress.relaxation };
        if *matrix_free {
            ode.keep_rhs(work);
        }
        if ode.has_mass_matrix() {
            for i in 0..n {
                let row = ode.mass_row(i).unwrap_or_default();
                let inertia: f64 = row.iter().map(|&(j, m)| m * (base[j] - old[j])).sum();
                // An algebraic equation is infinitely stiff, and so its best factor is known.
                let factor =
                    if row.is_empty() { relaxation / (2.0 - relaxation) } else { relaxation };
                work[i] = factor * (inertia + c * work[i]);
            }
        } else {
            for i in 0..n {
                work[i] = relaxation * (base[i] - old[i] + c * work[i]);
            }
        }
        if progress.measured {
            residuals.note(progress.first, |i| work[i] / ode.tolerance.allowed(i, guess[i]));
        }
        if *matrix_free || lu.iterates() {
            let target =
                if ode.is_adaptive() { TARGET / self.strictness } else { ode.rounding_level() };
            let (lu, at) = ((!*matrix_free).then_some(lu), Shift { t: self.t, y: old, c });
            ode.solve_roughly(lu, at, work, LINEAR_SHARE * target)?;
        } else {
            lu.solve(work);
        }
        let mut correct = |i: usize| {
            y[i] = work[i] + if anew { guess[i] } else { y[i] };
            [work[i], guess[i], y[i]]
        };
        if ode.is_adaptive() {
            return Ok(self.strictness * ode.error_norm_by(n, correct));
        }
        for i in 0..n {
            correct(i);
        }
        Ok(ode.correction_norm(work, guess, y))
    }

    fn rewind(&mut self) -> bool {
        self.anew = true;
        true
    }

    #[inline(always)]
    fn is_feigned(&mut self, ode: &mut Ode<'_>) -> bool {
        self.workspace.residuals.expose(ode, self.t, |i| self.y[i])
    }
}

impl<D: Size> std::fmt::Debug for Implicit<D> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Implicit").field("corrector", &self.corrector).finish_non_exhaustive()
    }
}
