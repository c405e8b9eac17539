//! A gradient, and the ways to it.

use crate::Stats;

/// How a gradient is computed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum GradientMode {
    /// Whichever is expected to be faster, by the numbers of derivatives and of terms.
    #[default]
    Auto,
    /// One solve with sensitivities. Its cost grows with the number of derivatives.
    Forward,
    /// One solve forwards and one backwards, which starts afresh at each term of the loss.
    Adjoint,
}

/// The value of a [`Loss`](crate::Loss) with its derivatives.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Gradient {
    /// The loss.
    pub value: f64,
    /// Its derivative by each quantity, in the order asked for.
    pub slopes: Vec<f64>,
    /// How they were computed: never [`GradientMode::Auto`].
    pub mode: GradientMode,
    /// The work of all passes together.
    pub stats: Stats,
}
