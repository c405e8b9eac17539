//! Whether the problem is stiff at present.

use stiffkit_core::{Matrix, Ode};

/// An explicit step that uses more of its stability interval than this speaks for stiffness. Well
/// before the edge, the fast modes already spoil its accuracy.
const STIFF: f64 = 0.35;
/// An explicit method can take a step whose product with the spectral radius is below this.
const RELAXED: f64 = 2.0;
/// The fewest stiff steps between two explicit legs.
const PATIENCE: u32 = 4;
/// Rejections in a row after which an explicit method gives way, whatever the reason.
const MOST_FAILURES: u32 = 8;

#[derive(Debug)]
pub(super) struct Detector {
    /// Steps since the last switch.
    steps: u32,
    /// Recent steps that spoke for a switch.
    evidence: u32,
    failures: u32,
    /// The stiff steps to take before asking again. It doubles when an explicit leg is short, so
    /// that a borderline problem does not flip to and fro.
    patience: u32,
    /// The factor on [`STIFF`] and [`RELAXED`].
    reach: f64,
    /// A positive vector, and its product with `|J|`.
    perron: [Vec<f64>; 2],
}

impl Detector {
    pub(super) fn new(n: usize) -> Self {
        Self {
            steps: 0,
            evidence: 0,
            failures: 0,
            patience: 0,
            reach: 1.0,
            perron: [vec![1.0; n], vec![0.0; n]],
        }
    }

    pub(super) fn reset(&mut self, reach: f64) {
        self.switched();
        self.reach = reach;
        self.patience = PATIENCE;
        self.perron[0].fill(1.0);
    }

    pub(super) fn switched(&mut self) {
        (self.steps, self.evidence, self.failures) = (0, 0, 0);
    }

    pub(super) fn explicit_step_failed(&mut self) -> bool {
        self.failures += 1;
        self.failures >= MOST_FAILURES
    }

    /// Notes an explicit step that used this fraction of its stability interval.
    pub(super) fn has_become_stiff(&mut self, stiffness: f64) -> bool {
        (self.steps, self.failures) = (self.steps.saturating_add(1), 0);
        let held_back = stiffness > STIFF * self.reach;
        self.evidence = if held_back { self.evidence + 2 } else { self.evidence.saturating_sub(1) };
        let stiff = self.evidence >= 6;
        if stiff {
            self.patience =
                if self.steps < 12 { self.patience.saturating_mul(2) } else { PATIENCE };
        }
        stiff
    }

    /// Notes a stiff step, and says whether an explicit method could have taken it with ease. The
    /// first `warm_up` steps are short whatever the problem, and do not count.
    #[inline]
    pub(super) fn has_relaxed(&mut self, ode: &Ode<'_>, h: f64, warm_up: u32) -> bool {
        self.steps = self.steps.saturating_add(1);
        if self.steps < self.patience.saturating_add(warm_up) || !self.steps.is_multiple_of(4) {
            return false;
        }
        let Some(jacobian) = ode.jacobian() else { return false };
        // No diagonal entry exceeds the bound, so one of them usually settles the question.
        let relaxed = RELAXED * self.reach;
        let is_slow = |rate: f64| h.abs() * rate < relaxed;
        (0..jacobian.layout().size()).all(|i| is_slow(jacobian[(i, i)].abs()))
            && is_slow(self.spectral_bound(jacobian))
    }

    /// An upper bound on the spectral radius of the Jacobian. For any positive `v`, the largest
    /// `(|J| v)ᵢ / vᵢ` is one (Collatz, 1942); power iteration makes it independent of the units.
    fn spectral_bound(&mut self, jacobian: &Matrix) -> f64 {
        let [v, product] = &mut self.perron;
        product.fill(0.0);
        jacobian.for_each(|i, j, entry| product[i] += entry.abs() * v[j]);
        let bound = product
            .iter()
            .zip(&*v)
            .fold(f64::MIN_POSITIVE, |bound, (product, v)| bound.max(product / v));
        // The geometric mean with the old vector converges where |J| is cyclic, as for oscillators.
        v.iter_mut().zip(&*product).for_each(|(v, product)| *v = (*v * product / bound).sqrt());
        let largest = v.iter().fold(f64::MIN_POSITIVE, |largest: f64, &v| largest.max(v));
        v.iter_mut().for_each(|v| *v = (*v / largest).max(1e-30));
        bound
    }
}
