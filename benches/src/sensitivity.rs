//! What the sensitivities to three parameters cost, in plain solves at the same tolerance.

use std::fmt::Write;

use anyhow::Result;
use stiffkit::prelude::*;
use stiffkit::problems::{ParametricHires, Robertson, TestProblem};

use crate::report::Report;
use crate::sweep::least_time;

/// How often the two solves are timed, in turn.
const ROUNDS: usize = 50;

pub(crate) fn measure(report: &mut Report) -> Result<()> {
    report.summary +=
        "\n## sensitivity\n\n`auto` with three parameters, keeping the end state.\n\n";
    report.summary += "| problem | rtol | plain ms | with sensitivities | ratio | steps |\n|---|---|---|---|---|---|\n";
    rows(&Robertson, report)?;
    rows(&ParametricHires, report)
}

fn rows(case: &impl TestProblem, report: &mut Report) -> Result<()> {
    for rtol in [1e-4, 1e-6, 1e-8, 1e-10] {
        let pose = || case.problem().rtol(rtol).atol(rtol * case.scale()).output(Output::End);
        let (mut least, mut steps) = ([f64::INFINITY; 2], [0; 2]);
        for _ in 0..ROUNDS {
            let runs = [
                least_time(|| pose().solve()),
                least_time(|| pose().sensitivities([0, 1, 2]).solve()),
            ];
            for (k, (solution, seconds)) in runs.into_iter().enumerate() {
                (least[k], steps[k]) = (least[k].min(1e3 * seconds), solution?.stats().steps);
            }
        }
        let (name, [plain, whole], [before, after]) = (case.name(), least, steps);
        let ratio = whole / plain;
        writeln!(
            report.summary,
            "| {name} | {rtol:e} | {plain:.4} | {whole:.4} | {ratio:.2} | {before} / {after} |"
        )?;
    }
    Ok(())
}
