//! The guards of one run, in the order in which they see a step.

use crate::Ode;
use crate::error::Rejection;
use crate::guard::{Algebraic, Crossing, Edge, Finder, Kind, Sample, Signs, Slide, Survey, land};
use crate::interpolant::Interpolant;
use crate::options::Options;
use crate::step::Step;

/// How many tolerances beyond a wall a step may have ended.
const OVERSHOOT: f64 = 5.0;

/// What lies along the tangent of the solution.
pub(super) enum Ahead {
    Nothing,
    /// An edge that is too far for a straight step, at this fraction of the step.
    Edge(f64),
    /// An edge that this straight step has reached.
    Reached(Step),
}

pub(super) struct Guards {
    signs: Signs,
    algebraic: Option<Box<Algebraic>>,
    pub(super) crossing: Crossing,
    survey: Survey,
    slide: Slide,
    finder: Finder,
    /// The state at the last start, which shows the way back into the domain.
    anchor: Vec<f64>,
    pub(super) span: (f64, f64),
    /// The rejected step that reaches furthest. A jump gets steps rejected.
    suspect: Option<Step>,
    /// A time within what the last attempt has passed over, if that may have edges.
    pub(super) sighted_edge: Option<f64>,
    /// Whether the method must start afresh after the last attempt.
    pub(super) restarts: bool,
    /// Whether the last step has ended on a pole. Only an event there can save the run.
    pub(super) at_pole: bool,
}

impl Guards {
    pub(super) fn new(ode: &Ode<'_>, span: (f64, f64)) -> Self {
        let n = ode.posed_size();
        Self {
            signs: Signs::new(n),
            algebraic: Algebraic::new(ode),
            crossing: Crossing::default(),
            survey: Survey::new(),
            slide: Slide::default(),
            finder: Finder::new(n),
            anchor: vec![0.0; n],
            span,
            suspect: None,
            sighted_edge: None,
            restarts: false,
            at_pole: false,
        }
    }

    /// Begins a run from a consistent state.
    pub(super) fn reset(&mut self, ode: &mut Ode<'_>, options: &Options, y: &[f64]) {
        (self.suspect, self.sighted_edge) = (None, None);
        self.signs.reset(y);
        self.survey.reset(ode, options, y);
        self.algebraic.iter_mut().for_each(|algebraic| algebraic.reset());
    }

    /// Lets go of the surfaces that no longer hold the state.
    pub(super) fn release(&mut self, ode: &mut Ode<'_>, t: f64, y: &mut [f64]) {
        (self.restarts, self.at_pole) = (false, false);
        self.slide.resume(&mut ode.field, t, self.span.1 - self.span.0, y);
    }

    /// Goes on from a consistent state. Says whether it must be made so again, to finer tolerances.
    pub(super) fn resume(&mut self, ode: &mut Ode<'_>, t: f64, y: &[f64]) -> bool {
        self.signs.resume(y);
        self.anchor.iter_mut().zip(y).for_each(|(anchor, y)| *anchor = *y);
        let Some(algebraic) = &mut self.algebraic else { return false };
        let finer = algebraic.tighten(ode, &self.signs, y);
        algebraic.resume(ode, t, y);
        finer
    }

    /// The sign that each component must keep, if that is all that the guards ask of a step.
    pub(super) fn calm_sides(&self) -> Option<&[f64]> {
        (self.survey.is_trusting() && !self.restarts && !self.at_pole).then(|| self.signs.sides())
    }

    /// Checks the end of an attempt, and says whether its curve must be checked too.
    #[inline]
    pub(super) fn check_end(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        next: &mut [f64],
    ) -> Result<bool, Rejection> {
        self.restarts = self.signs.check(ode, step, next)?;
        if let Some(algebraic) = &mut self.algebraic {
            algebraic.check(ode, step.end, next)?;
        }
        Ok(self.survey.is_due(ode, step, next) || ode.field.is_sliding())
    }

