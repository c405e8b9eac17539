//! The body of a tape as a program for the compiler.

use stiffkit_jit::{Code, Instruction, Operand, Operation};

use super::{Op, Tape};

/// Longer code falls out of the processor's caches, and is no faster than the interpreter's loops.
const MOST_INSTRUCTIONS: usize = 120_000;

impl Tape {
    /// The code for one more run, once that has been worth compiling.
    #[inline]
    pub(super) fn code(&self) -> Option<&Code> {
        if let Some(code) = self.native.code.get() {
            return code.as_ref();
        }
        let instructions = self.len() - self.body_start() + self.outputs.len();
        if self.native.is_due(instructions as u64, self.body.len() as u64) {
            self.compile()
        } else {
            None
        }
    }

    #[cold]
    fn compile(&self) -> Option<&Code> {
        self.native.code.get_or_init(|| self.translate()).as_ref()
    }

    fn translate(&self) -> Option<Code> {
        let body_start = self.body_start() as u32;
        let operand = |register: u32| match self.states.get((register as usize).wrapping_sub(1)) {
            Some(&state) => Operand::Input(state),
            None if register < body_start => Operand::Known(register),
            None => Operand::Result(register - body_start),
        };
        let has_tables = self.body.iter().any(|batch| batch.op == Op::Entry);
        if has_tables || self.len() - self.body_start() > MOST_INSTRUCTIONS {
            return None;
        }
        let instructions = self.body.iter().flat_map(|batch| {
            let all = &self.operands[batch.start..batch.end];
            all.iter().map(move |registers| instruction(batch.op, registers.map(operand)))
        });
        let outputs: Vec<_> = self.outputs.iter().copied().map(operand).collect();
        Code::compile(&instructions.collect::<Vec<_>>(), &outputs)
    }
}

fn instruction(op: Op, [a, b, c]: [Operand; 3]) -> Instruction {
    let (operation, operands) = match op {
        Op::Gt => (Operation::Lt, [b, a, b]),
        Op::Ge => (Operation::Le, [b, a, b]),
        Op::Heav => (Operation::Le, [Operand::Number(0.0), a, a]),
        _ => (operation(op), [a, b, c]),
    };
    Instruction { operation, operands }
}

fn operation(op: Op) -> Operation {
    macro_rules! same_names {
        ($($Op:ident)*) => {
            match op {
                $(Op::$Op => Operation::$Op,)*
                _ => Operation::Call(op.function()),
            }
        };
    }
    same_names!(Neg Abs Sqrt Add Sub Mul Div Min Max Lt Le MulAdd MulSub SubMul If)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::super::{Graph, Machine, Term};
    use super::*;

    const SPECIAL: [f64; 8] = [0.0, -0.0, 1.0, -1.0, 2.0, f64::INFINITY, f64::NAN, 1e-310];

    fn random_tape(rng: &mut fastrand::Rng, length: usize) -> Arc<Tape> {
        let mut graph = Graph::default();
        let leaves = (0..4).flat_map(|k| [Term::State(k), Term::Parameter(k)]).chain([Term::Time]);
        let mut nodes: Vec<_> = leaves.map(|term| graph.insert(term, None).unwrap()).collect();
        nodes.push(graph.constant(0.75).unwrap());
        let mut roots = nodes.clone();
        for _ in 0..length {
            let common = [Op::Add, Op::Sub, Op::Mul];
            let op = *rng.choice(if rng.clone().bool() { &common } else { Op::ALL }).unwrap();
            // Leaves are likely, or else nearly every value would be NaN.
            let operands =
                [10, nodes.len(), 30].map(|end| nodes[rng.usize(..end.min(nodes.len()))]);
            let mut operands = operands[..op.arity()].to_vec();
            rng.shuffle(&mut operands);
            if !matches!(op, Op::Entry | Op::BesselI) {
                nodes.push(graph.apply(op, &operands).unwrap());
                roots.extend(nodes.last().filter(|_| rng.bool()));
            }
        }
        Arc::new(Tape::new(&graph, &roots))
    }

    #[test]
    fn code_gives_the_bits_of_the_interpreter() {
        let mut rng = fastrand::Rng::with_seed(17);
        for length in [0, 5, 50, 300, 300, 3000] {
            let tape = random_tape(&mut rng, length);
            assert!(tape.compile().is_some());
            let [mut compiled, mut interpreted] = [(); 2].map(|()| Machine::<f64>::new(&tape));
            for _ in 0..200 {
                let mut number = || match SPECIAL.get(rng.usize(..24)) {
                    Some(&special) => special,
                    None => 4.0 * rng.f64() - 1.5,
                };
                let (t, [y, p]) = (number(), [(); 2].map(|()| [(); 4].map(|()| number())));
                interpreted.set_parameters(&p);
                for (a, b) in compiled.eval(t, &y, &p).zip(interpreted.run(t, &y)) {
                    assert!(
                        a.to_bits() == b.to_bits() || a.is_nan() && b.is_nan(),
                        "{a} is not {b}"
                    );
                }
            }
        }
    }

    #[test]
    fn only_a_tape_that_runs_often_is_compiled() {
        let tape = random_tape(&mut fastrand::Rng::with_seed(1), 20);
        for (runs, is_compiled) in [(300, false), (10_000, true)] {
            for _ in 0..runs {
                Machine::new(&tape).value(0.0, &[1.0; 4], &[1.0; 4]);
            }
            assert_eq!(tape.native.code.get().is_some(), is_compiled);
        }
    }
}
