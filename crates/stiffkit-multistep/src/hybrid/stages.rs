//! The two implicit equations of a hybrid step, and their simplified Newton iteration.
//!
//! With `Y` at the end of the step and `U` at the off-step point, both measured from `y`:
//!
//! ```text
//! M (Y - ψ₁)         = h (Bₖ f(Y) + Bν f(U))      the principal formula
//! M (U - ψ₂ - aₖ Y)  = h b f(Y)                   the auxiliary formula
//! ```
//!
//! Substituting `U` would square the Jacobian, and make the iteration very sensitive to errors in
//! it. As a second unknown it gives a 2 by 2 coupling with complex eigenvalues `s` and `s̄`, so one
//! factorisation of `M - s h J` serves.

use stiffkit_core::stepper::{
    Complex64, Corrector, Derivatives, Equations, Iteration, Lu, Progress, Rejection, Renewal,
    Residuals, Reuse, Size, Step, Vector, rms,
};
use stiffkit_core::{Cause, Ode};

/// The error that an adaptive step may leave, in units of the tolerance, and its corrections.
const GOAL: (f64, u32) = (0.03, 6);

/// The coefficients of the unknowns in the two formulas.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Coupling {
    /// The off-step point, as a fraction of the step.
    pub(crate) nu: f64,
    /// `Bₖ`.
    pub(crate) end_weight: f64,
    /// `Bν`.
    pub(crate) off_weight: f64,
    /// `aₖ`.
    pub(crate) a: f64,
    pub(crate) b: f64,
}

impl Coupling {
    #[inline]
    fn mean_eigenvalue(&self) -> f64 {
        0.5 * (self.end_weight + self.a * self.off_weight)
    }

    /// The eigenvalue `s` of `[Bₖ, Bν; aₖ Bₖ + b, aₖ Bν]`, and the `w` of its eigenvector `(1, w)`.
    #[inline]
    fn eigenpair(&self) -> (Complex64, Complex64) {
        let mean = self.mean_eigenvalue();
        let s = Complex64::new(mean, (-self.b * self.off_weight - mean * mean).sqrt());
        (s, (s - self.end_weight) * (1.0 / self.off_weight))
    }
}

pub(crate) struct Stages<D: Size> {
    /// `Y` and `U`: the guess, and then the solution.
    pub(crate) values: [Vector<D>; 2],
    /// `ψ₁` and `ψ₂`.
    pub(crate) known: [Vector<D>; 2],
    pub(crate) corrector: Corrector,
    workspace: Workspace<D>,
}

struct Workspace<D: Size> {
    slopes: [Vector<D>; 2],
    scratch: [Vector<D>; 2],
    mode: Vector<D, Complex64>,
    residuals: Residuals<D>,
    lu: Lu<Complex64>,
    /// `s h`, as factored.
    shift: Complex64,
}

/// The equations of one step.
struct Pair<'s, D: Size> {
    values: &'s mut [Vector<D>; 2],
    known: &'s [Vector<D>; 2],
    workspace: &'s mut Workspace<D>,
    coupling: &'s Coupling,
    eigenpair: (Complex64, Complex64),
    step: Step,
    y: &'s [f64],
    weights: &'s [f64],
}

