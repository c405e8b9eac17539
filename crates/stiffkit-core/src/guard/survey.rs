//! Looks at the right side between the stages, for what a step has passed over.
//!
//! The defect `f - M u'` of the interpolant `u` is smooth and small across a step that has seen
//! everything. A sample that stands far out from the rest, and would move the state by more than
//! the tolerance, is a pulse or a window that the stages missed. A system that knows its formulas
//! says where to sample; for any other that depends on the time, the samples are evenly spaced.

use stiffkit_linalg::all_finite;

use super::defect::defect as sample_defect;
use super::poles::Poles;
use crate::error::Rejection;
use crate::interpolant::Interpolant;
use crate::ode::probe;
use crate::options::Options;
use crate::step::Step;
use crate::system::Piece;
use crate::{Cause, Ode, Refused};

/// Where the usual defect is sampled: irregularly, and away from the nodes of the methods.
const REFERENCES: [f64; 4] = [0.11, 0.37, 0.59, 0.87];
/// How far a sample must stand out. A polynomial hardly does so beside four other points.
const OUTLIER: f64 = 100.0;
/// A defect that would move the state by so many tolerances is no error of the interpolant.
const GROSS: f64 = 30.0;
/// Stiffness is measured over this share of the tolerance, which does not reach across a window.
const NUDGE: f64 = 0.1;
/// A component forgets what happens within a step if the step spans so many of its time constants,
/// and it is as stiff at the end, within this factor. Its interpolant may then be far off.
const FORGETFUL: f64 = 100.0;
const ALIKE: f64 = 2.0;
/// A response this many times that at both ends belongs to a feature within the step.
const ENCLOSED: f64 = 1e3;
/// The pieces that each step earns, and the most that are saved up. They bound the cost where
/// the solution lingers at a switch.
const PIECES_PER_STEP: f64 = 16.0;
const MOST_PIECES: f64 = 4096.0;
/// Along a surface no piece may be plain. If so many cover less than this share of the step, the
/// savings would be spent in vain, and are given up.
const FUTILE: [f64; 2] = [400.0, 1e-3];
/// A piece is not halved below this share of the step.
const NARROWEST: f64 = 1e-12;
/// A step is cut short before what it has passed over, unless less than this share would be left.
const LEAST_APPROACH: f64 = 0.01;
/// A component that changes by less than this share of its tolerance counts as constant.
const STILL: f64 = 0.01;
/// The evenly spaced samples over the whole span, and fewer where that many would pass over more
/// than so many components.
const SAMPLES: f64 = 256.0;
const SAMPLED_COMPONENTS: f64 = 8192.0;
/// The first so many steps are asked whether they depend on the time, whatever their length.
const EARLY_STEPS: u64 = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Plan {
    /// The right side is known to hide nothing.
    Trust,
    /// The system says where to look.
    Guided,
    /// The right side has not yet been seen to depend on the time.
    Listen,
    Even,
}

pub(crate) struct Survey {
    plan: Plan,
    start: f64,
    /// The widest spacing of even samples.
    spacing: f64,
    /// How many more pieces or samples may be spent.
    credit: f64,
    poles: Poles,
    /// A time within what an attempt has passed over, until a step has reached it.
    pub(crate) sighting: Option<f64>,
    pending: Vec<[f64; 2]>,
    /// The largest and the second largest defect at the references, once they are sampled.
    usual: [Vec<f64>; 2],
    has_usual: bool,
    /// Whether even samples meet a curve of lower order than its method, and so gross defects anyway.
    is_coarse: bool,
    work: [Vec<f64>; 6],
    samples: Vec<[f64; 4]>,
}

impl Survey {
    pub(crate) fn new() -> Self {
        let (poles, pending, usual, work, samples) = Default::default();
        Self {
            plan: Plan::Trust,
            start: 0.0,
            spacing: 0.0,
            credit: 0.0,
            poles,
            sighting: None,
            pending,
            usual,
            has_usual: false,
            is_coarse: false,
            work,
            samples,
        }
    }

    /// Begins a run.
    pub(crate) fn reset(&mut self, ode: &mut Ode<'_>, options: &Options, y: &[f64]) {
        let ((start, end), n, field) = (options.span, ode.posed_size(), &mut ode.field);
        self.plan = match field.system.relief().map(|relief| relief.has_features()) {
            Some(true) => Plan::Guided,
            Some(false) => Plan::Trust,
            None => match field.uses_time(start, &y[..n]) {
                Some(true) => Plan::Even,
                Some(false) => Plan::Trust,
                None => Plan::Listen,
            },
        };
        let samples = options.scrutiny * SAMPLES.min(SAMPLED_COMPONENTS / n as f64).max(1.0);
        (self.start, self.spacing) = (start, (end - start).abs() / samples);
        self.credit = if self.plan == Plan::Guided { MOST_PIECES } else { samples };
        self.poles.reset();
        self.sighting = None;
        if self.plan != Plan::Trust {
            self.work.iter_mut().chain(&mut self.usual).for_each(|work| work.resize(y.len(), 0.0));
        }
        if self.plan == Plan::Guided {
            self.samples.resize(n, [0.0; 4]);
        }
    }

