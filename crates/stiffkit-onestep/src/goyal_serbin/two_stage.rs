//! The scheme (47)-(52), in which `X[x]` is `X` at `(U + x h p₁, t + x h)` and `W = G_U V + G_t`:
//!
//! ```text
//! L    = I - γ² h² G_U
//! L p₁ = V + η h G + γ² h² G_t
//! L q₁ = G + η h W
//! L p₂ = V + a h q₁ + φ h G[e] + θ h G[d] + c p₁ + γ² h² (1 + c) G_t
//! L q₂ = G[a] + φ h (W + e h G_U q₁) + θ h (G_U[b] (V + d h q₁) + G_t[b]) + c q₁
//! ```
//!
//! The error estimate is not in the paper. It is `L⁻¹` times the defect of the step in the
//! two-point Hermite rule `y₁ - y₀ = h/2 (y₀' + y₁') - h²/12 (y₁'' - y₀'')`.

use stiffkit_coeffs::goyal_serbin::TwoStage;
use stiffkit_core::stepper::{
    Controller, Damping, Derivatives, Interpolant, Lu, Rejection, Step, Stepper,
};
use stiffkit_core::{Cause, Ode};

use crate::slopes::Slopes;

pub(super) fn stepper(parameters: TwoStage, order: u32, n: usize) -> Box<dyn Stepper> {
    let zeros = || vec![0.0; n];
    let stages = Stages {
        parameters,
        lu: Lu::new(),
        h: 0.0,
        by_time: zeros(),
        w: zeros(),
        p: [zeros(), zeros()],
        q: [zeros(), zeros()],
        scratch: [zeros(), zeros(), zeros()],
    };
    Box::new(SecondOrder {
        stages,
        slopes: Slopes::new(2 * n),
        estimate: vec![0.0; 2 * n],
        exponent: order.min(4) + 1,
        error: 0.0,
        controller: Controller::new(0.9, 5.0),
    })
}

/// The work of a step, on the equation of `G`.
struct Stages {
    parameters: TwoStage,
    lu: Lu<f64>,
    h: f64,
    by_time: Vec<f64>,
    w: Vec<f64>,
    p: [Vec<f64>; 2],
    q: [Vec<f64>; 2],
    scratch: [Vec<f64>; 3],
}

impl Stages {
    fn first(&mut self, ode: &mut Ode<'_>, step: Step, y: &[f64], g: &[f64]) -> Result<(), Cause> {
        let Self { lu, by_time, w, p: [p, _], q: [q, _], .. } = self;
        let ((u, v), h) = (y.split_at(g.len()), step.h);
        let (shift, eta) = (self.parameters.gamma_squared * h * h, self.parameters.eta * h);
        ode.update_jacobian(step, u, Some(g), Derivatives::Accurate(by_time))?.multiply(v, w);
        ode.factor(lu, shift)?;
        for i in 0..g.len() {
            w[i] += by_time[i];
            p[i] = v[i] + eta * g[i] + shift * by_time[i];
            q[i] = g[i] + eta * w[i];
        }
        lu.solve(p);
        lu.solve(q);
        self.h = h;
        Ok(())
    }

    fn second(&mut self, ode: &mut Ode<'_>, step: Step, y: &[f64], g: &[f64]) -> Result<(), Cause> {
        let Self { lu, by_time, w, p: [p1, p2], q: [q1, q2], scratch: [point, along, out], .. } =
            self;
        let TwoStage { gamma_squared, a, b, c, d, e, phi, theta, .. } = self.parameters;
        let (n, h) = (g.len(), step.h);
        let (u, v) = y.split_at(n);
        let moved = |x: f64, point: &mut [f64]| {
            (0..n).for_each(|i| point[i] = u[i] + x * h * p1[i]);
            step.at(x)
        };
        ode.rhs(moved(a, point), point, q2)?;
        let by_time_weight = gamma_squared * h * h * (1.0 + c);
        (0..n).for_each(|i| p2[i] = v[i] + a * h * q1[i] + c * p1[i] + by_time_weight * by_time[i]);
        for (weight, x) in [(phi, e), (theta, d)] {
            let value = match x {
                0.0 => g,
                _ if x == a => &*q2,
                _ => {
                    ode.rhs(moved(x, point), point, out)?;
                    &*out
                }
            };
            (0..n).for_each(|i| p2[i] += weight * h * value[i]);
        }
        ode.jacobian().ok_or(Cause::JacobianNotFinite)?.multiply(q1, out);
        for i in 0..n {
            q2[i] += phi * h * (w[i] + e * h * out[i]) + c * q1[i];
            along[i] = v[i] + d * h * q1[i];
        }
        ode.derivative_along(Step::new(moved(b, point), h), point, along, out)?;
        (0..n).for_each(|i| q2[i] += theta * h * out[i]);
        lu.solve(p2);
        lu.solve(q2);
        Ok(())
    }

