//! What an event watches, and what it does.

use std::ops::ControlFlow;

use super::watch::Side;
use crate::Cause;
use crate::delay::SharedPast;
use crate::trace::{Linearised, Trace};

type Function<'a> = Box<dyn FnMut(f64, &[f64], &[f64]) -> f64 + 'a>;
type Flow = Result<ControlFlow<()>, Cause>;
type Action<'a> = Box<dyn FnMut(f64, &mut [f64], &mut [f64], Option<&mut Trace>) -> Flow + 'a>;
type Clocks<'a> = Box<dyn FnMut(f64, &[f64], &[f64]) -> Vec<Linearised> + 'a>;

/// A function whose zero crossings are located, and what happens at each.
///
/// By default crossings in both directions are recorded, and the run goes on. A function that is
/// zero at the start has not crossed, and neither has one that an action makes jump across zero.
#[must_use = "an event does nothing until it is added to a problem"]
pub struct Event<'a> {
    pub(super) function: Function<'a>,
    /// The side that the function must come from, or `None` for either.
    pub(super) from: Option<Side>,
    pub(super) action: Option<Action<'a>>,
    /// Given if the action writes a trace.
    pub(super) clocks: Option<Clocks<'a>>,
    pub(super) terminal: bool,
}

impl<'a> Event<'a> {
    /// The zeros of `g(t, y)`.
    pub fn new(mut g: impl FnMut(f64, &[f64]) -> f64 + 'a) -> Self {
        Self::parametric(move |t, y, _| g(t, y))
    }

    /// The zeros of `g(t, y, p)`.
    pub fn parametric(g: impl FnMut(f64, &[f64], &[f64]) -> f64 + 'a) -> Self {
        Self { function: Box::new(g), from: None, action: None, clocks: None, terminal: false }
    }

    /// Only crossings from negative to positive, as the integration proceeds.
    pub fn rising(self) -> Self {
        Self { from: Some(Side::Negative), ..self }
    }

    /// Only crossings from positive to negative, as the integration proceeds.
    pub fn falling(self) -> Self {
        Self { from: Some(Side::Positive), ..self }
    }

    /// Ends the run at the first crossing, as [`Status::Stopped`](crate::Status::Stopped).
    pub fn terminal(self) -> Self {
        Self { terminal: true, ..self }
    }

    /// Calls `action(t, y, p)` at each crossing. It may change the state and the parameters.
    pub fn then(self, mut action: impl FnMut(f64, &mut [f64], &mut [f64]) + 'a) -> Self {
        self.then_decide(move |t, y, p| {
            action(t, y, p);
            ControlFlow::Continue(())
        })
    }

    /// As [`Event::then`], for an action that ends the run by returning `Break`.
    pub fn then_decide(
        self,
        mut action: impl FnMut(f64, &mut [f64], &mut [f64]) -> ControlFlow<()> + 'a,
    ) -> Self {
        Self { action: Some(Box::new(move |t, y, p, _| Ok(action(t, y, p)))), clocks: None, ..self }
    }

    /// As [`Event::then_decide`], for an action that can fail, and notes its derivatives if it is
    /// given a trace. `clocks` gives the function, and any others at whose zeros it may jump.
    #[doc(hidden)]
    pub fn then_traced(
        self,
        clocks: impl FnMut(f64, &[f64], &[f64]) -> Vec<Linearised> + 'a,
        action: impl FnMut(f64, &mut [f64], &mut [f64], Option<&mut Trace>) -> Flow + 'a,
    ) -> Self {
        Self { action: Some(Box::new(action)), clocks: Some(Box::new(clocks)), ..self }
    }

    pub(crate) fn acts(&self) -> bool {
        self.action.is_some()
    }

    /// Whether derivatives can pass it.
    pub(crate) fn is_differentiable(&self) -> bool {
        !self.terminal && (self.action.is_none() || self.clocks.is_some())
    }

    /// The same event, with delayed states among its parameters.
    pub(crate) fn looking_back(self, mut past: SharedPast<'a>) -> Self {
        let (mut function, acting) = (self.function, past.clone());
        let action = self.action.map(|mut action| -> Action<'a> {
            Box::new(move |t, y, p, trace| {
                acting.fill(t, y, p);
                action(t, y, p, trace)
            })
        });
        let function: Function<'a> = Box::new(move |t, y, p| function(t, y, past.filled(t, y, p)));
        Self { function, action, ..self }
    }

    /// The same event on a state and parameters that go on after `n` and `count` components.
    pub(crate) fn on_first(self, n: usize, count: usize) -> Self {
        let Self { mut function, action, clocks, .. } = self;
        let action = action.map(|mut action| -> Action<'a> {
            Box::new(move |t, y, p, trace| action(t, &mut y[..n], &mut p[..count], trace))
        });
        let clocks = clocks.map(|mut clocks| -> Clocks<'a> {
            Box::new(move |t, y, p| clocks(t, &y[..n], &p[..count]))
        });
        let function: Function<'a> = Box::new(move |t, y, p| function(t, &y[..n], &p[..count]));
        Self { function, action, clocks, ..self }
    }
}

impl std::fmt::Debug for Event<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Event")
            .field("from", &self.from)
            .field("terminal", &self.terminal)
            .finish_non_exhaustive()
    }
}

/// An event that occurred.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct EventRecord {
    /// Which event, counting from zero in the order added.
    pub index: usize,
    /// When.
    pub t: f64,
    /// The state there, before any action.
    pub y: Vec<f64>,
}
