//! Weighted sums of several solutions of one formula with different parameters.

use std::borrow::Cow;

use ndarray::Array1;
use rayon::prelude::*;
use stiffkit_coeffs::liniger_odeh;
use stiffkit_core::stepper::{Implicit, Rejection, Size, Step, Stepper};
use stiffkit_core::{Cause, Error, InputError, Method, Ode, Problem, Solution};

use super::{Correction, a_stable_members, error_constant, growth, is_due};
use crate::fixed::exact::{Terms, check_weights, invalid, number, numbers};
use crate::fixed::{Past, Recurrence, Shape, Start, add_scaled};

/// Liniger and Odeh's averaging in its general form: an A-stable formula of order 1 or
/// 2 is solved for several values of its parameters, and a weighted sum of the solutions has an
/// order of up to 6.
///
/// [`Integrator::error_estimate`](stiffkit_core::Integrator::error_estimate) is the sum less the
/// first solution. If it outgrows that, the run fails with [`Cause::CorrectionTooLarge`]. Up to
/// order 4, [`LinigerOdeh`](crate::LinigerOdeh) does the same for much less work.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Average {
    members: Vec<(f64, Terms)>,
    member_order: usize,
    shape: Shape,
    start: Start,
}

impl Average {
    /// The average of order `k <= 3p` of the `k`-step operator (9) of order `p`, with the implicit
    /// weight `c`. Each point has `k - p` parameters and must be A-stable;
    /// [`point_count`](liniger_odeh::point_count) says how many are needed.
    pub fn adams(
        p: usize,
        k: usize,
        c: f64,
        points: impl IntoIterator<Item: AsRef<[f64]>>,
    ) -> Result<Self, InputError> {
        let points: Vec<_> =
            points.into_iter().map(|u| numbers(u.as_ref())).collect::<Result<_, _>>()?;
        Self::of(k, liniger_odeh::Average::adams(p, k, &number(c)?, &points))
    }

    /// The average of order 4 of the two-step operator of Simpson's type, at four points
    /// `[u1, u2]` with `u1 < -1/2` and `u2 < 6 u1`.
    pub fn simpson(points: [[f64; 2]; 4]) -> Result<Self, InputError> {
        let [a, b, c, d] = points.map(|[u1, u2]| Ok::<_, InputError>([number(u1)?, number(u2)?]));
        Self::of(2, liniger_odeh::Average::simpson(&[a?, b?, c?, d?]))
    }

    /// The `k - 1` states that follow the initial value. By default they are computed.
    pub fn starting_values(self, values: impl IntoIterator<Item: AsRef<[f64]>>) -> Self {
        Self { start: Start::given(values), ..self }
    }

    /// Solves for each parameter point on a thread of its own, with a problem from `problem`.
    /// That pays when the right side or the factorisation is costly. Events and observers see the
    /// single solutions, and nothing checks that those stay close together.
    pub fn solve_in_parallel<'a, D: Size>(
        &self,
        problem: impl Fn() -> Problem<'a, D> + Sync,
    ) -> Result<AveragedSolution, Error> {
        let solve = |(_, terms): &(f64, Terms)| {
            let (members, start) = (vec![(1.0, terms.clone())], self.start.clone());
            problem().solve_with(Self { members, start, ..*self })
        };
        let outcomes: Vec<_> = self.members.par_iter().map(solve).collect();
        Ok(AveragedSolution {
            members: outcomes.into_iter().collect::<Result<_, _>>()?,
            weights: self.members.iter().map(|(weight, _)| *weight).collect(),
        })
    }

    fn of(
        steps: usize,
        average: Result<liniger_odeh::Average, stiffkit_coeffs::Error>,
    ) -> Result<Self, InputError> {
        let average = average.map_err(invalid)?;
        let weights = average.weights_f64();
        check_weights(&weights)?;
        let members = a_stable_members(&average)?;
        let error_constant = error_constant(&members[0]);
        let settling = if average.order() > 4 { Shape::SLOW_SETTLING } else { 0 };
        Ok(Self {
            members: weights.into_iter().zip(members).collect(),
            shape: Shape { steps, order: average.order(), stiff: true, error_constant, settling },
            member_order: average.members()[0].order(),
            start: Start::default(),
        })
    }
}

