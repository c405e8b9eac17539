//! The places in a right side where it can be rough, found in its graph.

use std::sync::Arc;

use crate::error::Result;
use crate::tape::{Graph, Id, Op, Tape, Term};

/// Up to this exponent a power has no peak that is narrow beside its base.
const MILD_EXPONENT: f64 = 8.0;

/// What a watched formula stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    /// A whole number that changes where the right side jumps or has a corner.
    Switch,
    /// The argument of an exponential.
    Exponent,
    /// The argument of a function that changes only near zero, as `tanh` does.
    Sigmoid,
    Divisor,
}

#[derive(Debug, Clone)]
pub(super) struct Features {
    /// Sorted, so that the divisors come last.
    pub(super) roles: Arc<[Role]>,
    pub(super) watched: Arc<Tape>,
    /// Zero where the right side jumps, has an infinite slope or ends.
    pub(super) edges: Arc<Tape>,
}

/// A function that is zero where the operation switches, if it has one such place.
pub(super) fn margin(graph: &mut Graph, op: Op, [a, b]: [Id; 2]) -> Result<Option<Id>> {
    Ok(match op {
        Op::Abs | Op::Sign | Op::Heav => Some(a),
        Op::Lt | Op::Le | Op::Gt | Op::Ge | Op::Min | Op::Max => {
            Some(graph.apply(Op::Sub, &[a, b])?)
        }
        _ => None,
    })
}

impl Features {
    pub(super) fn new(graph: &mut Graph, equations: &[Id]) -> Result<Self> {
        let (mut watched, mut edges) = (Vec::new(), Vec::new());
        for (id, _) in graph.reachable(equations) {
            let node = graph[id];
            let Term::Apply(op, [a, b, _]) = node.term else { continue };
            if !node.varies() {
                continue;
            }
            // Switches in time alone are found ahead of the steps.
            if node.uses_state {
                let margin = margin(graph, op, [a, b])?;
                edges.extend(margin);
                let switch = match (margin, op) {
                    (Some(margin), _) => Some(graph.apply(Op::Heav, &[margin])?),
                    (None, Op::Mod) => Some(graph.apply(Op::Quotient, &[a, b])?),
                    (None, Op::Floor | Op::Ceil | Op::Quotient) => Some(id),
                    _ => None,
                };
                watched.extend(switch.map(|switch| (Role::Switch, switch)));
            }
            let exponent = graph[b].constant();
            match op {
                Op::Exp => watched.push((Role::Exponent, a)),
                Op::Tanh | Op::Erf | Op::Erfc | Op::Atan | Op::Cosh => {
                    watched.push((Role::Sigmoid, a))
                }
                Op::Div => watched.push((Role::Divisor, b)),
                Op::Tan => watched.push((Role::Divisor, graph.apply(Op::Cos, &[a])?)),
                Op::Sqrt => edges.push(a),
                Op::Pow => {
                    edges.extend(exponent.is_none_or(|n| n.fract() != 0.0).then_some(a));
                    if graph[b].settled.is_some_and(|n| n < 0.0) {
                        watched.push((Role::Divisor, a));
                    }
                    if exponent.is_none_or(|n| n.abs() > MILD_EXPONENT) {
                        let size = graph.apply(Op::Abs, &[a])?;
                        let logarithm = graph.apply(Op::Ln, &[size])?;
                        watched.push((Role::Exponent, graph.apply(Op::Mul, &[b, logarithm])?));
                    }
                }
                _ => {}
            }
        }
        // Only the solver knows the past, so what depends on it cannot be followed here.
        watched.retain(|&(_, id)| graph[id].varies() && !graph[id].uses_past);
        watched.sort_unstable();
        watched.dedup();
        edges.retain(|&id| graph[id].uses_state && !graph[id].uses_past);
        edges.sort_unstable();
        edges.dedup();
        let (roles, watched): (Vec<_>, Vec<_>) = watched.into_iter().unzip();
        let [watched, edges] = [watched, edges].map(|roots| Arc::new(Tape::new(graph, &roots)));
        Ok(Self { roles: roles.into(), watched, edges })
    }
}
