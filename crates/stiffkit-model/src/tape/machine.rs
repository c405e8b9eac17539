//! Runs a tape: batch by batch, or as machine code once there is some.

use std::sync::Arc;

use stiffkit_linalg::{both, same_bits};

use super::{Batch, Op, Tape, Value};

/// A tape with registers of its own.
#[derive(Debug, Clone)]
pub(crate) struct Machine<V> {
    tape: Arc<Tape>,
    registers: Vec<V>,
    /// Once parameters are loaded: those from the first to the last that is used, if most are.
    loaded: Option<Vec<f64>>,
    outputs: Vec<V>,
    halves: Option<Box<[Self; 2]>>,
}

impl<V: Value> Machine<V> {
    pub(crate) fn new(tape: &Arc<Tape>) -> Self {
        let mut registers = Vec::with_capacity(tape.len());
        registers.resize(tape.first_result() - tape.constants.len(), V::from(0.0));
        registers.extend(tape.constants.iter().map(|&constant| V::from(constant)));
        registers.resize(tape.len(), V::from(0.0));
        Self { tape: Arc::clone(tape), registers, loaded: None, outputs: Vec::new(), halves: None }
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
        if let Some(tapes) = self.tape.halves() {
            let halves =
                self.halves.get_or_insert_with(|| Box::new(tapes.each_ref().map(Self::new)));
            return Self::write_halves(halves, t, y, p, outputs);
        }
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

    #[inline(never)]
    fn write_halves([early, late]: &mut [Self; 2], t: f64, y: &[f64], p: &[f64], out: &mut [f64]) {
        let (first, second) = out.split_at_mut(early.tape.output_count());
        both(true, || early.write(t, y, p, first), || late.write(t, y, p, second));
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

    /// Whether these parameters are loaded.
    #[inline]
    fn holds(&self, p: &[f64]) -> bool {
        let Some(loaded) = &self.loaded else { return false };
        let (used, mut changes) = (&self.tape.parameters, 0);
        let Some(first) = used.first().map(|&k| k as usize) else { return true };
        if !loaded.is_empty() {
            return same_bits(loaded, &p[first..][..loaded.len()]);
        }
        for (old, &k) in self.registers[1 + self.tape.states.len()..].iter().zip(used) {
            changes |= old.to_bits() ^ p[k as usize].to_bits();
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
    for &Batch { op, start, end, strides } in batches {
        let (known, results) = registers.split_at_mut(first_result + start);
        let operands = &tape.operands[start..end];
        if op == Op::Entry {
            for (result, &[table, index, _]) in results.iter_mut().zip(operands) {
                *result = V::entry(&tape.tables, known[table as usize], known[index as usize]);
            }
        } else if let Some(strides) = strides {
            execute_evenly(op, known, [operands[0], strides], &mut results[..operands.len()]);
        } else {
            op.apply_all(known, operands, results);
        }
    }
}

/// Runs instructions whose operands are evenly spaced, in blocks. Those that do not lie side by side
/// are gathered first.
#[inline(never)]
fn execute_evenly<V: Value>(
    op: Op,
    known: &[V],
    [first, strides]: [[u32; 3]; 2],
    results: &mut [V],
) {
    const BLOCK: usize = 64;
    let mut gathered = first.map(|register| [known[register as usize]; BLOCK]);
    for (start, results) in (0_u32..).step_by(BLOCK).zip(results.chunks_mut(BLOCK)) {
        let at = |j: usize, k: u32| first[j].wrapping_add(strides[j].wrapping_mul(k)) as usize;
        for j in (0..op.arity()).filter(|&j| strides[j] > 1) {
            for (value, k) in gathered[j][..results.len()].iter_mut().zip(start..) {
                *value = known[at(j, k)];
            }
        }
        let operand = |j: usize| match if j < op.arity() { j } else { 0 } {
            j if strides[j] == 1 => &known[at(j, start)..],
            j => &gathered[j][..],
        };
        op.apply_along([operand(0), operand(1), operand(2)], results);
    }
}

#[test]
fn evenly_spaced_operands_give_the_values_of_the_graph() {
    use super::{Graph, Term};
    let mut graph = Graph::default();
    let states: Vec<_> = (0..600).map(|i| graph.insert(Term::State(i), None).unwrap()).collect();
    let mut roots = Vec::new();
    // This puts the states in their own order.
    states.iter().for_each(|&state| roots.push(graph.apply(Op::Neg, &[state]).unwrap()));
    // Side by side, apart, backwards and in one place, over lengths that end within a block.
    let places: [fn(usize) -> usize; 4] = [|k| k, |k| 3 * k + 1, |k| 599 - 2 * k, |_| 7];
    for (first, second) in [(0, 1), (1, 2), (2, 3), (3, 0), (0, 0)] {
        for k in 0..150 {
            let (a, b) = (states[places[first](k)], states[places[second](k)]);
            let quotient = graph.apply(Op::Div, &[a, b]).unwrap();
            roots.push(graph.apply(Op::Sin, &[quotient]).unwrap());
        }
    }
    let tape = Arc::new(Tape::new(&graph, &roots));
    assert!(tape.body.iter().filter(|batch| batch.strides.is_some()).count() > 3);
    let y: Vec<_> = (1..=600).map(|i| f64::from(i).sqrt()).collect();
    let values = graph.values(0.0, &y, &[]);
    assert!(Machine::new(&tape).run(0.0, &y).eq(roots.iter().map(|id| values[id.index()])));
}
