//! Ten thousand Robertson solves: one by one and in lanes, on one thread and on two, and by diffsol on two.

use anyhow::{Context, Result};
use stiffkit::prelude::*;
use stiffkit::problems::{Robertson, TestProblem};
use stiffkit::rayon::prelude::*;
use stiffkit::rayon::{ThreadPool, ThreadPoolBuilder};

use crate::cases::Rates;
use crate::contender::{Contender, Outcome, Peers, Team};
use crate::report::Report;
use crate::sweep::{Curve, Reference, race};
use crate::table::Table;

/// The largest relative error of any component of any member.
const ERROR: f64 = 1e-4;

/// A grid of 25 by 20 by 20, from half to twice each usual rate.
fn members() -> Vec<Rates> {
    let factor =
        |index: u32, count: u32| 0.5 * 4_f64.powf(f64::from(index % count) / f64::from(count - 1));
    let rates = |k| [0.04 * factor(k / 400, 25), 1e4 * factor(k / 20, 20), 3e7 * factor(k, 20)];
    (0..10_000).map(rates).map(Rates).collect()
}

/// The end states of all members, one after another.
fn ours(pool: &ThreadPool, members: &[Rates], in_lanes: bool, rtol: f64) -> Option<Vec<f64>> {
    let pose = || Robertson.problem().rtol(rtol).atol(rtol * Robertson.scale()).output(Output::End);
    let mut ends = Vec::new();
    pool.install(|| {
        let members = members.iter().map(|rates| Member::parameters(rates.0));
        let ensemble = if in_lanes { Ensemble::in_lanes(pose) } else { Ensemble::new(pose) };
        ensemble.for_each(members, |_, result| {
            ends.extend(result.iter().flat_map(Solution::final_state))
        });
    });
    (ends.len() == 3 * members.len()).then_some(ends)
}

pub(crate) fn measure(peers: &impl Peers, report: &mut Report) -> Result<()> {
    let pool = |threads| ThreadPoolBuilder::new().num_threads(threads).build();
    let (pools, members) = (&[pool(1)?, pool(2)?], &members());
    let reference = ours(&pools[1], members, false, 1e-9).context("a reference solve failed")?;
    let outcome = |y| Outcome { y, ..Outcome::default() };
    let diffsol = |rtol| {
        let solve = |rates| Some(peers.ensemble_member(rates, rtol)?.y);
        let ends: Option<Vec<_>> = pools[1].install(|| members.par_iter().map(solve).collect());
        Some(outcome(ends?.concat()))
    };
    let enter = |name, threads: usize, in_lanes| {
        let solve = move |rtol| ours(&pools[threads - 1], members, in_lanes, rtol).map(outcome);
        (threads, Contender::new(Team::Stiffkit, name, solve))
    };
    let (threads, contenders): (Vec<_>, Vec<_>) = [
        enter("`Ensemble::new`", 1, false),
        enter("`Ensemble::new`", 2, false),
        enter("`Ensemble::in_lanes`", 1, true),
        enter("`Ensemble::in_lanes`", 2, true),
        (2, Contender::new(Team::Diffsol, "diffsol", diffsol)),
    ]
    .into_iter()
    .unzip();
    let curves = race(&contenders, &Reference::relative(reference), &[ERROR]);
    let time = |curve: &Curve| curve.seconds(ERROR).context("the error was not reached");
    let mut table = Table::new(["Solver", "Threads", "ms", "Speed over the first row"]);
    for (curve, threads) in curves.iter().zip(threads) {
        let (seconds, speed) = (time(curve)?, time(&curves[0])? / time(curve)?);
        table.row([
            curve.name.clone(),
            threads.to_string(),
            seconds.milliseconds(),
            speed.to_string(),
        ]);
    }
    report.table("ensemble", table);
    Ok(())
}
