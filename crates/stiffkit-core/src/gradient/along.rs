//! The adjoint equation `Mᵀ λ' = -Jᵀ λ - ∂h/∂y` along one segment of the solution, where `h` is the
//! integrand of the loss. The gradient is the integral of `λᵀ ∂f/∂p + ∂h/∂p`.

use std::cell::RefCell;

use stiffkit_linalg::{Lu, Matrix};

use super::checkpoints::Segment;
use super::loss::{Part, Parts};
use super::transposer::Transposer;
use super::window::Window;
use crate::driver::Course;
use crate::ode::{Derivatives, factor_entries, nonzero_entries, with_rows_replaced};
use crate::options::Options;
use crate::solution::Dense;
use crate::step::Step;
use crate::system::Recent;
use crate::trace::Places;
use crate::{Cause, Output, Refused, System};

/// A switch at the end of a segment is found again within so many tolerances of its length.
const MOST_TRIMMED: f64 = 100.0;
/// The factor by which the distance from such an end grows until it is on the right side.
const RETREAT: f64 = 8.0;
/// A window's error may change the adjoint by this share of `rtol`.
const WINDOW_SHARE: f64 = 0.1;
/// If no window spans a whole step forwards, one with this share of it is tried.
const NARROW_WINDOW: f64 = 0.1;

/// The solution over one segment, and the right side and the loss along it.
pub(super) struct Along<'c, 'a> {
    pub(super) course: &'c mut Course<'a>,
    pub(super) loss: Parts<'c>,
    pub(super) dense: Dense,
    pub(super) has_integral: bool,
    span: (f64, f64),
    /// The earliest and the latest time at which the right side has the branches of this segment.
    inside: [f64; 2],
    /// The state at the time last asked for.
    y: Vec<f64>,
    states: Recent<Vec<f64>>,
    pub(super) window: Window,
    transposer: Transposer,
    by_parameters: Vec<f64>,
}

impl<'c, 'a> Along<'c, 'a> {
    pub(super) fn new(course: &'c mut Course<'a>, loss: Parts<'c>, has_integral: bool) -> Self {
        let by_parameters = vec![0.0; course.advance.ode.field.parameters.len()];
        let (dense, span, inside, y, states, window, transposer) = Default::default();
        Self {
            course,
            loss,
            dense,
            has_integral,
            span,
            inside,
            y,
            states,
            window,
            transposer,
            by_parameters,
        }
    }

    /// Goes to a segment, and solves it again unless it has kept its interpolants.
    pub(super) fn enter(&mut self, segment: &mut Segment, options: &Options) -> Result<(), Cause> {
        (self.span, self.dense) = (segment.span, Dense::default());
        self.states.forget();
        self.window.span = None;
        self.y.clone_from(&segment.y);
        if let Some(dense) = segment.dense.take() {
            self.dense = dense;
        } else {
            let options = Options {
                span: segment.span,
                output: Output::End,
                first_step: None,
                ..options.clone()
            };
            self.course.reopen(options, &segment.y, &segment.p)?;
            while self.course.try_step(true)? {
                let curve = self.course.advance.curve().filter(|curve| !curve.step.is_instant());
                curve.iter().for_each(|curve| self.dense.push(curve.step, curve.interpolant));
            }
        }
        let ode = &mut self.course.advance.ode;
        ode.field.parameters.copy_from_slice(&segment.p);
        ode.field.sliding.surfaces.clear();
        ode.allow_any_time();
        let (from, to) = self.span;
        self.inside = [from.min(to), from.max(to)];
        let [first, last] = [(from, to), (to, from)].map(|(end, other)| self.trimmed(end, other));
        self.inside = [first.min(last), first.max(last)];
        Ok(())
    }

    /// The time nearest to an end that is not beyond a switch there.
    fn trimmed(&mut self, end: f64, other: f64) -> f64 {
        let most = (MOST_TRIMMED * self.course.advance.ode.rtol()).min(0.01);
        let mut branches_at = |share: f64| {
            let (t, mut branches) = (self.stand(end + share * (other - end)), Vec::new());
            let (system, p) = self.course.advance.ode.posed_system();
            system
                .reverse()
                .into_iter()
                .for_each(|system| system.branches((t, &self.y, p), &mut branches));
            branches
        };
        let (own, mut share) = (branches_at(most), 0.0);
        while share < most && branches_at(share) != own {
            share = (RETREAT * share).max(f64::EPSILON);
        }
        // A decision that changes only that far in belongs to the segment.
        if share < most { end + share * (other - end) } else { end }
    }

