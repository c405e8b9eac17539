//! Straight-line programs cut from the graph, and the machine that runs them.

mod graph;
mod interval;
mod op;
mod schedule;
mod special;
mod steps;

use std::sync::Arc;

pub(crate) use graph::{Graph, Id, Term};
pub(crate) use interval::Interval;
pub(crate) use op::{Op, Value};
use stiffkit_core::Pattern;

/// A program that writes each register once. The registers hold, in order: the time, the states
/// and parameters that are used, the constants, and one result for each instruction.
#[derive(Debug, Default)]
pub(crate) struct Tape {
    states: Vec<u32>,
    parameters: Vec<u32>,
    constants: Vec<f64>,
    tables: Vec<Arc<[f64]>>,
    /// The registers that each instruction reads.
    operands: Vec<[u32; 3]>,
    /// The instructions that depend on parameters alone, and then the others.
    setup: Vec<Batch>,
    body: Vec<Batch>,
    outputs: Vec<u32>,
}

/// Consecutive instructions with one operation, none of which reads another's result.
#[derive(Debug, Clone, Copy)]
struct Batch {
    op: Op,
    start: usize,
    end: usize,
}

impl Tape {
    /// The work after which a Jacobian is taken to be dense.
    const MOST_PATTERN_VISITS: usize = 100_000_000;

    pub(crate) fn len(&self) -> usize {
        self.first_result() + self.operands.len()
    }

    pub(crate) fn output_count(&self) -> usize {
        self.outputs.len()
    }

    fn first_result(&self) -> usize {
        1 + self.states.len() + self.parameters.len() + self.constants.len()
    }

    /// The states that each output may depend on, through any branch.
    pub(crate) fn pattern(&self) -> Option<Pattern> {
        let (mut entries, mut waiting) = (Vec::new(), Vec::new());
        let (mut last_row, mut visits) = (vec![usize::MAX; self.len()], 0);
        let first_result = self.first_result();
        let body_start = self.body.first().map_or(self.len(), |batch| first_result + batch.start);
        for (row, &output) in self.outputs.iter().enumerate() {
            waiting.push(output);
            while let Some(register) = waiting.pop().map(|register| register as usize) {
                visits += 1;
                if std::mem::replace(&mut last_row[register], row) == row {
                    continue;
                } else if register >= body_start {
                    waiting.extend(self.operands[register - first_result]);
                } else if let Some(&state) = self.states.get(register.wrapping_sub(1)) {
                    entries.push((row, state as usize));
                }
            }
            if visits > Self::MOST_PATTERN_VISITS {
                return None;
            }
        }
        Pattern::new(self.outputs.len(), entries).ok()
    }
}

/// A tape with registers of its own.
#[derive(Debug, Clone)]
pub(crate) struct Machine<V> {
    tape: Arc<Tape>,
    registers: Vec<V>,
    has_parameters: bool,
}

impl<V: Value> Machine<V> {
    pub(crate) fn new(tape: &Arc<Tape>) -> Self {
        let mut registers = vec![V::from(0.0); tape.first_result() - tape.constants.len()];
        registers.extend(tape.constants.iter().map(|&constant| V::from(constant)));
        registers.resize(tape.len(), V::from(0.0));
        Self { tape: Arc::clone(tape), registers, has_parameters: false }
    }

    /// The number of registers.
    pub(crate) fn size(&self) -> usize {
        self.registers.len()
    }

    /// Loads the parameters, and computes what depends on them alone.
    pub(crate) fn set_parameters(&mut self, p: &[impl Copy + Into<V>]) {
        let Self { tape, registers, .. } = self;
        for (register, &k) in registers[1 + tape.states.len()..].iter_mut().zip(&tape.parameters) {
            *register = p[k as usize].into();
        }
        execute(tape, &tape.setup, registers);
        self.has_parameters = true;
    }

    /// The outputs, with the parameters last set.
    #[inline]
    pub(crate) fn run(&mut self, t: V, y: &[V]) -> impl Iterator<Item = V> + use<'_, V> {
        let Self { tape, registers, .. } = self;
        registers[0] = t;
        for (register, &i) in registers[1..].iter_mut().zip(&tape.states) {
            *register = y[i as usize];
        }
        execute(tape, &tape.body, registers);
        let registers = &registers[..];
        tape.outputs.iter().map(move |&output| registers[output as usize])
    }
}

impl Machine<f64> {
    /// The outputs. What depends on the parameters alone is kept while they stay the same.
    #[inline]
    pub(crate) fn eval(
        &mut self,
        t: f64,
        y: &[f64],
        p: &[f64],
    ) -> impl Iterator<Item = f64> + use<'_> {
        let mut loaded =
            self.registers[1 + self.tape.states.len()..].iter().zip(&self.tape.parameters);
        if !self.has_parameters || loaded.any(|(old, &k)| old.to_bits() != p[k as usize].to_bits())
        {
            self.set_parameters(p);
        }
        self.run(t, y)
    }

    /// The output of a tape that has one.
    pub(crate) fn value(&mut self, t: f64, y: &[f64], p: &[f64]) -> f64 {
        self.eval(t, y, p).next().unwrap_or(f64::NAN)
    }
}

fn execute<V: Value>(tape: &Tape, batches: &[Batch], registers: &mut [V]) {
    let first_result = tape.first_result();
    for &Batch { op, start, end } in batches {
        let (known, results) = registers.split_at_mut(first_result + start);
        let operands = &tape.operands[start..end];
        if op == Op::Entry {
            for (result, &[table, index, _]) in results.iter_mut().zip(operands) {
                *result = V::entry(&tape.tables, known[table as usize], known[index as usize]);
            }
        } else {
            op.apply_all(known, operands, results);
        }
    }
}
