//! `cargo xtask accuracy`: the zoo under each adaptive method.

use std::path::Path;

use anyhow::{Result, ensure};
use rayon::prelude::*;
use stiffkit::problems::{ZooProblem, zoo};
use stiffkit::{Cause, Error, NamedMethod, Output, Stats};

const TOLERANCES: [f64; 3] = [1e-4, 1e-7, 1e-10];
/// The problems on which the error must stay in proportion to the tolerance.
const STANDARD: [&str; 8] =
    ["rober", "hires", "vdpol", "orego", "pollu", "bruss", "chemakzo", "transamp"];
/// An explicit method would spend minutes on a stiff problem before it gave up.
const EXPLICIT_BUDGET: u64 = 100_000;

struct Run<'z> {
    problem: &'z dyn ZooProblem,
    method: NamedMethod,
    rtol: f64,
    /// The error at the end, or why there is none.
    outcome: Result<f64, Error>,
    stats: Stats,
}

pub(crate) fn run(out: &Path) -> Result<()> {
    let zoo = zoo();
    let cases: Vec<_> = (zoo.iter())
        .flat_map(|problem| NamedMethod::ADAPTIVE.iter().map(move |&method| (&**problem, method)))
        .flat_map(|(problem, method)| TOLERANCES.map(|rtol| (problem, method, rtol)))
        .collect();
    let runs: Vec<_> = cases
        .into_par_iter()
        .map(|(problem, method, rtol)| Run::new(problem, method, rtol))
        .collect();

    let path = out.join("accuracy.csv");
    let mut table = csv::Writer::from_path(&path)?;
    table.write_record(["problem", "method", "rtol", "status", "error", "steps", "f_calls"])?;
    runs.iter().try_for_each(|run| table.write_record(run.record()))?;
    table.flush()?;
    print_summary(&runs);
    println!("wrote {}", path.display());

    let faults: Vec<_> =
        runs.iter().filter(|run| !run.is_acceptable()).map(|run| run.record().join(",")).collect();
    ensure!(faults.is_empty(), "these runs miss their bound:\n{}", faults.join("\n"));
    Ok(())
}

impl<'z> Run<'z> {
    fn new(problem: &'z dyn ZooProblem, method: NamedMethod, rtol: f64) -> Self {
        let mut posed = problem.problem(rtol).output(Output::End);
        if matches!(method, NamedMethod::Tsit5 | NamedMethod::Dop853) {
            posed = posed.max_steps(EXPLICIT_BUDGET);
        }
        let result = posed.solve_with(method);
        let solution =
            result.as_ref().map_or_else(|error| error.failure().map(|f| f.solution()), Some);
        let stats = solution.map(|solution| solution.stats().clone()).unwrap_or_default();
        let outcome =
            result.map(|solution| problem.error(solution.final_state()).unwrap_or(f64::NAN));
        Self { problem, method, rtol, outcome, stats }
    }

    fn status(&self) -> &'static str {
        match &self.outcome {
            Ok(_) => "ok",
            Err(Error::Input(_)) => "refused",
            Err(_) => "failed",
        }
    }

    fn is_acceptable(&self) -> bool {
        let strict =
            matches!(self.method, NamedMethod::Auto | NamedMethod::Radau | NamedMethod::Hybrid);
        match &self.outcome {
            Ok(error) if STANDARD.contains(&self.problem.name()) => {
                *error <= self.rtol * if strict { 1e2 } else { 1e4 }
            }
            Ok(error) => error.is_finite(),
            Err(error) => {
                !strict
                    && error.failure().is_none_or(|failure| failure.cause() == Cause::StepBudget)
            }
        }
    }

    fn record(&self) -> [String; 7] {
        [
            self.problem.name().into(),
            self.method.to_string(),
            format!("{:e}", self.rtol),
            self.status().into(),
            self.outcome.as_ref().map(|error| format!("{error:.3e}")).unwrap_or_default(),
            self.stats.steps.to_string(),
            self.stats.f_calls.to_string(),
        ]
    }
}

/// One line per problem, with each method's worst error in units of rtol.
fn print_summary(runs: &[Run<'_>]) {
    print!("{:<18}", "error / rtol");
    NamedMethod::ADAPTIVE.iter().for_each(|method| print!("{method:>9}"));
    for problem in runs.chunks(NamedMethod::ADAPTIVE.len() * TOLERANCES.len()) {
        print!("\n{:<18}", problem[0].problem.name());
        for method in problem.chunks(TOLERANCES.len()) {
            // What the reference itself may be off by does not count.
            let excess = |run: &Run<'_>| {
                let error = *run.outcome.as_ref().map_err(|_| run.status())?;
                Ok(error / run.rtol.max(run.problem.reference_error()))
            };
            match method
                .iter()
                .try_fold(0.0, |worst: f64, run| excess(run).map(|error: f64| worst.max(error)))
            {
                Ok(worst) => print!("{worst:>9.2}"),
                Err::<_, &str>(status) => print!("{status:>9}"),
            }
        }
    }
    println!();
}
