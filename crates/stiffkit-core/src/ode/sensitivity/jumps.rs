//! Watches for jumps of the right side whose time depends on a quantity `θ`.
//!
//! There `s` should jump too, by the jump of `f` times the derivative of its time. Dual numbers
//! see nothing of that, so the run must fail rather than go on with a wrong derivative.

use crate::ode::duals::probe;
use crate::ode::field::Field;
use crate::step::Step;
use crate::tolerance::Tolerance;
use crate::{Cause, Refused, Wrt};

/// The change of `θ` that shows whether a jump moves, as a fraction of its size.
const NUDGE: f64 = 1e-7;
/// The halvings that bring the ends of a step to within rounding of each other.
const HALVINGS: u32 = 48;
/// A change of `f` below this fraction of it may be a rounding error.
const NOISE: f64 = 1e-9;

pub(crate) struct JumpWatch {
    wrt: Vec<Wrt>,
    /// The size of each `θ`. A change of `θ` by this much is as significant as `y` itself.
    pub(super) scales: Vec<f64>,
    /// A jump gets steps rejected, so only those within a rejected one are searched.
    suspect: Option<Step>,
    y: Vec<f64>,
    parameters: Vec<f64>,
    /// `f` before, between and after.
    f: [Vec<f64>; 3],
}

/// The straight line between two states with their sensitivities.
struct Chord<'c> {
    times: [f64; 2],
    states: [&'c [f64]; 2],
}

impl JumpWatch {
    pub(super) fn new(n: usize, wrt: &[Wrt]) -> Self {
        let f = std::array::from_fn(|_| vec![0.0; n]);
        Self {
            wrt: wrt.to_vec(),
            scales: vec![1.0; wrt.len()],
            suspect: None,
            y: vec![0.0; n],
            parameters: Vec::new(),
            f,
        }
    }

    pub(super) fn reset(&mut self) {
        self.suspect = None;
    }

    /// A generous bound on what rounding the state does to `f[i]`. At a steady state nothing else
    /// changes `f`. Both samples lie away from the last one, and so on one side of any jump there.
    fn rounding(&mut self, field: &mut Field<'_>, t: f64, i: usize) -> Result<f64, Refused> {
        let mut sample = || {
            for (j, y) in self.y.iter_mut().enumerate() {
                *y *= 1.0 + NUDGE * probe(j);
            }
            field.rhs(t, &self.y, &mut self.f[1]).map(|()| self.f[1][i])
        };
        Ok((sample()? - sample()?).abs() * (1e3 * f64::EPSILON / NUDGE))
    }

    /// Notes a rejected step, which may have met a jump.
    pub(crate) fn suspect(&mut self, step: Step) {
        let reaches_further = |old: &Step| old.fraction(step.end) < 1.0;
        self.suspect = self.suspect.filter(reaches_further).or(Some(step));
    }

    /// Fails if the step between these states is seen to cross a jump that moves.
    #[inline(never)]
    pub(crate) fn check_step(
        &mut self,
        field: &mut Field<'_>,
        tolerance: &Tolerance,
        step: Step,
        states: [&[f64]; 2],
    ) -> Result<(), Cause> {
        self.suspect.take_if(|suspect| suspect.fraction(step.t) >= 1.0);
        if self.suspect.is_none() {
            return Ok(());
        }
        let times = [step.t, step.end].map(|t| field.within_window(t));
        self.check(field, tolerance, &Chord { times, states })
    }

    /// Fails if the discontinuity at `t` moves.
    pub(crate) fn check_discontinuity(
        &mut self,
        field: &mut Field<'_>,
        tolerance: &Tolerance,
        t: f64,
        y: &[f64],
    ) -> Result<(), Cause> {
        let reach = 1e3 * (t.next_up() - t);
        self.check(field, tolerance, &Chord { times: [t - reach, t + reach], states: [y, y] })
    }

