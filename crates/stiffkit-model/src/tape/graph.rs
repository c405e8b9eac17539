//! All of a model's formulas as one graph, in which equal subexpressions are one node.

use std::ops::Index;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Op, Value};
use crate::error::{Result, Span};
use crate::limits::Limit;

/// A node. Its operands have smaller ids.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Id(u32);

impl Id {
    /// How many nodes were made before it.
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    Time,
    State(u32),
    /// One without a settled value receives an earlier state, for a delay.
    Parameter(u32),
    /// The bits of a number.
    Constant(u64),
    /// A random number, and where it comes from.
    Noise(Span),
    /// Operands beyond the arity repeat the first.
    Apply(Op, [Id; 3]),
}

impl Term {
    pub(crate) fn operands(&self) -> &[Id] {
        match self {
            Self::Apply(op, operands) => &operands[..op.arity()],
            _ => &[],
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Node {
    pub(crate) term: Term,
    pub(crate) uses_time: bool,
    pub(crate) uses_state: bool,
    pub(crate) uses_noise: bool,
    pub(crate) uses_past: bool,
    /// The value with the parameters that the text gives, if they settle it.
    pub(crate) settled: Option<f64>,
}

impl Node {
    pub(crate) fn varies(&self) -> bool {
        self.uses_time || self.uses_state || self.uses_noise
    }

    pub(crate) fn constant(&self) -> Option<f64> {
        self.settled.filter(|_| matches!(self.term, Term::Constant(_)))
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Graph {
    nodes: Vec<Node>,
    /// For each node, the first few that have it as their latest operand, numbers aside. Most have no
    /// more, so they are found here, near what has just been made, and not scattered over the map.
    /// No user is the first node, which marks a free place.
    users: Vec<[Id; 4]>,
    ids: FxHashMap<Term, Id>,
    pub(super) tables: Vec<Arc<[f64]>>,
}

impl Index<Id> for Graph {
    type Output = Node;

    fn index(&self, id: Id) -> &Node {
        &self.nodes[id.0 as usize]
    }
}

impl Graph {
    /// A graph that nodes of this one can be copied into.
    pub(crate) fn without_nodes(&self) -> Self {
        Self { tables: self.tables.clone(), ..Self::default() }
    }

    pub(crate) fn constant(&mut self, value: f64) -> Result<Id> {
        self.insert(Term::Constant(value.to_bits()), Some(value))
    }

    pub(crate) fn apply(&mut self, op: Op, operands: &[Id]) -> Result<Id> {
        let mut ids = [operands[0]; 3];
        ids[..operands.len()].copy_from_slice(operands);
        let settled = match ids.map(|id| self[id].settled) {
            [Some(a), Some(b), Some(c)] => Some(self.evaluate(op, [a, b, c])),
            [Some(0.0), ..] if matches!(op, Op::Mul | Op::Div) => Some(0.0),
            [_, Some(0.0), _] if op == Op::Mul => Some(0.0),
            _ => None,
        };
        match (op, ids.map(|id| self[id].constant())) {
            (_, [Some(a), Some(b), Some(c)]) => self.constant(self.evaluate(op, [a, b, c])),
            (Op::Pow, [_, Some(n @ 1.0..=8.0), _]) if n.fract() == 0.0 => {
                self.power(ids[0], n as u8)
            }
            (Op::Add | Op::Mul, _) => {
                let (first, second) = (ids[0].min(ids[1]), ids[0].max(ids[1]));
                self.insert(Term::Apply(op, [first, second, first]), settled)
            }
            _ => self.insert(Term::Apply(op, ids), settled),
        }
    }

    pub(crate) fn apply_to_number(&mut self, op: Op, first: Id, second: f64) -> Result<Id> {
        let second = self.constant(second)?;
        self.apply(op, &[first, second])
    }

    /// The value of a table at a whole index.
    pub(crate) fn entry(&mut self, table: &Arc<[f64]>, index: Id) -> Result<Id> {
        let known = self.tables.iter().rposition(|known| Arc::ptr_eq(known, table));
        let number = known.unwrap_or_else(|| {
            self.tables.push(Arc::clone(table));
            self.tables.len() - 1
        });
        let number = self.constant(number as f64)?;
        self.apply(Op::Entry, &[number, index])
    }

    fn evaluate(&self, op: Op, operands: [f64; 3]) -> f64 {
        match op {
            Op::Entry => f64::entry(&self.tables, operands[0], operands[1]),
            _ => op.apply(operands),
        }
    }

    /// The value of every node, once. A tape is faster, but takes longer to make.
    pub(crate) fn values(&self, t: f64, y: &[f64], p: &[f64]) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            values.push(match node.term {
                Term::Time => t,
                Term::State(i) => y[i as usize],
                Term::Parameter(k) => p.get(k as usize).copied().unwrap_or(f64::NAN),
                Term::Apply(op, operands) => {
                    self.evaluate(op, operands.map(|id| values[id.index()]))
                }
                Term::Constant(_) | Term::Noise(_) => node.settled.unwrap_or(f64::NAN),
            });
        }
        values
    }

    /// A small whole power as products, which are many times faster than `powf`.
    fn power(&mut self, base: Id, exponent: u8) -> Result<Id> {
        if exponent == 1 {
            return Ok(base);
        }
        let half = self.power(base, exponent / 2)?;
        let even = self.apply(Op::Mul, &[half, half])?;
        if exponent.is_multiple_of(2) { Ok(even) } else { self.apply(Op::Mul, &[even, base]) }
    }

    pub(crate) fn insert(&mut self, term: Term, settled: Option<f64>) -> Result<Id> {
        let next = Id(self.nodes.len() as u32);
        let Self { nodes, users, ids, .. } = self;
        let is_formula = |id: &&Id| !matches!(nodes[id.index()].term, Term::Constant(_));
        let fits = |user: &&mut Id| **user == Id::default() || nodes[user.index()].term == term;
        let latest = term.operands().iter().filter(is_formula).max();
        let id = match latest.and_then(|id| users[id.index()].iter_mut().find(fits)) {
            Some(user) if *user != Id::default() => *user,
            Some(free) => {
                *free = next;
                next
            }
            None => *ids.entry(term).or_insert(next),
        };
        if id == next { self.push(term, settled) } else { Ok(id) }
    }

    /// Adds a node without looking for an equal one, or letting a later one find it.
    #[inline]
    pub(super) fn push(&mut self, term: Term, settled: Option<f64>) -> Result<Id> {
        let any = |uses: fn(&Node) -> bool| term.operands().iter().any(|&id| uses(&self[id]));
        self.nodes.push(Node {
            term,
            uses_time: term == Term::Time || any(|node| node.uses_time),
            uses_state: matches!(term, Term::State(_)) || any(|node| node.uses_state),
            uses_noise: matches!(term, Term::Noise(_)) || any(|node| node.uses_noise),
            uses_past: matches!((term, settled), (Term::Parameter(_), None))
                || any(|node| node.uses_past),
            settled,
        });
        self.users.push(Default::default());
        Limit::Nodes.check(self.nodes.len()).map(|()| Id(self.nodes.len() as u32 - 1))
    }

    /// Makes room for about so many more nodes.
    pub(crate) fn reserve(&mut self, count: usize) {
        let count = count.min(Limit::Nodes.maximum());
        self.nodes.reserve(count);
        self.users.reserve(count);
        self.ids.reserve(count / 4);
    }

    /// Those of the nodes so far, in order.
    pub(super) fn ids(&self) -> impl Iterator<Item = Id> + use<> {
        (0..self.nodes.len() as u32).map(Id)
    }

    /// The nodes from this index on, in order.
    pub(crate) fn nodes_from(&self, index: usize) -> &[Node] {
        &self.nodes[index..]
    }

    /// The nodes that `roots` need, in order, each with the number of its uses.
    pub(crate) fn reachable(&self, roots: &[Id]) -> Vec<(Id, u32)> {
        let mut uses = PerNode::for_walk_from(roots);
        if let PerNode::List(list) = &mut uses {
            roots.iter().for_each(|root| list[root.index()] += 1);
            for index in (0..list.len()).rev() {
                if list[index] > 0 {
                    self.nodes[index].term.operands().iter().for_each(|id| list[id.index()] += 1);
                }
            }
            return uses.into_sorted();
        }
        let mut waiting = roots.to_vec();
        while let Some(id) = waiting.pop() {
            let count = uses.entry(id);
            *count += 1;
            if *count == 1 {
                waiting.extend(self[id].term.operands());
            }
        }
        uses.into_sorted()
    }
}

/// A number for each node, which starts at zero. A list is several times as fast as a map, but
/// would make each of many small tapes cost as much as the whole graph.
pub(super) enum PerNode {
    List(Vec<u32>),
    Map(FxHashMap<Id, u32>),
}

impl PerNode {
    /// Clearing so many entries costs less than the few nodes of one root do.
    const ENTRIES_PER_ROOT: usize = 1024;

    pub(super) fn for_walk_from(roots: &[Id]) -> Self {
        let length = roots.iter().max().map_or(0, |last| last.index() + 1);
        if length <= Self::ENTRIES_PER_ROOT * roots.len() {
            Self::List(vec![0; length])
        } else {
            Self::Map(FxHashMap::default())
        }
    }

    #[inline]
    pub(super) fn entry(&mut self, id: Id) -> &mut u32 {
        match self {
            Self::List(list) => &mut list[id.index()],
            Self::Map(map) => map.entry(id).or_default(),
        }
    }

    #[inline]
    pub(super) fn get(&self, id: Id) -> u32 {
        match self {
            Self::List(list) => list[id.index()],
            Self::Map(map) => map.get(&id).copied().unwrap_or_default(),
        }
    }

    /// Those that are not zero.
    fn into_sorted(self) -> Vec<(Id, u32)> {
        match self {
            Self::List(list) => (0..).map(Id).zip(list).filter(|node| node.1 > 0).collect(),
            Self::Map(map) => {
                let mut nodes: Vec<_> = map.into_iter().collect();
                nodes.sort_unstable();
                nodes
            }
        }
    }
}

#[cfg(test)]
impl Graph {
    /// Two states, the time, a parameter, and so many operations whose derivatives are formulas.
    pub(super) fn random(rng: &mut fastrand::Rng, count: usize) -> (Self, Vec<Id>) {
        use Op::*;
        let without_formula = [Lgamma, BesselI, BesselJ, BesselY, Fallback, Entry];
        let ops: Vec<_> = Op::ALL.iter().filter(|op| !without_formula.contains(op)).collect();
        let mut graph = Self::default();
        let leaves = [Term::State(0), Term::State(1), Term::Time, Term::Parameter(0)];
        let mut nodes = leaves.map(|term| graph.insert(term, None).unwrap()).to_vec();
        for _ in 0..count {
            let op = if rng.bool() {
                [Add, Sub, Mul][rng.usize(..3)]
            } else {
                *ops[rng.usize(..ops.len())]
            };
            let operands: Vec<_> =
                (0..op.arity()).map(|_| nodes[rng.usize(..nodes.len())]).collect();
            nodes.push(graph.apply(op, &operands).unwrap());
        }
        (graph, nodes)
    }
}

#[test]
fn equal_terms_are_one_node_however_many_share_an_operand() {
    let mut graph = Graph::default();
    let x = graph.insert(Term::State(0), None).unwrap();
    let mut multiples = || {
        (2..12).map(|k| graph.apply_to_number(Op::Mul, x, k.into()).unwrap()).collect::<Vec<_>>()
    };
    let first = multiples();
    assert_eq!(multiples(), first);
    assert!(first.is_sorted_by(|a, b| a < b));
}
