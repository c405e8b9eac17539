//! Runs any recurrence to a tolerance.
//!
//! The step stays the same for stretches, in which the formula is exactly the fixed-step one. Where
//! it changes, the past points are interpolated to the new spacing. The error is estimated by
//! Milne's device, with the extrapolation of the past values as the predictor. That uses no slopes,
//! and so stays bounded on stiff components.
//!
//! The first step is crossed by a one-step method, in parts that become the past points.

use std::borrow::Cow;

use stiffkit_core::stepper::{Interpolant, Rejection, Step, Stepper, root};
use stiffkit_core::{Cause, InputError, Ode};

use super::starter::Starter;
use super::{Past, Recurrence, Shape};

/// No error constant counts as less, since interpolation has an error too.
const LEAST_CONSTANT: f64 = 0.1;
/// Orders 1 to 3 take so many steps that their errors pile up, so they aim this much lower.
const STRICTNESS: [f64; 3] = [4.0, 8.0, 2.0];
/// The error that a new step aims at, in tolerances. It must last for a stretch.
const AIM: f64 = 0.3;
/// An error above this shortens the step before it is rejected.
const NEAR_MISS: f64 = 0.8;
/// A step grows by at least this, since a change disturbs the formula and costs a factorisation,
/// and by at most what the past points cover.
const GROWTH: [f64; 2] = [1.2, 2.0];
/// The most that a rejection shortens the formula's step, and the starter's.
const SMALLEST_RATIO: f64 = 0.2;
const SMALLEST_FIRST_RATIO: f64 = 0.01;
/// A retry is shorter by at least this, since it has to smooth the past too.
const LARGEST_RETRY: f64 = 0.7;
/// After so many rejections without a full stretch the past is taken to be useless, as it is behind a kink.
const MOST_REJECTIONS: u32 = 2;
/// A smaller change of the step comes from rounding the time.
const ROUNDED: f64 = 0.01;

pub(super) fn stepper(
    ode: &Ode<'_>,
    name: Cow<'static, str>,
    recurrence: Box<dyn Recurrence>,
) -> Result<Box<dyn Stepper>, InputError> {
    let (n, shape) = (ode.size(), recurrence.shape());
    Ok(Box::new(Variable {
        past: Past::new(n, shape.depth(ode)),
        starter: Starter::new(ode, shape, shape.reach())?,
        phase: Phase::Starting,
        rejections: 0,
        equal_steps: 0,
        slope: vec![0.0; n],
        estimate: vec![0.0; n],
        error: 0.0,
        last_error: 0.0,
        recurrence,
        shape,
        name,
    }))
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Starting,
    /// The past is there, but the recurrence has not seen it.
    Started,
    Running,
}

struct Variable {
    recurrence: Box<dyn Recurrence>,
    shape: Shape,
    name: Cow<'static, str>,
    past: Past,
    starter: Starter,
    phase: Phase,
    /// The attempts that failed since the last full stretch of equal steps.
    rejections: u32,
    equal_steps: usize,
    /// `y'` at the end of the last attempt.
    slope: Vec<f64>,
    estimate: Vec<f64>,
    /// In tolerances, of the last attempt and of the step before.
    error: f64,
    last_error: f64,
}

