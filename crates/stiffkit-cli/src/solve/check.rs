//! The check that `solve` makes of a small run without being asked.

use stiffkit::{Auto, Doubt, Output, Solution};

use crate::args::SolveArgs;
use crate::fault::Message;
use crate::output::Check;
use crate::plan::Setup;

/// The most calls of the right side and rows, times the unknowns, of a run that is checked.
const MOST_WORK: u64 = 10_000_000;
/// The check may take so many times the steps and events of the run, and so many more.
const BUDGET: [u64; 2] = [10, 50_000];

/// Solves the problem of a run with so many rows again, with an error estimate, and warns if that
/// puts the result in doubt.
pub(super) fn check(
    args: &SolveArgs,
    setup: &Setup<'_>,
    output: Output,
    run: &Solution,
    rows: u64,
) -> Check {
    let stats = run.stats();
    let work = (stats.f_calls + rows).saturating_mul(run.final_state().len() as u64);
    if args.output.no_check
        || args.output.error_estimate
        || args.run.accuracy.is_some()
        || work > MOST_WORK
    {
        return Check::Skipped;
    }
    let budget = BUDGET[0] * (stats.steps + stats.rejected + run.events().len() as u64) + BUDGET[1];
    let problem = setup.problem(&setup.model).output(output).max_steps(budget);
    let problem = if args.run.step.is_some() {
        problem.error_estimate_by(Auto)
    } else {
        problem.error_estimate()
    };
    match setup.integrator(problem).map(|mut integrator| integrator.solve()) {
        Ok(Ok(solution)) => solution.doubt().map_or(Check::Passed, |doubt| {
            warning(args, setup, doubt).warn();
            Check::Doubtful
        }),
        _ => Check::Skipped,
    }
}

fn warning(
    args: &SolveArgs,
    setup: &Setup<'_>,
    Doubt { component, from, measured, .. }: Doubt,
) -> Message {
    let name = setup.model.state_names().nth(component).unwrap_or_default();
    let text = if measured {
        format!("the result is doubtful: `{name}` is off by over 1% from t = {from:?}")
    } else {
        format!(
            "the result is doubtful: a finer solve fails, and cannot confirm `{name}` from t = {from:?}"
        )
    };
    Message::new(text).help([match args.run.step {
        Some(_) => "try a shorter `--step`, or leave it out; `--error-estimate` shows the errors",
        None => "try `--accuracy 1e-3`, or a smaller `--rtol` and `--atol`; `--error-estimate` shows the errors",
    }])
}