    /// Whether no step of this run needs a look.
    pub(crate) fn is_trusting(&self) -> bool {
        self.plan == Plan::Trust
    }

    /// Whether the step to `next` must be [checked](Survey::check).
    #[inline]
    pub(crate) fn is_due(&mut self, ode: &mut Ode<'_>, step: Step, next: &[f64]) -> bool {
        if self.plan == Plan::Listen && self.hears_time(ode, step, next) {
            self.plan = Plan::Even;
        }
        match self.plan {
            Plan::Trust | Plan::Listen => false,
            Plan::Guided => true,
            Plan::Even => {
                self.credit += 1.0;
                self.even_samples(ode, step) > 0.0
            }
        }
    }

    /// Whether the right side at the new state differs at other times within the step.
    #[inline]
    fn hears_time(&mut self, ode: &mut Ode<'_>, step: Step, next: &[f64]) -> bool {
        let least = usize::from(ode.stats().steps < EARLY_STEPS);
        let count = ((step.h.abs() / self.spacing) as usize).max(least);
        let [here, there, ..] = &mut self.work;
        count > 0
            && ode.rhs(step.end, next, here).is_ok()
            && (0..count).any(|k| {
                ode.rhs(step.at((k as f64 + 0.5) / count as f64), next, there).is_ok()
                    && here != there
            })
    }

    /// What has needed short steps once may come again, so the spacing is also at most twice the
    /// mean step so far.
    fn even_samples(&self, ode: &Ode<'_>, step: Step) -> f64 {
        let mean = (step.end - self.start).abs() / (ode.stats().steps + 1) as f64;
        let wanted = (step.h.abs() / (2.0 * mean)).min(self.credit);
        // A short step is sampled by the method itself, at its end if nowhere else.
        let needed = (step.h.abs() / self.spacing).ceil() - 1.0;
        if wanted >= 3.0 { needed.max(wanted.floor()) } else { needed.max(0.0) }
    }

    /// Rejects a step that has passed over something, so that the next attempt ends on it or just
    /// before it. Otherwise it returns the largest ratio of the next step, so that one does end on it.
    pub(crate) fn check(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        ends: [&[f64]; 2],
        curve: (&Interpolant, u32),
    ) -> Result<f64, Rejection> {
        self.search(ode, step, ends, curve)?;
        let ahead = |t: f64| step.fraction(t) - 1.0;
        self.sighting.take_if(|t| ahead(*t) < LEAST_APPROACH);
        Ok(self.sighting.map_or(f64::INFINITY, ahead))
    }

    fn search(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        ends: [&[f64]; 2],
        (curve, exponent): (&Interpolant, u32),
    ) -> Result<(), Rejection> {
        self.has_usual = false;
        self.is_coarse = self.plan == Plan::Even && exponent as usize > curve.term_count();
        if self.plan != Plan::Guided {
            let count = if self.plan == Plan::Even { self.even_samples(ode, step) } else { 0.0 };
            self.credit -= count;
            let share = 1.0 / (count + 1.0);
            return (1..=count as usize)
                .try_for_each(|k| self.sample(ode, step, curve, k as f64 * share, share));
        }
        self.credit = (self.credit + PIECES_PER_STEP).min(MOST_PIECES);
        let (is_plain, ends) =
            (self.is_plain(ode, step, curve, [0.0, 1.0]), ends.map(|y| &y[..ode.posed_size()]));
        // A state that counts as constant can still creep across a pole.
        if !is_plain || self.poles.is_due(ode, step.end, ends[1]) {
            self.poles.check(ode, step, ends)?;
        }
        if is_plain {
            return Ok(());
        }
        self.pending.clear();
        self.pending.push([0.0, 1.0]);
        let saved = self.credit;
        while let Some([from, to]) = self.pending.pop().filter(|_| self.credit > 0.0) {
            if saved - self.credit > FUTILE[0] && from < FUTILE[1] && ode.field.is_sliding() {
                self.credit = 0.0;
                break;
            }
            let middle = 0.5 * (from + to);
            if let Err(rejection) = self.sample(ode, step, curve, middle, to - from) {
                self.sighting = Some(step.at(middle));
                let approach = Rejection::retry(Cause::StepUnderflow, from.min(0.9));
                return Err(if from > LEAST_APPROACH { approach } else { rejection });
            }
            for half in [[middle, to], [from, middle]] {
                self.credit -= 1.0;
                if to - from > NARROWEST && !self.is_plain(ode, step, curve, half) {
                    self.pending.push(half);
                }
            }
        }
        self.poles.excuse();
        Ok(())
    }

