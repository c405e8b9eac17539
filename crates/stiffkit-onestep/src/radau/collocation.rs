//! The collocation equations of one Radau step, and their simplified Newton iteration.
//!
//! An iteration takes the residual `h A F - M Z` to the coordinates of the modes of `A`, and solves
//! with `M - h μ J` for each eigenvalue `μ`. The change of coordinates is ill-conditioned, so it
//! touches only the correction. All stages of one component lie side by side, so that vector
//! instructions serve whatever the size of the system.

use std::array::from_fn;

use stiffkit_core::stepper::{
    Damping, Derivatives, Equations, Progress, Renewal, Residuals, Size, Step, Vector,
};
use stiffkit_core::{Cause, Ode, Refused};
use stiffkit_linalg::{Bundle, BundleLu, Goal, Quad};

use super::coefficients::Coefficients;
use super::lanes::Lanes;

/// The residual that an iterative solve may leave, in units of the tolerance.
const LINEAR_RESIDUAL: f64 = 1e-3;

pub(super) struct Collocation<D: Size, Q: Quad> {
    /// The stage values minus `y`.
    pub(super) stages: Vector<D, Lanes<Q>>,

    /// The right side at each stage. Each takes the place of the argument of the stage before.
    slopes: [Vector<D>; 8],
    /// The residual of each mode, and then its correction.
    modes: Vector<D, Bundle<Q>>,
    lu: BundleLu<Q>,
    real_shift: f64,
    residuals: Residuals<D>,
}

/// The equations of one step with `S` stages.
pub(super) struct Stages<'s, D: Size, Q: Quad, const S: usize> {
    pub(super) collocation: &'s mut Collocation<D, Q>,
    pub(super) method: &'s Coefficients,
    pub(super) step: Step,
    pub(super) y: &'s [f64],
    pub(super) weights: &'s [f64],
}

impl<D: Size, Q: Quad, const S: usize> Equations for Stages<'_, D, Q, S> {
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
        let n = collocation.modes.len();
        let (residual, weights) = (&collocation.modes[..n], &weights[..n]);
        collocation.residuals.note(progress.first, |i| residual[i].real() * weights[i]);
        collocation
            .lu
            .solve(&mut collocation.modes, Goal { weights, residual: LINEAR_RESIDUAL })?;
        Ok(collocation.correct::<S>(method, weights))
    }

    #[inline(always)]
    fn is_feigned(&mut self, ode: &mut Ode<'_>) -> bool {
        let Collocation { residuals, stages, .. } = self.collocation;
        residuals.expose(ode, self.step.end, |i| self.y[i] + stages[i][S - 1])
    }
}

#[inline(always)]
fn mass_product<Q: Quad, const S: usize>(row: &[(usize, f64)], stages: &[Lanes<Q>]) -> Lanes<Q> {
    let mut sum = Lanes::default();
    for &(j, mass) in row {
        sum = sum.plus::<S>(stages[j].times::<S>(mass));
    }
    sum
}

impl<D: Size, Q: Quad> Collocation<D, Q> {
    pub(super) fn new(n: usize) -> Self {
        Self {
            stages: D::filled(n, Lanes::default()),
            slopes: from_fn(|_| D::zeros(n)),
            modes: D::filled(n, Bundle::default()),
            lu: BundleLu::default(),
            real_shift: 0.0,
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
        // A call that reads what has only just been written waits for it, so all arguments come first.
        let (n, stages) = (y.len(), &self.stages[..y.len()]);
        let arguments = self.slopes.each_mut().map(|slope| &mut slope[..n]);
        for i in 0..n {
            for k in 0..S {
                arguments[k + 1][i] = y[i] + stages[i][k];
            }
        }
        for k in 0..S {
            let (slopes, arguments) = self.slopes.split_at_mut(k + 1);
            ode.rhs(step.at(method.nodes[k]), &arguments[0], &mut slopes[k])?;
        }
        Ok(())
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
        let [slopes @ .., argument] = &mut self.slopes;
        for (i, argument) in argument.iter_mut().enumerate() {
            *argument = y[i] + self.stages[i][middle];
        }
        let at = Step::new(step.at(method.nodes[middle]), step.h);
        ode.update_jacobian(at, argument, Some(&slopes[middle]), Derivatives::Approximate)?;
        self.real_shift = method.shifts.real() * step.h;
        ode.factor_bundle(&mut self.lu, (method.shifts * step.h).cast(), middle)
    }

    /// Corrects the stages by the modes last solved for, and returns the size of the correction.
    #[inline(always)]
    fn correct<const S: usize>(&mut self, method: &Coefficients, weights: &[f64]) -> f64 {
        let n = self.modes.len();
        let (modes, stages) = (&self.modes[..n], &mut self.stages[..n]);
        let mut squares = Lanes::<Q>::default();
        for (i, &weight) in weights[..n].iter().enumerate() {
            let mut by_mode = [0.0; 8];
            for m in 0..S / 2 {
                (by_mode[2 * m], by_mode[2 * m + 1]) = (modes[i].lane(m).re, modes[i].lane(m).im);
            }
            by_mode[S - 1] = modes[i].real();
            let by_stage = Lanes::<Q>::combine::<S, _>(&method.to_stages, |m| by_mode[m]);
            stages[i] = stages[i].plus::<S>(by_stage);
            let weighted = by_stage.times::<S>(weight);
            squares = squares.plus::<S>(weighted.times::<S>(weighted));
        }
        (squares.sum::<S>() * (1.0 / (S * n) as f64)).sqrt()
    }

    #[inline(always)]
    fn form_residual<const S: usize>(&mut self, method: &Coefficients, ode: &Ode<'_>, h: f64) {
        let n = self.modes.len();
        let slopes: [&[f64]; S] = from_fn(|k| &self.slopes[k][..n]);
        let (modes, stages) = (&mut self.modes[..n], &self.stages[..n]);
        for i in 0..n {
            let slope = Lanes::<Q>::combine::<S, _>(&method.butcher, |k| slopes[k][i]);
            let inertia = match ode.mass_row(i) {
                None => stages[i],
                Some(row) => mass_product::<Q, S>(row, stages),
            };
            let residual = slope.times::<S>(h).minus::<S>(inertia);
            let mut sum = method.to_modes[0].cast() * residual[0];
            for k in 1..S {
                sum = sum + method.to_modes[k].cast() * residual[k];
            }
            modes[i] = sum;
        }
    }
}

impl<D: Size, Q: Quad> Damping for Collocation<D, Q> {
    #[inline]
    fn damp(&mut self, defect: &mut [f64]) {
        let defect = &mut defect[..self.modes.len()];
        for defect in defect.iter_mut() {
            *defect *= self.real_shift;
        }
        self.lu.solve_real(defect);
    }
}
