//! The collocation equations of one Radau step, and their simplified Newton iteration.
//!
//! An iteration takes the residual `h A F - M Z` to the coordinates of the modes of `A`, and solves
//! with `M - h μ J` for each eigenvalue `μ`. The change of coordinates is ill-conditioned, so it
//! touches only the correction. All stages of one component lie side by side, so that vector
//! instructions serve whatever the size of the system.

use std::array::from_fn;

use stiffkit_core::stepper::{
    Complex64, Damping, Derivatives, Equations, Lu, Progress, Renewal, Residuals, Size, Step,
    Vector,
};
use stiffkit_core::{Cause, Ode, Refused};
use stiffkit_linalg::{Goal, both, is_worth_sharing};

use super::coefficients::{Coefficients, Lanes};

/// Smaller systems gain nothing from threads or from inexact solves.
const LARGE: usize = 100;
/// The residual that an iterative solve may leave, in units of the tolerance.
const LINEAR_RESIDUAL: f64 = 1e-3;

pub(super) struct Collocation<D: Size> {
    /// The stage values minus `y`.
    pub(super) stages: Vector<D, Lanes>,

    slopes: [Vector<D>; 7],
    argument: Vector<D>,
    complex: [(Lu<Complex64>, Vector<D, Complex64>); 3],
    real: (Lu<f64>, Vector<D>),
    real_shift: f64,
    /// Whether a solve is long enough for a thread of its own.
    shared: bool,
    residuals: Residuals<D>,
}

/// The equations of one step with `S` stages.
pub(super) struct Stages<'s, D: Size, const S: usize> {
    pub(super) collocation: &'s mut Collocation<D>,
    pub(super) method: &'s Coefficients,
    pub(super) step: Step,
    pub(super) y: &'s [f64],
    pub(super) weights: &'s [f64],
}

impl<D: Size, const S: usize> Equations for Stages<'_, D, S> {
    #[inline(always)]
    fn evaluate(&mut self, ode: &mut Ode<'_>) -> Result<(), Cause> {
        Ok(self.collocation.evaluate::<S>(self.method, ode, self.step, self.y)?)
    }

    #[inline(always)]
    fn linearise(&mut self, ode: &mut Ode<'_>, _: Renewal) -> Result<(), Cause> {
        self.collocation.linearise(self.method, S, ode, self.step, self.y)
    }

    #[inline(always)]
    fn correct(&mut self, ode: &mut Ode<'_>, progress: Progress) -> Result<f64, Cause> {
        let Self { collocation, method, step, weights, .. } = self;
        collocation.form_residual::<S>(method, ode, step.h);
        let n = collocation.argument.len();
        let (residual, weights) = (&collocation.real.1[..n], &weights[..n]);
        collocation.residuals.note(progress.first, |i| residual[i] * weights[i]);
        collocation.solve(S, weights)?;
        Ok(collocation.correct::<S>(method, weights))
    }

    #[inline(always)]
    fn is_feigned(&mut self, ode: &mut Ode<'_>) -> bool {
        let Collocation { residuals, stages, .. } = self.collocation;
        residuals.expose(ode, self.step.end, |i| self.y[i] + stages[i][S - 1])
    }
}

/// `Σ weight(k) rows[k]` over `S` rows of `S` lanes.
#[inline(always)]
pub(super) fn combine<const S: usize>(rows: &[Lanes; 7], weight: impl Fn(usize) -> f64) -> Lanes {
    let mut sum = [0.0; 8];
    for k in 0..S {
        let weight = weight(k);
        for lane in 0..=S {
            sum[lane] =
                if k == 0 { weight * rows[k][lane] } else { sum[lane] + weight * rows[k][lane] };
        }
    }
    sum
}

fn mass_product(row: &[(usize, f64)], stages: &[Lanes]) -> Lanes {
    row.iter().fold([0.0; 8], |sum, &(j, mass)| from_fn(|k| sum[k] + mass * stages[j][k]))
}

impl<D: Size> Collocation<D> {
    pub(super) fn new(n: usize) -> Self {
        Self {
            stages: D::filled(n, [0.0; 8]),

            slopes: from_fn(|_| D::zeros(n)),
            argument: D::zeros(n),
            complex: from_fn(|_| (Lu::new(), D::filled(n, Complex64::ZERO))),
            real: (Lu::new(), D::zeros(n)),
            real_shift: 0.0,
            shared: false,
            residuals: Residuals::new(n),
        }
    }

    /// Evaluates the right side at every stage.
    #[inline(always)]
    fn evaluate<const S: usize>(
        &mut self,
        method: &Coefficients,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
    ) -> Result<(), Refused> {
        for k in 0..S {
            self.load_argument(k, y);
            ode.rhs(step.at(method.nodes[k]), &self.argument, &mut self.slopes[k])?;
        }
        Ok(())
    }

    #[inline(always)]
    fn load_argument(&mut self, stage: usize, y: &[f64]) {
        let (argument, stages) = (&mut self.argument[..y.len()], &self.stages[..y.len()]);
        for i in 0..y.len() {
            argument[i] = y[i] + stages[i][stage];
        }
    }

