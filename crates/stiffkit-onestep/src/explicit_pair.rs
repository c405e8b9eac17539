//! Explicit Runge-Kutta pairs for problems that are not stiff.
//!
//! In both, the last stage of a step is evaluated at the new state and is the first of the next.

use std::borrow::Cow;
use std::marker::PhantomData;
use std::ops::Deref;

use seq_macro::seq;
use stiffkit_coeffs::tables::{DOP853, TSIT5};
use stiffkit_core::stepper::{
    Controller, Damping, Interpolant, Rejection, Size, Step, Stepper, Vector, all_finite,
    weighted_sum,
};
use stiffkit_core::{Cause, InputError, Method, Ode, Refused};

/// Tsitouras's pair of orders 5 and 4 (Comput. Math. Appl. 62, 2011), for moderate tolerances.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Tsit5;

/// Dormand and Prince's method of order 8, as in Hairer, Nørsett and Wanner's DOP853, for tight
/// tolerances. Its interpolant has order 7 and costs three more calls of the right side.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Dop853;

/// A pair with `S` stages, those for the interpolant included.
trait Pair<const S: usize>: Sized + 'static {
    const A: &'static [[f64; S]; S];
    const NODES: &'static [f64; S];
    /// The stage that is evaluated at the new state. The one before it has the same time.
    const LAST: usize;
    const EXPONENT: u32;
    /// The length of the real stability interval.
    const STABLE_UP_TO: f64;

    /// The error of the step, in units of the tolerance.
    fn error(
        h: f64,
        k: &[impl Deref<Target = [f64]>],
        scratch: &mut [f64],
        norm: impl Fn(&[f64]) -> f64,
    ) -> f64;

    /// Adds the terms after `y`.
    fn interpolate(
        h: f64,
        k: &[impl Deref<Target = [f64]>],
        change: impl Fn(usize) -> f64,
        out: &mut Interpolant,
    );
}

impl Pair<7> for Tsit5 {
    const A: &'static [[f64; 7]; 7] = &TSIT5.a;
    const NODES: &'static [f64; 7] = &TSIT5.nodes;
    const LAST: usize = 6;
    const EXPONENT: u32 = 5;
    const STABLE_UP_TO: f64 = 3.5;

    #[inline(always)]
    fn error(
        h: f64,
        k: &[impl Deref<Target = [f64]>],
        scratch: &mut [f64],
        norm: impl Fn(&[f64]) -> f64,
    ) -> f64 {
        weighted_sum::<7>(scratch, &TSIT5.e, k, |_, sum| h * sum);
        norm(scratch)
    }

    fn interpolate(
        h: f64,
        k: &[impl Deref<Target = [f64]>],
        _: impl Fn(usize) -> f64,
        out: &mut Interpolant,
    ) {
        seq!(K in 0..4 {
            let term = &mut out.append(0.0)[..k[0].len()];
            weighted_sum::<7>(term, &TSIT5.dense[K], k, |_, sum| h * sum);
        });
    }
}

impl Pair<16> for Dop853 {
    const A: &'static [[f64; 16]; 16] = &DOP853.a;
    const NODES: &'static [f64; 16] = &DOP853.nodes;
    const LAST: usize = 12;
    const EXPONENT: u32 = 8;
    const STABLE_UP_TO: f64 = 6.4;

    /// The estimates of orders 5 and 3 together behave like one of order 7.
    #[inline(always)]
    fn error(
        h: f64,
        k: &[impl Deref<Target = [f64]>],
        scratch: &mut [f64],
        norm: impl Fn(&[f64]) -> f64,
    ) -> f64 {
        weighted_sum::<12>(scratch, &DOP853.e5, k, |_, sum| h * sum);
        let fifth = norm(scratch);
        weighted_sum::<12>(scratch, &DOP853.e3, k, |_, sum| h * sum);
        let third = norm(scratch);
        if fifth == 0.0 || fifth.is_infinite() {
            fifth
        } else {
            fifth / (1.0 + (0.1 * third / fifth).powi(2)).sqrt()
        }
    }

    /// The published form nests factors `s` and `1 - s` in turn; each of the latter flips the sign.
    fn interpolate(
        h: f64,
        k: &[impl Deref<Target = [f64]>],
        change: impl Fn(usize) -> f64,
        out: &mut Interpolant,
    ) {
        out.push(1.0, &change);
        out.push(0.0, |i| change(i) - h * k[0][i]);
        out.push(1.0, |i| h * (k[0][i] + k[12][i]) - 2.0 * change(i));
        seq!(K in 0..4 {
            let (node, sign) = [(0.0, h), (1.0, h), (0.0, -h), (1.0, -h)][K];
            let term = &mut out.append(node)[..k[0].len()];
            weighted_sum::<16>(term, &DOP853.dense[K], k, |_, sum| sign * sum);
        });
    }
}

impl Method for Tsit5 {
    fn name(&self) -> Cow<'static, str> {
        "tsit5".into()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        Ok(Box::new(PairStepper::<D, Self, 7>::new(ode.size())))
    }
}

impl Method for Dop853 {
    fn name(&self) -> Cow<'static, str> {
        "dop853".into()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        Ok(Box::new(PairStepper::<D, Self, 16>::new(ode.size())))
    }
}

struct PairStepper<D: Size, P, const S: usize> {
    k: [Vector<D>; S],
    /// The argument of the stage before the last.
    argument: Vector<D>,
    scratch: Vector<D>,
    /// The size of each component below which its atol rules.
    floors: Vector<D>,
    h: f64,
    error: f64,
    controller: Controller,
    pair: PhantomData<P>,
}

