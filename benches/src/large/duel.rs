//! The time to reach an error, from few solves, for systems that take seconds.

use std::time::Duration;

use anyhow::{Context, Result};
use stiffkit::prelude::*;

use super::system::{LargeSolver, SparseSystem};
use crate::contender::Peers;
use crate::table::or_blank;
use crate::timing::least_time;

/// The largest error of a component at the end.
pub(super) const ERROR: f64 = 1e-4;
/// The search for that starts at this rtol, and takes at most so many steps of a decade.
const FIRST_RTOL: f64 = 1e-5;
const MOST_DECADES: usize = 5;
/// A solve is repeated, up to three times, until it has had this many seconds.
const SAMPLE: f64 = 1.5;
/// The machine's speed drifts, so those that decide are timed again in turns: for so many seconds,
/// and at most so often.
const COMPARISON: f64 = 20.0;
const MOST_ROUNDS: usize = 50;
/// A solve of CVODE is cut off at this many times its best time so far, and the first after so
/// many seconds.
const HOPELESS: f64 = 2.0;
const PATIENCE: f64 = 120.0;

pub(super) const HEADINGS: [&str; 7] = [
    "System",
    "Unknowns",
    "`auto`, ms",
    "CVODE, GMRES with ILU",
    "CVODE, plain GMRES",
    "CVODE, KLU",
    "Over the best CVODE",
];

/// The two solves between which the time for [`ERROR`] is interpolated, in the logarithms.
#[derive(Clone, Copy)]
struct Bracket {
    rtols: [f64; 2],
    times: [f64; 2],
    share: f64,
}

impl Bracket {
    /// Moves by decades of rtol.
    fn find(mut error_at: impl FnMut(f64) -> Option<f64>) -> Option<Self> {
        let mut point = |rtol| {
            let (error, mut least) = least_time(|| error_at(rtol));
            let error = error?;
            for _ in 1..((SAMPLE / least) as usize).min(3) {
                least = least.min(least_time(|| error_at(rtol)).1);
            }
            Some((rtol, error, least))
        };
        let mut last = point(FIRST_RTOL)?;
        let is_met = last.1 <= ERROR;
        for _ in 0..MOST_DECADES {
            let Some(next) = point(last.0 * if is_met { 10.0 } else { 0.1 }) else { break };
            if (next.1 <= ERROR) != is_met {
                let share = (ERROR / last.1).ln() / (next.1 / last.1).ln();
                return Some(Self { rtols: [last.0, next.0], times: [last.2, next.2], share });
            }
            last = next;
        }
        is_met.then_some(Self { rtols: [last.0; 2], times: [last.2; 2], share: 0.0 })
    }

    fn seconds(&self) -> f64 {
        self.times[0] * (self.times[1] / self.times[0]).powf(self.share)
    }

    /// Keeps the least times.
    fn time_again<R>(&mut self, mut solve: impl FnMut(f64) -> R) {
        for (time, rtol) in self.times.iter_mut().zip(self.rtols) {
            *time = time.min(least_time(|| solve(rtol)).1);
        }
    }
}

/// A row under [`HEADINGS`], given the problem for an rtol and the error of an end state. CVODE's
/// solvers run in this order, the likeliest winner first.
pub(super) fn row<'p>(
    name: &str,
    pose: impl Fn(f64) -> Problem<'p>,
    (peers, order): (&impl Peers, &[LargeSolver]),
    mut system: SparseSystem<'_>,
    error: impl Fn(&[f64]) -> Option<f64>,
) -> Result<Vec<String>> {
    let size = system.y0.len().to_string();
    let solve = |rtol| error(pose(rtol).output(Output::End).solve().ok()?.final_state());
    let mut ours = Bracket::find(solve).context("`auto` did not reach the error")?;
    let mut peer = |solver, rtol, limit| {
        error(&peers.large(&mut system, solver, rtol, Duration::from_secs_f64(limit))?)
    };
    let best = |finishers: &[(LargeSolver, Bracket)]| {
        finishers.iter().map(|(_, bracket)| bracket.seconds()).reduce(f64::min)
    };
    let milliseconds = |seconds: f64| format!("{:.*}", usize::from(seconds < 0.1), 1e3 * seconds);
    let (mut finishers, mut cells) = (Vec::new(), [const { String::new() }; 3]);
    for &solver in order {
        let limit = best(&finishers).map_or(PATIENCE, |best| HOPELESS * best);
        match Bracket::find(|rtol| peer(solver, rtol, limit)) {
            Some(bracket) => finishers.push((solver, bracket)),
            None => cells[solver as usize] = format!("over {}", milliseconds(limit)),
        }
    }
    let theirs = finishers.iter().flat_map(|(_, bracket)| bracket.times);
    let round: f64 = theirs.chain(ours.times).sum();
    for _ in 0..((COMPARISON / round) as usize).min(MOST_ROUNDS) {
        ours.time_again(solve);
        for (solver, bracket) in &mut finishers {
            bracket.time_again(|rtol| peer(*solver, rtol, PATIENCE));
        }
    }
    for (solver, bracket) in &finishers {
        cells[*solver as usize] = milliseconds(bracket.seconds());
    }
    let ratio = or_blank(best(&finishers).map(|best| format!("{:.1}", best / ours.seconds())));
    let first = [name.into(), size, milliseconds(ours.seconds())];
    Ok(first.into_iter().chain(cells).chain([ratio]).collect())
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_search_goes_either_way_and_gives_up() {
        for (factor, expected) in [(0.05, vec![-5, -4, -3, -2]), (50.0, vec![-5, -6])] {
            let mut decades = Vec::new();
            let found = super::Bracket::find(|rtol| {
                decades.push(rtol.log10().round() as i32);
                decades.dedup();
                Some(factor * rtol)
            });
            assert!(found.is_some() && decades == expected, "{decades:?}");
        }
        assert!(super::Bracket::find(|_| Some(1.0)).is_none());
    }
}