/// The result of [`Average::solve_in_parallel`].
#[derive(Debug, Clone, PartialEq)]
pub struct AveragedSolution {
    members: Vec<Solution>,
    weights: Vec<f64>,
}

impl AveragedSolution {
    /// The averaged state at a time that [`Solution::at`] accepts for every member.
    pub fn at(&self, t: f64) -> Result<Array1<f64>, InputError> {
        let base = self.members[0].at(t)?;
        let add =
            |sum, (member, &weight): (&Solution, &f64)| Ok(sum + (member.at(t)? - &base) * weight);
        self.members.iter().zip(&self.weights).try_fold(base.clone(), add)
    }

    /// The solution for each parameter point.
    pub fn members(&self) -> &[Solution] {
        &self.members
    }
}

impl Method for Average {
    fn name(&self) -> Cow<'static, str> {
        "average".into()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        // A member by itself is one of several that must share their grid.
        if ode.is_adaptive() && self.member_order < self.shape.order && self.members.len() == 1 {
            return Err(InputError::NeedsFixedStep(self.name().into()));
        }
        let (n, shape) = (ode.size(), self.shape);
        let member = |(weight, terms): &(f64, Terms)| Member {
            weight: *weight,
            terms: terms.clone(),
            past: Past::new(n, if ode.is_adaptive() { shape.depth(ode) } else { shape.steps }),
            implicit: Implicit::new(n),
            x: vec![0.0; n],
            f: vec![0.0; n],
        };
        let members = self.members.iter().map(member).collect();
        let run = Run {
            members,
            member_order: self.member_order,
            shape,
            correction: Correction::new(n),
            guess: vec![0.0; n],
        };
        self.start.stepper(ode, self.name(), Box::new(run))
    }
}

struct Member {
    weight: f64,
    terms: Terms,
    past: Past,
    implicit: Implicit,
    /// The state and the slope at the end of the last attempt.
    x: Vec<f64>,
    f: Vec<f64>,
}

impl Member {
    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        guess: &mut [f64],
    ) -> Result<(), Rejection> {
        let Self { terms, past, x, f, .. } = self;
        let shift = step.h * terms.new_slope;
        terms.known(past, f);
        past.extrapolate(3, 1.0, guess);
        self.implicit.solve(ode, step.end, shift, f, guess, x)?;
        (0..x.len()).for_each(|i| f[i] = (x[i] - f[i]) / shift);
        Ok(())
    }
}

struct Run {
    members: Vec<Member>,
    member_order: usize,
    shape: Shape,
    correction: Correction,
    guess: Vec<f64>,
}

impl Recurrence for Run {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn begin(&mut self, _: &mut Ode<'_>, _: Step, past: &Past) -> Result<(), Cause> {
        for member in &mut self.members {
            member.past.copy_scaled(1.0, past);
            member.implicit.reset();
        }
        self.correction.begin(past);
        Ok(())
    }

    fn respace(&mut self, ode: &mut Ode<'_>, step: Step, past: &Past) -> Result<(), Cause> {
        if is_due(ode, past, &self.members[0].past) {
            return self.begin(ode, step, past);
        }
        let factor = growth(step, &self.members[0].past, self.member_order);
        for member in &mut self.members {
            member.past.respace(step.h, self.shape.order);
            member.past.scale(factor);
            member.past.add_scaled(1.0 - factor, past);
        }
        Ok(())
    }

    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        _: &Past,
        next: &mut [f64],
        slope: &mut [f64],
    ) -> Result<(), Rejection> {
        self.members
            .iter_mut()
            .try_for_each(|member| member.attempt(ode, step, &mut self.guess))?;
        // Differences from the base keep the large weights from magnifying rounding errors.
        let (base, correction) = (&self.members[0], &mut self.correction.value);
        correction.fill(0.0);
        slope.fill(0.0);
        for member in &self.members {
            (0..next.len())
                .for_each(|i| correction[i] += member.weight * (member.x[i] - base.x[i]));
            add_scaled(slope, member.weight, &member.f);
        }
        (0..next.len()).for_each(|i| next[i] = base.x[i] + correction[i]);
        Ok(self.correction.check(&base.x)?)
    }

    fn accept(&mut self) {
        self.members.iter_mut().for_each(|member| member.past.advance(&member.x, &member.f));
    }

    fn error_estimate(&self) -> Option<&[f64]> {
        Some(&self.correction.value)
    }
}
