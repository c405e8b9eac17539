//! The partial derivatives of a tape's outputs, as another tape.
//!
//! A node that is used more than once gets a sparse gradient of its own. The nodes between two
//! such form a tree, down which one factor is carried, as in reverse differentiation. So a rate
//! law is differentiated once, however many species it changes, and a long sum costs its length.

use std::sync::Arc;

use super::factors::{Algebra, Factor};
use super::{Graph, Id, Op, Tape, Term};
use crate::limits::Limit;

/// The column of the derivative by time.
const TIME: u32 = u32::MAX;

#[derive(Debug)]
pub(crate) struct Slopes {
    /// One output for each entry, and then one for each timed row.
    pub(crate) tape: Arc<Tape>,
    /// The rows and columns of the derivatives by the state that are not always zero.
    pub(crate) entries: Vec<[u32; 2]>,
    /// The outputs that depend on the time.
    pub(crate) timed_rows: Vec<u32>,
}

impl Slopes {
    /// There are none for a function whose derivative is no formula, or beyond the limits of size.
    pub(crate) fn new(tape: &Tape) -> Option<Self> {
        let (graph, roots) = tape.to_graph().ok()?;
        let mut work = Differentiation::new(graph, &roots);
        for id in work.algebra.graph.ids() {
            let start = work.gradients.len();
            if work.has_gradient[id.index()] && work.algebra.graph[id].varies() {
                work.differentiate(id)?;
            }
            work.ranges.push(start..work.gradients.len());
        }
        let (mut entries, mut timed_rows) = (Vec::new(), Vec::new());
        let (mut by_state, mut by_time) = (Vec::new(), Vec::new());
        for (row, root) in (0..).zip(roots) {
            for k in work.ranges[root.index()].clone() {
                let (column, factor) = work.gradients[k];
                let node = work.algebra.signed(factor)?;
                if column == TIME {
                    timed_rows.push(row);
                    by_time.push(node);
                } else {
                    entries.push([row, column]);
                    by_state.push(node);
                }
            }
            Limit::Expansion.check(entries.len()).ok()?;
        }
        by_state.append(&mut by_time);
        Some(Self {
            tape: Arc::new(Tape::new(&work.algebra.graph, &by_state)),
            entries,
            timed_rows,
        })
    }
}

struct Differentiation {
    algebra: Algebra,
    has_gradient: Vec<bool>,
    /// The columns and values of all gradients, and the part that belongs to each node.
    gradients: Vec<(u32, Factor)>,
    ranges: Vec<std::ops::Range<usize>>,
    /// The terms of the gradient at hand, and the count of all so far.
    terms: Vec<(u32, Factor)>,
    term_count: usize,
    waiting: Vec<(Id, Factor)>,
}

fn is_sum(term: Term) -> bool {
    matches!(term, Term::Apply(Op::Add | Op::Sub | Op::Neg, _))
}

fn is_choice(term: Term) -> bool {
    matches!(term, Term::Apply(Op::If | Op::Min | Op::Max, _))
}

impl Differentiation {
    fn new(graph: Graph, roots: &[Id]) -> Self {
        let nodes = graph.nodes_from(0);
        let mut has_gradient: Vec<_> = nodes
            .iter()
            .map(|node| node.term.operands().is_empty() || is_choice(node.term))
            .collect();
        let mut is_used = vec![false; nodes.len()];
        for node in nodes {
            for &operand in node.term.operands() {
                // A factor on a sum is cheaper applied to each column than to each term.
                let is_scaled_sum = is_sum(graph[operand].term) && !is_sum(node.term);
                let is_shared = std::mem::replace(&mut is_used[operand.index()], true);
                has_gradient[operand.index()] |= is_shared || is_scaled_sum || is_choice(node.term);
            }
        }
        roots.iter().for_each(|root| has_gradient[root.index()] = true);
        let (gradients, ranges, terms, term_count, waiting) = Default::default();
        Self {
            algebra: Algebra { graph },
            has_gradient,
            gradients,
            ranges,
            terms,
            term_count,
            waiting,
        }
    }