    /// Applies `L⁻¹` to both halves of a state. It is `I + O(h²)`, and damps what is too fast.
    fn filter(&mut self, x: &mut [f64]) {
        x.chunks_exact_mut(self.w.len()).for_each(|half| self.lu.solve(half));
    }
}

impl Damping for Stages {
    fn damp(&mut self, defect: &mut [f64]) {
        defect.iter_mut().for_each(|defect| *defect *= self.h);
        self.filter(defect);
    }
}

struct SecondOrder {
    stages: Stages,
    slopes: Slopes,
    estimate: Vec<f64>,
    exponent: u32,
    error: f64,
    controller: Controller,
}

impl SecondOrder {
    fn estimate(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &[f64],
    ) -> Result<f64, Cause> {
        let Self { stages, slopes, estimate, .. } = self;
        let (n, h) = (y.len() / 2, step.h);
        let Stages { w: w0, scratch: [w1, ..], .. } = stages;
        let end = Step::new(step.end, -h);
        ode.acceleration(|ode| ode.derivative_along(end, &next[..n], &next[n..], w1))?;
        (0..2 * n).for_each(|i| estimate[i] = next[i] - y[i]);
        for (t, state, w, sign) in [(step.t, y, w0, -1.0), (step.end, next, w1, 1.0)] {
            let (v, g) = slopes.at(ode, t, state)?.split_at(n);
            let curvature = sign * h * h / 12.0;
            for i in 0..n {
                estimate[i] += curvature * g[i] - 0.5 * h * v[i];
                estimate[n + i] += curvature * w[i] - 0.5 * h * g[i];
            }
        }
        stages.filter(estimate);
        Ok(ode.error_norm(estimate, y, next))
    }
}

impl Stepper for SecondOrder {
    fn start(&mut self, ode: &mut Ode<'_>, t: f64, y: &[f64], slope: &[f64]) -> Result<(), Cause> {
        ode.allow_any_time();
        self.slopes.start(t, y, slope);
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
        let (n, stages) = (y.len() / 2, &mut self.stages);
        let g = &self.slopes.at(ode, step.t, y)?[n..];
        ode.acceleration(|ode| {
            stages.first(ode, step, y, g)?;
            stages.second(ode, step, y, g)
        })?;
        let TwoStage { m1, m2, .. } = stages.parameters;
        for (first, [k1, k2]) in [(0, &stages.p), (n, &stages.q)] {
            (0..n)
                .for_each(|i| next[first + i] = y[first + i] + step.h * (m1 * k1[i] + m2 * k2[i]));
        }
        if ode.is_adaptive() {
            self.error = self.estimate(ode, step, y, next)?;
        }
        self.controller.check(ode, self.error, self.exponent)
    }

    fn accept(&mut self, _: &mut Ode<'_>, step: Step, _: &[f64]) -> f64 {
        self.controller.accept(step.h, self.error, self.exponent)
    }

    fn interpolant(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &[f64],
        out: &mut Interpolant,
    ) -> Result<(), Cause> {
        self.stages.h = step.h;
        self.slopes.cubic(ode, step, [y, next], out, |x| self.stages.filter(x))
    }

    fn misses_jumps(&self) -> bool {
        true
    }

    fn error_exponent(&self) -> Option<u32> {
        Some(self.exponent)
    }

    fn damping(&mut self) -> Option<&mut dyn Damping> {
        Some(&mut self.stages)
    }
}
