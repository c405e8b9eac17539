//! The zoo under each adaptive method: its errors, their estimates, and demands for an accuracy.

use std::path::Path;

use anyhow::Result;
use rayon::prelude::*;
use stiffkit::problems::{ZooProblem, zoo};
use stiffkit::{Cause, Error, NamedMethod, Output, Problem, Stats};

use super::score::Score;

const TOLERANCES: [f64; 3] = [1e-4, 1e-7, 1e-10];
const ACCURACIES: [f64; 3] = [1e-3, 1e-6, 1e-9];
/// The problems that hardly magnify errors.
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
    score: Score,
}

pub(super) fn run(out: &Path) -> Result<Score> {
    let zoo = zoo();
    let cases: Vec<_> = (zoo.iter())
        .flat_map(|problem| NamedMethod::ADAPTIVE.iter().map(move |&method| (&**problem, method)))
        .flat_map(|(problem, method)| TOLERANCES.map(|rtol| (problem, method, rtol)))
        .collect();
    let runs: Vec<_> =
        cases.par_iter().map(|&(problem, method, rtol)| Run::new(problem, method, rtol)).collect();

    let path = out.join("accuracy.csv");
    let mut table = csv::Writer::from_path(&path)?;
    table.write_record(["problem", "method", "rtol", "status", "error", "steps", "f_calls"])?;
    runs.iter().try_for_each(|run| table.write_record(run.record()))?;
    table.flush()?;
    print_summary(&runs);
    println!("wrote {}", path.display());

    let pairs = cases.chunks(TOLERANCES.len()).map(|cases| (cases[0].0, cases[0].1));
    let demands: Vec<_> =
        pairs.flat_map(|pair| ACCURACIES.map(|accuracy| (pair, accuracy))).collect();
    let demands: Vec<_> = demands
        .into_par_iter()
        .map(|((problem, method), accuracy)| demand(problem, method, accuracy))
        .collect();
    Ok(runs.into_iter().map(|run| run.score).chain(demands).sum())
}

fn pose(problem: &dyn ZooProblem, method: NamedMethod, rtol: f64) -> Problem<'static> {
    let posed = problem.problem(rtol).output(Output::End);
    let is_explicit = matches!(method, NamedMethod::Tsit5 | NamedMethod::Dop853);
    if is_explicit { posed.max_steps(EXPLICIT_BUDGET) } else { posed }
}

/// A run with an accuracy must meet it or fail. Its rows show which components change sign.
fn demand(problem: &dyn ZooProblem, method: NamedMethod, accuracy: f64) -> Score {
    let mut score = Score::default();
    let (Some(reference), mut ranges) = (problem.reference(), Vec::new()) else { return score };
    let posed = pose(problem, method, accuracy).accuracy(accuracy).observer(|_, y| {
        ranges.resize(y.len(), [0.0_f64; 2]);
        ranges
            .iter_mut()
            .zip(y)
            .for_each(|([low, high], &y)| (*low, *high) = (low.min(y), high.max(y)));
        std::ops::ControlFlow::Continue(())
    });
    let solution = match posed.solve_with(method) {
        Ok(solution) => solution,
        Err(error) => {
            return Score { accuracies: [0, usize::from(error.failure().is_some())], ..score };
        }
    };
    let error = |((y, exact), [low, high]): ((&f64, &f64), &[f64; 2])| {
        let size = if low * high < 0.0 { high.max(-low) } else { exact.abs() };
        (y - exact).abs() / (problem.scale() + size)
    };
    let error =
        solution.final_state().iter().zip(&reference).zip(&ranges).map(error).fold(0.0, f64::max);
    score.accuracies[0] = 1;
    if error > accuracy + problem.reference_error() {
        score.faults.push(format!(
            "{} by {method}: {error:.1e} for an accuracy of {accuracy:e}",
            problem.name()
        ));
    }
    score
}

impl<'z> Run<'z> {
    fn new(problem: &'z dyn ZooProblem, method: NamedMethod, rtol: f64) -> Self {
        let result = pose(problem, method, rtol).solve_with(method);
        let solution =
            result.as_ref().map_or_else(|error| error.failure().map(|f| f.solution()), Some);
        let stats = solution.map(|solution| solution.stats().clone()).unwrap_or_default();
        let outcome =
            result.map(|solution| problem.error(solution.final_state()).unwrap_or(f64::NAN));
        let mut run = Self { problem, method, rtol, outcome, stats, score: Score::default() };
        run.score = run.judge();
        run
    }

    fn judge(&self) -> Score {
        let Self { problem, method, rtol, .. } = *self;
        let name = || self.record().join(",");
        let mut score =
            Score { runs: 1, failed: usize::from(self.status() == "failed"), ..Score::default() };
        let judged = self.outcome.as_ref().ok().zip(
            self.outcome
                .is_ok()
                .then(|| pose(problem, method, rtol).error_estimate().solve_with(method)),
        );
        if let Some((&error, Ok(judged))) = judged {
            let sizes = problem
                .reference()
                .unwrap_or_default()
                .into_iter()
                .map(|exact| problem.scale() + exact.abs());
            let errors = judged.final_error().unwrap_or_default().iter().zip(sizes);
            if error > 10.0 * problem.reference_error() {
                score.note_estimate(
                    errors.map(|(error, size)| error.abs() / size).fold(0.0, f64::max),
                    error,
                    name,
                );
            }
            score.costs.push(judged.stats().f_calls as f64 / self.stats.f_calls as f64);
            let has_doubt = usize::from(judged.doubt().is_some());
            (score.right, score.needless, score.warned) =
                if error <= 1e-3 { (1, has_doubt, 0) } else { (0, 0, has_doubt) };
        }
        if !self.is_acceptable(score.warned > 0) {
            score.faults.push(name());
        }
        score
    }

    fn status(&self) -> &'static str {
        match &self.outcome {
            Ok(_) => "ok",
            Err(Error::Input(_)) => "refused",
            Err(_) => "failed",
        }
    }

    /// Outside the standard problems, an error beyond its bound must at least be warned of.
    fn is_acceptable(&self, is_warned_of: bool) -> bool {
        let strict =
            matches!(self.method, NamedMethod::Auto | NamedMethod::Radau | NamedMethod::Hybrid);
        match &self.outcome {
            Ok(error) if STANDARD.contains(&self.problem.name()) => {
                *error <= self.rtol * if strict { 1e2 } else { 1e4 }
            }
            Ok(error) => {
                let bound = (self.rtol * if strict { 1e3 } else { 1e4 }).min(0.02);
                is_warned_of || *error <= bound + self.problem.reference_error()
            }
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