    /// Appends the gradient of a node, in the order of its columns.
    fn differentiate(&mut self, id: Id) -> Option<()> {
        match self.algebra.graph[id].term {
            Term::Time => self.gradients.push((TIME, Factor::ONE)),
            Term::State(i) => self.gradients.push((i, Factor::ONE)),
            Term::Apply(Op::If, [condition, yes, no]) => self.choose(condition, [yes, no])?,
            Term::Apply(op @ (Op::Min | Op::Max), [a, b, _]) => {
                let condition =
                    self.algebra.apply(if op == Op::Min { Op::Le } else { Op::Ge }, &[a, b])?;
                self.choose(condition, [a, b])?;
            }
            _ => {
                self.collect_terms(id)?;
                let mut terms = std::mem::take(&mut self.terms);
                terms.sort_by_key(|term| term.0);
                for same in terms.chunk_by(|a, b| a.0 == b.0) {
                    let sum = self.algebra.sum(same)?;
                    self.gradients.push((same[0].0, sum));
                }
                terms.clear();
                self.terms = terms;
            }
        }
        Limit::Expansion.check(self.gradients.len()).ok()
    }

    /// Chooses between finished derivatives, so that NaN in the branch not taken does no harm.
    fn choose(&mut self, condition: Id, branches: [Id; 2]) -> Option<()> {
        let mut columns = std::collections::BTreeMap::new();
        let zero = self.algebra.number(0.0)?;
        for (side, branch) in branches.into_iter().enumerate() {
            for k in self.ranges[branch.index()].clone() {
                let (column, factor) = self.gradients[k];
                columns.entry(column).or_insert([zero; 2])[side] = self.algebra.signed(factor)?;
            }
        }
        for (column, [yes, no]) in columns {
            let chosen = self.algebra.apply(Op::If, &[condition, yes, no])?;
            self.gradients.push((column, Factor::of(chosen)));
        }
        Some(())
    }

    fn collect_terms(&mut self, top: Id) -> Option<()> {
        self.waiting.push((top, Factor::ONE));
        while let Some((id, carried)) = self.waiting.pop() {
            if id != top && self.has_gradient[id.index()] {
                let range = self.ranges[id.index()].clone();
                self.term_count += range.len();
                Limit::Expansion.check(self.term_count).ok()?;
                for k in range {
                    let (column, factor) = self.gradients[k];
                    let term = self.algebra.product(carried, factor)?;
                    self.terms.push((column, term));
                }
            } else if let Term::Apply(op, operands) = self.algebra.graph[id].term
                && !(op.is_step() || matches!(op, Op::Knot | Op::Entry))
            {
                for (k, &operand) in operands[..op.arity()].iter().enumerate().rev() {
                    if self.algebra.graph[operand].varies() {
                        let partial =
                            self.algebra.partial(op, [operands[0], operands[1], id], k)?;
                        let carried = self.algebra.product(carried, partial)?;
                        self.waiting.push((operand, carried));
                    }
                }
            }
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use stiffkit_core::Dual;

    use super::super::Machine;
    use super::*;

    #[test]
    fn slopes_agree_with_dual_numbers() {
        let (mut rng, mut compared) = (fastrand::Rng::with_seed(3), 0);
        for _ in 0..2000 {
            let (graph, nodes) = Graph::random(&mut rng, 8);
            let tape = Arc::new(Tape::new(&graph, &nodes[8..]));
            let Slopes { tape: slopes, entries, timed_rows } = Slopes::new(&tape).unwrap();
            let point = [(); 4].map(|()| 2.0 * rng.f64() - 0.5);
            let mut found = [[0.0; 3]; 4];
            let places = entries.into_iter().chain(timed_rows.into_iter().map(|row| [row, 2]));
            let mut machine = Machine::new(&slopes);
            for ([row, column], value) in
                places.zip(machine.eval(point[2], &point[..2], &point[3..]))
            {
                found[row as usize][column as usize] = value;
            }
            let mut duals = Machine::<Dual>::new(&tape);
            duals.set_parameters(&point[3..]);
            for column in 0..3 {
                let moving = [0, 1, 2].map(|k| Dual::new(point[k], f64::from(k == column)));
                for (row, dual) in duals.run(moving[2], &moving[..2]).enumerate() {
                    let (found, expected) = (found[row][column], dual.slope());
                    if found.is_finite()
                        && expected.is_finite()
                        && stiffkit_core::Scalar::value(dual).is_finite()
                    {
                        assert!(
                            (found - expected).abs() < 1e-9 * (1.0 + expected.abs()),
                            "{found} is not {expected}"
                        );
                        compared += 1;
                    }
                }
            }
        }
        assert!(compared > 20_000, "only {compared} slopes were finite");
    }
}
