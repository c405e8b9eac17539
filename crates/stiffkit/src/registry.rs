//! Methods by name.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use stiffkit_core::stepper::{Size, Stepper};
use stiffkit_core::{InputError, Method, Ode};
use stiffkit_multistep::{Bdf, Hybrid};
use stiffkit_onestep::{Dop853, Radau, Rodas4P, Rodas5P, Tsit5};

use crate::{Auto, Classical};

/// A method chosen by name at run time, as in `"radau".parse()`.
///
/// Using it compiles every method into the program. Where the choice is known, a value such as
/// [`Radau`](struct@Radau) builds faster.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum NamedMethod {
    /// [`Auto`].
    Auto,
    /// [`Hybrid`](struct@Hybrid).
    Hybrid,
    /// [`Radau`](struct@Radau).
    Radau,
    /// [`Rodas5P`].
    Rodas5P,
    /// [`Rodas4P`].
    Rodas4P,
    /// [`Bdf`](struct@Bdf).
    Bdf,
    /// [`Tsit5`].
    Tsit5,
    /// [`Dop853`].
    Dop853,
    /// A textbook method, such as `rk4` or `bdf2`.
    Classical(Classical),
}

impl NamedMethod {
    /// The methods that are made to choose their own steps. The textbook ones can too, more slowly.
    pub const ADAPTIVE: &'static [Self] = &[
        Self::Auto,
        Self::Hybrid,
        Self::Radau,
        Self::Rodas5P,
        Self::Rodas4P,
        Self::Bdf,
        Self::Tsit5,
        Self::Dop853,
    ];

    /// Every named method.
    pub fn all() -> impl Iterator<Item = Self> {
        Self::ADAPTIVE.iter().copied().chain(Classical::all().map(Self::Classical))
    }

    /// Whether the method is one of [`NamedMethod::ADAPTIVE`].
    pub fn is_adaptive(self) -> bool {
        Self::ADAPTIVE.contains(&self)
    }

    /// One line on what the method is.
    pub fn description(self) -> Cow<'static, str> {
        match self {
            Self::Auto => "chooses among the methods below, and switches with the stiffness",
            Self::Hybrid => "Sun's hybrid method, orders 3 to 7; stiff",
            Self::Radau => "Radau IIA, orders 5, 9 and 13; stiff, tight tolerances",
            Self::Rodas5P => "Rosenbrock method of order 5; stiff, small, loose tolerances",
            Self::Rodas4P => "Rosenbrock method of order 4; stiff, small, loose tolerances",
            Self::Bdf => "backward differentiation (NDF), orders 1 to 5; stiff, large",
            Self::Tsit5 => "explicit Runge-Kutta pair of order 5; not stiff",
            Self::Dop853 => "explicit Runge-Kutta method of order 8; not stiff, tight tolerances",
            Self::Classical(method) => return method.description(),
        }
        .into()
    }
}

impl Method for NamedMethod {
    fn name(&self) -> Cow<'static, str> {
        match self {
            Self::Auto => Auto.name(),
            Self::Hybrid => Hybrid.name(),
            Self::Radau => Radau.name(),
            Self::Rodas5P => Rodas5P.name(),
            Self::Rodas4P => Rodas4P.name(),
            Self::Bdf => Bdf.name(),
            Self::Tsit5 => Tsit5.name(),
            Self::Dop853 => Dop853.name(),
            Self::Classical(method) => method.name(),
        }
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        match self {
            Self::Auto => Auto.stepper::<D>(ode),
            Self::Hybrid => Hybrid.stepper::<D>(ode),
            Self::Radau => Radau.stepper::<D>(ode),
            Self::Rodas5P => Rodas5P.stepper::<D>(ode),
            Self::Rodas4P => Rodas4P.stepper::<D>(ode),
            Self::Bdf => Bdf.stepper::<D>(ode),
            Self::Tsit5 => Tsit5.stepper::<D>(ode),
            Self::Dop853 => Dop853.stepper::<D>(ode),
            Self::Classical(method) => method.stepper::<D>(ode),
        }
    }
}

impl fmt::Display for NamedMethod {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.name())
    }
}

impl FromStr for NamedMethod {
    type Err = UnknownMethod;

    /// Letter case does not matter.
    fn from_str(name: &str) -> Result<Self, UnknownMethod> {
        Self::all()
            .find(|method| method.name().eq_ignore_ascii_case(name.trim()))
            .ok_or_else(|| UnknownMethod(name.into()))
    }
}

/// A name that no method has.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("there is no method named `{0}`")]
pub struct UnknownMethod(String);
