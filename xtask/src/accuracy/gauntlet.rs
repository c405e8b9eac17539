//! Every adaptive method on the members of a family, against a reference.

use rayon::prelude::*;
use stiffkit::ndarray::Array2;
use stiffkit::{Error, NamedMethod, Output, Problem, Solution};

use super::member::{Dice, Family, Form, Member, Truth};
use super::score::Score;

const DEFAULT_RTOL: f64 = 1e-6;
const TOLERANCES: [f64; 3] = [1e-3, DEFAULT_RTOL, 1e-9];
/// The ratio of the default atol to the default rtol, which all runs keep.
const SMALL: f64 = 1e-4;
const ROWS: u32 = 8;
/// A value is wrong if it is off by over this share, and this much more.
const WRONG: [f64; 2] = [1e-2, 1e-6];
const RIGHT: [f64; 2] = [1e-3, 1e-7];
/// The budget of attempts at the default tolerance. An explicit method on a stiff model spends it.
const BUDGET: u64 = 20_000;
/// The tolerances of a reference, its least number of steps, and how well the two must agree.
const REFERENCE_RTOL: f64 = 1e-11;
const REFERENCE_STEPS: f64 = 1000.0;
const AGREEMENT: f64 = 1e-6;

/// The true rows, and how far they may be off.
struct Reference {
    rows: Array2<f64>,
    /// For each component, its largest size if it changes sign, and otherwise zero.
    swings: Vec<f64>,
    error: f64,
}

impl Reference {
    fn new(rows: Array2<f64>) -> Self {
        let swing = |column: stiffkit::ndarray::ArrayView1<'_, f64>| {
            let (low, high) =
                column.fold((0.0_f64, 0.0_f64), |(low, high), &y| (low.min(y), high.max(y)));
            if low < -WRONG[1] && high > WRONG[1] { high.max(-low) } else { 0.0 }
        };
        Self { swings: rows.columns().into_iter().map(swing).collect(), rows, error: 1e-13 }
    }

    /// The largest of the last rows of `errors` over `floor + share * size`.
    fn measure(&self, errors: &Array2<f64>, [share, floor]: [f64; 2]) -> f64 {
        let skipped = self.rows.nrows() - errors.nrows();
        let scaled = errors.indexed_iter().map(|((row, i), error)| {
            error.abs() / (floor + share * self.rows[(skipped + row, i)].abs().max(self.swings[i]))
        });
        scaled.fold(0.0, f64::max)
    }

    fn errors(&self, solution: &Solution) -> Array2<f64> {
        let skipped = self.rows.nrows() - solution.times().len();
        &self.rows.slice(stiffkit::ndarray::s![skipped.., ..]) - &solution.states()
    }
}

fn times(member: &Member) -> Vec<f64> {
    (1..=ROWS).map(|row| member.end * (f64::from(row) / f64::from(ROWS))).collect()
}

/// There is none if the solution ends early.
fn reference(member: &Member) -> Result<Option<Reference>, String> {
    let solve = |method: NamedMethod| {
        let problem =
            member.problem(Form::File).rtol(REFERENCE_RTOL).output(Output::At(times(member)));
        let problem = problem.atol(if member.magnifies { 1e-200 } else { 1e-3 * REFERENCE_RTOL });
        let solution = problem
            .max_step(member.end / REFERENCE_STEPS)
            .max_steps(10 * BUDGET)
            .solve_with(method);
        solution.map_err(|error| format!("no reference from {method}: {error}"))
    };
    match &member.truth {
        Truth::Ends => Ok(None),
        Truth::Exact(state) => {
            let rows: Vec<_> = times(member).into_iter().map(state).collect();
            Ok(Some(Reference::new(Array2::from_shape_fn(
                (rows.len(), rows[0].len()),
                |(k, i)| rows[k][i],
            ))))
        }
        Truth::Agreed => {
            let reference = Reference::new(solve(NamedMethod::Radau)?.states().to_owned());
            let other = solve(NamedMethod::Hybrid)?;
            let error =
                reference.measure(&reference.errors(&other), [1.0, SMALL]).max(reference.error);
            if error > AGREEMENT {
                return Err(format!("the references differ by {error:.1e}"));
            }
            Ok(Some(Reference { error, ..reference }))
        }
    }
}

/// The score of the members with these seeds.
pub(super) fn run((name, draw): Family, seeds: std::ops::Range<u64>) -> Score {
    let one = |seed: u64| {
        let member = draw(&mut Dice(fastrand::Rng::with_seed(seed)));
        let mut score = reference(&member).map_or_else(
            |fault| Score { faults: vec![fault], ..Score::default() },
            |reference| all_runs(&member, reference.as_ref()),
        );
        for line in score.faults.iter_mut().chain(&mut score.remarks) {
            *line = format!("{name} {seed}, {line}");
        }
        for last in [score.faults.last_mut(), score.remarks.last_mut()].into_iter().flatten() {
            *last +=
                &format!("\n    {} | @ total={:e}", member.text.replace('\n', " | "), member.end);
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
        let is_explicit = matches!(self.method, NamedMethod::Tsit5 | NamedMethod::Dop853);
        let budget = if self.rtol < DEFAULT_RTOL && !is_explicit { 10 * BUDGET } else { BUDGET };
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

        let with_rows = || self.problem().output(Output::At(times(self.member)));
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
        if error > 10.0 * reference.error {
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
