//! The methods that `auto` chooses among, and which of them a run begins with.

use std::borrow::Cow;

use stiffkit_core::stepper::{Size, Stepper};
use stiffkit_core::{InputError, Method, Ode};
use stiffkit_linalg::Cost;
use stiffkit_multistep::Bdf;
use stiffkit_onestep::{Dop853, Radau, Rodas5P, Tsit5};

/// Above this many solves per factorisation, the method with the fewest factorisations wins down
/// to this rtol.
const COSTLY_FACTORIZATION: (f64, f64) = (8.0, 1e-10);
/// From this size on, the method that passes over the fewest vectors wins down to this rtol,
/// unless an adjoint would have to take its many steps again.
const MANY_UNKNOWNS: (usize, f64) = (200, 1e-6);
/// Order 5 is enough for an explicit and for a stiff method down to these values of rtol.
const EXPLICIT_ORDER_FIVE: f64 = 1e-4;
const STIFF_ORDER_FIVE: f64 = 1e-3;
/// Below this rtol, Radau ends with far smaller errors than a Rosenbrock method for the same work.
const ROSENBROCK_RTOL: f64 = 1e-4;
/// Up to this size, a Jacobian by differences at every step is affordable.
const FEW_UNKNOWNS: usize = 6;

/// The registry is not used here, because a program that only calls `solve()` should not compile
/// the other methods.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Choice {
    Tsit5,
    Dop853,
    Rodas5P,
    Radau,
    Bdf,
}

impl Choice {
    pub(super) const ALL: [Self; 5] =
        [Self::Tsit5, Self::Dop853, Self::Rodas5P, Self::Radau, Self::Bdf];

    #[inline]
    pub(super) fn may_be_explicit(ode: &Ode<'_>) -> bool {
        ode.is_adaptive() && !ode.has_mass_matrix()
    }

    pub(super) fn explicit(ode: &Ode<'_>) -> Self {
        if ode.rtol() >= EXPLICIT_ORDER_FIVE { Self::Tsit5 } else { Self::Dop853 }
    }

    pub(super) fn has_many_unknowns(ode: &Ode<'_>) -> bool {
        ode.atol().len() >= MANY_UNKNOWNS.0
    }

    pub(super) fn is_costly(linear: Cost) -> bool {
        linear.ratio() > COSTLY_FACTORIZATION.0
    }

    pub(super) fn stiff(ode: &Ode<'_>, linear: Cost, allows_rosenbrock: bool) -> Self {
        let rtol = ode.rtol();
        if !ode.is_adaptive() {
            Self::Radau
        } else if Self::is_costly(linear) && rtol >= COSTLY_FACTORIZATION.1
            || Self::has_many_unknowns(ode) && rtol >= MANY_UNKNOWNS.1 && !ode.serves_adjoint()
        {
            Self::Bdf
        } else if rtol >= STIFF_ORDER_FIVE && allows_rosenbrock {
            Self::Rodas5P
        } else {
            Self::Radau
        }
    }

    /// A Rosenbrock method needs an accurate Jacobian at every step. It has no iteration to correct
    /// the rounding errors of its solves, so no component may need resolving below those of `y`.
    pub(super) fn suits_rosenbrock(ode: &Ode<'_>, y: &[f64]) -> bool {
        let finest = ode.atol().iter().copied().fold(f64::INFINITY, f64::min);
        ode.rtol() >= ROSENBROCK_RTOL
            && (ode.has_exact_jacobian() || ode.size() <= FEW_UNKNOWNS)
            && y.iter().take(ode.atol().len()).all(|y| f64::EPSILON * y.abs() <= finest)
    }

    /// The length of the real stability interval of an explicit method.
    #[inline]
    pub(super) fn stable_up_to(self) -> Option<f64> {
        match self {
            Self::Tsit5 => Some(3.5),
            Self::Dop853 => Some(6.4),
            _ => None,
        }
    }

    #[inline]
    pub(super) fn is_explicit(self) -> bool {
        self.stable_up_to().is_some()
    }

    /// The steps that the method needs to reach its order and its pace.
    #[inline]
    pub(super) fn warm_up(self) -> u32 {
        if self == Self::Bdf { 40 } else { 0 }
    }

    pub(super) fn name(self) -> Cow<'static, str> {
        match self {
            Self::Tsit5 => Tsit5.name(),
            Self::Dop853 => Dop853.name(),
            Self::Rodas5P => Rodas5P.name(),
            Self::Radau => Radau.name(),
            Self::Bdf => Bdf.name(),
        }
    }

    pub(super) fn stepper<D: Size>(self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        match self {
            Self::Tsit5 => Tsit5.stepper::<D>(ode),
            Self::Dop853 => Dop853.stepper::<D>(ode),
            Self::Rodas5P => Rodas5P.stepper::<D>(ode),
            Self::Radau => Radau.stepper::<D>(ode),
            Self::Bdf => Bdf.stepper::<D>(ode),
        }
    }
}
