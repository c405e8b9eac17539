//! The pass backwards: from the last segment to the first, and across the events between them.

use std::cell::RefCell;
use std::collections::BTreeSet;

use super::along::{Along, Backward};
use super::checkpoints::{Checkpoints, Segment};
use super::loss::{Parts, dot};
use super::pace::{dips, growing, panel_end};
use super::projection::Projection;
use super::quadrature::Quadrature;
use super::transient::Transient;
use crate::driver::Course;
use crate::follow::Follower;
use crate::ode::initial_sensitivity;
use crate::options::Options;
use crate::solution::Dense;
use crate::trace::{Place, Places};
use crate::{
    Cause, Error, InputError, Integrator, MassMatrix, Output, Pattern, Problem, Stats, Wrt,
};

/// The share of the loss's own error that the adjoint of a component may add in a step.
const SHARE: f64 = 0.1;
/// The steps backwards that are kept for the quadrature.
const KEPT_STEPS: usize = 64;

/// The share of a stretch that may be skipped at jumps of an algebraic adjoint, in units of `rtol`,
/// and the factor by which a gap grows while it is too narrow.
const SKIPPED: f64 = 10.0;
const GAP_GROWTH: f64 = 8.0;

/// Makes an integrator with the user's method.
pub(super) type Build<'m> = &'m dyn for<'b> Fn(Problem<'b>) -> Result<Integrator<'b>, InputError>;

/// The loss followed by its derivatives, and the work backwards.
pub(super) fn gradient(
    course: &mut Course<'_>,
    mut loss: Parts<'_>,
    wrt: &[Wrt],
    build: Build<'_>,
) -> Result<(Vec<f64>, Stats), Error> {
    let (options, n) = (course.advance.options.clone(), course.advance.y.len());
    let seeds = seeds(course, wrt)?;
    course.follower = Some(Follower::new(wrt.to_vec()));
    course.advance.ode.serves_adjoint = true;
    let record = Checkpoints::record(course, &mut loss);
    let mut record = record.map_err(|cause| course.failure(cause))?;
    // The segments that are solved again share the budget with the first pass.
    let options = Options { max_steps: options.max_steps.saturating_mul(3), ..options };

    let pattern = transposed_pattern(course, &record.segments);
    let mass = course
        .advance
        .ode
        .mass
        .as_ref()
        .map(|mass| MassMatrix::from_entries(n, mass.entries().map(|(i, j, m)| (j, i, m))));
    let collocation = course.advance.stepper.collocation(&course.advance.ode);
    let atol = adjoint_atol(course, &record);
    let count = course.advance.ode.field.parameters.len();
    let transient = (collocation.is_some() && mass.is_none()).then(Transient::default);
    let along = RefCell::new(Along::new(course, loss, record.has_integral));
    let mut problem =
        Problem::from_system(Backward(&along), vec![0.0; n], (options.span.1, options.span.0))
            .jacobian(|t, _, matrix| along.borrow_mut().write_jacobian(t, matrix))
            .rtol(options.rtol)
            .atol(atol)
            .max_step(options.max_step)
            .max_steps(options.max_steps)
            .discontinuities(options.discontinuities.iter().copied())
            .output(Output::End);
    problem = pattern.into_iter().fold(problem, Problem::sparsity);
    problem = mass.into_iter().fold(problem, Problem::mass_matrix);
    problem = options.time_limit.into_iter().fold(problem, Problem::time_limit);

    let wanted = wanted_parameters(wrt, &record.segments);
    let mut sweep = Sweep {
        backward: build(problem)?.course,
        along: &along,
        weights: Places::new(vec![0.0; n], vec![0.0; count]),
        integrals: Quadrature::new(wanted.len() + 1, options.rtol),
        kept: Dense::default(),
        projection: Projection::new(n),
        transient,
        work: Stats::default(),
        wanted,
    };
    sweep.backward.advance.ode.serves_adjoint = true;
    if let Some(collocation) = collocation {
        (sweep.backward.method, sweep.backward.advance.stepper) = collocation;
    }
    // Its derivative by the time is only as smooth as the interpolants, too little for a Rosenbrock method.
    sweep.backward.advance.ode.field.has_exact_jacobian = false;
    while let Some(mut segment) = record.segments.pop() {
        let entered = along.borrow_mut().enter(&mut segment, &options);
        entered.map_err(|cause| along.borrow().course.failure(cause))?;
        sweep.cross(&segment, record.error).map_err(|cause| sweep.backward.failure(cause))?;
    }
    let start = along.borrow().just_before(options.span.0);
    sweep.make_consistent(start).map_err(|cause| sweep.backward.failure(cause))?;

    let Places { state, parameters, .. } = &sweep.weights;
    let slope = |(wrt, seed): (&Wrt, &Vec<(usize, f64)>)| {
        let direct = if let Wrt::Parameter(k) = *wrt { parameters[k] } else { 0.0 };
        direct + seed.iter().map(|&(i, slope)| dot(&[state[i]], &[slope])).sum::<f64>()
    };
    let value = record.value - sweep.integrals.sums[sweep.wanted.len()];
    let results = [value].into_iter().chain(wrt.iter().zip(&seeds).map(slope));
    sweep.work.add(sweep.backward.advance.ode.stats().clone());
    Ok((results.collect(), sweep.work))
}

