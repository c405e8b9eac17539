//! Integrates in growing spells, and tries Newton's method after each.
//!
//! A root counts only if it is clear that the solution goes there: Newton's method alone may leap to
//! another of several steady states.

use stiffkit_linalg::{Complex64, Dependency};

use super::balance::{Balance, Root};
use super::motion::Motion;
use super::result::SteadyState;
use crate::driver::Course;
use crate::options::Options;
use crate::size::Size;
use crate::{Cause, Error, Fate, InputError, Method, Obstacle, Output, Problem, Status};

/// Each spell ends at this multiple of the time elapsed before it.
const SPELL: f64 = 4.0;
/// The search ends after so many times the span, and a system with inputs or events runs for at
/// least so many.
const HORIZON: f64 = 1e18;
const INPUTS_END: f64 = 1e6;
/// The stops in the span of a right side whose inputs are not known, so that none is passed over.
const STOPS: u32 = 256;
/// A root within so many tolerances is where the solution is.
const NEAR: f64 = 100.0;
/// Without a regular root, the solution must be still for so many spells.
const STILL_SPELLS: u32 = 4;
/// A real part below this share of the largest eigenvalue is rounding, if the Jacobian is exact,
/// and if it comes from differences.
const NEUTRAL: [f64; 2] = [1e-13, 1e-9];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stability {
    Stable,
    /// The eigenvalues do not tell.
    Neutral,
    Unstable,
}

type Spectrum = (Stability, Vec<Complex64>);

impl<D: Size> Problem<'_, D> {
    /// The steady state that the solution reaches, with the conserved quantities of the initial
    /// value. The span gives the start and a time scale. The search goes on beyond its end, through
    /// any events and inputs.
    ///
    /// If the solution oscillates or grows, the result is a steady state that it does not reach, and
    /// its [`fate`](SteadyState::fate) says so. If there is none either, the search fails with
    /// [`Cause::NoSteadyState`]. Any [sensitivities](Problem::sensitivities) are those of the steady state.
    pub fn steady_state_with(self, method: impl Method) -> Result<SteadyState, Error> {
        let integrator = self.output(Output::End).integrator(method)?;
        let (mut course, has_judge) = (integrator.course, integrator.judge.is_some());
        let Options { span: (start, end), fixed_step, .. } = course.advance.options;
        let obstacles = [
            (
                course.advance.has_delays(),
                "its stability would depend on the delays; solve over a long span",
            ),
            (fixed_step.is_some(), "the search needs adaptive steps"),
            (has_judge, "it has no error estimate and no accuracy; set the tolerances"),
            (end <= start, "the span must run forwards, since it gives the time scale"),
        ];
        if let Some(&(_, reason)) = obstacles.iter().find(|obstacle| obstacle.0) {
            return Err(InputError::SteadyStateUnsupported(reason).into());
        }
        let is_driven = is_driven(&mut course);
        prolong(&mut course, is_driven)?;
        Search::run(&mut course, end - start, is_driven).map_err(|cause| course.failure(cause))
    }
}

struct Search<'s, 'a> {
    course: &'s mut Course<'a>,
    motion: Motion,
    /// Whether the right side may change with the time, or events may act.
    is_driven: bool,
    laws: Vec<Dependency>,
    /// Whether the laws stay as they are when any `θ` changes.
    laws_are_fixed: bool,
    still_spells: u32,
    /// The latest root, which the solution may not reach.
    candidate: Option<Root>,
    /// The state whose eigenvalues were computed last, since those of a large system take long.
    judged: Option<(Vec<f64>, Spectrum)>,
}

/// Whether anything but the state may change the right side.
fn is_driven(course: &mut Course<'_>) -> bool {
    let (t, y) = (course.advance.t, course.advance.y[..course.advance.ode.posed_size()].to_vec());
    let acts = course.has_effects() || !course.advance.options.discontinuities.is_empty();
    let ((system, p), mut branches) = (course.advance.ode.posed_system(), Vec::new());
    system.reverse().into_iter().for_each(|system| system.branches((t, &y, p), &mut branches));
    acts || !branches.is_empty() || system.uses_time(t, &y, p) != Some(false)
}

