//! The stored form of a [`Solution`]. What one release writes, every later one must read.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::solution::Dense;
use crate::{EventRecord, Solution, Stats, Status};

#[derive(Serialize, Deserialize)]
#[serde(remote = "Solution", rename = "Solution")]
struct Stored {
    status: Status,
    size: usize,
    times: Vec<f64>,
    states: Vec<f64>,
    final_time: f64,
    final_state: Vec<f64>,
    events: Vec<EventRecord>,
    stats: Stats,
    dense: Dense,
}

impl Serialize for Solution {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Stored::serialize(self, serializer)
    }
}

impl<'de> Deserialize<'de> for Solution {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let solution = Stored::deserialize(deserializer)?;
        let (n, Dense { steps, terms, non_negative }) =
            (solution.final_state.len(), &solution.dense);
        let ends = || steps.iter().map(|&(_, end)| end);
        let fits = solution.times.len().checked_mul(n) == Some(solution.states.len())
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
