//! Reverse differentiation: a scalar that writes down how each result came about.

use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::collections::BTreeMap;

use super::operators::scalar_operators;
use super::scalar::Scalar;
use crate::trace::{Linearised, Place};

/// A node and a factor: the derivatives of a value are those of the node times the factor.
type Link = (u32, f64);

/// The node of every constant. The time, the state and the parameters follow it.
const CONSTANT: u32 = 0;
/// A new recording has room for so many joins, which is enough for most events.
const FIRST_JOINS: usize = 32;

/// The nodes and the factors of the two links that make a node.
type Join = ([u32; 2], [f64; 2]);

#[derive(Debug, Default)]
struct Notes {
    /// The number of nodes that come before the joins, and that of all.
    inputs: usize,
    nodes: Cell<usize>,
    /// A place for each node. It does not grow while a function runs, since the mere chance of that
    /// call keeps the function's values out of registers.
    joins: Vec<Cell<Join>>,
    /// Each comparison: its outcome, the difference of its sides, and those sides.
    decisions: RefCell<Vec<(f64, f64, [Link; 2])>>,
}

/// A value in a [`Recording`]. Only an operation on two variables makes a new node.
#[doc(hidden)]
#[derive(Debug, Clone, Copy)]
pub struct Recorded<'r> {
    value: f64,
    factor: f64,
    node: u32,
    notes: Option<&'r Notes>,
}

impl Recorded<'_> {
    #[inline(always)]
    fn link(self, slope: f64) -> Link {
        (self.node, slope * self.factor)
    }

    #[inline(always)]
    fn scaled(self, value: f64, slope: f64) -> Self {
        Self { value, factor: slope * self.factor, ..self }
    }

    #[inline(always)]
    fn combined(self, other: Self, value: f64, [a, b]: [f64; 2]) -> Self {
        match (self.notes, other.notes) {
            (Some(notes), Some(_)) => {
                let node = notes.nodes.replace(notes.nodes.get() + 1);
                if let Some(join) = notes.joins.get(node) {
                    join.set(([self.node, other.node], [a * self.factor, b * other.factor]));
                }
                Self { value, factor: 1.0, node: node as u32, ..self }
            }
            (Some(_), None) => self.scaled(value, a),
            (None, _) => other.scaled(value, b),
        }
    }

    /// A constant if the slope is zero, so that no infinite slope further on is multiplied by it.
    #[inline(always)]
    fn unless_flat(self, slope: f64) -> Self {
        if slope == 0.0 || self.factor == 0.0 { self.value.into() } else { self }
    }

    fn decide(self, other: Self, outcome: f64) {
        if let Some(notes) = self.notes.or(other.notes) {
            let sides = [self.link(1.0), other.link(-1.0)];
            notes.decisions.borrow_mut().push((outcome, self.value - other.value, sides));
        }
    }

    /// One of two, which is a corner and no decision.
    #[inline(always)]
    fn or(self, keeps: bool, other: Self) -> Self {
        if keeps || self.value.is_nan() { self } else { other }
    }
}

impl From<f64> for Recorded<'_> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self { value, factor: 0.0, node: CONSTANT, notes: None }
    }
}

impl Scalar for Recorded<'_> {
    #[inline(always)]
    fn value(self) -> f64 {
        self.value
    }

    #[inline(always)]
    fn chain(self, value: f64, slope: impl FnOnce() -> f64) -> Self {
        let slope = slope();
        self.unless_flat(slope).scaled(value, slope)
    }

    #[inline(always)]
    fn chain2(self, other: Self, value: f64, slopes: impl FnOnce() -> [f64; 2]) -> Self {
        let [a, b] = slopes();
        self.unless_flat(a).combined(other.unless_flat(b), value, [a, b])
    }

    #[inline(always)]
    fn max(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        self.or(self.value >= other.value, other)
    }

    #[inline(always)]
    fn min(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        self.or(self.value <= other.value, other)
    }
}

scalar_operators!(@arithmetic Recorded<'r>, 'r);

