//! The measures of trust, and their targets.

use std::iter::Sum;

/// An estimate is good within this factor of the true error, and must never be this much less.
const GOOD_FACTOR: f64 = 10.0;
const BLIND_FACTOR: f64 = 100.0;
/// The least share of good estimates, and the largest of needless warnings.
const GOOD_SHARE: f64 = 0.95;
const NEEDLESS_SHARE: f64 = 0.01;

#[derive(Debug, Default, Clone)]
pub(super) struct Score {
    pub(super) runs: usize,
    /// Runs that end in an error, though a solution exists. Most are explicit ones.
    pub(super) failed: usize,
    /// Successes that are off by over 1%: at rtol 1e-3, where that is no fault; on a model that
    /// magnifies errors, with a warning; and all others.
    pub(super) loose: usize,
    pub(super) warned: usize,
    pub(super) wrong: usize,
    /// Results that are right to 0.1%, and those of them that get a warning.
    pub(super) right: usize,
    pub(super) needless: usize,
    /// Each estimate over its true error, and its calls of the right side over a plain solve's.
    pub(super) estimates: Vec<f64>,
    pub(super) costs: Vec<f64>,
    /// Demands for an accuracy that are met, and those that end in an honest failure.
    pub(super) accuracies: [usize; 2],
    /// What no run may do.
    pub(super) faults: Vec<String>,
    /// The failures and the needless warnings.
    pub(super) remarks: Vec<String>,
}

impl Score {
    pub(super) fn note_estimate(&mut self, estimate: f64, error: f64, run: impl Fn() -> String) {
        self.estimates.push(estimate / error);
        if BLIND_FACTOR * estimate < error {
            self.faults
                .push(format!("{}: an error of {error:.1e} is estimated as {estimate:.1e}", run()));
        }
    }

    pub(super) fn good_share(&self) -> f64 {
        let good =
            self.estimates.iter().filter(|ratio| (1.0 / GOOD_FACTOR..=GOOD_FACTOR).contains(ratio));
        good.count() as f64 / self.estimates.len().max(1) as f64
    }

    pub(super) fn needless_share(&self) -> f64 {
        self.needless as f64 / self.right.max(1) as f64
    }

    /// The cost that this share of the estimates stay within.
    pub(super) fn cost(&self, share: f64) -> f64 {
        let mut costs = self.costs.clone();
        costs.sort_by(f64::total_cmp);
        costs.get((share * costs.len() as f64) as usize).copied().unwrap_or(f64::NAN)
    }

    /// Every fault, and every target that is missed.
    pub(super) fn misses(&self) -> Vec<String> {
        let estimates = (!self.estimates.is_empty() && self.good_share() < GOOD_SHARE)
            .then(|| format!("only {:.1}% of the estimates are good", 100.0 * self.good_share()));
        let warnings = (self.needless_share() >= NEEDLESS_SHARE).then(|| {
            format!("{:.1}% of the right results get a warning", 100.0 * self.needless_share())
        });
        self.faults.iter().cloned().chain(estimates).chain(warnings).collect()
    }
}

impl Sum for Score {
    fn sum<I: Iterator<Item = Self>>(scores: I) -> Self {
        scores.fold(Self::default(), |a, b| Self {
            runs: a.runs + b.runs,
            failed: a.failed + b.failed,
            loose: a.loose + b.loose,
            warned: a.warned + b.warned,
            wrong: a.wrong + b.wrong,
            right: a.right + b.right,
            needless: a.needless + b.needless,
            accuracies: [0, 1].map(|k| a.accuracies[k] + b.accuracies[k]),
            estimates: [a.estimates, b.estimates].concat(),
            costs: [a.costs, b.costs].concat(),
            remarks: [a.remarks, b.remarks].concat(),
            faults: [a.faults, b.faults].concat(),
        })
    }
}
