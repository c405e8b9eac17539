//! Finds the sparsity pattern of a generic right side by recording what depends on what.

use std::cell::RefCell;

use stiffkit_linalg::Pattern;

use super::Rhs;
use super::operators::scalar_operators;
use super::scalar::Scalar;

/// Node `j < inputs` is the unknown `y[j]`; each later node joins two earlier ones.
#[derive(Debug)]
struct Graph {
    inputs: usize,
    joins: RefCell<Vec<[usize; 2]>>,
}

/// A value, and its node if it depends on any unknown.
#[derive(Debug, Clone, Copy)]
struct Tracer<'g> {
    value: f64,
    node: Option<(&'g Graph, usize)>,
}

impl Tracer<'_> {
    fn scaled(self, value: f64, _slope: f64) -> Self {
        Self { value, ..self }
    }

    fn combined(self, other: Self, value: f64, _slopes: [f64; 2]) -> Self {
        let node = match (self.node, other.node) {
            (Some((graph, a)), Some((_, b))) if a != b => {
                let mut joins = graph.joins.borrow_mut();
                joins.push([a, b]);
                Some((graph, graph.inputs + joins.len() - 1))
            }
            (a, b) => a.or(b),
        };
        Self { value, node }
    }
}

impl From<f64> for Tracer<'_> {
    fn from(value: f64) -> Self {
        Self { value, node: None }
    }
}

impl Scalar for Tracer<'_> {
    fn value(self) -> f64 {
        self.value
    }

    fn chain(self, value: f64, _: impl FnOnce() -> f64) -> Self {
        Self { value, ..self }
    }

    fn chain2(self, other: Self, value: f64, _: impl FnOnce() -> [f64; 2]) -> Self {
        self.combined(other, value, [1.0; 2])
    }
}

scalar_operators!(Tracer<'g>, 'g);

/// The pattern along the branches that the right side takes at this state.
pub(super) fn detect_pattern(rhs: &impl Rhs, t: f64, y: &[f64], p: &[f64]) -> Option<Pattern> {
    let graph = Graph { inputs: y.len(), joins: RefCell::default() };
    let unknown = |(j, &value)| Tracer { value, node: Some((&graph, j)) };
    let y: Vec<_> = y.iter().enumerate().map(unknown).collect();
    let p: Vec<_> = p.iter().copied().map(Tracer::from).collect();
    let mut dy = vec![Tracer::from(0.0); y.len()];
    rhs.eval(t.into(), &y, &p, &mut dy).ok()?;
    graph.reachable_inputs(&dy)
}

/// Whether the time enters the branches that the right side takes at this state.
pub(super) fn uses_time(rhs: &impl Rhs, t: f64, y: &[f64], p: &[f64]) -> Option<bool> {
    let graph = Graph { inputs: 1, joins: RefCell::default() };
    let all = y.iter().chain(p).copied().chain(y.iter().map(|_| 0.0));
    let mut all: Vec<_> = all.map(Tracer::from).collect();
    let (inputs, dy) = all.split_at_mut(y.len() + p.len());
    let (y, p) = inputs.split_at(y.len());
    rhs.eval(Tracer { value: t, node: Some((&graph, 0)) }, y, p, dy).ok()?;
    Some(dy.iter().any(|dy| dy.node.is_some()))
}

impl Graph {
    fn reachable_inputs(&self, outputs: &[Tracer<'_>]) -> Option<Pattern> {
        // Beyond this, the list of entries would outweigh a dense matrix that fits in memory.
        const MOST_ENTRIES: usize = 1 << 26;
        let joins = self.joins.borrow();
        let mut last_row = vec![usize::MAX; self.inputs + joins.len()];
        let (mut entries, mut stack) = (Vec::new(), Vec::new());
        for (row, output) in outputs.iter().enumerate() {
            stack.extend(output.node.map(|(_, node)| node));
            while let Some(node) = stack.pop() {
                if std::mem::replace(&mut last_row[node], row) != row {
                    match node.checked_sub(self.inputs) {
                        Some(join) => stack.extend(joins[join]),
                        None => entries.push((row, node)),
                    }
                }
            }
            if entries.len() > MOST_ENTRIES {
                return None;
            }
        }
        Pattern::new(self.inputs, entries).ok()
    }
}
