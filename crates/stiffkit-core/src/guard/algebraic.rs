//! Keeps algebraic unknowns on their root, and under control however small they are.

use super::signs::Signs;
use crate::elimination::eliminate;
use crate::error::Rejection;
use crate::{Cause, Ode};

/// Beyond so many algebraic unknowns, a determinant at every step costs more than the step.
const MOST_FOLLOWED: usize = 16;
/// The increment of a difference as a share of its unknown, and the factor for a second opinion.
const INCREMENT: f64 = 1e-7;
const COARSER: f64 = 30.0;

/// An atol is lowered only if it is at least this many times too large.
const TOO_LARGE: f64 = 100.0;
/// An atol that falls to this share calls for a new consistent state.
const MUCH_FINER: f64 = 0.1;

/// The equations whose rows of `M` are zero, and the unknowns whose columns are.
pub(crate) struct Algebraic {
    rows: Vec<usize>,
    unknowns: Vec<usize>,
    /// The sign of the determinant of `∂g/∂z` on this root. Along a solution of index 1 it never
    /// changes, and the neighbouring roots have the other.
    orientation: f64,
    /// Whether atol may be tightened in this run.
    tightens: bool,
    state: Vec<f64>,
    f: [Vec<f64>; 2],
    block: Vec<f64>,
}

impl Algebraic {
    pub(crate) fn new(ode: &Ode<'_>) -> Option<Box<Self>> {
        let (mass, n) = (ode.mass.as_ref()?, ode.posed_size());
        let mut used = vec![false; n];
        mass.rows[..n].iter().flatten().for_each(|&(j, _)| used[j] = true);
        let rows: Vec<_> = (0..n).filter(|&i| mass.rows[i].is_empty()).collect();
        let unknowns: Vec<_> = (0..n).filter(|&j| !used[j]).collect();
        let (state, f) = (vec![0.0; n], [vec![0.0; n], vec![0.0; n]]);
        (!rows.is_empty() && rows.len() == unknowns.len()).then(|| {
            Box::new(Self {
                rows,
                unknowns,
                orientation: 0.0,
                tightens: true,
                state,
                f,
                block: Vec::new(),
            })
        })
    }

    /// Begins a run.
    pub(crate) fn reset(&mut self) {
        self.tightens = true;
    }

    /// Takes the root at this consistent state as the one to follow.
    pub(crate) fn resume(&mut self, ode: &mut Ode<'_>, t: f64, y: &[f64]) {
        self.orientation = self.orientation_at(ode, t, y, 1.0);
    }

    /// Rejects a step that ends on another root.
    pub(crate) fn check(
        &mut self,
        ode: &mut Ode<'_>,
        t: f64,
        next: &[f64],
    ) -> Result<(), Rejection> {
        let expected = self.orientation;
        let is_other = |coarseness| expected * self.orientation_at(ode, t, next, coarseness) < 0.0;
        if [1.0, COARSER].into_iter().all(is_other) {
            Err(Rejection::retry(Cause::HighIndex, 0.5))
        } else {
            Ok(())
        }
    }

    fn orientation_at(&mut self, ode: &mut Ode<'_>, t: f64, y: &[f64], coarseness: f64) -> f64 {
        let Self { rows, unknowns, state, f: [here, there], block, .. } = self;
        state.copy_from_slice(&y[..here.len()]);
        if rows.len() > MOST_FOLLOWED || ode.rhs(t, state, here).is_err() {
            return 0.0;
        }
        block.clear();
        for &j in unknowns.iter() {
            let increment = coarseness * (INCREMENT * y[j].abs()).max(ode.tolerance.atol[j]);
            state[j] += increment.copysign(y[j]);
            if ode.rhs(t, state, there).is_err() {
                return 0.0;
            }
            state[j] = y[j];
            block.extend(rows.iter().map(|&i| (there[i] - here[i]) * y[j].signum()));
        }
        eliminate(block, rows.len())
    }

    /// Lowers the atol of a tiny unknown to the change that moves its equation as much as the
    /// tolerances of the others do, and says whether any has fallen by much. An unknown that
    /// changes sign may be a rounding error, and is left alone.
    pub(crate) fn tighten(&mut self, ode: &mut Ode<'_>, signs: &Signs, y: &[f64]) -> bool {
        let tolerance = &ode.tolerance;
        let is_tiny = |j: usize| {
            y[j] != 0.0
                && tolerance.rtol * y[j].abs() < tolerance.given(j)
                && signs.has_kept_sign(j)
        };
        let is_due = |&j: &usize| is_tiny(j) || tolerance.atol[j] != tolerance.given(j);
        let Some(jacobian) =
            ode.jacobian().filter(|_| self.tightens && self.unknowns.iter().any(is_due))
        else {
            return false;
        };
        let ([totals, equivalent], is_algebraic) = (&mut self.f, &mut self.state);
        is_algebraic.fill(0.0);
        self.rows.iter().for_each(|&i| is_algebraic[i] = 1.0);
        totals.fill(0.0);
        equivalent.fill(f64::INFINITY);
        let effect = |j: usize, slope: f64| slope.abs() * tolerance.allowed(j, y[j]);
        jacobian.for_each(|i, j, slope| totals[i] += effect(j, slope));
        jacobian.for_each(|i, j, slope| {
            if is_algebraic[i] != 0.0 && slope != 0.0 && is_tiny(j) {
                equivalent[j] = equivalent[j].min((totals[i] - effect(j, slope)) / slope.abs());
            }
        });
        let (tolerance, mut fell) = (&mut ode.tolerance, false);
        for &j in &self.unknowns {
            let needed = equivalent[j].max(tolerance.rtol * y[j].abs()).max(f64::MIN_POSITIVE);
            let atol =
                if TOO_LARGE * needed < tolerance.given(j) { needed } else { tolerance.given(j) };
            fell |= atol < MUCH_FINER * std::mem::replace(&mut tolerance.atol[j], atol);
        }
        fell
    }

    /// Goes back to the given tolerances for the rest of the run, since steps keep failing.
    pub(crate) fn give_up(&mut self, ode: &mut Ode<'_>) {
        self.tightens = false;
        self.unknowns.iter().for_each(|&j| ode.tolerance.atol[j] = ode.tolerance.given(j));
    }
}
