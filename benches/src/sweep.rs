//! Work against precision: the time that a solver needs to reach a given error.

use crate::contender::{Contender, Team};
use crate::figure::Figure;
use crate::timing::{in_turns, least_time};

/// The errors at which solvers are compared.
pub(crate) const ERRORS: [f64; 3] = [1e-4, 1e-7, 1e-10];
/// The tolerances run from 1e-2 to 1e-14, four to a decade.
const TOLERANCES: std::ops::RangeInclusive<i32> = 8..=56;
/// A tolerance counts when it and the next two meet the target.
const IN_A_ROW: usize = 3;
/// A sweep gives up after a solve that takes more seconds than this and misses the target.
const PATIENCE: f64 = 30.0;

/// The right end state.
#[derive(Debug, Clone)]
pub(crate) struct Reference {
    /// Its components.
    pub(crate) y: Vec<f64>,
    /// What is added to the size of a component before an error is divided by it. It is zero
    /// unless components vanish.
    pub(crate) floor: f64,
}

impl Reference {
    /// A reference against which errors are purely relative.
    pub(crate) fn relative(y: Vec<f64>) -> Self {
        Self { y, floor: 0.0 }
    }

    /// The largest error of a component.
    pub(crate) fn error(&self, y: &[f64]) -> Option<f64> {
        let errors =
            y.iter().zip(&self.y).map(|(y, exact)| (y - exact).abs() / (self.floor + exact.abs()));
        errors.max_by(f64::total_cmp).filter(|error| !error.is_nan())
    }
}

/// One solve of a sweep.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Point {
    /// The tolerance asked for.
    pub(crate) rtol: f64,
    /// The largest relative error of a component at the end, or infinity after a failure.
    pub(crate) error: f64,
    /// The least time seen.
    pub(crate) seconds: Figure,
    /// Steps, calls of the right side, and factorisations.
    pub(crate) work: [u64; 3],
}

/// The sweep of one contender.
#[derive(Debug, Clone)]
pub(crate) struct Curve {
    /// Whose solver it is.
    pub(crate) team: Team,
    /// Its name.
    pub(crate) name: String,
    /// The solves, from the loosest tolerance on.
    pub(crate) points: Vec<Point>,
}

impl Curve {
    /// The first point that, with the next two, meets the target, and the one before it.
    pub(crate) fn bracket(&self, target: f64) -> Option<[usize; 2]> {
        let first = self
            .points
            .windows(IN_A_ROW)
            .position(|run| run.iter().all(|point| point.error <= target))?;
        let before = first.checked_sub(1).filter(|&before| self.points[before].error.is_finite());
        Some([before.unwrap_or(first), first])
    }

    /// The points that decide the times for these errors.
    pub(crate) fn deciding(
        &mut self,
        targets: &[f64],
    ) -> impl Iterator<Item = &mut Point> + use<'_> {
        let indices: Vec<_> =
            targets.iter().filter_map(|&target| self.bracket(target)).flatten().collect();
        let points = self.points.iter_mut().enumerate();
        points.filter(move |(index, _)| indices.contains(index)).map(|(_, point)| point)
    }

    /// The time for the target error, interpolated in the logarithms.
    pub(crate) fn seconds(&self, target: f64) -> Option<Figure> {
        let [before, first] = self.bracket(target)?.map(|index| self.points[index]);
        let share = (before.error / target).ln() / (before.error / first.error).ln();
        Some(if share.is_finite() && before.error > target {
            before
                .seconds
                .with(first.seconds, |before, first| before * (first / before).powf(share))
        } else {
            first.seconds
        })
    }
}

/// Sweeps every contender until it meets the last target or runs out of patience.
/// Then the solves that decide the targets are timed again, in turns.
pub(crate) fn race(
    contenders: &[Contender<'_>],
    reference: &Reference,
    targets: &[f64],
) -> Vec<Curve> {
    let tightest = targets.iter().copied().fold(f64::INFINITY, f64::min);
    let mut curves: Vec<_> =
        contenders.iter().map(|contender| sweep(contender, reference, tightest)).collect();
    let mut deciding = Vec::new();
    for (contender, curve) in contenders.iter().zip(&mut curves) {
        deciding.extend(curve.deciding(targets).map(|point| (contender, point)));
    }
    let times = in_turns(&deciding, |(contender, point)| (contender.solve)(point.rtol));
    for ((_, point), seconds) in deciding.into_iter().zip(times) {
        point.seconds = seconds;
    }
    curves
}

fn sweep(contender: &Contender<'_>, reference: &Reference, target: f64) -> Curve {
    let mut curve =
        Curve { team: contender.team, name: contender.name.clone(), points: Vec::new() };
    for rtol in TOLERANCES.map(|quarter| 10_f64.powf(-f64::from(quarter) / 4.0)) {
        let (outcome, seconds) = least_time(|| (contender.solve)(rtol));
        let error = outcome.as_ref().and_then(|outcome| reference.error(&outcome.y));
        let error =
            error.map(|error| if contender.promises { error.max(0.999 * rtol) } else { error });
        let work = outcome.map(|outcome| outcome.work).unwrap_or_default();
        curve.points.push(Point {
            rtol,
            error: error.unwrap_or(f64::INFINITY),
            seconds: Figure::constant(seconds),
            work,
        });
        if curve.bracket(target).is_some()
            || (seconds > PATIENCE && error.is_some_and(|error| error > target))
        {
            break;
        }
    }
    curve
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lucky_tolerance_does_not_count() {
        let errors = [1e-2, 1e-6, 1e-3, 1e-5, 1e-6, 1e-7];
        let point = |(k, error)| Point {
            rtol: 0.0,
            error,
            seconds: Figure::constant(4_f64.powi(k)),
            work: [0; 3],
        };
        let curve = Curve {
            team: Team::Other,
            name: String::new(),
            points: (0..).zip(errors).map(point).collect(),
        };
        // Halfway, in the logarithms, between 16 and 64 seconds.
        assert!((curve.seconds(1e-4).unwrap().median() - 32.0).abs() < 1e-9);
        assert_eq!((curve.seconds(1.0), curve.seconds(1e-6)), (Some(Figure::constant(1.0)), None));
    }
}
