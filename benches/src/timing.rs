//! Timing on a machine whose speed varies.

use std::hint::black_box;
use std::time::{Duration, Instant};

use crate::figure::{Figure, SPELLS};

/// The time spent on one comparison. Slow spells of a shared machine last some seconds.
pub(crate) const COMPARISON: Duration = Duration::from_secs(10);

/// A short job is repeated for this long, to time it with warm caches.
const SAMPLE: Duration = Duration::from_millis(2);

/// A result, and the least time for it.
pub(crate) fn least_time<T>(job: impl FnMut() -> T) -> (T, f64) {
    least_time_within(SAMPLE, job)
}

/// As [`least_time`], repeating for another length of time.
pub(crate) fn least_time_within<T>(length: Duration, mut job: impl FnMut() -> T) -> (T, f64) {
    let (began, mut least) = (Instant::now(), f64::INFINITY);
    loop {
        let start = Instant::now();
        let result = black_box(job());
        least = least.min(start.elapsed().as_secs_f64());
        if began.elapsed() > length {
            return (result, least);
        }
    }
}

/// The least time of each job in each spell. They are run in turns, so that all see the same machine.
pub(crate) fn in_turns<J, T>(jobs: &[J], run: impl Fn(&J) -> T) -> Vec<Figure> {
    in_turns_for(COMPARISON, jobs, run)
}

/// As [`in_turns`], for another length of time.
pub(crate) fn in_turns_for<J, T>(
    length: Duration,
    jobs: &[J],
    run: impl Fn(&J) -> T,
) -> Vec<Figure> {
    in_short_turns([length, SAMPLE], jobs, run)
}

/// As [`in_turns_for`], with turns of another length too.
pub(crate) fn in_short_turns<J, T>(
    [length, turn]: [Duration; 2],
    jobs: &[J],
    run: impl Fn(&J) -> T,
) -> Vec<Figure> {
    let mut times = vec![Figure::constant(f64::INFINITY); jobs.len()];
    for spell in 0..SPELLS {
        let began = Instant::now();
        while began.elapsed() < length / SPELLS as u32 {
            for (job, least) in jobs.iter().zip(&mut times) {
                least.0[spell] = least.0[spell].min(least_time_within(turn, || run(job)).1);
            }
        }
    }
    times
}
