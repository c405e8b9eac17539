//! The equation `f = 0` at one time, with the quantities that `M y' = f` conserves.
//!
//! If `wᵀ f` is zero at every state, `wᵀ M y` keeps its value and `J` is singular. That equation
//! then takes the place of one of the rows of `f` in the sum.

use ndarray::Array2;
use stiffkit_linalg::{Complex64, Dependency, Lu, dependent_rows, eigenvalues};

use super::motion::Motion;
use crate::ode::{
    Derivatives, Entries, factor_entries, nonzero_entries, probe, with_rows_replaced,
};
use crate::step::Step;
use crate::{Cause, Ode};

/// What is left of a sum counts as zero below this share of its terms, if those are exact, and if
/// they come from differences.
const CANCELLATION: [f64; 2] = [1e-12, 1e-7];
/// Laws must also hold at states this far away, as a share of the largest component.
const DISTANCES: [f64; 3] = [0.31, 0.017, 1.3e-4];
/// A double root is approached by halves.
const MOST_ITERATIONS: usize = 100;
const MOST_HALVINGS: i32 = 20;
/// The correction, in units of the tolerance, after which the state counts as steady.
const TARGET: f64 = 1e-3;
/// If the first full step leaves less than this share of itself, the equations are nearly linear
/// between the state and the root, and there is no other root in between.
const DIRECT: f64 = 0.05;
const PART_WAY: f64 = 0.43;
/// A component that has never been negative is cut to this share of itself rather than made so.
const CUT: f64 = 0.01;
/// The most unknowns for which the dense eigenvalue problem is solved.
const LARGEST_SPECTRUM: usize = 1500;

pub(super) struct Root {
    /// With the sensitivities of the state that it was found from.
    pub(super) state: Vec<f64>,
    pub(super) is_direct: bool,
}

pub(super) struct Balance<'b, 'a> {
    pub(super) ode: &'b mut Ode<'a>,
    pub(super) t: f64,
    pub(super) laws: &'b [Dependency],
}

fn weighted(law: &Dependency, v: &[f64]) -> f64 {
    law.weights.iter().map(|&(i, w)| w * v[i]).sum()
}

impl Balance<'_, '_> {
    fn n(&self) -> usize {
        self.ode.posed_size()
    }

    fn mass(&self) -> Entries {
        match &self.ode.mass {
            Some(mass) => mass.entries().filter(|entry| entry.0 < self.n()).collect(),
            None => (0..self.n()).map(|i| (i, i, 1.0)).collect(),
        }
    }

    fn jacobian(&mut self, state: &[f64]) -> Result<Entries, Cause> {
        let (step, mut by_time) =
            (Step::new(self.t, self.t.abs().max(1.0)), vec![0.0; state.len()]);
        let wanted = if self.ode.has_exact_jacobian() {
            Derivatives::Approximate
        } else {
            Derivatives::Accurate(&mut by_time)
        };
        self.ode.update_jacobian(step, state, None, wanted).map(nonzero_entries)
    }

    /// `f`, followed by `∂f/∂θ` for each sensitivity.
    fn rates(&mut self, y: &[f64]) -> Result<Vec<f64>, Cause> {
        let (mut state, mut f) = (y[..self.n()].to_vec(), vec![0.0; self.ode.size()]);
        state.resize(f.len(), 0.0);
        self.ode.field.finite_rhs(self.t, &state, &mut f).map(|()| f)
    }

    /// The conservation laws, and whether they stay as they are when any `θ` changes.
    pub(super) fn find_laws(&mut self, state: &[f64]) -> (Vec<Dependency>, bool) {
        let (n, largest) = (self.n(), crate::sums::largest(&state[..self.n()]));
        let (mut rows, mut samples) = (vec![Vec::new(); n], Vec::new());
        for (k, distance) in [0.0].into_iter().chain(DISTANCES).enumerate() {
            let mut point = state.to_vec();
            (0..n).for_each(|i| {
                point[i] += distance * probe(i + k * n) * if largest > 0.0 { largest } else { 1.0 }
            });
            let (Ok(f), Ok(jacobian)) = (self.rates(&point), self.jacobian(&point)) else {
                continue;
            };
            jacobian.into_iter().for_each(|(i, j, value)| rows[i].push((k * (n + 1) + j, value)));
            // A constant source shows in `f` alone, which near a steady state is all rounding.
            (0..n)
                .filter(|&i| k > 0 && f[i] != 0.0)
                .for_each(|i| rows[i].push((k * (n + 1) + n, f[i])));
            samples.extend((k > 0).then_some(f));
            if samples.len() == 2 {
                break;
            }
        }
        let noise = CANCELLATION[usize::from(!self.ode.has_exact_jacobian())];
        let laws = if samples.is_empty() { Vec::new() } else { dependent_rows(&rows, noise) };
        let holds = |law: &Dependency, by: &[f64]| {
            weighted(law, by).abs()
                <= CANCELLATION[1]
                    * law.weights.iter().map(|&(i, w)| (w * by[i]).abs()).sum::<f64>()
        };
        let mut by_each = samples.iter().flat_map(|f| f[n..].chunks_exact(n));
        let are_fixed = by_each.all(|by| laws.iter().all(|law| holds(law, by)));
        (laws, are_fixed)
    }

    fn factor(&mut self, state: &[f64], lu: &mut Lu<f64>) -> Result<(), Cause> {
        let entries = with_rows_replaced(self.n(), self.jacobian(state)?, self.laws, self.mass());
        factor_entries(lu, self.n(), entries)
    }