/// The nonzero derivatives of the initial value by each quantity.
fn seeds(course: &mut Course<'_>, wrt: &[Wrt]) -> Result<Vec<Vec<(usize, f64)>>, InputError> {
    let (t, mut s) = (course.advance.t, vec![0.0; course.advance.y.len()]);
    let (system, p) = course.advance.ode.posed_system();
    let seed = |&wrt: &Wrt| {
        if !wrt.exists(s.len(), p.len()) {
            return Err(InputError::NoSuchSensitivity(wrt));
        }
        s.fill(0.0);
        initial_sensitivity(system, t, p, wrt, &mut s)?;
        Ok(s.iter().copied().enumerate().filter(|entry| entry.1 != 0.0).collect())
    };
    wrt.iter().map(seed).collect()
}

/// The parameters that are asked for, and those to which events pass a change on.
fn wanted_parameters(wrt: &[Wrt], segments: &[Segment]) -> Vec<usize> {
    let asked =
        wrt.iter().filter_map(|wrt| if let Wrt::Parameter(k) = *wrt { Some(k) } else { None });
    let assignments = segments
        .iter()
        .flat_map(|segment| &segment.entrance)
        .flat_map(|entrance| &entrance.0.assignments);
    let assigned = assignments.filter_map(|(target, terms)| match *target {
        Place::Parameter(k) if !terms.is_empty() => Some(k),
        _ => None,
    });
    asked.chain(assigned).collect::<BTreeSet<_>>().into_iter().collect()
}

/// An error of `λ` counts by the size of its component. One that stays at zero may be fed by a
/// parameter that is zero, so it counts as much as the largest.
fn adjoint_atol(course: &Course<'_>, record: &Checkpoints) -> Vec<f64> {
    let (tolerance, largest) = (&course.advance.ode.tolerance, crate::sums::largest(&record.sizes));
    let atol = |(i, &size): (usize, &f64)| {
        let size = if size > tolerance.atol[i] { size } else { largest.max(1.0) };
        (SHARE * record.error / size).clamp(f64::MIN_POSITIVE.sqrt(), f64::MAX)
    };
    record.sizes.iter().enumerate().map(atol).collect()
}

/// All entries that the first pass has seen, and those at the start of each segment if the right
/// side has branches that hide some.
fn transposed_pattern(course: &mut Course<'_>, segments: &[Segment]) -> Option<Pattern> {
    let varies = course.follower.as_ref().is_some_and(|it| it.has_branches && it.may_hide_jumps);
    let (ode, mut entries) = (&mut course.advance.ode, Vec::new());
    let mut pattern = Pattern::new(ode.size(), []).ok()?;
    for Segment { span, y, p, .. } in &segments[..if varies { segments.len() } else { 1 }] {
        pattern =
            pattern.union(ode.field.system.pattern(span.0, y, p)?.entries().map(|(i, j)| (j, i)));
    }
    ode.jacobian().filter(|_| varies).inspect(|seen| seen.for_each(|i, j, _| entries.push((j, i))));
    Some(pattern.union(entries))
}

struct Sweep<'b, 'c, 'a> {
    backward: Course<'b>,
    along: &'b RefCell<Along<'c, 'a>>,
    /// The derivatives of all that comes later in the loss, by the values at the time reached.
    weights: Places,
    wanted: Vec<usize>,
    integrals: Quadrature,
    kept: Dense,
    projection: Projection,
    /// Given for a collocation method without a mass matrix.
    transient: Option<Transient>,
    /// That of the stretches before the latest.
    work: Stats,
}

