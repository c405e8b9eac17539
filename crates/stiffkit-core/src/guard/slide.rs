//! Follows the shares of a sliding motion along each step, to find where it ends.

use crate::Cause;
use crate::error::Rejection;
use crate::interpolant::Interpolant;
use crate::ode::Field;
use crate::step::Step;

/// A state that is held still lets the steps grow, while the push on it goes on changing. So no
/// share may change by more than this from one sample to the next, nor the step more than double.
const LARGEST_CHANGE: f64 = 0.1;
const LARGEST_RATIO: f64 = 2.0;
/// A push that changes by less than this is steady, and sets no limit.
const STEADY: f64 = 1e-9;
/// Between samples that differ by more than this, the share may have left its range.
const UNRESOLVED: f64 = 0.25;
const SAMPLES: [f64; 3] = [0.31, 0.64, 1.0];
/// A surface that an event has taken the state this many tolerances from is forgotten.
const FARTHEST: f64 = 1.0;
/// An escape by less than this many tolerances within a step can wait for the next.
const SLIGHT: f64 = 0.01;

#[derive(Default)]
pub(crate) struct Slide {
    /// The shares at the last sample, and at the start of the step.
    shares: [Vec<f64>; 2],
    y: Vec<f64>,
    f: Vec<f64>,
    /// Whether a surface has let go at the end of the last attempt.
    pub(crate) ends: bool,
}

impl Slide {
    /// Lets go of every surface that does not hold the state.
    pub(crate) fn resume(&mut self, field: &mut Field<'_>, t: f64, direction: f64, y: &mut [f64]) {
        self.ends = false;
        while field.is_sliding() {
            self.f.resize(y.len(), 0.0);
            let is_defined = field.finite_rhs(t, y, &mut self.f).is_ok();
            let sliding = &mut field.sliding;
            let mut all = 0..sliding.surfaces.len();
            if !is_defined {
                sliding.surfaces.clear();
            } else if let Some(k) = all.clone().find(|&k| sliding.distance(k) > FARTHEST) {
                sliding.surfaces.remove(k);
            } else if let Some(k) = all.find(|&k| !sliding.holds(k, direction)) {
                sliding.release(k, y);
            } else {
                return sliding.shares().clone_into(&mut self.shares[1]);
            }
        }
    }

    /// Rejects a step that goes far beyond the end of the motion. Otherwise it moves `next` onto
    /// the surfaces, and returns the largest ratio of the next step.
    pub(crate) fn check(
        &mut self,
        field: &mut Field<'_>,
        step: Step,
        curve: &Interpolant,
        next: &mut [f64],
    ) -> Result<f64, Rejection> {
        let mut fractions = [1.0; SAMPLES.len() + 1];
        fractions[1..].copy_from_slice(&SAMPLES);
        fractions[0] =
            field.sliding.strayed.take().map_or(1.0, |t| step.fraction(t).clamp(0.0, 1.0));
        fractions.sort_by(f64::total_cmp);
        self.y.resize(next.len(), 0.0);
        let [shares, at_start] = &mut self.shares;
        shares.clone_from(at_start);
        let (mut from, mut change) = (0.0, 0.0_f64);
        self.ends = false;
        for s in fractions {
            if s == from {
                continue;
            }
            curve.value(s, &mut self.y);
            field.finite_rhs(step.at(s), if s == 1.0 { next } else { &self.y }, &mut self.f)?;
            let sliding = &field.sliding;
            for (k, (before, &share)) in shares.iter_mut().zip(sliding.shares()).enumerate() {
                let moved = (share - std::mem::replace(before, share)).abs();
                change = change.max(moved);
                if moved > UNRESOLVED
                    && sliding.excess(k) == 0.0
                    && moved * sliding.strength(k) * step.h.abs() > 1.0
                {
                    return Err(Rejection::retry(
                        Cause::StepUnderflow,
                        (LARGEST_CHANGE / moved).max(0.1),
                    ));
                }
                self.ends |= s == 1.0 && !sliding.holds(k, step.h);
                if sliding.excess(k) == 0.0 {
                    continue;
                }
                // The share grows about linearly, and so the distance with the square of the time.
                let past = (s - from) * (sliding.excess(k).abs() / moved).min(1.0);
                let distance = sliding.escape_rate(k) * past * step.h.abs();
                if distance > 1.0 || s < 1.0 && past > 0.0 && distance > SLIGHT {
                    let end = s - past + 0.5 * past / distance.max(1.0).sqrt();
                    return Err(Rejection::retry(Cause::StepUnderflow, end.clamp(0.01, 0.99)));
                }
            }
            from = s;
        }
        field.sliding.strayed = None;
        next.copy_from_slice(field.sliding.projection());
        let largest = if change < STEADY { f64::INFINITY } else { LARGEST_RATIO };
        Ok((LARGEST_CHANGE / change).clamp(0.5, largest))
    }

    /// Makes the last attempt part of the history.
    pub(crate) fn accept(&mut self) {
        self.shares.swap(0, 1);
    }
}
