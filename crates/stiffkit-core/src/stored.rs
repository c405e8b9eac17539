//! The stored form of a [`Solution`]. What one release writes, every later one must read.

use std::borrow::Cow;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::solution::Dense;
use crate::{EventRecord, Solution, Stats, Status};

#[derive(Serialize, Deserialize)]
#[serde(rename = "Solution")]
struct Stored<'s> {
    status: Status,
    size: usize,
    times: Cow<'s, [f64]>,
    /// Any errors follow in the same list, so that formats without names of fields keep their
    /// shape. An unknown error is the largest finite number, which every format has.
    states: Cow<'s, [f64]>,
    final_time: f64,
    final_state: Cow<'s, [f64]>,
    events: Cow<'s, [EventRecord]>,
    stats: Cow<'s, Stats>,
    dense: Cow<'s, Dense>,
}

impl Serialize for Solution {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut states = Cow::from(&self.states);
        if !self.errors.is_empty() {
            states.to_mut().extend(self.errors.iter().map(|error| error.min(f64::MAX)));
        }
        let stored = Stored {
            status: self.status,
            size: self.size,
            times: Cow::from(&self.times),
            states,
            final_time: self.final_time,
            final_state: Cow::from(&self.final_state),
            events: Cow::from(&self.events),
            stats: Cow::Borrowed(&self.stats),
            dense: Cow::Borrowed(&self.dense),
        };
        stored.serialize(serializer)
    }
}

impl From<Stored<'_>> for Solution {
    fn from(stored: Stored<'_>) -> Self {
        let mut states = stored.states.into_owned();
        let count = stored.times.len().saturating_mul(stored.final_state.len());
        let errors = states.drain(count.min(states.len())..);
        Self {
            errors: errors
                .map(|error| if error == f64::MAX { f64::INFINITY } else { error })
                .collect(),
            status: stored.status,
            size: stored.size,
            times: stored.times.into_owned(),
            states,
            final_time: stored.final_time,
            final_state: stored.final_state.into_owned(),
            events: stored.events.into_owned(),
            stats: stored.stats.into_owned(),
            dense: stored.dense.into_owned(),
        }
    }
}

impl<'de> Deserialize<'de> for Solution {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let solution = Self::from(Stored::deserialize(deserializer)?);
        let (n, Dense { steps, terms, non_negative }) =
            (solution.final_state.len(), &solution.dense);
        let ends = || steps.iter().map(|&(_, end)| end);
        let fits = solution.times.len().checked_mul(n) == Some(solution.states.len())
            && [0, solution.states.len() + 3 * n].contains(&solution.errors.len())
            && solution.size <= n
            && n.is_multiple_of(solution.size)
            && ends().is_sorted_by(|a, b| a < b)
            && ends().all(|end| end.is_multiple_of(n + 1))
            && ends().next_back().unwrap_or(0) == terms.len()
            && non_negative.iter().all(|&i| i < n);
        if fits {
            Ok(solution)
        } else {
            Err(serde::de::Error::custom("the parts of the solution differ in size"))
        }
    }
}
