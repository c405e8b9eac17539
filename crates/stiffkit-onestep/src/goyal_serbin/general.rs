//! The `s`-stage form (3)-(5). The paper's system is autonomous, so time is one more unknown: its
//! slope in stage `i` is `τᵢ = 1 + Σ cᵢⱼ τⱼ`, and its column of the Jacobian is `∂f/∂t`.

use std::sync::Arc;

use stiffkit_coeffs::goyal_serbin::Coefficients;
use stiffkit_core::stepper::{Damping, Derivatives, Interpolant, Lu, Rejection, Step, Stepper};
use stiffkit_core::{Cause, Ode};

use crate::slopes::{Slopes, add_terms};

pub(super) fn stepper(coefficients: Arc<Coefficients<f64>>, n: usize) -> Box<dyn Stepper> {
    let mut tau = Vec::new();
    for row in &coefficients.c {
        tau.push(1.0 + dot(row, &tau));
    }
    Box::new(General {
        k: vec![0.0; n * tau.len()],
        factors: Factors { lu: [Lu::new(), Lu::new()], h: 0.0 },
        slopes: Slopes::new(n),
        by_time: vec![0.0; n],
        scratch: [(); 3].map(|()| vec![0.0; n]),
        coefficients,
        tau,
    })
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `E = (I - γhJ) (I + γhJ)`, which never forms `J²` and so keeps the sparsity of `J`.
struct Factors {
    lu: [Lu<f64>; 2],
    h: f64,
}

impl Factors {
    fn solve(&mut self, x: &mut [f64]) {
        self.lu.iter_mut().for_each(|lu| lu.solve(x));
    }
}

impl Damping for Factors {
    fn damp(&mut self, defect: &mut [f64]) {
        defect.iter_mut().for_each(|defect| *defect *= self.h);
        self.solve(defect);
    }
}

struct General {
    coefficients: Arc<Coefficients<f64>>,
    tau: Vec<f64>,
    /// The stages, end to end.
    k: Vec<f64>,
    factors: Factors,
    slopes: Slopes,
    by_time: Vec<f64>,
    scratch: [Vec<f64>; 3],
}

impl General {
    fn stage(&mut self, ode: &mut Ode<'_>, i: usize, step: Step, y: &[f64]) -> Result<(), Cause> {
        let Self { tau, slopes, by_time, scratch: [point, f, product], .. } = self;
        let Coefficients { gamma_squared, a, b, c, d, e, phi, theta, .. } = &*self.coefficients;
        let (n, h) = (y.len(), step.h);
        let (earlier, k) = self.k[..n * (i + 1)].split_at_mut(n * i);
        let moved = |row: &[f64], point: &mut [f64]| {
            point.copy_from_slice(y);
            add_terms(point, h, row, earlier);
            step.at(dot(row, tau))
        };
        let mut evaluate = |ode: &mut Ode<'_>, row: &[f64], point: &mut [f64], f: &mut [f64]| {
            slopes.at(ode, moved(row, point), point).map(|slope| f.copy_from_slice(slope))
        };
        evaluate(ode, &a[i], point, k)?;
        add_terms(k, 1.0, &c[i], earlier);

        // The term in φ, and what `J²` in `E` makes of the time's slope.
        evaluate(ode, &e[i], point, f)?;
        (0..n).for_each(|j| f[j] = phi[i] * f[j] + gamma_squared * h * tau[i] * by_time[j]);
        ode.jacobian().ok_or(Cause::JacobianNotFinite)?.multiply(f, product);
        (0..n).for_each(|j| k[j] += h * (product[j] + phi[i] * by_time[j]));

        if theta[i] != 0.0 {
            evaluate(ode, &d[i], point, f)?;
            ode.derivative_along(Step::new(moved(&b[i], point), h), point, f, product)?;
            (0..n).for_each(|j| k[j] += theta[i] * h * product[j]);
        }
        self.factors.solve(k);
        Ok(())
    }
}

impl Stepper for General {
    fn start(&mut self, ode: &mut Ode<'_>, t: f64, y: &[f64], slope: &[f64]) -> Result<(), Cause> {
        ode.allow_any_time();
        self.slopes.start(t, y, slope);
        Ok(())
    }

    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Rejection> {
        let f = self.slopes.at(ode, step.t, y)?;
        ode.update_jacobian(step, y, Some(f), Derivatives::Accurate(&mut self.by_time))?;
        let shift = self.coefficients.gamma_squared.sqrt() * step.h;
        for (lu, shift) in self.factors.lu.iter_mut().zip([shift, -shift]) {
            ode.factor(lu, shift)?;
        }
        (0..self.tau.len()).try_for_each(|i| self.stage(ode, i, step, y))?;
        next.copy_from_slice(y);
        add_terms(next, step.h, &self.coefficients.m, &self.k);
        Ok(())
    }

    fn interpolant(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &[f64],
        out: &mut Interpolant,
    ) -> Result<(), Cause> {
        self.factors.h = step.h;
        self.slopes.cubic(ode, step, [y, next], out, |x| self.factors.solve(x))
    }

    fn damping(&mut self) -> Option<&mut dyn Damping> {
        Some(&mut self.factors)
    }
}