impl Variable {
    fn begin(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Rejection> {
        let Self { past, starter, slope, .. } = self;
        ode.begin_leg(starter.name(), step.t);
        ode.rhs(step.t, y, slope)?;
        past.start(step.t, y, slope);
        past.keep_spacing(step.h / self.shape.reach() as f64);
        next.copy_from_slice(ode.without_control(step.h, |ode| starter.cross(ode, step, past))?);
        for (fraction, state) in starter.inner_states() {
            ode.rhs(step.at(fraction), state, slope)?;
            past.push(step.at(fraction), state, slope);
        }
        Ok(ode.rhs(step.end, next, slope)?)
    }

    fn advance(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        next: &mut [f64],
    ) -> Result<(), Rejection> {
        let Self { recurrence, past, slope, .. } = self;
        let ratio = step.h / past.spacing();
        if ratio != 1.0 {
            past.respace(step.h, self.shape.order);
        }
        if (ratio - 1.0).abs() > ROUNDED {
            self.equal_steps = 0;
        }
        if std::mem::replace(&mut self.phase, Phase::Started) == Phase::Started {
            ode.begin_leg(self.name.clone(), step.t);
            recurrence.begin(ode, step, past)?;
        } else if ratio != 1.0 {
            recurrence.respace(ode, step, past)?;
        }
        self.phase = Phase::Running;
        if recurrence.bears_iteration_errors() {
            return recurrence.attempt(ode, step, past, next, slope);
        }
        ode.without_control(step.h, |ode| recurrence.attempt(ode, step, past, next, slope))
    }

    /// The error of the attempt, in tolerances.
    fn measure(&mut self, ode: &Ode<'_>, y: &[f64], next: &[f64]) -> f64 {
        let Self { past, estimate, shape, .. } = self;
        past.extrapolate(shape.order + 1, 1.0, estimate);
        // The rounding error of such a velocity grows as the step shrinks, so it must not count.
        if self.recurrence.takes_differences() {
            let (n, weights) = (y.len() / 2, 2f64.powi(shape.order as i32 + 2));
            for i in 0..n {
                let noise = weights * f64::EPSILON * (next[i] / past.spacing()).abs();
                estimate[n + i] += (next[n + i] - estimate[n + i]).min(noise).max(-noise);
            }
        }
        let mut size = ode.error_norm_by(y.len(), |i| [next[i] - estimate[i], y[i], next[i]]);
        // An explicit formula has not seen the new slope, and so no jump within the step.
        if !shape.stiff {
            past.slope_defect(shape.order, &self.slope, estimate);
            let of_slope = ode.error_norm(estimate, y, next);
            size = if of_slope <= size { size } else { of_slope };
        }
        let strictness = STRICTNESS.get(shape.order - 1).unwrap_or(&1.0);
        strictness * shape.error_constant.max(LEAST_CONSTANT) * size
    }

    /// The ratio of steps that would turn `error` into the aim.
    fn ratio(&self, error: f64) -> f64 {
        root(AIM / error, self.shape.order as u32 + 1)
    }
}

impl Stepper for Variable {
    fn start(&mut self, _: &mut Ode<'_>, _: f64, _: &[f64], _: &[f64]) -> Result<(), Cause> {
        (self.phase, self.rejections) = (Phase::Starting, 0);
        Ok(())
    }

    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Rejection> {
        let span = (self.past.len().max(1) - 1) as f64 * self.past.spacing() / step.h;
        if self.rejections >= MOST_REJECTIONS || span < (self.shape.reach() - 1) as f64 {
            self.phase = Phase::Starting;
        }
        self.rejections += 1;
        let smallest = if self.phase == Phase::Starting {
            self.begin(ode, step, y, next)?;
            SMALLEST_FIRST_RATIO
        } else {
            self.advance(ode, step, next)?;
            SMALLEST_RATIO
        };
        self.error = self.measure(ode, y, next);
        match self.error {
            ..=1.0 => Ok(()),
            error if error.is_nan() => Err(Cause::NotFinite.into()),
            error => Err(Rejection::retry(
                Cause::StepUnderflow,
                self.ratio(error).clamp(smallest, LARGEST_RETRY),
            )),
        }
    }

    fn accept(&mut self, _: &mut Ode<'_>, step: Step, next: &[f64]) -> f64 {
        self.past.push(step.end, next, &self.slope);
        self.rejections -= 1;
        // One small error may be a change of sign.
        let error = self.error.max(std::mem::replace(&mut self.last_error, self.error));
        if self.phase == Phase::Starting {
            (self.phase, self.equal_steps, self.rejections) = (Phase::Started, 0, 0);
            return self.past.spacing() / step.h;
        }
        self.recurrence.accept();
        self.equal_steps += 1;
        // Interpolating at every step would be unstable.
        if self.equal_steps < self.shape.reach() {
            return 1.0;
        }
        self.rejections = 0;
        let covered = (self.past.len() - 1) as f64 / self.shape.reach() as f64;
        let wanted = self.ratio(error).min(GROWTH[1]);
        let may_grow =
            self.equal_steps > self.shape.settling && (GROWTH[0]..=covered).contains(&wanted);
        if may_grow || self.error > NEAR_MISS { wanted } else { 1.0 }
    }

    fn interpolant(
        &mut self,
        _: &mut Ode<'_>,
        _: Step,
        _: &[f64],
        next: &[f64],
        out: &mut Interpolant,
    ) -> Result<(), Cause> {
        match self.phase {
            Phase::Starting => self.starter.interpolant(next, out),
            _ => self.past.interpolant(next, &self.slope, self.shape.order, out),
        }
        Ok(())
    }

    fn misses_jumps(&self) -> bool {
        true
    }

    fn error_exponent(&self) -> Option<u32> {
        Some(self.shape.order as u32 + 1)
    }

    /// A method's own estimate keeps its meaning.
    fn error_estimate(&self) -> Option<&[f64]> {
        self.recurrence.error_estimate().filter(|_| self.phase == Phase::Running)
    }
}
