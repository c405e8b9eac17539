//! The passages of one run.

use super::clock::{Moment, agreed, rate};
use super::hidden;
use super::switch::{Side, Switch};
use crate::curve::Curve;
use crate::step::Step;
use crate::trace::{Linearised, Passage, Place, Places, Trace};
use crate::{Cause, Obstacle, Ode, Wrt};

/// A declared discontinuity may miss the jump by so many spacings of the time.
const REACH: f64 = 1e3;
/// The factor by which a point backs off from a switch until it is consistent on its own side.
const RETREAT: f64 = 16.0;

/// The step just taken.
pub(crate) struct Stride<'s> {
    pub(crate) step: Step,
    /// The states at its ends.
    pub(crate) ends: [&'s [f64]; 2],
    /// The stretched curve, if the step has one.
    pub(crate) curve: Option<Curve<'s>>,
    /// Whether it ends on a discontinuity within the span.
    pub(crate) ends_on_jump: bool,
}

#[derive(Default)]
pub(crate) struct Follower {
    wrt: Vec<Wrt>,
    /// 1 in each place that may depend on one of those, and 0 in the others.
    moving: Places,
    /// The changes along each of them, if the state has their blocks.
    pub(crate) changes: Vec<Places>,
    pub(crate) trace: Trace,
    /// The latest passage that has changed anything.
    pub(crate) passage: Option<Passage>,
    pending: Passage,
    /// The state before it. Starting afresh changes the sensitivities of algebraic unknowns.
    before: Vec<f64>,
    /// The function of a switch that is being passed without an event, and its rate before.
    crossed: Option<(Linearised, f64)>,
    switch: Switch,
    has_switch: bool,
    /// Whether the right side makes decisions, and whether it may have jumps besides.
    pub(crate) has_branches: bool,
    pub(crate) may_hide_jumps: bool,
    span: (f64, f64),
}

impl Follower {
    pub(crate) fn new(wrt: Vec<Wrt>) -> Box<Self> {
        Box::new(Self { wrt, ..Self::default() })
    }

    /// Begins a run, before any action at its start.
    pub(crate) fn reset(&mut self, ode: &mut Ode<'_>, span: (f64, f64)) {
        let (n, count) = (ode.posed_size(), ode.posed_system().1.len());
        let moving = &mut self.moving;
        *moving = Places::new(vec![1.0; n], vec![0.0; count]);
        for wrt in &self.wrt {
            if let Wrt::Parameter(k) = *wrt {
                moving.parameters[k] = 1.0;
            }
        }
        self.changes.clear();
        self.before.clear();
        ode.field.is_differentiated = true;
        (self.trace, self.pending, self.passage, self.span) =
            (Trace::default(), Passage::default(), None, span);
    }

    /// Looks at the consistent state at the start, where the events have these `clocks`.
    pub(crate) fn begin(
        &mut self,
        ode: &mut Ode<'_>,
        state: &[f64],
        mut clocks: Vec<Linearised>,
    ) -> Result<(), Cause> {
        let (side, (t, end)) = (&mut self.switch.near, self.span);
        side.set(ode, t, t, state);
        self.has_branches = !side.branches.is_empty();
        let (system, p) = ode.posed_system();
        self.may_hide_jumps = system.reverse().is_none_or(|system| !system.shows_all_branches());
        clocks.extend(
            system.reverse().into_iter().flat_map(|system| system.margins((t, &side.y, p))),
        );
        let (y, p, slope) = (&side.y, &ode.field.parameters, &vec![0.0; side.y.len()]);
        let moment = Moment { time_scale: t.abs(), y, slope, p, tolerance: &ode.tolerance };
        let is_timed =
            |g: &&Linearised| !g.terms.iter().any(|term| matches!(term.0, Place::State(_)));
        let is_root = |g: &Linearised| {
            g.value.abs() <= 2.0 * f64::MIN_POSITIVE && rate(g, slope) != 0.0
                || moment.is_root_of(g)
        };
        let moves = |g: &Linearised| is_root(g) && !moment.shift(g, &self.moving).is_empty();
        if t != end && clocks.iter().filter(is_timed).any(moves) {
            return Err(Obstacle::AtStart.into());
        }
        Ok(())
    }

