//! The comparisons in the condition of an event, as functions whose zeros can be located.

use crate::description::SLACK;
use crate::error::Result;
use crate::tape::{Graph, Id, Op};

/// Stands for infinity, since the function of an event must be finite.
const HUGE: f64 = 1e300;

/// A function that is positive where `a > b` or, unless `strict`, where they are equal. It is
/// negative everywhere else, also where a side is NaN.
pub(super) fn excess(graph: &mut Graph, [a, b]: [Id; 2], strict: bool) -> Result<Id> {
    let mut constant = |value: f64| graph.constant(value);
    let (share, tiny) = (constant(SLACK)?, constant(f64::MIN_POSITIVE)?);
    let (high, low, no) = (constant(HUGE)?, constant(-HUGE)?, constant(-1.0)?);
    let sizes = [graph.apply(Op::Abs, &[a])?, graph.apply(Op::Abs, &[b])?];
    let mut slack = graph.apply(Op::Max, &sizes)?;
    for (op, operand) in [(Op::Min, high), (Op::Mul, share), (Op::Add, tiny)] {
        slack = graph.apply(op, &[slack, operand])?;
    }
    let mut function = graph.apply(Op::Sub, &[a, b])?;
    let widen = if strict { Op::Sub } else { Op::Add };
    for (op, operand) in [(widen, slack), (Op::Fallback, no), (Op::Min, high), (Op::Max, low)] {
        function = graph.apply(op, &[function, operand])?;
    }
    Ok(function)
}

/// The truth of a comparison, in terms of functions from [`excess`], which it adds to `watched`.
pub(super) fn compare(
    graph: &mut Graph,
    op: Op,
    [a, b]: [Id; 2],
    watched: &mut Vec<Id>,
) -> Result<Id> {
    let (sides, strict) = match op {
        Op::Gt | Op::Ge => ([a, b], op == Op::Gt),
        Op::Lt | Op::Le => ([b, a], op == Op::Lt),
        _ => {
            let above = compare(graph, Op::Ge, [a, b], watched)?;
            let below = compare(graph, Op::Le, [a, b], watched)?;
            let equal = graph.apply(Op::And, &[above, below])?;
            return if op == Op::Eq { Ok(equal) } else { graph.apply(Op::Not, &[equal]) };
        }
    };
    let function = excess(graph, sides, strict)?;
    if graph[function].varies() || graph[function].uses_past {
        watched.push(function);
    }
    graph.apply(Op::Heav, &[function])
}
