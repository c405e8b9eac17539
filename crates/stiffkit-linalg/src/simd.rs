//! Vector instructions chosen at run time.

/// Runs `work` compiled for the widest vector instructions that this processor has.
///
/// Only code inlined into `work` is affected, so mark the closure and what it calls
/// `#[inline(always)]`. No operation is fused or reordered: the result is the same on every
/// processor.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}
