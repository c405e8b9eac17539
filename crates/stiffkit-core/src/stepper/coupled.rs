//! Implicit equations in several states at once, by fixed-point or Newton iteration.

use stiffkit_linalg::{Layout, Lu, Matrix, Pattern, Storage};

use super::{Derivatives, Iteration, Newton, Rejection, Reuse, Step, Verdict};
use crate::{Cause, Ode};

/// The error that an adaptive step may leave, in units of the tolerance.
const TARGET: f64 = 0.1;

/// Solves `x = Φ(x)` for several states, laid end to end, where `Φ'` is about `h C ⊗ J`.
///
/// `C` may have more rows than there are states. That is how powers of `J` enter: with
/// `C = [[a, b], [1, 0]]` and one state, the iteration matrix is `I - a hJ - b (hJ)²`.
/// For the one equation `x = base + c f(x)`, [`Implicit`](super::Implicit) is faster.
#[derive(Debug)]
pub struct Coupled {
    coupling: Vec<Vec<f64>>,
    iteration: Iteration,
    /// The layout of `J`, and `C ⊗ J` with the states interleaved, so that a band stays a band.
    product: Option<(Layout, Matrix)>,
    lu: Lu<f64>,
    reuse: Reuse,
    newton: Newton,
    guess: Vec<f64>,
    correction: Vec<f64>,
    interleaved: Vec<f64>,
    n: usize,
}

/// Writes `Φ(x)`.
type Map<'m> = dyn FnMut(&mut Ode<'_>, &[f64], &mut [f64]) -> Result<(), Cause> + 'm;

impl Coupled {
    /// A solver for states of size `n`, with the square matrix `C`.
    pub fn new(n: usize, coupling: Vec<Vec<f64>>, iteration: Iteration) -> Self {
        let all = vec![0.0; n * coupling.len()];
        Self {
            coupling,
            iteration,
            product: None,
            lu: Lu::new(),
            reuse: Reuse::default(),
            newton: Newton::default(),
            guess: all.clone(),
            correction: all.clone(),
            interleaved: all,
            n,
        }
    }

    /// Forgets the Jacobian.
    pub fn reset(&mut self) {
        self.reuse.reset();
    }

    /// Improves the guess in `x`, whose states belong to these `times`, to the solution. `y` is
    /// the state at the start of the step, and `map(ode, x, out)` writes `Φ(x)`.
    pub fn solve(
        &mut self,
        ode: &mut Ode<'_>,
        h: f64,
        times: &[f64],
        y: &[f64],
        x: &mut [f64],
        map: &mut Map<'_>,
    ) -> Result<(), Rejection> {
        self.guess[..x.len()].copy_from_slice(x);
        let (mut iteration, mut rounds) = (self.iteration, 0);
        loop {
            let Err(rejection) = self.iterate(ode, iteration, (h, times), y, x, map) else {
                self.reuse.converged(ode, &self.newton);
                return Ok(());
            };
            let (outdated, fixed) = (self.reuse.failed(), !ode.is_adaptive());
            let unfinished = fixed && rejection.cause == Cause::NoConvergence;
            rounds += 1;
            match iteration {
                Iteration::Simplified if outdated || fixed => {
                    x.copy_from_slice(&self.guess[..x.len()]);
                    iteration = if outdated { iteration } else { Iteration::Newton };
                }
                // Corrections are measured against the iterate, so early rates mean little.
                _ if unfinished && rounds < Newton::MOST_ROUNDS => {}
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

    fn iterate(
        &mut self,
        ode: &mut Ode<'_>,
        iteration: Iteration,
        (h, times): (f64, &[f64]),
        y: &[f64],
        x: &mut [f64],
        map: &mut Map<'_>,
    ) -> Result<(), Rejection> {
        if iteration == Iteration::Simplified && !self.reuse.serves(ode, h.into()) {
            self.factor(ode, h, &times[times.len() - 1..], &x[x.len() - y.len()..])?;
        }
        let limit = if iteration == Iteration::FixedPoint { 20 } else { 7 };
        self.newton.begin(ode, TARGET, limit, None);
        loop {
            let correction = &mut self.correction[..x.len()];
            map(ode, x, correction)?;
            (0..x.len()).for_each(|i| correction[i] -= x[i]);
            if iteration == Iteration::Newton {
                self.factor(ode, h, times, x)?;
            }
            if iteration != Iteration::FixedPoint {
                self.precondition(times.len());
            }
            let mut squares = 0.0;
            for (x, correction) in x.chunks_mut(y.len()).zip(self.correction.chunks(y.len())) {
                (0..x.len()).for_each(|i| x[i] += correction[i]);
                squares += ode.correction_norm(correction, y, x).powi(2);
            }
            if self.newton.judge((squares / times.len() as f64).sqrt())? == Verdict::Converged {
                return Ok(());
            }
        }
    }

    /// Factors `I - h C ⊗ J`. Column `j` of `C` takes its Jacobian from state `j`, or the last.
    fn factor(&mut self, ode: &mut Ode<'_>, h: f64, times: &[f64], x: &[f64]) -> Result<(), Cause> {
        let (n, m) = (self.n, self.coupling.len());
        for (j, (&t, x)) in times.iter().zip(x.chunks(n)).enumerate() {
            let step = Step::new(t, h);
            let jacobian = ode.update_jacobian(step, x, None, Derivatives::Approximate)?;
            let product = match &mut self.product {
                Some((layout, product)) if layout == jacobian.layout() => product,
                other => &mut other.insert((jacobian.layout().clone(), widened(jacobian, m)?)).1,
            };
            let columns = j..if j + 1 == times.len() { m } else { j + 1 };
            jacobian.for_each(|row, column, entry| {
                for (i, weights) in self.coupling.iter().enumerate() {
                    for j in columns.clone() {
                        product[(row * m + i, column * m + j)] = weights[j] * entry;
                    }
                }
            });
        }
        if let Some((_, product)) = &self.product {
            ode.factor_other(&mut self.lu, h, product)?;
            self.reuse.renewed(h.into());
        }
        Ok(())
    }

    /// Turns the residual of this many states into Newton's correction.
    fn precondition(&mut self, states: usize) {
        let (n, m) = (self.n, self.coupling.len());
        let pairs = || (0..states).flat_map(|j| (0..n).map(move |i| (j * n + i, i * m + j)));
        self.interleaved.fill(0.0);
        pairs().for_each(|(apart, mixed)| self.interleaved[mixed] = self.correction[apart]);
        self.lu.solve(&mut self.interleaved);
        pairs().for_each(|(apart, mixed)| self.correction[apart] = self.interleaved[mixed]);
    }
}

/// A zero matrix with an `m` by `m` block for each entry that the Jacobian stores.
fn widened(jacobian: &Matrix, m: usize) -> Result<Matrix, Cause> {
    let layout = jacobian.layout();
    if layout.storage() == Storage::Dense {
        return Ok(Matrix::zeros(Layout::dense(layout.size() * m))?);
    }
    if layout.entry_count().saturating_mul(m * m) > Layout::MAX_ENTRIES / 8 {
        return Err(Cause::TooLarge);
    }
    let mut entries = Vec::new();
    jacobian.for_each(|row, column, _| {
        entries.extend((0..m * m).map(|k| (row * m + k / m, column * m + k % m)));
    });
    Ok(Matrix::zeros(Layout::fitting(&Pattern::new(layout.size() * m, entries)?))?)
}