    /// Factors with the Jacobian at the middle stage, which is nearer to all stages than the one
    /// at the start is, and about halves the rate of convergence.
    fn linearise(
        &mut self,
        method: &Coefficients,
        stages: usize,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
    ) -> Result<(), Cause> {
        let middle = stages / 2;
        self.load_argument(middle, &y[..self.argument.len()]);
        let at = Step::new(step.at(method.nodes[middle]), step.h);
        ode.update_jacobian(
            at,
            &self.argument,
            Some(&self.slopes[middle]),
            Derivatives::Approximate,
        )?;
        self.real_shift = method.shifts[middle].re * step.h;
        if self.argument.len() >= LARGE {
            return self.factor_in_pairs(method, middle, ode, step);
        }
        for (m, (lu, _)) in self.complex[..middle].iter_mut().enumerate() {
            ode.factor(lu, method.shifts[m] * step.h)?;
        }
        ode.factor(&mut self.real.0, self.real_shift)
    }

    fn factor_in_pairs(
        &mut self,
        method: &Coefficients,
        count: usize,
        ode: &mut Ode<'_>,
        step: Step,
    ) -> Result<(), Cause> {
        self.shared = is_worth_sharing(ode.linear_cost(step.t, &self.argument)?.solve);
        let shifts = self.complex[..count].iter_mut().zip(method.shifts);
        let mut complex = shifts.map(|((lu, _), shift)| (lu, shift * step.h));
        let real = (&mut self.real.0, self.real_shift);
        loop {
            match (complex.next(), complex.next()) {
                (Some(first), Some(second)) => ode.factor_pair(first, second)?,
                (Some(last), None) => return ode.factor_pair(last, real),
                _ => return ode.factor(real.0, real.1),
            }
        }
    }

    /// Turns the residual last formed into the correction of each mode.
    #[inline(always)]
    fn solve(&mut self, stages: usize, weights: &[f64]) -> Result<(), Cause> {
        if self.argument.len() >= LARGE {
            return self.solve_large(stages, weights);
        }
        for (lu, residual) in &mut self.complex[..stages / 2] {
            lu.solve(residual);
        }
        self.real.0.solve(&mut self.real.1);
        Ok(())
    }

    #[inline(never)]
    fn solve_large(&mut self, stages: usize, weights: &[f64]) -> Result<(), Cause> {
        let goal = Goal { weights, residual: LINEAR_RESIDUAL };
        let solve = |modes: &mut [(&mut Lu<Complex64>, &mut [Complex64])]| {
            modes.iter_mut().try_for_each(|(lu, x)| lu.solve_to(x, goal))
        };
        let mut modes = self.complex.each_mut().map(|(lu, x)| (lu, &mut x[..]));
        let (first, second) = modes[..stages / 2].split_at_mut((stages + 1) / 4);
        let (lu, x) = (&mut self.real.0, &mut self.real.1[..]);
        let outcomes =
            both(self.shared, || solve(first), || solve(second).and(lu.solve_to(x, goal)));
        Ok(outcomes.0.and(outcomes.1)?)
    }

    /// Corrects the stages by the modes last solved for, and returns the size of the correction.
    #[inline(always)]
    fn correct<const S: usize>(&mut self, method: &Coefficients, weights: &[f64]) -> f64 {
        let n = self.argument.len();
        let complex: [&[Complex64]; 3] = from_fn(|m| &self.complex[m].1[..n]);
        let (real, stages) = (&self.real.1[..n], &mut self.stages[..n]);
        let mut squares = [0.0; 8];
        for (i, &weight) in weights[..n].iter().enumerate() {
            let mut by_mode = [0.0; 8];
            for m in 0..S / 2 {
                (by_mode[2 * m], by_mode[2 * m + 1]) = (complex[m][i].re, complex[m][i].im);
            }
            by_mode[S - 1] = real[i];
            let by_stage = combine::<S>(&method.to_stages, |m| by_mode[m]);
            for lane in 0..=S {
                stages[i][lane] += by_stage[lane];
                squares[lane] += (by_stage[lane] * weight).powi(2);
            }
        }
        (squares[..=S].iter().sum::<f64>() * (1.0 / (S * n) as f64)).sqrt()
    }

    #[inline(always)]
    fn form_residual<const S: usize>(&mut self, method: &Coefficients, ode: &Ode<'_>, h: f64) {
        let n = self.argument.len();
        let slopes: [&[f64]; S] = from_fn(|k| &self.slopes[k][..n]);
        let complex = self.complex.each_mut().map(|(_, residual)| &mut residual[..n]);
        let (real, stages) = (&mut self.real.1[..n], &self.stages[..n]);
        for i in 0..n {
            let slope = combine::<S>(&method.butcher, |k| slopes[k][i]);
            let inertia = match ode.mass_row(i) {
                None => stages[i],
                Some(row) => mass_product(row, stages),
            };
            let mut residual = [0.0; 8];
            for k in 0..=S {
                residual[k] = h * slope[k] - inertia[k];
            }
            let by_mode = combine::<S>(&method.to_modes, |k| residual[k]);
            for m in 0..S / 2 {
                complex[m][i] = Complex64::new(by_mode[2 * m], by_mode[2 * m + 1]);
            }
            real[i] = by_mode[S - 1];
        }
    }
}

impl<D: Size> Damping for Collocation<D> {
    #[inline]
    fn damp(&mut self, defect: &mut [f64]) {
        let defect = &mut defect[..self.argument.len()];
        for defect in defect.iter_mut() {
            *defect *= self.real_shift;
        }
        self.real.0.solve(defect);
    }
}
