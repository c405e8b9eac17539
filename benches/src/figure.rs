//! A measured number with its spread.

use std::fmt;
use std::ops::Div;

/// The spells of time into which a comparison is divided.
pub(crate) const SPELLS: usize = 3;

/// One value for each spell. Ratios are formed within a spell, where both sides saw the same
/// machine. It prints as the median and the range.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Figure(pub(crate) [f64; SPELLS]);

impl Figure {
    pub(crate) fn constant(value: f64) -> Self {
        Self([value; SPELLS])
    }

    pub(crate) fn with(self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        Self(std::array::from_fn(|k| combine(self.0[k], other.0[k])))
    }

    pub(crate) fn geometric_mean(figures: &[Self]) -> Self {
        let logs = |k: usize| figures.iter().map(|figure| figure.0[k].ln()).sum::<f64>();
        Self(std::array::from_fn(|k| (logs(k) / figures.len() as f64).exp()))
    }

    pub(crate) fn median(self) -> f64 {
        self.sorted()[SPELLS / 2]
    }

    /// The median of a time in seconds.
    pub(crate) fn milliseconds(self) -> String {
        digits(1e3 * self.median(), 3)
    }

    fn sorted(mut self) -> [f64; SPELLS] {
        self.0.sort_by(f64::total_cmp);
        self.0
    }
}

fn digits(value: f64, significant: i32) -> String {
    let decimals = f64::from(significant - 1) - value.log10().floor();
    format!("{value:.*}", decimals.clamp(0.0, 9.0) as usize)
}

impl Div for Figure {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        self.with(other, |a, b| a / b)
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [low, .., high] = self.sorted();
        let [median, low, high] = [self.median(), low, high].map(|value| digits(value, 2));
        write!(f, "{median} ({low}–{high})")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_spell_cancels_in_a_ratio() {
        let ratio = Figure([8.0, 16.4, 7.8]) / Figure([1.0, 2.0, 1.0]);
        assert_eq!(ratio.to_string(), "8.0 (7.8–8.2)");
        assert_eq!(Figure([0.0343e-3, 1.0, 0.0]).milliseconds(), "0.0343");
    }
}
