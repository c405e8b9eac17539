//! What the driver is asked to do with an equation.

use std::ops::ControlFlow;

use crate::delay::SharedPast;
use crate::options::Options;
use crate::{Cause, Event, InputError, Ode};

/// A function of `t`, `y` and the parameters that can end the run.
pub(crate) type Callback<'a> = Box<dyn FnMut(f64, &[f64], &[f64]) -> ControlFlow<()> + 'a>;

/// What [`Problem::at_start`](crate::Problem::at_start) takes.
pub(crate) type Opening<'a> = Box<dyn FnMut(f64, &mut [f64], &mut [f64]) -> Result<(), Cause> + 'a>;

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

    /// Fits the initial value and the events to an equation with sensitivities.
    pub(crate) fn extend(&mut self, ode: &mut Ode<'_>) -> Result<(), InputError> {
        let n = self.y0.len();
        let events = self.events.drain(..).enumerate();
        self.events = events
            .map(|(index, event)| {
                event.on_first(n).ok_or(InputError::SensitivityAcrossEvent(index))
            })
            .collect::<Result<_, _>>()?;
        self.y0.resize(ode.size(), 0.0);
        ode.seed(self.options.span.0, &mut self.y0)
    }
}
