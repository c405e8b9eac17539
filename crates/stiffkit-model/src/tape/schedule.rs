//! Orders the nodes of a graph into a tape.
//!
//! Instructions are sorted by their distance from the inputs and then by operation. An array of a
//! thousand equations thus becomes a few long batches, each a tight loop.

use rustc_hash::FxHashMap;

use super::graph::{Node, PerNode};
use super::{Batch, Graph, Id, Op, Tape, Term};
use crate::error::Result;

/// The sections of the registers, in order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Place {
    Time,
    State,
    Parameter,
    Constant,
    Result { varies: bool, depth: u32, op: Op },
}

impl Tape {
    /// The tape whose outputs are `roots`, which must be free of noise.
    pub(crate) fn new(graph: &Graph, roots: &[Id]) -> Self {
        let nodes = graph.reachable(roots);
        let mut positions = PerNode::for_walk_from(roots);
        (0..).zip(&nodes).for_each(|(k, node)| *positions.entry(node.0) = k);
        let position = |id: Id| positions.get(id) as usize;
        // The operands of each instruction by their positions, unless it is absorbed by another.
        let mut reads = vec![Some([0; 3]); nodes.len()];
        let (mut depths, mut first_uses) = (vec![0; nodes.len()], vec![u32::MAX; nodes.len()]);
        // The members of each place, which are in order already.
        let mut sections: FxHashMap<Place, Vec<u32>> = FxHashMap::default();
        for (k, &(id, _)) in nodes.iter().enumerate() {
            let varies = graph[id].varies();
            let may_absorb =
                |operand: Id| nodes[position(operand)].1 == 1 && graph[operand].varies() == varies;
            let (term, absorbed) = fuse(graph, graph[id].term, may_absorb);
            absorbed.into_iter().for_each(|product| reads[position(product)] = None);
            let alike =
                term.operands().iter().filter(|&&operand| graph[operand].varies() == varies);
            depths[k] = alike.map(|&operand| depths[position(operand)] + 1).max().unwrap_or(0);
            let place = match term {
                Term::Time => Place::Time,
                Term::State(_) => Place::State,
                Term::Parameter(_) => Place::Parameter,
                Term::Constant(_) | Term::Noise(_) => Place::Constant,
                Term::Apply(op, operands) => {
                    let read = operands.map(|operand| positions.get(operand));
                    for operand in read.map(|operand| operand as usize) {
                        first_uses[operand] = first_uses[operand].min(k as u32);
                    }
                    reads[k] = Some(read);
                    Place::Result { varies, depth: depths[k], op }
                }
            };
            sections.entry(place).or_default().push(k as u32);
        }
        let mut sections: Vec<_> = sections.into_iter().collect();
        sections.sort_unstable_by_key(|section| section.0);

        let (mut tape, mut registers) = (Self::default(), vec![0; nodes.len()]);
        tape.operands.reserve(nodes.len());
        for (place, mut members) in sections {
            let node = |k: u32| &graph[nodes[k as usize].0];
            if matches!(place, Place::State | Place::Parameter) {
                // In the order of their first use, a slice of the state lies side by side.
                members.sort_by_key(|&k| match node(k).term {
                    Term::Parameter(index) => index,
                    _ => first_uses[k as usize],
                });
            }
            let start = tape.operands.len();
            for k in members {
                let Some(read) = reads[k as usize] else { continue };
                match place {
                    Place::Result { .. } => tape.operands.push(read.map(|k| registers[k as usize])),
                    _ => tape.push_input(node(k)),
                }
                registers[k as usize] = tape.len() as u32 - 1;
            }
            let end = tape.operands.len();
            if let (Place::Result { varies, op, .. }, true) = (place, start < end) {
                let batches = if varies { &mut tape.body } else { &mut tape.setup };
                push_batches(batches, Batch { op, start, end, strides: None }, &tape.operands);
            }
        }
        tape.tables.clone_from(&graph.tables);
        tape.outputs = roots.iter().map(|&root| registers[position(root)]).collect();
        tape
    }

