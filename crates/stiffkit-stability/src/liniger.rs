//! The criterion of W. Liniger, *A criterion for A-stability of linear multistep integration
//! formulae*, Computing 3 (1968), as Liniger and Odeh state it.

use stiffkit_coeffs::{Error, ErrorKind, Formula, Number, Polynomial};

use crate::exact::real_roots::first_negative;
use crate::exact::schur_cohn::is_schur;
use crate::exact::{circle, substituted};

/// Two conditions that together make a linear multistep formula A-stable.
///
/// They are sufficient only: the trapezoidal rule is A-stable and fails N1.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct LinigerCriterion {
    /// N1: `sigma` has full degree, and all its roots are strictly inside the unit circle.
    pub n1: bool,
    /// N2: `P(x) >= 0` for `-1 <= x <= 1`.
    pub n2: bool,
    /// `P(cos θ)`, the real part of `rho(ζ) conj(sigma(ζ))` at `ζ = exp(iθ)`.
    pub polynomial: Polynomial,
}

impl LinigerCriterion {
    /// Decides both conditions exactly, for the weights as given.
    pub fn of(formula: &Formula) -> Result<Self, Error> {
        if formula.highest_derivative() > 1 {
            return Err(ErrorKind::Parameter(
                "Liniger's criterion is for formulas in y and f alone",
            )
            .into());
        }
        let (rho, sigma) = (formula.rho()?, formula.sigma()?);
        let (real_part, _) = circle::product(&rho, &sigma);
        Ok(Self {
            n1: !formula.is_explicit() && is_schur(&sigma)?,
            n2: first_negative(&real_part, Some(&Number::from(2)))?.is_none(),
            polynomial: substituted(&real_part, &[1, -1], &[1]),
        })
    }

    /// Whether both conditions hold.
    pub fn holds(&self) -> bool {
        self.n1 && self.n2
    }
}
