//! One value for each stage, side by side in the lanes of the vector instructions.

use std::ops::Index;

use stiffkit_linalg::Quad;

/// Up to seven values and padding.
pub(super) type Row = [f64; 8];

/// A [`Row`] in registers. With `S` stages, only the quads that hold those are computed.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Lanes<Q>([Q; 2]);

impl<Q: Quad> Lanes<Q> {
    #[inline(always)]
    pub(super) fn of(row: &Row) -> Self {
        let quads = row.as_chunks::<4>().0;
        Self([quads[0].into(), quads[1].into()])
    }

    #[inline(always)]
    pub(super) fn plus<const S: usize>(self, other: Self) -> Self {
        let ([a, b], [c, d]) = (self.0, other.0);
        Self([a + c, if S > 4 { b + d } else { Q::default() }])
    }

    #[inline(always)]
    pub(super) fn minus<const S: usize>(self, other: Self) -> Self {
        let ([a, b], [c, d]) = (self.0, other.0);
        Self([a - c, if S > 4 { b - d } else { Q::default() }])
    }

    #[inline(always)]
    pub(super) fn times<const S: usize>(self, other: impl Into<Self>) -> Self {
        let ([a, b], [c, d]) = (self.0, other.into().0);
        Self([a * c, if S > 4 { b * d } else { Q::default() }])
    }

    #[inline(always)]
    pub(super) fn sum<const S: usize>(self) -> f64 {
        let [a, b, c, d] = *(if S > 4 { self.0[0] + self.0[1] } else { self.0[0] }).lanes();
        (a + c) + (b + d)
    }

    #[inline(always)]
    pub(super) fn dot<const S: usize>(self, row: &Row) -> f64 {
        self.times::<S>(row).sum::<S>()
    }

    /// `Σ weight(k) rows[k]` over `S` rows. Two partial sums shorten the wait for it.
    #[inline(always)]
    pub(super) fn combine<const S: usize, R>(rows: &[R; 7], weight: impl Fn(usize) -> f64) -> Self
    where
        for<'r> &'r R: Into<Self>,
    {
        let mut sums = [Self::default(); 2];
        for k in 0..S {
            let term = Self::from(weight(k)).times::<S>(&rows[k]);
            sums[k % 2] = if k < 2 { term } else { sums[k % 2].plus::<S>(term) };
        }
        sums[0].plus::<S>(sums[1])
    }
}

impl<Q: Quad> From<f64> for Lanes<Q> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self([value.into(); 2])
    }
}

impl<Q: Quad> From<&Row> for Lanes<Q> {
    #[inline(always)]
    fn from(row: &Row) -> Self {
        Self::of(row)
    }
}

impl<Q: Quad> From<&Self> for Lanes<Q> {
    #[inline(always)]
    fn from(lanes: &Self) -> Self {
        *lanes
    }
}

impl<Q: Quad> Index<usize> for Lanes<Q> {
    type Output = f64;

    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane / 4].lanes()[lane % 4]
    }
}
