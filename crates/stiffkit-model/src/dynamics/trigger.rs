//! A formula whose zeros are events.

use std::sync::Arc;

use stiffkit_core::Event;

use crate::error::Result;
use crate::tape::{Graph, Id, Machine, Tape};

#[derive(Debug, Clone)]
pub(crate) struct Trigger {
    function: Arc<Tape>,
}

impl Trigger {
    /// The zeros of `function`, which must be free of noise.
    pub(crate) fn new(graph: &mut Graph, function: Id) -> Result<Self> {
        Ok(Self { function: Arc::new(Tape::new(graph, &[function])) })
    }

    /// A machine whose one output is the function.
    pub(crate) fn machine(&self) -> Machine<f64> {
        Machine::new(&self.function)
    }

    /// The event, for a problem with at least so many unknowns and parameters. In any other its
    /// value is NaN, which ends the run with an error.
    pub(crate) fn event(&self, [unknowns, parameters]: [usize; 2]) -> Event<'static> {
        let mut machine = self.machine();
        Event::parametric(move |t, y: &[f64], p: &[f64]| {
            let fits = y.len() >= unknowns && p.len() >= parameters;
            if fits { machine.value(t, y, p) } else { f64::NAN }
        })
    }
}
