//! What a linear problem costs, counted and never timed, so that choices based on it repeat.

/// The work for one real shift, in floating-point operations of a plain loop. Those of blocked
/// elimination run several times as fast, and count for that much less. A complex shift costs
/// about three times as much to factor, and twice as much to solve.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    /// Forming and factoring the matrix, or its preconditioner.
    pub factorization: f64,
    /// One solve, with all its iterations.
    pub solve: f64,
}

impl Cost {
    /// How many solves a factorisation costs.
    #[inline]
    pub fn ratio(self) -> f64 {
        self.factorization / self.solve.max(1.0)
    }
}
