//! One step of a formula: explicit, predicted and corrected, or solved by iteration.

use std::sync::Arc;

use stiffkit_core::stepper::{Iteration, Rejection, Solver, Step};
use stiffkit_core::{Cause, Ode};

use super::equations::{Equations, Row};
use crate::fixed::{Past, Recurrence, Shape, add_scaled};

pub(super) fn new(
    equations: Arc<Equations>,
    iteration: Iteration,
    size: usize,
) -> Box<dyn Recurrence> {
    let n = if equations.velocity.is_some() { size / 2 } else { size };
    let (coupling, [past_g, unknown_g]) = (equations.coupling(), equations.uses_g());
    let solver = if equations.is_implicit() {
        Solver::implicit(n, coupling, iteration)
    } else {
        Solver::Explicit
    };
    let zeros = || vec![0.0; n * equations.rows.len()];
    let times = equations.fractions.clone();
    Box::new(Stepping {
        stiff: equations.is_implicit() && iteration != Iteration::FixedPoint,
        points: Points { n, times, h: 0.0, scale: 0.0, f: zeros(), g: zeros(), unknown_g },
        base: zeros(),
        x: zeros(),
        past_g: vec![vec![0.0; n]; if past_g { equations.steps } else { 0 }],
        solver,
        equations,
    })
}

/// The derivatives at the unknown points, laid end to end.
struct Points {
    n: usize,
    times: Vec<f64>,
    h: f64,
    /// What multiplies the right side: `h`, or `h²` if that is `U''`.
    scale: f64,
    f: Vec<f64>,
    g: Vec<f64>,
    unknown_g: bool,
}

impl Points {
    fn evaluate(&mut self, ode: &mut Ode<'_>, j: usize, x: &[f64], g: bool) -> Result<(), Cause> {
        let (t, part) = (self.times[j], j * self.n..(j + 1) * self.n);
        let (x, f) = (&x[part.clone()], &mut self.f[part.clone()]);
        ode.rhs(t, x, f)?;
        if g {
            ode.derivative_along(Step::new(t, -self.h), x, f, &mut self.g[part])
        } else {
            Ok(())
        }
    }

    /// Writes the state that a row gives with these derivatives.
    fn apply(&self, row: &Row, base: &[f64], x: &mut [f64]) {
        x.copy_from_slice(base);
        let derivatives = self.f.chunks_exact(self.n).zip(self.g.chunks_exact(self.n));
        for (weights, (f, g)) in row.unknown.iter().zip(derivatives) {
            add_scaled(x, self.scale * weights[1], f);
            add_scaled(x, self.h * self.h * weights[2], g);
        }
    }

    /// Writes the part of a row that the past points give.
    fn known(&self, row: &Row, past: &Past, past_g: &[Vec<f64>], sum: &mut [f64]) {
        sum.fill(0.0);
        for (age, weights) in row.past.iter().enumerate() {
            let f = past.f(age);
            add_scaled(sum, self.scale * weights[1], &f[f.len() - self.n..]);
            past_g.get(age).inspect(|g| add_scaled(sum, self.h * self.h * weights[2], g));
        }
        for (age, weights) in row.past.iter().enumerate().rev() {
            add_scaled(sum, weights[0], past.y(age));
        }
    }
}

struct Stepping {
    equations: Arc<Equations>,
    solver: Solver,
    stiff: bool,
    points: Points,
    base: Vec<f64>,
    x: Vec<f64>,
    /// `g` at the past points by age, if the formula uses it.
    past_g: Vec<Vec<f64>>,
}

