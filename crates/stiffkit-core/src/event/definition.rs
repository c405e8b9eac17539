//! What an event watches, and what it does.

use std::ops::ControlFlow;

use super::watch::Side;
use crate::Cause;
use crate::delay::SharedPast;

type Function<'a> = Box<dyn FnMut(f64, &[f64], &[f64]) -> f64 + 'a>;
type Action<'a> =
    Box<dyn FnMut(f64, &mut [f64], &mut [f64]) -> Result<ControlFlow<()>, Cause> + 'a>;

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
    pub(super) terminal: bool,
}

impl<'a> Event<'a> {
    /// The zeros of `g(t, y)`.
    pub fn new(mut g: impl FnMut(f64, &[f64]) -> f64 + 'a) -> Self {
        Self::parametric(move |t, y, _| g(t, y))
    }

    /// The zeros of `g(t, y, p)`.
    pub fn parametric(g: impl FnMut(f64, &[f64], &[f64]) -> f64 + 'a) -> Self {
        Self { function: Box::new(g), from: None, action: None, terminal: false }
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
        self.then_try(move |t, y, p| Ok(action(t, y, p)))
    }

    /// As [`Event::then_decide`], for an action that can make the run fail.
    pub fn then_try(
        self,
        action: impl FnMut(f64, &mut [f64], &mut [f64]) -> Result<ControlFlow<()>, Cause> + 'a,
    ) -> Self {
        Self { action: Some(Box::new(action)), ..self }
    }

    /// The same event, with delayed states among its parameters.
    pub(crate) fn looking_back(self, mut past: SharedPast<'a>) -> Self {
        let (mut function, acting) = (self.function, past.clone());
        let action = self.action.map(|mut action| -> Action<'a> {
            Box::new(move |t, y, p| {
                acting.fill(t, y, p);
                action(t, y, p)
            })
        });
        let function: Function<'a> = Box::new(move |t, y, p| function(t, y, past.filled(t, y, p)));
        Self { function, action, ..self }
    }

    /// The same event on a state that goes on after `n` components, unless it has an effect.
    pub(crate) fn on_first(mut self, n: usize) -> Option<Self> {
        let function = Box::new(move |t, y: &[f64], p: &[f64]| (self.function)(t, &y[..n], p));
        (self.action.is_none() && !self.terminal).then_some(Self { function, ..self })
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
