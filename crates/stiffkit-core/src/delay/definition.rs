//! What a delay reads, and from how long ago.

use crate::{InputError, Quantity};

// The right side, the events and the driver share these. They are `Fn`, since a cell around them
// would stop a `Problem<'static>` from serving as one of a shorter lifetime.
pub(super) type Length<'a> = Box<dyn Fn(f64, &[f64], &[f64]) -> f64 + 'a>;
/// Writes the state at a time before the start, given the first parameters.
pub(super) type Before<'a> = Box<dyn Fn(f64, &[f64], &mut [f64]) + 'a>;

/// A time `τ`, and the components of `y(t - τ)` that a problem reads.
///
/// Each is written into a parameter before the right side, an event or a stream sees the
/// parameters. See [`Problem::delay`](crate::Problem::delay).
#[must_use = "a delay does nothing until it is added to a problem"]
pub struct Delay<'a> {
    pub(super) length: Length<'a>,
    pub(super) traits: Traits,
}

#[derive(Debug)]
pub(super) struct Traits {
    pub(super) varies: bool,
    /// The most that the length can be.
    pub(super) longest: f64,
    /// Each component, and the parameter that receives it.
    pub(super) reads: Vec<(usize, usize)>,
    pub(super) is_in_equations: bool,
}

impl<'a> Delay<'a> {
    /// A delay of this length.
    pub fn constant(length: f64) -> Self {
        Self::parametric(move |_| length)
    }

    /// A delay of `length(p)`, which must stay the same during a run.
    pub fn parametric(length: impl Fn(&[f64]) -> f64 + 'a) -> Self {
        let mut delay = Self::varying(move |_, _, p| length(p));
        delay.traits.varies = false;
        delay
    }

    /// A delay of `length(t, y, p)`. The parameters hold what the delays added before it read.
    pub fn varying(length: impl Fn(f64, &[f64], &[f64]) -> f64 + 'a) -> Self {
        let traits = Traits {
            varies: true,
            longest: f64::INFINITY,
            reads: Vec::new(),
            is_in_equations: true,
        };
        Self { length: Box::new(length), traits }
    }

    /// Writes this component of `y(t - τ)` into this parameter.
    pub fn reads(mut self, component: usize, parameter: usize) -> Self {
        self.traits.reads.push((component, parameter));
        self
    }

    /// Promises that a varying delay is never longer. Without that, all of the past is kept.
    pub fn at_most(mut self, longest: f64) -> Self {
        self.traits.longest = longest;
        self
    }

    /// Says that only events and output use the values, so that steps need not respect the delay.
    pub fn outside_equations(mut self) -> Self {
        self.traits.is_in_equations = false;
        self
    }
}

impl std::fmt::Debug for Delay<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Delay").field("reads", &self.traits.reads).finish_non_exhaustive()
    }
}

/// All that a problem is told about the past.
#[derive(Default)]
pub(crate) struct Delays<'a> {
    pub(crate) all: Vec<Delay<'a>>,
    pub(crate) before: Option<Before<'a>>,
}

impl Delays<'_> {
    /// The equations read back the errors of the interpolants, which may be several times those of
    /// the steps. So the steps get a tenth of the tolerances.
    pub(crate) fn share_of_tolerance(&self) -> f64 {
        if self.all.iter().any(|delay| delay.traits.is_in_equations) { 0.1 } else { 1.0 }
    }

    /// Checks the delays for `n` unknowns, and adds the parameters that they write, if need be.
    pub(crate) fn check(&self, n: usize, parameters: &mut Vec<f64>) -> Result<(), InputError> {
        let reads = self.all.iter().flat_map(|delay| &delay.traits.reads);
        let room = parameters.len() + reads.clone().count();
        for &(component, parameter) in reads {
            Quantity::DelayedComponent.between(component as f64, 0.0, n as f64 - 1.0)?;
            Quantity::DelayedParameter.between(parameter as f64, 0.0, room as f64 - 1.0)?;
            parameters.resize(parameters.len().max(parameter + 1), 0.0);
        }
        Ok(())
    }
}
