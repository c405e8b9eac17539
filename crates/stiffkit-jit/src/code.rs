//! Compiled functions, and the memory that holds them.
#![expect(unsafe_code, reason = "generated code is called through a foreign interface")]

use std::fmt;
use std::sync::{Mutex, OnceLock};

use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};

use crate::emit::emit;
use crate::instruction::{Instruction, Operand};
use crate::plan::{FUNCTION_LENGTH, Plan};

type Function = unsafe extern "C" fn(*const f64, *const f64, *mut f64, *mut f64);

/// A program as machine code, which any number of threads may run.
pub struct Code {
    functions: Vec<Function>,
    lengths: [usize; 4],
    /// The lock is never taken. It lets threads share what only `drop` touches.
    _memory: Mutex<Memory>,
}

struct Memory(Option<JITModule>);

impl Drop for Memory {
    fn drop(&mut self) {
        if let Some(module) = self.0.take() {
            // SAFETY: the only pointers into it are those of the `Code` that is being dropped.
            unsafe { module.free_memory() };
        }
    }
}

/// This processor, if cranelift knows it.
fn host() -> Option<OwnedTargetIsa> {
    static HOST: OnceLock<Option<OwnedTargetIsa>> = OnceLock::new();
    let describe = || {
        let mut flags = settings::builder();
        // The programs have no repeats or constant parts left for an optimiser to find.
        flags.set("opt_level", "none").ok()?;
        flags.set("enable_verifier", "false").ok()?;
        flags.set("unwind_info", "false").ok()?;
        cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()
    };
    HOST.get_or_init(describe).clone()
}

impl Code {
    /// The code that computes these outputs. There is none if the processor is not supported, if
    /// the system forbids new code, or if an instruction reads a result that is not before it.
    pub fn compile(instructions: &[Instruction], outputs: &[Operand]) -> Option<Self> {
        let (isa, plan) = (host()?, Plan::new(instructions, outputs)?);
        let builder = JITBuilder::with_isa(isa.clone(), default_libcall_names());
        let mut memory = Memory(None);
        let module = memory.0.insert(JITModule::new(builder));
        let (mut context, mut results) = (module.make_context(), vec![None; instructions.len()]);
        let mut ids = Vec::new();
        for steps in plan.steps.chunks(FUNCTION_LENGTH) {
            context.clear();
            emit(&mut context.func, &*isa, &plan, steps, &mut results);
            let id = module.declare_anonymous_function(&context.func.signature).ok()?;
            module.define_function(id, &mut context).ok()?;
            ids.push(id);
        }
        module.finalize_definitions().ok()?;
        let functions = ids.into_iter().map(|id| {
            // SAFETY: `emit` gave the function this signature, in the host's C convention.
            unsafe { std::mem::transmute::<*const u8, Function>(module.get_finalized_function(id)) }
        });
        let functions = functions.collect();
        Some(Self { functions, lengths: plan.lengths, _memory: Mutex::new(memory) })
    }

    /// Writes the outputs. One entry of `scratch` for each instruction is always enough.
    ///
    /// # Panics
    /// If a slice is too short for the program.
    #[inline]
    pub fn run(&self, inputs: &[f64], known: &[f64], scratch: &mut [f64], outputs: &mut [f64]) {
        let [a, b, c, d] = self.lengths;
        assert!(inputs.len() >= a && known.len() >= b && scratch.len() >= c && outputs.len() >= d);
        let (scratch, outputs) = (scratch.as_mut_ptr(), outputs.as_mut_ptr());
        for function in &self.functions {
            // SAFETY: the code reaches no further than `lengths`, and lives as long as `self`.
            unsafe { function(inputs.as_ptr(), known.as_ptr(), scratch, outputs) };
        }
    }
}

impl fmt::Debug for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Code").field("functions", &self.functions.len()).finish_non_exhaustive()
    }
}

#[test]
fn a_result_that_is_read_too_early_is_refused() {
    let circular =
        Instruction { operation: crate::Operation::Neg, operands: [Operand::Result(0); 3] };
    assert!(Code::compile(&[circular], &[Operand::Result(0)]).is_none());
    assert!(Code::compile(&[], &[Operand::Result(0)]).is_none());
}
