//! Finds the sparsity pattern of a generic right side by recording what depends on what, and
//! whole rows of its Jacobian by going back through that record.

use std::cell::RefCell;

use stiffkit_linalg::{Matrix, Pattern};

use super::Rhs;
use super::operators::scalar_operators;
use super::scalar::Scalar;

/// Node `j < inputs` is the unknown `y[j]`; each later node joins two earlier ones.
#[derive(Debug)]
struct Graph {
    inputs: usize,
    joins: RefCell<Vec<[usize; 2]>>,
    /// The derivatives of each join by its two nodes, if they are wanted.
    slopes: Option<RefCell<Vec<[f64; 2]>>>,
}

/// A value, and its node if it depends on any unknown.
#[derive(Debug, Clone, Copy)]
struct Tracer<'g> {
    value: f64,
    node: Option<(&'g Graph, usize)>,
    /// Its derivative by that node.
    slope: f64,
}

impl Tracer<'_> {
    fn scaled(self, value: f64, slope: f64) -> Self {
        Self { value, slope: self.slope * slope, ..self }
    }

    fn combined(self, other: Self, value: f64, slopes: [f64; 2]) -> Self {
        let slopes = [self.slope * slopes[0], other.slope * slopes[1]];
        let (node, slope) = match (self.node, other.node) {
            (Some((graph, a)), Some((_, b))) if a != b => {
                (Some((graph, graph.join([a, b], slopes))), 1.0)
            }
            (Some(_), Some(_)) => (self.node, slopes[0] + slopes[1]),
            (Some(_), None) => (self.node, slopes[0]),
            (None, _) => (other.node, slopes[1]),
        };
        Self { value, node, slope }
    }
}

impl From<f64> for Tracer<'_> {
    fn from(value: f64) -> Self {
        Self { value, node: None, slope: 0.0 }
    }
}

impl Scalar for Tracer<'_> {
    fn value(self) -> f64 {
        self.value
    }

    fn chain(self, value: f64, slope: impl FnOnce() -> f64) -> Self {
        self.scaled(value, slope())
    }

    fn chain2(self, other: Self, value: f64, slopes: impl FnOnce() -> [f64; 2]) -> Self {
        self.combined(other, value, slopes())
    }
}

scalar_operators!(Tracer<'g>, 'g);

/// The pattern along the branches that the right side takes at this state.
pub(super) fn detect_pattern(rhs: &impl Rhs, t: f64, y: &[f64], p: &[f64]) -> Option<Pattern> {
    let graph = Graph { inputs: y.len(), joins: RefCell::default(), slopes: None };
    graph.reachable_inputs(&graph.trace(rhs, (t, y, p))?)
}

/// Writes these rows of the Jacobian, unless an entry is not finite or has no place.
pub(super) fn write_rows(
    rhs: &impl Rhs,
    at: (f64, &[f64], &[f64]),
    rows: &[usize],
    matrix: &mut Matrix,
) -> Option<()> {
    let slopes = Some(RefCell::default());
    let graph = Graph { inputs: at.1.len(), joins: RefCell::default(), slopes };
    graph.write_rows(&graph.trace(rhs, at)?, rows, matrix)
}

/// Whether the time enters the branches that the right side takes at this state.
pub(super) fn uses_time(rhs: &impl Rhs, t: f64, y: &[f64], p: &[f64]) -> Option<bool> {
    let graph = Graph { inputs: 1, joins: RefCell::default(), slopes: None };
    let all = y.iter().chain(p).copied().chain(y.iter().map(|_| 0.0));
    let mut all: Vec<_> = all.map(Tracer::from).collect();
    let (inputs, dy) = all.split_at_mut(y.len() + p.len());
    let (y, p) = inputs.split_at(y.len());
    rhs.eval(Tracer { value: t, node: Some((&graph, 0)), slope: 1.0 }, y, p, dy).ok()?;
    Some(dy.iter().any(|dy| dy.node.is_some()))
}

impl Graph {
    fn trace(&self, rhs: &impl Rhs, (t, y, p): (f64, &[f64], &[f64])) -> Option<Vec<Tracer<'_>>> {
        let unknown = |(j, &value)| Tracer { value, node: Some((self, j)), slope: 1.0 };
        let y: Vec<_> = y.iter().enumerate().map(unknown).collect();
        let p: Vec<_> = p.iter().copied().map(Tracer::from).collect();
        let mut dy = vec![Tracer::from(0.0); y.len()];
        rhs.eval(t.into(), &y, &p, &mut dy).ok().map(|()| dy)
    }

    fn join(&self, nodes: [usize; 2], slopes: [f64; 2]) -> usize {
        let mut joins = self.joins.borrow_mut();
        joins.push(nodes);
        self.slopes.iter().for_each(|all| all.borrow_mut().push(slopes));
        self.inputs + joins.len() - 1
    }

    fn write_rows(&self, outputs: &[Tracer<'_>], rows: &[usize], out: &mut Matrix) -> Option<()> {
        let (joins, slopes) = (self.joins.borrow(), self.slopes.as_ref()?.borrow());
        let mut by_node = vec![0.0; self.inputs + joins.len()];
        for &row in rows {
            outputs[row].node.iter().for_each(|&(_, node)| by_node[node] = outputs[row].slope);
            for (join, (nodes, slopes)) in joins.iter().zip(&*slopes).enumerate().rev() {
                let outer = std::mem::take(&mut by_node[self.inputs + join]);
                if outer != 0.0 {
                    (0..2).for_each(|k| by_node[nodes[k]] += outer * slopes[k]);
                }
            }
            for column in 0..self.inputs {
                let entry = std::mem::take(&mut by_node[column]);
                match out.layout().position(row, column) {
                    Some(position) if entry.is_finite() => out.values_mut()[position] = entry,
                    None if entry == 0.0 => {}
                    _ => return None,
                }
            }
        }
        Some(())
    }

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
