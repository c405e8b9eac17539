//! One value for each stage, side by side in the lanes of the vector instructions.

use std::ops::{Index, IndexMut};

use wide::f64x2;

/// Up to seven values and padding. With `S` stages, only the first `S + 1` lanes are computed.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Lanes([f64x2; 4]);

impl Lanes {
    #[inline(always)]
    pub(super) fn splat(value: f64) -> Self {
        Self([value.into(); 4])
    }

    /// A function of these lanes and the `other` ones, two at a time.
    #[inline(always)]
    pub(super) fn zip<const S: usize>(
        &self,
        other: &Self,
        f: impl Fn(f64x2, f64x2) -> f64x2,
    ) -> Self {
        let mut result = Self::default();
        for pair in 0..S.div_ceil(2) {
            result.0[pair] = f(self.0[pair], other.0[pair]);
        }
        result
    }

    #[inline(always)]
    pub(super) fn sum<const S: usize>(&self) -> f64 {
        let [even, odd] = (1..S.div_ceil(2)).fold(self.0[0], |sum, k| sum + self.0[k]).to_array();
        even + odd
    }

    #[inline(always)]
    pub(super) fn dot<const S: usize>(&self, other: &Self) -> f64 {
        self.zip::<S>(other, |a, b| a * b).sum::<S>()
    }

    /// `Σ weight(k) rows[k]` over `S` rows.
    #[inline(always)]
    pub(super) fn combine<const S: usize>(rows: &[Self; 7], weight: impl Fn(usize) -> f64) -> Self {
        let mut sum = rows[0].zip::<S>(&Self::splat(weight(0)), |row, weight| row * weight);
        for k in 1..S {
            let weight = weight(k);
            sum = sum.zip::<S>(&rows[k], |sum, row| sum + row * weight);
        }
        sum
    }
}

impl Index<usize> for Lanes {
    type Output = f64;

    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane / 2].as_array_ref()[lane % 2]
    }
}

impl IndexMut<usize> for Lanes {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0[lane / 2].as_array_mut()[lane % 2]
    }
}
