//! Reverse differentiation of a tape: once by recording a run, and for a right side as other tapes.

use std::sync::Arc;

use stiffkit_core::{Linearised, Recording};

use super::factors::{Algebra, Factor};
use super::{Id, Machine, Op, Tape, Term};

impl Tape {
    /// Runs the tape into a recording.
    pub(crate) fn record(self: &Arc<Self>, at: (f64, &[f64], &[f64]), recording: &mut Recording) {
        recording.record(at, self.output_count(), |(t, y, p, outputs)| {
            let mut machine = Machine::new(self);
            machine.set_parameters(p);
            outputs.iter_mut().zip(machine.run(t, y)).for_each(|(output, value)| *output = value);
        });
    }

    /// Each output with its derivatives.
    pub(crate) fn linearise(self: &Arc<Self>, at: (f64, &[f64], &[f64])) -> Vec<Linearised> {
        let mut recording = Recording::default();
        self.record(at, &mut recording);
        recording.results().collect()
    }

    pub(crate) fn reads_parameter(&self, k: usize) -> bool {
        self.parameters.binary_search(&(k as u32)).is_ok()
    }
}

/// The tapes of `wᵀ ∂f/∂y` and `wᵀ ∂f/∂p`. Their state is `y` followed by `w`.
#[derive(Debug)]
pub(crate) struct Pullback(pub(crate) [Arc<Tape>; 2]);

impl Pullback {
    /// There is none for a function whose derivative is no formula, or beyond the limits of size.
    pub(crate) fn new(rhs: &Tape, parameter_count: usize) -> Option<Self> {
        let (graph, roots) = rhs.to_graph().ok()?;
        let (ids, count) = (graph.ids().collect::<Vec<_>>(), graph.nodes_from(0).len());
        let mut sweep = Sweep {
            algebra: Algebra { graph },
            terms: vec![Vec::new(); count],
            is_optional: vec![false; count],
        };
        for (i, root) in (roots.len() as u32..).zip(&roots) {
            let weight = sweep.algebra.graph.insert(Term::State(i), None).ok()?;
            sweep.terms[root.index()].push((0, Factor::of(weight)));
        }
        let zero = sweep.algebra.number(0.0)?;
        let (mut by_state, mut by_parameters) =
            (vec![zero; roots.len()], vec![zero; parameter_count]);
        for id in ids.into_iter().rev() {
            let terms = std::mem::take(&mut sweep.terms[id.index()]);
            if terms.is_empty() {
                continue;
            }
            let weight = sweep.algebra.sum(&terms)?;
            match sweep.algebra.graph[id].term {
                Term::State(i) => by_state[i as usize] = sweep.algebra.signed(weight)?,
                Term::Parameter(k) => by_parameters[k as usize] = sweep.algebra.signed(weight)?,
                Term::Apply(op, operands) => sweep.hand_down(id, op, operands, weight)?,
                _ => {}
            }
        }
        Some(Self(
            [by_state, by_parameters]
                .map(|roots| Arc::new(Tape::new(&sweep.algebra.graph, &roots))),
        ))
    }
}

struct Sweep {
    algebra: Algebra,
    /// For each node, the weights that its users have handed down.
    terms: Vec<Vec<(u32, Factor)>>,
    /// Whether a choice may pass a node over. Its slopes may then be NaN, and must not count.
    is_optional: Vec<bool>,
}

impl Sweep {
    fn hand_down(&mut self, id: Id, op: Op, operands: [Id; 3], weight: Factor) -> Option<()> {
        let (algebra, [a, b, c]) = (&mut self.algebra, operands);
        let (size, zero) = (algebra.size(weight)?, algebra.number(0.0)?);
        let choice = match op {
            _ if op.is_step() || matches!(op, Op::Knot | Op::Entry) => return Some(()),
            Op::If => Some((a, [b, c])),
            Op::Min => Some((algebra.apply(Op::Le, &[a, b])?, [a, b])),
            Op::Max => Some((algebra.apply(Op::Ge, &[a, b])?, [a, b])),
            _ => None,
        };
        if let Some((condition, branches)) = choice {
            for (branch, [yes, no]) in branches.into_iter().zip([[size, zero], [zero, size]]) {
                let node = Some(algebra.apply(Op::If, &[condition, yes, no])?);
                self.terms[branch.index()].push((0, Factor { node, ..weight }));
                self.is_optional[branch.index()] = true;
            }
            return Some(());
        }
        let is_optional = self.is_optional[id.index()];
        for (k, &operand) in operands[..op.arity()].iter().enumerate() {
            if algebra.graph[operand].constant().is_some() {
                continue;
            }
            let partial = algebra.partial(op, [a, b, id], k)?;
            let mut term = algebra.product(weight, partial)?;
            // A root has an infinite slope at zero, which does not count without a weight either.
            if partial.node.is_some() && (is_optional || matches!(op, Op::Sqrt | Op::Pow)) {
                term.node = Some(algebra.apply(Op::If, &[size, term.node?, zero])?);
            }
            self.terms[operand.index()].push((0, term));
            self.is_optional[operand.index()] |= is_optional;
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::Graph;
    use super::*;

    #[test]
    fn the_tapes_agree_with_a_recording() {
        let (mut rng, mut compared) = (fastrand::Rng::with_seed(5), 0);
        for _ in 0..2000 {
            let (graph, nodes) = Graph::random(&mut rng, 7);
            let (tape, mut recording) =
                (Arc::new(Tape::new(&graph, &nodes[9..])), Recording::default());
            let [t, p, state @ ..] = [(); 6].map(|()| 2.0 * rng.f64() - 0.5);
            tape.record((t, &state[..2], &[p]), &mut recording);
            if !recording.results().all(|result| result.value.is_finite()) {
                continue;
            }
            let expected = recording.pull(&state[2..]).concat();
            let found = Pullback::new(&tape, 1)
                .unwrap()
                .0
                .map(|tape| Machine::new(&tape).eval(t, &state, &[p]).collect::<Vec<_>>());
            for (found, expected) in found
                .concat()
                .into_iter()
                .zip(expected)
                .filter(|pair| (pair.0 + pair.1).is_finite())
            {
                assert!(
                    (found - expected).abs() < 1e-8 * (1.0 + expected.abs()),
                    "{found} is not {expected}"
                );
                compared += 1;
            }
        }
        assert!(compared > 4000, "only {compared} slopes were finite");
    }
}
