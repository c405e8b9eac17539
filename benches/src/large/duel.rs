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

/// The seconds for [`ERROR`], interpolated in the logarithms between two decades of rtol.
fn seconds(mut error_at: impl FnMut(f64) -> Option<f64>) -> Option<f64> {
    let mut point = |rtol| {
        let (error, mut least) = least_time(|| error_at(rtol));
        let error = error?;
        for _ in 1..((SAMPLE / least) as usize).min(3) {
            least = least.min(least_time(|| error_at(rtol)).1);
        }
        Some((error, least))
    };
    let (mut rtol, mut last) = (FIRST_RTOL, point(FIRST_RTOL)?);
    let is_met = last.0 <= ERROR;
    for _ in 0..MOST_DECADES {
        rtol *= if is_met { 10.0 } else { 0.1 };
        let Some(next) = point(rtol) else { break };
        if (next.0 <= ERROR) != is_met {
            let share = (ERROR / last.0).ln() / (next.0 / last.0).ln();
            return Some(last.1 * (next.1 / last.1).powf(share));
        }
        last = next;
    }
    is_met.then_some(last.1)
}

/// The seconds of `auto`, given the problem for an rtol and the error of an end state.
pub(super) fn ours<'p>(
    pose: impl Fn(f64) -> Problem<'p>,
    error: impl Fn(&[f64]) -> Option<f64>,
) -> Result<f64> {
    let solve = |rtol| error(pose(rtol).output(Output::End).solve().ok()?.final_state());
    seconds(solve).context("`auto` did not reach the error")
}

/// A row under [`HEADINGS`]. CVODE's solvers run in this order, the likeliest winner first.
pub(super) fn row(
    name: &str,
    ours: f64,
    (peers, order): (&impl Peers, &[LargeSolver]),
    mut system: SparseSystem<'_>,
    error: impl Fn(&[f64]) -> Option<f64>,
) -> Vec<String> {
    let (mut best, mut cells) = (None::<f64>, [const { String::new() }; 3]);
    let milliseconds = |seconds: f64| format!("{:.0}", 1e3 * seconds);
    for &solver in order {
        let limit = best.map_or(PATIENCE, |best| HOPELESS * best);
        let time = seconds(|rtol| {
            error(&peers.large(&mut system, solver, rtol, Duration::from_secs_f64(limit))?)
        });
        cells[solver as usize] =
            time.map_or_else(|| format!("over {}", milliseconds(limit)), milliseconds);
        best = best.into_iter().chain(time).reduce(f64::min);
    }
    let ratio = or_blank(best.map(|best| format!("{:.1}", best / ours)));
    let size = system.y0.len().to_string();
    [name.into(), size, milliseconds(ours)].into_iter().chain(cells).chain([ratio]).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_search_goes_either_way_and_gives_up() {
        for (factor, expected) in [(0.05, vec![-5, -4, -3, -2]), (50.0, vec![-5, -6])] {
            let mut decades = Vec::new();
            let found = super::seconds(|rtol| {
                decades.push(rtol.log10().round() as i32);
                decades.dedup();
                Some(factor * rtol)
            });
            assert!(found.is_some() && decades == expected, "{decades:?}");
        }
        assert_eq!(super::seconds(|_| Some(1.0)), None);
    }
}
