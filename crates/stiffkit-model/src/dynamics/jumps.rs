//! Finds the times at which a right side jumps.
//!
//! Sampling can miss a short pulse. So the steps that depend on `t` alone are run on intervals of
//! time: an interval on which all of them keep their value holds no jump, and any other is halved.
//! Once the ends of an interval differ, a change is pinned down on plain numbers, which are much
//! faster, and intervals only have to show that none comes before it.

use std::sync::Arc;

use crate::tape::{Interval, Machine, Tape};

/// The intervals tried in one search before the bounds count as too loose, as they are for
/// `heav(t-t)`. From then on ever wider intervals are judged by their ends.
const PATIENCE: u32 = 4000;
/// The widest of those, as a fraction of the time that is left.
const COARSEST: f64 = 1e-4;
/// Nearer to zero than this, a jump is an underflow away from one at zero.
const TINY: f64 = 1e-150;

#[derive(Debug)]
pub(crate) struct Jumps {
    switches: Machine<Interval>,
    points: Machine<f64>,
    /// The value of each switch where the search began.
    reference: Vec<f64>,
}

impl Jumps {
    pub(crate) fn new(switches: &Arc<Tape>) -> Option<Self> {
        (switches.output_count() > 0).then(|| Self {
            switches: Machine::new(switches),
            points: Machine::new(switches),
            reference: Vec::new(),
        })
    }

    /// The first jump after `t`, on the way to `end`.
    pub(crate) fn next(&mut self, t: f64, end: f64, p: &[f64]) -> Option<f64> {
        self.switches.set_parameters(p);
        let mut from = t;
        loop {
            let (before, after) = self.first_change(from, end, p)?;
            // A jump lies between two numbers. Naming the even one gives `t<1` and `t<=1` one time.
            let even = if before.to_bits() % 2 == 0 { before } else { after };
            let jump = if even.abs() < TINY { 0.0 } else { even };
            if (jump - t) * (end - t).signum() > 0.0 {
                return Some(jump);
            }
            from = if after.abs() < TINY && end.abs() > TINY { TINY.copysign(end) } else { after };
        }
    }

    /// The first two neighbouring numbers between which a switch changes.
    fn first_change(&mut self, mut from: f64, mut end: f64, p: &[f64]) -> Option<(f64, f64)> {
        self.reference.clear();
        self.reference.extend(self.points.eval(from, &[], p));
        let length = Some((end - from).abs()).filter(|length| length.is_finite())?;
        let (mut width, mut tried, mut found) = (length, 0, None);
        while from != end {
            tried += 1;
            let neighbour = if end > from { from.next_up() } else { from.next_down() };
            let to = if end > from {
                (from + width).clamp(neighbour, end)
            } else {
                (from - width).clamp(end, neighbour)
            };
            let coarse = length
                * COARSEST.min(1e-16 * (f64::from(tried - PATIENCE.min(tried)) / 100.0).exp2());
            let by_ends = to == neighbour || (tried > PATIENCE && width <= coarse);
            if !self.is_unchanged_at(to, p) {
                let change = self.some_change([from, neighbour, to], p);
                (found, end) = (Some(change), change.0);
            } else if by_ends || self.is_unchanged(from, to) {
                (from, width) = (to, 2.0 * (to - from).abs());
            } else {
                width = 0.5 * width.min((to - from).abs());
            }
        }
        found
    }

    /// Two neighbouring numbers between which a switch changes, given that one has at `to`.
    fn some_change(&mut self, [from, neighbour, mut to]: [f64; 3], p: &[f64]) -> (f64, f64) {
        /// Numbers the floating-point numbers in order, and is its own inverse.
        fn rank(bits: i64) -> i64 {
            if bits < 0 { i64::MIN - bits } else { bits }
        }
        // Each stretch of a run asks whether it starts on a jump.
        if !self.is_unchanged_at(neighbour, p) {
            return (from, neighbour);
        }
        let mut from = neighbour;
        loop {
            let [a, b] = [from, to].map(|t| rank(t.to_bits() as i64));
            if a.abs_diff(b) <= 1 {
                return (from, to);
            }
            let middle = f64::from_bits(rank(a.midpoint(b)) as u64);
            *(if self.is_unchanged_at(middle, p) { &mut from } else { &mut to }) = middle;
        }
    }

    fn is_unchanged_at(&mut self, t: f64, p: &[f64]) -> bool {
        let mut pairs = self.points.eval(t, &[], p).zip(&self.reference);
        pairs.all(|(value, &reference)| value == reference || value.is_nan() && reference.is_nan())
    }

    fn is_unchanged(&mut self, from: f64, to: f64) -> bool {
        let values = self.switches.run(Interval::around([from, to]), &[]);
        values.zip(&self.reference).all(|(value, &reference)| value.is_same_point(reference.into()))
    }
}