    /// The reverse of [`Tape::new`]: a graph of just these formulas, and the outputs in it.
    pub(super) fn to_graph(&self) -> Result<(Graph, Vec<Id>)> {
        let mut graph = Graph::default();
        graph.tables.clone_from(&self.tables);
        let states = self.states.iter().map(|&i| Term::State(i));
        let parameters = self.parameters.iter().map(|&k| Term::Parameter(k));
        let mut nodes = Vec::with_capacity(self.len());
        for term in [Term::Time].into_iter().chain(states).chain(parameters) {
            nodes.push(graph.push(term, None)?);
        }
        for &constant in &self.constants {
            nodes.push(graph.constant(constant)?);
        }
        for &Batch { op, start, end, .. } in self.setup.iter().chain(&self.body) {
            for registers in &self.operands[start..end] {
                let [a, b, c] = registers.map(|register| nodes[register as usize]);
                let mut product = || graph.push(Term::Apply(Op::Mul, [a, b, a]), None);
                let (op, operands) = match op {
                    Op::MulAdd => (Op::Add, [c, product()?, c]),
                    Op::MulSub => (Op::Sub, product().map(|product| [product, c, product])?),
                    Op::SubMul => (Op::Sub, [c, product()?, c]),
                    _ => (op, [a, b, c]),
                };
                nodes.push(graph.push(Term::Apply(op, operands), None)?);
            }
        }
        Ok((graph, self.outputs.iter().map(|&output| nodes[output as usize]).collect()))
    }

    fn push_input(&mut self, node: &Node) {
        match node.term {
            Term::Time => {}
            Term::State(i) => self.states.push(i),
            Term::Parameter(k) => self.parameters.push(k),
            _ => self.constants.push(node.settled.unwrap_or(f64::NAN)),
        }
    }
}

/// Adds a batch, with each long run of evenly spaced operands as a batch of its own, which can
/// use the processor's vectors.
fn push_batches(batches: &mut Vec<Batch>, mut rest: Batch, operands: &[[u32; 3]]) {
    const SHORTEST_RUN: usize = 32;
    let strides_at = |k: usize| [0, 1, 2].map(|j| operands[k + 1][j].wrapping_sub(operands[k][j]));
    let mut start = rest.start;
    while start + SHORTEST_RUN <= rest.end {
        let strides = strides_at(start);
        let last =
            (start..rest.end - 1).find(|&k| strides_at(k) != strides).unwrap_or(rest.end - 1);
        if last + 1 - start < SHORTEST_RUN {
            start = last;
            continue;
        }
        batches.extend((rest.start < start).then_some(Batch { end: start, ..rest }));
        batches.push(Batch { start, end: last + 1, strides: Some(strides), ..rest });
        (start, rest.start) = (last + 1, last + 1);
    }
    batches.extend((rest.start < rest.end).then_some(rest));
}

/// Joins a sum with a product that nothing else uses, and returns that product too. The result is
/// rounded twice, as before.
fn fuse(graph: &Graph, term: Term, may_absorb: impl Fn(Id) -> bool) -> (Term, Option<Id>) {
    let choices = match term {
        Term::Apply(Op::Add, [a, b, _]) => [(Op::MulAdd, b, a), (Op::MulAdd, a, b)],
        Term::Apply(Op::Sub, [a, b, _]) => [(Op::SubMul, b, a), (Op::MulSub, a, b)],
        _ => return (term, None),
    };
    let fused = choices.into_iter().find_map(|(op, product, other)| match graph[product].term {
        Term::Apply(Op::Mul, [a, b, _]) if may_absorb(product) => {
            Some((Term::Apply(op, [a, b, other]), Some(product)))
        }
        _ => None,
    });
    fused.unwrap_or((term, None))
}
