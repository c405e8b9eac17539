//! Orders the nodes of a graph into a tape.
//!
//! Instructions are sorted by their distance from the inputs and then by operation. An array of a
//! thousand equations thus becomes a few long batches, each a tight loop.

use rustc_hash::FxHashMap;

use super::{Batch, Graph, Id, Op, Tape, Term};
use crate::error::Result;

/// The sections of the registers, in order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Time,
    State(u32),
    Parameter(u32),
    Constant,
    Result { varies: bool, depth: u32, op: Op },
}

impl Tape {
    /// The tape whose outputs are `roots`, which must be free of noise.
    pub(crate) fn new(graph: &Graph, roots: &[Id]) -> Self {
        let nodes = graph.reachable(roots);
        let positions: FxHashMap<_, _> = nodes.iter().map(|node| node.0).zip(0_usize..).collect();
        let position = |id: Id| positions[&id];
        let mut terms: Vec<_> = nodes.iter().map(|&(id, _)| Some(graph[id].term)).collect();
        let mut depths = vec![0; nodes.len()];
        let mut places = Vec::with_capacity(nodes.len());
        for (k, &(id, _)) in nodes.iter().enumerate() {
            let varies = graph[id].varies();
            let may_absorb =
                |operand: Id| nodes[position(operand)].1 == 1 && graph[operand].varies() == varies;
            let (term, absorbed) = fuse(graph, graph[id].term, may_absorb);
            terms[k] = Some(term);
            absorbed.into_iter().for_each(|product| terms[position(product)] = None);
            let alike =
                term.operands().iter().filter(|&&operand| graph[operand].varies() == varies);
            depths[k] = alike.map(|&operand| depths[position(operand)] + 1).max().unwrap_or(0);
            places.push(match term {
                Term::Time => Place::Time,
                Term::State(i) => Place::State(i),
                Term::Parameter(k) => Place::Parameter(k),
                Term::Constant(_) | Term::Noise(_) => Place::Constant,
                Term::Apply(op, _) => Place::Result { varies, depth: depths[k], op },
            });
        }
        let mut order: Vec<_> =
            terms.iter().enumerate().filter_map(|(k, term)| Some((k, (*term)?))).collect();
        order.sort_by_key(|&(k, _)| places[k]);

        let (mut tape, mut registers, mut previous) = (Self::default(), vec![0; nodes.len()], None);
        for (k, term) in order {
            let operands = match term {
                Term::Apply(_, operands) => operands.map(|operand| registers[position(operand)]),
                _ => [0; 3],
            };
            tape.push(places[k], previous.replace(places[k]), graph[nodes[k].0].settled, operands);
            registers[k] = tape.len() as u32 - 1;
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
            nodes.push(graph.insert(term, None)?);
        }
        for &constant in &self.constants {
            nodes.push(graph.constant(constant)?);
        }
        for &Batch { op, start, end } in self.setup.iter().chain(&self.body) {
            for registers in &self.operands[start..end] {
                let [a, b, c] = registers.map(|register| nodes[register as usize]);
                let mut product = || graph.apply(Op::Mul, &[a, b]);
                let (op, operands) = match op {
                    Op::MulAdd => (Op::Add, [product()?, c, c]),
                    Op::MulSub => (Op::Sub, [product()?, c, c]),
                    Op::SubMul => (Op::Sub, [c, product()?, c]),
                    _ => (op, [a, b, c]),
                };
                nodes.push(graph.apply(op, &operands[..op.arity()])?);
            }
        }
        Ok((graph, self.outputs.iter().map(|&output| nodes[output as usize]).collect()))
    }

    fn push(
        &mut self,
        place: Place,
        previous: Option<Place>,
        value: Option<f64>,
        operands: [u32; 3],
    ) {
        match place {
            Place::Time => {}
            Place::State(i) => self.states.push(i),
            Place::Parameter(k) => self.parameters.push(k),
            Place::Constant => self.constants.push(value.unwrap_or(f64::NAN)),
            Place::Result { varies, op, .. } => {
                let start = self.operands.len();
                self.operands.push(operands);
                let batches = if varies { &mut self.body } else { &mut self.setup };
                match batches.last_mut() {
                    Some(batch) if previous == Some(place) => batch.end += 1,
                    _ => batches.push(Batch { op, start, end: start + 1 }),
                }
            }
        }
    }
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
