//! The steps within a tape, each with a function that is zero where it jumps.

use std::sync::Arc;

use super::{Graph, Id, Op, Tape, Term};
use crate::error::Result;

#[derive(Debug)]
pub(crate) struct Branches {
    /// The value of each step that varies.
    pub(crate) outcomes: Arc<Tape>,
    pub(crate) margins: Arc<Tape>,
}

impl Branches {
    pub(crate) fn new(tape: &Tape) -> Result<Self> {
        let (mut graph, _) = tape.to_graph()?;
        let (mut outcomes, mut margins) = (Vec::new(), Vec::new());
        for id in graph.ids() {
            let Term::Apply(op, [a, b, _]) = graph[id].term else { continue };
            // An equality holds for an instant, and only guards a formula there.
            let (outcome, margin) = match op {
                _ if !graph[id].varies() => continue,
                Op::Sign | Op::Heav => (id, a),
                Op::Atan2 => (graph.apply(Op::Heav, &[a])?, a),
                Op::Lt | Op::Le | Op::Gt | Op::Ge => (id, graph.apply(Op::Sub, &[a, b])?),
                Op::Floor | Op::Ceil => (id, off_whole(&mut graph, a)?),
                Op::Mod | Op::Quotient => {
                    let ratio = graph.apply(Op::Div, &[a, b])?;
                    (graph.apply(Op::Quotient, &[a, b])?, off_whole(&mut graph, ratio)?)
                }
                _ => continue,
            };
            outcomes.push(outcome);
            margins.push(margin);
        }
        let [outcomes, margins] =
            [outcomes, margins].map(|roots| Arc::new(Tape::new(&graph, &roots)));
        Ok(Self { outcomes, margins })
    }
}

/// The signed distance from the nearest whole number.
fn off_whole(graph: &mut Graph, x: Id) -> Result<Id> {
    let raised = graph.apply_to_number(Op::Add, x, 0.5)?;
    let nearest = graph.apply(Op::Knot, &[raised])?;
    graph.apply(Op::Sub, &[x, nearest])
}
