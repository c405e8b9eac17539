//! Straight-line programs cut from the graph, and the machine that runs them.

mod branches;
mod factors;
mod graph;
mod halves;
mod interval;
mod machine;
#[cfg(feature = "jit")]
mod native;
mod op;
mod pullback;
mod schedule;
mod slopes;
mod special;
#[cfg(feature = "jit")]
mod translate;

use std::sync::atomic::AtomicU32;
use std::sync::{Arc, OnceLock};

pub(crate) use branches::Branches;
pub(crate) use graph::{Graph, Id, Term};
pub(crate) use interval::Interval;
pub(crate) use machine::Machine;
pub(crate) use op::{Op, Value};
pub(crate) use pullback::Pullback;
pub(crate) use slopes::Slopes;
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
    halves: Halves,
    #[cfg(feature = "jit")]
    native: native::Native,
}

/// A tape cut in two, once all its machines together have run often enough.
#[derive(Debug, Default)]
struct Halves {
    runs: AtomicU32,
    tapes: OnceLock<Option<[Arc<Tape>; 2]>>,
    is_half: bool,
}

/// Consecutive instructions with one operation, none of which reads another's result.
#[derive(Debug, Clone, Copy)]
struct Batch {
    op: Op,
    start: usize,
    end: usize,
    /// How far the operands of each instruction lie beyond those of the last, if that is even.
    strides: Option<[u32; 3]>,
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

    /// The work of a run, in additions.
    pub(crate) fn work(&self) -> f64 {
        self.body.iter().map(|batch| batch.op.work() * (batch.end - batch.start) as f64).sum()
    }

    fn first_result(&self) -> usize {
        1 + self.states.len() + self.parameters.len() + self.constants.len()
    }

    /// The first register that the body writes.
    #[inline]
    fn body_start(&self) -> usize {
        self.body.first().map_or(self.len(), |batch| self.first_result() + batch.start)
    }

    /// The states that each output may depend on, through any branch.
    pub(crate) fn pattern(&self) -> Option<Pattern> {
        let (mut entries, mut waiting) = (Vec::new(), Vec::new());
        let (mut last_row, mut visits) = (vec![usize::MAX; self.len()], 0);
        let first_result = self.first_result();
        let body_start = self.body_start();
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
