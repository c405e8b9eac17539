//! Ten thousand Robertson solves: on one thread, on two, and by diffsol on two.

use anyhow::{Context, Result};
use stiffkit::prelude::*;
use stiffkit::problems::{Robertson, TestProblem};
use stiffkit::rayon::prelude::*;
use stiffkit::rayon::{ThreadPool, ThreadPoolBuilder};

use crate::cases::Rates;
use crate::contender::{Contender, Outcome, Peers, Team};
use crate::report::Report;
use crate::sweep::{Reference, race};
use crate::table::{Table, or_blank};
use crate::timing::in_turns;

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
fn ours(pool: &ThreadPool, members: &[Rates], rtol: f64) -> Option<Vec<f64>> {
    let pose = || Robertson.problem().rtol(rtol).atol(rtol * Robertson.scale()).output(Output::End);
    let mut ends = Vec::new();
    pool.install(|| {
        let members = members.iter().map(|rates| Member::parameters(rates.0));
        Ensemble::new(pose).for_each(members, |_, result| {
            ends.extend(result.iter().flat_map(Solution::final_state))
        });
    });
    (ends.len() == 3 * members.len()).then_some(ends)
}

pub(crate) fn measure(peers: &impl Peers, report: &mut Report) -> Result<()> {
    let pool = |threads| ThreadPoolBuilder::new().num_threads(threads).build();
    let (pools, members) = ([pool(1)?, pool(2)?], members());
    let reference = ours(&pools[1], &members, 1e-11).context("a reference solve failed")?;
    let diffsol = |rtol| {
        let solve = |rates| Some(peers.ensemble_member(rates, rtol)?.y);
        let ends: Option<Vec<_>> = pools[1].install(|| members.par_iter().map(solve).collect());
        Some(ends?.concat())
    };
    let outcome = |y| Outcome { y, ..Outcome::default() };
    let contenders = [
        Contender::new(Team::Stiffkit, "auto", |rtol| ours(&pools[1], &members, rtol).map(outcome)),
        Contender::new(Team::Diffsol, "diffsol", |rtol| diffsol(rtol).map(outcome)),
    ];
    let curves = race(&contenders, &Reference::relative(reference), &[ERROR]);
    let missed = "the error was not reached";
    let (we, they) = curves[0].seconds(ERROR).zip(curves[1].seconds(ERROR)).context(missed)?;

    let rtol = curves[0].points[curves[0].bracket(ERROR).context(missed)?[1]].rtol;
    let least = in_turns(&pools, |pool| ours(pool, &members, rtol));

    let (tolerance, error) = (format!("rtol {rtol:.1e}"), format!("largest error {ERROR:e}"));
    let mut table = Table::new(["Solver", "Threads", "Accuracy", "ms", "Speed over the row above"]);
    for (solver, threads, accuracy, seconds, above) in [
        ("auto", 1, &tolerance, least[0], None),
        ("auto", 2, &tolerance, least[1], Some(least[0])),
        ("diffsol", 2, &error, they, None),
        ("auto", 2, &error, we, Some(they)),
    ] {
        let speed = or_blank(above.map(|above| above / seconds));
        table.row([
            solver.into(),
            threads.to_string(),
            accuracy.clone(),
            seconds.milliseconds(),
            speed,
        ]);
    }
    report.table("ensemble", table);
    Ok(())
}
