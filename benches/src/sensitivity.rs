//! What the sensitivities to three parameters cost, in plain solves at the same tolerance.

use anyhow::Result;
use stiffkit::prelude::*;
use stiffkit::problems::{ParametricHires, Robertson, TestProblem};

use crate::figure::Figure;
use crate::report::Report;
use crate::table::Table;
use crate::timing::in_turns;

const TOLERANCES: [f64; 4] = [1e-4, 1e-6, 1e-8, 1e-10];
const PLAIN_REPEATS: u32 = 4;

pub(crate) fn measure(report: &mut Report) -> Result<()> {
    let mut table = Table::new(
        ["Problem".into()].into_iter().chain(TOLERANCES.map(|rtol| format!("rtol {rtol:e}"))),
    );
    table.row(row(&Robertson)?);
    table.row(row(&ParametricHires)?);
    report.table("sensitivity", table);
    Ok(())
}

fn row(case: &impl TestProblem) -> Result<Vec<String>> {
    let solve = |&(rtol, with_sensitivities): &(f64, bool)| {
        let problem = case.problem().rtol(rtol).atol(rtol * case.scale()).output(Output::End);
        if with_sensitivities { problem.sensitivities([0, 1, 2]).solve() } else { problem.solve() }
    };
    let pairs = TOLERANCES.map(|rtol| [(rtol, false), (rtol, true)]);
    // A short run is likelier to fall into a fast spell of the machine, so the samples are about
    // equally long.
    let repeats = |job: &(f64, bool)| if job.1 { 1 } else { PLAIN_REPEATS };
    let times = in_turns(pairs.as_flattened(), |job| (0..repeats(job)).all(|_| solve(job).is_ok()));
    pairs.as_flattened().iter().try_for_each(|job| solve(job).map(drop))?;
    let repeats = Figure::constant(PLAIN_REPEATS.into());
    let ratios =
        times.as_chunks().0.iter().map(|&[plain, whole]| (whole / (plain / repeats)).to_string());
    Ok([case.name().into()].into_iter().chain(ratios).collect())
}