impl<D: Size, P: Pair<S>, const S: usize> PairStepper<D, P, S> {
    fn new(n: usize) -> Self {
        Self {
            k: std::array::from_fn(|_| D::zeros(n)),
            argument: D::zeros(n),
            scratch: D::zeros(n),
            floors: D::zeros(n),
            h: 0.0,
            error: 0.0,
            controller: Controller::new(0.9, 8.0),
            pair: PhantomData,
        }
    }

    #[inline(always)]
    fn stage<const I: usize>(
        k: &mut [Vector<D>],
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        argument: &mut [f64],
    ) -> Result<(), Refused> {
        let argument = &mut argument[..y.len()];
        weighted_sum::<I>(argument, &P::A[I], k, |i, sum| y[i] + step.h * sum);
        ode.rhs(step.at(P::NODES[I]), argument, &mut k[I])
    }

    #[inline(always)]
    fn try_step(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Rejection> {
        let n = self.scratch.len();
        let (y, next) = (&y[..n], &mut next[..n]);
        seq!(I in 1..=12 {
            if const { I < P::LAST } {
                Self::stage::<I>(&mut self.k, ode, step, y, &mut self.argument)?;
            } else if const { I == P::LAST } {
                Self::stage::<I>(&mut self.k, ode, step, y, next)?;
            }
        });
        // The next step starts from the last stage, which not every estimate includes.
        if !all_finite(&self.k[P::LAST]) {
            return Err(Cause::NotFinite.into());
        }
        self.h = step.h;
        self.error = P::error(
            step.h,
            &self.k,
            &mut self.scratch,
            #[inline(always)]
            |error| ode.error_norm(error, y, next),
        );
        self.controller.check(ode, self.error, P::EXPONENT)?;
        // Stages on both sides of a pole can make a small estimate by chance. Such a step shows
        // itself by moving against the slopes at both its ends.
        let (first, last) = (&self.k[0][..n], &self.k[P::LAST][..n]);
        let contrary = ode.error_norm_by(n, |i| {
            let change = next[i] - y[i];
            let is_contrary =
                (change * step.h * first[i] < 0.0) & (change * step.h * last[i] < 0.0);
            [if is_contrary { change } else { 0.0 }, y[i], y[i]]
        });
        if contrary > 1.0 && ode.is_adaptive() {
            return Err(Rejection::retry(Cause::StepUnderflow, 0.5));
        }
        Ok(())
    }
}

impl<D: Size, P: Pair<S>, const S: usize> Stepper for PairStepper<D, P, S> {
    fn start(&mut self, ode: &mut Ode<'_>, _: f64, _: &[f64], slope: &[f64]) -> Result<(), Cause> {
        self.scratch.fill(0.0);
        ode.weights(&self.scratch, &mut self.floors);
        for floor in self.floors.iter_mut() {
            *floor = 1.0 / (*floor * ode.rtol());
        }
        self.k[0].copy_from_slice(slope);
        self.controller.reset();
        Ok(())
    }

    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Rejection> {
        D::vectorised(
            #[inline(always)]
            || self.try_step(ode, step, y, next),
        )
    }

    fn accept(&mut self, _: &mut Ode<'_>, step: Step, _: &[f64]) -> f64 {
        self.k.swap(0, P::LAST);
        self.controller.accept(step.h, self.error, P::EXPONENT)
    }

    fn interpolant(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &[f64],
        out: &mut Interpolant,
    ) -> Result<(), Cause> {
        let y = &y[..self.scratch.len()];
        seq!(I in 13..16 {
            if const { I < S } {
                Self::stage::<I>(&mut self.k, ode, step, y, &mut self.scratch)?;
            }
        });
        out.push(0.0, |i| y[i]);
        P::interpolate(step.h, &self.k, |i| next[i] - y[i], out);
        Ok(())
    }

    fn takes_sensitivities(&self) -> bool {
        true
    }

    fn error_exponent(&self) -> Option<u32> {
        Some(P::EXPONENT)
    }

    fn damping(&mut self) -> Option<&mut dyn Damping> {
        (S > P::LAST + 1).then_some(self)
    }

    /// The last two stages share their time, so their difference is the Jacobian applied to a
    /// vector that the fastest mode dominates (Hairer and Wanner II, section IV.2). Its norm is
    /// that of the errors, since a fast mode may lie in the smallest components.
    fn stiffness(&self, next: &[f64]) -> Option<f64> {
        let (n, k) = (self.scratch.len(), &self.k);
        let (next, argument, floors) = (&next[..n], &self.argument[..n], &self.floors[..n]);
        let (last, before) = (&k[P::LAST][..n], &k[P::LAST - 1][..n]);
        let (mut apart, mut change) = (0.0, 0.0);
        for i in 0..n {
            let weight = 1.0 / (floors[i] + next[i].abs());
            apart += (weight * (next[i] - argument[i])).powi(2);
            change += (weight * (last[i] - before[i])).powi(2);
        }
        let rate = if apart > 0.0 { (change / apart).sqrt() } else { 0.0 };
        Some(self.h.abs() * rate * (1.0 / P::STABLE_UP_TO))
    }
}

/// An interpolant with stages of its own is less stable than its step. Its error `e` is worst at
/// the edge of the stability interval, where the defect `λ e` tells it.
impl<D: Size, P: Pair<S>, const S: usize> Damping for PairStepper<D, P, S> {
    fn damp(&mut self, defect: &mut [f64]) {
        for defect in defect.iter_mut() {
            *defect *= self.h * (2.0 / P::STABLE_UP_TO);
        }
    }
}
