//! Whether stored rows that differ from this run's are still of the same sweep.
//!
//! Another version or processor takes other steps, and so gives other last digits. How many may
//! differ is measured, by solving each member again at other tolerances.

use stiffkit::rayon::prelude::*;
use stiffkit::{NamedMethod, Output, Problem};

use super::plan::Plan;
use crate::fault::Message;
use crate::output::{Cell, FAILED};
use crate::plan::Runner;

/// The factors on the tolerances whose results show how uncertain a row is.
const LOOSER: f64 = 10.0;
const TIGHTER: f64 = 1e-4;
/// A stored value may be off by this many times the uncertainty.
const SLACK: f64 = 10.0;
/// Rows with this much less error than ours come from tighter tolerances, if ours have a
/// measurable one: this share of the tolerance.
const FAR_BETTER: f64 = 300.0;
const MEASURABLE: f64 = 2e-5;
/// Fixed steps differ between versions by rounding alone.
const FIXED_STEP_RTOL: f64 = 1e-10;
/// Another version may have been wrong in one row of this many.
const ROWS_PER_OUTLIER: usize = 4;
/// Other options get this many times the steps of ours, so that an explicit method gives up soon.
const RIVAL_BUDGET: u64 = 100;

/// A row from its status on.
pub(super) struct Sample {
    pub(super) member: u64,
    status: String,
    /// The time, and the columns.
    values: Vec<f64>,
}

impl Sample {
    pub(super) fn new(member: u64, cells: &[Cell<'_>]) -> Self {
        let status = if let Cell::Word(word) = cells[0] { word } else { "" };
        let number =
            |cell: &Cell<'_>| if let Cell::Number(value) = *cell { value } else { f64::NAN };
        Self { member, status: status.into(), values: cells[1..].iter().map(number).collect() }
    }
}

impl PartialEq for Sample {
    fn eq(&self, other: &Self) -> bool {
        self.status == other.status && are_same(&self.values, &other.values)
    }
}

/// JSON does not tell NaN from infinity.
fn is_same(a: f64, b: f64) -> bool {
    a == b || !(a.is_finite() || b.is_finite())
}

fn are_same(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(&a, &b)| is_same(a, b))
}

/// Takes pairs of a stored row and ours. Gives a warning, or the sign of another sweep.
pub(super) fn judge(plan: &Plan<'_>, pairs: &[(Sample, Sample)]) -> Result<Message, String> {
    // A member that failed there may succeed here, and where it fails is arbitrary.
    let pairs: Vec<_> = pairs.iter().filter(|(stored, _)| stored.status != FAILED).collect();
    let differing: Vec<_> = pairs.iter().filter(|(stored, own)| stored != own).collect();
    let errors: Vec<_> =
        differing.par_iter().map(|(stored, own)| errors(plan, stored, own)).collect();
    let outliers = differing.iter().zip(&errors).filter(|(_, errors)| errors.is_none());
    let outliers: Vec<_> = outliers.map(|((stored, _), _)| stored.member + 1).collect();
    // Rows that are either the same to the bit or far off do not point to another version.
    let agreeing = differing.len() - outliers.len();
    if let Some(row) = outliers.first()
        && (agreeing == 0 || ROWS_PER_OUTLIER * outliers.len() > pairs.len())
    {
        return Err(format!("this model and these options give another row {row}"));
    }
    let sum = |k: usize| errors.iter().flatten().map(|errors| errors[k]).sum::<f64>();
    if sum(1) > (FAR_BETTER * sum(0)).max(MEASURABLE * agreeing as f64) {
        return Err("its rows are far more accurate than these tolerances make them".into());
    }
    if let Some(option) = rival(plan, &differing) {
        return Err(format!("it was written with `{option}`"));
    }
    Ok(match outliers.first() {
        None => Message::new("the rows agree with this run's within the tolerances but not to the bit, as those of another version do"),
        Some(row) => Message::new(format!(
            "the rows seem to be from another version, and {} of the {} solved again are now beyond the tolerances, first row {row}",
            outliers.len(),
            pairs.len()
        ))
        .help(["they are kept; leave out `--resume` to solve all members anew"]),
    })
}

