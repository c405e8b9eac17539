//! Straight-line formulas as machine code, by cranelift.
//!
//! ```
//! use stiffkit_jit::{Code, Instruction, Operand, Operation};
//!
//! let [x, k] = [Operand::Input(0), Operand::Known(0)];
//! let product = Instruction { operation: Operation::Mul, operands: [x, k, x] };
//! if let Some(code) = Code::compile(&[product], &[Operand::Result(0)]) {
//!     let mut output = [0.0];
//!     code.run(&[3.0], &[0.5], &mut [0.0], &mut output);
//!     assert_eq!(output, [1.5]);
//! }
//! ```
//!
//! Nothing is reassociated or contracted, so the code rounds as the same operations do in Rust.
//!
//! This crate serves `stiffkit-model`, and is no part of the stable interface.

mod code;
mod emit;
mod instruction;
mod plan;

#[doc(hidden)]
pub use code::Code;
#[doc(hidden)]
pub use instruction::{Instruction, Operand, Operation};
