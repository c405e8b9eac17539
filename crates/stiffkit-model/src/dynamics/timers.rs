//! The steps of a right side that depend on the time alone.
//!
//! Each is multiplied by a gate, which is zero while a factor or a condition keeps the step from
//! reaching any equation. So a pulse train that is switched off has no edges.

use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::tape::{Graph, Id, Op, Term};

/// A node that is 0 or 1, or none for a gate that is always open.
type Gate = Option<Id>;

/// Nodes whose values stay the same for as long as the equations are smooth in `t`.
pub(super) fn timers(graph: &mut Graph, equations: &[Id]) -> Result<Vec<Id>> {
    let timed: Vec<_> = equations.iter().copied().filter(|&id| graph[id].uses_time).collect();
    let nodes: Vec<_> = graph.reachable(&timed).into_iter().map(|(id, _)| id).collect();
    let (mut steps, mut nonzero) = (FxHashMap::default(), FxHashMap::default());
    for &id in &nodes {
        steps.extend(step_of(graph, id)?.map(|step| (id, step)));
        let gate = match graph[id].term {
            _ if steps.get(&id) == Some(&id) => Some(graph.apply_to_number(Op::Ne, id, 0.0)?),
            Term::Apply(Op::Mul, [a, b, _]) => both(graph, nonzero[&a], nonzero[&b])?,
            _ => None,
        };
        nonzero.insert(id, gate);
    }

    let mut gates: FxHashMap<_, Gate> = timed.iter().map(|&id| (id, None)).collect();
    let mut timers = Vec::new();
    for id in nodes.into_iter().rev() {
        let (Some(&gate), Term::Apply(op, operands)) = (gates.get(&id), graph[id].term) else {
            continue;
        };
        if let Some(&step) = steps.get(&id) {
            timers.push(gate.map_or(Ok(step), |gate| graph.apply(Op::Mul, &[step, gate]))?);
        }
        for (k, &operand) in operands[..op.arity()].iter().enumerate() {
            if !graph[operand].uses_time {
                continue;
            }
            let open = match (op, k) {
                (Op::Mul, _) => nonzero[&operands[1 - k]],
                (Op::If, 1) => nonzero[&operands[0]],
                _ => None,
            };
            let here = both(graph, gate, open)?;
            let anywhere = match gates.get(&operand).map(|elsewhere| elsewhere.zip(here)) {
                None => here,
                Some(None) => None,
                Some(Some((a, b))) => Some(graph.apply(Op::Max, &[a, b])?),
            };
            gates.insert(operand, anywhere);
        }
    }
    Ok(timers)
}

/// Corners count too: a triangular pulse is as easily stepped over as a square one.
fn step_of(graph: &mut Graph, id: Id) -> Result<Option<Id>> {
    let node = graph[id];
    let Term::Apply(op, [a, b, _]) = node.term else { return Ok(None) };
    Ok(Some(match op {
        _ if node.uses_state || !node.uses_time => return Ok(None),
        Op::Abs => graph.apply(Op::Heav, &[a])?,
        Op::Min | Op::Max => graph.apply(Op::Ge, &[a, b])?,
        Op::Mod => graph.apply(Op::Quotient, &[a, b])?,
        _ if op.is_step() => id,
        _ => return Ok(None),
    }))
}

fn both(graph: &mut Graph, a: Gate, b: Gate) -> Result<Gate> {
    match a.zip(b) {
        Some((a, b)) => graph.apply(Op::Min, &[a, b]).map(Some),
        None => Ok(a.or(b)),
    }
}