macro_rules! comparisons {
    ($($Other:ty),*) => {$(
        impl<'r> PartialEq<$Other> for Recorded<'r> {
            fn eq(&self, other: &$Other) -> bool {
                self.value == other.value()
            }
        }

        impl<'r> PartialOrd<$Other> for Recorded<'r> {
            fn partial_cmp(&self, other: &$Other) -> Option<Ordering> {
                let order = self.value.partial_cmp(&other.value());
                self.decide((*other).into(), order.map_or(0.0, |order| f64::from(order as i8)));
                order
            }

            comparisons!(@each $Other: lt le gt ge);
        }
    )*};
    (@each $Other:ty: $($name:ident)*) => {$(
        fn $name(&self, other: &$Other) -> bool {
            let holds = self.value.$name(&other.value());
            self.decide((*other).into(), holds.into());
            holds
        }
    )*};
}

comparisons!(Recorded<'r>, f64);

/// The values that a recorded function computes with: `t`, `y`, `p`, and its results.
type Arguments<'s, 'r> =
    (Recorded<'r>, &'s mut [Recorded<'r>], &'s mut [Recorded<'r>], &'s mut [Recorded<'r>]);

/// The inputs that a recording differentiates by. The others count as constants, which saves nodes.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Varying {
    State,
    Parameters,
    Both,
}

/// One evaluation of a function of `t`, `y` and `p`, from which its derivatives follow.
#[doc(hidden)]
#[derive(Debug, Default)]
pub struct Recording {
    notes: Notes,
    unknowns: usize,
    results: Vec<(f64, Link)>,
    weights: Vec<f64>,
    /// The memory for the values, which borrow the notes while they last.
    values: Vec<[u64; 4]>,
}

/// An empty vector of items like this one. Being of the same size, they take over the memory.
fn emptied<Old, New: Copy>(mut values: Vec<Old>, like: New) -> Vec<New> {
    values.clear();
    values.into_iter().map(|_| like).collect()
}

impl Recording {
    /// Evaluates a function with so many results, which arrive as zeros. It is called again if
    /// it needs more room than any before it.
    #[inline]
    pub fn record<T>(
        &mut self,
        at: (f64, &[f64], &[f64]),
        results: usize,
        function: impl FnMut(Arguments<'_, '_>) -> T,
    ) -> T {
        self.record_with(at, Varying::Both, results, function)
    }

    /// As [`Recording::record`], for the derivatives by some inputs only.
    #[inline]
    pub(crate) fn record_with<T>(
        &mut self,
        at: (f64, &[f64], &[f64]),
        varying: Varying,
        results: usize,
        mut function: impl FnMut(Arguments<'_, '_>) -> T,
    ) -> T {
        let counts = match varying {
            Varying::State => [at.1.len(), 0],
            Varying::Parameters => [0, at.2.len()],
            Varying::Both => [at.1.len(), at.2.len()],
        };
        (self.notes.inputs, self.unknowns) = (2 + counts[0] + counts[1], counts[0]);
        let mut needed = self.notes.inputs + FIRST_JOINS;
        loop {
            let room = needed.max(self.notes.joins.len());
            self.notes.joins.resize(room, Cell::default());
            let outcome = self.run(at, counts, results, &mut function);
            needed = self.notes.nodes.get();
            if needed <= room {
                return outcome;
            }
        }
    }

    /// One call, in which so many unknowns and parameters vary.
    #[inline]
    fn run<T>(
        &mut self,
        (t, y, p): (f64, &[f64], &[f64]),
        counts: [usize; 2],
        results: usize,
        function: impl FnOnce(Arguments<'_, '_>) -> T,
    ) -> T {
        self.notes.nodes.set(self.notes.inputs);
        self.notes.decisions.get_mut().clear();
        let notes = Some(&self.notes);
        let input =
            |value: f64, node: usize| Recorded { value, factor: 1.0, node: node as u32, notes };
        let mut values = emptied(std::mem::take(&mut self.values), Recorded::from(0.0));
        for (inputs, count, first) in [(y, counts[0], 2), (p, counts[1], 2 + counts[0])] {
            let (variables, constants) = inputs.split_at(count);
            values.extend(variables.iter().enumerate().map(|(k, &value)| input(value, first + k)));
            values.extend(constants.iter().copied().map(Recorded::from));
        }
        values.resize(values.len() + results, 0.0.into());
        let (y, rest) = values.split_at_mut(y.len());
        let (p, results) = rest.split_at_mut(p.len());
        let outcome = function((input(t, 1), y, p, results));
        self.results.clear();
        self.results.extend(results.iter().map(|result| (result.value, result.link(1.0))));
        self.values = emptied(values, [0; 4]);
        outcome
    }

    /// The derivatives by the state and by the parameters of the results' sum with these weights.
    pub fn pull(&mut self, w: &[f64]) -> [&[f64]; 2] {
        let (inputs, nodes) = (self.notes.inputs, self.notes.nodes.get());
        self.weights.clear();
        self.weights.resize(nodes, 0.0);
        let (joins, weights) = (&self.notes.joins[..nodes], &mut self.weights[..nodes]);
        for (&(_, (node, factor)), &w) in self.results.iter().zip(w) {
            if w != 0.0 {
                weights[node as usize] += w * factor;
            }
        }
        for node in (inputs..nodes).rev() {
            let (weight, ([a, b], factors)) = (weights[node], joins[node].get());
            if weight != 0.0 {
                weights[a as usize] += weight * factors[0];
                weights[b as usize] += weight * factors[1];
            }
        }
        weights[2..inputs].split_at(self.unknowns).into()
    }

    /// Each result with its derivatives.
    pub fn results(&self) -> impl Iterator<Item = Linearised> {
        self.results.iter().map(|&(value, link)| self.linearised(value, &[link]))
    }

    /// The outcome of each comparison.
    pub(crate) fn outcomes(&mut self) -> impl Iterator<Item = f64> {
        self.notes.decisions.get_mut().iter().map(|decision| decision.0)
    }

    /// The difference of the sides of each comparison.
    pub(crate) fn margins(&self) -> Vec<Linearised> {
        let decisions = self.notes.decisions.borrow();
        decisions.iter().map(|(_, value, sides)| self.linearised(*value, sides)).collect()
    }

    /// As [`Recording::pull`], at the cost of only those nodes that the links lead to.
    fn linearised(&self, value: f64, links: &[Link]) -> Linearised {
        let (notes, mut pending, mut terms) = (&self.notes, BTreeMap::new(), Vec::new());
        links.iter().for_each(|&(node, factor)| *pending.entry(node).or_insert(0.0) += factor);
        while let Some((node, weight)) = pending.pop_last() {
            match node as usize {
                _ if weight == 0.0 || node == CONSTANT => {}
                k if k >= notes.inputs => {
                    let (nodes, factors) = notes.joins[k].get();
                    for (node, factor) in nodes.into_iter().zip(factors) {
                        *pending.entry(node).or_insert(0.0) += weight * factor;
                    }
                }
                1 => terms.push((Place::Time, weight)),
                k if k < 2 + self.unknowns => terms.push((Place::State(k - 2), weight)),
                k => terms.push((Place::Parameter(k - 2 - self.unknowns), weight)),
            }
        }
        Linearised { value, terms }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn derivatives_and_decisions_are_those_of_the_formula() {
        let mut recording = Recording::default();
        recording.record((0.5, &[2.0, -1.0], &[3.0]), 2, |(t, y, p, f)| {
            f[0] = p[0] * y[0] * y[0] / (1.0 - y[1]) + y[1].max(0.0).sqrt();
            f[1] = if t * p[0] < y[0] { y[0].ln() } else { t };
        });
        assert_eq!(recording.pull(&[1.0, 10.0]), [&[11.0, 3.0][..], &[2.0]]);
        assert_eq!(recording.outcomes().collect::<Vec<_>>(), [1.0]);
        let terms = vec![(Place::Parameter(0), 0.5), (Place::State(0), -1.0), (Place::Time, 3.0)];
        assert_eq!(recording.margins(), [Linearised { value: -0.5, terms }]);
    }

    #[test]
    fn inputs_that_count_as_constants_change_no_other_derivative() {
        let (by_state, by_parameters) = (&[-1.0, 6.0][..], &[-2.0, 4.0][..]);
        for (varying, expected) in [
            (Varying::State, [by_state, &[]]),
            (Varying::Parameters, [&[], by_parameters]),
            (Varying::Both, [by_state, by_parameters]),
        ] {
            let (mut recording, at) =
                (Recording::default(), (0.0, &[2.0, -1.0][..], &[3.0, 0.5][..]));
            recording.record_with(at, varying, 1, |(_, y, p, f)| {
                f[0] = p[0] * y[0] * y[1] + p[1] * y[0] * y[0];
            });
            assert_eq!(recording.pull(&[1.0]), expected);
        }
    }
}