/// Moves the end of the span to the horizon.
fn prolong(course: &mut Course<'_>, is_driven: bool) -> Result<(), InputError> {
    let (advance, mut options) = (&course.advance, course.advance.options.clone());
    let (y, p) =
        (advance.y[..advance.ode.posed_size()].to_vec(), advance.ode.field.parameters.clone());
    let (start, length) = (options.span.0, options.span.1 - options.span.0);
    if is_driven && course.advance.ode.field.system.relief().is_none() {
        options
            .stop_times
            .extend((1..=STOPS).map(|k| start + length * f64::from(k) / f64::from(STOPS)));
    }
    options.span.1 = (start + HORIZON * length).min(f64::MAX.sqrt()).max(options.span.1);
    course.set_options(Options { max_step: f64::INFINITY, ..options });
    course.rewind(&y, &p)
}

impl<'a> Search<'_, 'a> {
    /// `length` is that of the span as it was posed.
    fn run(course: &mut Course<'a>, length: f64, is_driven: bool) -> Result<SteadyState, Cause> {
        let start = course.advance.t;
        course.open()?;

        let motion = Motion::new(&course.advance.y, course.advance.ode.posed_size());
        let mut search = Search {
            course,
            motion,
            is_driven,
            laws: Vec::new(),
            laws_are_fixed: true,
            still_spells: 0,
            candidate: None,
            judged: None,
        };
        search.find_laws();
        let (earliest, mut due) = (if is_driven { INPUTS_END * length } else { 0.0 }, 0.0);
        let outcome = loop {
            let elapsed = search.course.advance.t - start;
            if elapsed >= due {
                if elapsed >= earliest
                    && let Some(found) = search.look(elapsed / length)?
                {
                    return Ok(found);
                } else if elapsed >= length && search.motion.oscillates() {
                    break Ok(());
                }
                let advance = &search.course.advance;
                search.motion.begin_spell(&advance.y, &advance.ode.tolerance);
                due = SPELL * elapsed.max(f64::MIN_POSITIVE);
            }
            match search.course.try_step(false) {
                Ok(true) if !search.motion.has_exploded() => {}
                other => break other.map(drop),
            }
            search.course.recorder.solution.forget_rows();
            search.motion.follow(&search.course.advance.y, &search.course.advance.ode.tolerance);
        };
        search.give_up(outcome)
    }

    fn balance(&mut self) -> Balance<'_, 'a> {
        Balance { t: self.course.advance.t, ode: &mut self.course.advance.ode, laws: &self.laws }
    }

    fn find_laws(&mut self) {
        let state = self.course.advance.y.clone();
        (self.laws, self.laws_are_fixed) = self.balance().find_laws(&state);
    }

    fn newton(&mut self) -> Option<Root> {
        let (advance, laws) = (&mut self.course.advance, &self.laws);
        Balance { t: advance.t, ode: &mut advance.ode, laws }.newton(&advance.y, &self.motion)
    }

    fn stability(&mut self, state: &[f64]) -> Result<Spectrum, Cause> {
        let ode = &self.course.advance.ode;
        let is_same = |old: &[f64]| {
            (0..ode.posed_size())
                .all(|i| (old[i] - state[i]).abs() <= ode.tolerance.allowed(i, state[i]))
        };
        if let Some((_, known)) =
            self.judged.as_ref().filter(|old| !self.is_driven && is_same(&old.0))
        {
            return Ok(known.clone());
        }
        let Some(all) = self.balance().spectrum(state)? else {
            return Ok((Stability::Neutral, Vec::new()));
        };
        let noise = NEUTRAL[usize::from(!self.course.advance.ode.has_exact_jacobian())];
        let rounding = noise * all.iter().map(|value| value.norm()).fold(0.0, f64::max);
        let stability = match all.first() {
            Some(first) if first.re > rounding => Stability::Unstable,
            Some(first) if first.re >= -rounding => Stability::Neutral,
            _ => Stability::Stable,
        };
        self.judged = Some((state.to_vec(), (stability, all.clone())));
        Ok((stability, all))
    }

    /// The steady state, if it is clear by now, after so many times the span.
    fn look(&mut self, spans: f64) -> Result<Option<SteadyState>, Cause> {
        if self.is_driven {
            self.find_laws();
        }
        let (root, advance) = (self.newton(), &self.course.advance);
        let (state, tolerance, n) =
            (advance.y.clone(), &advance.ode.tolerance, advance.ode.posed_size());
        let is_still = spans > 0.0 && self.motion.is_still(tolerance);
        self.still_spells = if is_still && spans >= 1.0 { self.still_spells + 1 } else { 0 };
        let is_at_rest = self.still_spells >= STILL_SPELLS;
        let Some(root) = root else {
            let is_steady = is_at_rest && self.balance().is_balanced(&state);
            return is_steady.then(|| self.conclude(state, Fate::Settles)).transpose();
        };
        let is_near = (0..n)
            .all(|i| (root.state[i] - state[i]).abs() <= NEAR * tolerance.allowed(i, state[i]));
        let mut found = None;
        if (is_near || root.is_direct) && (is_still || !self.is_driven) {
            let (stability, eigenvalues) = self.stability(&root.state)?;
            let is_regular = stability != Stability::Neutral && self.laws_are_fixed;
            let is_reached = match stability {
                // Only the run itself knows the sensitivities.
                _ if state.len() > n && !is_regular => is_near && is_at_rest,
                Stability::Stable => self.laws_are_fixed || is_near,
                Stability::Neutral => is_near && (is_still || is_at_rest),
                Stability::Unstable => is_near && is_at_rest,
            };
            found = is_reached
                .then(|| self.result(root.state.clone(), (stability, eigenvalues), Fate::Settles));
        }
        self.candidate = Some(root);
        found.transpose()
    }

    fn conclude(&mut self, state: Vec<f64>, fate: Fate) -> Result<SteadyState, Cause> {
        let spectrum = self.stability(&state)?;
        self.result(state, spectrum, fate)
    }

    fn result(
        &mut self,
        mut y: Vec<f64>,
        (stability, eigenvalues): Spectrum,
        fate: Fate,
    ) -> Result<SteadyState, Cause> {
        let (size, has_settled) = (self.course.advance.ode.posed_size(), fate == Fate::Settles);
        if y.len() > size
            && self.laws_are_fixed
            && !(has_settled && stability == Stability::Neutral)
        {
            self.balance().differentiate(&mut y).or(Err(Obstacle::Infinite))?;
        } else if y.len() > size && !has_settled {
            return Err(Cause::NoSteadyState(fate));
        }
        let stable = stability == Stability::Stable
            || stability == Stability::Neutral && has_settled && self.motion.has_moved;
        let (advance, conserved) = (&self.course.advance, self.laws.len());
        let (parameters, stats) =
            (advance.ode.field.parameters.clone(), advance.ode.stats().clone());
        Ok(SteadyState {
            y,
            parameters,
            t: advance.t,
            stable,
            eigenvalues,
            fate,
            conserved,
            stats,
            size,
        })
    }

    /// Ends a search whose run has not come to rest, with a root that it does not reach if the
    /// equations have one at all times.
    fn give_up(&mut self, outcome: Result<(), Cause>) -> Result<SteadyState, Cause> {
        let fate = match (outcome, self.motion.fate(&self.course.advance.ode.tolerance)) {
            _ if matches!(self.course.status(), Status::Stopped | Status::Cancelled) => {
                return Err(Cause::NoSteadyState(Fate::Unsettled));
            }
            (Err(Cause::BlowUp), _) => Fate::Grows,
            (Ok(()), Fate::Settles) => Fate::Unsettled,
            (Ok(()), fate) | (Err(Cause::StepBudget), fate @ Fate::Oscillates) => fate,
            (Err(cause), _) => return Err(cause),
        };
        let root = self.newton().or(self.candidate.take());
        match root
            .filter(|root| !self.course.has_effects() && self.is_steady_throughout(&root.state))
        {
            Some(root) => self.conclude(root.state, fate),
            None => Err(Cause::NoSteadyState(fate)),
        }
    }

    /// Whether the right side is zero at this state at earlier times too.
    fn is_steady_throughout(&mut self, state: &[f64]) -> bool {
        let (start, end) = (self.course.advance.options.span.0, self.course.advance.t);
        let (ode, laws) = (&mut self.course.advance.ode, &self.laws);
        ode.allow_any_time();
        (0..STOPS).take(if self.is_driven { usize::MAX } else { 1 }).all(|k| {
            let t = start + (end - start) * (2.0 - crate::ode::probe(k as usize));
            Balance { ode: &mut *ode, t, laws }.is_balanced(state)
        })
    }
}
