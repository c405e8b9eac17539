//! The delays of a model, as the driver takes them.

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::FxHashSet;
use stiffkit_core::{Delay, Problem};

use crate::description::{Description, Slot};
use crate::error::Result;
use crate::limits::Limit;
use crate::tape::{Graph, Id, Machine, Tape, Term};

#[derive(Debug)]
pub(crate) struct Delays {
    all: Vec<Compiled>,
    /// The states with a formula for the time before the start, and a tape with one output for each.
    history: (Vec<usize>, Arc<Tape>),
}

#[derive(Debug)]
struct Compiled {
    length: Arc<Tape>,
    varies: bool,
    is_in_equations: bool,
    reads: Vec<(usize, usize)>,
}

/// The parameters that these formulas read.
fn parameters(graph: &Graph, roots: &[Id]) -> impl Iterator<Item = usize> {
    graph.reachable(roots).into_iter().filter_map(|(id, _)| match graph[id].term {
        Term::Parameter(k) => Some(k as usize),
        _ => None,
    })
}

impl Delays {
    /// `None` if the model has none.
    pub(crate) fn new(model: &Description) -> Result<Option<Self>> {
        if model.lags.all.is_empty() {
            return Ok(None);
        }
        let graph = &model.graph;
        let crossings = model.crossings.iter().flat_map(|event| &event.assignments).map(|a| a.0);
        let transitions = model.transitions.events.iter().flat_map(|event| &event.assignments);
        let assigned: FxHashSet<_> = crossings.chain(transitions.map(|a| a.0)).collect();
        let mut needed: FxHashSet<_> = parameters(graph, &model.equations).collect();
        let (mut all, mut work) = (Vec::new(), 0);
        // Backwards, since the length of a delay may need what an earlier one reads.
        for lag in model.lags.all.iter().rev() {
            let inputs: Vec<_> = parameters(graph, &[lag.delay]).collect();
            let is_in_equations = lag.reads.iter().any(|read| needed.contains(&read.1));
            let varies = graph[lag.delay].varies()
                || graph[lag.delay].uses_past
                || inputs.iter().any(|&k| assigned.contains(&Slot::Parameter(k)));
            needed.extend(inputs.into_iter().filter(|_| is_in_equations));
            let length = Arc::new(Tape::new(graph, &[lag.delay]));
            work += length.len();
            Limit::Expansion.check(work)?;
            all.push(Compiled { length, varies, is_in_equations, reads: lag.reads.clone() });
        }
        all.reverse();
        let (states, formulas): (_, Vec<_>) = model.history.iter().copied().unzip();
        Ok(Some(Self { all, history: (states, Arc::new(Tape::new(graph, &formulas))) }))
    }

    /// Gives the delays to a problem. None that varies is longer than `longest`.
    pub(crate) fn add_to(&self, mut problem: Problem<'static>, longest: f64) -> Problem<'static> {
        for compiled in &self.all {
            let length = RefCell::new(Machine::new(&compiled.length));
            let delay = if compiled.varies {
                Delay::varying(move |t, y, p| length.borrow_mut().value(t, y, p)).at_most(longest)
            } else {
                Delay::parametric(move |p| length.borrow_mut().value(0.0, &[], p))
            };
            let delay = compiled.reads.iter().fold(delay, |delay, &(i, k)| delay.reads(i, k));
            problem = problem.delay(if compiled.is_in_equations {
                delay
            } else {
                delay.outside_equations()
            });
        }
        let (states, formulas) =
            (self.history.0.clone(), RefCell::new(Machine::new(&self.history.1)));
        problem.history(move |t, p, y| {
            let mut formulas = formulas.borrow_mut();
            states.iter().zip(formulas.eval(t, &[], p)).for_each(|(&i, value)| y[i] = value);
        })
    }
}