    /// The place on the step's curve just beyond its first jump of the right side.
    pub(crate) fn find_switch(&mut self, ode: &mut Ode<'_>, stride: &Stride<'_>) -> Option<f64> {
        let (Stride { step, ends, .. }, switch) = (stride, &mut self.switch);
        let duration = (self.span.1 - self.span.0).abs();
        self.has_switch = false;
        let curve = stride.curve.as_ref().filter(|_| self.has_branches)?;
        for (k, (place, t)) in
            [(curve.step.t, step.t), (curve.step.end, step.end)].into_iter().enumerate()
        {
            switch.ends[k].set(ode, place, ode.field.within_window(t), ends[k]);
        }
        self.has_switch = switch.find(ode, curve, duration);
        if !self.has_switch && stride.ends_on_jump {
            let beyond = if step.h > 0.0 { step.end.next_up() } else { step.end.next_down() };
            switch.near.clone_from(&switch.ends[1]);
            switch.far.set(ode, curve.step.end, beyond, ends[1]);
            self.has_switch = !switch.near.is_like(&switch.far) && switch.jumps(ode, duration);
        }
        self.has_switch.then_some(switch.far.place)
    }

    /// Fails if the right side jumps between two points without a known decision, at a time that
    /// moves. Each is a time and a state.
    pub(crate) fn check_jump(
        &mut self,
        ode: &mut Ode<'_>,
        points: [(f64, &[f64]); 2],
    ) -> Result<(), Cause> {
        let switch = &mut self.switch;
        for (side, (t, y)) in [&mut switch.near, &mut switch.far].into_iter().zip(points) {
            side.set(ode, t, t, y);
        }
        let duration = (self.span.1 - self.span.0).abs();
        let is_hidden = switch.near.is_like(&switch.far) && switch.jumps(ode, duration);
        if is_hidden && hidden::moves(ode, switch, &self.moving) {
            Err(Cause::MovingJump)
        } else {
            Ok(())
        }
    }

    /// As [`Follower::check_jump`], for a declared discontinuity.
    pub(crate) fn check_discontinuity(
        &mut self,
        ode: &mut Ode<'_>,
        t: f64,
        y: &[f64],
    ) -> Result<(), Cause> {
        let reach = REACH * (t.next_up() - t);
        self.check_jump(ode, [(t - reach, y), (t + reach, y)])
    }

    /// Prepares to pass this place, where events with these `clocks` are about to act, if any are.
    pub(crate) fn approach(
        &mut self,
        ode: &mut Ode<'_>,
        stride: &Stride<'_>,
        place: f64,
        clocks: Option<Vec<Linearised>>,
    ) -> Result<(), Cause> {
        let Some(curve) = &stride.curve else { return Ok(()) };
        let (at_switch, mut side) =
            (self.has_switch && place == self.switch.far.place, Side::default());
        self.before.resize(ode.size(), 0.0);
        side.set_on(ode, curve, place, &mut self.before);
        let margins = if at_switch { self.switch.margins(ode) } else { Vec::new() };
        let slope =
            slope_before(ode, stride, curve, if at_switch { &self.switch.near } else { &side })?;

        let time_scale = stride.step.t.abs().max(stride.step.end.abs());
        let (y, p, tolerance) = (&side.y, &ode.field.parameters, &ode.tolerance);
        let moment = Moment { time_scale, y, slope: &slope, p, tolerance };
        let all = clocks.iter().flatten().chain(&margins).filter(|g| moment.is_root_of(g));
        let shift = agreed(all.map(|g| moment.shift(g, &self.moving)))?;
        // A state that rests on a switch at the start leaves it at that time, whatever changes.
        let leaves_at_start = at_switch && self.switch.near.t == self.span.0;
        let shift = shift.or(leaves_at_start.then(Vec::new)).ok_or(Obstacle::Grazing)?;
        let crossed = margins.into_iter().find(|g| clocks.is_none() && moment.is_root_of(g));
        self.crossed = crossed.map(|g| (rate(&g, &slope), g)).map(|(rate, g)| (g, rate));
        self.pending = Passage { shift, slopes: [slope, Vec::new()], assignments: Vec::new() };
        Ok(())
    }

