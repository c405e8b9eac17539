//! What holds the steps back: stability, or a longest step.

use stiffkit_core::Matrix;

/// An explicit step that uses more of its stability interval than this speaks for stiffness. Well
/// before the edge, the fast modes already spoil its accuracy.
const STIFF: f64 = 0.35;
/// Such a step counts twice as much as another takes away, and this much is convincing.
const CONVINCING: u32 = 6;
/// Fast modes also take tiny amounts across zero. The driver then refuses steps that are within the
/// tolerance, and all others are too short to show them. A refusal counts as much as so many
/// accepted steps take away, and this much is more than the approach to a pulse gathers.
const REFUSAL: u32 = 4;
const MOST_REFUSED: u32 = 200;
/// Among few amounts, one that runs out gathers some of those. Among many they do not cease, and
/// each counts this much.
const OVERSHOOT: u32 = 70;
/// Rejections in a row after which an explicit method gives way, whatever the reason.
const MOST_FAILURES: u32 = 8;
/// It does so at once if its second try at the first step spans this many stability intervals. The
/// run then starts smoothly on a stiff problem, and finding the edge would only stir up fast modes.
const HOPELESS: f64 = 2.0;
/// A Rosenbrock method gives way after leaving the domain so often in a row. Beside a root of zero its
/// Jacobian is vast, and the rounding errors of its solves take it there at any step.
const MOST_STRAYS: u32 = 4;
/// Steps are capped if so many in a row keep their length, though each might grow by this ratio.
const CAPPED: (u32, f64) = (3, 1.2);

#[derive(Debug, Default)]
pub(super) struct Detector {
    evidence: u32,
    /// The weight of recent refusals, and whether an explicit attempt awaits the driver's verdict.
    refused: u32,
    is_pending: bool,
    failures: u32,
    /// The last step, and how many before it were kept to its length.
    length: f64,
    held: u32,
    /// A length that steps have been kept to, unless they have passed it or met stiffness since.
    pub(super) cap: Option<f64>,
}

impl Detector {
    pub(super) fn switched(&mut self, stays_explicit: bool) {
        let refused = match stays_explicit {
            true => self.refused,
            false if self.refused >= MOST_REFUSED => MOST_REFUSED - 1,
            false => 0,
        };
        *self = Self { cap: self.cap, refused, ..Self::default() };
    }

    /// Notes an explicit attempt that is within the tolerance, and whether the one before it was
    /// refused for taking one of many amounts across zero.
    #[inline]
    pub(super) fn explicit_step_passed(&mut self, has_overshot: bool) {
        if std::mem::replace(&mut self.is_pending, true) {
            let weight = if has_overshot { OVERSHOOT } else { REFUSAL };
            self.refused = (self.refused + weight).min(2 * MOST_REFUSED);
        }
    }

    /// Says whether to give way. `stiffness` is that of the attempt, if it is at the run's first step.
    pub(super) fn explicit_step_failed(&mut self, stiffness: Option<f64>) -> bool {
        self.failures += 1;
        self.failures >= MOST_FAILURES
            || self.failures >= 2 && stiffness.is_some_and(|stiffness| stiffness > HOPELESS)
    }

    pub(super) fn rosenbrock_step_strayed(&mut self) -> bool {
        self.failures += 1;
        self.failures >= MOST_STRAYS
    }

    /// Notes an accepted step, the share of its stability interval that it used, and the ratio that
    /// its error allows the next.
    #[inline]
    pub(super) fn note(&mut self, length: f64, stiffness: Option<f64>, ratio: f64) {
        let is_stiff = stiffness.is_some_and(|stiffness| stiffness > STIFF);
        self.evidence = if is_stiff {
            CONVINCING.min(self.evidence + 2)
        } else {
            self.evidence.saturating_sub(1)
        };
        let is_held = ratio > CAPPED.1 && (length - self.length).abs() < 1e-6 * length;
        (self.failures, self.length) = (0, length);
        (self.refused, self.is_pending) = (self.refused.saturating_sub(1), false);
        self.held = if is_held { self.held.saturating_add(1) } else { 0 };
        self.cap = if self.is_capped() {
            Some(length)
        } else {
            self.cap.filter(|cap| length < CAPPED.1 * cap && !self.is_stiff())
        };
    }

    #[inline]
    pub(super) fn is_stiff(&self) -> bool {
        self.evidence >= CONVINCING || self.refused >= MOST_REFUSED
    }

    /// Whether refusals have ended an explicit leg of late. A trial of one step would not show them.
    pub(super) fn remembers_refusals(&self) -> bool {
        self.refused > 0
    }

    #[inline]
    pub(super) fn is_capped(&self) -> bool {
        self.held >= CAPPED.0
    }
}

/// An upper bound on the spectral radius of a Jacobian. For any positive `v`, the largest
/// `(|J| v)ᵢ / vᵢ` is one (Collatz, 1942); power iteration makes it independent of the units.
#[derive(Debug)]
pub(super) struct Radius {
    v: Vec<f64>,
    product: Vec<f64>,
}

impl Radius {
    pub(super) fn new(n: usize) -> Self {
        Self { v: vec![1.0; n], product: vec![0.0; n] }
    }

    pub(super) fn reset(&mut self) {
        self.v.fill(1.0);
    }

    /// No diagonal entry exceeds the bound, so one of them usually settles the question.
    #[inline]
    pub(super) fn is_below(&mut self, jacobian: &Matrix, rate: f64) -> bool {
        (0..jacobian.layout().size()).all(|i| jacobian[(i, i)].abs() < rate)
            && self.bound(jacobian) < rate
    }

    fn bound(&mut self, jacobian: &Matrix) -> f64 {
        let Self { v, product } = self;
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

#[cfg(test)]
mod tests {
    use super::*;

    /// The steps until the verdict, if the first attempt at each is refused.
    fn steps_until_stiff(has_overshot: bool) -> usize {
        let mut detector = Detector::default();
        let mut step = || {
            detector.explicit_step_passed(false);
            detector.explicit_step_passed(has_overshot);
            detector.note(1.0, None, 1.0);
            detector.is_stiff()
        };
        (1..1000).find(|_| step()).unwrap()
    }

    #[test]
    fn a_few_overshoots_convince_where_other_refusals_take_dozens() {
        assert!(steps_until_stiff(true) < 10 && steps_until_stiff(false) > 50);
    }
}
