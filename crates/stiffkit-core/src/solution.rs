//! The result of a run.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2};

use crate::curve::raise_to_zero;
use crate::doubt::{self, Doubt};
use crate::interpolant::{Interpolant, evaluate};
use crate::step::Step;
use crate::{EventRecord, InputError, Quantity, Stats};

/// How a run ended.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Status {
    /// It reached the end of the span.
    Completed,
    /// An event ended it.
    Stopped,
    /// An observer or a stream ended it.
    Cancelled,
    /// It failed. Such a solution is found only in a [`Failure`](crate::Failure).
    Failed,
    /// It is being taken step by step, and has not ended.
    #[default]
    Unfinished,
}

/// The rows kept by a run, with its events and statistics.
///
/// Where an event changes the state and every step is kept, two rows have the event's time: the
/// state before and the state after.
///
/// With the feature `serde` it can be stored and read back whole, dense output included.
#[derive(Clone, Default, PartialEq)]
pub struct Solution {
    pub(crate) status: Status,
    pub(crate) times: Vec<f64>,
    pub(crate) states: Vec<f64>,
    pub(crate) final_time: f64,
    pub(crate) final_state: Vec<f64>,
    /// The number of components of a state that come before any sensitivities.
    pub(crate) size: usize,
    pub(crate) events: Vec<EventRecord>,
    pub(crate) stats: Stats,
    pub(crate) dense: Dense,
    /// Empty, or the estimated error of each row and then of the final state, followed by the
    /// largest size of each component, negated if it changes sign, and by its atol.
    pub(crate) errors: Vec<f64>,
}

/// The interpolants of all steps.
#[derive(Clone, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Dense {
    /// Each step, and where its terms end.
    pub(crate) steps: Vec<(Step, usize)>,
    pub(crate) terms: Vec<f64>,
    pub(crate) non_negative: Vec<usize>,
}

impl Dense {
    pub(crate) fn push(&mut self, step: Step, interpolant: &Interpolant) {
        self.terms.extend_from_slice(interpolant.terms());
        self.steps.push((step, self.terms.len()));
    }

    /// Lowers the degree of the latest interpolant, which has `n` unknowns.
    pub(crate) fn drop_last_term(&mut self, n: usize) {
        if let Some((_, end)) = self.steps.last_mut() {
            *end -= n + 1;
            self.terms.truncate(*end);
        }
    }

    /// Writes the value at `t`, from the step that holds it, or else the nearest.
    pub(crate) fn value(&self, t: f64, y: &mut [f64]) -> Option<()> {
        let index = Step::index_at(&self.steps, t);
        let start = index.checked_sub(1).map_or(0, |before| self.steps[before].1);
        let &(step, end) = self.steps.get(index)?;
        let terms = self.terms.get(start..end)?;
        stiffkit_linalg::vectorised(
            #[inline(always)]
            || evaluate(terms, step.fraction(t), y),
        );
        raise_to_zero(&self.non_negative, y);
        Some(())
    }
}