impl<D: Size> Equations for Pair<'_, D> {
    #[inline(always)]
    fn evaluate(&mut self, ode: &mut Ode<'_>) -> Result<(), Cause> {
        let Workspace { scratch, slopes, mode, .. } = self.workspace;
        let n = mode.len();
        let (y, times) = (&self.y[..n], [self.step.end, self.step.at(self.coupling.nu)]);
        for stage in 0..2 {
            let (argument, value) = (&mut scratch[stage][..n], &self.values[stage][..n]);
            for i in 0..n {
                argument[i] = y[i] + value[i];
            }
            ode.rhs(times[stage], argument, &mut slopes[stage])?;
        }
        Ok(())
    }

    /// The off-step point lies in the middle, so its Jacobian suits the whole step best.
    #[inline]
    fn linearise(&mut self, ode: &mut Ode<'_>, _: Renewal) -> Result<(), Cause> {
        let Workspace { scratch, slopes, lu, shift, .. } = self.workspace;
        *shift = self.eigenpair.0 * self.step.h;
        let at = Step::new(self.step.at(self.coupling.nu), self.step.h);
        ode.update_jacobian(at, &scratch[1], Some(&slopes[1]), Derivatives::Approximate)?;
        ode.factor(lu, *shift)
    }

    #[inline(always)]
    fn correct(&mut self, ode: &mut Ode<'_>, progress: Progress) -> Result<f64, Cause> {
        let Workspace { scratch, slopes, mode, residuals, lu, .. } = self.workspace;
        let (n, h, w) = (mode.len(), self.step.h, self.eigenpair.1);
        let [end, off] = self.values.each_mut().map(|value| &mut value[..n]);
        let [known_end, known_off] = self.known.each_ref().map(|known| &known[..n]);
        let [f_end, f_off] = slopes.each_ref().map(|slope| &slope[..n]);
        let [first, second] = scratch.each_mut().map(|scratch| &mut scratch[..n]);
        let (mode, weights) = (&mut mode[..n], &self.weights[..n]);
        let Coupling { end_weight, off_weight, a, b, .. } = *self.coupling;

        ode.mass_times(first, |i| known_end[i] - end[i]);
        ode.mass_times(second, |i| known_off[i] + a * end[i] - off[i]);
        let inverse = 1.0 / w.im;
        for i in 0..n {
            let r1 = first[i] + h * end_weight * f_end[i] + h * off_weight * f_off[i];
            let r2 = second[i] + h * b * f_end[i];
            // The z with Re z = r1 and Re(w z) = r2 + a r1.
            mode[i] = Complex64::new(r1, ((w.re - a) * r1 - r2) * inverse);
        }
        residuals.note(progress.first, |i| mode[i].re * weights[i]);
        lu.solve(mode);
        Ok(rms(
            n,
            #[inline(always)]
            |i| {
                let (change_end, change_off) = (mode[i].re, (w * mode[i]).re);
                end[i] += change_end;
                off[i] += change_off;
                (change_end.abs() + change_off.abs()) * 0.5 * weights[i]
            },
        ))
    }

    #[inline(always)]
    fn is_feigned(&mut self, ode: &mut Ode<'_>) -> bool {
        self.workspace.residuals.expose(ode, self.step.end, |i| self.y[i] + self.values[0][i])
    }
}

impl<D: Size> Stages<D> {
    pub(crate) fn new(n: usize) -> Self {
        let pair = || [D::zeros(n), D::zeros(n)];
        let workspace = Workspace {
            slopes: pair(),
            scratch: pair(),
            mode: D::filled(n, Complex64::ZERO),
            residuals: Residuals::new(n),
            lu: Lu::new(),
            shift: Complex64::ZERO,
        };
        let corrector = Corrector::new(Iteration::Simplified, Reuse::default());
        Self { values: pair(), known: pair(), corrector, workspace }
    }

    /// Iterates from the guess to the solution.
    #[inline]
    pub(crate) fn solve(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        coupling: &Coupling,
        y: &[f64],
        weights: &[f64],
    ) -> Result<(), Rejection> {
        let Self { values, known, corrector, workspace } = self;
        let eigenpair = coupling.eigenpair();
        let mut pair = Pair { values, known, workspace, coupling, eigenpair, step, y, weights };
        corrector.solve(ode, &mut pair, eigenpair.0 * step.h, GOAL)
    }

    /// Turns an error `g` of `U` into the error of `Y` that it causes, `W⁻¹ h Bν J g`, where
    /// `W = (M - s h J)(M - s̄ h J)`. Both that and the stiff part of `g`, which is left in
    /// `error`, stay bounded for stiff components.
    #[inline]
    pub(crate) fn propagate_off_step(
        &mut self,
        ode: &Ode<'_>,
        coupling: &Coupling,
        error: &mut [f64],
        caused: &mut [f64],
    ) {
        let scale = coupling.off_weight * self.workspace.shift.re
            / (self.workspace.shift.im * coupling.mean_eigenvalue());
        for ((mode, error), caused) in self.filter(ode, error).iter().zip(error).zip(caused) {
            (*error, *caused) = (*error - mode.re, scale * mode.im);
        }
    }

    /// Replaces an error of the principal formula by the error of `Y` that it causes, `W⁻¹ e`.
    #[inline]
    pub(crate) fn propagate_principal(&mut self, ode: &Ode<'_>, error: &mut [f64]) {
        let slope = self.workspace.shift.re / self.workspace.shift.im;
        for (mode, error) in self.filter(ode, error).iter().zip(error) {
            *error = mode.re + slope * mode.im;
        }
    }

    /// `(M - s h J)⁻¹ M v`.
    #[inline(always)]
    fn filter(&mut self, ode: &Ode<'_>, v: &[f64]) -> &[Complex64] {
        let n = self.workspace.mode.len();
        let (v, product, mode) =
            (&v[..n], &mut self.workspace.scratch[0][..n], &mut self.workspace.mode[..n]);
        ode.mass_times(product, |i| v[i]);
        for i in 0..n {
            mode[i] = product[i].into();
        }
        self.workspace.lu.solve(mode);
        mode
    }
}
