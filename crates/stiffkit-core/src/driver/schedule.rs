//! Where steps may end: the span, stop times, discontinuities and the fixed grid.

use crate::ode::Field;
use crate::options::Options;
use crate::stepper::Step;

/// A step is stretched by up to this factor to reach a stop, which its safety factor covers.
const STRETCH: f64 = 1.05;

/// The shortest step that advances `t` by a length known to a few digits.
#[inline]
pub(super) fn shortest_step(t: f64) -> f64 {
    (4.0 * f64::EPSILON * t.abs()).max(1e-290)
}

/// Evenly spaced times, each computed from the origin so that rounding errors do not add up.
#[derive(Debug, Clone, Copy)]
pub(super) struct Grid {
    origin: f64,
    spacing: f64,
    /// `1 / spacing` if that is whole: 3 / 10 is the 0.3 that a user means, and 3 * 0.1 is not.
    per_unit: Option<f64>,
}

impl Grid {
    pub(super) fn new(origin: f64, spacing: f64) -> Self {
        let per_unit = (1.0 / spacing).round();
        Self { origin, spacing, per_unit: (1.0 / per_unit == spacing).then_some(per_unit) }
    }

    pub(super) fn time(&self, index: f64) -> f64 {
        self.origin + self.per_unit.map_or(index * self.spacing, |per_unit| index / per_unit)
    }

    /// How far two times near `t` may differ and still be the same point of the grid.
    pub(super) fn rounding(&self, t: f64) -> f64 {
        (8.0 * f64::EPSILON * t.abs().max(self.origin.abs())).min(0.25 * self.spacing.abs())
    }
}

pub(super) struct Schedule {
    pub(super) direction: f64,
    end: f64,
    max_step: f64,
    /// Sorted in the direction of integration.
    stop_times: Vec<f64>,
    discontinuities: Vec<f64>,
    /// The next discontinuity, or the end of the span.
    boundary: f64,
    grid: Option<Grid>,
}

impl Schedule {
    pub(super) fn new(options: &Options) -> Self {
        let (start, end) = options.span;
        let direction = if end < start { -1.0 } else { 1.0 };
        let sorted = |times: &[f64]| {
            let mut times = times.to_vec();
            times.sort_by(|a, b| (direction * a).total_cmp(&(direction * b)));
            times
        };
        Self {
            direction,
            end,
            max_step: options.max_step,
            stop_times: sorted(&options.stop_times),
            discontinuities: sorted(&options.discontinuities),
            boundary: end,
            grid: options.fixed_step.map(|h| Grid::new(start, direction * h)),
        }
    }

    /// Begins a smooth stretch at `t`, confines the right side to it, and returns its length.
    pub(super) fn start(&mut self, t: f64, field: &mut Field<'_>) -> f64 {
        let toward =
            |from: f64, sign: f64| if sign > 0.0 { from.next_up() } else { from.next_down() };
        let Self { direction, end, .. } = *self;
        let mut jump_after = |t: f64| {
            let found = field.system.next_discontinuity(t, end, &field.parameters);
            let jumps = [self.first_after(&self.discontinuities, t), found].into_iter().flatten();
            jumps
                .filter(|jump| direction * (jump - t) > 0.0 && direction * (end - jump) >= 0.0)
                .reduce(|a, b| if direction * (b - a) < 0.0 { b } else { a })
        };
        let on_jump = jump_after(toward(t, -direction)) == Some(t);
        let jump = jump_after(t);
        self.boundary = jump.unwrap_or(end);
        let first = if on_jump && t != end { toward(t, direction) } else { t };
        let last = jump.map_or(end, |jump| toward(jump, -direction));
        field.window = [first.min(last), first.max(last)];
        (self.boundary - t).abs()
    }

    #[inline]
    pub(super) fn is_discontinuity(&self, t: f64) -> bool {
        t == self.boundary
    }

    #[inline]
    fn first_after(&self, times: &[f64], t: f64) -> Option<f64> {
        times.get(times.partition_point(|time| self.direction * (time - t) <= 0.0)).copied()
    }

    /// The first time after `t` that no step may pass.
    #[inline]
    pub(super) fn stop_after(&self, t: f64) -> f64 {
        let before_boundary = |stop: &f64| self.direction * (self.boundary - stop) > 0.0;
        self.first_after(&self.stop_times, t).filter(before_boundary).unwrap_or(self.boundary)
    }

    /// The step from `t` of about this length. It never passes a stop, nor leaves a sliver.
    #[inline]
    pub(super) fn next(&self, t: f64, length: f64) -> Step {
        let stop = self.stop_after(t);
        if let Some(grid) = &self.grid {
            return self.next_on_grid(grid, t, stop);
        }
        let left = (stop - t).abs();
        let length = length.min(self.max_step).max(shortest_step(t));
        let end = if left > 2.0 * length {
            t + self.direction * length
        } else if left > (STRETCH * length).min(self.max_step + shortest_step(stop)) {
            t + 0.5 * (stop - t)
        } else {
            stop
        };
        Step { t, h: end - t, end }
    }

    fn next_on_grid(&self, grid: &Grid, t: f64, stop: f64) -> Step {
        let nearest = ((t - grid.origin) / grid.spacing).round();
        let ahead = self.direction * (grid.time(nearest) - t);
        let point = grid.time(if ahead > grid.rounding(t) { nearest } else { nearest + 1.0 });
        let beyond = self.direction * (point - stop);
        let end = if beyond >= -grid.rounding(stop) { stop } else { point };
        let full = ahead.abs() <= grid.rounding(t) && beyond <= grid.rounding(stop);
        Step { t, h: if full { grid.spacing } else { end - t }, end }
    }
}
