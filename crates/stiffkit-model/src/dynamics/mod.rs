//! Equations and conditions as the solver sees them, whatever text they came from.

mod features;
mod jumps;
mod relief;
mod system;
mod trigger;

use std::sync::{Arc, OnceLock};

use features::Features;
use stiffkit_core::Pattern;
pub(crate) use system::TapeSystem;
pub(crate) use trigger::Trigger;

use crate::error::Result;
use crate::tape::{Graph, Id, Op, Tape, Term};

/// The tapes of a right side. Clones share them.
#[derive(Debug, Clone)]
pub(crate) struct Dynamics {
    rhs: Arc<Tape>,
    /// Steps in time alone: the right side is smooth in `t` while none of them changes.
    timers: Arc<Tape>,
    features: Features,
    parameter_count: usize,
    pattern: Arc<OnceLock<Option<Pattern>>>,
}

impl Dynamics {
    /// The right side with these equations, which must be free of noise.
    pub(crate) fn new(graph: &mut Graph, equations: &[Id], parameter_count: usize) -> Result<Self> {
        let timers = timers(graph, equations)?;
        Ok(Self {
            rhs: Arc::new(Tape::new(graph, equations)),
            timers: Arc::new(Tape::new(graph, &timers)),
            features: Features::new(graph, equations)?,
            parameter_count,
            pattern: Arc::default(),
        })
    }

    /// The number of equations.
    pub(crate) fn size(&self) -> usize {
        self.rhs.output_count()
    }

    /// Whether the right side jumps at a time that depends on the state or on this parameter.
    pub(crate) fn has_moving_step(&self, parameter: Option<usize>) -> bool {
        self.rhs.has_moving_step(parameter)
    }
}

fn timers(graph: &mut Graph, equations: &[Id]) -> Result<Vec<Id>> {
    let mut timers = Vec::new();
    let timed: Vec<_> = equations.iter().copied().filter(|&id| graph[id].uses_time).collect();
    for (id, _) in graph.reachable(&timed) {
        let node = graph[id];
        let Term::Apply(op, [a, b, _]) = node.term else { continue };
        // Corners count too: a triangular pulse is as easily stepped over as a square one.
        timers.push(match op {
            _ if node.uses_state || !node.uses_time => continue,
            Op::Abs => graph.apply(Op::Heav, &[a])?,
            Op::Min | Op::Max => graph.apply(Op::Ge, &[a, b])?,
            Op::Mod => graph.apply(Op::Quotient, &[a, b])?,
            _ if op.is_step() => id,
            _ => continue,
        });
    }
    Ok(timers)
}
