//! The polynomials of the steps that a delay can still reach, for the components that are read.

use crate::interpolant::Interpolant;
use crate::step::Step;

/// How many of its own lengths a polynomial is continued beyond its step. That covers the next
/// step, which needs a smooth guess more than a good one. From there on the value stays.
const REACH: f64 = 20.0;

#[derive(Debug, Clone, Copy)]
struct Segment {
    step: Step,
    /// Its terms are these of all.
    terms: [usize; 2],
}

#[derive(Debug, Default)]
pub(super) struct History {
    /// The components that are kept. A place among them is a column.
    pub(super) components: Vec<usize>,
    /// Each holds from its start to that of the next.
    segments: Vec<Segment>,
    /// Each is a node followed by a coefficient for each column, as in an [`Interpolant`].
    terms: Vec<f64>,
    /// Whether the last segment is only a guess at what comes next.
    ends_in_guess: bool,
    has_forgotten: bool,
}

impl History {
    pub(super) fn clear(&mut self) {
        self.segments.clear();
        self.terms.clear();
        (self.ends_in_guess, self.has_forgotten) = (false, false);
    }

    /// Adds a step with this interpolant for `n` unknowns, in place of any guess.
    pub(super) fn push(&mut self, step: Step, curve: &Interpolant, n: usize, is_guess: bool) {
        self.push_terms(step, curve.terms().chunks_exact(n + 1).map(|term| (term[0], &term[1..])));
        self.ends_in_guess = is_guess;
    }

    /// Guesses that the solution goes on along its tangent.
    pub(super) fn push_tangent(&mut self, t: f64, y: &[f64], slope: &[f64]) {
        self.push_terms(Step::new(t, 1.0), [(0.0, y), (0.0, slope)].into_iter());
        self.ends_in_guess = true;
    }

    fn push_terms<'t>(&mut self, step: Step, terms: impl Iterator<Item = (f64, &'t [f64])>) {
        if let Some(guess) = self.segments.pop_if(|_| self.ends_in_guess) {
            self.terms.truncate(guess.terms[0]);
        }
        let first = self.terms.len();
        for (node, coefficients) in terms {
            self.terms.push(node);
            self.terms.extend(self.components.iter().map(|&i| coefficients[i]));
        }
        self.segments.push(Segment { step, terms: [first, self.terms.len()] });
    }

    /// The segment that holds at `t`, unless that is before the start. For a time that has been
    /// dropped it is the oldest.
    pub(super) fn find(&self, t: f64) -> Option<usize> {
        let latest = self.segments.partition_point(|segment| segment.step.t <= t).checked_sub(1);
        latest.or(self.has_forgotten.then_some(0))
    }

    /// The time at which a segment starts, if it is that of a step.
    pub(super) fn start(&self, segment: usize) -> Option<f64> {
        let steps = self.segments.len() - usize::from(self.ends_in_guess);
        self.segments[..steps].get(segment).map(|segment| segment.step.t)
    }

    /// The value of a column at `t`, and its derivative in time.
    pub(super) fn at(&self, segment: usize, column: usize, t: f64) -> [f64; 2] {
        let Segment { step, terms: [first, end] } = self.segments[segment];
        let s = (t - step.t) / step.h;
        let within = s.clamp(-REACH, 1.0 + REACH);
        let (mut value, mut slope) = (0.0, 0.0);
        for term in self.terms[first..end].rchunks_exact(1 + self.components.len()) {
            slope = value + (within - term[0]) * slope;
            value = term[1 + column] + (within - term[0]) * value;
        }
        [value, if s == within { slope / step.h } else { 0.0 }]
    }

    /// Drops what ends before `t`, whenever that is half of all. So memory is reused, at a
    /// constant cost for each step.
    pub(super) fn forget_before(&mut self, t: f64) {
        let stale = self.find(t).unwrap_or(0).saturating_sub(1);
        if 2 * stale > self.segments.len() {
            let dropped = self.segments[stale].terms[0];
            self.has_forgotten = true;
            self.terms.drain(..dropped);
            self.segments.drain(..stale);
            self.segments.iter_mut().for_each(|kept| kept.terms = kept.terms.map(|k| k - dropped));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn old_steps_are_dropped_and_the_others_still_read() {
        let mut history = History { components: vec![1], ..History::default() };
        let mut line = Interpolant::new(2);
        for t in (0..1000).map(f64::from) {
            line.clear();
            line.push(0.0, |i| [f64::NAN, 3.0 * t][i]);
            line.push(0.0, |i| [f64::NAN, 3.0][i]);
            history.push_tangent(t, &[0.0; 2], &[0.0; 2]);
            history.push(Step::new(t, 1.0), &line, 2, false);
            history.forget_before(t - 10.0);
            assert!(history.segments.len() < 30 && history.terms.len() < 120);
        }
        assert_eq!(history.at(history.find(989.5).unwrap(), 0, 989.5), [2968.5, 3.0]);
    }
}