    /// The `d` with `J d = -f` that changes each conserved quantity as `drift` does.
    fn solve(&self, lu: &mut Lu<f64>, f: &[f64], drift: impl Fn(usize) -> f64) -> Vec<f64> {
        let (mut d, mut held): (Vec<_>, _) = (f.iter().map(|f| -f).collect(), vec![0.0; f.len()]);
        self.ode.mass_times(&mut held, drift);
        self.laws.iter().for_each(|law| d[law.row] = weighted(law, &held));
        lu.solve(&mut d);
        d
    }

    /// Damped Newton iteration, with the conserved quantities of `start`.
    pub(super) fn newton(&mut self, start: &[f64], motion: &Motion) -> Option<Root> {
        let (n, mut lu, mut root) =
            (self.n(), Lu::new(), Root { state: start.to_vec(), is_direct: true });
        let mut f = vec![0.0; n];
        let mut correction = |this: &mut Self, lu: &mut Lu<f64>, y: &[f64]| {
            this.ode.field.finite_rhs(this.t, &y[..n], &mut f).ok()?;
            Some(this.solve(lu, &f, |i| start[i] - y[i])).filter(|d| stiffkit_linalg::all_finite(d))
        };
        for iteration in 0..MOST_ITERATIONS {
            let y = &mut root.state;
            self.factor(y, &mut lu).ok()?;
            let d = correction(self, &mut lu, y)?;
            let damped = |damping: f64| {
                let moved = |i: usize| match y[i] + damping * d[i] {
                    negative @ ..0.0 if motion.may_be_negative(i) => negative,
                    ..0.0 => CUT * y[i].max(0.0),
                    moved => moved,
                };
                (0..n).map(moved).collect::<Vec<_>>()
            };
            let full = damped(1.0);
            let size = self.ode.tolerance.norm(&d, &y[..n], &full);
            let improved = (0..MOST_HALVINGS).map(|k| 0.5_f64.powi(k)).find_map(|damping| {
                let trial = damped(damping);
                let left = correction(self, &mut lu, &trial)?;
                let left = self.ode.tolerance.norm(&left, &y[..n], &full);
                (left <= (1.0 - 0.25 * damping) * size || size <= TARGET).then_some((trial, left))
            });
            let is_last = size <= TARGET || improved.is_none();
            match improved {
                Some((trial, left)) => {
                    // The step may also have leapt over a bend, and landed on a root by chance.
                    if iteration == 0 && size > 1.0 {
                        let mut bend = correction(self, &mut lu, &damped(PART_WAY))?;
                        bend.iter_mut().zip(&d).for_each(|(left, d)| *left -= (1.0 - PART_WAY) * d);
                        let bend = self.ode.tolerance.norm(&bend, &y[..n], &full);
                        root.is_direct = left.max(bend) <= DIRECT * size;
                    }
                    y[..n].copy_from_slice(&trial);
                }
                // Rounding errors of f, within the tolerance.
                None if size <= 1.0 => {}
                None => return None,
            }
            if is_last {
                return self.is_balanced(&root.state).then_some(root);
            }
        }
        None
    }

    /// Whether a change within the tolerances could bring each component of `f` to zero.
    pub(super) fn is_balanced(&mut self, state: &[f64]) -> bool {
        let (Ok(f), Ok(jacobian)) = (self.rates(state), self.jacobian(state)) else { return false };
        let mut slack = vec![0.0; self.n()];
        for (i, j, value) in jacobian {
            slack[i] += value.abs() * self.ode.tolerance.allowed(j, state[j]);
        }
        slack.iter().zip(f).all(|(slack, f)| f.abs() <= *slack)
    }

    /// Replaces the sensitivities in `state` by those of the steady state, with the same
    /// derivatives of the conserved quantities.
    pub(super) fn differentiate(&mut self, state: &mut [f64]) -> Result<(), Cause> {
        let (n, mut lu, rates) = (self.n(), Lu::new(), self.rates(state)?);
        self.factor(state, &mut lu)?;
        for (s, by) in state.chunks_exact_mut(n).zip(rates.chunks_exact(n)).skip(1) {
            let steady = self.solve(&mut lu, by, |i| s[i]);
            s.copy_from_slice(&steady);
        }
        Ok(())
    }

    /// The eigenvalues of the motions that keep to the laws and the algebraic equations, by falling
    /// real part, unless there are too many.
    pub(super) fn spectrum(&mut self, state: &[f64]) -> Result<Option<Vec<Complex64>>, Cause> {
        let n = self.n();
        if n > LARGEST_SPECTRUM {
            return Ok(None);
        }
        let constraints = self.ode.mass.iter().flat_map(|mass| &mass.constraints);
        let constraints: Vec<_> = constraints.filter(|it| it.row < n).cloned().collect();
        // With its algebraic equations differentiated, the system is `E y' = J y`.
        let (jacobian, mut lu, mut columns) = (self.jacobian(state)?, Lu::new(), vec![0.0; n * n]);
        factor_entries(
            &mut lu,
            n,
            with_rows_replaced(n, self.mass(), &constraints, jacobian.iter().copied()),
        )?;
        with_rows_replaced(n, jacobian, &constraints, [])
            .into_iter()
            .for_each(|(i, j, value)| columns[j * n + i] = value);
        columns.chunks_exact_mut(n).for_each(|column| lu.solve(column));
        let matrix = Array2::from_shape_fn((n, n), |(i, j)| Complex64::from(columns[j * n + i]));
        let mut all = eigenvalues(matrix.view()).map_err(|_| Cause::NoConvergence)?.to_vec();
        all.sort_by(|a, b| b.norm().total_cmp(&a.norm()));
        all.truncate(n.saturating_sub(self.laws.len() + constraints.len()));
        all.sort_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
        Ok(Some(all))
    }
}