impl Stepping {
    /// Finds the unknown states, and the derivatives that later steps use at the last of them.
    fn solve(&mut self, ode: &mut Ode<'_>, past: &Past) -> Result<(), Rejection> {
        let Self { equations, points, base, x, past_g, .. } = self;
        let (n, rows, unknown_g) = (points.n, &equations.rows, points.unknown_g);
        let (y, keeps_g) = (&past.y(0)[..n], !past_g.is_empty());
        for (row, base) in rows.iter().zip(base.chunks_exact_mut(n)) {
            points.known(row, past, past_g, base);
        }
        // Extrapolation is a closer guess, but after a stiff transient it may find another root.
        x.chunks_exact_mut(n).for_each(|x| x.copy_from_slice(y));
        match (&mut self.solver, &equations.predictor) {
            (_, Some(predictor)) => {
                points.known(&predictor.row, past, past_g, x);
                for _ in 0..predictor.corrections {
                    points.evaluate(ode, 0, x, unknown_g || keeps_g)?;
                    points.apply(&rows[0], base, x);
                }
                if !predictor.final_evaluation {
                    return Ok(());
                }
            }
            (Solver::Explicit, None) => {
                for (j, row) in rows.iter().enumerate() {
                    if let Some(before) = j.checked_sub(1) {
                        points.evaluate(ode, before, x, unknown_g)?;
                    }
                    points.apply(row, &base[j * n..][..n], &mut x[j * n..][..n]);
                }
            }
            (Solver::Single(implicit), None) => {
                let c = points.scale * rows[0].unknown[0][1];
                implicit.solve(ode, points.times[0], c, base, y, x)?;
            }
            (Solver::Coupled(coupled), None) => {
                let mut times = [0.0; 2];
                let times = &mut times[..rows.len()];
                times.copy_from_slice(&points.times);
                coupled.solve(ode, points.scale, times, y, x, &mut |ode, x, image| {
                    (0..rows.len()).try_for_each(|j| points.evaluate(ode, j, x, unknown_g))?;
                    let states = base.chunks_exact(n).zip(image.chunks_exact_mut(n));
                    rows.iter().zip(states).for_each(|(row, (base, x))| points.apply(row, base, x));
                    Ok(())
                })?;
            }
        }
        Ok(points.evaluate(ode, rows.len() - 1, x, keeps_g)?)
    }
}

impl Recurrence for Stepping {
    fn shape(&self) -> Shape {
        let Equations { steps, order, error_constant, .. } = *self.equations;
        Shape { steps, order, stiff: self.stiff, error_constant, settling: 0 }
    }

    fn begin(&mut self, ode: &mut Ode<'_>, step: Step, past: &Past) -> Result<(), Cause> {
        self.solver.reset();
        let covered = 1.0 - self.equations.steps as f64..=1.0;
        if !self.equations.fractions.iter().all(|fraction| covered.contains(fraction)) {
            ode.allow_any_time();
        }
        self.past_g.iter_mut().enumerate().try_for_each(|(age, g)| {
            ode.derivative_along(Step::new(past.t(age), step.h), past.y(age), past.f(age), g)
        })
    }

    fn takes_differences(&self) -> bool {
        self.equations.velocity.is_some()
    }

    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        past: &Past,
        next: &mut [f64],
        slope: &mut [f64],
    ) -> Result<(), Rejection> {
        let (points, h) = (&mut self.points, step.h);
        for (t, &fraction) in points.times.iter_mut().zip(&self.equations.fractions) {
            *t = if fraction == 1.0 { step.end } else { step.at(fraction) };
        }
        let (n, second_order) = (points.n, self.equations.velocity.is_some());
        (points.h, points.scale) = (h, if second_order { h * h } else { h });
        if second_order {
            ode.acceleration(|ode| self.solve(ode, past))?;
        } else {
            self.solve(ode, past)?;
        }
        let last = self.x.len() - n;
        let ((u, v), (du, f)) = (next.split_at_mut(n), slope.split_at_mut(slope.len() - n));
        u.copy_from_slice(&self.x[last..]);
        f.copy_from_slice(&self.points.f[last..]);
        if let Some(weights) = &self.equations.velocity {
            (0..n).for_each(|i| v[i] = (u[i] - past.y(0)[i]) / h + h * weights[0] * f[i]);
            for (age, weight) in weights[1..].iter().enumerate() {
                add_scaled(v, h * weight, &past.f(age)[n..]);
            }
            du.copy_from_slice(v);
        }
        Ok(())
    }

    fn accept(&mut self) {
        if let Some(oldest) = self.past_g.last_mut() {
            oldest.copy_from_slice(&self.points.g[self.x.len() - self.points.n..]);
            self.past_g.rotate_right(1);
        }
    }
}
