//! The stability of a method, which is that of the weakest recurrence it runs.

use num_complex::Complex64;
use stiffkit_coeffs::{Bivariate, Definition, Error, Warning};

use crate::exact::Axis;
use crate::recurrence::{ParasiticRoot, Recurrence};
use crate::rounding::restored;

/// The stability of a method on `y' = λy`, with `z = hλ`.
///
/// Verdicts are exact, and intervals are exact up to their rounding to `f64`. A query fails only if
/// it would exceed [`Limit::StabilityWork`](stiffkit_coeffs::Limit::StabilityWork).
#[derive(Debug, Clone)]
pub struct Stability {
    pub(crate) recurrences: Vec<Recurrence>,
}

impl Stability {
    /// The stability of a method. If its coefficients are rounded, the results are those of the
    /// nearby method that has its order and symmetry exactly.
    ///
    /// Fails for a formula with an off-step value that nothing defines, and beyond
    /// [`Limit::PolynomialSize`](stiffkit_coeffs::Limit::PolynomialSize).
    pub fn of(method: &Definition) -> Result<Self, Error> {
        let mut polynomials = method.stability_polynomials()?;
        // These schemes take their polynomial from an exact family.
        let is_exact =
            matches!(method, Definition::GoyalSerbin(scheme) if scheme.order().order >= 4);
        if let Some(tolerance) = method.tolerance().filter(|_| !is_exact) {
            let accuracy = method.accuracy();
            let order = if accuracy.warnings.contains(&Warning::OrderAtLimit) {
                usize::MAX
            } else {
                accuracy.order
            };
            for phi in &mut polynomials {
                *phi = restored(Recurrence::new(phi)?.polynomial(), order, tolerance);
            }
        }
        Ok(Self { recurrences: polynomials.iter().map(Recurrence::new).collect::<Result<_, _>>()? })
    }

    /// The stability of the recurrence with the characteristic polynomial `Φ(ζ, z)`.
    pub fn from_polynomial(phi: &Bivariate) -> Result<Self, Error> {
        Ok(Self { recurrences: vec![Recurrence::new(phi)?] })
    }

    /// Whether the method is for `y'' = λ² y`: `Φ` is even in `z`, with a double root at `ζ = 1`.
    pub fn is_second_order(&self) -> bool {
        self.recurrences.iter().all(Recurrence::is_second_order)
    }

    /// The root condition: at `z = 0` no root is outside the unit circle, and those on it are
    /// simple, or at most double for a second-order equation.
    pub fn is_zero_stable(&self) -> Result<bool, Error> {
        self.all(Recurrence::is_zero_stable)
    }

    /// The strong root condition: at `z = 0` every root but the principal one is strictly inside.
    pub fn is_strongly_stable(&self) -> Result<bool, Error> {
        self.all(Recurrence::is_strongly_stable)
    }

    /// Whether the method is zero-stable, and stable in the whole left half-plane.
    pub fn is_a_stable(&self) -> Result<bool, Error> {
        self.all(Recurrence::is_a_stable)
    }

    /// Whether the method is A-stable, and every root tends to 0 as `z` grows.
    pub fn is_l_stable(&self) -> Result<bool, Error> {
        self.all(|recurrence| Ok(recurrence.vanishes_at_infinity() && recurrence.is_a_stable()?))
    }

    /// Whether the method is stable on the whole imaginary axis.
    pub fn is_i_stable(&self) -> Result<bool, Error> {
        Ok(self.imaginary_interval()?.is_infinite())
    }

    /// Whether every root ends strictly inside the unit circle as `z` grows.
    pub fn is_stable_at_infinity(&self) -> Result<bool, Error> {
        self.all(Recurrence::is_stable_at_infinity)
    }

    /// The limit of the largest `|ζ|` as `z` grows: the factor per step on very stiff components.
    pub fn damping_at_infinity(&self) -> Result<f64, Error> {
        self.weakest(Recurrence::radius_at_infinity, f64::max)
    }

    /// How far the method is stable along the negative real axis, from the origin and except at
    /// isolated points. It is 0 for a method that is not zero-stable, and may be infinite.
    pub fn real_interval(&self) -> Result<f64, Error> {
        self.weakest(|recurrence| recurrence.interval(Axis::Real), f64::min)
    }

    /// The same length along the imaginary axis.
    pub fn imaginary_interval(&self) -> Result<f64, Error> {
        self.weakest(|recurrence| recurrence.interval(Axis::Imaginary), f64::min)
    }

    /// The `H²` up to which the roots stay on the unit circle for `y'' = -ω² y`, with `H = hω`.
    /// It is 0 for a method that damps oscillations, and infinite for a P-stable one.
    pub fn periodicity_interval(&self) -> Result<f64, Error> {
        self.weakest(Recurrence::periodicity_interval, f64::min)
    }

    /// The half-angle in degrees of the widest stable sector around the negative real axis, to
    /// within 0.001. `None` if that axis is not stable.
    pub fn a_alpha_degrees(&self) -> Result<Option<f64>, Error> {
        self.weakest(Recurrence::angle, |a, b| Some(a?.min(b?)))
    }

    /// The least `D >= 0` such that the method is stable for `Re z < -D`. `None` if there is none,
    /// or the method is not zero-stable.
    pub fn stiff_abscissa(&self) -> Result<Option<f64>, Error> {
        self.weakest(Recurrence::abscissa, |a, b| Some(a?.max(b?)))
    }

    /// The distinct parasitic roots, largest first.
    pub fn parasitic_roots(&self) -> Result<Vec<ParasiticRoot>, Error> {
        let mut roots = self.weakest(Recurrence::parasitic_roots, |a, b| [a, b].concat())?;
        roots.sort_by(|a, b| b.root.norm().total_cmp(&a.root.norm()));
        Ok(roots)
    }

    /// The largest `|ζ|` at `z`, in floating point.
    pub fn spectral_radius(&self, z: Complex64) -> f64 {
        self.recurrences
            .iter()
            .map(|recurrence| recurrence.floats.root_radius(z))
            .fold(0.0, f64::max)
    }

    fn all(&self, holds: impl Fn(&Recurrence) -> Result<bool, Error>) -> Result<bool, Error> {
        self.weakest(holds, |a, b| a && b)
    }

    fn weakest<T: Default>(
        &self,
        measure: impl Fn(&Recurrence) -> Result<T, Error>,
        weaker: impl Fn(T, T) -> T,
    ) -> Result<T, Error> {
        let values = self.recurrences.iter().map(measure).collect::<Result<Vec<_>, _>>()?;
        Ok(values.into_iter().reduce(weaker).unwrap_or_default())
    }
}
