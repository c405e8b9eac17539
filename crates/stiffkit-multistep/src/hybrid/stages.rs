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
    Complex64, Derivatives, Lu, Newton, Rejection, Reuse, Size, Step, Vector, Verdict, rms,
};
use stiffkit_core::{Cause, Ode};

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
    pub(crate) newton: Newton,
    pub(crate) reuse: Reuse,
    slopes: [Vector<D>; 2],
    scratch: [Vector<D>; 2],
    mode: Vector<D, Complex64>,
    lu: Lu<Complex64>,
    /// `s h`, as factored.
    shift: Complex64,
}

impl<D: Size> Stages<D> {
    pub(crate) fn new(n: usize) -> Self {
        let pair = || [D::zeros(n), D::zeros(n)];
        Self {
            values: pair(),
            known: pair(),
            newton: Newton::default(),
            reuse: Reuse::default(),
            slopes: pair(),
            scratch: pair(),
            mode: D::filled(n, Complex64::ZERO),
            lu: Lu::new(),
            shift: Complex64::ZERO,
        }
    }

    /// Iterates from the guess until [`Stages::newton`], which the caller has begun, is satisfied.
    #[inline]
    pub(crate) fn solve(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        coupling: &Coupling,
        y: &[f64],
        weights: &[f64],
    ) -> Result<(), Rejection> {
        let outcome = self.iterate(ode, step, coupling, y, weights);
        match outcome {
            Ok(()) => self.reuse.converged(ode, &self.newton),
            Err(rejection) if self.reuse.failed() && rejection.cause() == Cause::NoConvergence => {
                return Err(Rejection::retry(Cause::NoConvergence, 1.0));
            }
            Err(_) => {}
        }
        outcome
    }

    #[inline(always)]
    fn iterate(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        coupling: &Coupling,
        y: &[f64],
        weights: &[f64],
    ) -> Result<(), Rejection> {
        let n = self.mode.len();
        let (y, (s, w)) = (&y[..n], coupling.eigenpair());
        let times = [step.end, step.at(coupling.nu)];
        loop {
            for stage in 0..2 {
                let (argument, value) = (&mut self.scratch[stage][..n], &self.values[stage][..n]);
                for i in 0..n {
                    argument[i] = y[i] + value[i];
                }
                ode.rhs(times[stage], argument, &mut self.slopes[stage])?;
            }
            if self.newton.iterations() == 0 && !self.reuse.serves(ode, s * step.h) {
                self.shift = s * step.h;
                self.reuse.renewed(self.shift);
                // The off-step point lies in the middle, so its Jacobian suits the whole step best.
                let at = Step::new(times[1], step.h);
                ode.update_jacobian(
                    at,
                    &self.scratch[1],
                    Some(&self.slopes[1]),
                    Derivatives::Approximate,
                )?;
                ode.factor(&mut self.lu, self.shift)?;
            }
            let correction = self.correct(ode, step.h, coupling, w, weights);
            if self.newton.judge(correction)? == Verdict::Converged {
                return Ok(());
            }
        }
    }

    /// One iteration from the slopes last evaluated. Returns the size of the correction.
    #[inline(always)]
    fn correct(
        &mut self,
        ode: &Ode<'_>,
        h: f64,
        coupling: &Coupling,
        w: Complex64,
        weights: &[f64],
    ) -> f64 {
        let n = self.mode.len();
        let [end, off] = self.values.each_mut().map(|value| &mut value[..n]);
        let [known_end, known_off] = self.known.each_ref().map(|known| &known[..n]);
        let [f_end, f_off] = self.slopes.each_ref().map(|slope| &slope[..n]);
        let [first, second] = self.scratch.each_mut().map(|scratch| &mut scratch[..n]);
        let (mode, weights) = (&mut self.mode[..n], &weights[..n]);
        let Coupling { end_weight, off_weight, a, b, .. } = *coupling;

        ode.mass_times(first, |i| known_end[i] - end[i]);
        ode.mass_times(second, |i| known_off[i] + a * end[i] - off[i]);
        let inverse = 1.0 / w.im;
        for i in 0..n {
            let r1 = first[i] + h * end_weight * f_end[i] + h * off_weight * f_off[i];
            let r2 = second[i] + h * b * f_end[i];
            // The z with Re z = r1 and Re(w z) = r2 + a r1.
            mode[i] = Complex64::new(r1, ((w.re - a) * r1 - r2) * inverse);
        }
        self.lu.solve(mode);
        rms(
            n,
            #[inline(always)]
            |i| {
                let (change_end, change_off) = (mode[i].re, (w * mode[i]).re);
                end[i] += change_end;
                off[i] += change_off;
                (change_end.abs() + change_off.abs()) * 0.5 * weights[i]
            },
        )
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
        let scale =
            coupling.off_weight * self.shift.re / (self.shift.im * coupling.mean_eigenvalue());
        for ((mode, error), caused) in self.filter(ode, error).iter().zip(error).zip(caused) {
            (*error, *caused) = (*error - mode.re, scale * mode.im);
        }
    }

    /// Replaces an error of the principal formula by the error of `Y` that it causes, `W⁻¹ e`.
    #[inline]
    pub(crate) fn propagate_principal(&mut self, ode: &Ode<'_>, error: &mut [f64]) {
        let slope = self.shift.re / self.shift.im;
        for (mode, error) in self.filter(ode, error).iter().zip(error) {
            *error = mode.re + slope * mode.im;
        }
    }

    /// `(M - s h J)⁻¹ M v`.
    #[inline(always)]
    fn filter(&mut self, ode: &Ode<'_>, v: &[f64]) -> &[Complex64] {
        let n = self.mode.len();
        let (v, product, mode) = (&v[..n], &mut self.scratch[0][..n], &mut self.mode[..n]);
        ode.mass_times(product, |i| v[i]);
        for i in 0..n {
            mode[i] = product[i].into();
        }
        self.lu.solve(mode);
        mode
    }
}
