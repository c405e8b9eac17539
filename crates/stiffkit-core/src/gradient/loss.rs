//! What a gradient is taken of.

use crate::Scalar;
use crate::system::{Recorded, Recording};

/// A number that depends on a solution: the sum of terms at given times, plus an integral over the
/// span. Either part may be left out. Both must be continuous in `y` and `p`.
pub trait Loss {
    /// The time of each term, sorted in the direction of integration. Times may repeat.
    fn times(&self) -> &[f64] {
        &[]
    }

    /// The term with this index. It sees the row that [`Output::At`](crate::Output::At) has for its
    /// time, and the parameters as events have left them.
    fn term<S: Scalar>(&self, _index: usize, _y: &[S], _p: &[S]) -> S {
        S::from(0.0)
    }

    /// The integrand, or else `None` at all times.
    fn integrand<S: Scalar>(&self, _t: S, _y: &[S], _p: &[S]) -> Option<S> {
        None
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Part {
    Term(usize),
    Integrand,
}

/// A loss without its type, so that the passes are compiled once.
pub(super) trait Erased {
    fn part<'r>(
        &self,
        part: Part,
        t: Recorded<'r>,
        y: &[Recorded<'r>],
        p: &[Recorded<'r>],
    ) -> Option<Recorded<'r>>;
}

impl<L: Loss> Erased for L {
    fn part<'r>(
        &self,
        part: Part,
        t: Recorded<'r>,
        y: &[Recorded<'r>],
        p: &[Recorded<'r>],
    ) -> Option<Recorded<'r>> {
        match part {
            Part::Term(index) => Some(self.term(index, y, p)),
            Part::Integrand => self.integrand(t, y, p),
        }
    }
}

/// A part of a loss at one point.
pub(super) struct Slopes<'s> {
    pub(super) value: f64,
    pub(super) by_state: &'s [f64],
    pub(super) by_parameters: &'s [f64],
}

pub(super) struct Parts<'l> {
    pub(super) times: &'l [f64],
    loss: &'l dyn Erased,
    recording: Recording,
}

impl<'l> Parts<'l> {
    pub(super) fn new(loss: &'l impl Loss) -> Self {
        Self { times: loss.times(), loss, recording: Recording::default() }
    }

    /// There is none for the integrand of a loss without an integral.
    pub(super) fn at(&mut self, part: Part, at: (f64, &[f64], &[f64])) -> Option<Slopes<'_>> {
        let value = self.recording.record(at, 1, |(t, y, p, result)| {
            result[0] = self.loss.part(part, t, y, p)?;
            Some(result[0].value())
        })?;
        let [by_state, by_parameters] = self.recording.pull(&[1.0]);
        Some(Slopes { value, by_state, by_parameters })
    }

    pub(super) fn integrand(&mut self, at: (f64, &[f64], &[f64])) -> f64 {
        self.at(Part::Integrand, at).map_or(0.0, |h| h.value)
    }
}

/// The sum of products, in which an infinite slope does not count where nothing changes.
pub(super) fn dot(slopes: &[f64], changes: &[f64]) -> f64 {
    slopes.iter().zip(changes).filter(|pair| *pair.1 != 0.0).map(|(a, b)| a * b).sum()
}
