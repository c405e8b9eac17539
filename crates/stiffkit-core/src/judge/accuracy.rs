//! Solves until the result has an accuracy.

use super::trial::{SCRUTINY, Trial, Trials};
use crate::doubt::scale;
use crate::options::Options;
use crate::tolerance::Tolerance;
use crate::{Cause, InputError, Status};

/// The result is solved to this share of the tolerances of the solve that is
/// compared with it, and its error is taken as that share of their difference.
const FINER: f64 = 0.1;
const ERROR_SHARE: f64 = 0.2;
/// At a looser rtol, errors do not fall with it.
const LOOSEST_RTOL: f64 = 1e-3;
/// After a miss, the next round aims at this share of the bound, within these factors.
const AIM: f64 = 0.1;
const TIGHTENINGS: [f64; 2] = [1e-4, 0.1];
/// Where two solves part, rounding may rule both, and they can agree by chance. So the rows that are
/// kept end with one whose difference is within this share of its bound.
const TRUSTED: f64 = 0.03;
const MOST_ROUNDS: u32 = 12;
/// So many misses suggest that rounding rules, and then two solves can agree by chance. A third, at
/// this share of the coarser tolerances, must agree too.
const SUSPICIOUS_MISSES: u32 = 2;
const BETWEEN: f64 = 0.4;

/// Tightens a pair of solves until they agree to the accuracy, and returns the finer one.
pub(super) fn meet(
    trials: &mut Trials<'_, '_>,
    options: Options,
    accuracy: f64,
    atol: &[f64],
) -> Result<(Trial, Vec<f64>), InputError> {
    let mut coarse = Options { rtol: accuracy.min(LOOSEST_RTOL), ..options };
    let mut best: Option<(usize, Trial, Vec<f64>)> = None;
    for misses in 0..MOST_ROUNDS {
        coarse.rtol = coarse.rtol.max(Tolerance::SMALLEST_RTOL / FINER);
        let fixed_step = coarse.fixed_step.map(|h| 0.5 * h);
        let fine = Options { fixed_step, scrutiny: SCRUTINY, ..coarse.scaled(FINER) };
        let magnified = trials.growth.magnified.clone();
        let mut kept = trials.kept(fine.clone(), true)?;
        if trials.growth.magnified != magnified {
            let relative = trials.kept(fine.clone(), true)?;
            if relative.outcome.is_ok() || kept.outcome.is_err() {
                kept = relative;
            } else {
                trials.growth.magnified = magnified;
            }
        }
        let mut differences = kept.differences(&trials.beside(&kept, coarse.clone(), true)?);
        if misses >= SUSPICIOUS_MISSES
            && fixed_step.is_none()
            && excesses(&kept, &differences, accuracy, atol).iter().all(|&excess| excess <= 1.0)
        {
            let others = kept.differences(&trials.beside(&kept, coarse.scaled(BETWEEN), true)?);
            for (difference, other) in differences.iter_mut().zip(others) {
                *difference = if other.abs() > difference.abs() { other } else { *difference };
            }
        }
        let excesses = excesses(&kept, &differences, accuracy, atol);
        let errors = differences.iter().map(|difference| -ERROR_SHARE * difference).collect();
        let Some(good_rows) = excesses.iter().position(|&excess| excess > 1.0) else {
            return Ok((kept, errors));
        };
        let good_rows = excesses[..good_rows]
            .iter()
            .rposition(|&excess| excess < TRUSTED)
            .map_or(0, |row| row + 1);
        let worst = excesses.into_iter().fold(0.0, f64::max);
        let is_last = kept.outcome.is_err()
            || kept.solution.status == Status::Cancelled
            || (fine.fixed_step.is_none() && fine.rtol < 1.5 * Tolerance::SMALLEST_RTOL);
        let reached = |trial: &Trial, rows: usize| {
            trial.solution.times[..rows.min(trial.solution.times.len())]
                .last()
                .map_or(0.0, |t| (t - coarse.span.0).abs())
        };
        if best
            .as_ref()
            .is_none_or(|(rows, best, _)| reached(&kept, good_rows) >= reached(best, *rows))
        {
            best = Some((good_rows, kept, errors));
        }
        if is_last {
            break;
        }
        coarse = Options {
            fixed_step: fine.fixed_step,
            ..coarse.scaled((AIM / worst).clamp(TIGHTENINGS[0], TIGHTENINGS[1]))
        };
    }
    let (rows, mut kept, mut errors) = best.expect("a round that misses is kept");
    let (n, rows) = (atol.len(), rows.min(kept.solution.times.len()));
    kept.solution.truncate(rows);
    kept.parameters.retain(|&(from, _)| from < rows.max(1));
    if rows == 0 {
        (kept.solution.final_time, kept.solution.final_state) = trials.start();
    }
    errors.truncate(rows * n);
    errors.extend_from_within(errors.len().saturating_sub(n)..);
    errors.resize((rows + 1) * n, 0.0);
    kept.outcome = kept.outcome.and(Err(Cause::Inaccurate));
    kept.solution.status = Status::Failed;
    Ok((kept, errors))
}

/// For each row and then the final state, the largest difference as a share of its bound.
fn excesses(kept: &Trial, differences: &[f64], accuracy: f64, atol: &[f64]) -> Vec<f64> {
    let (solution, sizes) = (&kept.solution, kept.sizes(atol));
    let states = solution.rows().map(|(_, y)| y).chain([&solution.final_state[..]]);
    let excess = |(y, difference): (&[f64], &[f64])| {
        let share = |i: usize| difference[i].abs() / (atol[i] + accuracy * scale(y[i], sizes[i]));
        (0..y.len()).map(share).fold(0.0, f64::max)
    };
    states.zip(differences.chunks(atol.len())).map(excess).collect()
}