    /// Takes the curve with the method's error exponent, and returns the largest ratio of the next step.
    pub(super) fn check_curve(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        (curve, exponent): (&Interpolant, u32),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<f64, Rejection> {
        let surveyed = self.survey.check(ode, step, [y, next], (curve, exponent));
        let posed = &y[..ode.posed_size()];
        self.sighted_edge = self
            .survey
            .sighting
            .filter(|_| surveyed.is_err() && ode.field.has_edges(step.t, posed));
        let ratio = surveyed?;
        if !ode.field.is_sliding() {
            return Ok(ratio);
        }
        let ratio = ratio.min(self.slide.check(&mut ode.field, step, curve, next)?);
        self.slide.accept();
        self.restarts |= self.slide.ends;
        Ok(ratio)
    }

    /// Notes the state after an accepted step.
    #[inline]
    pub(super) fn accept(&mut self, ode: &mut Ode<'_>, y: &[f64]) {
        if let Some(algebraic) = &mut self.algebraic {
            algebraic.tighten(ode, &self.signs, y);
        }
    }

    /// Notes a rejected step.
    pub(super) fn suspect(&mut self, step: Step) {
        self.suspect = self.suspect.filter(|old| old.fraction(step.end) < 1.0).or(Some(step));
    }

    /// The times and states on each side of a jump on the chord of a step, if that lies within a
    /// rejected one.
    pub(super) fn suspected_jump(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        [y, next]: [&[f64]; 2],
    ) -> Option<[(f64, &[f64]); 2]> {
        self.suspect.take_if(|suspect| suspect.fraction(step.t) >= 1.0);
        self.suspect?;
        let n = ode.posed_size();
        let chord = |j: usize| if j < n { next[j] - y[j] } else { step.end - step.t };
        self.finder
            .find(ode, &self.signs, step.t, y, chord)
            .filter(|edge| edge.kind == Kind::Jump)?;
        let sides = [&self.finder.near.point, &self.finder.far.point];
        Some(sides.map(|point| (ode.field.within_window(point[n]), &point[..n])))
    }

    /// Undoes whatever the guards have made harder, since steps keep failing.
    pub(super) fn relent(&mut self, ode: &mut Ode<'_>) {
        self.algebraic.iter_mut().for_each(|algebraic| algebraic.give_up(ode));
    }

    /// Looks for an edge along the tangent `slope` over a step, and writes the state after it to
    /// `next` if it is within reach. `curve` is scratch.
    #[cold]
    pub(super) fn look_ahead(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        [y, slope]: [&[f64]; 2],
        next: &mut [f64],
        curve: &mut Interpolant,
    ) -> Ahead {
        let (finder, n) = (&mut self.finder, ode.posed_size());
        let line = |j: usize| step.h * if j < n { slope[j] } else { 1.0 };
        let Some(edge) = finder.find(ode, &self.signs, step.t, y, line) else {
            return Ahead::Nothing;
        };
        ode.field.jumps |= edge.kind == Kind::Jump;
        if edge.kind != Kind::Pole && finder.is_out_of_reach() {
            return Ahead::Edge(edge.fraction);
        }
        // A sliding motion may end before the edge.
        let Sample { point, f, .. } = &mut finder.near;
        let field = &mut ode.field;
        if field.is_sliding()
            && !(field.rhs(point[n], &point[..n], f).is_ok() && field.sliding.is_in_range())
        {
            return Ahead::Nothing;
        }
        // A straight step can pass over something, as any other can.
        let straight = Step::new(step.t, edge.fraction * step.h);
        (0..y.len()).for_each(|i| next[i] = y[i] + straight.h * slope[i]);
        if edge.kind != Kind::Pole && straight.h != 0.0 && self.survey.is_due(ode, straight, next) {
            curve.make_line(y, next);
            if self.survey.check(ode, straight, [y, next], (curve, 0)).is_err() {
                return Ahead::Nothing;
            }
        }
        self.hop(ode, step, edge, next)
    }

    /// Looks for a wall within the tolerances of `y`, while the time stands still. That finds one
    /// which only the rounding errors of a step run into, or which the last step has ended beyond.
    #[cold]
    pub(super) fn look_around(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Ahead {
        let n = ode.posed_size();
        let onward: Vec<_> = (0..n)
            .map(|i| {
                if y[i] == self.anchor[i] {
                    0.0
                } else {
                    ode.tolerance.allowed(i, y[i]).copysign(y[i] - self.anchor[i])
                }
            })
            .collect();
        let is_inside = ode.field.finite_rhs(step.t, y, next).is_ok();
        let (back, length) = if is_inside { (0.0, 1.0) } else { (OVERSHOOT, OVERSHOOT) };
        let from: Vec<_> = (0..n).map(|i| y[i] - back * onward[i]).collect();
        let instant = Step { h: f64::MIN_POSITIVE.copysign(step.h), end: step.t, ..step };
        let line = |j: usize| onward.get(j).map_or(instant.h, |onward| length * onward);
        match self.finder.find(ode, &self.signs, step.t, &from, line) {
            Some(edge) if edge.kind == Kind::Wall => self.hop(ode, instant, edge, next),
            _ => Ahead::Nothing,
        }
    }

    fn hop(&mut self, ode: &mut Ode<'_>, step: Step, edge: Edge, next: &mut [f64]) -> Ahead {
        // Derivatives can be carried across a known switch, and no other edge.
        let sides = [&self.finder.near.point[..], &self.finder.far.point];
        if ode.field.is_differentiated
            && !(edge.kind == Kind::Jump && ode.field.switches_between(sides))
        {
            return Ahead::Nothing;
        }
        let (duration, at_pole) = ((self.span.1 - self.span.0).abs(), edge.kind == Kind::Pole);
        let next = &mut next[..ode.posed_size()];
        let Some(end) = land(ode, &self.signs, &self.finder, edge, duration, next) else {
            return Ahead::Nothing;
        };
        if !at_pole && !ode.field.is_sliding() && self.signs.check(ode, step, next).is_err() {
            return Ahead::Nothing;
        }
        (self.restarts, self.at_pole) = (true, at_pole);
        let end = end.clamp(step.t.min(step.end), step.t.max(step.end));
        Ahead::Reached(Step {
            t: step.t,
            h: (end - step.t).abs().max(f64::MIN_POSITIVE).copysign(step.h),
            end,
        })
    }
}
