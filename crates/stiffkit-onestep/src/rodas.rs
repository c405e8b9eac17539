//! Steinebach's stiffly accurate Rosenbrock methods.
//!
//! With `W = M - h γ J`, stage `i` solves
//! `W uᵢ = γ (h f(t + cᵢ h, y + Σ aᵢⱼ uⱼ) + M Σ Cᵢⱼ uⱼ + h² dᵢ ∂f/∂t)`.
//! The last stage is both the last term of the new state and the error estimate.

use std::borrow::Cow;
use std::marker::PhantomData;

use seq_macro::seq;
use stiffkit_coeffs::tables::{RODAS4P, RODAS5P, RosenbrockTable};
use stiffkit_core::stepper::{
    Controller, Damping, Derivatives, Interpolant, Lu, Rejection, Residuals, Size, Step, Stepper,
    Vector, weighted_sum,
};
use stiffkit_core::{Cause, InputError, Method, Ode};

/// Rodas5P (Steinebach, BIT 63, 2023): order 5 in eight stages, with no iteration. The fastest
/// method for small stiff systems at loose tolerances. It takes a mass matrix.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Rodas5P;

/// Rodas4P (Steinebach, 1995): order 4 in six stages, which it keeps on parabolic problems. It
/// takes a mass matrix.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Rodas4P;

/// Coefficients as constants, so that the compiler folds them into the stages.
trait Coefficients<const S: usize>: 'static {
    const TABLE: &'static RosenbrockTable<S>;
}

impl Coefficients<8> for Rodas5P {
    const TABLE: &'static RosenbrockTable<8> = &RODAS5P;
}

impl Coefficients<6> for Rodas4P {
    const TABLE: &'static RosenbrockTable<6> = &RODAS4P;
}

impl Method for Rodas5P {
    fn name(&self) -> Cow<'static, str> {
        "rodas5p".into()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        Ok(Box::new(Rodas::<D, Self, 8>::new(ode.size())))
    }
}

impl Method for Rodas4P {
    fn name(&self) -> Cow<'static, str> {
        "rodas4p".into()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        Ok(Box::new(Rodas::<D, Self, 6>::new(ode.size())))
    }
}

pub(crate) fn controller() -> Controller {
    Controller::new(0.85, 6.0)
}

struct Rodas<D: Size, C, const S: usize> {
    stages: [Vector<D>; S],
    f: Vector<D>,
    by_time: Vector<D>,
    /// Whether `f`, `by_time` and the Jacobian belong to the start of this step.
    linearised: bool,
    lu: Lu<f64>,
    shift: f64,
    scratch: [Vector<D>; 2],
    residuals: Residuals<D>,
    weights: Vector<D>,
    error: f64,
    controller: Controller,
    coefficients: PhantomData<C>,
}

impl<D: Size, C: Coefficients<S>, const S: usize> Rodas<D, C, S> {
    const EXPONENT: u32 = C::TABLE.embedded_order as u32 + 1;

    fn new(n: usize) -> Self {
        Self {
            stages: std::array::from_fn(|_| D::zeros(n)),
            f: D::zeros(n),
            by_time: D::zeros(n),
            linearised: false,
            lu: Lu::new(),
            shift: 0.0,
            scratch: [D::zeros(n), D::zeros(n)],
            residuals: Residuals::new(n),
            weights: D::zeros(n),
            error: 0.0,
            controller: controller(),
            coefficients: PhantomData,
        }
    }