impl Solution {
    /// How the run ended.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The time of each row.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The states, one row per time.
    pub fn states(&self) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape((self.times.len(), self.final_state.len()), &self.states)
            .expect("one state is stored for each time")
    }

    /// Each row's time and state.
    pub fn rows(&self) -> impl DoubleEndedIterator<Item = (f64, &[f64])> + ExactSizeIterator {
        self.times.iter().copied().zip(self.states.chunks_exact(self.final_state.len().max(1)))
    }

    /// The last time reached, whether or not it is a row.
    pub fn final_time(&self) -> f64 {
        self.final_time
    }

    /// The state at [`Solution::final_time`].
    pub fn final_state(&self) -> &[f64] {
        &self.final_state
    }

    /// With an [error estimate](crate::Problem::error_estimate): the true value less the computed
    /// one, for each row. It is infinite from where the second solve failed.
    pub fn errors(&self) -> Option<ArrayView2<'_, f64>> {
        let errors = self.errors.get(..self.states.len()).filter(|_| !self.errors.is_empty())?;
        ArrayView2::from_shape(self.states().dim(), errors).ok()
    }

    /// As [`Solution::errors`], for the final state.
    pub fn final_error(&self) -> Option<&[f64]> {
        self.errors.get(self.states.len()..)?.get(..self.final_state.len())
    }

    /// With an error estimate: the first component that is off by over 1%, at the end or for more
    /// than a moment.
    pub fn doubt(&self) -> Option<Doubt> {
        let n = self.final_state.len();
        let (errors, scales) = self.errors.split_at_checked(self.states.len() + n)?;
        let rows = self.rows().chain([(self.final_time, &self.final_state[..])]);
        let start = self.stats.legs.first().map_or(self.final_time, |leg| leg.start);
        let (sizes, atol) = scales.split_at(n);
        doubt::first(start, rows.zip(errors.chunks(n.max(1))), &sizes[..self.size], atol)
    }

    /// Forgets all from this row on.
    pub(crate) fn truncate(&mut self, rows: usize) {
        let n = self.final_state.len();
        self.times.truncate(rows);
        self.states.truncate(rows * n);
        let last = self.rows().next_back().map(|(t, y)| (t, y.to_vec()));
        if let Some((t, y)) = last {
            let direction = (self.final_time - t).signum();
            self.events.retain(|event| direction * (event.t - t) <= 0.0);
            (self.final_time, self.final_state) = (t, y);
        }
    }

    /// Forgets the rows and the events, and keeps their memory.
    pub(crate) fn forget_rows(&mut self) {
        self.times.clear();
        self.states.clear();
        self.events.clear();
    }

    /// The events that occurred, in order.
    pub fn events(&self) -> &[EventRecord] {
        &self.events
    }

    /// The work done.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    /// The state at `t`. With [`Output::Dense`](crate::Output::Dense) that is any time reached,
    /// and otherwise the time of a row. At an event it is the state after the event.
    pub fn at(&self, t: f64) -> Result<Array1<f64>, InputError> {
        Quantity::Time.finite(t)?;
        let mut y = self.final_state.clone();
        if t == self.final_time {
            return Ok(y.into());
        }
        let first = self.times.first().copied().unwrap_or(self.final_time);
        if !self.dense.steps.is_empty() {
            Quantity::Time.between(t, first, self.final_time)?;
        }
        let reached = self
            .times
            .partition_point(|&row| if first <= self.final_time { row <= t } else { row >= t });
        match reached.checked_sub(1).filter(|&row| self.times[row] == t) {
            Some(row) => Ok(self.states().row(row).to_owned()),
            None => self.dense.value(t, &mut y).map(|()| y.into()).ok_or(InputError::NotKept(t)),
        }
    }

    /// As [`Solution::at`], but outside the times reached it extends the first or the last
    /// interpolant, whose error nothing controls there. What is not kept is NaN.
    #[doc(hidden)]
    pub fn extrapolate(&self, t: f64) -> Array1<f64> {
        self.at(t).unwrap_or_else(|_| {
            let mut y = vec![f64::NAN; self.final_state.len()];
            self.dense.value(t, &mut y);
            y.into()
        })
    }

    /// The [sensitivities](crate::Problem::sensitivities) at a time that [`Solution::at`] takes:
    /// entry `(i, k)` is `∂y[i]/∂θ[k]`.
    pub fn sensitivities(&self, t: f64) -> Result<Array2<f64>, InputError> {
        let (state, n) = (self.at(t)?, self.size);
        let count = state.len().checked_div(n).map_or(0, |blocks| blocks - 1);
        Ok(Array2::from_shape_fn((n, count), |(i, k)| state[(k + 1) * n + i]))
    }

    /// How many numbers the rows and interpolants hold.
    #[inline]
    pub(crate) fn stored_values(&self) -> usize {
        self.states.len() + self.dense.terms.len()
    }
}

impl std::fmt::Debug for Solution {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Solution")
            .field("status", &self.status)
            .field("rows", &self.times.len())
            .field("final_time", &self.final_time)
            .field("final_state", &ArrayView1::from(&self.final_state).to_string())
            .field("events", &self.events.len())
            .field("stats", &self.stats)
            .finish()
    }
}
