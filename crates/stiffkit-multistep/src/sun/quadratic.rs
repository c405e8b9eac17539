//! The matrix `W = I - β h J - γ h² J²`, factored without forming `J²`.

use stiffkit_core::stepper::{Complex64, Derivatives, Lu, Step};
use stiffkit_core::{Cause, Ode};

/// `W = (I - s₁ h J)(I - s₂ h J)`, where `s₁` and `s₂` are the roots of `s² - β s - γ`.
pub(super) enum Quadratic {
    /// The roots are conjugate, so `W⁻¹ r = Im(s (I - s h J)⁻¹ r) / Im s`.
    Complex { root: Complex64, lu: Lu<Complex64>, mode: Vec<Complex64> },
    /// The roots other than zero.
    Real(Vec<(f64, Lu<f64>)>),
}

/// Whether the roots are complex, and not so nearly real that dividing by `Im s` loses accuracy.
pub(super) fn has_complex_roots(beta: f64, gamma: f64) -> bool {
    -gamma > 0.25 * beta * beta * (1.0 + 1e-8)
}

/// Whether the roots are equal but for rounding.
pub(super) fn has_equal_roots(beta: f64, gamma: f64) -> bool {
    (0.25 * beta * beta + gamma).abs() < 1e-12 * gamma.abs()
}

impl Quadratic {
    pub(super) fn new(beta: f64, gamma: f64, n: usize) -> Self {
        let (mean, discriminant) = (0.5 * beta, 0.25 * beta * beta + gamma);
        if has_complex_roots(beta, gamma) {
            let root = Complex64::new(mean, (-discriminant).sqrt());
            return Self::Complex { root, lu: Lu::new(), mode: vec![Complex64::ZERO; n] };
        }
        let larger = mean + discriminant.max(0.0).sqrt().copysign(mean);
        let roots = [larger, -gamma / larger].into_iter().filter(|root| root.abs() > 0.0);
        Self::Real(roots.map(|root| (root, Lu::new())).collect())
    }

    /// Factors `W` for a step `h`, with the Jacobian at `(t, y)`.
    pub(super) fn factor(
        &mut self,
        ode: &mut Ode<'_>,
        t: f64,
        y: &[f64],
        h: f64,
    ) -> Result<(), Cause> {
        ode.update_jacobian(Step::new(t, h), y, None, Derivatives::Approximate)?;
        match self {
            Self::Complex { root, lu, .. } => ode.factor(lu, *root * h),
            Self::Real(roots) => roots.iter_mut().try_for_each(|(s, lu)| ode.factor(lu, *s * h)),
        }
    }

    /// Overwrites `r` with `W⁻¹ r`.
    pub(super) fn solve(&mut self, r: &mut [f64]) {
        match self {
            Self::Complex { root, lu, mode } => {
                let scale = *root / root.im;
                mode.iter_mut().zip(&*r).for_each(|(mode, &r)| *mode = scale * r);
                lu.solve(mode);
                r.iter_mut().zip(mode).for_each(|(r, mode)| *r = mode.im);
            }
            Self::Real(roots) => roots.iter_mut().for_each(|(_, lu)| lu.solve(r)),
        }
    }
}
