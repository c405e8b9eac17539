//! Implicit equations in several states at once, by fixed-point or Newton iteration.

use stiffkit_linalg::{Layout, Lu, Matrix, Pattern, Storage};

use super::{
    Corrector, Derivatives, Equations, Iteration, Progress, Rejection, Renewal, Residuals, Reuse,
    Step,
};
use crate::{Cause, Ode};

/// The error that an adaptive step may leave, in units of the tolerance.
const TARGET: f64 = 0.1;
/// The corrections of an adaptive step. Those of substitution are cheap, and gain little each.
const MOST_ITERATIONS: u32 = 7;
const MOST_SUBSTITUTIONS: u32 = 20;

/// Solves `x = Φ(x)` for several states, laid end to end, where `Φ'` is about `h C ⊗ J`.
///
/// `C` may have more rows than there are states. That is how powers of `J` enter: with
/// `C = [[a, b], [1, 0]]` and one state, the iteration matrix is `I - a hJ - b (hJ)²`.
/// For the one equation `x = base + c f(x)`, [`Implicit`](super::Implicit) is faster.
#[derive(Debug)]
pub struct Coupled {
    corrector: Corrector,
    workspace: Workspace,
}

#[derive(Debug)]
struct Workspace {
    coupling: Vec<Vec<f64>>,
    iteration: Iteration,
    /// The layout of `J`, and `C ⊗ J` with the states interleaved, so that a band stays a band.
    product: Option<(Layout, Matrix)>,
    lu: Lu<f64>,
    residuals: Residuals,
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
        let workspace = Workspace {
            coupling,
            iteration,
            product: None,
            lu: Lu::new(),
            residuals: Residuals::new(n),
            guess: all.clone(),
            correction: all.clone(),
            interleaved: all,
            n,
        };
        Self { corrector: Corrector::new(iteration, Reuse::default()), workspace }
    }

    /// Forgets the Jacobian.
    pub fn reset(&mut self) {
        self.corrector.reset();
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
        let Self { corrector, workspace } = self;
        workspace.guess[..x.len()].copy_from_slice(x);
        let substitutes = workspace.iteration == Iteration::FixedPoint;
        let limit = if substitutes { MOST_SUBSTITUTIONS } else { MOST_ITERATIONS };
        let each_state = workspace.iteration == Iteration::Newton;
        let mut states = States { workspace, h, times, y, x, map, each_state };
        corrector.solve(ode, &mut states, h.into(), (TARGET, limit))
    }
}

struct States<'s, 'm> {
    workspace: &'s mut Workspace,
    h: f64,
    times: &'s [f64],
    y: &'s [f64],
    x: &'s mut [f64],
    map: &'s mut Map<'m>,
    /// Whether each state gets a Jacobian of its own, as it does once the last one's has failed.
    each_state: bool,
}

impl Equations for States<'_, '_> {
    fn evaluate(&mut self, ode: &mut Ode<'_>) -> Result<(), Cause> {
        let correction = &mut self.workspace.correction[..self.x.len()];
        (self.map)(ode, self.x, correction)?;
        (0..self.x.len()).for_each(|i| correction[i] -= self.x[i]);
        Ok(())
    }

    fn linearise(&mut self, ode: &mut Ode<'_>, _: Renewal) -> Result<(), Cause> {
        let first = if self.each_state { 0 } else { self.times.len() - 1 };
        self.workspace.factor(ode, self.h, &self.times[first..], &self.x[first * self.y.len()..])
    }

    fn correct(&mut self, ode: &mut Ode<'_>, progress: Progress) -> Result<f64, Cause> {
        let Self { workspace, times, y, x, .. } = self;
        if workspace.iteration != Iteration::FixedPoint {
            let last = &workspace.correction[x.len() - y.len()..];
            workspace.residuals.note(progress.first, |i| last[i] / ode.tolerance.allowed(i, y[i]));
            workspace.precondition(times.len());
        }
        let mut squares = 0.0;
        for (x, correction) in x.chunks_mut(y.len()).zip(workspace.correction.chunks(y.len())) {
            (0..x.len()).for_each(|i| x[i] += correction[i]);
            squares += ode.correction_norm(correction, y, x).powi(2);
        }
        Ok((squares / times.len() as f64).sqrt())
    }

    fn rewind(&mut self) -> bool {
        self.x.copy_from_slice(&self.workspace.guess[..self.x.len()]);
        self.each_state = true;
        true
    }

    fn is_feigned(&mut self, ode: &mut Ode<'_>) -> bool {
        let last = &self.x[self.x.len() - self.y.len()..];
        self.workspace.residuals.expose(ode, self.times[self.times.len() - 1], |i| last[i])
    }
}

impl Workspace {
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
