//! Every stability property of one polynomial `Φ(ζ, z)`.

use std::sync::OnceLock;

use num_complex::Complex64;
use stiffkit_coeffs::{Bivariate, Error, ErrorKind, Limit, Number, Polynomial};

use crate::exact::crossings::bounded_length;
use crate::exact::factors::{distinct_factors, gcd, without_content};
use crate::exact::schur_cohn::{
    has_root_condition, has_roots_on_the_right, is_schur, is_stable_at, is_symmetric, stable_length,
};
use crate::exact::{Axis, coefficients, primitive};
use crate::numeric::locus::Locus;
use crate::numeric::{FloatPolynomial, roots_of};

/// Beyond this many steps, crossings are tried before the Schur-Cohn margins.
const MANY_STEPS: usize = 7;

/// A root of `Φ(ζ, 0)` other than 0 and the principal root 1.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ParasiticRoot {
    /// The root.
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::complex"))]
    pub root: Complex64,
    /// The `μ` in `ζ(z) = root (1 + μ z + ...)`; `None` for a multiple root.
    #[cfg_attr(feature = "serde", serde(default, with = "crate::stored::optional_complex"))]
    pub growth_parameter: Option<Complex64>,
}

#[derive(Debug, Clone)]
pub(crate) struct Recurrence {
    /// `Φ` without zero roots, and without factors that are free of `ζ`.
    phi: Bivariate,
    /// `phi` without factors that are free of `z`.
    moving: Bivariate,
    pub(crate) floats: FloatPolynomial,
    pub(crate) locus: Locus,
    lengths: [OnceLock<Result<f64, Error>>; 2],
}

impl Recurrence {
    pub(crate) fn new(phi: &Bivariate) -> Result<Self, Error> {
        let bits = coefficients(&primitive(phi)).map(Number::bits).max().unwrap_or(0);
        Limit::PolynomialSize.check(bits * phi.degree().max(phi.transposed().degree()))?;
        let phi = primitive(&without_content(&phi.without_zero_roots())?.0);
        if phi.leading().coefficient(0).is_zero() {
            return Err(ErrorKind::ZeroLeadingCoefficient.into());
        }
        let moving = primitive(&without_content(&phi.transposed())?.0.transposed());
        let (floats, locus) = (FloatPolynomial::new(&phi), Locus::new(&moving));
        Ok(Self { phi, moving, floats, locus, lengths: Default::default() })
    }

    pub(crate) fn polynomial(&self) -> &Bivariate {
        &self.phi
    }

    fn rho(&self) -> Polynomial {
        self.phi.transposed().coefficient(0)
    }

    /// `rho` without its principal root, which is double for a second-order equation.
    fn parasitic_factor(&self) -> Polynomial {
        let principal =
            Polynomial::from_integers(&[-1, 1]).pow(1 + usize::from(self.is_second_order()));
        let (quotient, remainder) = self.rho().divide(&principal);
        if remainder.is_zero() { quotient } else { self.rho() }
    }

    /// The polynomial whose roots the `ζ` tend to as `z` grows, unless some grow without bound.
    fn at_infinity(&self) -> Option<Polynomial> {
        Some(self.phi.transposed().leading()).filter(|limit| limit.degree() == self.phi.degree())
    }

    pub(crate) fn is_second_order(&self) -> bool {
        let (by_z, rho) = (self.phi.transposed(), self.rho());
        by_z.degree() > 0
            && by_z.coefficients().iter().skip(1).step_by(2).all(Polynomial::is_zero)
            && [rho.derivative(), rho].iter().all(|p| p.at(&Number::ONE).is_zero())
    }

    pub(crate) fn is_zero_stable(&self) -> Result<bool, Error> {
        if !self.is_second_order() {
            return has_root_condition(&self.rho());
        }
        let (distinct, repeated) = distinct_factors(&self.rho())?;
        Ok(has_root_condition(&distinct)? && has_root_condition(&repeated)?)
    }

    pub(crate) fn is_strongly_stable(&self) -> Result<bool, Error> {
        is_schur(&self.parasitic_factor())
    }

