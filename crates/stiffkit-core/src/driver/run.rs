//! What the driver is asked to do with an equation.

use std::ops::ControlFlow;

use crate::delay::SharedPast;
use crate::options::Options;
use crate::trace::Trace;
use crate::{Cause, Event, InputError, Ode};

/// A function of `t`, `y` and the parameters that can end the run.
pub(crate) type Callback<'a> = Box<dyn FnMut(f64, &[f64], &[f64]) -> ControlFlow<()> + 'a>;

/// What [`Problem::at_start`](crate::Problem::at_start) takes.
pub(crate) type Opening<'a> =
    Box<dyn FnMut(f64, &mut [f64], &mut [f64], Option<&mut Trace>) -> Result<(), Cause> + 'a>;

/// What the driver needs besides the equation.
pub(crate) struct Run<'a> {
    pub(crate) y0: Vec<f64>,
    pub(crate) options: Options,
    pub(crate) events: Vec<Event<'a>>,
    pub(crate) past: Option<SharedPast<'a>>,
    pub(crate) opening: Option<Opening<'a>>,
    pub(crate) observer: Option<Callback<'a>>,
    pub(crate) stream: Option<Callback<'a>>,
}

impl<'a> Run<'a> {
    /// Lets the events and the rows see delayed states.
    pub(crate) fn look_back(&mut self, past: SharedPast<'a>) {
        self.events = self.events.drain(..).map(|event| event.looking_back(past.clone())).collect();
        self.past = Some(past);
    }

    /// Whether an action may change the state and the parameters.
    pub(crate) fn acts(&self) -> bool {
        self.opening.is_some() || self.events.iter().any(Event::acts)
    }

    /// Refuses an event that derivatives cannot pass.
    pub(crate) fn check_differentiable(&self) -> Result<(), InputError> {
        let first = self.events.iter().position(|event| !event.is_differentiable());
        first.map_or(Ok(()), |index| Err(InputError::SensitivityAcrossEvent(index)))
    }

    /// Fits the initial value and the events to an equation with sensitivities.
    pub(crate) fn extend(&mut self, ode: &mut Ode<'_>) -> Result<(), InputError> {
        self.check_differentiable()?;
        let (n, count) = (self.y0.len(), ode.posed_parameter_count());
        self.events = self.events.drain(..).map(|event| event.on_first(n, count)).collect();
        self.opening = self.opening.take().map(|mut action| -> Opening<'a> {
            Box::new(move |t, y, p, trace| action(t, &mut y[..n], &mut p[..count], trace))
        });
        self.y0.resize(ode.size(), 0.0);
        ode.seed(self.options.span.0, &mut self.y0)
    }
}
