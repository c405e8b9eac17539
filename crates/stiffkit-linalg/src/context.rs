//! What a factorisation may know of the run that it belongs to.

/// The circumstances of [`Lu::factor_in`](crate::Lu::factor_in).
#[derive(Debug, Clone, Default)]
pub struct Context {
    /// Pivots and other choices are carried from one matrix to the next only while this stays the
    /// same, so that a run does not depend on the runs before it.
    pub run: u64,
    /// The reciprocal of the error allowed in each unknown, for an iterative solve. None means 1.
    pub weights: Vec<f64>,
}

impl Context {
    pub(crate) const NONE: &'static Self = &Self { run: 0, weights: Vec::new() };
}