/// The errors of the stored row and of ours, in tolerances, unless the two are too far apart.
fn errors(plan: &Plan<'_>, stored: &Sample, own: &Sample) -> Option<[f64; 2]> {
    let (rtol, atol) = plan.setup.tolerances();
    let [looser, tighter] = [LOOSER, TIGHTER].map(|factor| {
        let atol: Vec<_> = atol.iter().map(|atol| factor * atol).collect();
        let scaled =
            |problem: Problem<'static>| problem.rtol((factor * rtol).clamp(1e-14, 0.1)).atol(atol);
        solve(plan, own.member, &plan.setup.method, scaled).map_or(own.values.clone(), |run| run.0)
    });
    let rtol = if plan.setup.args.step.is_some() { FIXED_STEP_RTOL } else { rtol };
    let atol = atol.iter().copied().fold(f64::INFINITY, f64::min);
    // Another version of `auto` may have chosen the most accurate of its methods.
    let radau = matches!(plan.setup.method, Runner::Named(NamedMethod::Auto))
        .then(|| solve(plan, own.member, &Runner::Named(NamedMethod::Radau), |problem| problem))
        .flatten()
        .map_or(own.values.clone(), |run| run.0);
    let mut errors = [0.0_f64; 3];
    for (j, (&stored, &own)) in stored.values.iter().zip(&own.values).enumerate() {
        let tolerance = atol + rtol * own.abs();
        let uncertainty = (looser[j] - own).abs().max((tighter[j] - own).abs());
        if !(is_same(stored, own) || (stored - own).abs() <= SLACK * (tolerance + uncertainty)) {
            return None;
        }
        let values = [stored, own, radau[j]];
        errors = [0, 1, 2].map(|k| errors[k].max((values[k] - tighter[j]).abs() / tolerance));
    }
    (stored.status == own.status).then_some([errors[0], errors[1].min(errors[2])])
}

/// Another method or tolerance that gives the stored rows to the bit, tried on two of them.
fn rival(plan: &Plan<'_>, differing: &[&&(Sample, Sample)]) -> Option<String> {
    let (method, rows) = (&plan.setup.method, [&differing.last()?.0, &differing.first()?.0]);
    let steps = solve(plan, rows[0].member, method, |problem| problem)?.1;
    let explains = |method: &Runner, change: &dyn Fn(Problem<'static>) -> Problem<'static>| {
        rows.iter().all(|row| {
            let bounded = |problem| change(problem).max_steps(RIVAL_BUDGET * (steps + 1));
            solve(plan, row.member, method, bounded)
                .is_some_and(|run| are_same(&run.0, &row.values))
        })
    };
    let decades = |last: i32| (2..=last).filter_map(|k| format!("1e-{k}").parse::<f64>().ok());
    let named = NamedMethod::ADAPTIVE
        .iter()
        .find(|&&named| explains(&Runner::Named(named), &|problem| problem));
    let rtol = || decades(13).find(|&rtol| explains(method, &|problem| problem.rtol(rtol)));
    let atol = || decades(20).find(|&atol| explains(method, &|problem| problem.atol(atol)));
    named
        .map(|named| format!("--method {named}"))
        .or_else(|| Some(format!("--rtol {:e}", rtol()?)))
        .or_else(|| Some(format!("--atol {:e}", atol()?)))
}

/// The values of a member's row with changed settings, and the steps taken.
fn solve(
    plan: &Plan<'_>,
    member: u64,
    method: &Runner,
    change: impl FnOnce(Problem<'static>) -> Problem<'static>,
) -> Option<(Vec<f64>, u64)> {
    let problem = change(plan.setup.problem(&plan.model(member).ok()?).output(Output::End));
    let (mut run, mut columns) = (method.integrator(problem).ok()?, plan.setup.columns.clone());
    let steps = run.solve().ok()?.stats().steps;
    Some(([&[run.t()], columns.row(run.t(), run.y(), run.parameters()).ok()?].concat(), steps))
}
