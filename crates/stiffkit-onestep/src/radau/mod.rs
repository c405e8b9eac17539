//! Radau IIA collocation with variable order (Hairer and Wanner, J. Comput. Appl. Math. 111, 1999).

mod coefficients;
mod collocation;
mod lanes;
mod order;

use std::borrow::Cow;
use std::marker::PhantomData;

use coefficients::Coefficients;
use collocation::{Collocation, Stages};
use lanes::Lanes;
use order::OrderControl;
pub use order::RadauOrder;
use stiffkit_core::stepper::{
    Controller, Corrector, Damping, Interpolant, Iteration, Rejection, Reuse, Size, Step, Stepper,
    Vector, root,
};
use stiffkit_core::{Cause, InputError, Method, Ode};
use stiffkit_linalg::{Quad, QuadWork, with_fastest_quad};

/// A step does not grow to where the iteration would converge more slowly than this.
const SLOWEST_RATE: f64 = 0.2;
/// The iteration aims at this factor times the cube root of rtol, in tolerances, and at most at
/// the second. The true error of a step falls below its estimate in the same way.
const TARGET: [f64; 2] = [0.2, 0.02];
/// The defect magnifies rounding errors by this much, which must not be taken for the method's.
const MAGNIFICATION: f64 = 300.0;

/// Radau IIA of orders 5, 9 and 13: L-stable, and the fastest method for stiff systems at tight
/// tolerances. It takes a mass matrix.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Radau {
    order: Option<RadauOrder>,
}

/// The default settings, so that `solve_with(Radau)` reads like `solve_with(Tsit5)`.
#[expect(non_upper_case_globals, reason = "it stands in for a unit struct")]
pub const Radau: Radau = Radau { order: None };

impl Radau {
    /// Keeps to one order, instead of choosing it from step to step.
    pub fn with_order(order: RadauOrder) -> Self {
        Self { order: Some(order) }
    }
}

impl Method for Radau {
    fn name(&self) -> Cow<'static, str> {
        "radau".into()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        Ok(with_fastest_quad(Start::<D>(
            OrderControl::new(self.order, ode),
            ode.size(),
            PhantomData,
        )))
    }
}

/// What a stepper starts from: its choice of order, and the number of unknowns.
struct Start<D>(OrderControl, usize, PhantomData<D>);

impl<D: Size> QuadWork for Start<D> {
    type Output = Box<dyn Stepper>;

    fn run<Q: Quad>(self) -> Box<dyn Stepper> {
        let Self(order, n, _) = self;
        Box::new(RadauStepper::<D, Q> {
            collocation: Collocation::new(n),
            order,
            controller: Controller::new(0.85, 5.0),
            corrector: Corrector::new(Iteration::Simplified, Reuse::default()),
            weights: D::zeros(n),
            slope: D::zeros(n),
            estimate: D::zeros(n),
            error: 0.0,
            differences: D::filled(n, Lanes::default()),
            past: D::filled(n, Lanes::default()),
            past_step: None,
        })
    }
}

struct RadauStepper<D: Size, Q: Quad> {
    collocation: Collocation<D, Q>,
    order: OrderControl,
    controller: Controller,
    corrector: Corrector,
    weights: Vector<D>,
    /// `y'` at the start of the step, from the last collocation polynomial.
    slope: Vector<D>,
    estimate: Vector<D>,
    error: f64,
    /// The divided differences of this attempt's polynomial, and of the last accepted one.
    differences: Vector<D, Lanes<Q>>,
    past: Vector<D, Lanes<Q>>,
    /// The length and the number of stages of the last accepted step.
    past_step: Option<(f64, usize)>,
}

