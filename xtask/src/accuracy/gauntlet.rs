//! Every adaptive method on the members of a family, against a reference.

use rayon::prelude::*;
use stiffkit::{Error, NamedMethod, Output, Problem};
use stiffkit_gauntlet::{Family, Form, Member, Reference, SMALL};

use super::score::Score;

const DEFAULT_RTOL: f64 = 1e-6;
const TOLERANCES: [f64; 3] = [1e-3, DEFAULT_RTOL, 1e-9];
/// A value is wrong if it is off by over this share, and this much more.
const WRONG: [f64; 2] = [1e-2, 1e-6];
const RIGHT: [f64; 2] = [1e-3, 1e-7];
/// Beside components of size 1, some dozen roundings look like this error in one that is zero.
const ROUNDING: f64 = 100.0 * f64::EPSILON / SMALL;
/// The budget of attempts. An explicit method on a stiff model spends it. `auto` may not fail, and
/// gets ten times as many at the tightest tolerance.
const BUDGET: u64 = 20_000;

/// The score of the members with these seeds.
pub(super) fn run(family: Family, seeds: std::ops::Range<u64>) -> Score {
    let one = |seed: u64| {
        let member = family.member(seed);
        let mut score = Reference::of(&member).map_or_else(
            |fault| Score { faults: vec![fault], ..Score::default() },
            |reference| all_runs(&member, reference.as_ref()),
        );
        for line in score.faults.iter_mut().chain(&mut score.remarks) {
            *line = format!("{} {seed}, {line}", family.name());
        }
        for last in [score.faults.last_mut(), score.remarks.last_mut()].into_iter().flatten() {
            *last += &format!("\n    {member:?}");
        }
        score
    };
    seeds.into_par_iter().map(one).collect::<Vec<_>>().into_iter().sum()
}

fn all_runs(member: &Member, reference: Option<&Reference>) -> Score {
    let files = TOLERANCES.map(|rtol| (Form::File, rtol));
    let forms = files.into_iter().chain(member.shows.then_some((Form::Closure, DEFAULT_RTOL)));
    let runs = forms.flat_map(|(form, rtol)| {
        NamedMethod::ADAPTIVE.iter().map(move |&method| Run {
            member,
            reference,
            form,
            method,
            rtol,
        })
    });
    runs.map(|run| run.score()).sum()
}

struct Run<'r> {
    member: &'r Member,
    reference: Option<&'r Reference>,
    form: Form,
    method: NamedMethod,
    rtol: f64,
}

impl Run<'_> {
    fn problem(&self) -> Problem<'static> {
        let is_patient = self.rtol < DEFAULT_RTOL && self.method == NamedMethod::Auto;
        let budget = if is_patient { 10 * BUDGET } else { BUDGET };
        self.member.problem(self.form).rtol(self.rtol).atol(SMALL * self.rtol).max_steps(budget)
    }

    fn name(&self) -> String {
        format!("{} at {:e} ({:?})", self.method, self.rtol, self.form)
    }

    fn score(&self) -> Score {
        let mut score = Score { runs: 1, ..Score::default() };
        let (plain, reference) =
            match (self.problem().output(Output::End).solve_with(self.method), self.reference) {
                (Err(Error::Input(_)), _) => return Score::default(),
                (Ok(plain), Some(reference)) => (plain, reference),
                (Err(_), None) => return score,
                (Ok(_), None) => {
                    score
                        .faults
                        .push(format!("{}: succeeds, though the solution ends", self.name()));
                    return Score { wrong: 1, ..score };
                }
                (Err(error), Some(_)) => {
                    score.faults.extend(
                        (self.method == NamedMethod::Auto)
                            .then(|| format!("{}: {error}", self.name())),
                    );
                    score.remarks.push(format!("{}: {error}", self.name()));
                    return Score { failed: 1, ..score };
                }
            };
        let has_doubt = || {
            let judged =
                self.problem().output(Output::End).error_estimate().solve_with(self.method);
            judged.is_ok_and(|judged| judged.doubt().is_some())
        };
        self.judge(&mut score, reference.measure(&reference.errors(&plain), WRONG), has_doubt);

        let with_rows = || self.problem().output(Output::At(self.member.times()));
        let (Ok(plain), Ok(judged)) = (
            with_rows().solve_with(self.method),
            with_rows().error_estimate().solve_with(self.method),
        ) else {
            return score;
        };
        let errors = reference.errors(&judged);
        self.judge(&mut score, reference.measure(&errors, WRONG), || judged.doubt().is_some());
        if reference.measure(&errors, RIGHT) <= 1.0 {
            (score.right, score.needless) = (1, usize::from(judged.doubt().is_some()));
            score
                .remarks
                .extend(judged.doubt().map(|doubt| format!("{}: needless {doubt:?}", self.name())));
        }
        let [error, estimate] = [errors, judged.errors().expect("they were asked for").to_owned()]
            .map(|errors| reference.measure(&errors, [1.0, SMALL]));
        if error > (10.0 * reference.error).max(ROUNDING) {
            score.note_estimate(estimate, error, || self.name());
        }
        score.costs.push(judged.stats().f_calls as f64 / plain.stats().f_calls as f64);
        score
    }

    /// Counts a run as wrong, once, if its error is this many times what is allowed.
    fn judge(&self, score: &mut Score, excess: f64, has_doubt: impl Fn() -> bool) {
        if excess <= 1.0 {
        } else if self.rtol > DEFAULT_RTOL {
            score.loose = 1;
        } else if self.member.magnifies && has_doubt() {
            score.warned = 1;
        } else {
            score.wrong = 1;
            score.faults.push(format!("{}: off by {excess:.0}%", self.name()));
        }
    }
}