    /// Completes the passage at the state after it, where `y'` is `slope`. Says whether that has
    /// changed the sensitivities in `state`.
    pub(crate) fn pass(
        &mut self,
        ode: &mut Ode<'_>,
        state: &mut [f64],
        slope: &[f64],
    ) -> Result<bool, Cause> {
        if self.trace.is_incomplete {
            return Err(Obstacle::Action.into());
        } else if self.crossed.take().is_some_and(|(g, before)| rate(&g, slope) * before < 0.0) {
            return Err(Obstacle::Sliding.into());
        }
        let mut passage =
            Passage { assignments: self.trace.take(), ..std::mem::take(&mut self.pending) };
        if passage.shift.is_empty() {
            passage.slopes = Default::default();
        } else {
            passage.slopes[1] = slope[..ode.posed_size()].to_vec();
        }
        if passage.changes_nothing() {
            return Ok(false);
        }
        self.moving.time = f64::from(!passage.shift.is_empty());
        for (target, terms) in &mut passage.assignments {
            terms.retain(|term| self.moving[term.0] != 0.0);
            self.moving[*target] =
                f64::from(!terms.is_empty() || matches!(target, Place::State(_)));
        }
        let has_blocks = ode.sensitivities.is_some();
        if has_blocks {
            let n = ode.posed_size();
            if let Some(blocks) = self.before.get(n..) {
                state[n..].copy_from_slice(blocks);
            }
            self.push_blocks(&passage, state, &mut ode.field.parameters)?;
        }
        self.passage = Some(passage);
        Ok(has_blocks)
    }

    fn push_blocks(
        &mut self,
        passage: &Passage,
        state: &mut [f64],
        p: &mut [f64],
    ) -> Result<(), Cause> {
        let (n, count) = (self.moving.state.len(), self.moving.parameters.len());
        self.changes.resize_with(self.wrt.len(), Places::default);
        for (k, (changes, s)) in
            self.changes.iter_mut().zip(state[n..].chunks_exact_mut(n)).enumerate()
        {
            let of_parameters = p.get_mut((k + 1) * count..(k + 2) * count);
            s[..].clone_into(&mut changes.state);
            changes.parameters = match &of_parameters {
                Some(block) => block.to_vec(),
                None => (0..count).map(|j| f64::from(self.wrt[k] == Wrt::Parameter(j))).collect(),
            };
            passage.push_forward(changes);
            if !changes.state.iter().chain(&changes.parameters).all(|change| change.is_finite()) {
                return Err(Obstacle::Infinite.into());
            }
            s.copy_from_slice(&changes.state);
            of_parameters.into_iter().for_each(|block| block.copy_from_slice(&changes.parameters));
        }
        Ok(())
    }
}

/// `y'` on the near side of a switch or an event.
fn slope_before(
    ode: &mut Ode<'_>,
    stride: &Stride<'_>,
    curve: &Curve<'_>,
    near: &Side,
) -> Result<Vec<f64>, Cause> {
    let (mut state, mut slope, n) = (vec![0.0; ode.size()], vec![0.0; ode.size()], near.y.len());
    let (mut settled, mut back) = (Side::default(), f64::EPSILON);
    state[..n].copy_from_slice(&near.y);
    let mut t = near.t;
    loop {
        // Solving the algebraic equations may take the state across the switch.
        ode.initialise(Step::new(t, -stride.step.h), &mut state, &mut slope)?;
        settled.set(ode, near.place, t, &state);
        if settled.is_like(near) || back > 1.0 {
            slope.truncate(n);
            return Ok(slope);
        }
        back *= RETREAT;
        let place = near.place + back.min(1.0) * (curve.step.t - near.place);
        curve.value(place, &mut state);
        t = curve.time(place);
    }
}
