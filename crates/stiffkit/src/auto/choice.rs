//! Which explicit and which stiff method suit a problem.

use std::borrow::Cow;

use stiffkit_core::stepper::{Size, Stepper};
use stiffkit_core::{Cause, InputError, Method, Ode};
use stiffkit_linalg::Layout;
use stiffkit_multistep::Bdf;
use stiffkit_onestep::{Dop853, Radau, Rodas5P, Tsit5};

/// Above this many solves per factorisation, the method with the fewest factorisations wins.
const COSTLY_FACTORIZATION: f64 = 8.0;

/// From this size on, the method that passes over the fewest vectors wins at moderate tolerances.
const MANY_UNKNOWNS: usize = 200;

/// Below this tolerance, fast modes hold `dop853` back long before its stability does.
const TIGHT: f64 = 1e-8;

/// The methods that `auto` uses. The registry is not used here, because a program that only calls
/// `solve()` should not compile the others.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Choice {
    Tsit5,
    Dop853,
    Rodas5P,
    Radau,
    Bdf,
}

impl Choice {
    #[inline]
    pub(super) fn may_be_explicit(ode: &Ode<'_>) -> bool {
        ode.is_adaptive() && !ode.has_mass_matrix()
    }

    pub(super) fn explicit(ode: &Ode<'_>) -> Self {
        if ode.rtol() >= 1e-3 { Self::Tsit5 } else { Self::Dop853 }
    }

    /// How far into its stability interval the explicit method pays, as a share of the usual. It
    /// shrinks like the steps of order 8, unless a stiff step may cost many explicit ones.
    pub(super) fn explicit_reach(ode: &Ode<'_>) -> f64 {
        let cheap = Layout::dense(ode.atol().len()).factorization_cost() <= COSTLY_FACTORIZATION;
        let tolerance = ode.rtol().max(finest(ode.atol()));
        if cheap && tolerance < TIGHT { (tolerance / TIGHT).powf(0.125) } else { 1.0 }
    }

    pub(super) fn stiff(
        ode: &mut Ode<'_>,
        t: f64,
        y: &[f64],
        oscillatory: bool,
    ) -> Result<Self, Cause> {
        let layout = ode.layout(t, y)?;
        let (cost, size) = (layout.factorization_cost(), layout.size());
        // A Rosenbrock method needs an accurate Jacobian at every step, and has no iteration to
        // correct the rounding errors of its solves.
        let suits_rosenbrock =
            (ode.has_exact_jacobian() || ode.size() <= 6) && !resolves_rounding(ode.atol(), y);
        Ok(match ode.rtol() {
            _ if !ode.is_adaptive() => Self::Radau,
            1e-10.. if cost > COSTLY_FACTORIZATION && !oscillatory => Self::Bdf,
            rtol if rtol > 1e-8 && size >= MANY_UNKNOWNS && !oscillatory => Self::Bdf,
            1e-5.. if suits_rosenbrock => Self::Rodas5P,
            _ => Self::Radau,
        })
    }

    #[inline]
    pub(super) fn is_explicit(self) -> bool {
        matches!(self, Self::Tsit5 | Self::Dop853)
    }

    /// The steps that the method needs to reach its order.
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

fn finest(atol: &[f64]) -> f64 {
    atol.iter().copied().fold(f64::INFINITY, f64::min)
}

/// Whether some component must be resolved more finely than the largest of `y` is rounded.
fn resolves_rounding(atol: &[f64], y: &[f64]) -> bool {
    let finest = finest(atol);
    y.iter().take(atol.len()).any(|y| f64::EPSILON * y.abs() > finest)
}