    pub(crate) fn interval(&self, axis: Axis) -> Result<f64, Error> {
        let length = || {
            if !self.is_zero_stable()? {
                return Ok(0.0);
            }
            let has_many_steps = self.phi.degree() > MANY_STEPS;
            let quick =
                if has_many_steps { bounded_length(&self.phi, &self.moving, axis)? } else { None };
            quick.map_or_else(|| stable_length(&self.phi, axis), Ok)
        };
        self.lengths[axis as usize].get_or_init(length).clone()
    }

    /// By the maximum principle, roots that have no pole on the left are largest on the imaginary axis.
    pub(crate) fn is_a_stable(&self) -> Result<bool, Error> {
        Ok(self.at_infinity().is_some()
            && has_roots_on_the_right(&self.phi.leading())?
            && self.interval(Axis::Imaginary)?.is_infinite())
    }

    pub(crate) fn vanishes_at_infinity(&self) -> bool {
        self.at_infinity().is_some_and(|limit| limit.without_zero_roots().degree() == 0)
    }

    pub(crate) fn is_stable_at_infinity(&self) -> Result<bool, Error> {
        self.at_infinity().map_or(Ok(false), |limit| is_schur(&limit))
    }

    pub(crate) fn radius_at_infinity(&self) -> Result<f64, Error> {
        let Some(limit) = self.at_infinity() else { return Ok(f64::INFINITY) };
        Ok(roots_of(&distinct_factors(&limit)?.0)
            .iter()
            .map(|root| root.norm())
            .fold(0.0, f64::max))
    }

    /// The locus never enters the inside of the stability region, so the widest stable sector
    /// touches it.
    pub(crate) fn angle(&self) -> Result<Option<f64>, Error> {
        if self.is_a_stable()? {
            return Ok(Some(90.0));
        }
        if self.interval(Axis::Real)?.is_finite() {
            return Ok(None);
        }
        Ok(Some(self.locus.minimum(|z| (-z).arg().abs())?.to_degrees().min(90.0)))
    }

    pub(crate) fn abscissa(&self) -> Result<Option<f64>, Error> {
        if self.is_a_stable()? {
            return Ok(Some(0.0));
        }
        let Some(limit) = self.at_infinity() else { return Ok(None) };
        if !self.is_zero_stable()? || !has_root_condition(&distinct_factors(&limit)?.0)? {
            return Ok(None);
        }
        let reach = |radius: f64| {
            let leftmost = self.locus.minimum(|z| if z.norm() < radius { z.re } else { 0.0 });
            leftmost.map(|leftmost| (-leftmost).max(0.0))
        };
        if is_schur(&limit)? {
            return reach(f64::INFINITY).map(Some);
        }
        // The locus is unbounded. It may run off to the left, or have the unstable side there.
        let (near, far) = (reach(1e5)?, reach(1e7)?);
        let beyond = Number::from_f64((2.0 * far + 1.0).ceil()).unwrap_or_default();
        Ok((far <= 1.01 * near + 1e-6 && is_stable_at(&self.phi, Axis::Real, &beyond)?)
            .then_some(far))
    }

    pub(crate) fn periodicity_interval(&self) -> Result<f64, Error> {
        Ok(if is_symmetric(&self.moving) { self.interval(Axis::Imaginary)?.powi(2) } else { 0.0 })
    }

    pub(crate) fn parasitic_roots(&self) -> Result<Vec<ParasiticRoot>, Error> {
        let (distinct, _) = distinct_factors(&self.parasitic_factor().without_zero_roots())?;
        let multiple = gcd(&distinct, &self.rho().derivative())?;
        let simple = roots_of(&distinct.divide(&multiple).0).into_iter().map(|root| {
            let (by_zeta, by_z) = self.floats.gradient(root, Complex64::ZERO);
            ParasiticRoot { root, growth_parameter: Some(-by_z / (root * by_zeta)) }
        });
        let multiple = roots_of(&multiple)
            .into_iter()
            .map(|root| ParasiticRoot { root, growth_parameter: None });
        Ok(simple.chain(multiple).collect())
    }
}
