//! A formula whose zeros are events.

use std::sync::{Arc, OnceLock};

use stiffkit_core::{Event, Linearised};

use super::features::margin;
use crate::error::Result;
use crate::tape::{Branches, Graph, Id, Machine, Op, Tape, Term};

#[derive(Debug, Clone)]
pub(crate) struct Trigger {
    /// The function, and then the margins of the comparisons within it.
    function: Arc<Tape>,
    branches: Arc<OnceLock<Option<Branches>>>,
}

impl Trigger {
    /// The zeros of `function`, which must be free of noise.
    pub(crate) fn new(graph: &mut Graph, function: Id) -> Result<Self> {
        let mut roots = vec![function];
        for (id, _) in graph.reachable(&[function]) {
            if let Term::Apply(op, [a, b, _]) = graph[id].term
                && graph[id].varies()
                && !matches!(op, Op::Abs | Op::Min | Op::Max)
            {
                roots.extend(margin(graph, op, [a, b])?);
            }
        }
        Ok(Self { function: Arc::new(Tape::new(graph, &roots)), branches: Arc::default() })
    }

    /// A machine whose first output is the function.
    pub(crate) fn machine(&self) -> Machine<f64> {
        Machine::new(&self.function)
    }

    /// The function with its derivatives, and the functions at whose zeros it jumps.
    pub(crate) fn clocks(&self) -> impl FnMut(f64, &[f64], &[f64]) -> Vec<Linearised> + use<> {
        let Self { function, branches } = self.clone();
        move |t, y, p| {
            let mut all = function.linearise((t, y, p));
            all.truncate(1);
            let within = branches.get_or_init(|| Branches::new(&function).ok());
            all.extend(within.iter().flat_map(|within| within.margins.linearise((t, y, p))));
            all
        }
    }

    /// The event, for a problem with at least so many unknowns and parameters. In any other its
    /// value is NaN, which ends the run with an error.
    pub(crate) fn event(&self, [unknowns, parameters]: [usize; 2]) -> Event<'static> {
        let mut machine = self.machine();
        Event::parametric(move |t, y: &[f64], p: &[f64]| {
            let fits = y.len() >= unknowns && p.len() >= parameters;
            if fits { revealing(machine.eval(t, y, p)) } else { f64::NAN }
        })
    }
}

/// The function times the distance from each of its comparisons. The sign is the same, but where
/// the function is flat this falls towards every place at which it may jump, and so leads the
/// search for zeros to a condition that holds only briefly.
fn revealing(mut values: impl Iterator<Item = f64>) -> f64 {
    let function = values.next().unwrap_or(f64::NAN);
    let distances = values.filter(|margin| margin.is_finite());
    function
        * distances
            .fold(1.0, |product, margin| (product * (margin.abs() + 1e-30)).clamp(1e-150, 1e150))
}
