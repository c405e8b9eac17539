//! Bounds on the input, which keep exact arithmetic quick.

use std::fmt;

/// A quantity that is bounded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// Distance from the oldest node of a formula to the newest, and of any node from `n`.
    Steps,
    /// Stages of a tableau.
    Stages,
    /// Stages of a generated Gauss, Radau or Lobatto tableau.
    QuadratureStages,
    /// Order of a derivative in a formula, and any exponent.
    Derivative,
    /// Terms in a formula.
    Terms,
    /// Coefficients to derive, or solutions to average.
    Unknowns,
    /// Corrections in a predictor-corrector step.
    Corrections,
    /// Nodes of a rooted tree.
    TreeOrder,
    /// Depth of brackets.
    Nesting,
    /// Digits of a typed number, and its decimal exponent.
    NumberLength,
    /// Bits of a value that arises in reading or deriving a method.
    NumberBits,
    /// Different square roots in one method.
    SquareRoots,
    /// Bytes of text.
    TextLength,
    /// Arithmetic operations in reading one text, weighted by the size of their operands.
    Operations,
    /// Millions of word multiplications in the stability function of a tableau.
    DeterminantWork,
    /// Millions of word multiplications in one exact stability test.
    StabilityWork,
    /// Millions of word multiplications in solving for unknown weights.
    EliminationWork,
    /// The degree of a stability polynomial times the bits of its longest coefficient, in integers.
    PolynomialSize,
}

impl Limit {
    /// The largest value allowed.
    pub const fn maximum(self) -> usize {
        self.entry().0
    }

    const fn entry(self) -> (usize, &'static str) {
        match self {
            Self::Steps => (64, "steps"),
            Self::Stages => (64, "stages"),
            Self::QuadratureStages => (16, "stages in a generated tableau"),
            Self::Derivative => (32, "for a derivative or an exponent"),
            Self::Terms => (512, "terms"),
            Self::Unknowns => (132, "unknown coefficients"),
            Self::Corrections => (16, "corrections"),
            Self::TreeOrder => (14, "for the order of a tree"),
            Self::Nesting => (256, "levels of nesting"),
            Self::NumberLength => (400, "for the digits or the exponent of a number"),
            Self::NumberBits => (16_384, "bits in an exact number"),
            Self::SquareRoots => (2, "different square roots"),
            Self::TextLength => (1 << 20, "bytes of text"),
            Self::Operations => (1_000_000, "arithmetic operations"),
            Self::DeterminantWork => (4000, "million word products for a stability function"),
            Self::StabilityWork => (2000, "million word products for an exact stability test"),
            Self::EliminationWork => (500, "million word products to find unknown weights"),
            Self::PolynomialSize => (400_000, "for degree times bits of a stability polynomial"),
        }
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (maximum, unit) = self.entry();
        write!(f, "{maximum} {unit}")
    }
}
