//! Timing on a machine whose speed varies.

use std::hint::black_box;
use std::time::{Duration, Instant};

/// The time spent on one comparison. Slow spells of a shared machine last some seconds.
pub(crate) const COMPARISON: Duration = Duration::from_secs(10);

/// A result, and the least time for it. A short job is repeated, to time it with warm caches.
pub(crate) fn least_time<T>(mut job: impl FnMut() -> T) -> (T, f64) {
    let (began, mut least) = (Instant::now(), f64::INFINITY);
    loop {
        let start = Instant::now();
        let result = black_box(job());
        least = least.min(start.elapsed().as_secs_f64());
        if began.elapsed() > Duration::from_millis(2) {
            return (result, least);
        }
    }
}

/// The least time of each job. They are run in turns, so that all see the same machine.
pub(crate) fn in_turns<J, T>(jobs: &[J], run: impl Fn(&J) -> T) -> Vec<f64> {
    in_turns_for(COMPARISON, jobs, run)
}

/// As [`in_turns`], for another length of time.
pub(crate) fn in_turns_for<J, T>(length: Duration, jobs: &[J], run: impl Fn(&J) -> T) -> Vec<f64> {
    let (began, mut times) = (Instant::now(), vec![f64::INFINITY; jobs.len()]);
    while began.elapsed() < length {
        for (job, least) in jobs.iter().zip(&mut times) {
            *least = least.min(least_time(|| run(job)).1);
        }
    }
    times
}