    fn check(
        &mut self,
        field: &mut Field<'_>,
        tolerance: &Tolerance,
        chord: &Chord<'_>,
    ) -> Result<(), Cause> {
        // A chord may leave the domain of the right side, which is no jump.
        match self.has_moving_jump(field, tolerance, chord) {
            Ok(true) => Err(Cause::MovingJump),
            Ok(false) | Err(Refused) => Ok(()),
        }
    }

    fn has_moving_jump(
        &mut self,
        field: &mut Field<'_>,
        tolerance: &Tolerance,
        chord: &Chord<'_>,
    ) -> Result<bool, Refused> {
        let Some((ends, i)) = self.find_jump(field, tolerance, chord)? else { return Ok(false) };
        let jump = self.f[2][i] - self.f[0][i];
        if jump.abs() <= self.rounding(field, chord.times[0], i)? {
            return Ok(false);
        }
        for block in 0..self.wrt.len() {
            for nudge in [NUDGE, -NUDGE] {
                self.sample(field, chord, ends[0], Some((block, nudge)), 0)?;
                self.sample(field, chord, ends[1], Some((block, nudge)), 2)?;
                if (self.f[2][i] - self.f[0][i] - jump).abs() > 0.01 * jump.abs() {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Bisects while the change of `f` does not shrink with the interval, as it would without a
    /// jump. Returns the fractions of the chord around a jump, and the component that shows it best.
    fn find_jump(
        &mut self,
        field: &mut Field<'_>,
        tolerance: &Tolerance,
        chord: &Chord<'_>,
    ) -> Result<Option<([f64; 2], usize)>, Refused> {
        let change = |from: &[f64], to: &[f64]| {
            let mut largest = (0.0, 0);
            for i in 0..to.len() {
                let beyond_noise = (to[i] - from[i]).abs() - NOISE * (to[i].abs() + from[i].abs());
                let allowed = tolerance.allowed(i, chord.states[0][i]);
                if beyond_noise > largest.0 * allowed {
                    largest = (beyond_noise / allowed, i);
                }
            }
            largest
        };
        let mut ends = [0.0, 1.0];
        self.sample(field, chord, 0.0, None, 0)?;
        self.sample(field, chord, 1.0, None, 2)?;
        let (whole, mut component) = change(&self.f[0], &self.f[2]);
        for _ in 0..HALVINGS {
            let middle = 0.5 * (ends[0] + ends[1]);
            self.sample(field, chord, middle, None, 1)?;
            let f = &mut self.f;
            let halves = [change(&f[0], &f[1]), change(&f[1], &f[2])];
            let kept = usize::from(halves[1].0 > halves[0].0);
            if halves[kept].0 <= 0.03 * whole {
                return Ok(None);
            }
            (ends[1 - kept], component) = (middle, halves[kept].1);
            f.swap(1, 2 - 2 * kept);
        }
        // What changes less than the tolerance over the whole run is rounding of a sum that cancels.
        let duration = chord.times[0].abs().max(field.window[1] - field.window[0]);
        Ok((whole * duration > 1.0).then_some((ends, component)))
    }

    /// Writes `f` at a fraction of the chord into a slot, on the solution for a nudged `θ` if given.
    fn sample(
        &mut self,
        field: &mut Field<'_>,
        chord: &Chord<'_>,
        fraction: f64,
        nudge: Option<(usize, f64)>,
        slot: usize,
    ) -> Result<(), Refused> {
        let Self { y, parameters, f, .. } = self;
        let n = y.len();
        let between = |[a, b]: [f64; 2]| a + fraction * (b - a);
        let component = |i: usize| between(chord.states.map(|state| state[i]));
        (0..n).for_each(|i| y[i] = component(i));
        parameters.clone_from(&field.parameters);
        if let Some((block, nudge)) = nudge {
            let change = nudge * self.scales[block];
            (0..n).for_each(|i| y[i] += change * component((block + 1) * n + i));
            if let Wrt::Parameter(j) = self.wrt[block] {
                parameters[j] += change;
            }
        }
        field.stats.f_calls += 1;
        field.system.rhs(between(chord.times), y, parameters, &mut f[slot])
    }
}
