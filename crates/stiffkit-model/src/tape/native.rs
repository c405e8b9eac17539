//! Decides when a tape has run often enough to pay for machine code, and keeps that code.
//!
//! Code and interpreter give the same bits, so no result shows when the one took over.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use stiffkit_jit::Code;

// Measured costs, in nanoseconds. Only their ratios matter.
const TO_START_COMPILER: u64 = 100_000;
const TO_COMPILE_INSTRUCTION: u64 = 3_000;
/// What code saves on each batch of the interpreter. On each instruction it saves about 1.
const SAVED_PER_BATCH: u64 = 4;

/// All machines of a tape count together, so the short solves of a sweep or a fit add up.
#[derive(Debug, Default)]
pub(super) struct Native {
    runs: AtomicU32,
    pub(super) code: OnceLock<Option<Code>>,
}

impl Native {
    /// Counts a run of the interpreter over so many instructions and batches. Says whether it has
    /// now lost as much time as compiling takes: waiting for that costs at most twice the best
    /// choice in hindsight.
    pub(super) fn is_due(&self, instructions: u64, batches: u64) -> bool {
        // Threads may lose each other's counts, which is cheaper than a locked addition.
        let runs = self.runs.load(Relaxed) + 1;
        self.runs.store(runs, Relaxed);
        let lost = u64::from(runs) * (instructions + SAVED_PER_BATCH * (1 + batches));
        lost >= TO_START_COMPILER + TO_COMPILE_INSTRUCTION * instructions
    }
}
