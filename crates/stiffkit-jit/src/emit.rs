//! Steps of a plan to one function of cranelift's.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::F64;
use cranelift_codegen::ir::{
    AbiParam, Function, InstBuilder, MemFlagsData, SigRef, Signature, Type, Value,
};
use cranelift_codegen::isa::TargetIsa;

use crate::instruction::{Instruction, Operand, Operation};
use crate::plan::{Plan, Step};

/// Makes `function` take pointers to the inputs, the known values, the scratch memory and the
/// outputs, and do the steps. `results` has a `None` for each instruction, before and after.
pub(crate) fn emit(
    function: &mut Function,
    isa: &dyn TargetIsa,
    plan: &Plan<'_>,
    steps: &[Step],
    results: &mut [Option<Value>],
) {
    let (pointer, convention) = (isa.pointer_type(), isa.default_call_conv());
    function.signature = Signature::new(convention);
    function.signature.params.extend([AbiParam::new(pointer); 4]);
    let mut callee = Signature::new(convention);
    callee.params.extend([AbiParam::new(F64); 3]);
    callee.returns.push(AbiParam::new(F64));
    let callee = function.import_signature(callee);
    let block = function.dfg.make_block();
    let [inputs, known, scratch, outputs] =
        [(); 4].map(|()| function.dfg.append_block_param(block, pointer));
    let mut cursor = FuncCursor::new(function);
    cursor.insert_block(block);

    let mut emitter = Emitter { cursor, plan, results, inputs, known, scratch, pointer, callee };
    for &step in steps {
        match step {
            Step::Compute(k) => {
                let value = emitter.compute(plan.instructions[k]);
                emitter.results[k] = Some(value);
                if let Some(slot) = plan.slots[k] {
                    emitter.store(value, scratch, slot);
                }
            }
            Step::Write(k) => {
                let value = emitter.read(plan.outputs[k]);
                emitter.store(value, outputs, k as u32);
            }
        }
    }
    emitter.cursor.ins().return_(&[]);
    for &step in steps {
        if let Step::Compute(k) = step {
            results[k] = None;
        }
    }
}

struct Emitter<'e> {
    cursor: FuncCursor<'e>,
    plan: &'e Plan<'e>,
    /// Of the instructions in this function.
    results: &'e mut [Option<Value>],
    inputs: Value,
    known: Value,
    scratch: Value,
    pointer: Type,
    callee: SigRef,
}

fn offset(index: u32) -> i32 {
    index as i32 * size_of::<f64>() as i32
}

impl Emitter<'_> {
    /// Memory is read anew at each use. That takes no register, and mostly no instruction.
    fn read(&mut self, operand: Operand) -> Value {
        let (base, index) = match operand {
            Operand::Number(number) => return self.cursor.ins().f64const(number),
            Operand::Input(i) => (self.inputs, i),
            Operand::Known(i) => (self.known, i),
            Operand::Result(k) => match (self.results[k as usize], self.plan.slots[k as usize]) {
                (Some(value), _) => return value,
                (None, slot) => (self.scratch, slot.expect("the plan hands such results on")),
            },
        };
        self.cursor.ins().load(F64, MemFlagsData::trusted(), base, offset(index))
    }

    fn store(&mut self, value: Value, base: Value, index: u32) {
        self.cursor.ins().store(MemFlagsData::trusted(), value, base, offset(index));
    }

    /// `yes` if the sides compare so, or else `no`.
    fn choose(&mut self, test: FloatCC, [a, b]: [Value; 2], yes: Value, no: Value) -> Value {
        let holds = self.cursor.ins().fcmp(test, a, b);
        self.cursor.ins().select(holds, yes, no)
    }

    fn compute(&mut self, Instruction { operation, operands }: Instruction) -> Value {
        use Operation::*;
        let a = self.read(operands[0]);
        let b = if operands[1] == operands[0] && !matches!(operands[1], Operand::Number(_)) {
            a
        } else {
            self.read(operands[1])
        };
        match operation {
            Neg => self.cursor.ins().fneg(a),
            Abs => self.cursor.ins().fabs(a),
            Sqrt => self.cursor.ins().sqrt(a),
            Add => self.cursor.ins().fadd(a, b),
            Sub => self.cursor.ins().fsub(a, b),
            Mul => self.cursor.ins().fmul(a, b),
            Div => self.cursor.ins().fdiv(a, b),
            MulAdd | MulSub | SubMul => {
                let (product, c) = (self.cursor.ins().fmul(a, b), self.read(operands[2]));
                match operation {
                    MulAdd => self.cursor.ins().fadd(product, c),
                    MulSub => self.cursor.ins().fsub(product, c),
                    _ => self.cursor.ins().fsub(c, product),
                }
            }
            Min | Max => {
                let sides = if matches!(operation, Min) { [a, b] } else { [b, a] };
                let chosen = self.choose(FloatCC::LessThanOrEqual, sides, a, b);
                self.choose(FloatCC::Unordered, [a, a], a, chosen)
            }
            Lt | Le => {
                let [one, zero, nan] = [1.0, 0.0, f64::NAN].map(|x| self.read(Operand::Number(x)));
                let strict = matches!(operation, Lt);
                let test = if strict { FloatCC::LessThan } else { FloatCC::LessThanOrEqual };
                let truth = self.choose(test, [a, b], one, zero);
                self.choose(FloatCC::Unordered, [a, b], nan, truth)
            }
            If => {
                let (c, zero) = (self.read(operands[2]), self.read(Operand::Number(0.0)));
                let chosen = self.choose(FloatCC::NotEqual, [a, zero], b, c);
                self.choose(FloatCC::Unordered, [a, a], a, chosen)
            }
            Call(function) => {
                let c = self.read(operands[2]);
                let address = self.cursor.ins().iconst(self.pointer, function as usize as i64);
                let call = self.cursor.ins().call_indirect(self.callee, address, &[a, b, c]);
                self.cursor.func.dfg.first_result(call)
            }
        }
    }
}
