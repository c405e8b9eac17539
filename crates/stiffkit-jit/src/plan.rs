//! The order of the instructions, and their division into functions.
//!
//! Each output is computed depth first, so that few values are alive at a time. The time that
//! register allocation takes grows faster than a function's length, so a long program becomes many
//! short functions, which hand values on through scratch memory.

use crate::instruction::{Instruction, Operand};

/// The steps in one function.
pub(crate) const FUNCTION_LENGTH: usize = 400;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Step {
    /// The instruction with this index.
    Compute(usize),
    /// The output with this index.
    Write(usize),
}

pub(crate) struct Plan<'p> {
    pub(crate) instructions: &'p [Instruction],
    pub(crate) outputs: &'p [Operand],
    pub(crate) steps: Vec<Step>,
    /// For each instruction whose result a later function reads, its place in scratch memory.
    pub(crate) slots: Vec<Option<u32>>,
    /// The least lengths of the inputs, the known values, the scratch memory and the outputs.
    pub(crate) lengths: [usize; 4],
}

impl<'p> Plan<'p> {
    /// There is none if a result is read before it is computed.
    pub(crate) fn new(instructions: &'p [Instruction], outputs: &'p [Operand]) -> Option<Self> {
        let slots = vec![None; instructions.len()];
        let lengths = [0, 0, 0, outputs.len()];
        let mut plan = Self { instructions, outputs, steps: Vec::new(), slots, lengths };
        // The function in which each instruction stands.
        let mut homes = vec![None; instructions.len()];
        let mut waiting: Vec<_> = (0..outputs.len()).rev().map(Step::Write).collect();
        while let Some(&step) = waiting.last() {
            let (operands, earlier) = match step {
                Step::Compute(k) => (&instructions[k].operands[..], k),
                Step::Write(k) => (&outputs[k..=k], instructions.len()),
            };
            let missing = operands.iter().find_map(|&operand| match operand {
                Operand::Result(k) => {
                    Some(k as usize).filter(|&k| k >= earlier || homes[k].is_none())
                }
                _ => None,
            });
            if let Some(k) = missing {
                waiting.push((k < earlier).then_some(Step::Compute(k))?);
                continue;
            }
            let function = Some(plan.steps.len() / FUNCTION_LENGTH);
            for &operand in operands {
                let [inputs, known, scratch, _] = &mut plan.lengths;
                match operand {
                    Operand::Input(i) => *inputs = (i as usize + 1).max(*inputs),
                    Operand::Known(i) => *known = (i as usize + 1).max(*known),
                    Operand::Result(k) if homes[k as usize] != function => {
                        plan.slots[k as usize].get_or_insert_with(|| {
                            *scratch += 1;
                            *scratch as u32 - 1
                        });
                    }
                    Operand::Result(_) | Operand::Number(_) => {}
                }
            }
            if let Step::Compute(k) = step {
                homes[k] = function;
            }
            plan.steps.extend(waiting.pop());
        }
        // Addresses are a pointer and an offset of 31 bits.
        plan.lengths.iter().all(|&length| length < 1 << 28).then_some(plan)
    }
}
