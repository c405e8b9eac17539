//! What a system that knows its formulas can tell about where its right side is rough.

/// A piece of a step.
#[doc(hidden)]
#[derive(Debug, Clone, Copy)]
pub struct Piece<'p> {
    /// The time at each end.
    pub times: [f64; 2],
    /// The state at each end.
    pub ends: [&'p [f64]; 2],
    /// The least and the greatest value of each component.
    pub bounds: [&'p [f64]; 2],
    /// For each divisor, whether a zero of it has proved harmless, as that of `x / sin x` is.
    pub removable: &'p [bool],
}

/// The places where a right side is not smooth, or changes faster than its samples show.
#[doc(hidden)]
pub trait Relief {
    /// Functions at whose zeros the right side jumps, has an infinite slope or ends.
    fn edges(&mut self, t: f64, y: &[f64], p: &[f64]) -> &[f64];

    /// Functions at whose zeros the right side may have a pole.
    fn divisors(&mut self, t: f64, y: &[f64], p: &[f64]) -> &[f64];

    /// Whether any piece could be other than plain.
    fn has_features(&self) -> bool;

    /// Whether nothing can happen within the piece that leaves no trace at its ends.
    fn is_plain(&mut self, piece: Piece<'_>, p: &[f64]) -> bool;
}
