//! One event function, with what is known of it along the solution.

use super::Event;
use super::watch::{Side, Watch};
use crate::Cause;
use crate::curve::Curve;

/// A function has jumped across zero if it lands beyond this share of its peak, and so many times
/// further than it then moves.
const JUMP_SHARE: f64 = 1e-4;
const JUMP_FACTOR: f64 = 1e3;
/// Samples hide no crossing if they clear zero by so many times their bend, or the bend is this
/// share of their change.
const CLEAR: f64 = 8.0;
const STRAIGHT: f64 = 0.05;

/// Where a probe samples. The spacing is irregular so that a periodic function cannot hide.
pub(super) const SAMPLES: [f64; 5] = [0.0, 0.21, 0.48, 0.77, 1.0];

pub(super) struct Watched<'a> {
    pub(super) event: Event<'a>,
    /// Whether the latest crossing was a jump across zero, as that of a sawtooth.
    pub(super) jumped: bool,
    /// The largest size that the function has had.
    pub(super) peak: f64,
    pub(super) watch: Watch,
    /// The values across the latest probe. The first is the value at the locator's time.
    pub(super) samples: [f64; SAMPLES.len()],
    /// The crossing found in the latest probe: its time, and the side left.
    pub(super) crossing: Option<(f64, Side)>,
    /// Whether the last action sent the function back to the side that it came from.
    pub(super) rebounded: bool,
}

impl<'a> Watched<'a> {
    pub(super) fn new(event: Event<'a>) -> Self {
        let (watch, samples) = (Watch::at_start(0.0), Default::default());
        Self { event, watch, samples, crossing: None, rebounded: false, jumped: false, peak: 0.0 }
    }

    pub(super) fn value(
        &mut self,
        index: usize,
        t: f64,
        y: &[f64],
        p: &[f64],
    ) -> Result<f64, Cause> {
        Some((self.event.function)(t, y, p))
            .filter(|g| g.is_finite())
            .ok_or(Cause::EventNotFinite { event: index })
    }

    /// Whether the function lands further beyond zero than a root located to `tolerance` explains.
    /// Its own rounding makes every function jump, so the distance must also count against its size.
    pub(super) fn jumps_at(
        &mut self,
        t: f64,
        tolerance: f64,
        curve: &Curve<'_>,
        p: &[f64],
        y: &mut [f64],
    ) -> bool {
        let [landed, later] = [t, t + 16.0 * tolerance.copysign(curve.step.h)].map(|t| {
            curve.value(t, y);
            (self.event.function)(curve.time(t), y, p)
        });
        landed.abs() > (JUMP_SHARE * self.peak).max(JUMP_FACTOR * (later - landed).abs())
    }

    /// Whether the samples leave no room for a crossing between them that their signs do not show.
    pub(super) fn is_resolved(&self) -> bool {
        let [first, .., last] = self.samples;
        let off_chord = |k: usize| (self.samples[k] - first - SAMPLES[k] * (last - first)).abs();
        let bend = off_chord(1).max(off_chord(2)).max(off_chord(3));
        let is_clear = |bends: f64| self.samples.iter().all(|g| g * first.signum() > bends * bend);
        // A line that comes close to zero and ends on the same side may have a corner beyond it.
        let grazes =
            matches!(self.watch, Watch::Armed(_)) && first.signum() * last > 0.0 && !is_clear(2.0);
        is_clear(CLEAR) || (bend <= STRAIGHT * (last - first).abs() && !grazes)
    }
}
