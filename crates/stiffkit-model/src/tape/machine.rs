//! Runs a tape: batch by batch, or as machine code once there is some.

use std::sync::Arc;

use super::{Batch, Op, Tape, Value};

/// A tape with registers of its own.
#[derive(Debug, Clone)]
pub(crate) struct Machine<V> {
    tape: Arc<Tape>,
    registers: Vec<V>,
    /// Once parameters are loaded: those from the first to the last that is used, if most are.
    loaded: Option<Vec<f64>>,
    outputs: Vec<V>,
}

impl<V: Value> Machine<V> {
    pub(crate) fn new(tape: &Arc<Tape>) -> Self {
        let mut registers = Vec::with_capacity(tape.len());
        registers.resize(tape.first_result() - tape.constants.len(), V::from(0.0));
        registers.extend(tape.constants.iter().map(|&constant| V::from(constant)));
        registers.resize(tape.len(), V::from(0.0));
        Self { tape: Arc::clone(tape), registers, loaded: None, outputs: Vec::new() }
    }

    pub(crate) fn tape(&self) -> &Arc<Tape> {
        &self.tape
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
    }

    /// The outputs from the interpreter, with the parameters last set.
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
    /// Writes the outputs. What depends on the parameters alone is kept while they stay the same.
    #[inline]
    pub(crate) fn write(&mut self, t: f64, y: &[f64], p: &[f64], outputs: &mut [f64]) {
        if !self.holds(p) {
            self.load(p);
        }
        #[cfg(feature = "jit")]
        if let Some(code) = self.tape.code() {
            self.registers[0] = t;
            let (known, scratch) = self.registers.split_at_mut(self.tape.body_start());
            return code.run(y, known, scratch, outputs);
        }
        for (output, value) in outputs.iter_mut().zip(self.run(t, y)) {
            *output = value;
        }
    }

    /// As [`Machine::write`], into the machine's own memory.
    #[inline]
    pub(crate) fn eval(
        &mut self,
        t: f64,
        y: &[f64],
        p: &[f64],
    ) -> impl Iterator<Item = f64> + use<'_> {
        let mut outputs = std::mem::take(&mut self.outputs);
        outputs.resize(self.tape.output_count(), 0.0);
        self.write(t, y, p, &mut outputs);
        self.outputs = outputs;
        self.outputs.iter().copied()
    }

    /// The output of a tape that has one.
    pub(crate) fn value(&mut self, t: f64, y: &[f64], p: &[f64]) -> f64 {
        self.eval(t, y, p).next().unwrap_or(f64::NAN)
    }

    /// Whether these parameters are loaded. Neither loop exits early, so the first is vectorised.
    #[inline]
    fn holds(&self, p: &[f64]) -> bool {
        let Some(loaded) = &self.loaded else { return false };
        let (used, mut changes) = (&self.tape.parameters, 0);
        let Some(first) = used.first().map(|&k| k as usize) else { return true };
        if !loaded.is_empty() {
            for (old, new) in loaded.iter().zip(&p[first..]) {
                changes |= old.to_bits() ^ new.to_bits();
            }
        } else {
            for (old, &k) in self.registers[1 + self.tape.states.len()..].iter().zip(used) {
                changes |= old.to_bits() ^ p[k as usize].to_bits();
            }
        }
        changes == 0
    }

    fn load(&mut self, p: &[f64]) {
        self.set_parameters(p);
        let (used, loaded) = (&self.tape.parameters, self.loaded.get_or_insert_default());
        if let (Some(&first), Some(&last)) = (used.first(), used.last())
            && ((last - first) as usize) < 3 * used.len()
        {
            p[first as usize..=last as usize].clone_into(loaded);
        }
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
