//! The textbook methods that have a name in the registry.

use std::borrow::Cow;

use stiffkit_coeffs::goyal_serbin::TwoStage;
use stiffkit_coeffs::lambert::VaryingFormula;
use stiffkit_coeffs::liniger_odeh::Average;
use stiffkit_coeffs::{self as coeffs, Formula, Number, Tableau, sun};
use stiffkit_core::stepper::{Size, Stepper};
use stiffkit_core::{InputError, Method, Ode};
use stiffkit_multistep::{H2m, Lambert, Linear, LinigerOdeh, SecondDerivative};
use stiffkit_onestep::{GoyalSerbin, Iteration, RungeKutta, Taylor};

use crate::kind::Kind;

/// A textbook method as a [`NamedMethod`](crate::NamedMethod). A number is an order, unless said
/// otherwise.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Classical {
    /// [`RungeKutta::euler`].
    Euler,
    /// [`RungeKutta::improved_euler`].
    ImprovedEuler,
    /// [`RungeKutta::rk4`].
    Rk4,
    /// [`Taylor::Explicit`].
    Taylor,
    /// [`Taylor::Implicit`].
    ImplicitTaylor,
    /// [`Linear::adams_bashforth`].
    AdamsBashforth(u8),
    /// [`Linear::adams_moulton`].
    AdamsMoulton(u8),
    /// [`Linear::bdf`].
    Bdf(u8),
    /// [`GoyalSerbin`].
    GoyalSerbin,
    /// [`H2m::new`] with this many steps.
    H2m(u8),
    /// [`SecondDerivative::enright`] with this many steps.
    Enright(u8),
    /// [`LinigerOdeh::a2`].
    A2,
    /// [`LinigerOdeh::a3`].
    A3,
    /// [`LinigerOdeh::a4`].
    A4,
    /// [`Lambert::fourth_order`], with two steps.
    Lambert2,
    /// [`Lambert::sixth_order`], with four steps.
    Lambert4,
}

