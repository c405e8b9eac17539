//! Any of the texts' methods as one type, which runs with a fixed step or to a tolerance.

use std::borrow::Cow;

use stiffkit_core::stepper::{Size, Stepper};
use stiffkit_core::{Dynamic, InputError, Method, Ode};
use stiffkit_multistep::{Average, H2m, Lambert, Linear, LinigerOdeh, SecondDerivative};
use stiffkit_onestep::{Controlled, GoyalSerbin, OneStep, RungeKutta, Taylor};

/// Orders 1 and 2 take so many steps that their errors pile up, so they aim this much lower.
const LOW_ORDER_STRICTNESS: f64 = 8.0;

macro_rules! kinds {
    ($($Kind:ident),*) => {
        #[derive(Debug, Clone)]
        pub(crate) enum Kind {
            $($Kind($Kind),)*
        }

        $(impl From<$Kind> for Kind {
            fn from(method: $Kind) -> Self {
                Self::$Kind(method)
            }
        })*

        impl Kind {
            pub(crate) fn name(&self) -> Cow<'static, str> {
                match self {
                    $(Self::$Kind(method) => method.name(),)*
                }
            }

            fn bare_stepper(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
                match self {
                    $(Self::$Kind(method) => method.stepper::<Dynamic>(ode),)*
                }
            }
        }
    };
}

kinds!(
    Average,
    GoyalSerbin,
    H2m,
    Lambert,
    Linear,
    LinigerOdeh,
    RungeKutta,
    SecondDerivative,
    Taylor
);

impl Kind {
    /// A one-step method without an estimate of its own gets that of two half steps.
    pub(crate) fn stepper(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        let stepper = self.bare_stepper(ode)?;
        let lacks_estimate = ode.is_adaptive() && stepper.error_exponent().is_none();
        match self.one_step().filter(|_| lacks_estimate) {
            // Its general form amplifies some decaying modes without bound.
            Some(_) if matches!(self, Self::GoyalSerbin(_)) => Ok(stepper),
            Some(method) => {
                let strictness = if method.order() <= 2 { LOW_ORDER_STRICTNESS } else { 1.0 };
                Controlled::half_steps(method).stricter(strictness).stepper::<Dynamic>(ode)
            }
            None => Ok(stepper),
        }
    }

    pub(crate) fn one_step(&self) -> Option<impl OneStep + use<>> {
        let order = match self {
            Self::GoyalSerbin(method) => method.order(),
            Self::RungeKutta(method) => method.order(),
            Self::Taylor(method) => method.order(),
            _ => return None,
        };
        Some(Bare { kind: self.clone(), order })
    }
}

struct Bare {
    kind: Kind,
    order: u32,
}

impl Method for Bare {
    fn name(&self) -> Cow<'static, str> {
        self.kind.name()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        self.kind.bare_stepper(ode)
    }
}

impl OneStep for Bare {
    fn order(&self) -> u32 {
        self.order
    }
}
