//! What the sensitivities to three parameters cost, in plain solves at the same tolerance.

use std::fmt::Write;

use anyhow::Result;
use stiffkit::prelude::*;
use stiffkit::problems::{ParametricHires, Robertson, TestProblem};

use crate::report::Report;
use crate::timing::in_turns;

const TOLERANCES: [f64; 4] = [1e-4, 1e-6, 1e-8, 1e-10];
const PLAIN_REPEATS: u32 = 4;

pub(crate) fn measure(report: &mut Report) -> Result<()> {
    report.summary +=
        "\n## sensitivity\n\n`auto` with three parameters, keeping the end state.\n\n";
    report.summary += "| problem | rtol | plain ms | with sensitivities | ratio | steps |\n|---|---|---|---|---|---|\n";
    rows(&Robertson, report)?;
    rows(&ParametricHires, report)
}

fn rows(case: &impl TestProblem, report: &mut Report) -> Result<()> {
    let solve = |&(rtol, with_sensitivities): &(f64, bool)| {
        let problem = case.problem().rtol(rtol).atol(rtol * case.scale()).output(Output::End);
        if with_sensitivities { problem.sensitivities([0, 1, 2]).solve() } else { problem.solve() }
    };
    let pairs = TOLERANCES.map(|rtol| [(rtol, false), (rtol, true)]);
    // A short run is likelier to fall into a fast spell of the machine, so the samples are about
    // equally long.
    let repeats = |job: &(f64, bool)| if job.1 { 1 } else { PLAIN_REPEATS };
    let times = in_turns(pairs.as_flattened(), |job| (0..repeats(job)).all(|_| solve(job).is_ok()));
    for (pair, &[plain, whole]) in pairs.iter().zip(times.as_chunks().0) {
        let plain = plain / f64::from(PLAIN_REPEATS);
        writeln!(
            report.summary,
            "| {} | {:e} | {:.4} | {:.4} | {:.2} | {} / {} |",
            case.name(),
            pair[0].0,
            1e3 * plain,
            1e3 * whole,
            whole / plain,
            solve(&pair[0])?.stats().steps,
            solve(&pair[1])?.stats().steps,
        )?;
    }
    Ok(())
}
