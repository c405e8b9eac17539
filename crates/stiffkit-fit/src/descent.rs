//! From one start to a minimum, by the Levenberg-Marquardt method of `rmpfit`.
//!
//! The optimiser sees each unknown in units of its own size, so that all begin near 1.

use std::ops::ControlFlow;

use rmpfit::{MPConfig, MPError, MPFitter, MPPar, MPResult, MPSide};
use stiffkit_core::Method;

use crate::error::Error;
use crate::free::Unknown;
use crate::objective::{Objective, dot};

/// The optimiser starts afresh from its result, in new units, until that gains less than this
/// share of the sum of squares. It can stall at a bound, or after its region has shrunk.
const MOST_ROUNDS: usize = 8;
const LEAST_GAIN: f64 = 1e-6;
/// The residual at a point where the solve fails. The optimiser then takes a tenth of the step.
const FAILED: f64 = 1e120;
/// No step changes a value on a logarithmic scale by more than this factor. A longer one may leap
/// to where the value no longer matters, from which there is no way back.
const LONGEST_STEP: f64 = 30.0;

/// Sees the sum of squares after each solve, and may end the fit.
pub(crate) type Report<'r> = &'r (dyn Fn(f64) -> ControlFlow<()> + Sync);

#[derive(Debug, Clone)]
pub(crate) struct Point {
    pub(crate) values: Vec<f64>,
    pub(crate) sum_of_squares: f64,
}

/// The least sum of squares that is found from a start.
pub(crate) fn descend(
    objective: &Objective<'_>,
    method: &impl Method,
    start: Vec<f64>,
    report: Report<'_>,
) -> Result<Point, Error> {
    let residuals = objective.residuals(method, &start)?;
    let mut best = Point { sum_of_squares: dot(&residuals, &residuals), values: start };
    for round in 0..MOST_ROUNDS {
        let axes: Vec<_> = objective
            .unknowns
            .iter()
            .zip(&best.values)
            .map(|(unknown, &origin)| Axis::new(unknown, origin))
            .collect();
        let mut x = vec![1.0; axes.len()];
        let mut fitter = Fitter {
            limits: axes.iter().map(Axis::limits).collect(),
            config: MPConfig { step_factor: 1.0, ftol: 1e-11, ..MPConfig::new() },
            count: residuals.len(),
            is_level: round % 2 == 0,
            is_cancelled: false,
            best: best.clone(),
            objective,
            method,
            axes,
            report,
        };
        // An error leaves the best point so far, which is judged like any other.
        let _ = fitter.mpfit(&mut x);
        if fitter.is_cancelled {
            return Err(Error::Cancelled);
        }
        let before = std::mem::replace(&mut best, fitter.best).sum_of_squares;
        if round > 0 && best.sum_of_squares >= (1.0 - LEAST_GAIN) * before {
            break;
        }
    }
    Ok(best)
}

/// Maps a value to a coordinate that is 1 at the origin.
struct Axis<'u> {
    unknown: &'u Unknown,
    origin: f64,
    unit: f64,
}

impl<'u> Axis<'u> {
    fn new(unknown: &'u Unknown, origin: f64) -> Self {
        Self { unknown, origin, unit: unknown.scale(origin) }
    }

    fn coordinate(&self, value: f64) -> f64 {
        1.0 + if self.unknown.is_log {
            (value / self.origin).ln()
        } else {
            (value - self.origin) / self.unit
        }
    }

    /// A bound is met exactly.
    fn value(&self, x: f64) -> f64 {
        let [low, high] = self.unknown.bounds;
        let inside = if self.unknown.is_log {
            self.origin * (x - 1.0).exp()
        } else {
            self.origin + self.unit * (x - 1.0)
        };
        [low, high]
            .into_iter()
            .find(|&bound| self.coordinate(bound) == x)
            .unwrap_or(inside.clamp(low, high))
    }

    fn limits(&self) -> MPPar {
        let [low, high] = self.unknown.bounds.map(|bound| self.coordinate(bound));
        let (limited_low, limited_up) = (low.is_finite(), high.is_finite());
        MPPar {
            limited_low,
            limited_up,
            limit_low: low,
            limit_up: high,
            side: MPSide::User,
            ..MPPar::new()
        }
    }
}

/// Its residuals go on with a zero for each unknown, so that there are never too few.
struct Fitter<'f, M> {
    objective: &'f Objective<'f>,
    method: &'f M,
    axes: Vec<Axis<'f>>,
    limits: Vec<MPPar>,
    config: MPConfig,
    /// The number of measurements.
    count: usize,
    /// Whether the region of trust is still to be made round. The optimiser would stretch it along
    /// whatever matters least at the start, and keeps the longest that each column has been.
    is_level: bool,
    best: Point,
    report: Report<'f>,
    is_cancelled: bool,
}

impl<M> Fitter<'_, M> {
    fn values(&self, x: &[f64]) -> Vec<f64> {
        self.axes.iter().zip(x).map(|(axis, &x)| axis.value(x)).collect()
    }
}

impl<M: Method> MPFitter for Fitter<'_, M> {
    fn eval(&mut self, x: &[f64], out: &mut [f64]) -> MPResult<()> {
        let values = self.values(x);
        let leaps = |k: usize| {
            self.axes[k].unknown.is_log
                && (values[k] / self.best.values[k]).ln().abs() > LONGEST_STEP.ln()
        };
        let is_near = !(0..x.len()).any(leaps);
        out.fill(0.0);
        match is_near.then(|| self.objective.residuals(self.method, &values)) {
            Some(Ok(residuals)) => {
                out[..self.count].copy_from_slice(&residuals);
                let sum_of_squares = dot(out, out);
                if sum_of_squares < self.best.sum_of_squares {
                    self.best = Point { values, sum_of_squares };
                }
            }
            _ => out.fill(FAILED),
        }
        self.is_cancelled = (self.report)(self.best.sum_of_squares).is_break();
        if self.is_cancelled { Err(MPError::Eval) } else { Ok(()) }
    }

    fn jacobian(&mut self, x: &[f64], _: &mut [f64], out: &mut [Option<Vec<f64>>]) -> MPResult<()> {
        let values = self.values(x);
        let jacobian = self.objective.jacobian(self.method, &values).or(Err(MPError::Eval))?;
        let mut longest: f64 = 0.0;
        for (k, (column, out)) in jacobian.columns.iter().zip(out.iter_mut().flatten()).enumerate()
        {
            let unit = if self.axes[k].unknown.is_log { values[k] } else { self.axes[k].unit };
            out.iter_mut().zip(column).for_each(|(out, slope)| *out = unit * slope);
            longest = longest.max(dot(out, out).sqrt());
        }
        if std::mem::take(&mut self.is_level) {
            out.iter_mut()
                .flatten()
                .enumerate()
                .for_each(|(k, column)| column[self.count + k] = longest);
        }
        Ok(())
    }

    fn number_of_points(&self) -> usize {
        self.count + self.axes.len()
    }

    fn config(&self) -> &MPConfig {
        &self.config
    }

    fn parameters(&self) -> &[MPPar] {
        &self.limits
    }
}