impl<D: Size, Q: Quad> RadauStepper<D, Q> {
    #[inline(always)]
    fn attempt_with<const S: usize>(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Rejection> {
        let (method, n) = (Coefficients::of(S), self.slope.len());
        let (y, next) = (&y[..n], &mut next[..n]);
        ode.weights(y, &mut self.weights);
        self.extrapolate::<S>(method, step.h);
        let goal = ((TARGET[0] * root(ode.rtol(), 3)).min(TARGET[1]), S as u32 + 4);
        let (collocation, weights) = (&mut self.collocation, &self.weights[..]);
        let mut stages = Stages::<D, Q, S> { collocation, method, step, y, weights };
        if let Err(rejection) =
            self.corrector.solve(ode, &mut stages, method.shifts.lane(0) * step.h, goal)
        {
            return Err(self.iteration_failed(ode, rejection));
        }

        // The polynomial does not collocate at the start, so its defect there measures the error.
        let (stages, differences) = (&self.collocation.stages[..n], &mut self.differences[..n]);
        for i in 0..n {
            next[i] = y[i] + stages[i][S - 1];
            differences[i] = Lanes::<Q>::combine::<S, _>(&method.to_differences, |k| stages[i][k]);
        }
        let (slope, inverse) = (&self.slope[..n], 1.0 / step.h);
        ode.mass_times(
            &mut self.estimate,
            #[inline(always)]
            |i| slope[i] - inverse * stages[i].dot::<S>(&method.start_slope),
        );
        self.collocation.damp(&mut self.estimate);
        self.error =
            ode.error_norm(&self.estimate, y, next) / (1.0 + MAGNIFICATION * ode.rounding_level());
        self.controller.check(ode, self.error, S as u32 + 1)
    }

    /// Guesses the stages by continuing the last polynomial.
    #[inline(always)]
    fn extrapolate<const S: usize>(&mut self, method: &Coefficients, h: f64) {
        let Some((past_h, past_stages)) = self.past_step else {
            return self.collocation.stages.fill(Lanes::default());
        };
        let (ratio, past_nodes) = (h / past_h, &Coefficients::of(past_stages).newton_nodes);
        let mut basis = [Lanes::<Q>::default(); 7];
        let (mut product, ahead) =
            (Lanes::of(&method.ones), Lanes::of(&method.nodes).times::<S>(ratio));
        for j in 0..S {
            let behind = 1.0 - past_nodes[j];
            product = product.times::<S>(ahead.plus::<S>(behind.into()));
            basis[j] = product;
        }
        for (stages, past) in self.collocation.stages.iter_mut().zip(self.past.iter()) {
            *stages = Lanes::<Q>::combine::<S, _>(&basis, |j| past[j]);
        }
    }

    #[cold]
    fn iteration_failed(&mut self, ode: &Ode<'_>, rejection: Rejection) -> Rejection {
        if rejection == Rejection::retry(Cause::NoConvergence, 1.0) {
            return rejection;
        }
        // A fixed step cannot be shortened, but it can start from a safer guess.
        if !ode.is_adaptive() && self.past_step.take().is_some() {
            return Rejection::retry(rejection.cause(), 1.0);
        }
        self.controller.note_rejection();
        self.order.iteration_failed();
        rejection
    }
}

impl<D: Size, Q: Quad> Stepper for RadauStepper<D, Q> {
    fn start(&mut self, ode: &mut Ode<'_>, _: f64, _: &[f64], slope: &[f64]) -> Result<(), Cause> {
        self.slope.copy_from_slice(slope);
        self.past_step = None;
        self.order.reset(ode);
        self.controller.reset();
        self.corrector.reset();
        Ok(())
    }

    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Rejection> {
        match self.order.stages() {
            3 => Q::vectorised(
                #[inline(always)]
                || self.attempt_with::<3>(ode, step, y, next),
            ),
            5 => Q::vectorised(
                #[inline(always)]
                || self.attempt_with::<5>(ode, step, y, next),
            ),
            _ => Q::vectorised(
                #[inline(always)]
                || self.attempt_with::<7>(ode, step, y, next),
            ),
        }
    }

    fn accept(&mut self, ode: &mut Ode<'_>, step: Step, _: &[f64]) -> f64 {
        let stages = self.order.stages();
        let (end_slope, inverse) = (&Coefficients::of(stages).end_slope, 1.0 / step.h);
        Q::vectorised(
            #[inline(always)]
            || {
                for (slope, stages) in self.slope.iter_mut().zip(self.collocation.stages.iter()) {
                    *slope = inverse * stages.dot::<7>(end_slope);
                }
            },
        );
        std::mem::swap(&mut self.past, &mut self.differences);
        self.past_step = Some((step.h, stages));

        let ratio = self.controller.accept(step.h, self.error, stages as u32 + 1);
        // The rate of convergence grows with the step.
        let ratio = ratio.min((SLOWEST_RATE / self.corrector.newton().rate()).max(1.0));
        if self.order.accept(ratio, self.corrector.newton()) {
            self.corrector.reset();
            self.controller.reset();
        }
        self.corrector.hold(ode, ratio)
    }

    fn interpolant(
        &mut self,
        _: &mut Ode<'_>,
        _: Step,
        _: &[f64],
        next: &[f64],
        out: &mut Interpolant,
    ) -> Result<(), Cause> {
        let stages = self.order.stages();
        let nodes = &Coefficients::of(stages).newton_nodes;
        out.push(nodes[0], |i| next[i]);
        for j in 0..stages {
            out.push(nodes[j + 1], |i| self.differences[i][j]);
        }
        Ok(())
    }

    fn takes_sensitivities(&self) -> bool {
        true
    }

    fn error_exponent(&self) -> Option<u32> {
        Some(self.order.stages() as u32 + 1)
    }

    fn takes_mass_matrix(&self) -> bool {
        true
    }

    fn collocation(&self, ode: &Ode<'_>) -> Option<(Cow<'static, str>, Box<dyn Stepper>)> {
        let method = Radau { order: self.order.fixed };
        Some((method.name(), method.stepper::<D>(ode).ok()?))
    }

    fn damping(&mut self) -> Option<&mut dyn Damping> {
        Some(&mut self.collocation)
    }
}