    /// The time just before `t`, where no jump at `t` has happened yet.
    pub(super) fn just_before(&self, t: f64) -> f64 {
        let (from, to) = self.span;
        if from < to { t.next_down().max(from) } else { t.next_up().min(from) }
    }

    /// Goes to the nearest time inside the segment, and returns it.
    fn stand(&mut self, t: f64) -> f64 {
        let t = t.clamp(self.inside[0], self.inside[1]);
        let (y, is_known) = self.states.at(t);
        if is_known {
            self.y.copy_from_slice(y);
        } else {
            self.dense.value(t, &mut self.y);
            y.clone_from(&self.y);
        }
        t
    }

    fn jacobian(&mut self, t: f64) -> Result<&Matrix, Cause> {
        let t = self.stand(t);
        let step = Step::new(t, self.span.1 - self.span.0);
        self.course.advance.ode.update_jacobian(step, &self.y, None, Derivatives::Approximate)
    }

    /// The part within the segment of the step forwards that holds `t`, turned backwards.
    pub(super) fn step_around(&self, t: f64) -> Option<Step> {
        let (step, _) = self.dense.steps.get(Step::index_at(&self.dense.steps, t))?;
        let [t, end] = [step.end, step.t].map(|t| t.clamp(self.inside[0], self.inside[1]));
        Some(Step { t, h: end - t, end })
    }

    /// Tries for a window over that step, or over a part of it from `t`. `scale(i)` is the size that a
    /// component of the adjoint counts with.
    pub(super) fn open_window(&mut self, step: Step, t: f64, scale: impl Fn(usize) -> f64) {
        // A Jacobian that the user gives may be only an approximation.
        if self.course.advance.ode.field.given_jacobian.is_some() {
            return;
        }
        let tolerance = WINDOW_SHARE * self.course.advance.ode.rtol();
        let mut window = std::mem::take(&mut self.window);
        let end = step.at((step.fraction(t) + NARROW_WINDOW).min(1.0));
        for span in [step, Step { t, h: end - t, end }] {
            let allowed = |i: usize, j: usize| tolerance * scale(j) / (scale(i) * span.h.abs());
            window.open(span, allowed, |t, visit| self.jacobian(t).into_iter().for_each(visit));
            if window.span.is_some() {
                break;
            }
        }
        self.window = window;
    }

    /// Writes the Jacobian of the adjoint equation.
    pub(super) fn write_jacobian(&mut self, t: f64, out: &mut Matrix) {
        let mut transposer = std::mem::take(&mut self.transposer);
        if let Some((entries, values)) = self.window.at(t) {
            let mut write = transposer.writer(out);
            for (&[i, j], &value) in entries.iter().zip(values) {
                write(i as usize, j as usize, value);
            }
        } else if let Ok(jacobian) = self.jacobian(t) {
            jacobian.for_each(transposer.writer(out));
        } else {
            out[(0, 0)] = f64::NAN;
        }
        self.transposer = transposer;
    }

    /// Adds the derivatives of a term to `weights`.
    pub(super) fn add_term(&mut self, index: usize, weights: &mut Places) {
        let t = self.loss.times[index];
        // The state itself is continuous at a switch, so it needs no distance from one.
        self.dense.value(self.just_before(t), &mut self.y);
        let p = &self.course.advance.ode.field.parameters;
        if let Some(term) = self.loss.at(Part::Term(index), (t, &self.y, p)) {
            weights.state.iter_mut().zip(term.by_state).for_each(|(sum, by)| *sum += by);
            weights.parameters.iter_mut().zip(term.by_parameters).for_each(|(sum, by)| *sum += by);
        }
    }