    #[inline(always)]
    fn try_step(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Rejection> {
        let n = self.f.len();
        let (y, next) = (&y[..n], &mut next[..n]);
        if !self.linearised {
            ode.rhs(step.t, y, &mut self.f)?;
            ode.update_jacobian(step, y, Some(&self.f), Derivatives::Accurate(&mut self.by_time))?;
            ode.weights(y, &mut self.weights);
            self.linearised = true;
        }
        self.shift = step.h * C::TABLE.gamma;
        ode.factor(&mut self.lu, self.shift)?;
        seq!(I in 0..8 {
            if const { I < S } {
                self.stage::<I>(ode, step, y, next)?;
            }
        });
        let last = &self.stages[S - 1][..n];
        for i in 0..n {
            next[i] += last[i];
        }
        self.error = ode.error_norm(last, y, next);
        self.controller.check(ode, self.error, Self::EXPONENT)?;
        if ode.is_adaptive() && self.residuals.expose(ode, step.end, |i| next[i]) {
            self.controller.note_rejection();
            return Err(Cause::StepUnderflow.into());
        }
        Ok(())
    }

    /// Computes stage `I`, and leaves its argument in `argument`.
    #[inline(always)]
    fn stage<const I: usize>(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        argument: &mut [f64],
    ) -> Result<(), Rejection> {
        let (table, n) = (C::TABLE, y.len());
        let (earlier, rest) = self.stages.split_at_mut(I);
        let (stage, by_time) = (&mut rest[0][..n], &self.by_time[..n]);
        let (shift, by_time_weight) = (self.shift, self.shift * step.h * table.d[I]);
        let [f, coupling] = &mut self.scratch;
        if I > 0 {
            weighted_sum::<I>(
                argument,
                &table.a[I],
                earlier,
                #[inline(always)]
                |i, sum| y[i] + sum,
            );
            ode.rhs(step.at(table.nodes[I]), argument, f)?;
        }
        let f = if I == 0 { &self.f[..n] } else { &f[..n] };
        // The right side is the latest to arrive, so it is added last.
        let forced = |coupling: f64, by_time: f64, f: f64| {
            (if table.d[I] == 0.0 { coupling } else { coupling + by_time_weight * by_time })
                + shift * f
        };
        if ode.has_mass_matrix() {
            weighted_sum::<I>(coupling, &table.c[I], earlier, |_, sum| table.gamma * sum);
            ode.mass_times(stage, |i| coupling[i]);
            for i in 0..n {
                stage[i] = forced(stage[i], by_time[i], f[i]);
            }
        } else {
            weighted_sum::<I>(
                stage,
                &table.c[I],
                earlier,
                #[inline(always)]
                |i, sum| forced(table.gamma * sum, by_time[i], f[i]),
            );
        }
        // The last two stages are Newton corrections at the end of the step.
        if I + 2 >= S {
            let weights = &self.weights[..n];
            self.residuals.note(I + 2 == S, |i| stage[i] * weights[i]);
        }
        self.lu.solve(stage);
        Ok(())
    }
}

impl<D: Size, C: Coefficients<S>, const S: usize> Stepper for Rodas<D, C, S> {
    fn start(&mut self, _: &mut Ode<'_>, _: f64, _: &[f64], _: &[f64]) -> Result<(), Cause> {
        self.linearised = false;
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
        self.linearised = false;
        self.controller.accept(step.h, self.error, Self::EXPONENT)
    }

    /// `y + s (next - y + (1 - s) (q₁ + s (q₂ + s q₃)))`.
    fn interpolant(
        &mut self,
        _: &mut Ode<'_>,
        _: Step,
        y: &[f64],
        next: &[f64],
        out: &mut Interpolant,
    ) -> Result<(), Cause> {
        let n = self.f.len();
        out.push(0.0, |i| y[i]);
        out.push(1.0, |i| next[i] - y[i]);
        let row = |k: usize| C::TABLE.dense.get(k);
        seq!(K in 0..3 {
            if let Some(weights) = row(K) {
                weighted_sum::<S>(&mut out.append(0.0)[..n], weights, &self.stages, |_, sum| -sum);
            }
        });
        Ok(())
    }

    fn takes_sensitivities(&self) -> bool {
        true
    }

    fn error_exponent(&self) -> Option<u32> {
        Some(Self::EXPONENT)
    }

    fn takes_mass_matrix(&self) -> bool {
        true
    }

    fn damping(&mut self) -> Option<&mut dyn Damping> {
        Some(self)
    }
}

impl<D: Size, C, const S: usize> Damping for Rodas<D, C, S> {
    fn damp(&mut self, defect: &mut [f64]) {
        let defect = &mut defect[..self.f.len()];
        for defect in defect.iter_mut() {
            *defect *= self.shift;
        }
        self.lu.solve(defect);
    }
}