impl Sweep<'_, '_, '_> {
    /// Goes from the end of a segment to before its entrance.
    fn cross(&mut self, segment: &Segment, error: f64) -> Result<(), Cause> {
        let scale = |&k: &usize| Wrt::Parameter(k).scale(&[], &segment.p, |_| 0.0);
        let floors = self.wanted.iter().map(scale).chain([1.0]).map(|scale| SHARE * error / scale);
        self.integrals.floors = floors.collect();
        let (stops, times) = (dips(&self.along.borrow().dense), self.along.borrow().loss.times);
        let mut t = segment.span.1;
        for index in segment.terms.clone().rev() {
            self.integrate((t, times[index]), &stops)?;
            t = times[index];
            self.along.borrow_mut().add_term(index, &mut self.weights);
            self.transient.iter_mut().for_each(Transient::jump);
        }
        self.integrate((t, segment.span.0), &stops)?;
        for (&k, sum) in self.wanted.iter().zip(&mut self.integrals.sums) {
            self.weights.parameters[k] -= std::mem::take(sum);
        }
        if let Some((passage, fall)) = segment.entrance.as_deref() {
            self.make_consistent(segment.span.0)?;
            self.weights.time = *fall;
            passage.pull_back(&mut self.weights);
            self.transient.iter_mut().for_each(Transient::jump);
        }
        Ok(())
    }

    /// Moves the weights off the algebraic unknowns.
    fn make_consistent(&mut self, t: f64) -> Result<(), Cause> {
        let mut along = self.along.borrow_mut();
        let adjoint = along.adjoint_of(t, &mut self.weights)?;
        along.weigh(&adjoint, &mut self.weights.state);
        Ok(())
    }

    /// An algebraic component of `λ` jumps wherever the Jacobian does, if only by the mismatch of two
    /// interpolants. No step crosses that, but `Mᵀ λ` is continuous, so the run starts afresh beyond.
    fn integrate(&mut self, (mut t, end): (f64, f64), stops: &[f64]) -> Result<(), Cause> {
        let ode = &self.backward.advance.ode;
        let is_algebraic = ode.mass.as_ref().is_some_and(|mass| !mass.constraints.is_empty());
        let (mut gap, mut spare) = (0.0, SKIPPED * ode.rtol() * (end - t).abs());
        while t != end {
            match self.run((t, end), stops) {
                Err(Cause::StepUnderflow) if is_algebraic && gap < spare => {
                    let reached = self.backward.advance.t;
                    let least =
                        GAP_GROWTH * GAP_GROWTH * f64::EPSILON * reached.abs().max(end.abs());
                    gap = if (reached - t).abs() < GAP_GROWTH * gap {
                        GAP_GROWTH * gap
                    } else {
                        least
                    };
                    spare -= gap;
                    t = if (end - reached).abs() > gap {
                        reached + gap.copysign(end - t)
                    } else {
                        end
                    };
                }
                outcome => return outcome,
            }
        }
        Ok(())
    }

    /// Leaves the weights and the integrals at the time reached, even if that is not the end.
    fn run(&mut self, span: (f64, f64), stops: &[f64]) -> Result<(), Cause> {
        let start = self.along.borrow().just_before(span.0);
        let mut adjoint = self.along.borrow_mut().adjoint_of(start, &mut self.weights)?;
        let first_step = self.transient.as_ref().and_then(Transient::first_step);
        let options = Options {
            span,
            first_step,
            stop_times: stops.to_vec(),
            ..self.backward.advance.options.clone()
        };
        // Each stretch begins with a transient, so what a method has learnt in the last misleads it.
        self.work.add(std::mem::take(&mut self.backward.advance.ode.field.stats));
        self.backward.reopen(options, &adjoint, &[])?;
        let mut summed = span.0;
        loop {
            if let Some(transient) = &mut self.transient {
                transient.prepare(&mut self.backward, self.along, &self.wanted);
            }
            let (stepped, advance) = (self.backward.try_step(true), &self.backward.advance);
            let (t, goes_on) = (advance.t, stepped == Ok(true));
            let curve = advance.curve().filter(|_| goes_on);
            if let Some(curve) = curve {
                self.kept.push(curve.step, curve.interpolant);
                // Modes that a step has passed over would swing between its start and its stages.
                if advance.ode.tolerance.has_slack() && !curve.step.is_instant() {
                    self.kept.drop_last_term(adjoint.len());
                }
            }
            // An instant belongs to the panel that begins there.
            let is_full = self.kept.steps.len() >= KEPT_STEPS
                && curve.is_some_and(|curve| !curve.step.is_instant());
            if !goes_on || is_full || advance.is_at_boundary() {
                self.sum((std::mem::replace(&mut summed, t), t), &mut adjoint)?;
            }
            if !goes_on {
                self.along.borrow().weigh(&self.backward.advance.y, &mut self.weights.state);
                return stepped.map(drop);
            }
        }
    }

    /// Integrates over the steps that are kept, and forgets them.
    fn sum(&mut self, span: (f64, f64), adjoint: &mut [f64]) -> Result<(), Cause> {
        let Self { along, integrals, kept, projection, wanted, .. } = self;
        // Steps that grow show a transient of the adjoint, unless it is one of the loss's integrand.
        let growing = if along.borrow().has_integral { 0 } else { growing(&kept.steps) };
        let limit = |t: f64, end: f64| {
            panel_end(&along.borrow().dense.steps, t, panel_end(&kept.steps[growing..], t, end))
        };
        integrals.add(span, limit, |panel, s, out| {
            projection.value(kept, panel, s, adjoint);
            Ok(along.borrow_mut().integrands(panel.at(s), adjoint, wanted, out)?)
        })?;
        kept.steps.clear();
        kept.terms.clear();
        Ok(())
    }
}
