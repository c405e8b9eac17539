//! The equation `M (y - base) = c f(t, y)` of backward differentiation and its relatives.

use stiffkit_linalg::Lu;

use super::{Derivatives, Newton, Rejection, Size, Step, Vector, Verdict};
use crate::{Cause, Dynamic, Ode};

/// The error that an adaptive step may leave, in units of the tolerance.
const TARGET: f64 = 0.2;
const MOST_ITERATIONS: u32 = 4;
/// The factorisation is kept while `c` stays within this fraction of the one it was made for.
const SHIFT_DRIFT: f64 = 0.3;
/// The Jacobian is renewed once `c` has grown by this factor. One from a fast phase can be so
/// large that every correction is tiny, and the iteration seems to converge at once.
const SHIFT_GROWTH: f64 = 20.0;
/// The Jacobian is renewed after this many solves, however well they went.
const OLDEST_JACOBIAN: u32 = 50;

/// Solves `M (y - base) = c f(t, y)` by simplified Newton iteration, keeping the Jacobian and the
/// factorisation for as long as they serve. With a fixed step it iterates to rounding level.
pub struct Implicit<D: Size = Dynamic> {
    lu: Lu<f64>,
    /// The `c` that `lu` was made for, or NaN.
    shift: f64,
    /// Solves since the Jacobian was evaluated.
    age: u32,
    /// The size of `c` then.
    first_shift: f64,
    /// The rate last seen with this factorisation.
    rate: Option<f64>,
    /// The factor on the size of a correction.
    strictness: f64,
    newton: Newton,
    /// The right side, and then the correction that follows from it.
    work: Vector<D>,
}

impl<D: Size> Implicit<D> {
    /// A solver for `n` unknowns.
    pub fn new(n: usize) -> Self {
        Self {
            lu: Lu::new(),
            shift: f64::NAN,
            age: OLDEST_JACOBIAN,
            first_shift: 0.0,
            rate: None,
            strictness: 1.0,
            newton: Newton::default(),
            work: D::zeros(n),
        }
    }

    /// Makes an adaptive step iterate to an error this many times smaller.
    #[must_use]
    pub fn stricter(self, strictness: f64) -> Self {
        Self { strictness, ..self }
    }

    /// Forgets the Jacobian.
    pub fn reset(&mut self) {
        self.age = OLDEST_JACOBIAN;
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
        let n = self.work.len();
        let (base, guess, y) = (&base[..n], &guess[..n], &mut y[..n]);
        if c.abs() > SHIFT_GROWTH * self.first_shift {
            self.reset();
        }
        // A fixed step cannot be shortened, so it falls back on Newton's method proper.
        let (mut proper, mut rounds, mut anew) = (false, 0, true);
        loop {
            let fresh = self.age >= OLDEST_JACOBIAN;
            let Err(rejection) = self.iterate(ode, (t, c), proper, [base, guess], anew, y) else {
                self.age += 1;
                return Ok(());
            };
            self.age = OLDEST_JACOBIAN;
            if !fresh || !(proper || ode.is_adaptive()) {
                // An iterate that has diverged may lie nearer to a spurious root.
                (anew, proper) = (true, fresh);
            } else if proper
                && rounds < Newton::MOST_ROUNDS
                && rejection.cause == Cause::NoConvergence
            {
                (anew, rounds) = (false, rounds + 1);
            } else {
                return Err(rejection);
            }
        }
    }

    /// Iterates `anew` from the guess, which is not copied, or else goes on from `y`.
    #[inline(always)]
    fn iterate(
        &mut self,
        ode: &mut Ode<'_>,
        (t, c): (f64, f64),
        proper: bool,
        [base, guess]: [&[f64]; 2],
        mut anew: bool,
        y: &mut [f64],
    ) -> Result<(), Rejection> {
        let n = y.len();
        let start = if anew { guess } else { &*y };
        ode.rhs(t, start, &mut self.work)?;
        self.prepare(ode, t, c, start)?;
        // With an outdated c, stiff components want this factor to be `shift / c` and the others 1.
        let relaxation = 2.0 * self.shift / (self.shift + c);
        let mismatch = (1.0 - relaxation).abs();
        // No shorter step would repair what an unmeasured iteration leaves of a constraint.
        let assumed_rate =
            self.rate.filter(|_| !ode.has_mass_matrix()).map(|rate| rate.max(mismatch));
        self.newton.begin(ode, TARGET, MOST_ITERATIONS, assumed_rate);
        loop {
            let (work, old) = (&mut self.work[..n], if anew { &guess[..n] } else { &*y });
            if ode.has_mass_matrix() {
                for i in 0..n {
                    let row = ode.mass_row(i).unwrap_or_default();
                    let inertia: f64 = row.iter().map(|&(j, m)| m * (base[j] - old[j])).sum();
                    work[i] = relaxation * (inertia + c * work[i]);
                }
            } else {
                for i in 0..n {
                    work[i] = relaxation * (base[i] - old[i] + c * work[i]);
                }
            }
            self.lu.solve(work);
            let mut correct = |i: usize| {
                y[i] = work[i] + if anew { guess[i] } else { y[i] };
                [work[i], guess[i], y[i]]
            };
            let size = if ode.is_adaptive() {
                self.strictness * ode.error_norm_by(n, correct)
            } else {
                for i in 0..n {
                    correct(i);
                }
                ode.correction_norm(work, guess, y)
            };
            if self.newton.judge(size)? == Verdict::Converged {
                // An assumed rate is trusted less each time, so that it is soon measured again.
                let assumed = self.rate.map(|rate| (1.3 * rate).max(0.02));
                self.rate =
                    if self.newton.iterations() > 1 { Some(self.newton.rate()) } else { assumed };
                return Ok(());
            }
            anew = false;
            ode.rhs(t, y, work)?;
            if proper {
                self.age = OLDEST_JACOBIAN;
                self.prepare(ode, t, c, y)?;
            }
        }
    }

    /// Renews the Jacobian and the factorisation where they are due.
    #[inline]
    fn prepare(&mut self, ode: &mut Ode<'_>, t: f64, c: f64, y: &[f64]) -> Result<(), Rejection> {
        if self.age >= OLDEST_JACOBIAN {
            ode.update_jacobian(Step::new(t, c), y, Some(&self.work), Derivatives::Approximate)?;
            (self.age, self.first_shift, self.shift) = (0, c.abs(), f64::NAN);
        }
        let drift = if ode.is_adaptive() { SHIFT_DRIFT } else { 1e-6 };
        let serves = (c - self.shift).abs() <= drift * self.shift.abs();
        if !serves {
            (self.shift, self.rate) = (f64::NAN, None);
            ode.factor(&mut self.lu, c)?;
            self.shift = c;
        }
        Ok(())
    }
}

impl<D: Size> std::fmt::Debug for Implicit<D> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Implicit").field("shift", &self.shift).finish_non_exhaustive()
    }
}
