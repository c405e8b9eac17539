//! Dual numbers: forward differentiation in several directions at once.

use std::array::from_fn;

use super::operators::scalar_operators;
use super::scalar::Scalar;

/// A value with its derivatives in several directions.
#[derive(Debug, Clone, Copy, Default)]
pub struct Dual {
    pub(crate) value: f64,
    pub(crate) lanes: [f64; Self::LANES],
}

impl Dual {
    /// The number of directions.
    pub(crate) const LANES: usize = 3;

    /// A value with its derivative in one direction.
    #[inline]
    pub fn new(value: f64, slope: f64) -> Self {
        Self { value, lanes: [slope, 0.0, 0.0] }
    }

    /// A value that moves at unit speed in one lane, if in any.
    #[inline(always)]
    pub(crate) fn along(value: f64, lane: Option<usize>) -> Self {
        Self { value, lanes: from_fn(|k| f64::from(lane == Some(k))) }
    }

    /// The derivative in the direction of [`Dual::new`].
    #[inline]
    pub fn slope(self) -> f64 {
        self.lanes[0]
    }

    /// Whether any lane is other than zero.
    #[inline(always)]
    pub(crate) fn moves(&self) -> bool {
        let [a, b, c] = self.lanes.map(f64::to_bits);
        (a | b | c) << 1 != 0
    }

    #[inline(always)]
    fn scaled(self, value: f64, slope: f64) -> Self {
        Self { value, lanes: self.lanes.map(|lane| slope * lane) }
    }

    #[inline(always)]
    fn combined(self, other: Self, value: f64, [a, b]: [f64; 2]) -> Self {
        Self { value, lanes: from_fn(|k| a * self.lanes[k] + b * other.lanes[k]) }
    }
}

/// Takes the values from the first block of `y`, and the lanes from the blocks from `first` on.
/// Lanes that are left over repeat the last block. Clearing `f` in the same pass spares a call.
#[inline(always)]
pub(crate) fn gather(y: &[f64], first: usize, duals: &mut [Dual], f: &mut [Dual]) {
    let n = duals.len();
    let values = &y[..n];
    let last = y.len() - n;
    let blocks: [&[f64]; Dual::LANES] = from_fn(|k| &y[last.min(first + k * n)..][..n]);
    for i in 0..n {
        duals[i] = Dual { value: values[i], lanes: from_fn(|k| blocks[k][i]) };
        f[i] = Dual::default();
    }
}

/// The reverse of [`gather`].
#[inline(always)]
pub(super) fn scatter(duals: &[Dual], first: usize, y: &mut [f64]) {
    let n = duals.len();
    for (y, dual) in y[..n].iter_mut().zip(duals) {
        *y = dual.value;
    }
    for k in 0..Dual::LANES {
        if let Some(block) = y.get_mut(first + k * n..first + k * n + n) {
            for (y, dual) in block.iter_mut().zip(duals) {
                *y = dual.lanes[k];
            }
        }
    }
}

/// `slope * lane`, where zero times anything is zero: the infinite slope of `sqrt(0)` must not
/// spoil the directions in which its argument does not change.
#[inline(always)]
fn product(slope: f64, lane: f64) -> f64 {
    if lane == 0.0 || slope == 0.0 { 0.0 } else { slope * lane }
}

impl From<f64> for Dual {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self { value, lanes: [0.0; Self::LANES] }
    }
}

impl Scalar for Dual {
    #[inline(always)]
    fn value(self) -> f64 {
        self.value
    }

    #[inline(always)]
    fn chain(self, value: f64, slope: impl FnOnce() -> f64) -> Self {
        let slope = slope();
        Self { value, lanes: self.lanes.map(|lane| product(slope, lane)) }
    }

    #[inline(always)]
    fn chain2(self, other: Self, value: f64, slopes: impl FnOnce() -> [f64; 2]) -> Self {
        let [a, b] = slopes();
        Self { value, lanes: from_fn(|k| product(a, self.lanes[k]) + product(b, other.lanes[k])) }
    }
}

scalar_operators!(Dual);