    /// Bounds the state between two fractions of the step by four samples, and asks the system.
    fn is_plain(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        curve: &Interpolant,
        [from, to]: [f64; 2],
    ) -> bool {
        let ([first, last, low, high, ..], n) = (&mut self.work, ode.posed_size());
        let [first, last, low, high] = [first, last, low, high].map(|work| &mut work[..n]);
        let (third, samples) = ((to - from) / 3.0, &mut self.samples[..n]);
        curve.four_values([from, from + third, to - third, to], samples);
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        for i in 0..n {
            let [a, early, late, b] = samples[i];
            let rise = (b - a) * (1.0 / 3.0);
            let bulge = larger((early - (a + rise)).abs(), (late - (b - rise)).abs());
            // A cubic that strays this little from its chord is monotonic.
            let margin = if 16.0 * bulge < (b - a).abs() { 0.0 } else { 2.0 * bulge };
            let (least, most) = (-larger(-a, -b) - margin, larger(a, b) + margin);
            let is_still = most - least < STILL * ode.tolerance.allowed(i, a);
            [first[i], last[i], low[i], high[i]] =
                if is_still { [a; 4] } else { [a, b, least, most] };
        }
        let field = &mut ode.field;
        let piece = Piece {
            times: [from, to].map(|s| field.within_window(step.at(s))),
            ends: [first, last],
            bounds: [low, high],
            removable: &self.poles.removable,
        };
        field.system.relief().is_none_or(|relief| relief.is_plain(piece, &field.parameters))
    }

    /// Judges the defect at the fraction `s`, which stands for this share of the step.
    fn sample(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        curve: &Interpolant,
        s: f64,
        share: f64,
    ) -> Result<(), Rejection> {
        let [value, slope, scratch, other, defect, y] = &mut self.work;
        let rejection = Err(Rejection::retry(Cause::StepUnderflow, s.min(0.9)));
        let is_refused = sample_defect(ode, step, curve, s, [y, slope, scratch], defect).is_err();
        if is_refused || !all_finite(defect) {
            // A sound curve may stray just outside the domain. One whose own stages have met a
            // pulse is wild, and overflows.
            curve.value(0.0, value);
            curve.value(1.0, other);
            let is_wild = |i: usize| {
                let ends = value[i].abs().max(other[i].abs());
                y[i].abs() > GROSS * (ends + ode.tolerance.allowed(i, ends))
            };
            let overflows = !is_refused && defect.iter().any(|defect| defect.is_infinite());
            return if overflows || (0..y.len()).any(is_wild) { rejection } else { Ok(()) };
        }
        let effect = |ode: &Ode<'_>, i: usize| {
            (defect[i] * step.h).abs() * share / ode.tolerance.allowed(i, y[i])
        };
        if !(0..y.len()).any(|i| effect(ode, i) > 1.0) {
            return Ok(());
        }
        let [largest, second] = &mut self.usual;
        if !std::mem::replace(&mut self.has_usual, true) {
            largest.fill(0.0);
            second.fill(0.0);
            for s in REFERENCES {
                if sample_defect(ode, step, curve, s, [value, slope, scratch], other).is_ok() {
                    for (i, size) in other.iter().map(|defect| defect.abs()).enumerate() {
                        (largest[i], second[i]) =
                            (largest[i].max(size), second[i].max(size.min(largest[i])));
                    }
                }
            }
        }
        let stands_out = |i: usize| defect[i].abs() > OUTLIER * second[i];
        if (0..y.len()).any(|i| effect(ode, i) > 1.0 && stands_out(i)) {
            return rejection;
        }
        // A feature as wide as the step does not stand out, but stiffness cannot explain it either.
        if self.is_coarse || !(0..y.len()).any(|i| effect(ode, i) > GROSS) {
            return Ok(());
        }
        let (here, at_start, at_end) = (slope, largest, scratch);
        let mut respond = |s: f64, out: &mut [f64]| {
            curve.value(s, value);
            response(ode, step.at(s), value, other, out).is_ok()
        };
        let is_known = respond(s, here) && respond(1.0, at_end);
        if !respond(0.0, at_start) {
            at_start.fill(f64::INFINITY);
        }
        let is_unexplained = |i: usize| {
            let damping = here[i] * step.h.abs() / ode.tolerance.allowed(i, y[i]);
            let forgets = damping > FORGETFUL && here[i] < ALIKE * at_end[i];
            // The nudge has left a window that is narrower than the tolerance.
            let is_window =
                at_end[i] == 0.0 && (NUDGE * here[i] / defect[i].abs() - 1.0).abs() < NUDGE;
            let is_enclosed = here[i] > ENCLOSED * (at_start[i] + at_end[i]);
            effect(ode, i) > GROSS
                && (is_window || is_enclosed || defect[i].abs() > GROSS * here[i] && !forgets)
        };
        if is_known && (0..y.len()).any(is_unexplained) { rejection } else { Ok(()) }
    }
}

/// Writes how much each component of the right side changes when the state moves by about one
/// tolerance. It leaves `y` moved, and `f` is scratch.
fn response(
    ode: &mut Ode<'_>,
    t: f64,
    y: &mut [f64],
    f: &mut [f64],
    out: &mut [f64],
) -> Result<(), Refused> {
    ode.rhs(t, y, f)?;
    for (i, y) in y.iter_mut().enumerate() {
        *y += (NUDGE * probe(i) * ode.tolerance.allowed(i, *y)).copysign(*y);
    }
    ode.rhs(t, y, out)?;
    out.iter_mut().zip(&*f).for_each(|(out, f)| *out = (*out - f).abs() / NUDGE);
    Ok(())
}