    /// Writes the integrand of the gradient by the `wanted` parameters, and then that of the loss.
    pub(super) fn integrands(
        &mut self,
        t: f64,
        adjoint: &[f64],
        wanted: &[usize],
        out: &mut [f64],
    ) -> Result<(), Refused> {
        let t = self.stand(t);
        let (system, p) = self.course.advance.ode.posed_system();
        let at = (t, &self.y[..], p);
        if !wanted.is_empty() {
            system.reverse().ok_or(Refused)?.pull_to_parameters(
                at,
                adjoint,
                &mut self.by_parameters,
            )?;
        }
        out.iter_mut().zip(wanted).for_each(|(out, &k)| *out = self.by_parameters[k]);
        out[wanted.len()] = 0.0;
        if let Some(h) = self.has_integral.then(|| self.loss.at(Part::Integrand, at)).flatten() {
            out.iter_mut().zip(wanted).for_each(|(out, &k)| *out += h.by_parameters[k]);
            out[wanted.len()] = h.value;
        }
        Ok(())
    }

    /// The `λ` for which `Mᵀ λ` weighs each consistent change of the state as `weights` does.
    ///
    /// Such a change obeys `wᵀ (J s + ∂f/∂p δp) = 0` for each algebraic equation `wᵀ f = 0`. So the
    /// weight on an algebraic unknown passes to the others, and to the parameters.
    pub(super) fn adjoint_of(&mut self, t: f64, weights: &mut Places) -> Result<Vec<f64>, Cause> {
        let (mut adjoint, n) = (weights.state.clone(), weights.state.len());
        let Some(mass) = self.course.advance.ode.mass.clone() else { return Ok(adjoint) };
        let t = self.stand(t);
        let (jacobian, mut lu) = (nonzero_entries(self.jacobian(t)?), Lu::new());
        let entries = with_rows_replaced(n, mass.entries(), &mass.constraints, jacobian);
        factor_entries(
            &mut lu,
            n,
            entries.into_iter().map(|(i, j, value)| (j, i, value)).collect(),
        )?;
        lu.solve(&mut adjoint);
        let mut on_equations = vec![0.0; n];
        for constraint in &mass.constraints {
            let weight = std::mem::take(&mut adjoint[constraint.row]);
            constraint.weights.iter().for_each(|&(i, w)| on_equations[i] += weight * w);
        }
        let (system, p) = self.course.advance.ode.posed_system();
        let system = system.reverse().ok_or(Refused)?;
        system.pull_to_parameters((t, &self.y, p), &on_equations, &mut self.by_parameters)?;
        weights.parameters.iter_mut().zip(&self.by_parameters).for_each(|(sum, by)| *sum -= by);
        Ok(adjoint)
    }

    /// Writes `Mᵀ λ`.
    pub(super) fn weigh(&self, adjoint: &[f64], weights: &mut [f64]) {
        let Some(mass) = &self.course.advance.ode.mass else {
            return weights.copy_from_slice(adjoint);
        };
        weights.fill(0.0);
        mass.entries().for_each(|(i, j, value)| weights[j] += value * adjoint[i]);
    }
}

/// The right side of the adjoint equation.
pub(super) struct Backward<'b, 'c, 'a>(pub(super) &'b RefCell<Along<'c, 'a>>);

impl System for Backward<'_, '_, '_> {
    fn rhs(&mut self, t: f64, adjoint: &[f64], _: &[f64], out: &mut [f64]) -> Result<(), Refused> {
        let along = &mut *self.0.borrow_mut();
        let is_pulled = along.window.pull(t, adjoint, out).is_some();
        let t = if is_pulled && !along.has_integral { t } else { along.stand(t) };
        let (system, p) = along.course.advance.ode.posed_system();
        let at = (t, &along.y[..], p);
        if !is_pulled {
            system.reverse().ok_or(Refused)?.pull_to_state(at, adjoint, out)?;
        }
        match along.has_integral.then(|| along.loss.at(Part::Integrand, at)).flatten() {
            Some(h) => out.iter_mut().zip(h.by_state).for_each(|(out, by)| *out = -*out - by),
            None => out.iter_mut().for_each(|out| *out = -*out),
        }
        Ok(())
    }

    fn next_discontinuity(&mut self, t: f64, end: f64, _: &[f64]) -> Option<f64> {
        let along = &mut *self.0.borrow_mut();
        let (system, p) = along.course.advance.ode.posed_system();
        system.next_discontinuity(t, end, p)
    }

    /// The first pass has found whatever the right side hides, but nothing of the integrand.
    fn uses_time(&mut self, _: f64, _: &[f64], _: &[f64]) -> Option<bool> {
        Some(self.0.borrow().has_integral)
    }
}
