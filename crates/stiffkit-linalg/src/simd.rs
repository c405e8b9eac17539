//! Help for the compiler to use vector instructions.

/// Runs `work` compiled for the widest vector instructions that this processor has.
///
/// Only code inlined into `work` is affected, so mark the closure and what it calls
/// `#[inline(always)]`. No operation is fused or reordered: the result is the same on every
/// processor.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// Whether two vectors are the same to the bit.
#[inline]
pub fn same_bits(a: &[f64], b: &[f64]) -> bool {
    let bits = pulp::bytemuck::cast_slice::<f64, u64>;
    bits(a) == bits(b)
}

/// Whether no value is NaN or infinite. It has no early exit, so that it vectorises.
#[inline]
pub fn all_finite(values: &[f64]) -> bool {
    // x - x is zero, with no bit set, exactly if x is finite.
    let mut bits = 0;
    for &value in values {
        #[expect(clippy::eq_op, reason = "it is NaN for an infinite value")]
        let difference = value - value;
        bits |= difference.to_bits();
    }
    bits == 0
}
