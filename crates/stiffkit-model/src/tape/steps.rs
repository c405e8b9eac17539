//! Whether the steps in a tape happen at fixed times.

use super::{Op, Tape};

/// What a register follows continuously.
const TIME: u8 = 1;
const STATE: u8 = 2;
const PARAMETER: u8 = 4;

impl Tape {
    /// Whether some step happens at a time that depends on the state or on this parameter.
    pub(crate) fn has_moving_step(&self, parameter: Option<usize>) -> bool {
        let mut follows = vec![TIME];
        follows.extend(self.states.iter().map(|_| STATE));
        follows.extend(
            self.parameters
                .iter()
                .map(|&k| if Some(k as usize) == parameter { PARAMETER } else { 0 }),
        );
        follows.resize(self.first_result(), 0);
        for batch in self.setup.iter().chain(&self.body) {
            // An equality holds for an instant, and only guards a formula there.
            let jumps =
                batch.op == Op::Mod || (batch.op.is_step() && !matches!(batch.op, Op::Eq | Op::Ne));
            for operands in &self.operands[batch.start..batch.end] {
                let all =
                    operands.iter().fold(0, |all, &register| all | follows[register as usize]);
                if jumps && (all & STATE != 0 || all == TIME | PARAMETER) {
                    return true;
                }
                follows.push(if batch.op.is_step() { 0 } else { all });
            }
        }
        false
    }
}