impl Classical {
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        let families = [Self::AdamsBashforth, Self::AdamsMoulton, Self::Bdf];
        [Self::Euler, Self::ImprovedEuler, Self::Rk4, Self::Taylor, Self::ImplicitTaylor]
            .into_iter()
            .chain(families.into_iter().flat_map(|family| (1..=6).map(family)))
            .chain([Self::H2m, Self::Enright].into_iter().flat_map(|family| (1..=7).map(family)))
            .chain([
                Self::A2,
                Self::A3,
                Self::A4,
                Self::Lambert2,
                Self::Lambert4,
                Self::GoyalSerbin,
            ])
    }

    pub(crate) fn description(self) -> Cow<'static, str> {
        match self {
            Self::Euler => "Euler's method, of order 1; explicit".into(),
            Self::ImprovedEuler => "Heun's method, of order 2; explicit".into(),
            Self::Rk4 => "the classical Runge-Kutta method, of order 4; explicit".into(),
            Self::Taylor => "Taylor method of order 2; explicit".into(),
            Self::ImplicitTaylor => "Taylor method of order 2; L-stable".into(),
            Self::AdamsBashforth(p) => format!("Adams-Bashforth of order {p}; explicit").into(),
            Self::AdamsMoulton(p) => format!("Adams-Moulton of order {p}; implicit").into(),
            Self::Bdf(p) => format!("backward differentiation of order {p}; stiff").into(),
            Self::H2m(k) => {
                format!("Sun's hybrid method of order {}; stiff", u32::from(k) + 2).into()
            }
            Self::Enright(k) => {
                format!("Enright's method with y'', of order {}; stiff", u32::from(k) + 2).into()
            }
            Self::A2 => "Liniger and Odeh's average of order 2; A-stable".into(),
            Self::A3 => "Liniger and Odeh's average of order 3; A-stable".into(),
            Self::A4 => "Liniger and Odeh's average of order 4; A-stable".into(),
            Self::Lambert2 => "Lambert's stabilised Simpson's rule, of order 4; implicit".into(),
            Self::Lambert4 => "Lambert's stabilised Boole's rule, of order 6; implicit".into(),
            Self::GoyalSerbin => "Rosenbrock-type scheme of order 4; stiff oscillations".into(),
        }
    }

    /// The method as exact data.
    pub fn definition(self) -> Result<coeffs::Definition, coeffs::Error> {
        Ok(match self {
            Self::Euler => Tableau::euler()?.into(),
            Self::ImprovedEuler => Tableau::two_stage(&Number::ratio(1, 2))?.into(),
            Self::Rk4 => Tableau::rk4()?.into(),
            Self::Taylor => "y[n+1] = y[n] + h*f[n] + h^2/2*g[n]".parse()?,
            Self::ImplicitTaylor => "y[n+1] = y[n] + h*f[n+1] - h^2/2*g[n+1]".parse()?,
            Self::AdamsBashforth(p) => Formula::adams_bashforth(p.into())?.into(),
            Self::AdamsMoulton(p) => Formula::adams_moulton(p.wrapping_sub(1).into())?.into(),
            Self::Bdf(p) => Formula::bdf(p.into())?.into(),
            Self::H2m(k) => sun::h2m(k.into(), &sun::optimal_nu(k.into())?)?.into(),
            Self::Enright(k) => Formula::enright(k.into())?.into(),
            Self::A2 => Average::linearised(1, 2, &Number::ONE, &[Number::ratio(1, 2)])?.into(),
            Self::A3 => Average::linearised(2, 3, &Number::ONE, &[Number::ratio(3, 5)])?.into(),
            Self::A4 => Average::linearised(2, 4, &4.into(), &[7.into(), 2.into()])?.into(),
            Self::Lambert2 => VaryingFormula::two_step(&Number::ratio(1, 6))?.into(),
            Self::Lambert4 => VaryingFormula::four_step(&Number::ZERO, &Number::ZERO)?.into(),
            Self::GoyalSerbin => TwoStage::TABLE_3.scheme()?.into(),
        })
    }

    pub(crate) fn kind(self) -> Result<Kind, InputError> {
        Ok(match self {
            Self::Euler => RungeKutta::euler().into(),
            Self::ImprovedEuler => RungeKutta::improved_euler().into(),
            Self::Rk4 => RungeKutta::rk4().into(),
            Self::Taylor => Taylor::Explicit.into(),
            Self::ImplicitTaylor => Taylor::Implicit(Iteration::default()).into(),
            Self::AdamsBashforth(p) => Linear::adams_bashforth(p.into())?.into(),
            Self::AdamsMoulton(p) => Linear::adams_moulton(p.into())?.into(),
            Self::Bdf(p) => Linear::bdf(p.into())?.into(),
            Self::H2m(k) => H2m::new(k.into())?.into(),
            Self::Enright(k) => SecondDerivative::enright(k.into())?.into(),
            Self::A2 => LinigerOdeh::a2()?.into(),
            Self::A3 => LinigerOdeh::a3()?.into(),
            Self::A4 => LinigerOdeh::a4()?.into(),
            Self::Lambert2 => Lambert::fourth_order()?.into(),
            Self::Lambert4 => Lambert::sixth_order()?.into(),
            Self::GoyalSerbin => GoyalSerbin::default().into(),
        })
    }
}

impl Method for Classical {
    fn name(&self) -> Cow<'static, str> {
        match self {
            Self::Euler => RungeKutta::euler().name(),
            Self::ImprovedEuler => RungeKutta::improved_euler().name(),
            Self::Rk4 => RungeKutta::rk4().name(),
            Self::Taylor => Taylor::Explicit.name(),
            Self::ImplicitTaylor => Taylor::Implicit(Iteration::default()).name(),
            Self::AdamsBashforth(p) => format!("ab{p}").into(),
            Self::AdamsMoulton(p) => format!("am{p}").into(),
            Self::Bdf(p) => format!("bdf{p}").into(),
            Self::H2m(k) => format!("h2m{k}").into(),
            Self::Enright(k) => format!("enright{k}").into(),
            Self::A2 => "a2".into(),
            Self::A3 => "a3".into(),
            Self::A4 => "a4".into(),
            Self::Lambert2 => "lambert2".into(),
            Self::Lambert4 => "lambert4".into(),
            Self::GoyalSerbin => GoyalSerbin::default().name(),
        }
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        self.kind()?.stepper(ode)
    }
}
